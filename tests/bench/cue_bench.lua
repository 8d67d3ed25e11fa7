local bench = require("bench")

-- Not a whole number of milliseconds, so that the cues fall evenly between a coarse timer's ticks.
local CUES, PERIOD_NS = 1000, 20137000
local MEANING, FRAME = "set volume 7", "801s5007\r"
-- A cue's frame is due this long before the cue, so that it ends on time behind a device server.
local WIRE_NS = #FRAME * 10 * 1000000000 // 9600

local SHOW = [[
local start, period, count = tonumber(arg[1]), arg[2] / 1e9, tonumber(arg[3])
local target = mq.display { protocol = "planar", address = arg[4], baud = 9600 }
for i = 5, #arg do
  mq.display({ protocol = "planar", address = arg[i], poll = 1 }):on("change", function() end)
end
local cues = {}
for i = 1, count do
  cues[i] = { at = (i - 1) * period, target = target, set = { volume = 7 } }
end
mq.exit(assert(mq.show(cues):play { at = start }).failed == 0)
]]

-- From when each frame was due to the kernel's receipt of it.
local function lateness(requests, start_ns)
  local found = {}
  for _, request in ipairs(requests) do
    if request.meaning == MEANING then
      found[#found + 1] = (request.ns - start_ns - #found * PERIOD_NS) / 1e9
    end
  end
  bench.equal(#found, CUES)
  return found
end

local function measure(polled)
  local for_show, for_timer = bench.receiver("planar", 1), bench.receiver("planar", 1)
  local others = polled > 0 and bench.receiver("planar", polled)
  local start = math.ceil(bench.unix_now()) + 3
  local show = { "run", bench.script(SHOW), "--", start, PERIOD_NS, CUES, for_show.addresses[1] }
  table.move(others and others.addresses or {}, 1, polled, #show + 1, show)
  -- They take turns, so that both meet the same load.
  local show_ns = start * 1000000000 - WIRE_NS
  local timer_ns = show_ns + PERIOD_NS // 2
  local timer = bench.start {
    program = bench.program("cue_timer"),
    tostring(timer_ns),
    PERIOD_NS,
    CUES,
    FRAME,
    for_timer.ports[1],
  }
  bench.succeed(bench.start(show), 60)
  bench.succeed(timer)

  local ours, plain = lateness(for_show.stop(), show_ns), lateness(for_timer.stop(), timer_ns)
  assert(bench.percentile(ours, 0) > -50e-6, "a frame came early, which would flatter the median")
  for _, figure in ipairs { { "median", 0.5, 0.25 }, { "99th percentile", 0.99 } } do
    bench.report {
      figure[1],
      bench.percentile(ours, figure[2]),
      baseline = { "a libuv timer", bench.percentile(plain, figure[2]) },
      ratio = figure[3],
    }
  end
  local first = bench.median(table.move(ours, 1, 100, 1, {}))
  local last = bench.median(table.move(ours, CUES - 99, CUES, 1, {}))
  bench.report { "drift, first to last hundred", math.abs(last - first), limit = 50e-6 }
  if others then
    local polls = #others.stop()
    assert(polls >= polled * CUES * PERIOD_NS / 1e9, "the other displays were hardly polled")
    print(("  %d polls were answered meanwhile"):format(polls))
  end
end

bench.measure("Lateness of 1,000 cues on the wire", function()
  measure(0)
end)

bench.measure("The same while 200 other displays are polled each second", function()
  measure(200)
end)
