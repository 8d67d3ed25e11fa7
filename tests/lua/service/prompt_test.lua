local inspect = require("marquee.service.prompt.inspect")
local mq = require("marquee")
local new_session = require("marquee.service.prompt.session")
local t = require("harness")

-- Gives a function that returns all that some code shows, and the session.
local function prompt()
  local shown
  local session = new_session(mq, function(output)
    shown = shown .. output.text
  end, true)
  return function(source)
    shown = ""
    local result = session:evaluate(source).text
    return shown .. (result or "")
  end,
    session
end

local function completer()
  t.display { name = "lobby" }
  t.display { name = "gallery-left", protocol = "planar" }
  mq.group { name = "all", displays = mq.displays }
  local run, session = prompt()
  return function(source)
    return table.concat(session:complete(source).texts, "|")
  end, run
end

t.test("outermost locals outlive their line", function()
  local run = prompt()
  run("local a, b <const> = 1, 2; local c local function f(n) return n > 0 and f(n - 1) or a end")
  t.equal(run("a, b, c, f(3)"), "1\t2\tnil\t1")
  run("a = 5 do local a = 6 end local b = b + 1 repeat local d = 1 until d")
  t.equal(run("f(0), b, d, _G.a"), "5\t3\tnil\tnil")
  run('local s = "local q = 1" -- local r = 2\nlocal u = [[\nend]] --[[ do ]] local v = 3 error()')
  t.equal(run("s, q, r, u, v"), "local q = 1\tnil\tnil\tend\t3")
  run("local print\n(function() w = 1 end)()")
  t.equal(run("print, w"), "nil\t1")
  t.equal(run("local\nx,\ny = 1\nerror('here')"), "prompt:4: here")
  t.equal(run("local _ <close> = setmetatable({}, { __close = function() w = 2 end })"), "")
  t.equal(run("w"), "2")
  t.equal(run("_ * 2"), "4")
end)

t.test("displays and groups go by name, whenever they are declared", function()
  local run = prompt()
  t.equal(run("lobby"), "nil")
  for _, name in ipairs { "lobby", "gallery-left", "2nd floor", "table", "end" } do
    t.display { name = name }
  end
  run('mq.group { name = "all", displays = { lobby } }')
  t.equal(
    run("{ lobby, gallery_left, _2nd_floor, all }"),
    "{ display lobby, display gallery-left, display 2nd floor, group all }"
  )
  t.equal(run("_end, table == _G.table"), "display end\ttrue")
  t.contains(run("help()"), 'mq.displays["table"]', "gallery_left")
  t.contains(run("lobyy:power_on()"), "did you mean lobby?")
  t.contains(run("gallery-left"), "did you mean gallery_left?")
end)

t.test("errors are those of the reading that was meant", function()
  local run = prompt()
  t.equal(run("1 + * 2"), "prompt:1: unexpected symbol near '*'")
  t.equal(run("x = = 2"), "prompt:1: unexpected symbol near '='")
  t.equal(run("for 1"), "prompt:1: <name> expected near '1'")
  t.contains(run("print(“a”)"), "straight quotes")
  t.contains(run("mq.sleep('soon')"), "prompt:1: mq.sleep")
end)

t.test("a failure is shown once", function()
  local run = prompt()
  local lobby, simulator = t.display { name = "lobby" }
  mq.group { name = "all", displays = { lobby, (t.display()) } }
  simulator:unplug()
  for _, call in ipairs {
    "lobby:get('volume')",
    "all:get('input')",
    "all:set('volume', 1)",
    "all:set('volume', 1)",
  } do
    t.equal(select(2, run(call):gsub("lobby: [gs]et", "")), 1)
  end
  t.equal(run("nil, 'no reply', 'timeout'"), "nil, no reply (timeout)")
  t.contains(run("local unseen = lobby:get('contrast')"), "warn  lobby: get contrast")
end)

