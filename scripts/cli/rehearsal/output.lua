-- Prints a rehearsal, as text or as JSON lines.
local duration = require("marquee.util.duration")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local process = require("marquee.core.process")
local sandbox = require("marquee.cli.sandbox")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

---How long a display was on.
---@class marquee.OnTime
---@field display marquee.SimDisplay
---@field seconds number
---@field is_on boolean whether it was on at the end

local output = { is_terminal = process.is_terminal(1) }

local BAR = 24
local WIDTH = 76 -- the width of a message on a terminal
local INDENT = "\n" .. (" "):rep(24)
local SIGNS = { fault = ">", warning = "!", error = "!" }
local COLOURS =
  { heading = "1", fault = "35", warning = "33", error = "1;31", clock = "36", ["not done"] = "2" }

local on_terminal = output.is_terminal
local coloured = on_terminal and (os.getenv("NO_COLOR") or "") == "" and os.getenv("TERM") ~= "dumb"

---@param kind string
---@param words string
local function print_styled(kind, words)
  local colour = coloured and COLOURS[kind]
  sandbox.stdout:write(colour and ("\27[%sm%s\27[0m"):format(colour, words) or words, "\n")
end

---@param entry marquee.Entry
function output.json(entry)
  local fields = tables.copy(entry)
  fields.time, fields.event, fields.elapsed = nil, nil, nil
  fields.due = entry.due and log.timestamp(entry.due)
  -- The encoder sorts the keys, but a line is easier to read with time and event first.
  local head = ('{"time":"%s","event":%s,'):format(
    log.timestamp(entry.time),
    json.encode(entry.event)
  )
  sandbox.stdout:write(head, json.encode(fields):sub(2), "\n")
end

---For example "7d from Fri 2027-03-26 00:00, Europe/Berlin".
---@param rehearsal marquee.Rehearsal
---@return string
function output.period(rehearsal)
  return ("%s from %s, %s"):format(
    duration.format(rehearsal.length),
    wording.date_time(rehearsal.segments[1].epoch),
    rehearsal.timezone
  )
end

---@param rehearsal marquee.Rehearsal
local function print_title(rehearsal)
  print_styled(
    "heading",
    ("Rehearsal of %s: %s"):format(rehearsal.script, output.period(rehearsal))
  )
end

---@param rehearsal marquee.Rehearsal
---@param summary marquee.Summary
function output.months(rehearsal, summary)
  print_title(rehearsal)
  require("marquee.cli.rehearsal.days.summary_output").text(summary, print_styled)
end

---@param rehearsal marquee.Rehearsal
---@param line marquee.TimelineLine
local function print_day_heading(rehearsal, line)
  local day, before = wording.day_of(line.time), rehearsal.heading
  -- Print "nothing happens" for days without entries, but not for days that a clock step skipped.
  local empty_days = before
    and math.abs(line.time - line.elapsed - before.epoch) < 1
    and day - before.day - 1
  if empty_days and empty_days > 0 then
    local till = empty_days > 1 and " to " .. wording.day(day - 1) or ""
    print_styled("heading", "\n" .. wording.day(before.day + 1) .. till)
    print_styled("not done", "  nothing happens")
  end
  if not before or day ~= before.day then
    print_styled(
      "heading",
      ("\n%s (%s)"):format(
        wording.day(day),
        wording.offset(line.time - (line.kind == "clock" and 1 or 0))
      )
    )
  end
  rehearsal.heading = { day = day, epoch = line.time - line.elapsed }
end

---@param rehearsal marquee.Rehearsal
---@param line marquee.TimelineLine
function output.line(rehearsal, line)
  if not rehearsal.heading then
    print_title(rehearsal)
  end
  print_day_heading(rehearsal, line)
  local message = line.message
  if on_terminal and #message > WIDTH and not message:find("\n") then
    message = table.concat(text.wrap(message, WIDTH), "\n")
  end
  message = message .. (line.traceback and "\n" .. line.traceback or "")
  message = message:gsub("\t", "  "):gsub("[\0-\9\11-\31\127]", "?"):gsub("\n", INDENT)
  print_styled(
    line.kind,
    ("  %s  %s %-9s %s"):format(
      wording.clock(line.time),
      SIGNS[line.kind] or " ",
      line.label,
      message
    )
  )
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
function output.summary(rehearsal, on_times, elapsed)
  local rows = {}
  for index, on_time in ipairs(on_times) do
    local share = on_time.seconds / math.max(elapsed, 1e-3)
    local filled = math.floor(share * BAR + 0.5)
    rows[index] = {
      on_time.display.name,
      ("%9s"):format(wording.hours(on_time.seconds)),
      ("#"):rep(filled) .. ("."):rep(BAR - filled),
      ("%3.0f%%"):format(share * 100),
      on_time.is_on and "on at the end" or "",
    }
  end
  if rows[1] then
    print_styled("heading", "\nOn-hours, out of " .. wording.hours(elapsed))
    print_styled("display", text.columns(rows, "  "))
  end
  if rehearsal.errors > 0 then
    print_styled("error", "\nThe script had " .. wording.count(rehearsal.errors, "error") .. ".")
  end
end

return output
