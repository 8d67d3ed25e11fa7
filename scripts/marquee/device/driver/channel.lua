-- The Lua side of one line: it cuts the received bytes into messages, and tells the line what each
-- request says and what each message means. The line does all queueing, timing and repeating.
local Wire = require("marquee.device.driver.wire")
local clock = require("marquee.core.clock")
local core = require("marquee.core.driver")
local framing = require("marquee.device.connection.framing")
local log = require("marquee.runtime.log")
local text = require("marquee.util.text")
local throttle = require("marquee.runtime.throttle")

---One request, and how to know its reply.
---@class marquee.DriverStep
---@field link marquee.Link
---@field bytes string
---@field expected string|function a pattern, or a function from a message to its value
---@field wire? marquee.Wire converts that value
---@field number? integer
---@field message? string the latest message that it took as its reply
---@field value? any that message's value
---@field problem? string or why the device refused
---@field fault? string an error in the driver
---@field request? marquee.Request|false while it is queued, if it is used once
---@field on_fault? fun() ends the request, once there is such an error
---@field verdict? fun(message: string): integer replaces all the judging

---@class marquee.DriverChannel
---@field number integer
---@field form marquee.Form
---@field shared table
---@field devices? integer how many are open
---@field password? string the last that one of them gave
---@field login? marquee.DriverLogin while that runs
---@field functions? marquee.DriverFunctions
---@field woken? marquee.Signal ends a `pause` of its links
---@field own_read? fun(index: integer): marquee.DriverStep for the reads that the line sends itself
---@field on_message? fun(message: string)
---@field private steps table<integer, marquee.DriverStep>
---@field private last_step integer
---@field private ended integer[] a ring of the steps that have ended last
---@field private ended_count integer
---@field private buffer string
---@field private received_at number
---@field private errors? marquee.Throttle
local Channel = {}
Channel.__index = Channel

---The values of `enum verdict`.
Channel.VERDICTS = { not_mine = 0, ok = 1, refused = 2, unsupported = 3, busy = 4, corrupt = 5 }
Channel.FRAME_MAX = 264

local VERDICTS = Channel.VERDICTS
local ENDED_MAX = 12 -- the reply to an ended request may still come
local STALE_S = 0.1
local LONG_MAX = 4
local REASONS = {
  refused = "the device refused it",
  unsupported = "the device does not have this command",
  busy = "the device cannot do it just now",
  corrupt = "the device could not read the request",
}

---@type table<integer, marquee.DriverChannel>
local by_number = setmetatable({}, { __mode = "v" })

---The line holds frames of a limited size, so a long message is passed as a short form of it.
local long_messages, long_keys = {}, {}

---@param form marquee.Form
---@return marquee.DriverChannel
function Channel.new(form)
  local self = { number = core.new_channel(), form = form, shared = {}, buffer = "" }
  self.steps, self.last_step, self.ended, self.ended_count, self.received_at = {}, 0, {}, 0, 0
  by_number[self.number] = self
  return setmetatable(self, Channel)
end

---Calls a function of the driver that must not wait.
---@param fn function
---@param a any
---@param b any
---@return boolean ok
---@return any # its result, or its error
function Channel.call(fn, a, b)
  return pcall(framing.call, fn, a, b)
end

---@param step marquee.DriverStep
---@return marquee.DriverStep
function Channel:add(step)
  self.last_step = self.last_step + 1
  step.number, self.steps[self.last_step] = self.last_step, step
  return step
end

---@param step marquee.DriverStep
function Channel:remove(step)
  local slot = self.ended_count % ENDED_MAX + 1
  self.steps[self.ended[slot] or 0] = nil
  self.ended[slot], self.ended_count, step.on_fault = step.number, self.ended_count + 1, false
end

---@param number integer
---@return marquee.DriverStep?
function Channel:step(number)
  return number < 0 and self.own_read(-number) or self.steps[number]
end

---@param step marquee.DriverStep
---@param problem any
local function note_fault(step, problem)
  step.fault = tostring(problem)
  if step.on_fault then
    clock.at(clock.monotonic(), step.on_fault)
  end
end

---The request as it goes on the wire.
---@param link marquee.Link
---@param bytes string
---@return string?
---@return string? fault
function Channel:encode(link, bytes)
  if not self.form.encode then
    return bytes
  end
  local ok, encoded = Channel.call(self.form.encode, link, bytes)
  if ok and type(encoded) ~= "string" then
    return nil, "encode must return the bytes to send; got " .. text.quote(encoded)
  end
  return ok and encoded or nil, not ok and tostring(encoded) or nil
