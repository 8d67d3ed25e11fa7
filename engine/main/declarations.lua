-- Learns a script's displays without letting it act on them: another process of this program loads
-- it dry, and hands back what it declared.
local json = require("marquee.core.json")
local registry = require("marquee.registry")
local runtime = require("marquee.runtime")
local settings = require("marquee.display.settings")
local text = require("marquee.text")

---@class marquee.Declarations
---@field displays marquee.DisplayOptions[]
---@field groups table<string, string[]> the names of each one's displays

local declarations = {}

local VARIABLE = "MARQUEE_DECLARATIONS"
local MARKER = "declarations: "
local DEADLINE = 60

---@return marquee.Declarations
local function gather()
  local found = { displays = json.list(), groups = {} }
  for i, driver in ipairs(registry.drivers) do
    local options = {}
    for name in pairs(settings.READERS) do
      options[name] = driver.settings[name]
    end
    options.protocol, options.notes = driver.protocol.name, nil
    found.displays[i] = options
  end
  for _, team in ipairs(registry.teams) do
    found.groups[team.name] = json.list()
    for i, driver in ipairs(team.drivers) do
      found.groups[team.name][i] = driver.name
    end
  end
  return found
end

---If `declarations.of` started this process, does its part and ends it.
---@param call marquee.Call
function declarations.serve(call)
  local path, output = os.getenv(VARIABLE), io.stdout
  if not path then
    return
  end
  -- At the exit, since the script may call mq.exit itself.
  runtime.at_exit(function()
    output:write("\n", MARKER, json.encode(gather()), "\n")
  end)
  print = function() end -- luacheck: globals print
  runtime.exit(require("marquee.main.validate").load(path, call.rest))
end

---@param path string
---@param arguments string[]
---@return marquee.Declarations?
---@return string? problem
function declarations.of(path, arguments)
  local result, problem = require("marquee.child").run {
    timeout = DEADLINE,
    env = { [VARIABLE] = path, NOTIFY_SOCKET = false },
    "/proc/self/exe",
    "audit",
    "-",
    "--",
    table.unpack(arguments),
  }
  if not result then
    return nil, ("cannot load %s: %s"):format(path, problem)
  end
  local found = json.decode(result.output:match(".*\n" .. MARKER .. "([^\n]*)") or "")
  if result.status ~= 0 or not found then
    local errors = text.trim(result.errors)
    return nil, errors ~= "" and errors or ("%s ended with status %d"):format(path, result.status)
  end
  return found
end

return declarations
