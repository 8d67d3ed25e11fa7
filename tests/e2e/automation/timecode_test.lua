-- Timecode through real sockets, pipes and ALSA's file plugin, and in a rehearsal.
local fake = require("fake")
local rehearsal = require("rehearsal")
local t = require("e2e")
local uv = require("luv")

local ROOT = uv.fs_realpath(arg[0]):match("^(.*)/tests/e2e/")

local SHOW = [[
  local function say(word) return function() print(word) end end
  local film = mq.show { name = "film",
    { at = "00:00:05:00", run = say("skipped") },
    { at = "00:00:11:12", run = say("fired") },
    { at = "00:01:00:00", run = say("last") } }
  film:chase(clock, { offset = "01:00:00:00" }) ]]

local function start_engine(options, env)
  local script =
    t.script(("local clock = mq.timecode { %s } %s print 'ready'"):format(options, SHOW))
  local engine = t.start { "run", script, env = env }
  engine:expect("ready")
  return engine
end

local function pipe()
  t.equal(t.run({ program = "mkfifo", t.path("pipe") }).status, 0)
  return t.path("pipe")
end

local function encode_to(path, arguments)
  local command = "exec /usr/bin/python3 %s/tests/support/timecode_encoder.py %s live > %s"
  return t.start { program = "sh", "-c", command:format(ROOT, arguments, path) }
end

local function expect_cue(engine)
  engine:expect("fired")
  t.lacks(engine.out, "skipped")
end

t.test("MTC from a pipe; status, why and check tell of it", function()
  local path = pipe()
  local engine = start_engine(('source = "mtc:%s", name = "desk"'):format(path))
  t.contains(t.run({ "why", "desk" }).out, "timecode desk is waiting", "chased by film")
  encode_to(path, "mtc 25 01:00:10:00 2")
  expect_cue(engine)
  t.wait("the stop", function()
    return t.run({ "why", "film" }).out:find("show film is paused.*stopped at 01:00:11:23")
  end)
  t.contains(t.run({ "status" }).out, "timecode desk is stopped at 01:00:11:23")
  t.equal(t.json.decode(t.run({ "status", "--json" }).out).timecodes[1].fps, 25)
  t.contains(t.run({ "check", "venue.lua" }).out, "mtc:" .. path, "chases desk from 01:00:00:00")
end)

t.test("MTC from a terminal device arrives unchanged, and its removal is a problem", function()
  local device = fake.serial {}
  local engine = start_engine(('source = "mtc:%s"'):format(device.address))
  t.wait("the full frame", function()
    device.stream:write("\xF0\x7F\x7F\1\1\x21\0\13\3\xF7") -- with a return and a Ctrl-C
    return engine.err:find("stopped at 01:00:13:03")
  end)
  device.stop()
  engine:expect("cannot read mtc:")
end)

t.test("LTC from a pipe, whose second writer has another format", function()
  local path = pipe()
  local engine = start_engine(('source = "ltc:%s"'):format(path))
  encode_to(path, "ltc 25 01:00:10:00 2 u8"):finish()
  expect_cue(engine)
  encode_to(path, "ltc 25 01:00:58:12 2 raw")
  engine:expect("last")
end)

t.test("LTC from ALSA, and a device that ALSA does not know", function()
  local path = pipe()
  -- This replaces all of ALSA's configuration, so that no sound card can be reached.
  local configuration = [[pcm.taped { type file; slave.pcm { type null }; file "/dev/null"
    infile "%s"; format raw }]]
  local env = { ALSA_CONFIG_PATH = t.write("alsa.conf", configuration:format(path)) }
  local engine = start_engine('source = "ltc:absent"', env)
  engine:expect("cannot read ltc:absent: .*arecord")
  engine:kill():finish()
  engine = start_engine('source = "ltc:taped", channel = 2', env)
  encode_to(path, "ltc 25 01:00:10:00 3 raw2")
  expect_cue(engine)
  t.equal(engine:kill():finish().status, 0)
end)

