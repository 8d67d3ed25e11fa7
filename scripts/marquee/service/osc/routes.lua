-- The OSC front end: maps the addresses under /marquee to operations.
local clock = require("marquee.core.clock")
local operations = require("marquee.service.operations")
local pattern = require("marquee.service.osc.pattern")
local protocols = require("marquee.device.protocols")
local registry = require("marquee.device.registry")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

local routes = {}

local FADER_INTERVAL_S = 0.04
local FORMS = "/marquee/show/NAME/go, /marquee/display/NAME/PROPERTY, /marquee/group/NAME/PROPERTY"
  .. ", /marquee/scene/NAME/activate, /marquee/subscribe"

---@alias marquee.Complain fun(problem: string)

---For each property that is being set: the next value to send, or false if there is none.
---@type table<string, { value: any, complain: marquee.Complain }|false>
local pending = {}

---@param fn fun()
local function spawn(fn)
  task.start({ context = operations.context("osc") }, fn)
end

---A button sends 1 when it is pressed, and 0 when it is released.
---@param value any
---@return boolean
local function is_release(value)
  return value == 0 or value == false
end

---Reports only errors in the request. A display's own failure has been logged already.
---@param complain marquee.Complain
---@param ok any
---@param message? string
---@param code? marquee.OperationCode
local function report_invalid(complain, ok, message, code)
  if ok == nil and (code == "invalid" or code == "unknown") then
    complain(message)
  end
end

---Converts a value to the property's type. Controllers send floats: 20.4 for a volume, 1.0 for on.
---@param shape? marquee.Type
---@param value any
---@return any
local function convert(shape, value)
  if type(value) == "string" then
    return values.parse(value)
  elseif type(value) ~= "number" or not shape or shape.kind ~= "number" then
    return value
  elseif not shape.min and value >= 0 and value <= 1 and values.encode(shape, "on") then
    return value >= 0.5
  end
  local rounded = (value * shape.divisor / shape.step + 0.5) // 1 * shape.step / shape.divisor
  return math.tointeger(rounded) or rounded
end

---Sets a property. Of the values that arrive while a set is in progress, only the last is sent.
---@param name string
---@param property string
---@param value any
---@param complain marquee.Complain
local function set(name, property, value, complain)
  local key = name .. "/" .. property
  local is_busy = pending[key] ~= nil
  pending[key] = { value = value, complain = complain }
  if is_busy then
    return
  end
  spawn(function()
    while pending[key] do
      local latest, began = pending[key], clock.monotonic()
      pending[key] = false
      report_invalid(latest.complain, operations.target(name, "set", property, latest.value))
      task.sleep_until(began + FADER_INTERVAL_S)
    end
    pending[key] = nil
  end)
end

---@param name string
---@param property string
---@param value any
---@param complain marquee.Complain
local function to_target(name, property, value, complain)
  local row
  for _, device in ipairs(registry.flatten { registry.find(name) }) do
    row = row or protocols.row(device.protocol, property)
  end
  if row and row.action then
    if row.type or not is_release(value) then
      spawn(function()
        local argument = row.type and convert(row.type, value)
        report_invalid(complain, operations.target(name, "invoke", row.name, argument))
      end)
    end
  elseif row and value ~= nil then
    set(name, row.name, convert(row.type, value), complain)
  else
    spawn(function()
      report_invalid(complain, operations.target(name, "set", property, value))
    end)
  end
end

---@param name string
---@param call string
---@param value any
---@param complain marquee.Complain
local function to_show(name, call, value, complain)
  if call ~= "seek" and is_release(value) then
    return
  end
  local is_timed = call == "start" and type(value) == "number" and value > 1e9
  local argument = call == "seek" and value or is_timed and { at = value } or nil
  local ok, message = operations.show(name, call, argument)
  if not ok then
    complain(message)
  end
end

---`activate` takes a duration, or an end in Unix seconds. `active` is for a switch: 1 or 0.
---@param name string
---@param call string
---@param value any
---@param complain marquee.Complain
local function to_scene(name, call, value, complain)
  if call == "active" then
    call, value = is_release(value) and "release" or "activate", nil
  elseif is_release(value) then
    return
  end
  local is_press = value == 1 or value == true
  local argument = type(value) == "number" and value > 1e9 and { till = value }
    or not is_press and value
    or nil
  spawn(function()
    local ok, message = operations.scene(name, call, argument)
    if not ok then
      complain(message)
    end
  end)
end

---A pattern reaches neither call of a scene: one that reached both would activate it for a moment.
---@return string[]
local function no_calls()
  return {}
end

---@return string[]
local function show_calls()
  return { "go", "pause", "resume", "seek", "start", "stop" }
end

---A pattern reaches no action, and no setting that could cut a display off.
---@param name string
---@return string[]
local function ordinary_properties(name)
  local found = {}
  for _, device in ipairs(registry.flatten { registry.find(name) }) do
    for _, row in ipairs(device.protocol.commands) do
      found[row.name] = row.set and not protocols.is_risky(row) or nil
    end
  end
  return text.sorted_keys(found)
end

local KINDS = {
  show = { named = registry.shows, act = to_show, methods = show_calls },
  scene = { named = registry.scenes, act = to_scene, methods = no_calls },
  display = { named = registry.displays, act = to_target, methods = ordinary_properties },
  group = { named = registry.groups, act = to_target, methods = ordinary_properties },
}

---An address cannot contain a space, so "main_hall" also matches "Main hall".
---@param named table<string, any>
---@param part string
---@return string[]
local function find(named, part)
  if named[part] then
    return { part }
  end
  local found = {}
  for _, name in ipairs(text.sorted_keys(named)) do
    local is_match = text.fold(name) == text.fold(part) or pattern.matches_part(name, part)
    found[#found + 1] = is_match and name or nil
  end
  return found
end

---@param kind table one of KINDS
---@param name string
---@param part string
---@return string[]
local function find_methods(kind, name, part)
  if not pattern.has_wildcard(part) then
    return { part }
  end
  local found = {}
  for _, method in ipairs(kind.methods(name)) do
    found[#found + 1] = pattern.matches_part(method, part) and method or nil
  end
  return found
end

---Runs the operations that an address names. It does not wait.
---@param parts string[] of an address that begins with /marquee
---@param value any the message's first argument
---@param complain marquee.Complain
function routes.run(parts, value, complain)
  local is_found = false
  for _, word in ipairs(#parts == 4 and text.sorted_keys(KINDS) or {}) do
    local kind = KINDS[word]
    local names = pattern.matches_part(word, parts[2]) and find(kind.named, parts[3]) or {}
    if word == parts[2] and not names[1] then
      return complain(text.unknown(word, parts[3], text.sorted_keys(kind.named)))
    end
    for _, name in ipairs(names) do
      for _, method in ipairs(find_methods(kind, name, parts[4])) do
        is_found = true
        kind.act(name, method, value, complain)
      end
    end
  end
  if not is_found then
    complain("no such address; there are " .. FORMS)
  end
end

return routes
