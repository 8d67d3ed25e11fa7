local clock = require("marquee.core.clock")
local gallery = require("gallery")
local mq = require("marquee")
local opening = require("opening")
local t = require("harness")

local powers, wait_until = gallery.powers, opening.wait_until

local ALL = "strip pc beamer"
local UP = { "on off off", "on on off", "on on on" }
local DOWN = { "on on cooling", "on off off", "off off off" }

local function chain(wait)
  local strip = gallery.strip()
  local pc = gallery.device("pc", { needs = strip })
  local beamer = gallery.device("beamer", { protocol = "pjlink", needs = { pc, wait = wait } })
  return strip, pc, beamer
end

local function at(time)
  clock.step(opening.unix(time))
end

local function expect_changes(wanted, action)
  local changes = gallery.trace(ALL)
  action()
  mq.sleep("3m")
  t.equal(changes, wanted)
  t.equal({ gallery.names("fault"), gallery.names("offline") }, { {}, {} })
end

t.test("hours open in order and close in reverse, after cooling", function()
  at("07:59")
  gallery.hours({ chain() }, "08:00-08:05")
  expect_changes(UP, function() end)
  t.equal(t.events("ready")[1].ready, 3)
  expect_changes(DOWN, function()
    wait_until("08:05")
  end)
  local status = mq.displays.pc:status()
  t.equal({ status.health, status.state }, { "asleep", "off, unreachable" })
end)

--- Lights that need a slow projector, with hours from 08:00. Returns their simulator, and them.
local function lights_after_beamer()
  at("07:59")
  local beamer = gallery.device("beamer", { protocol = "pjlink" })
  gallery.simulators.beamer:warmup("50s")
  local lights =
    mq.device { name = "lights", protocol = "artnet", address = "sim://dmx", needs = beamer }
  gallery.hours({ beamer }, "08:00-09:00", {
    open = { { target = lights, set = { level = 80 } } },
    closed = { { target = lights, set = { level = 0 } } },
  })
  return mq.simulator(lights), lights
end

t.test("a device without power gets its opening values when its needs are ready", function()
  local simulator, lights = lights_after_beamer()
  wait_until("08:00:30")
  t.equal({ powers("beamer"), simulator:get("level") }, { "warming", 0 })
  t.contains(lights:why(), "beamer to be ready")
  wait_until("08:01")
  t.equal({ powers("beamer"), simulator:get("level") }, { "on", 80 })
  wait_until("09:00:01")
  t.equal({ simulator:get("level"), gallery.names("fault") }, { 0, {} })
end)

t.test("why tells a light's level, and when the device that it needs goes off", function()
  local _, lights = lights_after_beamer()
  wait_until("07:59:30")
  t.contains(lights:why(), "lights has level 0, as it should be.")
  wait_until("08:05")
  t.contains(lights:why(), "lights has level 80, as it should be.")
  t.contains(mq.displays.beamer:status().next.message, "09:00: power off")
end)

t.test("lights do not wait for a need in an alarm", function()
  local simulator, lights = lights_after_beamer()
  local alarm = mq.scene { name = "alarm", lock = true, { target = lights, set = { level = 100 } } }
  wait_until("08:00:10")
  alarm:activate()
  mq.sleep(1)
  t.equal({ powers("beamer"), simulator:get("level") }, { "warming", 100 })
end)

t.test("lights come on although their need has failed", function()
  local simulator = lights_after_beamer()
  gallery.simulators.beamer:unplug()
  wait_until("08:04")
  t.equal({ simulator:get("level"), gallery.names("fault") }, { 80, { "beamer" } })
end)

t.test("silence is no fault while a need is off", function()
  local screen = gallery.device("screen", { address = "/dev/ttyUSB0", needs = gallery.strip() })
  mq.sleep("10m")
  local status = screen:status()
  t.equal({ status.health, status.state }, { "excused", "off, unreachable" })
  t.equal({ status.excuse, gallery.names("fault") }, { "it needs strip, which is off", {} })
  assert(screen:power_on())
  assert(mq.displays.strip:power_off())
  mq.sleep("10m")
  t.equal({ screen:status().health, gallery.names("fault") }, { "asleep", {} })
  t.contains(screen:status().why, "it needs strip, which is off")
end)

