-- Moves the timers of loops ahead, while the venue only repeats itself; see skipping.lua.
--
-- That lasts until some other timer fires. Each loop's timer moves by whole periods, to its last
-- round before that. So whatever happens next meets fresh readings, and the same requests on each
-- line. A poller that has its line to itself needs no last round: its readings get later times.
---@diagnostic disable: invisible
local clock = require("marquee.core.clock")
local kinds = require("marquee.cli.rehearsal.loops")
local parking = require("marquee.cli.rehearsal.parking")
local poller = require("marquee.device.poller")
local registry = require("marquee.device.registry")

---A line expects late replies for some time after a timeout, and then behaves differently. Rounds
---may be left out only if it has time to forget them in each period anyway.
---@class marquee.SilentLine
---@field ended number the end of the last round that had a timeout
---@field shared_until number a device that answers, or a new connection, changes those pauses
---@field forgot number the start of the last round that came after such a pause

local moving = {}

local MARGIN_S = 0.5
local LEAST_S = 10 -- a shorter time is not worth the work
local LATE_REPLY_S = 10 -- see engine/line/matcher.h
local ROUNDING_S = 1e-6

local loops_on = {} ---@type table<string, integer> how many use each line
local silent_lines = {} ---@type table<string, marquee.SilentLine>

---@param device marquee.Device whose line one more loop uses
function moving.add_user(device)
  loops_on[device:line()] = (loops_on[device:line()] or 0) + 1
end

---@param device marquee.Device
---@return boolean # whether only one loop uses its line
function moving.is_alone(device)
  return loops_on[device:line()] == 1
end

---@param loop marquee.Loop
---@return userdata?
function moving.timer_of(loop)
  local pending = loop.task and loop.task.pending or not loop.task and loop.subject or nil
  return type(pending) == "table" and pending.timer or pending
end

---@param loop marquee.Loop a poller whose round has just ended
---@return marquee.SilentLine?
function moving.note_silence(loop)
  local device = loop.subject.device
  if device.online == false and loop.took > 0 and device.problem:find("no reply", 1, true) then
    local address = device:line()
    local line = silent_lines[address] or { ended = 0, shared_until = 0, forgot = -math.huge }
    line.forgot = loop.began - line.ended >= LATE_REPLY_S + loop.took and loop.began or line.forgot
    silent_lines[address], line.ended = line, clock.monotonic()
    return line
  end
  local line = device.online and silent_lines[device:line()]
  if line then
    line.shared_until = math.max(line.shared_until, clock.monotonic() + 2 * loop.subject.interval)
  end
end

---A network line is opened again after some timeouts, which no count of rounds can follow.
---@param device marquee.Device
---@param event string
function moving.note_line_event(device, event)
  local line = event == "connected" and device.online == false and silent_lines[device:line()]
  if line and poller.find(device) then
    local till = clock.monotonic() + 3 * poller.find(device).interval
    line.shared_until = math.max(line.shared_until, till)
  end
end

---Only polls keep the attempts to reconnect in step.
---@return boolean
local function has_unpolled_offline_device()
  for _, device in ipairs(registry.devices) do
    if device.online == false and not poller.find(device) then
      return true
    end
  end
  return false
end

---@param loops marquee.Loop[] all that are not parked
---@param disturbances integer
---@return number? limit the first time at which anything but a repetition may happen
---@return number? longest the duration of the longest round; nil if there is no round to leave out
local function find_limit(loops, disturbances)
  local timers, longest, useful_from = {}, 0, math.huge
  for index, loop in ipairs(loops) do
    loop.timer = moving.timer_of(loop)
    if not (loop.timer and loop.period and loop.took < loop.period) then
      return nil
    end
    local line = loop.silence
    if line and (line.forgot < loop.began - loop.period or line.shared_until > loop.began) then
      return nil
    end
    timers[index], longest = loop.timer, math.max(longest, loop.took)
    useful_from = math.min(useful_from, loop.timer:due() + (loop.kind.device and 0 or loop.period))
  end
  local limit = clock.next_due(timers)
  if limit <= math.max(useful_from, clock.monotonic() + LEAST_S) then
    return limit
  end
  for _, loop in ipairs(loops) do
    local same_until = loop.kind.same_until
    loop.limit = not same_until and math.huge
      or same_until(loop.subject, loop.looked == disturbances, loop.began)
      or nil
    if not loop.limit then
      return nil
    end
    limit = math.min(limit, loop.limit)
  end
  return not has_unpolled_offline_device() and limit or nil, longest
end

---@param a marquee.Loop
---@param b marquee.Loop
---@return boolean
local function rested_first(a, b)
  return a.order < b.order
end

---Leaves out every round that ends before `limit`, if the loop needs no last round.
---@param loop marquee.Loop
---@param from number its next round
---@param limit number
---@return number? # how many rounds; nil if it needs one
local function move_readings(loop, from, limit)
  local device, gap = parking.traceless(loop)
  local began = clock.now() - (clock.monotonic() - loop.began) - ROUNDING_S
  local is_alone = device and moving.is_alone(device) and loop.limit > limit + 2 * loop.period
  -- A round that took longer than its gaps was delayed, or may have left a late reply behind.
  local is_plain = is_alone and loop.took <= math.max(loop.reads - 1, 0) * gap + ROUNDING_S
  if not is_plain or (device.answered_at or 0) > began + loop.took + 2 * ROUNDING_S then
    return nil
  end
  local rounds = math.max((limit - loop.took - gap - MARGIN_S - from) // loop.period + 1, 0)
  local seconds = rounds > 0 and from + (rounds - 1) * loop.period - loop.began or 0
  for name, at in pairs(device.known_at) do
    device.known_at[name] = at >= began and at + seconds or at
  end
  if (device.answered_at or 0) >= began then
    device.answered_at = device.answered_at + seconds
  end
  loop.began = loop.began + seconds
  return rounds
end

---@param loops marquee.Loop[]
---@param limit number
---@param before number a loop's next round becomes its last one before this time
local function move_loops(loops, limit, before)
  local first_poll = before
  table.sort(loops, rested_first)
  for _, loop in ipairs(loops) do
    local from = loop.task and loop.timer:due() or loop.subject.due
    local rounds = move_readings(loop, from, limit)
      or (before - from) // loop.period - (loop.silence and 1 or 0)
    local to = from + math.max(rounds, 0) * loop.period
    if to > from then
      loop.timer:move(to)
      if loop.kind.skip then
        loop.kind.skip(loop.subject, from, to, loop.period - loop.took)
      end
    end
    if loop.kind == kinds.poll and not loop.subject.device.online then
      first_poll = to <= before and math.min(first_poll, to) or 0 -- only a poll ends the hold
    end
  end
  clock.hold_retries(first_poll)
end

---@param loops marquee.Loop[] all that are not parked; each is between two rounds
---@param disturbances integer how many there have been
---@return number? limit until when the venue only repeats itself; nil if that is not known
---@return boolean has_moved
function moving.move(loops, disturbances)
  local limit, longest = find_limit(loops, disturbances)
  local is_useful = limit and longest and limit > clock.monotonic() + LEAST_S or false
  if is_useful then
    move_loops(loops, limit, limit - longest - MARGIN_S)
  end
  return limit, is_useful
end

return moving
