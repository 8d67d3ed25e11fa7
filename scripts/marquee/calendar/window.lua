-- One line of opening hours, such as "mon-fri 09:00-12:00, 14:00-sunset".
local am_pm = require("marquee.calendar.am_pm")
local civil = require("marquee.util.civil")
local days = require("marquee.calendar.days")
local place = require("marquee.calendar.place")
local rules = require("marquee.calendar.rules")
local sun = require("marquee.calendar.sun")
local tables = require("marquee.util.tables")
local times = require("marquee.calendar.times")
local words = require("marquee.calendar.words")
local zone = require("marquee.calendar.zone")

local DAY, HOUR = civil.DAY, 3600

---@class marquee.Window
---@field opens marquee.TimeOfDay
---@field closes marquee.TimeOfDay
---@field overnight boolean it closes on the next day

---@class marquee.WindowRule: marquee.DayRule
---@field [integer] marquee.Window

local window = {}

---Whether the window closes on the next day. This depends only on its text, not on the date: when
---the sun sets at 23:10, "sunset-23:00" must be empty rather than last until the next evening.
---@param opens marquee.TimeOfDay
---@param closes marquee.TimeOfDay
---@return boolean
local function is_overnight(opens, closes)
  if opens.sun == closes.sun then
    return closes.seconds < opens.seconds
  elseif opens.sun and closes.sun then
    return opens.sun == "sunset"
  elseif opens.sun then
    return closes.seconds < (opens.sun == "sunset" and 12 or 4) * HOUR
  end
  return closes.sun == "sunrise" and opens.seconds >= 12 * HOUR
end

---Reads "10:00-17:00" or "all day", and adds its two times to `edges`.
---@param scan marquee.Scanner
---@param edges marquee.TimeOfDay[]
local function read_edges(scan, edges)
  local opens, closes
  if scan:word("all day", "24 hours", "24h") or scan:take("24/7%f[%D]") then
    opens, closes = { seconds = 0, form = "plain" }, { seconds = DAY, form = "plain" }
  elseif scan:rest() == "" then
    scan:expected("a window such as 08:00-18:00")
  else
    opens = times.read(scan)
    if not scan:range_separator() then
      scan:expected("a dash and the closing time, as in 08:00-18:00")
    end
    closes = times.read(scan, true)
  end
  opens.edge, closes.edge = "opens", "closes"
  tables.append(edges, { opens, closes })
end

---@param scan marquee.Scanner
---@param opens marquee.TimeOfDay as `am_pm.settle` left it
---@param closes marquee.TimeOfDay
---@return marquee.Window
local function make_window(scan, opens, closes)
  if opens.sun == closes.sun and opens.seconds == closes.seconds then
    scan:fail("it opens and closes at the same time; for the whole day write 00:00-24:00")
  end
  return {
    opens = { sun = opens.sun, seconds = opens.seconds },
    closes = { sun = closes.sun, seconds = closes.seconds },
    overnight = is_overnight(opens, closes),
  }
end

---Reads one or more windows into the list part of the rule.
---@param scan marquee.Scanner
---@param rule table
function window.read_list(scan, rule)
  local edges = {}
  repeat
    read_edges(scan, edges)
  until not rules.more_times(scan)
  am_pm.settle(scan, edges, rule.days ~= days.ALL)
  for index = 1, #edges // 2 do
    rule[index] = make_window(scan, edges[2 * index - 1], edges[2 * index])
  end
end

---@param scan marquee.Scanner
---@param rule marquee.WindowRule
local function read_windows(scan, rule)
  if scan:rest():find("^every %d* ?%a") then
    scan:fail("hours take windows, not an interval: that is for the at of mq.schedule")
  end
  scan:word("open")
  window.read_list(scan, rule)
end

---@param scan marquee.Scanner
---@return marquee.Entry # of `marquee.WindowRule`
function window.read_entry(scan)
  return rules.read_entry(scan, read_windows)
end

---@param rule marquee.WindowRule
---@return string
function window.say(rule)
  local names = {}
  for index, each in ipairs(rule) do
    names[index] = words.window(each)
  end
  return rule.off and "closed" or "open " .. words.list(names)
end

---@param all marquee.WindowRule[]
---@return boolean
function window.uses_sun(all)
  for _, rule in ipairs(all) do
    for _, each in ipairs(rule) do
      if each.opens.sun or each.closes.sun then
        return true
      end
    end
  end
  return false
end

---@param time marquee.TimeOfDay
---@param day integer
---@return integer? unix nil for a sunrise or sunset while the site's position is unknown
local function resolve(time, day)
  if time.sun then
    return place.latitude and sun.event(time.sun, day) + time.seconds
  end
  return (zone.unix(day * DAY + time.seconds))
end

---@param self marquee.Window
---@param day integer
---@return integer? from
---@return integer? to not after `from` if the window is empty that day
function window.resolve(self, day)
  local to = resolve(self.closes, self.overnight and day + 1 or day)
  return to and resolve(self.opens, day), to
end

---@param self marquee.Window
---@return boolean
function window.is_whole_day(self)
  local opens, closes = self.opens, self.closes
  return opens.seconds == 0 and closes.seconds == DAY and not (opens.sun or closes.sun)
end

---A warning if the window uses a time, a sunrise or a sunset that does not exist on that day.
---@param self marquee.Window
---@param day integer
---@return string?
function window.warning(self, day)
  for _, edge in ipairs { self.opens, self.closes } do
    local edge_day = edge == self.closes and self.overnight and day + 1 or day
    if edge.sun and place.latitude and not select(2, sun.event(edge.sun, edge_day)) then
      return ("some days have no %s; the sun's noon or midnight is used then"):format(edge.sun)
    end
    -- Whole-day windows leave no gap even if the clocks skip midnight, so they need no warning.
    local skip = not (edge.sun or window.is_whole_day(self))
      and zone.describe_skip(edge_day * DAY + edge.seconds)
    if skip then
      return skip
    end
  end
end

return window
