-- One playback of a show, from start to end. It decides when each cue is due.
--
-- The playback clock stops during a pause. It keeps running while the show waits for `go`, and so
-- do fades. A cue is due at `base` plus its time in the show. Each lap, `go` and seek moves `base`.
-- Timecode sets the playback clock and its speed, through `steer` and `jump`.
local Executor = require("marquee.automation.show.executor")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local duration = require("marquee.util.duration")
local events = require("marquee.runtime.events")
local firings = require("marquee.automation.show.firings")
local log = require("marquee.runtime.log")
local seek_state = require("marquee.automation.show.seek_state")
local report = require("marquee.automation.show.report")
local site = require("marquee.calendar.site")
local task = require("marquee.runtime.task")

-- The timer fires this long after a cue's time, so that the C engine writes the frames first.
local AFTER_WRITE_S = 1e-7
-- After a smaller correction of the clock, prepared cues keep the times that they were given.
local STEER_KEEPS_S = 0.002

---@alias marquee.ShowState "idle"|"scheduled"|"playing"|"paused"|"waiting"

---What `show.listeners` are told, after it has happened. "run" is a start, a resume or a `go`.
---@alias marquee.PlaybackChange "schedule"|"run"|"pause"|"seek"|"loop"|"stop"

local CHANGES = { scheduled = "schedule", playing = "run", paused = "pause", waiting = "pause" }

---@class marquee.Playback
---@field state marquee.ShowState
---@field lap integer the lap of the current cue
---@field last_cue? marquee.Cue the latest cue that has fired
---@field players? marquee.Players if the show has `play` cues
---@field ended marquee.Signal notified with the report
---@field stop_clock_watch? fun() called when it leaves the state "scheduled"
---@field private show marquee.ShowDefinition
---@field private executor marquee.Executor
---@field private origin number the monotonic time at which the playback clock reads 0
---@field speed number seconds of the playback clock in one second
---@field private paused_time? number the time on the playback clock, while that is stopped
---@field private cursor { index: integer, lap: integer, base: number } the next cue to be queued
---@field private base number the base of the current cue
---@field private queue marquee.Firing[] in the order of their times
---@field private timer? { cancel: fun(self) }
---@field private on_started? fun() present while `start` waits for the players
---@field private allow_exit? fun() lets the program exit; set at the first `resume`
local Playback = {}
Playback.__index = Playback

---A new playback is paused at position 0.
---@param show marquee.ShowDefinition
---@return marquee.Playback
function Playback.new(show)
  local self = setmetatable({
    show = show,
    state = "idle",
    lap = 1,
    ended = concurrent.signal(),
    speed = 1,
    paused_time = 0,
    cursor = { index = 1, lap = 1, base = 0 },
    base = 0,
    queue = {},
  }, Playback)
  self.executor = Executor.new(show, function()
    return self:now()
  end, function()
    if not self.paused_time and not self.timer then
      self:wake_at(self:now())
    end
  end)
  self.players = show.has_players
      and require("marquee.automation.show.players").new(show, self, self.executor)
    or nil
  return self
end

---@return number
function Playback:now()
  return self.paused_time or (clock.monotonic() - self.origin) * self.speed
end

---@return boolean
function Playback:is_clock_running()
  return not self.paused_time
end

---How many seconds of the show pass in one second: 0 unless it is playing.
---@return number
function Playback:rate()
  return self.state == "playing" and not self.paused_time and self.speed or 0
end

---The monotonic time at which the current lap reaches a position, if the clock runs on as it does.
---@param position number
---@return number
function Playback:time_of(position)
  return clock.monotonic() + (self.base + position - self:now()) / self.speed
end

---Whether its clock has ever been started.
---@return boolean
function Playback:has_begun()
  return self.allow_exit ~= nil
end

---The next cue to fire.
---@return marquee.Cue?
function Playback:next_cue()
  for _, firing in ipairs(self.queue) do
    if not firing.is_ending then
      return firing.cue
    end
  end
  return self.show.cues[self.cursor.index]
end

---@return integer index of the next cue to be queued
---@return number position in the lap of that cue
function Playback:cursor_position()
  local cue, position = self.show.cues[self.cursor.index], self:now() - self.cursor.base
  return self.cursor.index, cue and cue.manual and math.min(position, cue.time) or position
end

---Seconds since the start of the current lap.
---@return number
function Playback:position()
  local cue = self:next_cue()
  local is_this_lap = cue and (not self.last_cue or cue ~= self.show.cues[1])
  local limit = is_this_lap and cue.manual and cue.time or self.show.length
  return math.max(0, math.min(self:now() - self.base, limit))
end

---@private
---@param state marquee.ShowState
function Playback:set_state(state)
  if self.stop_clock_watch and state ~= "scheduled" then
    self.stop_clock_watch()
    self.stop_clock_watch = nil
  end
  self.state = state
end

