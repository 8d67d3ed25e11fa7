-- Reads the LuaCATS comments in Marquee's own embedded source, for help and completion.
local embedded = require("marquee.core.embedded")

local annotations = {}

local FOLDER = "scripts/marquee/"

---A parameter, a result or a field.
---@class marquee.Annotation
---@field name string
---@field optional? boolean
---@field type string
---@field help string

---@class marquee.Signature
---@field name string such as "mq.sleep" or "Display:get"
---@field help string
---@field parameters marquee.Annotation[]
---@field results string[]
---@field hidden boolean

---Splits "table<string, integer> The rest" after the type.
---@param words string
---@return string type
---@return string rest
local function split_type(words)
  local masked = words
  for _, brackets in ipairs { '%b""', "%b()", "%b<>", "%b{}", "%b[]", "%): ", ", " } do
    masked = masked:gsub(brackets, function(inside)
      return (inside:gsub(" ", "_"))
    end)
  end
  local length = #masked:match("^%S*")
  return words:sub(1, length), (words:sub(length + 2):gsub("^# ", ""))
end

---@param words string what follows "@param" or "@field"
---@return marquee.Annotation
local function read_named(words)
  local name, optional, rest = words:match("^([^%s?]+)(%??) ?(.*)$")
  local shape, help = split_type(rest)
  return { name = name, optional = optional ~= "", type = shape, help = help }
end

---@param fn any
---@return marquee.Signature? # none unless it is one of Marquee's
function annotations.signature(fn)
  local info = type(fn) == "function" and debug.getinfo(fn, "S")
  local module = info and info.source:match("^=marquee%.(.*)$")
  local source = module and embedded.read(FOLDER .. module:gsub("%.", "/") .. ".lua")
  if not source then
    return nil
  end
  local comment, number, name = {}, 0, nil
  for line in source:gmatch("([^\n]*)\n") do
    number = number + 1
    if number == info.linedefined then
      name = line:match("function ([%w_.:]+)")
      break
    end
    comment[#comment + 1] = line:match("^%s*%-%-%-(.*)$")
    comment = line:find("^%s*%-%-%-") and comment or {}
  end
  local signature, prose = { name = name, parameters = {}, results = {}, hidden = false }, {}
  for _, line in ipairs(comment) do
    local tag, words = line:match("^@(%a+) ?(.*)$")
    prose[#prose + 1] = not tag and line or nil
    signature.parameters[#signature.parameters + 1] = tag == "param" and read_named(words) or nil
    signature.results[#signature.results + 1] = tag == "return" and words:gsub(" # ", " ") or nil
    signature.hidden = signature.hidden or tag == "private" or tag == "package"
  end
  signature.help = table.concat(prose, " ")
  return name and signature
end

---@type table<string, { parent: string?, body: string }>?
local classes

local function index_classes()
  classes = {}
  for _, file in ipairs(embedded.list(FOLDER)) do
    local source = embedded.read(FOLDER .. file)
    for name, parent, after in source:gmatch("\n%-%-%-@class (marquee%.[%w_.]+):? ?(%S*)()") do
      local last = source:find("\n[^-]", after) or #source
      local class = classes[name] or { parent = "", body = "" } -- several files may add to one
      classes[name] =
        { parent = class.parent .. parent, body = class.body .. source:sub(after, last) }
    end
  end
end

---@param name string
---@return { parent: string, body: string } # empty, if there is none
local function class_named(name)
  if not classes then
    index_classes()
  end
  return classes[name] or { parent = "", body = "" }
end

---The public fields of the classes that a type names, and of those they extend.
---@param shape string
---@return marquee.Annotation[]
function annotations.fields(shape)
  local fields = {}
  for name in shape:gmatch("marquee%.[%w_.]+") do
    local class = class_named(name)
    for words in class.body:gmatch("\n%-%-%-@field ([%a_][^\n]*)") do
      local hidden = words:find("^private ") or words:find("^package ")
      fields[#fields + 1] = not hidden and read_named(words) or nil
    end
    local inherited = annotations.fields(class.parent)
    table.move(inherited, 1, #inherited, #fields + 1, fields)
  end
  return fields
end

---The type of the list entries of a class, such as the cues of a show.
---@param shape string
---@return string
function annotations.entries(shape)
  return class_named(shape).body:match("@field %[integer%] (%S+)") or ""
end

---The strings that a type such as `"skip"|"allow"` lists.
---@param shape string
---@return string[]
function annotations.literals(shape)
  local words = {}
  for word in shape:gmatch('"([^"]*)"') do
    words[#words + 1] = word
  end
  return words
end

return annotations
