-- Tasks: coroutines that can wait without blocking one another.
local Listeners = require("marquee.runtime.listeners")
local clock = require("marquee.core.clock")
local heap = require("marquee.core.heap")
local log = require("marquee.runtime.log")
local task_error = require("marquee.runtime.task_error")
local usage_error = require("marquee.runtime.usage_error")
local watchdog = require("marquee.core.watchdog")

local create, resume, yield = coroutine.create, coroutine.resume, coroutine.yield
local close, pack, unpack = coroutine.close, table.pack, table.unpack

local TASKS_MAX = 100000
local RESUMES_PER_TURN = 1000 -- after this many, let the event loop run, so that I/O is not delayed

---A function that runs side by side with the rest of the script.
---@class marquee.Task
---@field package fn function
---@field package thread thread?
---@field package wake fun(...)? ends the current wait
---@field package waiting boolean
---@field package pending { cancel: fun(self) }? the operation that it waits for
---@field package arguments table? the values for its next resume
---@field package results table? set when it has ended
---@field package listeners marquee.Listeners? called when it ends
---@field package background boolean?
---@field package cancelled boolean?
---@field package is_exempt boolean? it also runs during `task.alone`
---@field package on_error fun(message: string, traceback: string)?
---@field package context table? inherited by the tasks that it starts
local Task = { __name = "task" }
Task.__index = Task

local task = {
  ---The value that a waiting task yields. A script's own coroutines never yield it.
  WAITING = {},
}

local current ---@type marquee.Task?
local ready, first, last = {}, 1, 0
local draining, turn_timer = false, nil
local alive, alive_count, holds, serial = {}, 0, 0, 0
local idle_listeners = Listeners.new()
local NOTHING = pack()
local only, postponed ---@type marquee.Task?, marquee.Task[] see `task.alone`

---@return marquee.Task?
function task.current()
  return current
end

---@param self marquee.Task
---@param problem any
---@param traceback? string
---@return string
local function report_error(self, problem, traceback)
  local message, frames = task_error.explain(problem, traceback)
  if self.on_error then
    self.on_error(message, frames)
  else
    log.write("error", message .. frames)
  end
  return message
end

---Runs the <close> handlers of a failed or cancelled coroutine.
---@param self marquee.Task
---@param known any the error that ended it; `close` returns it again, and it is reported only once
local function unwind(self, known)
  watchdog.start(self.thread)
  local closed, problem = close(self.thread)
  local overrun = watchdog.stop()
  if not closed and problem ~= known then
    report_error(self, overrun or problem)
  end
end

---@param self marquee.Task
---@param results table
local function finish(self, results)
  self.results, self.thread, self.wake = results, nil, nil
  alive[self], alive_count = nil, alive_count - 1
  if not self.background then
    holds = holds - 1
  end
  if self.listeners then
    self.listeners:call()
    self.listeners = nil
  end
end

---@param self marquee.Task
local function finish_cancelled(self)
  unwind(self)
  finish(self, pack(nil, "the task was cancelled", "cancelled"))
end

---@param self marquee.Task
local function stop_waiting(self)
  local pending = self.pending
  self.waiting, self.pending = false, nil
  if pending then
    pending:cancel()
  end
end

---Handles the result of resuming a task: it is waiting, has returned, or has failed.
---@param self marquee.Task
---@param ok boolean
---@param ... any
local function after_resume(self, ok, ...)
  local overrun = watchdog.stop()
  current = nil
  if ok and ... == task.WAITING and not overrun then
    if self.cancelled then
      stop_waiting(self)
      finish_cancelled(self)
    end
  elseif ok and coroutine.status(self.thread) == "dead" then
    finish(self, pack(...))
  else
    local problem = ...
    if overrun then
      problem = overrun:match("^[^\n]*")
    elseif ok then
      problem = "coroutine.yield was called outside a coroutine; to wait, use mq.sleep"
    end
    local traceback = overrun or select(2, pcall(debug.traceback, self.thread))
    stop_waiting(self)
    unwind(self, (...))
    finish(self, pack(nil, report_error(self, problem, traceback), "error"))
  end
end

