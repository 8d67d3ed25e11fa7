local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local process = require("marquee.core.process")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

---@class marquee
local mq = require("marquee.public")

local read = option_parser.read

---Marquee's version, such as "0.3.0".
---@type string
mq.version = process.version

---Unix time in seconds, with a fraction.
---@return number
function mq.now()
  return clock.now()
end

---Waits, while other tasks go on. Setting the computer's clock does not change the wait.
---`math.huge` waits for ever.
---@param duration marquee.Duration
function mq.sleep(duration)
  task.sleep(usage_error.check("mq.sleep", read.duration(duration)))
end

---Calls `fn` after each interval, without drift, until the returned task is cancelled. A call that
---is due while `fn` is still running is skipped. An error ends only that one call.
---@param interval marquee.Duration
---@param fn fun()
---@return marquee.Task
function mq.every(interval, fn)
  local seconds = usage_error.check("mq.every", read.duration(interval))
  usage_error.check("mq.every", read.fn(fn))
  if seconds < 0.001 then
    usage_error.raise("mq.every: the interval must be at least 1ms")
  end
  task.check_limit(1)
  local start = clock.monotonic()
  return task.spawn(function()
    local tick = 0
    while true do
      tick = math.max(tick + 1, math.ceil((clock.monotonic() - start) / seconds))
      task.sleep_until(start + tick * seconds)
      local call <close> = task.spawn(fn)
      call:wait()
    end
  end)
end

---Starts `fn(...)` as a task. It begins as soon as the caller waits or ends.
---@param fn function
---@param ... any
---@return marquee.Task
function mq.spawn(fn, ...)
  task.check_limit(1)
  return task.spawn(usage_error.check("mq.spawn", read.fn(fn)), ...)
end

---Runs the functions concurrently, waits for them all, and returns the first result of each.
---@param ... function
---@return any ...
function mq.parallel(...)
  local functions = table.pack(...)
  for i = 1, functions.n do
    usage_error.check("mq.parallel", read.fn(functions[i]))
  end
  task.check_limit(functions.n)
  local results = concurrent.map(functions, function(fn)
    return (fn())
  end)
  for i = 1, functions.n do
    results[i] = results[i][1]
  end
  return table.unpack(results, 1, functions.n)
end

---Writes its arguments to the log, separated by spaces.
---@param ... any
function mq.log(...)
  log.write("info", text.join(" ", ...))
end

---Cancels every task and ends the program. It does not return.
---@param status? integer 0 by default
function mq.exit(status)
  if type(status) == "boolean" then
    status = status and 0 or 1
  end
  runtime.actions.script_exit(usage_error.check("mq.exit", read.integer(0, 255)(status or 0)))
end