local WAYS = {
  set = function(strip, _, beamer)
    return function()
      assert(beamer:power_on())
    end, function()
      assert(strip:power_off())
    end
  end,
  hold = function(strip, _, beamer)
    return function()
      assert(beamer:hold({ power = "on" }, "1h"))
    end, function()
      assert(strip:hold({ power = "off" }, "1h"))
    end
  end,
  scene = function(strip, _, beamer)
    local on = mq.scene { name = "on", { target = beamer, set = { power = "on" } } }
    local off = mq.scene { name = "off", { target = strip, set = { power = "off" } } }
    return function()
      on:activate()
    end, function()
      off:activate()
    end
  end,
  lock = function(strip, _, beamer)
    local on = mq.scene { name = "on", lock = true, { target = beamer, set = { power = "on" } } }
    return function()
      on:activate()
    end, function()
      t.fails("locked", strip:power_off())
      on:release()
    end
  end,
}
local GROUPS = { group = {}, staggered = { stagger = 3 }, burst = { broadcast = true } }
for name, options in pairs(GROUPS) do
  WAYS[name] = function(strip, pc, beamer)
    options.name, options.displays = "all", { pc, beamer, strip }
    local group = mq.group(options)
    return function()
      assert(group:power_on())
    end, function()
      assert(group:power_off())
    end
  end
end

for _, name in ipairs { "set", "hold", "scene", "lock", "group", "staggered", "burst" } do
  t.test("the order holds at night, by " .. name, function()
    local strip, pc, beamer = chain()
    gallery.hours { strip, pc, beamer }
    local on, off = WAYS[name](strip, pc, beamer)
    mq.sleep("2m")
    expect_changes(UP, on)
    expect_changes(DOWN, off)
  end)
end

for _, name in ipairs { "set", "group", "burst" } do
  t.test("the order holds without any hours, by " .. name, function()
    local on, off = WAYS[name](chain())
    expect_changes(UP, on)
    expect_changes(DOWN, off)
  end)
end

for _, name in ipairs { "scene", "lock" } do
  t.test("without any hours, what was switched on for a " .. name .. " is put back", function()
    local _, _, beamer = chain()
    local set = { power = "on" }
    local scene = mq.scene { name = "on", lock = name == "lock", { target = beamer, set = set } }
    for _ = 1, 2 do
      expect_changes(UP, function()
        scene:activate("4m")
      end)
      expect_changes(DOWN, function() end)
    end
  end)

  t.test("what was switched off with a " .. name .. " is put back", function()
    local strip, _, beamer = chain()
    local set = { power = "off" }
    local scene = mq.scene { name = "off", lock = name == "lock", { target = strip, set = set } }
    assert(beamer:power_on())
    expect_changes(DOWN, function()
      scene:activate("4m")
    end)
    expect_changes(UP, function() end)
  end)
end

t.test("a need stays on after a scene if it was on before, or is still needed", function()
  local strip, pc, beamer = chain()
  local talk = mq.scene { name = "talk", { target = beamer, set = { power = "on" } } }
  assert(strip:power_on())
  talk:activate("3m")
  mq.sleep("6m")
  t.equal(powers(ALL), "on off off")
  assert(strip:power_off())
  gallery.hours({ pc }, "00:12-01:00")
  talk:activate("10m")
  mq.sleep("15m")
  t.equal({ powers(ALL), gallery.names("fault") }, { "on on off", {} })
end)

t.test("a need stays on after a scene for a device that was set on meanwhile", function()
  local strip, _, beamer = chain()
  local screen = gallery.device("screen", { needs = strip })
  mq.scene({ name = "talk", { target = beamer, set = { power = "on" } } }):activate("3m")
  mq.sleep("1m")
  assert(screen:power_on())
  mq.sleep("6m")
  t.equal(powers(ALL .. " screen"), "on off off on")
end)

t.test("what was switched on for a show with restore is put back", function()
  local _, _, beamer = chain()
  local show = mq.show {
    restore = true,
    { at = 0, target = beamer, set = { power = "on" } },
    { at = "4m", run = function() end },
  }
  expect_changes(UP, function()
    show:start()
  end)
  expect_changes(DOWN, function() end)
end)

