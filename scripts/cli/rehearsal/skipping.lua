-- Skips the rounds of polls, and of the engine's other loops, that can change nothing.
--
-- A disturbance is any event, write or change to a simulator. When every poller has had a round
-- since the last one, and all loops are waiting, the venue only repeats itself until some other
-- timer fires. Each loop's timer then moves by whole periods, to its last round before that. So
-- whatever happens next meets fresh readings, and the same requests on each line.
--
-- Loops whose rounds take no time need not wait for the others; parking.lua takes them out.
---@diagnostic disable: invisible
local backend = require("marquee.device.backend")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local kinds = require("marquee.cli.rehearsal.loops")
local parking = require("marquee.cli.rehearsal.parking")
local listeners = require("marquee.device.listeners")
local poller = require("marquee.device.poller")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local simulator = require("marquee.device.simulator")
local task = require("marquee.runtime.task")

---Times are on the monotonic clock.
---@class marquee.Loop
---@field task? marquee.Task nil if it has one only during its rounds
---@field kind marquee.LoopKind
---@field subject any
---@field period? number
---@field began number when its last round began
---@field took number how long that lasted
---@field order integer timers that are due together fire in the order in which they began to wait
---@field looked? integer the number of disturbances at its last undisturbed round
---@field silence? marquee.SilentLine its line, if its last round waited for a reply in vain
---@field timer? userdata during an attempt
---@field parked? marquee.Parked

---A line expects late replies for some time after a timeout, and then behaves differently. Rounds
---may be left out only if it has time to forget them in each period anyway.
---@class marquee.SilentLine
---@field ended number the end of the last round that had a timeout
---@field shared_until number a device that answers uses the line too, which changes those pauses
---@field forgot number the start of the last round that came after such a pause

local skipping = {}

local SETTLE_S = 2.5 -- a simulator warms up or cools for 2 s after a write
local MARGIN_S = 0.5
local RETRY_S = 10
local LATE_REPLY_S = 10 -- see engine/line/matcher.h

---Events that change nothing for a loop, unless a write or another event follows.
local HARMLESS = { job = true, open = true, close = true, ready = true }

local loops, by_task = {}, {} ---@type marquee.Loop[], table<marquee.Task, marquee.Loop>
local by_subject = {} ---@type table<any, marquee.Loop> those that have no task of their own
local silent_lines = {} ---@type table<string, marquee.SilentLine>
local working = 0 -- loops in a round, and requests that no round has made
local parked = 0
local lookers, unlooked = 0, 0 -- loops that must look again, and those that have yet to
local disturbances, calm_from, attempt_at, rests = 0, 0, 0, 0
local is_forbidden, is_attempt_due = false, false

---@param seconds number how long its effects may take to show
local function disturb(seconds)
  calm_from = math.max(calm_from, clock.monotonic() + seconds)
  disturbances, unlooked, attempt_at = disturbances + 1, lookers, 0
end

---@param device marquee.Device? nil if any may be affected
---@param seconds? number as for `disturb`
local function disturb_line(device, seconds)
  parking.disturb(device, seconds or 0)
  disturb(seconds or 0)
end

---@param loop marquee.Loop
---@return userdata?
local function timer_of(loop)
  local pending = loop.task and loop.task.pending or not loop.task and loop.subject or nil
  return type(pending) == "table" and pending.timer or pending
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

---@param moving marquee.Loop[] all that are not parked
---@return number? limit the first time at which anything but a repetition may happen
---@return number? longest the duration of the longest round
local function find_limit(moving)
  local timers, longest = {}, 0
  for index, loop in ipairs(moving) do
    loop.timer = timer_of(loop)
    if not (loop.timer and loop.period and loop.took < loop.period) then
      return nil
    end
    local line = loop.silence
    if line and (line.forgot < loop.began - loop.period or line.shared_until > loop.began) then
      return nil
    end
    timers[index], longest = loop.timer, math.max(longest, loop.took)
  end
  local limit = clock.next_due(timers)
  for _, loop in ipairs(limit > clock.monotonic() + RETRY_S and moving or {}) do
    local same_until, time = loop.kind.same_until, limit
    if same_until then
      time = same_until(loop.subject, loop.looked == disturbances, loop.began)
    end
    if not time then
      return nil
    end
    limit = math.min(limit, time)
  end
  return not has_unpolled_offline_device() and limit or nil, longest
