-- A show every day at noon, in a lobby that otherwise follows its opening hours.
--
--   marquee check examples/noon.lua
--   marquee rehearse examples/noon.lua --from "2027-03-26 11:55" --for 15m
local mq = require("marquee")

mq.site { timezone = "Europe/Berlin" }

local lobby = mq.display {
  name = "lobby",
  protocol = "otsc",
  address = "tcp://192.0.2.10",
  mac = "02:00:00:00:00:10", -- wakes it, if it leaves the network in standby
}
local tiles = {}
for id = 1, 4 do
  tiles[id] =
    mq.display { name = "tile" .. id, protocol = "planar", address = "/dev/ttyUSB0", id = id }
end
local atrium =
  mq.wall { name = "atrium", columns = 2, rows = 2, displays = tiles, broadcast = true }

mq.hours {
  name = "opening",
  displays = { lobby, atrium },
  when = "daily 08:00-18:00",
  open = { power = "on", input = "hdmi1", volume = 20 },
  closed = { power = "off" },
}

-- With restore, the input and the volume go back to the hours when the show ends or is stopped.
local noon = mq.show {
  name = "noon",
  restore = true,
  { name = "film", at = 0, target = atrium, set = { input = "dvi" } },
  { name = "sound up", at = "2.5s", target = lobby, set = { volume = 60 }, fade = "3s" },
  { name = "sound down", at = "3m55s", target = lobby, set = { volume = 0 }, fade = "4s" },
  { name = "end", at = "4m" },
}

-- After a power cut the show still starts, up to five minutes late.
mq.schedule {
  name = "noon show",
  at = "daily 12:00",
  late = "5m",
  run = function()
    noon:play()
  end,
}
