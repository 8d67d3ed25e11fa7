-- Finds out which displays a script declares, without sending anything to them. A child process
-- loads the script in the sandbox and prints the declarations as JSON.
local child = require("marquee.runtime.child")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local protocols = require("marquee.device.protocols")
local registry = require("marquee.device.registry")
local runtime = require("marquee.runtime")
local script = require("marquee.runtime.script")
local settings = require("marquee.device.settings")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

---@class marquee.Declarations
---@field displays marquee.DisplayOptions[]
---@field groups table<string, string[]> the display names of each group
---@field drivers { name: string, file: string?, is_in_script: boolean, data: table }[] those in Lua

local declarations = {}

local DEADLINE = 60

---@return marquee.Declarations
local function collect()
  local found = { displays = json.list(), groups = {}, drivers = json.list() }
  for i, protocol in ipairs(protocols.drivers()) do
    found.drivers[i] = {
      name = protocol.name,
      file = protocol.file,
      is_in_script = protocol.is_in_script,
      data = require("marquee.device.driver.definition").export(protocol),
    }
  end
  for i, device in ipairs(registry.devices) do
    local options = {}
    for name in pairs(settings.READERS) do
      options[name] = device.settings[name]
    end
    options.protocol, options.notes = device.protocol.name, nil
    found.displays[i] = options
  end
  for _, group in ipairs(registry.group_states) do
    found.groups[group.name] = json.list()
    for i, device in ipairs(group.devices) do
      found.groups[group.name][i] = device.name
    end
  end
  return found
end

---Runs in the child process of `declarations.of`: loads the script, prints JSON and exits.
---@param drivers string the files given with --driver, as JSON
---@param path string
---@param ... string the script's arguments
function declarations.print(drivers, path, ...)
  local arguments = { ... }
  script.drivers = json.decode(drivers)
  local sandbox = require("marquee.cli.sandbox")
  local ended, status = concurrent.signal(), nil
  local function finish(result)
    status = status or result
    ended:notify()
  end
  local function fail(message, traceback)
    sandbox.stderr:write(message, traceback, "\n")
    finish(1)
  end
  local function ignore() end
  local function interrupt()
    runtime.exit(flags.INTERRUPTED)
  end
  clock.make_virtual(math.floor(clock.now()))
  sandbox.enter { log = ignore, report = ignore, exit = finish, interrupt = interrupt }
  require("marquee.automation.schedule").check_only()
  sandbox.start_task(function()
    task.start({ on_error = fail }, function()
      script.run(path, arguments)
      finish(0)
    end)
    if not status then
      ended:wait(require("marquee.cli.startup.validate").LOADING)
    end
    sandbox.cancel_tasks()
    sandbox.stdout:write(json.encode(collect()))
    runtime.exit(status or 0)
  end)
end

---@param path string
---@param arguments string[]
---@return marquee.Declarations?
---@return string? problem
function declarations.of(path, arguments)
  local result, problem = child.run(child.marquee {
    timeout = DEADLINE,
    "--internal-declarations",
    json.encode(script.drivers),
    path,
    table.unpack(arguments),
  })
  if not result then
    return nil, ("cannot load %s: %s"):format(path, problem)
  end
  local found = json.decode(result.output)
  if result.status ~= 0 or not found then
    local errors = text.trim(result.errors)
    return nil, errors ~= "" and errors or ("%s ended with status %d"):format(path, result.status)
  end
  return found
end

return declarations
