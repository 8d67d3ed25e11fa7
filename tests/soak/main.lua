-- soak_runner SEED DAYS: periods of faults on the virtual clock. After each, the venue must
-- recover. A restart ends the Lua state; the store and the tally are passed to the next one.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local request_oracle = require("soak.request_oracle")
local leak_check = require("soak.leak_check")
local log = require("marquee.runtime.log")
local mq = require("marquee")
local order = require("marquee.cli.sandbox.order")
local process = require("marquee.core.process")
local registry = require("marquee.device.registry")
local runtime = require("marquee.runtime")
local workload = require("soak.workload")
local status_oracle = require("soak.status_oracle")
local store = require("marquee.runtime.store")
local task = require("marquee.runtime.task")
local tally = require("soak.tally")
local venue = require("soak.venue")
local faults = require("soak.faults")

local soak = {}

-- Each has its own devices and oracle. It has `declare`; `disturb(period)`, which runs beside the
-- workload; `calm`, which ends its faults; and `check`, some minutes later.
local calendar = require("soak.calendar")
local PARTS = { calendar, require("soak.chains"), (require("soak.scenes")) }

local START = 1798761600 -- 2027-01-01 00:00 UTC
local HISTORY_MAX = 200 -- so that it is full before the levels are first read
local BUSY_LINES_A_DAY = 7
-- An episode costs as much time as several quiet hours, so a limit makes a long run quicker.
local EPISODES = tonumber(os.getenv("EPISODES")) or math.huge
local EXPECTED = {
  "checked: calendar, displays off",
  "checked: calendar, displays on",
  "checked: displays right within two polls",
  "checked: needs, order of power off",
  "checked: needs, order of power on",
  "checked: needs, whole chain right",
  "checked: recover, each cycle within its limits",
  "checked: replies, each its request's own",
  "checked: replies, each its request's own, in Lua",
  "checked: scenes, a set against a lock fails",
  "checked: scenes, lock wins",
  "checked: scenes, only the winner is sent",
  "checked: scenes, override wins",
  "checked: scenes, value from before wins",
  "checked: status, asleep with no hours",
  "checked: status, green when good",
  "checked: status, left on by hand",
  "checked: status, right only after a recent answer",
  "checked: status, wrong when dead",
  "checked: status, wrong when garbled",
  "checked: status, wrong when never seen",
  "checked: unsafe commands, each heard once",
  "did: broadcasts heard",
  "did: busy lines",
  "did: calendar events changed",
  "did: scenes that ran out",
  "did: shows",
  "did: special days removed",
  "did: special days undone",
  "fault: clock step",
  "fault: corrupt",
  "fault: disconnect",
  "fault: duplicate",
  "fault: late",
  "fault: lose_reply",
  "fault: reload",
  "fault: restart",
  "outcome: cancelled",
}

local run -- { seed, length, life, levels, tally, stored }

local function progress()
  return clock.monotonic() / run.length
end

local function call_parts(name)
  for _, part in ipairs(PARTS) do
    part[name]()
  end
end

local function hand_over()
  run.life, run.tally, run.stored = run.life + 1, tally.state, store.snapshot()
  process.finish(0, json.encode(run))
end

-- Like `kill -9`: whatever is running is not allowed to finish.
local function restart()
  tally.count("fault: restart")
  hand_over()
end

-- Tasks are cancelled and cleanups run. The last cleanup hands over.
local function reload()
  tally.count("fault: reload")
  events.emit { event = "reloading", transient = true }
  runtime.exit(0, "reload")
end

local function check_displays()
  local was_open
  repeat -- wait for two more polls if the venue has opened or closed
    was_open = venue.is_open()
    mq.sleep(2 * venue.POLL)
  until was_open == venue.is_open()
  for _, device in ipairs(venue.devices) do
    local power, input = device.simulator:get("power"), device.simulator:get("input")
    tally.count("checked: displays right within two polls")
    if power ~= (was_open and "on" or "off") or was_open and input ~= "hdmi1" then
      tally.fail("%s is %s at %s; %s", device.name, power, input, device.public:why())
    end
  end
end

local function check_recovery()
  local is_busy = tally.total("did: busy lines") < clock.monotonic() / 86400 * BUSY_LINES_A_DAY
  local _ <close> = is_busy and workload.fill_line()
  check_displays()
end

local function step_clock_or_restart(may_restart)
  mq.sleep(math.random() * 240)
  if math.random(3) == 1 then
    faults.step_clock()
  end
  mq.sleep(math.random() * 60)
  local is_due = run.life <= 2 or math.random(2) == 1 -- even a short run has one of each
  if may_restart and is_due and not leak_check.is_in_long_life(progress()) then
    return (run.life % 2 == 1 and restart or reload)()
  end
