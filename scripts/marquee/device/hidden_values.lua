-- otsc writes its gains and offsets in one frame, and most models report the offsets as 0. The line
-- remembers the offsets of one run. This keeps them for the next, and warns of those that it lacks.
local log = require("marquee.runtime.log")
local power = require("marquee.device.power")
local store = require("marquee.runtime.store")

local hidden_values = {}

local BUCKET = "offsets"
local OFFSETS = { "red_offset", "green_offset", "blue_offset" }
local WARNING = "%s: setting %s also writes %s, which most of these displays report as 0. "
  .. "Any that were set in the menu or by another program are lost; give all three offsets"
-- Writing back what was there must not overrule a set or a cue that has been made already.
local OLDEST = { due = -math.huge, serial = 0 }

---Devices that need no warning, because they have had it or their offsets are known.
local settled = setmetatable({}, { __mode = "k" })
---Devices whose line has the stored offsets, or better ones.
local restored = setmetatable({}, { __mode = "k" })

---@param device marquee.Device
---@return string
local function key(device)
  local settings, mark = device.settings, device.simulator and " (simulated)" or ""
  return (("%s %s%s"):format(settings.place.text, settings.id, mark):gsub("[^ -~]", "?"))
end

---@param device marquee.Device
---@return table<string, integer>
local function load(device)
  local stored, offsets = store.get(BUCKET, key(device)), {}
  for _, name in ipairs(type(stored) == "table" and OFFSETS or {}) do
    local value = math.type(stored[name]) and math.tointeger(stored[name])
    offsets[name] = value and value >= 0 and value <= 255 and value or nil
  end
  return offsets
end

---@param step marquee.Step
---@return boolean
local function is_one_color(step)
  return step.row ~= nil and (step.name:find("_gain$") or step.name:find("_offset$")) ~= nil
end

---Call this before a plan is sent.
---@param device marquee.Device
---@param steps marquee.Plan
function hidden_values.warn(device, steps)
  if settled[device] then
    return
  end
  local given, first, missing = load(device), nil, {}
  for _, step in ipairs(steps) do
    given[step.name] = true
    first = first or is_one_color(step) and step.name
  end
  for _, name in ipairs(first and not given.color_levels and OFFSETS or {}) do
    missing[#missing + 1] = not given[name] and (device.known[name] or 0) == 0 and name or nil
  end
  settled[device] = first or given.color_levels
  if missing[1] then
    log.write("warn", WARNING:format(device.name, first, table.concat(missing, ", ")), device.name)
  end
end

---Writes the stored offsets, unless the display reports any. They are never given out as a reading
---before that, because the display may have been changed since.
---@param device marquee.Device
---@return boolean is_done
local function restore(device)
  local offsets, rows = load(device), device.protocol.rows
  for _, name in ipairs(next(offsets) and OFFSETS or {}) do
    local value = device:read(rows[name], { quiet = true })
    if value ~= 0 then
      return value ~= nil
    end
  end
  for _, name in ipairs(OFFSETS) do
    local value = offsets[name] or 0
    local step = { name = name, row = rows[name], code = value, value = value, order = OLDEST }
    if value ~= 0 and not power.write_when_ready(device, step) then
      return false
    end
  end
  return true
end

---Call this before a step is written, so that it keeps the offsets that it does not name. It waits.
---@param device marquee.Device
---@param step marquee.Step
function hidden_values.prepare(device, step)
  if is_one_color(step) and device.settings.id ~= "all" then
    restored[device] = restored[device] or restore(device)
  end
end

---@param device marquee.Device
---@param step marquee.Step which has been written
function hidden_values.save(device, step)
  if
    device.settings.id == "all" or not (step.name:find("_offset$") or step.name == "color_levels")
  then
    return
  end
  local written = step.name == "color_levels" and step.value or { [step.name] = step.value }
  local offsets = load(device)
  for _, name in ipairs(OFFSETS) do
    offsets[name] = written[name] or offsets[name]
  end
  store.put(BUCKET, key(device), next(offsets) and offsets)
end

return hidden_values
