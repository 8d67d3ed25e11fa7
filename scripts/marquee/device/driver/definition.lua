-- Turns a driver's table into a protocol, of the same shape as those that are written in C.
local Wire = require("marquee.device.driver.wire")
local pattern = require("marquee.device.driver.pattern")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

---How one row is sent and answered. A request is a template or a function, and a reply is a pattern
---or a function.
---@class marquee.RowForm
---@field get? string|function
---@field reply? string|function
---@field set? string|function also an action's `send`
---@field ack? string|function|false
---@field wire? marquee.Wire
---@field result? marquee.Wire

---How a protocol's rows are sent and answered: by its driver, or by a simulator's stand-in.
---@class marquee.Form
---@field rows marquee.RowForm[] by the row's index
---@field has_bytes boolean
---@field framing? marquee.Framing
---@field errors { pattern: string, code: string, words: string? }[]
---@field has_login_errors? boolean
---@field login? function
---@field encode? function
---@field decode? function
---@field check? function
---@field open? function
---@field start? function
---@field stop? function

local definition = {}

local FIRST = { power = 1, input = 2 }
local FORM_FIELDS = "has_bytes framing errors login encode decode check open start stop"
local HTTP_OPTIONS = {
  ca_file = { type = "text", help = "For https: the certificate that has signed the device's" },
  pin = { type = "text", help = "For https: trust the key `sha256//...` alone" },
}

---@param rows table<string, table>
---@return string[]
local function ordered(rows)
  local names = text.sorted_keys(rows)
  table.sort(names, function(a, b)
    local rank_a, rank_b = FIRST[a] or 3, FIRST[b] or 3
    return rank_a < rank_b or rank_a == rank_b and a < b
  end)
  return names
end

---@param wire marquee.Wire
---@param default any
---@return marquee.Code?
---@return string? problem
local function first_value(wire, default)
  local shape = wire.type
  if default ~= nil then
    local code, problem = values.encode(shape, default, true)
    return code, problem and "default: " .. problem
  end
  return shape.kind == "text" and "" or shape.names[1] and 1 or shape.min or 0
end

---@param protocol marquee.Protocol
---@param given table<string, marquee.DriverValue>
---@return string? problem
local function add_options(protocol, given)
  for i, name in ipairs(text.sorted_keys(given)) do
    local option = given[name]
    local wire = Wire.new(option, math.type(option.default) and "number" or "text")
    local fallback, problem = first_value(wire, option.default)
    if problem or name == "id" then
      return ("options: %s: %s"):format(name, problem or "a device has this already; give ids")
    end
    protocol.options[i] =
      { name = name, help = option.help or "", type = wire.type, fallback = fallback }
  end
end

---A value for each name that a template may use, to try the templates with.
---@param protocol marquee.Protocol
---@return table<string, any>
local function sample_names(protocol)
  local named = { id = protocol.id_min }
  for _, option in ipairs(protocol.options) do
    named[option.name] = values.decode(option.type, option.fallback)
  end
  return named
end

---@param protocol marquee.Protocol
---@param form marquee.RowForm
---@param field string
---@param shown string the field's name in the driver
---@return string? problem
local function template_problem(protocol, form, field, shown)
  if type(form[field]) ~= "string" then
    return nil
  end
  local ok, filled = pcall(pattern.fill, form[field], sample_names(protocol), function()
    return "0"
  end)
  local unknown = ok and filled:match("{([%a_][%w_]*):?%w*}")
  if not ok or unknown then
    return ("%s: %s"):format(shown, ok and ("there is no option {%s}"):format(unknown) or filled)
  end
  local wire = field == "set" and form.wire
  local tries = wire and (wire.sent or { wire.type.kind == "text" and "" or wire:value(1) }) or {}
  for _, value in pairs(tries) do
    if not filled:gsub("%%%%", ""):find("%%") then
      return shown .. ": it needs %s or %d in the place of the value"
    elseif not pcall(string.format, filled, value) then
      local problem = "%s: %s cannot be filled with %s; write %%%% for a percent sign"
      return problem:format(shown, text.quote(form[field]), text.quote(value))
    end
  end
end

