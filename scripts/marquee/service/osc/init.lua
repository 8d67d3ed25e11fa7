-- `mq.osc`: sends and receives Open Sound Control messages.
local Dispatcher = require("marquee.service.osc.dispatcher")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local sender = require("marquee.service.osc.sender")
local pattern = require("marquee.service.osc.pattern")
local reload_state = require("marquee.core.reload_state")
local runtime = require("marquee.runtime")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local udp = require("marquee.core.udp")
local uri = require("marquee.util.uri")

---An argument to send. Integers are sent as `i`, other numbers as `f`, text as `s`, booleans as `T`
---or `F`. A table forces a type: `{ float = 1 }`, or `int`, `int64`, `double`, `string`, `blob`.
---@alias marquee.OscArgument number|string|boolean|table

---An OSC port, a destination, or both.
---@class marquee.Osc
---@field port? integer The port that it listens on.
---@field package to? marquee.OscDestination
---@field package dispatcher? marquee.OscDispatcher
---@field package own marquee.OscSockets
---@field package parts { close: fun(self) }[] all that `close` must close
---@field package subscribers? marquee.OscSubscribers
---@field package release? fun() lets the program end
---@field package is_closed? boolean
local Osc = { __name = "osc" }
Osc.__index = Osc

local osc = {}

local DEFAULT_PORT = 9000

local ADVICE = {
  EADDRINUSE = "another program, or another mq.osc, has that port; stop it, or choose another port",
  EADDRNOTAVAIL = 'this computer does not have that address; "0.0.0.0" means all that it has',
  EACCES = "ports below 1024 need privileges; choose a higher one",
}

---Calls `handler`, as a task of its own, for each message whose address matches.
---@param address string such as "/house/lights", or a pattern such as "/button/*"
---@param handler fun(message: marquee.OscMessage)
---@return marquee.Subscription
function Osc:on(address, handler)
  usage_error.method(self, Osc, "on")
  local dispatcher = self.dispatcher
    or usage_error.raise("on: this mq.osc only sends; give it a port")
  local parts = type(address) == "string" and address:find("^/") and pattern.split(address)
  local is_valid = parts
  for _, part in ipairs(parts or {}) do
    is_valid = is_valid and pattern.is_valid(part)
  end
  if not is_valid then
    local message = 'on: expected an address such as "/button/*", with its brackets closed and at '
      .. "most 128 bytes between slashes; got %s"
    usage_error.raise(message, text.quote(address))
  end
  local entry =
    { parts = parts, fn = usage_error.check("on", option_parser.read.fn(handler)), running = 0 }
  table.insert(dispatcher.handlers, entry)
  self.release = self.release or not self.is_closed and task.hold() or nil
  return {
    cancel = function()
      tables.remove(dispatcher.handlers, entry)
    end,
  }
end

---Sends a message to the destination given as `to`. UDP does not say whether it arrived. Over TCP
---it waits for the connection, and fails if none can be made.
---@param address string
---@param ... marquee.OscArgument
---@return true?, string?, "offline"?
function Osc:send(address, ...)
  usage_error.method(self, Osc, "send")
  local to = self.to
    or usage_error.raise(
      'send: give mq.osc a destination, as in to = "192.0.2.20:53000", or use send_to'
    )
  return sender.send(to, self.own, address, ...)
end

---Sends a message to any UDP destination, or over a TCP connection that this object has. A
---message's `from` is such a destination.
---@param destination string a host and a port
---@param address string
---@param ... marquee.OscArgument
---@return true?, string?, "offline"?
function Osc:send_to(destination, address, ...)
  usage_error.method(self, Osc, "send_to")
  local to = usage_error.check("send_to", sender.read_destination(destination))
  return sender.send(to, self.own, address, ...)
end

---Stops listening, and closes its connections. It then no longer keeps the program running.
function Osc:close()
  usage_error.method(self, Osc, "close")
  local parts, release = self.parts, self.release
  self.parts, self.release, self.is_closed = {}, nil, true
  for index = #parts, 1, -1 do
    parts[index]:close()
  end
  self.own.socket = nil
  if release then
    release()
  end
end

