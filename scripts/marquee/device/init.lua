-- Displays, as scripts see them.
local Device = require("marquee.device.state")
local calls = require("marquee.device.calls")
local events = require("marquee.runtime.events")
local listeners = require("marquee.device.listeners")
local usage_error = require("marquee.runtime.usage_error")
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")
local settings = require("marquee.device.settings")
local tables = require("marquee.util.tables")

---One display. Its options, except the password, are read-only fields. A call that fails returns
---`nil, message, code`.
---@class marquee.Display: marquee.DisplayOptions
local Display = {}

local display = { Display = Display }

local unwrap = registry.unwrap

---Reads a property from the display.
---@param property string
---@return marquee.Value?
---@return string? message
---@return marquee.FailureCode? code
function Display:get(property)
  local device = unwrap(self, "get")
  return calls.get({ device }, property)(device)
end

---Sets one property, or several given as a table. Several are set in order: it switches on and
---waits until the display is ready, selects the input, sets the rest, and switches off last.
---@param property string|table<string, marquee.Value>
---@param value? marquee.Value
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Display:set(property, value)
  local device = unwrap(self, "set")
  local plans, problem = plan.from_arguments({ device }, property, value)
  if not plans then
    usage_error.raise(problem)
  end
  return plan.set(device, plans[device])
end

---Presses a key, or starts an adjustment or a reset. It is never sent twice.
---@param action string
---@param value? marquee.Value
---@return marquee.Value? # true, or what the action answers
---@return string? message
---@return marquee.FailureCode? code
function Display:invoke(action, value)
  local device = unwrap(self, "invoke")
  return calls.invoke({ device }, action, value)(device)
end

---Switches on, with wake-on-LAN if it has a `mac`, and returns when the display is ready.
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Display:power_on()
  return unwrap(self, "power_on").public:set("power", "on")
end

---Switches to standby.
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Display:power_off()
  return unwrap(self, "power_off").public:set("power", "off")
end

---Reads a property twice a second until it has the value.
---@param property string
---@param value marquee.Value|fun(value: marquee.Value): boolean
---@param timeout? marquee.Duration 60 s by default
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Display:wait_for(property, value, timeout)
  local device = unwrap(self, "wait_for")
  return calls.wait_for({ device }, property, value, timeout)(device)
end

---Whether its protocol has the property or action. A given model may still refuse it.
---@param property string
---@param access? "get"|"set"
---@return boolean
function Display:supports(property, access)
  return calls.supports(unwrap(self, "supports"), property, access)
end

---Sends a whole frame exactly as given, once, and returns the next frame from the display.
---@param ... string|integer|integer[] bytes
---@return string?
---@return string? message
---@return marquee.FailureCode? code
function Display:raw(...)
  local device = unwrap(self, "raw")
  return calls.raw(...)(device)
end

---Runs `handler` as a task at each event, and starts polling the display. The display is each
---handler's last argument: `online(display)`, `offline(reason, display)`,
---`change(property, value, previous, display)` and `key(key, display)`.
---@param event "online"|"offline"|"change"|"key"
---@param handler function
---@return marquee.Subscription
function Display:on(event, handler)
  return calls.on(unwrap(self, "on"), event, handler)
end

---@type table<marquee.Protocol, fun(fields: table): table>
local add_defaults = setmetatable({}, { __mode = "k" })

---@param device marquee.Device
---@return table # with the methods
local function public_fields(device)
  local protocol, fields = device.protocol, {}
  if not add_defaults[protocol] then
    local defaults = setmetatable(settings.defaults(protocol), { __index = Display })
    defaults.protocol, defaults.baud = protocol.name, protocol.bauds[1]
    add_defaults[protocol] = tables.with_defaults(defaults)
  end
  for option, value in pairs(device.settings) do
    if settings.READERS[option] then
      fields[option] = value
    end
  end
  fields.protocol, fields.password, fields.baud = nil, nil, select(2, device:line())
  return add_defaults[protocol](fields)
end

---Declares a display from the result of `settings.read`.
---@param given marquee.Settings
---@return marquee.Display?
---@return string? problem
function display.add(given)
  local problem = registry.taken(given.name)
  local device
  if not problem then
    device, problem = Device.open(given)
  end
  if not device then
    return nil, problem
  end
  problem = listeners.call("check_new", device)
  if problem then
    device:close()
    return nil, problem
  end
  device:set_public(registry.wrap(device, "display", Display, public_fields(device)))
  registry.add(device)
  events.emit { event = "declared", display = device.name, transient = true }
  return device.public
end

---@param options any
---@param call? string "mq.display" by default
---@return marquee.Display
function display.declare(options, call)
  call = call or "mq.display"
  local name = type(options) == "table" and type(options.name) == "string" and options.name
  local what = name and ("%s %q"):format(call, name) or call
  return usage_error.check(what, display.add(usage_error.check(what, settings.read(options))))
end

return display
