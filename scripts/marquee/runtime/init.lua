-- The mode of this run (real, simulated or dry), and how the program starts and ends.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local heap = require("marquee.core.heap")
local log = require("marquee.runtime.log")
local process = require("marquee.core.process")
local task = require("marquee.runtime.task")
local uri = require("marquee.util.uri")

local CLEANUP_DEADLINE = 3
local FULL_DEADLINE = 15 -- for ending a Lua state whose memory is full

local runtime = {
  ---Displays and other equipment are simulated.
  simulate = false,
  ---A rehearsal or a check: it must change nothing outside the process, and open no port.
  dry = false,
  ---This is `run` or `repl`, and not a command that only visits the devices.
  is_engine = false,
  ---The path of the venue script, if there is one.
  ---@type string?
  script = nil,
}

---@type fun(restarting: boolean)[]
local cleanups = {}
local ending = false

---@param options { simulate: boolean?, trace: boolean?, dry: boolean? }
function runtime.configure(options)
  runtime.dry = options.dry or false
  runtime.simulate = options.simulate or runtime.dry
  process.configure { simulate = runtime.simulate, dry = runtime.dry, trace = options.trace }
end

---What the venue is called: its script's name, without folder and extension.
---@return string
function runtime.venue_name()
  return runtime.script and runtime.script:match("[^/]*$"):gsub("%.lua$", "") or "venue"
end

---Whether this run uses a real resource, or must simulate it. Ask where the resource is opened.
---A simulation uses only this machine's files and sockets. A dry run uses nothing real.
---@param resource "device"|"program"|"file"|"socket"
---@param host? string the destination, for a socket that connects or sends
---@return boolean
function runtime.is_real(resource, host)
  local is_local = resource == "file"
    or resource == "socket" and (not host or uri.is_loopback(host))
  return not runtime.dry and (is_local or not runtime.simulate)
end

---Adds a function that runs at exit, after all tasks have been cancelled. The function that was
---added last runs first. It may wait for a short time.
---@param cleanup fun(restarting: boolean)
function runtime.at_exit(cleanup)
  table.insert(cleanups, 1, cleanup)
end

---@param status integer
---@param handover? string
local function shut_down(status, handover)
  -- End the program even if a cleanup function hangs.
  clock.at(clock.monotonic() + CLEANUP_DEADLINE, function()
    process.finish(status, handover)
  end)
  task.sleep_until(clock.monotonic())
  for _, cleanup in ipairs(cleanups) do
    concurrent.within(CLEANUP_DEADLINE / 2, cleanup, handover ~= nil)
  end
  process.finish(status, handover)
end

---Cancels every task, the caller included, and ends the program. With a `handover`, the command
---starts again in a new Lua state, which receives that text; the clock and simulators keep running.
---@param status integer
---@param handover? string
function runtime.exit(status, handover)
  local caller = task.current()
  if not ending then
    ending = true
    task.deferring(function()
      for _, other in ipairs(task.all()) do
        if other ~= caller then
          other:cancel()
        end
      end
      task.spawn(shut_down, status, handover)
    end)()
  end
  if caller then
    caller:cancel()
  end
end

---@return boolean
function runtime.is_ending()
  return ending
end

local function exit_normally()
  runtime.exit(0)
end

---What the program does when something asks it to end. A command may replace an entry: the prompt,
---for example, does not end on Ctrl-C, and a rehearsal only reports that the script has ended.
runtime.actions = {
  ---The script has called `mq.exit` or `os.exit`.
  ---@type fun(status: integer)
  script_exit = runtime.exit,
  ---Ctrl-C (SIGINT).
  interrupt = exit_normally,
  ---SIGTERM.
  terminate = exit_normally,
  ---No task, schedule or service keeps the program running.
  idle = exit_normally,
  ---The script keeps all of Lua's memory. This must end the Lua state, and must not wait.
  ---@type fun(message: string)
  out_of_memory = function(message)
    log.write("error", message)
    runtime.exit(1)
  end,
}

local function on_memory_full()
  -- The failed allocations may have lost a task's wake-up, so do not rely on any task.
  clock.at(clock.monotonic() + FULL_DEADLINE, function()
    process.finish(1)
  end)
  runtime.actions.out_of_memory(
    "the script has used up its 256 MiB of memory (look for a table that only grows)"
  )
end

---Runs `main` as the first task. The program ends with the status that it returns, or, if it
---returns none, when nothing is left to do.
---@param main fun(): integer?
function runtime.start(main)
  heap.on_full(on_memory_full)
  process.on_log(task.deferring(log.write))
  process.on_signal("INT", function()
    runtime.actions.interrupt()
  end)
  process.on_signal("TERM", function()
    runtime.actions.terminate()
  end)
  task.on_idle(function()
    runtime.actions.idle()
  end)
  task.start({
    on_error = function(message, traceback)
      log.write("error", message .. traceback)
      runtime.exit(1)
    end,
  }, function()
    local status = main()
    if status then
      runtime.exit(status)
    end
  end)
end

return runtime
