-- Looks up events in what the reader has returned. It stays text until a day is asked for.
local civil = require("marquee.util.civil")
local zone = require("marquee.calendar.zone")

local DAY = civil.DAY

local occurrences = {}

---@param line string see marquee.IcalResult
---@return marquee.DatedEvent
local function read_line(line)
  local kind, from, to, title = line:match("^(%a) (%S+) (%S+) (.*)$")
  from, to = tonumber(from), tonumber(to)
  if kind ~= "u" then
    from, to = zone.unix(from), zone.unix(to)
  end
  return { from = from, to = to, title = title, all_day = kind == "d" }
end

---The events that overlap the period or start in it, by start. Identical ones count once.
---@param days table<string, string>
---@param from integer
---@param to integer
---@return marquee.DatedEvent[]
function occurrences.between(days, from, to)
  local found, seen = {}, {}
  for day = from // DAY - 1, to // DAY + 1 do
    for line in (days[tostring(day)] or ""):gmatch("[^\n]+") do
      local event = not seen[line] and read_line(line)
      seen[line] = true
      if event and event.from < to and (event.to > from or event.from >= from) then
        found[#found + 1] = event
      end
    end
  end
  table.sort(found, function(a, b)
    if a.from ~= b.from then
      return a.from < b.from
    end
    return a.to < b.to or a.to == b.to and a.title < b.title
  end)
  return found
end

return occurrences
