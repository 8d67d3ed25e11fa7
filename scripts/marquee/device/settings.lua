-- Reads the options of mq.display.
local core = require("marquee.core.protocol")
local option_parser = require("marquee.runtime.options")
local protocols = require("marquee.device.protocols")
local serial_format = require("marquee.device.serial_format")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

---@class marquee.DisplayOptions: marquee.SerialFormat
---@field name? string Unique among displays and groups. By default the address and the ID.
---@field protocol string One of `marquee protocols`.
---@field address string `tcp://host[:port]`, a serial path, `rfc2217://host:port` or `sim://name`.
---@field kind? marquee.Kind What it is, for the page; by default, what its protocol is for.
---@field id? integer|"all"|string Its ID or outlet; 1 by default. "all" broadcasts, with no reads.
---@field baud? integer The protocol's usual one by default. Over TCP: the device server's.
---@field connection? "keep"|"on_demand"|"per_request" When Marquee closes it: never (the default),
---a second after the last request, or after each request.
---@field timeout? marquee.Duration For each reply, from when the request has left the wire.
---@field retries? integer Further attempts at what is safe to repeat; 2 by default.
---@field gap? marquee.Duration Quiet time on the line after each exchange.
---@field warmup? marquee.Duration The longest that it may take to be ready after power-on.
---@field settle? marquee.Duration More time after that, for one that says it is ready too early.
---@field latency? marquee.Duration How long it takes to act; walls and cues send that much earlier.
---@field poll? marquee.Duration How often it is read when it is watched; 30 s by default.
---@field silent_standby? boolean Whether it answers nothing but a power-on in standby. By default
---this is noticed at the first power-off. With false, and no `mac`, silence is always a fault.
---@field mac? string For wake-on-LAN, which `power_on` then sends first.
---@field wake_address? string Where that packet goes; the local broadcast address by default.
---@field wake_port? integer 9 by default.
---@field password? string For protocols with a login. It is never logged.
---@field needs? marquee.NeedsOptions|(marquee.Display|marquee.Group|string)[] What goes on first.
---@field recover? marquee.RecoverOptions Cycles its outlet when it has stopped answering.
---@field watts? number What it draws while it is on, for the energy in `marquee report`.
---@field tags? string|string[] Labels for `mq.group{ tags = ... }`.
---@field notes? table<string, string> Anything else that you want to keep with it.
---@field options? table<string, marquee.Value> The protocol's own options; see its page.

---The options as read, with every default filled in.
---@class marquee.Settings: marquee.DisplayOptions
---@field protocol marquee.Protocol
---@field place marquee.Place the address, parsed
---@field codes integer[] the protocol's options

local settings = {}

local read = option_parser.read

---Takes 02:00:00:00:00:01, 02-00-..., 0200.0000.0001, 020000000001 and 2:0:0:0:0:1.
---@type marquee.Reader
function settings.read_mac(value)
  local typed = type(value) == "string" and text.trim(value) or ""
  local digits = typed:gsub("[%s:.-]", "")
  if #digits < 12 and typed:find("^" .. ("%x%x?"):rep(6, "[:-]") .. "$") then
    digits = typed:gsub("%f[%x]%x%f[%X]", "0%0"):gsub("%X", "")
  end
  if #digits ~= 12 or digits:find("%X") then
    return nil, ('%s is not a MAC address such as "02:00:00:00:00:01"'):format(text.quote(value))
  end
  return (digits:lower():gsub("..", "%0:", 5))
end

