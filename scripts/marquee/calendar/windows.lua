-- Opening windows: whether it is open at a given moment, since and until when, and why.
local clock = require("marquee.core.clock")
local day_index = require("marquee.calendar.day_index")
local days = require("marquee.calendar.days")
local limits = require("marquee.calendar.limits")
local place = require("marquee.calendar.place")
local rules = require("marquee.calendar.rules")
local scanner = require("marquee.calendar.scanner")
local sources = require("marquee.calendar.sources")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local timeline = require("marquee.calendar.timeline")
local window = require("marquee.calendar.window")
local words = require("marquee.calendar.words")
local zone = require("marquee.calendar.zone")

---Hours that replace those of the script on one day.
---@class marquee.SpecialDay
---@field entries marquee.Entry[]
---@field rules marquee.WindowRule[]
---@field rules_on fun(day: integer): marquee.WindowRule[]
---@field label string the reason that is shown, such as "special day dec 31"

---@class marquee.Windows
---@field timeline marquee.Timeline
---@field stored? fun(day: integer): marquee.SpecialDay? it beats every date of the script
---@field private entries marquee.Entry[] of `when`
---@field private rules_on fun(day: integer): marquee.WindowRule[], marquee.DayRule?
---@field private sources marquee.EventSource[] of `when`
---@field private special table[] special days, each with its `days`, `text` and `rules`
---@field private special_on fun(day: integer): table[]
---@field private extent marquee.Extent of the script's own days
---@field private uses_sun boolean
---@field private limits marquee.Limits
local Windows = {}
Windows.__index = Windows

local windows = {}

local ENDLESS = { first = -math.huge, last = math.huge }

---Parses the hours of a special day: "closed", a window, or a list of windows.
---@param given any
---@param label string
---@param first_day? integer for "every other"
---@return marquee.SpecialDay?
---@return string? problem
function windows.parse_special_day(given, label, first_day)
  local entries, problem =
    scanner.parse_list(given, days.counted_from(first_day, window.read_entry))
  if not entries then
    return nil, problem
  end
  local all = rules.flatten(entries)
  return { entries = entries, rules = all, rules_on = rules.index(all), label = label }
end

---@param given any
---@param first_day? integer
---@return table[]?
---@return string? problem
local function parse_special(given, first_day)
  if type(given) ~= "table" or given[1] ~= nil then
    return nil, 'expected a table such as { ["2027-12-24"] = "10:00-14:00" }'
  end
  local special = {}
  for index, key in ipairs(text.sorted_keys(given)) do
    local set, problem = scanner.parse(key, days.counted_from(first_day, days.read_item))
    if not set then
      return nil, problem
    end
    local entry
    entry, problem =
      windows.parse_special_day(given[key] or "closed", "special day " .. key, first_day)
    if not entry then
      return nil, ("%s: %s"):format(key, problem)
    end
    special[index], entry.days, entry.text, entry.warnings = entry, set.days, key, set.warnings
  end
  return special
end

---What decides a day. Between `except` and `special` the more specific wins; in a tie, `except`.
---@private
---@param day integer
---@return marquee.WindowRule[] rules those that apply on that day
---@return "when"|"special"|"except"|"dates"|"stored" origin
---@return string closed why it is closed outside them
function Windows:rules_for(day)
  local stored = self.stored and self.stored(day)
  if stored then
    return stored.rules_on(day), "stored", stored.label
  elseif not self.limits:includes(day) then
    return {}, "dates", "outside the dates from and to"
  end
  local exception, exception_rank = self.limits:exception(day)
  local special, special_rank = days.most_specific(self.special_on(day), day)
  if special and not (exception and exception_rank <= special_rank) then
    return special.rules_on(day), "special", special.label
  elseif exception then
    return {}, "except", "closed on " .. exception
  end
  local open, off = self.rules_on(day)
  return open, "when", off and not open[1] and off.text or "outside the opening hours"
end

