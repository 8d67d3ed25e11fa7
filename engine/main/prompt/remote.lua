-- A session in a running engine, as the front end sees it. requests/prompt.lua is the other end.
local concurrent = require("marquee.concurrent")
local control = require("marquee.control")
local task = require("marquee.task")

local SOURCE_MAX = 512 * 1024

---@class marquee.Remote: marquee.Evaluator
---@field about table the engine's answer to a ping
---@field listening marquee.Task it ends when the engine has gone
---@field private connection marquee.Channel
---@field private answered marquee.Signal
local Remote = {}
Remote.__index = Remote

---@private
---@param listener fun(output: marquee.Output)
function Remote:listen(listener)
  local message = self.connection:receive()
  while message and message.batch do
    for _, item in ipairs(message.batch) do
      if item.answer then
        self.answered:notify(item.answer)
      else
        listener(item)
      end
    end
    self.connection:send { more = true }
    message = self.connection:receive()
  end
  self.connection:close()
  self.answered:notify()
end

---@private
---@param message table
---@return table? answer
function Remote:ask(message)
  return self.connection:send(message) and select(2, self.answered:wait())
end

---@param source string
---@param width? integer
---@return marquee.Outcome
function Remote:evaluate(source, width)
  if #source > SOURCE_MAX then
    return { kind = "error", text = "the code is over 512 KiB; put it in a file, and use dofile" }
  end
  return self:ask { evaluate = source, width = width }
    or { kind = "error", text = "the engine stopped or reloaded before the code had ended" }
end

function Remote:cancel()
  self.connection:send { cancel = true }
end

---@param flags table the values of `control.flags`
---@param listener fun(output: marquee.Output)
---@param whole_log boolean?
---@return marquee.Remote?
---@return string? problem
return function(flags, listener, whole_log)
  local connection, problem = control.connect(flags)
  local about, opened
  if connection then
    about, problem = connection:request("ping")
  end
  if about then
    opened, problem = connection:request("prompt", { log = whole_log })
  end
  if not opened then
    return nil, problem
  end
  local self = setmetatable({ connection = connection, about = about }, Remote)
  self.answered = concurrent.signal()
  self.listening = task.background(self.listen, self, listener)
  return self
end
