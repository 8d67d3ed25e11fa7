-- Where the site is, and a cache for what depends on that.
local place = {
  ---@type number?
  latitude = nil,
  ---@type number?
  longitude = nil,
  ---Goes up whenever the zone or the position changes.
  version = 0,
  NO_POSITION = "sunrise and sunset need the site's position: "
    .. "add mq.site { latitude = ..., longitude = ... } at the top of the script",
}

local DAYS_CACHED = 16

---Remembers the latest few results of `compute`, for as long as the site stays where it is.
---@generic T
---@param compute fun(day: integer): T
---@return fun(day: integer): T
function place.per_day(compute)
  local cache, count, version = {}, 0, place.version
  return function(day)
    if version ~= place.version or count >= DAYS_CACHED and not cache[day] then
      cache, count, version = {}, 0, place.version
    end
    if not cache[day] then
      cache[day], count = compute(day), count + 1
    end
    return cache[day]
  end
end

return place
