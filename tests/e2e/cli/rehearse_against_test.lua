-- Comparing two scripts, and comparing the days of a long rehearsal with its usual week.
local rehearsal = require("rehearsal")
local t = require("e2e")

local VENUE = [[
local foyer = mq.display { name = "foyer", protocol = "nec", address = "tcp://192.0.2.1" }
mq.hours { name = "opening", displays = { foyer }, when = { "tue-sun 10:00-18:00" },
  except = { "good friday" }, open = { power = "on", volume = 20 } }
mq.schedule { name = "backup", at = "sun 03:30", run = function() os.execute("./backup") end }
]]
local LATE = VENUE:gsub('18:00"', '18:00", "thu 18:00-21:00"')

local function against(old, new, ...)
  t.script(rehearsal.BERLIN .. old)
  t.write("old.lua", t.read("venue.lua"))
  return rehearsal.run(new, "--against", "old.lua", "--from", "2027-03-29", ...)
end

t.test("a later closing is told once, with the on-hours", function()
  local result = against(VENUE, LATE, "--for", "28d")
  t.equal({ result.status, result.err }, { 0, "" })
  t.equal(
    result.out,
    [[
venue.lua against old.lua: 28d from Mon 2027-03-29 00:00, Europe/Berlin

opening: from 2027-04-01, Thursdays close at 21:00, not 18:00
foyer: from 2027-04-01, Thursdays: off at 21:00, not 18:00
foyer is on 12 hours more
]]
  )
end)

t.test("moved lines and the file's name are no difference", function()
  local source = VENUE .. 'mq.alerts { to = { "https://chat.example.org/a" } }'
  local result = against(source, "\n\n" .. source, "--offline", "foyer at tue 11:00 for 20m")
  t.contains(result.out, "\n\nNothing differs.\n")
  local object = t.json.decode(against(VENUE, VENUE, "--json").out)
  t.equal(object, { same = true, errors = 0, differences = {} })
end)

t.test("--json has the dates and the seconds", function()
  local object = t.json.decode(against(LATE, VENUE, "--json").out)
  t.equal(object.same, false)
  t.equal(object.differences[1], {
    kind = "hours",
    names = { "opening" },
    dates = { "2027-04-01" },
    message = "opening: Thu 2027-04-01: closes at 18:00, not 21:00",
  })
  t.equal(object.differences[3], {
    kind = "on_hours",
    names = { "foyer" },
    seconds = -3 * 3600,
    message = "foyer is on 3 hours less",
  })
end)

t.test("values, schedules, new displays and new errors are told", function()
  local new = VENUE:gsub("volume = 20", "volume = 35"):gsub("03:30", "04:00")
    .. [[mq.display { name = "shop", protocol = "nec", address = "tcp://192.0.2.2" }
    mq.schedule { name = "bad", at = "fri 12:00", run = function() error("no luck") end }]]
  local result = against(VENUE, new)
  t.equal(result.status, 1)
  t.contains(
    result.out,
    'schedule "backup": Sun 2027-04-04: runs at 04:00, not 03:30\n',
    "foyer: Wed 2027-03-31 to Sun 2027-04-04: volume 35, not 20\n",
    'no luck": Fri 2027-04-02 at 12:00\n',
    "shop is new\n",
    "venue.lua had 1 error."
  )
end)

--- What is printed, after the heading, for an edit of a script.
local function edit(source, from, to, ...)
  local new, count = source:gsub(from, to)
  assert(count > 0, from)
  local result = against(source, new, ...)
  t.equal({ result.status, result.err }, { 0, "" })
  return result.out:match("\n\n(.*)")
end

local EXHIBIT = [[
local strip = mq.device { name = "strip", protocol = "netio", address = "http://192.0.2.5", id = 1 }
local pc = mq.device { name = "pc", protocol = "computer", address = "ssh://a@192.0.2.6",
  mac = "02:00:00:00:00:06", needs = { strip, cooldown = "60s" } }
local lights = mq.device { name = "lights", protocol = "artnet", address = "udp://192.0.2.7" }
local exhibit = mq.group { name = "exhibit", displays = { strip, pc } }
mq.hours { name = "opening", displays = { exhibit }, when = "daily 10:00-17:00", lead = "15m",
  poll = "10m", open = { { target = lights, set = { level = 80 } } },
  closed = { { target = lights, set = { level = 0 } } } }
]]

