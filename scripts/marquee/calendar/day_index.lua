-- Finds the items of a long list that apply on a day, without looking at the others.
local date_ranges = require("marquee.calendar.date_ranges")
local days = require("marquee.calendar.days")
local tables = require("marquee.util.tables")

---A longer range of dates is tested on every day instead of being listed under each of its days.
local LISTED_DAYS_MAX = 62

local day_index = {}

---@param lists table<any, integer[]>
---@param key any
---@param position integer
local function add(lists, key, position)
  local list = lists[key] or {}
  lists[key] = list
  if list[#list] ~= position then
    list[#list + 1] = position
  end
end

---@generic T: { days: marquee.Days }
---@param items T[]
---@return fun(day: integer): T[] # the items whose days contain that day, in their order
function day_index.new(items)
  local lists = { dated = {}, yearly = {}, other = {} }
  for position, item in ipairs(items) do
    for _, range in ipairs(item.days) do
      local length = lists[range.kind] and range.last - range.first
      if length and length >= 0 and length < LISTED_DAYS_MAX then
        for day = range.first, range.last do
          add(lists[range.kind], day, position)
        end
      else
        add(lists, "other", position)
      end
    end
  end
  local has_yearly = next(lists.yearly) ~= nil
  return function(day)
    local positions = lists.other
    local dated, yearly =
      lists.dated[day], has_yearly and lists.yearly[date_ranges.in_leap_year(day)]
    if dated or yearly then
      positions = {}
      for _, list in ipairs { lists.other, dated or {}, yearly or {} } do
        tables.append(positions, list)
      end
      table.sort(positions)
    end
    local found = {}
    for index, position in ipairs(positions) do
      if position ~= positions[index - 1] and days.match(items[position].days, day) then
        found[#found + 1] = items[position]
      end
    end
    return found
  end
end

return day_index
