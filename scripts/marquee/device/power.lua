-- Switching on and off: wake-on-LAN, warm-up, and displays that stop replying meanwhile.
local Device = require("marquee.device.state")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local duration = require("marquee.util.duration")
local listeners = require("marquee.device.listeners")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")
local wake = require("marquee.device.backend.wake")

local power = {}

local POLL_S = 0.5
local RESEND_S = 5 -- an accepted power-on is sent again if the display still reads off after this
local SILENT_HINT = "; if it is silent in standby, give silent_standby = true"
local QUIET = { quiet = true }
local ONCE = { retries = 0 }
local QUIET_ONCE = { quiet = true, retries = 0 }

---@param device marquee.Device
---@param state "on"|"off"
---@return marquee.Step
function power.step(device, state)
  local row = device.protocol.rows.power
  return { name = "power", row = row, code = values.encode(row.type, state), value = state }
end

---@param device marquee.Device
---@return boolean
local function can_read(device)
  return device:can_read(device.protocol.rows.power)
end

---A failed or cancelled switch may still have worked. If power cannot be read, it is now unknown.
---@param device marquee.Device
local function forget_power(device)
  if not can_read(device) then
    device:assume("power", nil)
  end
end

---Whether a power-on that failed may have worked, so that power should be read back. Some displays
---close the connection instead of replying, and an acknowledgement may belong to another request.
---@param code? marquee.FailureCode|"unconfirmed"
---@param sent? number
---@return boolean
function power.may_have_taken(code, sent)
  return sent ~= nil and (code == "offline" or code == "unconfirmed")
end

---The cure for a device that is switched off over the network, and has no `mac`.
---@param device marquee.Device
---@return string
function power.wake_advice(device)
  return device.protocol.standby_lan == "sleeps" and "give its mac for wake-on-LAN"
    or "give its mac if it has wake-on-LAN, or keep its network on in standby and give "
      .. "silent_standby = false"
end

---What to add to the reason of a failed power-on. Most makes have a menu setting that turns the
---network off in standby, so silence gets the hint in every protocol with a LAN port.
---@param device marquee.Device
---@param code? marquee.FailureCode
---@return string
function power.wake_hint(device, code)
  local has_lan = device.settings.place.kind == "tcp" and device.protocol.port
  local has_replied = code == "refused" or code == "corrupt"
  if has_replied or not (device:may_leave_network() or has_lan and Device.SILENT[code]) then
    return ""
  end
  return device.settings.mac
      and "; it was sent wake-on-LAN: check its mac, and that wake-on-LAN is enabled on it"
    or "; if it leaves the network in standby, give its mac for wake-on-LAN"
end

---The progress of one attempt to switch on.
---@class marquee.Warmup
---@field device marquee.Device
---@field deadline number
---@field accepted_at? number when the display accepted the command, or may have
---@field state? marquee.Value its latest power reading
---@field message? string of the latest failure
---@field code? marquee.FailureCode
---@field problem? string the reason alone, without the names that the message has

---@param warmup marquee.Warmup
---@param options marquee.RequestOptions
local function send(warmup, options)
  local device = warmup.device
  local wake_problem = device.settings.mac and wake.send(device)
  local ok, message, code, sent, problem = device:write(power.step(device, "on"), options)
  -- Some displays stop replying while they start.
  local was_replying = device.online and device.known.power == "off" and can_read(device)
  local stopped_replying = code == "timeout" and was_replying and not device.settings.mac
  if ok or power.may_have_taken(code, sent) or sent and stopped_replying then
    warmup.accepted_at = clock.monotonic()
  else
    local suffix = wake_problem and "; " .. wake_problem or ""
    warmup.message, warmup.code, warmup.problem = message .. suffix, code, problem .. suffix
  end
end

---Many displays report "on" well before they take commands, so a second property is read.
---@param warmup marquee.Warmup
---@return boolean
local function is_ready(warmup)
  local device = warmup.device
  local rows = device.protocol.rows
  local state, message, code, problem = device:read(rows.power, QUIET_ONCE)
  warmup.state = state
  if not state and warmup.accepted_at then
    warmup.message, warmup.code, warmup.problem = message, code, problem
  end
  if state ~= "on" or not (rows.input and rows.input.get) then
    return state == "on"
  end
  local input, _, input_code = device:read(rows.input, QUIET_ONCE)
  return input ~= nil or input_code == "unsupported"
end

---@param warmup marquee.Warmup
---@return boolean
local function worth_waiting(warmup)
  return warmup.accepted_at ~= nil
    or warmup.device.settings.mac ~= nil
    or warmup.code == "timeout" and warmup.device.sleeps_silently
    or warmup.code == "busy"
    or warmup.state ~= nil and warmup.state ~= "off"
end

---@param warmup marquee.Warmup
---@return nil, string, marquee.FailureCode, nil, string # the last is the cause alone
local function give_up(warmup)
  local device, settings = warmup.device, warmup.device.settings
  local hint = power.wake_hint(device, warmup.code)
  if warmup.state and warmup.accepted_at then
    device:update_cache("power", warmup.state)
    local cause = "still %s after %s; if it needs longer, raise its warmup%s"
    cause = cause:format(warmup.state, duration.format(settings.warmup), hint)
    return nil, ("%s: set power: %s"):format(device.name, cause), "timeout", nil, cause
  elseif Device.SILENT[warmup.code] and not warmup.state then
    device:set_unanswered(warmup.code, warmup.problem)
  end
  return nil, warmup.message .. hint, warmup.code, nil, warmup.problem .. hint
end

