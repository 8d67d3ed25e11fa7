-- Replies that look just like the right one, but answer another request.
local mq = require("marquee")
local registry = require("marquee.registry")
local t = require("harness")
local watch = require("marquee.display.watch")

local CHAIN, LAN = "/dev/ttyUSB0", "tcp://192.0.2.1:4001"

for _, address in ipairs { CHAIN, LAN } do
  local function display_at(protocol)
    return t.display { protocol = protocol, address = address, timeout = 1, retries = 0 }
  end

  t.test("a power reading does not take an earlier one's late answer, on " .. address, function()
    local display, simulator = display_at("planar")
    t.equal(display:get("power"), "on")
    for _, delay in ipairs { 3.5, 1.6 } do
      simulator:fault { delay = delay, times = 1 }
      t.fails("timeout", display:get("power"))
    end
    simulator:set("power", "off")
    t.equal(display:get("power"), "off")
  end)

  t.test("a duplicate ACK does not stand in for a lost request's, on " .. address, function()
    local display, simulator = t.display { address = address }
    simulator:fault { duplicate = true, times = 1 }
    assert(display:set("input", "vga"))
    simulator:fault { silent = true, times = 1 }
    assert(display:set("input", "dvi"))
    t.equal(simulator:get("input"), "dvi")
  end)

  t.test("a first duplicate is not taken for the same reading again, on " .. address, function()
    local display, simulator = display_at("otsc")
    for name, values in pairs { volume = { 1, 2 }, power = { "on", "off" } } do
      simulator:set("power", "on")
      simulator:set(name, values[1])
      simulator:fault { duplicate = true, times = 1 }
      t.equal(display:get(name), values[1])
      simulator:set(name, values[2])
      t.equal(display:get(name), values[2])
    end
  end)
end

t.test("a power-on that was lost is sent again, though a late ACK follows it", function()
  local display, simulator, heard = t.display { protocol = "planar", address = CHAIN, retries = 0 }
  simulator:fault { delay = 1.5, times = 1 }
  t.fails("timeout", display:set("volume", 3))
  simulator:set("power", "off")
  simulator:fault { silent = true, times = 1 }
  assert(display:power_on())
  t.equal(simulator:get("power"), "on")
  t.equal(t.meanings(heard, true), { "set volume 3", "set power on" })
end)

t.test("a power-on whose ACK may be a lost one's is read back, and not sent twice", function()
  for _, is_wall in ipairs { false, true } do
    local display, simulator, heard = t.display { retries = 0 }
    local target = is_wall and mq.wall { columns = 1, rows = 1, displays = { display } } or display
    simulator:fault { silent = true, times = 1 }
    t.fails("timeout", display:set("input", "vga"))
    simulator:set("power", "off")
    assert(target:power_on())
    t.equal(t.meanings(heard, true), { "set power on" })
  end
end)

t.test("a late answer to a broadcast is not credited to what follows", function()
  local display, simulator = t.display { protocol = "lg", address = CHAIN }
  local all = mq.display { protocol = "lg", address = CHAIN, id = "all" }
  simulator:fault { delay = 1.5, refuse = true, times = 1 }
  assert(all:set("volume", 4))
  mq.sleep(1)
  assert(display:set("volume", 5))
end)

t.test("a reply to a hurried reading is owed for as long as any other", function()
  local display, simulator = t.display { protocol = "nec", address = CHAIN }
  local driver = registry.find(display)
  simulator:fault { delay = 12, times = 1 }
  assert(not driver:read(driver.protocol.rows.power, { timeout = 0.3, retries = 0 }))
  simulator:set("power", "off")
  mq.sleep(11)
  t.equal(display:get("power"), "off")
end)

t.test("one lost reply does not double quick polls for good", function()
  local display, simulator, heard = t.display { protocol = "planar", address = CHAIN }
  local driver = registry.find(display)
  local function requests_for(polls)
    local before = #heard
    for _ = 1, polls do
      watch.read(driver, driver.protocol.rows.power)
      mq.sleep(5)
    end
    return #heard - before
  end
  simulator:fault { silent = true, times = 1 }
  assert(requests_for(15) > 16)
  t.equal(requests_for(10), 10)
end)

t.test("on a bad cable, a loop of power readings does not get ever slower", function()
  local display, simulator, heard = t.display { protocol = "planar", address = CHAIN }
  local most = 0
  for _ = 1, 100 do
    simulator:fault { lose_reply = true, times = 1 }
    local before = #heard
    t.equal(display:get("power"), "on")
    most = math.max(most, #heard - before)
  end
  t.between(most, 2, 40)
end)
