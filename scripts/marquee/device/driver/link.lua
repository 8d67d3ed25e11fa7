-- What the functions of a driver are given, to talk to their device.
local Channel = require("marquee.device.driver.channel")
local Wire = require("marquee.device.driver.wire")
local concurrent = require("marquee.runtime.concurrent")
local framing = require("marquee.device.connection.framing")
local json = require("marquee.core.json")
local option_parser = require("marquee.runtime.options")
local runtime = require("marquee.runtime")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")
local usage_error = require("marquee.runtime.usage_error")

---A device, as the functions of its driver see it. When a method fails, the function ends there and
---its call fails with that code; `try` returns the failure instead.
---@class marquee.Link
---@field name string The device's name.
---@field id integer|string Its `id`.
---@field options table<string, marquee.Value> Its options, with the driver's defaults.
---@field password? string Its password.
---@field user? string The user that its address names.
---@field address string Its address, without the user.
---@field scheme string Such as "tcp", "serial" or "https".
---@field host string The host, or the path of a port or socket.
---@field port integer The port.
---@field serial boolean It is on a serial port, or behind a device server (`baud` is given).
---@field timeout number Its timeout, in seconds.
---@field shared table For the driver's own use; the same for all devices with this address.
---@field package backend marquee.DriverBackend
---@field package is_closed? boolean
local Link = {}
Link.__index = Link

---What a method raises to end a function.
---@class marquee.LinkFailure
---@field code marquee.FailureCode
---@field message string
---@field sent? number|false when its request was sent; false if the device was not reached
local Failure = {
  __tostring = function(self)
    return self.message
  end,
}

local link = {}

local CODES = { "refused", "busy", "unsupported", "corrupt", "timeout", "offline" }
local read = option_parser.read

---@param code marquee.FailureCode
---@param message string
---@param sent? number|false
function link.raise(code, message, sent)
  error(setmetatable({ code = code, message = message, sent = sent }, Failure))
end

---@param what string
---@param expected any
---@param timeout any
---@return number? seconds
local function check_wait(what, expected, timeout)
  if expected ~= nil and type(expected) ~= "string" and type(expected) ~= "function" then
    usage_error.raise("%s: expected a pattern or a function, got %s", what, text.quote(expected))
  end
  return timeout and usage_error.check(what, read.seconds(0.001, 900)(timeout))
end

---@param expected string|function
---@param message string
---@param self marquee.Link
---@return any ...
local function take(expected, message, self)
  if type(expected) == "string" then
    return message:match(expected)
  end
  return expected(message, self)
end

---Sends a request and waits for its reply. Other messages are passed over, and one that matches
---`errors` fails the call. Returns the pattern's captures, or what the function returns.
---@param request string
---@param reply? string|integer|fun(message: string): any any message by default; see `receive`
---@param timeout? marquee.Duration
---@return any ...
function Link:ask(request, reply, timeout)
  usage_error.method(self, Link, "ask")
  usage_error.check("ask", framing.read_bytes(request))
  timeout, reply = check_wait("ask", reply, timeout), reply or ".*"
  local step = self.backend:ask(request, reply, timeout)
  if type(reply) == "function" then
    return step.value
  end
  return step.message:match(reply)
end

---Waits for a further message, such as the second part of a reply. During `login` there are no
---messages: a pattern is looked for in the bytes as they come, and a number takes that many.
---@param expected? string|integer|fun(message: string): any returns nil for any other message
---@param timeout? marquee.Duration
---@return any ...
function Link:receive(expected, timeout)
  usage_error.method(self, Link, "receive")
  timeout = check_wait("receive", expected, timeout) or self.timeout
  local next_message = self.backend:messages(timeout)
  for message in next_message do
    local code, problem = self.backend.channel:error_in(message)
    if code then
      link.raise(Channel.VERDICTS[code] and code or "refused", problem)
    end
    local results = table.pack(take(expected or ".*", message, self))
    if results[1] then
      return table.unpack(results, 1, results.n)
    end
  end
  link.raise("timeout", ("the rest of the reply did not come within %g s"):format(timeout))
