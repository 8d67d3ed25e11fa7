-- What skipping.lua must know of each of the engine's loops: how long its rounds stay the same,
-- and what a skipped round would have left behind. If a round begins to depend on the time in a
-- new way, say so here.
---@diagnostic disable: invisible
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local Device = require("marquee.device.state")
local health = require("marquee.device.health")
local outages = require("marquee.runtime.outages")
local reconcilers = require("marquee.automation.hours.reconcilers")
local registry = require("marquee.device.registry")
local throttle = require("marquee.runtime.throttle")
local values = require("marquee.device.values")

---@class marquee.LoopKind
---@field looks_again? boolean after a disturbance it needs a real round before any is skipped
---The monotonic time until which its rounds are like the last one; false if the next may differ.
---`has_looked` says that the last round began after the last disturbance.
---@field same_until? fun(subject: any, has_looked: boolean, began: number): number|false
---Called when its next round is moved, with both times, and the pause between two rounds.
---@field skip? fun(subject: any, from: number, to: number, pause: number)
---The device whose line it uses, if it may be parked now; see parking.lua.
---@field device? fun(subject: any): marquee.Device?
---@field park? fun(subject: any) called while it is parked, after which no `skip` need come

---@type table<string, marquee.LoopKind>
local loops = {}

local NEVER = math.huge
local AWAKE_S = 60 -- wake-on-LAN keeps a simulator on the network; see engine/sim/simulator.c
local GRAPH = "marquee.automation.needs.graph" -- only `needs` load it
local WARNINGS = "marquee.device.warnings" -- only alerts load it

---@param unix number
---@return number
local function on_monotonic_clock(unix)
  return clock.monotonic() + unix - clock.now()
end

---A deadline that had passed when the last round began has had its effect.
---@param deadline number?
---@param began number
---@return number
local function if_ahead(deadline, began)
  return deadline and deadline > began and deadline or NEVER
end

---A fault that each round finds again stays. One that came and went ends after some time.
---@param faults marquee.FaultThrottle
---@param began number
---@return number
local function fault_same_until(faults, began)
  local is_ending = faults.active and faults.failed_at < began
  return is_ending and if_ahead(faults.failed_at + throttle.STABLE_S, began) or NEVER
end

---@param reconciler marquee.Reconciler
---@return number
local function wanted_until(reconciler)
  local till = reconciler.current and reconciler.current.till
    or select(2, reconciler.desired_state:at(clock.now()))
  for _, rule in ipairs(reconciler.desired_state.rules) do
    if rule.wakes_at == till then
      return NEVER -- the hours start a round then
    end
  end
  return on_monotonic_clock(till)
end

---@param reconciler marquee.Reconciler
---@param began number
---@return number|false
local function hours_same_until(reconciler, began)
  if not reconciler.settled then
    return false
  end
  for _, misses in pairs(reconciler.misses) do
    if misses > 0 and reconciler.device.online then
      return false
    end
  end
  local node = package.loaded[GRAPH] and package.loaded[GRAPH].nodes[reconciler.device]
  local is_silent = node and not reconciler.device.online
  return math.min(
    wanted_until(reconciler),
    reconciler.idle_off_at or NEVER,
    fault_same_until(reconciler.fault_throttle, began),
    if_ahead(is_silent and node.boot_until, began),
    if_ahead(is_silent and node.cycled_until, began)
  )
end

---A device that still answers some time after it was switched off is not silent in standby.
---@param device marquee.Device
---@param began number
---@return number|false
local function standby_same_until(device, began)
  if device.settings.mac and device.online and began < (device.off_since or -NEVER) + AWAKE_S then
    return false
  end
  local is_undecided = device.off_since and device.sleeps_silently ~= false
  return if_ahead(is_undecided and device.off_since + Device.SHUTDOWN_S, began)
end

---Warnings are read only at some polls, so the last round proves nothing about them.
---@param device marquee.Device
---@return number|false
local function warnings_same_until(device)
  local warnings = package.loaded[WARNINGS]
  local due = warnings and warnings.due_at(device)
  if not (due and device.online and device.simulator) then
    return NEVER
  elseif device:is_starting() and due < clock.monotonic() then
    return false
  elseif (device.simulator.set_at or -NEVER) > warnings.read_at(device) then
    return due -- a reply may depend on other properties, which `get` does not show
  end
  for _, row in ipairs(warnings.rows_to_read(device)) do
    local known = device.known[row.name]
    if
      warnings.is_awake(device, row) and not values.same(known, device.simulator:get(row.name))
    then
      return due
    end
  end
  return next(warnings.of(device)) and due or NEVER -- each reading of one wakes the alerts
