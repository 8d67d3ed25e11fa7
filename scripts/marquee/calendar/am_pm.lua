-- Decides whether the times of one rule are am or pm, as a reader would: "1:00 - 5:00 PM" starts at
-- 13:00, and "9am-5:30" ends at 17:30. Where a reader could doubt, it warns with both readings.
local civil = require("marquee.util.civil")
local words = require("marquee.calendar.words")

local DAY, HOUR = civil.DAY, 3600
local HALF = 12 * HOUR
---Venues seldom start before the first of these hours, and seldom go on until the second.
local MORNING_FROM, NIGHT_UNTIL = 7 * HOUR, 5 * HOUR

local am_pm = {}

---@param time marquee.TimeOfDay?
---@return boolean # it could be in either half of the day
local function is_open(time)
  return time ~= nil and (time.form == "hour" or time.form == "short" or time.form == "long")
end

---@param time marquee.TimeOfDay?
---@return boolean # its half is known, and tells something about its neighbours
local function is_marked(time)
  return time ~= nil and (time.form == "marked" or time.form == "inferred")
end

---@param time marquee.TimeOfDay
---@param seconds integer
---@param doubtful? boolean the time as it is written is a likely reading too
local function decide(time, seconds, doubtful)
  if doubtful and time.form ~= "hour" and seconds ~= time.seconds then
    time.other = time.seconds
  end
  time.seconds, time.form = seconds, "inferred"
end

---Gives a time the first of its two readings that follows `earlier`.
---@param time marquee.TimeOfDay
---@param earlier marquee.TimeOfDay
local function follow(time, earlier)
  -- A window may open when the one before it closes.
  local start = earlier.seconds + (time.edge == "opens" and 0 or 1)
  local seconds = (start + (time.seconds - start) % HALF) % DAY
  if time.edge == "closes" then
    decide(time, seconds, time.seconds < NIGHT_UNTIL and earlier.seconds % HALF >= 10 * HOUR)
  elseif
    seconds < earlier.seconds and time.form ~= "hour" or earlier.named and time.form == "long"
  then
    decide(time, time.seconds) -- a list that is not in order
  else
    decide(time, seconds, time.seconds >= MORNING_FROM and earlier.seconds > time.seconds)
  end
end

---Gives a time the last of its two readings that comes before `later`.
---@param time marquee.TimeOfDay
---@param later marquee.TimeOfDay
---@param is_first boolean no time comes before it
local function precede(time, later, is_first)
  local limit = later.seconds - (time.edge == "closes" and 0 or 1)
  local seconds = (limit - (limit - time.seconds) % HALF) % DAY
  if time.form == "long" and seconds > later.seconds then
    -- "10:00-2am" is correct 24-hour time as it stands.
    time.other, time.form = time.edge and seconds ~= time.seconds and seconds or nil, "inferred"
  elseif
    seconds < HOUR and later.seconds >= HALF
    or not time.edge and time.form == "short" and seconds > later.seconds
  then
    decide(time, time.seconds) -- a list that is not in order
  else
    decide(time, seconds, is_first and time.seconds >= MORNING_FROM)
  end
end

---@param times marquee.TimeOfDay[]
---@param index integer
---@return marquee.TimeOfDay? # the other edge of the same window
local function partner(times, index)
  local edge = times[index].edge
  return edge and times[index + (edge == "opens" and 1 or -1)]
end

---Whether a window is written in 24-hour time, so that other windows say nothing about it.
---@param time marquee.TimeOfDay
---@param other marquee.TimeOfDay?
---@return boolean
local function is_24_hour(time, other)
  return other ~= nil
    and not other.sun
    and (other.form == "plain" or other.form == "long" and time.form == "long")
end

---@param times marquee.TimeOfDay[]
local function infer(times)
  for index, time in ipairs(times) do
    local other = partner(times, index)
    if other and time.form == "plain" and time.seconds < HALF and other.form == "marked" then
      -- "01:00 - 05:00 PM": a writer who pads the pm time pads them all.
      time.form = other.padded and "short" or time.form
    end
    if other and is_open(time) and time.edge == "opens" then
      if is_marked(other) or time.form == "hour" and other.named then
        precede(time, other, index == 1)
      end
    end
  end
  for index, time in ipairs(times) do
    local earlier = times[index - 1]
    if is_open(time) and is_marked(earlier) and not is_24_hour(time, partner(times, index)) then
      follow(time, earlier)
    end
  end
  for index = #times, 1, -1 do
    local time, later = times[index], times[index + 1]
    if is_open(time) and is_marked(later) and not is_24_hour(time, partner(times, index)) then
      precede(time, later, index == 1)
    end
  end
