-- Versions of `pairs` and `next` with a fixed order. Lua's own order differs between processes.
local core = require("marquee.core.order")

local order = {}

local raw_next, raw_pairs = next, pairs

local RANKS = { number = 1, string = 2, boolean = 3 }

---The sort key of an object. Displays, groups, shows and schedules are sorted by name.
---@param key any
---@return string
local function label(key)
  if type(key) ~= "table" then
    return tostring(key)
  end
  local name, meta = rawget(key, "name"), getmetatable(key)
  if type(name) == "string" then
    return name
  end
  return type(meta) == "table" and meta.__tostring and tostring(key) or ""
end

---@param a any
---@param b any
---@return boolean
local function precedes(a, b)
  local rank, other_rank = RANKS[type(a)] or 4, RANKS[type(b)] or 4
  if rank ~= other_rank then
    return rank < other_rank
  elseif rank <= 2 then
    return a < b
  end
  local name, other_name = label(a), label(b)
  if name == other_name then
    return ("%p"):format(a) < ("%p"):format(b)
  end
  return name < other_name
end

---@param map table
---@param extra_key? any a key to include even if it has been removed from `map`
---@return any[]
local function keys_of(map, extra_key)
  local keys, sorted, all_strings = {}, true, true
  if extra_key ~= nil and rawget(map, extra_key) == nil then
    keys[1], sorted, all_strings = extra_key, false, false
  end
  for key in raw_next, map do
    keys[#keys + 1] = key
    sorted, all_strings = sorted and key == #keys, all_strings and type(key) == "string"
  end
  if not sorted then
    table.sort(keys, not all_strings and precedes or nil)
  end
  return keys
end

---@param map table
---@param keys any[]
---@param at integer
---@return fun(): any, any
local function walk(map, keys, at)
  return function()
    while at < #keys do
      at = at + 1
      local value = rawget(map, keys[at])
      if value ~= nil then
        return keys[at], value
      end
    end
    return nil
  end
end

---@param map any
---@return function, any, any
function order.pairs(map)
  local iterator = core.iterator(map)
  if iterator then
    return iterator, map, nil
  end
  local meta = debug.getmetatable(map)
  if meta and meta.__pairs then
    return raw_pairs(map)
  elseif type(map) ~= "table" then
    error(("bad argument #1 to 'pairs' (table expected, got %s)"):format(type(map)), 2)
  elseif raw_next(map) == nil then
    return raw_next, map, nil
  end
  return walk(map, keys_of(map), 0), map, nil
end

---The position of `next` in each table, so that a full traversal sorts the keys only once.
---@type table<table, { key: any, step: function }>
local cursors = setmetatable({}, { __mode = "k" })

---@param map table
---@param after any
---@return { key: any, step: function }
local function seek(map, after)
  local keys, at = keys_of(map, after), 1
  while not rawequal(keys[at], after) do
    at = at + 1
  end
  return { key = after, step = walk(map, keys, at) }
end

---@param map table
---@param after? any
---@return any key
---@return any value
function order.next(map, after)
  if type(map) ~= "table" then
    error(("bad argument #1 to 'next' (table expected, got %s)"):format(type(map)), 2)
  elseif after ~= nil then
    local cursor = cursors[map]
    cursor = cursor and rawequal(cursor.key, after) and cursor or seek(map, after)
    local key, value = cursor.step()
    cursor.key, cursors[map] = key, cursor
    return key, value
  end
  local first = raw_next(map)
  if first == nil then
    return nil
  end
  for key in raw_next, map, first do
    if precedes(key, first) then
      first = key
    end
  end
  cursors[map] = nil
  return first, rawget(map, first)
end

return order
