-- Schedules: their declaration, and the single task that starts their runs in declaration order.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local diagnostics = require("marquee.runtime.diagnostics")
local job = require("marquee.automation.schedule.job")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local place = require("marquee.calendar.place")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local timetable = require("marquee.calendar.timetable")

local DEFAULT_LATE = 60
---The longest time, in seconds, that a run waits for its record to be written to disk.
local SYNC_TIMEOUT_S = 0.25
---The planner yields after this many schedules, so that it does not trigger the watchdog.
local SCHEDULES_PER_YIELD = 8
local OVERLAPS = { "skip", "allow", "queue", "replace" }

local read = option_parser.read

---What `mq.schedule` returns.
---@class marquee.Schedule
---@field name string
---@field where string? the file and line that declared it
---@field package state marquee.JobState
local Schedule = { __name = "schedule" }
Schedule.__index = Schedule

local schedule = {}

local declared = {} ---@type marquee.Schedule[]
local by_name = {} ---@type table<string, marquee.Schedule>
local wake = concurrent.signal()
local planner, release, is_check_only, time_changed, edited

---@param wanted boolean
local function keep_running(wanted)
  if wanted then
    release = release or task.hold()
  elseif release then
    release()
    release = nil
  end
end

---Stores the record of each run that is due, and then starts those runs.
local function start_due()
  local now, starts, must_sync, had_time_changed = clock.now(), {}, false, time_changed
  time_changed, edited = false, false
  for index, each in ipairs(schedule.all()) do
    if index % SCHEDULES_PER_YIELD == 0 then
      task.sleep_until(clock.monotonic())
    end
    local ok, due, written = pcall(each.state.advance, each.state, now, had_time_changed)
    if not ok then
      each.state.due = nil
      log.error("internal error in schedule %s: %s", each.name, due)
    elseif due then
      starts[#starts + 1], must_sync = { state = each.state, due = due }, must_sync or written
    end
  end
  if starts[1] then
    keep_running(true)
  end
  if must_sync then
    concurrent.within(SYNC_TIMEOUT_S, store.sync)
  end
  for _, start in ipairs(starts) do
    if not start.state.cancelled then
      local ok, problem = pcall(start.state.start, start.state, start.due)
      if not ok then
        log.error("schedule %s could not start: %s", text.quote(start.state.name), problem)
      end
    end
  end
end

local function plan()
  local _ <close> = concurrent.finally(function()
    for _, each in ipairs(declared) do
      each.state:save_exact()
    end
  end)
  while true do
    start_due()
    local earliest
    for _, each in ipairs(declared) do
      local due = each.state.due
      earliest = due and math.min(due, earliest or due) or earliest
    end
    if not (time_changed or edited) then
      keep_running(earliest ~= nil)
      wake:wait(earliest and math.max(earliest - clock.now(), 0))
    end
  end
end

local function replan()
  if is_check_only then
    return
  end
  edited = true
  keep_running(true)
  if not planner then
    site.on_change(function()
      time_changed = true
      replan()
    end)
    planner = task.start({ background = true, context = {} }, plan)
  end
  wake:notify()
end

---@type marquee.Reader
local function read_overlap(value)
  for _, choice in ipairs(OVERLAPS) do
    if text.fold(value) == choice then
      return choice
    end
  end
  return nil, text.unknown("value", value, OVERLAPS)
end

---@type marquee.Reader
local function read_during(value)
  local is_list = type(value) == "table" and not getmetatable(value) and value[1] ~= nil
  local list = {}
  for index, hours in ipairs(is_list and value or { value }) do
    local kind = getmetatable(hours)
    if not (type(kind) == "table" and kind.__name == "hours") then
      return nil, "expected what mq.hours returned, or a list of those, got " .. text.quote(hours)
    end
    list[index] = hours.rule
  end
  return list
end

local OPTIONS = {
  name = read.name,
  at = read.any,
  from = read.any,
  to = read.any,
  except = read.any,
  during = read_during,
  late = read.duration,
  overlap = read_overlap,
  unless = function(value)
    return require("marquee.automation.scene").read_list(value)
  end,
  run = read.fn,
}

---Names must be unique, because the last run is stored under the name.
---@param given string?
---@param fallback string
---@return string
local function choose_name(given, fallback)
  local other = by_name[given]
  if other and other.state.progress and not other:next() then
    other:cancel()
  elseif other then
    local problem = "mq.schedule: there is already one named %s (%s): rename it, or cancel that one"
    usage_error.raise(problem, text.quote(given), other.where or "declared earlier")
  end
  local name, number = given or fallback, 1
  while by_name[name] do
    number = number + 1
    name = ("%s #%d"):format(fallback, number)
  end
  return name
end

---Implements `mq.schedule`.
---@param given any
---@return marquee.Schedule
function schedule.declare(given)
  local options = option_parser.check("mq.schedule", given, OPTIONS, { "at", "run" })
  local times = usage_error.check("mq.schedule", timetable.parse(options))
  if place.is_configured and times:problem() then
    usage_error.raise("mq.schedule: %s", times:problem())
  end
  local name, where = choose_name(options.name, times:describe()), usage_error.where()
  diagnostics.warn("schedule " .. text.quote(name), times:text_warnings())
  local self = setmetatable({ name = name, where = where }, Schedule)
  self.state = job.new {
    name = name,
    where = where,
    timetable = times,
    definition = json.encode {
      times:describe(),
      options.from or "",
      options.to or "",
      times.limits:written_exceptions(),
    } .. (options.during and " during " .. options.during[1].name or ""),
    late = options.late or DEFAULT_LATE,
    overlap = options.overlap or "skip",
    unless = options.unless,
    run = options.run,
  }
  declared[#declared + 1], by_name[name] = self, self
  replan()
  return self
end

---The schedules that have not been cancelled, in declaration order.
---@return marquee.Schedule[]
function schedule.all()
  return tables.copy(declared)
end

---After this call, schedules are only declared: they do not run, log or keep the program running.
function schedule.check_only()
  is_check_only = true
end

---@param self marquee.Schedule
---@param most? integer
---@return marquee.Explanation[] # its rules in plain words
function schedule.explain(self, most)
  local list = self.state.timetable:explain(most)
  for _, scene in ipairs(self.state.unless or {}) do
    local meaning = ("Not while the scene %s is active"):format(text.quote(scene.name))
    list[#list + 1] = { text = "unless", meaning = meaning }
  end
  return list
end

---The time of its next run, in Unix seconds; nil if there is none.
---@return integer?
function Schedule:next()
  usage_error.method(self, Schedule, "next")
  return self.state:next(clock.now())
end

---@param self marquee.Schedule
---@param earliest number
---@param latest number
---@param count integer at most this many
---@return integer[] # the times of its future runs from `earliest` to `latest`
function schedule.firings(self, earliest, latest, count)
  local list, due = {}, self:next()
  if due and due < earliest then
    due = self.state:next(math.ceil(earliest) - 1)
  end
  while due and due <= latest and #list < count do
    list[#list + 1], due = due, self.state:next(due)
  end
  return list
end

---@param self marquee.Schedule
---@param rule marquee.Rule
---@return boolean # whether these hours are in its `during`
function schedule.is_during(self, rule)
  for _, hours in ipairs(self.state.timetable.during) do
    if hours.windows == rule.windows then
      return true
    end
  end
  return false
end

---The times of its next runs, in Unix seconds.
---@param count? integer at most this many; 10 by default
---@param latest? number none after this time
---@return integer[]
function Schedule:upcoming(count, latest)
  usage_error.method(self, Schedule, "upcoming")
  count = usage_error.check("upcoming", read.integer(0, 100000)(count or 10))
  latest = usage_error.check("upcoming", read.number(latest or math.huge))
  return schedule.firings(self, -math.huge, latest, count)
end

---Why it cannot run at all: it uses sunrise or sunset, and the site has no position.
---@return string?
function Schedule:problem()
  usage_error.method(self, Schedule, "problem")
  return self.state.timetable:problem()
end

---Warnings about the coming year, such as a time that daylight saving skips.
---@return string[]
function Schedule:warnings()
  usage_error.method(self, Schedule, "warnings")
  local warnings = self.state.timetable:warnings(clock.now())
  if not self:next() and (self:problem() or not self.state.timetable:has_sources()) then
    table.insert(warnings, self:problem() or job.NEVER)
  end
  return warnings
end

---Ends the schedule. A run that has already started continues.
function Schedule:cancel()
  usage_error.method(self, Schedule, "cancel")
  if tables.remove(declared, self) then
    self.state.cancelled, by_name[self.name] = true, nil
    self.state:save_exact()
    replan()
  end
end

return schedule
