-- Skips the rounds of polls, and of the engine's other loops, that can change nothing.
--
-- A disturbance is a write, a change to a simulator, or almost any event. A loop that has had a
-- round since the last one only repeats itself. If that round took no time, parking.lua stops the
-- loop at once. When all others have had such a round too, moving.lua moves them ahead together.
---@diagnostic disable: invisible
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local followed = require("marquee.cli.rehearsal.followed")
local kinds = require("marquee.cli.rehearsal.loops")
local listeners = require("marquee.device.listeners")
local moving = require("marquee.cli.rehearsal.moving")
local parking = require("marquee.cli.rehearsal.parking")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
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

local skipping = {}

local SETTLE_S = 2.5 -- a simulator warms up or cools for 2 s after a write
local PAUSE_S = 0.5 -- the least between two attempts
local RETRY_S = 10
local AFTER_S = 0.01
local ROUNDING_S = 1e-6

---Events that change nothing for a poll, unless a write or another event follows.
local HARMLESS = { job = true, open = true, close = true, ready = true }

local loops, by_task = {}, {} ---@type marquee.Loop[], table<marquee.Task, marquee.Loop>
local by_subject = {} ---@type table<any, marquee.Loop> those that have no task of their own
local watchers = {} ---@type marquee.Loop[] those that use no line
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
    local running = {}
    for _, loop in ipairs(loops) do
      running[#running + 1] = not loop.parked and loop or nil
    end
    local limit, has_moved = moving.move(running, disturbances)
    local now = clock.monotonic()
    attempt_at = limit and math.max(limit, now + PAUSE_S) or now + RETRY_S
    if has_moved then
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
    moving.add_user(subject.device)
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

---A parked loop counts as one that need not look again.
---@param loop marquee.Loop
---@param change 1|-1 -1 when it goes on
local function count_parked(loop, change)
  parked, lookers = parked + change, lookers - change
  unlooked = unlooked - (loop.looked ~= disturbances and change or 0)
end

---@param loop marquee.Loop
local function park(loop)
  local timer = moving.timer_of(loop)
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
  if
    period
    and took >= period
    and is_like_last
    and kind == "poll"
    and moving.is_alone(subject.device)
  then
    loop.period = (subject.due - loop.began + period / 2) // period * period
  end
  loop.took = took
  loop.silence = kind == "poll" and moving.note_silence(loop) or nil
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

---A request counts as work, because its line's timers are not among those that are known.
---@param written marquee.Device?
local function begin_request(written)
  working = working + 1
  if written then
    parking.disturb(written, 0)
  end
end

---@param written marquee.Device?
local function end_request(written)
  working = working - 1
  if written then
    disturb_line(written, SETTLE_S)
  end
  attempt_soon()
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
  followed.start { by_task = by_task, began = begin_request, ended = end_request }
  events.subscribe(on_event)
  listeners.add {
    line_event = moving.note_line_event,
    before_set = function(device)
      disturb_line(device)
    end,
  }
end

return skipping