t.test("when a need falls silent, all that need it are read at once", function()
  local all = { gallery.strip("strip", { poll = "1s" }) }
  for id = 1, 3 do
    local options = { address = "/dev/ttyUSB0", id = id, needs = all[1], poll = "1h" }
    all[id + 1] = gallery.device("screen" .. id, options)
  end
  gallery.hours(all, "00:00-24:00")
  mq.sleep("2m")
  for _, simulator in pairs(gallery.simulators) do
    simulator:unplug()
  end
  mq.sleep(20)
  for id = 1, 3 do
    t.equal({ id, all[id + 1]:status().failed_need }, { id, "strip" })
  end
end)

for _, priority in ipairs { 1, -1 } do
  t.test("of two locks on linked devices, the stronger wins: " .. priority, function()
    local strip, pc, beamer = chain()
    gallery.hours { strip, pc, beamer }
    local on = mq.scene { name = "on", lock = true, { target = beamer, set = { power = "on" } } }
    local off = mq.scene {
      name = "off",
      lock = true,
      priority = priority,
      { target = strip, set = { power = "off" } },
    }
    local weak, strong, to_strong, to_weak = on, off, DOWN, UP
    if priority < 0 then
      weak, strong, to_strong, to_weak = off, on, UP, DOWN
    end
    weak:activate()
    mq.sleep("3m")
    expect_changes(to_strong, function()
      strong:activate()
    end)
    t.fails("locked", strip:set("power", priority > 0 and "on" or "off"))
    t.fails("locked", beamer:set("power", priority > 0 and "on" or "off"))
    expect_changes(to_weak, function()
      strong:release()
    end)
  end)
end

t.test("a dead device is not right again because its outlet goes off", function()
  at("07:59")
  local strip = gallery.strip()
  local options = { protocol = "samsung-mdc", address = "tcp://192.0.2.1", needs = strip }
  local screen, simulator = gallery.device("screen", options)
  gallery.hours({ strip, screen }, "08:00-08:10")
  wait_until("08:05")
  simulator:unplug()
  wait_until("08:30")
  t.equal({ powers("strip"), screen:status().health }, { "off", "excused" })
  t.equal({ gallery.names("fault"), gallery.names("recovered") }, { { "screen" }, {} })
  simulator:plug()
  assert(screen:power_on())
  mq.sleep("2m")
  t.equal({ screen:status().health, gallery.names("recovered") }, { "right", { "screen" } })
end)

t.test("what is needed stays on for longer hours, and for a hold", function()
  local strip, pc, beamer = chain()
  gallery.hours({ strip, pc }, "09:00-17:00")
  gallery.hours({ beamer }, "08:00-18:00")
  wait_until("08:02")
  t.equal(powers(ALL), "on on on")
  t.equal(strip:status().wanted.power, {
    value = "on",
    source = "needs",
    reason = "beamer needs it",
  })
  wait_until("17:59")
  t.equal(powers(ALL), "on on on")
  t.contains(strip:status().next.message, "18:00", "power off")
  wait_until("18:03")
  t.equal(powers(ALL), "off off off")
  beamer:hold({ power = "on" }, "1h")
  wait_until("19:00")
  t.equal(powers(ALL), "on on on")
  wait_until("19:08")
  t.equal(powers(ALL), "off off off")
  t.equal(gallery.names("fault"), {})
end)

t.test("a strip without hours that is set off stays off until its users' hours change", function()
  local strip, pc, beamer = chain()
  gallery.hours { pc, beamer }
  wait_until("12:00")
  assert(strip:power_off())
  wait_until("17:00")
  t.equal(powers(ALL), "off off off")
  t.contains(beamer:status().why, "it needs strip, which should be off")
  wait_until("2027-01-02 08:03")
  t.equal(powers(ALL), "on on on")
  t.equal(gallery.names("fault"), {})
end)

