-- One round of reconciling a display: reads its values, and writes those that differ.
local Device = require("marquee.device.state")
local clock = require("marquee.core.clock")
local clock_check = require("marquee.automation.hours.clock_check")
local concurrent = require("marquee.runtime.concurrent")
local plan = require("marquee.device.plan")
local poller = require("marquee.device.poller")
local power = require("marquee.device.power")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

---The result of a round: nil if all is correct, UNSETTLED if it must be repeated, or a problem,
---which does not name the display.
---@alias marquee.RoundResult string|table|nil

local converge = { UNSETTLED = {} }

local UNSETTLED = converge.UNSETTLED
local ONCE = { retries = 0 }
local READ_BACK_S = 2 -- a display may take a moment to report a new value
local MISSES_MAX = 3
local RESTORE_TRIES = 8

---@param verb "get"|"set"
---@param name string
---@param cause string
---@return string
local function failure(verb, name, cause)
  return ("%s %s: %s"):format(verb, name, cause)
end

---@param reconciler marquee.Reconciler
---@param time number on the monotonic clock
---@return boolean # false if a locked scene has ended the pause
local function pause_until(reconciler, time)
  local seconds = math.max(time - clock.monotonic(), 0)
  poller.find(reconciler.device):mark_checked(seconds)
  reconciler.lock_began = concurrent.signal()
  local is_interrupted = reconciler.lock_began:wait(seconds)
  reconciler.lock_began = nil
  return not is_interrupted
end

---Waits until this display may switch on. Displays start in order, `stagger` seconds apart.
---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@return boolean # as for `pause_until`
local function wait_for_stagger(reconciler, desired)
  local device, rule, scene = reconciler.device, desired.rule, desired.scene
  local delay = scene and scene.active and scene.delays[device] or 0
  if delay > 0 and not pause_until(reconciler, scene.active.began + delay) then
    return false
  elseif not (rule and rule.stagger > 0) then
    return true
  end
  for index, member in ipairs(rule.devices) do
    if
      member == device
      and not pause_until(reconciler, rule.stagger_start + (index - 1) * rule.stagger)
    then
      return false
    end
  end
  rule.last_power_on = math.max(clock.monotonic(), rule.last_power_on + rule.stagger)
  return rule.last_power_on <= clock.monotonic() or pause_until(reconciler, rule.last_power_on)
end

---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@param state marquee.Value?
---@return marquee.RoundResult
local function switch_on(reconciler, desired, state)
  local device = reconciler.device
  local is_its_turn = state == "warming" or desired.lock or wait_for_stagger(reconciler, desired)
  if not (is_its_turn and reconciler:may_write(desired)) then
    return UNSETTLED
  end
  local was_unreachable = device.online == false and device.settings.mac and not reconciler.lost
  local ok, _, _, _, cause = power.on(device, state == "warming")
  if ok then
    reconciler.desired_state:note_reading("power", "off") -- if it did not tell, it was in standby
    reconciler:record_correction(desired, state or was_unreachable and "unreachable" or nil)
  end
  return cause and failure("set", "power", cause)
end

---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@return boolean
local function may_switch_off(reconciler, desired)
  return reconciler:may_write(desired) and (desired.lock or not clock_check.is_clock_suspect())
end

---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@param state marquee.Value?
---@return marquee.RoundResult
local function switch_off(reconciler, desired, state)
  local device = reconciler.device
  if not may_switch_off(reconciler, desired) then
    return UNSETTLED
  end
  local ok, _, code, _, cause = power.off(device)
  -- The display answered just before, so no reply now means that its network port went off.
  local has_answered = device:can_read(desired.step.row)
  if not ok and Device.SILENT[code] and has_answered and device:may_sleep() then
    device:record_power_off()
  elseif not ok then
    return failure("set", "power", cause)
  end
  reconciler:record_correction(desired, state)
end

---@type table<marquee.Step, marquee.Step>
local corrections = setmetatable({}, { __mode = "k" })

---The arbiter keeps each device's last write, so devices that share a step share this copy too.
---@param step marquee.Step
---@param is_readable boolean
---@return marquee.Step
local function as_correction(step, is_readable)
  if not (corrections[step] and corrections[step].unproven == is_readable) then
    corrections[step] = setmetatable({ unproven = is_readable }, { __index = step })
  end
  return corrections[step]