t.test("a show sends each frame once, from before its start, and repeats one in a pause", function()
  local socket, packets = t.own(uv.new_udp()), {}
  socket:bind("127.0.0.1", 0)
  socket:recv_start(function(_, bytes)
    packets[#packets + 1] = bytes
  end)
  local source = [[local show = mq.show { { at = 9, name = "end" } }
    show:send_timecode("artnet://127.0.0.1:%d", { offset = "00:01:00;02" })
    show:start { at = mq.now() + 0.5 } mq.sleep(1) show:pause() show:seek(5) mq.sleep(0.5)
    show:stop()]]
  t.equal(t.run({ "run", t.script(source:format(socket:getsockname().port)) }).status, 0)
  local header = "Art-Net\0\0\x97\0\x0e\0\0"
  t.equal(packets[1]:sub(1, 14) .. packets[1]:sub(16), header .. "\59\0\0\2")
  local start = 1
  while packets[start]:byte(17) == 0 do
    start = start + 1
    t.equal(packets[start] == packets[start - 1], false)
  end
  t.between(packets[start]:byte(15), 2, 10)
  t.equal(
    { packets[#packets - 1], packets[#packets] },
    { packets[#packets], header .. "\1\5\1\0\2" }
  )
end)

t.test("a second Marquee follows the first; HTTP shows it, stops it and resumes it", function()
  local port = fake.free_port()
  local script = ([[local clock = mq.timecode { source = "artnet://127.0.0.1:%d" } %s]]):format(
    port,
    SHOW
  )
  local engine = t.start { "run", t.script(script), "--http", "127.0.0.1:0" }
  local base = engine:expect("http://127.0.0.1:%d+") .. "/api/v1/"
  local function call(path, method)
    local curl = { program = "curl", "-s", "--noproxy", "*", "-X", method or "GET", base .. path }
    table.move({ "-H", "Content-Type: application/json" }, 1, 2, #curl + 1, curl)
    return t.json.decode(t.run(curl).out)
  end
  local leader = [[local show = mq.show { { at = 40, name = "end" } }
    show:send_timecode("artnet://127.0.0.1:%d", { offset = "01:00:00:00" })
    show:seek(10.5) show:start()]]
  t.start { "run", t.script(leader:format(port), "leader.lua") }
  expect_cue(engine)
  local show = call("shows/film")
  t.equal({ show.chase.active, show.chase.offset, show.next }, { true, "01:00:00:00", "cue 3" })
  t.contains(call("timecodes")[1].time, "01:00:")
  t.equal(call("timecodes/artnet").fps, 25)
  t.equal(call("shows/film/pause", "POST").error.code, "busy")
  t.equal(call("shows/film/stop", "POST").chase.active, false)
  t.between(call("shows/film/chase", "POST").position, 11, 40)
end)

t.test("OSC stops and resumes a chase, and a metric says whether the source is locked", function()
  local port = fake.free_port()
  local source = 'local clock = mq.timecode { source = "artnet://127.0.0.1:%d" } %s %s'
  local script = t.script(source:format(port, SHOW, "mq.osc { port = 0 }"))
  local engine = t.start { "run", script, "--http", "127.0.0.1:0" }
  local osc = engine:expect("osc: listening on 127.0.0.1:(%d+)")
  local url = engine:expect("(http://127.0.0.1:%d+)/") .. "/metrics"
  local function await_metric(value)
    t.wait("the metric " .. value, function()
      local out = t.run({ program = "curl", "-s", url }).out
      return out:match('\nmarquee_timecode_locked{timecode="artnet"} (%d)') == value
    end)
  end
  local function await_why(part)
    t.wait(part, function()
      return t.run({ "why", "film", "--script", script }).out:find(part)
    end)
  end
  await_metric("0")
  t.run { program = "oscsend", "127.0.0.1", osc, "/marquee/show/film/stop" }
  await_why("it was stopped")
  local leader = [[local show = mq.show { { at = 50, name = "end" } }
    show:send_timecode("artnet://127.0.0.1:%d", { offset = "01:00:00:00" })
    show:seek(20) show:start()]]
  leader = t.start { "run", t.script(leader:format(port), "leader.lua") }
  await_metric("1")
  await_why("show film is idle")
  t.run { program = "oscsend", "127.0.0.1", osc, "/marquee/show/film/chase" }
  await_why("show film is playing")
  leader:kill():finish()
  await_metric("0")
end)

t.test("a port that is taken is a problem, until it is free", function()
  local socket = uv.new_udp()
  socket:bind("127.0.0.1", 0)
  local engine =
    start_engine(('source = "artnet://127.0.0.1:%d"'):format(socket:getsockname().port))
  engine:expect("another program")
  socket:close()
  engine:expect("the problem has cleared")
end)

t.test("a rehearsal plays timecode, with a stop, a jump and a restart", function()
  local result = rehearsal.json(
    'local clock = mq.timecode { source = "ltc:hw:9" } ' .. SHOW:gsub("print%(word%)", ""),
    "--from=2027-03-01 12:00",
    "--for=1h",
    "--timecode=ltc at 12:10 from 00:59:55:00 for 12s",
    "--timecode=ltc at 12:20 from 01:00:07:00 for 5m",
    "--timecode=ltc at 12:20:10 from 01:00:10:00 for 1m",
    "--restart=12:20:30"
  )
  local cues = {}
  for i, cue in ipairs(result.all("cue")) do
    cues[i] = cue.time:sub(12, 19) .. " " .. cue.cue
  end
  t.equal(cues, { "12:10:10 cue 1", "12:20:04 cue 2", "12:20:11 cue 2", "12:21:00 cue 3" })
  t.contains(result.out, "stopped at 01:00:06:24", "has jumped")
  t.equal(result.status, 0)
  for flag, cause in pairs {
    ["mtc at 12:00 from 01:00:00:00 for 1m"] = "ltc",
    ["ltc at 12:00"] = "write it as in",
    ["ltc at 12:00 from 01:00:00:27 for 1m, 25 fps"] = "no such frame",
  } do
    result = rehearsal.run('mq.timecode { source = "ltc:hw:9" }', "--timecode", flag)
    t.equal(result.status, 2)
    t.contains(result.err, cause)
  end
end)

t.test("check warns of cue times that include the offset", function()
  local source = [[local clock = mq.timecode { source = "artnet://0.0.0.0" }
    mq.show({ { at = "01:00:10:00", name = "a" } }):chase(clock, { offset = "01:00:00:00" })]]
  local result = t.run { "check", t.script(source) }
  t.contains(result.out .. result.err, "fires at 02:00:10:00")
end)

t.main()
