-- The sandbox in which `check` and `rehearse` run a script: no side effects, and repeatable
-- results.
local reload_state = require("marquee.core.reload_state")
local clock = require("marquee.core.clock")
local effects = require("marquee.cli.sandbox.effects")
local log = require("marquee.runtime.log")
local order = require("marquee.cli.sandbox.order")
local runtime = require("marquee.runtime")
local script = require("marquee.runtime.script")
local sides = require("marquee.cli.rehearsal.compare.sides")
local task = require("marquee.runtime.task")

---Callbacks to the subcommand that uses the sandbox. They must not yield.
---@class marquee.SandboxHooks
---@field log fun(line: marquee.LogLine)
---@field report fun(event: marquee.Event) printed output, and side effects that were blocked
---@field exit fun(status: integer) the script wants to end the program
---@field interrupt fun() Ctrl-C or SIGTERM

---Keeps the original functions and streams, which the subcommand itself still needs.
local sandbox = {
  stdout = io.stdout,
  stderr = io.stderr,
  open = io.open,
}

local function make_deterministic()
  local seed = math.randomseed
  -- luacheck: push globals math os pairs next
  function math.randomseed(first, second)
    return seed(first or math.floor(clock.monotonic()), second or 0)
  end
  os.clock, pairs, next = clock.monotonic, order.pairs, order.next
  -- luacheck: pop
  math.randomseed()
end

---@param hooks marquee.SandboxHooks
local function intercept_exit(hooks)
  function runtime.actions.script_exit(status)
    local caller = task.current()
    if caller then
      hooks.exit(status)
      caller:cancel()
    end
  end
  function runtime.actions.out_of_memory(message)
    sandbox.stderr:write("error: ", message, "\n")
    runtime.exit(1)
  end
  local function ignore() end
  -- The signals are handled below instead.
  runtime.actions.idle, runtime.actions.interrupt, runtime.actions.terminate =
    ignore, ignore, ignore
  for _, signal in ipairs { "INT", "TERM" } do
    reload_state.latch(signal, hooks.interrupt)
    if reload_state.take_signal(signal) then
      clock.at(clock.monotonic(), hooks.interrupt)
    end
  end
end

---Enters the sandbox. It cannot be left, because the script's finalizers can run until the Lua
---state is closed. The clock must already be virtual.
---@param hooks marquee.SandboxHooks
---@param trace? boolean
function sandbox.enter(hooks, trace)
  runtime.configure { dry = true, trace = trace }
  sides.pin_files()
  script.prepare()
  log.sink = hooks.log
  effects.install(hooks.report)
  make_deterministic()
  intercept_exit(hooks)
end

---Runs the subcommand's own code as a background task, which does not keep the script running.
---@param fn function
---@param ... any
function sandbox.start_task(fn, ...)
  task.start({
    background = true,
    on_error = function(message)
      sandbox.stderr:write("marquee: internal error: ", message, "\n")
      runtime.exit(1)
    end,
  }, fn, ...)
end

---Yields to the event loop without advancing time, so that the watchdog allows a long report.
function sandbox.yield_to_loop()
  task.sleep_until(clock.monotonic())
end

---Cancels every task but the caller.
function sandbox.cancel_tasks()
  for _, other in ipairs(task.all()) do
    if other ~= task.current() then
      other:cancel()
    end
  end
  sandbox.yield_to_loop()
end

return sandbox
