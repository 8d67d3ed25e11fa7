-- Sets properties on many displays so that their frames end at the same time. Each display runs its
-- own plan, and waits for the others before each property; see marquee.group.sync.barrier.
local Device = require("marquee.device.state")
local Barrier = require("marquee.group.sync.barrier")
local arbiter = require("marquee.device.arbiter")
local concurrent = require("marquee.runtime.concurrent")
local plan = require("marquee.device.plan")
local power = require("marquee.device.power")
local expected_state = require("marquee.group.sync.expected_state")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")
local variants = require("marquee.device.variants")
local wake = require("marquee.device.backend.wake")

local sync = {}

---@class marquee.SyncOptions
---@field at? number the monotonic time when the first frames should end; at once by default
---@field wait? number seconds to wait for slow members before each property; 0.5 by default
---@field broadcast? marquee.GroupState|marquee.Target[] those with `broadcast` set may use it
---@field delays? table<marquee.Device, number> seconds by which to delay each power-on
---@field before_step? fun(device: marquee.Device, step: marquee.Step, steps: marquee.Plan) may wait
---@field on_written? fun(device: marquee.Device) called after its last step; must not yield
---@field keep_expected? boolean do not change what a wall's `verify` expects

local READ_BACK_S = 0.3 -- timeout of a read-back while there are more steps to send

---A read-back has the low priority of a poll, so that it does not delay the next cue.
---@param device marquee.Device
---@param is_urgent boolean
---@return marquee.RequestOptions
local function read_back_options(device, is_urgent)
  local timeout = math.min(device.settings.timeout, is_urgent and READ_BACK_S or math.huge)
  return { background = true, quiet = true, retries = 0, timeout = timeout }
end

---Avoids `device:read`, which would treat an early "on" as the end of the warm-up.
---@param device marquee.Device
---@return marquee.Value?
local function read_power(device)
  local row = device.protocol.rows.power
  local request = device:start_read(row, task.waker(), read_back_options(device, true))
  local code, result = task.suspend(request)
  return not code and values.decode(row.type, result) or nil
end

---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param step marquee.Step
---@return true?, string?, marquee.FailureCode?
local function switch_on(barrier, member, step)
  local device = member.device
  local _ <close> = device.settings.mac
    and task.background(function()
      task.sleep_until(barrier:earliest_time(member, step) or 0)
      wake.send(device)
    end)
  local result = barrier:send(member, step)
  local was_broadcast = result.broadcast and result.ok
  local state = (was_broadcast or result.code == "timeout") and read_power(device)
  if state == nil then
    barrier:yield_line(member)
  end
  if was_broadcast then
    return power.on(device, state ~= "off" and (state ~= nil or device.online ~= false))
  end
  if result.code == "locked" then
    return nil, result.message, result.code
  elseif result.code then
    task.sleep_until(barrier:earliest_time(member, step) or 0)
  end
  return power.on(device, result.ok or power.may_have_taken(result.code, result.sent))
end

---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param step marquee.Step
---@return true?, string?, marquee.FailureCode?
local function switch_off(barrier, member, step)
  local result = barrier:send(member, step)
  local state = result.broadcast and read_power(member.device)
  if state == "off" or state == "cooling" or result.ok and not result.broadcast then
    member.device:record_power_off()
    return true
  end
  task.sleep_until(barrier.at or 0)
  if barrier:is_superseded(member, step) then
    return true
  end
  return power.off(member.device)
end

---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param step marquee.Step
---@return marquee.Value?, string?, marquee.FailureCode?
local function write(barrier, member, step)
  local device = member.device
  local result = barrier:send(member, step)
  if result.broadcast then
    member.unconfirmed[step] = true
    return true
  end
  local is_starting = device:is_starting()
  if
    result.code == "refused" and is_starting
    or variants.has_others(step, result.code)
    or result.code == "busy" and (is_starting or result.sent and power.finish_warming(device))
  then
    return plan.perform(device, step)
  end
  return result.ok, result.message, result.code
end

---Stores a step's result. As in plan.run, after no answer or a failed power-on, the only step that
---is still tried is a power-off.
---@param member marquee.SyncMember
---@param step marquee.Step
---@param ok any
---@param message? string
---@param code? marquee.FailureCode
local function record_result(member, step, ok, message, code)
  local failure = not ok and { message = message, code = code } or nil
  member.failures[step.name] = failure
  if failure and (Device.SILENT[code] or step.name == "power") then
    member.fatal = failure
  end
