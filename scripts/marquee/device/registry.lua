-- The displays and groups that the script has declared. They share one set of names.
local usage_error = require("marquee.runtime.usage_error")
local text = require("marquee.util.text")

local registry = {
  ---In the order of their declaration.
  ---@type marquee.Device[]
  devices = {},
  ---Groups and walls, in the same order.
  ---@type marquee.GroupState[]
  group_states = {},
  ---What scripts see as `mq.displays`.
  ---@type table<string, marquee.Display>
  displays = {},
  ---What scripts see as `mq.groups`.
  ---@type table<string, marquee.Group>
  groups = {},
  ---What scripts see as `mq.shows`. Shows have a set of names of their own.
  ---@type table<string, marquee.Show>
  shows = {},
  ---What scripts see as `mq.scenes`. They too have a set of names of their own.
  ---@type table<string, marquee.Scene>
  scenes = {},
  ---What scripts see as `mq.timecodes`.
  ---@type table<string, marquee.Timecode>
  timecodes = {},
  ---The fields above that hold public objects by name.
  KINDS = { "displays", "groups", "shows", "scenes", "timecodes" },
  ---Messages call these kinds displays, and all others devices.
  DISPLAY_KINDS = { display = true, projector = true },
}

---@alias marquee.Target marquee.Device|marquee.GroupState

---@type table<string, marquee.Target>
local by_name = {}

---@type table<table, marquee.Target>
local by_public = setmetatable({}, { __mode = "k" })

---@param name string
---@return string? problem
function registry.taken(name)
  local other = by_name[name]
  return other
    and ("the name %s is already taken, at %s"):format(
      text.quote(name),
      other.where or "the prompt"
    )
end

---@param public table
---@param key any
local function refuse_assignment(public, key)
  local name = by_public[public].name
  usage_error.raise("%s.%s cannot be assigned; settings are changed with set()", name, key)
end

---@param public table
---@return function, any, any
local function list_fields(public)
  return pairs(getmetatable(public).__index)
end

---@param public table
---@return string
local function describe(public)
  return getmetatable(public).__name .. " " .. by_public[public].name
end

---For each table of methods, the metatable through which the fields inherit them.
---@type table<table, table>
local metatables = {}

---Makes the object that scripts hold: methods, read-only fields, and nothing else.
---@param target marquee.Target
---@param kind string
---@param methods table
---@param fields table if it has a metatable, that must lead to the methods
---@return table
function registry.wrap(target, kind, methods, fields)
  metatables[methods] = metatables[methods] or { __index = methods }
  local public = setmetatable({}, {
    __name = kind,
    __index = getmetatable(fields) and fields or setmetatable(fields, metatables[methods]),
    __newindex = refuse_assignment,
    __pairs = list_fields,
    __tostring = describe,
  })
  by_public[public] = target
  return public
end

---@param target marquee.Target
function registry.add(target)
  by_name[target.name] = target
  table.insert(target.protocol and registry.devices or registry.group_states, target)
  registry[target.protocol and "displays" or "groups"][target.name] = target.public
end

---The state of a display or a group, which is given as its public object or by its name.
---@param given any
---@return marquee.Target?
---@return string? problem
function registry.find(given)
  local target = by_public[given] or by_name[given]
  if target then
    return target
  elseif type(given) == "string" then
    return nil, text.unknown("display or group", given, text.sorted_keys(by_name))
  end
  return nil, "expected a display or a group, got " .. text.quote(given)
end

---The state of the public object on which a method was called.
---@param self any
---@param method string
---@return any
function registry.unwrap(self, method)
  return by_public[self]
    or usage_error.raise("call %s with a colon, as in lobby:%s(...)", method, method)
end

---Reads a display or a group; or a list of them, or a table by name such as `mq.displays`.
---@param given any
---@return marquee.Target[]?
---@return string? problem
function registry.read_targets(given)
  if type(given) ~= "table" or by_public[given] then
    given = { given }
  end
  local targets = {}
  for i, key in ipairs(text.sorted_keys(given)) do
    local target, problem = registry.find(given[key])
    if math.type(key) and key ~= i then
      return nil, ("entry %d is nil; is a name misspelt?"):format(i)
    elseif not target then
      return nil, problem
    end
    targets[i] = target
  end
  return targets
end

---The displays of some targets, each once, in order.
---@param targets marquee.Target[]
---@return marquee.Device[]
function registry.flatten(targets)
  local devices, seen = {}, {}
  for _, target in ipairs(targets) do
    for _, device in ipairs(target.devices or { target }) do
      if not seen[device] then
        devices[#devices + 1], seen[device] = device, true
      end
    end
  end
  return devices
end

return registry
