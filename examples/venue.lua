-- A whole museum: a video wall, signs, a cinema and showcases, with hours, scenes and shows.
-- Simulated, it is open whenever you start it, and things go wrong now and then.
--
--   marquee run examples/venue.lua --simulate --http 127.0.0.1:8080
local mq = require("marquee")

mq.site { timezone = "Europe/Berlin", latitude = 52.52, longitude = 13.40 }

local function networked(name, protocol, host, needs)
  return mq.display {
    name = name,
    protocol = protocol,
    address = "tcp://192.0.2." .. host,
    mac = "02:00:00:00:00:" .. host, -- for those that leave the network in standby
    needs = needs,
    watts = 150, -- for the energy figures of the report
  }
end

local function chain(prefix, count, protocol, port)
  local displays = {}
  for id = 1, count do
    displays[id] = mq.display { name = prefix .. id, protocol = protocol, address = port, id = id }
  end
  return displays
end

local entrance = networked("entrance", "otsc", 10)
local tickets = networked("tickets", "samsung-mdc", 11)
local shop = networked("shop", "philips-sicp", 12)
local cafe = networked("cafe", "lg", 13)
local studio = networked("studio", "ctouch", 14)
local outlet =
  mq.device { name = "outlet", protocol = "netio", address = "http://192.0.2.5", id = 1 }
local cinema = networked("cinema", "pjlink", 20, { outlet }) -- it cools before its outlet goes off
local lights =
  mq.device { name = "lights", protocol = "artnet", address = "udp://192.0.2.30", id = 1 }
local tiles = chain("tile", 9, "planar", "/dev/ttyUSB0")
local cases = chain("case", 3, "samsung-mdc", "/dev/ttyUSB1")

local atrium =
  mq.wall { name = "atrium", columns = 3, rows = 3, displays = tiles, broadcast = true }
local signs = mq.group { name = "signs", displays = { entrance, tickets, shop, cafe } }
local showcases = mq.group { name = "showcases", displays = cases }

local simulated = mq.simulator(entrance) ~= nil
local week = { "tue-sun 10:00-18:00", "thu 18:00-21:00" }
local holidays = { "jan 1", "dec 25" }
if simulated then
  -- A private view, from the start of this hour, so that there is something to see at any time.
  local now = os.time()
  table.insert(week, os.date("%Y-%m-%d %H:00-", now) .. os.date("%H:00", now + 4 * 3600))
  holidays = nil
end

local museum = mq.hours {
  name = "museum",
  displays = { atrium, signs, showcases, cinema },
  when = week,
  except = holidays,
  stagger = "250ms", -- spares the circuit breaker
  poll = "5s",
  open = {
    power = "on",
    input = "hdmi1",
    { target = outlet, set = { power = "on" } },
    { target = lights, set = { level = 80 } },
  },
  closed = { power = "off", { target = lights, set = { level = 0 } } },
}

mq.hours {
  name = "quiet morning",
  displays = { signs, showcases },
  when = "sun 10:00-13:00",
  open = { volume = 5 },
  closed = { volume = 20 },
}

mq.hours {
  name = "workshops",
  displays = { studio },
  when = { "tue-fri 09:00-13:00", "sat 13:00-17:00" },
  open = { power = "on", input = "usbc" },
  closed = { power = "off" },
}

-- Each scene is a button on the page. These two share a slot, so one replaces the other.
local lecture = mq.scene {
  name = "lecture",
  slot = "event",
  { target = cinema, set = { power = "on", input = "hdmi2" } },
  { target = signs, set = { volume = 0 } },
  { target = lights, set = { level = 20 } },
}
mq.scene {
  name = "reception",
  slot = "event",
  { target = atrium, set = { power = "on", input = "dvi" } },
  { target = lights, set = { level = 50 } },
}

-- The guide presses GO to begin, and again when the talk is over.
mq.show {
  name = "guided tour",
  restore = true,
  { name = "welcome", at = 0, target = atrium, set = { input = "dvi" } },
  { name = "signs hush", at = "2s", target = signs, set = { volume = 0 }, fade = "3s" },
  { name = "film", manual = true, target = cinema, set = { input = "hdmi2" } },
  { name = "signs return", after = "30s", target = signs, set = { volume = 20 }, fade = "3s" },
}

local chime = mq.show {
  name = "chime",
  restore = true,
  { name = "clock face", at = 0, target = atrium, set = { input = "vga" } },
  { name = "bells", at = "1s", target = entrance, set = { volume = 45 }, fade = "2s" },
  { name = "end", at = "20s" },
}

mq.schedule {
  name = "chime",
  at = "tue-sun 12:00, 14:00, 16:00",
  during = museum,
  unless = lecture,
  run = function()
    chime:play()
  end,
}

mq.schedule {
  name = "wall check",
  at = "tue-sun 10:05",
  during = museum,
  run = function()
    return atrium:repair()
  end,
}

-- A simulation sends no mail. It logs who would be told.
mq.alerts { to = "mailto:av@example.org", smtp = "smtps://mail.example.org" }

if not simulated then
  return
end

-- A loose cable behind the wall.
mq.spawn(function()
  mq.sleep("30s")
  while true do
    local tile = mq.simulator(tiles[math.random(#tiles)])
    tile:unplug()
    mq.sleep("25s")
    tile:plug()
    mq.sleep("90s")
  end
end)

-- A visitor has found a remote control. The hours put back what they change.
mq.every("40s", function()
  local screen = mq.simulator(math.random(2) == 1 and cafe or shop)
  if math.random(2) == 1 then
    screen:set("input", "hdmi2")
  else
    screen:set("volume", math.random(60, 100))
  end
end)
