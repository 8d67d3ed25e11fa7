local t = require("e2e")

t.test("the unit's own command lines start and reload a venue", function()
  local unit = t.read(t.source .. "/packaging/marquee.service")
  local function command(key)
    return (unit:match("\n" .. key .. "=([^\n]*)"):gsub("/%a[%a/]*/marquee", t.path("")))
  end
  t.script('mq.log("venue is up"); mq.sleep(math.huge)')
  local path = t.build .. ":" .. os.getenv("PATH")
  local env = { PATH = path, MARQUEE_FLAGS = "--log-format json" }
  local engine = t.start { program = "sh", env = env, "-c", "exec " .. command("ExecStart") }
  engine:expect('"venue is up"')
  t.script('mq.log("second edition"); mq.sleep(math.huge)')
  t.run { program = "sh", env = { MAINPID = engine.pid }, "-c", command("ExecReload") }
  engine:expect("second edition")
  t.equal(engine:kill():finish().status, 0)
end)

t.main()
