-- The public Connection object, for equipment other than displays.
local Channel = require("marquee.device.connection.channel")
local core = require("marquee.core.protocol")
local framing = require("marquee.device.connection.framing")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local mock = require("marquee.device.connection.mock")
local serial_format = require("marquee.device.serial_format")
local text = require("marquee.util.text")

---@class marquee.ConnectionOptions: marquee.Framing, marquee.SerialFormat
---@field address string `tcp://host:port`, `udp://host:port`, a serial path, `rfc2217://host:port`
---or `sim://name`.
---@field name? string For the log; the address by default.
---@field baud? integer 9600 by default, or that of a display on the same line.
---@field connection? "keep"|"on_demand"|"per_request" When Marquee closes it: never (the default),
---a second after the last request, or after each request.
---@field timeout? marquee.Duration For each reply; 2 s by default.
---@field late? marquee.Duration After a request has failed, the next waits this long, so that it
---does not get the late reply; 3 s by default.
---@field gap? marquee.Duration A pause on the line after each call.
---@field greeting? marquee.Duration How long to wait for a greeting after connecting.
---@field retries? integer Further attempts to connect; 2 by default. Nothing is ever sent twice.
---@field canned? marquee.Canned What it answers in a simulation.

---@class marquee.ReplyOptions: marquee.Framing
---@field timeout? marquee.Duration Replaces the connection's timeout.
---@field match? string|fun(message: string): any A Lua pattern, or a test, that the reply must
---pass. Other messages go to the data event.
---@field canned? string|false The reply in a simulation; false for no reply.

---A serial, TCP or UDP connection to equipment other than a display. A call that fails returns
---`nil, message, code`.
---@class marquee.Connection
---@field name string
---@field address string In full.
---@field package channel marquee.Channel
---@field package is_datagram boolean
local Connection = { __name = "connection" }
Connection.__index = Connection

local connection = {}

local read = option_parser.read
local DEFAULTS = { timeout = 2, late = 3, retries = 2 }
local DATAGRAM_MAX = 65507

---@type marquee.Reader
local function read_match(value)
  if type(value) == "string" or type(value) == "function" then
    return value
  end
  return nil, "expected a Lua pattern or a function, got " .. text.quote(value)
end

---@param readers table<string, marquee.Reader>
---@return table<string, marquee.Reader>
local function with_framing(readers)
  readers.delimiter, readers.frame = framing.read_bytes, read.fn
  readers.length, readers.timeout = read.integer(1, framing.MESSAGE_MAX), read.seconds(0.001, 120)
  return readers
end

local REQUEST_READERS = with_framing { match = read_match, canned = mock.read_reply }
local READERS = with_framing {
  name = read.name,
  address = read.name,
  baud = serial_format.read_baud,
  connection = serial_format.read_connection,
  parity = serial_format.read_parity,
  stop_bits = serial_format.read_stop_bits,
  flow_control = serial_format.read_flow_control,
  late = read.seconds(0, 120),
  gap = read.seconds(0, 60),
  greeting = read.seconds(0, 60),
  retries = read.integer(0, 20),
  canned = mock.read_canned,
}

---@param self marquee.Connection
---@param method string
---@return string what the call's name, for error messages
local function check_open(self, method)
  usage_error.method(self, Connection, method)
  local what = self.name .. ": " .. method
  if self.channel.closed then
    usage_error.raise("%s: the connection has been closed", what)
  end
  return what
end

---@param self marquee.Connection
---@param what string
---@param bytes any
local function check_bytes(self, what, bytes)
  usage_error.check(what, framing.read_bytes(bytes))
  if self.is_datagram and #bytes > DATAGRAM_MAX then
    usage_error.raise("%s: a datagram holds at most %d bytes, not %d", what, DATAGRAM_MAX, #bytes)
  end
end

---Sends the bytes exactly as given, once, and expects no reply.
---@param bytes string
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Connection:send(bytes, ...)
  local what = check_open(self, "send")
  check_bytes(self, what, bytes)
  if ... ~= nil then
    usage_error.raise("%s: takes one string; join the parts with ..", what)
  end
  local how = self.channel.settings.framing
  return self.channel:perform { kind = "send", bytes = bytes, framing = how }
end

---Sends the bytes exactly as given, once, and returns the reply. In a simulation with no canned
---reply it returns "", or as many zero bytes as `length` says.
---@param bytes string
---@param options? marquee.ReplyOptions
---@return string? reply without its delimiter
---@return string? message
---@return marquee.FailureCode? code
function Connection:request(bytes, options)
  local what, settings = check_open(self, "request"), self.channel.settings
  check_bytes(self, what, bytes)
  local call = option_parser.check(what, options == nil and {} or options, REQUEST_READERS)
  call.kind, call.bytes, call.timeout = "request", bytes, call.timeout or settings.timeout
  call.framing = framing.pick(what, call) or settings.framing
  if not (call.framing or self.is_datagram) then
    local advice = "give delimiter, length or frame, here or to mq.connection"
    usage_error.raise("%s: nothing says where the reply ends; %s", what, advice)
  end
  return self.channel:perform(call)
end

---Runs `handler` as a task at each event, and opens the connection: `data(message, connection)`
---for a message that is not a reply, `online(connection)` each time that it opens, and
---`offline(reason, connection)` when it cannot be opened.
---@param event "data"|"online"|"offline"
---@param handler function
---@return marquee.Subscription
function Connection:on(event, handler)
  check_open(self, "on")
  local subscription = self.channel.handlers:add(event, handler)
  self.channel:listen()
  return subscription
end

---Stops its events, and fails its waiting calls with the code "cancelled". A `<close>` variable
---calls this when it goes out of scope.
function Connection:close()
  usage_error.method(self, Connection, "close")
  self.channel:close()
end

Connection.__close = Connection.close

---@param options any
---@return marquee.Connection
function connection.declare(options)
  local what = "mq.connection"
  local settings = option_parser.check(what, options, READERS, { "address" })
  if settings.address:find("://.*@") then
    usage_error.raise("%s: address: a login does not go in the address; send it", what)
  end
  local place, problem = core.address(text.trim(settings.address))
  if not place then
    usage_error.raise(
      "%s: address: %s will not do: %s",
      what,
      text.quote(settings.address),
      problem
    )
  end
  settings.name, settings.address = settings.name or settings.address, place.text
  settings.framing = framing.pick(what, settings)
  for name, value in pairs(DEFAULTS) do
    settings[name] = settings[name] or value
  end
  local channel = usage_error.check(what, Channel.open(settings, place.kind))
  channel.public = setmetatable({
    name = settings.name,
    address = settings.address,
    channel = channel,
    is_datagram = place.kind == "udp",
  }, Connection)
  return channel.public
end

return connection
