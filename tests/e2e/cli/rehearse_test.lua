local rehearsal = require("rehearsal")
local t = require("e2e")
local uv = require("luv")

local DAY = { "--from", "2027-03-26", "--for", "1d" }

local function printed(source, ...)
  local result, lines = rehearsal.json(source, "--from", "2027-03-26", ...), {}
  for i, line in ipairs(result.all("print")) do
    lines[i] = line.message
  end
  t.equal({ result.status, result.err }, { 0, "" })
  return lines, result
end

t.test("the timeline has days, folds displays, and ends with on-hours", function()
  local source = rehearsal.screens(3)
    .. [[mq.hours { name = "day", displays = screens, when = "sat 10:00-12:00", stagger = "10s",
      poll = "1h", open = { power = "on", volume = 7 } }]]
  t.equal(
    rehearsal.run(source, "--from", "2027-03-27", "--for", "95h").out,
    [[
Rehearsal of venue.lua: 3d23h from Sat 2027-03-27 00:00, Europe/Berlin

Saturday 2027-03-27 (UTC+01:00)
  00:00:00    engine    the script starts
  00:00:00    hours     day: closed (outside the opening hours)
  10:00:00    hours     day: open (sat 10:00-12:00)
  10:00:02    display   all 3 displays: power on, volume 7 (the last at 10:00:22)
  10:00:22    hours     day: 3 of 3 displays ready
  12:00:00    hours     day: closed (outside the opening hours)
  12:00:00    display   all 3 displays: power off

Sunday 2027-03-28 (UTC+01:00)
  03:00:00    clock     the clocks go forward from 02:00 to 03:00, and are now at UTC+02:00

Monday 2027-03-29 to Tuesday 2027-03-30
  nothing happens

Wednesday 2027-03-31 (UTC+02:00)
  00:00:00    engine    the rehearsal ends

On-hours, out of 95h 00m
  s1     2h 00m  #.......................    2%
  s2     2h 00m  #.......................    2%
  s3     2h 00m  #.......................    2%
]]
  )
end)

