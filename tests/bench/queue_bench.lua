local bench = require("bench")

local COMMANDS, ROUNDS = 50, 3
local EXCHANGE = 9 + 5 -- a Planar set and its answer, in bytes

local QUEUE = [[
local screen = mq.display { protocol = "planar", address = arg[1], baud = 9600, gap = arg[2] }
local commands = {}
for volume = 0, tonumber(arg[3]) do
  commands[#commands + 1] = mq.spawn(screen.set, screen, "volume", volume)
end
for _, command in ipairs(commands) do
  assert(command:wait())
end
]]

-- From the first command to the one after the last, as the display heard them.
local function time_queue(gap)
  local chain = bench.chain(1)
  bench.succeed(bench.start { "run", bench.script(QUEUE), "--", chain.address, gap, COMMANDS })
  -- A reply in doubt is checked by a read of the power, whose time counts against Marquee.
  local heard = {}
  for _, request in ipairs(chain.stop()) do
    heard[#heard + 1] = request.meaning:find("^set") and request or nil
  end
  bench.equal(#heard, COMMANDS + 1)
  return heard[#heard].time - heard[1].time, COMMANDS * (chain.wire_time(EXCHANGE) + gap)
end

bench.measure("A queue of 50 commands at 9600 baud", function()
  for _, gap in ipairs { 0, 0.02 } do
    local samples, least = {}, nil
    for round = 1, ROUNDS do
      samples[round], least = time_queue(gap)
    end
    bench.report {
      ("with a gap of %g ms"):format(gap * 1000),
      bench.median(samples),
      baseline = { "wire time and gaps", least },
      ratio = 1.05,
    }
  end
end)
