-- Sends OSC messages.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core = require("marquee.core.osc")
local events = require("marquee.runtime.events")
local log = require("marquee.runtime.log")
local outages = require("marquee.runtime.outages")
local usage_error = require("marquee.runtime.usage_error")
local protocol = require("marquee.core.protocol")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local udp = require("marquee.core.udp")
local uri = require("marquee.util.uri")

local sender = {}

local PACKET_MAX = 65507 -- over TCP too, so that a script can change between them
local LOOKUP_CACHE_S = 60
local INT32_MAX = 0x7fffffff

---@class marquee.OscDestination
---@field name string
---@field port integer
---@field text string
---@field kind "udp"|"tcp"

---What an object sends through.
---@class marquee.OscSockets
---@field socket? userdata its UDP port; sending from it lets replies arrive
---@field host? string the address of that port
---@field streams table<string, marquee.OscStream|marquee.OscLink> by the text of a destination

---@type marquee.Reader
function sender.read_destination(value)
  local given = type(value) == "string" and value:gsub("^osc%.(%l+://)", "%1") or "://"
  local scheme, rest = given:match("^(.-)://(.-)/?$")
  if scheme and scheme ~= "udp" and scheme ~= "tcp" then
    local problem = 'expected a host and a UDP port, as in "192.0.2.20:53000", or a TCP port, '
      .. 'as in "tcp://192.0.2.20:53000"; got %s'
    return nil, problem:format(text.quote(value))
  end
  return protocol.address(("%s://%s"):format(scheme or "udp", rest or given))
end

---@param value any
---@return boolean
local function is_number(value)
  return type(value) == "number"
end

---@param value any
---@return boolean
local function is_int64(value)
  return is_number(value) and math.tointeger(value) ~= nil
end

---@param value any
---@return boolean
local function is_int32(value)
  return is_int64(value) and value >= -INT32_MAX - 1 and value <= INT32_MAX
end

---For each type name: its OSC type tag, and a function that checks a value.
---@type table<string, { [1]: string, [2]: fun(value: any): boolean }>
local TYPES = {
  int = { "i", is_int32 },
  int64 = { "h", is_int64 },
  float = { "f", is_number },
  double = { "d", is_number },
  string = {
    "s",
    function(value)
      return type(value) == "string" and not value:find("\0", 1, true)
    end,
  },
  blob = {
    "b",
    function(value)
      return type(value) == "string" and value ~= ""
    end,
  },
}

---@param given any
---@param index integer
---@return string tag
---@return any value
local function typed(given, index)
  if given == nil or type(given) == "boolean" then
    return given == nil and "N" or given and "T" or "F", given
  end
  local name, value = math.type(given) or type(given), given
  if name == "table" and next(given) and not next(given, (next(given))) then
    name, value = next(given)
  elseif name == "integer" then
    name = is_int32(given) and "int" or "int64"
  end
  if not TYPES[name] then
    local message = "send: argument %d: expected a number, text, a boolean, or a type and a value "
      .. "as in { float = 1 } (types: %s)"
    usage_error.raise(message, index, table.concat(text.sorted_keys(TYPES), ", "))
  elseif not TYPES[name][2](value) then
    usage_error.raise("send: argument %d: %s cannot be sent as %s", index, text.quote(value), name)
  end
  return TYPES[name][1], value
end