t.test("a week from midnight has seven midnights", function()
  local source = 'mq.schedule { at = "daily 00:00", run = function() mq.log "x" end }'
  t.equal(#rehearsal.json(source, "--from", "2027-05-01").all("log"), 7)
end)

t.test("the script's clocks and arguments are the rehearsal's", function()
  local source = 'mq.sleep("90m") print(os.date("%F %R"), os.time(), os.clock(), ...)'
  t.equal(printed(source, "--", "a"), { "2027-03-26 01:30\t1806021000\t5400.0\ta" })
end)

t.test("two runs give the same output", function()
  local source = rehearsal.screens(4)
    .. [=[local set = { [screens[3]] = 1, [screens[1]] = 1, [true] = 1, [2.5] = 1, 1 }
    for word in ("the quick brown fox jumps over a lazy dog"):gmatch("%a+") do set[word] = 1 end
    for key in pairs(set) do io.write(tostring(key), " ") end print()
    for key in next, set do io.write(tostring(key), " ") set[key] = nil end print(next(set))
    print(math.random(1 << 40)) math.randomseed() print(math.random(1 << 40))
    for _, display in pairs(mq.displays) do display:power_on() mq.sleep(math.random(9)) end]=]
  local lines, first = printed(source, "--html", "1.html", "--trace", "--restart", "+1h")
  local _, second = printed(source, "--html", "2.html", "--trace", "--restart", "+1h")
  local order = "1 2.5 a brown dog fox jumps lazy over quick the true display s1 display s3 "
  t.equal({ lines[1], lines[2] }, { order, order .. "nil" })
  assert(first.all("trace")[1])
  t.equal({ second.out, t.read("2.html") }, { first.out, t.read("1.html") })
end)

t.test("the fields of a display are listed in order", function()
  local lines = printed(rehearsal.screens(1) .. [[local names = {}
    for name in pairs(screens[1]) do names[#names + 1] = name end
    print(table.concat(names, " "))]])
  t.contains(lines[1], "gap id kind name protocol retries tags timeout warmup")
end)

t.test("commands and writes are reported, and nothing is touched", function()
  local contacts, server = 0, t.own(uv.new_tcp())
  server:bind("127.0.0.1", 0)
  server:listen(1, function()
    contacts = contacts + 1
  end)
  t.write("kept", "old\n")
  local lines, result = printed(([[
    mq.display { name = "d", protocol = "planar", address = "tcp://127.0.0.1:%d" }:power_on()
    print(os.execute("touch executed"))
    local pipe = io.popen("touch piped") print(pipe:read("a"), pipe:close())
    assert(io.open("kept", "a")):write("new\n"):close()
    assert(os.rename("kept", "moved"))
    for line in io.lines("./moved") do print(line) end
    print(io.open("kept"))
    assert(os.remove("moved")) assert(io.open(os.tmpname())):close()
    io.output("output") io.write("hidden") io.close() io.output(io.stdout)
    io.stderr:write(io.open("output"):read("a"), 1)
    mq.exec { "touch", "spawned" }
    last = setmetatable({}, { __gc = function() os.execute("touch finalized") end })
  ]]):format(server:getsockname().port))
  local gone = "nil\tkept: No such file or directory\t2"
  t.equal(lines, { "true\texit\t0", "\ttrue\texit\t0", "old", "new", gone, "hidden1" })
  t.equal(result.pick("effect", "where")[1], "03-26 00:00 venue.lua:2")
  t.contains(result.out, "would run: touch piped", "would append to kept", "touch spawned")
  t.equal(t.run({ program = "ls", "-A", env = { LC_ALL = "C" } }).out, "kept\nvenue.lua\n")
  t.equal({ t.read("kept"), contacts }, { "old\n", 0 })
end)

t.test("what the script wrote is still there after a restart", function()
  local source = [[local file = io.open("count") local count = (file and file:read("n") or 0) + 1
    io.open("count", "w"):write(count):close() print(count)]]
  t.equal(printed(source, "--restart", "+1h", "--power-cut", "+2h for 1m"), { "1", "2", "3" })
end)

t.test("an error in a task is in the timeline, and the status is 1", function()
  local source = 'mq.every("10h", function()\nerror("boom") end)'
  local result = rehearsal.json(source, table.unpack(DAY))
  t.equal(
    result.pick("error"),
    { "03-26 10:00 venue.lua:2: boom", "03-26 20:00 venue.lua:2: boom" }
  )
  t.equal(result.status, 1)
end)

t.test("a job's error counts, and a display's failure does not", function()
  for body, status in pairs { ["power_on()"] = 0, ['set("volum", 1)'] = 1 } do
    local source = rehearsal.screens(1)
      .. ('mq.schedule { at = "daily 08:00", run = function() return screens[1]:%s end }'):format(
        body
      )
    local result = rehearsal.json(source, "--offline", "s1 at +0s for 1d", table.unpack(DAY))
    t.equal({ result.status, #result.all("job_failed") }, { status, 1 })
  end
end)

t.test("cues are in the timeline and the picture, and only a cue's mistake counts", function()
  for body, status in pairs { [""] = 0, ['error("boom")'] = 1 } do
    local source = rehearsal.screens(1)
      .. ([[mq.show { name = "noon", { at = 0, target = screens[1], set = { power = "on" } },
        { at = "12h", run = function() %s end } }:play()]]):format(body)
    local result = rehearsal.json(
      source,
      "--offline",
      "s1 at +0s for 1h",
      "--html",
      "page.html",
      table.unpack(DAY)
    )
    t.equal(
      { result.status, result.pick("cue", "show") },
      { status, { "03-26 00:00 noon", "03-26 12:00 noon" } }
    )
    t.contains(t.read("page.html"), 'class="mark cue" style="left:50.000%"', '"span playing" style')
  end
end)

t.test("an error at the top level ends it", function()
  for source, message in pairs {
    ["\nx = = 1"] = "venue.lua:2: unexpected symbol",
    ['mq.sleep("2h") error("late")'] = "02:00:00  ! error     venue.lua:1: late",
  } do
    local result = rehearsal.run(source, table.unpack(DAY))
    t.contains(result.out, message, "ends early")
    t.contains(result.err, "marquee: venue.lua:")
    t.equal(result.status, 1)
  end
end)

t.test("the sun without a position ends even a top level that goes on for ever", function()
  local script = t.script('mq.schedule { at = "daily sunset", run = print } mq.sleep(math.huge)')
  local result = t.run { "rehearse", script }
  t.contains(result.out, "latitude", "00:01:00    engine    the rehearsal ends early")
  t.equal(result.status, 1)
end)

t.test("when the script ends, displays stay as it left them", function()
  for ending, status in pairs { [""] = 0, ["mq.exit() error('on')"] = 0, ["os.exit(3)"] = 1 } do
    local result =
      rehearsal.json(rehearsal.screens(1) .. "screens[1]:power_on() " .. ending, table.unpack(DAY))
    t.equal({ result.status, #result.all("engine_stop") }, { status, 1 })
    t.near(result.all("on_hours")[1].on_hours, 24, 0.01)
  end
end)

t.test("Ctrl-C stops it, with the on-hours so far", function()
  local script = t.script(rehearsal.screens(1) .. 'mq.every("1s", os.time) mq.every("1h", print)')
  local process = t.start { "rehearse", script, "--for", "3000d", "--every-day" }
  process:expect("print")
  t.equal(process:kill("sigint"):finish().status, 130)
  t.contains(process.out, "is interrupted", "On-hours")
end)

t.test("the page stands alone, shows when displays were on, and keeps text as text", function()
  local source =
    [[local d = mq.display { name = '<b>"x"&', protocol = "planar", address = "/dev/ttyUSB0" }
    mq.hours { displays = { d }, when = "daily 06:00-18:00", poll = "10m" }
    mq.schedule { name = "<i>", at = "daily 12:00", run = function() print("<script>\255") end }]]
  local result =
    rehearsal.run(source, "--html", "page.html", "--power-cut", "09:00 for 3h", table.unpack(DAY))
  local page = t.read("page.html")
  t.equal({ result.status, utf8.len(page) ~= nil }, { 0, true })
  t.contains(page, "&lt;b&gt;&quot;x&quot;&amp;", "&lt;script&gt;", "9h 00m", "power cut for 3h")
  t.contains(page, 'class="mark job" style="left:50.000%"')
  local spans = {}
  for left, width in page:gmatch('"span on" style="left:([%d.]+)%%;width:([%d.]+)') do
    spans[#spans + 1] = ("%.1f+%.1f"):format(left, width)
  end
  t.equal(spans, { "25.0+12.5", "50.0+25.0" })
  for _, outside in ipairs { "<script", "<i>", "src=", "href=", "url(", "@import" } do
    t.lacks(page, outside)
  end
end)

t.main()