end

-- Some displays stay faulty and the others good, for long enough that status must show both.
local function check_status()
  local faulty = faults.start_lasting()
  venue.night.simulator:set("power", "on")
  mq.sleep(status_oracle.DELAY_S + math.random() * venue.POLL)
  status_oracle.check_all(faulty)
  venue.night.simulator:set("power", "off")
  faults.stop(venue.boxes)
end

local function episode(may_restart)
  tally.count("did: episodes")
  faults.start(venue.boxes)
  faults.pull_cables(venue.boxes)
  local period, tasks = { seconds = 720 }, {}
  for i, part in ipairs(PARTS) do
    tasks[i] = mq.spawn(part.disturb, period)
  end
  mq.spawn(step_clock_or_restart, may_restart)
  workload.run(360, true)
  venue.all:release()
  faults.pull_cables(venue.boxes)
  workload.run(360, false)
  faults.use_remotes()
  faults.stop(venue.boxes)
  period.is_over = true
  call_parts("calm")
  check_recovery()
  workload.run(120, false)
  check_status()
  for _, each in ipairs(tasks) do
    each:wait()
  end
  call_parts("check")
  request_oracle.check_overdue()
  leak_check.read(run.levels, progress())
end

-- Spreads a limited number of episodes over the run. Hours, polls and both oracles go on meanwhile.
local function rest()
  local seconds = tally.total("did: episodes") / EPISODES * run.length - clock.monotonic()
  if seconds > 2 * venue.POLL then
    venue.is_resting = true
    mq.sleep(seconds - 2 * venue.POLL)
    venue.is_resting = false
    check_displays()
  end
end

local function trace_between(from, to)
  local function follow()
    local now = clock.monotonic()
    local is_on = now >= from and now < to
    tally.is_tracing = is_on
    runtime.configure { simulate = true, trace = is_on }
    if now < to then
      clock.at(is_on and to or from, follow)
    end
  end
  follow()
end

local function listen_to_log()
  local from, to = (os.getenv("TRACE") or ""):match("^([%d.]+)%-([%d.]+)$")
  if from then
    trace_between(tonumber(from), tonumber(to))
  end
  function log.sink(line)
    if line.level == "error" then
      tally.fail("an error was logged: %s", line.message)
    elseif tally.is_tracing then
      print(("%.4f %s"):format(clock.monotonic(), line.message))
    end
  end
end

local function declare()
  local _ <close> = task.alone() -- as in a script, nothing acts while a calendar is being read
  venue.declare()
  call_parts("declare")
  request_oracle.follow(registry.devices)
  call_parts("calm") -- a restart may have come amid their faults
end

local function live()
  runtime.configure { simulate = true }
  collectgarbage("incremental", 400, 100) -- faster; the engine's own setting saves memory
  listen_to_log()
  pairs = order.pairs -- luacheck: ignore 121 (so that a seed always gives the same run)
  math.randomseed(run.seed, run.life)
  runtime.at_exit(function(is_reloading)
    if is_reloading then
      hand_over()
      task.suspend() -- or the engine would hand over its own text
    end
  end)
  declare()
  local _ <close> = mq.spawn(status_oracle.sample_for_ever)
  local may_restart = run.life == 1 -- after a restart, run one whole episode
  while progress() < 1 do
    episode(may_restart)
    rest()
    may_restart = true
  end
  calendar.finish()
  tally.expect(EXPECTED)
  tally.print()
  leak_check.check(run.levels)
  local summary = "seed %d: %d failures, in %.0f s of processor time"
  print(summary:format(run.seed, tally.state.failures, os.clock()))
  return tally.state.failures == 0 and 0 or 1
end

function soak.main(arguments, handover)
  if arguments[1] == "--internal-calendar" then -- the engine starts its own program for this
    return process.finish(require("marquee.calendar.feed.reader").serve())
  end
  store.HISTORY_MAX = HISTORY_MAX
  if handover then
    run = assert(json.decode(handover))
    store.restore(run.stored)
    tally.state, run.stored = run.tally, nil
  else
    local seed, days = math.tointeger(tonumber(arguments[1])), tonumber(arguments[2])
    run = { seed = seed, length = days * 86400, life = 1, levels = {} }
    clock.make_virtual(START)
    print(("soaking for %g days, seed %d"):format(days, seed))
  end
  runtime.start(live)
end

return soak
