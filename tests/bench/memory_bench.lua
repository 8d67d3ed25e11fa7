local bench = require("bench")
local jobs = require("jobs")

local MIB = 2 ^ 20
-- Far more polls than a venue makes, so that the collector goes through several cycles.
local POLLS_PER_SECOND = 2000
local SIZES = {
  { name = "100", count = 100, polls = 100, limit = 12 * MIB },
  { name = "1,000", count = 1000, polls = 20, limit = 28 * MIB },
  { name = "10,000", count = 10000, polls = 6 },
}

local function bare_peak(count)
  local receiver = bench.receiver("planar", count)
  local client = jobs.reader(receiver)
  jobs.read_all(client)
  local peak = bench.memory(client, "VmHWM")
  client:kill():finish()
  receiver.stop()
  return peak
end

local function venue_peak(count, polls)
  local receiver, poll = bench.receiver("planar", count), count / POLLS_PER_SECOND
  local venue = jobs.venue(receiver, poll)
  receiver.await_request()
  bench.pause(polls * poll)
  local peak = bench.memory(venue, "VmHWM")
  venue:kill():finish()
  jobs.check_polls(receiver.stop(), count, polls // 2)
  return peak
end

bench.measure("Peak resident memory of a venue with hours", function()
  local peaks = {}
  for i, size in ipairs(SIZES) do
    peaks[i] = venue_peak(size.count, size.polls)
    bench.report {
      size.name .. " displays",
      peaks[i],
      unit = "bytes",
      baseline = { "a bare libuv client", bare_peak(size.count) },
      limit = size.limit,
    }
  end
  local function each_added(i)
    return (peaks[i] - peaks[i - 1]) / (SIZES[i].count - SIZES[i - 1].count)
  end
  bench.report {
    "each display past 1,000",
    each_added(3),
    unit = "bytes",
    baseline = { "each from 100 to 1,000", each_added(2) },
    ratio = 1.25,
  }
end)
