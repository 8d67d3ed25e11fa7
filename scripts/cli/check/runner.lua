-- Implements `marquee check`: runs the first minute of a script in the sandbox and prints a report.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local diagnostics = require("marquee.runtime.diagnostics")
local events = require("marquee.runtime.events")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local fault_times = require("marquee.cli.rehearsal.fault_times")
local names = require("marquee.cli.check.names")
local registry = require("marquee.device.registry")
local report = require("marquee.cli.check.report")
local runtime = require("marquee.runtime")
local sandbox = require("marquee.cli.sandbox")
local schedule = require("marquee.automation.schedule")
local script = require("marquee.runtime.script")
local simulator = require("marquee.device.simulator")
local summary = require("marquee.cli.check.summary")
local task = require("marquee.runtime.task")
local validate = require("marquee.cli.startup.validate")

---What was observed while the script ran.
---@class marquee.CheckObservations
---@field errors string[]
---@field warnings string[]
---@field effects marquee.Event[]
---@field switched_off table<marquee.Device, true>
---@field load_failed? boolean the script's main chunk failed, so the declarations are incomplete

local runner = {}

---@type marquee.CheckObservations
local observed = { errors = {}, warnings = {}, effects = {}, switched_off = {} }
local finished, ended = false, concurrent.signal()

local function finish()
  finished = true
  ended:notify()
end

---@type marquee.SandboxHooks
local hooks = {}

---Ignores warnings that have no script location. They are caused by the simulators, which start in
---standby, and not by the script.
function hooks.log(line)
  if not finished and line.level == "error" then
    table.insert(observed.errors, line.message)
  elseif not finished and line.level == "warn" and line.message:find("^[^:]+%.%a+:%d+: ") then
    table.insert(observed.warnings, line.message)
  end
end

function hooks.report(event)
  if not finished and (event.event == "effect" or event.simulated) then
    table.insert(observed.effects, event)
  end
end

function hooks.exit(status)
  if status ~= 0 then
    hooks.log { level = "error", message = ("the script ended with status %d"):format(status) }
  end
  finish()
end

function hooks.interrupt()
  runtime.exit(flags.INTERRUPTED)
end

---@param event marquee.Event
local function on_event(event)
  local device = event.event == "declared" and event.display and registry.find(event.display)
  hooks.report(event)
  if device and device.simulator and device:may_leave_network() and not device.settings.mac then
    simulator.watch(device.simulator, function(request)
      local state = request.written == "power" and device.simulator:get("power")
      if state == "off" or state == "cooling" then
        observed.switched_off[device] = true
      end
    end)
  end
end

---@param call marquee.Call
local function run(call)
  local path, began = call.words[1], clock.now()
  task.start({
    on_error = function(message, traceback)
      hooks.log { level = "error", message = message .. traceback }
      observed.load_failed = true
      finish()
    end,
  }, script.run, path, call.rest)
  ended:wait(validate.LOADING)
  finished = true
  sandbox.cancel_tasks()
  clock.step(call.flags.from and fault_times.start(call.flags.from) or began)
  local feeds = package.loaded["marquee.calendar.feed"]
  if feeds then
    feeds.follow_clock()
  end
  local found = summary.build(path, observed)
  if call.flags.json then
    sandbox.stdout:write(json.encode(found), "\n")
  else
    sandbox.stdout:write(call.flags.quiet and "" or report.declared(found), report.warnings(found))
    sandbox.stderr:write(report.errors(found))
    sandbox.stdout:write(call.flags.quiet and "" or report.verdict(found))
  end
  runtime.exit(found.ok and 0 or 1)
end

---@param call marquee.Call
function runner.start(call)
  if call.flags.from then
    flags.valid(fault_times.start(call.flags.from))
  end
  clock.make_virtual(math.floor(clock.now()))
  sandbox.enter(hooks)
  schedule.check_only()
  diagnostics.enabled = true
  names.watch()
  events.subscribe(on_event)
  sandbox.start_task(run, call)
end

return runner
