local bench = require("bench")

local TILES, ROUNDS = 25, 9
local SET, ACK, GET, REPORT = 9, 5, 9, 9 -- Planar's frames, in bytes

-- Odd volumes go tile by tile and even ones by broadcast, in turn.
local WALLS = [[
local tiles = {}
for id = 1, 25 do
  tiles[id] = mq.display { protocol = "planar", address = arg[1], baud = 9600, id = id }
end
local walls = {
  [0] = mq.wall { columns = 5, rows = 5, displays = tiles, broadcast = true },
  mq.wall { columns = 5, rows = 5, displays = tiles },
}
walls[1]:get("power")
for volume = 1, 2 * arg[2] do
  local start = mq.now()
  assert(walls[volume % 2]:set("volume", volume))
  print(("%.6f %.6f"):format(start, mq.now()))
end
]]

bench.measure("A 25-tile chain at 9600 baud", function()
  local chain = bench.chain(TILES)
  local engine =
    bench.succeed(bench.start { "run", bench.script(WALLS), "--", chain.address, ROUNDS }, 60)
  local arrivals = {}
  for _, request in ipairs(chain.stop()) do
    local volume = tonumber(request.meaning:match("^set volume (%d+)")) or "other"
    arrivals[volume] = arrivals[volume] or {}
    table.insert(arrivals[volume], request.time + chain.wire_time(SET))
  end

  local direct, broadcast = { last = {}, done = {} }, { last = {}, done = {} }
  local volume = 0
  for start, finish in engine.out:gmatch("(%S+) (%S+)\n") do
    volume = volume + 1
    local way = volume % 2 == 1 and direct or broadcast
    bench.equal(#arrivals[volume], TILES)
    table.insert(way.last, arrivals[volume][TILES] - start)
    table.insert(way.done, finish - start)
  end

  local function against_wire(name, samples, bytes)
    bench.report { name, bench.median(samples), baseline = { "wire time", chain.wire_time(bytes) } }
  end
  against_wire("last tile switched, tile by tile", direct.last, TILES * (SET + ACK) - ACK)
  against_wire("last tile switched, broadcast", broadcast.last, SET)
  bench.report {
    "the same",
    bench.median(broadcast.last),
    baseline = { "tile by tile", bench.median(direct.last) },
  }
  against_wire("all confirmed, tile by tile", direct.done, TILES * (SET + ACK))
  against_wire("all read back, broadcast", broadcast.done, SET + TILES * (GET + REPORT))
end)