---@param warmup marquee.Warmup
---@return true?, string?, marquee.FailureCode?
local function poll_until_ready(warmup)
  while true do
    local last_round = clock.monotonic() >= warmup.deadline
    -- At the deadline, a display that is on counts as ready even if its input cannot be read.
    if is_ready(warmup) or last_round and warmup.state == "on" then
      return true
    elseif last_round or not worth_waiting(warmup) then
      return give_up(warmup)
    end
    task.sleep(POLL_S)
    local since = clock.monotonic() - (warmup.accepted_at or -math.huge)
    local is_starting = warmup.state == "on" or warmup.state == "warming"
    if not is_starting and (not warmup.accepted_at or warmup.state and since >= RESEND_S) then
      send(warmup, QUIET_ONCE)
    elseif not warmup.state and warmup.device.settings.mac and since >= RESEND_S then
      wake.send(warmup.device) -- it may have gone back to standby, and off the network
    end
  end
end

---For a display that cannot be read: waits the whole warm-up time, unless it is known to be on.
---@param warmup marquee.Warmup
---@return true?, string?, marquee.FailureCode?
local function wait_full_warmup(warmup)
  if not warmup.accepted_at then
    return give_up(warmup)
  elseif warmup.device.known.power ~= "on" then
    task.sleep_until(warmup.deadline)
  end
  return true
end

---Waits for the devices that must be switched first.
---@param device marquee.Device
---@param value "on"|"off"
---@return table? results of the switch, packed, if it must not be sent
function power.await_turn(device, value)
  local verdict = listeners.call("before_power", device, value)
  if verdict and verdict.is_done then
    device:assume_standby()
    return table.pack(true)
  end
  local message = verdict and ("%s: set power: %s"):format(device.name, verdict.cause)
  return verdict and table.pack(nil, message, verdict.code, nil, verdict.cause)
end

---Switches on, and returns when the display takes commands.
---@param device marquee.Device
---@param accepted? boolean the command has been sent already, as by a wall or a remote control
---@return true?, string?, marquee.FailureCode?
---@return nil, string? # the fifth result is the cause, as from `Device:write`
function power.on(device, accepted)
  local results = not accepted and power.await_turn(device, "on")
  if results then
    return table.unpack(results, 1, results.n)
  end
  device:await_warmup()
  local was_on = device.known.power == "on" and device.online ~= false
  device:begin_warmup()
  local ok, is_still_off
  local _ <close> = concurrent.finally(function()
    if not (ok or is_still_off) then
      forget_power(device)
      device:mark_may_be_on()
    end
    device:end_warmup()
  end)
  ---@type marquee.Warmup
  local warmup = { device = device, accepted_at = accepted and clock.monotonic() or nil }
  if not accepted then
    send(warmup, device.settings.mac and can_read(device) and QUIET_ONCE or QUIET)
  end
  warmup.deadline = clock.monotonic() + device.settings.warmup
  local wait = can_read(device) and poll_until_ready or wait_full_warmup
  local is_on, message, code, _, cause = wait(warmup)
  ok, is_still_off = is_on, warmup.state == "off"
  if ok and not was_on then
    if device.settings.settle then
      task.sleep(device.settings.settle)
    end
    device:begin_grace(warmup.deadline)
  end
  if ok then
    device:update_cache("power", "on", true)
  end
  return ok, message, code, nil, cause
end

---Switches off. A failure is checked by reading power, because some displays never acknowledge
---the command, refuse it when they are already off, or are busy warming up.
---@param device marquee.Device
---@return true?, string?, marquee.FailureCode?
---@return nil, string? # the fifth result is the cause, as from `Device:write`
function power.off(device)
  local results = power.await_turn(device, "off")
  if results then
    return table.unpack(results, 1, results.n)
  end
  device:await_warmup()
  local deadline = clock.monotonic() + device.settings.warmup
  local is_off = false
  local _ <close> = concurrent.finally(function()
    if not is_off then
      forget_power(device)
    end
  end)
  while true do
    local options = can_read(device) and QUIET or nil
    local ok, message, code, _, cause = device:write(power.step(device, "off"), options)
    local is_normal = code == "timeout" and device:may_sleep()
      or code == "offline" and device:may_leave_network()
    local asleep = is_normal and device.known.power == "off"
    is_off = ok or asleep
    if is_off then
      device:record_power_off()
      return true
    end
    local state = can_read(device) and device:read(device.protocol.rows.power, ONCE)
    if state == "off" or state == "cooling" then
      return true
    elseif state ~= "warming" or clock.monotonic() >= deadline then
      local hint = code == "timeout" and not state and not device:may_sleep() and SILENT_HINT or ""
      return nil, message .. hint, code, nil, cause .. hint
    end
    task.sleep(POLL_S)
  end
end

---Writes after any warm-up has ended, including one that a remote control started.
---@param device marquee.Device
---@param step marquee.Step
---@return marquee.Value?, string?, marquee.FailureCode?, number?, string?
function power.write_when_ready(device, step)
  while true do
    device:await_warmup()
    local result, message, code, sent, cause = device:write(step)
    if result then
      device:shorten_grace()
    end
    if result or not step.row.set or (code ~= "refused" and code ~= "busy") then
      return result, message, code, sent, cause
    elseif clock.monotonic() + POLL_S < device:retry_deadline() then
      task.sleep(POLL_S)
    elseif not (code == "busy" and sent and power.finish_warming(device)) then
      return result, message, code, sent, cause
    end
  end
end

---If the display reports that it is warming up, waits until it is ready and returns true.
---@param device marquee.Device
---@return boolean
function power.finish_warming(device)
  return can_read(device)
      and device:read(device.protocol.rows.power, QUIET_ONCE) == "warming"
      and power.on(device, true)
    or false
end

return power
