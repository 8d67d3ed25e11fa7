-- Hours whose `open` and `closed` give devices values of their own.
local clock = require("marquee.core.clock")
local mq = require("marquee")
local opening = require("opening")
local t = require("harness")

local expect_power, standby, wait_until = opening.expect_power, opening.standby, opening.wait_until

local DAY = { { "07:59", "off" }, { "08:01", "on" }, { "18:01", "off" } }

local function hours(options)
  options.name, options.when = "opening", "08:00-18:00"
  return mq.hours(options)
end

t.test("an entry adds to the values for all displays, and a later entry replaces it", function()
  local a, sim_a = standby { name = "a" }
  local b, sim_b = standby { name = "b" }
  hours {
    displays = { a, b },
    open = {
      power = "on",
      input = "hdmi1",
      volume = 20,
      { target = b, set = { input = "hdmi2", volume = 30 } },
      { target = "b", set = { volume = 40 } },
    },
  }
  wait_until("08:01")
  t.equal({ sim_a:get("input"), sim_a:get("volume") }, { "hdmi1", 20 })
  t.equal({ sim_b:get("input"), sim_b:get("volume") }, { "hdmi2", 40 })
  t.contains(b:why(), 'volume 40 (hours "opening"')
  sim_b:set("volume", 5)
  wait_until("08:02")
  t.equal(sim_b:get("volume"), 40)
  expect_power(sim_b, { { "18:01", "off" } })
end)

t.test("a target outside displays gets only its entries, and follows a special day", function()
  local a = standby { name = "a" }
  local b, sim_b = t.display { name = "b" }
  local venue = hours {
    displays = { a },
    open = { power = "on", input = "hdmi2", { target = b, set = { volume = 33 } } },
    closed = { power = "off", { target = b, set = { volume = 1 } } },
  }
  venue:special("2027-01-02", "closed")
  wait_until("08:01")
  t.equal({ sim_b:get("volume"), sim_b:get("input") == "hdmi2" }, { 33, false })
  t.equal(t.events("ready")[1].total, 2)
  wait_until("2027-01-02 12:00")
  t.equal({ sim_b:get("volume"), sim_b:get("power") }, { 1, "on" })
  venue:cancel()
  sim_b:set("volume", 9)
  mq.sleep("2m")
  t.equal(sim_b:get("volume"), 9)
end)

for name, make in pairs {
  ["displays, beside only entries"] = function(d)
    local entry = { target = d, set = { volume = 3 } }
    return { displays = { d }, open = { entry }, closed = { entry } }
  end,
  ["an entry that switches on"] = function(d)
    return { open = { { target = d, set = { power = "on" } } } }
  end,
  ["an entry that switches off"] = function(d)
    return { closed = { { target = d, set = { power = "off" } } } }
  end,
} do
  t.test("power is on by day and off by night for " .. name, function()
    local display, simulator = standby()
    hours(make(display))
    expect_power(simulator, DAY)
  end)
end

t.test("an entry keeps one display on at night, and so does an empty closed", function()
  local a, sim_a = standby { name = "a" }
  local b, sim_b = standby { name = "b" }
  local c, sim_c = standby { name = "c" }
  hours { displays = { a, b }, closed = { { target = b, set = { power = "on" } } } }
  mq.hours { when = "08:00-18:00", open = { { target = c, set = { power = "on" } } }, closed = {} }
  wait_until("18:01")
  t.equal({ sim_a:get("power"), sim_b:get("power"), sim_c:get("power") }, { "off", "on", "on" })
end)

t.test("with leave, an entry that switches off does not switch on", function()
  local display, simulator = standby()
  clock.step(opening.unix("12:00"))
  hours { open = "leave", closed = { { target = display, set = { power = "off" } } } }
  expect_power(simulator, { { "12:05", "off" } })
  simulator:set("power", "on")
  expect_power(simulator, { { "17:59", "on" }, { "18:01", "off" } })
end)

t.test("mistakes in entries are named, and declare nothing", function()
  local d = standby()
  local good = { target = d, set = { power = "on" } }
  for _, case in ipairs {
    { { open = { good, { target = d } } }, 'open: entry 2: the option "set" is missing' },
    {
      { closed = { { set = { volume = 1 } } } },
      'closed: entry 1: the option "target" is missing',
    },
    { { open = { { target = "nobody", set = { volume = 1 } } } }, '"nobody"' },
    { { open = { { target = d, set = {} } } }, "entry 1: it sets nothing" },
    { { open = { { target = d, set = { volume = 900 } } } }, "volume" },
    { { open = { good, nil, good } }, "entry 2: expected a table of options in braces, got nil" },
    { { open = { "on" } }, "open: entry 1: expected a table of options in braces" },
    { { displays = { d }, open = good }, "an entry needs its own braces" },
    { { displays = { d }, good }, "put an entry with a target inside open" },
    { { open = { volume = 3, good } }, '"displays" is missing; it names the devices' },
    { {}, 'the option "displays" is missing' },
    { { open = { good }, idle_off = "5m" }, "would switch the display on again" },
  } do
    local ok, message = pcall(hours, case[1])
    t.equal(ok, false)
    t.contains(message, case[2])
  end
  t.equal(require("marquee.automation.hours").all(), {})
end)
