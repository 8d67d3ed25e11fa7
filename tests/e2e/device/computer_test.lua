-- The driver computer, against OpenSSH's server. That runs without privileges, and each command
-- only writes a word into a file.
local fake = require("fake")
local t = require("e2e")
local unprivileged = require("unprivileged")

local function shell(script)
  t.equal(t.run({ program = "sh", "-ec", script }).status, 0)
end

-- Returns the server and its port. It has one user, "kiosk", who logs in with the key "id".
local function start_sshd()
  local port, home = fake.free_port(), t.path("")
  shell([[for key in host id other; do ssh-keygen -q -t ed25519 -N "" -f $key; done
    cp "$(command -v sshd)" .
    cp "$(dirname "$(command -v sshd)")"/../lib/openssh/sshd-* . || true]])
  local settings = {
    "ListenAddress 127.0.0.1:" .. port,
    "HostKey " .. t.path("host"),
    "AuthorizedKeysFile " .. t.path("id.pub"),
    "PidFile none",
    "StrictModes no",
    "PasswordAuthentication no",
  }
  -- From version 9.8 on, the server is several programs.
  for setting, name in pairs { SshdSessionPath = "sshd-session", SshdAuthPath = "sshd-auth" } do
    settings[#settings + 1] = t.read(name) and setting .. " " .. t.path(name) or nil
  end
  for name, key in pairs { ["known hosts"] = "host.pub", changed = "other.pub" } do
    t.write(name, ("[127.0.0.1]:%d %s"):format(port, t.read(key)))
  end
  local id = unprivileged.id
  local server = unprivileged.start {
    program = "env",
    "LD_PRELOAD=libnss_wrapper.so",
    "NSS_WRAPPER_PASSWD="
      .. t.write("passwd", ("kiosk:x:%d:%d::%s:/bin/sh\n"):format(id, id, home)),
    "NSS_WRAPPER_GROUP=" .. t.write("group", ("kiosk:x:%d:\n"):format(id)),
    t.path("sshd"),
    "-De",
    "-f" .. t.write("sshd.conf", table.concat(settings, "\n") .. "\n"),
  }
  server:expect("Server listening")
  return server, port
end

local function start(port, source)
  return t.start {
    "run",
    t.script(([[local function computer(name, identity, known_hosts, off_command)
        return mq.device { name = name, protocol = "computer", address = "ssh://kiosk@127.0.0.1:%d",
          options = { identity = identity, known_hosts = known_hosts, shutdown_time = 1,
            off_command = off_command or "echo off >> log",
            restart_command = "echo restart >> log" } }
      end
      %s]]):format(port, source)),
    env = { SSH_AUTH_SOCK = false },
  }
end

t.test("it restarts and shuts down with a key, then cools, and then is off", function()
  local server, port = start_sshd()
  local venue = start(
    port,
    [[local pc = computer("pc", "id", "known hosts")
    print(pc:get("power"), pc:invoke("restart"), pc:set("power", "off"), pc:get("power"))
    repeat mq.sleep(0.1) until pc:get("power") ~= "cooling"
    print(pc:get("power"))]]
  )
  venue:expect("on\ttrue\ttrue\tcooling\n")
  server:kill()
  t.contains(venue:finish().out, "cooling\noff\n")
  t.equal(t.read("log"), "restart\noff\n")
end)

t.test("an unknown or changed host key, a wrong key and a failed command are refused", function()
  local venue = start(
    select(2, start_sshd()),
    [[print(computer("unknown", "id", "empty"):set("power", "off"))
    print(computer("changed", "id", "changed"):set("power", "off"))
    print(computer("stranger", "other", "known hosts"):set("power", "off"))
    local fail = "echo no rights >&2; exit 3"
    print(computer("failed", "id", "known hosts", fail):set("power", "off"))]]
  )
  t.contains(
    venue:finish().out,
    "unknown: set power: its host key is unknown or has changed",
    "changed: set power: its host key is unknown or has changed",
    "stranger: set power: it does not accept the key",
    "failed: set power: the command ended with status 3: no rights"
  )
  t.equal(t.read("log"), nil)
end)

t.test("a silent computer is offline, and is woken until its URL answers", function()
  local wake, status = fake.udp(), 503
  local web = fake.tcp(function(_, stream)
    stream:write(("HTTP/1.1 %d X\r\nContent-Length: 0\r\n\r\n"):format(status))
  end)
  local venue = t.start {
    "run",
    t.script(
      ([[local pc = mq.device { name = "pc", protocol = "computer",
        address = "ssh://127.0.0.1:%d", mac = "02:00:00:00:00:06", wake_port = %d,
        options = { url = "http://127.0.0.1:%d/health" } }
      print(pc:get("power"))
      print(pc:set("power", "on"), pc:get("power"))]]):format(
        fake.free_port(),
        wake.port,
        web.port
      )
    ),
  }
  t.wait("wake-on-LAN", function()
    return wake.packets[1] or venue.status
  end)
  status = 200
  t.equal(wake.packets[1], ("\255"):rep(6) .. ("\2\0\0\0\0\6"):rep(16))
  t.contains(venue:finish().out, "HTTP status 503\toffline\n", "true\ton\n")
  t.contains(web.received, "GET /health ")
end)

t.test("a computer with no mac starts with its NETIO outlet, and is no fault meanwhile", function()
  local actions, state, port = {}, 0, fake.free_port()
  local strip = fake.tcp(function(data, stream)
    local action = data:match('"Action":(%d)')
    actions[#actions + 1] = action
    if action then
      state = 1
      t.after(0.3, function()
        fake.tcp({}, port)
      end)
    end
    if action or data:find("^GET ") then
      local body = ('{"Outputs":[{"ID":1,"State":%d}]}'):format(state)
      stream:write(("HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s"):format(#body, body))
    end
  end)
  local source = [[local strip = mq.device { name = "strip", protocol = "netio",
      address = "http://127.0.0.1:%d" }
    local pc = mq.device { name = "pc", protocol = "computer", address = "ssh://127.0.0.1:%d",
      poll = "100ms", needs = { strip } }
    mq.hours { displays = { strip, pc }, when = "daily 00:00-24:00" }]]
  local venue = t.start { "run", t.script(source:format(strip.port, port)) }
  venue:expect("2 of 2 devices ready")
  t.lacks(venue.err, "warn")
  t.equal(actions, { "1" })
end)

t.main()
