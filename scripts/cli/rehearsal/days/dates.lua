-- Names a set of days in few words, such as "from 2027-04-01, Thursdays".
local calendar_words = require("marquee.calendar.words")
local changes = require("marquee.cli.rehearsal.days.changes")
local civil = require("marquee.util.civil")
local wording = require("marquee.cli.rehearsal.wording")

---The days that are compared.
---@class marquee.Period
---@field [integer] integer day numbers, in order
---@field is_part? boolean it is a part of a rehearsal, so a rule always says where it ends
---@field ends_early? boolean only a part of its last day was rehearsed

local dates = {}

local FOUND_PER_EXCEPTION = 3

---@param weekday integer
---@return string
local function plural(weekday)
  return calendar_words.weekday(weekday) .. "s"
end

---@param chosen table<integer, true>
---@return string # such as "Mondays to Fridays, Sundays"
function dates.weekdays(chosen)
  local parts, first = {}, nil
  for weekday = 1, 8 do
    if first and not chosen[weekday] then
      local last = weekday - 1
      local joint = last == first + 1 and ", " or " to "
      parts[#parts + 1] = plural(first) .. (last > first and joint .. plural(last) or "")
    end
    first = chosen[weekday] and (first or weekday) or nil
  end
  return (table.concat(parts, ", "):gsub("^Mondays to Sundays$", "all days"))
end

---@param day integer
---@return string
local function name(day)
  return (wording.day(day):gsub("^(...)%a*", "%1"))
end

---@param days integer[]
---@return string # days in a row are given as a range
function dates.list(days)
  local parts, first = {}, 1
  for index, day in ipairs(days) do
    if days[index + 1] ~= day + 1 then
      parts[#parts + 1] = name(days[first]) .. (index > first and " to " .. name(day) or "")
      first = index + 1
    end
  end
  return changes.list(parts, #days)
end

---Ways to sort days into classes that repeat. A rule has any weekdays, or one of the other classes.
---@type (fun(day: integer): integer|string)[]
local CLASSES = {
  civil.weekday,
  function(day)
    local place = (select(3, civil.date(day)) + 6) // 7
    return calendar_words.ordinal(place) .. " " .. plural(civil.weekday(day))
  end,
  function(day)
    return calendar_words.ordinal(select(3, civil.date(day))) .. " days of the month"
  end,
}

---@param found integer[]
---@param period marquee.Period
---@param is_neutral fun(index: integer): boolean
---@param class_of fun(day: integer): integer|string
---@return string?
local function find_rule(found, period, is_neutral, class_of)
  local classes, is_found, exceptions, count = {}, {}, {}, 0
  local last, has_end = found[#found], period.is_part
  for _, day in ipairs(found) do
    count = count + (classes[class_of(day)] and 0 or 1)
    classes[class_of(day)], is_found[day] = true, true
  end
  for index, day in ipairs(period) do
    local is_missing = day > found[1] and classes[class_of(day)] and not is_found[day]
    if is_missing and not (is_neutral(index) or index == #period and period.ends_early) then
      exceptions[#exceptions + 1], has_end = day < last and day or nil, has_end or day > last
    end
  end
  local repeats = class_of == civil.weekday and #found > count or count == 1 and #found > 2
  if repeats and #exceptions <= #found // FOUND_PER_EXCEPTION then
    return ("from %s%s, %s%s"):format(
      civil.format_day(found[1]),
      has_end and " to " .. civil.format_day(last) or "",
      class_of == civil.weekday and dates.weekdays(classes) or class_of(last),
      exceptions[1] and " (but not " .. dates.list(exceptions) .. ")" or ""
    )
  end
end

---@param found integer[] some days of the period
---@param period marquee.Period
---@param is_neutral fun(index: integer): boolean whether that day, as a holiday, breaks no rule
---@return string? # nil unless they are, nearly, all days of a weekly or monthly rule
function dates.rule(found, period, is_neutral)
  for _, class_of in ipairs(CLASSES) do
    local rule = find_rule(found, period, is_neutral, class_of)
    if rule then
      return rule
    end
  end
end

return dates
