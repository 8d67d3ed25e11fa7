-- The methods of a device that send requests and take in their results; see state.lua.
-- `read`, `write` and `raw` wait for the result, and log nothing. A caller that must not wait uses
-- `start_read` or `start_write`, and passes the result to the matching `finish_` method.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local log = require("marquee.runtime.log")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local throttle = require("marquee.runtime.throttle")
local values = require("marquee.device.values")
local variants = require("marquee.device.variants")

---@class marquee.Device
local Device = {}

local REPEATED_FAILURE_S = 60

---The failure codes which mean that the device did not reply.
Device.SILENT = { timeout = true, offline = true }

---Some projectors ignore a command of a class that they lack, instead of refusing it.
---@param self marquee.Device
---@param row marquee.Row?
---@param code marquee.FailureCode
---@return boolean?
local function may_be_ignored(self, row, code)
  return code == "timeout" and row and row.needs_class and (self.known.class or 0) < row.needs_class
end

---Updates the presence after a request has ended. A garbled reply is no answer, and neither is
---the failure of a request that was never sent.
---@param options marquee.RequestOptions?
---@param code marquee.FailureCode?
---@param problem any
---@param sent? number
---@param row? marquee.Row that was read, or that needs a class
function Device:record_outcome(options, code, problem, sent, row)
  local is_expected = options and options.quiet or self.warming
  if Device.SILENT[code] then
    if not (is_expected or may_be_ignored(self, row, code)) then
      self:set_unanswered(code, problem)
    end
  elseif code == "corrupt" then
    -- A display that answers well may still garble one property, so only power decides then.
    if not is_expected and (not self.online or row == self.protocol.presence_row) then
      self:set_presence(false, problem, true)
    end
  elseif (sent or not code) and not (self.is_broadcast or options and options.broadcast) then
    self.answered_at = clock.now()
    if not self.online then
      self:set_presence(true)
    end
  end
end

---@param self marquee.Device
---@param request string in words
---@param row marquee.Row?
---@param code marquee.FailureCode
---@param problem string
---@param explains_standby? true
---@return string message
---@return string cause the message without the names of the device and the request
local function failure_message(self, request, row, code, problem, explains_standby)
  local suggests_standby = (code == "refused" or code == "busy")
    and not (row and (row.name == "power" or self.protocol.is_scripted and row.standby))
    and self.known.power ~= "on"
    and not explains_standby
  local cause = suggests_standby and problem .. "; is it in standby?" or problem
  if may_be_ignored(self, row, code) then
    cause = ("%s; this needs class %d, so read its class"):format(cause, row.needs_class)
  end
  return ("%s: %s: %s"):format(self.name, request, cause), cause
end

---@param row marquee.Row
---@param done marquee.Done
---@param options? marquee.RequestOptions
---@return marquee.Request
function Device:start_read(row, done, options)
  return self.backend:read(row.index, done, options)
end

---Like `start_read`, for one of many reads whose `done` gets `number` before the result.
---@param row marquee.Row
---@param batch { n: integer } for `start` of marquee.core.reads
---@param number integer
---@param done fun(number: integer, ...)
---@return marquee.Request? # nil if it has joined `batch`, as only a backend in C can
function Device:start_shared_read(row, batch, number, done)
  local backend, n = self.backend, batch.n
  if type(backend) == "userdata" then
    batch.n, batch[n + 1], batch[n + 2], batch[n + 3] = n + 3, number, backend, row.index
    return nil
  end
  return backend:read(row.index, function(...)
    done(number, ...)
  end)
end

---@param row marquee.Row
---@param options marquee.RequestOptions?
---@param code marquee.FailureCode?
---@param result any
---@param sent? number
---@param explains_standby? true
---@return marquee.Value?
---@return string? message
---@return marquee.FailureCode?
---@return string? cause the message without the names of the device and the request
function Device:finish_read(row, options, code, result, sent, explains_standby)
  self:record_outcome(options, code, result, sent, row)
  if row == self.protocol.presence_row then
    -- A model that lacks the query has answered as well as it can.
    local has_failed = code and code ~= "unsupported" and self.online ~= false
    self.read_failure = has_failed and result or nil
    if not code and not self.warming and values.decode(row.type, result) == "off" then
      self:notice_standby_answer()
    end
  end
  if code then
    local message, cause =
      failure_message(self, "get " .. row.name, row, code, result, explains_standby)
    return nil, message, code, cause
  end
  local value = variants.decode(self, row, result)
  -- Some displays still report standby for a while after they have accepted power-on.
  if not (self.warming and row.name == "power" and value ~= "warming") then
    self:update_cache(row.name, value)
  end
  return value
