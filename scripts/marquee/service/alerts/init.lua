-- `mq.alerts`: tells people when something is wrong, and when it is right again.
--
--   findings -> tracker -> pacing -> message -> outbox -> email, webhook
local Findings = require("marquee.service.alerts.findings")
local Heartbeat = require("marquee.service.alerts.heartbeat")
local Outbox = require("marquee.service.alerts.outbox")
local Pacing = require("marquee.service.alerts.pacing")
local Tracker = require("marquee.service.alerts.tracker")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local diagnostics = require("marquee.runtime.diagnostics")
local events = require("marquee.runtime.events")
local job = require("marquee.automation.schedule.job")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local message = require("marquee.service.alerts.message")
local options = require("marquee.service.alerts.options")
local poller = require("marquee.device.poller")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local textfile = require("marquee.runtime.textfile")
local usage_error = require("marquee.runtime.usage_error")
local warnings = require("marquee.device.warnings")

---@class marquee.AlertsState: marquee.AlertSettings
---@field where? string
---@field outbox marquee.Outbox
---@field beat? marquee.Heartbeat

---How one destination of the alerts stands.
---@class marquee.AlertRoute
---@field alerts string The name of its alerts.
---@field to string A mail address, or the start of a URL.
---@field ok boolean The last attempt, if there was one, succeeded.
---@field problem? string Why it failed.
---@field waiting integer How many messages wait for it.
---@field heartbeat? boolean It is the heartbeat.

---A declaration of alerts.
---@class marquee.Alerts
---@field name string
---@field package state marquee.AlertsState
local Alerts = { __name = "alerts" }
Alerts.__index = Alerts

local alerts = {}

local AFTER_S, HEARTBEAT_S = 300, 300
-- Events start most scans, but a reading grows old without any.
local SCAN_INTERVAL_S, IDLE_SCAN_INTERVAL_S = 10, 60
local DEBOUNCE_S = 0.25
local JOB_EVENTS = { job_failed = true, job_missed = true, job_skipped = true }
local WAKING = {
  declared = true,
  online = true,
  offline = true,
  fault = true,
  recovered = true,
  problem = true,
  store = true,
  in_service = true,
}

local declared = {} ---@type marquee.AlertsState[]

---@param self marquee.AlertsState
---@return boolean
local function is_quiet(self)
  return self.quiet ~= nil and self.quiet:at(clock.now())
end

---A simulation on the real state folder must not take the messages that wait there.
---@param self marquee.AlertsState
---@return string
local function stored_name(self)
  return runtime.simulate and self.name .. " (simulated)" or self.name
end

---@param tracker marquee.Tracker
---@return number
local function scan_interval(tracker)
  return next(tracker.troubles) and SCAN_INTERVAL_S or IDLE_SCAN_INTERVAL_S
end

---Sends the news if its time has come.
---@param self marquee.AlertsState
---@param tracker marquee.Tracker
---@param pacing marquee.Pacing
---@return number seconds until it should be called again
local function tell(self, tracker, pacing)
  local news = tracker:news()
  local delay = news[1] and is_quiet(self) and SCAN_INTERVAL_S or pacing:delay(news)
  if not delay then
    self.outbox:add(message.compose(self.venue, news))
    tracker:mark_told(news)
    pacing:mark_sent()
  end
  delay = math.min(delay or math.huge, scan_interval(tracker))
  for _, trouble in pairs(tracker.troubles) do
    delay = math.min(delay, (tracker:due(trouble) or math.huge) - clock.monotonic())
  end
  return math.max(delay, DEBOUNCE_S)
end

---@param self marquee.AlertsState
local function watch(self)
  local tracker = Tracker.new(stored_name(self), self.after)
  local findings, pacing = Findings.new(tracker.troubles), Pacing.new(tracker)
  local changed = concurrent.signal()
  events.subscribe(function(event)
    -- A run that gives way to a scene is no fault.
    if JOB_EVENTS[event.event] and not event.scene then
      findings:add_job(event)
    elseif event.event == "ready" then
      findings:add_opening(event --[[@as marquee.Readiness]])
    elseif not WAKING[event.event] then
      return
    end
    changed:notify()
  end)
  job.successes:add(function(name)
    findings:end_job(name)
  end)
  warnings.watch(function()
    changed:notify()
  end)
  local function step()
    for _, device in ipairs(registry.devices) do
      poller.start(device)
    end
    tracker:update(findings)
    return tell(self, tracker, pacing)
  end
  task.start({ background = true, context = {} }, function()
    while true do
      local ok, result = pcall(step)
      if not ok then
        log.error("internal error: %s", result)
      end
      local delay = ok and result or SCAN_INTERVAL_S
      local period = delay == scan_interval(tracker) and delay or nil
      if repeats.rest("alerts", tracker, period, changed.wait, changed, delay) then
        task.sleep(DEBOUNCE_S)
      end
    end
  end)
