-- Decides, for each property of each device, which of several requests wins. Sets, holds, scenes,
-- walls, cues, fades and the hours all ask here. There are two rules:
--
--   1. While a scene has locked a property, no other value is sent for it.
--   2. Otherwise the request that was made later wins, whichever of them is written first.
--
-- The values that stand afterwards are ranked in marquee.automation.hours.desired_state.
local clock = require("marquee.core.clock")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

---The place of a request in time. One that is not yet due, such as a prepared cue, never counts as
---later, because it may still be cancelled.
---@class marquee.Order
---@field due number on the monotonic clock; math.huge if it was cancelled before that time
---@field serial integer decides between equal times. It also grows across restarts.

---An explicit set, hold or fade of one property that is in progress.
---@class marquee.PendingSet
---@field order marquee.Order
---@field at number when it was requested, in Unix seconds
---@field task? marquee.Task it ends with this task
---@field on_interrupt? fun() only for a fade
---@field waits? boolean it changes nothing yet
---@field released? boolean `release` was called while it was in progress

---@class marquee.Lock
---@field scene string
---@field step marquee.Step

---@class marquee.ArbiterState
---@field pending table<marquee.Step, marquee.PendingSet>
---@field queued table<marquee.Write, true>
---By property: the latest write that may have arrived.
---@field written table<string, { step: marquee.Step, order: marquee.Order }>
---@field standing table<string, marquee.Order> by property: that of the request in effect
---@field locks? table<string, marquee.Lock> by property

---One write to one device.
---@class marquee.Write
---@field step marquee.Step
---@field order marquee.Order
---@field package state marquee.ArbiterState
---@field package request? marquee.Request
---@field package done? marquee.Done
---@field package first? marquee.Write of a broadcast: the write that has the request
---@field package next? marquee.Write of a broadcast: the write to the next device
local Write = {}
Write.__index = Write

local arbiter = {}

local WEAK_KEYS = { __mode = "k" }
local NONE = {}

---Only devices that have been written to have an entry.
---@type table<marquee.Device, marquee.ArbiterState>
local states = setmetatable({}, WEAK_KEYS)
local last_serial = 0

---@param device marquee.Device
---@return marquee.ArbiterState
local function state_of(device)
  states[device] = states[device] or { pending = NONE, queued = {}, written = {}, standing = NONE }
  return states[device]
end

---Only explicit requests need `pending` and `standing`, so they are NONE until then.
---@param device marquee.Device
---@return marquee.ArbiterState
local function full_state_of(device)
  local state = state_of(device)
  if state.pending == NONE then
    state.pending, state.standing = setmetatable({}, WEAK_KEYS), {}
  end
  return state
end

-- Order

---@param due? number on the monotonic clock; now by default
---@return marquee.Order
function arbiter.order(due)
  last_serial = math.max(last_serial + 1, math.floor(clock.now() * 1e6))
  return { due = due or clock.monotonic(), serial = last_serial }
end

