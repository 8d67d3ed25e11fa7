-- Cycles the outlet of a device that should be on and has stopped answering.
local arbiter = require("marquee.device.arbiter")
local calls = require("marquee.device.calls")
local cause = require("marquee.automation.needs.cause")
local claims = require("marquee.automation.needs.claims")
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local events = require("marquee.runtime.events")
local graph = require("marquee.automation.needs.graph")
local out_of_service = require("marquee.device.out_of_service")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local task = require("marquee.runtime.task")

---@class marquee.Recovery
---@field node marquee.Node
---@field outlet marquee.Node
---@field options marquee.RecoverOptions
---@field tries integer cycles since it last worked for an hour
---@field cycled_at? number in Unix seconds
---@field silent_since? number on the monotonic clock
---@field working_since? number likewise; only while there are tries to forget
---@field obstacle? string why it is not cycled, as last logged

local recover = { WORKING_S = 3600 }

local BUCKET = "recover"
local INTERVAL_S = 10
local FIRST_READS_S = 60
local DOWNTIME_MAX_S = 300
local FRESH = { quiet = true }

---@type table<marquee.Node, marquee.Recovery>
local by_node = {}

---@param since number? on the monotonic clock
---@return number? # in Unix seconds
local function to_unix(since)
  return since and (clock.now() - clock.monotonic() + since) // 1
end

---Call this when the count or a timer has changed, so that a restart does not reset it.
---@param self marquee.Recovery
local function save(self)
  local record = {
    tries = self.tries,
    at = self.cycled_at,
    silent_since = to_unix(self.silent_since),
    working_since = to_unix(self.working_since),
  }
  store.put(BUCKET, self.node.device.name, (self.tries > 0 or self.silent_since) and record or nil)
end

---A timer that ran out long ago starts again, because nobody has watched the device meanwhile.
---@param unix any when a stored timer began
---@param length number
---@return number? since on the monotonic clock
local function resume(unix, length)
  local age = math.type(unix) and clock.now() - unix
  return age and age >= 0 and age < length + DOWNTIME_MAX_S and clock.monotonic() - age or nil
end

---@param node marquee.Node
---@return boolean
local function should_be_on(node)
  local device, reconciler = node.device, node.reconciler
  if not graph.is_switchable(node) then
    return not reconciler.desired_state.rules[1] or claims.own(node, clock.now()) ~= nil
  end
  local desired = reconciler:wanted().power
  if desired and not reconciler:enforcement_ended(desired) then
    return desired.step.value == "on"
  end
  -- Nothing enforces its power, so someone may have switched it off.
  return device.known.power == "on" and not device:may_sleep()
end

