-- A whole museum: a video wall, signs, projectors and showcases, with hours, jobs and shows.
-- Simulated, it is open whenever you start it, and things go wrong now and then.
--
--   marquee run examples/venue.lua --simulate --http 127.0.0.1:8080
local mq = require("marquee")

mq.site { timezone = "Europe/Berlin", latitude = 52.52, longitude = 13.40 }

local function networked(name, protocol, host)
  return mq.display {
    name = name,
    protocol = protocol,
    address = "tcp://192.0.2." .. host,
    mac = "02:00:00:00:00:" .. host, -- for those that leave the network in standby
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
local cinema = networked("cinema", "pjlink", 20)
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

mq.hours {
  name = "museum",
  displays = { atrium, signs, showcases, cinema },
  when = week,
  except = holidays,
  stagger = "250ms", -- spares the circuit breaker
  poll = "5s",
  open = { power = "on", input = "hdmi1" },
  closed = { power = "off" },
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
  except = holidays,
  run = function()
    chime:play()
  end,
}

mq.schedule {
  name = "wall check",
  at = "tue-sun 10:05",
  except = holidays,
  run = function()
    return atrium:repair()
  end,
}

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
