-- Whether the host name of a silent device exists. The line, libcurl and ssh each look it up on
-- their own, and report a failure only in words.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local task = require("marquee.runtime.task")
local udp = require("marquee.core.udp")

local host_names = {}

local TIMEOUT_S, KEPT_S = 10, 60

local by_name = {} ---@type table<string, { at: number, is_unknown: boolean }>

---@param name string
---@return string? address
local function look_up(name)
  local query = udp.resolve(name, task.waker())
  return query and task.suspend(query)
end

---Gives the last result, which is false at first, and has an old one renewed. It does not wait.
---@param device marquee.Device
---@return boolean
function host_names.is_unknown(device)
  local place, now = device.settings.place, clock.monotonic()
  if device.simulator or (place.port or 0) == 0 or udp.is_numeric(place.name) then
    return false
  end
  local known = by_name[place.name] or { at = -math.huge, is_unknown = false }
  if now >= known.at + KEPT_S then
    by_name[place.name], known.at = known, now
    task.start({ background = true, context = {} }, function()
      known.is_unknown = not concurrent.within(TIMEOUT_S, look_up, place.name)
    end)
  end
  return known.is_unknown
end

return host_names
