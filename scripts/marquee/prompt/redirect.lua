-- Gives a prompt what its code prints, and keeps that code from the engine's own input and exit.
local mistake = require("marquee.mistake")
local runtime = require("marquee.runtime")
local task = require("marquee.task")
local text = require("marquee.text")

---@alias marquee.Stream "out"|"err"

local FRAMES_MAX = 20

local redirect = {
  ---The prompt that shares this process's terminal, and so takes what any task prints.
  ---@type marquee.Session?
  resident = nil,
}

---Sessions by the _ENV of their code.
---@type table<table, marquee.Session>
redirect.sessions = setmetatable({}, { __mode = "k" })

---The prompt at which a function on the stack was typed, as that of a handler or a schedule may be.
---@return marquee.Session?
local function typed_at()
  for level = 3, next(redirect.sessions) and FRAMES_MAX or 0 do
    local frame = debug.getinfo(level, "fu")
    for i = 1, frame and frame.nups or 0 do
      local name, value = debug.getupvalue(frame.func, i)
      if name == "_ENV" and redirect.sessions[value] then
        return redirect.sessions[value]
      end
    end
  end
end

---@return marquee.Session?
local function session()
  local current = task.current()
  return current and (current.context and current.context.session or typed_at())
    or redirect.resident
end

local methods = getmetatable(io.stdout).__index

---Writes past any prompt.
---@type fun(file: file*, ...: string): file*
redirect.write = methods.write

---The results of a protected call. Its error is raised at the script's line, as if nothing stood
---between the script and Lua's own function.
---@param ok boolean
---@param ... any
---@return any ...
local function relay(ok, ...)
  if not ok then
    mistake.raise("%s", ...)
  end
  return ...
end

---@param file file*
---@param ... string|number
---@return file*
local function write(file, ...)
  -- Standard error is the engine's log, whoever writes to it.
  local owner = file == io.stdout and session() or file == io.stderr and redirect.resident
  if not owner then
    return relay(pcall(redirect.write, file, ...))
  end
  for i = 1, select("#", ...) do
    local piece = select(i, ...)
    if type(piece) ~= "string" and type(piece) ~= "number" then
      mistake.raise("write takes strings and numbers, got %s", text.quote(piece))
    end
  end
  owner:write(file == io.stdout and "out" or "err", table.concat { ... })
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
    return relay(pcall(read, ...))
  end
end

---@param exit function
---@return function
local function guard_exit(exit)
  return function(status, handover)
    local owner = session()
    if owner and owner ~= redirect.resident and not handover then
      return owner:leave(status)
    end
    return exit(status, handover)
  end
end

---Call it before a script can take its own copy of `print`.
function redirect.install()
  local function is_stdin(file)
    return file == io.stdin
  end
  -- luacheck: push globals print io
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
  -- luacheck: pop
  runtime.exit = guard_exit(runtime.exit)
  methods.write = write
  methods.read = guard_reading(methods.read, is_stdin)
  methods.lines = guard_reading(methods.lines, is_stdin)
end

return redirect
