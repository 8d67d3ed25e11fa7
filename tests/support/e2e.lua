-- Helpers for end-to-end tests, which run the real program in real time from plain Lua with luv.
-- A file calls `t.test(name, fn)` and ends with `t.main()`; an argument picks cases by name.
local uv = require("luv")

local e2e = setmetatable({
  marquee = os.getenv("MARQUEE"),
  source = os.getenv("MARQUEE_SOURCE"),
  build = os.getenv("MARQUEE_BUILD"),
  json = require("dkjson"),
}, { __index = require("expect") })

local DEADLINE = 30
local cases, cleanups, processes = {}, {}, {}
local folder

-- `main` exits without closing Lua, so this runs only in a file that has forgotten to call it.
setmetatable(cases, {
  __gc = function()
    if cases[1] then
      print("no case has run: end the file with t.main()")
      os.exit(false)
    end
  end,
})

function e2e.test(name, run)
  table.insert(cases, { name = name, run = run })
end

-- Runs when the case ends, latest first.
function e2e.defer(cleanup)
  table.insert(cleanups, 1, cleanup)
end

function e2e.close(handle)
  if not handle:is_closing() then
    handle:close()
  end
end

-- A luv handle that is closed when the case ends.
function e2e.own(handle)
  e2e.defer(function()
    e2e.close(handle)
  end)
  return handle
end

function e2e.after(seconds, fn)
  uv.update_time()
  e2e.own(uv.new_timer()):start(math.floor(seconds * 1000), 0, fn)
end

function e2e.now()
  return uv.hrtime() / 1e9
end

-- Runs the loop until the condition gives a value, and returns that.
function e2e.wait(what, condition, seconds)
  local deadline = e2e.now() + (seconds or DEADLINE)
  local tick = e2e.own(uv.new_timer())
  tick:start(20, 20, function() end)
  local value = condition()
  while not value do
    if e2e.now() > deadline then
      error("timed out waiting for " .. what, 2)
    end
    uv.run("once")
    value = condition()
  end
  tick:close()
  return value
end

-- A path in the case's own folder, which is also the working directory and home of its processes.
function e2e.path(name)
  return folder .. "/" .. name
end

function e2e.write(name, contents)
  local file <close> = assert(io.open(e2e.path(name), "wb"))
  file:write(contents)
  return e2e.path(name)
end

function e2e.read(path)
  local file <close> = io.open(path:find("^/") and path or e2e.path(path), "rb")
  return file and file:read("a")
end

local Process = {}
Process.__index = Process

-- Waits for a Lua pattern on standard output or error, and returns its first capture.
function Process:expect(pattern, seconds)
  return e2e.wait(pattern, function()
    return self.out:match(pattern) or self.err:match(pattern)
  end, seconds)
end

function Process:kill(signal)
  if not self.status then
    self.handle:kill(signal or "sigterm")
  end
  return self
end

-- Waits for the exit. `status` is then the exit status, or 128 plus the signal.
function Process:finish(seconds)
  e2e.wait("the exit of " .. self.name, function()
    return self.status and self.open_pipes == 0
  end, seconds)
  return self
end

function Process:capture(stream)
  local pipe = e2e.own(uv.new_pipe())
  self.open_pipes = self.open_pipes + 1
  return pipe,
    function()
      pipe:read_start(function(_, data)
        self[stream] = self[stream] .. (data or "")
        self.open_pipes = self.open_pipes - (data and 0 or 1)
      end)
    end
end

local function environment(extra)
  local variables, list = uv.os_environ(), {}
  variables.HOME, variables.XDG_RUNTIME_DIR = folder, folder
  variables.XDG_STATE_HOME, variables.NOTIFY_SOCKET = e2e.path("state"), nil
  variables.LUA_PATH, variables.LUA_CPATH = nil, nil
  for name, value in pairs(extra or {}) do
    variables[name] = value or nil
  end
  for name, value in pairs(variables) do
    list[#list + 1] = name .. "=" .. value
  end
  return list
end

-- Starts marquee with the listed arguments. Named fields: `program` (another one), `env` (false
-- unsets), `cwd`, `input` (text, then the end; true to keep `.stdin` open), `stdio` (descriptors).
function e2e.start(command)
  local self = setmetatable({ out = "", err = "", open_pipes = 0 }, Process)
  local program, stdio, readers = command.program or e2e.marquee, {}, {}
  self.name = program:match("[^/]*$") .. " " .. table.concat(command, " ")
  self.stdin = e2e.own(uv.new_pipe())
  for i, stream in ipairs { "in", "out", "err" } do
    stdio[i] = command.stdio and command.stdio[i] or i == 1 and self.stdin
    if not stdio[i] then
      stdio[i], readers[stream] = self:capture(stream)
    end
  end
  self.handle, self.pid = uv.spawn(program, {
    args = { table.unpack(command) },
    stdio = stdio,
    cwd = command.cwd or folder,
    env = environment(command.env),
  }, function(status, signal)
    self.status = signal ~= 0 and 128 + signal or status
    self.handle:close()
  end)
  assert(self.handle, ("cannot start %s: %s"):format(program, self.pid))
  for _, read in pairs(readers) do
    read()
  end
  if command.input ~= true and stdio[1] == self.stdin then
    self.stdin:write(command.input or "")
    self.stdin:shutdown()
  end
  table.insert(processes, self)
  e2e.defer(function()
    local function ended()
      return self.status
    end
    self:kill()
    if not pcall(e2e.wait, "an exit", ended, 10) then
      self:kill("sigkill")
      error(self.name .. " ignored SIGTERM")
    end
  end)
  return self
end

function e2e.run(command)
  return e2e.start(command):finish(command.seconds)
end

-- Saves a script that has `mq` in scope, on its first line, and returns its path.
function e2e.script(source, name)
  return e2e.write(name or "venue.lua", 'local mq = require "marquee"; ' .. source)
end

local function run_case(case)
  folder, cleanups, processes = assert(uv.fs_mkdtemp("/tmp/marquee-XXXXXX")), {}, {}
  local ok, problem = xpcall(case.run, debug.traceback)
  while cleanups[1] do
    local cleaned, failure = pcall(table.remove(cleanups, 1))
    ok, problem = ok and cleaned, problem or failure
  end
  uv.run("nowait")
  os.execute(("rm -rf '%s'"):format(folder))
  local outputs = {}
  for i, process in ipairs(processes) do
    outputs[i] = ("--- %s (%s)\n"):format(process.name, process.status)
      .. process.out:sub(-4000)
      .. process.err:sub(-4000)
    for _, sign in ipairs { "Sanitizer", "runtime error:", "internal error", "busy at exit" } do
      if ok and process.err:find(sign, 1, true) then
        ok, problem = false, "a process reported: " .. sign
      end
    end
  end
  if not ok then
    print(("FAILED: %s\n%s\n%s"):format(case.name, problem, table.concat(outputs)))
  end
  return ok
end

function e2e.main()
  uv.new_signal():start("sigpipe", function() end)
  local passed, failed = 0, 0
  for _, case in ipairs(cases) do
    if case.name:find(arg[1] or "", 1, true) then
      local ok = run_case(case)
      passed, failed = passed + (ok and 1 or 0), failed + (ok and 0 or 1)
    end
  end
  print(("%d passed, %d failed"):format(passed, failed))
  os.exit(failed == 0 and passed > 0)
end

return e2e