end

---Returns what `finish_read` returns.
---@param row marquee.Row
---@param options? marquee.RequestOptions
---@return marquee.Value?, string?, marquee.FailureCode?, string?
function Device:read(row, options)
  local request = self.backend:read(row.index, task.waker(), options)
  return self:finish_read(row, options, task.suspend(request))
end

---@param row marquee.Row
---@param code marquee.Code?
---@param broadcast? boolean
---@return integer? requests how many the write takes; nil if it is impossible
---@return integer|string # the bytes in the first request, or why it is impossible
function Device:write_size(row, code, broadcast)
  return self.backend:write_size(row.index, code, broadcast)
end

---For `arbiter.write`. `code` stands for the step's value on this model.
---@type marquee.SendWrite
local function queue_write(self, step, done, code, options, burst)
  if arbiter.lock_on(self, step.name) then
    options = tables.merge({ first = true }, options or {})
  end
  return self.backend:write(step.row.index, code, done, options, burst)
end

---@type marquee.SendCode
local function send_code(self, step, code, options)
  return task.suspend(arbiter.write(self, step, nil, task.waker(), queue_write, code, options))
end

---@param step marquee.Step
---@param done marquee.Done
---@param options? marquee.RequestOptions
---@param burst? userdata see marquee.device.backend
---@param order? marquee.Order by default that of the set which the step belongs to
---@return marquee.Write
function Device:start_write(step, done, options, burst, order)
  local code = variants.code(self, step)
  return arbiter.write(self, step, order, done, queue_write, code, options, burst)
end

---It does not cache `power`: marquee.device.power does that when the switch is complete.
---@param step marquee.Step
---@param options marquee.RequestOptions?
---@param code marquee.FailureCode?
---@param result any
---@param sent? number
---@param explains_standby? true
---@return marquee.Value? # true, or the action's result
---@return string? message
---@return marquee.FailureCode?
---@return number? sent the monotonic time when the frame had left the wire, if it did
---@return string? cause the message without the names of the device and the request
function Device:finish_write(step, options, code, result, sent, explains_standby)
  local row = step.row
  self:record_outcome(options, code, result, sent, row.needs_class and row)
  if code then
    local request = (row.action and "" or "set ") .. row.name
    local message, cause = failure_message(self, request, row, code, result, explains_standby)
    return nil, message, code, sent, cause
  end
  if self.protocol.name == "otsc" then
    require("marquee.device.hidden_values").save(self, step)
  end
  local is_certain = not (step.unproven or options and options.broadcast)
  if row.set and row.name ~= "power" and is_certain then
    self:update_cache(row.name, step.value, true)
  end
  return row.result and values.decode(row.result, result) or true, nil, nil, sent
end

---Sends one set or action. Returns what `finish_write` returns.
---@param step marquee.Step
---@param options? marquee.RequestOptions
---@return marquee.Value?, string?, marquee.FailureCode?, number?, string?
function Device:write(step, options)
  return self:finish_write(step, options, variants.write(self, step, send_code, options))
end

---Sends a frame exactly as given.
---@param bytes string
---@return string|true? # the reply, or true for a broadcast
---@return string?, marquee.FailureCode?
function Device:raw(bytes)
  local code, reply, sent = task.suspend(self.backend:transmit("raw", bytes, task.waker()))
  self:record_outcome(nil, code, reply, sent)
  if code then
    return nil, failure_message(self, "raw " .. text.hex(bytes), nil, code, reply), code
  end
  return reply or true
end

---Returns a call's results for a script. It logs a failure, unless that repeats the last one.
---@param result any
---@param message? string
---@param code? marquee.FailureCode
---@return any, string?, marquee.FailureCode?
function Device:report(result, message, code)
  if result ~= nil then
    self.log_throttle = nil
    return result
  end
  self.log_throttle = self.log_throttle or throttle.new(REPEATED_FAILURE_S)
  if self.log_throttle:allow(message) then
    log.write("warn", message, self.name)
  end
  return nil, message, code
end

return Device
