-- Reports what a simulation would have done to the outside world.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")

local simulated = {}

local REPORTS_MAX = 3
local PAUSE_S = 601 -- so that a poll every ten minutes still counts as one
local CALLS_MAX = 4096

---@type table<string, { message: string, at: number, count: integer }>
local calls, call_count = {}, 0

---Logs and emits an action that was only simulated.
---@param event marquee.Event
function simulated.report(event)
  event.message, event.simulated = event.message .. " (simulated)", true
  events.log("info", event)
end

---@param key string
---@param message string
---@return integer # how often in a row the call has had this outcome, with no long pause
local function count_repeats(key, message)
  local call, now = calls[key], clock.monotonic()
  if not call then
    if call_count == CALLS_MAX then
      calls, call_count = {}, 0
    end
    call, call_count = {}, call_count + 1
    calls[key] = call
  end
  local is_repeat = call.message == message and now - call.at < PAUSE_S
  call.message, call.at, call.count = message, now, is_repeat and call.count + 1 or 1
  return call.count
end

---Like `report`, but leaves out a call that keeps repeating with the same outcome: a poll. The
---cues of a show that loops are all reported in a rehearsal.
---@param key string identifies the call, without its outcome
---@param event marquee.Event
function simulated.report_call(key, event)
  local is_cue = events.is_routine() and clock.is_virtual()
  local count = is_cue and 1 or count_repeats(key, event.message)
  if count == REPORTS_MAX then
    event.message, event.repeats = event.message .. "; further repeats are not shown", true
  end
  if count <= REPORTS_MAX then
    simulated.report(event)
  end
end

return simulated
