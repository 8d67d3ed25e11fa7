-- Draws up to a week of a rehearsal as an HTML chart: one row per lane, with time from left to
-- right.
local civil = require("marquee.util.civil")
local html = require("marquee.cli.rehearsal.html")
local fault_times = require("marquee.cli.rehearsal.fault_times")
local sandbox = require("marquee.cli.sandbox")
local chart_data = require("marquee.cli.rehearsal.chart_data")
local naming = require("marquee.cli.rehearsal.naming")
local wording = require("marquee.cli.rehearsal.wording")
local zone = require("marquee.calendar.zone")

---One day of the chart. If the clock is stepped during a day, each part is a separate column.
---@class marquee.Column
---@field from number seconds since the rehearsal began
---@field to number
---@field epoch number
---@field day integer

---@class marquee.Chart
---@field rehearsal marquee.Rehearsal
---@field columns marquee.Column[]
---@field from number
---@field to number
---@field width number the number of seconds that the full width represents
local Chart = {}
Chart.__index = Chart

local chart = {}

local HOUR = 3600
local SECTIONS = {
  { "hours", "Hours" },
  { "job", "Schedules" },
  { "show", "Shows" },
  { "scene", "Scenes" },
  { "script", "Other" },
}
local TICKS = { 1, 5, 15, 60, 300, 900, 1800, HOUR, 3 * HOUR, 6 * HOUR }

