-- If ssh or a library that is loaded on first use is missing, the message names its package. The
-- Debian package asks for that package.
local new_screen = require("screen")
local t = require("e2e")

local WAIT = "\nmq.sleep(0.2) mq.exit()"
local USES = {
  ["libasound.so.2"] = { 'mq.timecode { source = "ltc:null" }' },
  ["libcsv.so.3"] = { 'mq.inventory("screens.csv")' },
  ["libcurl.so.4"] = { 'print(mq.fetch("http://127.0.0.1:1"))' },
  ["libedit.so.2"] = {},
  ["libical.so.3"] = { 'mq.calendar { name = "events", source = "venue.lua" }' },
  ["liblo.so.7"] = { 'mq.osc { to = "127.0.0.1:1" }' },
  ["libltc.so.11"] = { 'mq.timecode { source = "ltc:./venue.lua" }' },
  ["libmicrohttpd.so.12"] = { "", flag = "--http=0" },
  ["libmosquitto.so.1"] = { 'mq.mqtt { broker = "mqtt://127.0.0.1:1", site = "test" }' },
  ["libsqlite3.so.0"] = { 'mq.store.set("key", 1)', flag = "--state=state" },
  ["libtelnet.so.2"] = {
    'print(mq.display({ protocol = "lg", address = "rfc2217://127.0.0.1:1" }):get("power"))',
  },
}

local function expect_packaged(said, field)
  local names = assert(
    said:match("the package ([%w%-]+ or lib[%w%-]+)") or said:match("the package ([%w%-]+)"),
    said
  )
  local listed = t.read(t.build .. "/CPackConfig.cmake"):match("PACKAGE_" .. field .. ' "(.-)"')
  for name in names:gsub(" or ", " "):gmatch("%S+") do
    t.contains(" " .. listed:gsub(",", " ") .. " ", " " .. name .. " ")
  end
end

for soname, use in pairs(USES) do
  t.test("without " .. soname .. ", the message names a dependency", function()
    t.write(soname, "")
    t.write("screens.csv", "Name,Protocol,Address\nlobby,lg,sim://lobby\n")
    local env = { LD_LIBRARY_PATH = t.path("") }
    local said
    if use[1] then
      local run = t.run { env = env, "run", t.script(use[1] .. WAIT), use.flag }
      said = run.out .. run.err
    else
      local screen = new_screen { "repl", env = env }
      screen:expect("libedit2")
      said = screen:text():gsub("\n", "")
    end
    t.contains(said, soname)
    expect_packaged(said, "DEPENDS")
  end)
end

t.test("without ssh, the message names a recommended package", function()
  local script = t.script([[print(mq.device({ protocol = "computer", address = "ssh://127.0.0.1:1",
    options = { restart_command = "true" } }):invoke("restart"))]])
  expect_packaged(t.run({ env = { PATH = t.path("") }, "run", script }).out, "RECOMMENDS")
end)

t.test("every library that the source loads has a case here", function()
  local pattern = '"lib[a-z0-9]+\\.so\\.[0-9]+"'
  local found = t.run {
    program = "grep",
    cwd = t.source,
    "-rhoE",
    "--include=*.c",
    pattern,
    "engine",
    "bindings",
  }
  t.contains(found.out, "libcurl")
  for soname in found.out:gmatch('"(.-)"') do
    assert(USES[soname], soname .. " has no case")
  end
end)

t.main()
