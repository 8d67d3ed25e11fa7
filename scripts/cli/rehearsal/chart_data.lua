-- Collects the data for the HTML report: lanes (chart rows) of marks (points) and spans (periods).
local clock = require("marquee.core.clock")
local wording = require("marquee.cli.rehearsal.wording")

---Times are seconds since the rehearsal began.
---@class marquee.Mark
---@field kind string
---@field at number
---@field notes string[] descriptions of the first few events merged into this mark
---@field count integer

---@class marquee.Span
---@field kind string
---@field from number
---@field to? number nil until the span ends
---@field message string

---@class marquee.Lane
---@field section "hours"|"job"|"show"|"scene"|"script"|"display"
---@field name string
---@field marks marquee.Mark[]
---@field spans marquee.Span[]
---@field switched? number when the display's power last changed

---@class marquee.ChartData
---@field lanes marquee.Lane[]
---@field shifts { at: number, label: string, message: string }[] daylight saving changes
---@field lines marquee.TimelineLine[] the first LINES_MAX lines of the timeline
---@field omitted integer the number of lines beyond that limit

local chart_data = {
  ---The longest period of one chart, in seconds.
  CHART_S = 7 * 86400,
}

local MARKS_PER_CHART = 120 -- marks that are closer would overlap, so they are merged
local AFTER_POWER_S = 10
local NOTES_MAX = 6
local LINES_MAX = 5000

local MARKS = {
  job = "job",
  cue = "cue",
  change = "setting",
  override = "hand",
  hold = "hand",
  release = "hand",
  corrected = "setting",
}

local data, merge_distance ---@type marquee.ChartData, number
local lanes = {} ---@type table<string, marquee.Lane>

---@param earlier? marquee.ChartData the data from the previous Lua state
---@param length number the length of the rehearsal, in seconds
---@return marquee.ChartData
function chart_data.resume(earlier, length)
  data = earlier or { lanes = {}, shifts = {}, lines = {}, omitted = 0 }
  merge_distance = math.min(length, chart_data.CHART_S) / MARKS_PER_CHART
  for _, lane in ipairs(data.lanes) do
    lanes[lane.section .. " " .. lane.name] = lane
  end
  return data
end

---@param section string
---@param name string
---@return marquee.Lane
function chart_data.lane(section, name)
  local key = section .. " " .. name
  if not lanes[key] then
    lanes[key] = { section = section, name = name, marks = {}, spans = {} }
    table.insert(data.lanes, lanes[key])
  end
  return lanes[key]
end

---@param lane marquee.Lane
---@param kind string
---@param entry marquee.Entry
local function mark(lane, kind, entry)
  local found
  for index = #lane.marks, 1, -1 do
    if entry.elapsed - lane.marks[index].at > merge_distance then
      break
    end
    found = lane.marks[index].kind == kind and lane.marks[index] or found
  end
  if not found then
    found = { kind = kind, at = entry.elapsed, notes = {}, count = 0 }
    table.insert(lane.marks, found)
  end
  found.count = found.count + 1
  if found.count <= NOTES_MAX then
    found.notes[found.count] = wording.date_time(entry.time) .. "  " .. entry.message
  end
end

---Starts a span if `active` is true. Otherwise ends the open span, if there is one.
---@param lane marquee.Lane
---@param kind string
---@param entry marquee.Entry
---@param active boolean
local function span(lane, kind, entry, active)
  local last = lane.spans[#lane.spans]
  local open = last and not last.to
  if active and not open then
    table.insert(lane.spans, { kind = kind, from = entry.elapsed, message = entry.message })
  elseif open and not active then
    last.to = entry.elapsed
  end
end

---@param entry marquee.Entry
---@return marquee.Lane
local function lane_of(entry)
  for _, section in ipairs { "display", "job", "show", "hours", "scene" } do
    if type(entry[section]) == "string" then
      return chart_data.lane(section, entry[section])
    end
  end
  return chart_data.lane("script", "script")
end

---@param entry marquee.Entry
function chart_data.add(entry)
  local event = entry.event
  local kind = entry.level == "error" and "error"
    or entry.level == "warn" and "warning"
    or entry.property ~= "power" and MARKS[event]
  if entry.property == "power" then
    lane_of(entry).switched = entry.elapsed
  end
  -- Skip settings made just after a power change: their marks would hide the edge of the span.
  if
    kind
    and not (
      kind == "setting"
      and entry.elapsed - (lane_of(entry).switched or -AFTER_POWER_S) < AFTER_POWER_S
    )
  then
    mark(lane_of(entry), kind, entry)
  end
  if event == "open" or event == "close" then
    span(lane_of(entry), "open", entry, event == "open")
  elseif event == "fault" or event == "recovered" then
    span(lane_of(entry), "wrong", entry, event == "fault")
  elseif event == "scene" then
    span(lane_of(entry), "playing", entry, entry.active)
  elseif event == "show" then
    span(lane_of(entry), "playing", entry, entry.state ~= "idle")
  elseif event == "offset_change" then
    local label = "clocks go " .. (entry.seconds > 0 and "forward" or "back")
    table.insert(data.shifts, { at = entry.elapsed, label = label, message = entry.message })
  elseif entry.fault == "remote" or entry.fault == "set" then
    for _, name in ipairs(entry.displays) do
      mark(chart_data.lane("display", name), "hand", entry)
    end
  end
end

---@param line marquee.TimelineLine
function chart_data.add_line(line)
  if #data.lines < LINES_MAX then
    table.insert(data.lines, line)
  else
    data.omitted = data.omitted + 1
  end
end

---Ends every open span.
function chart_data.engine_stopped()
  for _, lane in ipairs(data.lanes) do
    span(lane, "", { elapsed = clock.monotonic() }, false)
  end
end

return chart_data
