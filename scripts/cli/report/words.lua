-- The columns and sentences that the report's table and its HTML page share.
local wording = require("marquee.cli.rehearsal.wording")

local words = {
  EMPTY = "Nothing was recorded in this period.",
  NOTES = {
    "Wrong counts only while open. Faults count at any time of day.",
    "Unknown: the engine ran, but did not know whether the device was on.",
    "Not judged: while open, the device had not been read, was out of service, or lacked something "
      .. "that it needs.",
    "Not recorded: the engine was not running, or the clock was set forward.",
  },
}

---@param hours number?
---@return string
function words.hours(hours)
  if hours and hours > 0 and hours < 0.5 / 60 then
    return "<1m"
  end
  return hours == 0 and "0" or hours and wording.hours(hours * 3600) or "-"
end

---@param kwh number?
---@return string
function words.kwh(kwh)
  return kwh and ("%.2f"):format(kwh) or "-"
end

---@param count integer?
---@return string
local function whole(count)
  return tostring(count or "-")
end

---@alias marquee.ReportColumn { title: string, field: string, format: fun(value: any): string }

---@param report marquee.Report
---@return marquee.ReportColumn[] # energy only if some device has `watts`
function words.columns(report)
  local columns = {
    { title = "On", field = "on_hours", format = words.hours },
    { title = "Wrong", field = "wrong_hours", format = words.hours },
    { title = "Faults", field = "faults", format = whole },
    { title = "Unknown", field = "unknown_hours", format = words.hours },
    { title = "Not judged", field = "unjudged_hours", format = words.hours },
    { title = "Not recorded", field = "unrecorded_hours", format = words.hours },
  }
  if report.totals.kwh_used then
    table.insert(columns, 4, { title = "kWh used", field = "kwh_used", format = words.kwh })
    table.insert(columns, 5, { title = "kWh saved", field = "kwh_saved", format = words.kwh })
  end
  return columns
end

---Joins days in a row on which the engine never ran, such as those before a venue's first start.
---@param days marquee.ReportFigures[]
---@return marquee.ReportFigures[] # the `date` of a joined row is "FIRST to LAST"
function words.join_gaps(days)
  local rows = {}
  for _, day in ipairs(days) do
    local last = rows[#rows]
    if last and not (last.faults or day.faults) and day.unrecorded_hours > 0 then
      local joined = { date = last.date:match("^%S+") .. " to " .. day.date }
      for name, value in pairs(day) do
        joined[name] = joined[name] or last[name] + value
      end
      rows[#rows] = joined
    else
      rows[#rows + 1] = day
    end
  end
  return rows
end

---"5 of 6, 1 unknown"
---@param figures marquee.ReportFigures
---@return string
function words.on_time(figures)
  local unknown = figures.openings_unknown
  local judged = figures.openings - unknown
  local parts = { judged > 0 and ("%d of %d"):format(figures.openings_on_time, judged) or nil }
  parts[#parts + 1] = unknown > 0 and ("%d unknown"):format(unknown) or nil
  return parts[1] and table.concat(parts, ", ") or "-"
end

---@param report marquee.Report
---@return string[] # a sentence for each opening that was not on time
function words.missed_openings(report)
  local lines = {}
  for _, opening in ipairs(report.openings) do
    local start = ("%s %s: "):format(opening.time:sub(1, 16):gsub("T", " "), opening.hours)
    if opening.result == "late" then
      local more = opening.total - opening.ready - #opening.not_ready
      lines[#lines + 1] = ("%slate; not ready: %s%s"):format(
        start,
        table.concat(opening.not_ready, ", "),
        more > 0 and (" and %d more"):format(more) or ""
      )
    elseif opening.result == "unknown" then
      lines[#lines + 1] = start .. "unknown, because it was not recorded"
    end
  end
  return lines
end

---@param report marquee.Report
---@return string
function words.energy(report)
  local lacking = 0
  for _, display in ipairs(report.displays) do
    lacking = lacking + (display.on_hours and not display.kwh_used and 1 or 0)
  end
  if not report.totals.kwh_used then
    return "To see the energy that was used and saved, give devices the option watts."
  end
  local note = (" It leaves out %s without watts."):format(wording.count(lacking, "device"))
  return report.baseline .. (lacking > 0 and note or "")
end

return words
