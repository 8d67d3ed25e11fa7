-- Checks that memory, timers, tasks, handles and the stored state do not grow. Each is read after
-- every period of faults. The lowest reading late in the run must not exceed the highest early one.
local store = require("marquee.runtime.store")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

local gauge = assert(package.loadlib("", "luaopen_gauge"))()
local tally = require("soak.tally")

local leak_check = {}

-- Tables keep the size of their busiest moment, and some polls are always under way.
local SLACK = { lua = 65536, heap = 98304, timers = 20, tasks = 5, handles = 0, stored = 16384 }

-- A restart would hide what leaks in Lua, so one pair of periods has no restart in between.
local PERIODS = {
  ["in one life"] = { early = { 0.3, 0.45 }, late = { 0.6, 0.75 } },
  ["over restarts"] = { early = { 0.1, 0.45 }, late = { 0.85, math.huge } },
}

function leak_check.is_in_long_life(progress)
  return progress > 0.2 and progress < 0.75
end

local function measure()
  collectgarbage()
  collectgarbage()
  local reading = gauge()
  reading.lua, reading.tasks = math.floor(collectgarbage("count") * 1024), #task.all()
  reading.stored = #store.snapshot()
  return reading
end

local function keep(kept, key, reading, choose)
  kept[key] = kept[key] or {}
  for name, level in pairs(reading) do
    kept[key][name] = choose(kept[key][name] or level, level)
  end
end

-- `progress` runs from 0 to 1.
function leak_check.read(kept, progress)
  local reading = measure()
  for name, periods in pairs(PERIODS) do
    for when, span in pairs(periods) do
      if progress >= span[1] and progress < span[2] then
        keep(kept, when .. " " .. name, reading, when == "early" and math.max or math.min)
      end
    end
  end
end

function leak_check.check(kept)
  for _, span in ipairs(text.sorted_keys(PERIODS)) do
    local early, late, parts = kept["early " .. span], kept["late " .. span], {}
    for _, name in ipairs(text.sorted_keys(SLACK)) do
      parts[#parts + 1] = ("%s %d to %d"):format(name, early[name], late[name])
      if late[name] > early[name] + SLACK[name] then
        tally.fail("growth %s: %s", span, parts[#parts])
      end
    end
    print(("levels %s: %s"):format(span, table.concat(parts, ", ")))
  end
end

return leak_check
