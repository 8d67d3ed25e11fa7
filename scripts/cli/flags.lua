-- Parses the arguments of a subcommand, and formats its help and error messages.
local log = require("marquee.runtime.log")
local runtime = require("marquee.runtime")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

---@class marquee.Flag
---@field name string without the dashes; its key in `call.flags` has "_" in place of "-"
---@field short? string one letter
---@field value? string the placeholder shown in the help, if the flag takes a value
---@field read? marquee.Reader checks and converts the value
---@field many? boolean the flag may be repeated, and its value is a list
---@field required? boolean
---@field choices? fun(): string[] for shell completion
---@field help string

---What each file in commands/ returns. The name of the file is the name of the subcommand.
---@class marquee.Command
---@field summary string
---@field usage string what follows the subcommand's name
---@field details? string more help, with examples
---@field flags? marquee.Flag[]
---@field least? integer the minimum number of positional arguments
---@field most? integer the maximum number of positional arguments; 0 by default
---@field run fun(call: marquee.Call): integer? the exit status, or nil to run until idle

---@class marquee.Call
---@field flags table<string, any>
---@field words string[] the positional arguments
---@field rest string[] the arguments after "--"
---@field handover? string data from the previous Lua state; see runtime.exit

local flags = {
  USAGE_ERROR = 2,
  DISPLAY_FAILED = 3,
  INTERRUPTED = 130,
  ---The usage line of the subcommand that is running.
  usage = "marquee COMMAND",
}

---Ends the program with a usage error. It does not return.
---@param message string a format, if more arguments follow
---@param ... any
function flags.misuse(message, ...)
  message = select("#", ...) > 0 and message:format(...) or message
  log.to_stderr("error", ("marquee: %s\nUsage: %s\n"):format(message, flags.usage))
  runtime.exit(flags.USAGE_ERROR)
end

---Returns `value`. If it is nil, ends the program with `problem` as a usage error.
---@generic T
---@param value T?
---@param problem? string
---@return T
function flags.valid(value, problem)
  if value == nil then
    flags.misuse(problem)
  end
  return value
end

---Prints a message on standard error.
---@param message string
function flags.print_error(message)
  log.to_stderr("error", "marquee: " .. message .. "\n")
end

---Prints why a subcommand failed, and returns the exit status for that.
---@param message string
---@return integer status
function flags.fail(message)
  flags.print_error(message)
  return 1
end

---@param ... marquee.Flag[]
---@return marquee.Flag[]
function flags.join(...)
  local all = {}
  for _, list in ipairs { ... } do
    tables.append(all, list)
  end
  return all
end

---For a subcommand that runs a script, which then loads the file.
---@type marquee.Flag
flags.script_driver = {
  name = "driver",
  value = "FILE",
  many = true,
  read = function(path)
    table.insert(require("marquee.runtime.script").drivers, path)
    return path
  end,
  help = "load a driver of your own",
}

---@param command marquee.Command
---@param word string
---@return marquee.Flag
local function find(command, word)
  local names = {}
  for i, flag in ipairs(command.flags or {}) do
    names[i] = "--" .. flag.name
    if word == names[i] or flag.short and word == "-" .. flag.short then
      return flag
    end
  end
  return flags.misuse(text.unknown("flag", word, names))
end

---@param values table<string, any>
---@param flag marquee.Flag
---@param value string|true
local function store(values, flag, value)
  local key, problem = flag.name:gsub("-", "_"), nil
  if flag.read then
    value, problem = flag.read(value)
  end
  if value == nil then
    flags.misuse("--%s: %s", flag.name, problem)
  elseif flag.many then
    values[key] = values[key] or {}
    table.insert(values[key], value)
  else
    values[key] = value
  end
end

---@param command marquee.Command
---@param call marquee.Call
local function check_complete(command, call)
  if #call.words < (command.least or 0) then
    flags.misuse("too few arguments")
  elseif #call.words > (command.most or 0) then
    flags.misuse("unexpected argument %s", text.quote(call.words[(command.most or 0) + 1]))
  end
  for _, flag in ipairs(command.flags or {}) do
    if flag.required and call.flags[flag.name:gsub("-", "_")] == nil then
      local choices = flag.choices and " (" .. table.concat(flag.choices(), ", ") .. ")" or ""
      flags.misuse("--%s %s is needed%s", flag.name, flag.value, choices)
    end
  end
end

---@param command marquee.Command
---@param arguments string[]
---@return marquee.Call? # nil when help is asked for
function flags.parse(command, arguments)
  local call = { flags = {}, words = {}, rest = {} }
  local i = 1
  while arguments[i] do
    local word = arguments[i]
    if word == "--" then
      call.rest = { table.unpack(arguments, i + 1) }
      break
    elseif word == "--help" or word == "-h" then
      return nil
    elseif word:find("^%-%-?%a") then
      local name, value = word:match("^([^=]+)=(.*)$")
      local flag = find(command, name or word)
      if flag.value and not value then
        i = i + 1
        value = arguments[i] or flags.misuse("%s needs a value: %s", word, flag.value)
      elseif value and not flag.value then
        flags.misuse("%s takes no value", name)
      end
      store(call.flags, flag, value or true)
    else
      table.insert(call.words, word)
    end
    i = i + 1
  end
  check_complete(command, call)
  return call
end

---The flag as the help shows it, for example "-e, --eval CODE".
---@param flag marquee.Flag
---@return string
function flags.spelling(flag)
  local short = flag.short and "-" .. flag.short .. ", " or ""
  return short .. "--" .. flag.name .. (flag.value and " " .. flag.value or "")
end

---@param name string
---@param command marquee.Command
---@return string
function flags.help(name, command)
  local parts = { ("Usage: marquee %s %s"):format(name, command.usage), command.summary .. "." }
  local rows = {}
  for i, flag in ipairs(command.flags or {}) do
    rows[i] = { flags.spelling(flag), flag.help }
  end
  parts[#parts + 1] = rows[1] and text.columns(rows, "  ")
  parts[#parts + 1] = command.details and text.trim(command.details)
  return table.concat(parts, "\n\n")
end

return flags
