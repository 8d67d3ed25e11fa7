-- A talk whose cues are fired from QLab, Companion or a lighting desk, over OSC.
--
--   marquee run examples/osc.lua --simulate
--   oscsend localhost 9000 /marquee/show/talk/go
--   oscsend localhost 9000 /marquee/display/stage/volume f 35
local mq = require("marquee")

local stage = mq.display { name = "stage", protocol = "otsc", address = "tcp://192.0.2.10" }

-- Only this computer is heard. For a desk on the network, add host = "0.0.0.0".
local osc = mq.osc { port = arg[1] or 9000 }
local lights = mq.osc { to = "192.0.2.20:8000" }

local talk = mq.show {
  name = "talk",
  { name = "doors", manual = true, target = stage, set = { power = "on", input = "hdmi1" } },
  { name = "speaker", manual = true, target = stage, set = { input = "hdmi2" } },
  {
    name = "house lights down",
    run = function()
      lights:send("/house/level", 0.2)
    end,
  },
  { name = "sound up", after = "500ms", target = stage, set = { volume = 45 }, fade = "1s" },
  { name = "good night", manual = true, target = stage, set = { power = "off" } },
}

-- An address of your own. This one tells the sender which cue the next go will fire.
osc:on("/talk/next", function(message)
  osc:send_to(message.from, "/talk/next", talk:status().next or "none")
end)