---@param self marquee.Task
---@param ... any the values to resume it with
local function step(self, ...)
  if self.results then
    return
  elseif self.cancelled then
    return finish_cancelled(self)
  end
  current = self
  watchdog.start(self.thread)
  after_resume(self, resume(self.thread, ...))
end

---@param self marquee.Task
local function step_queued(self)
  local arguments = self.arguments
  self.arguments = nil
  return step(self, unpack(arguments, 1, arguments.n))
end

---@param ok boolean
---@param problem any
local function check_step(ok, problem)
  if problem == task_error.NO_MEMORY then
    heap.note_failure()
  elseif not ok then
    pcall(log.error, "internal error: %s", problem)
  end
end

local drain

local function drain_later()
  turn_timer = turn_timer
    or clock.at(clock.monotonic(), function()
      turn_timer = nil
      drain()
    end)
end

---Runs the tasks that are ready.
---@param woken? marquee.Task a task to run first
---@param ... any the values to resume that task with
function drain(woken, ...)
  if draining then
    return
  end
  draining = true
  if woken then
    check_step(pcall(step, woken, ...))
  end
  local resumes = 0
  while first <= last and resumes < RESUMES_PER_TURN do
    local next_task = ready[first]
    ready[first], first, resumes = nil, first + 1, resumes + 1
    check_step(pcall(step_queued, next_task))
  end
  draining = false
  if first <= last then
    return drain_later()
  end
  first, last = 1, 0
  if holds == 0 then
    idle_listeners:call()
  end
end

