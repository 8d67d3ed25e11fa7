-- The public Scene class, and the declaration of scenes.
local activation = require("marquee.automation.scene.activation")
local actor = require("marquee.runtime.actor")
local clock = require("marquee.core.clock")
local diagnostics = require("marquee.runtime.diagnostics")
local ending = require("marquee.automation.scene.ending")
local entries = require("marquee.automation.entries")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local reconciler = require("marquee.automation.hours.reconciler")
local registry = require("marquee.device.registry")
local reload_state = require("marquee.automation.hours.reload_state")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local usage_error = require("marquee.runtime.usage_error")

---The private data of a scene.
---@class marquee.SceneDefinition
---@field name string
---@field where? string the file and line of its declaration
---@field declared_at number on the monotonic clock
---@field slot? string
---@field priority integer
---@field lock boolean
---@field devices marquee.Device[]
---@field plans table<marquee.Device, marquee.Plan>
---@field delays table<marquee.Device, number> the stagger delay of each power-on
---@field handlers marquee.Handlers
---@field condition? marquee.Condition
---@field is_contact_active? boolean nil while its level is unknown
---@field active? marquee.Activation

---A named state of some devices. While it is active, the engine keeps them so. Its calls do not
---wait for the devices.
---@class marquee.Scene
---@field name string
---@field slot? string As declared.
---@field priority integer As declared.
---@field lock boolean As declared.
local Scene = {}

local scenes = {}

local EVENTS = { "activate", "release" }

local read = option_parser.read

---@type table<marquee.Scene, marquee.SceneDefinition>
local definitions = {}

---@param self any
---@param method string
---@return marquee.SceneDefinition
local function unwrap(self, method)
  return definitions[self]
    or usage_error.raise("call %s with a colon, as in talk:%s(...)", method, method)
end

---@class marquee.ActivateOptions
---@field duration? marquee.Duration For how long.
---@field till? string|number Until when: "22:00", "2027-03-26 22:00", or Unix seconds.

---Activates the scene, or gives an active one a new end. It replaces the active scene of its slot,
---and fails with "locked" if that one may not be replaced.
---@param how_long? marquee.Duration|marquee.ActivateOptions until `release` by default
---@return true?, string?, "locked"?
function Scene:activate(how_long)
  local scene = unwrap(self, "activate")
  local its_end = usage_error.check("activate", ending.read(how_long))
  local problem = activation.slot_problem(scene)
  task.waker()
  if problem then
    return nil, problem, "locked"
  elseif not activation.held_by_contact(scene) then
    activation.begin(scene, tables.copy(actor.current()), its_end)
  end
  store.sync()
  return true
end

---Ends the scene, and gives its devices back what lies beneath it. It fails with "locked" while the
---contact of `active_when` keeps the scene active.
---@return true?, string?, "locked"?
function Scene:release()
  local scene, by = unwrap(self, "release"), tables.copy(actor.current())
  local problem = activation.held_by_contact(scene)
  task.waker()
  if problem then
    return nil, problem, "locked"
  end
  activation.finish(scene, "is released " .. actor.describe(by), by)
  store.sync()
  return true
end

---Whether it is active, even if something stronger hides it.
---@return boolean
function Scene:is_active()
  local active = unwrap(self, "is_active").active
  return active ~= nil and clock.now() < (active.till or math.huge)
end

---Runs `handler` as a task at each event: `activate()`, also at the start if the scene is still
---active; and `release()`, however it ends.
---@param event "activate"|"release"
---@param handler function
---@return marquee.Subscription
function Scene:on(event, handler)
  return unwrap(self, "on").handlers:add(event, handler)
end

---The current state of a scene.
---@class marquee.SceneStatus
---@field name string
---@field active boolean Whether it is active.
---@field lock boolean As declared.
---@field priority integer As declared.
---@field slot? string As declared.
---@field displays string[] The names of its devices.
---@field follows? string The condition of `active_when`, in words.
---@field problem? string Why the level of that contact is unknown.
---@field since? string When it was activated, in ISO 8601.
---@field ends? string When it ends by itself, in ISO 8601.
---@field by? marquee.Actor Who activated it.
---@field message? string The last three in words.

