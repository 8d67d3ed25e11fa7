-- Ranges of dates: "2027-08-02..2027-08-15", "Dec 24-26", "Apr-Oct", "easter - last sun of oct".
local civil = require("marquee.util.civil")
local dates = require("marquee.calendar.dates")
local feasts = require("marquee.calendar.feasts")
local ordinals = require("marquee.calendar.ordinals")
local words = require("marquee.calendar.words")

local LEAP_YEAR = 2000
---Its Easter, 9 April, is in the middle of the possible dates.
local TYPICAL_YEAR = 2023

---A day that comes once a year, but not always on the same date.
---@class marquee.YearlyDay
---@field words string
---@field in_year fun(year: integer): integer

local date_ranges = {}

---@param date marquee.Date
---@return integer day a yearly date is taken to be in a leap year
function date_ranges.number(date)
  return civil.day(date.year or LEAP_YEAR, date.month, date.day)
end

---@param from marquee.Date
---@param to marquee.Date with a year only if `from` has one
---@return marquee.DayRange
function date_ranges.between(from, to)
  local first, last = date_ranges.number(from), date_ranges.number(to)
  if from.year then
    return { kind = "dated", first = first, last = last, rank = (last - first) * 2 }
  end
  return { kind = "yearly", first = first, last = last, rank = (last - first) % 366 * 2 + 1 }
end

-- The month that was last asked for. Searches go day by day.
local month_first, month_last, month_shift = 0, -1, 0

---@param day integer
---@return integer day the same date in the year that yearly ranges use
function date_ranges.in_leap_year(day)
  if day < month_first or day > month_last then
    local year, month, number = civil.date(day)
    month_first = day - number + 1
    month_last = month_first + civil.month_length(month, year) - 1
    month_shift = civil.day(LEAP_YEAR, month, 1) - month_first
  end
  return day + month_shift
end

---@param scan marquee.Scanner
---@param date marquee.Date|marquee.YearlyDay
---@return marquee.YearlyDay
local function as_yearly_day(scan, date)
  if date.in_year then
    return date --[[@as marquee.YearlyDay]]
  elseif date.year then
    scan:fail("give the year at both ends of a range, or at neither")
  end
  return {
    words = words.date(date --[[@as marquee.Date]]),
    in_year = function(year)
      return civil.day(year, date.month, date.day)
    end,
  }
end

---A range with an end that moves. In a year in which its ends change places, it is empty.
---@param from marquee.YearlyDay
---@param to marquee.YearlyDay
---@return marquee.DayRange
local function moving_range(from, to)
  local length = to.in_year(TYPICAL_YEAR) - from.in_year(TYPICAL_YEAR)
  local range = { kind = "computed", rank = length % 365 * 2 + 1 }
  range.words = from == to and from.words or from.words .. " to " .. to.words
  function range.test(day)
    local year = civil.date(day)
    local started, not_ended = day >= from.in_year(year), day <= to.in_year(year)
    return started and not_ended or length < 0 and (started or not_ended)
  end
  return range
end

---One end of a range. A month alone stands for its first or its last day.
---@param scan marquee.Scanner
---@param is_last boolean
---@return table? # a date, a yearly day, or a range from `ordinals`
local function read_end(scan, is_last)
  local found = dates.read(scan) or feasts.read(scan) or scan:try(ordinals.read)
  local month = not found and dates.read_month(scan)
  if month then
    local year = tonumber(dates.read_year(scan) or "")
    local day = is_last and civil.month_length(month, year --[[@as integer?]]) or 1
    found = dates.check(scan, { year or false, month, day }) --[[@as table]]
    found.whole_month = true
  end
  return found
end

---"24-26 dec"
---@param scan marquee.Scanner
---@return marquee.Date[]?
local function read_days_then_month(scan)
  local first = dates.read_day_of_month(scan)
  local last = first and scan:range_separator() and dates.read_day_of_month(scan)
  local month = last and dates.read_month(scan)
  if not month or dates.read_day_of_month(scan) then
    return nil
  end
  local year = dates.read_year(scan) or false
  return { dates.check(scan, { year, month, first }), dates.check(scan, { year, month, last }) }
end

---"dec 24-26"
---@param scan marquee.Scanner
---@param from table
---@return marquee.Date?
local function read_last_day(scan, from)
  local day = from.day and not from.whole_month and dates.read_day_of_month(scan)
  if not day or scan:sees(dates.read_month) then
    return nil
  end
  from.year = from.year or tonumber(dates.read_year(scan) or "")
  dates.check(scan, { from.year or false, from.month, from.day })
  return dates.check(scan, { from.year or false, from.month, day })
end

---@param scan marquee.Scanner
---@return table? from
---@return table? to
---@return boolean? in_one_month the month was given only once
local function read_ends(scan)
  local both = scan:try(read_days_then_month)
  if both then
    return both[1], both[2], true
  end
  local start, in_one_month = scan.position, false
  local from = read_end(scan, false)
  local to = from
    and scan:try(function()
      local joined = scan:range_separator() or scan:take("/")
      local found = joined and read_end(scan, true)
      in_one_month = not found
      return found or joined and joined ~= "/" and read_last_day(scan, from) or nil
    end)
  if from and not to and from.whole_month then
    scan.position = start
    to = read_end(scan, true)
  end
  return from, to or from, in_one_month
end

---@param scan marquee.Scanner
---@return marquee.DayRange?
function date_ranges.read(scan)
  local from, to, in_one_month = read_ends(scan)
  if not (from and to) or from.test and from == to then
    return from
  elseif not ((from.day or from.in_year) and (to.day or to.in_year)) then
    scan:fail('each end of a range needs its month, as in "last sun of mar - last sun of oct"')
  elseif from.in_year or to.in_year then
    return moving_range(as_yearly_day(scan, from), as_yearly_day(scan, to))
  elseif (from.year == nil) ~= (to.year == nil) then
    scan:fail("give the year at both ends of a range, or at neither")
  elseif (from.year or in_one_month) and date_ranges.number(to) < date_ranges.number(from) then
    scan:fail("the range ends before it starts")
  end
  return date_ranges.between(from, to)
end

return date_ranges
