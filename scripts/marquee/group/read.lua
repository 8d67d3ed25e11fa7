-- Reads one property of many devices at once, in the calling task. It makes no garbage for a
-- device with a built-in protocol, and the collector would cost more than the rest of this work.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local core_reads = require("marquee.core.reads")
local task = require("marquee.runtime.task")

local STARTS_PER_TURN = 1000 -- after this many, let the event loop run

---@param devices marquee.Device[]
---@param rows table<marquee.Protocol, marquee.Row> the property's row in each protocol
---@return table<string, marquee.Value> values by name
---@return marquee.GroupFailures
return function(devices, rows)
  local values, failures = {}, {}
  local function finish(number, ...)
    local device = devices[number]
    local value, message = device:report(device:finish_read(rows[device.protocol], nil, ...))
    if value == nil then
      failures[device.name] = message
    else
      values[device.name] = value
    end
  end

  -- A result wakes the task. If the task is not waiting for one, the result is put on the queue.
  local wake, is_waiting, queue, taken = task.waker(), false, {}, 0
  local others = {} -- the requests in progress that could not join `shared`
  local function done(number, ...)
    others[number] = nil
    if is_waiting then
      is_waiting = false
      return wake(number, ...)
    end
    queue[#queue + 1] = table.pack(number, ...)
  end

  local shared = core_reads.new(#devices, done)
  local _ <close> = concurrent.finally(function()
    shared:cancel()
    for _, request in pairs(others) do
      request:cancel()
    end
  end)
  for number, device in ipairs(devices) do
    others[number] = device:start_shared_read(rows[device.protocol], shared, number, done)
    if number % STARTS_PER_TURN == 0 and devices[number + 1] then
      task.sleep_until(clock.monotonic())
    end
  end
  for _ = 1, #devices do
    local queued = queue[taken + 1]
    if queued then
      taken = taken + 1
      finish(table.unpack(queued, 1, queued.n))
    else
      is_waiting = true
      finish(task.suspend())
    end
  end
  return values, failures
end
