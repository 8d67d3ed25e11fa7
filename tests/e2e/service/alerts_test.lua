-- Alerts against real SMTP and HTTP servers on loopback.
local rehearsal = require("rehearsal")
local servers = require("servers")
local t = require("e2e")
local uv = require("luv")
local web = require("web")

local NAME = "Bühne <!channel> @here *b* [x](http://a) ``` =?utf-8?q?x?= " .. ("é"):rep(20)
local WORDS = "one\r\nBcc: evil@example.org\r\n\r\n.\r\n{{DATE(1)}} & \255 " .. ("long "):rep(40)
local RAISE = ("mq.problem(%q, %q) "):format(NAME, WORDS):gsub("\255", "\\255")

-- Python's parser, which shares no code with ours, in its strict mode.
local PARSE_MAIL = [[
import email, email.policy, json, sys
m = email.message_from_bytes(sys.stdin.buffer.read(), policy=email.policy.strict)
assert not any(m[name].defects for name in m.keys()) and m["Date"].datetime
print(json.dumps(dict(headers={k: str(v) for k, v in m.items()}, body=m.get_content())))]]

local function alerts(options, ...)
  return ("mq.alerts { after = 0, %s } "):format(options:format(...))
end

local function json_of(request)
  local bytes = request.body:gsub(utf8.charpattern, function(character)
    return string.char(utf8.codepoint(character))
  end)
  return assert(t.json.decode(bytes))
end

local function command(...)
  return t.run { "alerts", "--socket", t.path("control"), ... }
end