---@param self marquee.Recovery
---@param event "recover"|"recover_refused"
---@param message string
local function announce(self, event, message)
  local name, outlet = self.node.device.name, self.outlet.device.name
  local silence = duration.format((clock.monotonic() - self.silent_since) // 1)
  message = ("%s should be on, and has not answered for %s: %s"):format(name, silence, message)
  events.log("warn", { event = event, display = name, outlet = outlet, message = message })
end

---@param node marquee.Node
---@return boolean # also if that cannot be known
local function is_working(node)
  local device = node.device
  local row = device.protocol.presence_row
  if not device:can_read(row) then
    return device.known.power ~= "off"
  end
  local value, _, code = device:read(row, FRESH)
  return not device.SILENT[code] and not (row.name == "power" and value == "off")
end

---Reads the other devices on the outlet, so it waits.
---@param self marquee.Recovery
---@return string? obstacle
local function find_obstacle(self)
  if self.tries >= self.options.tries then
    return ("that has been tried %d times, so someone must look at it"):format(self.tries)
  end
  for _, other in ipairs(graph.fed_by(self.outlet)) do
    if other ~= self.node and is_working(other) then
      return other.device.name .. " is on that outlet too, and is working"
    end
  end
  local lock = arbiter.lock_on(self.outlet.device, "power")
  return lock and ("scene %q has locked its power"):format(lock.scene)
end

---@param self marquee.Recovery
---@return boolean
local function is_hung(self)
  local node = self.node
  return node.device.online == false
    and should_be_on(node)
    and not (cause.root(node) or out_of_service.find(node.device))
end

---@param self marquee.Recovery
local function cycle(self)
  local outlet = self.outlet.device
  -- Count it first: the outlet may act although its reply is lost, or the engine stops.
  self.tries, self.cycled_at, self.obstacle = self.tries + 1, clock.now() // 1, nil
  local message = "cycling the power of %s (try %d of %d)"
  announce(self, "recover", message:format(outlet.name, self.tries, self.options.tries))
  for _, other in ipairs(graph.fed_by(self.outlet)) do
    if by_node[other] then
      by_node[other].silent_since = nil
      save(by_node[other])
    end
  end
  store.sync()
  calls.invoke({ outlet }, "cycle")(outlet)
end

---@param self marquee.Recovery
local function note_working(self)
  local now = clock.monotonic()
  local is_counting = self.tries > 0 and graph.is_up(self.node)
  self.working_since = is_counting and (self.working_since or now) or nil
  if now - (self.working_since or now) >= recover.WORKING_S then
    self.tries, self.cycled_at, self.working_since = 0, nil, nil
  end
end

---@param self marquee.Recovery
---@return boolean
local function is_due(self)
  return self.silent_since ~= nil
    and clock.monotonic() - self.silent_since >= self.options.after
    and not cause.is_booting(self.node)
end

---@param self marquee.Recovery
local function step(self)
  note_working(self)
  self.silent_since = is_hung(self) and (self.silent_since or clock.monotonic()) or nil
  self.obstacle = self.silent_since and self.obstacle
  if not is_due(self) then
    return
  end
  local obstacle = find_obstacle(self)
  local has_woken = not obstacle and is_working(self.node)
  -- The readings took time, and another device on the outlet may have had it cycled meanwhile.
  if has_woken or not (is_due(self) and is_hung(self)) then
    self.silent_since = nil
  elseif not obstacle then
    cycle(self)
  elseif obstacle ~= self.obstacle then
    self.obstacle = obstacle
    announce(
      self,
      "recover_refused",
      ("%s is not cycled: %s"):format(self.outlet.device.name, obstacle)
    )
  end
end

-- Before the next step, the device may be silent again or the engine may restart.
events.subscribe(function(event)
  local self = event.event == "online" and by_node[graph.nodes[registry.find(event.display)]]
  if self and self.silent_since then
    self.silent_since, self.obstacle = nil, nil
    save(self)
  end
end)

---@param node marquee.Node
---@param outlet marquee.Node
function recover.start(node, outlet)
  local stored, options = store.get(BUCKET, node.device.name), node.device.settings.recover
  stored = type(stored) == "table" and stored or {}
  local self = {
    node = node,
    outlet = outlet,
    options = options,
    tries = math.type(stored.tries) and math.tointeger(stored.tries) or 0,
    cycled_at = tonumber(stored.at),
    silent_since = resume(stored.silent_since, options.after),
    working_since = resume(stored.working_since, recover.WORKING_S),
  }
  by_node[node] = self
  site.on_change(function()
    save(self) -- the timers are stored in Unix seconds
  end)
  task.start({ background = true, context = {} }, function()
    if self.silent_since or self.working_since then
      task.sleep(FIRST_READS_S) -- a device that has not been read yet would stop both timers
    end
    while true do
      repeats.rest("recovery", self, INTERVAL_S, task.sleep, INTERVAL_S)
      local silent_since, working_since = self.silent_since, self.working_since
      step(self)
      if self.silent_since ~= silent_since or self.working_since ~= working_since then
        save(self)
      end
    end
  end)
end

---What recovery has done and will do, for `why`.
---@param node marquee.Node
---@return string?
function recover.describe(node)
  local self = by_node[node]
  if not self then
    return nil
  end
  local outlet, options = self.outlet.device.name, self.options
  local silence = self.silent_since
    and duration.format((clock.monotonic() - self.silent_since) // 1)
  return self.obstacle and ("%s is not cycled: %s"):format(outlet, self.obstacle)
    or ("%s is cycled after %s of silence; %d of %d tries are used%s"):format(
      outlet,
      duration.format(options.after),
      self.tries,
      options.tries,
      silence and "; it has been silent for " .. silence or ""
    )
end

return recover
