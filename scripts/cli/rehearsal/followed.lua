-- Wraps the backends of a rehearsal's devices, so that skipping.lua learns of their requests.
local backend = require("marquee.device.backend")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local parking = require("marquee.cli.rehearsal.parking")
local registry = require("marquee.device.registry")
local simulator = require("marquee.device.simulator")
local task = require("marquee.runtime.task")

---`written` is the device, if the request is a write that may change something.
---@class marquee.RequestWatcher
---@field by_task table<marquee.Task, marquee.Loop> the loops that are in a round
---@field began fun(written: marquee.Device?)
---@field ended fun(written: marquee.Device?)

local followed = {}

local watcher, by_task ---@type marquee.RequestWatcher, table<marquee.Task, marquee.Loop>

---Reports the start and the end of a request.
---@param start fun(done: marquee.Done): marquee.Request
---@param done marquee.Done
---@param written? marquee.Device if it is a write that may change something
---@return marquee.Request
local function follow(start, done, written)
  local request, has_ended
  local function finish()
    if not has_ended then
      has_ended = true
      watcher.ended(written)
    end
  end
  request = start(function(...)
    finish()
    return done(...)
  end)
  watcher.began(written)
  return {
    cancel = function()
      finish()
      request:cancel()
    end,
  }
end

---A backend that reports its requests, and passes everything else on.
local Followed = {}
Followed.__index = Followed

for _, name in ipairs { "write_size", "line", "connect", "close" } do
  Followed[name] = function(self, ...)
    return self.opened[name](self.opened, ...)
  end
end

function Followed:quirks()
  return self.opened.quirks and self.opened:quirks() or {}
end

function Followed:read(index, done, options)
  local loop = by_task[task.current()]
  if loop then
    loop.reads = loop.reads + 1
    return self.opened:read(index, done, options)
  end
  local began, is_routine = clock.monotonic(), events.is_routine()
  return follow(function(ended)
    return self.opened:read(index, ended, options)
  end, function(code, ...)
    if is_routine and not code and clock.monotonic() > began then
      parking.exclude(registry.find(self.name) --[[@as marquee.Device]])
    end
    return done(code, ...)
  end)
end

function Followed:write(index, code, done, options, burst)
  -- Hours send power-off at each poll to a device that is silent, as when its outlet is off.
  local device = registry.find(self.name) --[[@as marquee.Device]]
  local simulated = device.simulator
  local is_unheard = simulated and simulator.is_cut(simulated) and not (options or {}).broadcast
  return follow(function(ended)
    return self.opened:write(index, code, ended, options, burst)
  end, done, not (is_unheard and by_task[task.current()]) and device or nil)
end

function Followed:transmit(kind, bytes, done)
  return follow(function(ended)
    return self.opened:transmit(kind, bytes, ended)
  end, done, registry.find(self.name) --[[@as marquee.Device]])
end

---Call this before any device is declared.
---@param given marquee.RequestWatcher
function followed.start(given)
  watcher, by_task = given, given.by_task
  function backend.observe(opened, settings)
    return setmetatable({ opened = opened, name = settings.name }, Followed)
  end
end

return followed
