-- Runs other programs, without a shell and without blocking other tasks.
local core = require("marquee.core.child")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

local child = {}

---@class marquee.ChildOptions
---@field [integer] string|number the program, looked up in PATH, then its arguments
---@field input? string its standard input; empty by default
---@field timeout? marquee.Duration in real time; none by default
---@field env? table<string, string|number|false> changes to our own environment; false unsets
---@field cwd? string the folder that it starts in

---@class marquee.ChildResult
---@field status integer the exit status, or 128 plus the signal
---@field signal? integer the signal that ended it
---@field output string the first MiB of standard output
---@field errors string the first MiB of standard error
---@field truncated? boolean the program wrote more than that

---@type marquee.Reader
local function read_word(value)
  if math.type(value) or type(value) == "string" and not value:find("\0", 1, true) then
    return tostring(value)
  end
  return nil, "expected text without a zero byte, or a number; got " .. text.quote(value)
end

---@type marquee.Reader
local function read_environment(changes)
  if type(changes) ~= "table" then
    return option_parser.read.table(changes)
  end
  local entries = {}
  for _, entry in ipairs(core.environment()) do
    entries[#entries + 1] = changes[entry:match("^[^=]*")] == nil and entry or nil
  end
  for name, value in pairs(changes) do
    local word, problem = read_word(value or "")
    if type(name) ~= "string" or not name:find("^[^=\0]+$") then
      return nil, text.quote(name) .. " is not the name of a variable"
    elseif not word then
      return nil, name .. ": " .. problem
    end
    entries[#entries + 1] = value and name .. "=" .. word or nil
  end
  return entries
end

local READERS = {
  true,
  input = option_parser.read.string,
  timeout = option_parser.read.duration,
  env = read_environment,
  cwd = read_word,
}

---Checks a command, and raises a usage error if it is wrong.
---@param command marquee.ChildOptions
---@param what string the name of the call, for error messages
---@param extra? table<string, marquee.Reader> further options that the caller accepts
---@return table # for `child.perform`: the checked options, with the command line as `arguments`
function child.read(command, what, extra)
  local readers = tables.merge(tables.copy(READERS), extra or {})
  local options, last = option_parser.check(what, command, readers), 1
  for key in pairs(command) do
    last = math.max(last, math.type(key) == "integer" and key or 0)
  end
  options.arguments, options.environment = {}, options.env
  for i = 1, last do
    local role = i == 1 and "the program" or "argument " .. i - 1
    options.arguments[i] = usage_error.check(what .. ": " .. role, read_word(command[i]))
  end
  return options
end

---Starts a program and waits for its end. On a timeout, or if the task is cancelled, the program
---and its child processes are killed. An exit status other than 0 is a result, not a failure.
---@param options table from `child.read`
---@return marquee.ChildResult?
---@return string? problem
---@return ("timeout"|"refused")? code "refused" if it could not be started
function child.perform(options)
  local program = options.arguments[1]
  local running, problem = core.start(options, task.waker())
  if not running then
    local place = options.cwd and " in " .. options.cwd or ""
    local hint = program:find(" ") and "; there is no shell, so give each argument apart" or ""
    hint = program == "ssh" and "; it is in the package openssh-client" or hint
    return nil, ("cannot run %s%s: %s%s"):format(program, place, problem, hint), "refused"
  end
  local result = task.suspend(running)
  if not result then
    return nil, ("%s did not end within %g s"):format(program, options.timeout), "timeout"
  end
  return result
end

---Turns a list of arguments into a command that runs this program, even if an upgrade has replaced
---its file. The child does not report to the service manager.
---@param command table arguments, and any options of `marquee.ChildOptions`
---@return marquee.ChildOptions command
function child.marquee(command)
  table.insert(command, 1, "/proc/self/exe")
  command.env = tables.merge({ NOTIFY_SOCKET = false }, command.env or {})
  return command
end

---Checks a command and runs it.
---@param command marquee.ChildOptions
---@param what? string the name of the call, for error messages
---@return marquee.ChildResult?, string?, ("timeout"|"refused")?
function child.run(command, what)
  return child.perform(child.read(command, what or "child.run"))
end

return child
