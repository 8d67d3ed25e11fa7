-- Collects what a loaded script has declared, with its errors and warnings, as plain data.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local diagnostics = require("marquee.runtime.diagnostics")
local hours = require("marquee.automation.hours")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local names_lint = require("marquee.cli.check.names")
local mock = require("marquee.device.connection.mock")
local place = require("marquee.calendar.place")
local power = require("marquee.device.power")
local reconcilers = require("marquee.automation.hours.reconcilers")
local registry = require("marquee.device.registry")
local sandbox = require("marquee.cli.sandbox")
local schedule = require("marquee.automation.schedule")
local site = require("marquee.calendar.site")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

---@class marquee.Finding
---@field where? string
---@field message string
---@field traceback? string

---What `marquee check --json` prints. Times are in ISO 8601.
---@class marquee.CheckSummary
---@field script string
---@field ok boolean
---@field loaded boolean
---@field time string
---@field timezone string
---@field latitude? number
---@field longitude? number
---@field displays marquee.SimDisplay[] each with its name, kind, protocol, address and id
---@field groups { name: string, displays: string[] }[]
---@field connections { name: string, address: string }[]
---@field shows { name: string, chases: string?, offset: string? }[]
---@field timecodes { name: string, source: string }[]
---@field scenes marquee.SceneStatus[]
---@field calendars marquee.CalendarStatus[]
---@field hours { name: string, displays: string[], open: boolean, next: table[], rules: table[] }[]
---@field schedules { name: string, next: string[], rules: marquee.Explanation[] }[]
---@field effects marquee.Finding[]
---@field warnings marquee.Finding[]
---@field errors marquee.Finding[]

local summary = {}

local NEXT_RUNS = 3
local NEXT_CHANGES = 4
local TRIALS_MAX, TRIAL_S = 50, 60

---@generic T
---@param items T[]
---@param describe fun(item: T): any
---@return any[]
local function map_list(items, describe)
  local list = json.list()
  for index, item in ipairs(items) do
    list[index] = describe(item)
  end
  return list
end

---@param devices marquee.Device[]
---@return string[]
local function names(devices)
  return map_list(devices, function(device)
    return device.name
  end)
end

---@param device marquee.Device
---@return table
local function describe_display(device)
  return {
    name = device.name,
    kind = device.settings.kind,
    protocol = device.protocol.name,
    address = device:line(),
    id = device.settings.id,
    where = device.where,
  }
end

---@param group marquee.GroupState
---@return table
local function describe_group(group)
  return { name = group.name, displays = names(group.devices), where = group.where }
end

---@param rule marquee.Rule
---@return table
local function describe_hours(rule)
  local described = { name = rule.name, displays = names(rule.devices), where = rule.where }
  local open, _, till = rule.windows:at(clock.now())
  described.open, described.next, described.rules = open, json.list(), rule.windows:explain()
  while till and #described.next < NEXT_CHANGES do
    local opens, _, later, reason = rule.windows:at(till)
    table.insert(described.next, { time = log.timestamp(till), open = opens, reason = reason })
    till = later
  end
  return described
end

---@param job marquee.Schedule
---@return table
local function describe_schedule(job)
  sandbox.yield_to_loop()
  return {
    name = job.name,
    where = job.where,
    next = map_list(job:upcoming(NEXT_RUNS), log.timestamp),
    rules = schedule.explain(job),
  }
end

---@param observed marquee.CheckObservations
---@param report fun(diagnostic: marquee.Diagnostic)
local function check_displays(observed, report)
  local first_user = {}
  for _, device in ipairs(registry.devices) do
    local line, id = device:line(), device.settings.id
    local line_and_id = ("%s %s"):format(line, id)
    if first_user[line_and_id] and id ~= "all" then
      local message = "%s and %s both have ID %s on %s, so each gets the other's commands; "
        .. "give each display the id that is set in its menu"
      report {
        where = device.where,
        message = message:format(first_user[line_and_id], device.name, id, line),
      }
    end
    first_user[line_and_id] = first_user[line_and_id] or device.name
    -- If hours switch the display off, the check of the hours already gives this warning.
    local desired = reconcilers[device] and reconcilers[device].desired_state:at(clock.now()).power
    if observed.switched_off[device] and not (desired and desired.source == "hours") then
      local message = "%s is switched off over the LAN with no way to wake it, if it leaves the "
        .. "network in standby; %s"
      report {
        where = device.where,
        message = message:format(device.name, power.wake_advice(device)),
      }
    end
  end
