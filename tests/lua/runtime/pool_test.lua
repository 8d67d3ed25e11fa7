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

t.test("a thousand slow jobs begin in order, and none waits for another", function()
  local began, start = {}, mq.now()
  local pool = Pool.new(function(number)
    began[#began + 1] = number
    t.equal(mq.now(), start)
    mq.sleep(60)
  end)
  for number = 1, 1000 do
    pool:run(number)
  end
  mq.sleep(1)
  for number = 1, 1000 do
    t.equal(began[number], number)
  end
end)

t.test("thousands of quick jobs need few tasks", function()
  local before, most, ended = #task.all(), 0, 0
  local pool = Pool.new(function(number)
    most = number % 50 == 0 and math.max(most, #task.all() - before) or most
    task.sleep_until(require("marquee.core.clock").monotonic())
    ended = ended + 1
  end)
  for number = 1, 3000 do
    pool:run(number)
  end
  mq.sleep(1)
  t.equal(ended, 3000)
  t.equal(most < 300, true)
end)

t.test("no job begins after its tasks have been cancelled", function()
  local before, runs = #task.all(), 0
  local pool = Pool.new(function()
    runs = runs + 1
  end)
  pool:run(1)
  mq.sleep(1)
  for _, each in ipairs { table.unpack(task.all(), before + 1) } do
    each:cancel()
  end
  pool:run(2)
  pool:run(3)
  mq.sleep(1)
  t.equal(runs, 1)
end)
