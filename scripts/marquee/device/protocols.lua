-- The protocols' tables, and finding things in them by the names that people type.
local core = require("marquee.core.protocol")
local embedded = require("marquee.core.embedded")
local text = require("marquee.util.text")

---@class marquee.Type
---@field kind "number"|"time"|"flags"|"text"|"record"|"list"
---@field min? integer
---@field max? integer
---@field step integer
---@field divisor integer
---@field unit? string
---@field names { name: string, code: integer, read_only: boolean, if_reported?: true }[]
---@field code_max? integer the highest code that it can carry; without it, it takes no codes
---@field device_codes? table<string, integer|false> for a driver: the names' codes, by what is sent
---@field code_form? string for a driver: a pattern of the other codes that may be sent
---@field fields? { name: string, type: marquee.Type, optional: boolean, fallback: integer }[]
---@field field_noun? string what error messages call a field; "field" by default

---A row of a protocol's table; protocol/command.h explains the flags.
---@class marquee.Row
---@field index integer
---@field name string
---@field help string
---@field type? marquee.Type
---@field result? marquee.Type
---@field holdoff? number
---@field needs_class? integer a display lacks it if its `class` is below this
---@field get? true
---@field set? true
---@field action? true
---@field standby? true
---@field risky? true
---@field sets_baud? true
---@field sets_id? true
---@field transient? true
---@field picture? true
---Only in a driver that is written in Lua:
---@field poll_interval? number
---@field poll? true it is read in the background
---@field everyday? boolean whether the staff may use it, if the driver says
---@field only? table<integer, marquee.Code> the codes of the options that a device needs to have it

---What a device is.
---@alias marquee.Kind
---| "display"
---| "projector"
---| "switcher"
---| "outlet"
---| "relay"
---| "sensor"
---| "computer"
---| "player"
---| "light"
---| "audio"
---| "other"

---@class marquee.Protocol
---@field name string
---@field alias? string
---@field title string
---@field verified string
---@field notes? string
---@field bauds integer[]
---@field port? integer
---@field has_ids boolean
---@field id_min integer
---@field id_max integer
---@field last_resort_id? integer some displays answer only to this one
---@field reserved_ids integer[]
---@field broadcast_id? integer
---@field answers_broadcast boolean
---@field has_checksum boolean
---@field has_login boolean
---@field standby_lan "alive"|"may sleep"|"sleeps"
---@field timeout number seconds, as are the next four
---@field gap number
---@field warmup number
---@field poll_interval? number the shortest of its rows
---@field fade_step? number between two steps of a fade
---@field idle_close number
---@field keys? marquee.Type
---@field options { name: string, help: string, type: marquee.Type, fallback: integer }[]
---@field commands marquee.Row[]
---@field rows table<string, marquee.Row> by exact and by folded name
---@field kind marquee.Kind
---@field presence_row? marquee.Row what is read to see whether it answers; `power`, if it has that
---Only for a driver that is written in Lua:
---@field is_scripted? true
---@field driver? marquee.Form
---@field links? string[]
---@field has_text_ids? true
---@field observed? string[] the properties to poll, besides `power`
---@field defaults? table for the options of its devices
---@field serial_format? table the same, for those on a serial port
---@field file? string where it was declared, unless it is shipped
---@field is_in_script? boolean that file is the venue script
---@field whole? marquee.Protocol the protocol from which this one has left rows out

---@alias marquee.Access "get"|"set"|"action"

local protocols = {}

local names, aliases = core.names()

---Those that are written in C, in the order of their registry.
---@type string[]
protocols.names = names

---@type table<string, marquee.Protocol>
local described = {}

---@param name string
---@return marquee.Protocol
local function describe(name)
  if not described[name] then
    local protocol = core.describe(name)
    protocol.rows = {}
    for _, row in ipairs(protocol.commands) do
      protocol.rows[row.name], protocol.rows[text.fold(row.name)] = row, row
    end
    protocol.presence_row = protocol.rows.power
    protocol.kind = name == "pjlink" and "projector" or "display"
    described[name] = protocol
  end
  return described[name]
end

---The drivers that have been declared, in that order.
---@type marquee.Protocol[]
local drivers = {}

