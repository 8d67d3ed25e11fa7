-- Tries standby and waking, and measures the warm-up.
local clock = require("marquee.core.clock")
local duration = require("marquee.util.duration")
local power = require("marquee.device.power")
local task = require("marquee.runtime.task")

---@class marquee.StandbyTest
---@field sleeps? boolean it took power-off
---@field answers? boolean in standby
---@field wakes? boolean
---@field warmup? number seconds from power-on until it was ready
---@field problem? string

local standby = {}

local LONGEST_S = 180 -- for cooling down, and for warming up
local WATCH_S = 10 -- a display may answer for a while before it falls asleep
local ONCE = { retries = 0 }

---@param session marquee.Session
---@return boolean
function standby.is_possible(session)
  local row = session.device.protocol.rows.power
  return row ~= nil and row.get and row.set and session:value("power") ~= nil or false
end

---@param session marquee.Session
---@return boolean is_on
function standby.wake(session)
  session.progress("switching on, and measuring the warm-up")
  session.standby = session.standby or {}
  local test, settings = session.standby, session.device.settings
  local allowed, began = settings.warmup, clock.monotonic()
  settings.warmup = session.options.warmup and allowed or math.max(allowed, LONGEST_S)
  local ok, message = power.on(session.device)
  settings.warmup = allowed
  test.wakes, test.problem = ok or false, message or test.problem
  test.warmup = ok and math.max(test.warmup or 0, clock.monotonic() - began) or nil
  if ok and 1.25 * test.warmup > allowed then
    session:note(
      "long_warmup",
      ("It takes %s to warm up, so it needs a longer warmup."):format(duration.format(test.warmup)),
      { warmup = duration.format(math.min(900, math.ceil(1.5 * test.warmup / 5) * 5)) }
    )
  end
  return test.wakes
end

---@param session marquee.Session
---@return marquee.CommissionedProperty # the last reading of power
local function watch(session)
  local row = session.device.protocol.rows.power
  local reading
  local limit, watch_until = clock.monotonic() + LONGEST_S, clock.monotonic() + WATCH_S
  repeat
    task.sleep(1)
    reading = session:read(row, ONCE)
    if reading.value == "cooling" then
      watch_until = clock.monotonic() + WATCH_S
    end
  until clock.monotonic() >= math.min(limit, watch_until)
  -- This read is not a quiet one, so that the device notices a silent standby.
  return reading.seconds and reading or session:read(row, { quiet = false })
end

---@param session marquee.Session
---@return boolean is_off
local function enter_standby(session)
  session.progress("switching to standby, and watching it there")
  local test = session.standby
  local ok, message = power.off(session.device)
  local reading = ok and watch(session)
  if not ok or reading.value == "on" then
    test.sleeps, test.problem = false, message or "it accepted power-off, but it is still on"
    return false
  end
  test.sleeps, test.answers = true, reading.seconds ~= nil
  if reading.seconds and reading.code then
    for _, option in ipairs(session.device.protocol.options) do
      if option.name == "standby_refuses" then
        local words = "In standby it refuses to report its power."
        session:note(option.name, words, { options = { [option.name] = "on" } })
        session:reopen {}
      end
    end
  end
  return true
end

---For a device that is on. One that was found in standby is left there.
---@param session marquee.Session
function standby.try(session)
  local was_off = session.changed.power == "off"
  session.standby, session.changed.power = session.standby or {}, was_off and "off" or "on"
  if enter_standby(session) and (was_off or standby.wake(session)) then
    session.changed.power = nil
  end
end

---Switches on, if it was found on and may be off now.
---@param session marquee.Session
function standby.restore_on(session)
  local has_failed = session.standby and session.standby.wakes == false
  if session.changed.power == "on" and not has_failed then
    session.progress("switching it on again")
    session.changed.power = not power.on(session.device) and "on" or nil
  end
end

---Switches off, if it was found off and may be on now.
---@param session marquee.Session
function standby.restore_off(session)
  if session.changed.power == "off" then
    session.progress("switching it back to standby")
    session.changed.power = not power.off(session.device) and "off" or nil
  end
end

return standby
