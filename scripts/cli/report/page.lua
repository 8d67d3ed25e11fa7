-- A report as one self-contained HTML page. It has no script, and uses the rehearsal's styles.
local html = require("marquee.cli.rehearsal.html")
local wording = require("marquee.cli.rehearsal.wording")
local words = require("marquee.cli.report.words")

local page = {}

local BARS_MAX = 62
local ROWS_MAX = 5000 -- days of all devices together

---@class marquee.ReportChart
---@field title string
---@field format fun(value: number): string
---@field series string[][] from the bottom: the field, and its name in the legend

---@type marquee.ReportChart[]
local CHARTS = {
  {
    title = "On-hours",
    format = words.hours,
    series = { { "on_hours", "on" }, { "unknown_hours", "unknown" } },
  },
  {
    title = "Time wrong while open",
    format = words.hours,
    series = { { "wrong_hours", "wrong" }, { "unjudged_hours", "not judged" } },
  },
  {
    title = "Energy",
    format = function(kwh)
      return words.kwh(kwh) .. " kWh"
    end,
    series = { { "kwh_used", "used" }, { "kwh_saved", "saved" } },
  },
}

---Adds up the days of each bar.
---@param days marquee.ReportFigures[]
---@param size integer days in a bar
---@return table[]
local function make_bars(days, size)
  local bars = {}
  for i, day in ipairs(days) do
    local number = (i - 1) // size + 1
    local bar = bars[number] or { date = day.date, hours = 0 }
    bars[number], bar.hours = bar, bar.hours + 24
    for name, value in pairs(day) do
      bar[name] = name == "date" and bar.date or (bar[name] or 0) + value
    end
  end
  return bars
end

