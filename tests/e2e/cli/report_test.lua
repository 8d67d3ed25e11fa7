-- `marquee report`. The figures are tested in rehearsals, which record as a real engine does.
local rehearsal = require("rehearsal")
local t = require("e2e")
local uv = require("luv")
local web = require("web")

local VENUE = [[
local function display(name, number, watts)
  return mq.display { name = name, protocol = "planar",
    address = "sim://" .. number, watts = watts }
end
local lobby, cafe = display("lobby", 1, 200), display("cafe", 2)
mq.hours { name = "opening", displays = { lobby, cafe }, when = "10:00-18:00", lead = "6m" }
]]
-- Never to be made anew: later versions must go on reading them.
local FORMAT_1 = t.source .. "/tests/fixtures/report/"
local MINUTES = 2.5 / 60 -- polls, retries and warm-up

local function rehearse(source, from, length, ...)
  local result = rehearsal.run(source, "--from", from, "--for", length, "--report", "r.json", ...)
  t.equal({ result.status, result.err }, { 0, "" })
  local report = t.json.decode(t.read("r.json"))
  for _, display in ipairs(report.displays) do
    report[display.name] = display
  end
  return report
end

local function pick(list, field)
  local found = {}
  for i, item in ipairs(list) do
    found[i] = item[field] or false
  end
  return found
end

local function plant(from, ...)
  uv.fs_mkdir(t.path("s"), 448)
  for _, name in ipairs { ... } do
    t.write("s/" .. name, t.read(from .. name))
  end
end

local function stopped(...)
  return t.run { env = { TZ = "Asia/Tokyo" }, "report", "--state", "s", ... }
end

t.test("a good day: on-hours, openings and energy", function()
  local report = rehearse(VENUE, "2027-03-01", "2d")
  local day = report.lobby.days[2]
  t.equal(
    { report.from, report.to, report.timezone },
    { "2027-03-01", "2027-03-02", "Europe/Berlin" }
  )
  t.near(day.on_hours, 8.1, 0.01)
  t.near(day.on_hours + day.off_hours + day.unknown_hours, 24, 0.002)
  t.equal({ day.open_hours, day.wrong_hours, day.faults, day.unrecorded_hours }, { 8, 0, 0, 0 })
  t.near(day.kwh_used, 1.62, 0.01)
  t.near(day.kwh_saved, 3.18, 0.01)
  t.equal({ report.cafe.kwh_used, report.totals.kwh_used }, { nil, report.lobby.kwh_used })
  t.equal(pick(report.openings, "result"), { "on_time", "on_time" })
end)

t.test("a display whose outlet is off counts as off, and saves energy", function()
  local source = [[
    local strip = mq.device { name = "strip", protocol = "netio", address = "http://192.0.2.5" }
    local screen = mq.display { name = "screen", protocol = "planar", address = "/dev/ttyUSB0",
      needs = strip, watts = 1000 }
    mq.hours { displays = { strip, screen }, when = "10:00-11:00" }]]
  local screen = rehearse(source, "2027-03-01 09:00", "4h", "--restart", "12:00").screen
  t.near(screen.off_hours, 3, MINUTES)
  t.near(screen.kwh_saved, 3, MINUTES)
end)

t.test("wrong counts only while open, and a lost device is neither on nor off", function()
  local report = rehearse(
    VENUE,
    "2027-03-01",
    "1d",
    "--offline",
    "lobby at 09:00 for 3h",
    "--offline",
    "lobby at 20:00 for 1h",
    "--restart",
    "11:00"
  )
  t.near(report.lobby.wrong_hours, 2, MINUTES)
  t.near(report.lobby.unknown_hours, 4, MINUTES)
  t.near(report.lobby.on_hours, 6, MINUTES)
  t.near(report.lobby.kwh_saved, 2.8, 0.02)
  t.equal({ report.lobby.faults, report.cafe.faults, report.cafe.wrong_hours }, { 2, 0, 0 })
  local time = "2027-03-01T10:00:00+01:00"
  t.equal(report.openings, {
    {
      hours = "opening",
      time = time,
      result = "late",
      ready = 1,
      total = 2,
      not_ready = { "lobby" },
    },
  })
end)

