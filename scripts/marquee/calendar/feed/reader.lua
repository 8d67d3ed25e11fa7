-- Reads a calendar in a process of its own. The loop goes on meanwhile, a rule that libical cannot
-- finish is stopped, and the engine never holds libical or a parsed calendar in its memory.
local child = require("marquee.runtime.child")
local json = require("marquee.core.json")
local text = require("marquee.util.text")

---@class marquee.FeedRequest: marquee.IcalRequest
---@field path? string a file to read, in place of the text
---@field known? string the `hash` of the result that is in use

---If `hash` is the known one, there is no other field, so that the loop has nothing to decode.
---@class marquee.FeedResult: marquee.IcalResult
---@field hash string

local reader = { SIZE_MAX = 8 << 20, TOO_LARGE = "it is larger than the limit of 8 MiB" }

local TIMEOUT_S = 10
local OUTPUT_MAX = 32 << 20

---Waits for the result.
---@param request marquee.FeedRequest
---@param bytes? string
---@return marquee.FeedResult?
---@return string? problem
function reader.read(request, bytes)
  local options = child.read(
    child.marquee {
      "--internal-calendar",
      input = string.pack("s4", json.encode(request)) .. (bytes or ""),
      timeout = TIMEOUT_S,
    },
    "reader.read"
  )
  options.output_max = OUTPUT_MAX
  local ended, problem, code = child.perform(options)
  if code == "timeout" then
    return nil, ("reading it takes longer than the limit of %d s"):format(TIMEOUT_S)
  elseif not ended then
    return nil, problem
  end
  local result = ended.status == 0 and json.decode(ended.output)
  if not result then
    return nil, ("its reader ended with status %d: %s"):format(ended.status, ended.errors)
  end
  return not result.problem and result or nil, result.problem
end

---@param path string
---@return string? bytes
---@return string? problem
local function read_file(path)
  local file <close>, problem = io.open(path, "rb")
  if not file then
    return nil, problem:sub(#path + 3)
  end
  local bytes, failure = file:read(reader.SIZE_MAX + 1)
  if bytes and #bytes > reader.SIZE_MAX then
    return nil, reader.TOO_LARGE
  end
  return not failure and (bytes or "") or nil, failure
end

---The other side of `read`: `marquee --internal-calendar`.
---@return integer status
function reader.serve()
  local input = io.stdin:read("a")
  local encoded, start = string.unpack("s4", input)
  local request, bytes = json.decode(encoded), input:sub(start)
  local result, problem
  if request.path then
    bytes, problem = read_file(request.path)
  end
  if bytes then
    result, problem = require("marquee.calendar.ical").expand(bytes, request)
  end
  if result then
    result.hash = text.hash(json.encode(result))
    result = result.hash == request.known and { hash = result.hash } or result
  end
  io.stdout:write(json.encode(result or { problem = problem }))
  io.stdout:flush()
  return 0
end

return reader
