-- Functions for lists and maps that Lua's `table` library does not have.
local tables = {}

local pairs = pairs -- no order matters here, and the sorted `pairs` of a rehearsal is slower

---Adds the items of one list to the end of another.
---@generic T
---@param list T[]
---@param more T[]
---@return T[] list
function tables.append(list, more)
  return table.move(more, 1, #more, #list + 1, list)
end

---Removes the first occurrence of an item from a list.
---@generic T
---@param list T[]
---@param item T
---@return integer? index its position before it was removed
function tables.remove(list, item)
  for index, other in ipairs(list) do
    if other == item then
      table.remove(list, index)
      return index
    end
  end
end

---Copies all `fields` into `map`.
---@param map table
---@param fields table
---@return table map
function tables.merge(map, fields)
  for key, value in pairs(fields) do
    map[key] = value
  end
  return map
end

---A shallow copy.
---@generic T: table
---@param original T
---@return T
function tables.copy(original)
  return tables.merge({}, original)
end

---For thousands of tables that are mostly alike. The result makes a copy of a table that leaves out
---the values which it can inherit from `defaults`. `pairs` still gives them all.
---@param defaults table
---@return fun(values: table): table
function tables.with_defaults(defaults)
  local meta = { __index = defaults }
  function meta.__pairs(own)
    local all = tables.copy(defaults)
    for key, value in next, own do
      all[key] = value
    end
    return next, all, nil -- a rehearsal sorts with `next`, and a script may list these
  end
  return function(values)
    local own = {}
    for key, value in next, values do
      if value ~= defaults[key] then
        own[key] = value
      end
    end
    return setmetatable(own, meta)
  end
end

---Whether two tables have the same keys, with values that `same` accepts; by default, equal ones.
---@param a table
---@param b table
---@param same? fun(a: any, b: any): boolean
---@return boolean
function tables.same(a, b, same)
  for key, value in pairs(a) do
    if b[key] == nil or not (same or rawequal)(value, b[key]) then
      return false
    end
  end
  for key in pairs(b) do
    if a[key] == nil then
      return false
    end
  end
  return true
end

return tables
