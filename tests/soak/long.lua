-- `make soak`: 30 days of faults. SEED and DAYS in the environment change it, and TRACE=FROM-TO
-- shows the frames between two times, in seconds as a failure gives them.
local seed = math.tointeger(tonumber(os.getenv("SEED") or 1))
local days = tonumber(os.getenv("DAYS") or 30)
assert(seed and days and days >= 0.25, "SEED must be a whole number, and DAYS at least 0.25")

local passed = require("launch")(seed, days, function(line)
  print(line)
  io.stdout:flush()
end)
os.exit(passed)
