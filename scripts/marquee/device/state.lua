-- The state of one device. presence.lua and requests.lua have the rest of its methods. Other files
-- may read the fields that are not private, but only these three write any of them.
local actor = require("marquee.runtime.actor")
local backend = require("marquee.device.backend")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local tables = require("marquee.util.tables")
local usage_error = require("marquee.runtime.usage_error")
local presence = require("marquee.device.presence")
local requests = require("marquee.device.requests")
local standby = require("marquee.device.standby")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

---@alias marquee.FailureCode
---| "timeout" no reply
---| "offline" the port or the connection cannot be opened, or was lost
---| "refused" the display said no
---| "unsupported" not in this protocol, or not on this model
---| "corrupt" the reply was garbled
---| "busy" the display cannot just now, or too many requests are waiting
---| "error" a mistake in a driver that is written in Lua
---| "locked" a scene with `lock = true` has the property
---| "cancelled"

---@class marquee.Device
---@field name string
---@field where? string the file and line of its declaration
---@field settings marquee.Settings
---@field protocol marquee.Protocol
---@field public marquee.Display the object that scripts hold
---@field handlers marquee.Handlers
---@field simulator? marquee.Simulator nil if the device is real
---@field private is_broadcast? true its ID is "all", so it never replies
---@field private backend marquee.Backend
---@field private log_throttle? marquee.Throttle present while its calls are failing
---Presence:
---@field online? boolean nil until the first request has ended
---@field problem? string why it is offline
---@field answered_at? number when it last replied, in Unix seconds
---@field last_seen? marquee.LastSeen only if it may sleep; nil if it has never been seen
---@field sleeps_silently? boolean in standby it answers only a power-on; nil while not known
---@field has_reported_standby? boolean
---@field off_since? number when its power became off, on the monotonic clock
---@field may_be_on_since? number likewise, when a power-on failed; until its power is next known
---@field private was_switched_off? boolean that was by a power-off which it acknowledged
---@field read_failure? string why its power could not be read, although it is not offline
---@field checked_at? number when a poll last had a result, on the monotonic clock
---@field fresh_until? number until when that result counts; nil if it is not polled
---@field private not_silence? boolean it is offline for garbled replies, or for its port
---@field private was_asleep? boolean it went offline by going to standby
---@field private is_offline_held? boolean it is offline, and that has not been announced
---Value cache, by property:
---@field known table<string, marquee.Value> the value that was last read or set
---@field known_at table<string, number> when that was, in Unix seconds
---Warm-up, on the monotonic clock:
---@field warming? marquee.Signal present while it is being switched on
---@field private grace_until? number refused writes are retried until this time
---@field private first_write_until? number or until this later time, if none has been accepted yet
local Device = tables.merge(tables.copy(presence), requests)
Device.__index = Device

local EVENTS = { "online", "offline", "change", "key" }
local GRACE_S = 10

local on_line = task.deferring(Device.on_line)

---@param settings marquee.Settings
---@return marquee.Device?
---@return string? problem
function Device.open(settings)
  local self = setmetatable({
    name = settings.name,
    where = usage_error.where(),
    settings = settings,
    protocol = settings.protocol,
    handlers = events.handlers(EVENTS),
    known = {},
    known_at = {},
    is_broadcast = settings.id == "all" or nil,
  }, Device)
  local problem
  self.backend, problem = backend.open(settings, function(event, detail)
    on_line(self, event, detail)
  end)
  if not self.backend then
    return nil, problem
  end
  self.simulator = backend.attach_simulator(self.backend, settings)
  self:recall_standby()
  return self
end

---@param public marquee.Display
function Device:set_public(public)
  self.public = public
end

function Device:connect()
  self.backend:connect()
end

function Device:close()
  self.backend:close()
end

---@return string address equal for all devices that share a line
---@return integer? baud
---@return integer? bits_per_byte
function Device:line()
  return self.backend:line()
end

---@param row marquee.Row?
---@return boolean
function Device:can_read(row)
  return row and row.get and not self.is_broadcast or false