---Keeps new serial numbers above a stored one, even if the clock has been set back.
---@param stored any
---@param unix number when that request was made, in case no number was stored
---@return integer
function arbiter.load_serial(stored, unix)
  local serial = math.type(stored) and math.tointeger(stored)
    or math.tointeger(unix * 1e6 // 1)
    or 0
  last_serial = math.max(last_serial, serial)
  return serial
end

---@param a marquee.Order
---@param b marquee.Order
---@return boolean
function arbiter.is_later(a, b)
  return a.due < math.huge
    and (b.due == math.huge or a.due > b.due or a.due == b.due and a.serial > b.serial)
end

---Makes a request the one in effect, unless a later one already is.
---@param device marquee.Device
---@param name string
---@param order marquee.Order
---@return boolean wins
function arbiter.take_effect(device, name, order)
  local standing = full_state_of(device).standing
  if standing[name] and arbiter.is_later(standing[name], order) then
    return false
  end
  standing[name] = order
  return true
end

-- Locks

---@param device marquee.Device
---@param name string
---@return marquee.Lock?
function arbiter.lock_on(device, name)
  local locks = states[device] and states[device].locks
  return locks and locks[name]
end

---@param device marquee.Device
---@return boolean
function arbiter.has_locks(device)
  return states[device] ~= nil and states[device].locks ~= nil
end

---@param device marquee.Device
---@param step marquee.Step
---@return marquee.Lock? # also if the step is a shared payload with a locked property in it
local function lock_of_step(device, step)
  local lock, row = arbiter.lock_on(device, step.name), step.row
  for _, field in ipairs(row and not row.get and row.type and row.type.fields or NONE) do
    lock = lock or arbiter.lock_on(device, field.name)
  end
  return row and lock
end

---@param lock marquee.Lock
---@return string
local function explain(lock)
  return ("scene %q has locked %s, until it is released"):format(lock.scene, lock.step.name)
end

---Why none of an explicit set may be sent, if it names a locked property.
---@param device marquee.Device
---@param steps marquee.Plan
---@return string? cause
function arbiter.refusal(device, steps)
  for _, step in ipairs(arbiter.has_locks(device) and steps or NONE) do
    local lock = lock_of_step(device, step)
    if lock then
      return explain(lock)
    end
  end
end

---@param device marquee.Device
---@param step marquee.Step
---@return string? cause why the step may not be written
local function forbids(device, step)
  local lock = lock_of_step(device, step)
  return lock and not values.same(lock.step.value, step.value) and explain(lock) or nil
end

---Replaces the device's locks, and ends each queued write that they forbid. A new lock also ends
---the writes of prepared cues, because those keep every other frame from the device until they are
---due.
---@type fun(device: marquee.Device, locks: table<string, marquee.Lock>)
arbiter.set_locks = task.deferring(function(device, locks)
  local state, forbidden, causes, in_the_way = state_of(device), {}, {}, nil
  for name, lock in pairs(locks) do
    local is_new = not (state.locks and state.locks[name] and state.locks[name].step == lock.step)
    in_the_way = is_new and ("it gave way to the locked scene %q"):format(lock.scene) or in_the_way
  end
  state.locks = next(locks) and locks or nil
  for write in pairs(state.queued) do
    causes[write] = forbids(device, write.step)
      or write.order.due > clock.monotonic() and in_the_way
    forbidden[#forbidden + 1] = causes[write] and write or nil
  end
  table.sort(forbidden, function(a, b)
    return a.order.serial < b.order.serial
  end)
  for _, write in ipairs(forbidden) do
    local first = write.first or write
    if first.request then
      first.request:cancel()
      first:finish("locked")("locked", causes[write])
    end
  end
end)

-- Requests in progress

---Announces an explicit set. It lasts until `finish` is called, or the calling task ends.
---@param device marquee.Device
---@param steps marquee.Plan
---@param order? marquee.Order
function arbiter.begin(device, steps, order)
  local pending, at = full_state_of(device).pending, clock.now()
  order = order or arbiter.order()
  for _, step in ipairs(steps) do
    pending[step] = step.row and { order = order, at = at, task = task.current() }
  end
end

---Announces a fade. It lasts until `finish` or `interrupt` is called.
---@param device marquee.Device
---@param step marquee.Step a table that belongs to this fade alone
---@param on_interrupt fun() must not wait
---@param has_steps boolean false if it only sends its final value
function arbiter.begin_fade(device, step, on_interrupt, has_steps)
  full_state_of(device).pending[step] = {
    order = arbiter.order(),
    at = clock.now(),
    on_interrupt = on_interrupt,
    waits = not has_steps,
  }
end

---@param device marquee.Device
---@param step marquee.Step
---@return marquee.PendingSet # a new one if the step was not announced
function arbiter.finish(device, step)
  local pending = state_of(device).pending
  local ended = pending[step] or { order = arbiter.order(), at = clock.now() }
  pending[step] = nil
  return ended
end

---The requests in progress. Do not add to the result.
---@param device marquee.Device
---@return table<marquee.Step, marquee.PendingSet>
function arbiter.pending(device)
  local all = states[device] and states[device].pending or NONE
  for step, pending in next, all do
    if pending.task and pending.task:done() then
      all[step] = nil
    end
  end
  return all
end

---Whether a request in progress decides the property, so that it should be left alone.
---@param device marquee.Device
---@param name string
---@param only_fades? boolean
---@return boolean
function arbiter.is_busy(device, name, only_fades)
  if not (states[device] and next(states[device].pending)) then
    return false -- as at nearly every poll
  end
  for step, pending in next, arbiter.pending(device) do
    if step.name == name and not pending.waits and (pending.on_interrupt or not only_fades) then
      return not arbiter.lock_on(device, name)
    end
  end
  return false
end

---Ends the fade of a property, because a later request replaces it.
---@param device marquee.Device
---@param name? string every property by default
function arbiter.interrupt(device, name)
  local all, fades = arbiter.pending(device), {}
  for step, pending in next, all do
    if pending.on_interrupt and (not name or step.name == name) then
      all[step], fades[#fades + 1] = nil, pending
    end
  end
  for _, fade in ipairs(fades) do
    fade.on_interrupt()
  end
end

-- Writes

---A write has the order of the set that it belongs to. Any other, such as a correction, is new.
---@param device marquee.Device
---@param step marquee.Step
---@return marquee.Order
local function order_of(device, step)
  local own = state_of(device).pending[step]
  -- marquee.device.power makes steps of its own.
  local candidates = not own and step.name == "power" and arbiter.pending(device) or NONE
  for other, pending in next, candidates do
    local is_same = other.name == "power" and other.value == step.value
    own = is_same and not (own and arbiter.is_later(pending.order, own.order)) and pending or own
  end
  return own and own.order or step.order or arbiter.order()
end

---@package
---@param code? marquee.FailureCode
---@return marquee.Done
function Write:finish(code)
  local done, write = self.done, self
  local may_have_arrived = not code or code == "timeout" or code == "offline" or code == "corrupt"
  self.request, self.done = nil, nil
  while write do
    local written, name, following = write.state.written, write.step.name, write.next
    local is_latest = not (written[name] and arbiter.is_later(written[name].order, write.order))
    if may_have_arrived and is_latest then
      local latest = written[name] or {}
      written[name], latest.step, latest.order = latest, write.step, write.order
    end
    write.state.queued[write], write.first, write.next = nil, nil, nil
    write = following
  end
  return done
end

function Write:cancel()
  if self.request then
    self.request:cancel()
    self:finish(self.order.due > clock.monotonic() and "cancelled" or nil)
  end
end

---@param device marquee.Device
---@param step marquee.Step
---@param order marquee.Order
---@param done? marquee.Done
---@return marquee.Write
local function new_write(device, step, order, done)
  -- `request` is named, so that the table has room for it.
  local write = { step = step, order = order, state = state_of(device), done = done, request = nil }
  write.state.queued[write] = true
  return setmetatable(write, Write)
end

---Notes that this write is a broadcast, which also reaches another device.
---@param device marquee.Device
---@param step marquee.Step
---@param order marquee.Order
function Write:also_reaches(device, step, order)
  local other = new_write(device, step, order)
  other.first, other.next, self.next = self, self.next, other
end

---@alias marquee.SendWrite fun(device: marquee.Device, step, done, ...): marquee.Request

---Every write passes here. One that a lock forbids fails with "locked", and is not sent.
---@param device marquee.Device
---@param step marquee.Step
---@param order marquee.Order?
---@param done marquee.Done
---@param send marquee.SendWrite
---@param ... any further arguments for `send`
---@return marquee.Write
function arbiter.write(device, step, order, done, send, ...)
  local write = new_write(device, step, order or order_of(device, step), done)
  local function ended(code, ...)
    write:finish(code)(code, ...)
  end
  local cause = write.state.locks and forbids(device, step)
  write.request = cause
      and clock.at(clock.monotonic(), function()
        ended("locked", cause)
      end)
    or send(device, step, ended, ...)
  return write
end

---The write that has overruled a request: the latest of those that are later, queued or ended.
---@param device marquee.Device
---@param name string
---@param order marquee.Order
---@return marquee.Step?
function arbiter.later_write(device, name, order)
  local state, now, found = state_of(device), clock.monotonic(), nil
  local function consider(write)
    local is_due = write and write.step.name == name and write.order.due <= now
    if is_due and arbiter.is_later(write.order, found and found.order or order) then
      found = write
    end
  end
  consider(state.written[name])
  for write in pairs(state.queued) do
    consider(write)
  end
  return found and found.step
end

return arbiter
