-- The buckets `standby`, `recover`, `offsets` and `script`, as an engine once wrote them.
local fake = require("fake")
local t = require("e2e")
local uv = require("luv")

-- Never to be made anew: later versions must go on reading it.
local FORMAT_1 = t.source .. "/tests/fixtures/state-1-devices.db"
local LATER = t.source .. "/tests/fixtures/state-1-timers.db"

local function run(source, fixture)
  uv.fs_mkdir(t.path("s"), tonumber("700", 8))
  t.write("s/state.db", t.read(fixture or FORMAT_1))
  local result = t.run { "run", t.script(source), "--state", "s" }
  t.equal(result.status, 0)
  return result.out
end

t.test("a silent display that was seen to go to sleep is still asleep", function()
  local out = run([[for _, name in ipairs { "tv", "other" } do
    local display = mq.display { name = name, protocol = "lg", address = "sim://" .. name,
      silent_standby = true, timeout = "20ms" }
    mq.simulator(display):fault { silent = true }
    display:get("power")
    print(name, display:status().health)
  end]])
  t.contains(out, "tv\tasleep", "other\tunknown")
end)

t.test("the tries of recovery that were used still count", function()
  local out = run([[mq.device { name = "strip", protocol = "netio", address = "sim://strip" }
    print(mq.display({ name = "pc", protocol = "planar", address = "sim://pc",
      recover = { cycle = "strip" } }):status().why)]])
  t.contains(out, "1 of 3 tries are used")
end)

t.test("a stored time of silence is taken up", function()
  local out = run(
    [[local record = require("marquee.runtime.store").get("recover", "pc")
    local clock = require("marquee.core.clock")
    clock.now = function() return record.silent_since + 100 end
    mq.device { name = "strip", protocol = "netio", address = "sim://strip" }
    print(mq.display({ name = "pc", protocol = "planar", address = "sim://pc",
      recover = { cycle = "strip" } }):status().why)]],
    LATER
  )
  t.contains(out, "it has been silent for 1m40s")
end)

t.test("the color offsets of an earlier run are kept", function()
  local out = run(
    [[local wall = mq.display { name = "wall", protocol = "otsc", address = "sim://wall",
      options = { reports_offsets = false } }
    for _, color in ipairs { "red", "green", "blue" } do
      mq.simulator(wall):set(color .. "_offset", 0)
    end
    wall:set("red_gain", 9)
    print(mq.simulator(wall):get("red_offset"), mq.simulator(wall):get("blue_offset"))]],
    LATER
  )
  t.contains(out, "11\t33")
end)

t.test("a script's own values are all there", function()
  local out = run([[print(mq.json.encode { mq.store.keys(), mq.store.get("visitors") })]])
  t.equal(t.json.decode(out), {
    { "dmx udp://127.0.0.1:41130 1", "dmx udp://127.0.0.1:58571 0", "sacn cid", "visitors" },
    { count = 12, names = { "Zoë" } },
  })
end)

-- The first frame of a light whose universe is stored. The key has the port, so it is copied to
-- that of this test's own receiver.
local function first_frame(protocol, port, universe, id)
  local node = fake.udp()
  run(([[local key = "dmx udp://127.0.0.1:%%d %d"
    mq.store.set(key:format(%d), mq.store.get(key:format(%d)))
    mq.device({ name = "light", protocol = %q, address = "udp://127.0.0.1:%d", id = %d })
      :get("level")
    mq.sleep(0.1)]]):format(universe, node.port, port, protocol, node.port, id))
  t.wait("a frame", function()
    return node.packets[1]
  end)
  return node.packets[1]
end

t.test("lights come back at their levels, and from the same sACN sender", function()
  t.equal(first_frame("artnet", 58571, 0, 2):sub(19, 21), "\0\80\0")
  local frame = first_frame("sacn", 41130, 1, 3)
  t.equal(frame:sub(127, 130), "\0\0\200\0")
  t.equal(
    { frame:byte(23, 38) },
    { 185, 9, 21, 196, 33, 190, 74, 133, 138, 112, 65, 223, 213, 125, 1, 116 }
  )
end)

t.main()
