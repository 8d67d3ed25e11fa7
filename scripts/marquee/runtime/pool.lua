-- Lends tasks for short jobs that come again and again. A waiting coroutine takes several KiB, so
-- a loop of which there are thousands should not keep one between its rounds. Reusing a few is
-- cheaper than making one for each job.
local task = require("marquee.runtime.task")

---@class marquee.Pool
---@field private job fun(subject: any)
---@field private idle fun(subject: any)[] the wakers of the tasks that have no job
---@field private keeper marquee.Task only waits, to notice when all tasks are cancelled
local Pool = {}
Pool.__index = Pool

local IDLE_MAX = 16
local OPTIONS = { background = true, context = {} }

---@param job fun(subject: any) it may wait; it does not keep the program running
---@return marquee.Pool
function Pool.new(job)
  return setmetatable({ job = job, idle = {}, keeper = task.start(OPTIONS, task.suspend) }, Pool)
end

---@package
---@param subject any
function Pool:work(subject)
  local idle = self.idle
  self.job(subject)
  while #idle < IDLE_MAX do
    idle[#idle + 1] = task.waker()
    self.job(task.suspend())
  end
end

---Whether all tasks have been cancelled, as at exit. From then on, `run` does nothing.
---@return boolean
function Pool:is_closed()
  return task.is_ending(self.keeper)
end

---Runs the job for `subject`. It begins when a new task would begin.
---@param subject any
function Pool:run(subject)
  if self:is_closed() then
    return
  end
  local idle = self.idle
  local wake = idle[#idle]
  if wake then
    idle[#idle] = nil
    return wake(subject)
  end
  task.start(OPTIONS, Pool.work, self, subject)
end

return Pool