end

---@param a marquee.Loop
---@param b marquee.Loop
---@return boolean
local function rested_first(a, b)
  return a.order < b.order
end

---@param moving marquee.Loop[]
---@param before number each loop's next round becomes its last one before this time
local function move_loops(moving, before)
  local first_poll = before
  table.sort(moving, rested_first)
  for _, loop in ipairs(moving) do
    local from = loop.timer:due()
    local rounds = (before - from) // loop.period - (loop.silence and 1 or 0)
    local to = from + math.max(rounds, 0) * loop.period
    if to > from then
      loop.timer:move(to)
      if loop.kind.skip then
        loop.kind.skip(loop.subject, from, to, loop.period - loop.took)
      end
    end
    if loop.kind == kinds.poll and not loop.subject.device.online then
      first_poll = math.min(first_poll, to)
    end
  end
  clock.hold_retries(first_poll)
end

---@return boolean
local function may_attempt()
  return working == 0
    and unlooked == 0
    and parked < #loops
    and not is_forbidden
    and clock.monotonic() >= attempt_at
end

local function attempt()
  is_attempt_due = false
  if may_attempt() then
    local moving = {}
    for _, loop in ipairs(loops) do
      moving[#moving + 1] = not loop.parked and loop or nil
    end
    local limit, longest = find_limit(moving)
    local now = clock.monotonic()
    attempt_at = limit and math.max(limit, now + MARGIN_S) or now + RETRY_S
    if limit and limit > now + RETRY_S then
      move_loops(moving, limit - longest - MARGIN_S)
    end
  end
end

---The attempt comes when the caller has started its timer.
local function attempt_soon()
  if not is_attempt_due and may_attempt() then
    is_attempt_due = true
    clock.at(clock.monotonic(), attempt)
  end
end

---@param kind marquee.LoopKind
---@param own_task marquee.Task?
---@return marquee.Loop
local function add_loop(kind, own_task)
  local loop = { task = own_task, kind = kind, began = -math.huge }
  loops[#loops + 1], working = loop, working + 1
  if kind.looks_again then
    lookers, unlooked = lookers + 1, unlooked + 1
  end
  return loop
end

---@param loop marquee.Loop
---@param ... any
---@return any ...
local function begin_round(loop, ...)
  if loop.parked then
    parking.leave(loop)
  end
  loop.began, working, by_task[task.current()] = clock.monotonic(), working + 1, loop
  return ...
end

---@param loop marquee.Loop a poller whose round has just ended
---@return marquee.SilentLine?
local function note_silence(loop)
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

---A parked loop counts as one that need not look again.
---@param loop marquee.Loop
---@param change 1|-1 -1 when it goes on
local function count_parked(loop, change)
  parked, lookers = parked + change, lookers - change
  unlooked = unlooked - (loop.looked ~= disturbances and change or 0)
end

---@param loop marquee.Loop
local function park(loop)
  local timer = timer_of(loop)
  if timer and not (is_forbidden or loop.parked) and parking.park(loop, timer) then
    count_parked(loop, 1)
  end
end

---@param loop marquee.Loop one whose round has just ended
local function park_soon(loop)
  if not loop.task then
    park(loop)
  elseif parking.candidate(loop) then
    local order = loop.order -- its task has yet to start the timer
    clock.at(clock.monotonic(), function()
      if loop.order == order then
        park(loop)
        attempt_soon()
      end
    end)
  end
end

---@param loop marquee.Loop
---@param kind string
---@param subject any
---@param period number?
local function end_round(loop, kind, subject, period)
  rests, working = rests + 1, working - 1
  loop.subject, loop.period, loop.order = subject, period, rests
  loop.took = loop.began > -math.huge and clock.monotonic() - loop.began or 0
  loop.silence = kind == "poll" and note_silence(loop) or nil
  if not period then
    disturb(0)
  elseif loop.began > calm_from and loop.looked ~= disturbances then
    loop.looked = disturbances
    unlooked = unlooked - (loop.kind.looks_again and 1 or 0)
  end
  if period and loop.took == 0 then
    park_soon(loop)
  end
  attempt_soon()
end

---Replaces `repeats.rest`.
local function rest(kind, subject, period, wait, ...)
  local loop = by_task[task.current()] or add_loop(kinds[kind], task.current())
  end_round(loop, kind, subject, period)
  return begin_round(loop, wait(...))
end

---Replaces `repeats.pause`.
local function pause(kind, subject, period)
  by_subject[subject], by_task[task.current()] = by_subject[subject] or add_loop(kinds[kind]), nil
  end_round(by_subject[subject], kind, subject, period)
end

---Replaces `repeats.resume`.
local function resume(subject)
  if by_subject[subject] then
    begin_round(by_subject[subject])
  end
end

---Counts a request as work until it ends. Its line's timers are not among those that are known.
---@param start fun(done: marquee.Done): marquee.Request
---@param done marquee.Done
---@param written? marquee.Device if it is a write that may change something
---@return marquee.Request
local function follow(start, done, written)
  if written then
    parking.disturb(written, 0)
  end
  local request, has_ended
  local function finish()
    if not has_ended then
      has_ended, working = true, working - 1
      if written then
        disturb_line(written, SETTLE_S)
      end
      attempt_soon()
    end
  end
  request = start(function(...)
    finish()
    return done(...)
  end)
  working = working + 1
  return {
    cancel = function()
      finish()
      request:cancel()
    end,
  }
end

---A backend that reports its requests, and passes everything else on.
local Followed = {}
Followed.__index = Followed

for _, name in ipairs { "write_size", "line", "connect", "close" } do
  Followed[name] = function(self, ...)
    return self.opened[name](self.opened, ...)
  end
end

function Followed:quirks()
  return self.opened.quirks and self.opened:quirks() or {}
end

function Followed:read(index, done, options)
  if by_task[task.current()] then
    return self.opened:read(index, done, options)
  end
  local began = clock.monotonic()
  return follow(function(ended)
    return self.opened:read(index, ended, options)
  end, function(code, ...)
    if not code and clock.monotonic() > began then
      parking.exclude(registry.find(self.name) --[[@as marquee.Device]])
    end
    return done(code, ...)
  end)
end

function Followed:write(index, code, done, options, burst)
  -- Hours send power-off at each poll to a device that is silent, as when its outlet is off.
  local device = registry.find(self.name) --[[@as marquee.Device]]
  local simulated = device.simulator
  local is_unheard = simulated and simulator.is_cut(simulated) and not (options or {}).broadcast
  return follow(function(ended)
    return self.opened:write(index, code, ended, options, burst)
  end, done, not (is_unheard and by_task[task.current()]) and device or nil)
end

function Followed:transmit(kind, bytes, done)
  return follow(function(ended)
    return self.opened:transmit(kind, bytes, ended)
  end, done, registry.find(self.name) --[[@as marquee.Device]])
end

---@param event marquee.Event
local function on_event(event)
  local device = event.display and registry.displays[event.display] and registry.find(event.display)
  ---@cast device marquee.Device?
  if device and event.event == "declared" then
    parking.add(device)
  end
  if HARMLESS[event.event] then
    disturb(0)
  else
    disturb_line(device)
  end
end

---Call this in each Lua state, before the script runs.
---@param rehearsal marquee.Rehearsal
function skipping.start(rehearsal)
  is_forbidden = rehearsal.needs_every_poll or false
  clock.hold_retries(0)
  repeats.rest, repeats.pause, repeats.resume = rest, pause, resume
  repeats.disturb, repeats.catch_up = disturb_line, parking.catch_up
  function repeats.forbid()
    is_forbidden, rehearsal.needs_every_poll = true, true -- simulators outlive this Lua state
    disturb_line()
  end
  function parking.on_unpark(loop)
    count_parked(loop, -1)
  end
  function backend.observe(opened, settings)
    return setmetatable({ opened = opened, name = settings.name }, Followed)
  end
  events.subscribe(on_event)
  listeners.add {
    before_set = function(device)
      disturb_line(device)
    end,
  }
end

return skipping
