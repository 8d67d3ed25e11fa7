-- Scenes without a lock, and what shows with `restore` give back.
local clock = require("marquee.core.clock")
local mq = require("marquee")
local opening = require("opening")
local t = require("harness")

local unix, wait_until, written = opening.unix, opening.wait_until, opening.written

local screen, serial_lg = opening.screen, opening.serial_lg

local function scene(name, target, values, options)
  options = options or {}
  options.name, options[1] = name, { target = target, set = values }
  return mq.scene(options)
end

local function values_of(simulator, ...)
  local found = {}
  for i, name in ipairs { ... } do
    found[i] = simulator:get(name)
  end
  return found
end

local function open_display()
  local display, simulator, heard = screen()
  clock.step(unix("12:00"))
  opening.hours { display }
  mq.sleep("1m")
  return display, simulator, heard
end

t.test("it stands for its time, is corrected, and gives back hours and earlier values", function()
  local display, simulator = open_display()
  simulator:set("brightness", 33)
  local talk = scene("talk", display, { input = "dvi", brightness = 80 })
  t.equal({ talk:is_active(), talk:activate("2h"), talk:is_active() }, { false, true, true })
  mq.sleep(5)
  simulator:set("input", "vga")
  mq.sleep("1m")
  t.equal(values_of(simulator, "input", "brightness"), { "dvi", 80 })
  t.contains(
    display:why(),
    'input dvi (scene "talk", activated at Fri 2027-01-01 12:01 by the script,',
    "until Fri 2027-01-01 14:01)"
  )
  t.equal(display:status().next.values, { input = "hdmi2", brightness = 33 })
  wait_until("14:01:05")
  t.equal(
    { talk:is_active(), values_of(simulator, "input", "brightness") },
    { false, { "hdmi2", 33 } }
  )
  simulator:set("brightness", 44)
  mq.sleep("5m")
  t.equal({ simulator:get("brightness"), mq.scenes.talk }, { 44, talk })
end)

for _, how in ipairs { "set", "hold", "wall" } do
  t.test("a " .. how .. " just after activation does not replace the value from before", function()
    local display, simulator = open_display()
    simulator:set("brightness", 33)
    local talk = scene("talk", display, { brightness = 80 })
    local wall = mq.wall { name = "wall", columns = 1, rows = 1, displays = { display } }
    talk:activate()
    if how == "hold" then
      assert(display:hold({ brightness = 70 }, 5))
    else
      assert((how == "wall" and wall or display):set { brightness = 70 })
    end
    mq.sleep(2)
    t.equal(simulator:get("brightness"), 70)
    mq.sleep(10)
    talk:release()
    mq.sleep("1m")
    t.equal(simulator:get("brightness"), 33)
  end)
end

-- Activates a scene while the display refuses to tell its brightness. `then_fault` meets the write.
local function activate_unread(then_fault)
  local display, simulator = screen()
  local talk = scene("talk", display, { brightness = 80 })
  assert(display:set("brightness", 33))
  mq.sleep(10)
  local next_faults = { ["get power"] = { refuse = true }, ["get brightness"] = then_fault }
  require("marquee.device.simulator").watch(simulator, function(request)
    local asked = request.meaning:match("get %a+")
    if next_faults[asked] then
      simulator:fault(next_faults[asked])
      next_faults[asked] = nil
    end
  end)
  talk:activate()
  mq.sleep(20)
  simulator:fault()
  return talk, simulator
end

t.test("its own value is not taken for the one from before, if its reply was lost", function()
  local talk, simulator = activate_unread { lose_reply = true }
  mq.sleep("2m")
  t.equal(simulator:get("brightness"), 80)
  talk:release()
  mq.sleep("1m")
  t.equal(simulator:get("brightness"), 33)
end)

t.test("nor is the value of a lock that comes before the next reading", function()
  local talk, simulator = activate_unread { refuse = true }
  local alarm = scene("alarm", mq.displays, { brightness = 5 }, { lock = true })
  alarm:activate()
  mq.sleep("2m")
  t.equal(simulator:get("brightness"), 5)
  alarm:release()
  talk:release()
  mq.sleep("1m")
  t.equal(simulator:get("brightness"), 33)
end)

t.test("a value that is told late replaces the last known one", function()
  local talk, simulator = activate_unread { refuse = true }
  scene("other", mq.displays, { brightness = 44 }) -- this one is never active
  simulator:set("brightness", 44)
  mq.sleep("2m")
  talk:release()
  mq.sleep("1m")
  t.equal(simulator:get("brightness"), 44)
end)

