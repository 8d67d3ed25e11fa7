-- Sends a show's position as Art-Net timecode: each frame as it begins, and while the show stands
-- still, the frame at which it stands.
local clock = require("marquee.core.clock")
local core = require("marquee.core.timecode")
local inputs = require("marquee.automation.timecode.inputs")
local labels = require("marquee.automation.timecode.labels")
local option_parser = require("marquee.runtime.options")
local problems = require("marquee.runtime.problems")
local runtime = require("marquee.runtime")
local simulated = require("marquee.runtime.simulated")
local udp = require("marquee.core.udp")
local uri = require("marquee.util.uri")
local usage_error = require("marquee.runtime.usage_error")

local PRE_ROLL_S = 2 -- a scheduled show sends from this long before its start, so that others lock
local STANDING_INTERVAL_S = 0.1

---@class marquee.TimecodeSender
---@field private show marquee.ShowDefinition
---@field private to marquee.TimecodeAddress
---@field private rate marquee.FrameRate
---@field private offset number seconds
---@field private socket? userdata
---@field private sent? integer the number of the last frame, while the show runs
---@field private timer? { cancel: fun(self) }
local Sender = {}
Sender.__index = Sender

---@private
---@param frame integer counted from the start of the show
function Sender:send(frame)
  local to, problem = self.to, nil
  if not self.socket then
    self.socket, problem = udp.open(uri.source_for(to.host), 0)
  end
  if self.socket then
    local hours, minutes, seconds, frames =
      labels.split(self.offset + frame / self.rate.fps, self.rate)
    local bytes = core.write_artnet(hours, minutes, seconds, frames, self.rate.code)
    problem = select(2, self.socket:send(bytes, to.host, to.port))
  end
  problems.set("timecode to " .. to.text, problem and "cannot send: " .. problem)
end

---Sends the frame that is due, and sets the timer for the next one.
---@private
function Sender:tick()
  local playback, fps = self.show.playback, self.rate.fps
  if self.timer then
    self.timer:cancel()
  end
  if not playback then
    return problems.set("timecode to " .. self.to.text, nil)
  end
  local is_scheduled = playback.state == "scheduled"
  local position = is_scheduled and playback:now() or playback:position()
  local frame, due = math.floor(position * fps + 1e-3), clock.monotonic() + STANDING_INTERVAL_S
  if is_scheduled and position < -PRE_ROLL_S - 1e-3 then
    due = playback:time_of(-PRE_ROLL_S)
  elseif is_scheduled or playback.state == "playing" then
    if frame ~= self.sent then
      self:send(frame)
    end
    local next_frame = playback:time_of((frame + 1) / fps)
    self.sent, due = frame, next_frame > clock.monotonic() and next_frame or due
  else
    self:send(frame)
    self.sent = nil
  end
  self.timer = clock.at(due, function()
    self:tick()
  end)
end

---@private
---@param change marquee.PlaybackChange
---@param playback marquee.Playback
function Sender:on_change(change, playback)
  if change == "seek" then
    return -- "run" or "pause" follows
  elseif runtime.is_real("socket", self.to.host) then
    self.sent = change ~= "stop" and self.sent or nil
    self:tick()
  elseif change == "run" then
    local label = labels.format(self.offset + playback:position(), self.rate)
    local message = "show %s sends timecode to %s, from %s"
    simulated.report {
      event = "timecode_sent",
      show = self.show.name,
      message = message:format(self.show.name, self.to.text, label),
    }
  end
end

---@param show marquee.ShowDefinition
---@param to any
---@param given any
---@return marquee.Subscription
function Sender.start(show, to, given)
  local what = "send_timecode"
  local address = usage_error.check(what, inputs.read_artnet_address(to))
  local options =
    option_parser.check(what, given or {}, { offset = labels.read, fps = labels.read_rate })
  local offset = options.offset
  local rate = options.fps
    or show.rate
    or offset and offset.drops and labels.DROP_FRAME
    or labels.DEFAULT_RATE
  local self = setmetatable({
    show = show,
    to = address,
    rate = rate,
    offset = offset and usage_error.check(what .. ": offset", labels.exact_seconds(offset, rate))
      or 0,
  }, Sender)
  local remove = show.listeners:add(function(change, playback)
    self:on_change(change, playback)
  end)
  if show.playback then
    self:on_change("run", show.playback)
  end
  return {
    cancel = function()
      remove()
      if self.timer then
        self.timer:cancel()
      end
      problems.set("timecode to " .. address.text, nil)
    end,
  }
end

return Sender
