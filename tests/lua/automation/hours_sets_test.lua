-- Opening hours beside sets, holds and declarations that come at awkward moments.
local clock = require("marquee.core.clock")
local mq = require("marquee")
local opening = require("opening")
local t = require("harness")

local expect_power, hours, standby = opening.expect_power, opening.hours, opening.standby
local unix, wait_until, written = opening.unix, opening.wait_until, opening.written

local function open_since_morning(options, hours_options)
  local display, simulator, heard = t.display(options)
  clock.step(unix("12:00"))
  local declared = hours({ display }, hours_options)
  mq.sleep("1m")
  return display, simulator, heard, declared
end

t.test("of two sets under way at once, the later one stands", function()
  local display, simulator = open_since_morning()
  mq.parallel(function()
    display:set { input = "vga", volume = 10, mute = "on" }
  end, function()
    mq.sleep("1ms")
    display:set("input", "hdmi1")
  end)
  mq.sleep("2m")
  t.equal({ simulator:get("input"), simulator:get("volume") }, { "hdmi1", 10 })
  t.equal(t.events("corrected"), {})
end)

t.test("the later set stands even if it is written first", function()
  local display, simulator = open_since_morning()
  mq.parallel(function()
    display:set { input = "vga", brightness = 1, volume = 10 }
  end, function()
    display:set("volume", 60)
  end)
  mq.sleep(2)
  t.equal({ simulator:get("volume"), t.events("corrected") }, { 60, {} })
end)

for _, call in ipairs { "set", "hold" } do
  t.test("release also ends a " .. call .. " that is still under way", function()
    local display, simulator = standby()
    hours { display }
    wait_until("03:00")
    mq.spawn(display[call], display, { power = "on" })
    mq.sleep(1)
    display:release()
    expect_power(simulator, { { "03:00:10", "off" } })
  end)

  t.test("a cancelled " .. call .. " leaves the display to the hours", function()
    local display, simulator = standby()
    hours { display }
    wait_until("03:00")
    local setting = mq.spawn(display[call], display, { power = "on" })
    mq.sleep(1)
    setting:cancel()
    expect_power(simulator, { { "03:01", "off" } })
  end)
end

for _, mac in ipairs { false, "02:00:00:00:00:01" } do
  t.test("a power-off in the midst of a poll is no fault, mac " .. tostring(mac), function()
    local display, simulator = open_since_morning { mac = mac or nil }
    for delay = 0, 60, 5 do
      display:release()
      mq.sleep("20s")
      display:release()
      mq.sleep(delay / 1000)
      assert(display:power_off())
      mq.sleep("1m")
      t.equal({ delay, simulator:get("power"), t.events("fault") }, { delay, "off", {} })
    end
  end)
end

t.test("a set that begins before closing and ends after it does not outlive the hours", function()
  local display, simulator = standby()
  hours({ display }, { enforce = false })
  wait_until("17:00")
  simulator:set("power", "off")
  wait_until("17:59:59")
  assert(display:power_on())
  expect_power(simulator, { { "18:00:10", "off" } })
end)

t.test("a hold that is over before the warm-up is not taken for the remote control", function()
  local display, simulator = standby()
  hours({ display }, { enforce = false })
  wait_until("03:00")
  assert(display:hold({ power = "on" }, "1s"))
  expect_power(simulator, { { "03:00:10", "off" } })
  t.equal(t.events("corrected"), {})
end)

t.test("a cancelled set is undone on a display that cannot be read", function()
  local display, simulator = standby { protocol = "planar-noid" }
  hours({ display }, { open = { power = "on", input = "dvi" } })
  local function cancel_after(seconds, values)
    local setting = mq.spawn(display.set, display, values)
    mq.sleep(seconds)
    setting:cancel()
  end
  wait_until("03:00")
  cancel_after(1, { power = "on" })
  expect_power(simulator, { { "03:00:02", "on" }, { "03:01", "off" }, { "12:00", "on" } })
  cancel_after(0.001, { input = "vga" })
  mq.sleep(1)
  t.equal(simulator:get("input"), "vga")
  mq.sleep("1m")
  t.equal(simulator:get("input"), "dvi")
  cancel_after(0.001, { power = "off" })
  expect_power(simulator, { { "12:01:03", "off" }, { "12:02", "on" } })
end)

