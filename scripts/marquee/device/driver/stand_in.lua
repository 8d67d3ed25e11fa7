-- The simulator's side of a driver that is written in Lua. Its state, warm-up and faults are
-- those of every simulator; this file reads its requests and words its replies.
--
-- Where a driver is only a table, the simulator speaks the driver's own bytes: its replies are made
-- from the patterns. A function cannot be run backwards, so for any other driver both sides use a
-- plain form instead, with the same rows: "3 set volume 20\n" is answered "3 volume ok\n".
local Wire = require("marquee.device.driver.wire")
local core = require("marquee.core.driver")
local framing = require("marquee.device.connection.framing")
local pattern = require("marquee.device.driver.pattern")
local protocols = require("marquee.device.protocols")
local tables = require("marquee.util.tables")

---A request that a simulator understands.
---@class marquee.KnownRequest
---@field pattern string
---@field captures string[] "id" or "value", for each capture
---@field index integer
---@field is_write boolean
---@field code? integer the named value that it writes

---@class marquee.ParsedRequest
---@field length? integer
---@field known? marquee.KnownRequest
---@field id? integer
---@field code? marquee.Code what it writes
---@field replies table<any, string> by the code that is read; true for done, false for refused

---@class marquee.StandIn: marquee.Form
---@field parsed? table<string, marquee.ParsedRequest>
---@field remembered? integer how many requests and replies `parsed` holds
---@field is_plain? boolean
---@field requests marquee.KnownRequest[]
---@field ending? string the byte with which every request ends

local stand_in = {}

local OK, NOT_NOW = 0, 1 -- of `enum model_result`
local WIDTH_MAX = 16
local REMEMBERED_MAX = 500
local BUSY = {} -- as a key, it differs from every code

---A simulator's ID is a number.
---@param id integer|string
---@return integer
function stand_in.id(id)
  return tonumber(tostring(id):match("^[1-9]%d?%d?%d?$"))
    or math.type(id) and id
    or tonumber(core.hash("md5", id):sub(1, 7), 16)
end

---A link without bytes has no line, so its simulator gets one.
---@param address string
---@return string
function stand_in.line(address)
  return (address:find("^https?://") or address:find("^ssh://")) and "sim://" .. address or address
end

