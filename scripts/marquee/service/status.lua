-- The status of displays as plain data, for `why`, `marquee status`, the web page and MQTT.
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local followers = require("marquee.group.wall.followers")
local health = require("marquee.device.health")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local out_of_service = require("marquee.device.out_of_service")
local problems = require("marquee.runtime.problems")
local poller = require("marquee.device.poller")
local reconcilers = require("marquee.automation.hours.reconcilers")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")
local warnings = require("marquee.device.warnings")

---What a property should be, and why.
---@class marquee.Wanted
---@field value marquee.Value What it should be.
---@field source "hours"|"override"|"hold"|"scene"|"restore"|"needs" Where the value comes from.
---@field scene? string The name of that scene.
---@field lock? boolean Present if that scene is locked.
---@field reason string An explanation for people to read.
---@field ends? string When an override, a hold or a scene ends, in ISO 8601.

---The status of a display.
---@class marquee.DisplayStatus
---@field name string
---@field protocol string As declared.
---@field kind marquee.Kind What it is.
---@field lacks? string[] Commands of its protocol that a device with its options does not have.
---@field address string As declared.
---@field id integer|"all" As declared.
---@field tags string[] As declared.
---@field state "on"|"off"|"warming"|"cooling"|"off, unreachable"|"offline"|"unknown" In short.
---@field online? boolean Absent until the first attempt to reach the display.
---@field ok boolean Nothing is known to be wrong.
---@field health "right"|"asleep"|"changing"|"unknown"|"wrong"|"excused" What was seen.
---@field problem? string What is wrong.
---@field doubt? string Why its health is unknown.
---@field excuse? string Why it is not judged.
---@field failed_need? string The device that it needs and that has failed.
---@field out_of_service? { note: string?, since: string } If it is marked so; `since` in ISO 8601.
---@field warnings? string[] What it last reported of its own condition, and readings over a limit.
---@field values table<string, marquee.Value> As last read or set.
---@field values_at table<string, string> When each was read or set, in ISO 8601.
---@field answered? string When it last answered, in ISO 8601.
---@field wanted? table<string, marquee.Wanted> Only with hours or scenes.
---@field next? { time: string, values: table, message: string } The next change of values.
---@field why string All of this in a few lines.

local status = {}

---@param unix number
---@return string
local function format_time(unix)
  return site.format_time(math.floor(unix))
end

