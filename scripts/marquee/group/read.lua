-- Reads one property of many devices at once. Each result is noted in its callback, and a device
-- with a built-in protocol makes no garbage: a task for each would cost more than the read does.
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
  local note_result = task.deferring(function(device, ...)
    local value, message = device:report(device:finish_read(rows[device.protocol], nil, ...))
    if value == nil then
      failures[device.name] = message
    else
      values[device.name] = value
    end
  end)

  local wake, left = task.waker(), #devices
  local others = {} -- the requests in progress that could not join `shared`
  local function done(number, ...)
    others[number], left = nil, left - 1
    note_result(devices[number], ...)
    if left == 0 then
      wake()
    end
  end

  local shared = core_reads.new(#devices, done)
  local _ <close> = concurrent.finally(function()
    shared:cancel()
    for _, request in pairs(others) do
      request:cancel()
    end
  end)
  for number = 1, #devices do
    local device = devices[number]
    others[number] = device:start_shared_read(rows[device.protocol], shared, number, done)
    if number % STARTS_PER_TURN == 0 and devices[number + 1] then
      task.sleep_until(clock.monotonic())
    end
  end
  if left > 0 then
    task.suspend()
  end
  return values, failures
end
