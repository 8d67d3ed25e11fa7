-- What benchmarks use: all of e2e.lua, with statistics, receivers and a way to report. A file
-- calls `bench.measure(title, fn)`, and `fn` calls `bench.report` for each figure.
local e2e = require("e2e")
local uv = require("luv")

local bench = setmetatable({ begun = 0, finished = 0, met = 0, missed = 0 }, { __index = e2e })

function bench.measure(title, run)
  e2e.test(title, function()
    bench.begun = bench.begun + 1
    print(title)
    run()
    print()
    bench.finished = bench.finished + 1
  end)
end

-- The value that this fraction of the samples do not exceed.
function bench.percentile(samples, fraction)
  assert(samples[1], "there are no samples")
  local sorted = table.move(samples, 1, #samples, 1, {})
  table.sort(sorted)
  return sorted[math.max(1, math.ceil(#sorted * fraction))]
end

function bench.median(samples)
  return bench.percentile(samples, 0.5)
end

local function show(seconds)
  if math.abs(seconds) < 0.002 then
    return ("%.0f us"):format(seconds * 1e6)
  end
  return math.abs(seconds) < 2 and ("%.1f ms"):format(seconds * 1e3) or ("%.3f s"):format(seconds)
end

-- Prints a figure: { name, seconds }. Optional fields: `baseline` = { name, seconds }; and a
-- target, either `ratio` (at most this times the baseline) or `limit` (at most these seconds).
function bench.report(figure)
  local value, baseline = figure[2], figure.baseline
  local line = ("  %-34s %9s"):format(figure[1], show(value))
  if baseline then
    line = line .. ("  %.2fx %s (%s)"):format(value / baseline[2], baseline[1], show(baseline[2]))
  end
  local limit = figure.limit or figure.ratio and figure.ratio * baseline[2]
  if limit then
    local verdict = value <= limit and "met" or "missed"
    bench[verdict] = bench[verdict] + 1
    line = ("%s; target %s: %s"):format(
      line,
      figure.limit and show(limit) or figure.ratio .. "x",
      value <= limit and "met" or "MISSED"
    )
  end
  print(line)
end

-- The program built from NAME.c in this folder.
function bench.program(name)
  local path = ("%s/tests/bench/bench_%s"):format(e2e.build, name)
  return uv.fs_stat(path) and path or error(path .. " is missing; build the target benchmarks", 0)
end

-- Waits for a process that must succeed, and returns it.
function bench.succeed(process, seconds)
  assert(process:finish(seconds).status == 0, process.name .. " failed")
  return process
end

function bench.unix_now()
  local seconds, microseconds = uv.gettimeofday()
  return seconds + microseconds / 1e6
end

-- `count` displays that are on, each on a loopback port; see receiver.c. Gives `ports`,
-- `addresses`, and `stop()`, which returns every request as { display, ns, meaning }.
function bench.receiver(protocol, count)
  local process =
    e2e.start { protocol, tostring(count), program = bench.program("receiver"), input = true }
  local receiver = { ports = {}, addresses = {} }
  for port in process:expect("^(.-)\n"):gmatch("%d+") do
    table.insert(receiver.ports, port)
    table.insert(receiver.addresses, "tcp://127.0.0.1:" .. port)
  end
  function receiver.stop()
    process.stdin:shutdown()
    local requests = {}
    for display, ns, meaning in bench.succeed(process).out:gmatch("\n(%d+) (%d+) ([^\n]*)") do
      requests[#requests + 1] =
        { display = tonumber(display), ns = tonumber(ns), meaning = meaning }
    end
    return requests
  end
  return receiver
end

-- Planar displays with IDs from 1 to `count`, on a pseudo-terminal paced at 9600 baud. Gives
-- `address`, `wire_time(bytes)`, and `stop()`, which returns what each display heard as
-- { display, time, meaning }. The time is when the frame began: Unix seconds, to a millisecond.
function bench.chain(count)
  local chain = { address = e2e.path("chain") }
  local command = { "simulate", "planar", "--pty", chain.address, "--baud", "9600", "--trace" }
  table.move({ "--ids", "1-" .. count }, 1, 2, #command + 1, command)
  local process = e2e.start(command)
  process:expect("simulating")
  function chain.wire_time(bytes)
    return bytes * 10 / 9600
  end
  function chain.stop()
    local requests = {}
    local pattern = "(%d+)-(%d+)-(%d+) (%d+):(%d+):([%d.]+) trace (%d+) < [%x ]-  ([^\n]*)"
    for y, m, d, hour, min, sec, id, meaning in process:kill():finish().err:gmatch(pattern) do
      local time = os.time { year = y, month = m, day = d, hour = hour, min = min } + sec
      requests[#requests + 1] = { display = tonumber(id), time = time, meaning = meaning }
    end
    return requests
  end
  return chain
end

return bench
