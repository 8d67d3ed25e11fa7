-- Links the devices that have the options `needs` and `recover`, and attaches the other files of
-- this folder to the reconcilers, to explicit sets and to status.
local arbiter = require("marquee.device.arbiter")
local cause = require("marquee.automation.needs.cause")
local claims = require("marquee.automation.needs.claims")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local graph = require("marquee.automation.needs.graph")
local health = require("marquee.device.health")
local listeners = require("marquee.device.listeners")
local log = require("marquee.runtime.log")
local needs_options = require("marquee.device.needs_options")
local order = require("marquee.automation.needs.order")
local poller = require("marquee.device.poller")
local power = require("marquee.device.power")
local registry = require("marquee.device.registry")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

local needs = {}

local MAINS = "marquee.automation.needs.mains"
local RECOVER = "marquee.automation.needs.recover"
local CYCLE_MAX_S = 30

local nodes = graph.nodes

---Devices by the name that they need, while no device has that name.
---@type table<string, marquee.Device[]>
local unresolved = {}

---What a reconciler and its desired state ask, if their device is linked.
---@class marquee.Links
local links = {}

---@param device marquee.Device
---@param wanted table<string, marquee.Desired> changed in place
---@param unix number
---@return number till
function links.apply(device, wanted, unix)
  return claims.apply(nodes[device], wanted, unix)
end

---The hours that end an override of its power, if it has none of its own.
---@param device marquee.Device
---@return marquee.Rule[]
function links.rules(device)
  return claims.related_rules(nodes[device])
end

---Whether a scene, or a show with `restore`, may switch it through another device.
---@param device marquee.Device
---@param unix? number now by default
---@return boolean
function links.is_changed_by_scene(device, unix)
  return claims.is_changed_by_scene(nodes[device], unix)
end

---Call this when the device's own desired state may have changed.
---@param device marquee.Device
function links.changed(device)
  local node = nodes[device]
  local seen = { [node] = true }
  -- A user that goes off with it no longer keeps its other needs on.
  for _, user in ipairs { node, table.unpack(node.all_users) } do
    for _, other in ipairs { user, table.unpack(user.all_needs) } do
      if not seen[other] then
        seen[other] = true
        other.reconciler:linked_device_changed()
      end
    end
  end
end

---Call this in each round.
---@param device marquee.Device
---@param value "on"|"off"|nil what it must be switched to; nil if it need not be switched
---@return boolean
function links.must_wait(device, value)
  if value then
    return order.must_wait(nodes[device], value)
  end
  order.forget(nodes[device])
  return false
end

---@param device marquee.Device
---@return "excused"|"starting"|nil
function links.judge(device)
  return cause.judge(nodes[device])
end

---@param device marquee.Device one that is excused
---@return string? name of the need that has failed, if it is not just off
function links.failed_need(device)
  local root = cause.root(nodes[device])
  return root and cause.has_failed(root) and root.device.name or nil
end

---@param device marquee.Device one that is silent
---@return boolean
function links.is_off_with_need(device)
  local root = cause.root(nodes[device])
  return root ~= nil and not cause.has_failed(root)
end

---@param list marquee.Node[]
---@return string?
local function join_names(list)
  local names = {}
  for i, node in ipairs(list) do
    names[i] = node.device.name
  end
  return names[1] and table.concat(names, ", ")
end