---The keys of `map`: "power" and "input" first, then the others in alphabetical order.
---@param map table<string, any>
---@return string[]
local function ordered_names(map)
  local names = { map.power ~= nil and "power" or nil }
  names[#names + 1] = map.input ~= nil and "input" or nil
  for _, name in ipairs(text.sorted_keys(map)) do
    names[#names + 1] = name ~= "power" and name ~= "input" and name or nil
  end
  return names
end

---For example "power on, input hdmi1".
---@param map table<string, marquee.Value>
---@return string
local function format_values(map)
  local parts = {}
  for i, name in ipairs(ordered_names(map)) do
    parts[i] = name .. " " .. values.format(map[name])
  end
  return table.concat(parts, ", ")
end

---@param desired marquee.Desired
---@return string
local function reason(desired)
  if desired.source == "hours" then
    return ("hours %q: %s"):format(desired.rule.name, desired.reason)
  elseif desired.source == "needs" then
    return desired.reason
  elseif desired.source == "restore" then
    return "as before a scene or a show; it is put back once"
  elseif desired.scene then
    local scene = registry.scenes[desired.scene.name]
    return ("%sscene %q, %s"):format(
      desired.lock and "locked " or "",
      scene.name,
      scene:status().message
    )
  end
  return ("%s at %s, until %s"):format(
    desired.source == "hold" and "hold made" or "override set",
    format_time(desired.at),
    desired.till and format_time(desired.till) or "released"
  )
end

---@param device marquee.Device
---@return string
local function state_of(device)
  -- A device that has no `power` is on if it answers.
  local power = device.known.power or not device.protocol.rows.power and device.online and "on"
  if device.online ~= false then
    return device.warming and "warming" or type(power) == "string" and power or "unknown"
  elseif health.observed(device) == "wrong" then
    local links = reconcilers[device] and reconcilers[device].desired_state.links
    return links and links.is_off_with_need(device) and "off, unreachable" or "offline"
  end
  return device.last_seen and "off, unreachable" or "unknown"
end

---@param record marquee.DisplayStatus
---@param desired_state marquee.DesiredState
local function add_desired_state(record, desired_state)
  local now = clock.now()
  record.wanted = {}
  for name, desired in pairs((desired_state:at(now))) do
    record.wanted[name] = {
      value = desired.step.value,
      source = desired.source,
      scene = desired.scene and desired.scene.name,
      lock = desired.lock,
      reason = reason(desired),
      ends = desired.till and log.timestamp(desired.till),
    }
  end
  local time, changes = desired_state:next_change(now)
  if time then
    local later = {}
    for name, desired in pairs(changes) do
      later[name] = desired.step.value
    end
    local message = ("%s: %s"):format(format_time(time), format_values(later))
    record.next = { time = log.timestamp(time), values = later, message = message }
  end
end

---@param record marquee.DisplayStatus
---@param reconciler marquee.Reconciler?
---@return string
local function describe_compliance(record, reconciler)
  if not record.ok then
    return ", and not right"
  elseif record.excuse then
    return record.out_of_service and ", and out of service" or ""
  elseif not (record.wanted and reconciler.settled) or record.health == "changing" then
    return ""
  elseif require("marquee.automation.hours.health").is_left_alone(reconciler) then
    return ", and left to the remote control"
  end
  return record.health == "unknown" and ", as far as is known" or ", as it should be"
end

---@param unix number
---@return string
local function format_age(unix)
  return duration.format(math.max(clock.now() - unix, 0) // 1) .. " ago"
end

---Adds the time of the last answer, and a row for each known value with its own age.
---@param rows string[][]
---@param device marquee.Device
local function add_readings(rows, device)
  local at = device.answered_at
  rows[#rows + 1] =
    { "Last answer", at and ("%s (%s)"):format(format_time(at), format_age(at)) or "none yet" }
  for i, name in ipairs(ordered_names(device.known)) do
    local age = device.known_at[name] and format_age(device.known_at[name]) or "assumed"
    local reading = ("%s %s (%s)"):format(name, values.format(device.known[name]), age)
    rows[#rows + 1] = { i == 1 and "Last known" or "", reading }
  end
end

---What to say in place of the state "on" of a device that has no `power`, such as "level 0".
---@param record marquee.DisplayStatus
---@return string?
function status.without_power(record)
  local known = record.values
  if record.state == "on" and not known.power then
    return known.contact and "contact " .. values.format(known.contact)
      or known.level and "level " .. values.format(known.level)
      or "answering"
  end
end

---@param record marquee.DisplayStatus
---@param device marquee.Device
---@return string
local function explain(record, device)
  local rows = {}
  for i, name in ipairs(ordered_names(record.wanted or {})) do
    local wanted = record.wanted[name]
    local should = ("%s %s (%s)"):format(name, values.format(wanted.value), wanted.reason)
    rows[i] = { i == 1 and "Should be" or "", should }
  end
  if not rows[1] then
    local has_hours = record.wanted and reconcilers[device].desired_state.rules[1]
    local cause = has_hours and "its hours give it no values now"
      or record.wanted and "it has no hours, and no scene is active"
      or "it has no hours"
    rows[1] = { "Should be", "anything: " .. cause }
  end
  rows[#rows + 1] = followers[device] and { "Plays", followers[device]:explain() }
  rows[#rows + 1] = record.problem and { "Problem", record.problem }
  rows[#rows + 1] = record.doubt and { "Not seen", record.doubt }
  local since = record.out_of_service and format_time(out_of_service.find(device).at)
  rows[#rows + 1] = record.excuse
    and { "Not judged", record.excuse .. (since and " (since " .. since .. ")" or "") }
  for i, warning in ipairs(record.warnings or {}) do
    rows[#rows + 1] = { i == 1 and "Warning" or "", warning }
  end
  if reconcilers[device] and reconcilers[device].desired_state.links then
    reconcilers[device].desired_state.links.explain(device, rows)
  end
  local idle_off_at = reconcilers[device] and reconcilers[device].idle_off_at
  if idle_off_at then
    local time = format_time(clock.now() + idle_off_at - clock.monotonic())
    rows[#rows + 1] = { "No signal", ("it is switched off at %s, unless one returns"):format(time) }
  end
  add_readings(rows, device)
  if record.problem and poller.find(device) then
    rows[#rows + 1] = {
      "Meanwhile",
      "it is tried at least every " .. duration.format(poller.find(device).interval),
    }
  end
  rows[#rows + 1] = record.wanted
    and { "Next", record.next and record.next.message or "no change lies ahead" }
  local reading = status.without_power(record)
  local state = record.state == "unknown" and "has not been read"
    or reading and reading ~= "answering" and "has " .. reading
    or "is " .. (reading or record.state)
  return ("%s %s%s.\n%s"):format(
    record.name,
    state,
    describe_compliance(record, reconcilers[device]),
    text.columns(rows, "  ")
  )
end

---@param protocol marquee.Protocol
---@return string[]? # the rows that a driver's `only` has left out
local function left_out(protocol)
  if protocol.whole then
    local names = {}
    for _, row in ipairs(protocol.whole.commands) do
      names[#names + 1] = not protocol.rows[row.name] and row.name or nil
    end
    return names
  end
end

---@param device marquee.Device
---@return marquee.DisplayStatus
function status.display(device)
  repeats.catch_up(device)
  local settings, reconciler = device.settings, reconcilers[device]
  local judged, cause = health.of(device)
  local mark = out_of_service.find(device)
  local record = {
    name = device.name,
    protocol = device.protocol.name,
    kind = settings.kind,
    lacks = left_out(device.protocol),
    address = settings.address,
    id = settings.id,
    tags = json.list(tables.copy(settings.tags)),
    state = state_of(device),
    ok = judged ~= "wrong",
    health = judged,
    problem = judged == "wrong" and cause or nil,
    doubt = judged == "unknown" and cause or nil,
    excuse = judged == "excused" and cause or nil,
    out_of_service = mark and { note = mark.note, since = log.timestamp(mark.at) },
    warnings = warnings.list(device),
    online = device.online,
    values = tables.copy(device.known),
    values_at = {},
    answered = device.answered_at and log.timestamp(device.answered_at),
  }
  for name in pairs(device.known) do
    record.values_at[name] = device.known_at[name] and log.timestamp(device.known_at[name])
  end
  local state = reconciler and reconciler.desired_state
  if
    state
    and (
      state.rules[1]
      or state.links
      or state.scenes[1]
      or state.previous and next(state.previous.steps)
    )
  then
    add_desired_state(record, state)
  end
  if record.excuse and not mark and state and state.links then
    record.failed_need = state.links.failed_need(device)
  end
  record.why = explain(record, device)
  return record
end

---The named problems, except those of devices, which their own status has.
---@return marquee.Problem[]
function status.problems()
  local found = json.list()
  for _, problem in ipairs(problems.list()) do
    found[#found + 1] = not registry.displays[problem.name] and problem or nil
  end
  return found
end

---@param by_name table<string, { status: fun(self): table }>
---@return table[] # by name
local function statuses(by_name)
  local list = json.list()
  for i, name in ipairs(text.sorted_keys(by_name)) do
    list[i] = by_name[name]:status()
  end
  return list
end

---@return marquee.SceneStatus[]
function status.scenes()
  return statuses(registry.scenes)
end

---@return marquee.TimecodeStatus[]
function status.timecodes()
  return statuses(registry.timecodes)
end

---@return marquee.CalendarStatus[] # in the order of declaration
function status.calendars()
  local feeds = package.loaded["marquee.calendar.feed"]
  return feeds and json.list(feeds.statuses()) or json.list()
end

---The status of the show and of the timecode source that have a name, each with `why`.
---@param name string
---@return table[]
function status.explain_others(name)
  local found, show, source = json.list(), registry.shows[name], registry.timecodes[name]
  found[1] = show and require("marquee.automation.show.why")(show:status())
  found[#found + 1] = source and source:status()
  return found
end

---@class marquee.VenueStatus
---@field time string ISO 8601
---@field timezone string
---@field ok boolean
---@field displays marquee.DisplayStatus[]
---@field scenes marquee.SceneStatus[]
---@field timecodes marquee.TimecodeStatus[]
---@field calendars marquee.CalendarStatus[]
---@field store marquee.StoreStatus
---@field problems marquee.Problem[]

---@return marquee.VenueStatus
function status.venue()
  local venue = {
    time = log.timestamp(clock.now()),
    timezone = site.timezone(),
    displays = json.list(),
    scenes = status.scenes(),
    timecodes = status.timecodes(),
    calendars = status.calendars(),
    store = store.status(),
    problems = status.problems(),
  }
  venue.ok = venue.store.ok and not venue.problems[1]
  for i, device in ipairs(registry.devices) do
    venue.displays[i] = status.display(device)
    venue.ok = venue.ok and venue.displays[i].ok
  end
  return venue
end

return status
