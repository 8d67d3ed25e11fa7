-- Says in words how one day of a topic differs from another, such as "close at 21:00, not 18:00".
-- The days are texts from `digest.by_day`.
local digest = require("marquee.cli.rehearsal.days.digest")
local duration = require("marquee.util.duration")
local text = require("marquee.util.text")

local changes = {}

local LISTED_MAX = 4
---For what is on or off: its two states, and the words for its start and its end.
local STATES = {
  hours = { "open", "closed", "open", "close" },
  scene = { "active", "not active", "begins", "ends" },
  power = { "on", "off", "on", "off" },
}
local VERBS = { job = "runs", show = "plays", message = "happens" }

---@param items string[]
---@param total? integer what a shortened list counts; its items by default
---@return string
function changes.list(items, total)
  if #items > LISTED_MAX then
    return ("%s, %s ... %s (%d in all)"):format(items[1], items[2], items[#items], total or #items)
  end
  return table.concat(items, ", ")
end

---@param words string
---@return integer[] # each "HH:MM" in it, as minutes since midnight
function changes.minutes(words)
  local minutes = {}
  for hour, minute in words:gmatch("(%d%d):(%d%d)") do
    minutes[#minutes + 1] = tonumber(hour) * 60 + tonumber(minute)
  end
  return minutes
end

---@param items string[] times of day
---@return string # "at 08:00, 12:00" or "every 20m from 08:00 to 17:40"
local function times(items)
  local minutes = changes.minutes(table.concat(items, " "))
  local step = #items > LISTED_MAX and minutes[2] > minutes[1] and minutes[2] - minutes[1]
  for index = 3, #minutes do
    step = minutes[index] - minutes[index - 1] == step and step
  end
  return step
      and ("every %s from %s to %s"):format(duration.format(60 * step), items[1], items[#items])
    or "at " .. changes.list(items)
end

---@param lines string
---@param except? string lines to leave out, each once
---@return string[]
local function split(lines, except)
  local items, spare = {}, {}
  for line in (except or ""):gmatch("[^\n]+") do
    spare[line] = (spare[line] or 0) + 1
  end
  for line in lines:gmatch("[^\n]+") do
    spare[line] = (spare[line] or 0) - 1
    items[#items + 1] = spare[line] < 0 and line or nil
  end
  return items
end

---@param topic { kind: string, detail: string? }
---@param day string
---@return string # such as "open 10:00-18:00"
function changes.state(topic, day)
  local states, items = STATES[topic.kind], split(day)
  if states then
    return items[1] and states[1] .. " " .. changes.list(items):gsub("^00:00%-24:00$", "all day")
      or states[2]
  elseif topic.kind ~= "value" then
    return VERBS[topic.kind] .. " " .. times(items)
  end
  local settings = {}
  for _, item in ipairs(items) do
    settings[#settings + 1] = item:find("^%d") and item:gsub("^(%S+) (.*)", "%2 at %1") or nil
  end
  return topic.detail .. " " .. (settings[1] and changes.list(settings) or day:sub(2))
end

---@param kind string a key of STATES
---@param old string
---@param new string
---@return string words
---@return boolean? has_verb
local function describe_windows(kind, old, new)
  local old_from, old_to = old:match("^(%S+)%-(%S+)$")
  local from, to = new:match("^(%S+)%-(%S+)$")
  if from and from == old_from and to ~= "24:00" and old_to ~= "24:00" then
    return ("%s at %s, not %s"):format(STATES[kind][4], to, old_to), true
  elseif to and to == old_to and from ~= "00:00" and old_from ~= "00:00" then
    return ("%s at %s, not %s"):format(STATES[kind][3], from, old_from), true
  end
  local topic = { kind = kind }
  local now, before = changes.state(topic, new), changes.state(topic, old)
  if kind == "scene" and (old == "" or new == "") then
    return old == "" and now or "no longer " .. before
  end
  return ("%s, not %s"):format(now, old ~= "" and new ~= "" and changes.list(split(old)) or before)
end

---@param old string
---@param new string
---@return { from: string, to: string, old: string?, new: string? }[] # together, the whole day
local function periods_of(old, new)
  local at, periods = { ["00:00"] = {} }, {}
  for side, day in pairs { old = old, new = new } do
    for time, value in day:gsub("^=", "00:00 "):gmatch("(%S+) ([^\n]*)") do
      at[time] = at[time] or {}
      at[time][side] = value
    end
  end
  for _, time in ipairs(text.sorted_keys(at)) do
    local last = periods[#periods] or {}
    local period = { from = time, old = at[time].old or last.old, new = at[time].new or last.new }
    if not periods[1] or period.old ~= last.old or period.new ~= last.new then
      periods[#periods + 1], last.to, period.to = period, time, "24:00"
    end
  end
  return periods
end

---One new value, and the parts of the day in which it is new.
---@class marquee.NewValue
---@field value string|false
---@field old string|false|nil what it replaces; nil if that is several values
---@field windows string[]
---@field to string the end of the last window

---@param found marquee.NewValue[] it also holds each by its value
---@param period { from: string, to: string, old: string?, new: string? }
local function add_period(found, period)
  local value, old = period.new or false, period.old or false
  local each = found[value] or { value = value, old = old, windows = {} }
  found[#found + 1], found[value] = not found[value] and each or nil, each
  if each.old ~= old then
    each.old = nil
  end
  local from = each.to == period.from and table.remove(each.windows):sub(1, 5) or period.from
  each.windows[#each.windows + 1], each.to = from .. "-" .. period.to, period.to
end

---Gives only the parts of the day that differ, and no times if one value always replaces another.
---@param property string
---@param old string
---@param new string
---@return string?
local function describe_values(property, old, new)
  local found, is_kept, phrases = {}, {}, {}
  for _, period in ipairs(periods_of(old, new)) do
    if period.old == period.new then
      is_kept[period.old or false] = true
    elseif period.old ~= digest.ANY and period.new ~= digest.ANY then
      add_period(found, period)
    end
  end
  for index, each in ipairs(found) do
    local is_always = not found[2] and each.old ~= nil and not is_kept[each.old]
    phrases[index] = (each.value or "left as it is")
      .. (each.old and ", not " .. each.old or "")
      .. (is_always and "" or ", " .. changes.list(each.windows))
  end
  return phrases[1] and property .. " " .. table.concat(phrases, "; ")
end

---@param kind string a key of VERBS
---@param old string
---@param new string
---@return string?
local function describe_runs(kind, old, new)
  local verb, added, removed = VERBS[kind], split(new, old), split(old, new)
  if added[1] and removed[1] then
    -- Two whole rules are easier to compare than the times that only one of them has.
    local now, before = times(split(new)), times(split(old))
    if not (now:find("^every") and before:find("^every")) then
      now, before = times(added), times(removed)
    end
    return ("%s %s, not %s"):format(verb, now, (before:gsub("^at ", "")))
  elseif added[1] then
    return ("%s %s%s"):format(verb, times(added), old ~= "" and " as well" or "")
  end
  local when = new == "" and removed[2] and "at all" or "at " .. changes.list(removed)
  return removed[1] and ("does not %s %s"):format(verb:sub(1, -2), when)
end

---@param topic marquee.Topic
---@param old string
---@param new string
---@return string? words nil if the two days come to the same
---@return boolean? has_verb the words of hours begin with "open" or "close" as a verb
function changes.describe(topic, old, new)
  if old == new then
    return nil
  elseif STATES[topic.kind] then
    return describe_windows(topic.kind, old, new)
  elseif topic.kind == "value" then
    return describe_values(topic.detail, old, new)
  end
  return describe_runs(topic.kind, old, new)
end

return changes
