-- Opening hours: their declaration, their transitions, and the report at opening.
local option_parser = require("marquee.runtime.options")
local reconcilers = require("marquee.automation.hours.reconcilers")
local reload_state = require("marquee.automation.hours.reload_state")
local clock = require("marquee.core.clock")
local diagnostics = require("marquee.runtime.diagnostics")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local hours_health = require("marquee.automation.hours.health")
local hours_values = require("marquee.automation.hours.values")
local reconciler = require("marquee.automation.hours.reconciler")
local out_of_service = require("marquee.device.out_of_service")
local usage_error = require("marquee.runtime.usage_error")
local registry = require("marquee.device.registry")
local rule = require("marquee.automation.hours.rule")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local windows = require("marquee.calendar.windows")

---The state of the displays at opening time.
---@class marquee.Readiness
---@field hours string The name of the hours.
---@field ready integer How many displays have the values that they should have.
---@field total integer How many displays these hours have, but for those out of service.
---@field failures table<string, string> What is wrong with each of the others, by name.
---@field message string A summary in one line.

---A declaration of opening hours.
---@class marquee.Hours
---@field name string
---@field package rule marquee.Rule
---@field package task marquee.Task
local Hours = { __name = "hours" }
Hours.__index = Hours

local hours = {
  ---The store's bucket for special days; see special/record.lua.
  SPECIAL_BUCKET = "special_days",
}

local EVENTS = { "open", "close", "ready", "fault", "recovered" }
local REPORT_TIMEOUT_S = 300

---@class marquee.Rule
---@field leaves? boolean `open = "leave"`
---@field idle_off? number seconds
---@field last_wanted? table see reconciler.lua
---@field wakes_at? number when it next starts a round on its devices, in Unix seconds

---@type marquee.Reader
local function read_open(value)
  local problem = 'expected properties and values, as in { power = "on" }, or "leave", got %s'
  return (type(value) == "table" or value == "leave") and value or nil,
    problem:format(text.quote(value))
end

local read = option_parser.read
local OPTIONS = {
  name = read.name,
  displays = registry.read_targets,
  when = read.any,
  except = read.any,
  special = read.any,
  from = read.any,
  to = read.any,
  open = read_open,
  closed = read.table,
  stagger = read.seconds(0, 3600),
  lead = read.seconds(0, 86400),
  poll = read.seconds(0.01, 86400),
  enforce = read.boolean,
  idle_off = read.seconds(1, 86400),
}

---@type marquee.Rule[]
local rules = {}

---All hours, in the order of their declaration.
---@return marquee.Rule[]
function hours.all()
  return rules
end

