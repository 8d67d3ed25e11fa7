-- Finds out whether a script loads, in a process of its own that touches nothing.
local clock = require("marquee.core.clock")
local runtime = require("marquee.runtime")

local VARIABLE = "MARQUEE_VALIDATE"
local DEADLINE = 30
local TOP_LEVEL_WAIT = 60

local validate = {}

---@param path string
---@param arguments string[]
---@return true?
---@return string? problem
function validate.script(path, arguments)
  local result, problem = require("marquee.child").run {
    timeout = DEADLINE,
    env = { [VARIABLE] = "1", NOTIFY_SOCKET = false },
    -- This very program, even if an upgrade has replaced its file.
    "/proc/self/exe",
    "run",
    path,
    "--",
    table.unpack(arguments),
  }
  if not result then
    return nil, "it could not be checked: " .. problem
  elseif result.status ~= 0 then
    local errors = require("marquee.text").trim(result.errors)
    return nil, errors ~= "" and errors or ("it ended with status %d"):format(result.status)
  end
  return true
end

---@return boolean # whether `validate.script` started this process
function validate.is_asked()
  return os.getenv(VARIABLE) ~= nil
end

---Commands and writes appear to succeed, and do nothing.
local function disarm()
  local open, output = io.open, io.output
  local function nowhere()
    return open("/dev/null", "r+")
  end
  local function succeed()
    return true, "exit", 0
  end
  -- luacheck: push globals io os
  os.execute, os.remove, os.rename = succeed, succeed, succeed
  io.popen, io.stdout, io.stderr = nowhere, nowhere(), nowhere()
  function io.open(path, mode)
    return mode and mode:find("[wa+]") and nowhere() or open(path, mode)
  end
  function io.output(file)
    return output(type(file) == "string" and nowhere() or file)
  end
  -- luacheck: pop
end

---The other process's part.
---@param path string
---@param arguments string[]
---@return integer status
function validate.load(path, arguments)
  local errors, status = io.stderr, 0
  runtime.configure { dry = true }
  clock.make_virtual(clock.now())
  require("marquee.log").sink = function() end
  disarm()
  local top_level = require("marquee.task").start({
    on_error = function(message, traceback)
      errors:write(message, traceback, "\n")
      status = 1
    end,
  }, require("marquee.script").run, path, arguments)
  require("marquee.concurrent").within(TOP_LEVEL_WAIT, top_level.wait, top_level)
  return status
end

return validate
