-- Edits to the calendar of one set of hours: special days, "stay open until", and undo. Lua, HTTP
-- and MQTT all call these functions. A failure is `nil, message, code`, and changes nothing.
local actor = require("marquee.runtime.actor")
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local extension = require("marquee.automation.hours.special.extension")
local hours = require("marquee.automation.hours")
local json = require("marquee.core.json")
local option_parser = require("marquee.runtime.options")
local record = require("marquee.automation.hours.special.record")
local request = require("marquee.automation.hours.special.request")
local site = require("marquee.calendar.site")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local view = require("marquee.automation.hours.special.view")
local zone = require("marquee.calendar.zone")

---@class marquee.SpecialOptions
---@field note? string Why; shown on the page, in `why` and in the history.
---@field preview? boolean Only say what would change.
---@field revision? integer The revision that you saw. If one of these days was edited since, the
---call fails with `conflict`.

---@class marquee.UndoOptions
---@field edit? integer The revision that the edit made; by default the latest that can be undone.
---@field preview? boolean Only say what would change.

---What an edit of the calendar did, or would do.
---@class marquee.CalendarEdit
---@field hours string The name of the hours.
---@field saved boolean False for a preview, and if nothing had to change.
---@field revision integer The number of edits that these hours have had.
---@field message string A summary in one line.
---@field changes marquee.DayChange[]
---@field schedules string[] Those that run only `during` these hours, and so change with them.
---@field warnings string[] Such as a time that can be read in two ways.

---@class marquee.EditDraft
---@field range { first: integer, last: integer }
---@field days table<string, marquee.StoredDay> all the days, as they will be
---@field action string what it does, in words
---@field warnings? string[]
---@field undoes? marquee.StoredEdit

local special = {}

local DAYS_MAX, EDITS_MAX = 1000, 50

---@param name string
---@return marquee.Rule?
---@return string? problem
---@return string[]? choices
function special.find(name)
  local names = json.list()
  for index, rule in ipairs(hours.all()) do
    if rule.name == name then
      return rule
    end
    names[index] = rule.name
  end
  return nil, text.unknown("hours", name, names), names
end

