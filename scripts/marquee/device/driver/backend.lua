-- The backend of a device whose driver is written in Lua; see marquee.device.backend.
local Channel = require("marquee.device.driver.channel")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core = require("marquee.core.driver")
local device_core = require("marquee.core.device")
local link = require("marquee.device.driver.link")
local runtime = require("marquee.runtime")
local steps = require("marquee.device.driver.steps")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local usage_error = require("marquee.runtime.usage_error")
local values = require("marquee.device.values")

---@class marquee.DriverBackend: marquee.Backend
---@field channel marquee.DriverChannel
---@field private settings marquee.Settings
---@field form marquee.Form
---@field link marquee.Link
---@field private key string of its channel
---@field named table<string, any> what the templates may name
---@field handle? userdata its device on the line of bytes
---@field private function_handle? userdata its device on the line of functions
---@field reads table<integer, marquee.DriverStep> kept for each row that has a `get`
local Backend = {}
Backend.__index = Backend

local NO_OPTIONS = {}

---Devices that share an address are outlets or channels of one box, which answers in order. So they
---share one ID on the line, and a late reply for one is not taken for another's.
---@type table<string, marquee.DriverChannel>
local channels = {}

---@private
---@param event string
---@param detail string
---@param on_event marquee.LineHandler
function Backend:on_line(event, detail, on_event)
  local channel = self.channel
  if event == "data" and channel.login then
    channel.login:add(detail)
  elseif event == "data" then
    channel:receive(self.link, self.handle, detail)
  elseif event == "login" then
    self:log_in()
  else
    channel:reset()
    on_event(event, (detail:gsub("sim://(%a+://)", "%1")))
  end
end

---@private
function Backend:log_in()
  local channel = self.channel
  if channel.login then
    channel.login:cancel()
  end
  channel.login = nil
  if not self.form.login then
    return core.end_login(self.handle, "done")
  end
  local has_ended = false
  self.link.password = self.link.password or channel.password
  local login = require("marquee.device.driver.login").start(
    self.form.login,
    self.link,
    self.handle,
    function()
      has_ended, channel.login = true, nil
    end
  )
  channel.login = not has_ended and login or nil
end

---@param settings marquee.Settings
---@param line table as marquee.core.device's `open` takes it for a built-in protocol
---@param is_simulated boolean
---@param on_event marquee.LineHandler
---@return marquee.DriverBackend?
---@return string? problem
function Backend.open(settings, line, is_simulated, on_event)
  local protocol, place = settings.protocol, settings.place
  local self = setmetatable({ settings = settings, form = protocol.driver, reads = {} }, Backend)
  local address, options = place.line or place.text, {}
  for i, option in ipairs(protocol.options) do
    options[option.name] = values.decode(option.type, settings.codes[i])
  end
  self.named = tables.merge({ id = settings.id }, options)
  if is_simulated or place.is_stand_in then
    local stand_in = require("marquee.device.driver.stand_in")
    address = stand_in.line(address)
    self.form, self.named.id = stand_in.form(protocol), stand_in.id(settings.id)
  end
  local key = protocol.name .. " " .. address
  self.channel = channels[key] or Channel.new(self.form)
  channels[key], self.channel.password = self.channel, settings.password or self.channel.password
  self.key, self.channel.devices = key, (self.channel.devices or 0) + 1
  self.link = link.new(self, settings, options)
  self.channel.own_read = self.channel.own_read
    or function(index)
      return steps.of_read(self, index)
    end
  local problem = self:run_hook(protocol.driver.check)
  if self.form.has_bytes and not problem then
    self.handle, problem = device_core.open(
      tables.merge(line, { address = address, id = 1, options = { self.channel.number } }),
      function(event, detail)
        self:on_line(event, detail, on_event)
      end
    )
  end
  if self.form.open and runtime.is_engine and not problem then
    problem = self:run_hook(self.form.open)
    self:functions():start_line(self.link)
  end
  if problem then
    self:close()
  end
  return not problem and self or nil, problem
end

---Calls the driver's `check` or `open`.
---@private
---@param hook function?
---@return string? problem
function Backend:run_hook(hook)
  if not hook then
    return nil
  end
  local ok, problem = Channel.call(hook, self.link)
  return not ok and link.fault(problem).message or type(problem) == "string" and problem or nil
end

---@private
---@return marquee.DriverFunctions
function Backend:functions()
  local channel = self.channel
  channel.functions = channel.functions
    or require("marquee.device.driver.functions").new(self.settings.protocol, channel)
  return channel.functions
end

