-- Runs one benchmark's file, for run.lua.
package.path = arg[0]:match("^(.*)/") .. "/?.lua;" .. package.path

local bench = require("bench")
local uv = require("luv")

dofile(table.remove(arg, 1))

-- The last word, in place of a count of passes that would seem to speak of the targets.
bench.test("end", function()
  uv.fs_rmdir(bench.path(""))
  os.exit(bench.begun == bench.finished)
end)

io.stdout:setvbuf("line")
bench.main()
