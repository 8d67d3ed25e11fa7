-- Implements mq.calendar: an iCalendar file or feed, as a source of events for hours and schedules.
local Feed = require("marquee.calendar.feed.state")
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local diagnostics = require("marquee.runtime.diagnostics")
local log = require("marquee.runtime.log")
local occurrences = require("marquee.calendar.feed.occurrences")
local option_parser = require("marquee.runtime.options")
local options = require("marquee.calendar.feed.options")
local problems = require("marquee.runtime.problems")
local script = require("marquee.runtime.script")
local simulated = require("marquee.runtime.simulated")
local site = require("marquee.calendar.site")
local sources = require("marquee.calendar.sources")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local usage_error = require("marquee.runtime.usage_error")

local DAY = civil.DAY

---One occurrence of an event.
---@class marquee.CalendarEvent
---@field title string
---@field from integer Its start, in Unix seconds.
---@field to integer The first moment that is no longer in it.
---@field all_day boolean

---@class marquee.CalendarStatus
---@field name string
---@field source string The file, or the server without the rest of the address.
---@field ok boolean It has no fault; a failure becomes one after `fault_after`.
---@field problem? string The fault, or else why the last read failed.
---@field read_at? string When it was last read well, in ISO 8601.
---@field occurrences integer How many pass the filter, from two months ago to two years ahead.

---Events from a file or a feed, for `when`, `except` and `at`.
---@class marquee.Calendar
---@field name string
---@field package state marquee.Feed
local Calendar = { __name = "calendar" }
Calendar.__index = Calendar

local feeds = {}

local LISTED_S = 7 * DAY

local declared, names = {}, {} ---@type marquee.Feed[], table<string, true>
local wait_left = 5 -- seconds, for all the addresses that have no stored copy

---The occurrences that overlap a period, in the order of their starts.
---@param from? number Unix seconds; now by default.
---@param to? number A week after `from` by default.
---@return marquee.CalendarEvent[]
function Calendar:events(from, to)
  usage_error.method(self, Calendar, "events")
  local now, read = clock.now(), option_parser.read.number
  from = usage_error.check("events: from", read(from or now))
  to = usage_error.check("events: to", read(to or from + LISTED_S))
  local least, most = now - 2 * Feed.DAYS_BACK * DAY, now + 2 * Feed.DAYS_AHEAD * DAY
  from, to = math.min(most, math.max(least, from)), math.max(least, math.min(most, to))
  return occurrences.between(self.state.days, math.floor(from), math.ceil(to))
end

---Reads the source now, and waits for that. After a failure, the last good copy stays in use.
---@return true?
---@return string? problem
function Calendar:refresh()
  usage_error.method(self, Calendar, "refresh")
  local state = self.state
  state:read_soon()
  if state.failure then
    return nil, ("%s: %s"):format(state.label, state.failure)
  end
  return true
end

---@param state marquee.Feed
---@return marquee.CalendarStatus
local function describe(state)
  local fault = problems.get(state.label)
  return {
    name = state.settings.name,
    source = state.settings.shown,
    ok = not fault,
    problem = fault or state.failure,
    read_at = state.expanded and state.times.read_at and log.timestamp(state.times.read_at),
    occurrences = state.count,
  }
end

---When it was read, and what is wrong with it.
---@return marquee.CalendarStatus
function Calendar:status()
  usage_error.method(self, Calendar, "status")
  return describe(self.state)
end

---Hours must not act on an empty calendar, so this waits until the events are known. That does not
---count as the script's first wait: what it has declared so far must not act without the rest.
---@param state marquee.Feed
local function load(state)
  local _ <close> = script.is_declaring and task.alone()
  if state.settings.request and not state:is_simulated() then
    state:expand_copy()
    if not state.expanded and wait_left > 0 then
      local began = clock.monotonic()
      state:try_once(wait_left)
      wait_left = math.floor(wait_left - (clock.monotonic() - began) + 0.5)
    end
  else
    state:read()
    if state.failure and not state.expanded and not state:is_cut_off() then
      usage_error.raise("%s: %s", state.label, state.failure)
    end
  end
end

---@param state marquee.Feed
local function report_simulation(state)
  local settings = state.settings
  local outcome = settings.path and "its canned_file is used"
    or state.expanded and "its stored copy is used"
    or "it has no events here; give canned_file, or rehearse with --live-edits"
  local message = ("%s is not read from %s: %s"):format(state.label, settings.shown, outcome)
  simulated.report { event = "calendar", name = settings.name, message = message }
end

---@param state marquee.Feed
local function add_diagnostics(state)
  local where = usage_error.where()
  diagnostics.add(function()
    local cause = next(state.settings.filter) and "that passes its filter " or ""
    local warning = state.left_out
      or state.expanded
        and state.count == 0
        and ("it has no event %sin the next two years"):format(cause)
    return { warning and { where = where, message = state.label .. ": " .. warning } or nil }
  end)
end

---@param given marquee.CalendarOptions
---@return marquee.Calendar
function feeds.declare(given)
  local settings = options.read(given)
  if names[settings.name] then
    usage_error.raise("mq.calendar: the name %s is already taken", text.quote(settings.name))
  end
  local state = Feed.new(settings)
  load(state)
  state:start()
  declared[#declared + 1], names[settings.name] = state, true
  if state:is_simulated() then
    report_simulation(state)
  end
  add_diagnostics(state)
  local self = setmetatable({ name = settings.name, state = state }, Calendar)
  sources.register(self, {
    name = settings.name,
    between = function(from, to)
      if not state.is_used then
        state.is_used = true
        task.hold() -- a schedule with nothing ahead must wait for new events
      end
      return occurrences.between(state.days, from, to)
    end,
    horizon = function()
      return state.horizon
    end,
  })
  return self
end

---@return marquee.CalendarStatus[] # in the order of declaration
function feeds.statuses()
  local list = {}
  for i, state in ipairs(declared) do
    list[i] = describe(state)
  end
  return list
end

---For `check --from`, which sets the clock after it has ended all tasks. It may wait.
function feeds.follow_clock()
  for _, state in ipairs(declared) do
    state:expand_copy()
  end
  site.dates_changed()
end

return feeds