end

---Reads back the steps that were broadcast. If the display missed one, that step and all later ones
---are written again, because setting a mode may reset the levels that were set after it.
---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param count integer how many of its steps have been sent
local function confirm_broadcasts(barrier, member, count)
  local device, missed = member.device, false
  local options = read_back_options(device, count < #member.steps)
  for _, step in ipairs(table.move(member.steps, 1, count, 1, {})) do
    local needs_check = member.unconfirmed[step] or missed and not member.failures[step.name]
    member.unconfirmed[step] = nil
    if needs_check and member.fatal then
      member.failures[step.name] = member.fatal
    elseif needs_check and not barrier:is_superseded(member, step) then
      local matches = not missed and values.same(device:read(step.row, options), step.value)
      barrier:record_progress(member)
      if not matches and not barrier:is_superseded(member, step) then
        missed = true
        record_result(member, step, plan.perform(device, step))
      end
    end
  end
end

---Whether the display may stop answering reads after this step.
---@param step marquee.Step
---@return boolean?
local function ends_replies(step)
  return step.row.risky or step.row.sets_id or step.name == "power" and step.value == "off"
end

---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param step marquee.Step
---@param options marquee.SyncOptions
---@return marquee.Value?, string?, marquee.FailureCode?
local function perform(barrier, member, step, options)
  if member.device.warming then
    barrier:stop_waiting_for(member)
    member.device:await_warmup()
  end
  local results = step.name == "power" and power.await_turn(member.device, step.value)
  if results then
    return table.unpack(results, 1, 3)
  end
  if options.before_step then
    options.before_step(member.device, step, member.steps)
  end
  plan.prepare(member.device, step)
  if barrier:is_superseded(member, step) then
    barrier:stop_waiting_for(member)
    return true
  elseif step.name ~= "power" then
    return write(barrier, member, step)
  end
  return (step.value == "on" and switch_on or switch_off)(barrier, member, step)
end

---@param barrier marquee.Barrier
---@param member marquee.SyncMember
---@param options marquee.SyncOptions
local function run_steps(barrier, member, options)
  for index, step in ipairs(member.steps) do
    if ends_replies(step) then
      confirm_broadcasts(barrier, member, index - 1)
    end
    if member.fatal and step.name ~= "power" then
      member.failures[step.name] = member.fatal
    else
      record_result(member, step, perform(barrier, member, step, options))
    end
    if member.fatal then
      barrier:stop_waiting_for(member)
    end
  end
end

---Leaves out the displays whose plans name a locked property. No broadcast reaches them then.
---@param plans table<marquee.Device, marquee.Plan>
---@param failures marquee.GroupFailures filled in
---@return table<marquee.Device, marquee.Plan>
local function without_locked(plans, failures)
  local allowed = {}
  for device, steps in pairs(plans) do
    local refusals = plan.refusals(device, steps)
    allowed[device] = not refusals and steps or nil
    failures[device.name] = refusals and select(2, device:report(plan.outcome(steps, refusals)))
  end
  return allowed
end

---Returns when every display has finished or failed. Cancelling the task drops unsent frames.
---@param plans table<marquee.Device, marquee.Plan>
---@param options? marquee.SyncOptions
---@return marquee.GroupFailures
---@return number? sent the monotonic time when the first frame was transmitted, if any was
---@return table<string, number> sent_by_name the same for each display's first frame
function sync.apply(plans, options)
  task.waker()
  options = options or {}
  local failures, first, sent = {}, nil, {}
  local barrier <close> = Barrier.new(without_locked(plans, failures), options)
  for _, member in ipairs(barrier.members) do
    plan.begin_override(member.device, plans[member.device], barrier.order)
  end
  concurrent.map(barrier.members, function(member)
    local device, steps = member.device, plans[member.device]
    for _, step in ipairs(steps) do
      if not step.row then
        record_result(member, step, plan.perform(device, step))
      end
    end
    run_steps(barrier, member, options)
    barrier:mark_done(member)
    if options.on_written then
      options.on_written(device)
    end
    confirm_broadcasts(barrier, member, #member.steps)
    if not (options.keep_expected or arbiter.refusal(device, steps)) then
      expected_state.record(device, steps, barrier.order)
    end
    failures[device.name] = select(2, plan.end_override(device, steps, member.failures))
    sent[device.name] = member.sent
    first = member.sent and math.min(member.sent, first or math.huge) or first
  end)
  return failures, first, sent
end

return sync
