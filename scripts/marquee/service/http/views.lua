-- Converts groups, shows and protocols to the tables that the API returns.
local health = require("marquee.device.health")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local protocols = require("marquee.device.protocols")
local registry = require("marquee.device.registry")
local roles = require("marquee.service.http.roles")
local chunked_json = require("marquee.service.http.chunked_json")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

local views = {}

---A copy of `record` with the named fields converted from Unix seconds to ISO 8601.
---@param record table
---@param ... string field names
---@return table
function views.with_iso_times(record, ...)
  local copy = tables.copy(record)
  for _, name in ipairs { ... } do
    copy[name] = record[name] and log.timestamp(record[name])
  end
  return copy
end

---@param group marquee.GroupState
---@return table
function views.group(group)
  local view = { name = group.name, displays = json.list(), ok = true }
  view.columns, view.rows = group.columns, group.rows
  for i, device in ipairs(group.devices) do
    chunked_json.yield_if_due()
    view.displays[i], view.ok = device.name, view.ok and not health.problem(device)
  end
  return view
end

---@param show marquee.Show
---@return table
function views.show(show)
  local view = views.with_iso_times(show:status(), "starts")
  view.report = view.report and views.with_iso_times(view.report, "started", "ended")
  return view
end

---@return marquee.Chunks # every show, as JSON
function views.shows()
  return chunked_json.array(text.sorted_keys(registry.shows), function(name)
    return views.show(registry.shows[name])
  end)
end

---The values that a type accepts: `choices`, a range from `min` to `max`, or both.
---@param shape? marquee.Type
---@return table
function views.accepted_values(shape)
  local names = shape and values.names(shape) or {}
  local function scaled(code)
    return code and (math.tointeger(code / shape.divisor) or code / shape.divisor)
  end
  return {
    choices = names[1] and names,
    min = shape and scaled(shape.min),
    max = shape and scaled(shape.max),
  }
end

---@param protocol marquee.Protocol
---@return table
function views.protocol(protocol)
  local commands = {}
  for position, row in ipairs(protocol.commands) do
    chunked_json.yield_if_due()
    local command, shape = views.accepted_values(row.type), row.type
    command.get, command.set, command.action = row.get == true, row.set == true, row.action == true
    command.help, command.kind = row.help, shape and shape.kind or "none"
    command.unit, command.takes =
      shape and shape.unit, shape and values.describe(shape, row.get and not row.set)
    command.position, command.everyday = position, roles.is_everyday(row)
    command.risky = protocols.is_risky(row)
    command.step = shape and shape.min and shape.step / shape.divisor
    commands[row.name] = command
  end
  return { name = protocol.name, title = protocol.title, kind = protocol.kind, commands = commands }
end

return views