---@param template string
---@param wire? marquee.Wire
---@param code? integer
---@return string pattern
---@return string[] captures
local function request_pattern(template, wire, code)
  local captures = {}
  template = code and template:format(wire:value(code)) or template
  local parts, at = { "^" }, 1
  while at <= #template do
    local id = template:match("^{id:?%w*}", at)
    local value = wire and not code and template:match("^%%[%d.+ -]*[%a%%]", at)
    local part = pattern.escape(template:sub(at, at))
    if id or value and value ~= "%%" then
      captures[#captures + 1] = id and "id" or "value"
      part = id and "(%d+)"
        or wire.type.kind == "text" and "([^%c]*)"
        or value:find("[xX]$") and "(%x+)"
        or "( *[+-]?[%d.]+)"
    end
    parts[#parts + 1], at = part, at + #(id or value or " ")
  end
  return table.concat(parts), captures
end

---@param form marquee.StandIn
local function list_requests(form)
  local endings = {}
  form.requests = {}
  local function add(index, is_write, template, wire, code)
    local known = { index = index, is_write = is_write, code = code }
    known.pattern, known.captures = request_pattern(template, wire, code)
    form.requests[#form.requests + 1], endings[template:sub(-1)] = known, true
  end
  for index, row in ipairs(form.rows) do
    if row.get then
      add(index, false, row.get)
    end
    for code = 1, row.set and row.wire and row.wire.sent and #row.wire.sent or 0 do
      add(index, true, row.set, row.wire, code)
    end
    if row.set and not (row.wire and row.wire.sent) then
      add(index, true, row.set, row.wire)
    end
  end
  local ending = next(endings)
  form.ending = not next(endings, ending) and ending:find("%c") and ending or nil
end

---@param form marquee.StandIn
---@param bytes string
---@return integer? length of the request at the start
---@return marquee.KnownRequest?
---@return table? # its `id` and `value`
local function parse(form, bytes)
  for _, known in ipairs(form.requests) do
    local found, named = { bytes:find(known.pattern) }, {}
    if found[1] then
      for i, name in ipairs(known.captures) do
        named[name] = found[i + 2]
      end
      return found[2], known, named
    end
  end
  return form.ending and bytes:find(form.ending, 2, true), nil, { id = bytes:match("^(%d+) ") }
end

---@param form marquee.Form
---@param expected string a pattern
---@param id integer?
---@param said? string what its capture should be
---@return string? # the bytes of a message that the driver takes that way
local function compose(form, expected, id, said)
  expected = pattern.fill(expected, { id = id }, pattern.escape)
  local message = pattern.sample(expected, said)
  local bytes = message .. (form.framing and form.framing.delimiter or "")
  local ok, cut, after = pcall(framing.cut, form.framing, bytes, 1)
  local captured = ok and cut == message and after > #bytes and message:match(expected)
  return captured and (not said or captured == said) and bytes or nil
end

---@param form marquee.Form
---@param row marquee.RowForm
---@param id integer?
---@param code marquee.Code
---@return string?
local function compose_value(form, row, id, code)
  local wire = row.wire
  if wire.said or wire.type.kind == "text" then
    return compose(form, row.reply, id, tostring(wire.said and wire.said[code] or code))
  end
  local decimals = #tostring(wire.type.divisor) - 1
  local conversion = wire.base == 16 and "X" or decimals > 0 and "." .. decimals .. "f" or "d"
  for width = 1, WIDTH_MAX do
    local said = ("%0" .. width .. conversion):format(wire:value(code))
    local bytes = compose(form, row.reply, id, said)
    if bytes then
      return bytes
    end
  end
end

---@param form marquee.Form
---@param ... string codes, the most fitting first
---@return string?
local function compose_error(form, ...)
  for _, code in ipairs { ... } do
    for _, entry in ipairs(form.errors) do
      if entry.code == code then
        return compose(form, entry.pattern)
      end
    end
  end
end

---Whether a simulator could understand the row's requests, and make its replies.
---@param protocol marquee.Protocol
---@param form marquee.Form
---@param index integer
---@return boolean
local function is_reversible(protocol, form, index)
  local row, about = form.rows[index], protocol.commands[index]
  for field, given in pairs { get = row.get, set = row.set, reply = row.reply, ack = row.ack } do
    local is_used = field ~= "ack" or row.set
    local is_request = field == "get" or field == "set"
    if is_used and (type(given) ~= "string" or given:gsub("{id:?%w*}", ""):find("{%a[%w_:]*}")) then
      return false
    elseif is_request and protocol.has_ids and not given:find("{id:?%w*}") then
      return false
    end
  end
  local shape, id = row.wire and row.wire.type, protocol.id_min
  local codes = shape and { about.initial or about.sample, shape.min, shape.max } or {}
  for code in pairs(row.wire and row.wire.said or {}) do
    codes[-code] = code
  end
  for _, code in pairs(row.get and codes or {}) do
    if not compose_value(form, row, id, code) then
      return false
    end
  end
  return not row.set or compose(form, row.ack, id) ~= nil
end

---@param protocol marquee.Protocol
---@return marquee.StandIn?
local function own_form(protocol)
  local driver = protocol.driver
  if not driver.has_bytes or driver.encode or driver.decode or protocol.has_text_ids then
    return nil
  end
  local form = { rows = driver.rows, framing = driver.framing, errors = driver.errors }
  for index in ipairs(form.rows) do
    if not is_reversible(protocol, form, index) then
      return nil
    end
  end
  return form
end

---@param protocol marquee.Protocol
---@return marquee.StandIn
local function plain_form(protocol)
  local form = { is_plain = true, rows = {}, framing = { delimiter = "\n" } }
  form.errors = { { pattern = "^error$", code = "refused" } }
  for index, row in ipairs(protocol.commands) do
    local shape = row.type
    local verb = row.action and "invoke" or "set"
    form.rows[index] = {
      wire = shape and Wire.plain(shape),
      get = row.get and ("{id} get %s\n"):format(row.name),
      reply = row.get and ("^{id} %s=(.*)$"):format(row.name),
      set = (row.set or row.action)
        and ("{id} %s %s%s\n"):format(verb, row.name, shape and " %s" or ""),
      ack = ("^{id} %s ok$"):format(row.name),
    }
  end
  return form
end

---@param protocol marquee.Protocol one with a driver
---@return marquee.StandIn
function stand_in.form(protocol)
  local driver = protocol.driver
  if not driver.stand_in then
    protocol = protocol.whole or protocol
    driver.stand_in = tables.merge(own_form(protocol) or plain_form(protocol), { has_bytes = true })
    list_requests(driver.stand_in)
  end
  return driver.stand_in
end

---Whether any controller could take a served simulator for the real device.
---@param protocol marquee.Protocol
---@param is_serial boolean
---@return boolean
function stand_in.is_faithful(protocol, is_serial)
  local is_reachable = is_serial and protocol.bauds[1] ~= nil
    or not is_serial and protocol.links[1] == "tcp" and not protocol.has_login
  return is_reachable and not stand_in.form(protocol).is_plain
end

---@param name string
---@return marquee.StandIn?
local function form_of(name)
  local protocol = protocols.loaded(name)
  return protocol and stand_in.form(protocol)
end

---The same few requests come again and again, so each is read once.
---@param form marquee.StandIn
---@param bytes string
---@return marquee.ParsedRequest
local function parsed(form, bytes)
  if not form.parsed or form.remembered >= REMEMBERED_MAX then
    form.parsed, form.remembered = {}, 0
  end
  if not form.parsed[bytes] then
    local length, known, named = parse(form, bytes)
    local wire = known and named.value and form.rows[known.index].wire
    local code = known and known.code or wire and wire:code(named.value)
    form.parsed[bytes], form.remembered =
      { length = length, known = known, id = tonumber(named.id), code = code, replies = {} },
      form.remembered + 1
  end
  return form.parsed[bytes]
end

core.set_hook("parse", function(name, bytes)
  local form = form_of(name)
  if not form then
    return
  end
  local request = parsed(form, bytes)
  local known, code = request.known, request.code
  local id = (known or form.is_plain) and request.id or -1
  local said = type(code) == "string" and code or ""
  core.answer(request.length or 0, said, id, known and known.index, known and known.is_write, code)
end)

---@param form marquee.StandIn
---@param request marquee.ParsedRequest
---@param result integer
---@param code marquee.Code
---@return string?
local function compose_reply(form, request, result, code)
  local row = request.known and form.rows[request.known.index]
  if result == NOT_NOW then
    return compose_error(form, "busy", "refused")
  elseif result ~= OK then
    return compose_error(form, "refused", "unsupported", "busy")
  elseif request.known.is_write then
    return compose(form, row.ack, request.id)
  end
  return compose_value(form, row, request.id, code)
end

core.set_hook("reply", function(name, bytes, result, code)
  local form = form_of(name)
  local request = parsed(form, bytes)
  local replies, key =
    request.replies, result == OK and (code or true) or result == NOT_NOW and BUSY
  if not replies[key] then
    replies[key], form.remembered = compose_reply(form, request, result, code), form.remembered + 1
  end
  core.answer(0, replies[key])
end)

return stand_in
