-- A site's connection to its broker. It reconnects, subscribes again, and publishes availability.
local PublishQueue = require("marquee.service.mqtt.publish_queue")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core = require("marquee.core.mqtt")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local throttle = require("marquee.runtime.throttle")
local topics = require("marquee.service.mqtt.topics")
local uri = require("marquee.util.uri")

local LOGIN_S = 10
local BACKOFF_MIN_S, BACKOFF_MAX_S = 0.25, 5
local STABLE_S = 15 -- a shorter connection does not reset the backoff
local FLAPS_MAX = 4
local FLUSH_S = 1
local NO_RETAINED = "let it keep retained messages (retain_available in Mosquitto), allow QoS 1, "
  .. "and check that its ACL lets the site publish"

---@class marquee.MqttListener
---@field filter string
---@field levels string[]
---@field fn fun(payload: string, topic: string, retained: boolean, levels: string[]) must not wait

---@class marquee.MqttLink
---@field broker marquee.Broker
---@field queue marquee.MqttPublishQueue
---@field connected boolean
---@field problem? string why it is not connected
---@field handlers marquee.Handlers
---@field precheck? fun(): string?, boolean? runs before each attempt; same results as `connect`
---@field private session? userdata
---@field private listeners marquee.MqttListener[] replaced, not modified, so that loops are safe
---@field private subscribing table<integer, string> unacknowledged filters, by message ID
---@field private throttles table<string, marquee.Throttle> for each kind of warning
---@field private flaps integer the number of consecutive short connections
---@field private acknowledged? boolean the broker has taken a message on this connection
---@field private will_refused table<string, boolean> for each problem, whether the will causes it
---@field private changed marquee.Signal
---@field private failed marquee.Signal
local Link = {}
Link.__index = Link

---@param broker marquee.Broker with a last will
---@param handlers marquee.Handlers for "online" and "offline"
---@return marquee.MqttLink
function Link.new(broker, handlers)
  return setmetatable({
    broker = broker,
    queue = PublishQueue.new(),
    connected = false,
    handlers = handlers,
    listeners = {},
    subscribing = {},
    throttles = {},
    will_refused = {},
    flaps = 0,
    changed = concurrent.signal(),
    failed = concurrent.signal(),
  }, Link)
end

---Logs a warning, unless one of its kind has been logged already.
---@param kind string
---@param format string
---@param ... any
function Link:warn_once(kind, format, ...)
  self.throttles[kind] = self.throttles[kind] or throttle.new()
  if self.throttles[kind]:allow() then
    log.warn("MQTT: " .. format, ...)
  end
end

---@private
---@param ok boolean
---@param message string
function Link:report_state(ok, message)
  message = ("MQTT broker %s %s"):format(self.broker.url, message)
  events.log(ok and "info" or "warn", { event = "mqtt", ok = ok, message = message })
end

---@private
---@param filter string
function Link:subscribe(filter)
  self.subscribing[self.session:subscribe(filter)] = filter
end

---@param filter string
---@param fn function see marquee.MqttListener
---@return marquee.MqttListener
function Link:listen(filter, fn)
  local listener = { filter = filter, levels = uri.split(filter), fn = fn }
  self.listeners = tables.append({ listener }, self.listeners)
  if self.connected then
    self:subscribe(filter)
  end
  return listener
end

