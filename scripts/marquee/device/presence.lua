-- The methods of a device that follow whether it is online, offline or asleep; see state.lua.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local listeners = require("marquee.device.listeners")
local runtime = require("marquee.runtime")
local standby = require("marquee.device.standby")

---@class marquee.Device
local Device = { SHUTDOWN_S = 20 }

local CONNECTED = { tcp = true, http = true, https = true, ssh = true }

---Takes over what earlier runs have seen of its standby.
---@private
function Device:recall_standby()
  local settings = self.settings
  self.sleeps_silently = settings.silent_standby
  if self.sleeps_silently == nil and not self:may_leave_network() then
    -- Such a device has a record only if an earlier run has noticed this.
    self.sleeps_silently = standby.load(settings) and true
  end
  if self:may_sleep() then
    self.last_seen = standby.load(settings) or standby.infer(settings)
    -- A simulated venue starts as in the morning, after it was switched off the night before.
    local is_new_run = self.simulator and not runtime.dry and self.simulator:get("power") == "off"
    local is_unseen = not self.last_seen or is_new_run and self.last_seen == "awake"
    if self.simulator and is_unseen and self:leaves_network() then
      self:set_last_seen("asleep")
    end
  end
end

---@private
---@param event string
---@param detail string
function Device:on_line(event, detail)
  if event == "key" then
    local key = tonumber(detail) or detail
    events.emit { event = "key", display = self.name, key = key, transient = true }
    self.handlers:fire("key", key, self.public)
  elseif event == "unreachable" and not self.warming then
    self:set_unanswered("offline", detail)
  end
  listeners.call("line_event", self, event)
end

---Whether it may disconnect from the network when it is in standby.
---@return boolean
function Device:may_leave_network()
  local settings = self.settings
  return CONNECTED[settings.place.kind] ~= nil
    and self.protocol.rows.power ~= nil
    and (
      settings.mac ~= nil
      or self.protocol.standby_lan == "sleeps"
      or self.protocol.standby_lan == "may sleep" and settings.silent_standby ~= false
    )
end

---Whether it may stop answering when it is in standby.
---@return boolean
function Device:may_sleep()
  return self.sleeps_silently or self:may_leave_network()
end

---Whether it is known to disconnect from the network in standby.
---@return boolean
function Device:leaves_network()
  local settings = self.settings
  return self:may_leave_network() and (settings.mac ~= nil or self.protocol.standby_lan == "sleeps")
end

---Learns from a request that had no reply whether the device is silent in standby.
---@private
---@param code marquee.FailureCode
function Device:notice_silence(code)
  if self.settings.silent_standby ~= nil then
    return
  elseif code == "offline" and self:may_leave_network() then
    self.sleeps_silently = self.sleeps_silently and nil -- only a `mac` can wake it
  elseif code == "timeout" and self.was_switched_off and self.sleeps_silently == nil then
    self.sleeps_silently = true
    self:set_last_seen("asleep")
  end
end

---Call this when it has reported standby. Many still answer while they shut down.
---@private
function Device:notice_standby_answer()
  self.has_reported_standby = true
  local is_settled = self.off_since and clock.monotonic() - self.off_since >= Device.SHUTDOWN_S
  if is_settled and self.sleeps_silently ~= false and not self.settings.silent_standby then
    self.sleeps_silently = false
    if self.last_seen and not self:may_sleep() then
      self.last_seen = nil
      standby.forget(self.settings)
    end
  end
end

---@return table<string, true> # the names of the quirks that its line has noticed
function Device:line_quirks()
  return self.backend.quirks and self.backend:quirks() or {}
end

---Whether it is offline, and sends nothing at all.
---@return boolean
function Device:is_silent()
  return self.online == false and not self.not_silence
end

---Whether it is silent because it was seen to go to standby.
---@return boolean
function Device:is_asleep()
  return self.last_seen == "asleep" and self:is_silent()
end

---@param seen marquee.LastSeen
function Device:set_last_seen(seen)
  if seen ~= self.last_seen and self:may_sleep() then
    self.last_seen = seen
    standby.save(self.settings, seen)
  end
end

---@param seconds number how long the result of this poll counts
function Device:mark_checked(seconds)
  self.checked_at = clock.monotonic()
  self.fresh_until = self.checked_at + seconds
end

---@param online boolean
---@param problem? string
---@param not_silence? true
function Device:set_presence(online, problem, not_silence)
  self.problem, self.not_silence = problem, not_silence
  if not online and self.warming then
    self:set_last_seen("lost") -- it could not be woken
  end
  if self.online == online then
    return
  end
  local first = self.online == nil
  self.online = online
  local asleep = self:is_asleep() or self:is_silent() and self.last_seen == "presumed"
  -- Standby is normal for a device that can be woken from it, so no handler is called.
  local can_wake = self.settings.mac ~= nil or self.sleeps_silently
  local is_routine = online and self.was_asleep or asleep and can_wake
  self.was_asleep = asleep and is_routine and not first or nil
  local was_held = self.is_offline_held
  self.is_offline_held = not (online or is_routine) and listeners.call("holds_offline", self) or nil
  self:announce_presence(asleep, is_routine or was_held or self.is_offline_held, first)
end

---Call this when its silence has turned out to be its own fault; see `holds_offline`.
function Device:announce_offline()
  if self.is_offline_held then
    self.is_offline_held = nil
    self:announce_presence(self:is_asleep())
  end
end

---@private
---@param asleep boolean
---@param is_routine? boolean no handler is called, and the history leaves it out
---@param first? boolean
function Device:announce_presence(asleep, is_routine, first)
  local online, problem = self.online, self.problem
  events.emit {
    event = online and "online" or "offline",
    display = self.name,
    message = self.name
      .. (
        online and " is online"
        or asleep and " is off, unreachable"
        or " is offline: " .. problem
      ),
    transient = online and first or is_routine or nil,
  }
  if is_routine then
    return
  elseif online then
    self.handlers:fire("online", self.public)
  else
    self.handlers:fire("offline", problem, self.public)
  end
end

---Marks it offline. A port that cannot be opened is no standby, unless it may leave the network.
---@param code marquee.FailureCode one of `SILENT`
---@param problem string
function Device:set_unanswered(code, problem)
  self:notice_silence(code)
  self:set_presence(false, problem, code == "offline" and not self:may_leave_network() or nil)
end

return Device
