-- Parses the fault flags of a rehearsal into a sorted list of fault events.
local duration = require("marquee.util.duration")
local fault_times = require("marquee.cli.rehearsal.fault_times")
local json = require("marquee.core.json")
local outages = require("marquee.runtime.outages")
local plan = require("marquee.device.plan")
local protocols = require("marquee.device.protocols")
local simulators = require("marquee.cli.rehearsal.simulators")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")
local wording = require("marquee.cli.rehearsal.wording")

---A fault that the rehearsal injects, or the end of such a fault.
---@class marquee.FaultEvent
---@field kind string the name of the flag, such as "power_cut"
---@field at number seconds since the rehearsal began
---@field message string
---@field lasts? number seconds
---@field over? boolean this event is the end of a fault with a duration
---@field target? string a display, a group, a connection or a host
---@field displays? string[]
---@field cuts? string[] what it cuts off, as keys for `outages.change`
---@field values? table<string, marquee.Value>
---@field duration? number seconds for which a scene is activated, or timecode runs
---@field label? marquee.Label where timecode starts
---@field fps? number
---@field to? number the Unix time that the clock is set to

local faults = {}

local segments, summary ---@type marquee.ClockSegment[], marquee.CheckSummary

---@generic T
---@param value T?
---@param problem? string
---@return T
local function expect(value, problem)
  return value or error { problem = problem }
end

---@param example string
---@param ... string? the captures of a match
---@return string ...
local function require_match(example, ...)
  expect(..., "write it as in " .. example)
  return ...
end