end

---@param report fun(diagnostic: marquee.Diagnostic)
local function check_schedules(report)
  for _, job in ipairs(schedule.all()) do
    sandbox.yield_to_loop()
    for _, warning in ipairs(job:warnings()) do
      local message = ("schedule %s: %s"):format(text.quote(job.name), warning)
      report { where = job.where, message = message, fatal = warning == job:problem() }
    end
  end
end

---@param logged string
---@return marquee.Finding
local function from_log(logged)
  local message, traceback = wording.split_traceback(logged)
  local where, rest = message:match("^([^:\n]+:%d+): (.*)$")
  return { where = where, message = rest or message, traceback = traceback }
end

---Runs the start of each schedule's function, for the notes that its calls leave. It runs at the
---wrong time, so its errors are ignored, except for a name that is unknown at any time. This can
---change what is declared, so it comes last.
---@param report fun(diagnostic: marquee.Diagnostic)
local function try_schedules(report)
  local tried, count = {}, 0
  for _, job in ipairs(tables.copy(schedule.all())) do
    local run, runaway = job.state.run, false
    if not tried[run] and count < TRIALS_MAX then
      tried[run], count = true, count + 1
      local trial = task.start({
        on_error = function(message)
          if message:find('unknown %a+ "') then
            report(from_log(message))
          end
          runaway = message:find("^stopped ") or message:find("^not enough memory")
        end,
      }, run)
      concurrent.within(TRIAL_S, trial.wait, trial)
      sandbox.cancel_tasks()
    end
    if runaway then
      return
    end
  end
end

---Adds the errors, warnings and effects.
---@param found marquee.CheckSummary
---@param observed marquee.CheckObservations
local function add_findings(found, observed)
  local added = {}
  local function add(kind, finding)
    local key = ("%s %s %s"):format(kind, finding.where, finding.message)
    if not added[key] then
      added[key] = true
      table.insert(found[kind], finding)
    end
  end
  local function report(diagnostic)
    add(
      diagnostic.fatal and "errors" or "warnings",
      { where = diagnostic.where, message = diagnostic.message }
    )
  end
  for _, kind in ipairs { "errors", "warnings" } do
    for _, logged in ipairs(observed[kind]) do
      add(kind, from_log(logged))
    end
  end
  for _, effect in ipairs(observed.effects) do
    add("effects", { where = effect.where, message = effect.message })
  end
  for _, diagnostic in ipairs(names_lint.find(not observed.load_failed)) do
    report(diagnostic)
  end
  if not observed.load_failed then
    check_displays(observed, report)
    check_schedules(report)
    for _, diagnostic in ipairs(diagnostics.list()) do
      report(diagnostic)
    end
    try_schedules(report)
    for _, diagnostic in ipairs(diagnostics.notes) do
      report(diagnostic)
    end
  end
end

---@param path string
---@param observed marquee.CheckObservations
---@return marquee.CheckSummary
function summary.build(path, observed)
  local found = {
    script = path,
    loaded = not observed.load_failed,
    time = log.timestamp(clock.now()),
    timezone = site.timezone(),
    latitude = place.latitude,
    longitude = place.longitude,
    displays = map_list(registry.devices, describe_display),
    groups = map_list(registry.group_states, describe_group),
    connections = map_list(text.sorted_keys(mock.declared), function(name)
      return { name = name, address = mock.declared[name] }
    end),
    shows = map_list(text.sorted_keys(registry.shows), function(name)
      local chase = registry.shows[name]:status().chase or { timecode = {} }
      return { name = name, chases = chase.timecode.name, offset = chase.offset }
    end),
    timecodes = map_list(text.sorted_keys(registry.timecodes), function(name)
      return { name = name, source = registry.timecodes[name].source }
    end),
    scenes = require("marquee.service.status").scenes(),
    calendars = require("marquee.service.status").calendars(),
    hours = map_list(hours.all(), describe_hours),
    schedules = map_list(schedule.all(), describe_schedule),
    effects = json.list(),
    warnings = json.list(),
    errors = json.list(),
  }
  add_findings(found, observed)
  found.ok = found.errors[1] == nil
  return found
end

return summary
