-- Validates a show's cues, and computes their times.
local broadcast = require("marquee.group.sync.broadcast")
local duration = require("marquee.util.duration")
local option_parser = require("marquee.runtime.options")
local protocols = require("marquee.device.protocols")
local usage_error = require("marquee.runtime.usage_error")
local plan = require("marquee.device.plan")
local play_cue = require("marquee.automation.show.players.cue")
local registry = require("marquee.device.registry")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

---@alias marquee.Plans table<marquee.Device, marquee.Plan>

---@class marquee.Cue
---@field name string
---@field number integer its position in the script's list
---@field time number seconds from the start
---@field label? marquee.Label its time, if that was written as timecode
---@field manual? boolean
---@field run? function
---@field fade number seconds; 0 without one
---@field targets marquee.Target[]
---@field devices marquee.Device[]
---@field plans marquee.Plans what is set at its time
---@field endings marquee.Plans what is set when its fade ends
---@field delays table<marquee.Device, number> the stagger delay of each power-on
---@field plays? table<marquee.Device, marquee.Step> how `play` starts each device
---@field in_step? table<marquee.Device, true> those of them that are kept on the show's clock

local cues = {}

local read = option_parser.read
local read_time = read.seconds(0, 366 * 86400)
local TIME_FIELDS = { "at", "after", "fade" }

---@return table # loaded only for a show that uses timecode
local function labels()
  return (require("marquee.automation.timecode.labels"))
end

---@param value any
---@return boolean
function cues.is_timecode(value)
  return type(value) == "string" and value:find("^%d+[:;]") ~= nil
end

---Reads a duration, or a timecode.
---@param value any
---@param rate? marquee.FrameRate
---@return number? seconds
---@return string? problem
function cues.read_time(value, rate)
  if not cues.is_timecode(value) then
    return read_time(value)
  end
  local label, problem = labels().read(value)
  if not label then
    return nil, problem
  end
  local usual = label.drops and labels().DROP_FRAME or labels().DEFAULT_RATE
  return labels().exact_seconds(label, rate or usual)
end

---The frame rate of a show that has no `fps`.
---@param given table whose list entries are the cues
---@return marquee.FrameRate? # nil if no time is written as timecode
function cues.find_rate(given)
  local rate
  for _, entry in ipairs(given) do
    for _, field in ipairs(type(entry) == "table" and TIME_FIELDS or {}) do
      if cues.is_timecode(entry[field]) then
        rate = entry[field]:find(";") and labels().DROP_FRAME or rate or labels().DEFAULT_RATE
      end
    end
  end
  return rate
end

---@type table<string, marquee.Reader>
local READERS = {
  name = function(value)
    return read.name(type(value) == "number" and tostring(value) or value)
  end,
  manual = read.boolean,
  target = registry.read_targets,
  set = read.table,
  run = read.fn,
  play = function(value)
    local is_text = type(value) == "string" and value ~= ""
    return is_text and value or nil, "expected a file or a trigger word, got " .. text.quote(value)
  end,
}

---Whether the step sets a number that can safely pass through intermediate values.
---@param step marquee.Step
---@return boolean
function cues.can_fade(step)
  local row = step.row
  return row ~= nil
    and row.type.min ~= nil
    and type(step.value) == "number"
    and not protocols.is_risky(row)
end

---Whether the fades of one property on one line can send their steps as broadcasts. Not if all
---displays answer a broadcast: the pause for their replies would make the next cue late.
---@param fades { device: marquee.Device, step: marquee.Step }[]
---@param targets marquee.Target[]
---@return boolean
function cues.steps_by_broadcast(fades, targets)
  return not fades[1].device.protocol.answers_broadcast and broadcast.is_one_frame(fades, targets)
end

---@param step marquee.Step
---@return boolean
function cues.switches_off(step)
  return step.name == "power" and step.value == "off"
end

---Whether the start of a cue stops a fade.
---@param cue marquee.Cue
---@param fade marquee.Fade
---@return boolean
function cues.interrupts(cue, fade)
  for _, plans in ipairs { cue.plans, cue.endings } do
    for _, step in ipairs(plans[fade.device] or {}) do
      if step.name == fade.step.name or plans == cue.plans and cues.switches_off(step) then
        return true
      end
    end
  end
  return false
end

---@param plans marquee.Plans
---@param device marquee.Device
---@param step marquee.Step
function cues.add_step(plans, device, step)
  plans[device] = plans[device] or {}
  table.insert(plans[device], step)
end