t.test("a hold too long to have a date is refused", function()
  local display = open_since_morning()
  t.raises(function()
    display:hold({ volume = 4 }, 1e300)
  end, "leave the duration out")
  assert(display:hold({ volume = 4 }, math.huge))
  t.contains(display:why(), "until released")
end)

t.test("a set that could not be delivered is not taken for the remote control", function()
  local display, simulator = open_since_morning(nil, { enforce = false })
  simulator:unplug()
  t.fails("offline", display:set("volume", 60))
  mq.sleep("5m")
  simulator:plug()
  mq.sleep("1m")
  t.equal({ simulator:get("volume"), t.events("corrected") }, { 60, {} })
end)

for _, step in ipairs { 3600, -3600 } do
  t.test(("a hold lasts as long as asked across a clock step of %d s"):format(step), function()
    local display, simulator = open_since_morning()
    assert(display:hold({ power = "off" }, "30m"))
    mq.sleep("10m")
    clock.step(mq.now() + step)
    mq.sleep("19m")
    t.equal(simulator:get("power"), "off")
    mq.sleep("2m")
    t.equal(simulator:get("power"), "on")
  end)
end

t.test("why does not call a value right that is left to the remote control", function()
  local display, simulator = open_since_morning(nil, { enforce = false })
  simulator:set("power", "off")
  mq.sleep("1m")
  t.contains(display:why(), "d1 is off, and left to the remote control.")
end)

t.test("hours that are cancelled during the lead report nothing at opening", function()
  local declared = hours({ (standby()) }, { lead = "10m" })
  wait_until("07:55")
  declared:cancel()
  wait_until("08:10")
  t.equal(t.events("ready"), {})
end)

t.test("hours that join others after a wait are a trap", function()
  local shared, other =
    t.display { address = "/dev/ttyUSB0" }, t.display { address = "/dev/ttyUSB1" }
  hours({ shared }, { name = "day" })
  hours({ shared }, { name = "morning" })
  mq.sleep(1)
  hours({ other }, { name = "shop" })
  hours({ shared, other }, { name = "evening" })
  local found = require("marquee.runtime.diagnostics").list()
  t.equal(#found, 1)
  t.contains(found[1].message, '"evening"', "after a wait", '"day"', "d1")
end)

for _, case in ipairs {
  { "2027-03-28", "2027-03-28T01:00:00Z" },
  { "2027-10-31", "2027-10-31T00:30:00Z" },
} do
  t.test("a lead and an override keep time across the change of " .. case[1], function()
    mq.site { timezone = "Europe/Berlin" }
    local opens = unix(case[2])
    clock.step(opens - 4 * 3600)
    local display, simulator, heard = standby()
    hours({ display }, { when = "daily 02:30-06:00", lead = "1h", open = { power = "on" } })
    mq.sleep("1h")
    assert(display:power_off())
    mq.sleep(opens - 3601 - mq.now())
    t.equal(simulator:get("power"), "off")
    expect_power(simulator, { { case[1] .. " 05:59", "on" }, { case[1] .. " 06:01", "off" } })
    t.equal({ #written(heard), #t.events("ready"), t.events("ready")[1].time }, { 3, 1, opens })
  end)
end

t.test("a reload during a power-on does not pass on that an unreadable display is off", function()
  local display = t.display { protocol = "planar-noid", address = "/dev/ttyUSB7" }
  mq.hours { displays = { display }, when = "daily 08:00-18:00" }
  local function power_passed_on()
    require("marquee.runtime.events").emit { event = "reloading", transient = true }
    local saved = mq.json.decode(require("marquee.core.reload_state").take("hours"))
    return select(2, next(saved)).power
  end
  mq.sleep("1m")
  t.equal(power_passed_on(), "off")
  mq.spawn(display.power_on, display)
  mq.sleep(1)
  t.equal(power_passed_on(), nil)
end)