end

---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@param found marquee.Value?
---@return marquee.RoundResult
---@return marquee.FailureCode?
local function correct(reconciler, desired, found)
  local device, step = reconciler.device, desired.step
  local readable = device:can_read(step.row)
  local ok, _, code, _, cause = plan.perform(device, as_correction(step, readable))
  if not ok then
    return failure("set", step.name, cause), code
  end
  for attempt = 1, readable and 2 or 0 do
    local value
    value, _, code, cause = poller.read(device, step.row)
    if value == nil and (found ~= nil or Device.SILENT[code]) then
      return failure("get", step.name, cause), code
    elseif values.same(value, step.value) then
      break
    elseif not reconciler:may_write(desired) then
      return UNSETTLED
    elseif value == nil then
      device:update_cache(step.name, step.value, true) -- its acknowledgement is all there is
      break
    elseif attempt == 2 then
      local problem = "it takes %s %s, but stays at %s"
      return problem:format(step.name, values.format(step.value), values.format(value))
    end
    task.sleep(READ_BACK_S)
  end
  reconciler:record_correction(desired, found)
end

---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
---@return marquee.RoundResult
---@return marquee.FailureCode?
local function check(reconciler, desired)
  local device, step = reconciler.device, desired.step
  local value, _, code, cause
  if device:can_read(step.row) then
    value, _, code, cause = poller.read(device, step.row)
    -- Some models never tell a value. One that has told it before must go on doing so.
    local misses = reconciler.misses
    misses[step.name] = not code and 0 or misses[step.name] and misses[step.name] + 1
    if Device.SILENT[code] or code == "corrupt" or (misses[step.name] or 0) >= MISSES_MAX then
      return failure("get", step.name, cause), code
    end
  end
  -- A display that is still starting refuses everything, and will tell its value later.
  local is_told, before = not code or code == "unsupported", value or device.known[step.name]
  if is_told then
    reconciler.desired_state:note_reading(step.name, before)
  end
  if value == step.value or values.same(value, step.value) then
    reconciler:mark_applied(desired)
  elseif not reconciler:may_write(desired) then
    return UNSETTLED
  elseif value ~= nil or not reconciler:was_applied(desired) then
    -- A value that cannot be read is written only once.
    reconciler.desired_state:presume_previous(step, before)
    return correct(reconciler, desired, value)
  end
end

---Nobody asks for an earlier value any more, so a display that will not take it is no lasting
---fault. It gets several tries, because it may still be starting.
---@param reconciler marquee.Reconciler
---@param desired marquee.Desired
local function give_up_in_time(reconciler, desired)
  local step = desired.step
  step.tries = (step.tries or 0) + 1
  if step.tries >= RESTORE_TRIES then
    reconciler:mark_applied(desired)
  end
end

---@param reconciler marquee.Reconciler
---@param others marquee.Desired[]
---@return marquee.RoundResult
local function check_others(reconciler, others)
  local known = reconciler.device.known
  local result, state = nil, known.power
  for i = 1, #others do
    if reconciler:should_enforce(others[i]) then
      local problem, code = check(reconciler, others[i])
      -- The power changed during the check, so a failure is not a fault of the display.
      if problem and (known.power ~= state or reconciler:has_pending_set("power")) then
        return UNSETTLED
      elseif problem == UNSETTLED or Device.SILENT[code] then
        return problem
      end
      if problem and others[i].source == "restore" then
        give_up_in_time(reconciler, others[i])
      end
      result = result or problem
    end
  end
  return result
end

---Whether a display that has not answered counts as being in standby. One that was last seen on
---does so only while its power is left to the remote control.
---@param device marquee.Device
---@param is_enforced boolean
---@return boolean
local function is_in_standby(device, is_enforced)
  if not (device:is_silent() and device:may_sleep()) then
    return false
  elseif device.last_seen == "awake" and not is_enforced then
    device:set_last_seen("presumed")
  end
  return device.last_seen == "asleep" or device.last_seen == "presumed"
end