---A list, or text with commas or semicolons between the tags.
---@type marquee.Reader
function settings.read_tags(value)
  local tags = {}
  for _, item in ipairs(type(value) == "table" and value or { value }) do
    if type(item) ~= "string" then
      return nil, "expected text, got " .. text.quote(item)
    end
    for tag in item:gmatch("[^,;]+") do
      tags[#tags + 1] = tag:find("%S") and text.trim(tag) or nil
    end
  end
  return tags
end

---@type marquee.Reader
local function read_password(value)
  if type(value) == "string" and not value:find("%c") then
    return value
  end
  return nil, "expected one line of text, in quotes" -- never include the value
end

---@type marquee.Reader
local function read_watts(value)
  if type(value) == "number" and value >= 0 and value <= 1000000 then
    return value
  end
  return nil, "expected a number from 0 to 1000000, such as 150, got " .. text.quote(value)
end

local KINDS = "display projector switcher outlet relay sensor computer player light audio other"

---@type marquee.Reader
local function read_kind(value)
  local kinds = {}
  for kind in KINDS:gmatch("%S+") do
    kinds[#kinds + 1] = kind
    if kind == value then
      return kind
    end
  end
  return nil, text.unknown("kind", value, kinds)
end

---@param option "needs"|"recover"
---@return marquee.Reader
local function needs_reader(option)
  return function(value)
    return require("marquee.device.needs_options")[option](value)
  end
end

---@type table<string, marquee.Reader>
settings.READERS = {
  kind = read_kind,
  name = read.name,
  protocol = protocols.find,
  address = read.name,
  id = read.any,
  baud = serial_format.read_baud,
  connection = serial_format.read_connection,
  parity = serial_format.read_parity,
  stop_bits = serial_format.read_stop_bits,
  flow_control = serial_format.read_flow_control,
  timeout = read.seconds(0.001, 120),
  retries = read.integer(0, 20),
  gap = read.seconds(0, 60),
  warmup = read.seconds(0, 900),
  settle = read.seconds(0, 900),
  latency = read.seconds(0, 5),
  poll = read.seconds(0.01, 86400),
  silent_standby = read.boolean,
  mac = settings.read_mac,
  wake_address = read.name,
  wake_port = read.integer(1, 65535),
  password = read_password,
  needs = needs_reader("needs"),
  recover = needs_reader("recover"),
  watts = read_watts,
  tags = settings.read_tags,
  notes = read.table,
  options = read.table,
}

---@param protocol marquee.Protocol
---@param given any
---@return integer|"all"?
---@return string? problem
function settings.read_id(protocol, given)
  local broadcast_id = protocol.broadcast_id
  if protocol.has_text_ids and given == "all" then
    return nil, protocol.name .. " has no broadcast; use a group"
  elseif protocol.has_text_ids then
    return read.name(math.type(given) and tostring(given) or given)
  elseif broadcast_id and (tonumber(given) == broadcast_id or given == "all") then
    return "all"
  elseif not protocol.has_ids and tonumber(given) ~= 1 then
    return nil, protocol.name .. " has no IDs: it takes one display on each address"
  end
  local id, problem = read.integer(protocol.id_min, protocol.id_max)(given)
  for _, reserved in ipairs(protocol.reserved_ids) do
    if id == reserved then
      return nil, ("%s does not allow %d; give the display another ID"):format(protocol.name, id)
    end
  end
  return id, problem
end

---@param protocol marquee.Protocol
---@param given table?
---@return integer[]? codes
---@return string? problem
function settings.read_codes(protocol, given)
  local fields = {}
  for i, option in ipairs(protocol.options) do
    fields[i] = { name = option.name, type = option.type, fallback = option.fallback }
    fields[i].optional = true
  end
  return values.encode({ kind = "record", fields = fields, field_noun = "option" }, given or {})
end

---@param protocol marquee.Protocol
---@param address string
---@return table?
---@return string? problem
local function read_place(protocol, address)
  if protocol.driver then
    return require("marquee.device.driver.address").read(protocol, address)
  elseif address:find("://.*@") then
    return nil, "a login does not go in the address; use the option password"
  end
  local place, problem = core.address(text.trim(address), protocol.port)
  if not place then
    return nil, ("%s will not do: %s"):format(text.quote(address), problem)
  elseif place.kind == "udp" then
    return nil, "displays are not controlled over UDP; use tcp://"
  elseif not protocol.bauds[1] and (place.kind == "serial" or place.kind == "rfc2217") then
    return nil, protocol.name .. " has no serial form; use tcp://"
  end
  return place
end

---@param self marquee.Settings
---@return string? problem
local function read_wake(self)
  local host = self.place.name
  local is_local = self.place.kind ~= "serial" and require("marquee.util.uri").is_loopback(host)
  self.wake_address = self.wake_address or is_local and "127.0.0.1" or "255.255.255.255"
  self.wake_port = self.wake_port or 9
  return select(2, core.address(settings.wake_target(self)))
end

---@param self marquee.Settings
---@return string
function settings.wake_target(self)
  local host = self.wake_address
  local bare_ipv6 = host:find(":.*:") and not host:find("^%[")
  return ("udp://%s:%d"):format(bare_ipv6 and "[" .. host .. "]" or host, self.wake_port)
end

---@param self marquee.Settings
local function apply_driver(self)
  local protocol, kind = self.protocol, self.place.kind
  local is_serial = kind == "serial" or kind == "rfc2217"
  for name, default in pairs(is_serial and protocol.serial_format or {}) do
    self[name] = self[name] or default
  end
  self.connection = self.connection or kind == "tcp" and protocol.defaults.connection or nil
  self.protocol = require("marquee.device.driver.definition").variant(protocol, self.codes)
  self.poll = self.poll or self.protocol.poll_interval or protocol.defaults.poll
end

---@param protocol marquee.Protocol
---@return table # the options that every display of the protocol has, unless it is given others
function settings.defaults(protocol)
  return {
    id = 1,
    kind = protocol.kind,
    timeout = protocol.timeout,
    gap = protocol.gap,
    warmup = protocol.warmup,
    retries = 2,
  }
end

---What the displays of each protocol share. `codes` are those of the first one.
---@type table<marquee.Protocol, { codes: table, inherit: fun(given: table): marquee.Settings }>
local shared = setmetatable({}, { __mode = "k" })

---@param given table
---@param protocol marquee.Protocol as it was named, and not a driver's variant
---@return marquee.Settings
local function add_defaults(given, protocol)
  if not shared[protocol] then
    local defaults = settings.defaults(protocol)
    defaults.protocol, defaults.codes = protocol, given.codes
    shared[protocol] = { codes = given.codes, inherit = tables.with_defaults(defaults) }
  elseif values.same(given.codes, shared[protocol].codes) then
    given.codes = nil
  end
  return shared[protocol].inherit(given)
end

---Checks the options and fills in the defaults. It raises no error and declares nothing.
---@param given any
---@return marquee.Settings?
---@return string? problem it begins with the option's name, if one option is wrong
---@return string? option
---@return string? cause the problem without the option's name
function settings.read(given)
  local self, problem, option, cause =
    option_parser.parse(given, settings.READERS, { "protocol", "address" })
  if not self then
    return nil, problem, option, cause
  end
  local protocol = self.protocol
  self.place, problem = read_place(protocol, self.address)
  if problem then
    return option_parser.failure("address", problem)
  end
  self.id, problem = settings.read_id(protocol, self.id or protocol.driver and protocol.id_min or 1)
  if problem then
    return option_parser.failure("id", problem)
  end
  self.codes, problem = settings.read_codes(protocol, self.options)
  if problem then
    return option_parser.failure("options", problem)
  end
  if protocol.driver then
    apply_driver(self)
  end
  problem = self.mac and read_wake(self)
  if problem then
    return option_parser.failure("wake_address", problem)
  end
  self.name = self.name or self.address .. (self.id ~= 1 and "#" .. self.id or "")
  self.tags = self.tags or {}
  return add_defaults(self, protocol)
end

return settings
