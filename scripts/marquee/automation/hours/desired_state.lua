-- The values that one device should have at a given time. For each property, from the strongest:
-- a locked scene; an override; holds and other scenes; open hours; closed hours; and the value that
-- it had before a scene or a show, once.
local PreviousValues = require("marquee.automation.hours.previous_values")
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local plan = require("marquee.device.plan")
local rule = require("marquee.automation.hours.rule")
local scene_values = require("marquee.automation.hours.scene_values")
local store = require("marquee.runtime.store")
local values = require("marquee.device.values")

---A hold or an override. It is stored as { value, at, till, serial }.
---@class marquee.ManualValue
---@field step marquee.Step
---@field at number Unix seconds
---@field serial? integer of a hold; see marquee.Order
---@field till? number the end of a hold; nil if it lasts until it is released
---@field deadline? number `till` on the monotonic clock, if the hold was made in this run

---What one property should be, and why.
---@class marquee.Desired
---@field step marquee.Step
---@field source "hours"|"hold"|"override"|"scene"|"restore"|"needs"
---@field scene? marquee.SceneDefinition
---@field lock? boolean its scene is locked
---@field priority? integer of a hold or a scene
---@field serial? integer likewise
---@field rule? marquee.Rule the hours that decide, or that would decide without what is above them
---@field open? boolean whether the rule's open values apply
---@field reason? string the window, the closed date or the other device that decides
---@field at? number when it was set, held or activated
---@field till? number when the hold, override or scene ends
---@field version_key? string differs from that of earlier desired values of the property
---@field apply_once? boolean it is written once and then not enforced (`enforce = false`)

---@class marquee.DesiredState
---@field device marquee.Device
---@field rules marquee.Rule[] in the order of their declaration
---@field hold table<string, marquee.ManualValue>
---@field override table<string, marquee.ManualValue>
---@field scenes marquee.SceneDefinition[] those that name the device, active or not
---@field previous? marquee.PreviousValues nil until one is kept
---@field links? marquee.Links if it needs another device, or is needed
local DesiredState = { scenes = {}, hold = {}, override = {} } -- shared while they are empty
DesiredState.__index = DesiredState

local desired_state = {}

local BUCKET = "overrides"
local LAYERS, TOP_LAYER_FIRST = { "hold", "override" }, { "override", "hold" }
local STEP_S = 1
local NONE = {}

---Loads the stored holds and overrides, except those that the display's protocol does not support.
---@param device marquee.Device
---@return marquee.DesiredState
function desired_state.load(device)
  local self = setmetatable({ device = device, rules = {} }, DesiredState)
  local stored = store.get(BUCKET, device.name)
  for _, layer in ipairs(LAYERS) do
    local entries = type(stored) == "table" and stored[layer]
    for name, entry in pairs(type(entries) == "table" and entries or {}) do
      local step = type(entry) == "table" and plan.step(device, name, entry.value)
      if step and step.row and type(entry.at) == "number" then
        local manual = { step = step, at = entry.at, till = tonumber(entry.till) }
        manual.serial = layer == "hold" and arbiter.load_serial(entry.serial, entry.at) or nil
        self:put(layer, manual)
      end
    end
  end
  self.previous = store.encoded(PreviousValues.BUCKET)[device.name] and PreviousValues.load(device)
  return self
end

---The only way to add to `hold` or `override`.
---@param layer "hold"|"override"
---@param manual marquee.ManualValue
function DesiredState:put(layer, manual)
  self[layer] = rawget(self, layer) or {}
  self[layer][manual.step.name] = manual
end

---@param lazily? boolean see `store.put`
function DesiredState:save(lazily)
  local stored
  for _, layer in ipairs(LAYERS) do
    for name, manual in pairs(self[layer]) do
      stored = stored or { hold = {}, override = {} }
      stored[layer][name] = { value = manual.step.value, at = manual.at, till = manual.till }
      -- Only scenes are compared with a hold.
      stored[layer][name].serial = self.scenes[1] and manual.serial
    end
  end
  store.put(BUCKET, self.device.name, stored, lazily)
end

-- Previous values

---@return marquee.PreviousValues
function DesiredState:previous_values()
  self.previous = self.previous or PreviousValues.load(self.device)
  return self.previous
end

---Call this before a scene or a show first changes a property.
---@param name string
---@param value marquee.Value? nil if it could not be read
---@return marquee.PreviousValues
function DesiredState:keep_previous(name, value)
  self:previous_values():keep(name, value)
  return self.previous
end

---Whether a scene changes the property, also by switching a device that this one is linked with.
---@param name string
---@param unix? number
---@return boolean
function DesiredState:is_changed_by_scene(name, unix)
  return self.scenes[1] ~= nil and scene_values.naming(self, name, unix)[1] ~= nil
    or name == "power" and self.links ~= nil and self.links.is_changed_by_scene(self.device, unix)
end

