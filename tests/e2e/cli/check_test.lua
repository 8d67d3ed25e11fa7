local BERLIN = require("rehearsal").BERLIN
local t = require("e2e")

local LAN =
  'local d = mq.display { name = "d", protocol = "otsc", address = "tcp://192.0.2.1", %s } '
local SUNSET = {
  'mq.schedule { at = "daily sunset", run = print }',
  'mq.hours { displays = {}, when = "daily 08:00-sunset" }',
}

local function check(source, ...)
  t.script(source)
  return t.run {
    env = { TZ = "Asia/Tokyo" },
    "check",
    "venue.lua",
    "--from",
    "2027-03-26 09:00",
    ...,
  }
end

t.test("it lists what is declared, what comes next, and a time that is skipped", function()
  local result = check(BERLIN .. LAN:format('mac = "02:00:00:00:00:01"') .. [[
    mq.hours { name = "day", displays = { d }, when = "mon-fri 08:00-18:00" }
    mq.schedule { name = "night", at = "daily 02:30", run = error }
    print("noise") os.execute("touch executed")]])
  t.equal({ result.status, result.err, t.read("executed"), t.read("state") }, { 0, "" })
  t.contains(
    result.out,
    "d  otsc  tcp://192.0.2.1:5000  ID 1",
    "closes  Fri 2027-03-26 18:00",
    "opens   Mon 2027-03-29 08:00",
    "night  Sat 2027-03-27 02:30  Sun 2027-03-28 03:00",
    "venue.lua:3  would run: touch executed",
    'warning: venue.lua:2: schedule "night"',
    "no errors, 1 warning"
  )
  t.lacks(result.out, "noise")
end)

t.test("it says each rule back, and shows both readings of a doubtful one", function()
  local source = BERLIN
    .. LAN:format('mac = "02:00:00:00:00:01"')
    .. [[
    local day = mq.hours { name = "day", displays = { d },
      when = { "tue 1-5 PM", "wed 9:00-5:30" } }
    mq.schedule { name = "tour", at = "0 14 1-7 * tue", during = day, run = print }]]
  local result = check(source)
  t.equal(result.status, 0)
  t.contains(
    result.out,
    "day   Tuesday: open from 13:00 to 17:00\n",
    'Only while the hours "day" are open',
    "read as 09:00-05:30, but could mean 09:00-17:30",
    "about 10 days a month",
    "no errors, 2 warnings"
  )
  t.equal(
    t.json.decode(check(source, "--json").out).hours[1].rules[1],
    { text = "tue 1-5 PM", meaning = "Tuesday: open from 13:00 to 17:00" }
  )
end)

t.test("it names calendars and the scenes of unless, and no ID where there is none", function()
  t.write("fairs.ics", "BEGIN:VCALENDAR\r\nVERSION:2.0\r\nEND:VCALENDAR\r\n")
  local result = check([[
    local pc = mq.device { name = "pc", protocol = "mpv", address = "unix:///run/mpv/pc" }
    local talk = mq.scene { name = "talk", { target = pc, set = { mute = "on" } } }
    local fairs = mq.calendar { name = "fairs", source = "fairs.ics" }
    mq.schedule { name = "tour", at = fairs, unless = talk, run = print }]])
  t.contains(
    result.out,
    "unix:///run/mpv/pc\n",
    'At the start of each event in the calendar "fairs"',
    'Not while the scene "talk" is active'
  )
end)

t.test("errors have a file and a line", function()
  for source, message in pairs {
    ["\nx = = 1"] = "error: venue.lua:2: unexpected symbol",
    ['\nmq.schedule { at = "daily 25:00", run = print }'] = "error: venue.lua:2: mq.schedule",
    ['mq.spawn(function() mq.sleep(5)\nerror("boom") end)'] = "error: venue.lua:2: boom",
    ["mq.exit(4)"] = "ended with status 4",
    [SUNSET[1]] = "error: venue.lua:1: schedule",
    [SUNSET[2]] = "error: venue.lua:1: hours",
  } do
    local result = check(source)
    t.contains(result.err, message)
    t.equal(result.status, 1)
  end
end)

t.test("a top level that never ends, or exits, is fine", function()
  for _, source in ipairs { "while true do mq.sleep(1) end", "mq.sleep(math.huge)", "mq.exit()" } do
    local result = check(source, "--quiet")
    t.equal({ result.status, result.out, result.err }, { 0, "", "" })
  end
end)

