-- A plan is the list of writes for one set. It is checked and sorted before anything is sent.
local Device = require("marquee.device.state")
local arbiter = require("marquee.device.arbiter")
local diagnostics = require("marquee.runtime.diagnostics")
local listeners = require("marquee.device.listeners")
local power = require("marquee.device.power")
local protocols = require("marquee.device.protocols")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

---One write. Without a `row`, this display cannot do it, and `unsupported` says why.
---@class marquee.Step
---@field name string
---@field row? marquee.Row
---@field code? marquee.Code
---@field value? marquee.Value as a read would return it
---@field unsupported? string
---@field unproven? boolean do not cache the value until it has been read back
---@field order? marquee.Order if it belongs to no set, and must not count as a new request

---@alias marquee.Plan marquee.Step[]

local plan = {}

---A mode may reset the levels, so it goes before them. Volume may unmute, so mute goes after it.
local RANKS =
  { input = 2, picture_mode = 3, color_tone = 3, sound_mode = 3, color_temperature = 4, mute = 6 }

---@param step marquee.Step
---@return integer
local function rank(step)
  if step.name == "power" then
    return step.value == "on" and 1 or 9
  end
  local row = step.row or {}
  return row.sets_id and 8 or row.risky and 7 or RANKS[step.name] or 5
end

---@param steps marquee.Plan
---@return marquee.Plan
function plan.sort(steps)
  table.sort(steps, function(a, b)
    if rank(a) ~= rank(b) then
      return rank(a) < rank(b)
    end
    return a.name < b.name
  end)
  return steps
end

---@param device marquee.Device
---@param row marquee.Row
---@param value marquee.Value
local function tell_simulator(device, row, value)
  -- Whoever gives a code knows of a model that has it, so a rehearsal must not refuse it.
  local may_be_unlisted = device.simulator and type(value) ~= "string" and not row.type.min
  if may_be_unlisted and not values.encode(row.type, value, "named") then
    device.simulator.handle:take_any_code()
  end
end

---@param device marquee.Device
---@param row marquee.Row
---@param code marquee.Code
---@return marquee.Step
function plan.step_of_code(device, row, code)
  local value = values.decode(row.type, code)
  tell_simulator(device, row, value)
  return { name = row.name, row = row, code = code, value = value }
end

---@param device marquee.Device
---@param name any
---@param value any
---@param access? marquee.Access "set" by default
---@return marquee.Step? # nil for a usage error
---@return string? problem
---@return string? property its correct name, if only the value is wrong
---@return string? cause the problem without that name
function plan.step(device, name, value, access)
  local row, problem, known = protocols.resolve(device.protocol, name, access or "set")
  if not row then
    return known and { name = known, unsupported = problem }, not known and problem or nil
  elseif not row.type then
    local takes_none = value ~= nil and row.name .. " takes no value" or nil
    return not takes_none and { name = row.name, row = row } or nil, takes_none
  end
  -- Marquee must understand these two, because it follows what they do.
  local needs_name = row.name == "power" or row.sets_baud
  local code, fault = values.encode(row.type, value, needs_name and "listed" or nil)
  if code and row.type.kind == "record" then
    local possible, reason = device:write_size(row, code)
    code, fault = possible and code, reason
  end
  if not code then
    return nil, row.name .. ": " .. fault, row.name, fault
  end
  return plan.step_of_code(device, row, code)
end

---Makes a step for each device. If only some accept the value, it is unsupported on the others.
---Devices of one protocol share the step for a plain value, so it must not be changed.
---@param devices marquee.Device[]
---@param name any
---@param value any
---@param access? marquee.Access
---@return table<marquee.Device, marquee.Step>?
---@return string? problem
function plan.step_for_all(devices, name, value, access)
  local steps, taken, first_problem = {}, false, nil
  local shared = {}
  for _, device in ipairs(devices) do
    local step, problem, property = shared[device.protocol], nil, nil
    if step then
      tell_simulator(device, step.row, step.value)
    else
      step, problem, property = plan.step(device, name, value, access)
      local is_plain = step and step.value ~= nil and type(step.value) ~= "table"
      shared[device.protocol] = is_plain and step or nil
    end
    taken = taken or step and step.row
    first_problem = first_problem or problem and device.name .. ": " .. problem
    steps[device] = step or { name = property or tostring(name), unsupported = problem }
  end
  if first_problem and not taken then
    return nil, first_problem
  end
  return steps
