-- Where the engine's own loops, such as a poller, wait for their next round. A rehearsal replaces
-- these functions to skip rounds that change nothing; see cli/rehearsal/skipping.lua.
local repeats = {}

---Calls `wait`, which must suspend the task once, with a timer.
---@param kind string a key of cli/rehearsal/loops.lua
---@param subject any what that file needs to judge the loop
---@param period number? seconds between rounds; nil if the next round is not a regular one
---@param wait function
---@param ... any its arguments
---@return any ... what `wait` returns
function repeats.rest(kind, subject, period, wait, ...) -- luacheck: no unused args
  return wait(...)
end

---The first half of `rest`, for a loop that has a task only during its rounds. Call it at the end
---of a round, when the timer for the next one has been started.
---@param kind string
---@param subject { timer: userdata }
---@param period number?
function repeats.pause(kind, subject, period) end -- luacheck: no unused args

---The second half. Call it at the start of each round, in that round's task.
---@param subject { timer: userdata }
function repeats.resume(subject) end -- luacheck: no unused args

---Call this before a round is brought forward or gets other work, and when a simulator is changed
---without a request.
---@param device? marquee.Device if only its rounds are affected
function repeats.disturb(device) end -- luacheck: no unused args

---Call this when, from now on, any request may have a different result.
function repeats.forbid() end

---Call this before using the time at which a device last answered, was read or was checked.
---@param device marquee.Device
function repeats.catch_up(device) end -- luacheck: no unused args

return repeats
