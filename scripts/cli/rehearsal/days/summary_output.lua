-- Writes the summary of a long rehearsal, as text or as HTML.
local civil = require("marquee.util.civil")
local differences = require("marquee.cli.rehearsal.days.differences")
local html = require("marquee.cli.rehearsal.html")
local wording = require("marquee.cli.rehearsal.wording")

local summary_output = {}

local LINES_MAX = 30
local MORE = "and %d more; --every-day shows everything"
local WEEKDAYS = { "Mo", "Tu", "We", "Th", "Fr", "Sa", "Su" }

---@param month marquee.SummaryMonth
---@return string
local function heading(month)
  local odd = wording.count(month.odd_count, "odd day")
  return ("%s: on for %s in all, %s"):format(month.title, wording.hours(month.seconds), odd)
end

---@param month marquee.SummaryMonth
---@return { seconds: number, [integer]: marquee.SummaryDay? }[] # each has its days by weekday
local function weeks_of(month)
  local weeks, monday = {}, nil
  for _, day in ipairs(month.days) do
    local weekday = civil.weekday(day.day)
    if monday ~= day.day - weekday then
      weeks[#weeks + 1], monday = { seconds = 0 }, day.day - weekday
    end
    local week = weeks[#weeks]
    week[weekday], week.seconds = day, week.seconds + day.seconds
  end
  return weeks
end

---The odd days in the order of the calendar, each with its lines. An error is never left out.
---@param month marquee.SummaryMonth
---@param venue marquee.Venue
---@return { when: string, [integer]: { kind: string, message: string } }[]
---@return string? # says how many lines are left out
local function odd_days(month, venue)
  local groups, by_when, omitted = {}, {}, 0
  for index, difference in ipairs(month.differences) do
    local kind, when =
      difference.kind == "message" and difference.detail or "display", difference.when
    if index <= LINES_MAX or kind == "error" then
      if not by_when[when] then
        by_when[when] = { when = when, day = difference.days[1], index = index }
        groups[#groups + 1] = by_when[when]
      end
      table.insert(by_when[when], { kind = kind, message = differences.line(difference, venue) })
    else
      omitted = omitted + 1
    end
  end
  table.sort(groups, function(a, b)
    return a.day < b.day or a.day == b.day and a.index < b.index
  end)
  return groups, omitted > 0 and MORE:format(omitted) or nil
end

---@param summary marquee.Summary
---@param print_styled fun(kind: string, words: string)
function summary_output.text(summary, print_styled)
  print_styled("heading", "\nThe usual week")
  for _, line in ipairs(summary.usual[1] and summary.usual or { "nothing happens" }) do
    print_styled("display", "  " .. line)
  end
  for _, month in ipairs(summary.months) do
    print_styled("heading", "\n" .. heading(month))
    print_styled("not done", "  " .. table.concat(WEEKDAYS, "  "))
    for _, week in ipairs(weeks_of(month)) do
      local cells = {}
      for weekday = 1, 7 do
        local day = week[weekday]
        cells[weekday] = day
            and ("%2d%s"):format(select(3, civil.date(day.day)), day.is_odd and "*" or " ")
          or "   "
      end
      print_styled(
        "display",
        ("  %s %11s"):format(table.concat(cells, " "), wording.hours(week.seconds))
      )
    end
    local groups, more = odd_days(month, summary.venue)
    for _, group in ipairs(groups) do
      print_styled("heading", "  * " .. group.when)
      for _, line in ipairs(group) do
        print_styled(line.kind, "      " .. line.message)
      end
    end
    if more then
      print_styled("not done", "  " .. more)
    end
  end
end

---@param out string[]
---@param month marquee.SummaryMonth
---@param most number the longest on-time of any day
---@param venue marquee.Venue
local function draw_month(out, month, most, venue)
  html.add(out, '<section class="month"><h3>%s</h3><table><tr>', heading(month))
  out[#out + 1] = "<th>" .. table.concat(WEEKDAYS, "<th>") .. "<th>On"
  for _, week in ipairs(weeks_of(month)) do
    out[#out + 1] = "<tr>"
    for weekday = 1, 7 do
      local day = week[weekday]
      if day then
        html.add(
          out,
          '<td class="%s" style="--share:%s%%" title="%s: on for %s">%s',
          day.is_odd and "date odd" or "date",
          math.floor(100 * day.seconds / most),
          wording.day(day.day),
          wording.hours(day.seconds),
          (select(3, civil.date(day.day)))
        )
      else
        out[#out + 1] = "<td>"
      end
    end
    html.add(out, "<td>%s", wording.hours(week.seconds))
  end
  out[#out + 1] = "</table><ul>"
  local groups, more = odd_days(month, venue)
  for _, group in ipairs(groups) do
    html.add(out, "<li><b>%s</b>", group.when)
    for _, line in ipairs(group) do
      html.add(out, '<div class="%s">%s</div>', line.kind, line.message)
    end
  end
  html.add(out, more and "<li>%s" or "", more)
  out[#out + 1] = "</ul></section>\n"
end

---@param out string[]
---@param summary marquee.Summary
function summary_output.html(out, summary)
  local most = 1
  out[#out + 1] = "<h2>The usual week</h2><ul>"
  for _, line in ipairs(summary.usual) do
    html.add(out, "<li>%s", line)
  end
  out[#out + 1] =
    "</ul><h2>By month</h2><p>The bar in a day shows its on-hours. Odd days have a frame.</p>"
  for _, month in ipairs(summary.months) do
    for _, day in ipairs(month.days) do
      most = math.max(most, day.seconds)
    end
  end
  for _, month in ipairs(summary.months) do
    draw_month(out, month, most, summary.venue)
  end
end

return summary_output