---@private
---@param state marquee.ShowState
function Playback:announce(state)
  if state == self.state then
    return
  end
  self:set_state(state)
  local name, position = self.show.name, self:position()
  local starts = math.floor(clock.now() - self:now() + 0.5)
  local detail = state == "waiting" and " for go: " .. self:next_cue().name
    or state == "scheduled" and " for " .. site.format_time(starts)
    or position >= 0.001 and " at " .. duration.format(position)
    or ""
  local message = ("show %s is %s%s"):format(name, state, detail)
  events.emit { event = "show", show = name, state = state, position = position, message = message }
  self.show.listeners:call(CHANGES[state], self)
end

---Queues the cue at the cursor, and advances the cursor.
---@private
function Playback:queue_cue()
  local show, cursor = self.show, self.cursor
  local cue = show.cues[cursor.index]
  local time, fades = cursor.base + cue.time, {}
  local entry = { name = cue.name, lap = cursor.lap, planned = cue.time }
  for _, device in ipairs(cue.devices) do
    for _, step in ipairs(cue.endings[device] or {}) do
      fades[#fades + 1] =
        { cue = cue, device = device, step = step, start = time, finish = time + cue.fade }
    end
  end
  local index = firings.insert(self.queue, { time = time, cue = cue, entry = entry, fades = fades })
  firings.mark_interrupted_fades(self.queue, cue, index)
  if fades[1] then
    firings.insert_ending(self.queue, cue, entry, fades)
  end
  if cue.plays then
    self.players:add(cue, time, entry)
  end
  cursor.index = cursor.index + 1
  self:wrap_cursor()
end

---@private
function Playback:wrap_cursor()
  local show, cursor = self.show, self.cursor
  if cursor.index > #show.cues and cursor.lap < show.laps then
    cursor.index, cursor.lap, cursor.base = 1, cursor.lap + 1, cursor.base + show.length
  end
end

---Queues and prepares the cues that are due within the show's lead time.
---@private
---@param now number
---@return number wake when to call this again, or when the next manual cue is reached
function Playback:look_ahead(now)
  local horizon, cues, cursor = now + self.show.lead, self.show.cues, self.cursor
  local cue = cues[cursor.index]
  while cue and not cue.manual and cursor.base + cue.time <= horizon do
    self:queue_cue()
    cue = cues[cursor.index]
  end
  local wake = cue and cursor.base + cue.time - (cue.manual and 0 or self.show.lead) or math.huge
  wake = wake > now and wake or math.huge
  for _, firing in ipairs(self.queue) do
    if firing.time > horizon then
      return math.min(wake, firing.time - self.show.lead)
    elseif not firing.prepared then
      self.executor:prepare(firing, self.origin + firing.time / self.speed)
    end
  end
  return wake
end

---@private
---@param now number
function Playback:fire_first(now)
  local firing, lap = table.remove(self.queue, 1), self.lap
  if not firing.is_ending then
    self.last_cue, self.lap, self.base = firing.cue, firing.entry.lap, firing.time - firing.cue.time
  end
  if self.lap ~= lap then
    self.show.listeners:call("loop", self)
  end
  self.executor:fire(firing, now - firing.time)
end

---@private
---@param time? number
function Playback:wake_at(time)
  if self.timer then
    self.timer:cancel()
  end
  self.timer = time
    and time < math.huge
    and clock.at(
      self.origin + time / self.speed + AFTER_WRITE_S,
      task.deferring(function()
        self.timer = nil
        if self:is_at_end() and self.executor:is_idle() then
          self:finish(false)
        elseif not self:is_at_end() then
          self:advance()
        end
      end)
    )
end

---Whether every cue has fired.
---@return boolean
function Playback:is_at_end()
  return not self.queue[1] and not self.show.cues[self.cursor.index]
end

---Fires everything that is due, and sets the timer.
---@private
function Playback:advance()
  local now = self:now() + AFTER_WRITE_S / 2
  local wake = self:look_ahead(now)
  local is_due = self.queue[1] and self.queue[1].time <= now
  if now >= 0 and (is_due and not self.queue[1].is_ending or self.state == "scheduled") then
    self:announce("playing")
  end
  while self.queue[1] and self.queue[1].time <= now do
    self:fire_first(now)
  end
  self.executor.fades:resume()
  local cue = self.show.cues[self.cursor.index]
  local is_waiting = cue and cue.manual and self.cursor.base + cue.time <= now
  self:announce(now < 0 and "scheduled" or is_waiting and "waiting" or "playing")
  wake = math.min(wake, self.queue[1] and self.queue[1].time or wake, now < 0 and 0 or wake)
  self:wake_at(self:is_at_end() and now or wake)
end

---Starts the playback clock. After `delay` seconds, the clock has the value that it has now.
---@param delay? number negative to skip forward
function Playback:resume(delay)
  self.origin, self.paused_time = clock.monotonic() + (delay or 0) - self:now() / self.speed, nil
  self.executor.report.started = self.executor.report.started or clock.now() + (delay or 0)
  self.allow_exit = self.allow_exit or task.hold()
  self:advance()
end

---Like `resume`, but first waits for the players, with the clock stopped.
---@param on_started? fun() must not wait
function Playback:start(on_started)
  self.on_started = on_started or function() end
  self.allow_exit = self.allow_exit or task.hold()
  local function proceed(lead)
    local done = self.on_started
    self.on_started, self.state = nil, "idle" -- so that the start is announced
    self:resume(lead)
    done()
  end
  if not self.players then
    return proceed()
  end
  self:set_state("playing")
  self.players:when_ready(proceed)
end

---Stops the playback clock. Cues that were already due are still delivered.
---@private
function Playback:stop_clock()
  self.paused_time, self.on_started = self:now(), nil
  if self.players then
    self.players:stop_waiting()
  end
  self:wake_at(nil)
  firings.cancel_prepared(self.queue)
  self.executor.fades:pause()
end

---Corrects the playback clock, and runs it. Cues that have fired do not fire again.
---@param time number
---@param speed number
function Playback:steer(time, speed)
  if not self.paused_time and math.abs(time - self:now()) > STEER_KEEPS_S then
    firings.cancel_prepared(self.queue)
  end
  self.paused_time, self.speed = time, speed
  self:resume()
end

---Like `seek`, but sets the playback clock to the time since the start, and leaves it stopped.
---@param time number
---@param index integer
---@param position number
---@param lap integer
function Playback:jump(time, index, position, lap)
  self:stop_clock()
  self:cancel_unsent()
  self.paused_time, self.state = time, "idle"
  self:seek(index, position, lap)
end

---@param time? number what the playback clock reads from now on
function Playback:pause(time)
  self:stop_clock()
  self.paused_time = time or self.paused_time
  self:announce("paused")
end

---Resets a playback that is scheduled, but has not yet fired a cue.
function Playback:rewind()
  self:stop_clock()
  self.paused_time, self.executor.report.started = 0, nil
end

---Fires the manual cue that the show is waiting at, when the players that go with it are ready.
function Playback:go()
  local function proceed(lead)
    local cursor = self.cursor
    firings.cancel_prepared(self.queue)
    cursor.base = self:now() + lead - self.show.cues[cursor.index].time
    self:queue_cue()
    self:advance()
  end
  if not self.players then
    return proceed(0)
  end
  self.players:when_ready(proceed)
end

---Jumps, and applies the state that the cues before that point would have left.
---@param index integer the first cue that is still to fire
---@param position number
---@param lap? integer the current lap by default
function Playback:seek(index, position, lap)
  local now, executor = self:now(), self.executor
  self:cancel_unsent()
  self.lap, self.base, self.last_cue = lap or self.lap, now - position, self.show.cues[index - 1]
  self.cursor = { index = index, lap = self.lap, base = self.base }
  self:wrap_cursor()
  local state = seek_state.at(self.show, index, position, self.lap > 1, function(device, step)
    return executor:needs_value(device, step)
  end)
  executor:apply_seek_state(
    { plans = state.plans, at = clock.monotonic(), targets = state.targets, delays = state.delays },
    { name = "seek", lap = self.lap, planned = position }
  )
  for _, cue in ipairs(self.show.cues) do
    local fades = state.unfinished[cue]
    for _, fade in ipairs(fades or {}) do
      fade.start, fade.finish = self.base + fade.start, self.base + fade.finish
    end
    if fades then
      local entry = { name = cue.name, lap = self.lap, planned = cue.time }
      executor:begin_fades(fades)
      firings.insert_ending(self.queue, cue, entry, fades)
    end
  end
  if self.players then
    self.players:seek(state.played, self.base)
  end
  self.show.listeners:call("seek", self)
  if not self.paused_time then
    self.state = "idle" -- so that the new position is announced
    self:advance()
  end
end

---Announces the new position after a seek, if the clock is stopped.
function Playback:announce_paused()
  if self.on_started then
    self:start()
  elseif self.paused_time then
    self.state = "idle"
    self:announce("paused")
  end
end

---Cancels everything that has not been sent. A partly sent cue is reported as interrupted.
---@private
function Playback:cancel_unsent()
  for _ = 1, firings.cancel_prepared(self.queue) do
    if self.queue[1].delivery or self.queue[1].is_ending then
      self:fire_first(self:now())
    else
      table.remove(self.queue, 1)
    end
  end
  self.executor:clear(self.queue)
  self.queue = {}
end

---@param stopped boolean
function Playback:finish(stopped)
  local show, executor, result = self.show, self.executor, self.executor.report
  self:stop_clock()
  self:cancel_unsent()
  if stopped then
    executor:cancel_functions()
  end
  if show.restore then
    executor:restore()
  end
  result.stopped, result.ended, result.started = stopped, clock.now(), result.started or clock.now()
  self:set_state("idle")
  show.playback, show.report = nil, result
  local message = report.describe(result)
  log.write(result.failed > 0 and "warn" or "info", message)
  events.emit {
    event = "show",
    show = show.name,
    state = "idle",
    report = result,
    message = message,
    logged = true,
  }
  show.listeners:call("stop", self)
  self.ended:notify(result)
  if self.allow_exit then
    self.allow_exit()
  end
end

return Playback