---@return string[]
local function shipped_names()
  local found = {}
  for _, file in ipairs(embedded.list("scripts/drivers/")) do
    found[#found + 1] = file:match("^([^/]*)%.lua$") -- subfolders hold code that drivers share
  end
  table.sort(found)
  return found
end

---@param given any
---@return marquee.Protocol? # a driver that has been declared
function protocols.loaded(given)
  for _, protocol in ipairs(drivers) do
    if protocol.name == given then
      return protocol -- a simulator asks at each request, and folding is slow
    end
  end
  for _, protocol in ipairs(drivers) do
    if text.fold(protocol.name) == text.fold(given) then
      return protocol
    end
  end
end

---Finds only a protocol that is written in C, for the tools that work on frames.
---@param given any
---@return marquee.Protocol?
---@return string? problem
function protocols.find_built_in(given)
  local folded = text.fold(given)
  for _, name in ipairs(names) do
    if text.fold(name) == folded or aliases[folded] == name then
      return describe(name)
    end
  end
  for _, name in ipairs(shipped_names()) do
    if name == given then
      return nil, name .. " is a driver written in Lua, which this command cannot use"
    end
  end
  return nil, text.unknown("protocol", given, names)
end

---A driver of the user's may take the name of a shipped one that is not in use yet.
---@param protocol marquee.Protocol
---@return string? problem
function protocols.register(protocol)
  local other = protocols.loaded(protocol.name)
  if other and not other.file then
    return "the shipped driver of this name is in use already; load this one before any device"
  elseif other or protocols.find_built_in(protocol.name) then
    return ("%s has this name already"):format(other and other.file or "a built-in protocol")
  end
  drivers[#drivers + 1] = protocol
end

---The name of every protocol and driver. It loads nothing.
---@return string[]
function protocols.every_name()
  local all, seen = table.move(names, 1, #names, 1, {}), {}
  for _, name in ipairs(shipped_names()) do
    all[#all + 1], seen[name] = name, true
  end
  for _, protocol in ipairs(drivers) do
    all[#all + 1] = not seen[protocol.name] and protocol.name or nil
  end
  return all
end

---Finds any protocol or driver. A shipped driver is loaded on first use.
---@param given any
---@return marquee.Protocol?
---@return string? problem
function protocols.find(given)
  local protocol = protocols.loaded(given) or protocols.find_built_in(given)
  for _, name in ipairs(not protocol and shipped_names() or {}) do
    if text.fold(name) == text.fold(given) then
      require("marquee.drivers." .. name)
      protocol = protocols.loaded(name)
    end
  end
  return protocol, not protocol and text.unknown("protocol", given, protocols.every_name()) or nil
end

---Every protocol and driver. It loads all that are shipped.
---@return marquee.Protocol[]
function protocols.every()
  local all = {}
  for i, name in ipairs(protocols.every_name()) do
    all[i] = protocols.find(name)
  end
  return all
end

---@return marquee.Protocol[] # the drivers that have been declared
function protocols.drivers()
  return drivers
end

---Those that are written in C.
---@return marquee.Protocol[]
function protocols.all()
  local all = {}
  for i, name in ipairs(names) do
    all[i] = describe(name)
  end
  return all
end

---@param protocol marquee.Protocol
---@param name any
---@return marquee.Row?
function protocols.row(protocol, name)
  return protocol.rows[name] or protocol.rows[text.fold(name)]
end

---@param protocol marquee.Protocol
---@param access marquee.Access
---@return string[]
function protocols.row_names(protocol, access)
  local found = {}
  for _, row in ipairs(protocol.commands) do
    found[#found + 1] = row[access] and row.name or nil
  end
  return found
end

---@param row marquee.Row one that does not allow the access
---@param access marquee.Access
---@return string
local function misuse(row, access)
  if row.action then
    return ("%s is an action: use invoke(%q)"):format(row.name, row.name)
  elseif access == "action" then
    return ("%s is a property, not an action: use get or set"):format(row.name)
  end
  return row.name .. (access == "set" and " is read-only" or " can be set but not read")
end

local LACKS = {
  get = "%s cannot read %s",
  set = "%s cannot set %s",
  action = "%s has no action %s",
}

---Finds the row for a call. If only other protocols allow the call, it is unsupported, and `known`
---is returned. If no protocol allows it, it is a usage error.
---@param protocol marquee.Protocol
---@param name any
---@param access marquee.Access
---@return marquee.Row?
---@return string? problem
---@return string? known the correct spelling of the name
function protocols.resolve(protocol, name, access)
  local row = protocols.row(protocol, name)
  if row and row[access] then
    return row
  end
  local others = protocols.all()
  for _, other in ipairs(table.move(drivers, 1, #drivers, #others + 1, others)) do
    local elsewhere = protocols.row(other, name)
    if elsewhere and elsewhere[access] then
      return nil, LACKS[access]:format(protocol.name, elsewhere.name), elsewhere.name
    end
    row = row or elsewhere
  end
  if row then
    return nil, misuse(row, access)
  end
  local what = access == "action" and "action" or "property"
  return nil, text.unknown(what, name, protocols.row_names(protocol, access))
end

---Whether a write of the row can cut a device off, or wipe it.
---@param row marquee.Row
---@return boolean
function protocols.is_risky(row)
  return (row.risky or row.sets_id or row.sets_baud) == true
end

return protocols
