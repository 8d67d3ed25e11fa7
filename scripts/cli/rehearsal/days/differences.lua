-- Collects how the days of topics differ from other days, and makes a sentence of each difference,
-- such as "opening: from 2027-04-01, Thursdays close at 21:00, not 18:00".
local changes = require("marquee.cli.rehearsal.days.changes")
local dates = require("marquee.cli.rehearsal.days.dates")
local digest = require("marquee.cli.rehearsal.days.digest")
local naming = require("marquee.cli.rehearsal.naming")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

---One way in which some days differ. Topics that differ in the same way share it.
---@class marquee.Difference
---@field kind string as in marquee.Topic
---@field detail? string likewise
---@field words string what is different
---@field days integer[]
---@field names? string[]
---@field has_verb? boolean as from `changes.describe`
---@field when? string the days in words
---@field is_rule? boolean `when` ends with a plural, such as "Thursdays"
---@field wordings? string[] the `words` of each topic, if their times are only nearly the same

local differences = {}

local NEAR_MINUTES = 5
local SUBJECTS = { scene = "scene %s", job = "schedule %s", show = "show %s", message = "%s" }
local RANKS = { hours = 1, scene = 2, job = 3, show = 4, power = 5, value = 6, message = 7 }

---@param a string
---@param b string the same words with other times
---@return integer # the largest gap between their times, in minutes
local function gap(a, b)
  local largest, others = 0, changes.minutes(b)
  for index, minute in ipairs(changes.minutes(a)) do
    largest = math.max(largest, math.abs(minute - others[index]))
  end
  return largest
end

---@param words string
---@return boolean # whether two of its times are so close that a few minutes change its meaning
local function has_close_times(words)
  local minutes = changes.minutes(words)
  table.sort(minutes)
  for index = 2, #minutes do
    if minutes[index] - minutes[index - 1] <= 2 * NEAR_MINUTES then
      return true
    end
  end
  return false
end

---Adds a topic to the difference that says the same, or else to a new one. Devices that are
---switched in order are some minutes apart, and still share one.
---@param all marquee.Difference[] it also holds them by a key
---@param topic marquee.Topic
---@param given marquee.Difference without its names
---@return boolean is_new
function differences.share(all, topic, given)
  local may_be_near = topic.kind == "power" and not has_close_times(given.words)
  local key = table.concat({
    topic.kind == "message" and given.days[1] and digest.key(topic) or topic.kind,
    topic.detail or "",
    may_be_near and given.words:gsub("%d%d:%d%d", "TIME") or given.words,
    table.concat(given.days, " "),
  }, "\0")
  all[key] = all[key] or {}
  for _, other in ipairs(all[key]) do
    if gap(other.wordings[1], given.words) <= NEAR_MINUTES then
      table.insert(other.names, topic.name)
      table.insert(other.wordings, given.words)
      other.words = given.words < other.words and given.words or other.words
      return false
    end
  end
  given.kind, given.detail = topic.kind, topic.detail
  given.names, given.wordings = { topic.name }, { given.words }
  table.insert(all[key], given)
  table.insert(all, given)
  return true
end

---Adds how one topic differs to a list.
---@param all marquee.Difference[]
---@param topic marquee.Topic
---@param period marquee.Period
---@param old string[] in the order of `period`
---@param new string[]
function differences.add(all, topic, period, old, new)
  local groups, is_added = {}, {}
  for index, day in ipairs(period) do
    local words, has_verb = changes.describe(topic, old[index], new[index])
    if words and not groups[words] then
      groups[words], is_added[words] =
        { words = words, has_verb = has_verb, days = {} }, old[index] == ""
      groups[#groups + 1] = groups[words]
    end
    if words then
      table.insert(groups[words].days, day)
    end
  end
  for _, group in ipairs(groups) do
    if differences.share(all, topic, group) then
      local rule = dates.rule(group.days, period, function(index)
        return old[index] == new[index]
          and digest.is_quiet(old[index])
          and not is_added[group.words]
      end)
      group.when, group.is_rule = rule or dates.list(group.days), rule ~= nil
    end
  end
end

---@param difference marquee.Difference
---@param venue marquee.Venue
---@return string
local function subject(difference, venue)
  if difference.kind == "power" or difference.kind == "value" then
    return naming.devices(venue, difference.names)
  end
  local format, names = SUBJECTS[difference.kind], {}
  for index, name in ipairs(difference.names) do
    names[index] = format and format:format('"' .. text.one_line(name, 200) .. '"') or name
  end
  local prefix = difference.kind == "message" and difference.detail
  return (prefix and prefix .. " " or "") .. wording.short_list(names)
end

---@param difference marquee.Difference
---@return string
local function predicate(difference)
  local largest = 0
  for _, words in ipairs(difference.wordings) do
    largest = math.max(largest, gap(difference.words, words))
  end
  local is_singular = difference.kind == "hours" and difference.has_verb
  return (is_singular and difference.words:gsub("^%a+", "%0s") or difference.words)
    .. (largest > 0 and (" (within %s)"):format(wording.count(largest, "minute")) or "")
end

---@param difference marquee.Difference
---@return string? # such as "at 11:00", if it is a message on days that had none like it
local function times_of_new_message(difference)
  local words = difference.kind == "message" and difference.when and difference.words
  return words
      and not (words:find(", not ") or words:find("as well$"))
      and words:match("^happens (.*)")
    or nil
end

---The sentence without its days.
---@param difference marquee.Difference
---@param venue marquee.Venue
---@return string
function differences.line(difference, venue)
  local times, detail = times_of_new_message(difference), difference.detail
  if times then
    return ("%s: %s%s"):format(
      times,
      detail and detail .. ": " or "",
      text.one_line(difference.names[1], 200)
    )
  end
  return subject(difference, venue) .. ": " .. predicate(difference)
end

---@param difference marquee.Difference
---@param venue marquee.Venue
---@return string
function differences.message(difference, venue)
  local start = subject(difference, venue) .. ": " .. difference.when
  local times = times_of_new_message(difference)
  if difference.kind == "hours" and difference.is_rule then
    return start .. (difference.has_verb and " " or " are ") .. difference.words
  end
  return start .. (times and " " .. times or ": " .. predicate(difference))
end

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
