-- The transitions of one set of hours. They are worked out once, in blocks of time, and then
-- shared by every display and request until the zone, the position or a source of dates changes.
local civil = require("marquee.util.civil")
local place = require("marquee.calendar.place")
local sorted = require("marquee.calendar.sorted")
local watchdog = require("marquee.core.watchdog")
local zone = require("marquee.calendar.zone")

local DAY = civil.DAY
local BLOCK_S = 32 * DAY
---How far to search for a transition: five years, which reaches the next 29 February.
local SEARCH_BLOCKS = 58
local BLOCKS_CACHED, DAYS_CACHED, PLANS_CACHED = 512, 128, 48
---A day's windows can begin on the day before it, and end three days after.
local DAYS_BEFORE, DAYS_AFTER = 3, 1

---@class marquee.Span
---@field from number Unix seconds
---@field to number the first moment that is no longer in it
---@field rule string

---The hours of one day.
---@class marquee.DayPlan
---@field [integer] marquee.Span the windows that belong to the day; they may overlap
---@field origin "when"|"special"|"except"|"dates"|"stored" what decides; "dates" is `from` and `to`
---@field closed string why it is closed outside the windows
---@field breaks? marquee.Span[] events of `except` that were cut out of the windows

---What is known of all the days of a set of hours. It keeps searches short.
---@class marquee.Extent
---@field first number no earlier day has a window
---@field last number nor any later day
---@field last_dated? number after this day, every week is the same

---@class marquee.Timeline
---@field plan fun(day: integer): marquee.DayPlan
---@field private whole_day fun(day: integer): boolean? open or closed, if that holds all day
---@field private extent fun(): marquee.Extent
---@field private block fun(number: integer): table its transitions, in order
---@field private periods fun(day: integer): table the moments at which the deciding rule changes
local Timeline = {}
Timeline.__index = Timeline

local timeline = {}

local NONE = {}