t.test("mail is valid, goes with TLS and a login, and keeps names as text", function()
  local server = servers.smtp("starttls", (servers.certificate("mail", "IP:127.0.0.1")))
  t.write("password", "s3cret\n")
  local smtp = '{ url = %q, user = "av", password_file = "password", ca_file = "mail.pem" }'
  local to = 'to = { "mailto:unknown@example.org", "mailto:av@example.org" }, '
  local engine =
    web.start(RAISE .. alerts(to .. 'from = "m@example.org", smtp = ' .. smtp, server.url))
  local mail = server:received(1)[1]
  t.equal({ mail.tls, mail.login, mail.to }, { true, true, { "av@example.org" } })
  for line in mail.message:gmatch("(.-)\r\n") do
    assert(#line <= 78 and not line:find("[^ -~]"), line)
  end
  local parsed = t.run { program = "/usr/bin/python3", "-c", PARSE_MAIL, input = mail.message }
  parsed = assert(t.json.decode(parsed.out), parsed.err)
  t.equal(parsed.headers.Subject, "venue: " .. NAME .. ": problem")
  t.equal({ parsed.headers.From, parsed.headers.Bcc }, { "Marquee <m@example.org>" })
  t.contains(parsed.body, NAME .. ": one Bcc: evil@example.org . {{DATE(1)}} & ? long long")
  engine.process:expect("alerts to unknown@example.org: [^\n]*550 no such user")
  t.lacks(engine.process.err, "s3cret")
end)

t.test("each service gets its own form, without markup or mentions", function()
  local server = servers.http()
  local to = {}
  for i, format in ipairs { "json", "slack", "teams", "ntfy" } do
    to[i] = ("{ url = '%s/%s?auth=k', format = %q }"):format(server.url, format, format)
  end
  to[5] = ("'%s/hooks/%s'"):format(server.url, ("m"):rep(26))
  web.start(RAISE .. alerts("to = { %s }", table.concat(to, ", ")))
  local got = {}
  for _, request in ipairs(server:received(5)) do
    t.equal({ request.method, request.headers["content-type"] }, { "POST", "application/json" })
    got[request.path:match("^/(%a*)")] = json_of(request)
  end
  for _, name in ipairs { "json", "slack", "teams", "hooks" } do
    t.contains(got[name].text, "Bühne")
    t.lacks(got[name].text, "<!")
    t.lacks(got[name].text, "@here")
  end
  t.equal(got.hooks, { text = got.json.text })
  assert(got.json.text:find("^```\n[^`]*\n```$"))
  t.equal(got.json.items, { { kind = "problem", name = NAME, state = "wrong" } })
  t.contains(got.slack.text, "&lt;!channel&gt;", "&amp;")
  t.equal(got.slack.mrkdwn, false)
  local attachment, subject = got.teams.attachments[1], "venue: " .. NAME .. ": problem"
  t.equal(
    { got.teams.type, attachment.contentType, attachment.content.type },
    { "message", "application/vnd.microsoft.card.adaptive", "AdaptiveCard" }
  )
  t.equal(
    attachment.content.body[1].inlines,
    { { type = "TextRun", text = subject, weight = "Bolder" } }
  )
  t.lacks(attachment.content.body[3].inlines[1].text, "{{")
  t.equal({ got[""].topic, got[""].title, got[""].priority }, { "ntfy", subject, 4 })
end)

t.test("a message outlives an outage and a crash, and a restart does not repeat it", function()
  local server = servers.http()
  local function start(path, problem)
    return web.start(problem .. alerts("to = %q", server.url .. path), { "--state", "s" })
  end
  local RAISED = 'mq.problem("kiosk", "no paper") '
  local engine = start("/echo?status=503", RAISED)
  engine.process:expect("cannot be sent now: it answered with status 503")
  engine:evaluate('require("marquee.runtime.store").sync()')
  engine.process:kill("sigkill"):finish()
  engine = start("/ok", RAISED)
  engine.process:expect("told http")
  engine.process:kill():finish()
  engine = start("/last", RAISED)
  engine:evaluate('mq.sleep(1.5) mq.problem("kiosk", nil)')
  engine.process:expect("told http")
  local seen = {}
  for _, request in ipairs(server:received(3)) do
    seen[#seen + 1] = request.path:find("echo") == nil and json_of(request).subject or nil
  end
  t.equal(seen, { "venue: kiosk: problem", "venue: kiosk: the problem has cleared" })
end)

t.test("stored alerts of format 1 open whole", function()
  uv.fs_mkdir(t.path("s"), tonumber("700", 8))
  t.write("s/state.db", t.read(t.source .. "/tests/fixtures/alerts/format-1.db"))
  local server = servers.smtp("plain")
  local engine = web.start([[
    for _, name in ipairs { "lobby", "foyer" } do
      mq.display { name = name, protocol = "otsc", address = "sim://" .. name }
    end ]] .. alerts('to = "mailto:av@example.org", smtp = %q', server.url), { "--state", "s" })
  local mails = server:received(3)
  t.contains(mails[1].message, "Subject: venue: lobby: not right")
  t.contains(mails[2].message, "Subject: venue: alerts to av@example.org: problem")
  t.contains(mails[3].message, "Subject: venue: lobby: right again")
  t.equal(engine:ok("GET", "displays/foyer").out_of_service.note, "lamp on order")
end)

t.test("a store that cannot be written is told", function()
  local server = servers.http()
  t.write("file", "")
  web.start('mq.store.set("a", 1) ' .. alerts("to = %q", server.url), { "--state", "file/s" })
  t.equal(json_of(server:received(1)[1]).subject, "venue: the state folder cannot be written")
end)

t.test("a test message says who was reached, and the heartbeat repeats", function()
  local server, beats = servers.http(), servers.http()
  local options = "to = { '%s/ok', '%s/redirect' }, heartbeat = '%s/beat', heartbeat_every = 0.1"
  local engine = web.start(alerts(options, server.url, server.url, beats.url))
  t.equal(beats:received(3)[3].path, "/beat")
  local result = command("--test")
  t.equal(result.status, 1)
  t.contains(result.out, "sent", "(2)", "status 302", "(heartbeat)")
  t.equal(json_of(server:received(2)[1]).subject, "venue: test message")
  local routes = engine:ok("POST", "alerts/test")
  t.equal({ routes[1].ok, routes[2].ok, routes[3].heartbeat }, { true, false, true })
end)

t.test("a simulation, a check and a rehearsal send nothing", function()
  local server, smtp = servers.http(), servers.smtp("plain")
  local options = "to = { %q, 'av@example.org' }, smtp = %q, heartbeat = %q, limits = { huors = 1 }"
  local source = RAISE .. alerts(options, server.url, smtp.url, server.url)
  local engine = web.start(source, { "--simulate" })
  engine.process:expect("told av@example.org[^\n]*%(simulated%)")
  t.contains(command("--test").out, "nothing is sent")
  t.contains(t.run({ "check", "venue.lua" }).out, 'no device has a number called "huors"')
  t.equal(#rehearsal.json(source, "--for", "1h").all("alert"), 2)
  t.equal({ #server:received(0), #smtp:received(0) }, { 0, 0 })
end)

t.test("a rehearsal shows who is told what and when, through an outage and a restart", function()
  local result = rehearsal.json(
    rehearsal.screens(2)
      .. [[
    mq.schedule { name = "film", at = "daily 10:45", run = function() end }
    mq.alerts { to = "https://chat.example.org/hook" }]],
    "--from=2027-03-01 08:00",
    "--for=30h",
    "--offline=s1 at 2027-03-01 09:00 for 4h",
    "--offline=https://chat.example.org at 2027-03-01 09:00 for 45m",
    "--engine-down=2027-03-01 09:30 for 2h"
  )
  t.equal(result.pick("alert", "subject"), {
    "03-01 11:30 venue: s1: not right",
    '03-01 11:30 venue: schedule "film" did not run well',
    "03-01 13:00 venue: s1: right again",
    '03-02 10:45 venue: schedule "film" has run well again',
  })
  t.equal(result.all("alert")[1].to, "https://chat.example.org")
end)

t.test("what happened in quiet hours outlives a restart in them", function()
  local result = rehearsal.json(
    rehearsal.screens(1) .. 'mq.alerts { to = "https://chat.example.org/", quiet = "22:00-07:00" }',
    "--from=2027-03-01 00:00",
    "--for=9h",
    "--offline=s1 at 2027-03-01 01:00 for 30m",
    "--engine-down=2027-03-01 03:00 for 1m"
  )
  t.equal(result.pick("alert", "subject"), { "03-01 07:00 venue: s1: not right (over now)" })
  assert(result.all("alert")[1].text:find("01:00, for [23][09]m"), result.all("alert")[1].text)
end)

for _, case in ipairs {
  { "a restart", "09:00-18:00", "--restart=13:02" },
  { "a restart of hours that never close", "00:00-24:00", "--restart=13:02" },
  { "a first start", "09:00-18:00", "--engine-down=07:01 for 6h" },
  { "a corrected clock", "09:00-18:00", "--clock-step=07:30 by 6h" },
} do
  t.test("a fault after " .. case[1] .. " is not told as a late opening", function()
    local result = rehearsal.json(
      ([[local s1 = mq.display { name = "s1", protocol = "planar", address = "sim://s1" }
      mq.hours { displays = { s1 }, when = %q }
      mq.alerts { to = "https://chat.example.org/" }]]):format(case[2]),
      "--from=2027-03-01 07:00",
      "--for=8h",
      case[1]:find("clock") and "--offline=s1 at 07:29 for 9h" or "--offline=s1 at 13:00 for 9h",
      case[3]
    )
    t.equal(#result.all("alert"), 1)
    t.equal(result.all("alert")[1].subject, "venue: s1: not right")
  end)
end

t.main()
