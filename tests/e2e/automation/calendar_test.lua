local servers = require("servers")
local t = require("e2e")
local uv = require("luv")

local FIXTURES = t.source .. "/tests/fixtures/ical/"
local LOGIN_PAGE = "<!DOCTYPE html><title>Sign in</title>"

local function calendar(lines)
  return ("BEGIN:VCALENDAR|BEGIN:VEVENT|%s|END:VEVENT|END:VCALENDAR|")
    :format(lines)
    :gsub("|", "\r\n")
end

local function every_day(title)
  return (calendar("DTSTART;VALUE=DATE:20200101|RRULE:FREQ=DAILY|SUMMARY:" .. title))
end

-- Answers each request with `body`, and counts those that it answers with 304.
local function serve(body)
  local listener, server = t.own(uv.new_tcp()), { body = body, unchanged = 0 }
  listener:bind("127.0.0.1", 0)
  listener:listen(8, function()
    local client, request = t.own(uv.new_tcp()), ""
    listener:accept(client)
    client:read_start(function(_, data)
      request = request .. (data or "")
      if data and request:find("\r\n\r\n") then
        local tag = ('"%d"'):format(#server.body)
        local is_same = request:find("If-None-Match: " .. tag, 1, true)
        local sent = is_same and "" or server.body
        server.unchanged = server.unchanged + (is_same and 1 or 0)
        local head = "HTTP/1.1 %d X\r\nETag: %s\r\nContent-Length: %d\r\n\r\n"
        client:write(head:format(is_same and 304 or 200, tag, #sent) .. sent)
      end
    end)
  end)
  server.url = ("http://127.0.0.1:%d/t0ken/basic.ics?key=t0ken"):format(listener:getsockname().port)
  function server.stop()
    t.close(listener)
  end
  return server
end

local function venue(source, more)
  return t.script(([[mq.site { timezone = "Europe/Berlin" }
    local lobby = mq.display { name = "lobby", protocol = "lg", address = "sim://lobby" }
    local events = mq.calendar { name = "events", source = %q, %s }
    mq.hours { name = "opening", displays = { lobby }, when = events }
    print("loaded", #events:events())]]):format(source, more or ""))
end

local function wait_for(command, part)
  return t.wait(part, function()
    local out = t.run(command).out
    return out:find(part, 1, true) and out
  end)
end

t.test(
  "hours follow a feed, and a login page, a reload or a dead server changes nothing",
  function()
    local server = serve(every_day("Fair"))
    local script = venue(server.url, 'refresh = "1s", fault_after = "1s"')
    local engine = t.start { "run", script, "--log-level", "debug" }
    wait_for({ "why", "lobby" }, "events: Fair")
    t.wait("a conditional request", function()
      return server.unchanged > 0
    end)
    t.contains(t.run({ "status" }).out, 'Calendar "events" has 80', "was last read 20")
    t.equal(t.json.decode(t.run({ "status", "--json" }).out).calendars[1].ok, true)
    t.lacks(t.read(("/proc/%d/maps"):format(engine.pid)), "libical")
    server.body = every_day("Concert")
    wait_for({ "why", "lobby" }, "events: Concert")

    server.body = LOGIN_PAGE
    t.contains(wait_for({ "status" }, "last good copy"), 'calendar "events"', "it is a web page")
    t.equal(t.run({ "reload" }).status, 0)
    t.contains(t.run({ "why", "lobby" }).out, "events: Concert")
    server.body = every_day("Open day")
    engine:expect("the problem has cleared")
    server.stop()
    engine:kill():finish()

    local second = t.start { "run", script }
    second:expect("loaded\t8")
    second:expect("cannot connect")
    t.contains(t.run({ "why", "lobby" }).out, "events: Open day")
    local rehearse = { "rehearse", script, "--for=1s" }
    t.lacks(t.run(rehearse).out, "Open day")
    table.insert(rehearse, "--live-edits")
    t.contains(t.run(rehearse).out, "its stored copy is used", "events: Open day")
    second:kill():finish()
    t.lacks(engine.out .. engine.err .. second.err, "t0ken")
    t.lacks(t.run({ program = "sh", "-c", "cat state/marquee/*/state.db*" }).out, "t0ken")
  end
)

t.test("a feed that has never been read is a fault at once", function()
  local server = serve(("x"):rep(9 << 20))
  local engine = t.start { "run", venue(server.url) }
  engine:expect("loaded\t0")
  engine:expect("limit of 8 MiB; it has no events until it has been read")
end)

t.test("reading a calendar does not count as the script's first wait", function()
  local silent = t.own(uv.new_tcp())
  silent:bind("127.0.0.1", 0)
  silent:listen(8, function() end)
  t.write("events.ics", every_day("Fair"))
  local script = t.script(([[mq.spawn(function() print("other task") end)
    mq.calendar { name = "a", source = "events.ics" }
    mq.calendar { name = "b", source = %q }
    mq.calendar { name = "c", source = "http://127.0.0.1:%d", timeout = "100ms" }
    print("declared")
    mq.sleep("1ms")
    mq.spawn(function() print("runs meanwhile") end)
    mq.calendar { name = "d", source = "events.ics" }
    print("end")]]):format(serve(every_day("Fair")).url, silent:getsockname().port))
  t.equal(t.run({ "run", script }).out, "declared\nother task\nruns meanwhile\nend\n")
end)

t.test("https and webcal are read over TLS, and only from a trusted server", function()
  local web = servers.http((servers.certificate("web", "IP:127.0.0.1")))
  t.write("events.ics", every_day("Fair"))
  local script = t.script([[for name, scheme in ipairs { "https", "webcal", "webcal" } do
      local events = mq.calendar { name = "c" .. name, ca_file = name < 3 and "web.pem" or nil,
        source = scheme .. "://127.0.0.1:" .. arg[1] .. "/file?name=events.ics" }
      local first = events:events()[1]
      print(scheme, first and first.title or events:status().problem)
    end]])
  local out = t.run({ "run", script, "--", web.port }).out
  t.contains(out, "https\tFair\nwebcal\tFair\nwebcal\tcannot read", "not trusted")
end)

t.test("--simulate uses canned_file, and does not ask the server", function()
  local web = servers.http()
  t.write("events.ics", every_day("Fair"))
  t.start { "run", venue(web.url .. "/venue", 'canned_file = "events.ics"'), "--simulate" }
  wait_for({ "why", "lobby" }, "events: Fair")
  t.run { program = "curl", "-s", web.url .. "/first" }
  t.equal(web:received(1)[1].path, "/first")
end)

t.test("a calendar in except closes days and times, also for during; staff beat it", function()
  t.write("day.ics", (calendar("DTSTART;VALUE=DATE:20270302|DTEND;VALUE=DATE:20270304")))
  t.write("noon.ics", (calendar("DTSTART:20270301T113000|DTEND:20270301T130000")))
  local script = t.script([[mq.site { timezone = "Europe/Berlin" }
    local day = mq.calendar { name = "day", source = "day.ics" }
    local noon = mq.calendar { name = "noon", source = "noon.ics" }
    local hours = mq.hours { displays = {}, when = "daily 10:00-17:00", except = { day, noon } }
    local function say(word) return function() print(os.date(word .. " %d %H:%M;")) end end
    hours:on("open", say("open"))
    mq.schedule { name = "a", at = "daily 12:00", during = hours, run = say("during") }
    mq.schedule { name = "b", at = "daily 12:30", except = { day, noon }, run = say("except") }
    assert(hours:special("2027-03-03", "11am-2"))]])
  local out, seen = t.run({ "rehearse", script, "--from=2027-03-01", "--for=4d" }).out, {}
  for line in out:gmatch("(%a+ %d%d %d%d:%d%d);") do
    seen[#seen + 1] = line
  end
  t.equal(
    table.concat(seen, ", "),
    "open 01 10:00, open 01 13:00, open 03 11:00, during 03 12:00, "
      .. "open 04 10:00, during 04 12:00, except 04 12:30"
  )
end)

t.test("the stored copy of format 1 is used", function()
  uv.fs_mkdir(t.path("s"), 448)
  t.write("s/state.db", t.read(FIXTURES .. "state-1.db"))
  local engine = t.start { "run", venue("events.ics"), "--state", "s" }
  engine:expect("loaded\t8")
  wait_for({ "why", "lobby" }, "events: Stored")
end)

t.test("a schedule waits for events that a file gains later", function()
  t.write("events.ics", "BEGIN:VCALENDAR\nEND:VCALENDAR\n")
  local engine = t.start {
    "run",
    t.script([[local events = mq.calendar { name = "e", source = "events.ics", refresh = "1s" }
      mq.schedule { at = events, run = function() print("it starts") mq.exit(0) end }
      print("loaded")]]),
  }
  engine:expect("loaded")
  t.write("events.ics", (calendar(os.date("!DTSTART:%Y%m%dT%H%M%SZ|RRULE:FREQ=SECONDLY;COUNT=60"))))
  engine:expect("it starts")
end)

t.test("a rehearsal uses canned_file, and can cut the feed off", function()
  local canned = ("canned_file = %q"):format(FIXTURES .. "google.ics")
  local script = venue("webcal://calendar.example.org/t0ken.ics", canned)
  local out = t.run({
    "rehearse",
    script,
    "--from=2027-03-27",
    "--for=2d",
    "--offline=events at sat 12:00 for 12h",
    "--restart=sat 21:00",
  }).out
  t.contains(out, "events: Museum night", "events: Guided tour", "the problem has cleared")
  t.equal(out:match('(%d%d:%d%d)[^\n]*calendar "events": cannot read'), "13:00")
  t.lacks(out, "t0ken")
end)

t.test("a long rehearsal and a late check see events beyond the first two years", function()
  t.write("events.ics", (calendar("DTSTART:20200301T000000|DURATION:PT1H|RRULE:FREQ=YEARLY")))
  local script =
    t.script([[mq.schedule { name = "s", run = function() print(os.date("year %Y")) end,
    at = mq.calendar { name = "events", source = "events.ics", refresh = "7d" } }]])
  t.contains(t.run({ "check", script, "--from=2036-01-01" }).out, "Sat 2036-03-01 00:00")
  local step = "--clock-step=+1h to 2033-02-28 12:00"
  t.contains(t.run({ "rehearse", script, "--from=2027-01-01", step }).out, "year 2033")
  local out = t.run({ "rehearse", script, "--from=2027-02-01", "--for=800d" }).out
  t.contains(out, "year 2027", "year 2028", "year 2029")
end)

t.test("check lists calendars, and warns of a useless filter and of events left out", function()
  t.write("events.ics", every_day("Fair"))
  local out = t.run({ "check", venue("events.ics", 'match = "Fiar"') }).out
  t.contains(out, "events  events.ics  no occurrences", "no event that passes its filter")
  local waiting = t.script([[mq.schedule { run = print,
    at = mq.calendar { name = "events", source = "events.ics", match = "Talk" } }]])
  out = t.run({ "check", waiting }).out
  t.contains(out, "no run lies ahead")
  t.lacks(out, "will not run")
  t.write("events.ics", (calendar("SUMMARY:Talk|DTSTART;TZID=Mars:20200101T100000")))
  t.contains(t.run({ "check", venue("events.ics") }).out, 'left out: event "Talk": its time zone')
  local check = t.run { "check", venue("https://calendar.example.org/t0ken.ics") }
  t.equal(check.status, 0)
  t.contains(check.out, "give canned_file")
  t.lacks(check.out, "t0ken")
end)

t.test("mistakes are errors that name the cause, and never the address", function()
  t.write("page.ics", LOGIN_PAGE)
  for _, case in ipairs {
    { "missing.ics", "", "cannot read missing.ics: No such file" },
    { "page.ics", "", "it is a web page" },
    { "page.ics", 'user = "me"', "user is for an address" },
    { "page.ics", "match = {}", "match: expected words" },
    { "ftp://example.org/t0ken", "", "source: expected an address that starts with" },
    { "<https://example.org/t0ken>", "", "source: expected an address that starts with" },
    { "example.org/t0ken", "", "start an address with https://" },
    { "https://example.org/t0ken", 'canned_file = "gone.ics"', "gone.ics: No such file" },
  } do
    local check = t.run { "check", venue(case[1], case[2]) }
    t.equal(check.status, 1)
    t.contains(check.err, "venue.lua:3: ", case[3])
    t.lacks(check.err, "t0ken")
  end
end)

t.test("a missing libical names its package", function()
  t.write("libical.so.3", "")
  t.write("events.ics", every_day("Fair"))
  local check = t.run { "check", venue("events.ics"), env = { LD_LIBRARY_PATH = t.path("") } }
  t.contains(check.err, "install the package libical3")
end)

for name, event in pairs {
  ["repeats for ever"] = "DTSTART;VALUE=DATE:20200101|RRULE:FREQ=DAILY",
  ["ends in 9999"] = "DTSTART:20200101T000000Z|DTEND:99991231T000000Z",
} do
  t.test("the end of the period that is read is no change, for an event that " .. name, function()
    t.write("events.ics", (calendar(event .. "|SUMMARY:Fair")))
    local script = t.script([[mq.site { timezone = "Pacific/Auckland" }
      local events = mq.calendar { name = "events", source = "events.ics" }
      local function hours(name, when, except)
        local display = mq.display { name = name, protocol = "lg", address = "sim://" .. name }
        mq.hours { name = name, displays = { display }, when = when, except = except }
      end
      hours("always", events)
      hours("never", "mon 10:00-17:00", events)
      mq.schedule { name = "s", at = "mon 10:00", except = events, run = print }]])
    local checked = t.json.decode(t.run({ "check", script, "--from=2027-03-02", "--json" }).out)
    t.equal({ checked.hours[1].open, checked.hours[1].next }, { true, {} })
    t.equal({ checked.hours[2].open, checked.hours[2].next }, { false, {} })
    t.equal(checked.schedules[1].next, {})
  end)
end

t.test("the real end of a long event is kept, although it lay beyond the period", function()
  t.write("events.ics", (calendar("DTSTART:20200101T000000Z|DTEND:20290601T000000Z|SUMMARY:Works")))
  local script = t.script([[mq.site { timezone = "UTC" }
    mq.schedule { at = "jun 2 10:00", run = function() print(os.date("year %Y")) end,
      except = mq.calendar { name = "events", source = "events.ics", refresh = "7d" } }]])
  local out = t.run({ "rehearse", script, "--from=2027-01-01", "--for=900d" }).out
  t.equal(out:match("year %d+"), "year 2029")
end)

t.main()
