-- Displays that are off the network, against the real program: asleep, or never seen?
local fake = require("fake")
local t = require("e2e")
local web = require("web")

local IN_STANDBY = { ["801gl000\r"] = "801rl000\r" }
local SWITCHED_ON = { ["801gl000\r"] = "801rl001\r" }

local function start(source, env)
  local script = t.script(source .. '\nmq.log("declared") mq.sleep(math.huge)')
  local engine = t.start { "run", script, "--socket", t.path("s"), "--state", "state", env = env }
  engine:expect("declared")
  return engine
end

local function ask(...)
  local command = { ... }
  table.insert(command, "--socket=" .. t.path("s"))
  return t.run(command).out
end

local function await_health(wanted)
  return t.wait("health " .. wanted, function()
    local status = t.json.decode(ask("status", "--json"))
    return status.displays[1].health == wanted and status
  end)
end

local function closed_hours(address)
  return ([[
    local lobby = mq.display { name = "lobby", protocol = "planar", address = %q, poll = 0.1,
                               mac = "02:00:00:00:00:01", wake_address = "127.0.0.1" }
    mq.hours { displays = { lobby }, when = "00:00-24:00", open = { power = "off" } }
  ]]):format(address)
end

local function unused_address()
  local device = fake.tcp {}
  device.stop()
  return device.address
end

t.test("that a display was seen to go to sleep is remembered, but only for its address", function()
  local device, elsewhere = fake.tcp(IN_STANDBY), unused_address()
  local engine = start(closed_hours(device.address))
  await_health("right")
  device.stop()
  await_health("asleep")
  engine:kill("sigterm"):finish()

  engine = start(closed_hours(device.address))
  engine:expect("1 of 1 displays ready")
  t.contains(ask("why", "lobby"), "lobby is off, unreachable, as it should be")
  engine:kill("sigterm"):finish()

  start(closed_hours(elsewhere)):expect("0 of 1 displays ready")
  t.contains(ask("why", "lobby"), "lobby is offline, and not right", "it has never answered")
end)

local function without_hours(address, count)
  return ([[
    for i = 1, %d do
      mq.display { name = "d" .. i, protocol = "planar", address = %q, id = i, poll = 0.1,
                   mac = "02:00:00:00:00:01", wake_address = "127.0.0.1" }
        :on("change", function() end)
    end
  ]]):format(count, address)
end

t.test("a restart does not turn a display that fell silent while on into one asleep", function()
  local device = fake.tcp(SWITCHED_ON)
  local engine = start(without_hours(device.address, 1))
  await_health("right")
  device.stop()
  await_health("wrong")
  engine:kill("sigterm"):finish()
  start(without_hours(device.address, 1))
  await_health("wrong")
end)

t.test("a misspelt host name is a fault, also with a mac and no hours", function()
  start(without_hours("tcp://loby.invalid:4001", 1), {
    LD_PRELOAD = t.build .. "/tests/resolver/fake_resolver.so",
    ASAN_OPTIONS = "verify_asan_link_order=0",
  })
  t.contains(await_health("wrong").displays[1].problem, "check its spelling")
end)

t.test("the API, the groups and the metrics share one judgement", function()
  local garbled = fake.tcp { ["801gl000\r"] = "\254\128\240\0\224\128" }
  local script = ([[
    for name, address in pairs { good = %q, garbled = %q, unseen = %q } do
      mq.display { name = name, protocol = "planar", address = address, retries = 0,
                   timeout = name == "good" and 10 or 0.1,
                   mac = "02:00:00:00:00:01", wake_address = "127.0.0.1" }
    end
    mq.group { name = "all", displays = mq.displays }
  ]]):format(fake.tcp(SWITCHED_ON).address, garbled.address, unused_address())
  local engine = web.start(script)
  t.wait("the first polls", function()
    return engine:ok("GET", "displays/garbled").online == false
      and engine:ok("GET", "displays/unseen").online == false
      and engine:ok("GET", "displays/good").health == "right"
  end)
  t.equal({ engine:ok("GET", "venue").ok, engine:ok("GET", "groups/all").ok }, { false, false })
  t.contains(
    engine:ask("GET", "/metrics").body,
    'display_ok{display="garbled"} 0',
    'display_ok{display="unseen"} 1',
    'display_right{display="unseen"} 0',
    'display_right{display="good"} 1'
  )
end)

t.test("40 displays with a mac and no hours, all asleep, need no attention", function()
  local engine = start(without_hours(unused_address(), 40))
  local status = t.wait("every first try", function()
    local status = t.json.decode(ask("status", "--json"))
    return status.displays[40].online == false and status
  end)
  t.equal({ status.ok, status.displays[40].health }, { true, "unknown" })
  t.contains(ask("status"), "not seen", "0 of 40 displays are right; 40 not yet seen to be.")
  t.equal(engine.err:match("is offline"), nil)
end)

t.test("a misspelt host name is a fault for a driver in Lua too", function()
  start(
    [[mq.device({ name = "pc", protocol = "computer", address = "http://loby.invalid", poll = 0.1,
      mac = "02:00:00:00:00:01", wake_address = "127.0.0.1" }):on("change", function() end)]],
    {
      LD_PRELOAD = t.build .. "/tests/resolver/fake_resolver.so",
      ASAN_OPTIONS = "verify_asan_link_order=0",
    }
  )
  t.contains(await_health("wrong").displays[1].problem, "spelling")
end)

t.test("a display with a good host name and a mac may be asleep", function()
  local engine = start(without_hours(unused_address():gsub("127.0.0.1", "good.invalid"), 1), {
    LD_PRELOAD = t.build .. "/tests/resolver/fake_resolver.so",
    ASAN_OPTIONS = "verify_asan_link_order=0",
  })
  t.wait("a few tries", function()
    return select(2, engine.err:gsub("lookup good", "")) > 4
  end)
  t.contains(ask("why", "d1"), "it may be asleep")
end)

t.main()
