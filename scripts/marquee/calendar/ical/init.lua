-- Turns iCalendar text into the occurrences of a period. It takes long and changes the zone of the
-- process, so the engine calls it through calendar/feed/reader.lua.
local Zones = require("marquee.calendar.ical.zones")
local civil = require("marquee.util.civil")
local core = require("marquee.core.ical")
local document = require("marquee.calendar.ical.document")
local recurrence = require("marquee.calendar.ical.recurrence")
local series = require("marquee.calendar.ical.series")
local text = require("marquee.util.text")
local values = require("marquee.calendar.ical.values")

local DAY, first = civil.DAY, values.first

---@class marquee.IcalRequest
---@field from integer Unix seconds
---@field to integer
---@field timezone string the site's
---@field filter table<string, string[]>

---@class marquee.IcalResult
---For each day in UTC, by its number: the occurrences that touch it, a line for each. A line is
---"KIND FROM TO TITLE". The kind "u" has Unix times; "l" (floating) and "d" (all day) local ones.
---@field days table<string, string>
---@field count integer of occurrences
---@field skipped integer how many events could not be read
---@field first_skipped? string which was the first of them, and why
---@field copy string a calendar that gives the same occurrences, with any filter, from now on

local ical = {}

local TITLE_MAX = 100

---@class marquee.IcalSeries
---@field main? marquee.IcalComponent
---@field changes table<string, marquee.IcalComponent> by RECURRENCE-ID

---@param a marquee.IcalComponent?
---@param b marquee.IcalComponent
---@return marquee.IcalComponent
local function newer(a, b)
  local function version(component)
    return tonumber(first(component, "SEQUENCE")) or 0
  end
  return a and version(a) > version(b) and a or b
end

---@param source string one event
---@param day string as in "20270301"
---@return boolean
local function is_single_before(source, day)
  local finish = source:match("\nDTEND[^\n]*:(%d%d%d%d%d%d%d%d)")
  return finish ~= nil and finish < day and not source:find("\nR[RDE]") -- no RRULE, RDATE or ID
end

---Events that have the same UID and the same version are all kept: copying a file makes those.
---@param sources string[]
---@return marquee.IcalSeries[]
local function group(sources)
  local list, by_uid = {}, {}
  for _, source in ipairs(sources) do
    local component = values.parse(source)
    local uid, id = first(component, "UID") or component, first(component, "RECURRENCE-ID")
    local found = by_uid[uid]
    local is_copy = found
      and found.main
      and not id
      and first(found.main, "SEQUENCE") == first(component, "SEQUENCE")
    if not found or is_copy then
      found = { changes = found and found.changes or {} }
      list[#list + 1], by_uid[uid] = found, found
    end
    if id then
      found.changes[id] = newer(found.changes[id], component)
    else
      found.main = newer(found.main, component)
    end
  end
  return list
end

---@param request marquee.IcalRequest
---@param result marquee.IcalResult
---@param days table<integer, string[]>
---@return fun(from: integer, to: integer, event: marquee.IcalEvent)
local function collector(request, result, days)
  local size = 0
  return function(from, to, event)
    if to < request.from or from >= request.to then
      return
    end
    local kind = event.start.is_date and "d" or event.start.zone and "u" or "l"
    local title = text.one_line(event.title or "(no title)", TITLE_MAX)
    local line = ("%s %d %d %s\n"):format(kind, from, to, title)
    local first_day = math.max(from, request.from) // DAY
    local last_day = math.max(math.min(to - 1, request.to) // DAY, first_day)
    result.count, size = result.count + 1, size + last_day - first_day + 1
    recurrence.check_count(size)
    for day = first_day, last_day do
      days[day] = days[day] or {}
      table.insert(days[day], line)
    end
  end
end

---@param found marquee.IcalSeries
---@param context marquee.IcalContext
---@return string? problem
---@return boolean? is_fatal
local function expand_series(found, context)
  local changes = {}
  for i, id in ipairs(text.sorted_keys(found.changes)) do
    changes[i] = found.changes[id]
  end
  local ok, failure = pcall(series.expand, found.main, changes, context)
  if ok then
    return nil
  elseif type(failure) ~= "table" then
    error(failure, 0)
  end
  local title = text.one_line(first(found.main or changes[1], "SUMMARY") or "", TITLE_MAX)
  return ('event "%s": %s'):format(title, text.one_line(failure.problem, 200)), failure.is_fatal
end

---@param bytes string
---@param request marquee.IcalRequest
---@return marquee.IcalResult?
---@return string? problem
function ical.expand(bytes, request)
  local loaded, missing = core.load()
  if not loaded then
    return nil, missing
  end
  local parts, damage = document.split(bytes)
  if not parts then
    return nil, damage
  end
  local oldest, kept = values.format_time(request.from - DAY):sub(1, 8), {}
  for _, source in ipairs(parts.events) do
    kept[#kept + 1] = not is_single_before(source, oldest) and source or nil
  end
  local copy = document.join { events = kept, zones = parts.zones }
  local result, days, budget = { days = {}, count = 0, skipped = 0, copy = copy }, {}, { steps = 0 }
  local context = setmetatable({
    zones = Zones.new(parts.zones, request.to + 366 * DAY, budget),
    budget = budget,
    add = collector(request, result, days),
  }, { __index = request })
  for _, found in ipairs(group(kept)) do
    local problem, is_fatal = expand_series(found, context)
    if is_fatal then
      return nil, problem
    elseif problem then
      result.skipped, result.first_skipped = result.skipped + 1, result.first_skipped or problem
    end
  end
  for day, lines in pairs(days) do
    table.sort(lines)
    result.days[tostring(day)] = table.concat(lines)
  end
  return result
end

return ical