end

core.set_hook("encode", function(number, step_number)
  local self = by_number[number]
  local step = self and self:step(step_number)
  if not step then
    return
  elseif self.buffer ~= "" and clock.monotonic() > self.received_at + STALE_S then
    self.buffer = "" -- noise, which would spoil the reply
  end
  local bytes, fault = self:encode(step.link, step.bytes)
  if bytes and #bytes <= Channel.FRAME_MAX then
    return core.answer(0, bytes)
  end
  note_fault(step, fault or "encode has made the request too long")
end)

---@param message string
---@return string? code
---@return string? problem
function Channel:error_in(message)
  local errors = self.form.errors
  for i = 1, #errors do
    if message:find(errors[i].pattern) then
      local words = errors[i].words or REASONS[errors[i].code] or "check the password"
      return errors[i].code, ("%s (it said %s)"):format(words, text.quote(Wire.printable(message)))
    end
  end
end

---@param self marquee.DriverChannel
---@param step marquee.DriverStep
---@param message string
---@return integer verdict
local function judge(self, step, message)
  if message == step.message then
    return VERDICTS.ok -- most polls get the same reply as the last
  end
  local code, problem = self:error_in(message)
  if code then
    step.problem = problem
    return VERDICTS[code] or VERDICTS.refused
  end
  local ok, value
  if type(step.expected) == "string" then
    ok, value = true, message:match(step.expected)
  else
    ok, value = Channel.call(step.expected, message, step.link)
  end
  if not ok then
    note_fault(step, value)
    return VERDICTS.not_mine
  elseif value and step.wire then
    value = step.wire:code(value)
  end
  if not value then
    return VERDICTS.not_mine
  end
  step.message, step.value = message, value
  return VERDICTS.ok
end

core.set_hook("judge", function(number, step_number, message)
  local self = by_number[number]
  local step = self and self:step(step_number)
  if step then
    message = long_messages[message] or message
    core.answer(step.verdict and step.verdict(message) or judge(self, step, message))
  end
end)

---@param message string
---@return string # at most a frame long
local function short_form(message)
  if #message < Channel.FRAME_MAX then
    return message
  end
  local key = message:sub(1, Channel.FRAME_MAX - 33) .. core.hash("md5", message)
  if not long_messages[key] then
    long_messages[key], long_keys[#long_keys + 1] = message, key
    if #long_keys > LONG_MAX then
      long_messages[table.remove(long_keys, 1)] = nil
    end
  end
  return key
end

---@param frame string as the line gives it back
---@return string
function Channel.message_of(frame)
  return long_messages[frame:sub(1, -2)] or frame:sub(1, -2)
end

---An error that belongs to no request is logged. The request that waits will time out.
---@private
---@param link marquee.Link
---@param field string
---@param problem any
function Channel:report(link, field, problem)
  self.errors = self.errors or throttle.new()
  if self.errors:allow() then
    log.write(
      "error",
      ("%s: the driver's %s failed: %s"):format(link.name, field, problem),
      link.name
    )
  end
end

---@private
---@param link marquee.Link
---@param handle userdata
---@param message string
function Channel:deliver(link, handle, message)
  if self.form.decode then
    local ok, decoded = Channel.call(self.form.decode, link, message)
    if not ok or decoded and type(decoded) ~= "string" then
      return self:report(link, "decode", ok and "it must return text or nil" or decoded)
    elseif not decoded then
      return
    end
    message = decoded
  end
  if self.form.has_login_errors then
    local code, problem = self:error_in(message)
    if code == "login" then
      return core.end_login(handle, "refused", "the login failed: " .. problem)
    end
  end
  if self.on_message then
    self.on_message(message)
  end
  core.deliver(handle, short_form(message))
end

---@param link marquee.Link
---@param handle userdata an open device on the line
---@param bytes string
function Channel:receive(link, handle, bytes)
  bytes, self.buffer = self.buffer .. bytes, ""
  local first = 1
  while first <= #bytes and not link.is_closed do
    local ok, message, after = pcall(framing.cut, self.form.framing, bytes, first)
    if not ok then
      return self:report(link, "frame", message)
    elseif not message then
      self.buffer = #bytes - first < framing.MESSAGE_MAX and bytes:sub(first) or ""
      self.received_at = clock.monotonic()
      return
    end
    first = after
    self:deliver(link, handle, message)
  end
end

---Call it for each new connection.
function Channel:reset()
  self.buffer = ""
end

return Channel
