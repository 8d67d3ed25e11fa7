-- Takes values out of decoded JSON, which may have another shape than the driver expects.
local fields = {}

local PLAIN = { string = true, number = true, boolean = true }

---Follows the keys, as in `json.a.b`.
---@param json any
---@param ... string|integer
---@return any # nil if one is missing
function fields.find(json, ...)
  for _, key in ipairs { ... } do
    if type(json) ~= "table" then
      return nil
    end
    json = json[key]
  end
  return json
end

---Like `find`, for a list. It is empty if there is none.
---@param json any
---@param ... string|integer
---@return any[]
function fields.list(json, ...)
  local found = fields.find(json, ...)
  return type(found) == "table" and found or {}
end

---Like `find`, for text, a number or a boolean. If there is none, the call fails.
---@param link marquee.Link
---@param json any
---@param ... string|integer
---@return any
function fields.value(link, json, ...)
  local found = fields.find(json, ...)
  if not PLAIN[type(found)] then
    link:fail("corrupt", "the reply has no value for " .. table.concat({ ... }, "."))
  end
  return found
end

return fields
