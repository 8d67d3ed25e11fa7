-- Runs the package's scripts with their paths moved into the test's folder, and with stand-ins for
-- systemd's programs.
local t = require("e2e")
local uv = require("luv")

local function sh(script, env)
  local run = t.run { program = "sh", env = env, "-ec", script }
  t.equal(run.err, "")
  t.equal(run.status, 0)
  return run.out
end

local STAND_INS = [[
  systemctl() { [ "$1" != -q ] || echo "$SERVICE" | grep -qw "${2#is-}"; }
  deb_systemd_invoke() { echo "systemctl $*"; }
  systemd_sysusers() { :; }
]]

---@param name string
---@param action string
---@param service? string which of "enabled" and "active" it is
---@return string output
local function maintain(name, action, service)
  local script = t.read(t.source .. "/packaging/debian/" .. name)
  for _, top in ipairs { "etc", "run", "var" } do
    script = script:gsub("%f[%w./]/" .. top .. "/", ".%0")
  end
  -- A function's name cannot have a hyphen.
  script = script:gsub("deb%-systemd%-invoke", "deb_systemd_invoke")
  script = script:gsub("systemd%-sysusers", "systemd_sysusers")
  sh("mkdir -p run/systemd/system")
  return sh(STAND_INS .. "set -- " .. action .. "\n" .. script, { SERVICE = service or "" })
end

local function install_and_run()
  maintain("postinst", "configure")
  sh("mkdir -p var/lib/marquee")
  local script = t.script([[
    local lobby = mq.display { name = "lobby", protocol = "lg", address = "sim://lobby" }
    mq.hours { displays = { lobby }, when = "00:00-24:00", open = { power = "on" } }
    lobby:hold({ volume = 5 }, "1h")
    os.exit(0)
  ]])
  t.equal(t.run({ "run", script, "--state", t.path("var/lib/marquee") }).status, 0)
  assert(t.read("var/lib/marquee/state.db"))
end

t.test("the file for secrets is private, and an upgrade leaves it as it is", function()
  maintain("postinst", "configure")
  t.equal(uv.fs_stat(t.path("etc/marquee/environment")).mode & 511, tonumber("600", 8))
  t.write("etc/marquee/environment", "PASSWORD=secret\n")
  t.contains(maintain("postinst", "configure 0.1.0", "enabled active"), "try-restart")
  t.equal(t.read("etc/marquee/environment"), "PASSWORD=secret\n")
end)

t.test("an install says so if it leaves an enabled service stopped", function()
  t.contains(maintain("postinst", "configure 0.1.0", "enabled"), "not running")
  t.lacks(maintain("postinst", "configure 0.1.0", "enabled active"), "not running")
  t.lacks(maintain("postinst", "configure"), "not running")
end)

t.test("a removal stops the service and an upgrade does not; both keep the state", function()
  install_and_run()
  t.equal(maintain("prerm", "upgrade 0.2.0") .. maintain("postrm", "upgrade 0.2.0"), "")
  t.equal(
    maintain("prerm", "remove") .. maintain("postrm", "remove"),
    "systemctl stop marquee.service\n"
  )
  assert(t.read("var/lib/marquee/state.db"))
end)

t.test("a purge deletes all that the package and the engine made, and says so", function()
  install_and_run()
  t.contains(maintain("postrm", "purge"), "Deleting", "state.db")
  t.equal(sh("find etc var -path '*marquee*'"), "")
  t.equal(maintain("postrm", "purge"), "")
end)

t.test("a purge keeps the venue's own files, and says where", function()
  install_and_run()
  local own = { "etc/marquee/environment", "etc/marquee/venue.lua", "var/lib/marquee/backup.json" }
  for _, path in ipairs(own) do
    t.write(path, "ours")
  end
  local said = maintain("postrm", "purge")
  t.contains(said, "Keeping ./etc/marquee", "Keeping ./var/lib/marquee")
  t.equal(sh("find etc var -type f | sort"), table.concat(own, "\n") .. "\n")
end)

t.main()
