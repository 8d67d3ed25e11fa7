-- Renders a rehearsal as one self-contained HTML page.
local chart = require("marquee.cli.rehearsal.chart")
local duration = require("marquee.util.duration")
local html = require("marquee.cli.rehearsal.html")
local fault_times = require("marquee.cli.rehearsal.fault_times")
local naming = require("marquee.cli.rehearsal.naming")
local wording = require("marquee.cli.rehearsal.wording")

local report_html = {}

local CHARTS_MAX = 12 -- in a summary

local LEGEND = {
  { "span on", "on" },
  { "span off", "standby" },
  { "span open", "open" },
  { "span playing", "show or scene" },
  { "mark job", "job" },
  { "mark cue", "cue" },
  { "mark setting", "setting" },
  { "mark hand", "override or remote" },
  { "mark fault", "injected event" },
  { "span cut", "cut off" },
  { "span down", "engine down" },
  { "span wrong", "not right" },
  { "mark warning", "warning" },
  { "mark error", "error" },
}

---@param out string[]
---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
local function header(out, rehearsal, on_times, elapsed)
  local seconds, faults = 0, 0
  for _, on_time in ipairs(on_times) do
    seconds = seconds + on_time.seconds
  end
  for _, fault in ipairs(rehearsal.fault_events) do
    faults = faults + (fault.over and 0 or 1)
  end
  html.add(out, "<header><p>Marquee rehearsal</p><h1>%s</h1>", rehearsal.script)
  html.add(
    out,
    "<p>%s to %s &middot; %s &middot; %s &middot; every device simulated</p></header>",
    wording.date_time(rehearsal.segments[1].epoch),
    wording.date_time(fault_times.clock_time(rehearsal.segments, elapsed)),
    duration.format(elapsed),
    rehearsal.timezone
  )
  html.figures(out, {
    { naming.noun(rehearsal) == "display" and "Displays" or "Devices", #on_times },
    { "On-hours in all", wording.hours(seconds) },
    { "Injected events", faults },
    { "Warnings", rehearsal.warnings, rehearsal.warnings > 0 and "warning" },
    { "Script errors", rehearsal.errors, rehearsal.errors > 0 and "error" },
  })
  out[#out + 1] = '<ul class="legend">'
  for _, item in ipairs(LEGEND) do
    html.add(out, '<li><span><i class="%s"></i></span>%s</li>', item[1], item[2])
  end
  out[#out + 1] = "</ul>\n"
end

---@param lines marquee.TimelineLine[]
---@return marquee.TimelineLine[][]
local function by_day(lines)
  local days = {}
  for index, line in ipairs(lines) do
    if index == 1 or wording.day_of(line.time) ~= wording.day_of(lines[index - 1].time) then
      days[#days + 1] = {}
    end
    table.insert(days[#days], line)
  end
  return days
end

---@param out string[]
---@param lines marquee.TimelineLine[] the lines of one day
---@param expanded boolean
local function list_day(out, lines, expanded)
  local counts = { error = 0, warning = 0 }
  for _, line in ipairs(lines) do
    counts[line.kind] = (counts[line.kind] or 0) + 1
  end
  html.add(out, "<details%s><summary>", (expanded or counts.error > 0) and " open" or "")
  html.add(
    out,
    "%s <small>%s</small>",
    wording.day(wording.day_of(lines[1].time)),
    wording.count(#lines, "line")
  )
  for _, kind in ipairs { "fault", "warning", "error" } do
    if (counts[kind] or 0) > 0 then
      html.add(
        out,
        ' <small class="%s">%s</small>',
        kind,
        wording.count(counts[kind], kind == "fault" and "injected event" or kind)
      )
    end
  end
  out[#out + 1] = "</summary><table>"
  for _, line in ipairs(lines) do
    local message = line.message .. (line.traceback and "\n" .. line.traceback or "")
    html.add(
      out,
      '<tr class="%s"><td>%s<td>%s<td>%s\n',
      line.kind,
      wording.clock(line.time),
      line.label,
      message
    )
  end
  out[#out + 1] = "</table></details>\n"
end

---@param charts marquee.Chart[]
---@param summary marquee.Summary
---@return marquee.Chart[] # the first, and the first few that have an odd day
local function notable(charts, summary)
  local is_odd, chosen = {}, {}
  for _, month in ipairs(summary.months) do
    for _, day in ipairs(month.days) do
      is_odd[day.day] = day.is_odd
    end
  end
  for index, each in ipairs(charts) do
    local is_chosen = index == 1
    for _, column in ipairs(each.columns) do
      is_chosen = is_chosen or is_odd[column.day]
    end
    chosen[#chosen + 1] = is_chosen and #chosen < CHARTS_MAX and each or nil
  end
  return chosen
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@param summary? marquee.Summary
---@return string
function report_html.render(rehearsal, on_times, elapsed, summary)
  local out = html.begin("Rehearsal of " .. rehearsal.script)
  header(out, rehearsal, on_times, elapsed)
  local charts = chart.divide(rehearsal, elapsed)
  if summary then
    require("marquee.cli.rehearsal.days.summary_output").html(out, summary)
    charts = notable(charts, summary)
    html.add(out, "<h2>The first week, and weeks with odd days (%s at most)</h2>", CHARTS_MAX)
  end
  for _, each in ipairs(charts) do
    each:draw(out, on_times)
  end
  out[#out + 1] = "<h2>Timeline</h2>"
  for index, lines in ipairs(by_day(rehearsal.chart_data.lines)) do
    list_day(out, lines, index == 1)
  end
  if rehearsal.chart_data.omitted > 0 then
    local omitted = wording.count(rehearsal.chart_data.omitted, "more line")
    html.add(out, "<p>The command's own output has %s, with --every-day.</p>", omitted)
  end
  return html.finish(out)
end

return report_html