---@param protocol marquee.Protocol
---@param row marquee.Row
---@param only table<string, marquee.Value>?
---@return string? problem
local function add_condition(protocol, row, only)
  for name, value in pairs(only or {}) do
    local problem = "there is no option " .. tostring(name)
    for i, option in ipairs(protocol.options) do
      if option.name == name then
        row.only = row.only or {}
        row.only[i], problem = values.encode(option.type, value)
        row.help = ("%s (only with %s = %s)"):format(row.help, name, value)
      end
    end
    if problem then
      return "only: " .. problem
    end
  end
end

---@param protocol marquee.Protocol
---@param name string
---@param given table a marquee.DriverProperty or a marquee.DriverAction
---@param is_always_on boolean
---@return string? problem
local function add_row(protocol, name, given, is_always_on)
  local is_action = given.send ~= nil
  local wire = Wire.new(given, not is_action and "text" or nil)
  local result = is_action and (given.reply or given.result) and Wire.new({}, "text")
  ---@type marquee.RowForm
  local form = { get = given.get, reply = given.reply, set = given.set or given.send, wire = wire }
  if wire and wire.sent and type(form.set) == "string" then
    wire:take_codes()
  end
  form.ack, form.result = is_action and given.reply or given.ack, result or nil
  local row = {
    index = #protocol.commands + 1,
    name = name,
    help = given.help or name:gsub("_", " "):gsub("^.", string.upper),
    type = wire and wire.type,
    result = result and result.type or nil,
    get = given.get and true,
    set = given.set and true,
    action = is_action or nil,
    standby = (given.standby or is_always_on or name == "power") or nil,
    risky = given.risky or nil,
    everyday = given.everyday,
    transient = given.transient or nil,
    holdoff = given.holdoff,
    timeout = given.timeout,
    line_can_read = type(given.get) == "string",
  }
  local first, problem
  if wire then
    first, problem = first_value(wire, given.default)
    row.initial, row.sample = math.type(first) and first, type(first) == "string" and first or nil
    row.sample = row.sample == "" and not given.set and "simulated" or row.sample
  end
  if row.get and (given.poll or given.poll == nil and (wire.sent or wire.type.min)) then
    row.poll, row.poll_interval = true, math.type(given.poll) and given.poll or nil
  end
  protocol.commands[row.index], protocol.driver.rows[row.index] = row, form
  local has_switch = name ~= "power"
    or values.encode(row.type, "on", not row.set)
      and values.encode(row.type, "off", not row.set)
      and wire.sent
  return problem
    or not has_switch and 'values: power needs "on" and "off"'
    or add_condition(protocol, row, given.only)
    or template_problem(protocol, form, "get", "get")
    or template_problem(protocol, form, "set", is_action and "send" or "set")
    or template_problem(protocol, form, "reply", "reply")
    or template_problem(protocol, form, "ack", "ack")
end