t.test("a value that was put back counts as the last one, even if it is not read back", function()
  local display, simulator = screen()
  local alarm = scene("alarm", display, { mute = "on" }, { lock = true })
  mq.sleep("1m")
  alarm:activate()
  mq.sleep("1m")
  local next_faults = { ["get power"] = { refuse = true }, ["set mute"] = { refuse = true } }
  require("marquee.device.simulator").watch(simulator, function(request)
    local asked = request.meaning:match("%a+ %a+")
    if next_faults[asked] or next_faults["set mute"] then
      simulator:fault(next_faults[asked])
      next_faults[asked] = nil
    end
  end)
  alarm:release()
  mq.sleep(3)
  t.equal(simulator:get("mute"), "off")
  simulator:fault()
  alarm:activate()
  mq.sleep("1m")
  alarm:release()
  mq.sleep("1m")
  t.equal(simulator:get("mute"), "off")
end)

t.test("it switches on a display that has no hours, and off again with its old input", function()
  local display, simulator = opening.standby(serial_lg())
  simulator:set("input", "vga")
  local talk = scene("talk", display, { power = "on", input = "dvi" })
  talk:activate { till = "01:00" }
  wait_until("00:59")
  t.equal(values_of(simulator, "power", "input"), { "on", "dvi" })
  wait_until("01:01")
  t.equal(values_of(simulator, "power", "input"), { "off", "vga" })
  t.contains(display:why(), "anything: it has no hours, and no scene is active")
end)

t.test("a device without power takes a scene", function()
  mq.driver {
    name = "matrix",
    port = 4000,
    delimiter = "\r",
    ack = "^OK$",
    properties = { route = { get = "R?\r", reply = "^R=(%d)$", set = "R %d\r", min = 1, max = 8 } },
  }
  local matrix = mq.device { name = "m", protocol = "matrix", address = "tcp://192.0.2.9" }
  mq.simulator(matrix):set("route", 2)
  for _, lock in ipairs { false, true } do
    scene("talk " .. tostring(lock), matrix, { route = 5 }, { lock = lock }):activate("1m")
    mq.sleep(30)
    t.equal(matrix:get("route"), 5)
    mq.sleep(60)
    t.equal({ matrix:get("route"), matrix:status().health }, { 2, "right" })
  end
end)

t.test("scenes of one slot replace each other with no value in between", function()
  local display, simulator, heard = open_display()
  local first = scene("first", display, { input = "dvi", volume = 50, mute = "on" }, { slot = "a" })
  local second = scene("second", display, { input = "vga", volume = 50 }, { slot = "a" })
  first:activate()
  mq.sleep("1m")
  local count = #written(heard)
  second:activate()
  mq.sleep("1m")
  t.equal({ table.unpack(written(heard), count + 1) }, { "input", "mute" })
  t.equal({ first:is_active(), values_of(simulator, "input", "mute") }, { false, { "vga", "off" } })
end)

