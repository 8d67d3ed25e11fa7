-- Reads the options `needs` and `recover`. Devices are kept by name, because one may be declared
-- after the device that needs it.
local option_parser = require("marquee.runtime.options")
local registry = require("marquee.device.registry")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

---A list of the devices and groups that a device needs, or of their names.
---@class marquee.NeedsOptions
---@field wait? marquee.Duration How long one that fails is waited for; 3 minutes or its `warmup`.
---@field cooldown? marquee.Duration How long they stay on after this device reads off.

---When to cycle the power of a device that has stopped answering.
---@class marquee.RecoverOptions
---@field cycle marquee.Display|string The outlet. The device then also needs it.
---@field after? marquee.Duration How long it must have been silent; 10 minutes by default.
---@field tries? integer The most cycles until it has worked for an hour again; 3 by default.

local needs_options = {}

local read = option_parser.read

local RECOVER_AFTER_S = 600
local RECOVER_TRIES = 3
local NEEDS_READERS = { true, wait = read.seconds(0, 3600), cooldown = read.seconds(0, 3600) }

---@type marquee.Reader
local function read_name(value)
  if type(value) == "string" then
    return read.name(text.trim(value))
  end
  local target, problem = registry.find(value)
  return target and target.name, problem
end

local RECOVER_READERS =
  { cycle = read_name, after = read.seconds(30, 86400), tries = read.integer(1, 20) }

---@param value any
---@return boolean
local function is_single(value)
  return type(value) ~= "table" or registry.find(value) ~= nil
end

---@type marquee.Reader
function needs_options.needs(value)
  value = is_single(value) and { value } or value
  local needs, problem = option_parser.parse(value, NEEDS_READERS)
  if not needs then
    return nil, problem
  end
  local listed = tables.copy(value)
  listed.wait, listed.cooldown = nil, nil
  for i, key in ipairs(text.sorted_keys(listed)) do
    if key ~= i then
      return nil, ("entry %d is nil; is a name misspelt?"):format(i)
    end
    local target = registry.find(listed[i])
    -- A group need not have a name.
    for _, each in ipairs(target and target.devices or { listed[i] }) do
      local name, cause = read_name(target and target.devices and each.name or each)
      if not name then
        return nil, cause
      end
      needs[#needs + 1] = name
    end
  end
  if not needs[1] then
    return nil, "the list is empty; is a name misspelt, or declared further down?"
  end
  return needs
end

---@type marquee.Reader
function needs_options.recover(value)
  local given = is_single(value) and { cycle = value } or value
  local recover, problem = option_parser.parse(given, RECOVER_READERS, { "cycle" })
  if recover then
    recover.after, recover.tries = recover.after or RECOVER_AFTER_S, recover.tries or RECOVER_TRIES
  end
  return recover, problem
end

---The names of all that a device needs, with the outlet of `recover`.
---@param settings marquee.Settings
---@return string[]
function needs_options.names(settings)
  local names = tables.append({}, settings.needs or {})
  names[#names + 1] = settings.recover and settings.recover.cycle
  return names
end

---@param settings marquee.Settings of a device that is about to be declared
---@param others? table<string, marquee.Settings> by name: more that are about to be declared
---@return string? problem if it would need itself
local function find_cycle(settings, others)
  local path, seen = { settings.name }, {}
  local function leads_back(from)
    for _, name in ipairs(needs_options.names(from)) do
      local declared = registry.displays[name] and registry.find(name).settings
      local following = not seen[name] and (declared or others and others[name])
      seen[name], path[#path + 1] = true, name
      if name == settings.name or following and leads_back(following) then
        return true
      end
      path[#path] = nil
    end
  end
  local problem = "%s: this is a cycle, so none of them could start; remove one of these needs"
  return leads_back(settings) and problem:format(table.concat(path, " needs ")) or nil
end

---@param outlet marquee.Settings
---@return string? problem if `recover` cannot use it
function needs_options.check_outlet(outlet)
  local row = outlet.protocol.rows.cycle
  if not (row and row.action) then
    local problem = '%s cannot cycle its power: the protocol %s has no action "cycle"'
    return problem:format(outlet.name, outlet.protocol.name)
  end
end

---@param settings marquee.Settings of a device that is about to be declared
---@param others? table<string, marquee.Settings> by name: more that are about to be declared
---@return string? problem
---@return string? option
function needs_options.check(settings, others)
  local problem, name = find_cycle(settings, others), settings.recover and settings.recover.cycle
  if problem then
    return problem, settings.needs and "needs" or "recover"
  end
  local outlet = registry.displays[name] and registry.find(name).settings or others and others[name]
  return outlet and needs_options.check_outlet(outlet), "recover"
end

return needs_options
