-- Lends tasks for short jobs that come again and again. A waiting coroutine takes several KiB, so
-- a loop of which there are thousands should not keep one between its rounds. Reusing a few is
-- cheaper than making one for each job.
--
-- When many jobs are running, further ones are queued, and begin a few at a time. Replies are
-- handled in between, so thousands of jobs need only hundreds of tasks. A job never waits for
-- another to end.
local clock = require("marquee.core.clock")
local task = require("marquee.runtime.task")

---@class marquee.Pool
---@field private job fun(subject: any)
---@field private running integer jobs that have begun and not ended
---@field private idle fun(subject: any)[] the wakers of the tasks that have no job
---@field private queue any[] the subjects that wait, from `first` to `last`
---@field private first integer
---@field private last integer
---@field private timer? userdata for the next turn
---@field private keeper marquee.Task only waits, to notice when all tasks are cancelled
local Pool = {}
Pool.__index = Pool

local IDLE_MAX = 16
local RUNNING_BEFORE_QUEUE = 256
local BEGUN_PER_TURN = 8
local BUSY_TURN_S = 0.002 -- while many are running; that is still 4,000 jobs a second
local OPTIONS = { background = true, context = {} }

---@param job fun(subject: any) it may wait; it does not keep the program running
---@return marquee.Pool
function Pool.new(job)
  local self = { job = job, running = 0, idle = {}, queue = {}, first = 1, last = 0 }
  self.keeper = task.start(OPTIONS, task.suspend)
  return setmetatable(self, Pool)
end

---Whether all tasks have been cancelled, as at exit. From then on, no job begins.
---@return boolean
function Pool:is_closed()
  return task.is_ending(self.keeper)
end

---@private
---@return any subject nil if none waits
function Pool:dequeue()
  local subject = self.queue[self.first]
  if subject ~= nil then
    self.queue[self.first], self.first = nil, self.first + 1
  end
  return subject
end

---@package
---@param subject any
function Pool:work(subject)
  local idle, wake = self.idle, task.waker()
  while true do
    self.job(subject)
    self.running = self.running - 1
    if #idle == IDLE_MAX then
      return
    end
    idle[#idle + 1] = wake
    subject = task.suspend()
  end
end

---@private
---@param subject any
function Pool:begin(subject)
  local idle = self.idle
  local wake = idle[#idle]
  self.running = self.running + 1
  if wake then
    idle[#idle] = nil
    return wake(subject) -- this does nothing if that task was cancelled
  elseif not self:is_closed() then
    task.start(OPTIONS, Pool.work, self, subject)
  end
end

---@private
function Pool:begin_next_turn()
  local is_busy = self.running >= RUNNING_BEFORE_QUEUE and not clock.is_virtual()
  self.timer = clock.at(clock.monotonic() + (is_busy and BUSY_TURN_S or 0), function()
    for _ = 1, BEGUN_PER_TURN do
      local subject = self:dequeue()
      if not subject then
        self.timer = nil
        return
      end
      self:begin(subject)
    end
    self:begin_next_turn()
  end)
end

---Runs the job for `subject`. Jobs begin in the order of these calls.
---@param subject table|number|string
function Pool:run(subject)
  if self.running < RUNNING_BEFORE_QUEUE and self.first > self.last then
    return self:begin(subject)
  end
  self.last = self.last + 1
  self.queue[self.last] = subject
  if not self.timer then
    self:begin_next_turn()
  end
end

return Pool