end

---Sends bytes that get no reply.
---@param bytes string
function Link:send(bytes)
  usage_error.method(self, Link, "send")
  usage_error.check("send", framing.read_bytes(bytes))
  local code, problem, sent = task.suspend(self.backend:send(bytes, task.waker()))
  if code then
    link.raise(code, problem, sent or false)
  end
end

---For `start`: waits for this time, or until another function of this address calls `wake`.
---@param duration marquee.Duration
function Link:pause(duration)
  usage_error.method(self, Link, "pause")
  local channel = self.backend.channel
  channel.woken = channel.woken or concurrent.signal()
  channel.woken:wait(usage_error.check("pause", read.seconds(0, 86400)(duration)))
end

---Ends a `pause`.
function Link:wake()
  usage_error.method(self, Link, "wake")
  if self.backend.channel.woken then
    self.backend.channel.woken:notify()
  end
end

---Ends the function, and fails its call.
---@param code "refused"|"busy"|"unsupported"|"corrupt"|"timeout"|"offline"
---@param message string the cause, and the cure if there is one
function Link:fail(code, message)
  usage_error.method(self, Link, "fail")
  for _, known in ipairs(CODES) do
    if code == known then
      link.raise(code, Wire.printable(message or code))
    end
  end
  usage_error.raise("fail: %s", text.unknown("code", code, CODES))
end

---@param ok boolean
---@param first any
---@param ... any
---@return any ...
local function tried(ok, first, ...)
  if ok and first == nil then
    return true
  elseif ok then
    return first, ...
  elseif getmetatable(first) ~= Failure then
    error(first, 0)
  end
  return nil, first.message, first.code
end

---Calls a method by its name, as in `link:try("ask", request, reply)`. Returns its results or true;
---if it fails, `nil, message, code`.
---@param method string
---@param ... any
---@return any ...
function Link:try(method, ...)
  usage_error.method(self, Link, "try")
  if not Link[method] or method == "__index" then
    usage_error.raise("try: a link has no method %s", text.quote(method))
  end
  return tried(pcall(self[method], self, ...))
end

---@param query table<string, any>?
---@return string
local function query_text(query)
  local parts = {}
  for i, name in ipairs(text.sorted_keys(query or {})) do
    parts[i] = name .. "=" .. uri.escape(tostring(query[name]))
  end
  return parts[1] and "?" .. table.concat(parts, "&") or ""
end

---@param response table
local function check_status(response)
  local status = response.status
  if status == 401 or status == 403 then
    link.raise("refused", ("HTTP status %d; check the user and the password"):format(status))
  elseif not response.ok then
    link.raise((status == 429 or status == 503) and "busy" or "refused", "HTTP status " .. status)
  end
end

---Makes an HTTP request to the device, with its login and timeout. It takes the options of
---`mq.fetch`, and also `path`, `query` (a table), `password = false` to send no login, and
---`any_status = true`; without that, a status other than 2xx fails. The response also has `json`.
---@param request table|string the options, or just the path
---@return table response
function Link:fetch(request)
  usage_error.method(self, Link, "fetch")
  local fetch = require("marquee.runtime.fetch")
  request = type(request) == "table" and request or { path = request }
  local given = { timeout = self.timeout, proxy = false, password = self.password, redirects = 0 }
  for _, name in ipairs { "pin", "ca_file" } do
    given[name] = self.options[name] ~= "" and self.options[name] or nil
  end
  tables.merge(given, request)
  given.url = (request.url or self.address) .. (request.path or "") .. query_text(request.query)
  given.password = given.password or nil
  given.user = given.password and (self.user or given.user or "")
  given.path, given.query, given.any_status = nil, nil, nil
  local response, problem, code = fetch.perform(usage_error.check("fetch", fetch.parse(given)))
  if not response then
    link.raise(code, problem, false)
  elseif not request.any_status then
    check_status(response)
  end
  response.json = json.decode(response.body)
  return response
