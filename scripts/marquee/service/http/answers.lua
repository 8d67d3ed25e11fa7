-- Builds and sends HTTP responses, including those for errors.
local core = require("marquee.core.http")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local tables = require("marquee.util.tables")

---Text as a list of strings. It may be long, so Lua never concatenates it.
---@alias marquee.Chunks string[]

---@class marquee.HttpAnswer
---@field status integer
---@field type string
---@field body? marquee.Chunks nil for an event stream
---@field headers? table<string, string>
---@field opened? fun(id: integer) called after the headers of an event stream are sent

---@class marquee.HttpDetails
---@field choices? (string|integer)[]
---@field failures? marquee.GroupFailures
---@field property? string
---@field min? number
---@field max? number

local answers = {}

local Answer = {}

local STATUSES = {
  invalid = 400,
  unauthorized = 401,
  forbidden = 403,
  unknown = 404,
  method = 405,
  conflict = 409,
  too_large = 413,
  media_type = 415,
  locked = 423,
  internal = 500,
  unsupported = 501,
  offline = 502,
  refused = 502,
  corrupt = 502,
  error = 500,
  partial = 502,
  busy = 503,
  cancelled = 503,
  timeout = 504,
  not_saved = 507,
}

local HEADERS = {
  ["Cache-Control"] = "no-store",
  ["Content-Security-Policy"] = "default-src 'none'; script-src 'self'; style-src 'self'; "
    .. "img-src 'self'; connect-src 'self'; manifest-src 'self'; base-uri 'none'; "
    .. "form-action 'none'; frame-ancestors 'none'",
  ["Cross-Origin-Resource-Policy"] = "same-origin",
  ["Referrer-Policy"] = "same-origin",
  ["X-Content-Type-Options"] = "nosniff",
  ["X-Frame-Options"] = "DENY",
}

---@param media_type string
---@param body? marquee.Chunks
---@return marquee.HttpAnswer
function answers.new(media_type, body)
  return setmetatable({ status = 200, type = media_type, body = body }, Answer)
end

---@param chunks marquee.Chunks JSON
---@return marquee.HttpAnswer
function answers.encoded(chunks)
  return answers.new("application/json", chunks)
end

---@param value table
---@return marquee.HttpAnswer
function answers.json(value)
  return answers.encoded { json.encode(value) }
end

---@param code string
---@param message string
---@param details? marquee.HttpDetails
---@return marquee.HttpAnswer
function answers.failure(code, message, details)
  local failure = tables.merge({ code = code, message = message }, details or {})
  local answer = answers.json { error = failure }
  answer.status = STATUSES[code] or STATUSES.internal
  return answer
end

---Ends the request with a failure. It does not return.
---@param code string
---@param message string
---@param details? marquee.HttpDetails
function answers.fail(code, message, details)
  error(answers.failure(code, message, details))
end

---Returns the result of an operation. If the operation failed, ends the request with that failure.
---@param result any
---@param message? string
---@param code? marquee.OperationCode
---@param failures? marquee.GroupFailures
---@return any
function answers.check(result, message, code, failures)
  if result == nil then
    answers.fail(code, message, { failures = failures })
  end
  return result
end

---A message handler for `xpcall`. Returns the answer that `fail` raised, or a 500 for other errors.
---@param problem any
---@return marquee.HttpAnswer
function answers.from_error(problem)
  if getmetatable(problem) == Answer then
    return problem
  end
  log.error("internal error: %s", debug.traceback(tostring(problem), 2))
  return answers.failure("internal", "internal error; the engine's log has the details")
end

---@param request marquee.HttpRequest
---@param answer marquee.HttpAnswer
function answers.send(request, answer)
  local headers = tables.merge(answer.headers or {}, HEADERS)
  headers["Content-Type"] = answer.type
  core.answer(request.id, answer.status, headers, answer.body)
  if answer.opened then
    answer.opened(request.id)
  end
end

return answers
