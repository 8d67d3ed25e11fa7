-- Runs the commands that arrive over MQTT, and publishes the result of each.
local clock = require("marquee.core.clock")
local OF_HOURS = require("marquee.service.mqtt.hours_commands")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local operations = require("marquee.service.operations")
local registry = require("marquee.device.registry")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local topics = require("marquee.service.mqtt.topics")
local uri = require("marquee.util.uri")
local values = require("marquee.device.values")

local commands = {}

local PAYLOAD_MAX, TOPIC_MAX = 4096, 1024
local RUNNING_MAX = 1000
local TOKENS_MAX, PER_SECOND = 1000, 200
-- Suggesting the nearest name is slow, so it is skipped above SUGGESTIONS_MAX displays. One second
-- of processor time spent on invalid commands counts as COST_PER_SECOND commands in the rate limit.
local SUGGESTIONS_MAX, COST_PER_SECOND = 50, 2000
local any = option_parser.read.any

---@class marquee.MqttVerb
---@field readers? table<string, marquee.Reader> for the JSON fields; if nil, all fields are allowed
---@field required? string[]
---@field of_display? boolean its topic names a display or a group
---@field plain? string the field that takes the payload when that is not a JSON object
---@field run fun(fields: table, name: string, property: string?): any, string?, string?, table?

---marquee/SITE/NAME/VERB
---@type table<string, marquee.MqttVerb>
local OF_TARGET = {
  set = {
    run = function(fields, name)
      if next(fields) == nil then
        return nil, 'expected a JSON object of properties, such as {"power": "on"}', "invalid"
      end
      return operations.target(name, "set", fields)
    end,
  },
  hold = {
    readers = { values = any, duration = operations.read_hold_time },
    required = { "values" },
    run = function(fields, name)
      return operations.target(name, "hold", fields.values, fields.duration)
    end,
  },
  release = {
    readers = {},
    run = function(_, name)
      return operations.target(name, "release")
    end,
  },
  out_of_service = {
    readers = { note = any },
    plain = "note",
    run = function(fields, name)
      return operations.target(name, "out_of_service", fields.note)
    end,
  },
  in_service = {
    readers = {},
    run = function(_, name)
      return operations.target(name, "in_service")
    end,
  },
}
for _, verb in pairs(OF_TARGET) do
  verb.of_display = true
end

---marquee/SITE/NAME/PROPERTY/VERB
---@type table<string, marquee.MqttVerb>
local OF_PROPERTY = {}
for verb, required in pairs { set = { "value" }, invoke = {}, get = {} } do
  OF_PROPERTY[verb] = {
    of_display = true,
    readers = { value = any },
    required = required,
    plain = "value",
    run = function(fields, name, property)
      return operations.target(name, verb, property, fields.value)
    end,
  }
end

---marquee/SITE/show/NAME/VERB
---@type table<string, marquee.MqttVerb>
local OF_SHOW = {
  start = {
    readers = { at = operations.read_time },
    plain = "at",
    run = function(fields, name)
      return operations.show(name, "start", fields)
    end,
  },
  seek = {
    readers = { to = any },
    required = { "to" },
    plain = "to",
    run = function(fields, name)
      return operations.show(name, "seek", fields.to)
    end,
  },
}
for _, verb in ipairs { "go", "pause", "resume", "stop", "chase" } do
  OF_SHOW[verb] = {
    readers = {},
    run = function(_, name)
      return operations.show(name, verb)
    end,
  }
end

---marquee/SITE/scene/NAME/VERB
---@type table<string, marquee.MqttVerb>
local OF_SCENE = {
  activate = {
    readers = { duration = any, till = any },
    plain = "duration",
    run = function(fields, name)
      return operations.scene(name, "activate", fields)
    end,
  },
  release = {
    readers = {},
    run = function(_, name)
      return operations.scene(name, "release")
    end,
  },
  -- For a switch, which has one topic for both.
  switch = {
    readers = { value = any },
    plain = "value",
    run = function(fields, name)
      local call = ({ on = "activate", off = "release" })[fields.value]
      if not call then
        return nil, 'expected "on" or "off", got ' .. text.quote(fields.value), "invalid"
      end
      return operations.scene(name, call)
    end,
  },
}

---@param word string
---@param verbs table<string, marquee.MqttVerb>
---@return marquee.MqttVerb # a verb that always fails, and lists the valid ones
local function unknown_verb(word, verbs)
  return {
    run = function()
      return nil, text.unknown("command", word, text.sorted_keys(verbs)), "invalid"
    end,
  }
end

---@param name string
---@return boolean
local function is_declared(name)
  return (registry.displays[name] or registry.groups[name]) ~= nil
end

