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

---A request whose start and end are reported.
---@class marquee.FollowedRequest
---@field written marquee.Device|false if it is a write that may change something
---@field request marquee.Request|false false once it has ended
local Request = {}
Request.__index = Request

---@param request marquee.Request the backend's
---@return marquee.Request
function Request:begin(request)
  self.request = request
  watcher.began(self.written or nil)
  return self
end

---@return marquee.Request|false # the backend's, unless it had ended already
function Request:finish()
  local request = self.request
  if request then
    self.request = false
    watcher.ended(self.written or nil)
  end
  return request
end

function Request:cancel()
  local request = self:finish()
  if request then
    request:cancel()
  end
end

---@param done marquee.Done
---@param written? marquee.Device
---@return marquee.FollowedRequest
---@return marquee.Done # for the backend
local function follow(done, written)
  local self = setmetatable({ written = written or false, request = false }, Request)
  return self, function(...)
    self:finish()
    return done(...)
  end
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
  local request, ended = follow(function(code, ...)
    if is_routine and not code and clock.monotonic() > began then
      parking.exclude(registry.find(self.name) --[[@as marquee.Device]])
    end
    return done(code, ...)
  end)
  return request:begin(self.opened:read(index, ended, options))
end

function Followed:write(index, code, done, options, burst)
  -- Hours send power-off at each poll to a device that is silent, as when its outlet is off.
  local device = registry.find(self.name) --[[@as marquee.Device]]
  local simulated = device.simulator
  local is_unheard = simulated and simulator.is_cut(simulated) and not (options or {}).broadcast
  local request, ended =
    follow(done, not (is_unheard and by_task[task.current()]) and device or nil)
  return request:begin(self.opened:write(index, code, ended, options, burst))
end

function Followed:transmit(kind, bytes, done)
  local request, ended = follow(done, registry.find(self.name) --[[@as marquee.Device]])
  return request:begin(self.opened:transmit(kind, bytes, ended))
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
