-- The site's time zone: converts between Unix time and local ("wall") time.
local civil = require("marquee.util.civil")
local core = require("marquee.core.zone")
local text = require("marquee.util.text")

local DAY, offset = civil.DAY, core.offset

local zone = {}

---@return string
local function folder()
  local chosen = os.getenv("TZDIR")
  return chosen and chosen ~= "" and chosen or "/usr/share/zoneinfo"
end

---@param name string
---@param amount integer|"a"
---@return string
local function read_file(name, amount)
  local file <close> = io.open(folder() .. "/" .. name, "rb")
  return file and file:read(amount) or ""
end

---The zones under right/ count leap seconds, which the computer's clock does not.
---@param name string
---@return boolean
function zone.exists(name)
  return name:find("^%a[%w_+/-]*$") ~= nil
    and not name:find("^right/")
    and read_file(core.installed_name(name), 4) == "TZif"
end

---@param name string
---@return string? zone the one with the most similar name or city
local function nearest(name)
  local names, cities, by_city = { "UTC" }, {}, {}
  for known in read_file("zone.tab", "a"):gmatch("\n%u%u\t%S+\t(%S+)") do
    local city = known:match("[^/]*$")
    names[#names + 1], cities[#cities + 1], by_city[city] = known, city, known
  end
  local city = name:sub(-64):match("[^/]*$")
  return by_city[city] or text.nearest(name, names) or by_city[text.nearest(city, cities)]
end

---Checks a zone's name, because the C library silently treats an unknown name as UTC.
---@type marquee.Reader
function zone.read_name(name)
  if type(name) ~= "string" then
    return nil, ('expected a name such as "Europe/Berlin", got %s'):format(text.quote(name))
  elseif zone.exists(name) then
    return name
  end
  local suggestion = nearest(name)
  local advice = 'give a name such as "Europe/Berlin"; `timedatectl list-timezones` lists them'
  if suggestion and zone.exists(suggestion) then
    advice = ("did you mean %s?"):format(text.quote(suggestion))
  elseif not zone.exists("UTC") then
    advice = ("is the tzdata package installed in %s?"):format(folder())
  end
  return nil, ("unknown time zone %s; %s"):format(text.quote(name), advice)
end

---@param unix number
---@return integer wall
function zone.wall(unix)
  local second = math.floor(unix)
  return second + offset(second)
end

---@param unix number
---@return integer day
function zone.day(unix)
  return zone.wall(unix) // DAY
end

---The offset from UTC, if the clocks do not change on or around that day.
---@param day integer
---@return integer?
function zone.constant_offset(day)
  local before = offset((day - 1) * DAY)
  return before == offset((day + 2) * DAY) and before or nil
end

---@param before integer Unix seconds
---@param after integer a later time that has a different offset from UTC
---@return integer # the first second of the new offset
function zone.find_change(before, after)
  local old = offset(before)
  while after - before > 1 do
    local middle = (before + after) // 2
    if offset(middle) == old then
      before = middle
    else
      after = middle
    end
  end
  return after
end

---Converts local time to Unix time. A repeated time gives its first occurrence. A skipped time
---gives the first moment after the gap.
---@param wall integer
---@return integer unix
---@return integer shift the length of the gap, or minus the length of the repeat, or else 0
function zone.unix(wall)
  local before, after = offset(wall - DAY), offset(wall + DAY)
  if before == after then
    return wall - before, 0
  end
  local fits_before, fits_after = offset(wall - before) == before, offset(wall - after) == after
  if fits_before then
    return wall - before, fits_after and after - before or 0
  elseif fits_after then
    return wall - after, 0
  end
  return zone.find_change(wall - after, wall - before), after - before
end

---If the clocks skip `wall`, returns a message that says which time is used instead.
---@param wall integer
---@return string?
function zone.describe_skip(wall)
  local unix, shift = zone.unix(wall)
  if shift > 0 then
    return ("%s does not exist on %s, when the clocks go forward; %s is used instead"):format(
      civil.format_clock(wall),
      civil.format_day(wall // DAY),
      civil.format_clock(zone.wall(unix))
    )
  end
end

return zone