---@param out string[]
---@param chart marquee.ReportChart
---@param bar table
---@param top number
local function draw_bar(out, chart, bar, top)
  local said = {}
  for i, series in ipairs(chart.series) do
    said[i] = bar[series[1]] and ("%s %s"):format(series[2], chart.format(bar[series[1]]))
  end
  said[#said + 1] = bar.unrecorded_hours > 0
      and "not recorded " .. words.hours(bar.unrecorded_hours)
    or nil
  html.add(out, '<div title="%s: %s">', bar.date, table.concat(said, ", "))
  for _, series in ipairs(chart.series) do
    local percent = ("%.1f"):format((bar[series[1]] or 0) / top * 100)
    html.add(
      out,
      (bar[series[1]] or 0) > 0 and '<i class="%s" style="height:%s%%"></i>' or "",
      series[1],
      percent
    )
  end
  local missing = ("%.0f"):format(math.min(bar.unrecorded_hours / bar.hours, 1) * 100)
  html.add(
    out,
    bar.unrecorded_hours > 0 and '<u style="width:%s%%"></u></div>' or "</div>",
    missing
  )
end

---@param out string[]
---@param chart marquee.ReportChart
---@param report marquee.Report
local function draw_chart(out, chart, report)
  local size = #report.days <= BARS_MAX and 1 or #report.days <= BARS_MAX * 7 and 7 or 28
  local bars, top = make_bars(report.days, size), 0
  for _, bar in ipairs(bars) do
    top = math.max(top, (bar[chart.series[1][1]] or 0) + (bar[chart.series[2][1]] or 0))
  end
  local unit = size == 1 and "a day" or ("in %d days"):format(size)
  html.add(out, '<figure class="scroll"><figcaption><b>%s</b> <small>', chart.title)
  html.add(out, top > 0 and "up to %s %s" or "none", chart.format(top), unit)
  html.add(out, '</small></figcaption><div class="bars" role="img" aria-label="%s">', chart.title)
  for _, bar in ipairs(bars) do
    draw_bar(out, chart, bar, top)
  end
  html.add(
    out,
    '</div><p class="ends"><small>%s</small><small>%s</small></p>',
    report.from,
    report.to
  )
  out[#out + 1] = '<ul class="legend">'
  for _, series in ipairs(chart.series) do
    html.add(out, '<li><i class="%s"></i>%s</li>', series[1], series[2])
  end
  out[#out + 1] = "<li><u></u>not recorded</li></ul></figure>\n"
end

---@param out string[]
---@param columns marquee.ReportColumn[]
---@param rows marquee.ReportFigures[]
---@param first "name"|"date"
local function draw_table(out, columns, rows, first)
  local has_openings, top = rows[1].openings ~= nil, 0
  html.add(out, '<div class="scroll"><table><tr><th>%s', first == "name" and "Device" or "Date")
  for _, column in ipairs(columns) do
    html.add(out, "<th>%s", column.title)
  end
  out[#out + 1] = has_openings and "<th>Opened on time" or nil
  for _, row in ipairs(rows) do
    top = math.max(top, row.on_hours or 0)
  end
  for _, row in ipairs(rows) do
    html.add(out, '\n<tr><th scope="row">%s', row[first])
    for _, column in ipairs(columns) do
      local value = row[column.field] or 0
      local is_bad = value > 0 and (column.field == "wrong_hours" or column.field == "faults")
      if column.field == "on_hours" and value > 0 then
        html.add(out, '<td class="share" style="--share:%s%%">', math.ceil(value / top * 100))
      else
        html.add(out, '<td class="%s">', is_bad and "error" or value == 0 and "zero" or "")
      end
      html.add(out, "%s", column.format(row[column.field]))
    end
    html.add(out, has_openings and "<td>%s" or "", has_openings and words.on_time(row))
  end
  out[#out + 1] = "</table></div>\n"
end

---@param out string[]
---@param totals marquee.ReportFigures
local function draw_totals(out, totals)
  local is_late = totals.openings_on_time + totals.openings_unknown < totals.openings
  html.figures(out, {
    { "Opened on time", words.on_time(totals):match("^[^,]*"), is_late and "error" },
    { "On-hours in all", totals.on_hours and ("%.0f"):format(totals.on_hours) or "-" },
    { "Wrong while open", words.hours(totals.wrong_hours), totals.wrong_hours > 0 and "error" },
    { "Faults", totals.faults, totals.faults > 0 and "error" },
    { "kWh used", words.kwh(totals.kwh_used) },
    { "kWh saved", words.kwh(totals.kwh_saved) },
    {
      "Not recorded",
      words.hours(totals.unrecorded_hours),
      totals.unrecorded_hours > 0 and "warning",
    },
  })
end

---@param out string[]
---@param report marquee.Report
local function draw_body(out, report)
  local columns, missed = words.columns(report), words.missed_openings(report)
  draw_totals(out, report.totals)
  out[#out + 1] = '<div class="charts">'
  for _, chart in ipairs(CHARTS) do
    if report.totals[chart.series[1][1]] then
      draw_chart(out, chart, report)
    end
  end
  html.add(out, "</div><p><small>%s</small></p>", words.energy(report))
  out[#out + 1] = missed[1] and "<h2>Openings that were not on time</h2>"
  for _, line in ipairs(missed) do
    html.add(out, '<p class="opening">%s</p>', line)
  end
  out[#out + 1] = "<h2>Devices</h2>"
  draw_table(out, columns, report.displays, "name")
  out[#out + 1] = "<h2>Days</h2>"
  draw_table(out, columns, words.join_gaps(report.days), "date")
  if report.displays[1].days and #report.displays * #report.days > ROWS_MAX then
    out[#out + 1] = "<p>The days of each device are too many for this page. The CSV has them.</p>"
  elseif report.displays[1].days then
    out[#out + 1] = "<h2>The days of each device</h2>"
    for _, display in ipairs(report.displays) do
      local faults = wording.count(display.faults, "fault")
      html.add(out, "<details><summary>%s <small>%s</small></summary>", display.name, faults)
      draw_table(out, columns, words.join_gaps(display.days), "date")
      out[#out + 1] = "</details>"
    end
  end
  html.add(out, "<p><small>%s</small></p>", table.concat(words.NOTES, " "))
end

---@param report marquee.Report
---@return string
function page.render(report)
  local out = html.begin("Report of " .. report.venue, "scripts/cli/report/page.css")
  html.add(out, "<header><p>Marquee report</p><h1>%s</h1>", report.venue)
  html.add(out, "<p>%s to %s &middot; %s</p></header>", report.from, report.to, report.timezone)
  if report.displays[1] then
    draw_body(out, report)
  else
    html.add(out, "<p>%s</p>", words.EMPTY)
  end
  return html.finish(out)
end

return page