end

---A dry run calls a driver's functions only to check a transcript. There a program is a request
---with the method EXEC, and the status of its response is 200 more than the exit status.
---@param options table from `child.read`
---@param self marquee.Link
---@return marquee.ChildResult?, string?, marquee.FailureCode?
local function ask_transcript(options, self)
  local response, problem, code = require("marquee.runtime.fetch").perform {
    method = "EXEC",
    url = { origin = self.address, path = options.arguments[1] },
    headers = {},
    body = table.concat(options.arguments, " ", 2),
    timeout = options.timeout,
  }
  local result = response and { status = response.status - 200, output = "", errors = "" }
  if result then
    result[result.status == 0 and "output" or "errors"] = response.body
  end
  return result, problem, code
end

---Runs a program, as `mq.exec` does.
---@param command marquee.ExecOptions
---@return marquee.ChildResult
function Link:exec(command)
  usage_error.method(self, Link, "exec")
  local child = require("marquee.runtime.child")
  local perform = runtime.is_real("program") and child.perform or ask_transcript
  local result, problem, code = perform(child.read(command, "exec"), self)
  return result or link.raise(code, problem, false)
end

---@param self marquee.Link
---@param scheme "tcp"|"udp"
---@param port any
---@param bytes? string
---@return boolean opened
---@return string? problem
local function visit(self, scheme, port, bytes)
  port = usage_error.check("port", read.integer(1, 65535)(port))
  local events = concurrent.signal()
  local address = scheme .. "://" .. uri.join(self.host, port)
  local transport = require("marquee.core.transport").open(address, nil, function(...)
    events:notify(...)
  end)
  local _ <close> = concurrent.finally(function()
    transport:close()
  end)
  local _, event, problem = events:wait(self.timeout)
  if event == "opened" and bytes then
    transport:write(bytes)
  end
  return event == "opened", event == "failed" and problem or "no answer from " .. address
end

---Whether the device's host accepts a TCP connection on this port, within the timeout.
---@param port integer
---@return boolean
function Link:probe(port)
  usage_error.method(self, Link, "probe")
  return (visit(self, "tcp", port))
end

---Sends one UDP datagram to a port of the device's host, apart from its own link.
---@param port integer
---@param bytes string
function Link:datagram(port, bytes)
  usage_error.method(self, Link, "datagram")
  usage_error.check("datagram", framing.read_bytes(bytes))
  local ok, problem = visit(self, "udp", port, bytes)
  if not ok then
    link.raise("offline", problem)
  end
end

---Runs a function of a driver, and puts what became of it in one form.
---@param fn function
---@param ... any
---@return marquee.LinkFailure?
---@return any result
function link.run(fn, ...)
  local ok, result, message, code = pcall(fn, ...)
  if ok and result == nil and message ~= nil then
    local is_known = Channel.VERDICTS[code] or code == "timeout" or code == "offline"
    return { code = is_known and code or "refused", message = Wire.printable(message) }
  elseif ok then
    return nil, result
  end
  return getmetatable(result) == Failure and result or link.fault(result)
end

---@param problem any an error in a driver
---@return marquee.LinkFailure
function link.fault(problem)
  return { code = "error", message = "the driver failed: " .. Wire.printable(problem) }
end

---@param backend marquee.DriverBackend
---@param settings marquee.Settings
---@param options table<string, marquee.Value>
---@return marquee.Link
function link.new(backend, settings, options)
  local place = settings.place
  return setmetatable({
    backend = backend,
    name = settings.name,
    id = settings.id,
    options = options,
    password = settings.password,
    user = place.user,
    address = place.text,
    scheme = place.kind,
    host = place.name,
    port = place.port,
    serial = place.kind == "serial" or place.kind == "rfc2217" or settings.baud ~= nil,
    timeout = settings.timeout,
    shared = backend.channel.shared,
  }, Link)
end

return link
