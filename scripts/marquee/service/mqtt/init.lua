-- `mq.mqtt`: connects a venue to an MQTT broker.
local Link = require("marquee.service.mqtt.link")
local broker = require("marquee.service.mqtt.broker")
local diagnostics = require("marquee.runtime.diagnostics")
local core = require("marquee.core.mqtt")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local tables = require("marquee.util.tables")
local usage_error = require("marquee.runtime.usage_error")
local registry = require("marquee.device.registry")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local topics = require("marquee.service.mqtt.topics")
local uri = require("marquee.util.uri")

---The private state of the object that `mq.mqtt` returns.
---@class marquee.MqttClient
---@field name string
---@field where? string
---@field link marquee.MqttLink
---@field is_simulated boolean it never connects, and only reports what it would publish
---@field running integer the number of the script's handlers that are running
---@field listeners table<marquee.MqttListener, true> the script's subscriptions

---A connection to an MQTT broker. None of its calls waits.
---@class marquee.Mqtt
---@field broker string Its address, without any login.
---@field site string As declared.
local Mqtt = {}

local mqtt = {}

local FORGET_S = 60
local HANDLERS_MAX = 1000
local SITE_MAX = 100
local SITE_LIST_S = 5

local read = option_parser.read

---@type table<string, marquee.MqttClient>
local declared = {}

---@class marquee.PublishOptions
---@field retain? boolean The broker keeps it for later subscribers.
---@field qos? integer 0, 1 or 2; 1 by default.

local PUBLISH_READERS = { retain = read.boolean, qos = read.integer(0, 2) }

---@param payload any
---@return string?
---@return string? problem
local function encode(payload)
  local kind = type(payload)
  if kind == "table" then
    local ok, encoded = pcall(json.encode, payload)
    if not ok then
      return nil, encoded
    end
    payload = encoded
  elseif kind ~= "string" and kind ~= "number" and kind ~= "boolean" then
    return nil, "expected text, a number, a boolean or a table to send, got " .. text.quote(payload)
  end
  payload = tostring(payload)
  return #payload <= core.PAYLOAD_MAX and payload or nil, "a message may have 1 MiB at most"
end

---Queues a message. While the broker is unreachable, a message is kept for one minute, and a
---retained one until the broker is back. Fails with "busy" if too many are waiting.
---@param topic string The whole topic; no prefix is added.
---@param payload string|number|boolean|table Any bytes. A table is sent as JSON.
---@param options? marquee.PublishOptions
---@return true?
---@return string? message
---@return "busy"? code
function Mqtt:publish(topic, payload, options)
  local client = registry.unwrap(self, "publish")
  local message = option_parser.check("publish", options or {}, PUBLISH_READERS)
  message.topic = usage_error.check("publish", topics.read_topic(topic))
  message.payload = usage_error.check("publish", encode(payload))
  message.qos, message.retain = message.qos or 1, message.retain or false
  if client.is_simulated then
    local mock = require("marquee.device.connection.mock")
    require("marquee.runtime.simulated").report {
      event = "publish",
      topic = topic,
      payload = utf8.len(message.payload) and message.payload or mock.escape(message.payload),
      retain = message.retain,
      message = ("publish %s %s"):format(topic, mock.show(message.payload)),
    }
  elseif not client.link.queue:send(message) then
    client.link:warn_once("full", "too many messages are waiting for the broker; some are dropped")
    return nil, "too many messages are waiting for " .. client.name, "busy"
  end
  return true
end

---Runs `handler` as a task for each message that matches, now and after every reconnect. It is
---given the payload, the topic, and whether the message is an old one that the broker had retained.
---@param filter string A topic, in which `+` stands for one level and a final `#` for the rest.
---@param handler fun(payload: string, topic: string, retained: boolean)
---@return marquee.Subscription
function Mqtt:subscribe(filter, handler)
  local client = registry.unwrap(self, "subscribe")
  usage_error.check("subscribe", topics.read_filter(filter))
  usage_error.check("subscribe", read.fn(handler))
  local link, options = client.link, { context = task.current() and task.current().context or {} }
  local listener = link:listen(filter, function(payload, topic, retained)
    if client.running >= HANDLERS_MAX then
      return link:warn_once("handlers", "messages come faster than they are handled: %s", filter)
    end
    client.running = client.running + 1
    task.on_end(task.start(options, handler, payload, topic, retained), function()
      client.running = client.running - 1
    end)
  end)
  client.listeners[listener] = true
  return {
    cancel = function()
      client.listeners[listener] = nil
      link:unlisten(listener)
    end,
  }
end

