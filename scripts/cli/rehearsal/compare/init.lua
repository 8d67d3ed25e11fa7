-- `rehearse --against`: plays two scripts over the same period, and prints what differs.
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local declarations = require("marquee.cli.rehearsal.compare.declarations")
local differences = require("marquee.cli.rehearsal.days.differences")
local digest = require("marquee.cli.rehearsal.days.digest")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local naming = require("marquee.cli.rehearsal.naming")
local process = require("marquee.core.process")
local script = require("marquee.runtime.script")
local sides = require("marquee.cli.rehearsal.compare.sides")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

local compare = {}

local LINES_MAX = 100
local NOT_PASSED_ON = { against = true, ["against-live"] = true, json = true, driver = true }

---@param call marquee.Call
local function check_flags(call)
  local given = call.flags
  if given.against and given.against_live then
    flags.misuse("give either --against or --against-live")
  elseif (given.socket or given.script) and not (given.against_live or given.live_edits) then
    flags.misuse("--socket and --script name the engine for --against-live or --live-edits")
  end
  for _, name in ipairs { "html", "report", "trace", "every-day" } do
    if given[name:gsub("-", "_")] then
      flags.misuse("--%s is for one script; leave it out of a comparison", name)
    end
  end
end

---The flags for both rehearsals. One may run in another folder, so paths are made absolute.
---@param call marquee.Call
---@param declared marquee.Flag[]
---@return string[]
local function common_flags(call, declared)
  local words = {}
  for _, flag in ipairs(declared) do
    local value = not NOT_PASSED_ON[flag.name] and call.flags[flag.name:gsub("-", "_")]
    if value and flag.value == "PATH" then
      value = call.flags.live_edits and (process.real_path(value) or value)
    elseif flag.name == "from" and value == "now" then
      value = log.timestamp(math.floor(clock.now()))
    end
    for _, each in ipairs(type(value) == "table" and value or { value or nil }) do
      words[#words + 1] = "--" .. flag.name .. (each == true and "" or "=" .. each)
    end
  end
  return words
end

---@param given { socket: string?, script: string? }
---@return marquee.Side?
---@return string? problem
local function live_side(given)
  local side, problem = require("marquee.service.control").ask(given, "sources")
  if not side then
    return nil, "--against-live: " .. problem
  end
  side.title = "the running script"
  return side
end

---@param old marquee.SideResult
---@param new marquee.SideResult
---@param is_skipped table<string, true> displays that only one script has
---@return marquee.Difference[]
local function compare_topics(old, new, is_skipped)
  local topics, pair_of, found = {}, {}, {}
  local days = tables.merge({ ends_early = new.ends_early }, new.days)
  for place, result in ipairs { old, new } do
    for _, topic in ipairs(result.digest.topics) do
      local key = digest.key(topic)
      topics[#topics + 1] = not pair_of[key] and topic or nil
      pair_of[key] = pair_of[key] or {}
      pair_of[key][place] = topic
    end
  end
  for _, topic in ipairs(differences.in_order(topics)) do
    if not ((topic.kind == "power" or topic.kind == "value") and is_skipped[topic.name]) then
      local pair = pair_of[digest.key(topic)]
      local first = pair[1] and pair[1].first or pair[2] and pair[2].first
      local before, after = digest.by_day(pair[1], days, first), digest.by_day(pair[2], days, first)
      differences.add(found, topic, days, before, after)
    end
  end
  return found
end

---@param minutes integer
---@return string
local function amount(minutes)
  if minutes % 60 == 0 or minutes < 60 then
    return minutes < 60 and wording.count(minutes, "minute") or wording.count(minutes // 60, "hour")
  end
  return wording.hours(minutes * 60)
end

---@param change { kind: string, names: string[], minutes: integer }
---@param venue marquee.Venue
---@return string
local function describe_on_time(change, venue)
  local subject, several = naming.devices(venue, change.names), change.names[2] ~= nil
  local time = change.minutes ~= 0 and amount(math.abs(change.minutes))
  if change.kind == "on_hours" then
    local more = change.minutes > 0 and "more" or "less"
    return ("%s %s on %s %s"):format(subject, several and "are each" or "is", time, more)
  end
  local is_new = change.kind == "added"
  local ending = (is_new and ", and %son for %s" or ", after %sbeing on for %s")
  return ("%s %s %s%s"):format(
    subject,
    several and "are" or "is",
    is_new and "new" or "gone",
    time and ending:format(several and "each " or "", time) or ""
  )
end

---@param old marquee.SideResult
---@param new marquee.SideResult
---@return table[] changes displays with the same change share one
---@return table<string, true> unpaired the displays that only one script has
local function compare_on_times(old, new)
  local before, after = naming.by_name(old.displays), naming.by_name(new.displays)
  local changes, unpaired = {}, {}
  local function add(kind, name, seconds)
    local minutes = math.floor(seconds / 60 + 0.5)
    local key = kind .. minutes
    if not changes[key] then
      changes[key] = { kind = kind, names = {}, minutes = minutes }
      changes[#changes + 1] = changes[key]
    end
    unpaired[name] = kind ~= "on_hours" or nil
    table.insert(changes[key].names, name)
  end
  for _, each in ipairs(new.displays) do
    local seconds = (each.seconds or 0) - (before[each.name] and before[each.name].seconds or 0)
    if not before[each.name] or math.abs(seconds) >= 60 then
      add(before[each.name] and "on_hours" or "added", each.name, seconds)
    end
  end
  for _, each in ipairs(old.displays) do
    if not after[each.name] then
      add("removed", each.name, -(each.seconds or 0))
    end
  end
  return changes, unpaired
end

---@param old marquee.SideResult
---@param new marquee.SideResult
---@return table[] # as --json gives them
local function find_differences(old, new)
  local records = json.list()
  declarations.follow_renames(records, old, new)
  declarations.compare(records, old, new)
  local changes, unpaired = compare_on_times(old, new)
  for _, difference in ipairs(compare_topics(old, new, unpaired)) do
    local dates = {}
    for i, day in ipairs(difference.days) do
      dates[i] = civil.format_day(day)
    end
    records[#records + 1] = {
      kind = difference.kind,
      names = difference.names,
      property = difference.kind == "value" and difference.detail or nil,
      dates = dates,
      message = differences.message(difference, new),
    }
  end
  for _, change in ipairs(changes) do
    records[#records + 1] = {
      kind = change.kind,
      names = change.names,
      seconds = change.minutes * 60,
      message = describe_on_time(change, change.kind == "removed" and old or new),
    }
  end
  return records
end

---@param result marquee.SideResult
---@return string[] # the shows that never played, so that a change to their cues would not be seen
local function find_unplayed(result)
  local played, names = {}, json.list()
  for _, topic in ipairs(result.digest.topics) do
    played[topic.name] = topic.kind == "show" or played[topic.name]
  end
  for _, name in ipairs(result.shows) do
    names[#names + 1] = not played[name] and name or nil
  end
  return names
end

---@param heading string
---@param records table[]
local function print_text(heading, records)
  io.stdout:write(heading, "\n\n", records[1] and "" or "Nothing differs.\n")
  local omitted = 0
  for index, record in ipairs(records) do
    if index <= LINES_MAX or record.seconds then
      io.stdout:write(record.message, "\n")
    else
      omitted = omitted + 1
    end
  end
  io.stdout:write(omitted > 0 and ("and %d more; --json lists them all\n"):format(omitted) or "")
end

---@param call marquee.Call
---@param declared marquee.Flag[] those of `rehearse`
---@return integer status
function compare.run(call, declared)
  check_flags(call)
  local function side_of(path)
    return { title = path, script = path, arguments = call.rest, drivers = script.drivers }
  end
  local new, old, problem = side_of(call.words[1]), side_of(call.flags.against), nil
  if call.flags.against_live then
    old, problem = live_side(call.flags)
  end
  if not old then
    return flags.fail(problem)
  elseif process.is_terminal(2) then
    io.stderr:write("Rehearsing both scripts...\n")
  end
  local words = common_flags(call, declared)
  local played = concurrent.map({ old, new }, function(side)
    return sides.play(side, words)
  end)
  for place = 2, 1, -1 do
    if not played[place][1] then
      local title, failure = (place == 1 and old or new).title, played[place][2]
      flags.print_error(
        ("%s: it cannot be played, so nothing is compared\n%s"):format(title, failure)
      )
      return math.tointeger(played[place][3]) or 1
    end
  end
  local before, after = played[1][1], played[2][1]
  local records, unplayed = find_differences(before, after), find_unplayed(after)
  if call.flags.json then
    local result = { same = not records[1], errors = after.errors, differences = records }
    result.not_played = unplayed[1] and unplayed
    io.stdout:write(json.encode(result), "\n")
  else
    print_text(("%s against %s: %s"):format(new.title, old.title, after.period), records)
    for _, name in ipairs(unplayed) do
      io.stdout:write(
        ("Show %s never played, so its cues are not compared.\n"):format(text.quote(name))
      )
    end
    if after.errors > 0 then
      io.stdout:write(("\n%s had %s.\n"):format(new.title, wording.count(after.errors, "error")))
    end
  end
  return after.errors > 0 and 1 or 0
end

return compare