---Fills in what follows from a protocol's `commands`.
---@param protocol marquee.Protocol
---@return marquee.Protocol
local function index_rows(protocol)
  protocol.rows, protocol.observed, protocol.poll_interval = {}, {}, nil
  local polled, readable
  for _, row in ipairs(protocol.commands) do
    protocol.rows[row.name], protocol.rows[text.fold(row.name)] = row, row
    if row.poll_interval then
      protocol.poll_interval = math.min(row.poll_interval, protocol.poll_interval or math.huge)
    end
    polled, readable = polled or row.poll and row, readable or row.get and row
    protocol.observed[#protocol.observed + 1] = row.poll and row.name ~= "power" and row.name or nil
  end
  local power = protocol.rows.power
  protocol.presence_row = power and power.get and power or polled or readable
  return protocol
end

---@param driver table from marquee.device.driver.options
---@return marquee.Protocol
local function describe_link(driver)
  local ids = type(driver.ids) == "table" and driver.ids or { 1, 1 }
  return {
    name = driver.name,
    is_scripted = true,
    title = driver.title or driver.name,
    kind = driver.kind or "display",
    verified = driver.verified or "The driver does not say how it was verified.",
    notes = driver.notes,
    links = driver.link,
    bauds = { driver.baud },
    port = driver.port,
    has_ids = driver.ids ~= nil,
    has_text_ids = driver.ids == "text" or nil,
    id_min = ids[1],
    id_max = ids[2],
    reserved_ids = {},
    answers_broadcast = false,
    has_checksum = false,
    has_login = driver.login ~= nil,
    has_secret_requests = driver.login ~= nil and driver.encode ~= nil,
    standby_lan = driver.sleeps and "may sleep" or "alive",
    timeout = driver.timeout or 3,
    gap = driver.gap or 0,
    warmup = driver.warmup or 30,
    idle_close = driver.idle_close or 0,
    fade_step = driver.fade_step,
    defaults = { poll = driver.poll, connection = driver.connection },
    serial_format = {
      parity = driver.parity,
      stop_bits = driver.stop_bits,
      flow_control = driver.flow_control,
    },
    options = {},
    commands = {},
  }
end

---@param driver table from marquee.device.driver.options
---@return marquee.Protocol?
---@return string? problem
function definition.describe(driver)
  local protocol = describe_link(driver)
  protocol.driver = { rows = {}, variants = {} }
  for field in FORM_FIELDS:gmatch("%S+") do
    protocol.driver[field] = driver[field]
  end
  for _, entry in ipairs(driver.errors) do
    protocol.driver.has_login_errors = protocol.driver.has_login_errors or entry.code == "login"
  end
  local options = driver.options
  for _, link in ipairs(driver.link) do
    options = link == "http" and tables.merge(tables.copy(HTTP_OPTIONS), options) or options
  end
  local problem = add_options(protocol, options)
  local power = driver.properties.power
  for _, group in ipairs { "properties", "actions" } do
    for _, name in ipairs(ordered(driver[group])) do
      local row = driver[group][name]
      local fault = not problem
        and add_row(protocol, name, row, not (power and power.set) or power.only ~= nil)
      problem = problem or fault and ("%s: %s: %s"):format(group, name, fault) or nil
    end
  end
  return not problem and index_rows(protocol) or nil, problem
end

---Text that changes if anything changes that the C side keeps of a protocol.
---@param protocol marquee.Protocol
---@return string
function definition.signature(protocol)
  local parts = {}
  for field in ("port standby_lan timeout idle_close"):gmatch("%S+") do
    parts[#parts + 1] = tostring(protocol[field])
  end
  parts[#parts + 1] = tostring(protocol.bauds[1])
  for _, row in ipairs(protocol.commands) do
    local shape = row.type and tables.merge(tables.merge({}, row.type), { names = false })
    local plain = tables.merge(tables.merge({}, row), { type = shape, result = false })
    parts[#parts + 1] = values.format(plain)
    for _, entry in ipairs(row.type and row.type.names or {}) do
      parts[#parts + 1] = values.format(entry)
    end
  end
  return table.concat(parts, "\n")
end

---A protocol as plain data, with no code, for `restore` in another process or Lua state.
---@param protocol marquee.Protocol
---@return table
function definition.export(protocol)
  local data = { commands = {} }
  for field in ("name signature bauds port standby_lan timeout idle_close"):gmatch("%S+") do
    data[field] = protocol[field]
  end
  for i, row in ipairs(protocol.commands) do
    data.commands[i] = tables.copy(row)
    data.commands[i].only = nil
  end
  return data
end

---A protocol that is good for a simulator and for checking values, but not for a device.
---@param data table from `export`
---@return marquee.Protocol
function definition.restore(data)
  local protocol = index_rows(tables.merge({ is_scripted = true }, data))
  require("marquee.core.driver").define(protocol, protocol.signature)
  return protocol
end

---The protocol without the rows that `only` keeps from a device with these options.
---@param protocol marquee.Protocol
---@param codes marquee.Code[]
---@return marquee.Protocol
function definition.variant(protocol, codes)
  local commands, key = {}, ""
  for _, row in ipairs(protocol.commands) do
    local applies = true
    for option, code in pairs(row.only or {}) do
      applies = applies and codes[option] == code
    end
    commands[#commands + 1] = applies and row or nil
    key = key .. (applies and "" or row.index .. " ")
  end
  local variants = protocol.driver.variants
  if key ~= "" and not variants[key] then
    local variant = tables.merge(tables.merge({}, protocol), { commands = commands })
    variants[key] = index_rows(tables.merge(variant, { whole = protocol }))
  end
  return variants[key] or protocol
end

return definition