---Runs `handler` as a task when the broker is reached, `online()`, or lost, `offline(reason)`.
---@param event "online"|"offline"
---@param handler function
---@return marquee.Subscription
function Mqtt:on(event, handler)
  return registry.unwrap(self, "on").link.handlers:add(event, handler)
end

---Whether the broker is connected now, and if not, why.
---@return boolean
---@return string? problem
function Mqtt:connected()
  local link = registry.unwrap(self, "connected").link
  return link.connected, not link.connected and (link.problem or "not connected yet") or nil
end

local READERS = {
  site = function(value)
    if value == topics.ALL then
      return nil, '"all" stands for every site in topics; choose another name'
    elseif type(value) == "string" and #value > SITE_MAX then
      return nil, ("a site's name may have %d bytes at most"):format(SITE_MAX)
    end
    return read.name(value)
  end,
  commands = read.boolean,
  forget = read.duration,
  home_assistant = function(value)
    if type(value) == "boolean" then
      return value and "homeassistant"
    elseif type(value) == "string" and uri.split(value)[1] == topics.ROOT then
      return nil, "its prefix cannot be among Marquee's own topics"
    end
    return topics.read_topic(value)
  end,
}
tables.merge(READERS, broker.READERS)

---A simulation must not replace the real site of the same name, even on a local broker.
---@param endpoint marquee.Broker
---@param site string
---@return string? problem
---@return boolean? refused
local function check_real_site_offline(endpoint, site)
  local sites, problem =
    require("marquee.service.mqtt.site_list").sites(endpoint, SITE_LIST_S, site)
  if sites and sites[1] and sites[1].online and not sites[1].simulated then
    return ("the real site %s is online there, and this is a simulation"):format(text.quote(site)),
      true
  end
  return problem
end

---@param client marquee.MqttClient
---@param options table
local function connect(client, options)
  local link, site = client.link, options.site
  local endpoint, own = link.broker, topics.path(site) .. "/#"
  endpoint.client_id = "marquee-" .. topics.escape(site)
  endpoint.will_topic, endpoint.will_payload = topics.path(site, "availability"), "offline"
  link.precheck = runtime.simulate
      and function()
        return check_real_site_offline(endpoint, site)
      end
    or nil
  local discovery = options.home_assistant
      and require("marquee.service.mqtt.discovery").start(
        link,
        site,
        options.home_assistant,
        options.commands ~= false
      )
    or nil
  require("marquee.service.mqtt.mirror").start(link.queue, site, discovery)
  require("marquee.service.mqtt.sweep").start(
    link,
    { own, discovery and discovery.filter },
    options.forget or FORGET_S
  )
  if options.commands ~= false then
    require("marquee.service.mqtt.commands").start(link, site)
  end
  runtime.at_exit(function(restarting)
    for listener in pairs(client.listeners) do
      link:unlisten(listener)
    end
    link:close(restarting)
  end)
  task.start({ background = true, context = {} }, link.run, link)
end

---@param given any
---@return marquee.Mqtt
function mqtt.declare(given)
  -- The standard error message would quote the address, which may contain a password.
  if type(given) ~= "table" or given[1] ~= nil then
    usage_error.raise('mq.mqtt: write mq.mqtt { broker = "mqtt://HOST", site = "NAME" }')
  end
  local options = option_parser.check("mq.mqtt", given, READERS, { "broker", "site" })
  local endpoint = usage_error.check("mq.mqtt", broker.compose(options))
  if declared[endpoint.url] then
    local where = declared[endpoint.url].where or "the prompt"
    usage_error.raise("mq.mqtt: %s is already declared, at %s", endpoint.url, where)
  end
  local client = {
    name = endpoint.url,
    where = usage_error.where(),
    link = Link.new(endpoint, events.handlers { "online", "offline" }),
    is_simulated = not runtime.is_real("socket", endpoint.host),
    running = 0,
    listeners = {},
  }
  if not client.is_simulated then
    usage_error.check("mq.mqtt", broker.read_files(endpoint))
    usage_error.check("mq.mqtt", core.load())
    connect(client, options)
  elseif not runtime.dry then
    log.info(
      "MQTT broker %s is left alone: a simulation uses only one on this machine",
      endpoint.url
    )
  end
  declared[endpoint.url] = client
  task.hold()
  return registry.wrap(client, "mqtt", Mqtt, { broker = endpoint.url, site = options.site })
end

diagnostics.add(function()
  local found = {}
  for _, url in ipairs(text.sorted_keys(declared)) do
    local _, problem = broker.read_files(declared[url].link.broker)
    found[#found + 1] = problem
      and { where = declared[url].where, message = "mq.mqtt: " .. problem }
  end
  return found
end)

return mqtt