t.test("time without the engine is not recorded, and its openings are unknown", function()
  local report = rehearse(
    VENUE,
    "2027-03-01",
    "5d",
    "--engine-down",
    "mon 12:00 for 2d",
    "--engine-down",
    "fri 18:00 for 1d"
  )
  t.equal(pick(report.days, "unrecorded_hours"), { 12, 24, 12, 0, 6 })
  t.equal(report.lobby.days[2], { date = "2027-03-02", unrecorded_hours = 24 })
  t.near(report.lobby.days[1].on_hours, 2.1, 0.01)
  t.equal(
    pick(report.openings, "result"),
    { "on_time", "unknown", "unknown", "on_time", "on_time" }
  )
  t.equal(pick(report.days, "openings_unknown"), { 0, 1, 1, 0, 0 })
end)

t.test("days have 23 or 25 hours when the clocks change", function()
  for from, hours in pairs { ["2027-03-28"] = 23, ["2027-10-31"] = 25 } do
    local day = rehearse(VENUE, from, "30h").lobby.days[1]
    t.near(day.on_hours + day.off_hours + day.unknown_hours, hours, 0.002)
    t.equal({ day.date, day.unrecorded_hours, day.open_hours }, { from, 0, 8 })
  end
end)

t.test("setting the clock invents no time, and no opening counts twice", function()
  local report = rehearse(VENUE, "2027-03-01", "21h", "--clock-step", "12:00 by 3h")
  t.near(report.lobby.on_hours, 5.1, 0.01)
  t.equal(report.totals.unrecorded_hours, 3)
  report = rehearse(VENUE, "2027-03-01", "48h", "--clock-step", "tue 01:00 by -16h")
  t.equal(pick(report.lobby.days, "open_hours"), { 16, 0 })
  t.equal({ #report.openings, report.totals.unrecorded_hours }, { 1, 0 })
end)

t.test("out of service is not judged, and what nothing polls is unknown", function()
  local more = 'cafe:out_of_service() display("spare", 3, 50)'
  local report = rehearse(VENUE .. more, "2027-03-01", "1d", "--offline", "cafe at 09:00 for 9h")
  t.equal({ report.cafe.unjudged_hours, report.cafe.wrong_hours, report.cafe.faults }, { 8, 0, 0 })
  t.equal(
    { report.spare.unknown_hours, report.spare.kwh_saved, report.spare.open_hours },
    { 24, 0, 8 }
  )
  t.equal(report.openings[1].result, "on_time")
end)

t.test("watts come from an inventory, and other text in that column stays a note", function()
  t.write(
    "list.csv",
    'Name,Protocol,Address,Power (W)\na,lg,192.0.2.1,"1,200"\nb,lg,192.0.2.2,85.5 W\n'
      .. 'c,lg,192.0.2.3,"1,5 kW"\nd,lg,192.0.2.4,ask Facilities\ne,lg,192.0.2.5,\n'
  )
  local source = 'mq.hours { displays = mq.inventory("list.csv"), when = "10:00-11:00" }'
  t.equal(
    pick(rehearse(source, "2027-03-01", "1h").displays, "watts"),
    { 1200, 85.5, 1500, false, false }
  )
  t.contains(
    t.run({ "check", "venue.lua" }).out,
    'row 5: "ask Facilities" is not a number of watts'
  )
  local bad =
    t.run { "check", t.script('mq.display { protocol = "lg", address = "sim://a", watts = "x" }') }
  t.contains(bad.out .. bad.err, "watts: expected a number")
end)

t.test("names stay text in CSV and HTML", function()
  local source = VENUE:gsub('"cafe"', [['=cmd("<script>"),@x']])
  rehearsal.run(source, "--from", "2027-03-01", "--for", "1d", "--report", "r.csv")
  t.contains(
    t.read("r.csv"),
    "date,display,on_hours,off_hours,",
    [[2027-03-01,"'=cmd(""<script>""),'@x",8.]]
  )
  rehearsal.run(source, "--from", "2027-03-01", "--for", "1d", "--report", "r.html")
  t.contains(t.read("r.html"), "=cmd(&quot;&lt;script&gt;&quot;)", 'class="kwh_saved"', "left on")
  t.equal({ t.read("r.html"):find("<script"), (t.read("r.html"):find("https?:")) }, {})
end)

t.test("format 1 is read from a stopped engine, in the site's zone, and is not changed", function()
  plant(FORMAT_1, "state.db", "report.db")
  local period = { "--from", "2026-03-28", "--to", "2026-03-31" }
  local report = t.json.decode(stopped("--json", table.unpack(period)).out)
  t.equal({ report.venue, report.timezone }, { "museum", "Europe/Berlin" })
  t.equal(pick(report.days, "unrecorded_hours"), { 0, 0, 12, 24 })
  t.equal(pick(report.days, "faults"), { 0, 1, 0, false })
  t.equal(pick(report.openings, "result"), { "on_time", "late", "on_time" })
  t.near(report.totals.kwh_used, 3.24, 0.01)
  t.contains(
    stopped(table.unpack(period)).out,
    "2 of 3",
    "2026-03-29 10:00 opening: late; not ready: lobby"
  )
  t.equal(stopped("--html", "r.html", table.unpack(period)).status, 0)
  t.contains(t.read("r.html"), "<h1>museum</h1>")
  t.equal(t.read("s/state.db"), t.read(FORMAT_1 .. "state.db"))
  t.equal(uv.fs_stat(t.path("s/lock")), nil)
end)

t.test("a running engine has today and the stored days, by socket and HTTP", function()
  plant(FORMAT_1, "state.db", "report.db")
  local engine = web.start(rehearsal.BERLIN .. VENUE, { "--state", "s" })
  local query = "report?from=2026-03-28&to=2026-03-30"
  local report = engine:ok("GET", query)
  t.equal(pick(report.days, "faults"), { 0, 1, 0 })
  local asked = t.run {
    "report",
    "--socket",
    t.path("control"),
    "--json",
    "--from=2026-03-28",
    "--to=2026-03-30",
  }
  t.equal(t.json.decode(asked.out), report)
  engine:evaluate('mq.problem("cafe", "cracked")')
  t.equal(engine:ok("GET", "report?display=cafe&summary=true").totals.faults, 1)
  t.contains(engine:ask("GET", "/api/v1/" .. query .. "&format=csv").body, "\n2026-03-29,lobby,")
  engine:fails(400, "invalid", "GET", "report?from=2026-02-30")
  engine:fails(400, "invalid", "GET", "report?format=pdf")
  engine:fails(404, "unknown", "GET", "report?display=loby")
end)

t.test("a day goes on through a reload and a restart, and --script finds its state", function()
  local source = VENUE .. 'mq.problem("cafe", "cracked")'
  local engine = web.start(source)
  local function faults()
    local result = t.run { "report", "--script", "venue.lua", "--json", "--summary" }
    return t.json.decode(result.out).totals.faults
  end
  t.equal(t.run({ "reload", "--socket", t.path("control") }).status, 0)
  engine:evaluate('mq.problem("lobby", "dusty")')
  t.equal(engine:ok("GET", "report").totals.faults, 2)
  engine.process:kill("sigterm")
  engine.process:finish()
  t.equal(faults(), 2)
  t.equal(web.start(source):ok("GET", "report").totals.faults, 2)
end)

t.test("--script says where the state of simulated runs is", function()
  t.script('mq.store.set("seen", true)')
  local command = { "report", "--script", "venue.lua" }
  t.contains(t.run(command).err, "it is missing; if it ran with --state, give the same here")
  t.equal(t.run({ "run", "venue.lua", "--simulate" }).status, 0)
  local folder = t.run(command).err:match("for its simulated runs, give %-%-state (%S+)")
  t.equal(t.run({ "report", "--state", folder }).status, 0)
end)

t.test("a quiet engine saves its totals once an hour", function()
  local source = VENUE
    .. [[
    local store, saves = require("marquee.runtime.store"), 0
    local put = store.put
    function store.put(bucket, ...)
      saves = saves + (bucket == "report" and 1 or 0)
      put(bucket, ...)
    end
    mq.sleep("8.5h")
    mq.log("saves:", saves)]]
  local result = rehearsal.run(
    source,
    "--from",
    "2027-03-01",
    "--for",
    "9h",
    "--report",
    "r.txt",
    "--every-poll"
  )
  t.contains(result.out, "saves: 8\n")
  t.contains(t.read("r.txt"), "venue: 2027-03-01 to 2027-03-01", "KWH SAVED")
end)

t.test("the state of a release without reports gives an empty one", function()
  uv.fs_mkdir(t.path("s"), 448)
  t.write("s/state.db", t.read(t.source .. "/tests/fixtures/released/stored/state-1-minimal.db"))
  t.contains(stopped().out, "Nothing was recorded in this period.")
  t.equal(stopped("--html", "r.html").status, 0)
end)

t.test("mistakes name their cause", function()
  t.contains(stopped().err, "cannot read s/state.db: it is missing")
  t.contains(t.run({ "report" }).err, "no engine is running", "--state DIR")
  plant(FORMAT_1, "state.db")
  for message, flags in pairs {
    ["expected a date such as"] = { "--from", "yesterday" },
    ["after the last one"] = { "--from", "2026-03-02", "--to", "2026-03-01" },
    ["in the future"] = { "--from", "9999-01-01" },
    ["1100 days at most"] = { "--from", "2001-01-01" },
    ["is not HTML"] = { "--html", "s/state.db" },
    ["only one of"] = { "--csv", "--json" },
    ['"lobby"'] = { "--to", "2026-03-30", "--display", "loby" },
  } do
    local result = stopped(table.unpack(flags))
    t.contains(result.err, message)
    t.equal(result.status, 2)
  end
  t.write("s/report.db", ("junk"):rep(300))
  t.contains(stopped().err, "cannot read s/report.db")
end)

t.test("the file of days keeps the latest 1,100 dates, and a damaged one is set aside", function()
  uv.fs_mkdir(t.path("s"), 448)
  t.write("s/report.db", ("junk"):rep(300))
  local source = [[
    local days, civil = require("marquee.service.report.days"), require("marquee.util.civil")
    local store = require("marquee.runtime.store")
    for day = 19001, 20200 do
      days.save((days.open(day)))
      while day % 30 == 10 and next(store.encoded("report")) do
        days.archive { date = "", part = "" }
        mq.sleep(0.002)
      end
    end
    local keys = require("marquee.util.text").sorted_keys(days.read("0", "9"))
    print(#keys, keys[1]:sub(1, 10) == civil.format_day(19101))]]
  local result = t.run { "run", t.script(source), "--state", "s" }
  t.equal(result.out, "1100\ttrue\n")
  t.contains(result.err, "report.db is damaged")
  t.equal(t.read("s/report.db.damaged-1"), ("junk"):rep(300))
end)

t.test("days in a row without a record share a line of the table and of the page", function()
  local function report(path)
    rehearsal.run(
      VENUE,
      "--from=2027-03-01",
      "--for=8d",
      "--engine-down=+1m for 6d",
      "--report",
      path
    )
    return t.read(path)
  end
  local printed = report("r.txt")
  assert(printed:find("\n2027%-03%-02 to 2027%-03%-06 +5 unknown[ -]+120h 00m\n"), printed)
  assert(printed:find("\nlobby +2027%-03%-02 to 2027%-03%-06[ -]+120h 00m\n"), printed)
  t.lacks(printed, "2027-03-03  ")
  t.contains(report("r.html"), "2027-03-02 to 2027-03-06")
end)

t.main()