---@param name string
---@param what string for the message
---@param kinds table[][] lists of the check's summary
---@return table item
local function find_item(name, what, kinds)
  local choices = {}
  for _, kind in ipairs(kinds) do
    for _, item in ipairs(kind) do
      if item.name == name then
        return item
      end
      choices[#choices + 1] = item.name
    end
  end
  return expect(nil, text.unknown(what, name, choices))
end

---@param name string
---@return string[] displays
local function displays_of(name)
  return find_item(name, "display or group", { summary.displays, summary.groups }).displays
    or { name }
end

---What `--offline` cuts off: all that is reached through the host of a URL, or what has that name.
---@param target string
---@return marquee.FaultEvent # without its times
local function read_unreachable(target)
  local host = outages.host_key(target)
  local kinds = { summary.displays, summary.groups, summary.connections, summary.calendars }
  local item = not host and find_item(target, "display, group or connection", kinds)
  local displays = json.list(item and item.displays or {})
  for _, display in ipairs(item and item.displays and {} or summary.displays) do
    if display == item or host and outages.host_key(display.address) == host then
      displays[#displays + 1] = display.name
    end
  end
  local cuts = tables.append({ host or target }, displays)
  -- The rest of a URL may be a secret.
  return { target = host and text.trim(host) or target, displays = displays, cuts = cuts }
end

---Parses "TIME for DURATION" or "TIME until TIME".
---@param typed string
---@param example string
---@return number at
---@return number lasts
local function read_period(typed, example)
  local start, length = typed:match("^(.-) for (.+)$")
  local finish
  if not start then
    start, finish = require_match(example, typed:match("^(.-) until (.+)$"))
  end
  local at = expect(fault_times.find(start, segments, 0))
  return at,
    length and expect(duration.parse(length)) or expect(fault_times.find(finish, segments, at)) - at
end

---@param fault marquee.FaultEvent
---@param end_message string
---@return marquee.FaultEvent, marquee.FaultEvent
local function with_end_event(fault, end_message)
  fault.message = ("%s for %s"):format(fault.message, duration.format(fault.lasts))
  local ending = { at = fault.at + fault.lasts, over = true, message = end_message }
  ending.target, ending.displays, ending.cuts = fault.target, fault.displays, fault.cuts
  return fault, ending
end

---Leaves out what can only be read, such as a contact or a signal, after checking its value.
---@param devices marquee.Device[]
---@param wanted table<string, marquee.Value>
---@return table<string, marquee.Value>
local function without_readings(devices, wanted)
  local rest = tables.copy(wanted)
  for _, device in ipairs(devices) do
    for name, value in pairs(wanted) do
      local row = protocols.row(device.protocol, name)
      if row and row.get and not row.set then
        local code, problem = values.encode(row.type, value, true)
        expect(code, problem and ("%s: %s: %s"):format(device.name, row.name, problem))
        rest[name] = nil
      end
    end
  end
  return rest
end

---@param names string[]
---@param wanted table<string, marquee.Value>
---@param is_from_outside? boolean the change does not go through the engine
---@return boolean # whether any of the values can be set
local function check_values(names, wanted, is_from_outside)
  local named, devices = {}, {}
  for _, name in ipairs(names) do
    named[name] = true
  end
  for _, display in ipairs(summary.displays) do
    local protocol = named[display.name] and simulators.protocol(display.protocol)
    if protocol then
      table.insert(devices, { name = display.name, protocol = protocol, settings = display })
    end
  end
  wanted = is_from_outside and without_readings(devices, wanted) or wanted
  local plans, supported = expect(plan.make(devices, wanted)), {}
  for _, device in ipairs(devices) do
    for _, step in ipairs(plans[device]) do
      supported[step.name] = supported[step.name] or step.row ~= nil
    end
  end
  for _, step in ipairs(devices[1] and plans[devices[1]] or {}) do
    expect(supported[step.name], step.unsupported)
  end
  return next(wanted) ~= nil
end

---@param typed string
---@param format string a message format that takes the target and the values
---@param is_from_outside? boolean as for `check_values`
---@return marquee.FaultEvent
local function read_change(typed, format, is_from_outside)
  local example = '"lobby at 14:00 input=hdmi2 volume=80"'
  local target, time, words = require_match(example, typed:match("^(.+) at (.-),? ([%w_-]+=.*)$"))
  local fault = { target = target, displays = displays_of(target), values = {} }
  local parts = {}
  for word in words:gsub(",? ([%w_-]+=)", "\n%1"):gmatch("[^\n]+") do
    local name, value = word:match("^(.-)=(.*)$")
    fault.values[name], parts[#parts + 1] = values.parse(value), name .. " " .. value
  end
  -- No remote control opens a contact or takes a signal away.
  format = check_values(fault.displays, fault.values, is_from_outside) and format
    or "%s now reports %s"
  fault.at = expect(fault_times.find(time, segments, 0))
  fault.message = format:format(target, table.concat(parts, ", "))
  return fault
end

---@type table<string, fun(typed: string): marquee.FaultEvent, marquee.FaultEvent?>
local READERS = {}

function READERS.clock_step(typed)
  local time, sign, length = typed:match("^(.-) by ([+-]?)(.+)$")
  local new_time
  if not time then
    time, new_time =
      require_match('"21:52 to 2027-03-27 08:10" or "12:00 by -1h"', typed:match("^(.-) to (.+)$"))
  end
  local last = segments[#segments]
  local at = expect(fault_times.find(time, segments, last.from))
  local to = new_time and expect(fault_times.read(new_time, last.epoch + at))
    or last.epoch + at + expect(duration.parse(length)) * (sign == "-" and -1 or 1)
  expect(fault_times.is_in_range(to), "that takes the clock out of " .. fault_times.YEARS)
  table.insert(segments, { from = at, to = last.to, epoch = to - at })
  last.to = at
  return { at = at, to = to, message = "the clock is set to " .. wording.date_time(to) }
end

function READERS.offline(typed)
  local example = '"lobby at 08:00 for 5m" or "lobby at 08:00 until 09:30"'
  local target, period = require_match(example, typed:match("^(.+) at (.+)$"))
  local fault = read_unreachable(target)
  fault.message, fault.at, fault.lasts = fault.target .. " is cut off", read_period(period, example)
  return with_end_event(fault, fault.target .. " can be reached again")
end

function READERS.hang(typed)
  local target, time = require_match('"player at 11:00"', typed:match("^(.+) at (.+)$"))
  return {
    target = target,
    displays = displays_of(target),
    at = expect(fault_times.find(time, segments, 0)),
    message = target .. " hangs, until its power is cycled",
  }
end

function READERS.power_cut(typed)
  local at, lasts = read_period(typed, '"11:00 for 20m" or "11:00 until 11:20"')
  local fault = { at = at, lasts = lasts, message = "power cut" }
  return with_end_event(fault, "the power is back, with every display in standby")
end

function READERS.engine_down(typed)
  local at, lasts = read_period(typed, '"07:55 for 25m" or "07:55 until 08:20"')
  local fault = { at = at, lasts = lasts, message = "the engine is down" }
  return with_end_event(fault, "the engine is back")
end

function READERS.restart(typed)
  return { at = expect(fault_times.find(typed, segments, 0)), message = "the engine is restarted" }
end

function READERS.remote(typed)
  return read_change(typed, "%s is set with the remote control: %s", true)
end

function READERS.set(typed)
  return read_change(typed, "%s is set by hand, through the engine: %s")
end

function READERS.activate(typed)
  local example = '"talk at 14:00" or "talk at 14:00 for 2h"'
  local name, time = require_match(example, typed:match("^(.+) at (.+)$"))
  local fault = { target = find_item(name, "scene", { summary.scenes }).name }
  if time:find(" for ") or time:find(" until ") then
    fault.at, fault.duration = read_period(time, example)
    expect(fault.duration > 0, "a scene lasts more than no time")
  else
    fault.at = expect(fault_times.find(time, segments, 0))
  end
  fault.message = ("staff activate scene %s"):format(text.quote(name))
  return fault
end

function READERS.release(typed)
  local name, time = require_match('"talk at 16:00"', typed:match("^(.+) at (.+)$"))
  return {
    target = find_item(name, "scene", { summary.scenes }).name,
    at = expect(fault_times.find(time, segments, 0)),
    message = ("staff release scene %s"):format(text.quote(name)),
  }
end

function READERS.timecode(typed)
  local labels = require("marquee.automation.timecode.labels")
  local example = '"ltc at 12:00 from 00:59:55:00 for 5m", perhaps followed by ", 30 fps"'
  local rest, fps = typed:match("^(.-),? ([%d.]+) ?fps$")
  local name, time, from, period =
    require_match(example, (rest or typed):match("^(.+) at (.+) from (%S+)( .+)$"))
  local fault = { target = find_item(name, "timecode", { summary.timecodes }).name }
  fault.label, fault.at, fault.duration =
    expect(labels.read(from)), read_period(time .. period, example)
  if fps then
    local rate = expect(labels.read_rate(fps))
    fault.fps = expect(labels.exact_seconds(fault.label, rate)) and rate.name
  end
  fault.message = ("timecode %s runs from %s for %s"):format(
    name,
    from,
    duration.format(fault.duration)
  )
  return fault
end

-- Clock steps come first, because the times of the other faults depend on them. Faults at the same
-- time are also applied in this order.
local KINDS = {
  "clock_step",
  "offline",
  "hang",
  "remote",
  "power_cut",
  "engine_down",
  "restart",
  "set",
  "release",
  "activate",
  "timecode",
}

---@param given table<string, string[]> the flags
---@param clock_segments marquee.ClockSegment[] one segment; each clock step adds another
---@param check_summary marquee.CheckSummary
---@return marquee.FaultEvent[]? # earliest first
---@return string? problem
function faults.read(given, clock_segments, check_summary)
  segments, summary = clock_segments, check_summary
  local fault_events, position = {}, {}
  for _, kind in ipairs(KINDS) do
    for _, typed in ipairs(given[kind] or {}) do
      local ok, fault, ending =
        pcall(READERS[kind], (text.trim(typed):gsub("%s+", " "):gsub("^at ", "")))
      if not ok then
        local problem = type(fault) == "table" and fault.problem or error(fault, 0)
        return nil, ("--%s %s: %s"):format(kind:gsub("_", "-"), text.quote(typed), problem)
      end
      for _, each in ipairs { fault, ending } do
        each.kind, fault_events[#fault_events + 1], position[each] = kind, each, #fault_events + 1
      end
    end
  end
  table.sort(fault_events, function(a, b)
    return a.at < b.at or a.at == b.at and position[a] < position[b]
  end)
  return fault_events
end

return faults