---The windows that overlap a period, clipped to that period, by day and then by rule.
---@private
---@param from number
---@param to number
---@return table[]
function Timeline:pieces(from, to)
  local pieces, extent = {}, self.extent()
  local first_day = math.max(zone.day(from) - DAYS_BEFORE, extent.first)
  for day = first_day, math.min(zone.day(to) + DAYS_AFTER, extent.last) do
    for _, span in ipairs(self.plan(day)) do
      local first, last = math.max(span.from, from), math.min(span.to, to)
      if first < last then
        pieces[#pieces + 1] = { from = first, to = last, rule = span.rule, order = #pieces }
      end
    end
  end
  return pieces
end

---The open spans in a period, clipped to that period. Windows that touch are merged into one span,
---which has the rule of the first.
---@param from number
---@param to number
---@return marquee.Span[]
function Timeline:between(from, to)
  local spans, pieces = {}, self:pieces(from, to)
  table.sort(pieces, function(a, b)
    return a.from < b.from or a.from == b.from and a.order < b.order
  end)
  for _, piece in ipairs(pieces) do
    local last = spans[#spans]
    if last and piece.from <= last.to then
      last.to = math.max(last.to, piece.to)
    else
      spans[#spans + 1] = { from = piece.from, to = piece.to, rule = piece.rule }
    end
  end
  return spans
end

---Whether it is open, or closed, on all the days of a period. This costs less than their windows.
---@private
---@param from number
---@param to number
---@return boolean
function Timeline:is_constant(from, to)
  local first = zone.day(from) - DAYS_BEFORE
  local is_open = self.whole_day(first)
  for day = first + 1, zone.day(to) + DAYS_AFTER do
    if is_open == nil or self.whole_day(day) ~= is_open then
      return false
    end
  end
  return true
end

---@private
---@param number integer
---@return table
function Timeline:make_block(number)
  local from, to, edges = number * BLOCK_S, (number + 1) * BLOCK_S, {}
  if self:is_constant(from - 1, to) then
    return edges
  end
  for _, span in ipairs(self:between(from - 1, to)) do
    edges[#edges + 1] = span.from >= from and span.from or nil
    edges[#edges + 1] = span.to < to and span.to or nil
  end
  return edges
end

---Whether every week is the same in a block, and in all later ones.
---@param extent marquee.Extent
---@param number integer
---@return boolean
local function is_weekly_from(extent, number)
  local margin = DAYS_BEFORE + DAYS_AFTER + 1
  return extent.last_dated ~= nil and number * BLOCK_S > (extent.last_dated + margin) * DAY
end

---The first transition after a block. The block remembers it, or that there is none.
---@private
---@param number integer
---@return number?
function Timeline:after(number)
  local block = self.block(number)
  if block.later == nil then
    local found, extent = nil, self.extent()
    local first = (extent.first - DAYS_BEFORE) * DAY / BLOCK_S - 1
    local last = (extent.last + DAYS_BEFORE + DAYS_AFTER) * DAY / BLOCK_S
    for other = number + 1, number + SEARCH_BLOCKS do
      local edges = other >= first and other <= last and self.block(other) or NONE
      found = edges[1]
      if found or is_weekly_from(extent, other) then
        break
      elseif other == number + SEARCH_BLOCKS and edges ~= NONE then
        watchdog.reset() -- a script may ask this of many hours in one loop
      end
    end
    block.later = found or false
  end
  return block.later or nil
end

---@private
---@param day integer
---@return table
function Timeline:make_periods(day)
  -- Two hours more, because a day can come back when the clocks are set back at midnight.
  local from, to = zone.unix(day * DAY), zone.unix((day + 1) * DAY) + 7200
  local periods = { pieces = self:pieces(from, to), found = {} }
  for _, span in ipairs(self.plan(day).breaks or {}) do
    table.insert(
      periods.pieces,
      { from = span.from, to = span.to, rule = span.rule, closed = true }
    )
  end
  for _, piece in ipairs(periods.pieces) do
    table.move({ piece.from, piece.to }, 1, 2, #periods + 1, periods)
  end
  table.sort(periods)
  return periods
end

---The window that is open at a moment, or else the reason why it is closed.
---@private
---@param unix number
---@return { rule: string, closed: boolean? }
function Timeline:deciding(unix)
  local day = zone.day(unix)
  local periods = self.periods(day)
  local index = sorted.count_up_to(periods, unix)
  if not periods.found[index] then
    for _, piece in ipairs(periods.pieces) do
      if piece.from <= unix and unix < piece.to then
        periods.found[index] = piece
        return piece
      end
    end
    periods.found[index] = { closed = true, rule = self.plan(day).closed }
  end
  return periods.found[index]
end

---@param unix number
---@return boolean open
---@return number? since the last transition, if there was one within 32 days
---@return number? until_ the next transition, if there is one within five years
---@return string rule the window, special day or closed date that decides
function Timeline:at(unix)
  local number = math.floor(unix) // BLOCK_S
  local edges = self.block(number)
  local index = sorted.count_up_to(edges, unix)
  local deciding, since = self:deciding(unix), edges[index]
  if not since then
    local before = self.block(number - 1)
    since = before[#before]
  end
  return not deciding.closed,
    since and unix - since <= BLOCK_S and since or nil,
    edges[index + 1] or self:after(number),
    deciding.rule
end

---@param make_plan fun(day: integer): marquee.DayPlan
---@param extent fun(): marquee.Extent
---@param whole_day fun(day: integer): boolean?
---@return marquee.Timeline
function timeline.new(make_plan, extent, whole_day)
  local self = setmetatable({ plan = place.per_day(make_plan, PLANS_CACHED) }, Timeline)
  self.extent, self.whole_day = extent, whole_day
  self.block = place.per_day(function(number)
    return self:make_block(number)
  end, BLOCKS_CACHED)
  self.periods = place.per_day(function(day)
    return self:make_periods(day)
  end, DAYS_CACHED)
  return self
end

return timeline