---Finds the command that a topic names. Other topics are ignored, since scripts may use them.
---@param levels string[]
---@return marquee.MqttVerb? # nil unless the topic is that of a command
---@return string? name
---@return string? property
local function route(levels)
  local last = levels[#levels]
  if #levels == 4 then
    return OF_TARGET[last], levels[3]
  elseif #levels == 5 and levels[3] == "show" and OF_SHOW[last] then
    return OF_SHOW[last], levels[4]
  elseif #levels ~= 5 then
    return nil
  elseif levels[3] == "scene" and registry.scenes[uri.unescape(levels[4])] then
    return OF_SCENE[last] or last ~= "state" and unknown_verb(last, OF_SCENE) or nil, levels[4]
  elseif levels[3] == "scene" and OF_SCENE[last] then
    return OF_SCENE[last], levels[4]
  elseif levels[3] == "hours" and OF_HOURS[last] then
    return OF_HOURS[last], levels[4]
  elseif OF_PROPERTY[last] then
    return OF_PROPERTY[last], levels[3], levels[4]
  elseif levels[3] == "show" then
    local is_command = last ~= "state"
      and last ~= "chasing"
      and registry.shows[uri.unescape(levels[4])]
    return is_command and unknown_verb(last, OF_SHOW) or nil, levels[4]
  elseif is_declared(uri.unescape(levels[3])) then
    return unknown_verb(last, OF_PROPERTY), levels[3]
  end
end

---@param verb marquee.MqttVerb
---@param payload string
---@param result table its `request` is set to the one in the payload
---@return table? fields
---@return string? problem
local function read_payload(verb, payload, result)
  if #payload > PAYLOAD_MAX then
    return nil, ("a command may have %d bytes at most"):format(PAYLOAD_MAX)
  elseif payload == "" then
    return nil, "an empty message only clears a retained one; send a value, or {}"
  end
  local fields, problem = {}, nil
  if payload:find("^%s*{") then
    fields, problem = json.decode(payload)
  elseif verb.plain then
    fields = nil
  end
  if fields then
    local request = fields.request
    if request ~= nil and type(request) ~= "string" and type(request) ~= "number" then
      return nil, "request: expected text or a number"
    end
    result.request, fields.request = request, nil
  end
  -- A JSON object without "value" is the value itself, for a property that has several fields.
  if verb.plain == "value" and not (fields and (fields.value ~= nil or next(fields) == nil)) then
    fields = { value = fields or values.parse(text.trim(payload)) }
  elseif problem then
    return nil, "the message is not JSON: " .. problem
  end
  fields = fields or { [verb.plain] = text.trim(payload) }
  if verb.readers then
    return option_parser.parse(fields, verb.readers, verb.required)
  end
  return fields
end

---@param name string
---@return boolean
local function is_unknown_among_many(name)
  return not is_declared(name) and #registry.devices > SUGGESTIONS_MAX
end

---@param result table
---@param payload string
---@param verb marquee.MqttVerb
---@param name string
---@param property? string
local function perform(result, payload, verb, name, property)
  local fields, problem = read_payload(verb, payload, result)
  local value, code, failures = nil, "invalid", nil
  name, property = uri.unescape(name), property and uri.unescape(property)
  if fields and verb.of_display and is_unknown_among_many(name) then
    problem, code = "unknown display or group " .. text.quote(name), "unknown"
  elseif fields then
    value, problem, code, failures = verb.run(fields, name, property)
  end
  if type(problem) == "table" then -- from a group's `get`
    failures = next(problem) and problem
    problem, code = failures and "some displays failed", failures and "partial"
  end
  result.ok, result.message, result.code = value ~= nil and not code, problem, code
  result.value, result.failures = value ~= true and value or nil, failures
end

---@return fun(): boolean admit takes a token from the bucket; false if none is left
---@return fun(seconds: number) charge takes tokens for processor time that was used
local function limiter()
  local tokens, refilled_at = TOKENS_MAX, clock.monotonic()
  local function admit()
    local now = clock.monotonic()
    tokens, refilled_at = math.min(tokens + (now - refilled_at) * PER_SECOND, TOKENS_MAX), now
    local passes = tokens >= 1
    tokens = tokens - (passes and 1 or 0)
    return passes
  end
  return admit, function(seconds)
    tokens = tokens - seconds * COST_PER_SECOND
  end
end

---@param link marquee.MqttLink
---@param site_name string
function commands.start(link, site_name)
  local results = topics.path(site_name, "result")
  local admit, charge = limiter()
  local running, refused_at = 0, -math.huge

  local function report(result)
    result.time = log.timestamp(clock.now())
    link.queue:add_event(results, result)
  end

  local function refuse(topic)
    local message = "too many commands at once; some are dropped"
    link:warn_once("flood", message)
    if clock.monotonic() - refused_at >= 1 then
      refused_at = clock.monotonic()
      report { topic = topic, ok = false, code = "busy", message = message }
    end
  end

  local function work(result, ...)
    local began = os.clock()
    perform(result, ...)
    if result.code == "invalid" or result.code == "unknown" then -- these never wait
      charge(os.clock() - began)
    end
  end

  local function on_message(payload, topic, retained, levels)
    local verb, name, property = route(levels)
    if not verb or #topic > TOPIC_MAX then
      return
    elseif retained then
      return link:warn_once("retained", "retained commands are ignored, such as that on %s", topic)
    elseif running >= RUNNING_MAX or not admit() then
      return refuse(topic)
    end
    local result = { topic = topic, ok = false, code = "cancelled", message = "it was cancelled" }
    if runtime.is_ending() then
      read_payload(verb, payload, result) -- only to copy `request` into the result
      result.message = "the engine is stopping or reloading"
      return report(result)
    end
    running = running + 1
    local worker = task.start(
      { context = operations.context("mqtt") },
      work,
      result,
      payload,
      verb,
      name,
      property
    )
    task.on_end(worker, function()
      running = running - 1
      report(result)
    end)
  end

  link:listen(topics.path(site_name) .. "/#", on_message)
  link:listen(topics.path(topics.ALL) .. "/#", on_message)
end

return commands
