-- The prompt's `help`, built from the protocol tables and the LuaCATS comments of the API.
local annotations = require("marquee.service.prompt.annotations")
local members = require("marquee.service.prompt.members")
local usage_error = require("marquee.runtime.usage_error")
local protocols = require("marquee.device.protocols")
local reference = require("marquee.device.reference")
local registry = require("marquee.device.registry")
local scope = require("marquee.service.prompt.scope")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

local help = {}

local DECLARATION = 'mq.display { name = "lobby", protocol = "otsc", address = "sim://a" }'
local COLUMN_MIN = 24 -- the least width of a wrapped column

---Formats rows as columns. The last column is wrapped to fit the remaining width.
---@param rows string[][]
---@param width integer
---@return string
local function table_of(rows, width)
  local taken, lines = 2, {}
  for column = 1, #(rows[1] or {}) - 1 do
    local widest = 0
    for _, row in ipairs(rows) do
      widest = math.max(widest, #row[column])
    end
    taken = taken + widest + 2
  end
  for _, row in ipairs(rows) do
    local wrapped = text.wrap(row[#row], math.max(COLUMN_MIN, width - taken - 1))
    for i = 1, math.max(1, #wrapped) do
      local cells = {}
      for column = 1, #row - 1 do
        cells[column] = i == 1 and row[column] or ""
      end
      cells[#row] = wrapped[i] or ""
      lines[#lines + 1] = cells
    end
  end
  return text.columns(lines, "  ")
end

---@param words string
---@param width integer
---@return string
local function paragraph(words, width)
  return table.concat(text.wrap(words, width - 1), "\n")
end

---@param width integer
---@return string
local function overview(width)
  local declared, example = {}, registry.devices[1]
  for _, kind in ipairs(registry.KINDS) do
    local names = text.sorted_keys(registry[kind])
    for i, name in ipairs(names) do
      names[i] = scope.spelling(kind, name)
    end
    declared[#declared + 1] = names[1] and { kind, table.concat(names, ", ") } or nil
  end
  local name = example and scope.spelling("displays", example.name) or "lobby"
  return table.concat({
    declared[1] and "Declared:\n" .. table_of(declared, width)
      or "No display is declared yet. For example:\n  " .. DECLARATION,
    table_of({
      { name .. ':get("input")', "reads a property" },
      { name .. ':set("volume", 20)', "sets one" },
      { ("help(%s)"):format(name), "its methods, properties and actions" },
      { ('help(%s, "input")'):format(name), "one of them, with its values" },
      { "help(mq), help(mq.sleep)", "the module, and one function" },
      { "_", "the last result" },
    }, width),
    paragraph(
      "Tab completes, also in quotes. Ctrl-R searches the history. Ctrl-C cancels. Ctrl-D leaves.",
      width
    ),
  }, "\n\n")
end

---@param annotated luacats.Typed[]
---@return string[][]
local function annotation_rows(annotated)
  local rows = {}
  for i, item in ipairs(annotated) do
    local shape = item.type:gsub("marquee%.", "")
    local words = item.about ~= "" and ("%s (%s)"):format(item.about, shape) or shape
    rows[i] = { item.name .. (item.optional and "?" or ""), words }
  end
  return rows
end

---For example "get(property)".
---@param name string
---@param signature marquee.Signature
---@return string
local function usage(name, signature)
  local names = {}
  for i, row in ipairs(annotation_rows(signature.params)) do
    names[i] = row[1]
  end
  return ("%s(%s)"):format(name, table.concat(names, ", "))
end

---@param signature marquee.Signature
---@return string
local function describe_results(signature)
  local results = {}
  for i, result in ipairs(signature.returns) do
    local name = result.name and " " .. result.name or ""
    results[i] = text.trim(("%s%s %s"):format(result.type, name, result.about))
  end
  return (table.concat(results, ", "):gsub("marquee%.", ""))
end

---@param signature marquee.Signature
---@param width integer
---@return string
local function describe_function(signature, width)
  local parts = { usage(signature.name, signature) .. "\n" .. paragraph(signature.about, width) }
  local rows = annotation_rows(signature.params)
  local results = describe_results(signature)
  rows[#rows + 1] = results ~= "" and { "returns", results } or nil
  parts[#parts + 1] = rows[1] and table_of(rows, width)
  for _, parameter in ipairs(signature.params) do
    local is_class = parameter.type:find("^marquee%.%w+$")
    local fields = annotation_rows(is_class and annotations.fields(parameter.type) or {})
    parts[#parts + 1] = fields[1] and parameter.name .. ":\n" .. table_of(fields, width)
  end
  return table.concat(parts, "\n\n")
end

---@param value any
---@return string[][] # each function's usage and first sentence
local function function_rows(value)
  local all, rows = members.all(value), {}
  for _, name in ipairs(text.sorted_keys(all)) do
    local signature = annotations.signature(all[name])
    if signature then
      rows[#rows + 1] =
        { usage(name, signature), signature.about:match("^.-%.%f[ ]") or signature.about }
    end
  end
  return rows
end

---@param protocol marquee.Protocol
---@param width integer
---@return string
local function describe_protocol(protocol, width)
  local rows = {}
  for i, row in ipairs(protocol.commands) do
    local name, access, takes, meaning = table.unpack(reference.row(row))
    local is_short = takes ~= "" and row.type.kind ~= "record"
    rows[i] = { name, access, is_short and takes or meaning }
  end
  return ("%s: %s\n%s"):format(protocol.name, protocol.title, table_of(rows, width))
end

---@param protocol_list marquee.Protocol[]
---@param name any
---@param width integer
---@return string
local function describe_row(protocol_list, name, width)
  local parts, known = {}, {}
  for _, protocol in ipairs(protocol_list) do
    local row = protocols.row(protocol, name)
    if row then
      local _, access, takes, meaning = table.unpack(reference.row(row))
      local facts = { { "calls", access }, takes ~= "" and { "values", takes } or nil }
      local heading = ("%s (%s): %s"):format(row.name, protocol.name, meaning)
      parts[#parts + 1] = paragraph(heading, width) .. "\n" .. table_of(facts, width)
    end
    for _, other in ipairs(protocol.commands) do
      known[other.name] = true
    end
  end
  if not parts[1] then
    usage_error.raise("help: %s", text.unknown("property or action", name, text.sorted_keys(known)))
  end
  return table.concat(parts, "\n\n")
end

---For example "display lobby: tcp://192.0.2.10, ID 1".
---@param mq table
---@param value any
---@return string
local function heading_of(mq, value)
  local target = members.unwrap(value)
  if not target then
    return value == mq and "mq" or tostring(value):gsub(": 0x%x+$", "")
  elseif target.protocol then
    return ("%s: %s%s"):format(
      value,
      value.address,
      target.protocol.has_ids and ", ID " .. value.id or ""
    )
  end
  local names = {}
  for i, member in ipairs(target.members) do
    names[i] = member.name
  end
  return ("%s: %s"):format(value, table.concat(names, ", "))
end

---Finds a display, a group, a show, a function of mq or a protocol by name.
---@param mq table
---@param name string
---@return any value
---@return marquee.Protocol? protocol
local function look_up(mq, name)
  local value
  for _, kind in ipairs(registry.KINDS) do
    value = value or registry[kind][name]
  end
  value = value or mq[name:gsub("^mq%.", "")]
  local protocol = not value and protocols.find(name)
  if not value and not protocol then
    local names = {}
    for _, kind in ipairs(registry.KINDS) do
      tables.append(names, text.sorted_keys(registry[kind]))
    end
    tables.append(names, protocols.every_name())
    usage_error.raise("help: %s", text.unknown("name", name, names))
  end
  return value, protocol or nil
end

---@param mq table the `marquee` module
---@param width integer
---@param ... any a value, and optionally the name of one of its properties, actions or methods
---@return string
function help.about(mq, width, ...)
  local value, name = ...
  local protocol
  if select("#", ...) == 0 then
    return overview(width)
  elseif type(value) == "string" then
    value, protocol = look_up(mq, value)
  end
  local protocol_list = protocol and { protocol } or members.protocols(value)
  local signature = annotations.signature(name == nil and value or members.get(value, name))
  local functions = function_rows(value)
  if signature then
    return describe_function(signature, width)
  elseif name ~= nil and protocol_list[1] then
    return describe_row(protocol_list, name, width)
  elseif not functions[1] and not protocol_list[1] then
    usage_error.raise("help: there is none for %s; help() lists what there is", text.quote(value))
  end
  local parts = {
    functions[1] and paragraph(heading_of(mq, value), width) .. "\n" .. table_of(functions, width),
  }
  for _, each in ipairs(protocol_list) do
    parts[#parts + 1] = describe_protocol(each, width)
  end
  return table.concat(parts, "\n\n")
end

return help