---Adds what is left of a window after the breaks, from number `index` on, are cut out of it.
---@param plan marquee.DayPlan
---@param from number
---@param to number
---@param rule string
---@param index integer
local function add_span(plan, from, to, rule, index)
  local cut = plan.breaks and plan.breaks[index]
  if from < to and cut then
    add_span(plan, from, math.min(to, cut.from), rule, index + 1)
    add_span(plan, math.max(from, cut.to), to, rule, index + 1)
  elseif from < to then
    plan[#plan + 1] = { from = from, to = to, rule = rule }
  end
end

---@private
---@param day integer
---@return marquee.DayPlan
function Windows:make_plan(day)
  local open, origin, closed = self:rules_for(day)
  local plan, earliest, latest = { origin = origin, closed = closed }, -math.huge, math.huge
  if origin ~= "stored" then
    plan.breaks, earliest, latest = self.limits:breaks(day), self.limits:moments()
  end
  for _, rule in ipairs(open) do
    local name = origin == "when" and rule.text or closed .. ": " .. rule.text
    for _, each in ipairs(rule) do
      local from, to = window.resolve(each, day)
      if from and to then
        add_span(plan, math.max(from, earliest), math.min(to, latest), name, 1)
      end
    end
  end
  if origin == "when" and self.sources[1] then
    for _, part in ipairs(sources.on(self.sources, day)) do
      add_span(plan, math.max(part.from, earliest), math.min(part.to, latest), part.rule, 1)
    end
  end
  return plan
end

---@private
---@param day integer
---@return boolean? # true if it is open all day, false if it has no window; otherwise nil
function Windows:whole_day(day)
  if self.sources[1] or not self.limits:are_whole_days() then
    return nil
  end
  local open = self:rules_for(day)
  for _, rule in ipairs(open) do
    if rule[1] and window.is_whole_day(rule[1]) then
      return true
    end
  end
  if not open[1] then
    return false
  end
end

---The plan that a day would have with other stored days.
---@param stored? fun(day: integer): marquee.SpecialDay?
---@param day integer
---@return marquee.DayPlan
function Windows:plan_with(stored, day)
  return Windows.make_plan(setmetatable({ stored = stored or false }, { __index = self }), day)
end

---@param all marquee.WindowRule[]
---@return boolean
local function are_weekly(all)
  for _, rule in ipairs(all) do
    for _, range in ipairs(rule.days) do
      if range.kind ~= "weekly" then
        return false
      end
    end
  end
  return not window.uses_sun(all)
end

---@private
---@param all marquee.WindowRule[] those of `when`
---@return marquee.Extent
function Windows:find_extent(all)
  local first, last = days.bounds(tables.append(tables.copy(all), self.special))
  if self.sources[1] then
    first, last = ENDLESS.first, ENDLESS.last
  end
  local exceptions, last_dated = self.limits:plain_exceptions(), nil
  if exceptions and not self.sources[1] and are_weekly(all) then
    last_dated = select(2, days.bounds(tables.append(tables.copy(exceptions), self.special)))
  end
  return {
    last_dated = last_dated,
    first = math.max(first, self.limits.first_day),
    last = math.min(last, self.limits.last_day),
  }
end

---@param options { when: any, except: any, special: any, from: any, to: any }
---@return marquee.Windows?
---@return string? problem
function windows.parse(options)
  local self = setmetatable({ states = {}, reasons = {} }, Windows)
  local problem
  self.limits, problem = limits.parse(options)
  if problem then
    return nil, problem
  end
  local first_day = self.limits.counted_from
  local entries, found =
    sources.parse_list(options.when, days.counted_from(first_day, window.read_entry))
  if not entries then
    return nil, "when: " .. found
  end
  local all = rules.flatten(entries)
  self.entries, self.rules_on, self.sources = entries, rules.index(all), found
  self.special, problem = parse_special(options.special == nil and {} or options.special, first_day)
  if problem then
    return nil, "special: " .. problem
  elseif #all == 0 and #self.special == 0 and #self.sources == 0 then
    return nil, 'when: give at least one window, such as "mon-fri 08:00-18:00"'
  end
  self.special_on, self.uses_sun = day_index.new(self.special), window.uses_sun(all)
  for _, special in ipairs(self.special) do
    self.uses_sun = self.uses_sun or window.uses_sun(special.rules)
  end
  self.extent = self:find_extent(all)
  self.timeline = timeline.new(function(day)
    return self:make_plan(day)
  end, function()
    return self.stored and ENDLESS or self.extent
  end, function(day)
    return self:whole_day(day)
  end)
  return self
end

---See `Timeline:between`.
---@param from number
---@param to number
---@return marquee.Span[]
function Windows:between(from, to)
  return self.timeline:between(from, to)
end

---See `sources.horizon`.
---@return number
function Windows:horizon()
  return math.min(sources.horizon(self.sources), self.limits:horizon())
end

---As `Timeline:at`, but a transition beyond the horizon is left out.
---@param unix number
---@return boolean open
---@return number? since
---@return number? until_
---@return string rule
function Windows:at(unix)
  local open, since, till, rule = self.timeline:at(unix)
  local horizon = self:horizon()
  return open, since, till and (till <= horizon or unix > horizon) and till or nil, rule
end

---The reason why the windows cannot work, if there is one. Call this only after the script could
---have called `mq.site`.
---@return string?
function Windows:problem()
  return self.uses_sun and not place.latitude and place.NO_POSITION or nil
end

---Warnings about text that may not mean what was intended.
---@return string[]
function Windows:text_warnings()
  local warnings = {}
  rules.add_warnings(warnings, self.entries)
  rules.add_warnings(warnings, self.special)
  for _, special in ipairs(self.special) do
    rules.add_warnings(warnings, special.entries)
  end
  self.limits:add_warnings(warnings)
  return warnings
end

---Warnings about the text, and about the coming year.
---@return string[]
function Windows:warnings()
  local now, reported = clock.now(), {}
  local warnings = tables.append({ self:problem() }, self:text_warnings())
  local today = zone.day(now)
  for day = math.max(today, self.extent.first), math.min(today + 366, self.extent.last) do
    for _, rule in ipairs((self:rules_for(day))) do
      for _, each in ipairs(rule) do
        local warning = window.warning(each, day)
        if warning and not reported[warning] then
          table.insert(warnings, ("%s: %s"):format(text.quote(rule.text), warning))
          reported[warning] = true
        end
      end
    end
  end
  local open, _, till = self:at(now)
  if not (open or till or self:problem() or self.sources[1]) then
    warnings[#warnings + 1] = "it never opens: no window lies ahead"
  end
  return warnings
end

---Each rule of the script in plain words.
---@param most? integer
---@return marquee.Explanation[]
function Windows:explain(most)
  return rules.explain(most, function(add)
    for _, entry in ipairs(self.entries) do
      add(entry.text, rules.meaning(entry, window.say))
    end
    for _, source in ipairs(self.sources) do
      add(source.name, ("during the events in the calendar %q: open"):format(source.name))
    end
    for _, special in ipairs(self.special) do
      local parts = {}
      for index, entry in ipairs(special.entries) do
        parts[index] = rules.meaning(entry, window.say, true)
      end
      local hours = parts[1] and table.concat(parts, "; ") or "closed"
      add(
        special.text,
        ("%s, in place of the usual hours: %s"):format(words.days(special.days), hours)
      )
    end
    self.limits:explain(add, "closed")
  end)
end

return windows
