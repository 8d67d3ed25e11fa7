local gallery = require("gallery")
local mq = require("marquee")
local opening = require("opening")
local store = require("marquee.runtime.store")
local t = require("harness")

local wait_until = opening.wait_until

local function player(recover)
  local strip, outlet, heard = gallery.strip()
  recover = recover or {}
  recover.cycle = strip
  local device, simulator = gallery.device("player", { recover = recover })
  gallery.hours { device }
  local function cycles()
    local count = 0
    for _, request in ipairs(heard) do
      count = count + (request.bytes:find("CYCLE") and 1 or 0)
    end
    return count
  end
  wait_until("09:00")
  return device, simulator, cycles, outlet
end

t.test("a hung device has its outlet cycled once, with the reason in the log", function()
  local device, simulator, cycles = player()
  simulator:hang()
  wait_until("09:10")
  t.equal({ cycles(), device:status().health }, { 0, "wrong" })
  wait_until("09:13")
  t.equal({ cycles(), device:status().health, simulator:get("power") }, { 1, "right", "on" })
  assert(
    t.logged(
      "player should be on, and has not answered for 10m: cycling the power of strip (try 1 of 3)"
    )
  )
  t.equal(gallery.names("fault"), { "player" })
  t.equal(store.get("recover", "player").tries, 1)
  wait_until("10:20")
  t.equal({ cycles(), store.get("recover", "player") }, { 1 })
end)

t.test("a stored timer follows a step of the clock, so a restart does not shorten it", function()
  local _, simulator = player()
  simulator:hang()
  wait_until("09:03")
  local silence = mq.now() - store.get("recover", "player").silent_since
  require("marquee.core.clock").step(mq.now() + 400)
  mq.sleep(1)
  t.between(mq.now() - store.get("recover", "player").silent_since, silence, silence + 3)
end)

t.test("an answer ends the stored silence at once, since a restart may come next", function()
  local device, simulator = player()
  simulator:unplug()
  wait_until("09:03")
  assert(store.get("recover", "player").silent_since)
  simulator:plug()
  assert(device:get("power"))
  t.equal(store.get("recover", "player"), nil)
end)

t.test("cycles that do not help neither delay the alert, nor count as faults that end", function()
  local _, simulator, cycles = player { after = "3m" }
  mq.alerts { to = "https://example.org/hook", after = "15m" }
  simulator:unplug()
  wait_until("09:17")
  t.equal({ cycles(), #t.events("alert") }, { 3, 1 })
  t.lacks(t.events("alert")[1].text, "comes and goes")
end)

t.test("a dead device is cycled a limited number of times, also on later days", function()
  local device, simulator, cycles = player { after = "5m", tries = 2 }
  simulator:unplug()
  wait_until("17:00")
  t.equal({ cycles(), #t.events("recover_refused") }, { 2, 1 })
  t.contains(device:status().why, "strip is not cycled: that has been tried 2 times")
  wait_until("2027-01-02 12:00")
  t.equal(cycles(), 2)
end)

t.test("a device that hangs again soon after each cycle also reaches the limit", function()
  local _, simulator, cycles = player { after = "1m" }
  for _ = 1, 6 do
    simulator:hang()
    mq.sleep("20m")
  end
  t.equal(cycles(), 3)
end)

t.test("an outlet is not cycled while another device on it works", function()
  local _, simulator, cycles = player()
  local other, other_simulator = gallery.device("other", { needs = "strip" })
  local beamer = gallery.device("beamer", { needs = "player" }) -- not on that outlet
  gallery.hours { other, beamer }
  wait_until("09:05")
  simulator:hang()
  wait_until("11:00")
  t.equal({ cycles(), #t.events("recover_refused") }, { 0, 1 })
  assert(t.logged("other is on that outlet too, and is working"))
  other_simulator:hang()
  wait_until("11:05")
  t.equal({ cycles(), gallery.powers("player other beamer") }, { 1, "on on on" })
end)

t.test("two hung devices on one outlet share one cycle", function()
  local _, simulator, cycles = player()
  local other, other_simulator = gallery.device("other", { recover = { cycle = "strip" } })
  gallery.hours { other }
  wait_until("09:05")
  simulator:hang()
  other_simulator:hang()
  wait_until("10:00")
  t.equal({ cycles(), gallery.powers("player other") }, { 1, "on on" })
end)

t.test("a cycle whose reply is lost is not sent again", function()
  local _, simulator, cycles, outlet = player()
  simulator:unplug()
  require("marquee.runtime.events").subscribe(function(event)
    if event.event == "recover" then
      outlet:fault { lose_reply = true, times = 1 }
    end
  end)
  wait_until("09:19")
  t.equal({ cycles(), store.get("recover", "player").tries }, { 1, 1 })
end)

t.test("nothing is cycled at night, out of service, or when the outlet has failed", function()
  local device, simulator, cycles, outlet = player()
  device:out_of_service()
  simulator:unplug()
  wait_until("12:00")
  outlet:unplug()
  mq.sleep("2m")
  device:in_service()
  wait_until("18:01")
  outlet:plug()
  wait_until("23:00")
  t.equal({ cycles(), #t.events("recover") }, { 0, 0 })
end)

t.test("a device is not cycled while it may still be booting", function()
  local strip = gallery.strip()
  local slow, simulator =
    gallery.device("slow", { warmup = "10m", recover = { cycle = strip, after = "1m" } })
  simulator:unplug()
  gallery.hours({ slow }, "00:01-02:00")
  wait_until("00:10")
  t.equal(#t.events("recover"), 0)
  wait_until("00:12")
  t.equal(#t.events("recover"), 1)
end)

t.test("a locked outlet is not cycled", function()
  local _, simulator, cycles = player()
  mq.scene({ name = "alarm", lock = true, { target = "strip", set = { power = "on" } } }):activate()
  simulator:hang()
  wait_until("10:00")
  t.equal(cycles(), 0)
  assert(t.logged('scene "alarm" has locked its power'))
end)

t.test("a device that has no power is cycled too", function()
  local options = { name = "film", protocol = "mpv", address = "unix:///run/mpv/ipc" }
  options.recover = { cycle = gallery.strip() }
  local film = mq.device(options)
  gallery.hours({ film }, "00:01-02:00", { open = { loop = "on" }, closed = {} })
  wait_until("00:05")
  t.equal({ gallery.powers("strip"), film:status().health }, { "on", "right" })
  mq.simulator(film):hang()
  wait_until("00:18")
  t.equal({ #t.events("recover"), film:status().health }, { 1, "right" })
end)
