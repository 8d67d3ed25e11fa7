-- Loads venue scripts, and adapts Lua's standard library to tasks and to the engine's clock.
local Listeners = require("marquee.runtime.listeners")
local clock = require("marquee.core.clock")
local process = require("marquee.core.process")
local runtime = require("marquee.runtime")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local textfile = require("marquee.runtime.textfile")
local watchdog = require("marquee.core.watchdog")

local script = {
  ---The files given with --driver. They run before the script.
  ---@type string[]
  drivers = {},
  ---@type string[]
  arguments = {},
  ---The top level of the script is running, and has not waited yet.
  is_declaring = false,
}

local load_listeners = Listeners.new()

---Adds a hint about special characters, which often come with text pasted from a word processor or
---a web page. Lua's own message gives only the number of the byte.
---@param source string
---@param problem string
---@return string
local function explain_syntax(source, problem)
  if not problem:find("near '<\\%d+>'$") then
    return require("marquee.util.secrets").mask_syntax_error(problem, source)
  elseif source:find("\226\128[\152\153\156\157]") then
    return problem .. ' (a curly quote? Lua needs straight ones: ")'
  end
  return problem .. " (a non-breaking space or another special character? retype the line)"
end

---@param path string
---@param mode? string ignored: only text is loaded
---@param ... table the environment, if any
---@return function?
---@return string? problem
function script.load(path, mode, ...) -- luacheck: no unused args
  local source, problem = textfile.read(path)
  if not source then
    return nil, problem
  end
  local chunk, syntax_error = load(source:gsub("^#[^\r\n]*", ""), "@" .. path, "t", ...)
  if chunk and select("#", ...) == 0 then
    load_listeners:call(path, source, chunk)
  end
  return chunk, syntax_error and explain_syntax(source, syntax_error)
end

---Calls `listener` with each file that is loaded with the usual globals, before the file runs.
---@param listener fun(path: string, source: string, chunk: function)
function script.on_load(listener)
  load_listeners:add(listener)
end

---@param name string
---@return function|string
---@return string?
local function search_files(name)
  local path, tried = package.searchpath(name, package.path)
  if not path then
    return tried
  end
  local chunk, problem = script.load(path)
  return chunk or error(problem, 0), path
end

---Replaces Lua's `require`. That is a C function, so a module could not wait while it loads.
---@param name string
---@return any
local function yieldable_require(name)
  if package.loaded[name] then
    return package.loaded[name]
  end
  local tried = { ("module '%s' not found:"):format(name) }
  for _, searcher in ipairs(package.searchers) do
    local loader, origin = searcher(name)
    if type(loader) == "function" then
      local result = loader(name, origin)
      if result == nil then
        result = package.loaded[name]
      end
      package.loaded[name] = result == nil or result
      return package.loaded[name], origin
    end
    tried[#tried + 1] = loader
  end
  error(table.concat(tried, "\n\t"), 2)
end

---Lets code wait inside a script's own coroutine. The wait suspends the whole task, and the caller
---of `coroutine.resume` does not see it as a yield.
local function adapt_coroutines()
  local resume = coroutine.resume
  local function relay(thread, ok, ...)
    watchdog.follow((coroutine.running()))
    if ok and ... == task.WAITING then
      return coroutine.resume(thread, coroutine.yield(task.WAITING))
    end
    return ok, ...
  end
  local function unwrap(thread, ok, ...)
    if not ok then
      if coroutine.status(thread) == "dead" then
        coroutine.close(thread)
      end
      error((...), 0)
    end
    return ...
  end
  -- luacheck: push globals coroutine
  function coroutine.resume(thread, ...)
    if type(thread) ~= "thread" then
      error("bad argument #1 to 'resume' (coroutine expected)", 2)
    end
    watchdog.follow(thread)
    return relay(thread, resume(thread, ...))
  end
  function coroutine.wrap(fn)
    local thread = coroutine.create(fn)
    return function(...)
      return unwrap(thread, coroutine.resume(thread, ...))
    end
  end
  -- luacheck: pop
end

local function adapt_os()
  local time, date = os.time, os.date
  -- luacheck: push globals os
  function os.time(fields)
    return fields and time(fields) or math.floor(clock.now())
  end
  function os.date(format, when)
    return date(format, when or os.time())
  end
  function os.exit(status)
    runtime.actions.script_exit(math.tointeger(status) or status == false and 1 or 0)
  end
  -- luacheck: pop
end

local function adapt_loading()
  local load_plain = loadfile
  -- luacheck: push globals require loadfile dofile package
  require = yieldable_require
  package.searchers[3] = search_files
  function loadfile(path, ...)
    return (path and script.load or load_plain)(path, ...)
  end
  function dofile(path)
    local chunk, problem = loadfile(path)
    return (chunk or error(problem, 0))()
  end
  -- luacheck: pop
end

local prepared = false

---Prepares this Lua state for a user's code.
function script.prepare()
  if not prepared then
    prepared = true
    adapt_loading()
    adapt_coroutines()
    adapt_os()
  end
end

---Resolves a path that a script gave. A relative path starts at the script's folder.
---@param path string
---@return string
function script.resolve(path)
  local folder = runtime.script and runtime.script:match("^.*/")
  return folder and not path:find("^/") and folder .. path or path
end

---The end of a command line that gives another process the same drivers and arguments.
---@param drivers string[]
---@param arguments string[]
---@return string[]
function script.command_tail(drivers, arguments)
  local words = {}
  for i, driver in ipairs(drivers) do
    words[i] = "--driver=" .. driver
  end
  words[#words + 1] = "--"
  return tables.append(words, arguments)
end

---Runs a venue script's top level in the current task. Its errors are raised.
---@param path string
---@param arguments? string[]
function script.run(path, arguments)
  arguments = arguments or {}
  script.prepare()
  runtime.script, script.arguments, script.is_declaring = path, arguments, true
  task.background(function() -- it begins when the top level first waits, or ends
    script.is_declaring = false
  end)
  local folder = (process.real_path(path) or path):match("^.*/") or "./"
  -- luacheck: push globals arg package
  package.path = ("%s?.lua;%s?/init.lua;%s"):format(folder, folder, package.path)
  arg = { [0] = path, table.unpack(arguments) }
  -- luacheck: pop
  for _, driver in ipairs(script.drivers) do
    dofile(driver)
  end
  local chunk, problem = script.load(path)
  if not chunk then
    error(problem, 0)
  end
  chunk(table.unpack(arguments))
end

return script
