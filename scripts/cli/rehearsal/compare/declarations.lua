-- Compares what playing two scripts does not show: new names, addresses, and the values of scenes.
local naming = require("marquee.cli.rehearsal.naming")
local reconcilers = require("marquee.automation.hours.reconcilers")
local registry = require("marquee.device.registry")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

---@class marquee.DeclaredScene
---@field options table<string, string>
---@field values table<string, table<string, string>> by device, then by property

local declarations = {}

local RENAMED = {
  hours = "hours %s are now called %s; the special days that staff stored stay with the old name",
  job = "schedule %s is now called %s",
  show = "show %s is now called %s",
}

---Call this in a rehearsal, when a scene is declared.
---@param name string
---@return marquee.DeclaredScene
function declarations.read_scene(name)
  local status = registry.scenes[name]:status()
  local found = { values = {}, options = { slot = status.slot, active_when = status.follows } }
  found.options.lock, found.options.priority = tostring(status.lock), tostring(status.priority)
  for _, device_name in ipairs(status.displays) do
    local device, given = registry.find(device_name), {}
    for _, scene in ipairs(reconcilers[device].desired_state.scenes) do
      for _, step in ipairs(scene.name == name and scene.plans[device] or {}) do
        given[step.name] = step.row and values.format(step.value)
      end
    end
    found.values[device_name] = given
  end
  return found
end

---@param old table
---@param new table
---@return string[] # the keys of both
local function keys_of(old, new)
  return text.sorted_keys(tables.merge(tables.copy(old), new))
end

---Pairs an item that only the old list has with the one like it that only the new list has.
---@generic T: { name: string }
---@param old T[]
---@param new T[]
---@param is_alike fun(a: T, b: T): boolean
---@param rename fun(item: T, name: string)
local function find_renamed(old, new, is_alike, rename)
  local in_old, in_new = naming.by_name(old), naming.by_name(new)
  for _, before in ipairs(old) do
    for _, after in ipairs(in_new[before.name] and {} or new) do
      if not in_old[after.name] and is_alike(before, after) then
        in_old[after.name] = before
        rename(before, after.name)
        before.name = after.name
        break
      end
    end
  end
end

---@param result marquee.SideResult
---@param kind string
---@return marquee.Topic[]
local function topics_of(result, kind)
  local topics = {}
  for _, topic in ipairs(result.digest.topics) do
    topics[#topics + 1] = topic.kind == kind and topic or nil
  end
  return topics
end

---Gives what was only renamed its new name in the old result, so that the rest is compared.
---@param records table[] as --json gives them
---@param old marquee.SideResult
---@param new marquee.SideResult
function declarations.follow_renames(records, old, new)
  local function report(from, to, message)
    table.insert(records, { kind = "renamed", names = { from, to }, message = message })
  end
  local of_devices = tables.append(topics_of(old, "power"), topics_of(old, "value"))
  find_renamed(old.displays, new.displays, function(a, b)
    return a.protocol == b.protocol and a.address == b.address and a.id == b.id
  end, function(device, name)
    report(device.name, name, ("%s is now called %s"):format(device.name, name))
    for _, topic in ipairs(of_devices) do
      topic.name = topic.name == device.name and name or topic.name
    end
    for _, topic in ipairs(topics_of(old, "message")) do
      local word = "%f[%w]" .. device.name:gsub("%p", "%%%0") .. "%f[%W]"
      topic.name = topic.name:gsub(word, (name:gsub("%%", "%%%%")))
    end
    for _, scene in pairs(old.digest.scenes) do
      scene.values[name], scene.values[device.name] = scene.values[device.name], nil
    end
  end)
  for _, kind in ipairs(text.sorted_keys(RENAMED)) do
    find_renamed(topics_of(old, kind), topics_of(new, kind), function(a, b)
      return tables.same(a.days, b.days)
    end, function(topic, name)
      report(topic.name, name, RENAMED[kind]:format(text.quote(topic.name), text.quote(name)))
    end)
  end
end

---@param records table[]
---@param name string
---@param property string?
---@param format string
---@param ... any
local function add(records, name, property, format, ...)
  local record = { kind = "declaration", names = { name }, property = property }
  records[#records + 1], record.message = record, format:format(...)
end

---@param records table[]
---@param name string
---@param old marquee.DeclaredScene
---@param new marquee.DeclaredScene
---@param shared { venue: marquee.Venue, [integer]: marquee.SimDisplay } devices that both have
local function compare_scene(records, name, old, new, shared)
  local title, found = "scene " .. text.quote(name), {}
  for _, option in ipairs(keys_of(old.options, new.options)) do
    local before, after = old.options[option] or "none", new.options[option] or "none"
    if before ~= after then
      add(records, name, option, "%s: %s %s, not %s", title, option, after, before)
    end
  end
  for _, device in ipairs(shared) do
    local before, after = old.values[device.name] or {}, new.values[device.name] or {}
    for _, property in ipairs(keys_of(before, after)) do
      local was, is = before[property], after[property]
      if was ~= is then
        local words = was and is and ("%s %s, not %s"):format(property, is, was)
          or ("%s %s %s"):format(is and "also" or "no longer", property, is or was)
        found[#found + 1] = not found[words] and words or nil
        found[words] = found[words] or { property = property }
        table.insert(found[words], device.name)
      end
    end
  end
  for _, words in ipairs(found) do
    local devices = naming.devices(shared.venue, found[words])
    add(records, name, found[words].property, "%s, for %s: %s", title, devices, words)
  end
end

---@param records table[] as --json gives them
---@param old marquee.SideResult
---@param new marquee.SideResult
function declarations.compare(records, old, new)
  local in_old, shared = naming.by_name(old.displays), { venue = new }
  for _, device in ipairs(new.displays) do
    local name, before = device.name, in_old[device.name]
    shared[#shared + 1] = before and device
    for _, field in ipairs(before and { "protocol", "address", "id" } or {}) do
      if before[field] ~= device[field] then
        add(records, name, field, "%s: %s %s, not %s", name, field, device[field], before[field])
      end
    end
  end
  for _, name in ipairs(keys_of(old.digest.scenes, new.digest.scenes)) do
    local before, after = old.digest.scenes[name], new.digest.scenes[name]
    if before and after then
      compare_scene(records, name, before, after, shared)
    else
      add(records, name, nil, "scene %s is %s", text.quote(name), after and "new" or "gone")
    end
  end
end

return declarations