t.test(
  "devices that close in order share a line, and a value is told only where it differs",
  function()
    t.equal(
      edit(EXHIBIT, "17:00", "18:00", "--for", "8d"),
      [[
opening: from 2027-03-29, all days close at 18:00, not 17:00
exhibit (2 devices): from 2027-03-29, all days: off at 18:00, not 17:00 (within 1 minute)
lights: from 2027-03-29, all days: level 80, not 0, 17:00-18:00
exhibit (2 devices) are each on 8 hours more
]]
    )
    t.equal(
      edit(EXHIBIT, "= 80", "= 70", "--for", "1d"),
      "lights: Mon 2027-03-29: level 70, not 80\n"
    )
    t.contains(edit(EXHIBIT, "10:00", "11:00", "--for", "1d"), "opens at 11:00, not 10:00\n")
    local lead = edit(EXHIBIT, "15m", "20m", "--for", "1d")
    t.contains(lead, "on at 09:40, not 09:45\n")
    t.lacks(lead, "opening")
  end
)

t.test("monthly rules, and weekly rules with monthly exceptions, are recognised", function()
  local source = VENUE:gsub('18:00"', '18:00", "first thu 18:00-21:00"')
    :gsub("open =", 'poll = "6h", %0')
  t.contains(
    edit(source, "21:00", "22:00", "--for", "100d"),
    "opening: from 2027-04-01, first Thursdays close at 22:00, not 21:00\n"
  )
  t.contains(
    edit(source, "first thu", "thu", "--for", "100d"),
    ", Thursdays (but not Thu 2027-05-06, Thu 2027-06-03) close at 21:00, not 18:00\n"
  )
end)

local SHOW = VENUE
  .. [[
mq.scene { name = "talk", { target = foyer, set = { volume = 40, mute = "off" } } }
local film = mq.show { name = "film", restore = true,
  { at = 0, target = foyer, set = { input = "dvi" } }, { name = "end", at = "3m" } }
mq.schedule { name = "film", at = "every 20m 11:00-13:00", run = function() film:play() end }
]]

t.test("a moved show is told as a rule, without its cues and overrides", function()
  local out = edit(SHOW, "11:00%-13:00", "11:10-13:10", "--from", "2027-03-30", "--for", "2d")
  t.contains(out, "plays every 20m from 11:10 to 13:10, not every 20m from 11:00 to 13:00\n")
  t.lacks(out, "happens", "overrides")
end)

t.test("what is never played is compared as declared, or named as not compared", function()
  local function day(from, to, ...)
    return edit(SHOW, from, to, "--for", "1d", ...)
  end
  t.equal(day("volume = 40", "volume = 50"), 'scene "talk", for foyer: volume 50, not 40\n')
  t.contains(day('mute = "off"', 'input = "vga"'), ": also input vga\n", ": no longer mute off\n")
  t.equal(day('"talk",', "%0 lock = true,"), 'scene "talk": lock true, not false\n')
  t.equal(day('"talk"', '"chat"'), 'scene "chat" is new\nscene "talk" is gone\n')
  t.contains(day("192.0.2.1", "192.0.2.9"), "foyer: address tcp://192.0.2.9")
  local unplayed = SHOW:gsub("film:play%(%)", "")
  t.equal(
    edit(unplayed, "3m", "4m", "--for", "1d"),
    'Nothing differs.\nShow "film" never played, so its cues are not compared.\n'
  )
  t.equal(t.json.decode(against(unplayed, unplayed, "--json").out).not_played, { "film" })
end)

t.test("a new name is told once, and the rest is still compared", function()
  t.equal(edit(SHOW, '"foyer"', '"hall"', "--for", "2d"), "foyer is now called hall\n")
  t.contains(edit(VENUE, '"opening"', '"day"'), 'hours "opening" are now called "day"; the special')
  local new = VENUE:gsub('"foyer"', '"hall"'):gsub("= 20", "= 35")
  local found = t.json.decode(against(VENUE, new, "--json").out).differences
  t.equal({ found[1].kind, found[1].names }, { "renamed", { "foyer", "hall" } })
  t.equal({ found[2].names, found[2].property }, { { "hall" }, "volume" })
  local lamp =
    'mq.device { name = "lamp", protocol = "artnet", address = "udp://192.0.2.7", id = 1 }'
  t.contains(against(VENUE .. lamp, VENUE).out, "\n\nlamp is gone\n")
end)

