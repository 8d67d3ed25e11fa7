-- Activates and ends scenes, and stores which are active. The reconciler of each device does the
-- rest.
local actor = require("marquee.runtime.actor")
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local desired_state = require("marquee.automation.hours.desired_state")
local events = require("marquee.runtime.events")
local listeners = require("marquee.device.listeners")
local log = require("marquee.runtime.log")
local reconcilers = require("marquee.automation.hours.reconcilers")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

---It is stored as { at, till, serial, by }.
---@class marquee.Activation
---@field at number Unix seconds
---@field till? number nil if it lasts until it is released
---@field deadline? number `till` on the monotonic clock, if it was given as a duration in this run
---@field serial integer see marquee.Order
---@field by marquee.Actor
---@field began number on the monotonic clock, in this run
---@field timer? marquee.Task ends it on time, and keeps the program running

local activation = {}

local BUCKET = "scenes"
local QUIET = { quiet = true, retries = 0 }

---@type table<string, marquee.SceneDefinition> the active scene of each slot
local by_slot = {}

---@param scene marquee.SceneDefinition
local function save(scene)
  local active = scene.active
  local stored = active
    and { at = active.at, till = active.till, serial = active.serial, by = active.by }
  store.put(BUCKET, scene.name, stored)
end

---For example "activated at Fri 2027-01-08 14:00 over HTTP, until released".
---@param active marquee.Activation
---@return string
function activation.describe(active)
  return ("activated at %s %s, until %s"):format(
    site.format_time(math.floor(active.at)),
    actor.describe(active.by),
    active.till and site.format_time(math.floor(active.till))
      or active.by.via == "active_when" and "that changes"
      or "released"
  )
end

---@param scene marquee.SceneDefinition
---@param what string
---@param by? marquee.Actor
local function announce(scene, what, by)
  local message, active = ("scene %s %s"):format(text.quote(scene.name), what), scene.active
  events.log("info", {
    event = "scene",
    scene = scene.name,
    active = active ~= nil,
    lock = scene.lock,
    by = by,
    ends = active and active.till and log.timestamp(active.till),
    message = message,
  })
end

---The handlers are looked up later, so that at the start the script can add them first.
---@param scene marquee.SceneDefinition
---@param event "activate"|"release"
local function fire(scene, event)
  task.spawn(scene.handlers.fire, scene.handlers, event)
end

---@param scene marquee.SceneDefinition
local function update_devices(scene)
  for _, device in ipairs(scene.devices) do
    reconcilers[device]:scene_changed(scene)
  end
end

---@param scene marquee.SceneDefinition
local function stop_timer(scene)
  local timer = scene.active and scene.active.timer
  if timer and timer ~= task.current() then
    timer:cancel()
  end
end

---Ends a scene, if it is active. Does not wait.
---@param scene marquee.SceneDefinition
---@param what string what happened to it, in words
---@param by? marquee.Actor
function activation.finish(scene, what, by)
  if not scene.active then
    return
  end
  stop_timer(scene)
  scene.active = nil
  if by_slot[scene.slot] == scene then
    by_slot[scene.slot] = nil
  end
  save(scene)
  update_devices(scene)
  announce(scene, what, by)
  fire(scene, "release")
end

---@param scene marquee.SceneDefinition
---@param active marquee.Activation
local function wait_for_end(scene, active)
  while clock.now() < (active.till or math.huge) - 1e-6 do
    site.sleep_until(active.till or math.huge)
    desired_state.adjust_to_clock(active)
    save(scene)
    update_devices(scene)
  end
  activation.finish(scene, "has ended: its time is up")
end

