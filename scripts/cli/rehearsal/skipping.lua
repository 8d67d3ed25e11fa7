-- Skips the rounds of polls, and of the engine's other loops, that can change nothing.
--
-- A disturbance is any event, write or change to a simulator. When every poller has had a round
-- since the last one, and all loops are waiting, the venue only repeats itself until some other
-- timer fires. Each loop's timer then moves by whole periods, to its last round before that. So
-- whatever happens next meets fresh readings, and the same requests on each line. A poller that has
-- its line to itself needs no such last round: the times of its readings are moved instead.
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
---@field reads integer how many it made
---@field order integer timers that are due together fire in the order in which they began to wait
---@field looked? integer the number of disturbances at its last undisturbed round
---@field silence? marquee.SilentLine its line, if its last round waited for a reply in vain
---@field calm_from? number its own, if it is among the `watchers`
---@field timer? userdata during an attempt
---@field limit? number likewise: until when its own rounds stay the same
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
local AFTER_S = 0.01
local ROUNDING_S = 1e-6
local LATE_REPLY_S = 10 -- see engine/line/matcher.h

---Events that change nothing for a poll, unless a write or another event follows.
local HARMLESS = { job = true, open = true, close = true, ready = true }

local loops, by_task = {}, {} ---@type marquee.Loop[], table<marquee.Task, marquee.Loop>
local by_subject = {} ---@type table<any, marquee.Loop> those that have no task of their own
local watchers = {} ---@type marquee.Loop[] those that use no line
local loops_on = {} ---@type table<string, integer> how many use each line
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

local function disturb_watchers()
  for _, loop in ipairs(watchers) do
    unlooked = unlooked + (loop.kind.looks_again and loop.looked == disturbances and 1 or 0)
    loop.looked, loop.calm_from, attempt_at = nil, clock.monotonic(), 0
  end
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
---@return number? longest the duration of the longest round; nil if there is no round to leave out
local function find_limit(moving)
  local timers, longest, useful_from = {}, 0, math.huge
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
    useful_from = math.min(useful_from, loop.timer:due() + (loop.kind.device and 0 or loop.period))
  end
  local limit = clock.next_due(timers)
  if limit <= math.max(useful_from, clock.monotonic() + RETRY_S) then
    return limit
  end
  for _, loop in ipairs(moving) do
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
  local is_alone = device and loops_on[device:line()] == 1 and loop.limit > limit + 2 * loop.period
  if not is_alone or (device.answered_at or 0) > began + loop.took + 2 * ROUNDING_S then
    return nil
  end
  -- Any further time may mean a read that was sent twice. The line then expects a late reply.
  local is_plain = loop.took <= (loop.reads - 1) * gap + ROUNDING_S
  local after = gap + MARGIN_S + (is_plain and 0 or device.settings.timeout + LATE_REPLY_S)
  local rounds = math.max((limit - loop.took - after - from) // loop.period + 1, 0)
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

---@param moving marquee.Loop[]
---@param limit number
---@param before number a loop's next round becomes its last one before this time
local function move_loops(moving, limit, before)
  local first_poll = before
  table.sort(moving, rested_first)
  for _, loop in ipairs(moving) do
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

---@return boolean
local function may_attempt()
  return working == 0
    and unlooked == 0
    and parked < #loops
    and not is_forbidden
    and clock.monotonic() >= attempt_at
end

local function attempt()
  if may_attempt() then
    local moving = {}
    for _, loop in ipairs(loops) do
      moving[#moving + 1] = not loop.parked and loop or nil
    end
    local limit, longest = find_limit(moving)
    local now = clock.monotonic()
    attempt_at = limit and math.max(limit, now + MARGIN_S) or now + RETRY_S
    if limit and longest and limit > now + RETRY_S then
      move_loops(moving, limit, limit - longest - MARGIN_S)
      clock.at(limit + AFTER_S, attempt) -- what happens then may disturb nothing
    end
  end
end

---The attempt comes when the caller has started its timer.
local function attempt_soon()
  if not is_attempt_due and may_attempt() then
    is_attempt_due = true
    clock.at(clock.monotonic(), function()
      is_attempt_due = false
      attempt()
    end)
  end
end

---@param kind marquee.LoopKind
---@param subject any
---@param own_task marquee.Task?
---@return marquee.Loop
local function add_loop(kind, subject, own_task)
  local loop = { task = own_task, kind = kind, began = -math.huge, reads = 0 }
  loops[#loops + 1], working = loop, working + 1
  if kind.device then
    local line = subject.device:line()
    loops_on[line] = (loops_on[line] or 0) + 1
  else
    watchers[#watchers + 1] = loop
  end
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
  loop.reads = 0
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
  local took = loop.began > -math.huge and clock.monotonic() - loop.began or 0
  loop.subject, loop.period, loop.order = subject, period, rests
  -- Rounds that outlast the interval, as when a dead device is woken, repeat less often.
  local is_like_last = math.abs(took - (loop.took or 0)) < ROUNDING_S
  if period and took >= period and is_like_last and not loop.task then
    loop.period = (subject.due - loop.began + MARGIN_S) // period * period
  end
  loop.took = took
  loop.silence = kind == "poll" and note_silence(loop) or nil
  if not period then
    disturb(0)
  elseif loop.began > math.max(calm_from, loop.calm_from or 0) and loop.looked ~= disturbances then
    loop.looked = disturbances
    unlooked = unlooked - (loop.kind.looks_again and 1 or 0)
    if loop.kind.device then
      disturb_watchers() -- a round can change a device's health without an event
    end
  end
  if period and loop.took == 0 then
    park_soon(loop)
  end
  attempt_soon()
end

---Replaces `repeats.rest`.
local function rest(kind, subject, period, wait, ...)
  local loop = by_task[task.current()] or add_loop(kinds[kind], subject, task.current())
  end_round(loop, kind, subject, period)
  return begin_round(loop, wait(...))
end

---Replaces `repeats.pause`.
local function pause(kind, subject, period)
  by_subject[subject], by_task[task.current()] =
    by_subject[subject] or add_loop(kinds[kind], subject), nil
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
  local loop = by_task[task.current()]
  if loop then
    loop.reads = loop.reads + 1
    return self.opened:read(index, done, options)
  end
  local began, is_routine = clock.monotonic(), events.is_routine()
  return follow(function(ended)
    return self.opened:read(index, ended, options)
  end, function(code, ...)
    if is_routine and not code and clock.monotonic() > began then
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
    disturb_watchers()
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