---With `enforce = false`, power-off is done once the display is found asleep. It is not sent when
---the display next answers, because then someone has switched it on.
---@param device marquee.Device
---@return boolean
local function needs_no_power_off(device)
  local power_state = device.known.power
  return device:is_asleep()
    or device:is_silent()
      and device:leaves_network()
      and power_state ~= "on"
      and power_state ~= "warming"
end

---The rest of a round in which the display did not tell its power.
---@param reconciler marquee.Reconciler
---@param desired marquee.Desired? for power, if that is enforced
---@param code marquee.FailureCode
---@param cause string
---@return marquee.RoundResult
local function handle_unknown_power(reconciler, desired, code, cause)
  local device = reconciler.device
  if desired and desired.apply_once and needs_no_power_off(device) then
    reconciler:mark_applied(desired)
    desired = nil
  end
  if is_in_standby(device, desired ~= nil) then
    device:assume_standby()
    if desired and not desired.apply_once then
      reconciler:mark_applied(desired)
    end
    return nil
  end
  -- Send power-off even if the display answers no reads, so that it is not on overnight.
  local should_send = desired and code ~= "offline" and may_switch_off(reconciler, desired)
  if should_send and device:write(desired.step, ONCE) then
    device:record_power_off()
  elseif device:is_asleep() then
    return UNSETTLED -- it was shutting down, and has now left the network
  end
  return failure("get", "power", cause)
end

---For a device without `power`, such as a light, its opening values take the place of switching on.
---No scene, hold or override may be delayed with them.
---@param reconciler marquee.Reconciler
---@return boolean
local function is_opening(reconciler)
  local _, others = reconciler:wanted()
  local found = false
  for i = 1, #others do
    if not reconciler:was_applied(others[i]) then
      if others[i].source ~= "hours" then
        return false
      end
      found = found or others[i].open
    end
  end
  return found
end

---Whether it must be switched, but other devices have to go first.
---@param reconciler marquee.Reconciler
---@param goal marquee.Value?
---@param state marquee.Value?
---@return boolean
local function waits_for_others(reconciler, goal, state)
  local device = reconciler.device
  local last = state or device.known.power
  local must_switch = goal == "on" and state ~= "on" and state ~= "warming"
    or goal == "off" and last ~= "off" and last ~= "cooling"
  if not device.protocol.rows.power and is_opening(reconciler) then
    must_switch, goal = true, "on"
  end
  local waits = reconciler.desired_state.links.must_wait(device, must_switch and goal or nil)
  if waits then
    poller.find(device):mark_checked()
  end
  return waits
end

---@param reconciler marquee.Reconciler
---@return marquee.RoundResult
function converge.round(reconciler)
  local device = reconciler.device
  local row, power_row = device.protocol.presence_row, device.protocol.rows.power
  local state, _, code, cause = device.known.power, nil, nil, nil
  if device:can_read(row) then
    state, _, code, cause = poller.read(device, row)
    if row.name ~= "power" then
      state = device.known.power
      if Device.SILENT[code] or code == "error" then
        return failure("get", row.name, cause)
      end
      code = nil
    end
  end
  if state and power_row then
    reconciler.desired_state:note_reading("power", state)
  end
  local wanted, others = reconciler:wanted()
  local desired = wanted.power
  local goal = desired and reconciler:should_enforce(desired) and desired.step.value
  if device.warming or reconciler:has_pending_set("power") then
    return UNSETTLED
  elseif reconciler.desired_state.links and waits_for_others(reconciler, goal, state) then
    return UNSETTLED
  elseif goal == "on" and state ~= "on" then
    -- Some displays answer no reads in standby but accept power-on, so try without a reply too.
    local result = code == "offline"
        and not device.settings.mac
        and failure("get", "power", cause .. power.wake_hint(device, code))
      or switch_on(reconciler, desired, state)
    return result or check_others(reconciler, others)
  elseif code then
    return handle_unknown_power(reconciler, goal and desired or nil, code, cause)
  end
  local takes_settings = state == "on" or state == nil or not (power_row and power_row.set)
  local result = takes_settings and check_others(reconciler, others) or nil
  if goal == "off" and state ~= "off" and state ~= "cooling" then
    return switch_off(reconciler, desired, state)
  elseif goal then
    reconciler:mark_applied(desired)
  end
  return result
end

return converge
