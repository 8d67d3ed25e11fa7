-- The moments at which a schedule fires.
local civil = require("marquee.util.civil")
local days = require("marquee.calendar.days")
local firing_rule = require("marquee.calendar.firing_rule")
local limits = require("marquee.calendar.limits")
local place = require("marquee.calendar.place")
local rules = require("marquee.calendar.rules")
local sorted = require("marquee.calendar.sorted")
local sources = require("marquee.calendar.sources")
local sun = require("marquee.calendar.sun")
local text = require("marquee.util.text")
local window = require("marquee.calendar.window")
local zone = require("marquee.calendar.zone")

local DAY = civil.DAY
local HORIZON_DAYS = 8 * 366 -- the longest wait for a 29 February
local MARGIN_DAYS = 2 -- a firing such as "sunset+12h" can be this far from its own day

---@class marquee.Timetable
---@field frequent boolean it fires every few minutes
---@field during { name: string, windows: marquee.Windows }[] it fires only while one is open
---@field private entries marquee.Entry[]
---@field private rules marquee.TimetableRule[]
---@field private rules_on fun(day: integer): marquee.TimetableRule[]
---@field private sources marquee.EventSource[]
---@field private uses_sun boolean?
---@field limits marquee.Limits
---@field private first_day number
---@field private last_day number
---@field private last_dated_day integer
---@field private firings fun(day: integer): integer[] in order
local Timetable = {}
Timetable.__index = Timetable

local timetable = {}

---@param rule marquee.TimetableRule
---@param day integer
---@param found table<integer, true>
local function add_firings(rule, day, found)
  local offset = zone.constant_offset(day)
  for _, seconds in ipairs(rule.clocks) do
    local unix, shift = day * DAY + seconds - (offset or 0), 0
    if not offset then
      unix, shift = zone.unix(unix)
    end
    -- An hourly rule drops the firings of a skipped hour: the next hour has the same ones.
    if not (rule.hourly and shift > 0 and shift % 3600 == 0) then
      found[unix] = true
    end
    if rule.interval and shift < 0 then
      found[unix - shift] = true
    end
  end
  for _, time in ipairs(place.latitude and rule.suns or {}) do
    local unix, happens = sun.event(time.sun, day)
    found[unix + time.seconds] = happens or found[unix + time.seconds]
  end
  firing_rule.add_intervals(rule, day, found)
end

---@private
---@param day integer
---@return boolean
function Timetable:allows(day)
  return self.limits:includes(day) and not self.limits:exception(day)
end

