-- What the page shows.
local case = require("page")
local t = require("e2e")

local HOSTILE = [[<img src=x onerror=alert(1)>/#?"'&]] .. ("W"):rep(26)

local UNREADABLE = [[
mq.display { name = "blind", protocol = "planar-noid", address = "/dev/ttyUSB0", warmup = "100ms" }
  :power_on()
]]

local PROBLEM = [[
mq.problem("<b>kiosk</b>", "no paper")
mq.display({ name = "old", protocol = "lg", address = "tcp://192.0.2.1" }):out_of_service("cracked")
mq.hours { name = "opening", displays = {}, when = "10:00-17:00" }
]]

local CROWD = [[
for i = 1, 200 do
  local made = mq.display { name = "room" .. i, protocol = "lg", address = "tcp://192.0.2." .. i }
  mq.simulator(made):set("power", "on")
end
]]

case("a dead tile is marked in its place, and a command to it is seen to fail", "fault")
case("a display that cannot be read is not green", "unseen", { script = UNREADABLE })
case("a named problem and a mark of service are shown", "named onlyHours", { script = PROBLEM })
case("a long, hostile name stays text, and all fits a phone", "phone hostile", { name = HOSTILE })
case("200 displays are refreshed together, and can be searched", "crowd", { script = CROWD })

t.main()
