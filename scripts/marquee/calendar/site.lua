-- The site's clock: its zone and position, its times as text, and listeners for changes to these.
local Listeners = require("marquee.runtime.listeners")
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core = require("marquee.core.zone")
local duration = require("marquee.util.duration")
local events = require("marquee.runtime.events")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local place = require("marquee.calendar.place")
local process = require("marquee.core.process")
local scanner = require("marquee.calendar.scanner")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local times = require("marquee.calendar.times")
local words = require("marquee.calendar.words")
local zone = require("marquee.calendar.zone")

local LOGGED_STEP_MIN_S = 1

local site = {}

local timezone ---@type string?
local listeners = Listeners.new()
local changed = concurrent.signal()

---Unix time minus monotonic time, which changes only when the clock is stepped. The key is whether
---the clock is virtual.
---@type table<boolean, number>
local offsets = {}

local function record_offset()
  offsets[clock.is_virtual()] = clock.now() - clock.monotonic()
end

local notify_listeners = task.deferring(function()
  listeners:call()
  changed:notify()
end)

---@param seconds number
local function report_step(seconds)
  local message = ("the clock was set %s by %s, from %s to %s"):format(
    seconds > 0 and "forward" or "back",
    duration.format(math.abs(seconds)),
    site.format_time(clock.now() - seconds + 0.001),
    site.format_time(clock.now())
  )
  events.log("warn", { event = "clock_step", seconds = seconds, message = message })
end

record_offset()
clock.on_step(task.deferring(function()
  local before = offsets[clock.is_virtual()]
  record_offset()
  local seconds = before and math.floor((offsets[clock.is_virtual()] - before) * 1000 + 0.5) / 1000
  if seconds and math.abs(seconds) >= LOGGED_STEP_MIN_S then
    report_step(seconds)
  end
  notify_listeners()
end))

---Calls `fn`, which must not wait, when the clock is stepped or the zone or position changes.
---@param fn fun()
---@return fun() unsubscribe
function site.on_change(fn)
  if not offsets[clock.is_virtual()] then
    record_offset()
  end
  return listeners:add(fn)
end

---Waits until the computer's clock reaches a Unix time.
---@param unix number
---@return boolean reached false if a change of clock, zone or position came first
function site.sleep_until(unix)
  repeat
    if changed:wait(math.max(unix - clock.now(), 0)) then
      return false
    end
  until clock.now() >= unix
  return true
end

---@param most integer
---@param sides string
---@return marquee.Reader
local function degrees(most, sides)
  return function(value)
    if type(value) == "number" and math.abs(value) <= most then
      return value
    end
    local problem = "expected degrees from -%d to %d (%s), got %s"
    return nil, problem:format(most, most, sides, text.quote(value))
  end
end

local OPTIONS = {
  timezone = zone.read_name,
  latitude = degrees(90, "south is negative"),
  longitude = degrees(180, "west is negative"),
}

---Implements `mq.site`. Options that are not given keep their values.
---@param given any
function site.configure(given)
  local options = option_parser.check("mq.site", given, OPTIONS)
  if (options.latitude == nil) ~= (options.longitude == nil) then
    usage_error.raise("mq.site: give both latitude and longitude, or neither")
  end
  if options.timezone then
    timezone = options.timezone
    core.set(timezone)
  end
  place.latitude = options.latitude or place.latitude
  place.longitude = options.longitude or place.longitude
  place.is_configured = true
  site.dates_changed()
end

---Makes all hours and schedules plan anew. Call it when a source of events or a stored special day
---has changed.
function site.dates_changed()
  place.version = place.version + 1
  notify_listeners()
end

---The name of the site's zone, or of the host's zone if the site has none.
---@return string
function site.timezone()
  local name = timezone or os.getenv("TZ") or process.real_path("/etc/localtime") or ""
  name = name:match("zoneinfo/(.+)") or name:match("^:?([^:/].*)")
  return name or os.date("%Z", math.floor(clock.now())) --[[@as string]]
end

---Reads "2027-03-26 08:00" or a bare date in the site's zone, or ISO 8601.
---@param value any
---@return number? unix
---@return string? problem
function site.parse_time(value)
  return scanner.parse(value, function(scan)
    local moment = times.read_moment(scan)
    if not moment.date.year then
      scan:fail("the year is missing")
    end
    return times.resolve(moment)
  end)
end

---"Fri 2027-03-26 08:00", with seconds only if there are any.
---@param unix number
---@return string
function site.format_time(unix)
  local wall = zone.wall(unix)
  local day = wall // civil.DAY
  local weekday = words.weekday(civil.weekday(day)):sub(1, 3)
  return ("%s %s %s"):format(weekday, civil.format_day(day), civil.format_clock(wall))
end

return site
