-- Puts news into words: a subject and a few lines of plain text.
local Tracker = require("marquee.service.alerts.tracker")
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local health = require("marquee.device.health")
local json = require("marquee.core.json")
local registry = require("marquee.device.registry")
local site = require("marquee.calendar.site")
local text = require("marquee.util.text")

---@class marquee.AlertMessage
---@field venue string
---@field time number Unix seconds
---@field subject string one line
---@field text string
---@field items { kind: marquee.TroubleKind, name: string, state: marquee.NewsState }[]

---"over" is a trouble that ended before it could be told.
---@alias marquee.NewsState "wrong"|"over"|"cleared"

---Troubles that share one line of the message.
---@class marquee.AlertEntry
---@field state marquee.NewsState
---@field cause string
---@field first marquee.Trouble
---@field names string[]

local message = {}

-- In bytes. ntfy takes 4096, which is the least of the services.
local SUBJECT_MAX, LINE_MAX, TEXT_MAX, NAMES_MAX = 200, 900, 3000, 400
local WHO_MAX = 100
local ITEMS_MAX = 100
local NETWORK_LINES_MIN = 3

local HEADINGS = { wrong = "Wrong:", over = "Was wrong, and is over:", cleared = "Right again:" }
local STATE_ORDER = { wrong = 1, over = 2, cleared = 3 }
local KIND_ORDER = { opening = 1, device = 2, store = 3, problem = 4, job = 5, warning = 6 }
local LABELS = { job = 'schedule "%s"', opening = 'hours "%s"' }
local HEADLINES = {
  device = { "%s: not right", "%s: right again" },
  warning = { "%s: warning", "%s: the warning has cleared" },
  problem = { "%s: problem", "%s: the problem has cleared" },
  store = { "%s cannot be written", "%s can be written again" },
  job = { "%s did not run well", "%s has run well again" },
  opening = { "%s: not ready at opening", "%s: ready now" },
}

---@param trouble marquee.Trouble
---@return marquee.NewsState
local function state_of(trouble)
  if not trouble.is_owed then
    return "cleared"
  end
  return (trouble.began or Tracker.comes_and_goes(trouble)) and "wrong" or "over"
end