t.test("the later of two opposed sets wins, also when it is a repeat", function()
  local strip, pc, beamer = chain()
  gallery.hours { strip, pc, beamer }
  for _ = 1, 2 do
    assert(beamer:power_on())
    mq.sleep("5m")
    t.equal(powers(ALL), "on on on")
    assert(strip:power_off())
    mq.sleep("5m")
    t.equal(powers(ALL), "off off off")
  end
end)

t.test("a user without hours is switched off before the hours close what it needs", function()
  local strip, _, beamer = chain()
  gallery.hours { strip }
  at("17:55")
  assert(beamer:power_on())
  expect_changes(DOWN, function()
    wait_until("18:00")
  end)
end)

local function ten_screens()
  local strip, simulator = gallery.strip()
  local screens = {}
  for i = 1, 10 do
    screens[i] = gallery.device("s" .. i, { needs = strip, poll = 7 })
  end
  gallery.hours(screens)
  return screens,
    function(begins)
      for _, each in pairs(gallery.simulators) do
        each[begins and "unplug" or "plug"](each)
      end
    end,
    simulator
end

t.test("a strip that fails is named once, and its screens are not", function()
  local screens, fail = ten_screens()
  local wrong = {}
  require("marquee.device.health").watch(function(device, now)
    wrong[#wrong + 1] = now == "wrong" and device.name or nil
  end)
  at("17:50")
  wait_until("17:55")
  fail(true)
  wait_until("18:20")
  at("2027-01-02 07:59")
  wait_until("2027-01-02 08:30")
  t.equal(
    { gallery.names("fault"), gallery.names("offline"), wrong },
    { { "strip" }, { "strip" }, { "strip" } }
  )
  t.contains(screens[4]:status().why, "it needs strip, which is not right")
  t.contains(
    t.events("ready")[2].message,
    "0 of 10 displays ready; not right: strip (needed by 10)"
  )
  fail(false)
  mq.sleep("3m")
  t.equal({ gallery.names("recovered"), screens[4]:status().health }, { { "strip" }, "right" })
end)

t.test("a screen that fails on a working strip is a fault, and its handler runs", function()
  local screens = ten_screens()
  local calls = 0
  screens[2]:on("offline", function()
    calls = calls + 1
  end)
  at("12:00")
  mq.sleep("5m")
  gallery.simulators.s2:unplug()
  mq.sleep("1m")
  t.equal({ gallery.names("fault"), gallery.names("offline"), calls }, { { "s2" }, { "s2" }, 1 })
  t.equal(screens[2]:status().health, "wrong")
end)

t.test("a strip that is switched off at its button is put back, and blames no screen", function()
  local _, _, strip = ten_screens()
  at("12:00")
  mq.sleep("5m")
  strip:set("power", "off")
  t.equal(powers("s1 s10"), "off off")
  mq.sleep("2m")
  t.equal({ powers("strip s1 s10"), gallery.names("fault") }, { "on on on", {} })
end)

t.test("a device that boots slowly is waited for, and is no fault", function()
  local _, pc = chain()
  gallery.simulators.pc:unplug()
  mq.spawn(function()
    mq.sleep(40)
    gallery.simulators.pc:plug()
  end)
  assert(pc:power_on())
  t.equal(gallery.names("fault"), {})
end)

t.test("a need that has failed is waited for the stated time", function()
  local strip, pc, beamer = chain("4m")
  gallery.hours { strip, pc, beamer }
  gallery.simulators.pc:unplug()
  wait_until("08:03:55")
  t.equal(powers("beamer"), "off")
  t.contains(beamer:status().why, "Waits for", "pc to be ready")
  wait_until("08:05:30")
  t.equal({ powers("beamer"), gallery.names("fault") }, { "on", { "pc" } })
  assert(t.logged("pc is not ready after 4m"))
  t.contains(t.events("ready")[1].message, "2 of 3", "not right: pc")
end)

t.test("a user that does not answer keeps its strip on only for the stated time", function()
  local strip = gallery.strip()
  gallery.hours { strip, (gallery.device("screen", { needs = { strip, wait = "5m" } })) }
  wait_until("17:00")
  gallery.simulators.screen:unplug()
  wait_until("18:04")
  t.equal(powers("strip"), "on")
  wait_until("18:06")
  t.equal(powers("strip"), "off")
  assert(t.logged("although screen was not seen to go off"))
end)

t.test("cooldown keeps the strip on after a device reads off", function()
  local strip = gallery.strip()
  local screen = gallery.device("screen", { needs = { strip, cooldown = "10m" } })
  assert(screen:power_on())
  t.between(t.timed(strip.power_off, strip), 600, 610)
  t.equal(gallery.names("fault"), {})
end)

t.test("a need goes off when its user is kept off by another need", function()
  local strip, other = gallery.strip(), gallery.strip("other")
  local screen = gallery.device("screen", { needs = { strip, other } })
  gallery.hours { strip, other, screen }
  assert(screen:power_on())
  mq.sleep("5m")
  assert(strip:power_off())
  mq.sleep("1m")
  t.equal(powers("strip other screen"), "off off off")
end)

t.test("a screen that answers again in the middle of a poll is no fault", function()
  local strip, screens = gallery.strip(), {}
  for i = 1, 30 do
    screens[i] = gallery.device("s" .. i, { needs = strip, poll = 3 + i / 10 })
  end
  gallery.hours(screens, "00:01-01:00")
  wait_until("00:03")
  t.equal({ gallery.names("fault"), t.events("ready")[1].ready }, { {}, 30 })
end)

t.test("cues keep the order", function()
  local strip, pc, beamer = chain()
  gallery.hours { strip, pc, beamer }
  local function play(name, target, power)
    return function()
      mq.show({ name = name, { at = 5, target = target, set = { power = power } } }):play()
    end
  end
  expect_changes(UP, play("on", beamer, "on"))
  expect_changes(DOWN, play("off", strip, "off"))
end)

t.test("a locked scene does not wait for a need that has failed", function()
  local strip, pc, beamer = chain()
  gallery.hours { strip, pc }
  local alarm =
    mq.scene { name = "alarm", lock = true, { target = beamer, set = { power = "on" } } }
  gallery.simulators.pc:unplug()
  at("12:00")
  mq.sleep("10m")
  alarm:activate()
  mq.sleep(10)
  t.equal(powers("beamer"), "on")
end)

t.test("the stagger of a need does not use up the wait", function()
  local first, strip = gallery.strip("first"), gallery.strip()
  local pc = gallery.device("pc", { needs = { strip, wait = "1m" } })
  local beamer = gallery.device("beamer", { protocol = "pjlink", needs = { pc, wait = "1m" } })
  gallery.hours({ first, strip }, "00:01-01:00", { stagger = "2m" })
  gallery.hours({ pc, beamer }, "00:01-01:00")
  expect_changes(UP, function()
    wait_until("00:03")
  end)
end)

t.test("hours that do not enforce let staff use a need and its user after closing", function()
  local strip = gallery.strip()
  gallery.device("screen", { needs = strip })
  gallery.hours({ strip }, nil, { enforce = false })
  mq.sleep("5m")
  gallery.simulators.strip:set("power", "on")
  gallery.simulators.screen:set("power", "on")
  mq.sleep("30m")
  t.equal(powers("strip screen"), "on on")
end)

t.test("mistakes are refused with their cause", function()
  local function refused(options, ...)
    t.raises(function()
      gallery.device("c", options)
    end, ...)
  end
  local a = gallery.device("a", { needs = "b" })
  gallery.device("b", { needs = { "c" } })
  refused({ needs = a }, "c needs a needs b needs c", "cycle")
  refused({ needs = "c" }, "c needs c")
  refused({ needs = {} }, "the list is empty")
  refused({ needs = { nil, a } }, "entry 1 is nil")
  refused({ needs = { 7 } }, "expected a display or a group")
  refused({ needs = { a, wiat = 3 } }, "wait")
  refused({ recover = { after = "5m" } }, '"cycle" is missing')
  refused({ recover = { cycle = gallery.device("d") } }, "d cannot cycle its power")
  gallery.strip("c")
  assert(a:power_on())
  t.equal(powers("a b c"), "on on on")
end)

-- Random graphs, hours and requests. The simulators are checked at every write of power.
for seed = 1, 6 do
  t.test("no device is switched out of order, seed " .. seed, function()
    math.randomseed(seed)
    local devices, needs, violations, switches = {}, {}, {}, 0
    local function check(name, request)
      local value = request.written == "power" and request.meaning:match("%f[%a]o[nf]f?%f[%A]")
      switches = switches + (value and 1 or 0)
      for user, list in pairs(value and needs or {}) do
        for _, need in ipairs(list) do
          local is_early = value == "on" and user == name and powers(need) ~= "on"
            or value == "off" and need == name and powers(user) ~= "off"
          violations[#violations + 1] = is_early
              and ("%s %s at %s"):format(name, value, request.time)
            or nil
        end
      end
    end
    for i = 1, 7 do
      local name = "d" .. i
      needs[name] = {}
      for j = 1, i - 1 do
        table.insert(needs[name], math.random(3) == 1 and "d" .. j or nil)
      end
      local options = { needs = needs[name][1] and needs[name] or nil }
      options.protocol = i <= 2 and "test-strip" or i % 2 == 0 and "pjlink" or "planar"
      devices[i] = gallery.device(name, options)
      require("marquee.device.simulator").watch(gallery.simulators[name], function(request)
        check(name, request)
      end)
      if math.random(4) > 1 then
        gallery.hours(
          { devices[i] },
          ("00:%02d-01:%02d"):format(math.random(1, 50), math.random(0, 59))
        )
      end
    end
    local scenes = {}
    for i = 1, 3 do
      local set = { power = i == 2 and "off" or "on" }
      scenes[i] =
        mq.scene { name = "s" .. i, lock = i == 3, { target = devices[math.random(7)], set = set } }
    end
    local ACTIONS = {
      function(device, value)
        t.between(t.timed(device.set, device, "power", value), 0, 60)
      end,
      function(device, value)
        if device:status().next then
          device:hold({ power = value }, "10m")
        end
      end,
      function(device)
        device:release()
      end,
      function()
        scenes[math.random(3)]:activate(math.random(5, 900))
      end,
    }
    while mq.now() < opening.unix("03:00") do
      local device, value = devices[math.random(7)], math.random(2) == 1 and "on" or "off"
      mq.spawn(ACTIONS[math.random(#ACTIONS)], device, value)
      mq.sleep(math.random(2) == 1 and math.random() * 8 or math.random(600))
    end
    mq.sleep("30m")
    t.equal({ violations, gallery.names("fault") }, { {}, {} })
    assert(switches > 10)
    for _, device in ipairs(devices) do
      local wanted = device:status().wanted
      if wanted and wanted.power then
        t.equal({ device.name, powers(device.name) }, { device.name, wanted.power.value })
      end
    end
  end)
end

t.test("while the clock may be wrong, no wait for a user runs out", function()
  clock.step(978307200) -- 2001-01-01 00:00 UTC, as on a computer without a clock battery
  local devices = { chain() }
  assert(devices[3]:power_on())
  t.equal(powers(ALL), "on on on")
  local changes = gallery.trace(ALL)
  gallery.hours(devices, "08:00-09:00")
  devices[3]:release()
  mq.sleep("4m50s")
  t.equal(changes, {})
  mq.sleep("4m")
  t.equal(changes, DOWN)
end)

t.test("a need whose power-off is not answered yet does not count as ready", function()
  at("08:00")
  gallery.hours({ chain() }, "08:00-08:05")
  wait_until("08:04:50")
  local pc, fault = gallery.simulators.pc, { refuse = true }
  require("marquee.device.simulator").watch(pc, function(request)
    pc:fault(request.meaning:find("get power") and fault or nil) -- it meets the write that follows
  end)
  repeat
    mq.sleep(1)
  until mq.displays.pc:status().health == "wrong"
  mq.sleep(0.3)
  fault = { lose_reply = true }
  repeat
    mq.sleep(0.1)
  until powers("pc") == "off"
  fault = nil
  local changes = gallery.trace(ALL)
  mq.scene({ name = "late", { target = mq.displays.beamer, set = { power = "on" } } }):activate()
  mq.sleep("3m")
  t.equal(changes, { "on off off", "on on off", "on on on" }) -- the power-off is repeated first
end)
