-- The values that one device had before a scene, or a show with `restore`, changed them. They are
-- stored, so that they can be put back even after a restart.
local plan = require("marquee.device.plan")
local store = require("marquee.runtime.store")

---@class marquee.Step
---@field tries? integer of an earlier value: how often it could not be put back

---@class marquee.PreviousValues
---@field steps table<string, marquee.Step|false> by property; false if the value is not known
---For each that is kept without a reading: the values, as text, that were written since.
---@field presumed table<string, table<string, true>>
---@field private device marquee.Device
---@field private shows table<table, table<string, true>> for each playback, the properties it uses
local PreviousValues = { BUCKET = "previous" }
PreviousValues.__index = PreviousValues

---If these cannot be read, they are taken to have been off. Otherwise they would stay on for ever.
local NORMALLY_OFF = { mute = true, blank = true, freeze = true }
local FINAL_POWER = { warming = "on", cooling = "off" }

---@param device marquee.Device
---@param name string
---@param value any
---@return marquee.Step|false # false if the value cannot be set
local function step_for(device, name, value)
  local step = value ~= nil and plan.step(device, name, value)
  return step and step.row and step or false
end

---@param device marquee.Device
---@return marquee.PreviousValues
function PreviousValues.load(device)
  local self =
    setmetatable({ device = device, steps = {}, presumed = {}, shows = {} }, PreviousValues)
  local stored = store.get(self.BUCKET, device.name)
  for name, entry in pairs(type(stored) == "table" and stored or {}) do
    if type(entry) == "table" then
      self.steps[name] = step_for(device, name, entry.value)
    end
  end
  return self
end

---@private
function PreviousValues:save()
  local stored = {}
  for name, step in pairs(self.steps) do
    stored[name] = { value = step and step.value or nil }
  end
  store.put(self.BUCKET, self.device.name, next(stored) and stored or nil)
end

---@param name string
---@return boolean
function PreviousValues:has(name)
  return self.steps[name] ~= nil
end

---Call this before a property is first changed. An earlier value that is still kept stays.
---@param name string
---@param value marquee.Value? nil if it is not known
function PreviousValues:keep(name, value)
  if not self:has(name) then
    value = value or NORMALLY_OFF[name] and "off" or nil
    self.steps[name] = step_for(self.device, name, name == "power" and FINAL_POWER[value] or value)
    self:save()
  end
end

---@param name string
function PreviousValues:forget(name)
  self.steps[name], self.presumed[name] = nil, nil
  self:save()
end

---Keeps the property from being put back while a show plays.
---@param playback table
---@param name string
function PreviousValues:add_show(playback, name)
  self.shows[playback] = self.shows[playback] or {}
  self.shows[playback][name] = true
end

---@param playback table
---@return boolean was_there
function PreviousValues:remove_show(playback)
  local names = self.shows[playback]
  self.shows[playback] = nil
  return names ~= nil
end

---@param name string
---@return boolean
function PreviousValues:is_in_show(name)
  for _, names in pairs(self.shows) do
    if names[name] then
      return true
    end
  end
  return false
end

return PreviousValues