---@private
---@param run fun(call: marquee.DriverCall): marquee.LinkFailure?, any
---@param index integer
---@param code marquee.Code|false|nil false for a read
---@param done marquee.Done
---@param options marquee.RequestOptions
---@param burst? userdata
---@return marquee.Request
function Backend:call(run, index, code, done, options, burst)
  local functions, protocol = self:functions(), self.settings.protocol
  -- Every field is named here, because growing the table later costs more than the call.
  ---@type marquee.DriverCall
  local call = {
    functions = functions,
    run = run,
    link = self.link,
    row = (protocol.whole or protocol).commands[index],
    form = self.form.rows[index],
    code = code,
    options = options,
    inbox = false,
    failure = false,
    value = false,
    began = 0,
    deadline = 0,
  }
  if not burst and functions:is_idle() then
    return functions:run_now(call, done)
  end
  self.function_handle = self.function_handle or functions:open(self.settings)
  return functions:submit(call, self.function_handle, self.settings.retries, done, burst)
end

---@param call marquee.DriverCall
---@return marquee.LinkFailure?
---@return marquee.Code?
local function run_get(call)
  local failure, said = link.run(call.form.get, call.link)
  local code = not failure and said ~= nil and call.form.wire:code(said)
  if failure or code then
    return failure, code
  elseif said == nil or type(said) == "table" then
    return link.fault("get must return the value, and returned " .. text.quote(said))
  end
  -- Most functions pass on what the device has said.
  return { code = "corrupt", message = "expected a number in the reply, got " .. text.quote(said) }
end

---@param call marquee.DriverCall
---@return marquee.LinkFailure?
---@return marquee.Code?
local function run_set(call)
  local row, own = call.form, call.link
  if type(row.set) == "string" then
    return link.run(own.send, own, steps.write_bytes(own.backend, row, call.code))
  end
  local failure, said = link.run(row.set, own, row.wire and row.wire:value(call.code))
  return failure, row.result and said and said ~= true and row.result:code(said) or nil
end

function Backend:read(index, done, options)
  local row = self.form.rows[index]
  options = options or NO_OPTIONS
  if type(row.get) == "string" then
    return steps.read(self, index, done, options)
  end
  return self:call(run_get, index, false, done, options)
end

function Backend:write(index, code, done, options, burst)
  local row = self.form.rows[index]
  options = options or NO_OPTIONS
  if type(code) == "string" and type(row.set) == "string" and code:find("%c") then
    return steps.fail_soon(
      done,
      "refused",
      "the text has a control character, which could end it early"
    )
  elseif type(row.set) == "string" and row.ack then
    return steps.write(self, index, code, done, options, burst)
  end
  return self:call(run_set, index, code, done, options, burst)
end

---@private
---@param method string
---@return marquee.DriverCall
function Backend:running(method)
  local call = self.channel.functions and self.channel.functions.running
  if not self.handle then
    usage_error.raise("%s: %s carries no bytes", method, self.link.scheme)
  elseif not call then
    usage_error.raise("%s: it can be used only in get, set, send and login", method)
  end
  return call
end

---Waits for the reply, in the function that is running.
---@param bytes string
---@param expected string|function
---@param timeout? number
---@return marquee.DriverStep
function Backend:ask(bytes, expected, timeout)
  return steps.ask(self, self:running("ask"), bytes, expected, timeout)
end

---The messages for the function that is running, until the time is up.
---@param timeout number
---@return fun(): string?
function Backend:messages(timeout)
  local call, deadline = self:running("receive"), clock.monotonic() + timeout
  call.arrival = call.arrival or concurrent.signal()
  return function()
    while not call.inbox[1] do
      if not call.arrival:wait(math.max(deadline - clock.monotonic(), 0)) then
        return nil
      end
    end
    return table.remove(call.inbox, 1)
  end
end

---@param bytes string
---@param done marquee.Done
---@return marquee.Request
function Backend:send(bytes, done)
  if not self.handle then
    usage_error.raise("send: %s carries no bytes", self.link.scheme)
  end
  local encoded, fault = self.channel:encode(self.link, bytes)
  return encoded and self.handle:transmit("send", encoded, done)
    or steps.fail_soon(done, "error", link.fault(fault).message)
end

function Backend:transmit(kind, bytes, done)
  if not self.handle then
    return steps.fail_soon(done, "unsupported", "its link carries no bytes")
  end
  local delimiter = self.form.framing and self.form.framing.delimiter or ""
  return self.handle:transmit(kind, bytes, function(code, reply, sent)
    done(code, code and reply or Channel.message_of(reply) .. delimiter, sent)
  end)
end

function Backend:write_size(index, code, broadcast)
  local row = self.form.rows[index]
  if broadcast then
    return nil, "this protocol has no broadcast"
  end
  return 1, type(row.set) == "string" and #steps.write_bytes(self, row, code) or 0
end

function Backend:line()
  if self.handle and self.settings.protocol.driver.has_bytes then
    return self.handle:line()
  end
  return self.link.address
end

function Backend:connect()
  if self.handle then
    self.handle:connect()
  end
end

function Backend:close()
  local channel = self.channel
  if self.link.is_closed then
    return
  end
  self.link.is_closed, channel.devices = true, channel.devices - 1
  if channel.devices == 0 then
    channels[self.key] = nil
    if channel.functions then
      channel.functions:close()
    end
  end
  for _, handle in pairs { self.handle, self.function_handle } do
    handle:close()
  end
end

return Backend
