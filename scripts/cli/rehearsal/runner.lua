-- Runs a rehearsal and injects its faults. Each run of the engine gets a new Lua state, so a
-- restart loses everything that the script has not stored.
local concurrent = require("marquee.runtime.concurrent")
local digest = require("marquee.cli.rehearsal.days.digest")
local flags = require("marquee.cli.flags")
local progress = require("marquee.cli.rehearsal.progress")
local repeats = require("marquee.runtime.repeats")
local runtime = require("marquee.runtime")
local sides = require("marquee.cli.rehearsal.compare.sides")
local simulators = require("marquee.cli.rehearsal.simulators")
local reload_state = require("marquee.core.reload_state")
local clock = require("marquee.core.clock")
local core = require("marquee.core.zone")
local effects = require("marquee.cli.sandbox.effects")
local events = require("marquee.runtime.events")
local files = require("marquee.cli.sandbox.files")
local group_lines = require("marquee.cli.rehearsal.group_lines")
local json = require("marquee.core.json")
local log = require("marquee.runtime.log")
local outages = require("marquee.runtime.outages")
local output = require("marquee.cli.rehearsal.output")
local process = require("marquee.core.process")
local registry = require("marquee.device.registry")
local results = require("marquee.cli.rehearsal.results")
local sandbox = require("marquee.cli.sandbox")
local site = require("marquee.calendar.site")
local chart_data = require("marquee.cli.rehearsal.chart_data")
local skipping = require("marquee.cli.rehearsal.skipping")
local store = require("marquee.runtime.store")
local task = require("marquee.runtime.task")
local timeline = require("marquee.cli.rehearsal.timeline")
local validate = require("marquee.cli.startup.validate")

local runner = {}

---A fault with a duration, and the end of the rehearsal, come this many seconds early. A fault at
---08:00 then starts just before anything that the script does at 08:00.
local EARLY_S = 1e-5
local SAMPLE_INTERVAL_S = 300
local NOTHING_STORED = store.snapshot()

local rehearsal, call ---@type marquee.Rehearsal, marquee.Call
local stopping = false

---@return boolean
local function prints_lines()
  return not (call.flags.json or rehearsal.digest)
end

---@param entry marquee.Entry
local function receive(entry)
  if rehearsal.digest then
    digest.add(entry)
  end
  if not output.is_terminal or not (call.flags.json or prints_lines()) then
    progress.update(rehearsal)
  end
  if rehearsal.chart_data then
    chart_data.add(entry)
  end
  if call.flags.json then
    output.json(entry)
  end
  if rehearsal.chart_data or prints_lines() then
    group_lines.add(entry)
  end
end

---@param line marquee.TimelineLine
local function receive_line(line)
  if rehearsal.chart_data then
    chart_data.add_line(line)
  end
  if prints_lines() then
    output.line(rehearsal, line)
  end
end

---@param last? marquee.Event
---@return boolean # false if the timeline was already closed
local function close_timeline(last)
  if stopping then
    return false
  end
  stopping = true
  local _ <close> = concurrent.finally(progress.clear)
  effects.flush()
  if last then
    timeline.event(last)
  end
  timeline.close()
  group_lines.flush()
  return true
end

---Stops the engine as `kill -9` would: only data that is already in the store is kept.
---@param last? marquee.Event
local function kill_engine(last)
  if close_timeline(last) then
    rehearsal.running = false
    if call.flags.report then
      require("marquee.service.report.recorder").flush(true)
    end
    if rehearsal.chart_data then
      chart_data.engine_stopped()
    end
    reload_state.put("rehearsal", json.encode(rehearsal))
    reload_state.put("stored", store.snapshot())
    runtime.exit(0, "resume")
  end
end

---@param how string
---@param status? integer
local function finish(how, status)
  if not close_timeline { event = "end", message = "the rehearsal " .. how } then
    return
  end
  local elapsed, on_times = clock.monotonic(), results.on_times()
  sandbox.start_task(function()
    sandbox.cancel_tasks()
    if sides.is_child() then
      return runtime.exit(status or results.hand_back(rehearsal, on_times, elapsed) and 0 or 1)
    end
    local summary = results.summarise(rehearsal, on_times, elapsed)
    results.print(rehearsal, on_times, elapsed, call.flags.json, summary)
    local failed = rehearsal.chart_data
        and not results.write_page(rehearsal, on_times, elapsed, call.flags.html, summary)
      or rehearsal.errors > 0
    failed = call.flags.report and not results.write_report(rehearsal, call.flags.report) or failed
    runtime.exit(status or failed and 1 or 0)
  end)
