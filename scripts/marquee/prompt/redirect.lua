-- Gives a prompt what its code prints, and keeps that code from the engine's own input and exit.
local mistake = require("marquee.mistake")
local task = require("marquee.task")
local text = require("marquee.text")

---@alias marquee.Stream "out"|"err"

local redirect = {
  ---The prompt that shares this process's terminal, and so takes what any task prints.
  ---@type marquee.Session?
  resident = nil,
}

---@return marquee.Session?
local function session()
  local current = task.current()
  return current and current.context and current.context.session or redirect.resident
end

local methods = getmetatable(io.stdout).__index
local STREAMS = { [io.stdout] = "out", [io.stderr] = "err" }

---Writes past any prompt.
---@type fun(file: file*, ...: string): file*
redirect.write = methods.write

---@param file file*
---@param ... string|number
---@return file*
local function write(file, ...)
  local owner = STREAMS[file] and session()
  if not owner then
    return redirect.write(file, ...)
  end
  for i = 1, select("#", ...) do
    local piece = select(i, ...)
    if type(piece) ~= "string" and type(piece) ~= "number" then
      mistake.raise("write takes strings and numbers, got %s", text.quote(piece))
    end
  end
  owner:write(STREAMS[file], table.concat { ... })
  return file
end

---@param read function
---@param is_standard fun(...): boolean whether a call would read standard input
---@return function
local function guard_reading(read, is_standard)
  return function(...)
    if session() and is_standard(...) then
      mistake.raise("standard input cannot be read at the prompt: it would hold up the venue")
    end
    return read(...)
  end
end

---@param exit function
---@return function
local function guard_exit(exit)
  return function(status)
    local owner = session()
    if owner and owner ~= redirect.resident then
      return owner:leave(math.tointeger(status) or status == false and 1 or 0)
    end
    return exit(status)
  end
end

local installed = false

---Call it after `script.prepare`, and before a script can take its own copy of `print`.
function redirect.install()
  if installed then
    return
  end
  installed = true
  local mq = require("marquee")
  local function is_stdin(file)
    return file == io.stdin
  end
  -- luacheck: push globals print io os
  function print(...)
    write(io.stdout, text.join("\t", ...) .. "\n")
  end
  function io.write(...)
    return write(io.output(), ...)
  end
  io.read = guard_reading(io.read, function()
    return is_stdin(io.input())
  end)
  io.lines = guard_reading(io.lines, function(path)
    return not path and is_stdin(io.input())
  end)
  os.exit, mq.exit = guard_exit(os.exit), guard_exit(mq.exit)
  -- luacheck: pop
  methods.write = write
  methods.read = guard_reading(methods.read, is_stdin)
  methods.lines = guard_reading(methods.lines, is_stdin)
end

return redirect
