-- The values of one row: its type, and the conversion between its codes and what a device says.
local text = require("marquee.util.text")
local value_names = require("marquee.device.value_names")

---@class marquee.Wire
---@field type marquee.Type
---@field sent? any[] for named values: what is sent, by code
---@field heard? table<string, integer> for named values: the code, by `key_of` what is received
---@field said? any[] for named values: what a device answers, by code
---@field base? integer
local Wire = {}
Wire.__index = Wire

local NUMBER_MAX = (1 << 31) - 1

local key_of = value_names.key_of

---@private
---@param name string
---@param said any
---@param is_sent boolean
function Wire:add_name(name, said, is_sent)
  local names, code = self.type.names, nil
  for _, entry in ipairs(names) do
    code = code or entry.name == name and entry.code or nil
  end
  if not code then
    code = #names + 1
    names[code] = { name = name, code = code, read_only = not is_sent }
  end
  if is_sent then
    self.sent[code] = said
  end
  -- A simulator answers with the first entry of `reads` for the name, or else with what is sent.
  if is_sent or self.said[code] == self.sent[code] then
    self.said[code] = said
  end
  self.heard[key_of(said)] = code
end

---@param map table
---@return any[] # its keys, with numbers in their natural order
local function keys_of(map)
  return text.sort_naturally(text.sorted_keys(map))
end

---@param row marquee.DriverValue
---@param default? "text" the type of a row that names none
---@return marquee.Wire?
function Wire.new(row, default)
  local has_names = row.values or row.reads
  local kind = row.type or (has_names or row.min or row.decimals) and "number" or default
  if not kind then
    return nil
  end
  local divisor = math.tointeger(10 ^ (row.decimals or 0))
  local shape =
    { kind = kind, step = row.step or 1, divisor = divisor, unit = row.unit, names = {} }
  local self = setmetatable({ type = shape, base = row.base }, Wire)
  shape.min, shape.max = row.min and self:code(row.min), row.max and self:code(row.max)
  if has_names then
    self.sent, self.heard, self.said = {}, {}, {}
    local is_list = row.values and row.values[1] ~= nil and #row.values == #keys_of(row.values)
    for _, key in ipairs(keys_of(row.values or {})) do
      self:add_name(tostring(is_list and row.values[key] or key), row.values[key], true)
    end
    for _, said in ipairs(keys_of(row.reads or {})) do
      self:add_name(tostring(row.reads[said]), said, false)
    end
    for _, entry in ipairs(shape.names) do
      self.heard[key_of(entry.name)] = self.heard[key_of(entry.name)] or entry.code
    end
  end
  return self
end

---@param sent any[]
---@return string? # a pattern for more of them: numbers, or as many capitals and digits
local function form_of_codes(sent)
  local length, class, are_numbers, are_alike = #tostring(sent[1]), "%d", true, true
  for _, said in ipairs(sent) do
    local code = tostring(said)
    are_numbers = are_numbers and (code == "0" or code:find("^[1-9]%d*$"))
    are_alike = are_alike and #code == length and code:find("^[%u%d]+$")
    class = code:find("%u") and "[%u%d]" or class
  end
  return are_numbers and "^0*(%d%d?%d?%d?%d?)$"
    or are_alike and "^" .. class:rep(length) .. "$"
    or nil
end

---Lets the device's own codes be given in place of names. A switch takes only those of its names.
function Wire:take_codes()
  local codes = {}
  for key in pairs(self.heard) do
    codes[key] = false -- written back, it would be read as a name
  end
  for code, said in ipairs(self.sent) do
    codes[key_of(said)] = code
  end
  self.type.device_codes = codes
  self.type.code_form = not self.heard.on and form_of_codes(self.sent) or nil
end

---For a type whose values are sent as scripts write them.
---@param shape marquee.Type
---@return marquee.Wire
function Wire.plain(shape)
  local self = setmetatable({ type = shape }, Wire)
  if shape.names[1] then
    self.sent, self.heard, self.said = {}, {}, {}
  end
  for code, entry in ipairs(shape.names) do
    self.sent[code] = not entry.read_only and entry.name or nil
    self.said[code], self.heard[key_of(entry.name)] = entry.name, code
  end
  return self
end

---Text that is safe to print and to put into JSON. What is not UTF-8 is taken as Latin-1.
---@param said any
---@return string
function Wire.printable(said)
  local shown = tostring(said)
  if not utf8.len(shown) then
    shown = shown:gsub("[\128-\255]", function(byte)
      return utf8.char(byte:byte())
    end)
  end
  return text.trim((shown:gsub("%c", "")))
end

---A value that the table does not name is reported as the device said it.
---@param said any
---@return marquee.Code? # nil if it is not the number that it should be
function Wire:code(said)
  if self.heard then
    local is_numeric = math.type(self.sent[1]) and tostring(said):find("^%d+$")
    return self.heard[key_of(said)] or is_numeric and key_of(said) or Wire.printable(said)
  elseif self.type.kind == "text" then
    return Wire.printable(said)
  end
  local number = self.base and type(said) == "string" and tonumber(said, self.base)
    or tonumber(said)
  local scaled = number and number * self.type.divisor
  return scaled and math.abs(scaled) <= NUMBER_MAX << 22 and math.floor(scaled + 0.5) or nil
end

---@param code marquee.Code
---@return any # what a template or a function is given
function Wire:value(code)
  if self.sent and type(code) ~= "string" then
    return self.sent[code]
  end
  return self.type.divisor > 1 and code / self.type.divisor or code
end

return Wire
