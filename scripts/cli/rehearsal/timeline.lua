-- Merges events, log lines and the script's printed output into one stream of entries.
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local core = require("marquee.core.zone")
local tables = require("marquee.util.tables")
local wording = require("marquee.cli.rehearsal.wording")
local zone = require("marquee.calendar.zone")

---@class marquee.Entry: marquee.Event
---@field elapsed number seconds since the rehearsal began
---@field level? marquee.LogLevel
---@field traceback? string

local timeline = {}

local LOG_EVENTS = { warn = "warning", error = "error", trace = "trace" }

local rehearsal ---@type marquee.Rehearsal
local deliver ---@type fun(entry: marquee.Entry)?
---The newest entry. Many events are also logged, so it is kept until the next entry shows whether
---the two are duplicates that must be merged.
local pending, pending_is_log ---@type marquee.Entry?, boolean?

---Adds an entry for each daylight saving change since the previous entry.
---@param entry marquee.Entry
local function add_offset_changes(entry)
  local latest = rehearsal.latest or 0
  rehearsal.latest = entry.elapsed
  local to = wording.second(entry.time)
  local from = wording.second(entry.time - (entry.elapsed - latest))
  while from < to do
    local later = math.min(from + civil.DAY, to)
    local shift = core.offset(later) - core.offset(from)
    if shift ~= 0 then
      local at = zone.find_change(from, later)
      local message = ("the clocks go %s from %s to %s, and are now at %s"):format(
        shift > 0 and "forward" or "back",
        civil.format_clock(at + core.offset(from)),
        civil.format_clock(at + core.offset(at)),
        wording.offset(at)
      )
      local elapsed = entry.elapsed - (entry.time - at)
      deliver {
        event = "offset_change",
        time = at,
        elapsed = elapsed,
        seconds = shift,
        message = message,
      }
    end
    from = later
  end
end

---A job that only returns a display's failure counts as a warning, not as an error in the script.
---@param entry marquee.Entry
---@return boolean
local function is_script_error(entry)
  return entry.event ~= "job_failed"
    or entry.traceback ~= nil
    or entry.message:find("%.lua:%d+:") ~= nil
end

local function flush()
  local entry = pending
  pending = nil
  if not entry then
    return
  elseif entry.level == "error" and is_script_error(entry) then
    rehearsal.errors = rehearsal.errors + 1
  elseif entry.level == "error" or entry.level == "warn" then
    rehearsal.warnings, entry.level = rehearsal.warnings + 1, "warn"
  end
  add_offset_changes(entry)
  deliver(entry)
end

---@param entry marquee.Entry
---@param is_log boolean
local function add(entry, is_log)
  entry.time, entry.elapsed = clock.now(), clock.monotonic()
  local is_duplicate = pending
    and pending_is_log == not is_log
    and pending.message == entry.message
    and pending.elapsed == entry.elapsed
    and pending.event ~= "print"
    and entry.event ~= "print"
  if is_duplicate then
    local line, event = is_log and entry or pending, is_log and pending or entry
    event.level, event.traceback = line.level, line.traceback
    pending = event
    return flush()
  end
  flush()
  pending, pending_is_log = entry, is_log
end

---@param event marquee.Event
function timeline.event(event)
  if deliver and not event.transient then
    local entry = tables.copy(event)
    entry.logged, entry.message = nil, event.message or event.event
    add(entry, false)
  end
end

---@param line marquee.LogLine
function timeline.log(line)
  if deliver then
    local entry =
      { event = LOG_EVENTS[line.level] or "log", level = line.level, display = line.display }
    entry.message, entry.traceback = wording.split_traceback(line.message)
    add(entry, true)
  end
end

---@param state marquee.Rehearsal
---@param receiver fun(entry: marquee.Entry)
function timeline.open(state, receiver)
  rehearsal, deliver = state, receiver
end

---Delivers the last entry, and ignores any further ones.
function timeline.close()
  flush()
  deliver = nil
end

return timeline
