-- `active_when`: a scene follows the level of a contact, or of any other property that can be read.
local activation = require("marquee.automation.scene.activation")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local health = require("marquee.device.health")
local option_parser = require("marquee.runtime.options")
local poller = require("marquee.device.poller")
local protocols = require("marquee.device.protocols")
local registry = require("marquee.device.registry")
local repeats = require("marquee.runtime.repeats")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local throttle = require("marquee.runtime.throttle")
local values = require("marquee.device.values")

---@class marquee.Condition
---@field device marquee.Device
---@field row marquee.Row
---@field value marquee.Value
---@field interval number seconds between readings
---@field text string such as "panel has contact off"
---@field problem? string why the level is unknown
---@field faults marquee.FaultThrottle

local contact = {}

local DEFAULT_INTERVAL_S = 1
-- Readings come just after whatever else is due on a whole second, so that the order is fixed.
local OFFSET_S = 2 ^ -20

local started = 0

local READERS = {
  target = registry.find,
  is = option_parser.read.table,
  poll = option_parser.read.seconds(0.01, 86400),
}

---The scenes that follow each device.
---@type table<marquee.Device, marquee.SceneDefinition[]>
local followers = {}

---@type marquee.Reader
function contact.read(given)
  local options, problem = option_parser.parse(given, READERS, { "target", "is" })
  if not options then
    return nil, problem
  end
  local device, name, value = options.target, next(options.is)
  if device.devices then
    return nil,
      ("target: %s is a group; name the one device that has the contact"):format(device.name)
  elseif type(name) ~= "string" or next(options.is, name) then
    return nil, 'is: expected one property and its value, as in { contact = "off" }'
  end
  local row, code
  row, problem = protocols.resolve(device.protocol, name, "get")
  if row and not device:can_read(row) then
    return nil, ('target: %s has the ID "all", so it cannot be read'):format(device.name)
  elseif row then
    code, problem = values.encode(row.type, value, true)
  end
  if not code then
    return nil, ("is: %s: %s"):format(device.name, problem)
  end
  value = values.decode(row.type, code)
  return {
    device = device,
    row = row,
    value = value,
    faults = throttle.faults(),
    interval = options.poll or device.settings.poll or DEFAULT_INTERVAL_S,
    text = ("%s has %s %s"):format(device.name, row.name, values.format(value)),
  }
end

---The contact releases only what it has activated, so that staff can run a drill.
---@param scene marquee.SceneDefinition
---@param is_active boolean
local function apply_level(scene, is_active)
  local by = { via = "active_when", name = scene.condition.device.name }
  local is_ours = scene.active ~= nil and scene.active.by.via == by.via
  scene.is_contact_active = is_active
  if is_active and not is_ours and not activation.slot_problem(scene) then
    activation.begin(scene, by, {})
  elseif is_ours and not is_active then
    activation.finish(scene, ("is released by the contact of %s"):format(text.quote(by.name)), by)
  end
end

---@param scene marquee.SceneDefinition
---@param cause? string
local function set_problem(scene, cause)
  local condition = scene.condition
  local name = condition.device.name
  condition.problem = cause
    and ("scene %s cannot tell its %s, and stays as it is: %s"):format(
      text.quote(scene.name),
      condition.row.name,
      cause
    )
  local changed, problem = condition.faults:update(condition.problem)
  if changed then
    local message = problem and ("%s is not right: %s"):format(name, problem)
      or ("%s: scene %s can tell its %s again"):format(
        name,
        text.quote(scene.name),
        condition.row.name
      )
    events.log(problem and "warn" or "info", {
      event = problem and "fault" or "recovered",
      display = name,
      scene = scene.name,
      message = message,
    })
  end
end

---@param scene marquee.SceneDefinition
local function run(scene)
  local condition, changed = scene.condition, concurrent.signal()
  local device, row = condition.device, condition.row
  -- Someone else may learn of a change first, such as a poll, or the device may report it.
  device.handlers:add("change", function(name)
    if name == row.name then
      changed:notify()
    end
  end)
  started = started + 1
  local offset = started * OFFSET_S
  while true do
    local next_reading = clock.monotonic() + condition.interval + offset
    offset = 0
    local value, _, _, cause = poller.read(device, row)
    set_problem(scene, cause)
    if value == nil then
      scene.is_contact_active = nil
    else
      apply_level(scene, values.same(value, condition.value))
    end
    local left, least = next_reading - clock.monotonic(), condition.interval / 2
    local period = left >= least and condition.interval or nil
    repeats.rest("contact", condition, period, changed.wait, changed, math.max(left, least))
  end
end

health.add_check("fault", function(device)
  for i = 1, followers[device] and #followers[device] or 0 do
    local problem = followers[device][i].condition.problem
    if problem then
      return "wrong", problem
    end
  end
end)

---Starts following. This keeps the program running.
---@param scene marquee.SceneDefinition
function contact.follow(scene)
  local device = scene.condition.device
  followers[device] = followers[device] or {}
  table.insert(followers[device], scene)
  poller.start(device)
  task.start({ context = {} }, run, scene)
end

return contact
