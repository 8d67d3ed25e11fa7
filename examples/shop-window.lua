-- A shop window that is on from 07:00 to 01:00, and dims from sunset to sunrise.
--
--   marquee rehearse examples/shop-window.lua --from "2027-03-26" --for 3d
local mq = require("marquee")

mq.site { timezone = "Europe/London", latitude = 51.51, longitude = -0.13 }

local window = mq.display { name = "window", protocol = "planar", address = "/dev/ttyUSB0" }

mq.hours { name = "trading", displays = { window }, when = "daily 07:00-01:00" }

-- Hours, not two schedules: after a power cut at night the window comes back dimmed.
mq.hours {
  name = "daylight",
  displays = { window },
  when = "daily sunrise-sunset",
  open = { backlight = 100 },
  closed = { backlight = 40 },
}
