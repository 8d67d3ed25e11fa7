-- Properties that share one frame, and answers that are no value.
local mq = require("marquee")
local store = require("marquee.runtime.store")
local t = require("harness")
local text = require("marquee.util.text")

local function last_frame(heard)
  return text.hex(heard[#heard].bytes)
end

t.test("otsc: offsets that are reported as 0 survive a set of another offset, or a gain", function()
  local display, _, heard = t.display { options = { reports_offsets = false } }
  assert(display:set { red_offset = 1, green_offset = 2, blue_offset = 3 })
  assert(display:set("red_gain", 0x80))
  t.equal(last_frame(heard), "A6 01 00 00 00 09 01 36 80 FF FF 01 02 03 19")
  t.equal(display:get("green_offset"), 2)
end)

t.test("otsc: a set that may wipe the offsets is warned of, once", function()
  local careful, hasty = t.display(), t.display()
  assert(careful:set { red_offset = 0, green_offset = 0, blue_offset = 3 })
  assert(careful:set("red_gain", 9))
  assert(hasty:set("volume", 9))
  t.equal(t.logged("also writes"), {})
  assert(hasty:set("green_offset", 9))
  assert(hasty:set("red_gain", 9))
  t.equal(#t.logged("also writes"), 1)
  t.contains(t.logged("also writes")[1], "red_offset, blue_offset", "give all three")
end)

t.test("otsc: an offset that was refused is not remembered", function()
  local display, simulator = t.display { options = { reports_offsets = false } }
  assert(display:set("red_offset", 9))
  simulator:fault { refuse = true }
  t.fails("refused", display:set("red_offset", 50))
  simulator:fault()
  t.equal(display:get("red_offset"), 9)
end)

t.test("otsc: a display that has reported an offset is believed from then on", function()
  local display, simulator = t.display()
  assert(display:set("red_offset", 9))
  t.equal(display:get("red_offset"), 9)
  simulator:set("red_offset", 0)
  t.equal(display:get("red_offset"), 0)
end)

t.test("otsc: a broadcast of a whole payload is one frame, with no read", function()
  local _, simulator, heard = t.display { address = "/dev/ttyUSB0" }
  local all = mq.display { protocol = "otsc", address = "/dev/ttyUSB0", id = "all" }
  assert(all:set { treble = 5, bass = 80 })
  t.equal({ #heard, last_frame(heard) }, { 1, "A6 00 00 00 00 05 01 42 05 50 B5" })
  t.equal(simulator:get("bass"), 80)
  t.fails("unsupported", all:set("treble", 5))
end)

t.test("philips: a broadcast of a whole payload needs no read, and no option", function()
  local _, simulator, heard = t.display { protocol = "philips-sicp", address = "/dev/ttyUSB0" }
  local all = mq.display { protocol = "philips-sicp", address = "/dev/ttyUSB0", id = "all" }
  assert(all:set { volume = 22, line_volume = 50 })
  t.equal({ #heard, last_frame(heard) }, { 1, "07 00 00 44 16 32 67" })
  t.equal(simulator:get("line_volume"), 50)
end)

for _, protocol in ipairs { "ctouch", "dr2202", "otsc", "planar" } do
  t.test(protocol .. ": a marker for a missing part is never a value", function()
    local display = t.display { protocol = protocol, options = { no_sound = true } }
    t.fails("unsupported", display:get("volume"))
    t.equal({ t.events("change"), t.events("offline") }, { {}, {} })
  end)
end

local function store_offsets(offsets)
  store.put("offsets", "sim://a 1 (simulated)", offsets)
end

t.test("otsc: offsets that an earlier run has set are written again, with no warning", function()
  store_offsets { red_offset = 1, green_offset = 2, blue_offset = 3 }
  local display, _, heard = t.display { address = "sim://a", options = { reports_offsets = false } }
  t.equal(display:get("red_offset"), 0) -- what is stored is no reading
  assert(display:set("green_offset", 9))
  t.equal(last_frame(heard), "A6 01 00 00 00 09 01 36 FF FF FF 01 09 03 6D")
  t.equal(t.logged("also writes"), {})
  t.equal(
    store.get("offsets", "sim://a 1 (simulated)"),
    { red_offset = 1, green_offset = 9, blue_offset = 3 }
  )
end)

t.test("otsc: offsets that a display reports beat the stored ones", function()
  store_offsets { red_offset = 1, green_offset = 2, blue_offset = 3 }
  local display, simulator = t.display { address = "sim://a" }
  simulator:set("red_offset", 50)
  assert(display:set("red_gain", 9))
  t.equal(simulator:get("red_offset"), 50)
end)

t.test("otsc: a display that is silent at first still gets its stored offsets", function()
  store_offsets { red_offset = 1, green_offset = "damaged", blue_offset = 300 }
  local display, simulator, heard =
    t.display { address = "sim://a", options = { reports_offsets = false } }
  simulator:fault { silent = true }
  t.fails("timeout", display:set("red_gain", 0xFF))
  simulator:fault()
  assert(display:set("red_gain", 0xFF))
  t.contains(last_frame(heard), "36 FF FF FF 01 00 00")
end)

t.test("otsc: a wall keeps and stores the offsets too", function()
  store_offsets { red_offset = 1, green_offset = 2, blue_offset = 3 }
  local display, _, heard = t.display { address = "sim://a", options = { reports_offsets = false } }
  local wall = mq.wall { columns = 1, rows = 1, displays = { display } }
  assert(wall:set { green_offset = 9, blue_offset = 8 })
  t.contains(last_frame(heard), "36 FF FF FF 01 09 08")
  t.equal(t.logged("also writes"), {})
  t.equal(
    store.get("offsets", "sim://a 1 (simulated)"),
    { red_offset = 1, green_offset = 9, blue_offset = 8 }
  )
end)

t.test("otsc: a fade keeps the stored offsets", function()
  store_offsets { red_offset = 1, green_offset = 2, blue_offset = 3 }
  local display, _, heard = t.display { address = "sim://a", options = { reports_offsets = false } }
  mq.show({ { at = 0, target = display, set = { red_gain = 200 }, fade = "3s" } }):play()
  mq.sleep(10)
  t.contains(last_frame(heard), "36 C8 FF FF 01 02 03")
  t.equal(#t.logged("also writes"), 0)
end)
