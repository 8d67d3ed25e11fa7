-- Reads one property of many devices at once, in the calling task. It makes no garbage for a
-- device with a built-in protocol, because collecting that would be a large part of the work.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core_reads = require("marquee.core.reads")
local task = require("marquee.runtime.task")

-- After this many, the loop runs. That is within a millisecond, so no cue has to wait.
local STARTS_PER_TURN = 50
local NEXT_TURN, RESULTS = 0, -1 -- in place of a device's number

---Passes values from callbacks to the calling task, in order.
---@return fun(...: any) send
---@return fun(): ... receive waits until something has been sent
local function new_channel()
  local wake, is_waiting, queue, taken = task.waker(), false, {}, 0
  local function send(...)
    if is_waiting then
      is_waiting = false
      return wake(...)
    end
    queue[#queue + 1] = table.pack(...)
  end
  local function receive()
    local queued = queue[taken + 1]
    if queued then
      taken = taken + 1
      return table.unpack(queued, 1, queued.n)
    end
    is_waiting = true
    return task.suspend()
  end
  return send, receive
end

---@param devices marquee.Device[]
---@param rows table<marquee.Protocol, marquee.Row> the property's row in each protocol
---@return table<string, marquee.Value> values by name
---@return marquee.GroupFailures
return function(devices, rows)
  local values, failures, left = {}, {}, #devices
  ---@return boolean # false if `number` is not that of a device
  local function note_result(number, ...)
    local device = devices[number]
    if not device then
      return false
    end
    local value, message = device:report(device:finish_read(rows[device.protocol], nil, ...))
    if value == nil then
      failures[device.name] = message
    else
      values[device.name] = value
    end
    left = left - 1
    return true
  end

  local send, receive = new_channel()
  local others = {} -- what is in progress and is no part of `shared`, by number
  local function done(number, ...)
    others[number] = nil
    return send(number, ...)
  end
  local shared = core_reads.new(#devices, function()
    return send(RESULTS)
  end)
  local _ <close> = concurrent.finally(function()
    shared:cancel()
    for _, request in pairs(others) do
      request:cancel()
    end
  end)

  ---@return integer number
  local function note_results(number, ...)
    note_result(number, ...)
    repeat
    until not note_result(shared:take())
    return number
  end
  local function pass_turn()
    others[NEXT_TURN] = clock.at(clock.monotonic(), function()
      done(NEXT_TURN)
    end)
    repeat
    until note_results(receive()) == NEXT_TURN
  end

  local batch = {}
  for first = 1, #devices, STARTS_PER_TURN do
    if first > 1 then
      pass_turn()
    end
    batch.n = 0
    for number = first, math.min(first + STARTS_PER_TURN - 1, #devices) do
      local device = devices[number]
      others[number] = device:start_shared_read(rows[device.protocol], batch, number, done)
    end
    shared:start(batch)
  end
  while left > 0 do
    note_results(receive())
  end
  return values, failures
end
