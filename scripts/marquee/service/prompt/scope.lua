-- Name lookup at a prompt: its locals, then the script's globals, then all that has been declared.
local compile = require("marquee.service.prompt.compile")
local lexer = require("marquee.service.prompt.lexer")
local registry = require("marquee.device.registry")
local text = require("marquee.util.text")

local scope = {}

---@class marquee.Scope
---@field environment table the _ENV of the typed code
---@field private locals table<string, [any]>
---@field private builtins table<string, any>
local Scope = {}
Scope.__index = Scope

---Converts a name to a Lua identifier: "gallery-left" becomes gallery_left, and "2nd" becomes _2nd.
---@param name string
---@return string
local function identifier(name)
  local plain = name:gsub(utf8.charpattern, function(character)
    return not character:find("^[A-Za-z0-9]") and "_" or nil
  end)
  return lexer.is_name(plain) and plain or "_" .. plain
end

---@param name any
---@return table?
local function find_declared(name)
  for _, kind in ipairs(registry.KINDS) do
    if registry[kind][name] then
      return registry[kind][name]
    end
  end
  for _, kind in ipairs(registry.KINDS) do
    for _, other in ipairs(text.sorted_keys(registry[kind])) do
      if identifier(other) == name then
        return registry[kind][other]
      end
    end
  end
end

---Runs none of the script's code, not even a metamethod of _G.
---@param name any
---@return any
function Scope:find(name)
  if self.locals[name] then
    return self.locals[name][1]
  elseif rawget(_G, name) ~= nil then
    return rawget(_G, name)
  end
  return find_declared(name) or self.builtins[name]
end

---@param name string
---@param value any
function Scope:declare(name, value)
  self.locals[name] = { value }
end

---@return string[]
function Scope:names()
  local names = {}
  for _, variables in ipairs { self.locals, _G, self.builtins } do
    for name in next, variables do
      names[name] = lexer.is_name(name) or nil
    end
  end
  for _, kind in ipairs(registry.KINDS) do
    for name in pairs(registry[kind]) do
      names[identifier(name)] = true
    end
  end
  return text.sorted_keys(names)
end

---The expression to type at the prompt for a display, a group or a show.
---@param kind "displays"|"groups"|"shows"|"scenes"|"timecodes"
---@param name string
---@return string
function scope.spelling(kind, name)
  local short = identifier(name)
  local is_free = rawget(_G, short) == nil or rawequal(rawget(_G, short), registry[kind][name])
  return is_free and find_declared(short) == registry[kind][name] and short
    or ("mq.%s[%q]"):format(kind, name)
end

---@param builtins table<string, any> looked up last, so any other name hides them
---@return marquee.Scope
function scope.new(builtins)
  local self = setmetatable({ locals = {}, builtins = builtins }, Scope)
  local declarations = setmetatable({}, {
    __newindex = function(_, name, value)
      self:declare(name, value)
    end,
  })
  self.environment = setmetatable({}, {
    __index = function(_, name)
      return name == compile.LOCALS and declarations or self:find(name)
    end,
    __newindex = function(_, name, value)
      if self.locals[name] then
        self:declare(name, value)
      else
        rawset(_G, name, value)
      end
    end,
  })
  return self
end

return scope