t.test("values are shown sorted, and within limits", function()
  local value = { "a", 2, [10] = 1.5, b = { "\n" }, a = "\xA6\x01", ["end"] = print, [true] = {} }
  value.self = value
  t.equal(
    inspect.value(value, 200),
    [[{ "a", 2, [10] = 1.5, a = "\xA6\x01", b = { "\n" }, ]]
      .. [=[["end"] = function, self = <cycle>, [true] = {} }]=]
  )
  t.equal(inspect.value({ a = { 1, 2 }, b = 3 }, 20), "{\n  a = { 1, 2 },\n  b = 3,\n}")
  t.equal(inspect.value { { { { { { 1 } } } } } }, "{ { { { { {...} } } } } }")
  t.contains(inspect.value { ("x"):rep(1000):byte(1, -1) }, "... 800 more")
  t.contains(inspect.value { ("é"):rep(600) }, 'é"... (1200 bytes)')
  t.equal(inspect.value("\27[2Jhello"), [["\x1B[2Jhello"]])
  t.equal(inspect.value(""), '""')
  t.contains(inspect.value(setmetatable({}, { __tostring = error })), "__tostring fails")
  local wide = {}
  for i = 1, 200 do
    wide[i] = { table.unpack(wide) }
  end
  t.between(#inspect.value(wide), 1000, 100000)
end)

t.test("names, members and options complete", function()
  local complete, run = completer()
  run("local tiles = { lobby } local spare = mq.spawn(print)")
  t.equal(complete("x = gall"), "gallery_left")
  t.equal(complete("mq.slee"), "sleep(")
  t.equal(complete("tiles[1]:power_"), "power_off(|power_on(")
  t.equal(complete("lobby.p"), "protocol")
  t.equal(complete("spare:"), "cancel(|done(|wait(")
  t.equal(complete("spare."), "")
  t.equal(complete('mq.displays["gal'), 'gallery-left"')
  t.equal(complete('mq.display { name = "a",\n  addr'), "address = ")
  t.equal(complete('mq.display({ protocol = "pjl'), 'pjlink"')
  t.equal(complete('mq.schedule { run = function() local a, b end, overlap = "q'), 'queue"')
  t.equal(complete("mq.schedule { run = function() lob"), "lobby")
  t.equal(complete('mq.group { displays = { "all", "lo'), 'lobby"')
  t.equal(complete("-- lob"), "")
end)

t.test("strings complete from that display's protocol", function()
  local complete = completer()
  t.equal(complete('lobby:get("volume'), 'volume"')
  t.equal(complete("lobby:set('volume"), "volume'|volume_levels'|volume_limits'")
  t.equal(complete('lobby:get "ser'), 'serial"')
  t.equal(complete('lobby:set("ser'), "")
  t.equal(complete('lobby:invoke("auto'), 'auto_adjust"')
  t.equal(complete('lobby:set("input", "HDMI 2'), 'hdmi2"')
  t.equal(complete('mq.displays["gallery-left"]:set("input", "hd'), 'hdmi1"')
  t.equal(complete('all:set{ volume = f(1, 2), input = "dv'), 'dvi"|dvi2"')
  t.equal(complete("lobby:set({ treb"), "treble = ")
  t.equal(complete('lobby:set("schedule1", { input = "vg'), 'vga"')
  t.equal(complete("lobby:set { schedule1 = { wee"), "weekly = ")
  t.equal(complete('lobby:hold({ input = "vg'), 'vga"')
  t.equal(complete('mq.hours { open = { input = "vg'), 'vga"')
  t.equal(complete('all:on("o'), 'offline"|online"')
  t.equal(complete('help(lobby, "treb'), 'treble"')
  t.equal(complete('print("lob'), "")
end)

t.test("completion takes any text, runs no code and sends nothing", function()
  local complete, run = completer()
  local heard = mq.simulator("lobby"):record()
  run("calls = 0 function f() calls = calls + 1 end")
  run("meta = { __index = f, __pairs = f, __tostring = f, __eq = f, __len = f, __name = 'x' }")
  run("trap = setmetatable({}, meta)")
  local pieces =
    { "trap", "lobby", "f", "help", "mq", "set", "get", "display", "end", "1", "\\", "é" }
  for symbol in ([[.:.:(){}[]""',= ]]):gmatch(".") do
    table.insert(pieces, symbol)
  end
  math.randomseed(5)
  for _ = 1, 2000 do
    local source = ""
    for _ = 1, math.random(8) do
      source = source .. pieces[math.random(#pieces)]
    end
    complete(source)
  end
  for _, source in ipairs {
    "trap.",
    "trap.a.",
    'trap:set("',
    'help(trap, "',
    'lobby:set(trap, "',
    "f().",
  } do
    t.equal(complete(source), "")
  end
  t.equal({ run("calls"), heard }, { "0", {} })
end)

t.test("help suggests the name of a timecode source too", function()
  require("marquee").timecode { name = "master", source = "artnet://127.0.0.1" }
  t.contains(prompt()('help("mastre")'), 'did you mean "master"?')
end)

t.test("help comes from the tables and the comments", function()
  local _, run = completer()
  t.contains(run("help(lobby)"), "display lobby", "power_on()", "volume", "0 to 100")
  t.contains(run("help(all)"), "group all: gallery-left, lobby", "otsc: ", "planar: ")
  t.contains(run('help(lobby, "Input")'), "input (otsc)", "get, set", "hdmi4")
  t.contains(run('help("pjlink", "power")'), "warming")
  t.contains(run('help(lobby, "inptu")'), 'did you mean "input"?')
  t.contains(run('help(lobby, "wait_for")'), "wait_for(property, value, timeout?)", "60 s")
  t.contains(run("help(mq.sleep)"), "mq.sleep(duration)", "Waits, while other tasks go on.")
  t.contains(run('help("mq.display")'), "wake_port?", "9 by default")
  t.contains(run("help(mq.group)"), "only for switching on") -- on its comment's second line
  t.contains(run("help(mq)"), "every(interval, fn)")
  t.equal({ run("help"), run(" help mq.sleep ") }, { run("help()"), run("help(mq.sleep)") })
  t.contains(run("help(nothing)"), "there is none for nil")
end)

t.test("shows go by name, complete and have help", function()
  local complete, run = completer()
  run('mq.show { name = "noon-show", { at = 0, target = lobby, set = { volume = 9 } } }')
  t.equal(run("noon_show"), "show noon-show")
  t.equal(complete("noon_show:pl"), "play(")
  t.equal(complete("mq.show { { at = 0, fa"), "fade = ")
  t.equal(complete('mq.show { { set = { input = "vg'), 'vga"')
  t.contains(run("help(noon_show)"), "show noon-show", "pause()")
end)
