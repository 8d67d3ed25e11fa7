-- Changes each harmless setting, reads it back and restores it.
local plan = require("marquee.device.plan")
local protocols = require("marquee.device.protocols")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

local writes = {}

---Settings that are known to be harmless. All others are left alone, since a mode may reset the
---levels, and a driver's own setting may do anything. The input is last: it takes time to change.
local HARMLESS = {
  "volume",
  "line_volume",
  "treble",
  "bass",
  "mute",
  "brightness",
  "backlight",
  "contrast",
  "color",
  "tint",
  "sharpness",
  "black_level",
  "level",
  "aspect",
  "freeze",
  "blank",
  "input",
}
---By protocol, a setting that has a lasting effect there.
local EXCEPTIONS = { ["samsung-mdc"] = "backlight" } -- it cancels the lamp schedule
---Settings that change along with a harmless one on some models.
local FOLLOWERS = { "picture_mode", "sound_mode", "playlist" }

local CANDIDATES_MAX = 3 -- a model has only some of the named values
local READ_BACKS, READ_BACK_PAUSE_S = 4, 0.5
local RESTORE_TRIES = 3
local INPUT_WATCH_S = 3

---@param row marquee.Row?
---@return boolean
local function is_writable(row)
  return row ~= nil and row.get and row.set and not protocols.is_risky(row)
end

---Other values to try. A level goes one step down, so that nothing gets louder.
---@param session marquee.Session
---@param row marquee.Row
---@param current marquee.Value
---@return marquee.Value[]
local function candidates(session, row, current)
  local shape, found = row.type, {}
  local listed = row.name == "input" and session:value("inputs")
  local code = shape.kind == "number" and values.encode(shape, current)
  if not listed and code and shape.min and type(current) == "number" then
    local down = code - shape.step
    return { values.decode(shape, down >= shape.min and down or code + shape.step) }
  end
  for _, name in ipairs(type(listed) == "table" and listed or code and values.names(shape) or {}) do
    found[#found + 1] = #found < CANDIDATES_MAX and name ~= current and name or nil
  end
  return found
end

---@param session marquee.Session
---@param row marquee.Row
---@param value marquee.Value
---@param exact? marquee.Code the value's code to send
---@return string? problem nil if the value was then read back
local function write(session, row, value, exact)
  local step, problem = plan.step(session.device, row.name, value)
  if not step then
    return problem
  end
  step.code = exact or step.code
  local ok, _, code, _, cause = plan.perform(session.device, step)
  if not ok and code ~= "timeout" and code ~= "unconfirmed" then
    return cause
  end
  local reading
  for try = 1, READ_BACKS do
    task.sleep(try > 1 and READ_BACK_PAUSE_S or 0)
    reading = session:read(row)
    if values.same(reading.value, step.value) then
      return nil
    elseif not reading.seconds then
      break
    end
  end
  local found = reading.problem or "it reads " .. values.format(reading.value)
  return cause or ("it accepted %s, but %s"):format(values.format(value), found)
end

---The first try sends the very code that was read, and the others the usual code of its name.
---@param session marquee.Session
---@param name string
local function restore(session, name)
  local row, first = session.device.protocol.rows[name], session.changed[name]
  for try = 1, RESTORE_TRIES do
    task.sleep(try > 1 and 1 or 0)
    local exact = try == 1 and session.codes[name] or nil
    if values.same(session:read(row).value, first) or not write(session, row, first, exact) then
      session.changed[name] = nil
      return
    end
  end
end

---@param session marquee.Session
---@param row marquee.Row
---@param value marquee.Value
local function watch_input(session, row, value)
  task.sleep(INPUT_WATCH_S)
  local later = session:read(row).value
  if later ~= nil and not values.same(later, value) then
    local words = "It left the input %s by itself. Turn automatic source switching off in its menu."
    session:note("switches_input", words:format(values.format(value)))
  end
end

---@param session marquee.Session
---@param row marquee.Row
local function try(session, row)
  local property = session.properties[row.name]
  for _, value in ipairs(candidates(session, row, property.value)) do
    session.changed[row.name], session.has_written = property.value, true
    property.write_problem = write(session, row, value)
    property.write = property.write_problem and "fails" or "works"
    if property.write == "works" and row.name == "input" then
      watch_input(session, row, value)
    end
    if property.write == "works" or not session:answers() then
      break
    end
  end
  if session.changed[row.name] ~= nil and not session.problem then
    restore(session, row.name)
  end
end

---The rows among `names` that may be written, and whose first value could be written back.
---@param session marquee.Session
---@param names string[]
---@return marquee.Row[]
local function rows_of(session, names)
  local protocol, rows = session.device.protocol, {}
  for _, name in ipairs(names) do
    local row, first = protocol.rows[name], session:value(name)
    local is_safe = is_writable(row) and first ~= nil and EXCEPTIONS[protocol.name] ~= name
    rows[#rows + 1] = is_safe and plan.step(session.device, name, first) and row or nil
  end
  return rows
end

---Stops at the first setting that cannot be restored.
---@param session marquee.Session
function writes.all(session)
  local rows = rows_of(session, HARMLESS)
  for i, row in ipairs(rows) do
    session.progress(("[%d/%d] changing and restoring %s"):format(i, #rows, row.name))
    try(session, row)
    if session.problem or session.changed[row.name] ~= nil then
      return
    end
  end
end

---Restores what is still changed. One setting can change another, as volume ends mute, so each is
---then read again.
---@param session marquee.Session
function writes.restore_all(session)
  for _, name in ipairs(text.sorted_keys(session.changed)) do
    if name ~= "power" then
      session.progress("restoring " .. name)
      restore(session, name)
    end
  end
  if not session.has_written then
    return
  end
  session.progress("checking that every setting is as it was")
  for _, names in ipairs { FOLLOWERS, HARMLESS } do
    for _, row in ipairs(rows_of(session, names)) do
      local now, first = session:read(row), session:value(row.name)
      if not now.seconds and not session:answers() then
        return
      elseif now.value ~= nil and not values.same(now.value, first) then
        session.changed[row.name] = first
        restore(session, row.name)
      end
    end
  end
  session.has_written = nil
end

---@param session marquee.Session
---@return boolean
function writes.are_restored(session)
  return #text.sorted_keys(session.changed) == (session.changed.power and 1 or 0)
end

return writes
