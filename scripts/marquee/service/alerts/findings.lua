-- Finds what is wrong in the venue now: devices, their warnings, named problems, the store, jobs
-- and openings. It remembers the last two, which are known only from events.
local clock = require("marquee.core.clock")
local health = require("marquee.device.health")
local out_of_service = require("marquee.device.out_of_service")
local problems = require("marquee.runtime.problems")
local registry = require("marquee.device.registry")
local store = require("marquee.runtime.store")
local text = require("marquee.util.text")
local warnings = require("marquee.device.warnings")

---@alias marquee.TroubleKind "device"|"warning"|"problem"|"store"|"job"|"opening"

---@class marquee.AlertFinding
---@field kind marquee.TroubleKind
---@field name string
---@field part? string tells apart the findings of one kind and name
---@field text string
---@field displays? string[] those that were not ready at an opening
---@field at_once? boolean it is told without waiting for `after`
---@field is_over? boolean a job has run well since

---What has become of a trouble that is no longer found.
---@alias marquee.Verdict "over"|"undecided"|"dropped"

---@class marquee.Findings
---@field private remembered table<string, marquee.AlertFinding> jobs and openings, by key
---@field private started number on the monotonic clock
local Findings = {}
Findings.__index = Findings

-- After a start, the time that the script has to declare things and to raise its problems again.
local START_GRACE_S = 600
local OPENING_S = 60

---@param finding marquee.AlertFinding
---@return string
function Findings.key(finding)
  return ("%s\n%s\n%s"):format(finding.kind, finding.name, finding.part or "")
end

---@param restored table<string, marquee.Trouble> from before a restart
---@return marquee.Findings
function Findings.new(restored)
  local self = setmetatable({ remembered = {}, started = clock.monotonic() }, Findings)
  for key, trouble in pairs(restored) do
    if trouble.began and (trouble.kind == "job" or trouble.kind == "opening") then
      self.remembered[key] = trouble.finding
    end
  end
  return self
end

---@param name string
---@return marquee.Device?
local function find_device(name)
  return registry.displays[name] and registry.find(name) --[[@as marquee.Device?]]
end

---@param name string
---@return marquee.Rule?
local function find_hours(name)
  for _, rule in ipairs(require("marquee.automation.hours").all()) do
    if rule.name == name then
      return rule
    end
  end
end

---@param name string
---@return boolean
local function has_schedule(name)
  for _, schedule in ipairs(require("marquee.automation.schedule").all()) do
    if schedule.name == name then
      return true
    end
  end
  return false
end

---@private
---@param finding marquee.AlertFinding
function Findings:remember(finding)
  finding.at_once = true
  self.remembered[Findings.key(finding)] = finding
end

---@param event marquee.Event job_failed, job_missed or job_skipped
function Findings:add_job(event)
  local words = event.message:sub(#("schedule " .. text.quote(event.job)) + 2)
  local device = find_device(words:match("^failed: (.-): ") or "")
  if not (device and out_of_service.find(device)) then
    self:remember { kind = "job", name = event.job, part = event.event, text = words }
  end
end

---@param name string of a schedule that has run well
function Findings:end_job(name)
  for _, finding in pairs(self.remembered) do
    if finding.kind == "job" and finding.name == name then
      finding.is_over = true
    end
  end
end

---Hours also report when the script starts, or the clock is corrected, long after they have opened.
---That is no opening, and its faults are told as any others.
---@param report marquee.Readiness
function Findings:add_opening(report)
  local rule, now = find_hours(report.hours), clock.now()
  local opened = rule and select(2, rule.windows:at(now))
  local applied = rule and now - (clock.monotonic() - rule.stagger_start)
  if opened and applied <= opened + OPENING_S and next(report.failures) then
    local words = ("%d of %d displays were ready"):format(report.ready, report.total)
    local displays = text.sorted_keys(report.failures)
    self:remember { kind = "opening", name = report.hours, text = words, displays = displays }
  end
end

---@param finding marquee.AlertFinding an opening
---@return marquee.Verdict? # nil while it is still not ready
local function judge_opening(finding)
  local rule = find_hours(finding.name)
  if not (rule and rule.windows:at(clock.now())) then
    return "dropped"
  end
  local verdict, not_ready = "dropped", require("marquee.automation.hours.health").not_ready
  for _, device in ipairs(rule.devices) do
    for _, name in ipairs(finding.displays) do
      if name == device.name and not out_of_service.find(device) then
        if not_ready(device) then
          return nil
        end
        verdict = "over"
      end
    end
  end
  return verdict
end

---@private
---@return boolean
function Findings:is_starting()
  return clock.monotonic() < self.started + START_GRACE_S
end

---@private
---@param add fun(finding: marquee.AlertFinding)
function Findings:add_remembered(add)
  for key, finding in pairs(self.remembered) do
    local is_job = finding.kind == "job"
    local is_declared = (is_job and has_schedule or find_hours)(finding.name)
    local has_ended = not is_declared and not self:is_starting()
      or is_declared and not is_job and judge_opening(finding)
    if not has_ended then
      add(finding)
    end
    if has_ended or finding.is_over then
      self.remembered[key] = nil
    end
  end
end

---@param add fun(finding: marquee.AlertFinding)
---@param device marquee.Device
local function add_device(add, device)
  local judged, reason = health.of(device)
  local raised = problems.get(device.name)
  if judged == "excused" then
    return
  elseif raised then
    add { kind = "problem", name = device.name, text = raised }
    judged, reason = health.observed(device)
  end
  if judged == "wrong" then
    add { kind = "device", name = device.name, text = reason }
  end
  for part, words in pairs(warnings.of(device)) do
    add { kind = "warning", name = device.name, part = part, text = words }
  end
end

---@return table<string, marquee.AlertFinding> # by key
function Findings:scan()
  local found = {}
  local function add(finding)
    found[Findings.key(finding)] = finding
  end
  for _, device in ipairs(registry.devices) do
    add_device(add, device)
  end
  for _, problem in ipairs(problems.list()) do
    if not registry.displays[problem.name] then
      add { kind = "problem", name = problem.name, text = problem.problem }
    end
  end
  local unsaved = store.status().problem
  if unsaved then
    add { kind = "store", name = "the state folder", text = unsaved }
  end
  self:add_remembered(add)
  return found
end

---@param device marquee.Device
---@param finding marquee.AlertFinding
---@return marquee.Verdict
local function judge_device(device, finding)
  local judged = health.observed(device)
  if finding.kind == "warning" then
    return device.known[finding.part:match("^%S+")] == nil and "undecided" or "over"
  end
  local is_unseen = judged == "changing" or judged == "unknown" and not device.online
  return is_unseen and "undecided" or "over"
end

---Judges a trouble that `scan` no longer finds. Nothing is called over until that has been seen.
---@param trouble marquee.Trouble
---@return marquee.Verdict
function Findings:judge(trouble)
  local finding, kind = trouble.finding, trouble.kind
  local device = kind ~= "job" and kind ~= "opening" and find_device(finding.name)
  local may_return = trouble.is_restored and self:is_starting()
  if device and health.of(device) == "excused" then
    return out_of_service.find(device) and "dropped" or "undecided"
  elseif kind == "device" or kind == "warning" then
    return device and judge_device(device, finding) or may_return and "undecided" or "dropped"
  elseif kind == "opening" then
    return judge_opening(finding) or "over"
  elseif kind == "job" then
    return has_schedule(finding.name) and "over" or "dropped"
  end
  return may_return and "undecided" or "over"
end

return Findings