end

-- Value cache

---Stores a value that was read or set.
---@param name string
---@param value marquee.Value
---@param written? boolean
function Device:update_cache(name, value, written)
  self.known_at[name] = self.answered_at or clock.now()
  if name == "power" then
    local is_off = value == "off" or value == "cooling"
    local was_on = self.may_be_on_since or value == "cooling" and self.known.power == "off"
    self.off_since = is_off and (not was_on and self.off_since or clock.monotonic()) or nil
    self.may_be_on_since = nil
    self.was_switched_off = is_off and (self.was_switched_off or written) or nil
    self:set_last_seen(is_off and "asleep" or "awake")
  end
  if self.known[name] ~= value then
    self:replace_value(name, value, written)
  end
end

---Call this when a power-on has failed, because it may have arrived even so.
function Device:mark_may_be_on()
  self.may_be_on_since = clock.monotonic()
end

---Call this when it must be off, although it does not say so.
function Device:clear_may_be_on()
  if self.may_be_on_since then
    self.may_be_on_since, self.off_since = nil, clock.monotonic()
  end
end

---Takes a silent device to be in standby. This is no reading, so it does not count as a new one.
function Device:assume_standby()
  if self.known.power ~= "off" then
    local seen, since = standby.load(self.settings)
    self.known_at.power = seen == "asleep" and since or nil
    self:replace_value("power", "off")
  end
end

---The first reading emits an event, but calls no `change` handler.
---@private
---@param name string
---@param value marquee.Value
---@param written? boolean
function Device:replace_value(name, value, written)
  local previous = self.known[name]
  self.known[name] = value
  if previous == value or values.same(previous, value) then
    return
  end
  local is_change = previous ~= nil or written
  events.emit {
    event = "change",
    display = self.name,
    property = name,
    value = value,
    previous = previous,
    by = written and actor.find() or nil,
    message = ("%s: %s %s"):format(self.name, name, values.format(value)),
    transient = not is_change or nil,
  }
  if is_change then
    self.handlers:fire("change", name, value, previous, self.public)
  end
end

---Replaces a cached value without any event.
---@param name string
---@param value marquee.Value? nil if it is no longer known
function Device:assume(name, value)
  self.known[name] = value
end

-- Warm-up

function Device:begin_warmup()
  self.warming = concurrent.signal()
end

function Device:end_warmup()
  local signal = self.warming
  self.warming = nil
  signal:notify()
end

---Waits while another task is switching the device on.
function Device:await_warmup()
  while self.warming do
    self.warming:wait()
  end
end

---Begins the grace period: a device that has just started may still refuse writes for a while.
---@param deadline number the end of the longest warm-up that its settings allow
function Device:begin_grace(deadline)
  self.grace_until = math.min(deadline, clock.monotonic() + GRACE_S)
  self.first_write_until = deadline
end

---Call this when a write has been accepted.
function Device:shorten_grace()
  self.first_write_until = nil
end

---@return number # the time until which a refused write should be retried
function Device:retry_deadline()
  return self.first_write_until or self.grace_until or 0
end

---Whether it is warming up, or finished only a few seconds ago.
---@return boolean
function Device:is_starting()
  return self.warming ~= nil or clock.monotonic() < (self.grace_until or 0)
end

---By the type of `power`. Finding out words an error message for most, which is slow.
local has_cooling = setmetatable({}, {
  __mode = "k",
  __index = function(cache, shape)
    cache[shape] = values.encode(shape, "cooling", true) ~= nil
    return cache[shape]
  end,
})

---Call this when a power-off has been accepted.
function Device:record_power_off()
  local cools = has_cooling[self.protocol.rows.power.type]
  self.grace_until, self.first_write_until = nil, nil
  local was_off = self.known.power == "off"
  if not (was_off and self.online == false) then -- or it has not been seen at all
    local may_be_hot = self.may_be_on_since or not was_off
    self:update_cache("power", cools and may_be_hot and "cooling" or "off", true)
  end
  self:clear_may_be_on()
end

return Device
