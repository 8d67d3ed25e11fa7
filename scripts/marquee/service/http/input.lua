-- Parses a request's query and body. Invalid input ends the request with an error.
local answers = require("marquee.service.http.answers")
local json = require("marquee.core.json")
local limits = require("marquee.service.http.limits")
local option_parser = require("marquee.runtime.options")
local operations = require("marquee.service.operations")
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")

local input = {}

local ITEMS_MAX = 500

---@param word string
---@return string
local function check_length(word)
  if #word > limits.word then
    answers.fail("invalid", ("a name or a value may have %d bytes at most"):format(limits.word))
  end
  return word
end

---@param escaped string
---@return string
function input.unescape(escaped)
  return check_length(uri.unescape(escaped))
end

---@param query string
---@return table<string, string> # without the parameters that are empty
function input.split_query(query)
  local parameters = {}
  for pair in query:gsub("%+", " "):gmatch("[^&]+") do
    local name, value = pair:match("^([^=]+)=(.+)$")
    if name then
      parameters[input.unescape(name)] = input.unescape(value)
    end
  end
  return parameters
end

---Returns what has that name, or ends the request with a 404.
---@generic T
---@param what string
---@param by_name table<string, T>
---@param name string
---@return T
function input.find(what, by_name, name)
  return by_name[name] or input.unknown(what, name, text.sorted_keys(by_name))
end

---Ends the request with a 404.
---@param what string
---@param name string
---@param choices string[]
function input.unknown(what, name, choices)
  answers.fail("unknown", text.unknown(what, name, choices), { choices = json.list(choices) })
end

---@param value any
---@return integer count of the values in it, including nested ones
local function check_values(value)
  local count = 1
  if value == json.null then
    answers.fail("invalid", "null is not a value; leave the field out")
  elseif type(value) == "string" then
    check_length(value)
  elseif type(value) == "table" then
    for key, item in pairs(value) do
      check_values(key)
      count = count + check_values(item)
      if count > ITEMS_MAX then
        answers.fail("invalid", ("a body may have %d values at most"):format(ITEMS_MAX))
      end
    end
  end
  return count
end

---@type marquee.Reader
function input.read_object(value)
  local is_object = type(value) == "table" and not getmetatable(value)
  return is_object and value or nil, 'expected a JSON object, such as {"power": "on"}'
end

---@type marquee.Reader
function input.read_time(value)
  if type(value) == "string" then
    -- If the client did not escape the "+" of a UTC offset, decoding has turned it into a space.
    value = value:gsub("(T[%d:.]+) (%d%d:?%d%d)$", "%1+%2")
  end
  return operations.read_time(value)
end

---Decodes the body, which must be a JSON object or empty.
---@param request marquee.HttpRequest
---@return table
function input.object(request)
  if request.body == "" then
    return {}
  elseif
    (request.headers["content-type"] or ""):lower():match("^[^;%s]*") ~= "application/json"
  then
    answers.fail("media_type", "send the body with Content-Type: application/json")
  end
  local value, problem = json.decode(request.body)
  if value == nil then
    answers.fail("invalid", "the body is not JSON: " .. problem)
  end
  value, problem = input.read_object(value)
  check_values(answers.check(value, problem, "invalid"))
  return value
end

---Checks the fields of a body, or the parameters of a query.
---@param given table
---@param readers table<string, marquee.Reader>
---@param required? string[]
---@return table
function input.fields(given, readers, required)
  local fields, problem = option_parser.parse(given, readers, required)
  return answers.check(fields, problem, "invalid")
end

return input
