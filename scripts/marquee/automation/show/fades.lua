-- Sends the intermediate values (steps) of fades. The final value is delivered like any other cue.
-- So each step is sent only once, without retries, and is not stored in the history or overrides.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local cues = require("marquee.automation.show.cues")
local plan = require("marquee.device.plan")
local reconcilers = require("marquee.automation.hours.reconcilers")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

local INTERVAL_S = 0.04 -- minimum time between two steps of one fade, unless its driver has one
local CUED_MAX_AGE_S = 5 -- an older cue value is read again, because someone may have changed it
local NO_ANSWER_PAUSE_S = 2 -- after no answer, a display gets no steps for this long
local STEP = { quiet = true, retries = 0, timeout = 0.3 }
local BROADCAST_STEP = { quiet = true, broadcast = true }

---The fade of one property on one display. Times are on the playback clock.
---@class marquee.Fade
---@field cue marquee.Cue
---@field device marquee.Device
---@field step marquee.Step the final value
---@field start number
---@field finish number
---@field ends_early? boolean a later cue starts before the end, so the final value is not sent
---@field superseded? boolean a later cue, of this show or another, has replaced the fade
---@field from? integer|false the encoded value at `start`; false if it cannot be determined
---@field order? marquee.Order from when its first step is queued
---@field reached? marquee.Step the latest step that the display accepted
---@field next_step_at? number monotonic
---@field cancel_step? fun() cancels the request of the current step
---@field pending? marquee.Step what the arbiter knows it by, from `add` to `remove`
---@field has_steps? boolean it has begun, and sends steps

---The fades of one playback.
---@class marquee.Fades
---@field private now fun(): number the playback clock
---@field private queues table<marquee.Device, marquee.Delivery[]>
---@field private on_start fun(device: marquee.Device, name: string, value: marquee.Value?)
---@field private lines table<string, marquee.Fade[]> active fades by line; the first is next
---@field private tasks table<string, marquee.Task>
---@field private cued table<marquee.Device, table<string, { step: marquee.Step, at: number }>>
local Fades = {}
Fades.__index = Fades

---@param now fun(): number
---@param queues table<marquee.Device, marquee.Delivery[]>
---@param on_start function gets the device, the property and its value before a fade's steps
---@return marquee.Fades
function Fades.new(now, queues, on_start)
  return setmetatable(
    { now = now, queues = queues, on_start = on_start, lines = {}, tasks = {}, cued = {} },
    Fades
  )
end

---The step of a fade at a time.
---@param fade marquee.Fade its `from` must be known
---@param time number
---@return marquee.Step
function Fades.step_at(fade, time)
  local final, range = fade.step, fade.step.row.type
  local fraction = math.max(0, math.min((time - fade.start) / (fade.finish - fade.start), 1))
  local code = math.floor((fade.from + (final.code - fade.from) * fraction) / range.step + 0.5)
    * range.step
  return { name = final.name, row = final.row, code = code, value = values.decode(range, code) }
end

---@param device marquee.Device
---@return boolean
function Fades:has_fade_on_line(device)
  local fades = self.lines[device:line()]
  return fades ~= nil and fades[1] ~= nil
end

---The value that this playback last set for a property.
---@param device marquee.Device
---@param name string
---@return marquee.Step?
---@return number? at monotonic
function Fades:last_cued(device, name)
  local cued = self.cued[device] and self.cued[device][name] or {}
  return cued.step, cued.at
end

---@param device marquee.Device
---@param step marquee.Step
function Fades:record_cued(device, step)
  self.cued[device] = self.cued[device] or {}
  self.cued[device][step.name] = { step = step, at = clock.monotonic() }
end

---@param device marquee.Device
function Fades:forget(device)
  self.cued[device] = nil
end

---Stops the fades that `step` interrupts. Call it when a cue sets `step`.
---@param device marquee.Device
---@param step marquee.Step
function Fades.supersede(device, step)
  arbiter.interrupt(device, not cues.switches_off(step) and step.name or nil)
end

---Whether a later cue has replaced the fade, or another set has come since the fade's first step.
---Under a lock the fade only waits, so that its final value is reported as refused.
---@param fade marquee.Fade
---@return boolean
function Fades.is_superseded(fade)
  local device, name = fade.device, fade.step.name
  local may_end = fade.order and not (fade.superseded or arbiter.lock_on(device, name))
  if may_end and arbiter.later_write(device, name, fade.order) then
    arbiter.interrupt(device, name)
  end
  return fade.superseded or false
end

---@private
---@param fade marquee.Fade
function Fades:find_start(fade)
  local device, row = fade.device, fade.step.row
  plan.prepare(device, fade.step)
  local cued, at = self:last_cued(device, row.name)
  local is_fresh = cued and clock.monotonic() - at < CUED_MAX_AGE_S
  local reads = not is_fresh and row.get and device.settings.id ~= "all"
  local value = is_fresh and cued.value
    or reads and device:read(row, STEP)
    or device.known[row.name]
    or cued and cued.value
  self.on_start(device, row.name, value)
  fade.from = type(value) == "number" and values.encode(row.type, value) or false
  if reads then
    task.sleep_until(clock.monotonic() + device.settings.gap)
  end
end