---Adds to the rows of `why`.
---@param device marquee.Device
---@param rows string[][]
function links.explain(device, rows)
  local node = nodes[device]
  local blocker = node.wait and node.wait.blocker ~= node and node.wait.blocker
  local waiting = blocker and (node.wait.value == "on" and "%s to be ready" or "%s to be off")
  rows[#rows + 1] = node.needs[1] and { "Needs", join_names(node.needs) }
  local root = device.online == false and cause.root(node)
  if root and health.of(device) ~= "excused" then
    rows[#rows + 1] = { "Silent", cause.explain(root) }
  end
  rows[#rows + 1] = node.users[1] and { "Needed by", join_names(node.users) }
  rows[#rows + 1] = waiting and { "Waits for", waiting:format(blocker.device.name) } or nil
  local recovery = device.settings.recover and require(RECOVER).describe(node)
  rows[#rows + 1] = recovery and { "Recovery", recovery }
end

---@param device marquee.Device
---@param needed marquee.Device
local function link(device, needed)
  local user, need = graph.node(device), graph.node(needed)
  local is_new = not graph.contains(user.needs, need)
  graph.link(user, need)
  for _, node in ipairs { need, user } do
    node.reconciler:set_links(links)
  end
  if needed.simulator then
    require(MAINS).attach(need)
  end
  local recover = device.settings.recover
  if is_new and recover and recover.cycle == needed.name then
    require(RECOVER).start(user, need)
  end
end

---Runs when the script first waits, so that a device may be named before it is declared.
---@param device marquee.Device
---@param name string
local function report_if_unknown(device, name)
  if unresolved[name] then
    local problem = registry.groups[name] and ("declare the group %q first"):format(name)
      or text.unknown("device", name, text.sorted_keys(registry.displays))
    log.error("%s%s: needs: %s", device.where and device.where .. ": " or "", device.name, problem)
  end
end

---Call this when a device has been declared.
---@param device marquee.Device
local function add(device)
  for _, user in ipairs(unresolved[device.name] or {}) do
    link(user, device)
  end
  unresolved[device.name] = nil
  for _, name in ipairs(needs_options.names(device.settings)) do
    if registry.displays[name] then
      link(device, registry.find(name) --[[@as marquee.Device]])
    else
      unresolved[name] = unresolved[name] or {}
      table.insert(unresolved[name], device)
      task.start({ context = {} }, report_if_unknown, device, name)
    end
  end
end

---@param device marquee.Device about to be declared
---@return string? problem
function needs.check_new(device)
  local settings = device.settings
  local problem, option = needs_options.check(settings)
  if problem then
    return option .. ": " .. problem
  end
  for _, user in ipairs(unresolved[device.name] or {}) do
    local cycles_it = user.settings.recover and user.settings.recover.cycle == device.name
    problem = cycles_it and needs_options.check_outlet(settings)
    if problem then
      return ("%s has it in `recover`, but %s"):format(user.name, problem)
    end
  end
end

---@param node marquee.Node
---@param is_up boolean
local function tell_users(node, is_up)
  node.was_passed = not is_up and node.was_passed or nil
  for _, user in ipairs(node.users) do
    if is_up then
      cause.allow_boot(user)
    end
    user.reconciler:restart()
  end
end

---@param event marquee.Event
local function on_event(event)
  local device = event.display and registry.displays[event.display] and registry.find(event.display)
  local node = nodes[device]
  if event.event == "declared" and device then
    add(device)
  elseif node and event.event == "online" then
    node.is_verified, node.online_at = nil, clock.monotonic()
    tell_users(node, true)
  elseif node and event.event == "offline" then
    -- They may have failed with it, and would look right until their next poll.
    for _, user in ipairs(node.users) do
      if user.device.online then
        poller.start(user.device):poll_soon()
      end
    end
  elseif node and event.event == "change" and event.property == "power" then
    if device.simulator then
      require(MAINS).update(node)
    end
    if node.wait and node.wait.value == event.value then
      order.forget(node)
    end
    for _, user in ipairs(node.is_outlet and event.value == "off" and graph.fed_by(node) or {}) do
      user.device:clear_may_be_on()
    end
    tell_users(node, event.value == "on")
  end
end

---An outlet reads off during its cycle. A correction would then end the cycle early.
---@param node marquee.Node
local function leave_alone_during_cycle(node)
  task.start({ background = true, context = {} }, function()
    -- The arbiter forgets a step that nothing else holds.
    local steps = { power.step(node.device, "on") }
    arbiter.begin(node.device, steps)
    task.sleep(CYCLE_MAX_S)
    node.reconciler:invalidate()
  end)
end

---Call this when a device has been set on. Unless that will be put back, it must not lose what it
---needs when a scene ends.
---@param node marquee.Node
local function keep_needs_on(node)
  local own = node.reconciler.desired_state.previous
  for _, need in ipairs(own and own:has("power") and {} or node.all_needs) do
    local previous = need.reconciler.desired_state.previous
    if previous and previous:has("power") then
      previous:forget("power")
    end
  end
end

events.subscribe(on_event)

listeners.add {
  before_power = function(device, value)
    return nodes[device] and order.await(nodes[device], value)
  end,
  holds_offline = function(device)
    return nodes[device] and nodes[device].needs[1] ~= nil
  end,
  is_unpowered = function(device)
    return nodes[device] and graph.is_unpowered(nodes[device])
  end,
  before_set = function(device, steps)
    for _, step in ipairs(nodes[device] and steps or {}) do
      if step.name == "power" then
        order.forget(nodes[device])
      end
    end
  end,
  after_set = function(device, steps, failures, ended)
    local state = nodes[device] and nodes[device].reconciler.desired_state
    for _, step in ipairs(state and steps or {}) do
      -- A repeated set must count as later than the claims that were made since the first.
      local override = step.name == "power" and state.override.power
      if override and override.step.value == step.value and override.at < ended[step].at then
        override.at = math.min(ended[step].at, clock.now())
        state:save(events.is_routine())
      end
      if step.name == "power" and step.value == "on" and not failures.power then
        keep_needs_on(nodes[device])
      end
      if step.name == "power" then
        nodes[device].reconciler:invalidate()
      end
    end
  end,
  after_invoke = function(device, step, has_succeeded)
    local node = step.name == "cycle" and step.row and nodes[device]
    if node and graph.is_switchable(node) and device.known.power == "on" then
      leave_alone_during_cycle(node)
    end
    for _, user in ipairs(node and graph.fed_by(node) or {}) do
      cause.note_cycle(user)
    end
    if node and has_succeeded and device.simulator then
      require(MAINS).cycle(node)
    end
  end,
}

return needs