---The latest edit after `revision` that touched one of the dates, as a problem.
---@param stored marquee.SpecialRecord
---@param range { first: integer, last: integer }
---@param revision integer
---@param skips_undone? boolean
---@return string?
local function find_conflict(stored, range, revision, skips_undone)
  local from, to = request.format(range)
  if revision > stored.revision or revision < stored.revision - #stored.edits then
    local problem = "the calendar is at revision %d, not %d; look at it again"
    return problem:format(stored.revision, revision)
  end
  for index = #stored.edits, #stored.edits - (stored.revision - revision) + 1, -1 do
    local edit = stored.edits[index]
    if edit.from <= to and edit.to >= from and not (skips_undone and edit.undone) then
      local problem = "these days were edited meanwhile, on %s: %s"
      return problem:format(site.format_time(edit.time // 60 * 60), edit.message)
    end
  end
end

---@param days table<string, marquee.StoredDay>
---@return string[] # in no order
local function dates_of(days)
  local dates = {}
  for date in pairs(days) do
    dates[#dates + 1] = date
  end
  return dates
end

---Drops the oldest days that have passed, as far as the limit requires.
---@param days table<string, marquee.StoredDay>
---@return boolean fits
local function make_room(days)
  local dates = dates_of(days)
  if #dates > DAYS_MAX then
    table.sort(dates)
  end
  local yesterday = civil.format_day(zone.day(clock.now()) - 1) -- its night may not be over
  for index = 1, #dates - DAYS_MAX do
    if dates[index] >= yesterday then
      return false
    end
    days[dates[index]] = nil
  end
  return true
end

---The list of edits with one more. The earlier values that it keeps for undo are limited too.
---@param edits marquee.StoredEdit[]
---@param added marquee.StoredEdit
---@param undoes? marquee.StoredEdit
---@return marquee.StoredEdit[]
local function add_edit(edits, added, undoes)
  local all, kept, room = tables.append(tables.copy(edits), { added }), {}, DAYS_MAX
  for index = #all, math.max(#all - EDITS_MAX + 1, 1), -1 do
    local edit = tables.copy(all[index])
    room = room - #dates_of(edit.before or {})
    edit.undone = edit.undone or all[index] == undoes or nil
    edit.before = room >= 0 and not edit.undone and edit.before or nil
    table.insert(kept, 1, edit)
  end
  return kept
end

---@param rule marquee.Rule
---@param draft marquee.EditDraft
---@param result marquee.CalendarEdit
---@return marquee.CalendarEdit?, string?, string?
local function save(rule, draft, result)
  local old, from, to = record.of(rule), request.format(draft.range)
  local edit = { revision = old.revision + 1, from = from, to = to, message = result.message }
  edit.by, edit.time, edit.before, edit.undone =
    actor.current(), clock.now(), {}, draft.undoes and true
  for day = draft.range.first, draft.range.last do
    edit.before[civil.format_day(day)] = old.days[civil.format_day(day)]
  end
  local edits = add_edit(old.edits, edit, draft.undoes)
  local ok, problem =
    record.save(rule, { revision = edit.revision, days = draft.days, edits = edits })
  if not ok then
    return nil, "the calendar was not changed: " .. problem, "not_saved"
  end
  events.log("info", {
    event = "special_day",
    hours = rule.name,
    from = from,
    to = to,
    revision = edit.revision,
    by = edit.by,
    message = edit.message,
  })
  result.saved, result.revision = true, edit.revision
  return result
end

---@param rule marquee.Rule
---@param draft marquee.EditDraft
---@param is_preview? boolean
---@return marquee.CalendarEdit?, string?, string?
local function finish(rule, draft, is_preview)
  local from, to = request.format(draft.range)
  local dates = from == to and from or from .. ".." .. to
  local result = { hours = rule.name, saved = false, revision = record.of(rule).revision }
  result.changes = view.changes(rule, draft.range, draft.days)
  result.schedules = view.schedules(rule)
  result.warnings = json.list(draft.warnings or {})
  if draft.range.last < zone.day(clock.now()) then
    table.insert(result.warnings, dates .. " is in the past")
  end
  if not (result.changes[1] or draft.undoes) then
    result.message = ("%s: %s needs no change"):format(rule.name, dates)
    return result
  elseif not make_room(draft.days) then
    local problem = "%s would have over %d special days ahead; put long periods in the script"
    return nil, problem:format(rule.name, DAYS_MAX), "invalid"
  end
  result.message = ("%s: %s %s %s"):format(
    rule.name,
    dates,
    draft.action,
    actor.describe(actor.current())
  )
  if is_preview then
    return result
  end
  return save(rule, draft, result)
end

---@param rule marquee.Rule
---@param draft marquee.EditDraft with only its range and warnings
---@param windows (string|string[])? nil removes the special days
---@param options marquee.SpecialOptions
---@return marquee.CalendarEdit?, string?, string?
local function set_days(rule, draft, windows, options)
  local stored, note = record.of(rule), options.note ~= "" and options.note or nil
  local conflict = options.revision and find_conflict(stored, draft.range, options.revision)
  if conflict then
    return nil, conflict, "conflict"
  end
  local words, new = windows and record.in_words(windows), nil
  if windows then
    windows = type(windows) == "table" and tables.copy(windows) or windows
    new = { windows = windows, note = note, by = actor.current(), time = clock.now() }
  end
  draft.days = tables.copy(stored.days)
  for day = draft.range.first, draft.range.last do
    local date = civil.format_day(day)
    local old = stored.days[date]
    local is_same = old and record.in_words(old.windows) == words and old.note == note
    draft.days[date] = is_same and old or new
  end
  draft.action = (words and "set to " .. words or "set back to normal")
    .. (note and (' ("%s")'):format(note) or "")
  return finish(rule, draft, options.preview)
end

---Stores or removes special days.
---@param rule marquee.Rule
---@param dates any
---@param windows any nil removes them
---@param given any `marquee.SpecialOptions`
---@return marquee.CalendarEdit?, string?, string?
function special.set(rule, dates, windows, given)
  local range, warnings
  local options, problem = option_parser.parse(given, request.OPTIONS)
  if options then
    range, problem = request.dates(dates)
  end
  if range and windows ~= nil then
    warnings, problem = request.windows(windows)
  end
  if problem then
    return nil, problem, "invalid"
  end
  return record.in_turn(function()
    return set_days(rule, { range = range, warnings = warnings }, windows, options)
  end)
end

---Makes today a special day that is open until a time. It keeps the day's note, unless given one.
---@param rule marquee.Rule
---@param till any
---@param given any `marquee.SpecialOptions`
---@return marquee.CalendarEdit?, string?, string?
function special.stay_open(rule, till, given)
  local options, problem = option_parser.parse(given, request.OPTIONS)
  if not options then
    return nil, problem, "invalid"
  end
  return record.in_turn(function()
    local draft, days = { range = request.dates("today") }, record.of(rule).days
    local windows, cause = extension.windows(rule, till)
    if windows == nil then
      return nil, cause, "invalid"
    elseif not windows then
      draft.days = days
      return finish(rule, draft)
    end
    options.note = options.note or (days[request.format(draft.range)] or {}).note
    return set_days(rule, draft, windows, options)
  end)
end

---@param rule marquee.Rule
---@param options marquee.UndoOptions
---@return marquee.CalendarEdit?, string?, string?
local function undo(rule, options)
  local stored, chosen = record.of(rule), nil
  for _, edit in ipairs(stored.edits) do
    chosen = edit.before and (options.edit or edit.revision) == edit.revision and edit or chosen
  end
  if not chosen then
    local problem = options.edit and "edit %d is undone already, or too old, or unknown"
    return nil, problem and problem:format(options.edit) or "there is nothing to undo", "conflict"
  end
  local range = assert(request.dates(chosen.from .. ".." .. chosen.to))
  local conflict = find_conflict(stored, range, chosen.revision, true)
  if conflict then
    return nil, conflict .. "; undo that first", "conflict"
  end
  local days = tables.copy(stored.days)
  for day = range.first, range.last do
    days[civil.format_day(day)] = chosen.before[civil.format_day(day)]
  end
  local action = ("put back (undo of edit %d)"):format(chosen.revision)
  return finish(
    rule,
    { range = range, days = days, action = action, undoes = chosen },
    options.preview
  )
end

---Gives the days of an edit the values that they had before it.
---@param rule marquee.Rule
---@param given any `marquee.UndoOptions`
---@return marquee.CalendarEdit?, string?, string?
function special.undo(rule, given)
  local options, problem = option_parser.parse(given, request.UNDO_OPTIONS)
  if not options then
    return nil, problem, "invalid"
  end
  return record.in_turn(function()
    return undo(rule, options)
  end)
end

---@param rule marquee.Rule
---@param dates any
---@param pause? fun() called before each day; it may wait
---@return marquee.Day[]?, string?, string?
function special.days(rule, dates, pause)
  local range, problem = request.dates(dates)
  if not range then
    return nil, problem, "invalid"
  end
  local days = json.list()
  for day = range.first, range.last do
    local _ = pause and pause()
    days[#days + 1] = view.day(rule, day)
  end
  return days
end

return special
