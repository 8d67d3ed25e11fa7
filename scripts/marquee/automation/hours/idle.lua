-- `idle_off`: switches off a display that has had no signal for some time.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local events = require("marquee.runtime.events")
local poller = require("marquee.device.poller")
local power = require("marquee.device.power")

local idle = {}

local TOLERANCE_S = 0.001

---@param device marquee.Device
---@return boolean
function idle.can_tell(device)
  local rows = device.protocol.rows
  return device:can_read(rows.signal) and device:can_read(rows.power) and rows.power.set == true
end

---Whether it is on, and nothing would switch it on again.
---@param reconciler marquee.Reconciler
---@return boolean
local function may_switch_off(reconciler)
  local device, desired = reconciler.device, reconciler:wanted().power
  return device.online == true
    and device.known.power == "on"
    and not (desired and not reconciler:enforcement_ended(desired))
    and not (device.warming or reconciler:has_pending_set("power"))
    and not arbiter.has_locks(device)
end

---Call this at the end of each round.
---@param reconciler marquee.Reconciler
---@param limit number seconds
---@return string? problem
function idle.check(reconciler, limit)
  local device = reconciler.device
  local is_idle = idle.can_tell(device)
    and may_switch_off(reconciler)
    and poller.read(device, device.protocol.rows.signal) == "off"
    and may_switch_off(reconciler)
  reconciler.idle_off_at = is_idle and (reconciler.idle_off_at or clock.monotonic() + limit) or nil
  local left = is_idle and reconciler.idle_off_at - clock.monotonic()
  if not left or left > TOLERANCE_S then
    return left and poller.find(device):poll_soon(left) or nil
  end
  local ok, _, _, _, cause = power.off(device)
  if not ok then
    return "set power: " .. cause
  end
  reconciler.idle_off_at = nil
  local message = ("%s: switched off after %s without a signal"):format(
    device.name,
    duration.format(limit)
  )
  events.log("info", { event = "idle_off", display = device.name, message = message })
end

return idle