---@param address any
---@param arguments table packed
---@return string bytes
---@return string described
local function encode(address, arguments)
  if type(address) ~= "string" or not address:find("^/[^%c ]*$") then
    local message = 'send: expected an address without spaces, such as "/cue/1/start", got %s'
    usage_error.raise(message, text.quote(address))
  end
  local tags, plain, words = {}, {}, { address }
  for i = 1, arguments.n do
    tags[i], plain[i] = typed(arguments[i], i)
    words[i + 1] = tags[i] == "b" and ("(%d bytes)"):format(#plain[i]) or text.quote(plain[i])
  end
  local bytes = core.encode(address, table.concat(tags), table.unpack(plain, 1, arguments.n))
  if #bytes > PACKET_MAX then
    usage_error.raise("send: the message has %d bytes, and UDP carries %d", #bytes, PACKET_MAX)
  end
  return bytes, table.concat(words, " ")
end

---@type table<string, { host: string?, at: number, busy: marquee.Signal? }>
local lookups = {}

---Waits only if no address is known yet. An expired address is used while it is looked up again.
---@param name string
---@return string? host
---@return string? problem
function sender.resolve(name)
  if udp.is_numeric(name) then
    return name
  end
  local lookup = lookups[name] or { at = -math.huge }
  lookups[name] = lookup
  if not lookup.busy and (not lookup.host or clock.monotonic() - lookup.at > LOOKUP_CACHE_S) then
    local signal = concurrent.signal()
    lookup.busy = udp.resolve(name, function(host)
      lookup.host, lookup.at, lookup.busy = host or lookup.host, clock.monotonic(), nil
      signal:notify()
    end) and signal
  end
  if lookup.busy and not lookup.host then
    lookup.busy:wait()
  end
  if not lookup.host then
    return nil, "its host is not known; check the spelling and the DNS, or use its IP address"
  end
  return lookup.host
end

---Sockets that only send, by the address that they are bound to.
---@type table<string, userdata>
local sockets = {}

---@param to marquee.OscDestination
---@param bytes string
---@param own marquee.OscSockets
---@return true?
---@return string? problem
local function send_datagram(to, bytes, own)
  local host, unknown = sender.resolve(to.name)
  if not host then
    return nil, unknown
  end
  local is_v6, is_local = host:find(":") ~= nil, uri.is_loopback(host)
  if own.socket and is_v6 == (own.host:find(":") ~= nil) then
    if is_local or not uri.is_loopback(own.host) then
      return own.socket:send(bytes, host, to.port)
    end
  end
  local from = uri.source_for(host)
  if not sockets[from] then
    local socket, problem = udp.open(from, 0)
    if not socket then
      return nil, problem
    end
    sockets[from] = socket
  end
  return sockets[from]:send(bytes, host, to.port)
end

---@param to marquee.OscDestination
---@param bytes string
---@param own marquee.OscSockets
---@return true?
---@return string? problem
local function transmit(to, bytes, own)
  local stream = own.streams[to.text]
  if to.kind == "udp" then
    return send_datagram(to, bytes, own)
  elseif not stream then
    return nil, "there is no such connection; it has closed, or it must be given to mq.osc as `to`"
  end
  return stream:send(bytes)
end

---Like `send`, but it logs nothing, and only a rehearsal gets an event.
---@param to marquee.OscDestination
---@param own marquee.OscSockets
---@param address string
---@param value marquee.OscArgument
function sender.send_quietly(to, own, address, value)
  if runtime.dry then
    if not outages.is_cut(nil, to.text) then
      sender.send(to, own, address, value)
    end
  elseif sender.is_real(to, own) then
    transmit(to, (encode(address, { value, n = 1 })), own)
  end
end

---A simulation talks only to this machine, and to a client that has connected to it.
---@param to marquee.OscDestination
---@param own marquee.OscSockets
---@return boolean
function sender.is_real(to, own)
  return own.streams[to.text] ~= nil or runtime.is_real("socket", to.name)
end

---@param to marquee.OscDestination
---@param own marquee.OscSockets
---@param address any
---@param ... any
---@return true?, string?, "offline"?
function sender.send(to, own, address, ...)
  task.waker()
  local bytes, described = encode(address, table.pack(...))
  if address:find("/connect$") and ... ~= nil then
    described = address .. " (passcode hidden)" -- this is QLab's login
  end
  local is_real = sender.is_real(to, own)
  local is_logged = not is_real and not runtime.dry -- a rehearsal reports the event instead
  local message, problem = ("osc to %s: %s"):format(to.text, described), nil
  if is_real then
    problem = select(2, transmit(to, bytes, own))
  elseif to.kind == "tcp" and outages.is_cut(nil, to.text) then
    problem = outages.PROBLEM
  elseif is_logged then
    log.info("%s (simulated, not sent)", message)
  end
  if problem then
    message = ("osc: cannot send %s to %s: %s"):format(address, to.text, problem)
    log.write("warn", message)
    return nil, message, "offline"
  end
  events.emit {
    event = "osc",
    to = to.text,
    address = address,
    message = message,
    transient = not runtime.dry or nil,
    logged = is_logged or nil,
  }
  return true
end

return sender
