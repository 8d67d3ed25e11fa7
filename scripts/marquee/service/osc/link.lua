-- Keeps a TCP connection open to one OSC destination.
local Stream = require("marquee.service.osc.stream")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local log = require("marquee.runtime.log")
local sender = require("marquee.service.osc.sender")
local task = require("marquee.runtime.task")
local tcp = require("marquee.core.tcp")
local throttle = require("marquee.runtime.throttle")

local CONNECT_TIMEOUT_S = 3
local DELAY_MIN_S, DELAY_MAX_S = 0.25, 5
local LOGGED_MAX, LOGGED_PERIOD_S = 10, 3600
local PACKET_MAX = 1024 * 1024 -- QLab answers with a whole cue list in one message

local UNREACHABLE = "nothing answers at that address; check it, and the network"
local ADVICE = {
  ECONNREFUSED = "connection refused; check the port, and that OSC over TCP is on at that end",
  EHOSTUNREACH = UNREACHABLE,
  ENETUNREACH = UNREACHABLE,
}

---@class marquee.OscLink
---@field private to marquee.OscDestination
---@field private framing marquee.OscFraming
---@field private dispatcher marquee.OscDispatcher
---@field private connected fun()
---@field private stream? marquee.OscStream while it is connected
---@field private problem? string why it is not
---@field private online? boolean as last reported
---@field private attempted marquee.Signal notified at the end of each attempt to connect
---@field private wanted marquee.Signal notified to end the delay before the next attempt
---@field private throttle marquee.Throttle
---@field private task marquee.Task
---@field private is_closed? boolean
local Link = {}
Link.__index = Link

---@param to marquee.OscDestination
---@param framing marquee.OscFraming
---@param dispatcher marquee.OscDispatcher
---@param connected fun() called at each connection, before waiting messages are sent
---@return marquee.OscLink
function Link.new(to, framing, dispatcher, connected)
  local self = setmetatable({
    to = to,
    framing = framing,
    dispatcher = dispatcher,
    connected = connected,
    attempted = concurrent.signal(),
    wanted = concurrent.signal(),
    throttle = throttle.new(LOGGED_PERIOD_S, LOGGED_MAX),
  }, Link)
  self.task = task.background(self.keep_open, self)
  return self
end

---@private
---@param problem? string nil when it has connected
function Link:report(problem)
  local before, online = self.online, not problem
  self.online, self.problem = online, problem
  if online == before then
    return
  end
  local name, should_log = "osc to " .. self.to.text, self.throttle:allow()
  local message = name .. (online and " is online" or " is offline: " .. problem)
  if should_log then
    log.write(online and "info" or "warn", message)
  end
  events.emit {
    event = "connection",
    connection = name,
    online = online,
    message = message,
    logged = should_log or nil,
    transient = not should_log or online and before == nil or nil,
  }
end

---Says why a connection has ended. A desk hangs up on a framing that it does not expect.
---@private
---@param stream marquee.OscStream
---@return string
function Link:explain_hang_up(stream)
  local other = self.framing == "slip" and "length" or "slip"
  local advice = stream.reader.kind == other and '; it uses framing = "%s"'
    or not stream.reader.kind and '; if it does so after each message, try framing = "%s"'
    or ""
  return "closed by the other end" .. advice:format(other)
end

---Connects, and waits until the connection has ended.
---@private
---@return string problem
function Link:run_connection()
  local host, unknown = sender.resolve(self.to.name)
  if not host then
    return unknown
  end
  local changed = concurrent.signal()
  local socket, failure, name = tcp.connect(host, self.to.port, function(...)
    changed:notify(...)
  end)
  -- At exit this task is cancelled, but an open connection must still carry the last messages.
  local _ <close> = concurrent.finally(function()
    if socket and not self.stream then
      socket:close()
    end
  end)
  local is_open
  if socket then
    is_open, failure, name = select(2, changed:wait(CONNECT_TIMEOUT_S))
  end
  if not is_open then
    return ADVICE[name] or failure or UNREACHABLE
  end
  local stream = Stream.new(socket, {
    from = self.to.text,
    dispatcher = self.dispatcher,
    limit = PACKET_MAX,
    framing = self.framing,
    ended = function(problem)
      self.stream = nil
      changed:notify(problem)
    end,
  })
  self.stream = stream
  self:report()
  self.connected()
  self.attempted:notify()
  return select(2, changed:wait()) or self:explain_hang_up(stream)
end

---@private
function Link:keep_open()
  local delay = DELAY_MIN_S
  while true do
    local began = clock.monotonic()
    self:report(self:run_connection())
    self.attempted:notify()
    delay = clock.monotonic() - began > DELAY_MAX_S and DELAY_MIN_S or delay
    self.wanted:wait(delay)
    delay = math.min(delay * 2, DELAY_MAX_S)
  end
end

---@return boolean
function Link:is_open()
  return self.stream ~= nil
end

---Without a connection it waits for one attempt. Nothing is kept for later: it would be a late cue.
---@param packet string
---@return true?
---@return string? problem
function Link:send(packet)
  if not (self.stream or self.is_closed or self.task:done()) then
    self.wanted:notify()
    self.attempted:wait(CONNECT_TIMEOUT_S)
  end
  if not self.stream then
    return nil, self.problem or UNREACHABLE
  end
  return self.stream:send(packet)
end

function Link:close()
  if self.stream then
    self.stream:close()
  end
  self.stream, self.problem, self.is_closed = nil, "it has been closed", true
  self.task:cancel()
  self.attempted:notify()
end

return Link
