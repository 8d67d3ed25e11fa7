-- When a device may be switched: on after its needs are ready, off after its users have cooled.
-- Nothing is sent from here. Each device is switched by its own reconciler, or by an explicit set.
local arbiter = require("marquee.device.arbiter")
local claims = require("marquee.automation.needs.claims")
local clock = require("marquee.core.clock")
local clock_check = require("marquee.automation.hours.clock_check")
local duration = require("marquee.util.duration")
local graph = require("marquee.automation.needs.graph")
local log = require("marquee.runtime.log")
local out_of_service = require("marquee.device.out_of_service")
local poller = require("marquee.device.poller")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")

---A switch that has been asked for, and has not happened yet.
---@class marquee.Wait
---@field value "on"|"off"
---@field since table<marquee.Node, number> when each began to delay it, on the monotonic clock
---@field blocker? marquee.Node the one that it waits for now

local order = {}

local WAIT_S = 180
local COOLING_MAX_S = 900
local COOLING_POLL_S = 5
local RETRY_S = 0.25
---A computer leaves the network before it has shut down. Not every projector tells that it cools.
local COOLDOWNS = { computer = 30, projector = 90 }

---@param user marquee.Node
---@param other marquee.Node the one that is waited for
---@return number seconds
local function wait_limit(user, other)
  local needs, settings = user.device.settings.needs, other.device.settings
  return needs and needs.wait or math.max(WAIT_S, settings.warmup + (settings.settle or 0))
end

---@param device marquee.Device
---@return number seconds
local function cooldown(device)
  local settings = device.settings
  local tells = device.online
    and not device.may_be_on_since
    and values.encode(device.protocol.rows.power.type, "cooling", true)
  return settings.needs and settings.needs.cooldown or not tells and COOLDOWNS[settings.kind] or 0
end

---Whether it is waiting for yet another device, or for its turn in a stagger.
---@param node marquee.Node
---@return boolean
local function is_queued(node)
  local blocker = node.wait and node.wait.blocker
  return blocker ~= nil and blocker ~= node or node.reconciler.lock_began ~= nil
end

---@param user marquee.Node
---@param need marquee.Node
---@return boolean? delays
---@return boolean? is_expected the delay does not count against the limit
local function delays_start(user, need)
  local device, has_failed = user.device, need.reconciler.fault ~= nil
  -- Its power-off may have arrived, although no reply has come yet.
  local is_going_off = need.wait and need.wait.value == "off" and not need.wait.blocker
  if graph.is_up(need) and not is_going_off and (need.reconciler.settled or has_failed) then
    -- A device without `power` cannot wait for its own needs, so its users do.
    for _, further in ipairs(graph.is_switchable(need) and {} or need.needs) do
      local delays, is_expected = delays_start(user, further)
      if delays then
        return true, is_expected
      end
    end
    return false
  end
  local cannot_wait = arbiter.lock_on(device, "power") or graph.is_up(user)
  return not (has_failed and (cannot_wait or out_of_service.find(need.device))), is_queued(need)
end

---Returns what `delays_start` returns.
---@param user marquee.Node
---@return boolean?, boolean?
local function delays_stop(user)
  local device, now = user.device, clock.monotonic()
  if graph.is_unpowered(user) then
    return false
  elseif not graph.is_switchable(user) then
    for _, further in ipairs(user.users) do
      local delays, is_expected = delays_stop(further)
      if delays then
        return true, is_expected
      end
    end
    return false
  elseif device.warming or not (user.reconciler.settled or user.reconciler.fault) then
    return true, is_queued(user) or device.warming ~= nil and not user.reconciler.fault
  end
  local state = not device.may_be_on_since and device.known.power
  local off_for = now - (device.may_be_on_since or device.off_since or -math.huge)
  local is_cooling = state == "cooling" and device.online and off_for < COOLING_MAX_S
    or off_for < cooldown(device)
  if is_cooling then
    poller.find(device):poll_soon(COOLING_POLL_S)
    return true, true
  end
  return state ~= "off" and not (user.reconciler.fault and out_of_service.find(device))
