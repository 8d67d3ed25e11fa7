-- The named values of a type, and finding one by its name or its code.
local text = require("marquee.util.text")

local value_names = {}

local SWITCH_DIGITS = { off = 0, on = 1 }

---@class marquee.NameIndex
---@field by_code table<integer, string|integer>
---@field by_name table<string, { code: integer, read_only: boolean }>

---@type table<marquee.Type, marquee.NameIndex>
local indexes = setmetatable({}, {
  __index = function(cache, shape)
    local index = { by_code = {}, by_name = {} }
    for i = #shape.names, 1, -1 do
      local entry = shape.names[i]
      local key = text.fold(entry.name)
      index.by_code[entry.code] = entry.name:find("^%d+$") and tonumber(entry.name) or entry.name
      index.by_name[key] = entry.read_only and index.by_name[key] or entry
    end
    cache[shape] = index
    return index
  end,
})
value_names.indexes = indexes

---The names of a type, without alternative spellings.
---@param shape marquee.Type
---@param readable? boolean also those that a display only reports
---@return (string|integer)[]
function value_names.list(shape, readable)
  local names, seen = {}, {}
  for _, entry in ipairs(shape.names) do
    local name = indexes[shape].by_code[entry.code]
    if not seen[name] and (readable or not entry.read_only) then
      names[#names + 1], seen[name] = name, true
    end
  end
  return names
end

---@param shape marquee.Type
---@param value any
---@return { code: integer, read_only: boolean }?
function value_names.find(shape, value)
  local number = tonumber(value)
  local by_name = indexes[shape].by_name
  if not number then
    return by_name[value]
      or by_name[text.fold(value)]
      or shape.names[1] and require("marquee.device.spellings").find(by_name, value)
  elseif not tostring(value):find("[xX]") then
    -- text.fold drops the sign, so it would make "-5" match the name "5".
    local key = tostring(math.tointeger(number) or number)
    return by_name[key] or by_name[key .. "k"] or by_name[key .. "min"] or by_name[key .. "h"]
  end
end

---A code of a driver's device, for comparing. Devices differ in case and in leading zeros.
---@param said any
---@return string
function value_names.key_of(said)
  local key = tostring(math.type(said) and math.tointeger(said) or said):lower()
  return key:match("^0*(%d+)$") or key
end

---A value that is given in the words of a driver's device. One without a name stays text.
---@param shape marquee.Type with `device_codes`
---@param value any
---@param allow? marquee.Leniency
---@return integer|string|nil
function value_names.read_device_code(shape, value, allow)
  local key = value_names.key_of(value)
  local code = shape.device_codes[key]
  local digit = code and SWITCH_DIGITS[indexes[shape].by_code[code]]
  local is_misleading = digit and key == tostring(1 - digit) -- see `read_code`
  if allow == "named" or is_misleading then
    return nil
  elseif code == nil and shape.code_form and allow ~= "listed" then
    return tostring(value):match(shape.code_form)
  end
  return code or nil
end

---A number that is given for a type with names and no range.
---@param shape marquee.Type
---@param value number|string
---@param allow? marquee.Leniency
---@return integer?
---@return string? problem only if it says more than that the value is unknown
function value_names.read_code(shape, value, allow)
  local code = math.tointeger(tonumber(value))
  if not code or code < 0 or code > (shape.code_max or -1) or allow == "named" then
    return nil
  end
  local name = indexes[shape].by_code[code]
  -- Some makers have 1 for off. Someone who writes 1 is unlikely to mean that.
  local is_misleading = code <= 1 and SWITCH_DIGITS[name] == 1 - code
  if is_misleading and allow ~= "reported" and not tostring(value):find("[xX]") then
    local problem = '%d is the code for %s here; write a name (%s), or "0x%02X"'
    return nil, problem:format(code, name, table.concat(value_names.list(shape), ", "), code)
  elseif allow ~= "listed" then
    return code
  end
  for _, entry in ipairs(shape.names) do
    if entry.code == code and not entry.read_only then
      return code
    end
  end
end

return value_names
