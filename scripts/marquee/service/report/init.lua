-- Makes a report from the daily totals. It reads a few days at a time.
local civil = require("marquee.util.civil")
local days = require("marquee.service.report.days")
local json = require("marquee.core.json")
local text = require("marquee.util.text")
local zone = require("marquee.calendar.zone")

---Hours and kWh have three decimals. A figure that cannot be known is left out.
---@class marquee.ReportFigures
---@field on_hours? number
---@field off_hours? number
---@field unknown_hours? number the engine ran, but did not know the power state
---@field open_hours? number
---@field wrong_hours? number while open
---@field unjudged_hours? number while open, it was unknown or excused
---@field faults? integer
---@field kwh_used? number
---@field kwh_saved? number
---@field unrecorded_hours? number the engine did not run; not summed over devices
---@field date? string
---@field openings? integer in the venue's days and totals, as are the next two
---@field openings_on_time? integer
---@field openings_unknown? integer

---@class marquee.ReportDisplay: marquee.ReportFigures
---@field name string
---@field watts? number the latest in the period
---@field days? marquee.ReportFigures[]

---@class marquee.Report
---@field venue string
---@field timezone string
---@field from string
---@field to string
---@field baseline string
---@field totals marquee.ReportFigures
---@field days marquee.ReportFigures[]
---@field displays marquee.ReportDisplay[]
---@field openings marquee.Opening[]

---@class marquee.ReportQuery
---@field from? integer a day; by default six days before `to`
---@field to? integer a day; today by default
---@field display? string only this device
---@field summary? boolean without the days of each device
---@field rows_max? integer a limit on the days of all devices together
---@field pause? fun() called between small steps; it may wait

local report = {
  BASELINE = "Energy is estimated from each device's watts. Saved is what it would have used if it "
    .. "had been left on while it was seen to be off. Standby power is not counted.",
}

local FIELD = days.FIELD
local DAYS_PER_READ = 16
local ROUNDING_S = 30 -- a start or a reload leaves a shorter gap than this
local TIMES = {
  on_hours = FIELD.on,
  off_hours = FIELD.off,
  unknown_hours = FIELD.unknown,
  open_hours = FIELD.open,
  wrong_hours = FIELD.wrong,
  unjudged_hours = FIELD.unjudged,
}

---Reads "2027-03-26" as a day.
---@type marquee.Reader
function report.read_date(typed)
  local year, month, number = tostring(typed):match("^(%d%d%d%d)%-([01]%d)%-(%d%d)$")
  year, month, number = tonumber(year), tonumber(month), tonumber(number)
  local day = month and month >= 1 and month <= 12 and civil.day(year, month, number)
  if day and civil.format_day(day) == typed then
    return day
  end
  return nil, "expected a date such as 2027-03-26, got " .. text.quote(typed)
end

---@param query marquee.ReportQuery
---@param today integer
---@return integer? from
---@return integer|string # the last day, or the problem
local function find_period(query, today)
  local to = math.min(query.to or today, today)
  local from = query.from or to - 6
  if from > today then
    return nil, "the first date is in the future; today is " .. civil.format_day(today)
  elseif from > to then
    return nil, "the first date is after the last one"
  elseif to - from >= days.KEPT then
    local problem = "a report covers %d days at most; begin on %s or later"
    return nil, problem:format(days.KEPT, civil.format_day(to - days.KEPT + 1))
  end
  return from, to
end

---@param counts number[]
---@return marquee.ReportFigures
local function figures_of(counts)
  local figures = { faults = counts[FIELD.faults] }
  local has_power = counts[FIELD.on] + counts[FIELD.off] + counts[FIELD.unknown] > 0
  for name, field in pairs(TIMES) do
    figures[name] = (has_power or field > FIELD.unknown) and counts[field] / 3600 or nil
  end
  if has_power and counts[FIELD.watts] > 0 then
    figures.kwh_used = figures.on_hours * counts[FIELD.watts] / 1000
    figures.kwh_saved = figures.off_hours * counts[FIELD.watts] / 1000
  end
  return figures
end

---@param sum table
---@param figures table
local function add(sum, figures)
  for name, value in pairs(figures) do
    sum[name] = type(value) == "number" and (sum[name] or 0) + value or sum[name]
  end
end

---@param figures table
local function round(figures)
  for name, value in pairs(figures) do
    if math.type(value) == "float" then
      local rounded = math.floor(value * 1000 + 0.5) / 1000
      figures[name] = math.tointeger(rounded) or rounded
    end
  end
end

---Adds a day's openings to the report. One that is in several records counts once.
---@param made marquee.Report
---@param records marquee.DayRecord[]
---@param total marquee.ReportFigures
local function add_openings(made, records, total)
  local unique = {}
  for _, record in ipairs(records) do
    for _, opening in ipairs(record.openings) do
      local key = type(opening) == "table" and ("%s %s"):format(opening.time, opening.hours)
      if key and (not unique[key] or unique[key].result == "unknown") then
        unique[key] = opening
      end
    end
  end
  total.openings, total.openings_on_time, total.openings_unknown = 0, 0, 0
  for _, key in ipairs(text.sorted_keys(unique)) do
    table.insert(made.openings, unique[key])
    add(total, {
      openings = 1,
      openings_on_time = unique[key].result == "on_time" and 1 or 0,
      openings_unknown = unique[key].result == "unknown" and 1 or 0,
    })
  end
