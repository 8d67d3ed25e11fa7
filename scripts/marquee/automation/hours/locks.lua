-- Sends the values of locked scenes at once. A round of the reconciler would be too slow: it reads
-- before it writes, waits behind commands, and may be in the middle of a stagger. The next round
-- then checks the result as usual.
local arbiter = require("marquee.device.arbiter")
local plan = require("marquee.device.plan")
local poller = require("marquee.device.poller")
local power = require("marquee.device.power")
local scene_values = require("marquee.automation.hours.scene_values")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

local locks = {}

local FIRST = { first = true, quiet = true, retries = 0 }
---These are quick, and silence and darken a display. A new input can take it many seconds.
local URGENT = { "mute", "blank" }

---The order of a locked scene: mute and blank, then as usual. A volume may unmute, so mute repeats.
---@generic T
---@param sorted T[] in the usual order
---@param by_name table<string, T>
---@return T[]
function locks.urgent_first(sorted, by_name)
  local ordered = {}
  for _, name in ipairs(URGENT) do
    ordered[#ordered + 1] = by_name[name]
  end
  for _, each in ipairs(sorted) do
    local is_done = each == by_name.blank or each == by_name.mute and not by_name.volume
    ordered[#ordered + 1] = not is_done and each or nil
  end
  return ordered
end

---@param device marquee.Device
---@param step marquee.Step
---@return boolean
local function still_holds(device, step)
  local lock = arbiter.lock_on(device, step.name)
  return lock ~= nil and lock.step == step
end

---@param reconciler marquee.Reconciler
---@param step marquee.Step
local function mark_applied(reconciler, step)
  local desired = reconciler:wanted()[step.name]
  if desired and desired.step == step then
    reconciler:mark_applied(desired)
  end
end

---@param reconciler marquee.Reconciler
---@param step marquee.Step
---@return boolean may_go_on false if the device does not answer
local function send(reconciler, step)
  local device, name = reconciler.device, step.name
  local value = device.known[name]
  local is_urgent = name == "mute" or name == "blank"
  -- Never trust the cache that a value is right already: the remote control may have changed it.
  local needs_reading = value == nil or not is_urgent and values.same(value, step.value)
  local is_right, code, _ = false, nil, nil
  if needs_reading and device:can_read(step.row) then
    local found
    found, _, code = device:read(step.row, FIRST)
    is_right, value = values.same(found, step.value), found or value
  end
  if device.SILENT[code] or not still_holds(device, step) then
    return not device.SILENT[code]
  end
  -- A display that is still starting refuses both, and will tell its value to a later round.
  if not code then
    reconciler.desired_state:keep_previous(name, value)
  end
  reconciler.desired_state:presume_previous(step, value)
  if not is_right then
    is_right, _, code = plan.perform(device, step)
  end
  -- A value that can be read counts as applied only when the next round has seen it.
  if is_right and not device:can_read(step.row) then
    mark_applied(reconciler, step)
  end
  return not device.SILENT[code]
end

---@param reconciler marquee.Reconciler
---@param step marquee.Step? for power
---@return boolean # whether the device takes other commands now
local function get_ready(reconciler, step)
  local device = reconciler.device
  local row = device.protocol.rows.power
  device:await_warmup()
  local state = device.known.power
  if not (row and row.set) then
    return true
  elseif device:can_read(row) and not (state == "on" and device.online) then
    state = device:read(row, FIRST)
  end
  if state == "on" or not (step and step.value == "on" and still_holds(device, step)) then
    return state == "on" or not state and not device:can_read(row)
  elseif not (state or device.settings.mac) and device:can_read(row) then
    return false -- the round knows what to do with a device that does not answer
  end
  reconciler.desired_state:keep_previous("power", state or "off")
  local is_on = power.on(device, state == "warming") == true
  if is_on then
    mark_applied(reconciler, step)
  end
  return is_on
end

---@param reconciler marquee.Reconciler
---@param by_name table<string, marquee.Step>
local function send_all(reconciler, by_name)
  local steps = {}
  for name, step in pairs(by_name) do
    steps[#steps + 1] = (name ~= "power" or step.value == "off") and step or nil
  end
  if not get_ready(reconciler, by_name.power) then
    return
  end
  for _, step in ipairs(locks.urgent_first(plan.sort(steps), by_name)) do
    if not send(reconciler, step) then
      return
    end
  end
end

---@param reconciler marquee.Reconciler
local function run(reconciler)
  while reconciler.unsent_locks do
    local by_name = reconciler.unsent_locks
    reconciler.unsent_locks = nil
    send_all(reconciler, by_name)
  end
end

---Tells the arbiter which properties are locked now, and sends those that are new. Does not wait.
---@param reconciler marquee.Reconciler
function locks.update(reconciler)
  local device, current = reconciler.device, scene_values.locks(reconciler.desired_state)
  -- A stronger lock on a device that it needs, or that needs it, may have overruled its power.
  if current.power and reconciler.desired_state.links and not reconciler:wanted().power.lock then
    current.power = nil
  end
  for name, lock in pairs(current) do
    if not still_holds(device, lock.step) then
      reconciler.unsent_locks = reconciler.unsent_locks or {}
      reconciler.unsent_locks[name] = lock.step
    end
  end
  arbiter.set_locks(device, current)
  if reconciler.unsent_locks and not reconciler.is_locking then
    reconciler:begin_locking()
    task.on_end(task.start({ background = true, context = {} }, run, reconciler), function()
      reconciler:end_locking()
    end)
  end
end

---Reads what a locked scene would change. When it is activated, there is no time to do that.
---@param reconciler marquee.Reconciler
function locks.read_ahead(reconciler)
  local device, wanted = reconciler.device, reconciler:wanted()
  for _, scene in ipairs(reconciler.desired_state.scenes) do
    for _, step in ipairs(scene.lock and scene.plans[device] or {}) do
      local is_on = device.online and (device.known.power or "on") == "on"
      local is_read = step.name == "power"
        or wanted[step.name]
        or arbiter.is_busy(device, step.name)
      if is_on and not is_read and device:can_read(step.row) then
        poller.read(device, step.row)
      end
    end
  end
end

return locks
