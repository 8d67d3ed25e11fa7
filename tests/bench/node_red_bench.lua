local bench = require("bench")
local jobs = require("jobs")
local node_red = require("node_red")

local PEER = "Node-RED " .. node_red.VERSION
local LEAD = 12 -- seconds for both to start and connect
local DISPLAYS, POLL, POLLS, STARTS = 100, 1, 15, 7

-- Connects to every display, then sends the frame to them all in each period. Each time is
-- reckoned from the start, so that it does not drift.
local TIMED = {
  start = [[
const to_all = (payload) => Array.from({ length: node.outputCount }, () => ({ payload }));
let round = 0;
function wait() {
  setTimeout(() => {
    node.send(to_all(job.frame), false);
    if (++round < job.rounds) wait();
    else node.warn("finished");
  }, job.start_ms + round * job.period_ms - Date.now());
}
setTimeout(() => node.send(to_all(job.greeting), false), 0);
wait();
if (Date.now() > job.start_ms - 500) node.warn("late start");
]],
}

-- Polls each display at a phase of its own. It reads each property in turn, and sets what differs.
local HOURS = {
  start = [[
for (let display = 0; display < node.outputCount; display++) {
  const poll = () => {
    const messages = [];
    messages[display] = { display, step: 0, payload: job.steps[0].get };
    node.send(messages, false);
  };
  setTimeout(poll, 0);
  setTimeout(() => setInterval(poll, job.poll_ms), (job.poll_ms * display) / node.outputCount);
}
]],
  reply = [[
const { display } = msg;
const wrong = !msg.setting && msg.payload !== job.steps[msg.step].wanted;
const step = wrong ? msg.step : msg.step + 1;
if (step === job.steps.length) return null;
const messages = [];
const payload = job.steps[step][wrong ? "set" : "get"];
messages[display] = { display, step, setting: wrong, payload };
return messages;
]],
}

local STEPS = {
  { get = "801gl000\r", wanted = "801rl001", set = "801s!001\r" },
  { get = "801gj000\r", wanted = "801rj001", set = '801s"001\r' },
  { get = jobs.GET_FRAME, wanted = "801rf007", set = jobs.SET_FRAME },
}

-- Runs TIMED from a Unix time to its end.
local function run_timed(receiver, start, period, rounds)
  local peer = node_red.prepare(TIMED, receiver, {
    greeting = jobs.GET_FRAME,
    frame = jobs.SET_FRAME,
    start_ms = math.floor(start * 1000 + 0.5),
    period_ms = period * 1000,
    rounds = rounds,
  })()
  peer:expect("finished", LEAD + period * rounds + 30)
  assert(not peer.out:find("late start"), "Node-RED started too late for a fair comparison")
  bench.pause(0.2)
  peer:kill():finish()
end

local function compare(ours, theirs)
  for _, figure in ipairs { { "median", 0.5 }, { "99th percentile", 0.99 } } do
    local baseline = { PEER, bench.percentile(theirs, figure[2]) }
    bench.report { figure[1], bench.percentile(ours, figure[2]), baseline = baseline }
  end
end

bench.measure("Beside Node-RED: skew over 64 TCP tiles", function()
  node_red.install()
  local ours, theirs = bench.receiver("planar", jobs.TILES), bench.receiver("planar", jobs.TILES)
  local start = math.ceil(bench.unix_now()) + LEAD
  local wall = jobs.wall(ours, start)
  run_timed(theirs, start + jobs.WALL_PERIOD / 2, jobs.WALL_PERIOD, jobs.WALL_ROUNDS)
  bench.succeed(wall)
  compare(jobs.skews(ours.stop()), jobs.skews(theirs.stop()))
end)

-- Node.js's timers may also fire early, which is no better than late.
local function errors(receiver, start_ns)
  local found = jobs.lateness(receiver.stop(), start_ns)
  for i, lateness in ipairs(found) do
    found[i] = math.abs(lateness)
  end
  return found
end

bench.measure("Beside Node-RED: 1,000 cues, early or late by", function()
  node_red.install()
  local ours, theirs = bench.receiver("planar", 1), bench.receiver("planar", 1)
  local start = math.ceil(bench.unix_now()) + LEAD
  local show, show_ns = jobs.show(ours, start)
  run_timed(theirs, start, jobs.CUE_PERIOD_NS / 1e9, jobs.CUES) -- about half a period behind
  bench.succeed(show)
  compare(errors(ours, show_ns), errors(theirs, start * 1000000000))
end)

-- Starts one or the other on a venue of its own. At its first request, returns the process, its
-- receiver and when it was started.
local function start_venue(is_peer)
  local receiver = bench.receiver("planar", DISPLAYS)
  local start = is_peer
    and node_red.prepare(HOURS, receiver, { steps = STEPS, poll_ms = POLL * 1000 })
  local began = bench.unix_now()
  local process = start and start() or jobs.venue(receiver, POLL)
  receiver.await_request()
  return process, receiver, began
end

local function resident(is_peer)
  local process, receiver = start_venue(is_peer)
  bench.pause((POLLS + 2) * POLL)
  local bytes = bench.memory(process, "VmRSS")
  process:kill():finish()
  local requests, sets = receiver.stop(), 0
  jobs.check_polls(requests, DISPLAYS, POLLS)
  for _, request in ipairs(requests) do
    sets = sets + (request.meaning:find("^set") and 1 or 0)
  end
  bench.equal(sets, DISPLAYS) -- only the volume was wrong, and only at first
  return bytes
end

local function start_time(is_peer)
  local process, receiver, began = start_venue(is_peer)
  process:kill():finish()
  return receiver.stop()[1].ns / 1e9 - began
end

bench.measure("Beside Node-RED: 100 displays kept to their hours", function()
  node_red.install()
  local memory = { "resident memory", resident(false), unit = "bytes" }
  memory.baseline = { PEER, resident(true) }
  bench.report(memory)
  local ours, theirs = {}, {}
  for round = 1, STARTS do
    ours[round], theirs[round] = start_time(false), start_time(true)
  end
  local baseline = { PEER, bench.median(theirs) }
  bench.report { "from spawn to its first request", bench.median(ours), baseline = baseline }
end)