---@param options table validated
---@return string? problem
local function check_combination(options)
  if (options.at and 1 or 0) + (options.after and 1 or 0) + (options.manual and 1 or 0) > 1 then
    return "give only one of at, after and manual"
  elseif options.play and (options.run or options.set or options.fade) then
    return "play goes without run, set and fade; write those in a cue of their own"
  elseif options.play then
    return not options.target and 'the option "target" is missing; is its name misspelt?' or nil
  elseif options.run and (options.target or options.set or options.fade) then
    return "give either run, or target and set; for both, write two cues"
  elseif options.set and not options.target then
    return 'the option "target" is missing; is its name misspelt?'
  elseif (options.target or options.fade) and not (options.set and next(options.set)) then
    return 'it sets nothing: add set, as in set = { input = "hdmi1" }'
  elseif not (options.set or options.run or options.name or options.manual) then
    return "it does nothing: give target and set, or run; or a name, if it only marks a time"
  end
end

---Splits the cue's values into those set at its start and those set at the end of its fade.
---@param cue marquee.Cue
---@param wanted table
---@return string? problem
local function add_plans(cue, wanted)
  local plans, problem = plan.make(cue.devices, wanted)
  if not plans then
    return problem
  end
  local fades = false
  for device, steps in pairs(plans) do
    for _, step in ipairs(steps) do
      local is_ending = cue.fade > 0 and (cues.switches_off(step) or cues.can_fade(step))
      fades = fades or cues.can_fade(step)
      cues.add_step(is_ending and cue.endings or cue.plans, device, step)
    end
  end
  if cue.fade > 0 and cue.devices[1] and not fades then
    return "fade: only numbers fade, such as volume or brightness, and its target takes none here"
  end
  for _, target in ipairs(cue.targets) do
    for device, delay in pairs(target.devices and target:delays(true) or {}) do
      cue.delays[device] = cue.delays[device] or delay
    end
  end
end

---The state of the parser while it reads a list of cues.
---@class marquee.CueParser
---@field previous number the time of the previous cue
---@field latest number the latest time so far
---@field last_manual? marquee.Cue the last manual cue
---@field names table<string, integer>
---@field readers table<string, marquee.Reader>

---@param given any
---@param number integer
---@param parser marquee.CueParser
---@return marquee.Cue?
---@return string? problem
local function read_cue(given, number, parser)
  local options, problem = option_parser.parse(given, parser.readers)
  problem = problem or check_combination(options)
  if problem then
    return nil, problem
  end
  local time = options.at
    or options.manual and parser.latest
    or parser.previous + (options.after or 0)
  ---@type marquee.Cue
  local cue = {
    name = options.name or "cue " .. number,
    number = number,
    -- Round to microseconds, so that 0.1 + 0.2 is the same time as 0.3.
    time = math.floor(time * 1e6 + 0.5) / 1e6,
    label = cues.is_timecode(given.at) and labels().read(given.at) or nil,
    manual = options.manual or nil,
    run = options.run,
    fade = options.fade or 0,
    targets = options.target or {},
    devices = registry.flatten(options.target or {}),
    plans = {},
    endings = {},
    delays = {},
  }
  local last_manual = parser.last_manual
  if parser.names[cue.name] then
    return nil, ("cue %d has that name already"):format(parser.names[cue.name])
  elseif last_manual and cue.time < last_manual.time then
    problem = "at counts from the start of the show, and %s waits for go at %s; "
      .. "to count from the go, use after"
    return nil, problem:format(text.quote(last_manual.name), duration.format(last_manual.time))
  end
  problem = options.set and add_plans(cue, options.set)
    or options.play and play_cue.read(cue, options.play)
  return not problem and cue or nil, problem
end

---Raises a usage error if a cue is invalid.
---@param what string the prefix of error messages
---@param given table whose list entries are the cues
---@param rate? marquee.FrameRate of the times that are written as timecode
---@return marquee.Cue[] in the order of their times
---@return number length in seconds, to the end of the last cue or fade
function cues.read(what, given, rate)
  local list, length = {}, 0
  local parser = { previous = 0, latest = 0, names = {}, readers = tables.copy(READERS) }
  for _, field in ipairs(TIME_FIELDS) do
    parser.readers[field] = function(value)
      return cues.read_time(value, rate)
    end
  end
  for _, key in ipairs(text.sorted_keys(given)) do
    if type(key) ~= "string" then
      local number, entry = #list + 1, given[key]
      if key ~= number then
        usage_error.raise("%s: cue %d is nil; is a name misspelt?", what, number)
      end
      local named = type(entry) == "table" and entry.name and " " .. text.quote(entry.name) or ""
      local label = ("%s: cue %d%s"):format(what, number, named)
      local cue = usage_error.check(label, read_cue(entry, number, parser))
      list[number], length = cue, math.max(length, cue.time + cue.fade)
      parser.previous, parser.latest = cue.time, math.max(parser.latest, cue.time)
      parser.names[cue.name], parser.last_manual = number, cue.manual and cue or parser.last_manual
    end
  end
  if not list[1] then
    usage_error.raise(
      "%s has no cues: list them, as in { at = 0, target = lobby, set = {...} }",
      what
    )
  end
  table.sort(list, function(a, b)
    return a.time < b.time or a.time == b.time and a.number < b.number
  end)
  return list, length
end

return cues
