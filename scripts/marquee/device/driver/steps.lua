-- Makes the steps of a device, from the templates of a row or for `link:ask`, and queues them on
-- the line of bytes. A step is one request, and how to know its reply; see channel.lua.
local clock = require("marquee.core.clock")
local link = require("marquee.device.driver.link")
local pattern = require("marquee.device.driver.pattern")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")

local steps = {}

local LONG_REQUEST = 160 -- `encode` may still add to a shorter one

local request_options = {} -- the binding keeps nothing of it

---@param done marquee.Done
---@param code string
---@param problem string
---@return marquee.Request
function steps.fail_soon(done, code, problem)
  return clock.at(clock.monotonic(), function()
    done(code, problem)
  end)
end

---@param backend marquee.DriverBackend
---@param expected string|function
---@return string|function
local function expectation(backend, expected)
  return type(expected) == "string" and pattern.fill(expected, backend.named, pattern.escape)
    or expected
end

---@param backend marquee.DriverBackend
---@param index integer
---@return marquee.DriverStep
function steps.of_read(backend, index)
  local row = backend.form.rows[index]
  backend.reads[index] = backend.reads[index]
    or backend.channel:add {
      link = backend.link,
      bytes = pattern.fill(row.get, backend.named),
      expected = expectation(backend, row.reply),
      wire = row.wire,
    }
  return backend.reads[index]
end

---@param filled string
---@return string
local function escape_format(filled)
  return (filled:gsub("%%", "%%%%"))
end

---@param backend marquee.DriverBackend
---@param row marquee.RowForm
---@param code marquee.Code?
---@return string
function steps.write_bytes(backend, row, code)
  local template = pattern.fill(row.set, backend.named, row.wire and escape_format)
  return row.wire and template:format(row.wire:value(code)) or template
end

---Queues a step on the line of bytes, as a read or a write of the row.
---@param backend marquee.DriverBackend
---@param step marquee.DriverStep
---@param index integer
---@param code marquee.Code|false|nil false for a read
---@param finish marquee.Done
---@param options marquee.RequestOptions
---@param burst? userdata
---@return marquee.Request
local function queue(backend, step, index, code, finish, options, burst)
  local given = request_options
  given.step, given.background, given.bytes = step.number, options.background, nil
  given.retries, given.timeout, given.first = options.retries, options.timeout, options.first
  if #step.bytes > LONG_REQUEST then
    local fault
    given.bytes, fault = backend.channel:encode(step.link, step.bytes)
    if fault then
      return steps.fail_soon(finish, "error", link.fault(fault).message)
    end
    burst = nil
  end
  if code == false then
    return backend.handle:read(index, finish, given)
  end
  -- The line knows only the named values, and the step has the bytes already.
  local wire = type(code) == "string" and backend.form.rows[index].wire
  return backend.handle:write(index, wire and wire.sent and 1 or code, finish, given, burst)
end

---@param step marquee.DriverStep
---@param code? marquee.FailureCode
---@param problem? string
---@return marquee.FailureCode?
---@return any # the value, or the problem
local function outcome(step, code, problem)
  local fault = step.fault
  step.fault = nil
  if code and fault then
    return "error", link.fault(fault).message
  end
  if not code then
    return nil, step.value
  end
  return code, problem == "" and step.problem or (problem:gsub("sim://(%a+://)", "%1"))
end

---@param step marquee.DriverStep
local function close_step(step)
  local request = step.request
  if request then
    step.request = false
    request:cancel()
    step.link.backend.channel:remove(step)
  end
end

---Like `queue`, for a step that is used once. An error in the driver ends it at once.
---@param backend marquee.DriverBackend
---@param step marquee.DriverStep
---@param index integer
---@param code marquee.Code|false|nil
---@param done marquee.Done
---@param options marquee.RequestOptions
---@param burst? userdata
---@return marquee.Request
local function queue_once(backend, step, index, code, done, options, burst)
  local function finish(failure, problem, sent)
    if step.request then
      close_step(step)
      failure, problem = outcome(step, failure or step.fault and "error", problem)
      done(failure, problem, sent)
    end
  end
  step.on_fault, step.cancel = finish, close_step
  step.request = queue(backend, backend.channel:add(step), index, code, finish, options, burst)
  return step
end

---Reads a row whose `get` is a template.
---@param backend marquee.DriverBackend
---@param index integer
---@param done marquee.Done
---@param options marquee.RequestOptions
---@return marquee.Request
function steps.read(backend, index, done, options)
  local step, form = steps.of_read(backend, index), backend.form
  if form.encode or type(form.rows[index].reply) == "function" then
    return queue_once(backend, tables.copy(step), index, false, done, options)
  end
  return queue(backend, step, index, false, function(code, problem, sent)
    code, problem = outcome(step, code, problem)
    done(code, problem, sent)
  end, options)
end

---Writes a row whose `set` is a template, and which has an `ack`.
---@param backend marquee.DriverBackend
---@param index integer
---@param code marquee.Code?
---@param done marquee.Done
---@param options marquee.RequestOptions
---@param burst? userdata
---@return marquee.Request
function steps.write(backend, index, code, done, options, burst)
  local row = backend.form.rows[index]
  local bytes = steps.write_bytes(backend, row, code)
  local step = { link = backend.link, bytes = bytes, wire = row.result }
  step.expected = expectation(backend, row.ack)
  return queue_once(backend, step, index, code, function(failure, result, sent)
    done(failure, (failure or row.reply and row.result) and result or nil, sent)
  end, options, burst)
end

---A `get` usually asks the same each time. So its step is kept, like that of a row with a request.
---@param backend marquee.DriverBackend
---@param index integer
---@param bytes string
---@param expected string
---@return marquee.DriverStep
local function kept_step(backend, index, bytes, expected)
  local step = backend.reads[index]
  if step and step.bytes == bytes and step.expected == expected then
    return step
  elseif step then
    backend.channel:remove(step)
  end
  backend.reads[index] =
    backend.channel:add { link = backend.link, bytes = bytes, expected = expected }
  return backend.reads[index]
end

---Waits for the reply, in the function that is running. Whether the request may be repeated follows
---from its row.
---@param backend marquee.DriverBackend
---@param call marquee.DriverCall
---@param bytes string
---@param expected string|function
---@param timeout? number
---@return marquee.DriverStep
function steps.ask(backend, call, bytes, expected, timeout)
  local wake = task.waker()
  local options = timeout and tables.merge(tables.copy(call.options), { timeout = timeout })
    or call.options
  local index, inbox = call.row.index, call.inbox
  for i = #inbox, 1, -1 do
    inbox[i] = nil
  end
  local step, code, problem, sent
  if call.code == false and type(expected) == "string" and not backend.form.encode then
    step = kept_step(backend, index, bytes, expected)
    code, problem, sent = task.suspend(queue(backend, step, index, false, wake, options))
    code, problem = outcome(step, code, problem)
  else
    step = { link = backend.link, bytes = bytes, expected = expected, number = 0, request = false }
    code, problem, sent = task.suspend(queue_once(backend, step, index, call.code, wake, options))
  end
  -- The reply, and what came before it, are of no use to `receive`.
  repeat
    local dropped = table.remove(inbox, 1)
  until not dropped or dropped == step.message
  return code and link.raise(code, problem, sent or false) or step
end

return steps
