-- Sources of dated events that can change while the program runs, such as a calendar feed. They
-- stand among the texts of `when`, `except` and `at`. After a change, call `site.dates_changed`.
local civil = require("marquee.util.civil")
local scanner = require("marquee.calendar.scanner")
local zone = require("marquee.calendar.zone")

local DAY = civil.DAY

---@class marquee.DatedEvent
---@field from integer Unix seconds
---@field to integer the first moment that is no longer in it
---@field title string
---@field all_day? boolean it runs from one local midnight to another

---@class marquee.EventSource
---@field name string
---The events that overlap the period or start in it. It is asked day by day, so it must be quick,
---and it must not wait.
---@field between fun(from: integer, to: integer): marquee.DatedEvent[]
---The moment up to which its events are known, if they seem to go on after it.
---@field horizon? fun(): number?

local sources = {}

local registered = setmetatable({}, { __mode = "k" }) ---@type table<any, marquee.EventSource>

---Lets scripts use `object` where days or times are expected.
---@param object table
---@param source marquee.EventSource
function sources.register(object, source)
  registered[object] = source
end

---Like `scanner.parse_list`, but also accepts sources.
---@param value any
---@param read fun(scan: marquee.Scanner): table
---@return table[]? parsed the texts
---@return marquee.EventSource[]|string # the sources, or the problem
function sources.parse_list(value, read)
  local found = {}
  local parsed, problem = scanner.parse_list(
    registered[value] and { value } or value,
    read,
    function(item)
      found[#found + 1] = registered[item]
      return registered[item] ~= nil
    end
  )
  return parsed, problem or found
end

---A change that lies beyond this moment may only be the end of the events that are known.
---@param list marquee.EventSource[]
---@return number
function sources.horizon(list)
  local earliest = math.huge
  for _, source in ipairs(list) do
    earliest = math.min(earliest, source.horizon and source.horizon() or earliest)
  end
  return earliest
end

---The part of an event that belongs to one day.
---@class marquee.EventPart: marquee.Span
---@field starts boolean
---@field event marquee.DatedEvent

---The events of a day. One of up to 24 hours belongs to the day on which it starts, as a window
---does. A longer one is cut at each midnight, and only its first part has `starts`.
---@param list marquee.EventSource[]
---@param day integer
---@return marquee.EventPart[]
function sources.on(list, day)
  local found = {}
  for _, source in ipairs(list) do
    local first, last = zone.unix(day * DAY), zone.unix((day + 1) * DAY)
    for _, event in ipairs(source.between(first, last)) do
      local starts = event.from >= first and event.from < last
      local is_long = event.all_day or event.to - event.from > DAY
      if starts or is_long and event.from < first and event.to > first then
        found[#found + 1] = {
          from = math.max(event.from, first),
          to = is_long and math.min(event.to, last) or event.to,
          rule = ("%s: %s"):format(source.name, event.title),
          starts = starts,
          event = event,
        }
      end
    end
  end
  return found
end

return sources
