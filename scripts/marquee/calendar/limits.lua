-- The `from`, `to` and `except` that schedules and opening hours have in common.
local civil = require("marquee.util.civil")
local date_ranges = require("marquee.calendar.date_ranges")
local day_index = require("marquee.calendar.day_index")
local days = require("marquee.calendar.days")
local rules = require("marquee.calendar.rules")
local scanner = require("marquee.calendar.scanner")
local sources = require("marquee.calendar.sources")
local tables = require("marquee.util.tables")
local times = require("marquee.calendar.times")
local words = require("marquee.calendar.words")

---@class marquee.Limits
---@field first_day number earlier days are excluded
---@field last_day number
---@field counted_from integer? the day of `from`, if it has a year
---@field private from marquee.Moment?
---@field private to marquee.Moment?
---@field private season marquee.Days
---@field private except { days: marquee.Days, text: string }[]
---@field private except_on fun(day: integer): table[]
---@field private sources marquee.EventSource[] of `except`
---@field private written_dates string `from` and `to`
---@field private written any `except` as the script gave it
local Limits = {}
Limits.__index = Limits

local limits = {}

local NONE = {}

---@param moment marquee.Moment?
---@param direction -1|1
---@return number day
local function outermost_day(moment, direction)
  if not (moment and moment.date.year) then
    return direction * math.huge
  end
  -- If a time is given, `Limits:moments` sets the exact limit. Allow two more days here, because
  -- their windows and firings can extend across that limit.
  return date_ranges.number(moment.date) + (moment.seconds and 2 * direction or 0)
end

---@param options { from: any, to: any, except: any }
---@return marquee.Limits?
---@return string? problem
function limits.parse(options)
  local self = setmetatable({ season = days.ALL }, Limits)
  local problem
  for _, key in ipairs { "from", "to" } do
    if options[key] ~= nil then
      self[key], problem = scanner.parse(options[key], times.read_moment)
      if problem then
        return nil, key .. ": " .. problem
      end
    end
  end
  local first = self.from and self.from.date
  self.counted_from = first and first.year and date_ranges.number(first)
  local except, found =
    sources.parse_list(options.except, days.counted_from(self.counted_from, days.read_item))
  if not except then
    return nil, "except: " .. found
  end
  self.except, self.except_on, self.sources = except, day_index.new(except), found
  self.written = options.except
  self.written_dates = ("%s..%s"):format(options.from or "", options.to or "")
  local from, to = self.from, self.to
  self.first_day, self.last_day = outermost_day(from, -1), outermost_day(to, 1)
  local from_yearly, to_yearly = from and not from.date.year, to and not to.date.year
  if from_yearly and to_yearly then
    self.season = { date_ranges.between(from.date, to.date) }
  elseif from_yearly or to_yearly then
    return nil, "from and to: give the year, or for a yearly season give both without one"
  elseif from and to then
    local last = { date = to.date, seconds = to.seconds or 86399, offset = to.offset }
    if times.resolve(last) < times.resolve(from) then
      return nil, ("to: %q is before from, %q"):format(options.to, options.from)
    end
  end
  return self
end

---Whether the day lies within `from` and `to`.
---@param day integer
---@return boolean
function Limits:includes(day)
  return day >= self.first_day and day <= self.last_day and days.match(self.season, day) ~= nil
end

---The entries of `except`, if nothing else limits the days.
---@return { days: marquee.Days }[]?
function Limits:plain_exceptions()
  return not (self.from or self.to or self.sources[1]) and self.except or nil
end

---Whether they never leave out only a part of a day.
---@return boolean
function Limits:are_whole_days()
  local from, to = self.from, self.to
  return not (self.sources[1] or from and from.seconds or to and to.seconds)
end

---See `sources.horizon`.
---@return number
function Limits:horizon()
  return sources.horizon(self.sources)
end

---The moments of a `from` and a `to` that have a time of day.
---@return number earliest
---@return number latest
function Limits:moments()
  local from, to = self.from, self.to
  return from and from.seconds and times.resolve(from) or -math.huge,
    to and to.seconds and times.resolve(to) or math.huge
end

---The most specific entry of `except` that contains the day, if any.
---@param day integer
---@return string? text
---@return number? rank
function Limits:exception(day)
  local found, rank = days.most_specific(self.except_on(day), day)
  local written = found and found.text
  for _, part in ipairs(self.sources[1] and sources.on(self.sources, day) or NONE) do
    local length = math.floor((part.event.to - part.event.from) / civil.DAY + 0.5)
    local event_rank = (length - 1) * 2 -- as for a range of dates
    if part.event.all_day and not (rank and rank <= event_rank) then
      written, rank = part.rule, event_rank
    end
  end
  return written, rank
end

---The events of `except` that last for part of a day only, on and around that day.
---@param day integer
---@return marquee.Span[]
function Limits:breaks(day)
  if not self.sources[1] then
    return NONE
  end
  local breaks = {}
  for near = day - 1, day + 1 do
    for _, part in ipairs(sources.on(self.sources, near)) do
      if not part.event.all_day and part.from < part.to then
        breaks[#breaks + 1] = { from = part.from, to = part.to, rule = "closed for " .. part.rule }
      end
    end
  end
  return breaks
end

---`except` in a form that can be stored: as it was written, with names in place of sources.
---@return string|string[]|nil
function Limits:written_exceptions()
  if not self.sources[1] then
    return self.written
  end
  local list = {}
  for index, item in ipairs(tables.append(tables.copy(self.except), self.sources)) do
    list[index] = item.text or item.name
  end
  return list
end

---@param warnings string[]
function Limits:add_warnings(warnings)
  rules.add_warnings(warnings, self.except)
end

---@param moment marquee.Moment
---@return string
local function say_moment(moment)
  local clock = moment.seconds and " at " .. words.time { seconds = math.floor(moment.seconds) }
  local offset = moment.offset and (" (UTC%+g)"):format(moment.offset / 3600)
  return words.date(moment.date) .. (clock or "") .. (offset or "")
end

---Adds `from`, `to` and `except` in plain words.
---@param add fun(written: string, meaning: string)
---@param off string what an excepted day is: "closed" or "no run"
function Limits:explain(add, off)
  for _, item in ipairs(self.except) do
    add(item.text, ("%s: %s"):format(words.days(item.days), off))
  end
  for _, source in ipairs(self.sources) do
    add(source.name, ("during the events in the calendar %q: %s"):format(source.name, off))
  end
  local parts = { self.from and "from " .. say_moment(self.from) }
  parts[#parts + 1] = self.to and "up to and including " .. say_moment(self.to)
  if parts[1] then
    local yearly = self.season ~= days.ALL and ", each year" or ""
    add(self.written_dates, "only " .. table.concat(parts, " ") .. yearly)
  end
end

return limits
