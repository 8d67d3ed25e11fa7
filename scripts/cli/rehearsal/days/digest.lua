-- Reduces a timeline to what happened on each day, to the minute, so that days can be compared.
local civil = require("marquee.util.civil")
local core = require("marquee.core.zone")
local events = require("marquee.runtime.events")
local hours = require("marquee.automation.hours")
local runtime = require("marquee.runtime")
local values = require("marquee.device.values")
local wording = require("marquee.cli.rehearsal.wording")

---Something that a rehearsal follows from day to day.
---@class marquee.Topic
---@field kind "hours"|"scene"|"power"|"value"|"job"|"show"|"message"
---@field name string of the hours or the display, for example; for a message, the text
---@field detail? string a value's property, or a message's kind
---@field days table<string, string> by day number: "HH:MM" or "HH:MM VALUE", one on each line
---@field first? string a value before its first change
---@field last? string its latest value

---Plain data, like all that a rehearsal keeps.
---@class marquee.Digest
---@field topics marquee.Topic[]
---@field is_portable? boolean messages leave out the script's name and line numbers
---@field scenes? table<string, marquee.DeclaredScene> by name; only for a comparison

local digest = {}

---The kinds that are either on or off.
digest.SWITCHED = { hours = true, scene = true, power = true }

---A value that is not compared.
digest.ANY = "\1"

---These follow from other entries.
local IGNORED = {}
for event in
  ("online offline engine_start ready end trace cue override release job_skipped"):gmatch("%S+")
do
  IGNORED[event] = true
end
local NO_FAULTS = { remote = true, set = true, timecode = true, activate = true, release = true }
local POWER = { on = "on", warming = "on", off = "off", cooling = "off" }

local data ---@type marquee.Digest
local by_key = {} ---@type table<string, marquee.Topic>

---@param topic { kind: string, name: string, detail: string? }
---@return string
function digest.key(topic)
  return topic.kind .. "\n" .. topic.name .. "\n" .. (topic.detail or "")
end

---@param given marquee.Digest it is updated in place
function digest.resume(given)
  data = given
  for _, topic in ipairs(data.topics) do
    by_key[digest.key(topic)] = topic
  end
  if data.is_portable then
    data.scenes = data.scenes or {}
    events.subscribe(function(event)
      if event.event == "declared" and event.scene then
        data.scenes[event.scene] =
          require("marquee.cli.rehearsal.compare.declarations").read_scene(event.scene)
      end
    end)
  end
end

local latest = {} -- many entries come in the same minute

---@param unix number
---@return string day its number
---@return string time "HH:MM"
local function day_and_time(unix)
  local second = wording.second(unix)
  local minutes = (second + core.offset(second)) // 60
  if minutes ~= latest.minutes then
    latest.minutes, latest.day = minutes, tostring(minutes * 60 // civil.DAY)
    latest.time = ("%02d:%02d"):format(minutes // 60 % 24, minutes % 60)
  end
  return latest.day, latest.time
end

---@param entry marquee.Entry
---@param topic table its kind, name and detail
---@param value? string
local function note(entry, topic, value)
  local key = digest.key(topic)
  if not by_key[key] then
    topic.days, topic.last = {}, digest.SWITCHED[topic.kind] and "off" or nil
    by_key[key], data.topics[#data.topics + 1] = topic, topic
  end
  topic = by_key[key]
  if value and value == topic.last then
    return
  end
  local day, time = day_and_time(entry.time)
  local item = value and time .. " " .. value or time
  topic.last, topic.days[day] = value, topic.days[day] and topic.days[day] .. "\n" .. item or item
end

---@param entry marquee.Entry
---@return string
local function words_of(entry)
  local words = entry.message:gsub("%c+", " ")
  if data.is_portable then
    words = words:gsub("[^%s(]*%.lua:%d+:? ?", "")
  end
  if data.is_portable and entry.event == "alert" then
    local venue = runtime.venue_name():gsub("%p", "%%%0")
    words = words:gsub("%f[%w]" .. venue .. ": ", "", 1)
  end
  return words
end

---The event `open` comes when the `lead` begins, but people know the hours by their opening time.
---@param entry marquee.Entry
---@return { time: number }
local function at_opening(entry)
  for _, rule in ipairs(hours.all()) do
    if rule.name == entry.hours then
      local open, _, till = rule.windows:at(entry.time)
      return not open and till and till - entry.time <= rule.lead + 1 and { time = till } or entry
    end
  end
  return entry
end

---@param entry marquee.Entry
function digest.add(entry)
  local event = entry.event
  local level = entry.level == "error" and "error" or entry.level == "warn" and "warning"
  if event == "open" then
    note(at_opening(entry), { kind = "hours", name = entry.hours }, "on")
  elseif event == "close" then
    note(entry, { kind = "hours", name = entry.hours }, "off")
  elseif event == "change" and entry.property == "power" then
    note(entry, { kind = "power", name = entry.display }, POWER[entry.value] or "off")
  elseif event == "change" then
    local value = values.format(entry.value):gsub("%c+", " ")
    local topic = { kind = "value", name = entry.display, detail = entry.property }
    topic.first = entry.previous ~= nil and values.format(entry.previous) or nil
    note(entry, topic, value)
  elseif event == "scene" then
    note(entry, { kind = "scene", name = entry.scene }, entry.active and "on" or "off")
  elseif event == "job" then
    note(entry, { kind = "job", name = entry.job })
  elseif event == "show" and not level then
    if entry.state == "playing" then
      note(entry, { kind = "show", name = entry.show })
    end
  elseif level or not IGNORED[event] then
    local detail = level
      or event == "injected" and not NO_FAULTS[entry.fault] and "fault"
      or event == "alert" and event
      or nil
    note(entry, { kind = "message", name = words_of(entry), detail = detail })
  end
end

---@param items string
---@param is_on boolean at the start of the day
---@return string windows such as "10:00-12:00", one on each line
---@return boolean is_on at its end
local function to_windows(items, is_on)
  local windows, from = {}, is_on and "00:00" or nil
  for time, value in items:gmatch("(%d+:%d+) (%a+)") do
    if value == "off" and from and from ~= time then
      windows[#windows + 1] = from .. "-" .. time
    end
    from = value == "on" and time or nil
  end
  windows[#windows + 1] = from and from .. "-24:00"
  return table.concat(windows, "\n"), from ~= nil
end

---Gives each day a text that stands alone. A value that lasts from the day before is its first
---line, as "=VALUE".
---@param topic marquee.Topic?
---@param days integer[]
---@param first? string the value at the start
---@return string[] # in the order of `days`; "" where there is nothing
function digest.by_day(topic, days, first)
  local texts, carried, is_on = {}, first and "=" .. first, false
  for index, day in ipairs(days) do
    local items = topic and topic.days[tostring(day)]
    if topic and digest.SWITCHED[topic.kind] then
      texts[index], is_on = to_windows(items or "", is_on)
    else
      texts[index] = carried and items and carried .. "\n" .. items or carried or items or ""
      carried = items and topic.kind == "value" and "=" .. items:match("%d:%d%d ([^\n]*)$")
        or carried
    end
  end
  return texts
end

---@param day string from `by_day`
---@return boolean # whether nothing happens on it
function digest.is_quiet(day)
  return day == "" or day:find("^=[^\n]*$") ~= nil
end

return digest