---Keeps the firings at which any of the hours of `during` are open.
---@private
---@param list integer[] in order
---@return integer[]
function Timetable:while_open(list)
  local is_open, kept = {}, {}
  for _, hours in ipairs(self.during) do
    for _, span in ipairs(hours.windows:between(list[1], list[#list] + 1)) do
      local before = sorted.count_up_to(list, span.from - 1)
      for index = before + 1, sorted.count_up_to(list, span.to - 1) do
        is_open[index] = true
      end
    end
  end
  for index, unix in ipairs(list) do
    kept[#kept + 1] = is_open[index] and unix or nil
  end
  return kept
end

---Whether the hours of `during` are closed all through the times that a day's firings can have.
---@private
---@param day integer
---@return boolean
function Timetable:is_closed_around(day)
  for _, hours in ipairs(self.during) do
    if hours.windows:between((day - MARGIN_DAYS) * DAY, (day + MARGIN_DAYS + 1) * DAY)[1] then
      return false
    end
  end
  return self.during[1] ~= nil
end

---@private
---@param day integer
---@return integer[]
function Timetable:find_firings(day)
  local found, list, today, events = {}, {}, self.rules_on(day), sources.on(self.sources, day)
  if not ((today[1] or events[1]) and self:allows(day)) or self:is_closed_around(day) then
    return list
  end
  for _, rule in ipairs(today) do
    add_firings(rule, day, found)
  end
  for _, event in ipairs(events) do
    found[event.from] = event.starts or found[event.from] or nil
  end
  local earliest, latest = self.limits:moments()
  local breaks = self.limits:breaks(day)
  for unix in pairs(found) do
    local allowed = unix >= earliest and unix <= latest
    for _, span in ipairs(breaks) do
      allowed = allowed and (unix < span.from or unix >= span.to)
    end
    list[#list + 1] = allowed and unix or nil
  end
  table.sort(list)
  return self.during[1] and list[1] and self:while_open(list) or list
end

---Finds the first and the last day that can have a firing, so that searches stay short.
---@private
function Timetable:find_bounds()
  local first, last, last_dated = days.bounds(self.rules)
  if self.sources[1] then
    first, last = 0, math.huge
  end
  self.first_day = math.max(self.limits.first_day, first, 0)
  self.last_day = math.min(self.limits.last_day, last)
  self.last_dated_day = math.max(last_dated, self.first_day)
end

---@param options { at: any, from: any, to: any, except: any, during: table[]? }
---@return marquee.Timetable?
---@return string? problem
function timetable.parse(options)
  local self = setmetatable({ during = options.during or {}, frequent = false }, Timetable)
  local problem
  self.limits, problem = limits.parse(options)
  if problem then
    return nil, problem
  end
  local read = days.counted_from(self.limits.counted_from, firing_rule.read_entry)
  local entries, found = sources.parse_list(options.at, read)
  if not entries then
    return nil, "at: " .. found
  elseif not (entries[1] or found[1]) then
    return nil, 'at: give at least one time, such as "daily 07:30"'
  end
  self.entries, self.rules, self.sources = entries, rules.flatten(entries), found
  self.rules_on = rules.index(self.rules)
  for _, rule in ipairs(self.rules) do
    self.frequent = self.frequent or rule.frequent == true
    self.uses_sun = self.uses_sun or rule.suns and rule.suns[1] ~= nil or window.uses_sun { rule }
  end
  self:find_bounds()
  self.firings = place.per_day(function(day)
    return self:find_firings(day)
  end)
  return self
end

---Searches day by day for the firing nearest to `unix`. With `step` 1 it finds the first one after
---`unix`; with -1, the last one at or before it.
---@private
---@param unix number
---@param day number
---@param final number
---@param step 1|-1
---@return integer?
function Timetable:search(unix, day, final, step)
  local best
  while (final - day) * step >= 0 do
    local list = self.firings(day)
    local found = list[sorted.count_up_to(list, unix) + (step > 0 and 1 or 0)]
    if found and not best then
      final = (final - day) * step > MARGIN_DAYS and day + MARGIN_DAYS * step or final
    end
    if found and not (best and (found - best) * step > 0) then
      best = found
    end
    day = day + step
  end
  return best
end

---The first firing after a moment. One beyond the horizon is left out; see `sources.horizon`.
---@param after number
---@return integer?
function Timetable:next(after)
  local day = zone.day(after)
  local final = math.min(self.last_day, math.max(day, self.last_dated_day) + HORIZON_DAYS)
  local found = self:search(after, math.max(day - MARGIN_DAYS, self.first_day), final, 1)
  local horizon = self.limits:horizon()
  for _, hours in ipairs(self.during) do
    horizon = math.min(horizon, hours.windows:horizon())
  end
  return found and (found <= horizon or after > horizon) and found or nil
end

---The last firing from `earliest` to `latest`.
---@param earliest number
---@param latest number
---@return integer?
function Timetable:last(earliest, latest)
  local final = math.max(zone.day(math.max(earliest, 0)) - MARGIN_DAYS, self.first_day)
  local found =
    self:search(latest, math.min(zone.day(latest) + MARGIN_DAYS, self.last_day), final, -1)
  return found and found >= earliest and found or nil
end

---The entries of `at`, as one line of text.
---@return string
function Timetable:describe()
  local texts = {}
  for index, entry in ipairs(self.entries) do
    texts[index] = entry.text
  end
  for _, source in ipairs(self.sources) do
    texts[#texts + 1] = source.name
  end
  return table.concat(texts, "; ")
end

---The reason why it cannot work, if there is one.
---@return string?
function Timetable:problem()
  return self.uses_sun and not place.latitude and place.NO_POSITION or nil
end

---@param rule marquee.TimetableRule
---@param day integer
---@return string?
local function find_warning(rule, day)
  for _, time in ipairs(place.latitude and rule.suns or {}) do
    if not select(2, sun.event(time.sun, day)) then
      local warning = "it does not run on days without a %s, the first of which is %s"
      return warning:format(time.sun, civil.format_day(day))
    end
  end
  for _, seconds in ipairs((rule.interval or zone.constant_offset(day)) and {} or rule.clocks) do
    local skip = zone.describe_skip(day * DAY + seconds)
    if skip then
      return skip
    end
  end
end

---Warnings about text that may not mean what was intended.
---@return string[]
function Timetable:text_warnings()
  local warnings = {}
  rules.add_warnings(warnings, self.entries)
  self.limits:add_warnings(warnings)
  return warnings
end

---The first warning for each entry of `at`, in the year from `now`.
---@param now number
---@return string[]
function Timetable:warnings(now)
  local warnings, first = self:text_warnings(), {}
  local today = zone.day(now)
  for day = math.max(today, self.first_day), math.min(today + 366, self.last_day) do
    for _, rule in ipairs(self.rules_on(day)) do
      local warning = not first[rule] and find_warning(rule, day)
      first[rule] = first[rule] or warning and self:allows(day) and warning
    end
  end
  for _, rule in ipairs(self.rules) do
    if first[rule] then
      warnings[#warnings + 1] = ("%s: %s"):format(text.quote(rule.text), first[rule])
    end
  end
  return warnings
end

---Whether it takes times from a source of events, which may have more later.
---@return boolean
function Timetable:has_sources()
  return self.sources[1] ~= nil
end

---Each rule of the script in plain words.
---@param most? integer
---@return marquee.Explanation[]
function Timetable:explain(most)
  return rules.explain(most, function(add)
    for _, entry in ipairs(self.entries) do
      add(entry.text, rules.meaning(entry, firing_rule.say))
    end
    for _, source in ipairs(self.sources) do
      add(source.name, "at the start of each event in the calendar " .. text.quote(source.name))
    end
    local names = {}
    for index, hours in ipairs(self.during) do
      names[index] = text.quote(hours.name)
    end
    if names[1] then
      add("during", ("only while the hours %s are open"):format(table.concat(names, " or ")))
    end
    self.limits:explain(add, "no run")
  end)
end

return timetable
