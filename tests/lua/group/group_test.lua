local mq = require("marquee")
local t = require("harness")

t.test("every member is tried at once, and failures are named", function()
  local a, a_simulator = t.display { name = "a" }
  local b, b_simulator = t.display { name = "b", protocol = "planar" }
  local c, c_simulator = t.display { name = "c", protocol = "ctouch" }
  local all = mq.group { name = "all", displays = { a, b, c } }
  assert(all:set { volume = 7 })
  b_simulator:unplug()
  local message, failures = t.fails("partial", all:set("volume", 8))
  t.equal({ message, next(failures) }, { "all: 1 of 3 failed: b", "b", failures.b })
  t.equal({ a_simulator:get("volume"), c_simulator:get("volume") }, { 8, 8 })
  local found, failed = all:get("volume")
  t.equal(found, { a = 8, c = 8 })
  t.contains(failed.b, "no reply")
end)

t.test("stagger spaces the members, whose warm-ups overlap; reads are not spaced", function()
  local lists = {}
  for i = 1, 3 do
    local _, simulator, heard = t.display()
    simulator:set("power", "off")
    simulator:warmup(10)
    lists[i] = heard
  end
  local all = mq.group { displays = mq.displays, stagger = "2s" }
  t.between(t.timed(all.power_on, all), 14, 14.6)
  t.equal({ lists[1][1].time, lists[2][1].time, lists[3][1].time }, { 0, 2, 4 })
  t.equal(t.timed(all.get, all, "power"), 0)
end)

t.test("groups nest, and a display in two of them is reached once", function()
  local shared, _, heard = t.display { protocol = "ctouch" }
  local other, other_simulator = t.display { protocol = "ctouch" }
  local inner = mq.group { name = "inner", displays = { shared, other } }
  local outer = mq.group { displays = { shared, inner } }
  assert(outer:set("volume", 4))
  assert(outer:invoke("key", "menu"))
  t.equal({ #heard, other_simulator:get("volume"), mq.groups.inner }, { 2, 4, inner })
end)

t.test(
  "a value that only some members take fails the others; one that none takes raises",
  function()
    local _, simulator, heard = t.display()
    t.display { protocol = "planar" }
    local all = mq.group { displays = { "d1", "d2" } }
    t.raises(function()
      all:set { volume = 1, input = "hdmi9" }
    end, "group_test.lua:", "unknown value")
    t.equal(heard, {})
    local _, failures = t.fails("partial", all:set("input", "hdmi3"))
    t.equal({ simulator:get("input"), failures.d1, all:supports("mute") }, { "hdmi3", nil, false })
    t.contains(failures.d2, "hdmi3")
  end
)

t.test("tags select members, and a wrong member or tag raises", function()
  local tagged = t.display { tags = { "Ground floor" } }
  t.display()
  t.equal(mq.group({ tags = "ground-floor" }).displays, { tagged })
  for part, options in pairs {
    ['did you mean "Ground floor"'] = { tags = "ground flor" },
    ["entry 2 is nil"] = { displays = { tagged, nil, tagged } },
    ["expected a display or a group"] = { displays = { 5 } },
  } do
    t.raises(function()
      mq.group(options)
    end, part)
  end
end)

t.test("cancelling a group's call cancels the members that have not started", function()
  t.display()
  local _, _, heard = t.display()
  local all = mq.group { displays = mq.displays, stagger = 5 }
  local call = mq.spawn(all.set, all, "volume", 1)
  mq.sleep(1)
  call:cancel()
  mq.sleep(10)
  t.equal(heard, {})
end)

t.test("a read comes after what was spawned before it, and waits out a warm-up", function()
  local a = t.display { name = "a" }
  local b, b_simulator = t.display { name = "b" }
  local all = mq.group { displays = { a, b } }
  mq.spawn(a.set, a, "volume", 3)
  t.equal(all:get("volume").a, 3)
  b_simulator:set("volume", 4)
  b_simulator:set("power", "off")
  b_simulator:warmup(10)
  mq.spawn(b.power_on, b)
  t.equal({ all:get("volume") }, { { a = 3, b = 4 }, {} })
end)

t.test("a read notes each answer as it comes, and a cancelled one asks no more", function()
  local dead, dead_simulator, dead_heard = t.display { name = "dead", timeout = 1, retries = 5 }
  local live = t.display { name = "live" }
  dead_simulator:unplug()
  local all = mq.group { displays = { dead, live } }
  local reading = mq.spawn(all.get, all, "volume")
  mq.sleep(0.5)
  assert(require("marquee.device.registry").find(live).known.volume)
  reading:cancel()
  dead_simulator:plug()
  local before = #dead_heard
  mq.sleep(30)
  t.equal(#dead_heard, before)
end)

t.test("a read's result never replaces that of a set behind it", function()
  local a, simulator = t.display { name = "a", gap = 0 }
  simulator:set("volume", 3)
  local all = mq.group { displays = { a } }
  local reading = mq.spawn(all.get, all, "volume")
  require("marquee.runtime.task").pass()
  require("marquee.runtime.task").pass()
  assert(a:set("volume", 9))
  t.equal(reading:wait(), { a = 3 })
  t.equal(require("marquee.device.registry").find(a).known.volume, 9)
end)

t.test("a read reaches more displays than are asked in one turn of the loop", function()
  local wanted = {}
  for i = 1, 1100 do
    local _, simulator = t.display { name = "d" .. i, protocol = "planar" }
    simulator:set("volume", i % 100)
    wanted["d" .. i] = i % 100
  end
  t.equal({ mq.group({ displays = mq.displays }):get("volume") }, { wanted, {} })
end)

t.test("a read mixes protocols in C with drivers in Lua, and cancels both kinds", function()
  local simulators, heard = {}, {}
  for i, protocol in ipairs { "planar", "benq", "lg", "benq" } do
    local _
    _, simulators[i], heard[i] = t.display { name = "d" .. i, protocol = protocol, retries = 5 }
    simulators[i]:set("volume", i)
  end
  local all = mq.group { displays = mq.displays }
  t.equal({ all:get("volume") }, { { d1 = 1, d2 = 2, d3 = 3, d4 = 4 }, {} })
  simulators[1]:unplug()
  simulators[2]:unplug()
  local reading = mq.spawn(all.get, all, "volume")
  mq.sleep(0.5)
  reading:cancel()
  simulators[1]:plug()
  simulators[2]:plug()
  local before = { #heard[1], #heard[2] }
  mq.sleep(60)
  t.equal({ #heard[1], #heard[2] }, before)
end)