t.test("in a long rehearsal, the first setting of a value makes no odd day", function()
  local out = rehearsal.run(EXHIBIT, "--from", "2027-01-04", "--for", "33d").out
  t.contains(out, "open 10:00-17:00 on all days", "January 2027: on for", ", no odd days")
  t.lacks(out, "*")
end)

t.test("a script that cannot be played is named, and nothing is compared", function()
  local broken = against('error("at the top")', VENUE)
  t.equal({ broken.status, broken.out }, { 1, "" })
  t.contains(broken.err, "marquee: old.lua: ", "at the top")
  local missing = rehearsal.run(VENUE, "--against", "absent.lua")
  t.equal({ missing.status, missing.out }, { 1, "" })
  t.contains(missing.err, "absent.lua", "cannot read")
  t.equal(against(VENUE, VENUE, "--html", "a.html").status, 2)
  t.equal(against(VENUE, VENUE, "--offline", "nobody at 10:00 for 1m").status, 2)
end)

t.test("--against-live uses the files as the engine loaded them", function()
  local source = VENUE:gsub('"tue%-sun 10:00%-18:00"', '(require("times"))')
  t.write("times.lua", 'return "daily 10:00-18:00"')
  local script = t.script(rehearsal.BERLIN .. source .. 'print("loaded")')
  local engine = t.start { "run", script, "--simulate", "--socket", t.path("control") }
  engine:expect("loaded")
  local function compare(socket, ...)
    local flags = { "--socket", t.path(socket), "--from", "2027-04-05", "--for", "1d", ... }
    return t.run { "rehearse", script, "--against-live", table.unpack(flags) }
  end
  t.contains(compare("control").out, "against the running script", "Nothing differs.")
  t.write("times.lua", 'return "daily 09:00-18:00"')
  local result = compare("control", "--live-edits")
  t.contains(result.out, "opening: Mon 2027-04-05: opens at 09:00, not 10:00\n")
  t.contains(compare("nobody").err, "--against-live: no engine is running")
end)

t.test("a long rehearsal gives the usual week, and marks the odd days", function()
  local source = VENUE
    .. 'mq.schedule { name = "lights", at = "daily sunset", run = function() end }'
  local flags = { "--from", "2027-02-01", "--for", "59d", "--restart", "2027-03-10 12:00" }
  local out = rehearsal.run(source, "--html", "long.html", table.unpack(flags)).out
  t.contains(
    out,
    "  opening: closed on Mondays; open 10:00-18:00 on Tuesdays to Sundays\n",
    '  schedule "lights": at times that vary on all days\n',
    [[
March 2027: on for 200h 00m in all, 3 odd days
  Mo  Tu  We  Th  Fr  Sa  Su
   1   2   3   4   5   6   7      48h 00m
   8   9  10* 11  12  13  14      48h 00m
  15  16  17  18  19  20  21      48h 00m
  22  23  24  25  26* 27  28*     40h 00m
  29  30  31                      16h 00m
  * Wed 2027-03-10
]],
    "  * Fri 2027-03-26\n      opening: closed, not open 10:00-18:00\n"
  )
  t.lacks(out, "displays ready", "April")
  t.contains(t.read("long.html"), 'class="date odd" style="--share:0%" title="Friday 2027-03-26')
  t.contains(
    rehearsal.run(source, "--every-day", table.unpack(flags)).out,
    "\nTuesday 2027-03-02 ("
  )
end)

t.test("a long rehearsal that fails at once shows the error on a terminal", function()
  local screen = require("screen") { "rehearse", t.script('error("no luck")'), "--for", "365d" }
  t.wait("the error", function()
    return screen.device.received:find("no luck.*The script had 1 error")
  end)
end)

t.test("a terminal is shown the progress", function()
  -- Progress waits for processor time, so the script uses some on each day.
  local source = [[mq.schedule { at = "daily 12:00", run = function() for _ = 1, 2e6 do end end }]]
  local screen =
    require("screen") { "rehearse", t.script(source), "--from", "2027-01-01", "--for", "100d" }
  t.wait("the summary", function()
    return screen.device.received:find("April 2027")
  end)
  local shown = "Rehearsing %a+ 2027%-%d%d%-%d%d %(%d+%%%)\r\27%[K\27%[1mRehearsal of"
  assert(screen.device.received:find(shown), screen.device.received)
end)

t.main()
