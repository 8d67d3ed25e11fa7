-- What the hours and the schedules will do.
local hours = require("marquee.hours")
local json = require("marquee.core.json")
local schedule = require("marquee.schedule")

---@class marquee.AgendaEntry
---@field time number Unix seconds
---@field kind "open"|"close"|"job"
---@field name string of the hours or the schedule
---@field message string

local agenda = {}

local FIRINGS_MAX = 200 -- of one schedule

---Jobs are listed from now on only.
---@param from number Unix seconds
---@param to number
---@return marquee.AgendaEntry[] # earliest first
function agenda.between(from, to)
  local entries, places = json.list(), {}
  local function add(time, kind, name, message)
    if time >= from and time < to then
      entries[#entries + 1] = { time = time, kind = kind, name = name, message = message }
      places[entries[#entries]] = #entries
    end
  end
  for _, rule in ipairs(hours.all()) do
    for _, span in ipairs(rule.windows:between(from - 1, to)) do
      add(span.from, "open", rule.name, ("%s opens (%s)"):format(rule.name, span.rule))
      add(span.to, "close", rule.name, rule.name .. " closes")
    end
  end
  for _, job in ipairs(schedule.all()) do
    for _, time in ipairs(job:upcoming(FIRINGS_MAX, to)) do
      add(time, "job", job.name, job.name .. " runs")
    end
  end
  table.sort(entries, function(a, b)
    return a.time < b.time or a.time == b.time and places[a] < places[b]
  end)
  return entries
end

return agenda
