-- Records explicit sets as overrides, makes holds, and releases both.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local plan = require("marquee.device.plan")
local scene_values = require("marquee.automation.hours.scene_values")
local store = require("marquee.runtime.store")
local values = require("marquee.device.values")

local manual = {}

local ONCE = { quiet = true, retries = 0 }

---Whether the step succeeded, or got no reply and should be delivered later.
---@param device marquee.Device
---@param step marquee.Step
---@param failures marquee.Failures
---@return boolean
local function is_accepted(device, step, failures)
  local failure = failures[step.name]
  return step.row ~= nil and (not failure or device.SILENT[failure.code] == true)
end

---Has the next round undo a write that a later request or a release has superseded.
---@param reconciler marquee.Reconciler
---@param step marquee.Step
local function undo_superseded(reconciler, step)
  reconciler.applied[step.name] = nil
  reconciler:invalidate()
end

---@param reconciler marquee.Reconciler
---@param event "override"|"hold"|"release"
---@param steps marquee.Plan
---@param format string with a %s for the properties, and perhaps one for what lies beneath
local function announce(reconciler, event, steps, format)
  local state = reconciler.desired_state
  -- Save lazily during a show, or a looping show would write to the disk at every cue.
  state:save(event ~= "hold" and events.is_routine())
  local name, names, words = reconciler.device.name, {}, {}
  for i, step in ipairs(steps) do
    names[i] = step.name
    words[i] = step.value and step.name .. " " .. values.format(step.value) or step.name
  end
  local beneath = scene_values.any_active(state) and "the scene" or "the hours"
  local message = name .. ": " .. format:format(table.concat(words, ", "), beneath)
  events.emit { event = event, display = name, properties = names, message = message }
end

---@param reconciler marquee.Reconciler
---@param step marquee.Step
---@param at number when it was requested, in Unix seconds
---@param has_arrived boolean
---@return boolean is_new
local function add_override(reconciler, step, at, has_arrived)
  reconciler.applied[step.name] = nil
  local is_new = reconciler.desired_state:add_override(step, at)
  reconciler:forget_wanted()
  local desired = has_arrived and reconciler:wanted()[step.name]
  if desired and values.same(desired.step.value, step.value) then
    reconciler:mark_applied(desired)
  end
  return is_new
end

---Records an override for each step that succeeded or got no reply. Waits until they are stored.
---@param reconciler marquee.Reconciler
---@param steps marquee.Plan
---@param failures marquee.Failures
---@param ended table<marquee.Step, marquee.PendingSet>
function manual.confirm(reconciler, steps, failures, ended)
  local device, state, made = reconciler.device, reconciler.desired_state, {}
  for _, step in ipairs(steps) do
    local pending = is_accepted(device, step, failures) and ended[step]
    if
      pending and (pending.released or not arbiter.take_effect(device, step.name, pending.order))
    then
      undo_superseded(reconciler, step)
    elseif pending and state:controls(step.name) then
      local is_new = add_override(reconciler, step, pending.at, not failures[step.name])
      made[#made + 1] = is_new and step or nil
    elseif pending and not failures[step.name] and state:drop_previous(step.name) then
      reconciler:forget_wanted()
    end
  end
  if made[1] then
    announce(reconciler, "override", made, "%s overrides %s")
  end
  -- A set may change a locked property too: a new volume unmutes some displays.
  local may_disturb_lock = arbiter.has_locks(device) and not arbiter.refusal(device, steps)
  if
    may_disturb_lock
    or made[1] and (next(failures) or reconciler.fault or made[1].name == "power")
  then
    reconciler:invalidate()
  end
  store.sync()
end

---After a power-on, some displays take no commands for many seconds, even if they were on.
---@param device marquee.Device
---@return boolean
local function is_on(device)
  local row = device.protocol.rows.power
  device:await_warmup()
  if device:can_read(row) and device.online ~= false then
    return device:read(row, ONCE) == "on"
  end
  return device.known.power == "on" and device.online ~= false
end

---Sends the values of a hold, except a power-on that is not needed, and those that a scene hides.
---@param device marquee.Device
---@param steps marquee.Plan
---@param state? marquee.DesiredState
---@return marquee.Failures
local function send_hold(device, steps, state)
  local refusals, to_send = plan.refusals(device, steps), {}
  for _, step in ipairs(refusals and {} or steps) do
    local is_hidden = state and step.row and scene_values.hide_holds(state, step.name)
    local switches_on = step.row and step.name == "power" and step.value == "on"
    to_send[#to_send + 1] = not (is_hidden or switches_on and is_on(device)) and step or nil
  end
  return refusals or plan.run(device, to_send)
end

---For a member of a group that has no hours or scenes, a hold is only a set.
---@param device marquee.Device
---@param steps marquee.Plan
---@return true?, string?, marquee.FailureCode?
function manual.hold_as_set(device, steps)
  plan.begin_override(device, steps)
  return plan.end_override(device, steps, send_hold(device, steps))
end

---Sets values, and keeps them across transitions.
---@param reconciler marquee.Reconciler
---@param steps marquee.Plan
---@param seconds? number until released, if not given
---@return true?, string?, marquee.FailureCode?
function manual.hold(reconciler, steps, seconds)
  local device, state = reconciler.device, reconciler.desired_state
  local deadline, made = seconds and clock.monotonic() + seconds, {}
  plan.begin_override(device, steps)
  local failures = send_hold(device, steps, state)
  for _, step in ipairs(steps) do
    local pending = arbiter.finish(device, step)
    if is_accepted(device, step, failures) and pending.released then
      undo_superseded(reconciler, step)
    elseif is_accepted(device, step, failures) then
      arbiter.take_effect(device, step.name, pending.order)
      state:put("hold", {
        step = step,
        at = pending.at,
        serial = pending.order.serial,
        till = seconds and pending.at + seconds,
        deadline = deadline,
      })
      state.override[step.name], reconciler.applied[step.name] = nil, nil
      made[#made + 1] = step
    end
  end
  if made[1] then
    announce(reconciler, "hold", made, "holding %s")
    reconciler:invalidate()
    store.sync()
  end
  return device:report(plan.outcome(steps, failures))
end

---Returns properties to the control of the hours and scenes. Does not wait.
---@param reconciler marquee.Reconciler
---@param names? table<string, any> release only these overrides; by default all overrides and holds
function manual.release(reconciler, names)
  local state, applied, released = reconciler.desired_state, reconciler.applied, {}
  for _, pending in pairs(names and {} or arbiter.pending(reconciler.device)) do
    pending.released = true
  end
  for _, layer in ipairs(names and { "override" } or { "override", "hold" }) do
    for name in pairs(state[layer]) do
      if not names or names[name] then
        state[layer][name], released[#released + 1] = nil, { name = name }
      end
    end
  end
  if released[1] then
    announce(reconciler, "release", plan.sort(released), "%s back to %s")
  end
  -- Otherwise the next write would be reported as correcting a change by remote control.
  for name in pairs(applied) do
    applied[name] = names and not names[name] and applied[name] or nil
  end
  reconciler:invalidate()
end

return manual
