local Pool = require("marquee.runtime.pool")
local mq = require("marquee")
local t = require("harness")
local task = require("marquee.runtime.task")

t.test("jobs wait side by side, and only a few tasks stay afterwards", function()
  local ended = {}
  local pool = Pool.new(function(number)
    mq.sleep(1)
    ended[#ended + 1] = number
  end)
  local before = #task.all()
  for round = 1, 2 do
    for number = 1, 100 do
      pool:run(number)
    end
    mq.sleep(1.5)
    t.equal(#ended, round * 100)
    t.equal(#task.all() - before, 16)
  end
  for index, number in ipairs(ended) do
    t.equal(number, (index - 1) % 100 + 1)
  end
end)

t.test("no job begins after its tasks have been cancelled", function()
  local before, runs = #task.all(), 0
  local pool = Pool.new(function()
    runs = runs + 1
  end)
  pool:run()
  mq.sleep(1)
  for _, each in ipairs { table.unpack(task.all(), before + 1) } do
    each:cancel()
  end
  pool:run()
  pool:run()
  mq.sleep(1)
  t.equal(runs, 1)
end)
