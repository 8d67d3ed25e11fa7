-- Uses everything that the unit's restrictions could break. `guest` provides the other ends.
local mq = require("marquee")

local function try(name, attempt)
  mq.spawn(function()
    local ok, problem = attempt()
    mq.log(name .. ": " .. (ok and "works" or tostring(problem)))
  end)
end

local events = mq.calendar { name = "events", source = "http://localhost:8081/events.ics" }
mq.mqtt { broker = "mqtt://localhost", site = "test" }
mq.timecode { source = "mtc:/dev/snd/midiC1D0" }
local ltc = mq.timecode { source = "ltc:plughw:0,1" }
local alerts = mq.alerts { to = "mailto:av@example.org", smtp = "smtp://127.0.0.1:2525" }
local screen = mq.display { name = "screen", protocol = "lg", address = "sim://screen" }
local serial = mq.display { name = "serial", protocol = "lg", address = "/dev/ttyS1" }
local asleep = mq.display {
  name = "asleep",
  protocol = "lg",
  address = "tcp://127.0.0.1:1",
  mac = "02:00:00:00:00:01",
  wake_address = "127.255.255.255",
}
local pc = mq.device {
  name = "pc",
  protocol = "computer",
  address = "ssh://av@127.0.0.1",
  options = { restart_command = "touch restarted", off_command = "true" },
}
local player = mq.device { name = "player", protocol = "mpv", address = "unix:///run/mpv/ipc" }
local lights = mq.device { name = "lights", protocol = "sacn", address = "udp://239.255.0.1" }
mq.hours { displays = { screen, serial, asleep }, when = "00:00-23:59" }

try("calendar", function()
  return events:refresh() and events:events()[1], events:status().problem
end)
try("fetch", function()
  return mq.fetch("http://localhost:8081/events.ics")
end)
try("exec", function()
  return assert(mq.exec { "mktemp" }).status == 0
end)
try("ssh", function()
  return pc:invoke("restart")
end)
try("mpv", function()
  return player:set("volume", 20)
end)
try("sacn", function()
  return lights:set("level", 50)
end)
try("mail", function()
  return alerts:test()
end)
try("report", function()
  return mq.report("/var/lib/marquee/energy.csv")
end)
try("ltc", function()
  while not ltc:status().locked do
    mq.sleep(0.2)
  end
  return true
end)
