-- Reloads the script, on SIGHUP or a request: checks it in another process, then starts again in a
-- new Lua state. Also restarts a script that has used up its memory.
local reload_state = require("marquee.core.reload_state")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local log = require("marquee.runtime.log")
local runtime = require("marquee.runtime")
local sources = require("marquee.cli.startup.sources")
local task = require("marquee.runtime.task")

-- If the top level fails within this many seconds of a reload, the previous script runs again.
local ROLLBACK_PERIOD = 60
-- `marquee reload` waits this long for the top level, which may never end.
local OUTCOME_WAIT = 2
-- The values of `call.handover`, which tell the new Lua state why it was started.
local RELOAD, ROLL_BACK, RECOVER = "reload", "go back", "recover"

local enabled, restarting = false, false
local just_recovered = false
local wanted, rollback_period_over = concurrent.signal(), concurrent.signal()
local next_check ---@type { ended: marquee.Signal, problem: string? }? set while a request waits
local latest ---@type { ok: boolean, message: string }? the result of the last reload
local previous ---@type string? the previous script's files, while a rollback is still possible

---@param ok boolean
---@param message string
local function report(ok, message)
  events.log(ok and "info" or "error", { event = "reload", ok = ok, message = message })
end

---@param call marquee.Call
local function reload(call)
  events.emit { event = "reloading", transient = true }
  local check = next_check
  next_check = nil
  local _, problem = require("marquee.cli.startup.validate").script(runtime.script, call.rest)
  problem = problem and "not reloaded, and the old script runs on: " .. problem
  if check then
    check.problem = problem
    check.ended:notify()
  end
  if problem then
    return report(false, problem)
  end
  restarting = true
  reload_state.put("previous script", sources.pack())
  require("marquee.cli.startup").restart(RELOAD)
end

---Exits on the signal. A signal that arrives between two Lua states is handled by the new state.
---@param name "INT"|"TERM"
local function stop_on(name)
  if reload_state.take_signal(name) then
    runtime.exit(0)
  end
  reload_state.latch(name, function()
    runtime.exit(0)
  end)
end

local function end_rollback_period()
  previous = nil
  sources.unpin()
  rollback_period_over:notify()
end

---Starts the script again from the text that is running, because its files may have changed since.
---@param message string
local function recover(message)
  if runtime.is_ending() then
    return log.write("error", message)
  elseif just_recovered then
    log.write("error", message .. ", within a minute of a restart for the same cause; exiting")
    return runtime.exit(1)
  end
  report(false, message .. (previous and "" or ", so it starts again"))
  restarting = true
  reload_state.put("previous script", previous or sources.pack())
  runtime.exit(0, previous and ROLL_BACK or RECOVER)
end

---@class marquee.ReloadService: marquee.Service
local service = { order = 90 } -- last, so that the other services can clean up if `stop_on` exits

---Only `run` calls this. At a prompt, SIGHUP means that the terminal has closed.
function service.enable()
  enabled = true
  reload_state.latch("HUP", function()
    wanted:notify()
  end)
end

---Asks for a reload, and waits until the script's current file has been checked.
---@return table? accepted
---@return string? problem
function service.request()
  if not enabled then
    return nil, "only `marquee run` reloads its script, and this is a prompt"
  end
  local check = next_check or { ended = concurrent.signal() }
  next_check = check
  wanted:notify()
  check.ended:wait()
  return not check.problem and { accepted = true } or nil, check.problem
end

---The result of the last accepted reload. If this Lua state is about to end, the call never
---returns, and the client asks the next state.
---@return table? reply
---@return string? problem
function service.outcome()
  if previous then
    rollback_period_over:wait(OUTCOME_WAIT)
  end
  if restarting or runtime.is_ending() then
    task.sleep(math.huge)
  elseif latest and latest.ok then
    return { message = latest.message }
  end
  return nil, latest and latest.message or "the script has not been reloaded"
end

---@param call marquee.Call
function service.start(call)
  if not enabled then
    return
  end
  stop_on("INT")
  stop_on("TERM")
  sources.record()
  previous = reload_state.take("previous script")
  if previous and call.handover ~= RELOAD then
    sources.pin(previous)
    previous = nil
  end
  runtime.actions.out_of_memory, just_recovered = recover, call.handover == RECOVER
  if call.handover then
    clock.at(clock.monotonic() + ROLLBACK_PERIOD, function()
      just_recovered = false
      end_rollback_period()
    end)
  end
end

---@param call marquee.Call
function service.loaded(call)
  if not enabled or runtime.is_ending() then
    return
  elseif call.handover == RECOVER then
    latest = { ok = false, message = "the script ran out of memory, and has started again" }
    log.warn("%s", latest.message)
  elseif call.handover then
    local failure = "the new script failed, so the old one runs again; the file is still wrong"
    local ok = call.handover == RELOAD
    latest = { ok = ok, message = ok and "reloaded " .. runtime.script or failure }
    report(ok, latest.message)
  end
  while true do
    if reload_state.take_signal("HUP") or next_check then
      task.background(reload, call):wait()
    else
      wanted:wait()
    end
  end
end

---@param failed boolean
function service.ended(failed)
  if failed and previous then
    reload_state.put("previous script", previous)
    runtime.exit(0, ROLL_BACK)
  end
  end_rollback_period()
end

return service
