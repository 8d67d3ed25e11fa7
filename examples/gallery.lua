-- A museum gallery: a power strip, two exhibit PCs with their players and projectors, three screens
-- and the lights. docs/how-to-gallery.md explains it.
--
--   marquee rehearse examples/gallery.lua --from 2027-03-23 --for 1d --hang "pc1 at 11:00"
local mq = require("marquee")

mq.site { timezone = "Europe/Berlin" }

-- The column Needs gives the order: outlet, PC, player, projector, lights. Closing reverses it.
local devices = mq.inventory("gallery.csv")
local switched = mq.group { name = "switched", tags = "switched" }
local players = mq.group { name = "players", tags = "players" }
local projectors = mq.group { name = "projectors", tags = "projectors" }
local screens = mq.group { name = "screens", tags = "screens" }

-- Staff can change any day of these hours on the page.
mq.hours {
  name = "opening",
  displays = { switched },
  when = { "tue-sun 10:00-17:00", "first thu 17:00-21:00" },
  except = "good friday",
  lead = "15m",
  open = {
    power = "on",
    { target = players, set = { file = "/srv/film.mp4", loop = "on" } },
    { target = devices.lights, set = { level = 80 } },
  },
  closed = { power = "off", { target = devices.lights, set = { level = 0 } } },
}

-- The contact is closed while all is well, so a cut wire also counts as an alarm.
local panel = mq.device {
  name = "panel",
  protocol = "modbus",
  address = "tcp://192.0.2.40",
  id = 0,
  kind = "sensor",
  options = { type = "contact" },
}
mq.scene {
  name = "alarm",
  lock = true,
  active_when = { target = panel, is = { contact = "off" } },
  { target = devices.lights, set = { level = 255 } },
  { target = projectors, set = { blank = "on" } },
  { target = screens, set = { mute = "on" } },
}

mq.alerts { to = "mailto:av@example.org", smtp = "smtps://mail.example.org", after = "5m" }