---@param listener marquee.MqttListener
function Link:unlisten(listener)
  local others, is_shared = {}, false
  for _, other in ipairs(self.listeners) do
    if other ~= listener then
      others[#others + 1], is_shared = other, is_shared or other.filter == listener.filter
    end
  end
  self.listeners = others
  if self.connected and not is_shared then
    self.session:unsubscribe(listener.filter)
  end
end

---@private
---@param topic string
---@param payload string?
---@param retained boolean
function Link:deliver(topic, payload, retained)
  if not payload then
    return self:warn_once("long", "messages over 1 MiB are ignored, such as one on %s", topic)
  end
  local levels, listeners = uri.split(topic), self.listeners
  for i = #listeners, 1, -1 do
    if topics.matches(listeners[i].levels, levels) then
      listeners[i].fn(payload, topic, retained, levels)
    end
  end
end

---@private
function Link:on_connected()
  self.connected, self.problem, self.subscribing = true, nil, {}
  self.acknowledged, self.will_refused = false, {}
  -- Subscribe before publishing "online", so that no command sent after that is missed.
  local seen = {}
  for _, listener in ipairs(self.listeners) do
    if not seen[listener.filter] then
      seen[listener.filter] = true
      self:subscribe(listener.filter)
    end
  end
  self.session:publish(self.broker.will_topic, "online", 1, true)
  self.queue:attach(self.session)
  self.changed:notify()
  self.handlers:fire("online")
end

---@private
---@param event string see marquee.core.mqtt
---@param ... any
function Link:on_event(event, ...)
  if event == "message" then
    self:deliver(...)
  elseif event == "sent" then
    self.acknowledged = true
    self.queue:wake()
    self.changed:notify()
  elseif event == "subscribed" then
    local id, refused = ...
    local filter = self.subscribing[id]
    self.subscribing[id] = nil
    if refused and filter then
      self:warn_once(filter, "the broker refused a subscription to %s; check its ACL", filter)
    end
  elseif event == "connected" then
    self:on_connected()
  else
    self:disconnect()
    self.problem = ...
    self.failed:notify()
    self.changed:notify(...)
  end
end

---@private
---@param cleanly? boolean
function Link:disconnect(cleanly)
  if self.session then
    self.session:close(cleanly)
  end
  self.session, self.connected = nil, false
  self.queue:attach(nil)
end

---@private
---@return function
function Link:callback()
  return task.deferring(function(...)
    self:on_event(...)
  end)
end

---@private
---@return string? problem
---@return boolean? refused the broker refused the login, or its certificate was rejected
function Link:log_in()
  local problem
  self.session, problem = core.open(self.broker, self:callback())
  if not self.session then
    return problem, true
  end
  local _, why, refused = self.changed:wait(LOGIN_S)
  if not self.connected then
    self:disconnect()
    return why or ("no answer in %d seconds"):format(LOGIN_S), refused
  end
end

---@private
---@return boolean
function Link:can_log_in_without_will()
  local options, answered = tables.copy(self.broker), concurrent.signal()
  options.will_topic, options.will_payload = nil, nil
  local session = core.open(
    options,
    task.deferring(function(event)
      answered:notify(event)
    end)
  )
  if not session then
    return false
  end
  local _, event = answered:wait(LOGIN_S)
  session:close(true)
  return event == "connected"
end

---In MQTT 3.1.1 a broker cannot say that it keeps no retained messages. It hangs up on a retained
---last will, or calls the login wrong. So each such problem is tested once with no last will.
---@private
---@return string? problem
---@return boolean? refused
function Link:connect()
  if self.precheck then
    local problem, refused = self.precheck()
    if problem then
      return problem, refused
    end
  end
  local problem, refused = self:log_in()
  if not problem or not (refused or problem:find("was closed") or problem:find("reset")) then
    return problem, refused
  elseif self.will_refused[problem] == nil then
    self.will_refused[problem] = self:can_log_in_without_will()
    if self.will_refused[problem] then
      problem, refused = self:log_in() -- the broker may just have started
    end
  end
  if self.will_refused[problem] then
    return "it refuses the site's last will; " .. NO_RETAINED, true
  end
  return problem, refused
end

---Waits until the connection is lost. A connection that keeps dropping is logged only once.
---@private
---@param quietly? boolean
function Link:wait_until_lost(quietly)
  local is_flapping = self.flaps >= FLAPS_MAX
  if not (quietly or is_flapping) then
    local dropped = self.queue.dropped
    local loss = dropped > 0 and ("; %d events were not kept for it"):format(dropped) or ""
    self.queue.dropped = 0
    self:report_state(true, "is connected" .. loss)
  end
  self.failed:wait(STABLE_S)
  self.flaps = self.connected and 0 or self.flaps + 1
  if self.connected then
    if is_flapping then
      self:report_state(true, "is connected")
    end
    self.failed:wait()
  end
  local problem = self.problem
  if self.flaps == FLAPS_MAX then
    local advice = self.acknowledged and "; does another engine use the same site name?"
      or " at the first retained message; " .. NO_RETAINED
    self:report_state(false, "keeps hanging up" .. advice)
  elseif self.flaps < FLAPS_MAX then
    self:report_state(false, ("is lost: %s; the venue runs on"):format(problem))
  end
  self.handlers:fire("offline", problem)
end

---Connects and reconnects until the task is cancelled.
function Link:run()
  local backoff, reported = BACKOFF_MIN_S, nil
  self.session = core.resume(json.encode(self.broker), self:callback())
  local resumed = self.session ~= nil
  if resumed then
    task.deferring(self.on_connected)(self)
  end
  while true do
    local problem, refused
    if not resumed then
      problem, refused = self:connect()
    end
    if not problem then
      self:wait_until_lost(resumed)
      backoff, reported, resumed = self.flaps == 0 and BACKOFF_MIN_S or backoff, "", false
    elseif not reported or refused and reported ~= problem then
      self:report_state(false, ("cannot be used: %s; the venue runs on"):format(problem))
      reported = problem
    end
    self.problem = problem or self.problem
    task.sleep(backoff)
    backoff = math.min(backoff * 2, BACKOFF_MAX_S)
  end
end

---Sends the queued messages, publishes "offline" and disconnects. For a reload, it hands the open
---connection to the next Lua state instead.
---@param restarting boolean
function Link:close(restarting)
  local deadline = clock.monotonic() + FLUSH_S
  local function flush()
    while self.session and not self.queue:is_empty() and clock.monotonic() < deadline do
      self.changed:wait(0.02)
    end
    return self.queue:is_empty()
  end
  flush()
  if self.connected and restarting then
    self.session:park(json.encode(self.broker))
  elseif self.connected then
    self.session:publish(self.broker.will_topic, self.broker.will_payload, 1, true)
  end
  -- If "offline" was not acknowledged, omit DISCONNECT, so that the broker sends the last will.
  self:disconnect(not restarting and flush())
end

return Link
