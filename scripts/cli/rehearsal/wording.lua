-- Formats the counts, lists and times in the reports of `check` and `rehearse`.
local civil = require("marquee.util.civil")
local core = require("marquee.core.zone")
local site = require("marquee.calendar.site")
local text = require("marquee.util.text")
local words = require("marquee.calendar.words")
local zone = require("marquee.calendar.zone")

local wording = {}

local NAMES_MAX = 8

---"1 display", "no errors"
---@param number integer
---@param noun string
---@return string
function wording.count(number, noun)
  return number == 0 and "no " .. noun .. "s" or text.count(number, noun)
end

---@param errors integer
---@param warnings integer
---@return string
function wording.error_counts(errors, warnings)
  return wording.count(errors, "error") .. ", " .. wording.count(warnings, "warning")
end

---@param names string[]
---@return string
function wording.short_list(names)
  if #names <= NAMES_MAX then
    return table.concat(names, ", ")
  end
  return ("%s and %d more"):format(
    table.concat(names, ", ", 1, NAMES_MAX - 2),
    #names - NAMES_MAX + 2
  )
end

---@param logged string
---@return string message
---@return string? traceback
function wording.split_traceback(logged)
  local message, traceback = logged:match("^(.-)\n(stack traceback:.*)$")
  return message or logged, traceback
end

---Rounds down to a second, but allows for floating-point sums that are slightly too small.
---@param unix number
---@return integer
function wording.second(unix)
  return math.floor(unix + 0.0005)
end

---"Fri 2027-03-26 08:00"
---@param unix number
---@return string
function wording.date_time(unix)
  return site.format_time(wording.second(unix))
end

---"08:00:00"
---@param unix number
---@return string
function wording.clock(unix)
  return os.date("%H:%M:%S", wording.second(unix)) --[[@as string]]
end

---@param unix number
---@return integer day
function wording.day_of(unix)
  return zone.day(wording.second(unix))
end

---"Friday 2027-03-26"
---@param day integer
---@return string
function wording.day(day)
  return words.weekday(civil.weekday(day)) .. " " .. civil.format_day(day)
end

---"Fri 26 Mar"
---@param day integer
---@return string
function wording.short_day(day)
  return (os.date("!%a %e %b", day * civil.DAY):gsub("  ", " "))
end

---"UTC+01:00"
---@param unix number
---@return string
function wording.offset(unix)
  local offset = core.offset(wording.second(unix))
  local minutes = math.abs(offset) // 60
  return ("UTC%s%02d:%02d"):format(offset < 0 and "-" or "+", minutes // 60, minutes % 60)
end

---"52h 05m"
---@param seconds number
---@return string
function wording.hours(seconds)
  local minutes = math.floor(seconds / 60 + 0.5)
  return ("%dh %02dm"):format(minutes // 60, minutes % 60)
end

return wording
