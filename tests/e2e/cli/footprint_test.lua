-- What a venue does not use must not be loaded.
local t = require("e2e")

-- Modules whose names begin so, after "marquee.".
local OPTIONAL_MODULES = [[
automation.needs automation.scene automation.schedule automation.show automation.timecode
automation.hours.idle automation.hours.locks automation.hours.manual automation.hours.special
calendar.feed calendar.ical cli.check cli.console cli.rehearsal cli.report cli.transcript
core.driver core.editor core.http core.mqtt core.osc device.connection device.driver
device.simulator drivers group.sync group.wall maintenance runtime.fetch service.alerts
service.http service.mqtt service.osc service.status
]]
local OPTIONAL_LIBRARIES = [[
libasound libcsv libcurl libedit libical liblo.so libltc libmicrohttpd libmosquitto libssl libtelnet
libtinfo
]]

local VENUE = [[
mq.site { timezone = "Europe/Berlin" }
local screen = mq.display { protocol = "planar", address = arg[1] }
local hours = mq.hours { displays = screen, when = "daily 00:00-24:00", open = { volume = 7 } }
hours:on("ready", function()
  for name in pairs(package.loaded) do
    print(name)
  end
  print(io.open("/proc/self/maps"):read("a"))
  mq.exit()
end)
]]

t.test("a plain venue loads none of the optional modules and libraries", function()
  local address = t.path("screen")
  t.start({ "simulate", "planar", "--pty", address }):expect("simulating")
  local venue = t.run { "run", t.script(VENUE), "--", address }
  t.equal(venue.status, 0)
  t.contains(venue.out, "marquee.automation.hours.reconciler")
  t.contains(venue.out, "/libuv")
  for name in OPTIONAL_MODULES:gmatch("%S+") do
    t.lacks(venue.out, "marquee." .. name)
  end
  for name in OPTIONAL_LIBRARIES:gmatch("%S+") do
    t.lacks(venue.out, "/" .. name)
  end
end)

t.test("a one-shot get loads neither SQLite nor an optional library", function()
  local get = t.run {
    "get",
    "sim://lobby",
    "--protocol",
    "planar",
    "power",
    env = { LD_DEBUG = "files" },
  }
  t.equal(get.out, "on\n")
  t.contains(get.err, "file=libuv")
  for name in (OPTIONAL_LIBRARIES .. " libsqlite3"):gmatch("%S+") do
    t.lacks(get.err, "file=" .. name)
  end
end)

t.test("without liblo, libcsv or libtelnet, the message names the package", function()
  local env = { LD_LIBRARY_PATH = t.path("") }
  for _, name in ipairs { "liblo.so.7", "libcsv.so.3", "libtelnet.so.2" } do
    t.write(name, "")
  end
  t.write("screens.csv", "name,protocol,address\nlobby,planar,sim://lobby\n")
  local osc = t.run { "check", t.script('mq.osc { listen = "127.0.0.1:0" }'), env = env }
  t.contains(osc.err, "install the package liblo7")
  local csv = t.run { "check", t.script('mq.inventory("screens.csv")'), env = env }
  t.contains(csv.err, "install the package libcsv3")
  local display = t.start { "simulate", "planar", "--listen", "127.0.0.1:0" }
  local address = "rfc2217://" .. display:expect("tcp://(%S+)\n")
  local get = t.run { "get", address, "--protocol", "planar", "power", env = env }
  t.contains(get.err, "install the package libtelnet2")
end)

t.main()