---@param self marquee.Task
---@param ... any the values to resume it with
local function make_ready(self, ...)
  if only and self ~= only and not self.is_exempt then
    self.arguments, postponed[#postponed + 1] = pack(...), self
    return
  elseif not (draining or ready[first]) then
    return drain(self, ...) -- the common case, from the event loop; it allocates nothing
  end
  self.arguments = select("#", ...) == 0 and NOTHING or pack(...)
  last = last + 1
  ready[last] = self
  drain()
end

---@class marquee.TaskOptions
---@field background? boolean it does not keep the program running
---@field on_error? fun(message: string, traceback: string) receives its error, instead of the log
---@field context? table by default, the context of the current task

---Starts a task. If the caller is a task, the new one begins when the caller next waits. Otherwise
---it begins at once.
---@param options marquee.TaskOptions
---@param fn function
---@param ... any
---@return marquee.Task
function task.start(options, fn, ...)
  local self = setmetatable({
    fn = fn,
    thread = create(fn),
    waiting = false,
    background = options.background,
    on_error = options.on_error,
    context = options.context or current and current.context,
  }, Task)
  function self.wake(...)
    if self.waiting then
      self.waiting, self.pending = false, nil
      make_ready(self, ...)
    end
  end
  serial = serial + 1
  alive[self], alive_count = serial, alive_count + 1
  if not self.background then
    holds = holds + 1
  end
  make_ready(self, ...)
  return self
end

---Raises an error if a script may not start `count` more tasks. Marquee's own tasks always start,
---so that the hours, `status` and `reload` go on working.
---@param count integer
function task.check_limit(count)
  if alive_count + count > TASKS_MAX then
    usage_error.raise("too many tasks: at most %d may be alive at once", TASKS_MAX)
  end
end

local BACKGROUND = { background = true }

---@param fn function
---@param ... any
---@return marquee.Task
function task.spawn(fn, ...)
  return task.start(NOTHING, fn, ...)
end

---Starts a task that does not keep the program running.
---@param fn function
---@param ... any
---@return marquee.Task
function task.background(fn, ...)
  return task.start(BACKGROUND, fn, ...)
end

---Step 1 of a wait: returns the function that ends the wait. It raises an error where waiting is
---not possible, so call it before you start the operation.
---@return fun(...)
function task.waker()
  if not (current and coroutine.isyieldable()) then
    usage_error.raise(
      "this call waits, which is not possible here "
        .. "(in a sort or gsub function, a finalizer, or while a task is being cancelled)"
    )
  end
  return current.wake
end

---Step 2 of a wait: suspends until the waker is called, and returns the waker's arguments.
---@param pending? { cancel: fun(self) } cancelled with the task, and must not call the waker then
---@return any ...
function task.suspend(pending)
  current.waiting, current.pending = true, pending
  return yield(task.WAITING)
end

---Lets the tasks that are ready run first. No time passes.
function task.pass()
  task.waker()
  make_ready(current)
  yield(task.WAITING)
end

---@param time number on the monotonic clock
function task.sleep_until(time)
  task.suspend(clock.at(time, task.waker()))
end

---@param seconds number
function task.sleep(seconds)
  -- A loop of sleep(0) would stop the virtual clock for ever, so sleep for 1 ms there.
  task.sleep_until(clock.monotonic() + (seconds == 0 and clock.is_virtual() and 0.001 or seconds))
end

---Wraps a callback that C calls in the middle of an operation. Tasks that the callback wakes or
---starts run only after that operation has ended.
---@param fn function
---@return function
function task.deferring(fn)
  return function(...)
    local was_draining = draining
    draining = true
    local ok, problem = pcall(fn, ...)
    draining = was_draining
    if ready[first] and not draining then
      drain_later()
    end
    if not ok then
      error(problem, 0)
    end
  end
end

---Lets a task run during `task.alone`. It must not depend on what the script declares.
---@param self marquee.Task
function task.exempt(self)
  self.is_exempt = true
end

---Until the result is closed, only the caller and exempt tasks run, even while the caller waits.
---The loop goes on. The caller must wait only for C, never for a task, and not for long.
---@return table # for a `<close>` variable
function task.alone()
  local queued = table.move(ready, first, last, 1, {})
  only, postponed, ready = current, {}, {}
  for _, each in ipairs(queued) do
    table.insert(each.is_exempt and ready or postponed, each)
  end
  first, last = 1, #ready
  return setmetatable({}, {
    __close = function()
      table.move(postponed, 1, #postponed, last + 1, ready)
      last, only, postponed = last + #postponed, nil, {}
      drain_later()
    end,
  })
end

---Keeps the program running, for example for a schedule or a service.
---@return fun() release
function task.hold()
  local held = true
  holds = holds + 1
  return function()
    if held then
      held, holds = false, holds - 1
      drain_later()
    end
  end
end

---Every task that has not ended, oldest first.
---@return marquee.Task[]
function task.all()
  local tasks = {}
  for each in pairs(alive) do
    tasks[#tasks + 1] = each
  end
  table.sort(tasks, function(a, b)
    return alive[a] < alive[b]
  end)
  return tasks
end

---Calls `listener`, which must not wait, whenever nothing keeps the program running any more.
---@param listener fun()
function task.on_idle(listener)
  idle_listeners:add(listener)
end

---Calls `listener`, which must not wait, when the task has returned, failed or been cancelled.
---@param self marquee.Task
---@param listener fun()
---@return fun()? remove nil if the task had ended already
function task.on_end(self, listener)
  if not self.results then
    self.listeners = self.listeners or Listeners.new()
    return self.listeners:add(listener)
  end
  listener()
end

---Whether the task has ended, or has been cancelled and is about to.
---@param self marquee.Task
---@return boolean
function task.is_ending(self)
  return self.cancelled or self.results ~= nil
end

---Whether the task has ended.
---@return boolean
function Task:done()
  return self.results ~= nil
end

---Waits for the end, and returns what the function returned; or `nil, message, code`, where the
---code is "cancelled", or "error" if it raised one.
---@return any ...
function Task:wait()
  usage_error.method(self, Task, "wait")
  if self == current then
    usage_error.raise("a task cannot wait for itself")
  elseif not self.results then
    task.suspend { cancel = task.on_end(self, task.waker()) }
  end
  return unpack(self.results, 1, self.results.n)
end

---Stops the task where it waits, dropping any request that has not been sent. Its `<close>`
---variables are closed.
function Task:cancel()
  usage_error.method(self, Task, "cancel")
  if self.results or self.cancelled then
    return
  end
  self.cancelled = true
  if self.waiting then
    stop_waiting(self)
    make_ready(self)
  elseif self == current and coroutine.isyieldable() then
    task.suspend()
  end
end

Task.__close = Task.cancel

return task
