-- One branch of a museum with several buildings. Each runs this script under its own name:
--
--   marquee run examples/sites.lua --simulate -- north mqtt://127.0.0.1
--   marquee status --broker mqtt://127.0.0.1
--   mosquitto_pub -t marquee/north/lobby/set -m '{"power": "on", "volume": 30}'
--   mosquitto_pub -t marquee/all/show/closing/start -m "$(($(date +%s) + 5))"
local mq = require("marquee")

local site, address = ...

local broker = mq.mqtt {
  broker = address or "mqtt://192.0.2.2",
  site = site or "north",
  home_assistant = true,
}

local lobby = mq.display { name = "lobby", protocol = "otsc", address = "tcp://192.0.2.10" }
local cafe = mq.display { name = "cafe", protocol = "samsung-mdc", address = "tcp://192.0.2.11" }
local screens = mq.group { name = "screens", displays = { lobby, cafe } }

mq.show {
  name = "closing",
  { at = 0, target = screens, set = { input = "hdmi2" } },
  { at = "5m", target = screens, set = { power = "off" } },
}

-- The building's own topics. An old, retained message is no reason to act.
broker:subscribe("building/" .. broker.site .. "/occupied", function(payload, _, retained)
  if not retained then
    local ok = screens:set("power", payload == "yes")
    broker:publish(
      "building/" .. broker.site .. "/screens",
      { occupied = payload, ok = ok == true }
    )
  end
end)