end

---@param self marquee.AlertsState
local function start(self)
  for _, limit in ipairs(self.limits or {}) do
    for _, device in ipairs(limit.devices or { "all" }) do
      warnings.limit(device, limit.property, limit.most)
    end
  end
  self.outbox = Outbox.start(stored_name(self), self.destinations, function()
    return is_quiet(self)
  end)
  self.beat = self.heartbeat
    and Heartbeat.start(self.heartbeat, self.heartbeat_every or HEARTBEAT_S)
  if self.destinations[1] then
    watch(self)
  end
  task.hold()
end

---@param given any
---@return marquee.Alerts
function alerts.declare(given)
  local self = usage_error.check("mq.alerts", options.read(given)) --[[@as marquee.AlertsState]]
  self.name, self.after = self.name or "alerts", self.after or AFTER_S
  self.venue, self.where = self.venue or runtime.venue_name(), usage_error.where()
  for _, other in ipairs(declared) do
    if other.name == self.name then
      local problem = "mq.alerts: the name %q is already taken, at %s; give each a name"
      usage_error.raise(problem, self.name, other.where or "the prompt")
    end
  end
  table.insert(declared, self)
  start(self)
  return setmetatable({ name = self.name, state = self }, Alerts)
end

---@param self marquee.AlertsState
---@param routes marquee.AlertRoute[] to which they are added
---@return marquee.AlertRoute[]
local function add_routes(self, routes)
  local function add(destination, waiting, heartbeat)
    routes[#routes + 1] = {
      alerts = self.name,
      to = destination.label,
      ok = not destination.problem,
      problem = destination.problem,
      waiting = waiting,
      heartbeat = heartbeat,
    }
  end
  for _, destination in ipairs(self.destinations) do
    add(destination, #self.outbox:waiting_for(destination))
  end
  if self.beat then
    add(self.beat, 0, true)
  end
  return routes
end

---@param self marquee.AlertsState
local function send_test(self)
  local body = "This is a test. Messages about this venue will reach you in the same way."
  local beat = self.beat and task.background(self.beat.call, self.beat)
  self.outbox:send_now(message.new(self.venue, "test message", body))
  if beat then
    beat:wait()
  end
end

---@return marquee.AlertRoute[] # of all alerts
function alerts.routes()
  local routes = json.list()
  for _, self in ipairs(declared) do
    add_routes(self, routes)
  end
  return routes
end

---Sends a test message from all alerts, and waits for the results.
---@return marquee.AlertRoute[]
function alerts.test()
  concurrent.map(declared, send_test)
  return alerts.routes()
end

---Sends a test message to everyone now, also in quiet hours, and calls the heartbeat. It waits
---for the results.
---@return true?
---@return string? message which destinations failed, and why
---@return "partial"? code
function Alerts:test()
  usage_error.method(self, Alerts, "test")
  send_test(self.state)
  local failures = {}
  for _, route in ipairs(add_routes(self.state, {})) do
    failures[#failures + 1] = route.problem and route.to .. ": " .. route.problem
  end
  if failures[1] then
    return nil, table.concat(failures, "; "), "partial"
  end
  return true
end

---How each destination stands. It sends nothing.
---@return marquee.AlertRoute[]
function Alerts:status()
  usage_error.method(self, Alerts, "status")
  return add_routes(self.state, json.list())
end

---@param self marquee.AlertsState
---@param report fun(problem: string?)
local function lint(self, report)
  for _, path in ipairs(self.files) do
    local contents, problem = textfile.read(path)
    report(not contents and problem or nil)
  end
  for _, limit in ipairs(self.limits or {}) do
    local applies = false
    for _, device in ipairs(registry.devices) do
      applies = applies or warnings.can_limit(device, limit.property)
    end
    local problem = "limits: no device has a number called %s, so this limit does nothing"
    report(not applies and problem:format(text.quote(limit.property)) or nil)
  end
  if self.quiet then
    local is_now, _, ends = self.quiet:at(clock.now())
    report(is_now and not ends and "quiet never ends, so nobody is ever told" or nil)
  end
end

diagnostics.add(function()
  local found = {}
  for _, self in ipairs(declared) do
    lint(self, function(problem)
      found[#found + 1] = problem and { where = self.where, message = "mq.alerts: " .. problem }
    end)
  end
  return found
end)

return alerts
