-- Runs work in parallel, with a time limit, or on a signal. When a task is cancelled, the work that
-- it started through these functions is cancelled too.
local clock = require("marquee.core.clock")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")

local concurrent = {}

---A value for a `<close>` variable. It calls `fn` when the block ends, even by an error.
---@param fn fun()
---@return table
function concurrent.finally(fn)
  local closer = { __close = fn }
  return setmetatable(closer, closer)
end

---Calls `fn(item, index)` for all items at once, and waits for them all.
---@generic T
---@param items T[]
---@param fn fun(item: T, index: integer): ...
---@return table[] results for each item, packed
function concurrent.map(items, fn)
  task.waker()
  local children, results = {}, {}
  local _ <close> = concurrent.finally(function()
    for _, child in ipairs(children) do
      child:cancel()
    end
  end)
  for index, item in ipairs(items) do
    children[index] = task.background(fn, item, index)
  end
  for index, child in ipairs(children) do
    results[index] = table.pack(child:wait())
  end
  return results
end

---A condition variable: tasks wait on it until another task notifies them.
---@class marquee.Signal
---@field package waiters marquee.Waiter[]
local Signal = {}
Signal.__index = Signal

---@return marquee.Signal
function concurrent.signal()
  return setmetatable({ waiters = {} }, Signal)
end

---@class marquee.Waiter
---@field signal marquee.Signal
---@field wake fun(...)
---@field timer userdata|false
local Waiter = {}
Waiter.__index = Waiter

function Waiter:cancel()
  if self.timer then
    self.timer:cancel()
  end
  tables.remove(self.signal.waiters, self)
end

---@param timeout? number seconds
---@return boolean notified
---@return any ... the arguments of `notify`
function Signal:wait(timeout)
  local waiter = setmetatable({ signal = self, wake = task.waker(), timer = false }, Waiter)
  if timeout then
    waiter.timer = clock.at(clock.monotonic() + timeout, function()
      waiter:cancel()
      waiter.wake(false)
    end)
  end
  self.waiters[#self.waiters + 1] = waiter
  return task.suspend(waiter)
end

local wake_all = task.deferring(function(waiters, ...)
  for _, waiter in ipairs(waiters) do
    waiter:cancel()
    waiter.wake(true, ...)
  end
end)

---Wakes the tasks that are waiting now. A task that starts to wait later is not woken.
---@param ... any
function Signal:notify(...)
  local waiters = self.waiters
  if waiters[1] then
    self.waiters = {}
    wake_all(waiters, ...)
  end
end

---Runs `fn`, cancelling it if it takes too long.
---@param seconds number
---@param fn function
---@param ... any
---@return any ... what `fn` returned, or `nil, message, "cancelled"`
function concurrent.within(seconds, fn, ...)
  task.waker()
  local child <close> = task.background(fn, ...)
  local timer = clock.at(clock.monotonic() + seconds, function()
    child:cancel()
  end)
  local _ <close> = concurrent.finally(function()
    timer:cancel()
  end)
  return child:wait()
end

return concurrent
