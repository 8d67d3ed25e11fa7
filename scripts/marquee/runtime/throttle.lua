-- Keeps a repeated problem from filling the log. The caller asks first, then writes the line.
local clock = require("marquee.core.clock")

local STABLE_S = 3600
local throttle = { STABLE_S = STABLE_S }

local ROUNDING_S = 1e-3 -- a poll often comes exactly STABLE_S after another
local EPISODES_MAX = 3
local CALLS_MAX = 1000

---Limits how often the same message is logged.
---@class marquee.Throttle
---@field private seconds number
---@field private limit integer
---@field private key any
---@field private since number when the period began, on the monotonic clock
---@field private count integer
local Throttle = {}
Throttle.__index = Throttle

---Allows `limit` messages in each period. A message with a different key starts a new period.
---@param seconds? number the length of the period; by default it never ends
---@param limit? integer 1 by default
---@return marquee.Throttle
function throttle.new(seconds, limit)
  local self = { seconds = seconds or math.huge, limit = limit or 1, since = -math.huge, count = 0 }
  return setmetatable(self, Throttle)
end

---@param key? any what the message is about; without a key, all messages count together
---@return boolean should_log
---@return boolean is_last no more are allowed in this period
function Throttle:allow(key)
  local now = clock.monotonic()
  if key ~= self.key or now - self.since >= self.seconds then
    self.key, self.since, self.count = key, now, 0
  end
  self.count = self.count + 1
  return self.count <= self.limit, self.count == self.limit
end

---Call this when the problem has ended, so that the next message is allowed.
function Throttle:reset()
  self.since = -math.huge
end

---Logs the failure of a call that is made again and again, such as a poll, once an hour. Other
---calls that succeed or fail in between make no difference.
---@class marquee.CallThrottle
---@field private failing table<string, marquee.Throttle>
---@field private count integer
local CallThrottle = {}
CallThrottle.__index = CallThrottle

---@return marquee.CallThrottle
function throttle.calls()
  return setmetatable({ failing = {}, count = 0 }, CallThrottle)
end

---@param call string identifies the call
---@param problem string? nil if it succeeded
---@return boolean should_log
function CallThrottle:update(call, problem)
  if not problem then
    self.count = self.count - (self.failing[call] and 1 or 0)
    self.failing[call] = nil
    return false
  elseif not self.failing[call] then
    if self.count == CALLS_MAX then
      self.failing, self.count = {}, 0
    end
    self.failing[call], self.count = throttle.new(STABLE_S), self.count + 1
  end
  return (self.failing[call]:allow(problem))
end

---Logs a fault when it begins and when it ends. After EPISODES_MAX episodes in a row, the fault
---counts as one long fault, which ends only when nothing has failed for STABLE_S seconds.
---@class marquee.FaultThrottle
---@field private active boolean
---@field private episodes integer how often the fault has begun with no stable period in between
---@field private failed_at number on the monotonic clock
local FaultThrottle = { active = false, episodes = 0, failed_at = -math.huge }
FaultThrottle.__index = FaultThrottle

---@return marquee.FaultThrottle
function throttle.faults()
  return setmetatable({}, FaultThrottle) -- it stays small until its first fault
end

---@param problem string? the result of the latest check; nil if it succeeded
---@return boolean should_log the fault has begun or has ended
---@return string? problem the text to log, if the fault has begun
function FaultThrottle:update(problem)
  if not (problem or self.active) then
    return false
  end
  local now, was_active = clock.monotonic(), self.active
  local is_stable = now - self.failed_at >= STABLE_S - ROUNDING_S
  if not problem then
    self.active = self.episodes >= EPISODES_MAX and not is_stable
    return not self.active
  end
  self.active, self.failed_at = true, now
  if was_active then
    return false
  end
  self.episodes = is_stable and 1 or self.episodes + 1
  local note = "; it comes and goes, so no more is logged until it has been well for an hour"
  return true, self.episodes >= EPISODES_MAX and problem .. note or problem
end

---The `fault_throttle` of all objects that have never had a fault. Nobody may change it.
throttle.NO_FAULTS = throttle.faults()

---Updates the `fault_throttle` of an object, which gets one of its own at its first fault.
---@param owner { fault_throttle: marquee.FaultThrottle }
---@param problem string?
---@return boolean should_log
---@return string? problem
function throttle.update_faults(owner, problem)
  if owner.fault_throttle == throttle.NO_FAULTS then
    if not problem then
      return false
    end
    owner.fault_throttle = throttle.faults()
  end
  return owner.fault_throttle:update(problem)
end

return throttle
