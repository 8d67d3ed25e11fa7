-- Keeps, across a reload, the state that cannot be read from the displays: which desired values
-- were applied, and the last known power. Without it, a reload could change a display.
local core_reload_state = require("marquee.core.reload_state")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local reconcilers = require("marquee.automation.hours.reconcilers")
local registry = require("marquee.device.registry")

local reload_state = {}

local saved = json.decode(core_reload_state.take("hours") or "{}")

---@param device marquee.Device
---@return string
local function key(device)
  return ("%s %s"):format(device.settings.place.text, device.settings.id)
end

events.subscribe(function(event)
  if event.event == "reloading" then
    local state = {}
    for _, device in ipairs(registry.devices) do
      local reconciler = reconcilers[device]
      -- The reload will cancel a switch that is under way, and that may have arrived.
      local is_switching = reconciler and (device.warming or reconciler:has_pending_set("power"))
      local power = not is_switching and device.known.power or nil
      state[key(device)] = reconciler and { achieved = reconciler.applied, power = power }
    end
    core_reload_state.put("hours", json.encode(state))
  end
end)

---@param devices marquee.Device[] displays that have hours
function reload_state.restore(devices)
  for _, device in ipairs(devices) do
    local state = saved[key(device)]
    if state then
      reconcilers[device].applied = state.achieved
      device:assume("power", device.known.power or state.power)
      saved[key(device)] = nil
    end
  end
end

return reload_state
