-- Clones the project, builds it once, installs and packages it, and deletes the clone. The package
-- is only unpacked: nothing here touches the machine outside the test's folder.
local t = require("e2e")
local uv = require("luv")

local function sh(script)
  local run = t.run {
    program = "sh",
    seconds = 850,
    env = { SOURCE = t.source, MAKEFLAGS = false, BUILD = false, DESTDIR = false },
    "-ec",
    script,
  }
  t.equal(run.status, 0)
  return run.out
end

-- The work tree is committed afresh, so that what is tested is what is there now.
local function clone_and_build()
  sh([[
    git init -q --bare origin.git
    snapshot() { git --git-dir=origin.git --work-tree="$SOURCE" "$@"; }
    snapshot add -A
    snapshot -c user.name=test -c user.email=test@example.invalid commit -qm Snapshot
    git clone -q "file://$PWD/origin.git" clone
    make -C clone install package PREFIX="$PWD/prefix" \
      CMAKE_FLAGS="-DCMAKE_BUILD_TYPE=None -DMARQUEE_TESTS=OFF"
    mv clone/build/marquee_*.deb marquee.deb
    rm -rf clone origin.git
    dpkg-deb -x marquee.deb unpacked
    mkdir elsewhere
  ]])
end

local function check_links(manual)
  local run = t.run {
    program = "sh",
    cwd = manual,
    env = { LUA = uv.exepath(), SOURCE = t.source },
    "-c",
    [[find README.md docs -name '*.md' -exec "$LUA" "$SOURCE/tools/check_links.lua" {} +]],
  }
  t.equal(run.out, "")
  t.equal(run.status, 0)
end

local function check_tree(prefix, zsh_folder)
  for _, path in ipairs {
    "lib/systemd/system/marquee.service",
    "lib/sysusers.d/marquee.conf",
    "share/bash-completion/completions/marquee",
    "share/doc/marquee/docs/protocols/otsc.md",
    "share/man/man1/marquee.1",
    "share/marquee/definitions/marquee.lua",
    "share/zsh/" .. zsh_folder .. "/_marquee",
  } do
    assert(uv.fs_stat(prefix .. "/" .. path), path .. " is not in " .. prefix)
  end
  check_links(prefix .. "/share/doc/marquee")
  local run = t.run {
    program = prefix .. "/bin/marquee",
    cwd = t.path("elsewhere"),
    "run",
    prefix .. "/share/marquee/examples/morning.lua",
    "--simulate",
  }
  t.equal(run.status, 0)
  t.contains(run.out, "5 of 5 ready")
end

t.test("a clone installs and packages a program that runs without it", function()
  clone_and_build()
  check_tree(t.path("prefix"), "site-functions")
  check_tree(t.path("unpacked/usr"), "vendor-completions")
  t.contains(
    sh("dpkg-deb -f marquee.deb Depends"),
    "liblua5.4",
    "libuv1",
    "libserialport",
    "tzdata"
  )
  t.contains(sh("dpkg-deb -I marquee.deb postinst"), "systemd-sysusers marquee.conf")
  t.lacks(sh("dpkg-deb -c marquee.deb"), "/usr/local")
end)

t.main()