---@private
---@param batch marquee.Fade[] more than one fade means a broadcast
---@param step marquee.Step
function Fades:send(batch, step)
  local device, options = batch[1].device, batch[2] and BROADCAST_STEP or STEP
  local wake = task.waker()
  local order = batch[1].order or arbiter.order()
  local request = device:start_write(step, wake, options, nil, order)
  local function cancel_step()
    request:cancel()
    wake("cancelled")
  end
  for i, fade in ipairs(batch) do
    fade.order, fade.cancel_step = fade.order or order, cancel_step
    if i > 1 then
      request:also_reaches(fade.device, step, fade.order)
    end
    fade.next_step_at = clock.monotonic() + (device.protocol.fade_step or INTERVAL_S) - 1e-6
  end
  local code, problem = task.suspend(request)
  for _, fade in ipairs(batch) do
    fade.cancel_step = nil
    if device.SILENT[code] then
      fade.next_step_at = clock.monotonic() + NO_ANSWER_PAUSE_S
    elseif not code and fade.has_steps and fade.from then
      fade.reached = step
      self:record_cued(fade.device, step)
    end
  end
  if code ~= "cancelled" then
    device:record_outcome(options, code, problem)
    -- Wait until the line is free, so that the next value is computed as late as possible.
    task.sleep_until(clock.monotonic() + device.settings.gap)
  end
end

---Whether the fade may send now: it is not superseded, and no cue, warm-up or lock is in the way.
---@private
---@param fade marquee.Fade
---@return boolean
function Fades:can_step(fade)
  local front = self.queues[fade.device] and self.queues[fade.device][1]
  local must_wait = front and front.begun or fade.device.warming
  return not (
    Fades.is_superseded(fade)
    or must_wait
    or arbiter.lock_on(fade.device, fade.step.name)
  )
end

---The fades that share the next step with this one: all on its line, if they have the same values
---and one broadcast can replace their frames. A display with an unknown start value is included.
---@private
---@param fade marquee.Fade
---@return marquee.Fade[]
function Fades:batch_for(fade)
  if fade.device.protocol.is_scripted then
    return { fade } -- drivers have no broadcast, and one line may have hundreds of lights
  end
  local batch = {}
  for _, other in ipairs(self.lines[fade.device:line()] or {}) do
    if other.cue == fade.cue and other.step.name == fade.step.name then
      local is_same = other.from == fade.from and other.start == fade.start
      if not (self:can_step(other) and (is_same or other.from == false)) then
        return { fade }
      end
      batch[#batch + 1] = other
    end
  end
  return batch[2] and cues.steps_by_broadcast(batch, fade.cue.targets) and batch or { fade }
end

---Sends the fade's next step, or finds its start value, if either is needed now.
---@private
---@param fade marquee.Fade
---@return boolean used
function Fades:try_step(fade)
  if
    not self:can_step(fade)
    or fade.from == false
    or clock.monotonic() < (fade.next_step_at or 0)
  then
    return false
  elseif not fade.from then
    self:find_start(fade)
    return true
  end
  local step = Fades.step_at(fade, self.now())
  if step.code == (fade.reached and fade.reached.code or fade.from) then
    return false
  end
  self:send(self:batch_for(fade), step)
  return true
end

---Runs the fades of one line in turn, with only one request at a time.
---@private
---@param line string
function Fades:run_line(line)
  local fades, idle = self.lines[line], 0
  while fades[1] do
    local fade = table.remove(fades, 1)
    table.insert(fades, fade)
    idle = self:try_step(fade) and 0 or idle + 1
    if idle >= #fades then
      idle = 0
      task.sleep(fade.device.protocol.fade_step or INTERVAL_S)
    end
  end
  self.tasks[line] = nil
end

---Starts sending steps, or continues after `pause`.
function Fades:resume()
  for line, fades in pairs(self.lines) do
    self.tasks[line] = self.tasks[line] or fades[1] and task.background(self.run_line, self, line)
  end
end

---Stops sending, and cancels any step that has not been sent.
function Fades:pause()
  for line, line_task in pairs(self.tasks) do
    line_task:cancel()
    for _, fade in ipairs(self.lines[line]) do
      if fade.reached and not Fades.is_superseded(fade) then
        fade.device:update_cache(fade.step.name, fade.reached.value, true)
      end
    end
  end
  self.tasks = {}
end

---Adds a fade. Its steps start at the next `resume`.
---@param fade marquee.Fade
function Fades:add(fade)
  local device = fade.device
  arbiter.interrupt(device, fade.step.name)
  fade.pending, fade.has_steps = tables.copy(fade.step), cues.can_fade(fade.step)
  arbiter.begin_fade(device, fade.pending, function()
    fade.superseded = true
    if fade.cancel_step then
      fade.cancel_step()
    end
  end, fade.has_steps)
  if fade.has_steps then
    local line = device:line()
    self.lines[line] = self.lines[line] or {}
    table.insert(self.lines[line], fade)
  end
end

---@param fade marquee.Fade
function Fades:remove(fade)
  if fade.pending then
    arbiter.finish(fade.device, fade.pending)
  end
  fade.pending, fade.has_steps, fade.order = nil, nil, nil
  for _, fades in pairs(self.lines) do
    if tables.remove(fades, fade) then
      return
    end
  end
end

---Makes the value that a stopped fade has reached an override, as its final value would have been.
---@param fade marquee.Fade
function Fades.keep_reached_value(fade)
  if fade.reached and not Fades.is_superseded(fade) and reconcilers[fade.device] then
    task.spawn(plan.end_override, fade.device, { fade.reached }, {})
  end
end

return Fades
