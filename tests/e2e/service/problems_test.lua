-- Problems and marks of service on the front ends.
local Broker = require("broker")
local t = require("e2e")
local web = require("web")

local VENUE = [[lobby = mq.display { name = "lobby", protocol = "otsc", address = "sim://a" } ]]

local function ask(...)
  local words = { ... }
  table.move({ "--socket", t.path("control") }, 1, 2, #words + 1, words)
  return t.run(words).out
end

t.test("a problem shows in the API, the metrics, status and why", function()
  local engine = web.start(VENUE .. [[mq.problem('kiosk "3"', "no paper")]])
  local venue = engine:ok("GET", "venue")
  t.equal({ venue.ok, venue.problems[1].name }, { false, 'kiosk "3"' })
  local metrics = engine:ask("GET", "/metrics").body
  t.contains(metrics, 'marquee_problem{name="kiosk \\"3\\""} 1\n', "marquee_venue_ok 0\n")
  t.contains(ask("status"), 'kiosk "3": no paper')
  t.contains(ask("why", 'kiosk "3"'), "has a problem", "no paper")
  engine:evaluate([[mq.problem('kiosk "3"')]])
  t.contains(engine:ask("GET", "/metrics").body, "marquee_venue_ok 1\n")
end)

t.test("status speaks of devices if one of them is no display", function()
  web.start(
    VENUE
      .. [[mq.display { name = "pc", kind = "computer", protocol = "otsc", address = "sim://b" }]]
  )
  t.contains(ask("status"), "DEVICE ", " of 2 devices are right")
end)

t.test("a mark that is made over HTTP outlives a crash", function()
  local engine = web.start(VENUE, { "--state", "s" })
  engine:fails(400, "invalid", "PUT", "displays/lobby/out-of-service", { note = 5 })
  engine:ok("PUT", "displays/lobby/out-of-service", { note = "lamp on order" })
  engine.process:kill("sigkill"):finish()
  engine = web.start(VENUE, { "--state", "s" })
  t.equal(engine:ok("GET", "displays/lobby").out_of_service.note, "lamp on order")
  t.contains(ask("status"), "0 of 1 displays are right; 1 not judged", "service: lamp on order")
  t.contains(engine:ask("GET", "/metrics").body, 'display_out_of_service{display="lobby"} 1')
  t.equal(engine:ok("DELETE", "displays/lobby/out-of-service").out_of_service, nil)
end)

t.test("MQTT shows problems, and takes the mark", function()
  local broker = Broker.new()
  broker:start()
  local watcher = broker:watch()
  broker:engine("hall", [[mq.spawn(function() mq.sleep(0.3) mq.problem("kiosk", "no paper") end)]])
  t.equal(watcher:object("marquee/hall/summary", { ok = false }).problems[1].problem, "no paper")
  t.contains(t.run({ "status", "--broker", broker.url }).out, "hall: kiosk: no paper")
  t.equal(watcher:command("marquee/hall/lobby/out_of_service", "cracked").ok, true)
  local summary = watcher:object("marquee/hall/lobby/summary", { health = "excused" })
  t.equal(summary.out_of_service.note, "cracked")
  t.equal(watcher:command("marquee/hall/lobby/in_service", "{}").ok, true)
  watcher:object("marquee/hall/event", { event = "in_service" })
end)

t.main()
