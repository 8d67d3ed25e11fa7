-- Opening hours beside displays that misbehave.
local clock = require("marquee.core.clock")
local mq = require("marquee")
local opening = require("opening")
local t = require("harness")

local expect_power, hours, standby = opening.expect_power, opening.hours, opening.standby
local unix, wait_until, written = opening.unix, opening.wait_until, opening.written

local MAC = "02:00:00:00:00:01"

local function counts()
  return { fault = #t.events("fault"), recovered = #t.events("recovered") }
end

for _, mac in ipairs { false, MAC } do
  t.test("a display that dies in standby is one fault for days, mac " .. tostring(mac), function()
    local display, simulator = standby { mac = mac or nil }
    hours({ display }, { when = "daily 08:00-08:30", poll = "5m" })
    wait_until("03:00")
    simulator:unplug()
    wait_until("2027-01-03 20:00")
    t.equal({ counts(), display:status().ok }, { { fault = 1, recovered = 0 }, false })
    t.contains(display:why(), "d1 is offline, and not right")
    simulator:plug()
    wait_until("2027-01-04 08:10")
    t.equal({ counts(), simulator:get("power") }, { { fault = 1, recovered = 1 }, "on" })
  end)
end

t.test("a loose cable is logged three times, not at every poll", function()
  local governed, first = t.display()
  local plain, second = t.display()
  clock.step(unix("09:00"))
  hours { governed }
  plain:on("offline", function() end)
  for _ = 1, 20 do
    for _, change in ipairs { "plug", "unplug" } do
      first[change](first)
      second[change](second)
      mq.sleep("2m")
    end
  end
  first:plug()
  second:plug()
  mq.sleep("1m")
  t.equal({ governed:status().ok, counts() }, { true, { fault = 3, recovered = 2 } })
  mq.sleep("61m")
  t.equal(counts(), { fault = 3, recovered = 3 })
  t.equal({ #t.logged("d2 is offline"), #t.logged("d2 is back online") }, { 3, 3 })
end)

for _, case in ipairs {
  { "12:00", "input", "vga" },
  { "12:00", "power", "off" },
  { "20:00", "power", "on" },
} do
  local time, name, value = table.unpack(case)
  t.test(("a display that keeps going back to %s %s is one fault"):format(name, value), function()
    local display, simulator = t.display()
    clock.step(unix(time))
    hours { display }
    local habit = mq.every("20s", function()
      simulator:set(name, value)
    end)
    mq.sleep("1h")
    t.equal({ counts(), #t.logged("put back") }, { { fault = 1, recovered = 0 }, 5 })
    t.contains(display:status().problem, name .. " keeps changing to " .. value)
    habit:cancel()
    mq.sleep("3m")
    t.equal({ counts().recovered, simulator:get(name) ~= value }, { 1, true })
  end)
end

t.test("changes by remote control that are far apart are no fault", function()
  local display, simulator = t.display()
  clock.step(unix("09:00"))
  hours { display }
  for _ = 1, 6 do
    mq.sleep("20m")
    simulator:set("volume", 77)
  end
  mq.sleep("1m")
  t.equal({ #t.events("fault"), #t.events("corrected") }, { 0, 6 })
end)

-- As a model does that lacks the query, which no simulator does.
local function refuse_to_tell(display, name)
  local device = require("marquee.device.registry").unwrap(display, "test")
  local read = device.read
  function device:read(row, options)
    if row.name == name then
      return nil, "d1: get " .. name .. ": not on this model", "unsupported", "not on this model"
    end
    return read(self, row, options)
  end
end

t.test("a display that will not tell its power is still switched off", function()
  local display, simulator = standby()
  refuse_to_tell(display, "power")
  hours({ display }, { when = "daily 01:00-01:10" })
  expect_power(simulator, { { "01:05", "on" }, { "01:12", "off" } })
end)

t.test("a display that has kept waking itself is no fault once it sleeps", function()
  local display, simulator = t.display { mac = MAC }
  hours { display }
  for _ = 1, 5 do
    mq.sleep("30s")
    simulator:set("power", "on")
  end
  mq.sleep("5m")
  t.equal(
    { display:status().state, counts() },
    { "off, unreachable", { fault = 1, recovered = 1 } }
  )
end)

t.test("a value that a display takes but will not tell is written once", function()
  local display, _, heard = t.display()
  refuse_to_tell(display, "volume")
  clock.step(unix("12:00"))
  hours { display }
  mq.sleep("1h")
  t.equal({ written(heard), t.events("fault") }, { { "input", "volume" }, {} })
end)

t.test("a display that the hours do not switch may leave the LAN in standby", function()
  local display, simulator = t.display { mac = MAC }
  clock.step(unix("12:00"))
  hours({ display }, { open = { input = "hdmi2" } })
  mq.sleep("1m")
  simulator:set("power", "off")
  mq.sleep("1h")
  t.equal({ display:status().state, t.events("fault") }, { "off, unreachable", {} })
end)

t.test("with enforce = false, one that is out of reach at closing is switched off later", function()
  local display, simulator = standby()
  hours({ display }, { enforce = false })
  wait_until("17:58")
  simulator:unplug()
  wait_until("18:10")
  simulator:plug()
  expect_power(simulator, { { "18:11", "off" } })
  simulator:set("power", "on")
  expect_power(simulator, { { "19:00", "on" } })
end)

t.test("one that leaves the LAN while open is woken, given time to settle, and logged", function()
  local display, simulator, heard = t.display { mac = MAC, settle = "10s" }
  clock.step(unix("12:00"))
  hours { display }
  mq.sleep("1m")
  simulator:set("input", "vga")
  simulator:set("power", "off")
  local before = #heard
  mq.sleep("1m")
  local times = {}
  for i = before + 1, #heard do
    times[heard[i].written or "read"] = heard[i].time
  end
  t.between(times.input - times.power, 10, 15)
  t.equal({ #t.logged("power had become unreachable; put back to on"), counts().fault }, { 1, 0 })
end)

t.test("a display that cannot be read gets a power-off that it missed", function()
  local display, simulator = standby { protocol = "planar-noid" }
  hours({ display }, { open = { power = "on" } })
  wait_until("17:59")
  simulator:unplug()
  wait_until("18:10")
  simulator:plug()
  expect_power(simulator, { { "18:12", "off" } })
end)

t.test('hours reach a line through the ID "all"', function()
  local _, simulator, heard = standby { protocol = "planar", address = "/dev/ttyUSB0" }
  local all = mq.display { name = "all", protocol = "planar", address = "/dev/ttyUSB0", id = "all" }
  hours({ all }, { open = { power = "on", input = "dvi" } })
  expect_power(simulator, { { "08:01", "on" }, { "18:01", "off" } })
  t.equal(written(heard), { "power", "power", "input", "power" })
  t.equal({ t.events("ready")[1].ready, t.events("fault") }, { 1, {} })
end)

t.test("a reading from before the clock was set back is no sign of a change", function()
  local display, simulator = opening.screen()
  clock.step(opening.unix("12:00"))
  assert(display:set("volume", 10))
  assert(display:power_off())
  mq.hours { displays = { display }, when = "20:00-21:00", closed = { power = "off", volume = 26 } }
  mq.sleep("5m")
  t.equal({ display:status().health, simulator:get("volume") }, { "right", 10 })
  clock.step(opening.unix("11:00"))
  mq.sleep("5m")
  t.equal(display:status().health, "right")
end)
