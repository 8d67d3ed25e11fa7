local t = require("harness")

local launch = dofile(os.getenv("MARQUEE_SOURCE") .. "/tests/soak/launch.lua")

t.test("a mixed venue gets through ten hours of faults", function()
  local watchdog = require("marquee.core.watchdog")
  watchdog.stop() -- this task does nothing but wait for the child
  -- The first readings of memory must come after the venue has closed and opened once.
  assert(launch(1, 0.42)(print), "the soak failed")
end)
