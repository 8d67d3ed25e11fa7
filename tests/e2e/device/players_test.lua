-- The drivers mpv and vlc against the real players, and the words that brightsign sends.
local fake = require("fake")
local t = require("e2e")
local unprivileged = require("unprivileged")

-- A minute of silence.
local function clip(name)
  local samples = ("\128"):rep(8000 * 60)
  local format = string.pack("<c4I4I2I2I4I4I2I2", "fmt ", 16, 1, 1, 8000, 8000, 1, 8)
  local body = "WAVE" .. format .. string.pack("<c4s4", "data", samples)
  return t.write(name, string.pack("<c4s4", "RIFF", body))
end

local function run(device, source)
  local done = t.run {
    "run",
    t.script(([[local d = mq.device { name = "player", %s }
      local function becomes(name, wanted)
        while d:get(name) ~= wanted do mq.sleep(0.02) end
      end
      %s]]):format(device, source)),
  }
  t.equal(done.status, 0)
  return done.out
end

local function start_mpv()
  local process = require("mpv").start("mpv")
  return process, ("protocol = 'mpv', address = '%s'"):format(process.address)
end

t.test("mpv loads a file paused, seeks, plays, and says what it cannot play", function()
  local path = clip('größe "1" ' .. ("x"):rep(200) .. ".wav")
  local out = run(
    select(2, start_mpv()),
    ([[local path = %q
    assert(d:get("file") == "" and d:get("position") == 0 and d:get("loop") == "off")
    local values = { pause = "on", mute = "on", loop = "on", volume = 40, speed = 1.0125 }
    for name, value in pairs(values) do
      assert(d:set(name, value))
      assert(d:get(name) == value, name)
    end
    assert(d:set("file", path))
    assert(d:get("file") == path and d:get("pause") == "on" and d:get("duration") == 60)
    assert(d:set("position", 12.5))
    assert(math.abs(d:get("position") - 12.5) < 0.5)
    assert(d:set("pause", "off"))
    while d:get("position") < 12.6 do mq.sleep(0.02) end
    assert(d:invoke("stop"))
    becomes("file", "")
    print(d:get("firmware"), d:set("file", "/no/such.mp4"))]]):format(path)
  )
  t.contains(out, "mpv ", "cannot play /no/such.mp4", "\trefused\n")
end)

t.test("hours give mpv its file again after it has restarted", function()
  local mpv, device = start_mpv()
  local venue = t.start {
    "run",
    t.script(
      ([[local d = mq.device { name = "player", poll = "100ms", %s }
      mq.hours { displays = { d }, when = "daily 00:00-24:00", open = { file = %q } }]]):format(
        device,
        clip("a.wav")
      )
    ),
  }
  mpv:expect("AO: ")
  mpv:kill():finish()
  os.remove(mpv.socket)
  venue:expect("player is not right")
  start_mpv():expect("AO: ")
end)

t.test("VLC plays, pauses, seeks and repeats, behind its password", function()
  local path, port = clip("a b%20ö.wav"), fake.free_port()
  unprivileged.start {
    program = "vlc",
    "--ignore-config",
    "--intf=http",
    "--http-host=127.0.0.1",
    "--http-port=" .. port,
    "--http-password=sesame",
    "--no-metadata-network-access",
    "--no-dbus",
    "--aout=dummy",
    "--vout=dummy",
  }
  local device = ("protocol = 'vlc', address = 'http://127.0.0.1:%d', "):format(port)
  run(
    device .. "password = 'sesame', timeout = '10s'",
    ([[local path = %q
    becomes("file", "")
    assert(d:set("file", path))
    assert(d:get("file") == path and d:get("duration") == 60)
    for _ = 1, 2 do -- the second time must not toggle
      assert(d:set { pause = "on", loop = "on" })
      becomes("pause", "on")
      becomes("loop", "on")
    end
    assert(d:set { position = 20, volume = 50, pause = "off" })
    while d:get("position") < 20 do mq.sleep(0.02) end
    assert(d:invoke("stop"))
    becomes("file", "")]]):format(path)
  )
  local missing = "print(d:set('file', '/no/such.mp4'))"
  t.contains(run(device .. "password = 'sesame', timeout = '1s'", missing), "did not start to play")
  t.contains(run(device .. "password = 'wrong'", "print(d:get('file'))"), "password\trefused")
end)

t.test("a BrightSign gets the word alone, also without its web server", function()
  local player = fake.udp()
  local device = "protocol = 'brightsign', address = 'http://127.0.0.1:%d', "
    .. "options = { udp_port = %d, web = 'off' }"
  run(
    device:format(fake.free_port(), player.port),
    "assert(d:invoke('trigger', 'intro')) assert(not d:supports('blank'))"
  )
  t.wait("the word", function()
    return player.packets[1]
  end)
  t.equal(player.packets, { "\x69\x6E\x74\x72\x6F" })
end)

t.main()