end

loops.poll = { looks_again = true }

---@param polling marquee.Poller
function loops.poll.same_until(polling, _, began)
  local device = polling.device
  local hours = not reconcilers[device] and NEVER or hours_same_until(reconcilers[device], began)
  local warnings = hours and warnings_same_until(device)
  local standby = warnings and standby_same_until(device, began)
  return standby
    and math.min(hours, warnings, standby, fault_same_until(polling.fault_throttle, began))
end

---@param polling marquee.Poller
function loops.poll.device(polling)
  local device, reconciler = polling.device, reconcilers[polling.device]
  local is_well = not (reconciler or polling).fault_throttle.active and not device.read_failure
  return is_well and not next(arbiter.pending(device)) and device or nil
end

---@param polling marquee.Poller
function loops.poll.park(polling)
  polling.device.fresh_until = NEVER
end

---@param polling marquee.Poller
function loops.poll.skip(polling, from, to, pause)
  local device, warnings = polling.device, package.loaded[WARNINGS]
  local reconciler = reconcilers[device]
  polling.due, polling.regular, device.checked_at = to, to, to - pause
  device.fresh_until = device.checked_at + health.max_age(polling.interval)
  if reconciler and to > from then
    reconciler.checked_at = clock.now() - (clock.monotonic() - device.checked_at)
  end
  if warnings and device.online then
    warnings.skip_polls(device, from, to)
  end
end

loops.contact = {
  looks_again = true,
  ---@param condition marquee.Condition
  same_until = function(condition, _, began)
    return fault_same_until(condition.faults, began)
  end,
  ---@param condition marquee.Condition
  device = function(condition)
    return not condition.faults.active and condition.device or nil
  end,
}

loops.health = { looks_again = true }

loops.recovery = {
  looks_again = true,
  ---@param recovery marquee.Recovery
  same_until = function(recovery)
    local is_counting = recovery.tries > 0 and recovery.working_since
    local working_s = require("marquee.automation.needs.recover").WORKING_S
    if recovery.silent_since then
      -- Until it has given up, each round may read the other devices on the outlet.
      return recovery.obstacle ~= nil and recovery.tries >= recovery.options.tries and NEVER
    end
    return (is_counting and is_counting + working_s or NEVER)
  end,
}

---A device can become wrong without an event. Any other new trouble starts a scan.
loops.alerts = {}

---@param tracker marquee.Tracker
function loops.alerts.same_until(tracker, has_looked)
  local limit = NEVER
  for _, device in ipairs(registry.devices) do
    local trouble = tracker:of_device(device.name)
    if not (trouble and trouble.began) and health.problem(device) then
      if health.observed(device) == "wrong" then
        return false
      end
    end
  end
  for _, trouble in pairs(tracker.troubles) do
    local is_open = trouble.is_owed
      or trouble.is_restored
      or trouble.began and trouble.finding.is_over
    if is_open or not has_looked or tracker:due(trouble) then
      return false
    end
    limit = math.min(limit, (trouble.ended or NEVER) + tracker.STABLE_S)
  end
  return limit
end

loops.heartbeat = {
  ---@param beat marquee.Heartbeat
  same_until = function(beat)
    local request = beat.request
    return not (beat.faults.active or outages.is_cut(request.name, request.url.origin)) and NEVER
  end,
}

loops.feed = {
  ---@param feed marquee.Feed
  same_until = function(feed)
    local expanded = feed.expanded
    local limit = expanded and on_monotonic_clock(expanded.at + feed.EXPANDED_FOR_S) or NEVER
    return not (feed.failure or feed:is_cut_off()) and limit
  end,
  ---@param feed marquee.Feed
  skip = function(feed, _, to)
    feed.due = to
  end,
}

loops.report = {
  ---@param sweeps marquee.Sweeps
  same_until = function(sweeps, has_looked)
    return has_looked and sweeps.is_last_step and sweeps.regular_until
  end,
  ---@param sweeps marquee.Sweeps
  skip = function(sweeps, from, to)
    sweeps.due, sweeps.skipped = to, sweeps.skipped + to - from
  end,
  looks_again = true,
}

loops.sample = {}

return loops
