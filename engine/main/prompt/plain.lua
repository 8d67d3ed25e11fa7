-- A console for a pipe or a file.
local input = require("marquee.core.input")
local redirect = require("marquee.prompt.redirect")
local task = require("marquee.task")

---@class marquee.PlainConsole: marquee.Console
---@field private held string
---@field private at integer
---@field private ended boolean?
local Plain = {}
Plain.__index = Plain

---@return string?
function Plain:read()
  while true do
    local line, after = self.held:match("^([^\n]*)\n()", self.at)
    if line then
      self.at = after
      return (line:gsub("\r$", ""):gsub("^\239\187\191", ""))
    elseif self.ended then
      return nil
    end
    local bytes, rest = task.suspend(input.read(task.waker())), self.held:sub(self.at)
    self.held, self.at, self.ended = rest .. (bytes or rest ~= "" and "\n" or ""), 1, not bytes
  end
end

---@param output marquee.Output
function Plain:show(output)
  redirect.write(output.kind == "out" and io.stdout or io.stderr, output.text)
end

---@return marquee.PlainConsole
return function()
  return setmetatable({ held = "", at = 1 }, Plain)
end
