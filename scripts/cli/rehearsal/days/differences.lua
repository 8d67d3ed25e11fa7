-- Says in words how the days of one topic differ from other days, such as "from 2027-04-01,
-- Thursdays close at 21:00, not 18:00".
local calendar_words = require("marquee.calendar.words")
local civil = require("marquee.util.civil")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

---One way in which some days differ. Topics that differ in the same way share it.
---@class marquee.Difference
---@field kind string as in marquee.Topic
---@field detail? string likewise
---@field names string[]
---@field days integer[]
---@field old string as `digest.by_day` gives it
---@field new string
---@field words string the sentence after the names

local differences = {}

local LISTED_MAX = 4
local SUBJECTS = { scene = "scene %s", job = "schedule %s", show = "show %s", message = "%s" }
---For what is on or off: its two states, and the verbs for its start and its end.
local STATES = {
  hours = { "open", "closed", "open", "close" },
  scene = { "active", "not active", "begins", "ends" },
  power = { "on", "off", "comes on", "goes off" },
}
local VERBS = { job = "runs", show = "plays", message = "happens" }

---@param items string[]
---@return string
local function list(items)
  if #items > LISTED_MAX then
    return ("%s, %s ... %s (%d in all)"):format(items[1], items[2], items[#items], #items)
  end
  return table.concat(items, ", ")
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
---@param day_text string
---@return string # such as "open 10:00-18:00"
function differences.state(topic, day_text)
  local states, items = STATES[topic.kind], split(day_text)
  if states then
    return items[1] and states[1] .. " " .. list(items):gsub("^00:00%-24:00$", "all day")
      or states[2]
  elseif topic.kind ~= "value" then
    return ("%s at %s"):format(VERBS[topic.kind], list(items))
  end
  for index, item in ipairs(items) do
    items[index] = item:match("^=(.*)") or item:gsub("^(%S+) (.*)", "%2 at %1")
  end
  return topic.detail .. " " .. (items[1] and list(items) or "as it was")
end

---@param kind string a key of STATES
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
  local now, before = differences.state(topic, new), differences.state(topic, old)
  if kind == "scene" and (old == "" or new == "") then
    return old == "" and now or "no longer " .. before
  end
  return ("%s, not %s"):format(now, old ~= "" and new ~= "" and list(split(old)) or before)
end

---@param topic marquee.Topic
---@param old string
---@param new string
---@return string words
---@return boolean? has_verb
local function describe_change(topic, old, new)
  if STATES[topic.kind] then
    return describe_windows(topic.kind, old, new)
  elseif topic.kind == "value" then
    local before = differences.state(topic, old):sub(#topic.detail + 2)
    local is_just_reached = new:match("^%S+ (.*)") == before
    return differences.state(topic, new) .. (is_just_reached and "" or ", not " .. before)
  end
  local verb, added, removed = VERBS[topic.kind], split(new, old), split(old, new)
  if not added[1] then
    return ("does not %s at %s"):format(verb:sub(1, -2), list(removed))
  end
  local ending = removed[1] and ", not " .. list(removed) or old ~= "" and " as well" or ""
  return ("%s at %s%s"):format(verb, list(added), ending)
end

---@param weekday integer
---@return string
local function plural(weekday)
  return calendar_words.weekday(weekday) .. "s"
end

---@param chosen table<integer, true>
---@return string # such as "Mondays to Fridays, Sundays"
function differences.weekdays(chosen)
  local parts, first = {}, nil
  for weekday = 1, 8 do
    if first and not chosen[weekday] then
      local last = weekday - 1
      local joint = last == first + 1 and ", " or " to "
      parts[#parts + 1] = plural(first) .. (last > first and joint .. plural(last) or "")
    end
    first = chosen[weekday] and (first or weekday) or nil
  end
  return (table.concat(parts, ", "):gsub("^Mondays to Sundays$", "all days"))
end

---@param days integer[]
---@return string
local function dates(days)
  local names = {}
  for index, day in ipairs(days) do
    names[index] = wording.day(day):gsub("^(...)%a*", "%1")
  end
  return list(names)
end

---Days on which the topic is absent on both sides, such as holidays, do not break a pattern.
---@param found integer[] indexes of `days`
---@param days integer[]
---@param is_blank fun(index: integer): boolean
---@return string? # nil unless they are, nearly, all days of some weekdays from one date on
local function find_pattern(found, days, is_blank)
  local weekdays, is_found, exceptions, count, ending = {}, {}, {}, 0, ""
  for _, index in ipairs(found) do
    count = count + (weekdays[civil.weekday(days[index])] and 0 or 1)
    weekdays[civil.weekday(days[index])], is_found[index] = true, true
  end
  for index = found[1], #days do
    if weekdays[civil.weekday(days[index])] and not (is_found[index] or is_blank(index)) then
      if index > found[#found] then
        ending = " to " .. civil.format_day(days[found[#found]])
        break
      end
      exceptions[#exceptions + 1] = days[index]
    end
  end
  local is_regular = #found > math.min(count, 2)
    and #exceptions <= math.min(#found // 4, LISTED_MAX)
  return is_regular
      and ("from %s%s, %s%s"):format(
        civil.format_day(days[found[1]]),
        ending,
        differences.weekdays(weekdays),
        exceptions[1] and " (but not " .. dates(exceptions) .. ")" or ""
      )
    or nil
end

---@param difference marquee.Difference
---@param pattern string?
---@return string
local function sentence(difference, pattern)
  local change, has_verb = describe_change(difference, difference.old, difference.new)
  if difference.kind == "hours" and pattern then
    return ("%s %s%s"):format(pattern, has_verb and "" or "are ", change)
  elseif difference.kind == "hours" and has_verb then
    change = change:gsub("^%a+", "%0s")
  elseif difference.kind == "message" and difference.old == "" then
    return (pattern or dates(difference.days)) .. change:gsub("^happens", "")
  end
  return ("%s: %s"):format(pattern or dates(difference.days), change)
end

---Adds how one topic differs to a list.
---@param all marquee.Difference[] it also holds each one by a key, so that topics can share it
---@param topic marquee.Topic
---@param days integer[]
---@param old string[] in the order of `days`
---@param new string[]
function differences.add(all, topic, days, old, new)
  local groups = {}
  for index = 1, #days do
    if old[index] ~= new[index] then
      local key = old[index] .. "\0" .. new[index]
      groups[#groups + 1] = not groups[key] and key or nil
      groups[key] = groups[key] or {}
      table.insert(groups[key], index)
    end
  end
  for _, group in ipairs(groups) do
    local found = groups[group]
    local difference = { kind = topic.kind, detail = topic.detail, names = {}, days = {} }
    difference.old, difference.new = old[found[1]], new[found[1]]
    for i, index in ipairs(found) do
      difference.days[i] = days[index]
    end
    local own = topic.kind == "message" and topic.name or ""
    local key =
      table.concat({ topic.kind, topic.detail or "", own, group, table.concat(found, " ") }, "\0")
    if not all[key] then
      local pattern = find_pattern(found, days, function(index)
        return old[index] == "" and new[index] == "" and difference.old ~= ""
      end)
      difference.words = sentence(difference, pattern)
      all[key], all[#all + 1] = difference, difference
    end
    table.insert(all[key].names, topic.name)
  end
end

---@param topic { kind: string, detail: string?, names: string[] }
---@return string
function differences.subject(topic)
  local format, names = SUBJECTS[topic.kind], {}
  for index, name in ipairs(topic.names) do
    names[index] = format and format:format('"' .. text.one_line(name, 200) .. '"') or name
  end
  local prefix = topic.kind == "message" and topic.detail and topic.detail .. " " or ""
  return prefix .. wording.short_list(names)
end

---@param difference marquee.Difference
---@return string
function differences.message(difference)
  return differences.subject(difference) .. ": " .. difference.words
end

local RANKS = { hours = 1, scene = 2, job = 3, show = 4, power = 5, value = 6, message = 7 }

---@param topics marquee.Topic[]
---@return marquee.Topic[] # causes before their effects, and otherwise in the order given
function differences.in_order(topics)
  local sorted = {}
  for rank = 1, RANKS.message do
    for _, topic in ipairs(topics) do
      sorted[#sorted + 1] = RANKS[topic.kind] == rank and topic or nil
    end
  end
  return sorted
end

return differences