---@param rehearsal marquee.Rehearsal
---@param elapsed number
---@return marquee.Column[]
function chart.split_into_days(rehearsal, elapsed)
  local columns = {}
  for _, segment in ipairs(rehearsal.segments) do
    local from, last = segment.from, math.min(segment.to, elapsed)
    while from < last do
      local day = wording.day_of(segment.epoch + from)
      local midnight = zone.unix((day + 1) * civil.DAY) - segment.epoch
      local to = math.min(midnight > from and midnight or from + HOUR, last)
      columns[#columns + 1], from = { from = from, to = to, epoch = segment.epoch, day = day }, to
    end
  end
  return columns
end

---Returns one chart per week, all at the same scale. A short remainder is added to the last chart.
---@param rehearsal marquee.Rehearsal
---@param elapsed number
---@return marquee.Chart[]
function chart.divide(rehearsal, elapsed)
  local charts, width = {}, 0
  for _, column in ipairs(chart.split_into_days(rehearsal, elapsed)) do
    local last = charts[#charts]
    local is_full = last and column.from - last.from >= chart_data.CHART_S - 2 * HOUR
    if not last or is_full and elapsed - column.from > civil.DAY / 2 then
      last = setmetatable({ rehearsal = rehearsal, columns = {}, from = column.from }, Chart)
      charts[#charts + 1] = last
    end
    table.insert(last.columns, column)
    last.to, width = column.to, math.max(width, column.to - last.from)
  end
  for _, each in ipairs(charts) do
    each.width = width
  end
  return charts
end

---@private
---@param from number
---@param to? number
---@return string # the CSS that positions an element
function Chart:position(from, to)
  from = math.max(from, self.from)
  local left = ("left:%.3f%%"):format((from - self.from) / self.width * 100)
  return to and ("%s;width:%.3f%%"):format(left, (math.min(to, self.to) - from) / self.width * 100)
    or left
end

---@private
---@param elapsed number
---@return string
function Chart:format_time(elapsed)
  return wording.date_time(fault_times.clock_time(self.rehearsal.segments, elapsed))
end

---@private
---@param out string[]
---@param kind string
---@param from number
---@param to number?
---@param what string
function Chart:span(out, kind, from, to, what)
  to = to or self.rehearsal.length
  if to > self.from + 0.001 and from < self.to - 0.001 then
    local tip = ("%s\n%s to %s"):format(what, self:format_time(from), self:format_time(to))
    local style = self:position(from, to)
    html.add(out, '<i class="span %s" style="%s" title="%s"></i>', kind, style, tip)
  end
end

---@private
---@param out string[]
---@param kind string
---@param at number
---@param tip string
function Chart:mark(out, kind, at, tip)
  if at >= self.from - 0.001 and at < self.to - 0.001 then
    html.add(out, '<i class="mark %s" style="%s" title="%s"></i>', kind, self:position(at), tip)
  end
end

---@private
---@param out string[]
function Chart:heading(out)
  local step = TICKS[#TICKS]
  for index = #TICKS, 1, -1 do
    local max_ticks = TICKS[index] >= HOUR and 30 or 12 -- "08" needs less space than "08:05"
    step = self.width / TICKS[index] <= max_ticks and TICKS[index] or step
  end
  out[#out + 1] = '<div class="row axis"><div class="name"></div><div class="track">'
  for _, column in ipairs(self.columns) do
    local name, share = wording.day(column.day), (column.to - column.from) / self.width
    local label = share > 0.08 and wording.short_day(column.day)
      or share > 0.04 and name:sub(1, 3)
      or ""
    local tip = ("%s (%s)"):format(name, wording.offset(column.epoch + column.from))
    local style = self:position(column.from, column.to)
    html.add(out, '<b style="%s" title="%s">%s</b>', style, tip, label)
    local first = zone.wall(column.epoch + column.from) // step * step + step
    for wall = first, zone.wall(column.epoch + column.to) - 1, step do
      local unix, shift = zone.unix(wall)
      local at = unix - column.epoch
      if shift <= 0 and at > column.from and at < column.to then
        local shown = civil.format_clock(wall):sub(1, step >= HOUR and 2 or -1)
        html.add(out, '<small style="%s">%s</small>', self:position(at), shown)
      end
    end
  end
  for _, shift in ipairs(self.rehearsal.chart_data.shifts) do
    if shift.at >= self.from and shift.at < self.to then
      local markup = '<em style="%s" title="%s">%s</em>'
      html.add(out, markup, self:position(shift.at), shift.message, shift.label)
    end
  end
  out[#out + 1] = '</div><div class="total"></div></div>'
end

---Draws the background: the days, and the periods in which the engine was down.
---@private
---@param out string[]
function Chart:background(out)
  out[#out + 1] = '<div class="backdrop">'
  for _, column in ipairs(self.columns) do
    local kind = civil.weekday(column.day) >= 6 and "day weekend" or "day"
    html.add(out, '<i class="%s" style="%s"></i>', kind, self:position(column.from, column.to))
  end
  for _, fault in ipairs(self.rehearsal.fault_events) do
    if fault.lasts and not fault.displays then
      self:span(out, "shade", fault.at, fault.at + fault.lasts, fault.message)
    end
  end
  out[#out + 1] = "</div>"
end

---@private
---@param out string[]
---@param name string
---@param total string
---@param fill fun()
function Chart:row(out, name, total, fill)
  local markup = '<div class="row"><div class="name" title="%s">%s</div><div class="track">'
  html.add(out, markup, name, name)
  fill()
  html.add(out, '</div><div class="total">%s</div></div>\n', total)
  sandbox.yield_to_loop()
end

---@private
---@param out string[]
---@param lane marquee.Lane
function Chart:lane(out, lane)
  for _, span in ipairs(lane.spans) do
    self:span(out, span.kind, span.from, span.to, span.message)
  end
  for _, mark in ipairs(lane.marks) do
    local more = mark.count > #mark.notes and ("\nand %d more"):format(mark.count - #mark.notes)
      or ""
    self:mark(out, mark.kind, mark.at, table.concat(mark.notes, "\n") .. more)
  end
end

---@private
---@param out string[]
function Chart:faults(out)
  for _, fault in ipairs(self.rehearsal.fault_events) do
    if fault.lasts then
      local kind = fault.displays and "cut" or "down"
      self:span(out, kind, fault.at, fault.at + fault.lasts, fault.message)
    end
    if not fault.over then
      local tip = self:format_time(fault.at - 0.0004) .. "  " .. fault.message
      self:mark(out, "fault", fault.at, tip)
    end
  end
end

---@private
---@param out string[]
---@param display marquee.SimDisplay
function Chart:display(out, display)
  local seconds = 0
  for _, span in ipairs(display.spans) do
    seconds = seconds + math.max(math.min(span.to, self.to) - math.max(span.from, self.from), 0)
  end
  self:row(out, display.name, wording.hours(seconds), function()
    html.add(out, '<i class="span off" style="%s"></i>', self:position(self.from, self.to))
    for _, span in ipairs(display.spans) do
      local tip = ("%s is on for %s"):format(display.name, wording.hours(span.to - span.from))
      self:span(out, "on", span.from, span.to, tip)
    end
    for _, fault in ipairs(self.rehearsal.fault_events) do
      for _, name in ipairs(fault.lasts and fault.displays or {}) do
        if name == display.name then
          self:span(out, "cut", fault.at, fault.at + fault.lasts, fault.message)
        end
      end
    end
    self:lane(out, chart_data.lane("display", display.name))
  end)
end

---@param out string[]
---@param on_times marquee.OnTime[]
function Chart:draw(out, on_times)
  local function section(title, total)
    html.add(out, '<div class="row section"><h3 class="name">%s</h3>', title)
    html.add(out, '<div class="track"></div><div class="total">%s</div></div>', total or "")
  end
  out[#out + 1] = '<div class="scroll" tabindex="0"><div class="chart">'
  self:background(out)
  self:heading(out)
  if self.rehearsal.fault_events[1] then
    self:row(out, "Injected events", "", function()
      self:faults(out)
    end)
  end
  for _, kind in ipairs(SECTIONS) do
    local has_heading = false
    for _, lane in ipairs(self.rehearsal.chart_data.lanes) do
      if lane.section == kind[1] then
        has_heading = has_heading or section(kind[2]) or true
        self:row(out, lane.name, "", function()
          self:lane(out, lane)
        end)
      end
    end
  end
  for index, on_time in ipairs(on_times) do
    if index == 1 then
      section(naming.noun(self.rehearsal) == "display" and "Displays" or "Devices", "On")
    end
    self:display(out, on_time.display)
  end
  out[#out + 1] = "</div></div>\n"
end

return chart
