-- Polls a device in the background, for its hours, its event handlers and the network services.
local Pool = require("marquee.runtime.pool")
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local health = require("marquee.device.health")
local listeners = require("marquee.device.listeners")
local log = require("marquee.runtime.log")
local repeats = require("marquee.runtime.repeats")
local throttle = require("marquee.runtime.throttle")

---@class marquee.Poller
---@field device marquee.Device
---@field interval number
---@field observed? boolean input, volume and mute are polled too
---@field private due number when the next round begins, on the monotonic clock
---@field private regular? number when it begins if nothing brings it forward
---@field package pool marquee.Pool lends a task for each round
---@field package wake fun() begins a round
---@field package timer? userdata present between rounds
---@field private was_unreachable? boolean
---@field private logged_offline? boolean the last fault in the log was that it is offline
---@field private reconnected_at number
---@field fault_throttle marquee.FaultThrottle
-- Most pollers never change these, and a table with at most 8 fields is half the size.
local Poller = { reconnected_at = -math.huge, fault_throttle = throttle.NO_FAULTS }
Poller.__index = Poller

local poller = { DEFAULT_INTERVAL = 30 }

local OBSERVED = { "input", "volume", "mute" }
local POLL = { background = true }
local POLL_ONCE = { background = true, retries = 0 }
local POLLERS_PER_PHASE = 4 -- they run together, since waking the process costs more than a poll
-- Between those, so that their order does not depend on earlier rounds. As a power of two, it also
-- keeps rounding errors out of the sums of intervals.
local TICK_S = 2 ^ -19
local ROUNDING_S = 0.001
local GOLDEN_RATIO = 0.6180339887

local started = 0
local pool ---@type marquee.Pool?

---@type table<marquee.Device, marquee.Poller>
local by_device = {}

---Reads a property as a poll. A display that is already offline gets one try.
---@param device marquee.Device
---@param row marquee.Row
---@return marquee.Value?, string?, marquee.FailureCode?, string?
function poller.read(device, row)
  return device:read(row, device.online == false and POLL_ONCE or POLL)
end

---Call this when a poll has had a result, good or bad. It then counts as recent for some polls.
---@param pause? number for how long polling will now pause on purpose
function Poller:mark_checked(pause)
  self.device:mark_checked(health.max_age(self.interval) + (pause or 0))
end

---For a device without hours. Logs once when something is wrong, and once when it is right again.
---@private
function Poller:check_power()
  local device = self.device
  local row = device.protocol.presence_row
  if device.warming or not device:can_read(row) then
    return self:mark_checked()
  end
  poller.read(device, row)
  if not device.read_failure then
    self:mark_checked()
  end
  if device:is_asleep() then
    device:assume_standby()
  end
  local judged, reason = health.observed(device)
  local should_log, problem = throttle.update_faults(self, judged == "wrong" and reason or nil)
  if problem then
    self.logged_offline = device.online == false
    log.warn("%s is %s: %s", device.name, self.logged_offline and "offline" or "not right", problem)
  elseif should_log then
    log.info("%s is %s", device.name, self.logged_offline and "back online" or "right again")
  end
end

---@private
function Poller:round()
  local device, began = self.device, clock.now()
  local rows = device.protocol.rows
  if not listeners.call("poll", device, clock.monotonic()) then
    self:check_power()
  end
  if not self.observed then
    return
  end
  for _, name in ipairs(device.protocol.observed or OBSERVED) do
    local row, known_at = rows[name], device.known_at[name]
    local is_fresh = known_at and known_at >= began and known_at <= clock.now()
    local is_on = device.online and (device.known.power == "on" or row and row.poll and row.standby)
    local is_due = row and is_on and not is_fresh and device:can_read(row)
    if is_due and not arbiter.is_busy(device, name, true) then
      poller.read(device, row)
    end
  end
end

---Runs a round, and starts the timer for the next one.
---@package
function Poller:run()
  repeats.resume(self)
  if not self.regular then
    -- Pollers start at different phases, so that a cue never meets all the polls of a large venue.
    local phase = (started // POLLERS_PER_PHASE + 1) * GOLDEN_RATIO % 1
    local ticks = (clock.monotonic() - phase * self.interval / 2) // TICK_S
    self.regular, started = (ticks + started % POLLERS_PER_PHASE) * TICK_S, started + 1
  end
  self.due = math.huge
  local ok, problem = pcall(self.round, self)
  if not ok then
    log.error("internal error: %s", problem)
  end
  local now = clock.monotonic() + ROUNDING_S
  local regular = self.regular + ((now - self.regular) // self.interval + 1) * self.interval
  self.regular, self.due = regular, self.due < regular - ROUNDING_S and self.due or regular
  self.timer = clock.at(self.due, self.wake)
  repeats.pause("poll", self, self.due == regular and self.interval or nil)
end

---Makes the next round begin earlier.
---@param seconds? number from now; at once by default
function Poller:poll_soon(seconds)
  if self.timer then
    repeats.disturb(self.device)
  end
  local due = clock.monotonic() + (seconds or 0)
  if due < self.due then
    self.due = due
    if self.timer then
      self.timer:cancel()
      self.timer = clock.at(due, self.wake)
    end
  end
end

---A new connection may mean that the device has restarted, so it is polled at once. Some devices
---disconnect after every reply, so without an outage this happens only once in each interval.
---@param event string
function Poller:on_line(event)
  local device, now = self.device, clock.monotonic()
  if event == "unreachable" then
    self.was_unreachable = true
  elseif event == "connected" then
    if self.timer and (self.was_unreachable or now - self.reconnected_at >= self.interval) then
      self.reconnected_at = now
      self:poll_soon()
    end
    self.was_unreachable = nil
    -- If a device cannot be read, the connection is the only sign that it is online.
    if device.online == false and not device:can_read(device.protocol.presence_row) then
      device:set_presence(true)
    end
  end
end

listeners.add {
  line_event = function(device, event)
    if by_device[device] then
      by_device[device]:on_line(event)
    end
  end,
}

---@param device marquee.Device
---@return marquee.Poller? # nil if the device is not being polled
function poller.find(device)
  return by_device[device]
end

---@param device marquee.Device
---@return marquee.Poller
local function new_poller(device)
  pool = pool and not pool:is_closed() and pool or Pool.new(Poller.run)
  local self = setmetatable({
    device = device,
    pool = pool,
    interval = device.settings.poll or poller.DEFAULT_INTERVAL,
    due = math.huge,
  }, Poller)
  function self.wake()
    self.timer = nil
    self.pool:run(self)
  end
  return self
end

---Starts polling, unless it has started already. Polls do not keep the program running.
---@param device marquee.Device
---@return marquee.Poller
function poller.start(device)
  if not by_device[device] then
    by_device[device] = new_poller(device)
    by_device[device]:mark_checked()
    by_device[device].wake()
    device:connect()
  end
  return by_device[device]
end

---Starts polling power, input, volume and mute.
---@param device marquee.Device
function poller.observe(device)
  local self = poller.start(device)
  if not self.observed and self.timer then
    self:poll_soon()
  end
  self.observed = true
end

return poller
