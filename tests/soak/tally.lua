-- What the soak has done and found, kept across restarts of the engine.
local clock = require("marquee.core.clock")
local text = require("marquee.util.text")

local FAILURES_SHOWN = 20

local tally = { state = { counts = {}, failures = 0, kept = {} } }

-- A table that outlives restarts, as JSON. `first` is its content in the first life.
function tally.kept(name, first)
  tally.state.kept[name] = tally.state.kept[name] or first
  return tally.state.kept[name]
end

function tally.count(what)
  local counts = tally.state.counts
  counts[what] = (counts[what] or 0) + 1
end

-- Shows a step of the soak among the frames of TRACE.
function tally.trace(format, ...)
  if tally.is_tracing then
    print(("%.4f soak: " .. format):format(clock.monotonic(), ...))
  end
end

function tally.total(what)
  return tally.state.counts[what] or 0
end

function tally.fail(format, ...)
  tally.state.failures = tally.state.failures + 1
  if tally.state.failures <= FAILURES_SHOWN then
    print(("FAILED at %.3f s: " .. format):format(clock.monotonic(), ...))
  end
end

-- Fails if one of these never happened, because then the soak has not tested it.
function tally.expect(names)
  for _, what in ipairs(names) do
    if not tally.state.counts[what] then
      tally.fail("nothing counted as %q", what)
    end
  end
end

function tally.print()
  for _, what in ipairs(text.sorted_keys(tally.state.counts)) do
    print(("%10d  %s"):format(tally.state.counts[what], what))
  end
end

return tally
