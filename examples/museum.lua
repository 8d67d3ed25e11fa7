-- A museum's week: closed on Mondays and holidays, a late evening, and a short Christmas Eve.
--
--   marquee rehearse examples/museum.lua --from "2027-12-20" --for 7d
local mq = require("marquee")

mq.site { timezone = "Europe/Berlin" }

local foyer = mq.display {
  name = "foyer",
  protocol = "otsc",
  address = "tcp://192.0.2.10",
  mac = "02:00:00:00:00:10", -- it leaves the network in standby, and is woken with this
}
local projector = mq.display {
  name = "projector",
  protocol = "pjlink",
  address = "tcp://192.0.2.20",
  mac = "02:00:00:00:00:20",
}
local cases = {}
for id = 1, 3 do
  cases[id] =
    mq.display { name = "case" .. id, protocol = "planar", address = "/dev/ttyUSB0", id = id }
end

local opening = mq.hours {
  name = "opening",
  displays = { foyer, projector, mq.group { name = "cases", displays = cases } },
  when = { "tue-sun 10:00-18:00", "thu 18:00-21:00" },
  except = { "jan 1", "dec 25", "2027-09-06..2027-09-12" },
  special = { ["dec 24"] = "10:00-14:00" },
  lead = "5m", -- the picture is up when the doors open
  stagger = "3s", -- spares the circuit breaker
  open = { power = "on", input = "hdmi1" },
  closed = { power = "off" },
}

-- Hours can overlap. These govern only the volume, and only of one display.
mq.hours {
  name = "quiet hour",
  displays = { foyer },
  when = "sun 10:00-11:00",
  open = { volume = 5 },
  closed = { volume = 25 },
}

opening:on("ready", function(report)
  for name, problem in pairs(report.failures) do
    mq.log("someone should look at", name .. ":", problem)
  end
end)