end

---@param status integer
local function script_ended(status)
  rehearsal.finished = true
  local message = status == 0 and "the script has ended"
    or "the script has ended with status " .. status
  kill_engine {
    event = "engine_stop",
    status = status,
    message = message,
    level = status ~= 0 and "error" or nil,
  }
end

---@param message string
---@param traceback? string
local function script_failed(message, traceback)
  log.write("error", message .. (traceback or ""))
  if rehearsal.digest or not process.is_terminal(1) then -- a terminal shows it in the timeline
    sandbox.stderr:write("marquee: ", message, "\n")
  end
  if sides.is_child() then
    return finish("fails", 1) -- a part of the period is no basis for a comparison
  end
  finish("ends early: the engine would have exited")
end

---After these, the engine may look at its history.
local READS_HISTORY = { restart = true, engine_down = true, power_cut = true, clock_step = true }

local function start_engine()
  rehearsal.running = true
  store.restore(reload_state.take("stored") or NOTHING_STORED)
  if call.flags.report then
    require("marquee.service.report.recorder").start()
  end
  timeline.event { event = "engine_start", message = "the script starts" }
  task.start({ on_error = script_failed }, validate.run, rehearsal.script, call.rest, script_failed)
  local has_timecode, reads_history = false, false
  for _, fault in ipairs(rehearsal.fault_events) do
    if fault.kind == "activate" then
      task.hold() -- as the service would, through which staff activate scenes
    end
    has_timecode = has_timecode or fault.kind == "timecode"
    reads_history = reads_history or READS_HISTORY[fault.kind] or false
  end
  if not reads_history then
    store.keep_no_history()
  end
  if has_timecode then
    require("marquee.cli.rehearsal.timecode").start(rehearsal.fault_events)
  end
  function runtime.actions.idle()
    script_ended(0)
  end
end

---@type table<string, fun(fault: marquee.FaultEvent)>
local HANDLERS = {}

---@param fault marquee.FaultEvent
local function change_outages(fault)
  for _, key in ipairs(fault.cuts or {}) do
    outages.change(key, not fault.over)
  end
end

function HANDLERS.offline(fault)
  change_outages(fault)
  for _, display in ipairs(simulators.select(fault.displays)) do
    simulators.set_disconnected(display, not fault.over)
  end
end

function HANDLERS.hang(fault)
  for _, display in ipairs(simulators.select(fault.displays)) do
    simulators.set_hung(display, true)
  end
end

function HANDLERS.restart()
  rehearsal.finished = nil
  if rehearsal.running then
    kill_engine()
  end
end

function HANDLERS.engine_down(fault)
  rehearsal.outages = rehearsal.outages + (fault.over and -1 or 1)
  HANDLERS.restart(fault)
end

function HANDLERS.power_cut(fault)
  rehearsal.power_cuts = rehearsal.power_cuts + (fault.over and -1 or 1)
  for _, display in ipairs(simulators.select()) do
    simulators.change(display, { power = "off" })
    simulators.set_hung(display, false)
  end
  HANDLERS.offline(fault)
  HANDLERS.engine_down(fault)
end

function HANDLERS.clock_step(fault)
  clock.step(fault.to)
end

function HANDLERS.remote(fault)
  for _, display in ipairs(rehearsal.power_cuts == 0 and simulators.select(fault.displays) or {}) do
    simulators.change(display, fault.values)
  end
end

function HANDLERS.set(fault)
  task.background(function()
    local target = registry.find(fault.target)
    if target then
      target.public:set(fault.values)
    else
      local message = fault.target .. " cannot be set: the engine is down, or has not declared it"
      timeline.event { event = "warning", level = "warn", message = message }
    end
  end)
end