end

---12am and 12pm are often confused: "9pm-12pm", "12am-5pm".
---@param time marquee.TimeOfDay
---@param other marquee.TimeOfDay? the other edge of its window
---@return boolean
local function is_doubtful_twelve(time, other)
  local beside_pm = other ~= nil and not other.sun and other.seconds > HALF
  return beside_pm and not time.named and time.seconds == (time.edge == "closes" and HALF or 0)
end

---"9:00-5:30" and "9am-05:30" could end in the afternoon. "10:00-02:00" is plain 24-hour text.
---@param closes marquee.TimeOfDay in the morning
---@param opens marquee.TimeOfDay
---@return boolean
local function is_doubtful_end(closes, opens)
  if opens.sun then
    return closes.form == "short" and (opens.sun == "sunrise" or closes.seconds >= NIGHT_UNTIL)
  elseif closes.seconds > opens.seconds then
    return opens.other ~= nil and closes.form == "short"
  end
  return closes.seconds + HALF > opens.seconds
    and (
      closes.form == "short"
      or opens.form == "marked" and not opens.named and closes.seconds >= HOUR
    )
end

---Whether a time that was left as it is written could well mean the other half of the day.
---@param time marquee.TimeOfDay
---@param earlier marquee.TimeOfDay? the time before it
---@param other marquee.TimeOfDay? the other edge of its window
---@return boolean
local function is_doubtful(time, earlier, other)
  if time.form == "marked" then
    return is_doubtful_twelve(time, other)
  elseif time.sun or time.named or time.form == "inferred" or time.seconds >= HALF then
    return false
  elseif other and time.edge == "closes" then
    return is_doubtful_end(time, other)
  elseif time.form ~= "short" or other and not (other.form == "short" or other.named) then
    return false
  end
  -- "10:00, 2:00" is in order only if the second is pm, and "1:00-5:00" is unusually early.
  local could_be_12_hour = earlier and not earlier.sun and earlier.seconds < HALF + HOUR
  local before = earlier and could_be_12_hour and (earlier.other or earlier.seconds) or 0
  return time.seconds < before and time.seconds + HALF >= before
    or other ~= nil and time.seconds <= NIGHT_UNTIL
end

---@param times marquee.TimeOfDay[]
---@param field "seconds"|"other"
---@return string
local function reading(times, field)
  local parts = {}
  for index, time in ipairs(times) do
    local separator = index == 1 and "" or time.edge == "closes" and "-" or ", "
    parts[index] = separator .. (time.sun or civil.format_clock(time[field] or time.seconds))
  end
  return table.concat(parts)
end

---"10.05" is a time, and in many countries also 10 May.
---@param time marquee.TimeOfDay
---@return string? date
local function as_date(time)
  local day, month = time.seconds // HOUR, time.seconds // 60 % 60
  local fits = time.dotted and not is_marked(time) and day >= 1 and civil.MONTHS[month]
  return fits and words.date { day = day, month = month } or nil
end

---Sets the `seconds` of each time to its likely reading.
---@param scan marquee.Scanner
---@param times marquee.TimeOfDay[] in the order of the text
---@param has_days boolean the rule names its days, so no time can be meant as a date
function am_pm.settle(scan, times, has_days)
  infer(times)
  local doubtful, as_dates = false, {}
  for index, time in ipairs(times) do
    if time.form == "hour" then
      local problem = "expected a time such as 07:30 or 7pm: %d could be am or pm"
      scan:fail(problem, time.seconds // HOUR)
    elseif is_doubtful(time, times[index - 1], partner(times, index)) then
      time.other = (time.seconds + HALF) % DAY
    end
    doubtful = doubtful or time.other ~= nil
    local other = partner(times, index)
    as_dates[#as_dates + 1] = not has_days and as_date(other or time) and as_date(time) or nil
  end
  if doubtful then
    local message = "it is read as %s, but could mean %s; write am or pm with each time, "
      .. "or 24-hour times with two digits"
    scan:warn(message, reading(times, "seconds"), reading(times, "other"))
  end
  if as_dates[1] then
    local message = "it is read as %s every day, but could mean %s; "
      .. "write times with a colon, and months by name"
    scan:warn(
      message,
      reading(times, "seconds"),
      table.concat(as_dates, times[1].edge and " to " or ", ")
    )
  end
end

return am_pm
