-- A report as text. The totals come last, where they stay on the screen.
local text = require("marquee.util.text")
local words = require("marquee.cli.report.words")

local as_table = {}

local WIDTH = 100

---@param columns marquee.ReportColumn[]
---@param figures marquee.ReportFigures? nil for the headings
---@param ... string the first cells
---@return string[]
local function row(columns, figures, ...)
  local cells = { ... }
  for _, column in ipairs(columns) do
    cells[#cells + 1] = figures and column.format(figures[column.field]) or column.title:upper()
  end
  return cells
end

---Aligns the figures to the right.
---@param rows string[][]
---@param first integer the first column that has figures
---@return string
local function align(rows, first)
  for column = first, #rows[1] do
    local width = 0
    for _, cells in ipairs(rows) do
      width = math.max(width, #cells[column])
    end
    for _, cells in ipairs(rows) do
      cells[column] = (" "):rep(width - #cells[column]) .. cells[column]
    end
  end
  return text.columns(rows)
end

---@param report marquee.Report
---@return string
function as_table.render(report)
  local parts =
    { ("%s: %s to %s, %s"):format(report.venue, report.from, report.to, report.timezone) }
  if not report.displays[1] then
    return parts[1] .. "\n\n" .. words.EMPTY .. "\n"
  end
  local columns = words.columns(report)
  local each, displays = { row(columns, nil, "DISPLAY", "DATE") }, { row(columns, nil, "DISPLAY") }
  for _, display in ipairs(report.displays) do
    local name = text.one_line(display.name, WIDTH)
    displays[#displays + 1] = row(columns, display, name)
    for _, day in ipairs(words.join_gaps(display.days or {})) do
      each[#each + 1] = row(columns, day, name, day.date)
    end
  end
  local days = { row(columns, nil, "DATE", "OPENED ON TIME") }
  for _, day in ipairs(words.join_gaps(report.days)) do
    days[#days + 1] = row(columns, day, day.date, words.on_time(day))
  end
  days[#days + 1] = row(columns, report.totals, "Total", words.on_time(report.totals))
  parts[#parts + 1] = each[2] and align(each, 3)
  parts[#parts + 1] = align(displays, 2)
  parts[#parts + 1] = align(days, 3)
  local missed = words.missed_openings(report)
  parts[#parts + 1] = missed[1] and table.concat(missed, "\n")
  local notes = table.concat(words.NOTES, " ") .. " " .. words.energy(report)
  parts[#parts + 1] = table.concat(text.wrap(notes, WIDTH), "\n")
  return table.concat(parts, "\n\n") .. "\n"
end

return as_table
