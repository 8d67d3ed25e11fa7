-- What the hours add to the judgement of health, and whether a display is ready at opening.
local clock = require("marquee.core.clock")
local health = require("marquee.device.health")
local reconcilers = require("marquee.automation.hours.reconcilers")
local values = require("marquee.device.values")

local hours_health = {}

---Whether the next round has work: a new value is wanted, or one was seen to differ since the last.
---@param reconciler marquee.Reconciler
---@return boolean
local function is_changing(reconciler)
  local device = reconciler.device
  for name, desired in pairs((reconciler:wanted())) do
    local is_new = not (reconciler.settled or reconciler:was_applied(desired))
    local known_at = device.known_at[name] or 0
    local has_drifted = known_at > (reconciler.checked_at or 0)
      and known_at <= clock.now() -- or the clock was set back after that reading
      and not values.same(device.known[name], desired.step.value)
    if is_new or has_drifted and reconciler:should_enforce(desired) then
      return true
    end
  end
  return false
end

health.add_check("fault", function(device)
  local fault = reconcilers[device] and reconcilers[device].fault
  return fault and "wrong", fault
end)

health.add_check("progress", function(device)
  local reconciler = reconcilers[device]
  if reconciler and is_changing(reconciler) then
    return "changing"
  end
end)

---Whether the display is in standby, although nothing asks for that.
---@param reconciler marquee.Reconciler
---@return boolean
local function is_left_off(reconciler)
  local state, desired = reconciler.device.known.power, reconciler:wanted().power
  return (state == "off" or state == "cooling") and not (desired and desired.step.value == "off")
end

---@param device marquee.Device one that has hours
---@param may_be_off? boolean its hours leave it alone
---@return string? problem why it is not ready at opening
---@return string? need the name of a device that it needs, if that is the cause
function hours_health.not_ready(device, may_be_off)
  local result, reason = health.of(device)
  local links = reconcilers[device].desired_state.links
  if result == "excused" and links then
    local desired, need = reconcilers[device]:wanted().power, links.failed_need(device)
    local is_meant = not need and desired and desired.step.value == "off"
    return not is_meant and reason or nil, need
  elseif result == "wrong" or result == "excused" then
    return reason
  elseif result == "changing" or not reconcilers[device].settled then
    return "still starting"
  elseif not may_be_off and is_left_off(reconcilers[device]) then
    return "it is off, and nothing switches it on"
  end
  -- Some can never be read. They count as ready when they have been sent their values.
  return result == "unknown" and device:can_read(device.protocol.presence_row) and reason or nil
end

---Whether a value differs from that of the hours, and the hours leave it so.
---@param reconciler marquee.Reconciler
---@return boolean
function hours_health.is_left_alone(reconciler)
  local wanted = reconciler:wanted()
  for name, desired in pairs(wanted) do
    local value = reconciler.device.known[name]
    local differs = value ~= nil and not values.same(value, desired.step.value)
    if differs and reconciler:enforcement_ended(desired) then
      return true
    end
  end
  return next(wanted) ~= nil and is_left_off(reconciler)
end

return hours_health
