local bench = require("bench")

local TILES, ROUNDS, PERIOD = 64, 300, 0.04
local MEANING, FRAME = "set volume 7", "801s5007\r"

local WALL = [[
local start, period, rounds = tonumber(arg[1]), tonumber(arg[2]), tonumber(arg[3])
local tiles = {}
for i = 4, #arg do
  tiles[#tiles + 1] = mq.display { protocol = "planar", address = arg[i] }
end
local wall = mq.wall { columns = 8, rows = 8, displays = tiles }
wall:get("power")
for round = 0, rounds - 1 do
  mq.sleep(math.max(0, start + round * period - mq.now()))
  assert(wall:set("volume", 7))
end
]]

local function extend(command, words)
  return table.move(words, 1, #words, #command + 1, command)
end

-- From the first tile's frame to the last one's, in each round.
local function skews(requests)
  local counts, firsts, lasts, found = {}, {}, {}, {}
  for _, request in ipairs(requests) do
    if request.meaning == MEANING then
      local round = (counts[request.display] or 0) + 1
      counts[request.display] = round
      firsts[round] = math.min(firsts[round] or math.maxinteger, request.ns)
      lasts[round] = math.max(lasts[round] or 0, request.ns)
      found[round] = (lasts[round] - firsts[round]) / 1e9
    end
  end
  for display = 1, TILES do
    bench.equal(counts[display], ROUNDS)
  end
  return found
end

bench.measure("First-to-last skew over 64 TCP tiles", function()
  local for_wall, for_loop = bench.receiver("planar", TILES), bench.receiver("planar", TILES)
  local start = math.ceil(bench.unix_now()) + 1
  local wall = { "run", bench.script(WALL), "--", start, PERIOD, ROUNDS }
  local loop = { program = bench.program("sender") }
  -- They take turns, so that both meet the same load.
  for i, number in ipairs { (start + PERIOD / 2) * 1e9, PERIOD * 1e9, ROUNDS } do
    loop[i] = ("%.0f"):format(number)
  end
  loop[#loop + 1] = FRAME
  wall = bench.start(extend(wall, for_wall.addresses))
  bench.succeed(bench.start(extend(loop, for_loop.ports)))
  bench.succeed(wall)

  local ours, bare = skews(for_wall.stop()), skews(for_loop.stop())
  bench.report {
    "median",
    bench.median(ours),
    baseline = { "a bare send loop", bench.median(bare) },
    ratio = 1.25,
  }
  bench.report {
    "99th percentile",
    bench.percentile(ours, 0.99),
    baseline = { "a bare send loop", bench.percentile(bare, 0.99) },
  }
end)