t.test("a hold beneath a higher priority is kept, but not sent", function()
  local display, simulator, heard = open_display()
  local talk = scene("talk", display, { volume = 50 }, { priority = 1 })
  talk:activate()
  mq.sleep(5)
  local count = #written(heard)
  t.equal(display:hold { volume = 9 }, true)
  mq.sleep("1m")
  t.equal(#written(heard), count)
  talk:release()
  mq.sleep(5)
  t.equal(simulator:get("volume"), 9)
end)

t.test("a hold does not send power-on to a display that is on", function()
  local display, _, heard = open_display()
  local count = #written(heard)
  local without_hours, _, also_heard = screen()
  t.equal(
    mq.group({ displays = { display, without_hours } }):hold { power = "on", mute = "on" },
    true
  )
  t.equal(written(also_heard), { "mute" })
  t.equal({ table.unpack(written(heard), count + 1) }, { "mute" })
end)

t.test("a scene ends an earlier set or fade that is still under way", function()
  local display, simulator = open_display()
  local talk = scene("talk", display, { volume = 50, contrast = 7 })
  mq.show({ { target = display, set = { contrast = 90 }, fade = 10 } }):start()
  mq.sleep(2)
  mq.spawn(display.set, display, { input = "vga", volume = 3 })
  mq.sleep("1ms")
  talk:activate()
  mq.sleep(20)
  t.equal(values_of(simulator, "volume", "contrast"), { 50, 7 })
end)

t.test("a group's stagger spaces the power-on", function()
  local a, _, heard_a = opening.standby(serial_lg())
  local b, _, heard_b = opening.standby(serial_lg())
  scene("talk", mq.group { displays = { a, b }, stagger = 20 }, { power = "on" }):activate()
  mq.sleep(19)
  t.equal({ written(heard_a), written(heard_b) }, { { "power" }, {} })
  mq.sleep(2)
  t.equal(written(heard_b), { "power" })
end)

t.test("a duration is not changed by setting the clock, and an end time is", function()
  local display = screen()
  local timed, ending = scene("a", display, { volume = 1 }), scene("b", display, { mute = "on" })
  timed:activate("1h")
  ending:activate { till = "2027-01-01 01:00" }
  mq.sleep(5)
  clock.step(unix("09:00"))
  mq.sleep("59m")
  t.equal({ timed:is_active(), ending:is_active() }, { true, false })
  mq.sleep("1m")
  t.equal(timed:is_active(), false)
end)

t.test("an earlier value that the display will not take back is given up", function()
  local display, simulator = screen()
  scene("talk", display, { volume = 77 }):activate("1m")
  mq.sleep(50)
  mq.every("20ms", function()
    simulator:set("volume", 77)
  end)
  mq.sleep(60)
  t.equal(display:status().health, "wrong")
  mq.sleep("5m")
  t.equal({ display:status().health, display:status().wanted }, { "right", {} })
end)

t.test("a later entry replaces values of an earlier one", function()
  local a, sim_a = screen()
  local b, sim_b = screen()
  mq.scene({
    name = "talk",
    { target = { a, b }, set = { input = "dvi", volume = 4 } },
    { target = b, set = { volume = 8 } },
  }):activate()
  mq.sleep(5)
  t.equal({ sim_a:get("volume"), sim_b:get("volume"), sim_b:get("input") }, { 4, 8, "dvi" })
end)

t.test("unless skips runs during a scene, and a schedule is named as who activated it", function()
  local talk, runs, log = scene("talk", screen(), { volume = 1 }), {}, {}
  for _, event in ipairs { "activate", "release" } do
    talk:on(event, function()
      log[#log + 1] = event
    end)
  end
  mq.schedule {
    at = "*/20 * * * *",
    unless = { "talk" },
    run = function()
      runs[#runs + 1] = os.date("%H:%M")
    end,
  }
  mq.schedule {
    name = "guests",
    at = "daily 00:30",
    run = function()
      talk:activate("40m")
    end,
  }
  wait_until("00:45")
  t.contains(mq.displays.d1:why(), 'by schedule "guests"')
  wait_until("01:30")
  t.equal({ runs, log }, { { "00:00", "00:20", "01:20" }, { "activate", "release" } })
  t.equal(t.events("job_skipped")[2].scene, "talk")
end)

t.test("mistakes name their cause", function()
  local display = screen()
  local talk, entry =
    scene("talk", display, { volume = 1 }), { target = display, set = { volume = 1 } }
  local function raises(part, ...)
    t.contains(select(2, pcall(...)), part)
  end
  raises('the option "name" is missing', mq.scene, { entry })
  raises("that name is already taken", mq.scene, { name = "talk", entry })
  raises("it has no entries", mq.scene, { name = "a" })
  raises('entry 2: the option "target" is missing', mq.scene, { name = "a", entry, { set = {} } })
  raises("entry 1: d1: volume", scene, "a", display, { volume = 1000 })
  raises("priority: expected a whole number", mq.scene, { name = "a", priority = "high", entry })
  raises(
    "expected one property",
    mq.scene,
    { name = "a", active_when = { target = display, is = {} }, entry }
  )
  raises('write { till = "22:00" }', talk.activate, talk, "22:00")
  raises("has already passed", talk.activate, talk, { till = "2026-01-01 10:00" })
  raises("either duration or till", talk.activate, talk, { till = "10:00", duration = 1 })
  raises("over ten years", talk.activate, talk, unix("10:00"))
  raises("with a colon", talk.release)
  raises('unknown scene "tlak"', mq.schedule, { at = "daily 10:00", unless = "tlak", run = print })
  t.equal({ talk:is_active(), mq.scenes.a }, { false })
end)

t.test("a show with restore gives back what nothing else names", function()
  local display, simulator = opening.standby(serial_lg())
  simulator:set("volume", 11)
  simulator:set("input", "vga")
  mq.show({
    restore = true,
    { target = display, set = { power = "on", input = "dvi" } },
    { at = 30, target = display, set = { volume = 60 }, fade = 3 },
    { at = 40, target = display, set = { mute = "on" } },
  }):play()
  mq.sleep(10)
  t.equal(values_of(simulator, "power", "input", "volume", "mute"), { "off", "vga", 11, "off" })
  t.contains(select(2, pcall(display.hold, display, { volume = 1 })), "has no hours")
end)

t.test("reading the earlier values does not make a later cue late", function()
  local tiles = {}
  for id = 1, 12 do
    tiles[id] = t.display { protocol = "nec", address = "/dev/ttyUSB9", id = id }
  end
  local wall = mq.wall { columns = 4, rows = 3, displays = tiles }
  local function lateness(restore)
    local show =
      mq.show { restore = restore, { at = 5, target = wall, set = { volume = 9, contrast = 9 } } }
    return show:play().cues[1].late
  end
  local with_restore = lateness(true)
  mq.sleep("1m")
  t.between(with_restore - lateness(false), -1e-3, 1e-3)
end)

t.test("above hours that never change, an override outlasts a timed scene", function()
  local display, simulator = screen { poll = 30 }
  mq.hours { displays = { display }, when = "00:00-24:00", open = { power = "on", volume = 20 } }
  mq.sleep("1m")
  scene("talk", display, { volume = 40 }):activate("10m")
  assert(display:set("volume", 60))
  assert(display:why():find("volume 60 %(override set at [^\n]*, until released%)"), display:why())
  mq.sleep("11m")
  t.equal(simulator:get("volume"), 60)
end)