---@param names string[]
---@return string
local function list(names)
  local length = 0
  for i, name in ipairs(names) do
    length = length + #name + 2
    if length > NAMES_MAX and i > 1 then
      return ("%s and %d more"):format(table.concat(names, ", ", 1, i - 1), #names - i + 1)
    end
  end
  return table.concat(names, ", ")
end

---@param device marquee.Device
---@return boolean
local function is_networked(device)
  local kind = device.settings.place.kind
  return kind ~= "serial" and kind ~= "sim"
end

---What is known of the devices on one address.
---@class marquee.LineSurvey
---@field silent string[] those that should answer, and do not
---@field answers? boolean one of them does
---@field problem? string
---@field is_networked boolean

---@return table<string, marquee.LineSurvey> # by address
local function survey_lines()
  local lines = {}
  for _, device in ipairs(registry.devices) do
    local address = device.settings.place.text
    local line = lines[address] or { silent = {}, is_networked = is_networked(device) }
    lines[address] = line
    -- On a slow line, the timeouts of the first devices hold up the polls of the others.
    local is_silent = device:is_silent() or health.overdue(device)
    if is_silent and health.problem(device) then
      table.insert(line.silent, device.name)
      line.problem = line.problem or device.problem
    elseif device.online and not is_silent and device.settings.id ~= "all" then
      line.answers = true
    end
  end
  return lines
end

---Finds what silent devices have in common: the whole network, or their line.
---@return table<string, string> # the likely cause, by the name of the device
local function find_shared_causes()
  local lines, causes, silent_hosts, network_answers = survey_lines(), {}, 0, false
  for _, line in pairs(lines) do
    silent_hosts = silent_hosts + (line.is_networked and line.silent[1] and 1 or 0)
    network_answers = network_answers or line.is_networked and line.answers
  end
  for address, line in pairs(lines) do
    local cause
    if line.is_networked and silent_hosts >= NETWORK_LINES_MIN and not network_answers then
      cause = "no device on the network answers; check the switch and the power"
    elseif line.silent[2] and not line.answers then
      local detail = line.problem and (" (%s)"):format(line.problem:match("^[^;]*")) or ""
      cause = ("no device on %s answers%s; check what they share"):format(address, detail)
    end
    for _, name in ipairs(line.silent) do
      causes[name] = cause
    end
  end
  return causes
end

---@param news marquee.Trouble[]
---@return marquee.AlertEntry[] # the most important first
local function group(news)
  local shared, entries, by_key = find_shared_causes(), {}, {}
  for _, trouble in ipairs(news) do
    local state, finding, kind = state_of(trouble), trouble.finding, trouble.kind
    local cause = kind == "device" and trouble.began and shared[finding.name]
      or kind == "device" and state == "cleared" and ""
      or finding.text
    local key = table.concat({ STATE_ORDER[state], KIND_ORDER[kind], cause }, " ")
    key = (kind == "device" or kind == "warning") and key or key .. finding.name
    if not by_key[key] then
      by_key[key] = { state = state, cause = cause, first = trouble, names = {} }
    end
    local entry = by_key[key]
    entry.first = trouble.since < entry.first.since and trouble or entry.first
    table.insert(entry.names, (LABELS[kind] or "%s"):format(finding.name))
  end
  for i, key in ipairs(text.sorted_keys(by_key)) do
    entries[i] = by_key[key]
    text.sort_naturally(entries[i].names)
  end
  return entries
end

---@param entry marquee.AlertEntry
---@return string
local function describe(entry)
  local trouble, names, cause = entry.first, list(entry.names), entry.cause
  local since, displays = site.format_time(trouble.since // 60 * 60), trouble.finding.displays
  if displays and entry.state ~= "cleared" then
    text.sort_naturally(displays)
    cause = ("%s; not ready: %s"):format(cause, list(displays))
  end
  if entry.state == "wrong" then
    local note = Tracker.comes_and_goes(trouble)
      and "; it comes and goes, so no more is told until it has been right for an hour"
    return ("%s: %s (since %s%s)"):format(names, cause, since, note or "")
  end
  local lasted = duration.format(math.max(trouble.till - trouble.since, 1))
  if entry.state == "over" then
    return ("%s: %s (from %s, for %s)"):format(names, cause, since, lasted)
  elseif trouble.is_restored and trouble.kind == "problem" then
    return ("%s: not raised again since the script restarted (was: %s)"):format(names, cause)
  end
  return ("%s, after %s%s"):format(names, lasted, cause ~= "" and " (was: " .. cause .. ")" or "")
end

---@param entries marquee.AlertEntry[]
---@param count integer of troubles
---@return string
local function headline(entries, count)
  local first, names, seen, covered = entries[1], {}, {}, 0
  local kind = first.first.kind
  for _, entry in ipairs(entries) do
    for _, name in
      ipairs(entry.state == first.state and entry.first.kind == kind and entry.names or {})
    do
      names[#names + 1], seen[name], covered = not seen[name] and name or nil, true, covered + 1
    end
  end
  local who = #names > 3 and ("%s and %d more"):format(names[1], #names - 1) or list(names)
  return HEADLINES[kind][first.state == "cleared" and 2 or 1]:format(text.one_line(who, WHO_MAX))
    .. (first.state == "over" and " (over now)" or "")
    .. (count > covered and kind ~= "opening" and (" (+%d more)"):format(count - covered) or "")
end

---@param entries marquee.AlertEntry[]
---@return string
local function write_lines(entries)
  local lines, length, state = {}, 0, nil
  for i, entry in ipairs(entries) do
    local line = "- " .. text.one_line(describe(entry), LINE_MAX)
    length = length + #line + 1
    if length > TEXT_MAX then
      lines[#lines + 1] = ("... and %d more; see marquee status"):format(#entries - i + 1)
      break
    elseif entry.state ~= state then
      lines[#lines + 1], state = HEADINGS[entry.state], entry.state
    end
    lines[#lines + 1] = line
  end
  return table.concat(lines, "\n")
end

---@param venue string
---@param subject string
---@param body string
---@return marquee.AlertMessage
function message.new(venue, subject, body)
  return {
    venue = venue,
    time = math.floor(clock.now()),
    subject = text.one_line(venue .. ": " .. subject, SUBJECT_MAX),
    text = body,
    items = json.list(),
  }
end

---@param venue string
---@param news marquee.Trouble[]
---@return marquee.AlertMessage
function message.compose(venue, news)
  local entries = group(news)
  local composed = message.new(venue, headline(entries, #news), write_lines(entries))
  for i = 1, math.min(#news, ITEMS_MAX) do
    local trouble = news[i]
    composed.items[i] =
      { kind = trouble.kind, name = trouble.finding.name, state = state_of(trouble) }
  end
  return composed
end

return message
