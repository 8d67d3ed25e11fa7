-- The client side of the control socket: finds a running engine and connects to it.
local channel = require("marquee.service.control.channel")
local concurrent = require("marquee.runtime.concurrent")
local folder = require("marquee.core.folder")
local paths = require("marquee.runtime.paths")
local process = require("marquee.core.process")
local text = require("marquee.util.text")
local unix = require("marquee.core.unix")

local REPLY_MIB = 32
local PING_DEADLINE = 2
local AS_OWNER = "run this as the engine's user, or with sudo"

local control = {}

---@type marquee.Flag[]
control.flags = {
  { name = "socket", value = "PATH", help = "the engine's control socket" },
  { name = "script", value = "PATH", help = "or the script that it runs, if several are running" },
}

---Turns an error of marquee.core.unix into advice for the user.
---@param problem string
---@param name string?
---@return string
function control.explain(problem, name)
  local meanings = {
    ENAMETOOLONG = "the path of a socket may be 107 bytes at most; give --socket a shorter one",
    EADDRINUSE = "another program is listening there; stop it, or give --socket another path",
    ENOTSOCK = "a file that is not a socket is in the way; give --socket another path",
  }
  return meanings[name] or problem
end

---@param path string
---@return marquee.Channel?
---@return string? problem
---@return boolean? absent true if nothing listens at `path`
local function open(path)
  local stream, problem, name = unix.connect(path)
  if stream then
    return channel(stream, REPLY_MIB)
  elseif name == "ENOENT" or name == "ECONNREFUSED" then
    return nil, "no engine is running at " .. path, true
  end
  problem = name == "EACCES" and problem .. "; " .. AS_OWNER or control.explain(problem, name)
  return nil, ("cannot connect to %s: %s"):format(path, problem)
end

---@class marquee.Candidate
---@field path string
---@field connection marquee.Channel
---@field about? table its answer to a ping

---@return marquee.Candidate[] engines those with a socket in the default folders
---@return string? obstacle an error that may have kept another engine from being found
local function search()
  local folders, seen, engines, obstacle = paths.socket_folders(), {}, {}, nil
  table.insert(folders, paths.service_sockets())
  for _, dir in ipairs(folders) do
    local files, _, name = folder.list(dir)
    if name == "EACCES" then
      obstacle = ("cannot look in %s; %s"):format(dir, AS_OWNER)
    end
    for _, file in ipairs(not seen[dir] and files or {}) do
      if file:find("%.sock$") then
        local path = dir .. "/" .. file
        local connection, problem, absent = open(path)
        engines[#engines + 1] = connection and { path = path, connection = connection }
        obstacle = not absent and problem or obstacle
      end
    end
    seen[dir] = true
  end
  return engines, obstacle
end

---@param engines marquee.Candidate[]
---@param script string? keep only the engines that run this script
---@return marquee.Candidate[]
local function identify(engines, script)
  concurrent.map(engines, function(engine)
    engine.about = engine.connection:request("ping", nil, PING_DEADLINE)
  end)
  local wanted, kept = script and (process.real_path(script) or script), {}
  for _, engine in ipairs(engines) do
    if not wanted or engine.about and engine.about.script == wanted then
      table.insert(kept, engine)
    end
  end
  return kept
end

---@param engines marquee.Candidate[]
---@return string
local function list(engines)
  local rows = {}
  for i, engine in ipairs(engines) do
    local about = engine.about
    rows[i] = {
      "--socket " .. engine.path,
      about and (about.script or "no script") .. (about.simulate and " (simulated)" or ""),
      about and ("process %s"):format(about.pid),
    }
  end
  return "several engines are running; choose one:\n" .. text.columns(rows, "  ")
end

---@param flags { socket: string?, script: string? } the values of `control.flags`
---@return marquee.Channel? connection
---@return string? problem
---@return string? path of the socket
function control.connect(flags)
  if flags.socket then
    local connection, problem = open(flags.socket)
    return connection, problem, flags.socket
  end
  local found, obstacle = search()
  local engines = (flags.script or #found > 1) and identify(found, flags.script) or found
  local chosen = #engines == 1 and engines[1]
  for _, engine in ipairs(found) do
    if engine ~= chosen then
      engine.connection:close()
    end
  end
  if chosen then
    return chosen.connection, nil, chosen.path
  elseif #engines > 1 then
    return nil, list(engines)
  end
  local none = "no engine is running%s; if one was started with --socket, give the same here"
  return nil, obstacle or none:format(flags.script and " " .. flags.script or "")
end

---Connects, makes one request, and disconnects.
---@param flags { socket: string?, script: string? } the values of `control.flags`
---@param name string
---@param fields? table
---@param timeout? number
---@return table? reply
---@return string? problem
function control.ask(flags, name, fields, timeout)
  local connection <close>, problem = control.connect(flags)
  if not connection then
    return nil, problem
  end
  local reply, failure = connection:request(name, fields, timeout)
  return reply, failure
end

return control
