-- Models differ in the code that they have for one value. A table lists such a name several times.
-- This file tries the other codes when the usual one is refused, and remembers which one worked.
local values = require("marquee.device.values")

local variants = {}

---What a device has shown about one property.
---@class marquee.Learned
---@field codes table<marquee.Value, integer> by name, where it is not the usual one
---@field reports_others? true it has reported a code that is marked `if_reported`
---@field written? marquee.Value the name that was last written with a code of several names
---@field reads_as? marquee.Value the first of those names

---Only devices that differ from the usual have an entry.
---@type table<marquee.Device, table<marquee.Row, marquee.Learned>>
local learned = setmetatable({}, { __mode = "k" })

local REFUSALS = { refused = true, unsupported = true }
local QUIET_ONCE = { quiet = true, retries = 0 }

---@class marquee.Variants
---@field others table<integer, { code: integer, if_reported: boolean }[]> by the usual code
---@field marked table<integer, true> the codes that are marked `if_reported`

---False for a type that has one code for each name.
---@type table<marquee.Type, marquee.Variants|false>
local of_type = setmetatable({}, {
  __index = function(cache, shape)
    local usual, others, marked = {}, {}, {}
    for _, entry in ipairs(shape.kind == "number" and shape.names or {}) do
      local first = usual[entry.name]
      if first and not entry.read_only and values.decode(shape, first) == entry.name then
        others[first] = others[first] or {}
        table.insert(others[first], entry)
      end
      usual[entry.name], marked[entry.code] = first or entry.code, entry.if_reported or nil
    end
    cache[shape] = next(others) ~= nil and { others = others, marked = marked }
    return cache[shape]
  end,
})

---@param device marquee.Device
---@param row marquee.Row
---@return marquee.Learned?
local function recall(device, row)
  return learned[device] and learned[device][row]
end

---@param device marquee.Device
---@param row marquee.Row
---@return marquee.Learned
local function learn(device, row)
  learned[device] = learned[device] or {}
  learned[device][row] = learned[device][row] or { codes = {} }
  return learned[device][row]
end

---@param step marquee.Step
---@return { code: integer, if_reported: boolean }[]? # nil unless it has a name's usual code
local function others_of(step)
  local found = step.row.set and of_type[step.row.type]
  return found and found.others[step.code] or nil
end

---Like `values.decode`, with what is known of the device.
---@param device marquee.Device
---@param row marquee.Row
---@param code marquee.Code
---@return marquee.Value?
function variants.decode(device, row, code)
  local value, found = values.decode(row.type, code), of_type[row.type]
  if not found then
    return value
  elseif found.marked[code] then
    learn(device, row).reports_others = true
  end
  local known = recall(device, row)
  return known and known.reads_as == value and known.written or value
end

---The code to send first.
---@param device marquee.Device
---@param step marquee.Step
---@return marquee.Code?
function variants.code(device, step)
  local known = recall(device, step.row)
  local others = known and others_of(step)
  if not others then
    return step.code
  end
  for _, entry in ipairs(known.reports_others and others or {}) do
    if entry.if_reported then
      return entry.code
    end
  end
  return known.codes[step.value] or step.code
end

---The codes that are left to try after `refused`.
---@param device marquee.Device
---@param step marquee.Step
---@param refused integer
---@return integer[]
local function untried(device, step, refused)
  local known = recall(device, step.row) or {}
  local codes = { not known.reports_others and refused ~= step.code and step.code or nil }
  for _, entry in ipairs(others_of(step) or {}) do
    local is_allowed = known.reports_others or not entry.if_reported
    codes[#codes + 1] = is_allowed and entry.code ~= refused and entry.code or nil
  end
  return codes
end

---Whether a write that failed with this code is worth trying through `write`.
---@param step marquee.Step
---@param failure? marquee.FailureCode
---@return boolean
function variants.has_others(step, failure)
  return REFUSALS[failure] and others_of(step) ~= nil or false
end

---@param device marquee.Device
---@param step marquee.Step
---@param code marquee.Code?
local function record_write(device, step, code)
  local known = recall(device, step.row)
  if code ~= step.code then
    known = learn(device, step.row)
    -- A display that is starting may have refused the usual code only for that reason.
    known.codes[step.value] = not device:is_starting() and code or known.codes[step.value]
  elseif known and others_of(step) then
    known.codes[step.value] = nil
  end
  if known then
    known.written, known.reads_as = step.value, values.decode(step.row.type, code)
  end
end

---Sends one code, and waits for the result.
---@alias marquee.SendCode fun(device: marquee.Device, step: marquee.Step, code, options): ...

---Writes a step, with one code after another while they are refused. If all are, the result is the
---first refusal.
---@param device marquee.Device
---@param step marquee.Step
---@param send marquee.SendCode
---@param options? marquee.RequestOptions for `send`
---@return marquee.FailureCode?, any, number?, true?
function variants.write(device, step, send, options)
  local first = variants.code(device, step)
  local failure, result, sent, explains_standby = send(device, step, first, options)
  if not failure then
    record_write(device, step, first)
  end
  if not (sent and variants.has_others(step, failure)) or device.known.power == "off" then
    return failure, result, sent, explains_standby
  end
  if next(of_type[step.row.type].marked) and not recall(device, step.row) then
    device:read(step.row, QUIET_ONCE)
  end
  for _, code in ipairs(untried(device, step, first)) do
    local other_failure, other_result, other_sent = send(device, step, code, options)
    if not other_failure then
      record_write(device, step, code)
    end
    if not REFUSALS[other_failure] then
      return other_failure, other_result, other_sent
    end
  end
  return failure, result, sent, explains_standby
end

---What has been learned about a device, in words for a technician.
---@param device marquee.Device
---@return { name: string, text: string, options: table }[]
function variants.noticed(device)
  local found = {}
  for row, known in pairs(learned[device] or {}) do
    if known.reports_others then
      local words = ("It reports %s in the older scheme, which is then used to set it."):format(
        row.name
      )
      found[#found + 1] =
        { name = "older_inputs", text = words, options = { options = { input_scheme = "older" } } }
    end
    for value, code in pairs(known.reports_others and {} or known.codes) do
      local words = ("It refuses the usual code for %s %s, and takes 0x%02X."):format(
        row.name,
        value,
        code
      )
      found[#found + 1] = { name = "other_code", text = words, options = {} }
    end
  end
  table.sort(found, function(a, b)
    return a.text < b.text
  end)
  return found
end

return variants