---@param self marquee.Rule
---@return marquee.Readiness
local function readiness(self)
  local report = { hours = self.name, ready = 0, total = 0, failures = {} }
  local wrong, users = {}, {} -- by the name of what is wrong: how many displays need it
  local noun = "displays"
  for _, device in ipairs(self.devices) do
    noun = registry.DISPLAY_KINDS[device.settings.kind] and noun or "devices"
    if not out_of_service.find(device) then
      local problem, need = hours_health.not_ready(device, self.leaves)
      local name = problem and (need or device.name)
      report.total, report.failures[device.name] = report.total + 1, problem
      report.ready = report.ready + (problem and 0 or 1)
      if name then
        wrong[#wrong + 1] = not users[name] and name or nil
        users[name] = (users[name] or 0) + (need and 1 or 0)
      end
    end
  end
  for i, name in ipairs(wrong) do
    wrong[i] = users[name] > 0 and ("%s (needed by %d)"):format(name, users[name]) or name
  end
  report.message = ("%s: %d of %d %s ready%s%s"):format(
    self.name,
    report.ready,
    report.total,
    noun,
    wrong[1] and "; not right: " .. table.concat(wrong, ", ") or "",
    report.total < #self.devices and ("; %d out of service"):format(#self.devices - report.total)
      or ""
  )
  return report
end

---Reports at opening time. If `lead` was too short, first waits for one round on every display.
---@param self marquee.Rule
local function report_at_opening(self)
  repeat
    local open, _, till = self.windows:at(clock.now())
  until open or not till or site.sleep_until(till)
  local deadline = clock.monotonic() + #self.devices * self.stagger + REPORT_TIMEOUT_S
  for _, device in ipairs(self.devices) do
    reconcilers[device]:await_settled(math.max(deadline - clock.monotonic(), 0))
  end
  local report = readiness(self)
  local level = report.ready < report.total and "warn" or "info"
  events.log(level, tables.merge({ event = "ready" }, report))
  self.handlers:fire("ready", report)
end

---@param self marquee.Rule
---@param open boolean
---@param reason string
local function announce(self, open, reason)
  local event = open and "open" or "close"
  local message = ("%s: %s (%s)"):format(self.name, open and "open" or "closed", reason)
  events.log("info", { event = event, hours = self.name, message = message })
  self.handlers:fire(event)
end

---@param self marquee.Rule
local function run_transitions(self)
  local was_open, came_on_time, reporter
  local _ <close> = concurrent.finally(function()
    if reporter then
      reporter:cancel()
    end
  end)
  while true do
    local now = clock.now()
    local open, reason = rule.applies(self, now)
    if open ~= was_open then
      self.stagger_start = clock.monotonic()
      announce(self, open, reason)
      if reporter then
        reporter:cancel()
      end
      reporter = open and task.background(report_at_opening, self)
    end
    self.last_wanted = nil
    for _, device in ipairs(self.devices) do
      reconcilers[device].desired_state:prune(now, came_on_time and self or nil)
      reconcilers[device]:invalidate()
    end
    self.wakes_at = rule.next_change(self, now) or math.huge
    was_open, came_on_time = open, site.sleep_until(self.wakes_at)
  end
end

---"hours" for the first; otherwise its place in the list, or the next number that is free.
---@return string
local function default_name()
  local taken, number = {}, #rules + 1
  for _, other in ipairs(rules) do
    taken[other.name] = true
  end
  while taken["hours " .. number] do
    number = number + 1
  end
  return rules[1] and "hours " .. number or "hours"
end

---@param what string
---@param options table
---@return marquee.Rule
local function make_rule(what, options)
  local devices, open, closed = hours_values.read(what, options)
  for _, device in ipairs(options.idle_off and options.enforce ~= false and devices or {}) do
    if hours_values.power(open[device]) == "on" then
      local message = "%s: idle_off: these hours would switch the display on again; "
        .. 'add open = "leave", or enforce = false'
      usage_error.raise(message, what)
    end
  end
  return {
    name = options.name or default_name(),
    where = usage_error.where(),
    windows = usage_error.check(what, windows.parse(options)),
    devices = devices,
    open = open,
    closed = closed,
    lead = options.lead or 0,
    stagger = options.stagger or 0,
    poll = options.poll,
    enforce = options.enforce ~= false,
    leaves = options.open == "leave" or nil,
    idle_off = options.idle_off,
    handlers = events.handlers(EVENTS),
    declared_at = clock.monotonic(),
    stagger_start = clock.monotonic(),
    last_power_on = -math.huge,
  }
end

---@param given any
---@return marquee.Hours
function hours.declare(given)
  if type(given) == "table" and type(given[1]) == "table" and given[1].target then
    usage_error.raise("mq.hours: put an entry with a target inside open = { } or closed = { }")
  end
  local self = make_rule("mq.hours", option_parser.check("mq.hours", given, OPTIONS))
  for _, other in ipairs(rules) do
    if other.name == self.name then
      usage_error.raise("mq.hours: the name %q is already taken, at %s", self.name, other.where)
    end
  end
  if next(store.encoded(hours.SPECIAL_BUCKET)) then
    require("marquee.automation.hours.special.record").restore(self)
  end
  diagnostics.warn(("hours %q"):format(self.name), self.windows:text_warnings())
  table.insert(rules, self)
  for _, device in ipairs(self.devices) do
    table.insert(reconciler.of(device).desired_state.rules, self)
  end
  reload_state.restore(self.devices)
  local runner = task.start({ context = {} }, run_transitions, self)
  return setmetatable({ name = self.name, rule = self, task = runner }, Hours)
end

---Whether the current time is inside a window. The `lead` does not count.
---@return boolean
function Hours:is_open()
  usage_error.method(self, Hours, "is_open")
  return (self.rule.windows:at(clock.now()))
end

---Runs `handler` as a task at each event: `open()` and `close()`, also once at the start;
---`ready(readiness)`; `fault(problem, display)` and `recovered(display)`.
---@param event "open"|"close"|"ready"|"fault"|"recovered"
---@param handler fun(readiness: marquee.Readiness)|function
---@return marquee.Subscription
function Hours:on(event, handler)
  usage_error.method(self, Hours, "on")
  return self.rule.handlers:add(event, handler)
end

---Calls a function of special/init.lua, and raises an error if the script made a mistake.
---@param self marquee.Hours
---@param method string
---@param call string
---@param ... any
---@return any, string?, string?
local function use_calendar(self, method, call, ...)
  usage_error.method(self, Hours, method)
  local result, problem, code = require("marquee.automation.hours.special")[call](self.rule, ...)
  if code == "invalid" then
    usage_error.raise("%s: %s", method, problem)
  end
  return result, problem, code
end

---Gives a date other hours, and stores that. It beats every date of the script, and outlives
---restarts. Returns when it is on disk.
---@param date string "2027-03-02", "2027-03-02..2027-03-05", "today" or "tomorrow"
---@param open (string|string[])? "closed" or "10:00-23:00"; nil goes back to the script's hours
---@param options? marquee.SpecialOptions
---@return marquee.CalendarEdit?
---@return string? message
---@return ("conflict"|"not_saved")? code
function Hours:special(date, open, options)
  return use_calendar(self, "special", "set", date, open, options or {})
end

---Makes today a special day that closes later. If the hours have closed for the day, they open now.
---@param till string such as "22:00", or up to "06:00" for the coming night
---@param options? marquee.SpecialOptions
---@return marquee.CalendarEdit?
---@return string? message
---@return ("conflict"|"not_saved")? code
function Hours:stay_open(till, options)
  return use_calendar(self, "stay_open", "stay_open", till, options or {})
end

---Takes back the latest edit of the special days. Each further call takes back the one before.
---@param options? marquee.UndoOptions
---@return marquee.CalendarEdit?
---@return string? message
---@return ("conflict"|"not_saved")? code
function Hours:undo(options)
  return use_calendar(self, "undo", "undo", options or {})
end

---The hours of each day, and where they come from.
---@param date string a date or a range, as for `special`
---@return marquee.Day[]
function Hours:days(date)
  return (use_calendar(self, "days", "days", date))
end

---Ends these hours, and leaves the displays as they are.
function Hours:cancel()
  usage_error.method(self, Hours, "cancel")
  tables.remove(rules, self.rule)
  for _, device in ipairs(self.rule.devices) do
    tables.remove(reconcilers[device].desired_state.rules, self.rule)
    reconcilers[device]:invalidate()
  end
  self.task:cancel()
end

events.subscribe(function(event)
  if event.event == "store" and event.ok and next(store.encoded(hours.SPECIAL_BUCKET)) then
    require("marquee.automation.hours.special.record").restore_late()
  end
end)

diagnostics.add(function()
  return require("marquee.automation.hours.lint").find(rules)
end)

return hours
