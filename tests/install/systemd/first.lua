-- A script that every release can run. The hold is set only before the upgrade.
local mq = require("marquee")

local lobby = mq.display { name = "lobby", protocol = "lg", address = "sim://lobby" }
mq.hours { displays = { lobby }, when = "00:00-23:59" }
if io.open("/run/upgraded") then
  mq.log("after the upgrade")
else
  mq.log("held: " .. tostring(lobby:hold({ volume = 5 }, "1h")))
end
