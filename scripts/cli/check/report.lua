-- Formats the summary of `marquee check` as text.
local naming = require("marquee.cli.rehearsal.naming")
local protocols = require("marquee.device.protocols")
local site = require("marquee.calendar.site")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

local report = {}

local ROWS_MAX = 40 -- per section
local RULES_MAX = 20 -- for one schedule or set of hours

---@param stamp string ISO 8601
---@return string
local function format_time(stamp)
  return site.format_time(site.parse_time(stamp) --[[@as number]])
end

---For each section, a function that returns the table rows of one item.
---@type table<string, fun(item: table, venue: marquee.Venue): string[][]>
local ROWS = {}

function ROWS.displays(display)
  local id = protocols.find(display.protocol).has_ids and "ID " .. display.id or nil
  return { { display.name, display.protocol, display.address, id } }
end

function ROWS.groups(group)
  return { { group.name, wording.short_list(group.displays) } }
end

function ROWS.connections(connection)
  return { { connection.name, connection.address } }
end

function ROWS.shows(show)
  return { { show.name, show.chases and ("chases %s from %s"):format(show.chases, show.offset) } }
end

function ROWS.timecodes(source)
  return { { source.name, source.source } }
end

function ROWS.scenes(scene, venue)
  local notes = {}
  notes[#notes + 1] = scene.lock and "locked" or nil
  notes[#notes + 1] = scene.priority ~= 0 and "priority " .. scene.priority or nil
  notes[#notes + 1] = scene.slot and "slot " .. scene.slot
  notes[#notes + 1] = scene.follows and "active while " .. scene.follows
  return { { scene.name, naming.count(venue, scene.displays), table.concat(notes, ", ") } }
end

function ROWS.calendars(calendar)
  return { { calendar.name, calendar.source, wording.count(calendar.occurrences, "occurrence") } }
end

function ROWS.hours(hours, venue)
  local count = naming.count(venue, hours.displays)
  local rows = { { hours.name, hours.open and "open" or "closed", "now", count } }
  for _, change in ipairs(hours.next) do
    local verb = change.open and "opens" or "closes"
    table.insert(rows, { "", verb, format_time(change.time), change.open and change.reason or "" })
  end
  return rows
end

function ROWS.schedules(job)
  local row = { job.name, "no run lies ahead" }
  for index, stamp in ipairs(job.next) do
    row[index + 1] = format_time(stamp)
  end
  return { row }
end

function ROWS.rules(item)
  local rows = {}
  for index = 1, math.min(#item.rules, RULES_MAX) do
    rows[index] = { index == 1 and item.name or "", item.rules[index].meaning }
  end
  if #item.rules > RULES_MAX then
    table.insert(rows, { "", ("and %d more; --json lists all"):format(#item.rules - RULES_MAX) })
  end
  return rows
end

function ROWS.effects(effect)
  return { { effect.where or "", effect.message } }
end

local SECTIONS = {
  { "displays", "Displays" },
  { "groups", "Groups and walls" },
  { "connections", "Connections" },
  { "timecodes", "Timecode" },
  { "shows", "Shows" },
  { "scenes", "Scenes" },
  { "calendars", "Calendars" },
  { "hours", "Hours" },
  { "schedules", "Schedules, and their next runs" },
  { "rules", "In plain words" },
  { "effects", "Not done in this check" },
}

---@param summary marquee.CheckSummary
---@return string
function report.declared(summary)
  if not summary.loaded then
    return ""
  end
  local position = summary.latitude and (" at %g, %g"):format(summary.latitude, summary.longitude)
    or ""
  local parts =
    { ("Site\n  %s%s, as of %s"):format(summary.timezone, position, format_time(summary.time)) }
  local with_rules = tables.append(tables.copy(summary.hours), summary.schedules)
  for _, section in ipairs(SECTIONS) do
    local items, rows = section[1] == "rules" and with_rules or summary[section[1]], {}
    for index = 1, math.min(#items, ROWS_MAX) do
      tables.append(rows, ROWS[section[1]](items[index], summary))
    end
    local rest = #items > ROWS_MAX
      and ("\n  and %d more; --json lists all"):format(#items - ROWS_MAX)
    local title = section[1] == "displays" and naming.noun(summary) == "device" and "Devices"
      or section[2]
    parts[#parts + 1] = rows[1] and title .. "\n" .. text.columns(rows, "  ") .. (rest or "")
  end
  return table.concat(parts, "\n\n") .. "\n\n"
end

---@param findings marquee.Finding[]
---@param kind string
---@return string
local function list(findings, kind)
  local lines = {}
  for index, finding in ipairs(findings) do
    local where = finding.where and finding.where .. ": " or ""
    -- Omit a traceback of one frame: it only repeats `where`.
    local trace = finding.traceback
      and finding.traceback:find("\n.*\n")
      and finding.traceback .. "\n"
    lines[index] = ("%s: %s%s\n%s"):format(kind, where, finding.message, trace or "")
  end
  return table.concat(lines)
end

---@param summary marquee.CheckSummary
---@return string
function report.warnings(summary)
  return list(summary.warnings, "warning")
end

---@param summary marquee.CheckSummary
---@return string
function report.errors(summary)
  return list(summary.errors, "error")
end

---@param summary marquee.CheckSummary
---@return string
function report.verdict(summary)
  local gap = (summary.errors[1] or summary.warnings[1]) and "\n" or ""
  local counts = wording.error_counts(#summary.errors, #summary.warnings)
  return ("%s%s: %s\n"):format(gap, summary.script, counts)
end

return report