function HANDLERS.activate(fault)
  task.start({ background = true, context = { actor = { via = "rehearsal" } } }, function()
    local scene = registry.scenes[fault.target]
    local ok, problem = nil, "the engine is down, or has not declared that scene"
    if scene then
      ok, problem = scene[fault.kind](scene, fault.duration)
    end
    if not ok then
      timeline.event { event = "warning", level = "warn", message = problem }
    end
  end)
end

HANDLERS.release = HANDLERS.activate

---It is played from each start of the engine, so that it goes on through a restart.
function HANDLERS.timecode() end

---These need the engine, so they do not delay its start.
local THROUGH_ENGINE = { set = true, activate = true, release = true, timecode = true }

---@param fault marquee.FaultEvent
---@return number
local function time_of(fault)
  local has_duration = fault.lasts and fault.lasts > 0
  return fault.at - (has_duration and EARLY_S or 0)
end

---Starts the engine if it should be running. Waits if another fault is due at this same time.
---@param next_fault marquee.FaultEvent?
local function start_engine_if_due(next_fault)
  local must_wait = next_fault
    and time_of(next_fault) <= clock.monotonic()
    and not THROUGH_ENGINE[next_fault.kind]
  if not (rehearsal.running or rehearsal.finished or rehearsal.outages > 0 or must_wait) then
    start_engine()
  end
end

local function inject_faults()
  while not stopping do
    local fault = rehearsal.fault_events[rehearsal.applied + 1]
    start_engine_if_due(fault)
    if not fault or fault.at >= rehearsal.length then
      task.sleep_until(rehearsal.length - EARLY_S)
      return finish("ends")
    end
    task.sleep_until(time_of(fault))
    if not stopping then
      rehearsal.applied = rehearsal.applied + 1
      timeline.event {
        event = "injected",
        fault = fault.kind,
        over = fault.over,
        displays = fault.displays,
        message = fault.message,
      }
      repeats.disturb()
      HANDLERS[fault.kind](fault)
    end
  end
end

---Samples the displays regularly: a broadcast or a raw frame can switch one without an event.
local function sample_regularly()
  while true do
    for _, display in ipairs(simulators.select()) do
      simulators.sample(display)
    end
    repeats.rest("sample", nil, SAMPLE_INTERVAL_S, task.sleep, SAMPLE_INTERVAL_S)
  end
end

---@param event marquee.Event
local function on_event(event)
  if event.event == "declared" and event.display then
    simulators.attach(registry.find(event.display) --[[@as marquee.Device]])
  elseif event.property == "power" and simulators.find(event.display) then
    simulators.sample(simulators.find(event.display))
  end
  timeline.event(event)
end

---Wraps a listener so that it gets nothing while the engine is down, not even a clock step.
---@param listener fun(item: table)
---@return fun(item: table)
local function while_running(listener)
  return function(item)
    if rehearsal.running then
      listener(item)
    end
  end
end

---@param given marquee.Call
function runner.resume(given)
  call, rehearsal = given, json.decode(reload_state.take("rehearsal"))
  if rehearsal.timezone ~= site.timezone() then
    core.set(rehearsal.timezone)
  end
  rehearsal.files = files.resume(rehearsal.files)
  sandbox.enter({
    log = while_running(timeline.log),
    report = timeline.event,
    exit = script_ended,
    interrupt = function()
      finish("is interrupted", flags.INTERRUPTED)
    end,
  }, call.flags.trace)
  collectgarbage("incremental", 300, 400, 13) -- no cue is late on a virtual clock
  if not (call.flags.every_poll or call.flags.trace) then
    skipping.start(rehearsal)
  end
  simulators.restore_drivers(rehearsal.drivers)
  simulators.create(rehearsal.displays)
  for index = 1, rehearsal.applied do
    change_outages(rehearsal.fault_events[index])
  end
  if rehearsal.digest then
    digest.resume(rehearsal.digest)
  end
  timeline.open(rehearsal, receive)
  group_lines.open(rehearsal, receive_line)
  events.subscribe(while_running(on_event))
  if call.flags.html then
    rehearsal.chart_data = chart_data.resume(rehearsal.chart_data, rehearsal.length)
    sandbox.start_task(sample_regularly)
  end
  sandbox.start_task(inject_faults)
end

return runner