end

---@class marquee.ReportBuilder
---@field made marquee.Report
---@field query marquee.ReportQuery
---@field now number
---@field pause fun()
---@field displays table<string, marquee.ReportDisplay>
---@field rows table<string, table<string, marquee.ReportFigures>> by name, then by date
---@field names table<string, true> all that were found, also if the query has left them out
---@field count integer how many names the query has let through

---@param self marquee.ReportBuilder
---@param name string
---@param counts number[]
---@param total marquee.ReportFigures of the day
local function add_device(self, name, counts, total)
  if not self.displays[name] then
    self.displays[name], self.rows[name], self.count = { name = name }, {}, self.count + 1
  end
  local display, rows, figures = self.displays[name], self.rows[name], figures_of(counts)
  add(display, figures)
  add(total, figures)
  display.watts = counts[FIELD.watts] > 0 and counts[FIELD.watts] or display.watts
  if not self.query.summary then
    rows[total.date] = rows[total.date] or {}
    add(rows[total.date], figures)
  end
end

---@param self marquee.ReportBuilder
---@param day integer
---@param found table<string, string> as from `days.read`
local function add_day(self, day, found)
  local total, records = { date = civil.format_day(day) }, {}
  local missing = math.min(zone.unix((day + 1) * civil.DAY), self.now) - zone.unix(day * civil.DAY)
  for _, key in ipairs(text.sorted_keys(found)) do
    local record = key:match("^%S*") == total.date and json.decode(found[key])
    records[#records + 1] = days.is_valid(record) and record or nil
  end
  for _, record in ipairs(records) do
    missing = missing - record.recorded
    for name, counts in pairs(record.devices) do
      self.names[name] = true
      if name == (self.query.display or name) then
        self.pause()
        add_device(self, name, counts, total)
      end
    end
  end
  total.unrecorded_hours = missing >= ROUNDING_S and missing / 3600 or 0
  add_openings(self.made, records, total)
  add(self.made.totals, total)
  round(total)
  table.insert(self.made.days, total)
end

---A day on which the engine never ran gets a row without figures, so that the gap shows.
---@param self marquee.ReportBuilder
---@param display marquee.ReportDisplay
local function add_rows(self, display)
  display.days = json.list()
  for _, total in ipairs(self.made.days) do
    local row = self.rows[display.name][total.date] or not total.faults and {}
    if row then
      row.date, row.unrecorded_hours = total.date, total.unrecorded_hours
      round(row)
      table.insert(display.days, row)
    end
  end
end

---@param self marquee.ReportBuilder
local function finish(self)
  round(self.made.totals)
  for i, name in ipairs(text.sort_naturally(text.sorted_keys(self.displays))) do
    self.pause()
    local display = self.displays[name]
    self.made.displays[i], display.unrecorded_hours = display, self.made.totals.unrecorded_hours
    round(display)
    if not self.query.summary then
      add_rows(self, display)
    end
  end
end

---The process must be in the source's time zone. It waits.
---@param source marquee.ReportSource
---@param query marquee.ReportQuery
---@return marquee.Report?
---@return string? problem
---@return ("invalid"|"unknown"|"internal")? code
function report.make(source, query)
  local from, to = find_period(query, zone.day(source.now))
  if not from then
    return nil,
      to, --[[@as string]]
      "invalid"
  end
  local made = {
    venue = source.venue,
    timezone = source.timezone,
    from = civil.format_day(from),
    to = civil.format_day(to --[[@as integer]]),
    baseline = report.BASELINE,
    totals = {},
    days = json.list(),
    displays = json.list(),
    openings = json.list(),
  }
  local self = { made = made, query = query, now = source.now, count = 0 }
  self.displays, self.rows, self.names = {}, {}, {}
  self.pause = query.pause or function() end
  for first = from, to, DAYS_PER_READ do
    local last = math.min(first + DAYS_PER_READ - 1, to)
    local found, problem = source.read(civil.format_day(first), civil.format_day(last))
    if not found then
      return nil, problem, "internal"
    end
    for day = first, last do
      self.pause()
      add_day(self, day, found)
    end
    if not query.summary and self.count * (to - from + 1) > (query.rows_max or math.huge) then
      problem = "that is more than %d rows; ask for fewer days, one display or a summary"
      return nil, problem:format(query.rows_max), "invalid"
    end
  end
  if query.display and next(self.names) and self.count == 0 then
    return nil, text.unknown("display", query.display, text.sorted_keys(self.names)), "unknown"
  end
  finish(self)
  return made
end

return report