---Call this with each reading that comes before a write. It is kept if a scene has the property.
---@param name string
---@param value marquee.Value?
function DesiredState:note_reading(name, value)
  local previous = self.previous
  local written = previous and value ~= nil and previous.presumed[name]
  if written then
    previous.presumed[name] = nil
    if self:is_changed_by_scene(name) and not written[values.format(value)] then
      previous:forget(name)
    end
  end
  local may_keep = (self.scenes[1] or self.links)
    and not (self.previous and self.previous:has(name))
  if may_keep and self:is_changed_by_scene(name) then
    self:keep_previous(name, value)
  end
end

---Call this before each write. It may arrive even if it fails, so if the reading was refused, the
---last known value is kept now. The next reading replaces it, unless it is a written value.
---@param step marquee.Step what will be written
---@param value marquee.Value?
function DesiredState:presume_previous(step, value)
  local name = step.name
  if not (self.previous and self.previous:has(name)) and self:is_changed_by_scene(name) then
    self:keep_previous(name, value).presumed[name] = {}
  end
  local written = self.previous and self.previous.presumed[name]
  if written then
    written[values.format(step.value)] = true
  end
end

---@private
---@param name string
---@param unix? number
---@return boolean
function DesiredState:is_previous_due(name, unix)
  return not (self:is_changed_by_scene(name, unix) or self.previous:is_in_show(name))
end

---Call this when a property has got another value. Unless a scene or a show still has the property,
---its previous value is then no longer needed.
---@param name string
---@return boolean dropped
function DesiredState:drop_previous(name)
  local drops = self.previous ~= nil and self.previous:has(name) and self:is_previous_due(name)
  if drops then
    self.previous:forget(name)
  end
  return drops
end

-- All levels together

---A device whose power has no hours follows those of what it needs, and of what needs it.
---@private
---@param name string?
---@return marquee.Rule[]
function DesiredState:related_rules(name)
  if not (self.links and name == "power") then
    return NONE
  end
  for _, each in ipairs(self.rules) do
    if rule.controls(each, self.device, name) then
      return NONE
    end
  end
  return self.links.rules(self.device)
end

---@return marquee.Rule? # its hours, if it has only these, and nothing else has a say
function DesiredState:only_rule()
  local has_more = self.rules[2] or self.scenes[1] or self.links or self.previous
  return not (has_more or next(self.hold) or next(self.override)) and self.rules[1] or nil
end

---@private
---@param name string
---@param unix? number now by default
---@return boolean
function DesiredState:hours_control(name, unix)
  for _, each in ipairs(self.rules) do
    if
      rule.controls(each, self.device, name)
      and not (each.leaves and rule.applies(each, unix or clock.now()))
    then
      return true
    end
  end
  return self:related_rules(name)[1] ~= nil
end

---Whether an explicit set of the property becomes an override.
---@param name string
---@param unix? number now by default
---@return boolean
function DesiredState:controls(name, unix)
  if self:hours_control(name, unix) then
    return true
  end
  for _, scene in ipairs(scene_values.naming(self, name, unix)) do
    if not scene.lock then
      return true
    end
  end
  return self.hold[name] ~= nil
end

---The next transition of the hours that control property `name`, or of any hours if it is nil.
---@param unix number
---@param name? string
---@return number?
function DesiredState:next_transition(unix, name)
  local soonest
  for _, each in ipairs(self.rules) do
    local change = (not name or rule.controls(each, self.device, name))
      and rule.next_change(each, unix)
    soonest = change and math.min(change, soonest or change) or soonest
  end
  for _, each in ipairs(self:related_rules(name)) do
    local change = rule.next_change(each, unix)
    soonest = change and math.min(change, soonest or change) or soonest
  end
  return soonest
end

---An override's end is computed from its start time, so that it follows changes to the hours.
---@private
---@param layer "hold"|"override"
---@param name string
---@return number?
function DesiredState:end_time(layer, name)
  local manual = self[layer][name]
  if layer == "hold" then
    return manual.till
  end
  local transition, held = self:next_transition(manual.at, name), self.hold[name]
  if transition or self:hours_control(name, manual.at) then
    return transition or held and held.till
  end
  -- Without hours, it ends with the last of the holds and scenes beneath it.
  local last = held and (held.till or math.huge)
  for _, scene in ipairs(scene_values.naming(self, name, manual.at)) do
    last = not scene.lock and math.max(scene.active.till or math.huge, last or 0) or last
  end
  return last ~= math.huge and last or nil
end

---Open hours have priority over closed hours. Among equals, the later declaration has priority.
---@private
---@param unix number
---@return table<string, marquee.Desired>
function DesiredState:from_hours(unix)
  local wanted, leaving = {}, NONE
  for _, each in ipairs(self.rules) do
    local open, reason = rule.applies(each, unix)
    leaving = open and each.leaves and { each, table.unpack(leaving) } or leaving
    for _, step in ipairs((open and each.open or each.closed)[self.device]) do
      local earlier = wanted[step.name]
      if step.row and (open or not (earlier and earlier.open)) then
        wanted[step.name] =
          { step = step, source = "hours", rule = each, open = open, reason = reason }
      end
    end
  end
  -- Hours that leave a display alone are open too, so other hours that are closed must not act.
  for _, each in ipairs(leaving) do
    for _, step in ipairs(each.closed[self.device]) do
      local desired = wanted[step.name]
      wanted[step.name] = desired and desired.open and desired or nil
    end
  end
  return wanted
