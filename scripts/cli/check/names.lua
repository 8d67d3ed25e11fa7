-- Warns of misspelt names. Lua reads them as nil, so a list such as { a, projetor } loses an entry
-- without an error.
local bytecode = require("marquee.cli.check.bytecode")
local diagnostics = require("marquee.runtime.diagnostics")
local process = require("marquee.core.process")
local registry = require("marquee.device.registry")
local script = require("marquee.runtime.script")
local secrets = require("marquee.util.secrets")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

local names = {}

local WARNINGS_MAX = 100

---@type { path: string, source: string, uses: marquee.GlobalUses }[]
local files = {}

---Libraries of the system read globals on purpose, to tell the versions of Lua apart.
---@param path string
---@return boolean
local function is_library(path)
  return (process.real_path(path) or path):find("^/usr/.*/lua/5%.4/") ~= nil
end

---Call this before the script is loaded.
function names.watch()
  script.on_load(function(path, source, chunk)
    if not is_library(path) then
      table.insert(files, { path = path, source = source, uses = bytecode.globals(chunk) })
    end
  end)
  for _, kind in ipairs(registry.KINDS) do
    diagnostics.watch_names(registry[kind], kind:sub(1, -2))
  end
end

---@param read { name: string, line: integer }
---@param file table
---@param globals table<string, any>
---@return string message
---@return boolean is_likely it is near another name
local function explain(read, file, globals)
  local name = read.name
  if file.uses.locals[name] then
    return ("%s is nil here: its `local` comes later, or is in another block"):format(name), true
  elseif name == "mq" then
    return 'mq is never set, so it is nil; begin the file with: local mq = require "marquee"', true
  end
  local choices = tables.merge(tables.copy(globals), file.uses.locals)
  local nearest = text.nearest(name, text.sorted_keys(choices))
  local hint = nearest and ("; did you mean %s?"):format(nearest) or ""
  -- It may be a password without its quotes.
  name = secrets.is_near_line(file.source, read.line) and "a name on this line" or name
  return ("%s is never set, so it is nil%s"):format(name, hint), nearest ~= nil
end

---The reads of globals that no loaded file sets, and that do not exist now.
---@param is_complete boolean false if the script failed, and so may not have loaded all its files
---@return marquee.Diagnostic[]
function names.find(is_complete)
  local globals, found, count = tables.copy(_G), {}, 0
  for _, file in ipairs(files) do
    tables.merge(globals, file.uses.sets)
  end
  for _, file in ipairs(getmetatable(_G) and {} or files) do
    for _, read in ipairs(file.uses.reads) do
      if globals[read.name] == nil and count < WARNINGS_MAX then
        local message, is_likely = explain(read, file, globals)
        local diagnostic = { where = file.path .. ":" .. read.line, message = message }
        found[#found + 1], count = (is_complete or is_likely) and diagnostic or nil, count + 1
      end
    end
  end
  return found
end

return names
