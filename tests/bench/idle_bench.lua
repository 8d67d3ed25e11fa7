local bench = require("bench")
local jobs = require("jobs")

local DISPLAYS, POLL, POLLS = 100, 30, 2
local SETTLING = 3

bench.measure("Idle, with 100 displays polled every 30 s", function()
  local receivers = { bench.receiver("planar", DISPLAYS), bench.receiver("planar", DISPLAYS) }
  local clients = { jobs.venue(receivers[1], POLL), jobs.reader(receivers[2], POLL) }
  receivers[1].await_request()
  bench.pause(SETTLING)
  local start, before, shares = bench.now(), {}, {}
  for i, client in ipairs(clients) do
    before[i] = bench.processor_time(client)
  end
  bench.pause(POLLS * POLL)
  for i, client in ipairs(clients) do
    shares[i] = (bench.processor_time(client) - before[i]) / (bench.now() - start)
  end
  for i, client in ipairs(clients) do
    client:kill():finish()
    jobs.check_polls(receivers[i].stop(), DISPLAYS, POLLS)
  end
  bench.report {
    "share of one core",
    shares[1],
    unit = "share",
    baseline = { "a bare libuv client", shares[2] },
    limit = 0.001,
  }
end)