---Makes the scene the active one of its slot. The new scene is in place before the old one ends, so
---a property that both name never has a third value.
---@param scene marquee.SceneDefinition
---@param active marquee.Activation
---@param what string what happened to it, in words
local function install(scene, active, what)
  local replaced, was_active = by_slot[scene.slot], scene.active ~= nil
  stop_timer(scene)
  scene.active, active.began = active, clock.monotonic()
  if scene.slot then
    by_slot[scene.slot] = scene
  end
  save(scene)
  update_devices(scene)
  if replaced and replaced ~= scene then
    activation.finish(replaced, "is replaced by " .. text.quote(scene.name), active.by)
  end
  announce(scene, what, active.by)
  if not was_active then
    fire(scene, "activate")
  end
  active.timer = task.start({ context = {} }, wait_for_end, scene, active)
end

---@param scene marquee.SceneDefinition
---@return string? problem if its contact keeps it active
function activation.held_by_contact(scene)
  local message = "scene %s stays active while %s"
  return scene.active
      and scene.is_contact_active
      and message:format(text.quote(scene.name), scene.condition.text)
    or nil
end

---@param scene marquee.SceneDefinition
---@return string? problem if the scene that has its slot may not be replaced
function activation.slot_problem(scene)
  local other = by_slot[scene.slot]
  if not other or other == scene then
    return nil
  elseif other.lock and not scene.lock then
    local message = "scene %s is locked, and has the slot %s; release it first"
    return message:format(text.quote(other.name), text.quote(scene.slot))
  end
  local is_stronger = scene.lock ~= other.lock or scene.priority > other.priority
  return not is_stronger and activation.held_by_contact(other) or nil
end

---Activates a scene, or gives an active one a new end. Does not wait.
---@param scene marquee.SceneDefinition
---@param by marquee.Actor
---@param ending { duration: number?, till: number? }
function activation.begin(scene, by, ending)
  local now, order, seconds = clock.now(), arbiter.order(), ending.duration
  for _, device in ipairs(not scene.lock and scene.devices or {}) do
    reconcilers[device]:clear_overrides(scene.plans[device], order)
  end
  local active = {
    at = now,
    till = ending.till or seconds and now + seconds,
    deadline = seconds and clock.monotonic() + seconds,
    serial = order.serial,
    by = by,
  }
  local till = active.till and ", until " .. site.format_time(math.floor(active.till)) or ""
  install(scene, active, "is activated " .. actor.describe(by) .. till)
end

---Continues an activation that was stored before a restart.
---@param scene marquee.SceneDefinition
function activation.recover(scene)
  local stored = store.get(BUCKET, scene.name)
  if type(stored) ~= "table" or type(stored.at) ~= "number" then
    return
  end
  local active = {
    at = stored.at,
    till = tonumber(stored.till),
    serial = arbiter.load_serial(stored.serial, stored.at),
    by = type(stored.by) == "table" and stored.by or { via = "script" },
  }
  local other = by_slot[scene.slot]
  if clock.now() >= (active.till or math.huge) then
    scene.active = active
    activation.finish(scene, "has ended: its time was up while the engine was down")
  elseif other and other.active.serial > active.serial then
    scene.active = active
    activation.finish(scene, "is replaced by " .. text.quote(other.name))
  else
    install(scene, active, "is still active: " .. activation.describe(active))
  end
end

---A set may reach a device before its reconciler has read what a new scene must put back. So a read
---is queued ahead of the set. Power is not read, because a device that sleeps would delay the set.
---@param device marquee.Device
---@param step marquee.Step
local function keep_value_before(device, step)
  local state, name = reconcilers[device].desired_state, step.name
  if state.previous and state.previous:has(name) then
    state.previous.presumed[name] = nil -- no later reading can tell it
    return
  elseif not state:is_changed_by_scene(name) then
    return
  end
  local known = device.known[name]
  local function keep(value)
    return value and state:note_reading(name, value)
  end
  if name == "power" or not device:can_read(step.row) then
    return keep(known)
  end
  device:start_read(step.row, function(...)
    keep(device:finish_read(step.row, QUIET, ...) or known)
  end, QUIET)
end

listeners.add {
  before_set = function(device, steps)
    local is_sent = reconcilers[device] and not arbiter.refusal(device, steps)
    for _, step in ipairs(is_sent and steps or {}) do
      keep_value_before(device, step)
    end
  end,
}

return activation
