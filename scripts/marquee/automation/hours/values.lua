-- Turns the `displays`, `open` and `closed` of hours into a plan for each device.
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local usage_error = require("marquee.runtime.usage_error")

local hours_values = {}

---@param wanted table?
---@return ("on"|"off")?
local function power_of(wanted)
  for name, value in pairs(wanted or {}) do
    if text.fold(name) == "power" then
      return (value == true or text.fold(value) == "on") and "on" or "off"
    end
  end
end

---@param steps marquee.Plan?
---@return marquee.Value?
function hours_values.power(steps)
  for _, step in ipairs(steps or {}) do
    if step.name == "power" then
      return step.value
    end
  end
end

---@param given table|"leave"|nil
---@return table? named the values for `displays`; nil if there are only entries
---@return boolean has_entries
local function split(given)
  if type(given) ~= "table" then
    return given and {}, false
  end
  local named, has_entries = {}, false
  for key, value in pairs(given) do
    if type(key) == "string" then
      named[key] = value
    else
      has_entries = true
    end
  end
  return (next(named) or not has_entries) and named or nil, has_entries
end

---Adds the default power values. If `open` switches on and `closed` is not given, closing switches
---off. If `closed` switches off or `open` is not given, opening switches on.
---@param open table?
---@param closed table?
---@param leaves boolean
---@return table open
---@return table closed
local function add_default_power(open, closed, leaves)
  if leaves then
    return {}, closed or { power = "off" }
  elseif not open or not power_of(open) and power_of(closed) == "off" then
    open = tables.merge(open or {}, { power = "on" })
  end
  return open, closed or { power = power_of(open) == "on" and "off" or nil }
end

---@param what string
---@param options table
---@param open table<marquee.Device, marquee.Plan>
---@param closed table<marquee.Device, marquee.Plan>
---@return marquee.Device[] # `displays`, and then the targets of the entries
local function add_entries(what, options, open, closed)
  local entries = require("marquee.automation.entries")
  local targets, leaves = tables.copy(options.displays or {}), options.open == "leave"
  tables.append(targets, entries.add(what .. ": open", not leaves and options.open or {}, open))
  tables.append(targets, entries.add(what .. ": closed", options.closed or {}, closed))
  local devices = registry.flatten(targets)
  local may_switch_off = not options.closed or next(options.closed) ~= nil
  for _, device in ipairs(devices) do
    local when_open, when_closed = open[device] or {}, closed[device] or {}
    open[device], closed[device] = when_open, when_closed
    -- The same defaults as for `displays`, so that no entry leaves a device on or off for ever.
    local power = hours_values.power(when_open)
    if power == "on" and not when_closed[1] and may_switch_off then
      when_closed[1] = plan.step(device, "power", "off")
    elseif not (power or leaves) and hours_values.power(when_closed) == "off" then
      open[device] = tables.append({ (plan.step(device, "power", "on")) }, when_open)
    end
  end
  return devices
end

---Devices with the same steps get the same plan, which saves memory.
---@param devices marquee.Device[]
---@param plans table<marquee.Device, marquee.Plan>
---@return table<marquee.Device, marquee.Plan> plans
local function share_equal(devices, plans)
  local by_first_step = {}
  for _, device in ipairs(devices) do
    local steps, first = plans[device], plans[device][1] or false
    local other = by_first_step[first]
    plans[device] = other and tables.same(other, steps) and other or steps
    by_first_step[first] = plans[device]
  end
  return plans
end

---@param what string
---@param options table
---@return marquee.Device[]
---@return table<marquee.Device, marquee.Plan> open
---@return table<marquee.Device, marquee.Plan> closed
function hours_values.read(what, options)
  local open, open_has_entries = split(options.open)
  local closed, closed_has_entries = split(options.closed)
  local has_entries = open_has_entries or closed_has_entries
  for _, side in ipairs { "open", "closed" } do
    if type(options[side]) == "table" and options[side].target and options[side].set then
      local message = "%s: %s: an entry needs its own braces: %s = { { target = ..., set = ... } }"
      usage_error.raise(message, what, side, side)
    end
  end
  if not options.displays and (not has_entries or next(open or {}) or next(closed or {})) then
    local reason = has_entries and "; it names the devices for the values outside an entry" or ""
    usage_error.raise('%s: the option "displays" is missing%s', what, reason)
  end
  local devices = registry.flatten(options.displays or {})
  open, closed = add_default_power(open, closed, options.open == "leave")
  open = usage_error.check(what .. ": open", plan.make(devices, open))
  closed = usage_error.check(what .. ": closed", plan.make(devices, closed))
  devices = has_entries and add_entries(what, options, open, closed) or devices
  return devices, share_equal(devices, open), share_equal(devices, closed)
end

return hours_values
