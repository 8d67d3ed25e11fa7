-- Decides the power of devices that need each other. A device that should be on claims all that it
-- needs, and a device that should be off claims all that need it. The stronger claim wins.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local graph = require("marquee.automation.needs.graph")
local power = require("marquee.device.power")
local rule = require("marquee.automation.hours.rule")
local scene_values = require("marquee.automation.hours.scene_values")

---What a device's own hours, holds, scenes and sets ask of its power.
---@class marquee.Claim
---@field node marquee.Node
---@field value "on"|"off"
---@field rank integer
---@field at? number Unix seconds
---@field priority? integer of a hold or a scene

local claims = {}

local RESTORED, CLOSED, OPEN, REQUESTED, LOCKED = 0, 1, 2, 3, 4
local PENDING_S = 1 -- a set that is in progress may end without notice

---@param desired marquee.Desired
---@return integer
local function rank_of(desired)
  if desired.source == "hours" then
    return desired.open and OPEN or CLOSED
  end
  return desired.lock and LOCKED or desired.source == "restore" and RESTORED or REQUESTED
end

---@param node marquee.Node
---@return marquee.Claim? # of the latest explicit set of power that is in progress or prepared
local function pending_claim(node)
  local latest, value
  for step, pending in pairs(arbiter.pending(node.device)) do
    local counts = step.name == "power" and pending.order.due < math.huge
    if counts and not (latest and arbiter.is_later(latest.order, pending.order)) then
      latest, value = pending, step.value
    end
  end
  return latest and { node = node, value = value, rank = REQUESTED, at = latest.at }
end

---A device that has no `power` should be on while its hours are open.
---@param node marquee.Node
---@param wanted table<string, marquee.Desired>
---@param unix number
---@return marquee.Claim?
local function claim_while_open(node, wanted, unix)
  for _, desired in pairs(wanted) do
    if desired.open or desired.rule and rule.applies(desired.rule, unix) then
      return { node = node, value = "on", rank = OPEN }
    end
  end
end

---@param node marquee.Node
---@param unix number
---@return marquee.Claim?
---@return number till it does not change before this
function claims.own(node, unix)
  local wanted, till = node.reconciler.desired_state:own_at(unix)
  local desired = wanted.power
  if not graph.is_switchable(node) then
    return claim_while_open(node, wanted, unix), till
  end
  local pending = unix <= clock.now() and not (desired and desired.lock) and pending_claim(node)
  if pending then
    return pending, math.min(till, unix + PENDING_S)
  elseif not desired then
    return nil, till
  end
  local value = desired.step.value
  -- With `enforce = false`, staff may switch it on again, and then use what needs it.
  local is_done = value == "off"
    and desired.source == "hours"
    and not desired.rule.enforce
    and (node.reconciler.applied.power or ""):find("^off")
  local claim = { node = node, value = value, rank = rank_of(desired), at = desired.at }
  claim.priority = desired.serial and desired.priority
  return not is_done and claim or nil, till
end

---@param off marquee.Claim
---@param on marquee.Claim
---@return boolean
local function beats(off, on)
  if off.rank ~= on.rank then
    return off.rank > on.rank
  elseif off.priority and on.priority and off.priority ~= on.priority then
    return off.priority > on.priority
  end
  return (off.at or 0) > (on.at or 0)
end

---@alias marquee.ClaimLookup fun(node: marquee.Node): marquee.Claim?

---@param on marquee.Claim
---@param claim_of marquee.ClaimLookup
---@return marquee.Node? # a need that is kept off by a stronger claim
local function blocker(on, claim_of)
  for _, need in ipairs(on.node.all_needs) do
    local claim = claim_of(need)
    if claim and claim.value == "off" and beats(claim, on) then
      return need
    end
  end
end

---@param node marquee.Node
---@param claim_of marquee.ClaimLookup
---@return marquee.Node? # one that should be on, and needs this node
local function active_user(node, claim_of)
  for _, user in ipairs(node.all_users) do
    local claim = claim_of(user)
    if claim and claim.value == "on" and not blocker(claim, claim_of) then
      return user
    end
  end
end

---@param node marquee.Node
---@return marquee.Node? # a need that is about to be switched off
local function closing_need(node)
  for _, need in ipairs(node.all_needs) do
    if need.wait and need.wait.value == "off" then
      return need
    end
  end
end

---@param node marquee.Node
---@param unix number
---@return "on"|"off"|nil # nil if the device's own claim stands
---@return marquee.Node? because the device whose claim has won
---@return number till
function claims.decide(node, unix)
  local found, till = {}, math.huge
  local function claim_of(other)
    if found[other] == nil then
      local claim, ends = claims.own(other, unix)
      found[other], till = claim or false, math.min(till, ends)
    end
    return found[other] or nil
  end
  local own = claim_of(node)
  local is_on = own and own.value == "on"
  local off_for = is_on and blocker(own, claim_of)
  if is_on and not off_for then
    return nil, nil, till
  end
  local on_for = active_user(node, claim_of)
  off_for = off_for or not own and unix <= clock.now() and closing_need(node) or nil
  return on_for and "on" or off_for and "off", on_for or off_for, till
end

---@param value "on"|"off"
---@param because marquee.Node
---@return string
function claims.explain(value, because)
  local format = value == "on" and "%s needs it" or "it needs %s, which should be off"
  return format:format(because.device.name)
end

---Puts the result on top of a device's own desired values.
---@param node marquee.Node
---@param wanted table<string, marquee.Desired>
---@param unix number
---@return number till
function claims.apply(node, wanted, unix)
  if not graph.is_switchable(node) then
    return math.huge
  end
  local value, because, till = claims.decide(node, unix)
  local own_rule = wanted.power and wanted.power.rule
  if value then
    wanted.power = {
      step = power.step(node.device, value),
      source = "needs",
      reason = claims.explain(value, because),
      rule = own_rule and own_rule.enforce and own_rule or nil, -- for its stagger
    }
  end
  return till
end

---@param list marquee.Node[]
---@param value "on"|"off"
---@param unix? number
---@return boolean
local function any_has_scene(list, value, unix)
  for _, other in ipairs(list) do
    local state = other.reconciler.desired_state
    if value == "on" and state.previous and state.previous:is_in_show("power") then
      return true
    end
    for _, scene in ipairs(scene_values.naming(state, "power", unix)) do
      for _, step in ipairs(scene.plans[other.device]) do
        if step.name == "power" and step.value == value then
          return true
        end
      end
    end
  end
  return false
end

---Whether a scene or a show with `restore` switches on what needs it, or a scene switches off what
---it needs. Its own power is then put back afterwards.
---@param node marquee.Node
---@param unix? number
---@return boolean
function claims.is_changed_by_scene(node, unix)
  return any_has_scene(node.all_users, "on", unix) or any_has_scene(node.all_needs, "off", unix)
end

---The hours that switch what it needs, or what needs it.
---@param node marquee.Node
---@return marquee.Rule[]
function claims.related_rules(node)
  local rules, seen = {}, {}
  for _, list in ipairs { node.all_needs, node.all_users } do
    for _, other in ipairs(list) do
      for _, each in ipairs(other.reconciler.desired_state.rules) do
        local counts = not graph.is_switchable(other) or rule.controls(each, other.device, "power")
        if counts and not seen[each] then
          rules[#rules + 1], seen[each] = each, true
        end
      end
    end
  end
  return rules
end

return claims
