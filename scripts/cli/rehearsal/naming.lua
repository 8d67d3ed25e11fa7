-- Names a set of devices in few words, by the venue's own groups.
local registry = require("marquee.device.registry")
local wording = require("marquee.cli.rehearsal.wording")

---The part of a rehearsal that names need.
---@class marquee.Venue
---@field displays marquee.SimDisplay[]
---@field groups { name: string, displays: string[] }[]

local naming = {}

---@param venue marquee.Venue|marquee.VenueStatus
---@param names table<string, true>? all by default
---@return "display"|"device" # "display" only if each of them is one
function naming.noun(venue, names)
  for _, display in ipairs(venue.displays) do
    if (not names or names[display.name]) and not registry.DISPLAY_KINDS[display.kind] then
      return "device"
    end
  end
  return "display"
end

---@param list string[]
---@return table<string, true>
local function to_set(list)
  local set = {}
  for _, name in ipairs(list) do
    set[name] = true
  end
  return set
end

---@generic T: { name: string }
---@param items T[]
---@return table<string, T>
function naming.by_name(items)
  local by_name = {}
  for _, item in ipairs(items) do
    by_name[item.name] = item
  end
  return by_name
end

---"3 displays", "13 devices"
---@param venue marquee.Venue
---@param list string[]
---@return string
function naming.count(venue, list)
  return wording.count(#list, naming.noun(venue, to_set(list)))
end

---@param venue marquee.Venue
---@param names table<string, true> those that a returned group covers are removed
---@return table? # the largest group that has only these devices; of equal ones, the last
local function take_group(venue, names)
  local best
  for _, group in ipairs(venue.groups) do
    local fits = #group.displays >= (best and #best.displays or 2)
    for _, name in ipairs(fits and group.displays or {}) do
      fits = fits and names[name]
    end
    best = fits and group or best
  end
  for _, name in ipairs(best and best.displays or {}) do
    names[name] = nil
  end
  return best
end

---"all 8 displays", "atrium (4 displays), lobby" or "all but lobby"
---@param venue marquee.Venue
---@param list string[]
---@return string
function naming.devices(venue, list)
  local names, others, parts, taken = to_set(list), {}, {}, {}
  for _, display in ipairs(#list > 1 and venue.displays or {}) do
    local counts = display.declared and display.id ~= "all"
    others[#others + 1] = counts and not names[display.name] and display.name or nil
  end
  if #list == 1 then
    return list[1]
  elseif #list > 2 and not others[1] then
    return "all " .. naming.count(venue, list)
  end
  repeat
    local group = take_group(venue, names)
    taken[group or false] = true
  until not group
  for _, group in ipairs(venue.groups) do
    parts[#parts + 1] = taken[group]
      and ("%s (%s)"):format(group.name, naming.count(venue, group.displays))
  end
  for _, display in ipairs(venue.displays) do
    parts[#parts + 1] = names[display.name] and display.name
  end
  return #parts > 4 and #others <= 2 and "all but " .. table.concat(others, " and ")
    or wording.short_list(parts)
end

return naming