end

---@private
---@param wanted table<string, marquee.Desired>
---@param unix number
---@param layer "hold"|"override"
---@return number till the first of them ends then
function DesiredState:add_manual(wanted, unix, layer)
  local till = math.huge
  for name, manual in pairs(self[layer]) do
    local ending = self:end_time(layer, name)
    if unix < (ending or math.huge) and self:controls(name, unix) then
      local desired = { step = manual.step, source = layer, at = manual.at, till = ending }
      desired.priority, desired.serial = 0, manual.serial
      scene_values.place(wanted, desired)
      till = math.min(till, ending or till)
    end
  end
  return till
end

---As `at`, but without regard to other devices.
---@param unix number
---@return table<string, marquee.Desired>
---@return number till
function DesiredState:own_at(unix)
  local wanted = self:from_hours(unix)
  -- Each level is put on top of those before it.
  local till =
    math.min(self:next_transition(unix) or math.huge, self:add_manual(wanted, unix, "hold"))
  till = math.min(till, scene_values.add(self, wanted, unix, false))
  till = math.min(till, self:add_manual(wanted, unix, "override"))
  till = math.min(till, scene_values.add(self, wanted, unix, true))
  for name, step in pairs(self.previous and self.previous.steps or NONE) do
    if step and not wanted[name] and self:is_previous_due(name, unix) then
      wanted[name] = { step = step, source = "restore" }
    end
  end
  return wanted, till
end

---@param unix number
---@return table<string, marquee.Desired>
---@return number till nothing changes before this
function DesiredState:at(unix)
  local wanted, till = self:own_at(unix)
  return wanted, self.links and math.min(till, self.links.apply(self.device, wanted, unix)) or till
end

---The end of a hold or a scene that lasts for a duration moves when the system clock is set.
---@param hold marquee.ManualValue|marquee.Activation
---@return boolean changed
function desired_state.adjust_to_clock(hold)
  local till = hold.deadline and clock.now() + hold.deadline - clock.monotonic()
  if till and math.abs(till - hold.till) >= STEP_S then
    hold.till = till
    return true
  end
  return false
end

---Removes the holds and overrides that have ended.
---@param unix number
---@param passed? marquee.Rule a rule that has just reached a transition. This ends an override
---even if it was made while the clock was years ahead.
function DesiredState:prune(unix, passed)
  if self:only_rule() then
    return
  end
  local changed = false
  for _, hold in pairs(self.hold) do
    changed = desired_state.adjust_to_clock(hold) or changed
  end
  for _, scene in ipairs(self.scenes) do
    desired_state.adjust_to_clock(scene.active or NONE)
  end
  for name, step in pairs(self.previous and self.previous.steps or NONE) do
    if not step then
      self:drop_previous(name)
    end
  end
  for _, layer in ipairs(TOP_LAYER_FIRST) do
    for name, manual in pairs(self[layer]) do
      local outdated = layer == "override"
        and passed
        and manual.at > unix
        and rule.controls(passed, self.device, name)
      if outdated or unix >= (self:end_time(layer, name) or math.huge) then
        self[layer][name], changed = nil, true
      end
    end
  end
  if changed then
    self:save()
  end
end

---@param steps marquee.Plan
---@param only_unneeded? boolean only those that no hours, hold or scene lies beneath any more
function DesiredState:remove_overrides(steps, only_unneeded)
  local changed = false
  for _, step in ipairs(steps) do
    if self.override[step.name] and not (only_unneeded and self:controls(step.name)) then
      self.override[step.name], changed = nil, true
    end
  end
  if changed then
    self:save()
  end
end

---@param step marquee.Step
---@param unix number
---@return boolean changed false if the same override already exists
function DesiredState:add_override(step, unix)
  local old = self.override[step.name]
  if old and values.same(old.step.value, step.value) then
    if self:next_transition(old.at, step.name) == self:next_transition(unix, step.name) then
      return false
    end
  end
  self:put("override", { step = step, at = unix })
  return true
end

---The next time at which a desired value changes, and the values that change then.
---@param unix number
---@return number?
---@return table<string, marquee.Desired>?
function DesiredState:next_change(unix)
  local now, till = self:at(unix)
  for _ = 1, 50 do
    if till == math.huge then
      return nil
    end
    local later, next_till = self:at(till)
    local changes = {}
    for name, desired in pairs(later) do
      changes[name] = not (now[name] and values.same(now[name].step.value, desired.step.value))
          and desired
        or nil
    end
    if next(changes) then
      return till, changes
    end
    till = next_till
  end
end

return desired_state