end

---The step for a record whose fields are all properties that `by_name` sets, or nil.
---@param device marquee.Device
---@param row marquee.Row
---@param by_name table<string, marquee.Step>
---@return marquee.Step?
local function whole_step(device, row, by_name)
  local fields, whole = row.set and not row.get and row.type.fields, {}
  for _, field in ipairs(fields or {}) do
    if not (by_name[field.name] and by_name[field.name].row) then
      return nil
    end
    whole[field.name] = by_name[field.name].value
  end
  return fields and plan.step(device, row.name, whole) or nil
end

---A broadcast cannot read a shared payload first. If all of it is given, it is written in one step.
---@param device marquee.Device
---@param steps marquee.Plan
---@return marquee.Plan
local function join_payloads(device, steps)
  local by_name, joined = {}, {}
  for _, step in ipairs(steps) do
    by_name[step.name] = step
  end
  for _, row in ipairs(device.protocol.commands) do
    local whole = whole_step(device, row, by_name)
    for _, field in ipairs(whole and row.type.fields or {}) do
      by_name[field.name] = nil
    end
    joined[#joined + 1] = whole
  end
  for _, step in pairs(by_name) do
    joined[#joined + 1] = step
  end
  return joined
end

---@param devices marquee.Device[]
---@param wanted any values by property
---@return table<marquee.Device, marquee.Plan>?
---@return string? problem
function plan.make(devices, wanted)
  if type(wanted) ~= "table" or wanted[1] ~= nil then
    return nil, 'expected properties and values, as in { input = "hdmi1" }'
  end
  local plans, seen = {}, {}
  for _, device in ipairs(devices) do
    plans[device] = {}
  end
  for _, name in ipairs(text.sorted_keys(wanted)) do
    local steps, problem = plan.step_for_all(devices, name, wanted[name])
    if not steps or seen[text.fold(name)] then
      return nil, problem or ("%s is given twice"):format(name)
    end
    seen[text.fold(name)] = true
    for device, step in pairs(steps) do
      table.insert(plans[device], step)
    end
  end
  for device, given in pairs(plans) do
    local steps = plan.sort(device.settings.id == "all" and join_payloads(device, given) or given)
    plans[device] = steps
    local last, before = steps[#steps], steps[#steps - 1]
    if before and before.row and before.row.sets_id and last.name == "power" then
      return nil, ("set %s on its own: the power-off would go to the old ID"):format(before.name)
    end
  end
  return plans
end

---A sentence for each property that some of the devices cannot set.
---@param devices marquee.Device[]
---@param plans table<marquee.Device, marquee.Plan>
---@return string[]
function plan.left_out(devices, plans)
  local firsts, counts, sentences = {}, {}, {}
  for _, device in ipairs(devices) do
    for _, step in ipairs(plans[device]) do
      if step.unsupported then
        firsts[step.name] = firsts[step.name] or { device.name, step.unsupported }
        counts[step.name] = (counts[step.name] or 0) + 1
      end
    end
  end
  for i, name in ipairs(text.sorted_keys(firsts)) do
    local others = counts[name] > 1 and (" and %d more"):format(counts[name] - 1) or ""
    sentences[i] = ("%s is left out for %s%s: %s"):format(
      name,
      firsts[name][1],
      others,
      firsts[name][2]
    )
  end
  return sentences
end

---For `check`: notes each property that some of the devices cannot set.
---@param call string the method that the script called
---@param devices marquee.Device[]
---@param plans table<marquee.Device, marquee.Plan>?
function plan.note_unsupported(call, devices, plans)
  local sentences = diagnostics.enabled and plans and plan.left_out(devices, plans)
  for _, sentence in ipairs(sentences or {}) do
    diagnostics.note(call .. ": " .. sentence)
  end
end

---Like `make`, for the arguments of `set`: a property and a value, or a table of them.
---@param devices marquee.Device[]
---@param property any
---@param value any
---@return table<marquee.Device, marquee.Plan>?
---@return string? problem
function plan.from_arguments(devices, property, value)
  if type(property) == "string" and value == nil then
    local _, problem = plan.step_for_all(devices, property, nil)
    return nil, problem or property .. ": a value is needed"
  end
  local wanted = type(property) == "string" and { [property] = value } or property
  local plans, problem = plan.make(devices, wanted)
  plan.note_unsupported("set", devices, plans)
  return plans, problem
end

---Call this before writing a step without `perform`. It may wait.
---@param device marquee.Device
---@param step marquee.Step
function plan.prepare(device, step)
  if device.protocol.name == "otsc" then
    require("marquee.device.hidden_values").prepare(device, step)
  end
end

---@param device marquee.Device
---@param step marquee.Step
---@return marquee.Value?, string?, marquee.FailureCode?
---@return nil, string? # the fifth result is the cause, as from `Device:write`
function plan.perform(device, step)
  if not step.row then
    return nil, device.name .. ": " .. step.unsupported, "unsupported"
  elseif step.name == "power" then
    return power[step.value](device)
  end
  plan.prepare(device, step)
  local result, message, code, _, cause = power.write_when_ready(device, step)
  return result, message, code, nil, cause
end

---@class marquee.StepFailure
---@field message string
---@field code marquee.FailureCode
---@field cause? string the message without the names of the device and the request

---How each step of a plan failed, by property.
---@alias marquee.Failures table<string, marquee.StepFailure>

---One result for a plan: the first failure's code, and every message.
---@param steps marquee.Plan
---@param failures marquee.Failures
---@return true?, string?, marquee.FailureCode?
function plan.outcome(steps, failures)
  local messages, seen, code = {}, {}, nil
  for _, step in ipairs(steps) do
    local failure = failures[step.name]
    if failure and not seen[failure] then
      messages[#messages + 1], seen[failure], code = failure.message, true, code or failure.code
    end
  end
  if code then
    return nil, table.concat(messages, "; "), code
  end
  return true
end

---If a plan names a locked property, none of it is sent.
---@param device marquee.Device
---@param steps marquee.Plan
---@return marquee.Failures? # one for every step
function plan.refusals(device, steps)
  local cause = arbiter.refusal(device, steps)
  if not cause then
    return nil
  end
  local failures = {}
  local failure = { message = device.name .. ": " .. cause, code = "locked", cause = cause }
  for _, step in ipairs(steps) do
    failures[step.name] = failure
  end
  return failures
end

---Continues after a refusal. After no reply, or a failed power-on, it tries only a power-off.
---@param device marquee.Device
---@param steps marquee.Plan
---@return marquee.Failures
function plan.run(device, steps)
  local refusals, failures, fatal = plan.refusals(device, steps), {}, nil
  if not refusals and device.protocol.name == "otsc" then
    require("marquee.device.hidden_values").warn(device, steps)
  end
  for _, step in ipairs(refusals and {} or steps) do
    if fatal and step.name ~= "power" then
      failures[step.name] = fatal
    else
      local ok, message, code, _, cause = plan.perform(device, step)
      failures[step.name] = not ok and { message = message, code = code, cause = cause } or nil
      if not ok and (Device.SILENT[code] or step.name == "power") then
        fatal = failures[step.name]
      end
    end
  end
  return refusals or failures
end

---Call this before an explicit set is sent, so that the hours do not undo it. Does not wait.
---@param device marquee.Device
---@param steps marquee.Plan
---@param order? marquee.Order a new one by default
function plan.begin_override(device, steps, order)
  arbiter.begin(device, steps, order)
  listeners.call("before_set", device, steps)
end

---Call this after an explicit set. Waits until its overrides are stored, and reports its outcome.
---@param device marquee.Device
---@param steps marquee.Plan
---@param failures marquee.Failures
---@return true?, string?, marquee.FailureCode?
function plan.end_override(device, steps, failures)
  local ended = {}
  for _, step in ipairs(steps) do
    ended[step] = arbiter.finish(device, step)
  end
  listeners.call("after_set", device, steps, failures, ended)
  return device:report(plan.outcome(steps, failures))
end

---An explicit set, from a script, a cue, the prompt or the network.
---@param device marquee.Device
---@param steps marquee.Plan
---@return true?, string?, marquee.FailureCode?
function plan.set(device, steps)
  plan.begin_override(device, steps)
  return plan.end_override(device, steps, plan.run(device, steps))
end

return plan
