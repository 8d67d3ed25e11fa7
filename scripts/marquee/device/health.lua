-- The one judgement of whether a device is right. Status, `why`, readiness, the page, the metrics
-- and MQTT all take it from here. A device is right only if it was lately read and found right, or
-- was seen to go to sleep.
--
-- The judgement is a list of checks, and the first that has an answer decides. This file has the
-- checks that apply to every device. Higher layers, such as the hours, add theirs to a stage.
local Listeners = require("marquee.runtime.listeners")
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local out_of_service = require("marquee.device.out_of_service")
local problems = require("marquee.runtime.problems")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local task = require("marquee.runtime.task")

---@alias marquee.Health
---| "right" it was lately read, and found as it should be
---| "asleep" it was seen to go to standby, and has left the network
---| "changing" it is on its way to new values
---| "unknown" nothing is known to be wrong, but it has not been seen to be right
---| "wrong" someone should look at it
---| "excused" it is not judged, as when it is out of service

---Returns nothing to leave the decision to later checks. It must be quick, and must not wait.
---"wrong", "unknown" and "excused" come with a reason in words, without the device's name.
---@alias marquee.HealthCheck fun(device: marquee.Device): marquee.Health?, string?

---The stages, in their order.
---@alias marquee.HealthStage
---| "excuse" a reason not to judge the device at all
---| "fault" something is known to be wrong
---| "contact" whether it answers, and how lately it was checked
---| "progress" it answers, but is not yet as it should be

local health = {}

local POLLS_MAX = 3
local MARGIN_S = 10
local UNPOLLED_AGE_S = 100
local WATCH_INTERVAL_S = 5
local NEVER_ANSWERED = "; it has never answered, so it is not taken to be asleep. "
  .. "Check its address; if it is only in standby, this ends when it is first switched on"

local excuse, fault, contact, progress = {}, {}, {}, {}
local OBSERVED_STAGES = { fault, contact, progress }
local STAGE_BY_NAME = { excuse = excuse, fault = fault, contact = contact, progress = progress }

---Adds a check after those that the stage already has.
---@param stage marquee.HealthStage
---@param check marquee.HealthCheck
function health.add_check(stage, check)
  table.insert(STAGE_BY_NAME[stage], check)
end

---@param checks marquee.HealthCheck[]
---@param device marquee.Device
---@return marquee.Health?, string?
local function first_answer(checks, device)
  for i = 1, #checks do
    local result, reason = checks[i](device)
    if result then
      return result, reason
    end
  end
end

---What was seen of the device itself, whatever excuses it and whatever the script says of it.
---@param device marquee.Device
---@return marquee.Health
---@return string? reason
function health.observed(device)
  for i = 1, #OBSERVED_STAGES do
    local result, reason = first_answer(OBSERVED_STAGES[i], device)
    if result then
      return result, reason
    end
  end
  if not device:can_read(device.protocol.presence_row) then
    return "unknown", "it cannot be read" -- nor can a poll notice that it has woken
  end
  return device:is_asleep() and "asleep" or "right"
end

---@param device marquee.Device
---@return marquee.Health
---@return string? reason
function health.of(device)
  local result, reason = first_answer(excuse, device)
  if result then
    return result, reason
  end
  result, reason = health.observed(device)
  local raised = problems.get(device.name)
  if raised then
    return "wrong", result == "wrong" and reason .. "; also: " .. raised or raised
  end
  return result, reason
end

---@param device marquee.Device
---@return string? problem what is wrong, if anything is known to be
function health.problem(device)
  local result, reason = health.of(device)
  return result == "wrong" and reason or nil
end

---How long the result of a poll counts.
---@param interval number between polls
---@return number
function health.max_age(interval)
  return POLLS_MAX * interval + MARGIN_S
end

---Adds to the problem of a device that does not answer, if it might only be asleep.
---@param device marquee.Device
---@param problem string
---@return string
function health.explain_silence(device, problem)
  local is_new = device:is_silent() and device:may_sleep() and not device.last_seen
  return is_new and problem .. NEVER_ANSWERED or problem
end

---@type marquee.HealthCheck
local function check_presence(device)
  if device.online ~= false or device:is_asleep() then
    return nil
  elseif device:is_silent() and device:may_sleep() then
    if device.last_seen == "presumed" then
      return "unknown", "it is taken to be in standby, but it was not seen to go to sleep"
    end
    local may_be_asleep = (device.settings.mac or device.sleeps_silently) and not device.last_seen
    if may_be_asleep and not require("marquee.device.host_names").is_unknown(device) then
      return "unknown", "it has never answered; it may be asleep, or its address may be wrong"
    end
  end
  return "wrong", health.explain_silence(device, device.problem)
end

---@param device marquee.Device
---@return string? problem if the device is polled, and no poll has had a result for too long
function health.overdue(device)
  local now, settings = clock.monotonic(), device.settings
  local allowance = device:is_starting() and settings.warmup + (settings.settle or 0) or 0
  if device.fresh_until and now > device.fresh_until + allowance then
    return ("it has not been checked for %s: %s"):format(
      duration.format((now - device.checked_at) // 1),
      device.read_failure or "its polls do not get through"
    )
  end
end

---@type marquee.HealthCheck
local function check_reading(device)
  local row = device.protocol.presence_row
  local problem, read_at = health.overdue(device), row and device.known_at[row.name]
  if problem then
    return "wrong", problem
  elseif device.warming then
    return "changing"
  elseif device.read_failure and not device.answered_at then
    return "wrong", device.read_failure
  elseif device:is_asleep() or not device:can_read(row) then
    return nil
  elseif not device.answered_at or device.read_failure and not read_at then
    return "unknown", device.read_failure or "it has not been read yet"
  elseif not device.fresh_until and clock.now() - (read_at or 0) > UNPOLLED_AGE_S then
    return "unknown", "nothing polls it, and its power has not been read lately"
  end
end

health.add_check("excuse", function(device)
  local mark = out_of_service.find(device)
  return mark and "excused", mark and "it is " .. out_of_service.describe(mark)
end)
health.add_check("contact", check_presence)
health.add_check("contact", check_reading)

---Gets the new health, its reason, and the one before (nil at first). It must not wait.
---@alias marquee.HealthWatcher fun(device: marquee.Device, now: marquee.Health, reason, before)

---@type marquee.Listeners?
local watchers

local function watch_all()
  local last = {}
  while true do
    for _, device in ipairs(registry.devices) do
      local result, reason = health.of(device)
      local previous = last[device]
      if result ~= previous then
        last[device] = result
        watchers:call(device, result, reason, previous)
      end
    end
    repeats.rest("health", nil, WATCH_INTERVAL_S, task.sleep, WATCH_INTERVAL_S)
  end
end

---Calls `watcher` within a few seconds of each change of a device's health. The devices are looked
---at regularly, because a reading grows old without any event.
---@param watcher marquee.HealthWatcher
---@return fun() remove
function health.watch(watcher)
  local is_first = not watchers
  watchers = watchers or Listeners.new()
  local remove = watchers:add(watcher)
  if is_first then
    task.start({ background = true, context = {} }, watch_all)
  end
  return remove
end

return health
