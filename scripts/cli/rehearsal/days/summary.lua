-- Summarises a long rehearsal: its usual week, and for each month the days that differ from that.
local calendar_words = require("marquee.calendar.words")
local changes = require("marquee.cli.rehearsal.days.changes")
local chart = require("marquee.cli.rehearsal.chart")
local civil = require("marquee.util.civil")
local dates = require("marquee.cli.rehearsal.days.dates")
local differences = require("marquee.cli.rehearsal.days.differences")
local digest = require("marquee.cli.rehearsal.days.digest")
local sandbox = require("marquee.cli.sandbox")

---@class marquee.SummaryDay
---@field day integer
---@field seconds number the on-time of all displays
---@field length number how much of the day was rehearsed, in seconds
---@field is_odd? boolean

---@class marquee.SummaryMonth
---@field title string
---@field days marquee.SummaryDay[]
---@field seconds number
---@field odd_count integer
---@field differences marquee.Difference[]
---@field first integer the index of its first day in the whole rehearsal

---@class marquee.Summary
---@field usual string[] the usual week, in sentences
---@field months marquee.SummaryMonth[]
---@field venue marquee.Venue

local WHOLE_DAY_S = 22 * 3600

local summary = { WHOLE_DAY_S = WHOLE_DAY_S }

---@param columns marquee.Column[]
---@param on_times marquee.OnTime[]
---@return number[] # the on-time in each column
local function add_up(columns, on_times)
  local seconds = {}
  for _, on_time in ipairs(on_times) do
    local index = 1
    for _, span in ipairs(on_time.display.spans or {}) do
      while columns[index] do
        local column = columns[index]
        local overlap = math.min(span.to, column.to) - math.max(span.from, column.from)
        seconds[index] = (seconds[index] or 0) + math.max(overlap, 0)
        if span.to <= column.to then
          break
        end
        index = index + 1
      end
    end
  end
  return seconds
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@return marquee.SummaryDay[] # in the order of the calendar, whatever steps the clock has made
function summary.days(rehearsal, on_times, elapsed)
  local columns, by_day, days = chart.split_into_days(rehearsal, elapsed), {}, {}
  local seconds = add_up(columns, on_times)
  for index, column in ipairs(columns) do
    local day = by_day[column.day] or { day = column.day, seconds = 0, length = 0 }
    days[#days + 1], by_day[column.day] = not by_day[column.day] and day or nil, day
    day.seconds, day.length =
      day.seconds + (seconds[index] or 0), day.length + column.to - column.from
  end
  table.sort(days, function(a, b)
    return a.day < b.day
  end)
  return days
end

---@param texts string[]
---@param days marquee.SummaryDay[]
---@param weekday integer
---@return string most_common
---@return boolean is_usual at least a third of those weekdays have it
local function most_common(texts, days, weekday)
  local counts, best, total = {}, nil, 0
  for index, day in ipairs(days) do
    if day.length >= WHOLE_DAY_S and civil.weekday(day.day) == weekday then
      local each = texts[index]
      counts[each], total = (counts[each] or 0) + 1, total + 1
      -- In a tie, the holidays are the odd days.
      local lead = counts[each] - (counts[best] or 0)
      best = (lead > 0 or lead == 0 and best == "") and each or best
    end
  end
  return best or "", 3 * (counts[best] or 0) >= total
end

---What each day would be if it were usual. Times that move from day to day, as those at sunset do,
---are all usual. So is whatever a part of a day lacks.
---@param texts string[]
---@param days marquee.SummaryDay[]
---@return string[] expected in the order of `days`
---@return (string|false)[] usual by weekday; false if the times move
local function find_usual(texts, days)
  local shapes, usual, usual_shapes, expected = {}, {}, {}, {}
  for index, each in ipairs(texts) do
    shapes[index] = each:gsub("%d%d:%d%d", "TIME")
  end
  for weekday = 1, 7 do
    local common, is_usual = most_common(texts, days, weekday)
    usual[weekday] = is_usual and common
    usual_shapes[weekday] = not is_usual and most_common(shapes, days, weekday)
  end
  local latest = {}
  for index, day in ipairs(days) do
    local weekday = civil.weekday(day.day)
    local is_excused = day.length < WHOLE_DAY_S and usual[weekday] ~= ""
    latest[weekday] = usual_shapes[weekday] == shapes[index] and texts[index] or latest[weekday]
    expected[index] = is_excused and texts[index] or usual[weekday] or latest[weekday] or ""
  end
  return expected, usual
end

---@param lines marquee.Difference[]
---@param topic marquee.Topic
---@param usual (string|false)[]
local function add_usual(lines, topic, usual)
  local states, weekdays = {}, {}
  for weekday, each in ipairs(usual) do
    if each ~= "" and each ~= "=" .. digest.ANY or topic.kind == "hours" then
      local state = each and changes.state(topic, each) or "at times that vary"
      states[#states + 1] = not weekdays[state] and state or nil
      weekdays[state] = weekdays[state] or {}
      weekdays[state][weekday] = true
    end
  end
  local is_constant = topic.kind == "value" and #states == 1 and digest.is_quiet(usual[1] or "?")
  for index, state in ipairs(is_constant and {} or states) do
    states[index] = state .. " on " .. dates.weekdays(weekdays[state])
  end
  if states[1] then
    differences.share(lines, topic, { words = table.concat(states, "; "), days = {} })
  end
end

---What a simulator has before the first week's first change says nothing about the venue.
---@param topic marquee.Topic
---@param days integer[]
---@return string?
local function first_value(topic, days)
  for index = 1, topic.kind == "value" and math.min(7, #days) or 0 do
    if topic.days[tostring(days[index])] then
      return digest.ANY
    end
  end
  return topic.first
end

---@param days marquee.SummaryDay[]
---@return marquee.SummaryMonth[]
local function split_into_months(days)
  local months = {}
  for index, day in ipairs(days) do
    local year, number = civil.date(day.day)
    local title = calendar_words.month(number) .. " " .. year
    if not months[1] or months[#months].title ~= title then
      months[#months + 1] =
        { title = title, days = {}, seconds = 0, odd_count = 0, differences = {}, first = index }
    end
    local month = months[#months]
    month.days[#month.days + 1], month.seconds = day, month.seconds + day.seconds
  end
  return months
end

---@param month marquee.SummaryMonth
---@param topic marquee.Topic
---@param expected string[] for the whole rehearsal, as is the next
---@param texts string[]
local function compare_month(month, topic, expected, texts)
  local period, last = { is_part = true }, month.first + #month.days - 1
  for i, day in ipairs(month.days) do
    local index = month.first + i - 1
    local is_new = not day.is_odd and changes.describe(topic, expected[index], texts[index]) ~= nil
    period[i], day.is_odd = day.day, day.is_odd or is_new
    month.odd_count = month.odd_count + (is_new and 1 or 0)
  end
  local old = table.move(expected, month.first, last, 1, {})
  differences.add(
    month.differences,
    topic,
    period,
    old,
    table.move(texts, month.first, last, 1, {})
  )
end

---Call this in a task.
---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@return marquee.Summary
function summary.make(rehearsal, on_times, elapsed)
  local days, numbers, lines, usual_week = summary.days(rehearsal, on_times, elapsed), {}, {}, {}
  for index, day in ipairs(days) do
    numbers[index] = day.day
  end
  local months = split_into_months(days)
  for _, topic in ipairs(differences.in_order(rehearsal.digest.topics)) do
    local texts = digest.by_day(topic, numbers, first_value(topic, numbers))
    local expected, usual = find_usual(texts, days)
    for index, each in ipairs(texts) do
      -- A value that only lasts from the day before was told on that day.
      local is_kept = topic.kind == "value"
        and digest.is_quiet(each)
        and digest.is_quiet(expected[index])
      expected[index] = is_kept and each or expected[index]
    end
    add_usual(lines, topic, usual)
    for _, month in ipairs(months) do
      compare_month(month, topic, expected, texts)
    end
    sandbox.yield_to_loop()
  end
  for index, line in ipairs(lines) do
    usual_week[index] = differences.line(line, rehearsal)
  end
  -- Daylight saving can carry the end an hour into a new month.
  local last = months[#months]
  if
    months[2]
    and not last.days[2]
    and last.days[1].length < WHOLE_DAY_S
    and last.odd_count == 0
  then
    months[#months] = nil
  end
  return { usual = usual_week, months = months, venue = rehearsal }
end

return summary
