-- A rehearsal that skips polls must print what one with --every-poll prints, to the millisecond.
-- SEEDS=200 tries more venues, and FIRST_SEED=50 begins later.
local random_venue = require("random_venue")
local rehearsal = require("rehearsal")
local t = require("e2e")

local FIRST, SEEDS = tonumber(os.getenv("FIRST_SEED") or 1), tonumber(os.getenv("SEEDS") or 8)

local function play(source, flags, ...)
  local words = table.move(flags, 1, #flags, select("#", ...) + 1, { ... })
  local result = rehearsal.run(source, "--json", table.unpack(words))
  t.equal({ result.status, result.err }, { 0, "" })
  return result.out
end

local function expect_same(source, flags, ...)
  local skipped = play(source, flags, ...):gmatch("[^\n]+")
  for line in play(source, flags, "--every-poll", ...):gmatch("[^\n]+") do
    local other = skipped()
    if other ~= line then
      local problem = "every poll: %s\nskipping:   %s\n%s\n'%s'"
      error(problem:format(line, other, source, table.concat(flags, "' '")), 0)
    end
  end
  t.equal(skipped(), nil)
end

local KNOWN = {
  [59] = "a fault that comes and goes ends exactly at a poll",
  [102] = "a silent device beside one that answers",
  [108] = "a device is read while it reconnects",
  [139] = "the script wakes between two polls of an offline device",
  [143] = "two properties have the same reply",
  [195] = "a silent serial line",
  [223] = "a device becomes right without an event",
  [305] = "a contact is read at the moment when the script wakes",
  [515] = "a read of the script delays a poll",
  [527] = "a schedule runs well again",
  [697] = "a silent device behind a serial device server",
  [846] = "the timeouts of two devices keep their line busy",
  [1049] = "a recovery reads the other devices on its outlet",
}
local seeds = {}
for seed = 1, math.max(FIRST + SEEDS - 1, 9999) do
  seeds[#seeds + 1] = (KNOWN[seed] or seed >= FIRST and seed < FIRST + SEEDS) and seed or nil
end

for _, seed in ipairs(seeds) do
  t.test(("random venue %d has the same timeline with every poll"):format(seed), function()
    expect_same(random_venue.make(seed))
  end)
end

t.test("a silent line that still expects late replies is polled on", function()
  local source = [[
    strip = mq.device { name = "strip", protocol = "netio", address = "http://192.0.2.9", id = 1 }
    d = mq.display { name = "d", protocol = "nec", address = "/dev/ttyUSB0", needs = { strip } }
    mq.hours { displays = { strip, d }, when = "daily 01:38-02:00", open = "leave" }]]
  expect_same(source, { "--from", "2027-03-26", "--for", "100m" })
end)

t.test("a warning that follows from another property is read in time", function()
  local source = [[
    d = mq.display { name = "d", protocol = "samsung-mdc", address = "tcp://192.0.2.1" }
    mq.hours { displays = { d }, when = "daily 00:00-02:00" }
    mq.alerts { to = "https://chat.example.org/a" }]]
  local flags = { "--from", "2027-03-26", "--for", "1h", "--remote", "d at 00:22 signal=off" }
  t.contains(play(source, flags), "d: health no_signal")
  expect_same(source, flags)
end)

t.test("a cut just after a poll does not delay the requests after the outage", function()
  local source = [[
    d = mq.display { name = "d", protocol = "sony-adcp", address = "tcp://192.0.2.1" }
    mq.hours { displays = { d }, when = "daily 00:05-00:15" }]]
  expect_same(
    source,
    { "--from", "2027-03-26", "--for", "20m", "--offline", "d at +230.78s for 7m" }
  )
end)

t.test("shows and calendar feeds have the same timeline with every poll", function()
  t.write(
    "events.ics",
    "BEGIN:VCALENDAR\nVERSION:2.0\nBEGIN:VEVENT\nUID:1\nSUMMARY:Fair\n"
      .. "DTSTART:20270326T000000Z\nDTEND:20270326T040000Z\nEND:VEVENT\nEND:VCALENDAR\n"
  )
  local source = rehearsal.screens(2)
    .. [[local events = mq.calendar { name = "events", source = "events.ics", fault_after = "20m" }
    mq.hours { displays = screens, when = { events } }
    local show = mq.show { name = "show", restore = true,
      { at = 0, target = screens[1], set = { volume = 5 } },
      { at = "200s", target = screens[2], set = { volume = 60 }, fade = "3s" } }
    mq.schedule { at = "every 47m 01:00-05:00", run = function() show:play() end }]]
  local outage = "events at 02:02 for 50m"
  expect_same(source, { "--from", "2027-03-26", "--for", "6h", "--offline", outage })
end)

t.test("the garbage collector does not change what follows a power cycle", function()
  local source = [[
    strip = mq.device { name = "strip", protocol = "netio", address = "http://192.0.2.9", id = 1 }
    d = mq.display { name = "d", protocol = "pjlink", address = "tcp://192.0.2.1",
      needs = { strip }, recover = { cycle = strip, after = "1m" } }
    mq.hours { displays = { strip, d }, when = "daily 00:00-02:00" }]]
  local flags = { "--from", "2027-03-26", "--for", "8m", "--hang", "d at 00:01", "--trace" }
  t.equal(
    play(source .. ' mq.every("5s", function() collectgarbage() end)', flags),
    play(source .. ' collectgarbage("stop")', flags)
  )
end)

t.test("a simulator that fails by chance gets every poll", function()
  local source = rehearsal.screens(1)
    .. [[mq.hours { displays = screens, when = "daily 00:00-03:00" }
    mq.simulator(screens[1]):fault { silent = 0.3 }]]
  expect_same(source, { "--from", "2027-03-26", "--for", "4h" })
end)

t.test("the report is the same with every poll", function()
  local source, flags = random_venue.make(3)
  play(source, flags, "--report", "skipped.json")
  play(source, flags, "--report", "played.json", "--every-poll")
  t.equal(t.read("skipped.json"), t.read("played.json"))
end)

-- With every poll this would take hours, and the test's deadline would end it.
t.test("a year with a contact, alerts and a heartbeat is played", function()
  local source = rehearsal.screens(1)
    .. [[mq.hours { displays = screens, when = "sun 10:00-12:00" }
    mq.alerts { to = { "https://chat.example.org/a" }, heartbeat = "https://ping.example.org/a" }
    local panel = mq.device { name = "panel", protocol = "modbus", address = "tcp://192.0.2.98",
      id = 0, options = { type = "contact" } }
    mq.scene { name = "alarm", active_when = { target = panel, is = { contact = "off" } },
      { target = screens[1], set = { power = "on" } } }]]
  local alarm = "panel at 2027-10-06 03:00 contact=off"
  local result = rehearsal.json(source, "--from", "2027-01-01", "--for", "365d", "--remote", alarm)
  t.equal(#result.all("open"), 52)
  t.equal(result.pick("scene", "active"), { "10-06 03:00 true" })
end)

t.test("a year with dead displays is played, whether or not they can be woken", function()
  local source = [[local screens = {}
    for i, mac in ipairs { false, "02:00:00:00:00:02" } do
      screens[i] = mq.display { name = "s" .. i, protocol = "pjlink", mac = mac or nil,
        address = "tcp://192.0.2." .. i }
    end
    mq.hours { displays = screens, when = "mon-fri 00:00-24:00" }
    mq.alerts { to = { "https://chat.example.org/a" } }]]
  local flags = { "--from", "2027-01-01", "--for", "365d" }
  local outage = "s%d at 2027-01-04 12:00 until 2027-12-01 12:00"
  for i = 1, 2 do
    local result = rehearsal.json(source, "--offline", outage:format(i), table.unpack(flags))
    t.equal(result.pick("fault", "display")[1]:sub(1, 8), "01-04 12")
    t.equal(table.remove(result.pick("recovered", "display")):sub(1, 8), "12-01 12")
  end
end)

t.main()
