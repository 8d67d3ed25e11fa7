-- Runs each NAME_bench.lua in this folder that is named, or else the main ones. `all` is all of
-- them but node_red. A missed target is reported; only a benchmark that cannot run is an error.
-- The figures also go to bench.md in the build folder.
--
--   build/tests/with-env lua5.4 tests/bench/run.lua [NAME...]
local folder = arg[0]:match("^(.*)/") or "."
package.path = folder .. "/?.lua;" .. package.path

local bench = require("bench")
local uv = require("luv")

local MAIN = { "memory", "start", "read", "skew", "cue", "rehearse" }
local ON_REQUEST = "node_red"

local known, files = {}, {}
for file in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
  local name = file:match("^(.*)_bench%.lua$")
  if name then
    known[#known + 1], files[name] = name, folder .. "/" .. file
  end
end

local names = {}
for _, word in ipairs(arg[1] and arg or MAIN) do
  if word ~= "all" and not files[word] then
    io.stderr:write(("no benchmark %q; there are: %s\n"):format(word, table.concat(known, ", ")))
    os.exit(2)
  end
  for _, name in ipairs(word == "all" and known or { word }) do
    names[#names + 1] = (name ~= ON_REQUEST or word == name) and name or nil
  end
end

-- Each has a process of its own: one that has grown large forks slowly, which would count as
-- start-up time. The limit on open files is raised for the receivers and baselines.
local function run(file)
  local line = 'ulimit -Sn "$(ulimit -Hn)"; exec "$0" "$@"'
  local succeeded
  assert(uv.spawn("sh", {
    args = { "-c", line, arg[-1], folder .. "/one.lua", file },
    stdio = { 0, 1, 2 },
  }, function(status, signal)
    succeeded = status == 0 and signal == 0
  end))
  uv.run()
  return succeeded
end

bench.begin_table()
local broken = {}
for _, name in ipairs(names) do
  broken[#broken + 1] = not run(files[name]) and name or nil
end

local figures = bench.read(bench.TABLE)
local met, missed = select(2, figures:gsub(": met", "")), select(2, figures:gsub(": MISSED", ""))
local trouble = broken[1] and "; could not measure " .. table.concat(broken, ", ") or ""
print(("Targets: %d met, %d missed%s"):format(met, missed, trouble))
if not arg[1] then
  print("These were the main ones; docs/benchmarks.md says how to run the others.")
end
print("As a table: " .. bench.TABLE)
os.exit(not broken[1])