t.test("two displays with one ID on a line are a warning", function()
  local source = [[for i, id in ipairs { 1, 2, 1 } do
    mq.display { name = "t" .. i, protocol = "planar", address = "/dev/ttyUSB0", id = id } end]]
  local found = t.json.decode(check(source, "--json").out)
  t.equal({ found.ok, #found.displays, #found.warnings }, { true, 3, 1 })
  t.equal(found.warnings[1].where, "venue.lua:2")
  t.contains(found.warnings[1].message, "t1 and t3 both have ID 1 on /dev/ttyUSB0")
end)

t.test("power-off over a LAN with no way to wake is a warning, once", function()
  local hours = 'mq.hours { displays = { d }, when = "daily 08:00-18:00" } '
  for source, count in pairs {
    [LAN:format("") .. "d:power_off()"] = 1,
    [LAN:format("") .. "d:power_on() d:power_off() d:power_on()"] = 1,
    [LAN:format("") .. hours] = 1,
    [LAN:format("") .. "d:power_on()"] = 0,
    [LAN:format("silent_standby = false") .. hours] = 0,
    [LAN:format("silent_standby = false") .. "d:power_on() d:power_off()"] = 0,
    [LAN:format('mac = "02:00:00:00:00:01"') .. "d:power_on() d:power_off()"] = 0,
  } do
    local result = check(source, "--quiet")
    t.equal(
      { source, result.status, select(2, result.out:gsub("no way to wake", "")) },
      { source, 0, count }
    )
  end
end)

t.test("run ends if the sun is needed and the site has no position", function()
  for _, source in ipairs(SUNSET) do
    local result = t.run { "run", t.script(source) }
    t.contains(result.err, "venue.lua:1:", "latitude")
    t.equal(result.status, 1)
    t.equal(t.run({ "check", t.script(source .. " mq.sleep(1) " .. BERLIN) }).status, 0)
  end
end)

t.test("a name that is never set is a warning, also in code that has not run", function()
  t.write("rooms.lua", "shared = 1 return { sharde }")
  local result =
    check([[local projector = mq.display { name = "p", protocol = "otsc", address = "sim://p" }
    mq.group { name = "all", displays = { projector, projetor } }
    require "rooms"
    local function later() counter = (counter or shared) + 1 return prnit, early end
    local early = { mq.displays.pp, mq.groups.al, mq.groups.nothing_like_it }
    local login = { password = hunter2 }]])
  t.contains(
    result.out,
    "venue.lua:2: projetor is never set, so it is nil; did you mean projector?",
    "rooms.lua:1: sharde is never set, so it is nil; did you mean shared?",
    "venue.lua:4: prnit is never set, so it is nil; did you mean print?",
    "venue.lua:4: early is nil here",
    'venue.lua:5: there is no group "al", so it is nil; did you mean "all"?',
    "venue.lua:6: a name on this line is never set"
  )
  t.lacks(result.out, "counter is", "hunter2", "nothing_like_it")
  t.equal(result.status, 0)
end)

t.test("a script that lacks the require is told which line to add", function()
  local result = t.run { "check", t.write("venue.lua", 'mq.log("hello")') }
  t.contains(result.out, 'begin the file with: local mq = require "marquee"')
  t.equal(result.status, 1)
end)

t.test("misspelt names are found in a script with many constants and lines", function()
  local lines = { "local list = {" }
  for i = 1, 400 do
    lines[i + 1] = ('"text %d", %d.5,'):format(i, i)
  end
  local ending = ("\n"):rep(200) .. "} late = { lits } print(late)"
  local result = check(table.concat(lines, "\n") .. ending)
  t.contains(result.out, "venue.lua:601: lits is never set, so it is nil; did you mean list?")
  t.contains(result.out, "no errors, 1 warning")
end)

t.test("a misspelt property, value or action in a schedule is a warning", function()
  local result = check(LAN:format("") .. [[

    mq.schedule { at = "daily 08:00", run = function() d:set { volme = 3 } end }
    mq.schedule { at = "daily 09:00", run = function() d:set("input", "hmdi1") end }
    mq.schedule { at = "daily 10:00", run = function() d:invoke("volume_upp") end }
    mq.schedule { at = "daily 11:00", run = function() error("only at this time") end }]])
  t.contains(result.out, '"volme"', '"hmdi1"', '"volume_upp"', "no errors, 3 warnings")
  t.equal(result.status, 0)
end)

t.test("no message shows a password", function()
  for _, source in ipairs {
    'mq.display { password "hunter2" "x" = }',
    'mq.display { password = "hunter2 }',
    'mq.display { name = "a" "hunter2" }',
    'mq.display { password = "ab"hunter2" }',
    "mq.display { password = 2hunter2 }",
    "mq.display { password =\n my hunter2 }",
    "mq.display { password = hunter2-24 }",
    "mq.display { password = hunter2.x }",
    "local login = 1 [[hunter2]]",
    'mq.display { protocol = "pjlink", address = "tcp://192.0.2.1", "hunter2" }',
    'mq.display "tcp://admin:hunter2@192.0.2.1"',
    'mq.mqtt { broker = "mqtt://192.0.2.1", site = "s", username = "u", "hunter2" }',
    'mq.connection { address = "tcp://admin:hunter2@192.0.2.1:23" }',
    'os.execute("curl -u admin:hunter2 https://a:hunter2@example.org/?token=hunter2") error()',
    'mq.exec { "tool", "--password", "hunter2", "Authorization: Bearer hunter2" } error()',
  } do
    for _, result in ipairs { check(source), t.run { "rehearse", "venue.lua", "--json" } } do
      t.equal({ source, result.status }, { source, 1 })
      t.lacks(result.out .. result.err, "hunter2")
    end
  end
end)

t.test("a set or hold of a property that its target lacks is a warning", function()
  local result =
    check([[local p = mq.display { name = "p", protocol = "pjlink", address = "sim://p" }
    local all = mq.group { displays = { p, mq.display { protocol = "lg", address = "sim://l" } } }
    mq.hours { displays = all, when = "daily 08:00-18:00" }
    mq.spawn(function() p:hold { brightness = 3 } end)
    mq.spawn(function() all:set { contrast = 4 } end)
    mq.schedule { at = "daily 12:00", run = function()
      mq.sleep(5) p:set("brightness", 5) os.execute("touch ran") error("too early")
    end }]])
  t.contains(
    result.out,
    "venue.lua:4: hold: brightness is left out for p: ",
    "venue.lua:5: set: contrast is left out for p: ",
    "venue.lua:7: set: brightness is left out for p: ",
    "no errors, 3 warnings"
  )
  t.equal(t.read("ran"), nil)
end)

t.test("an inventory's warnings and misspelt names are shown", function()
  t.write("d.csv", "name,protocol,address\nlobby,lg,192.0.2.1\n,lg,192.0.2.2\n")
  local result = check('local all = mq.inventory("d.csv") mq.group { displays = { all.loby } }')
  t.contains(result.out, "d.csv: row 3: this display has no name", 'did you mean "lobby"?')
end)

t.main()