---Opens the UDP port, and the TCP port of the same number if that is wanted.
---@param self marquee.Osc
---@param host string
---@param with_tcp? boolean
local function listen(self, host, with_tcp)
  local function keep(socket, result, name)
    if not socket then
      self:close()
      local place = uri.join(host, self.port)
      usage_error.raise("mq.osc: cannot listen on %s: %s", place, ADVICE[name] or result)
    end
    self.port, self.parts[#self.parts + 1] = result, socket
    return socket
  end
  if with_tcp then
    keep(require("marquee.service.osc.server").open(host, self.port, self.own, self.dispatcher))
  end
  self.own.host = host
  self.own.socket = keep(udp.open(host, self.port, function(bytes, from_host, from_port)
    task.spawn(self.dispatcher.receive, self.dispatcher, bytes, uri.join(from_host, from_port))
  end))
  local reach = uri.is_loopback(host) and "this computer only" or "anyone who can reach it"
  local kinds = with_tcp and " (UDP and TCP)" or ""
  log.info("osc: listening on %s%s, for %s", uri.join(host, self.port), kinds, reach)
end

---@param self marquee.Osc
---@return marquee.OscSubscribers
local function subscribers_of(self)
  if not self.subscribers then
    self.subscribers = require("marquee.service.osc.subscribers").new(self.own, self.port)
    table.insert(self.parts, self.subscribers)
  end
  return self.subscribers
end

---Keeps a TCP connection open. A simulation only acts as if it had connected once.
---@param self marquee.Osc
---@param to marquee.OscDestination
---@param options table
local function connect(self, to, options)
  local function connected()
    if options.on_connect and to == self.to then
      task.spawn(options.on_connect, self)
    end
    if self.subscribers then
      self.subscribers:send_all(to.text)
    end
  end
  if not runtime.is_real("socket", to.name) then
    task.spawn(connected)
  elseif not self.own.streams[to.text] then
    local Link = require("marquee.service.osc.link")
    self.own.streams[to.text] = Link.new(to, options.framing or "slip", self.dispatcher, connected)
    table.insert(self.parts, self.own.streams[to.text])
  end
end

---@type marquee.Reader
local function read_destinations(value)
  if type(value) ~= "table" or next(value) and not value[1] then
    return nil, 'expected a list, as in { "192.0.2.30:12321" }, got ' .. text.quote(value)
  end
  local list = {}
  for index, entry in ipairs(value) do
    local to, problem = sender.read_destination(entry)
    if not to then
      return nil, problem
    end
    list[index] = to
  end
  return list
end

---@type table<string, marquee.Reader>
local READERS = {
  port = option_parser.read.integer(0, 65535),
  host = function(value)
    local is_address = type(value) == "string" and udp.is_numeric(value)
    local problem = 'expected an IP address of this computer, or "0.0.0.0" for all; got %s'
    return is_address and value or nil, problem:format(text.quote(value))
  end,
  to = sender.read_destination,
  control = option_parser.read.boolean,
  tcp = option_parser.read.boolean,
  framing = function(value)
    local problem = 'expected "slip" (OSC 1.1, as QLab) or "length" (OSC 1.0, as Eos), got %s'
    return (value == "slip" or value == "length") and value or nil,
      problem:format(text.quote(value))
  end,
  on_connect = option_parser.read.fn,
  subscribers = read_destinations,
}

---@param options table
---@return marquee.OscDestination[] # those that Marquee connects to
local function tcp_destinations(options)
  local found = { options.to and options.to.kind == "tcp" and options.to or nil }
  if options.on_connect and not found[1] then
    usage_error.raise('mq.osc: on_connect needs a TCP destination, as in to = "tcp://HOST:PORT"')
  end
  for _, to in ipairs(options.subscribers or {}) do
    found[#found + 1] = to.kind == "tcp" and to or nil
  end
  if options.framing and not found[1] then
    usage_error.raise(
      'mq.osc: framing needs a TCP destination, as in to = "tcp://HOST:PORT"; '
        .. "a port with tcp = true takes both framings"
    )
  elseif options.tcp and options.to and not (options.port or options.host) then
    usage_error.raise(
      'mq.osc: tcp = true listens, so give a port; to send over TCP, write to = "tcp://%s"',
      uri.join(options.to.name, options.to.port)
    )
  end
  return found
end

---@param given any
---@return marquee.Osc
function osc.declare(given)
  local options = option_parser.check("mq.osc", given, READERS)
  local links = tcp_destinations(options)
  local listens = (options.port or options.host or not options.to) and true or false
  local self = setmetatable({ to = options.to, own = { streams = {} }, parts = {} }, Osc)
  if listens or links[1] then
    self.dispatcher = Dispatcher.new(options.control or listens and options.control == nil)
    self.parts[1] = self.dispatcher
    function self.dispatcher.subscribe(message, is_wanted)
      return subscribers_of(self):request(message, is_wanted)
    end
  end
  if listens then
    self.port = options.port or DEFAULT_PORT
    if runtime.is_real("socket") then
      listen(self, options.host or "127.0.0.1", options.tcp)
    end
    self.release = task.hold()
  end
  for _, to in ipairs(options.subscribers or {}) do
    subscribers_of(self):add(to)
  end
  local inherited = listens and reload_state.take("osc " .. self.port)
  if inherited and options.control ~= false then
    subscribers_of(self):inherit(inherited)
  end
  for _, to in ipairs(links) do
    connect(self, to, options)
  end
  return self
end

return osc
