-- Runs each NAME_bench.lua in this folder that is named; `all`, the default, is all of them
-- but node_red. A missed target is reported; only a benchmark that cannot run is an error. The
-- figures also go to bench.md in the build folder.
--
--   build/tests/with-env lua5.4 tests/bench/run.lua [NAME...]
local folder = arg[0]:match("^(.*)/") or "."
package.path = folder .. "/?.lua;" .. package.path

local bench = require("bench")
local uv = require("luv")

local ON_REQUEST = "node_red"

local known, files = {}, {}
for file in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
  local name = file:match("^(.*)_bench%.lua$")
  if name then
    known[#known + 1], files[name] = name, folder .. "/" .. file
  end
end

local names = {}
for _, word in ipairs(arg[1] and arg or { "all" }) do
  for _, name in ipairs(word == "all" and known or { word }) do
    names[#names + 1] = (name ~= ON_REQUEST or word == name) and name or nil
  end
end

for _, name in ipairs(names) do
  if not files[name] then
    io.stderr:write(("no benchmark %q; there are: %s\n"):format(name, table.concat(known, ", ")))
    os.exit(2)
  end
  dofile(files[name])
end

-- The last word, in place of a count of passes that would seem to speak of the targets.
bench.test("summary", function()
  local broken = bench.begun - bench.finished
  local trouble = broken > 0 and (", %d could not be measured"):format(broken) or ""
  print(("Targets: %d met, %d missed%s"):format(bench.met, bench.missed, trouble))
  if not package.loaded[ON_REQUEST] then
    print("Not beside Node-RED, which is installed from npm: name node_red to run.lua for that.")
  end
  local path = bench.build .. "/bench.md"
  assert(io.open(path, "w")):write(table.concat(bench.table, "\n"), "\n"):close()
  print("As a table: " .. path)
  uv.fs_rmdir(bench.path(""))
  os.exit(broken == 0)
end)

-- For the receivers and baselines, which inherit it; Marquee raises its own.
os.execute(('prlimit --pid %d --nofile="$(ulimit -Hn)"'):format(uv.os_getpid()))

io.stdout:setvbuf("line")
rawset(arg, 1, nil) -- or it would pick cases by their titles
bench.main()
