-- The entries of `when` and `at`. An entry is one rule (days, then times), or several as in
-- OpenStreetMap: "Tu-Su 10:00-18:00; Th 10:00-21:00; Dec 25 off". After a semicolon a rule replaces
-- the earlier ones on its days; after a comma it adds to them.
local day_index = require("marquee.calendar.day_index")
local days = require("marquee.calendar.days")
local json = require("marquee.core.json")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local words = require("marquee.calendar.words")

---@class marquee.DayRule
---@field days marquee.Days
---@field text string
---@field entry marquee.Entry
---@field off? boolean
---@field replaces? boolean

---@class marquee.Entry
---@field [integer] marquee.DayRule
---@field text string
---@field warnings? string[]

local rules = {}

---@param scan marquee.Scanner
---@return boolean?
local function starts_rule(scan)
  return scan:sees(days.read) ~= nil or nil
end

---Consumes the separator before another time of the same rule, if one follows.
---@param scan marquee.Scanner
---@return boolean?
function rules.more_times(scan)
  return scan:try(function()
    return scan:list_separator() and not starts_rule(scan) or nil
  end)
end

---@param scan marquee.Scanner
---@param read_times fun(scan: marquee.Scanner, rule: table) adds the times to the rule
---@return marquee.Entry
function rules.read_entry(scan, read_times)
  local entry, replaces = {}, nil
  repeat
    local start = scan.position
    local rule = { days = days.read_prefix(scan), entry = entry, replaces = replaces }
    if entry[1] and rule.days == days.ALL then
      scan:fail("after a semicolon, name the days; join the times of one day with a comma")
    end
    rule.off = scan:word("closed", "off") and true
    if not rule.off then
      read_times(scan, rule)
      if scan:word("closed", "off") then
        scan:fail("closing for part of a day is not supported: give the times that remain")
      end
      scan:word("open")
    end
    entry[#entry + 1], rule.text = rule, text.trim(scan.source:sub(start, scan.position - 1))
    replaces = scan:take(";") and scan:rest() ~= "" or nil
    local adds = not replaces
      and scan:try(function()
        scan:list_separator()
        return starts_rule(scan)
      end)
  until not (replaces or adds)
  return entry
end

---All rules of the entries, in order.
---@param entries marquee.Entry[]
---@return table[]
function rules.flatten(entries)
  local all = {}
  for _, entry in ipairs(entries) do
    entry[1].text = entry[2] and entry[1].text or entry.text
    tables.append(all, entry)
  end
  return all
end

---Removes the rules that a later one of their entry replaces. A closed day also removes the rules
---of other entries, unless they name the day more exactly.
---@param matching marquee.DayRule[]
---@param day integer
---@return marquee.DayRule[]
---@return marquee.DayRule? off the rule that closes the day
local function apply_replacements(matching, day)
  local kept, off, off_rank = {}, nil, nil
  for _, rule in ipairs(matching) do
    while (rule.replaces or rule.off) and kept[1] and kept[#kept].entry == rule.entry do
      kept[#kept] = nil
    end
    kept[#kept + 1] = rule
  end
  for _, rule in ipairs(kept) do
    local rank = rule.off and days.match(rule.days, day)
    if rank and not (off_rank and off_rank <= rank) then
      off, off_rank = rule, rank
    end
  end
  if not off then
    return kept
  end
  local open = {}
  for _, rule in ipairs(kept) do
    local wins = rule.entry == off.entry or days.match(rule.days, day) < off_rank
    open[#open + 1] = not rule.off and wins and rule or nil
  end
  return open, off
end

---Returns a function that finds the rules that apply on a day, and the one that closes it.
---@param all table[] from `rules.flatten`
---@return fun(day: integer): table[], marquee.DayRule?
function rules.index(all)
  local on = day_index.new(all)
  for _, rule in ipairs(all) do
    if rule.off or rule.replaces then
      return function(day)
        return apply_replacements(on(day), day)
      end
    end
  end
  return on
end

---Adds what the parser had to say about each item.
---@param warnings string[]
---@param items { text: string, warnings: string[]? }[]
function rules.add_warnings(warnings, items)
  for _, item in ipairs(items) do
    for _, warning in ipairs(item.warnings or {}) do
      warnings[#warnings + 1] = ("%s: %s"):format(text.quote(item.text), warning)
    end
  end
end

---Whether a rule can take the place of an earlier one. "Sa" after "Mo-Fr" cannot.
---@param entry marquee.Entry
---@param index integer
---@return boolean
local function can_replace(entry, index)
  local function is_possible(rule, day)
    return rule.days[1].kind ~= "weekly" or days.match(rule.days, day)
  end
  for earlier = 1, index - 1 do
    for day = 0, entry[earlier].off and -1 or 6 do
      if is_possible(entry[earlier], day) and is_possible(entry[index], day) then
        return true
      end
    end
  end
  return false
end

---@param entry marquee.Entry
---@param say_times fun(rule: table): string
---@param short? boolean leave out "every day"
---@return string
function rules.meaning(entry, say_times, short)
  local parts = {}
  for index, rule in ipairs(entry) do
    local on = short and rule.days == days.ALL and "" or words.days(rule.days) .. ": "
    local instead = rule.replaces and not rule.off and can_replace(entry, index)
    parts[index] = on .. say_times(rule) .. (instead and " instead" or "")
  end
  return table.concat(parts, "; ")
end

---Collects the explanations that `fill` adds.
---@param most integer? after this many, the others are only counted
---@param fill fun(add: fun(written: string, meaning: string))
---@return marquee.Explanation[]
function rules.explain(most, fill)
  local list, count = json.list(), 0
  fill(function(written, meaning)
    count = count + 1
    if count <= (most or count) then
      list[count] = { text = written, meaning = (meaning:gsub("^%l", string.upper)) }
    end
  end)
  if count > #list then
    list[#list + 1] = { text = "", meaning = ("And %d more"):format(count - #list) }
  end
  return list
end

return rules
