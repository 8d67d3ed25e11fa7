-- The words of a rehearsal and a check, for venues that have more than displays.
local rehearsal = require("rehearsal")
local t = require("e2e")

local function example(name)
  return ("%s/examples/%s.lua"):format(t.source, name)
end

t.test("only faults are labelled as faults", function()
  local source = rehearsal.screens(1)
    .. [[mq.scene { name = "talk", { target = screens, set = { power = "on" } } }
    mq.timecode { name = "desk", source = "artnet://127.0.0.1:6454" }
    mq.device { name = "panel", protocol = "modbus", address = "tcp://192.0.2.9", id = 0,
      options = { type = "contact" } }]]
  local result = rehearsal.run(
    source,
    "--for=1h",
    "--html=page.html",
    "--activate=talk at +1m",
    "--set=s1 at +2m volume=3",
    "--remote=s1 at +3m volume=4",
    "--remote=panel at +4m contact=off",
    "--timecode=desk at +5m from 01:00:00:00 for 2s",
    "--release=talk at +6m",
    "--offline=s1 at +7m for 1m"
  )
  t.contains(
    result.out,
    "> staff     staff activate",
    "> staff     s1 is set by hand",
    "> outside   s1 is set with the remote control",
    "> outside   panel now reports contact off",
    "> timecode  timecode desk runs",
    "> staff     staff release",
    "> fault     s1 is cut off"
  )
  t.contains(t.read("page.html"), "<td>staff<td>staff activate")
end)

t.test("the README's power strip is a device, starts first, and goes off at night", function()
  local script = t.write("venue.lua", t.read(t.source .. "/README.md"):match("```lua\n(.-)```"))
  local out = t.run({ "rehearse", script, "--from", "2027-03-22", "--for", "1d" }).out
  assert(out:find("device    strip[^\n]*: power on.*hall[^\n]*: power on"), out)
  assert(out:find("hall[^\n]*: power off.*strip: power off"), out)
  t.contains(out, "3 of 3 devices ready")
  t.lacks(out, "3 displays", "on at the end")
end)

t.test("a failed call belongs to its device, whatever the device is called", function()
  local source = [[for i = 1, 3 do
    local d = mq.display { name = "hall: " .. i, protocol = "nec", address = "tcp://192.0.2." .. i }
    d:set("volume", 5) end]] -- they are in standby, and refuse
  t.contains(rehearsal.run(source, "--for=1m").out, "! warning   all 3 displays: set volume")
  t.equal(rehearsal.json(source, "--for=1m").all("warning")[2].display, "hall: 2")
end)

t.test("check counts devices, unless all of them are displays", function()
  t.contains(t.run({ "check", example("gallery") }).out, "\nDevices\n", "13 devices")
  t.contains(t.run({ "check", example("lobby") }).out, "\nDisplays\n", "4 displays")
end)

t.test("the address of the page is logged in the venue's time zone", function()
  local script = t.script('mq.site { timezone = "Asia/Tokyo" } mq.sleep("1h")')
  local flags = { "--simulate", "--http", "127.0.0.1:0", "--log-format", "json" }
  local engine = t.start { env = { TZ = "UTC" }, "run", script, table.unpack(flags) }
  t.contains(engine:expect("{[^\n]*the page and the API[^\n]*}"), "+09:00")
end)

t.main()
