local clock = require("marquee.core.clock")
local cues = require("cues")
local json = require("marquee.core.json")
local mq = require("marquee")
local operations = require("marquee.service.operations")
local t = require("harness")

local brief = cues.brief

-- Sets the volume to 1, 2, 3... at the given times.
local function counting(target, times, options)
  options = options or {}
  for i, time in ipairs(times) do
    options[i] = { at = time, target = target, set = { volume = i } }
  end
  options.name = options.name or "count"
  return mq.show(options)
end

local function states()
  local found = {}
  for i, event in ipairs(t.events("show")) do
    found[i] = event.state
  end
  return table.concat(found, " ")
end

t.test("cues go at their times, and the report says so", function()
  local d, writes = cues.display()
  local ran
  local show = mq.show {
    name = "noon",
    { at = "2.5s", target = d, set = { volume = 2 }, name = "second" },
    { after = "500ms", target = d.name, set = { volume = 3 } },
    { at = 1, target = { d }, set = { volume = 1 } },
    {
      at = "4m",
      run = function(given)
        ran = { given, t.elapsed() - cues.zero }
      end,
    },
  }
  local report = show:play()
  t.equal(brief(writes()), "1@1.00 2@2.50 3@3.00")
  t.equal(ran[1], mq.shows.noon)
  t.near(ran[2], 240)
  t.equal(report.cues[2], { name = "second", lap = 1, planned = 2.5, actual = 2.5, late = 0 })
  t.equal({ report.fired, report.failed, report.stopped }, { 4, 0, false })
  t.equal(t.logged("show noon"), { "show noon ended: 4 cues" })
  t.equal(states(), "playing idle")
  t.equal(t.events("show")[2].report, report)
  t.equal(#t.events("cue"), 4)
end)

t.test("a slow line and a latency start early, so that the frame ends on time", function()
  local serial, serial_writes = cues.display { address = "/dev/ttyUSB0", baud = 9600 }
  local slow, slow_writes = cues.display { latency = 0.8 }
  local report = counting({ serial, slow }, { 2 }):play()
  t.near(serial_writes()[1].time, 2, 1e-4)
  t.near(slow_writes()[1].time, 1.2, 1e-4)
  t.near(report.cues[1].actual, 2, 1e-4)
end)

t.test("mistakes are raised when the show is declared", function()
  local d = t.display()
  local set = { volume = 1 }
  for wanted, options in pairs {
    ["has no cues"] = {},
    ['cue 1: unknown option "aftr"; did you mean "after"'] = { { aftr = 1, run = print } },
    ['cue 1 "loud": d1: volume: 500 is out of range'] = {
      { name = "loud", target = d, set = { volume = 500 } },
    },
    ['did you mean "volume"'] = { { target = d, set = { volme = 5 } } },
    ['unknown display or group "nobody"'] = { { target = "nobody", set = set } },
    ['"target" is missing'] = { { set = set } },
    ["it sets nothing"] = { { target = d } },
    ["it does nothing"] = { { at = 1 } },
    ["only one of at, after and manual"] = { { at = 1, manual = true, run = print } },
    ["either run, or target and set"] = { { run = print, target = d, set = set } },
    ["only numbers fade"] = { { target = d, set = { input = "hdmi1" }, fade = 1 } },
    ["is not a duration"] = { { at = -1, run = print } },
    ["cue 2 is nil"] = { { run = print }, nil, { run = print } },
    ["cue 1 has that name already"] = { { name = "a" }, { name = "a" } },
    ["to count from the go, use after"] = {
      { at = 5, run = print },
      { manual = true },
      { at = 2, run = print },
    },
    ["a loop needs a length"] = { loop = true, { run = print } },
    ["how many times to play"] = { loop = 0, { at = 1, run = print } },
  } do
    t.raises(function()
      mq.show(options)
    end, "show_test.lua:", wanted)
  end
  counting(d, { 1 })
  t.raises(function()
    counting(d, { 1 })
  end, "already taken")
end)

t.test("a pause or a stop at any moment near a cue neither loses nor doubles it", function()
  local d, writes = cues.display { address = "/dev/ttyUSB0", baud = 9600 }
  local other, other_writes = cues.display()
  local show = counting({ d, other }, { 1, 1.1 })
  for moment = 0.5, 1.2, 0.0025 do
    local before = #writes()
    show:start()
    mq.sleep(moment)
    show:pause()
    mq.sleep(2)
    local in_pause = #writes() - before
    t.equal(#other_writes(), #writes())
    t.between(in_pause, moment > 1 and 1 or 0, moment < 0.98 and 0 or moment < 1.08 and 1 or 2)
    show:resume()
    mq.sleep(2)
    t.equal({ table.unpack(cues.values(writes()), before + 1) }, { 1, 2 })
    t.equal(show:status().report.fired, 2)
  end
  local before = #writes()
  show:start()
  mq.sleep(0.95)
  show:stop()
  mq.sleep(2)
  t.equal({ #writes(), show:status().report.fired }, { before, 0 })
end)

t.test("a pause moves the later cues by its length", function()
  local d, writes = cues.display()
  local show = counting(d, { 1, 2 })
  show:start()
  mq.sleep(1.9)
  t.equal({ show:pause(), show:pause() }, { true, true })
  mq.sleep(10)
  t.near(show:status().position, 1.9)
  show:resume()
  mq.sleep(1)
  t.equal(brief(writes()), "1@1.00 2@12.00")
  t.equal(states(), "playing paused playing idle")
end)

t.test("cues close together on one display keep their order", function()
  local d, writes = cues.display { address = "/dev/ttyUSB0", baud = 9600 }
  mq.show({
    { at = 1, target = d, set = { input = "dvi", brightness = 1, contrast = 2 } },
    { at = 1, target = d, set = { backlight = 3 } },
    { after = 0.001, target = d, set = { contrast = 4 } },
  }):play()
  t.equal(cues.values(writes()), { "dvi", 1, 2, 3, 4 })
end)

t.test("a dead display, a warm-up and a slow function delay no other cue", function()
  local dead, _, broken = cues.display()
  local cold, cold_writes, sleeper = cues.display()
  local good, writes = cues.display()
  broken:fault { silent = true }
  sleeper:set("power", "off")
  local all = { dead, cold, good }
  local report = mq.show({
    { at = 0.5, target = cold, set = { power = "on" } },
    { at = 0.6, run = error },
    {
      run = function()
        mq.sleep(60)
      end,
    },
    { at = 1, target = all, set = { volume = 1 } },
    { at = 1.2, target = all, set = { volume = 2 } },
    { at = 1.4, target = all, set = { volume = 3 } },
  }):play()
  t.equal(brief(writes()), "1@1.00 2@1.20 3@1.40")
  t.equal(cues.values(cold_writes("volume")), { 1, 2, 3 })
  t.equal({ report.failed, #t.logged("cue 2: ") }, { 4, 1 })
  t.contains(report.cues[4].failures[dead.name], "no reply")
  t.equal(report.cues[4].failures[good.name], nil)
end)

t.test("the report shows a display that got its cue later than the rest", function()
  local good = cues.display()
  local cold, writes, sleeper = cues.display()
  local mute = t.display { protocol = "pjlink" }
  sleeper:set("power", "off")
  local report = mq.show({
    { at = 0.5, target = cold, set = { power = "on" } },
    { at = 1, target = { good, cold }, set = { volume = 1 } },
    { at = 9, target = { good, mute }, set = { contrast = 1 }, fade = 1 },
  }):play()
  t.equal({ report.cues[2].late, report.cues[3].actual }, { 0, 9 })
  t.between(report.cues[2].spread, 1, 3)
  t.near(report.cues[2].spread, writes("volume")[1].time - 1, 0.001)
end)

t.test("a wall on a chain gets each cue as one broadcast, on time beside a dead tile", function()
  local tiles = require("tiles")
  local displays, simulators, heard = tiles.chain(4)
  local wall = mq.wall { columns = 2, rows = 2, displays = displays, broadcast = true }
  simulators[2]:fault { silent = true }
  local began = t.elapsed()
  local report = counting(wall, { 1, 1.5, 2 }):play()
  for _, tile in ipairs { 1, 3, 4 } do
    local writes = tiles.writes(heard[tile], "volume")
    t.equal(#writes, 3)
    for i, write in ipairs(writes) do
      t.equal(write.bytes, "899s500" .. i .. "\r")
      t.near(write.time - began, 0.5 + i / 2, 0.01) -- a retry of the dead one may just overlap
    end
  end
  t.contains(report.cues[3].failures.d2, "no reply")
end)

t.test("any sequence of calls leaves nothing running, and the last cue standing", function()
  local a, _, simulator = cues.display { address = "/dev/ttyUSB0", baud = 9600 }
  local b = cues.display { latency = 0.1 }
  local show = mq.show {
    { target = { a, b }, set = { volume = 90, contrast = 5 }, fade = 1 },
    { at = 0.5, target = a, set = { volume = 10 } },
    { at = 0.98, target = b, set = { volume = 20, contrast = 9 } },
    { manual = true, target = a, set = { contrast = 70 }, fade = 0.3 },
    { after = 0.2, target = { a, b }, set = { volume = 33 } },
    { after = 0.3, name = "end" },
  }
  local calls = { "start", "go", "go", "pause", "resume", "seek", "stop" }
  math.randomseed(7)
  for _ = 1, 150 do
    for _ = 1, 8 do
      local call = calls[math.random(#calls)]
      show[call](show, call == "seek" and math.random() * show.duration or nil)
      mq.sleep(math.random() ^ 2)
    end
    show:seek(math.random())
    repeat
      show:go()
      mq.sleep(3)
    until show:status().state == "idle"
    t.equal({ simulator:get("volume"), simulator:get("contrast") }, { 33, 70 })
    t.equal(#require("marquee.runtime.task").all(), 2) -- the runner and this case
  end
end)

t.test("a group's stagger is only for switching on", function()
  local a, a_writes = cues.display()
  local b, b_writes = cues.display()
  local group = mq.group { displays = { a, b }, stagger = 2 }
  mq.show({
    { at = 1, target = group, set = { volume = 5 } },
    { at = 2, target = group, set = { power = "on" } },
  }):play()
  t.equal({ brief(a_writes()), brief(b_writes()) }, { "5@1.00 on@2.00", "5@1.00 on@4.00" })
end)

t.test("manual cues wait for go, and the timeline with them", function()
  local d, writes = cues.display()
  local show = mq.show {
    name = "talk",
    { manual = true, target = d, set = { volume = 1 } },
    { after = 2, target = d, set = { volume = 2 } },
    { manual = true, name = "questions", target = d, set = { volume = 3 } },
    { at = 3, target = d, set = { volume = 4 } },
  }
  t.equal(show:go(), true)
  mq.sleep(1)
  t.fails("busy", show:go())
  mq.sleep(9)
  local status = show:status()
  t.equal(
    { status.state, status.position, status.cue, status.next },
    { "waiting", 2, "cue 2", "questions" }
  )
  t.equal(
    json.decode(json.encode(status)).cues[3],
    { name = "questions", at = 2, manual = true, targets = { "d1" } }
  )
  show:go()
  mq.sleep(5)
  t.equal(brief(writes()), "1@0.00 2@2.00 3@10.00 4@11.00")
  t.equal(show:status().state, "idle")
end)

t.test("one go fires one manual cue, also in a loop of one", function()
  local count = 0
  local show = mq.show {
    loop = true,
    {
      manual = true,
      run = function()
        count = count + 1
      end,
    },
  }
  for _ = 1, 3 do
    show:go()
  end
  mq.sleep(1)
  t.equal({ count, show:status().state }, { 3, "waiting" })
end)

t.test("calls in the wrong state are refused, also through operations", function()
  local show = counting(t.display(), { 5 })
  t.fails("refused", show:pause())
  t.fails("refused", show:resume())
  t.equal({ show:stop(), operations.show("count", "start") }, { true, true })
  t.contains(t.fails("busy", show:start()), "is playing; stop it first")
  t.fails("busy", show:play())
  t.contains(t.fails("invalid", operations.show("count", "seek", 6)), "past the end")
  t.contains(t.fails("invalid", operations.show("count", "seek", "cue1")), 'did you mean "cue 1"')
  t.contains(t.fails("invalid", operations.show("count", "start", { at = 5 })), "Unix time")
  t.raises(show.stop, "with a colon")
end)

t.test("stop cancels functions, and cancelling play stops the show", function()
  local reached = false
  local show = mq.show {
    {
      run = function()
        mq.sleep(2)
        reached = true
      end,
    },
    { at = 9, name = "end" },
  }
  local player = mq.spawn(show.play, show)
  mq.sleep(1)
  player:cancel()
  mq.sleep(5)
  t.equal({ reached, show:status().state, show:status().report.stopped }, { false, "idle", true })
end)

t.test("a cue can stop its own show and start it again", function()
  local rounds = 0
  local show = mq.show {
    {
      at = 1,
      run = function(self)
        rounds = rounds + 1
        self:stop()
        if rounds < 3 then
          self:start()
        end
      end,
    },
    { at = 2, run = error },
  }
  t.equal(show:play().stopped, true)
  mq.sleep(10)
  t.equal(rounds, 3)
end)

t.test("a show without a name plays to its end, and is then forgotten", function()
  local d, writes = cues.display()
  local held = setmetatable({ mq.show { { at = 1, target = d, set = { volume = 1 } } } }, {
    __mode = "v",
  })
  held[1]:start()
  collectgarbage()
  mq.sleep(2)
  collectgarbage()
  collectgarbage()
  t.equal({ #writes(), #held }, { 1, 0 })
end)

t.test("a loop does not drift, grow its report or fill the history", function()
  local d, writes = cues.display()
  local report = mq.show({
    loop = 600,
    { at = 0, target = d, set = { volume = 1 } },
    { at = 0.1, target = d, set = { volume = 2 } },
    { at = 0.3, name = "end" },
  }):play()
  t.equal({ #writes(), report.fired, #report.cues, report.cues[200].lap }, { 1200, 1800, 200, 600 })
  t.near(writes()[1200].time - writes()[2].time, 599 * 0.3)
  t.equal({ t.events("cue")[3].transient, t.events("cue")[4].transient }, { nil, true })
end)

t.test("a loop's later laps add nothing to the history, but are still announced", function()
  local store = require("marquee.runtime.store")
  local d = cues.display()
  local displays = require("tiles").chain(2)
  local wall = mq.wall { columns = 2, rows = 1, displays = displays, broadcast = true }
  local open = { volume = 20, contrast = 50 }
  mq.hours { displays = { d, wall }, when = "daily 00:00-23:00", open = open, closed = open }
  mq.sleep(5)
  local show = mq.show {
    loop = true,
    { at = 1, target = { d, wall }, set = { volume = 1 } },
    { at = 2, target = { d, wall }, set = { volume = 60 }, fade = 3 },
    {
      at = 6,
      run = function()
        d:set("contrast", mq.now() % 97 // 1)
      end,
    },
    { at = 7, name = "end" },
  }
  show:start()
  mq.sleep(7.5)
  local kept, changes = #store.history(), #t.events("change")
  mq.sleep(700)
  t.equal({ #store.history(), #t.events("change") - changes }, { kept, 700 })
  show:stop()
  d:set("volume", 5)
  t.equal(#store.history(), kept + 3)
end)

t.test("the cues for a dead or overloaded display do not pile up", function()
  local dead, _, broken = cues.display()
  local slow, writes = cues.display { protocol = "dr2202", address = "/dev/ttyUSB0" }
  broken:fault { silent = true }
  local show = counting({ dead, slow }, { 0.1, 0.2 }, { loop = 300 })
  local took, report = t.timed(show.play, show)
  t.between(took, 60, 75)
  t.equal(writes()[#writes()].value, 2)
  t.contains(report.cues[1].failures[dead.name], "offline")
end)

t.test("seek applies what the skipped cues would have left, once", function()
  local d, writes = cues.display()
  local show = mq.show {
    { at = 1, target = d, set = { input = "dvi", volume = 1 } },
    { at = 2, run = error },
    { at = 3, target = d, set = { volume = 3 } },
    { at = 10, name = "finale", target = d, set = { volume = 10 } },
    { at = 20, name = "end" },
  }
  show:start()
  mq.sleep(0.9)
  show:seek(8)
  mq.sleep(3)
  t.equal(brief(writes()), "dvi@0.90 3@0.90 10@2.90")
  show:pause()
  show:seek("1.5s")
  mq.sleep(1)
  t.equal({ show:status().state, show:status().position }, { "paused", 1.5 })
  show:seek("finale")
  show:go()
  mq.sleep(1)
  t.equal(cues.values(writes()), { "dvi", 3, 10, 1, 3, 10 })
end)

t.test("seek on an idle show leaves it ready to play from there", function()
  local d, writes = cues.display()
  local show = counting(d, { 1, 2, 3 })
  show:seek(2.5)
  mq.sleep(5)
  t.equal(show:play().fired, 1)
  t.equal(brief(writes()), "2@0.00 3@5.50")
end)

t.test("start at a time of day follows a step of the clock until it begins", function()
  local d, writes = cues.display()
  local show = counting(d, { 0, 5 })
  local at = mq.now() + 100
  show:start { at = at }
  t.equal(show:status().state, "scheduled")
  t.near(show:status().starts, at, 1e-5)
  t.contains(t.events("show")[1].message, "is scheduled for Fri 2027-01-01 00:01:40")
  mq.sleep(99.9)
  clock.step(mq.now() - 10)
  mq.sleep(12)
  clock.step(mq.now() + 3600)
  mq.sleep(10)
  t.equal(brief(writes()), "1@110.00 2@115.00")
  t.equal(states(), "scheduled playing idle")
end)

t.test("a start in the past joins the show in progress", function()
  local d, writes = cues.display()
  local show = counting(d, { 0, 1, 4, 6 }, { loop = 2 })
  t.contains(t.fails("invalid", show:start { at = mq.now() - 13 }), "would have ended")
  show:play { at = mq.now() - 8 }
  t.equal(brief(writes()), "2@0.00 3@2.00 4@4.00")
  local report = show:play { at = mq.now() - 0.2 }
  t.near(report.cues[1].late, 0.2, 0.01)
  t.near(report.cues[2].late, 0)
end)

t.test("a clock that steps over the start joins the show, or gives it up", function()
  local d, writes = cues.display()
  local show = counting(d, { 0, 1, 4 })
  show:start { at = mq.now() + 100 }
  clock.step(mq.now() + 103)
  mq.sleep(5)
  t.equal(brief(writes()), "2@0.00 3@1.00")
  show:start { at = mq.now() + 100 }
  clock.step(mq.now() + 1000)
  mq.sleep(1)
  t.equal({ show:status().state, #writes(), #t.logged("would have ended") }, { "idle", 2, 1 })
end)

t.test("check warns of cues that a line cannot carry", function()
  local diagnostics = require("marquee.runtime.diagnostics")
  local slow = t.display { name = "slow", protocol = "dr2202", address = "/dev/ttyUSB0" }
  local nec = t.display { name = "nec", protocol = "nec" }
  counting(slow, { 0, 0.7, 1.4 }, { name = "fine" })
  counting(t.display(), { 0, 0.01, 0.02 }, { name = "quick" })
  t.equal(diagnostics.list(), {})
  counting(slow, { 0, 0.3 }, { name = "a" })
  counting(slow, { 0, 1 }, { name = "b", loop = true })
  mq.show { name = "c", { target = slow, set = { volume = 9 }, fade = 1 } }
  mq.show {
    name = "d",
    { target = nec, set = { input = "hdmi1" } },
    { at = 2, target = nec, set = { volume = 1 } },
  }
  mq.show { name = "e", { target = slow, set = { contrast = 1 } } }
  local found = diagnostics.list()
  t.equal(#found, 5)
  t.contains(found[1].where, "show_test.lua:")
  t.contains(found[1].message, 'show a: "cue 2" would set volume on slow', "/dev/ttyUSB0 takes one")
  t.contains(found[2].message, 'show b: "cue 1"')
  t.contains(found[3].message, "will jump more than fade")
  t.contains(found[4].message, "nec takes nothing for a while")
  t.contains(found[5].message, "dr2202 cannot set contrast")
end)

t.test("a stop cancels functions, and hands displays back, in their order", function()
  local concurrent = require("marquee.runtime.concurrent")
  local displays, list, cancelled, released = {}, { restore = true }, {}, {}
  for i = 1, 12 do
    displays[i] = cues.display { name = "n" .. 100 - i }
    list[i] = {
      run = function()
        local _ <close> = concurrent.finally(function()
          table.insert(cancelled, displays[i].name)
        end)
        mq.sleep(60)
      end,
    }
  end
  mq.hours { displays = displays, when = "daily 00:00-23:00", open = { volume = 20 } }
  list[13], list[14] = { target = displays, set = { volume = 1 } }, { at = 9, name = "end" }
  local show = mq.show(list)
  show:start()
  mq.sleep(2)
  show:stop()
  mq.sleep(1)
  for i, event in ipairs(t.events("release")) do
    released[i] = event.display
  end
  local order = "n99 n98 n97 n96 n95 n94 n93 n92 n91 n90 n89 n88"
  t.equal({ table.concat(cancelled, " "), table.concat(released, " ") }, { order, order })
end)

t.test("check counts a broadcast only where one is sent, and the quiet after it", function()
  local function wall(protocol, count)
    local displays = {}
    for id = 1, count do
      displays[id] =
        t.display { protocol = protocol, address = "/dev/" .. protocol, baud = 9600, id = id }
    end
    return mq.wall { columns = count, rows = 1, displays = displays, broadcast = true }
  end
  counting(wall("lg", 2), { 0, 0.1 }, { name = "a" })
  counting(wall("otsc", 30), { 0 }, { name = "b" }) -- its volume shares a frame
  mq.show { name = "fine", { target = wall("planar", 25), set = { volume = 9 }, fade = 1 } }
  local found = require("marquee.runtime.diagnostics").list()
  t.equal(#found, 2)
  t.contains(found[1].message, 'show a: "cue 2" would set volume')
  t.contains(found[2].message, 'show b: "cue 1" would set volume')
end)