end

---@param node marquee.Node
---@param other marquee.Node that it has given up waiting for
---@param seconds number
local function log_giving_up(node, other, seconds)
  local name, limit = other.device.name, duration.format(seconds)
  if node.wait.value == "off" then
    log.warn(
      "%s is switched off, although %s was not seen to go off in %s",
      node.device.name,
      name,
      limit
    )
  elseif node.device.online and not other.was_passed then
    other.was_passed = true
    log.info("%s is not ready after %s, so what needs it is switched on without it", name, limit)
  end
end

---@param node marquee.Node
---@param other marquee.Node one of its needs or users
---@return boolean
local function is_delayed_by(node, other)
  local wait, now = node.wait, clock.monotonic()
  local delays, is_expected, limit
  if wait.value == "on" then
    limit, delays, is_expected = wait_limit(node, other), delays_start(node, other)
  else
    limit, delays, is_expected = wait_limit(other, other), delays_stop(other)
    -- Nothing is switched off meanwhile, so the other device has had no chance to go off.
    is_expected = is_expected or clock_check.is_clock_suspect()
  end
  local since = wait.since[other]
  if not delays then
    wait.since[other] = nil
  elseif not since or is_expected and since > -math.huge then
    wait.since[other] = now
  elseif since > -math.huge and now - since >= limit then
    wait.since[other] = -math.huge
    log_giving_up(node, other, limit)
  end
  return (wait.since[other] or -math.huge) > -math.huge
end

---Whether it has just been given power, and cannot take a command yet.
---@param node marquee.Node
---@return boolean
local function is_booting(node)
  local device = node.device
  return not device.online
    and device:can_read(device.protocol.presence_row)
    and clock.monotonic() < (node.boot_until or 0)
    and not (device.settings.mac or device.sleeps_silently)
end

---Ends a wait, when the device has been switched or should no longer be.
---@param node marquee.Node
function order.forget(node)
  local wait = node.wait
  node.wait = nil
  for _, user in ipairs(wait and wait.value == "off" and node.all_users or {}) do
    user.reconciler:restart()
  end
end

---Call this again and again until it returns false, and then switch the device.
---@param node marquee.Node
---@param value "on"|"off"
---@return boolean
function order.must_wait(node, value)
  local is_on = value == "on"
  if not (node.wait and node.wait.value == value) then
    order.forget(node)
    node.wait = { value = value, since = {} }
    -- They may have a new goal now. A need that is on is not read again, or cues would be late.
    for _, other in ipairs(is_on and node.all_needs or node.all_users) do
      if is_on and graph.is_up(other) then
        other.reconciler:forget_wanted()
      else
        other.reconciler:restart()
      end
    end
  end
  local blocker
  for _, other in ipairs(is_on and node.needs or node.users) do
    blocker = is_delayed_by(node, other) and (blocker or other) or blocker
  end
  node.wait.blocker = blocker or is_on and is_booting(node) and node or nil
  return node.wait.blocker ~= nil
end

---Waits until an explicit set may be sent.
---@param node marquee.Node
---@param value "on"|"off"
---@return marquee.PowerVerdict?
function order.await(node, value)
  while true do
    local decided, because = claims.decide(node, clock.now())
    if decided and decided ~= value then
      order.forget(node)
      local code = arbiter.lock_on(because.device, "power") and "locked" or "busy"
      return { code = code, cause = claims.explain(decided, because) }
    elseif value == "off" and graph.is_unpowered(node) then
      return { is_done = true }
    elseif not order.must_wait(node, value) then
      return nil
    end
    poller.find(node.device):mark_checked() -- its rounds have no result during a set
    task.sleep(RETRY_S)
  end
end

return order
