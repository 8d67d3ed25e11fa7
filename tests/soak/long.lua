-- `make soak`: 30 days of faults. These variables of the environment change it:
--   SEED      one seed, or several such as "1 2 3", which run side by side
--   DAYS      the length of the run
--   EPISODES  for a quicker run: only this many periods of faults, with quiet hours in between
--   TRACE     FROM-TO shows the frames between two times, in seconds as a failure gives them
package.path = os.getenv("MARQUEE_SOURCE") .. "/tests/soak/?.lua;" .. package.path
local launch = require("launch")

local seeds = {}
for word in (os.getenv("SEED") or "1"):gmatch("[^%s,]+") do
  seeds[#seeds + 1] = assert(math.tointeger(tonumber(word)), "each SEED must be a whole number")
end
local days = tonumber(os.getenv("DAYS") or 30)
local episodes = tonumber(os.getenv("EPISODES") or 20)
assert(seeds[1], "SEED must name at least one seed")
assert(days and days >= 0.42, "DAYS must be at least 0.42")
assert(episodes and episodes >= 20, "EPISODES must be at least 20")

local function show(line)
  print(line)
  io.stdout:flush()
end

local waits, failed = {}, {}
for i, seed in ipairs(seeds) do
  waits[i] = launch(seed, days)
end
for i, wait in ipairs(waits) do
  if not wait(show) then
    failed[#failed + 1] = seeds[i]
  end
end
show(failed[1] and "failed seeds: " .. table.concat(failed, " ") or "every seed passed")
os.exit(not failed[1])
