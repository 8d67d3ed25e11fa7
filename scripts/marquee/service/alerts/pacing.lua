-- Decides when news is sent. One cause is often noticed device by device, so a message waits a
-- little for the rest of it.
local clock = require("marquee.core.clock")
local health = require("marquee.device.health")
local poller = require("marquee.device.poller")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")

---@class marquee.Pacing
---@field private tracker marquee.Tracker
---@field private sent number[] the times of the latest messages, on the monotonic clock
---@field private first_news? number since when there has been news
---@field private has_polled? boolean for this news
---@field private checked_for number the start of the fault for which `check_others` last polled
local Pacing = {}
Pacing.__index = Pacing

local GATHER_S = 1
local SAME_CAUSE_S = 100 -- troubles that begin within this time may have one cause
local SPREADING_MAX_S = 600
-- After so many messages in the period, the gap applies. At that gap, they still fill the period.
local BURST_MAX, BURST_PERIOD_S, SLOW_GAP_S = 10, 7200, 600

---@param tracker marquee.Tracker
---@return marquee.Pacing
function Pacing.new(tracker)
  return setmetatable({ tracker = tracker, sent = {}, checked_for = -math.huge }, Pacing)
end

---@param news marquee.Trouble[]
---@return number began when the first owed trouble began
---@return number changed when the first device of the news failed or recovered
---@return boolean is_urgent
local function survey(news)
  local began, changed, is_urgent = math.huge, math.huge, false
  for _, trouble in ipairs(news) do
    local time = trouble.began or trouble.ended
    began = trouble.is_owed and math.min(began, time) or began
    changed = trouble.kind == "device" and math.min(changed, time) or changed
    is_urgent = is_urgent or trouble.kind == "opening" and trouble.is_owed == true
  end
  return began, changed, is_urgent
end

---Whether another trouble began with the news, and is not yet due.
---@private
---@param began number
---@return boolean
function Pacing:awaits_faults(began)
  for _, trouble in pairs(self.tracker.troubles) do
    if self.tracker:due(trouble) and math.abs(trouble.began - began) <= SAME_CAUSE_S then
      return true
    end
  end
  return false
end

---Whether a device has not been checked since another one changed. Such devices are polled now.
---@private
---@param changed number
---@return boolean
function Pacing:awaits_polls(changed)
  if changed == math.huge or clock.monotonic() > changed + SAME_CAUSE_S then
    return false
  end
  local is_waiting = false
  for _, device in ipairs(registry.devices) do
    local trouble, polling = self.tracker:of_device(device.name), poller.find(device)
    -- The device that changed, and those that failed after it, have been checked by that.
    local has_changed = trouble and (trouble.began or trouble.ended) >= changed
    repeats.catch_up(device)
    if polling and not has_changed and device.checked_at < changed then
      is_waiting = true
      if not self.has_polled then
        polling:poll_soon()
      end
    end
    is_waiting = is_waiting or trouble and trouble.is_undecided and device.online or false
  end
  self.has_polled = true
  return is_waiting
end

---Whether several devices have failed or recovered, and others are likely to follow. With a
---`stagger`, a dead network shows only as each device gets its turn.
---@private
---@param news marquee.Trouble[]
---@return boolean
function Pacing:is_spreading(news)
  local failed, recovered, last_recovery = 0, 0, -math.huge
  for _, trouble in ipairs(news) do
    if trouble.kind == "device" and trouble.is_owed then
      failed = failed + 1
    elseif trouble.kind == "device" then
      recovered, last_recovery = recovered + 1, math.max(last_recovery, trouble.ended)
    end
  end
  local is_recovering = recovered > 1 and clock.monotonic() < last_recovery + SAME_CAUSE_S
  for _, device in ipairs((failed > 1 or is_recovering) and registry.devices or {}) do
    local trouble = self.tracker:of_device(device.name)
    local may_fail = trouble and self.tracker:due(trouble) or health.of(device) == "changing"
    if
      failed > 1 and may_fail or is_recovering and trouble and trouble.told_at and trouble.began
    then
      return true
    end
  end
  return false
end

---When a device fails, those that are seldom polled are checked too, or their faults would come
---too late for its message.
---@private
function Pacing:check_others()
  local latest = -math.huge
  for _, trouble in pairs(self.tracker.troubles) do
    if trouble.kind == "device" and self.tracker:due(trouble) then
      latest = math.max(latest, trouble.began)
    end
  end
  if latest > self.checked_for + SAME_CAUSE_S then
    self.checked_for = latest
    for _, device in ipairs(registry.devices) do
      local polling = poller.find(device)
      if polling and polling.interval > poller.DEFAULT_INTERVAL then
        polling:poll_soon()
      end
    end
  end
end

---@param news marquee.Trouble[]
---@return number? seconds after which to ask again; nil if it is to be sent now
function Pacing:delay(news)
  local now = clock.monotonic()
  self:check_others()
  if not news[1] then
    self.first_news, self.has_polled = nil, nil
    return math.huge
  end
  self.first_news = self.first_news or now
  local began, changed, is_urgent = survey(news)
  local is_busy = self.sent[BURST_MAX] and now < self.sent[1] + BURST_PERIOD_S
  if is_busy and not is_urgent and now < self.sent[BURST_MAX] + SLOW_GAP_S then
    return self.sent[BURST_MAX] + SLOW_GAP_S - now
  elseif now < self.first_news + GATHER_S then
    return GATHER_S
  end
  local should_wait = self:awaits_faults(began)
    or self:awaits_polls(changed)
    or now < self.first_news + SPREADING_MAX_S and self:is_spreading(news)
  return not is_urgent and should_wait and GATHER_S or nil
end

function Pacing:mark_sent()
  self.first_news, self.has_polled = nil, nil
  table.insert(self.sent, clock.monotonic())
  if #self.sent > BURST_MAX then
    table.remove(self.sent, 1)
  end
end

return Pacing
