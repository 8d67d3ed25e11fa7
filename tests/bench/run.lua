-- Runs every NAME_bench.lua in this folder, or those named. A missed target is reported; only a
-- benchmark that cannot run is an error.
--
--   build/tests/with-env lua5.4 tests/bench/run.lua [NAME...]
local folder = arg[0]:match("^(.*)/") or "."
package.path = folder .. "/?.lua;" .. package.path

local bench = require("bench")
local uv = require("luv")

local known, files = {}, {}
for file in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
  local name = file:match("^(.*)_bench%.lua$")
  if name then
    known[#known + 1], files[name] = name, folder .. "/" .. file
  end
end

for _, name in ipairs(arg[1] and arg or known) do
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
  uv.fs_rmdir(bench.path(""))
  os.exit(broken == 0)
end)

io.stdout:setvbuf("line")
rawset(arg, 1, nil) -- or it would pick cases by their titles
bench.main()
