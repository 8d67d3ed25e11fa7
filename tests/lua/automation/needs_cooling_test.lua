-- How long the needs of a projector stay on, when it was on without being seen so.
local clock = require("marquee.core.clock")
local gallery = require("gallery")
local mq = require("marquee")
local t = require("harness")

local powers = gallery.powers

for _, fault in ipairs { "corrupt", "lose_reply" } do
  t.test("a projector whose power-on seemed to fail keeps its outlet: " .. fault, function()
    local strip = gallery.strip()
    local beamer = gallery.device("beamer", { protocol = "pjlink", needs = strip, warmup = 20 })
    local simulator = gallery.simulators.beamer
    assert(strip:power_on())
    mq.sleep("10m")
    t.equal(beamer:get("power"), "off")
    mq.sleep("2m")
    simulator:fault { [fault] = true }
    t.equal({ (beamer:power_on()), simulator:get("power") ~= "off" }, { nil, true })
    simulator:unplug()
    mq.spawn(strip.power_off, strip)
    mq.sleep("2m")
    t.equal(powers("strip beamer"), "on on")
    simulator:fault()
    simulator:plug()
    mq.sleep("1m")
    t.equal(powers("strip beamer"), "off off")
  end)
end

-- A projector on a strip, whose power-on gets no reply. Returns both, and its simulator.
local function fail_to_start(options)
  local strip = gallery.strip()
  options.protocol, options.warmup = "pjlink", 5
  options.needs = { strip, cooldown = options.cooldown }
  options.cooldown = nil
  local beamer, simulator = gallery.device("beamer", options)
  assert(strip:power_on())
  mq.sleep("25m")
  simulator:fault { lose_reply = true }
  t.equal({ (beamer:power_on()), simulator:get("power") }, { nil, "on" })
  return strip, beamer, simulator
end

local function time_to_switch_off(strip)
  local began = clock.monotonic()
  assert(strip:power_off())
  return clock.monotonic() - began
end

t.test("a silent one gets its cooldown and its wait, but only until its mains is cut", function()
  local strip, _, simulator = fail_to_start { cooldown = "5m" }
  simulator:unplug()
  t.between(time_to_switch_off(strip), 475, 485)
  assert(strip:power_on())
  mq.sleep("1h")
  t.between(time_to_switch_off(strip), 0, 30)
end)

t.test("one that is silent in standby counts as off after a power-off", function()
  local strip, beamer, simulator = fail_to_start { cooldown = "1m", silent_standby = true }
  simulator:unplug()
  assert(beamer:power_off())
  t.between(time_to_switch_off(strip), 60, 70)
end)

t.test("one that still reads off after its power-on needs no cooling", function()
  local beamer, simulator = gallery.device("beamer", { protocol = "pjlink", warmup = 5 })
  t.equal(beamer:get("power"), "off")
  require("marquee.device.simulator").watch(simulator, function()
    simulator:set("power", "off")
  end)
  t.equal({ (beamer:power_on()), simulator:get("power") }, { nil, "off" })
  assert(beamer:power_off())
  t.equal(beamer:status().values.power, "off")
end)

t.test("one that is switched off before it is read again gets its cooldown", function()
  local strip, beamer, simulator = fail_to_start { cooldown = "1m", poll = 600 }
  simulator:fault()
  assert(beamer:power_off())
  t.between(time_to_switch_off(strip), 60, 70)
end)

t.test("so does one that was switched on and off between two polls", function()
  local strip = gallery.strip()
  gallery.device("beamer", { protocol = "pjlink", needs = { strip, cooldown = "1m" } })
  assert(strip:power_on())
  mq.sleep("25m")
  gallery.simulators.beamer:set("power", "on")
  assert(mq.displays.beamer:raw("%1POWR 0\r")) -- the engine does not know what this does
  t.between(time_to_switch_off(strip), 60, 70)
end)
