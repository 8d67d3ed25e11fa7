-- Starts a venue for the long-running subcommands: first its services, then its script.
local cli = require("marquee.cli")
local concurrent = require("marquee.runtime.concurrent")
local log = require("marquee.runtime.log")
local process = require("marquee.core.process")
local runtime = require("marquee.runtime")
local script = require("marquee.runtime.script")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")

---A file in services/: a feature that runs together with the script, and its command-line flags.
---@class marquee.Service
---@field order integer the service with the lowest number starts first
---@field flags? marquee.Flag[]
---@field start? fun(call: marquee.Call) before the script; it may wait
---@field loaded? fun(call: marquee.Call) when the script's top level first waits, or ends
---@field ended? fun(failed: boolean) when the top level has ended; it must not wait
---@field reloading? fun() before a reload cancels every task; it may wait, briefly

local startup = {}

---@type marquee.Service[]
local services = {}
for i, name in ipairs(cli.modules("startup/services")) do
  services[i] = require("marquee.cli.startup.services." .. name)
end
table.sort(services, function(a, b)
  return a.order < b.order
end)

---@type marquee.Flag[]
startup.flags = {
  require("marquee.cli.flags").script_driver,
  { name = "simulate", help = "talk to simulators in place of every display" },
  { name = "trace", help = "log each frame in hex, with its meaning" },
}
for _, service in ipairs(services) do
  tables.append(startup.flags, service.flags or {})
end

---@param call marquee.Call
---@param unattended? boolean
local function run_script(call, unattended)
  local failed = true
  -- pcall is not used here: the error must reach the task with its traceback, and pcall cannot
  -- catch the watchdog when it stops a task.
  local _ <close> = concurrent.finally(function()
    for _, service in ipairs(services) do
      if service.ended and not runtime.is_ending() then
        service.ended(failed)
      end
    end
  end)
  if unattended then
    require("marquee.cli.startup.validate").run(runtime.script, call.rest, function(message)
      log.write("error", message)
      runtime.exit(1)
    end)
  else
    script.run(runtime.script, call.rest)
  end
  failed = false
end

---Lets the services prepare for a reload, then starts the command again in a new Lua state.
---@param handover string
function startup.restart(handover)
  for _, service in ipairs(services) do
    if service.reloading then
      service.reloading()
    end
  end
  runtime.exit(0, handover)
end

---Returns when the script's top level has ended. The script is the call's first word, if any.
---@param call marquee.Call
---@param unattended? boolean there is no prompt, so the script's declarations must be complete
function startup.open(call, unattended)
  runtime.configure { simulate = call.flags.simulate, trace = call.flags.trace }
  runtime.script, runtime.is_engine = call.words[1], true
  if unattended then
    process.set_unattended()
  end
  script.prepare()
  require("marquee.calendar.site") -- loading it starts the logging of clock steps
  for _, service in ipairs(services) do
    if service.start then
      service.start(call)
    end
  end
  for _, service in ipairs(services) do
    if service.loaded then
      task.background(service.loaded, call)
    end
  end
  if runtime.script then
    run_script(call, unattended)
  end
  for _, driver in ipairs(runtime.script and {} or script.drivers) do
    dofile(driver)
  end
end

return startup
