-- What the active scenes of one device ask of it, and how scenes and holds rank among themselves.
local clock = require("marquee.core.clock")

local scene_values = {}

local NONE = {}

---@param scene marquee.SceneDefinition
---@param unix number
---@return boolean
local function is_active(scene, unix)
  return scene.active ~= nil and unix < (scene.active.till or math.huge)
end

---The active scenes that name a property.
---@param state marquee.DesiredState
---@param name string
---@param unix? number now by default
---@return marquee.SceneDefinition[]
function scene_values.naming(state, name, unix)
  local found = NONE
  for _, scene in ipairs(state.scenes) do
    for _, step in
      ipairs(is_active(scene, unix or clock.now()) and scene.plans[state.device] or NONE)
    do
      found = step.name == name and step.row and { scene, table.unpack(found) } or found
    end
  end
  return found
end

---@param state marquee.DesiredState
---@return boolean
function scene_values.any_active(state)
  for _, scene in ipairs(state.scenes) do
    if scene.active then
      return true
    end
  end
  return false
end

---Whether a new hold of the property would lie beneath a scene.
---@param state marquee.DesiredState
---@param name string
---@return boolean
function scene_values.hide_holds(state, name)
  for _, scene in ipairs(scene_values.naming(state, name)) do
    if scene.priority > 0 then
      return true
    end
  end
  return false
end

---Puts a value on top of `wanted`, unless a hold or a scene of its own level outranks it.
---@param wanted table<string, marquee.Desired>
---@param desired marquee.Desired
function scene_values.place(wanted, desired)
  local name = desired.step.name
  local below = wanted[name]
  local is_same_level = below and below.serial and desired.serial and below.lock == desired.lock
  if
    is_same_level
    and (
      below.priority > desired.priority
      or below.priority == desired.priority and below.serial > desired.serial
    )
  then
    return
  end
  wanted[name], desired.rule = desired, below and below.rule
end

---@param state marquee.DesiredState
---@param wanted table<string, marquee.Desired>
---@param unix number
---@param lock boolean add the scenes that have a lock, or those that have none
---@return number till the first of them ends then
function scene_values.add(state, wanted, unix, lock)
  local till = math.huge
  for _, scene in ipairs(state.scenes) do
    local active = scene.lock == lock and is_active(scene, unix) and scene.active
    till = math.min(till, active and active.till or till)
    for _, step in ipairs(active and scene.plans[state.device] or NONE) do
      if step.row then
        scene_values.place(wanted, {
          step = step,
          source = "scene",
          scene = scene,
          lock = lock or nil,
          priority = scene.priority,
          serial = active.serial,
          at = active.at,
          till = active.till,
        })
      end
    end
  end
  return till
end

---@param state marquee.DesiredState
---@return table<string, marquee.Lock> by property
function scene_values.locks(state)
  local locks = {}
  scene_values.add(state, locks, clock.now(), true)
  for name, desired in pairs(locks) do
    locks[name] = { scene = desired.scene.name, step = desired.step }
  end
  return locks
end

return scene_values