---The current state of the scene, as plain data.
---@return marquee.SceneStatus
function Scene:status()
  local scene, names = unwrap(self, "status"), json.list()
  local active, condition = scene.active, scene.condition
  for i, device in ipairs(scene.devices) do
    names[i] = device.name
  end
  return {
    name = scene.name,
    active = active ~= nil,
    lock = scene.lock,
    priority = scene.priority,
    slot = scene.slot,
    displays = names,
    follows = condition and condition.text,
    problem = condition and condition.problem,
    since = active and log.timestamp(active.at),
    ends = active and active.till and log.timestamp(active.till),
    by = active and tables.copy(active.by),
    message = active and activation.describe(active),
  }
end

---@type table<string|integer, marquee.Reader|true>
local READERS = {
  true,
  name = read.name,
  slot = read.name,
  priority = read.integer(-1000000, 1000000),
  lock = read.boolean,
  active_when = function(value)
    return require("marquee.automation.scene.contact").read(value)
  end,
}

---@param what string
---@param given table
---@param options table validated
---@return marquee.SceneDefinition
local function build_definition(what, given, options)
  local scene = {
    name = options.name,
    where = usage_error.where(),
    declared_at = clock.monotonic(),
    slot = options.slot,
    priority = options.priority or 0,
    lock = options.lock or false,
    condition = options.active_when,
    plans = {},
    delays = {},
    handlers = events.handlers(EVENTS),
  }
  local targets = entries.add(what, given, scene.plans)
  if given[1] == nil then
    usage_error.raise(
      '%s: it has no entries, such as { target = lobby, set = { input = "hdmi1" } }',
      what
    )
  end
  scene.devices = registry.flatten(targets)
  for _, target in ipairs(targets) do
    for device, delay in pairs(target.devices and target:delays(true) or {}) do
      scene.delays[device] = scene.delays[device] or delay
    end
  end
  return scene
end

---@param given any
---@return marquee.Scene
function scenes.declare(given)
  local name = type(given) == "table" and type(given.name) == "string" and given.name
  local what = name and "mq.scene " .. text.quote(name) or "mq.scene"
  local options = option_parser.check(what, given, READERS, { "name" })
  local other = definitions[rawget(registry.scenes, name)]
  if other then
    usage_error.raise("%s: that name is already taken, at %s", what, other.where or "the prompt")
  end
  local scene = build_definition(what, given, options)
  local fields = { name = name, slot = scene.slot, priority = scene.priority, lock = scene.lock }
  local public = registry.wrap({ name = name }, "scene", Scene, fields)
  definitions[public], registry.scenes[name] = scene, public
  for _, device in ipairs(scene.devices) do
    reconciler.of(device):add_scene(scene)
  end
  reload_state.restore(scene.devices)
  events.emit { event = "declared", scene = name, transient = true }
  activation.recover(scene)
  if scene.condition then
    require("marquee.automation.scene.contact").follow(scene)
  end
  return public
end

---Reads a scene or its name, or a list of them.
---@type marquee.Reader
function scenes.read_list(given)
  local list = {}
  given = (type(given) ~= "table" or definitions[given]) and { given } or given
  for i, key in ipairs(text.sorted_keys(given)) do
    local each = given[key]
    list[i] = definitions[each] and each or rawget(registry.scenes, each)
    if not list[i] then
      return nil,
        type(each) == "string" and text.unknown("scene", each, text.sorted_keys(registry.scenes))
          or "expected a scene or its name, or a list of them, got " .. text.quote(each)
    end
  end
  return list[1] and list, "expected at least one scene; is a name misspelt?"
end

diagnostics.add(function()
  local found = {}
  for _, name in ipairs(text.sorted_keys(registry.scenes)) do
    local scene = definitions[registry.scenes[name]]
    tables.append(found, require("marquee.automation.scene.lint").find(scene))
  end
  return found
end)

return scenes
