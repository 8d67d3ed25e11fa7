-- What a show with `restore` has changed: the properties that it has overridden, and the values
-- that the others had before. Both are stored. Otherwise a power cut could leave the show's input
-- on.
local PreviousValues = require("marquee.automation.hours.previous_values")
local clock = require("marquee.core.clock")
local poller = require("marquee.device.poller")
local reconcilers = require("marquee.automation.hours.reconcilers")
local repeats = require("marquee.runtime.repeats")
local registry = require("marquee.device.registry")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")

---Those of one playback. For a show without `restore` they stay empty.
---@class marquee.ShowOverrides
---@field private show marquee.ShowDefinition
---@field private names table<string, table<string, true>> sets of properties, by display name
---@field private fresh_from number a value known after this Unix time is not read again
local Overrides = {}
Overrides.__index = Overrides

local BUCKET = "shows"
local FRESH_S = 5
local ONCE = { quiet = true, retries = 0 }

---@param device marquee.Device
---@return marquee.Reconciler
local function reconciler_of(device)
  if not reconcilers[device] then
    local reconciler = require("marquee.automation.hours.reconciler").of(device)
    reconciler.made_for_show, reconciler.settled = true, true
  end
  return reconcilers[device]
end

---Whether the property's value must be kept, because no hours would give it one afterwards.
---@param device marquee.Device
---@param name string
---@return boolean
local function needs_previous(device, name)
  local reconciler = reconcilers[device]
  local desired = reconciler and reconciler:wanted()[name]
  return not (desired and desired.rule)
end

---@private
---@param device marquee.Device
---@param step marquee.Step
---@return boolean
function Overrides:must_read(device, step)
  local previous = reconcilers[device] and reconcilers[device].desired_state.previous
  repeats.catch_up(device)
  return device:can_read(step.row)
    and device.online ~= false
    and (device.known_at[step.name] or 0) < self.fresh_from
    and not (previous and previous:has(step.name))
    and needs_previous(device, step.name)
end

---Reads the values of later cues in the background, so that those cues need not wait for that.
---@private
---@param device marquee.Device
---@param steps marquee.Plan
function Overrides:read_ahead(device, steps)
  for _, step in ipairs(steps) do
    local is_ready = not device.warming and (device.known.power or "on") == "on"
    if is_ready and self:must_read(device, step) and not poller.read(device, step.row) then
      return
    end
  end
end

---What a device needs is switched on as soon as its cue is prepared. So it must know of the show
---before that, to keep its own power.
---@private
---@param cue marquee.Cue
function Overrides:announce_power(cue)
  for device, steps in pairs(cue.plans or {}) do
    local state = reconcilers[device] and reconcilers[device].desired_state
    for _, step in ipairs(state and state.links and steps or {}) do
      if step.name == "power" and step.value == "on" then
        state:previous_values():add_show(self, "power")
      end
    end
  end
end

---@param show marquee.ShowDefinition
---@return marquee.ShowOverrides
function Overrides.new(show)
  local self =
    setmetatable({ show = show, names = {}, fresh_from = clock.now() - FRESH_S }, Overrides)
  local later = {}
  for _, cue in ipairs(show.restore and show.cues or {}) do
    self:announce_power(cue)
    for _, device in ipairs(cue.time > 0 and cue.devices or {}) do
      later[device] = later[device] or {}
      local steps = cue.plans[device] or {}
      tables.append(later[device], steps)
    end
  end
  for _, device in ipairs(next(later) and registry.devices or {}) do
    if later[device] then
      task.background(self.read_ahead, self, device, later[device])
    end
  end
  return self
end

---Call this before the show first changes a property.
---@param device marquee.Device
---@param name string
---@param value marquee.Value? by default the last that is known
function Overrides:keep_previous(device, name, value)
  if self.show.restore and needs_previous(device, name) then
    local reconciler = reconciler_of(device)
    reconciler.desired_state:keep_previous(name, value or device.known[name]):add_show(self, name)
    reconciler:forget_wanted()
  end
end

---Keeps the values that a cue will change. All are read before the first is sent, so that the tiles
---of a wall stay in step. Only a power-on goes first, because a display in standby tells nothing
---else.
---@param device marquee.Device
---@param step marquee.Step the next to be sent
---@param steps marquee.Plan all of the cue
function Overrides:before_step(device, step, steps)
  local is_silent = false
  for _, each in ipairs(step.name == "power" and step.value == "on" and { step } or steps) do
    local value, _, code
    if not is_silent and self:must_read(device, each) then
      value, _, code = device:read(each.row, ONCE)
      is_silent = device.SILENT[code]
    end
    local is_asleep = each.name == "power"
      and not value
      and device:leaves_network()
      and (is_silent or device:is_silent())
    -- In standby it will refuse the cue too, so there will be nothing to put back.
    if value or each.name == "power" or device.known.power ~= "off" then
      self:keep_previous(device, each.name, is_asleep and "off" or value)
    end
  end
end

---Call this when a cue overrides a property.
---@param device marquee.Device
---@param name string
function Overrides:record(device, name)
  local show, names = self.show, self.names[device.name] or {}
  if show.restore and reconcilers[device] and not names[name] then
    self.names[device.name], names[name] = names, true
    -- A show without a name cannot be identified after a restart.
    if registry.shows[show.name] then
      store.put(BUCKET, show.name, self.names)
    end
  end
end

function Overrides:release()
  for _, device in ipairs(registry.devices) do
    local previous = reconcilers[device] and reconcilers[device].desired_state.previous
    if type(self.names[device.name]) == "table" then
      require("marquee.automation.hours.manual").release(
        reconciler_of(device),
        self.names[device.name]
      )
    end
    if previous and previous:remove_show(self) then
      reconcilers[device]:give_back()
    end
  end
  if store.get(BUCKET, self.show.name) then
    store.put(BUCKET, self.show.name, nil)
  end
end

---Gives back what remains if the program was stopped or killed while the show was playing.
---@param show marquee.ShowDefinition
function Overrides.recover(show)
  local names = registry.shows[show.name] and store.get(BUCKET, show.name)
  if type(names) == "table" then
    setmetatable({ show = show, names = names }, Overrides):release()
  end
  local kept = store.encoded(PreviousValues.BUCKET)
  for _, device in ipairs(show.restore and next(kept) and registry.devices or {}) do
    if kept[device.name] then
      reconciler_of(device):give_back()
    end
  end
end

return Overrides
