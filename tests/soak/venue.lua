-- The main part of the venue: displays in every built-in protocol and with drivers in Lua, with
-- hours, a wall, a show and schedules.
local drivers = require("soak.drivers")
local mq = require("marquee")
local registry = require("marquee.device.registry")
local tally = require("soak.tally")

-- A box is a list of the devices that share one control cable, and so its faults.
local venue = { POLL = 60, WINDOWS = {}, devices = {}, boxes = {} }

for hour = 0, 20, 4 do
  table.insert(venue.WINDOWS, ("daily %02d:00-%02d:00"):format(hour, hour + 3))
end

-- Protocol, displays on one serial chain, displays with a network port each.
local PLAN = {
  { "planar", 6, 0 },
  { "samsung-mdc", 3, 3 },
  { "otsc", 3, 4 },
  { "ctouch", 2, 2 },
  { "lg", 3, 3 },
  { "nec", 3, 3 },
  { "philips-sicp", 3, 3 },
  { "dr2202", 3, 0 },
  { "pjlink", 0, 4 },
  { "planar-noid", 1, 0 },
  { "planar-noid", 1, 0 },
  { "table", 1, 1 },
  { "epson", 0, 1 },
  { "benq", 0, 1 },
}

-- Protocol, address, and channels of a box that has a driver in Lua.
local CHANNELS = {
  { "table-ids", "tcp://192.0.2.90", 3 },
  { "table-ids", "/dev/ttyUSB90", 2 },
  { "functions", "tcp://192.0.2.91", 2 },
}

local function declare(options, box)
  options.name = ("%s-%d"):format(options.protocol, #venue.devices + 1)
  local device = registry.find(drivers.declare(options))
  box = box or {}
  table.insert(venue.devices, device)
  table.insert(box, device)
  venue.boxes[#venue.boxes + 1] = #box == 1 and box or nil
end

local function declare_displays()
  for line, entry in ipairs(PLAN) do
    local protocol = entry[1]
    for id = 1, entry[2] do
      declare { protocol = protocol, address = "/dev/ttyUSB" .. line, id = id }
    end
    for number = 1, entry[3] do
      local host = #venue.devices + 1
      declare {
        protocol = protocol,
        address = "tcp://192.0.2." .. host,
        mac = (protocol == "ctouch" or number == 1) and ("02:00:00:00:00:%02x"):format(host) or nil,
        password = protocol == "pjlink" and number % 2 == 0 and "secret" or nil,
      }
    end
  end
  for _, entry in ipairs(CHANNELS) do
    local box = {}
    for id = 1, entry[3] do
      declare({ protocol = entry[1], address = entry[2], id = id }, box)
    end
  end
end

-- An input that the hours do not want.
function venue.other_input(display)
  return registry.find(display).protocol.driver and "hdmi2" or "vga"
end

-- Declares a display for another part of the soak. The workload leaves it alone.
function venue.add(name, protocol, host)
  local address = "tcp://192.0.2." .. host
  return registry.find(mq.display { name = name, protocol = protocol, address = address })
end

local function displays(from, to)
  local list = {}
  for i = from, to do
    list[#list + 1] = venue.devices[i].public
  end
  return list
end

-- In these protocols tiles may answer a broadcast. The LG simulator does, and sometimes late.
local function chain_wall(protocol)
  local tiles = {}
  for _, device in ipairs(venue.devices) do
    local is_on_chain = device.protocol.name == protocol and device.public.address:find("^/dev")
    tiles[#tiles + 1] = is_on_chain and device.public or nil
  end
  return mq.wall { name = protocol, columns = #tiles, rows = 1, displays = tiles, broadcast = true }
end

-- Computed without the calendar, which is under test: the first three hours in each four.
function venue.is_open(unix)
  return (unix or mq.now()) % (4 * 3600) < 3 * 3600
end

-- Three displays outside the workload: one that never answers, one that sleeps and has no hours,
-- and one whose hours only switch it off, once.
local function declare_extras()
  for i, name in ipairs { "ghost", "sleeper", "night" } do
    local mac = name ~= "ghost" and "02:00:00:00:01:0" .. i or nil
    local address = "tcp://192.0.2." .. 100 + i
    mq.display {
      name = name,
      protocol = "samsung-mdc",
      address = address,
      mac = mac,
      poll = venue.POLL,
    }
    venue[name] = registry.find(name)
  end
  venue.ghost.simulator:unplug()
  venue.sleeper.public:on("change", function() end)
  mq.hours {
    name = "night",
    displays = { "ghost", "night" },
    when = "00:00-24:00",
    open = { power = "off" },
    enforce = false,
  }
end

function venue.declare()
  mq.site { timezone = "UTC" }
  drivers.define()
  declare_displays()
  declare_extras()
  venue.all = mq.group { name = "all", displays = displays(1, #venue.devices) }
  local tiles = displays(1, 12)
  venue.wall = mq.wall { name = "wall", columns = 4, rows = 3, displays = tiles, broadcast = true }
  venue.walls = { venue.wall, chain_wall("lg"), chain_wall("nec") }
  mq.hours {
    displays = { venue.all },
    when = venue.WINDOWS,
    open = { power = "on", input = "hdmi1" },
    poll = venue.POLL,
  }
  local show = mq.show {
    name = "show",
    restore = true,
    { at = 0, target = venue.wall, set = { brightness = 30, mute = "off" } },
    { at = 2, target = displays(13, 19), set = { volume = 40 }, fade = 3 },
    { at = 6, target = venue.wall, set = { brightness = 70 } },
    { at = 9, target = displays(13, 19), set = { volume = 10 } },
  }
  mq.schedule {
    name = "show",
    at = "*/20 * * * *",
    run = function()
      if not venue.is_resting or mq.now() % 3600 < 60 then -- to save time, hourly while it rests
        show:play()
        tally.count("did: shows")
      end
    end,
  }
  mq.schedule {
    name = "round",
    at = "7 * * * *",
    late = "10m",
    run = function()
      venue.all:get("power")
      tally.count("did: scheduled rounds")
    end,
  }
end

return venue
