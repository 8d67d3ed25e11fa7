local rehearsal = require("rehearsal")
local t = require("e2e")

local function gallery(...)
  local result = rehearsal.example("gallery", "--from", "2027-03-23 09:00", ...)
  t.equal(result.status, 0)
  return result
end

-- "NAME VALUE" for each change of power of these devices between two times of day.
local function switches(result, names, from, to)
  local found = {}
  for _, event in ipairs(result.all("change")) do
    local time = event.time:sub(12, 16)
    if event.property == "power" and names:find(event.display) and time >= from and time < to then
      found[#found + 1] = event.value ~= "warming" and event.display .. " " .. event.value or nil
    end
  end
  return table.concat(found, ", ")
end

local EXHIBIT = "outlet1 pc1 projector1"
local UP = "outlet1 on, pc1 on, projector1 on"

t.test("the gallery opens and closes in order, with no fault", function()
  local result = gallery("--for", "26h")
  t.equal(switches(result, "outlet3 screen2", "16:00", "18:00"), "screen2 off, outlet3 off")
  t.equal(switches(result, EXHIBIT, "09:01", "11:00"), UP .. ", " .. UP)
  t.equal(
    switches(result, EXHIBIT, "16:00", "18:00"),
    "projector1 cooling, projector1 off, pc1 cooling, pc1 off, outlet1 off"
  )
  t.equal({ result.pick("fault"), result.pick("offline") }, { {}, {} })
  t.equal(#result.all("ready"), 2)
  for _, report in ipairs(result.all("ready")) do
    t.equal(report.ready, report.total)
  end
end)

t.test("the order holds after a power cut, and after a restart while closing", function()
  local result = gallery("--for", "9h", "--power-cut", "12:00 for 20m", "--restart", "17:00:01")
  t.equal(switches(result, EXHIBIT, "12:00", "13:00"), UP)
  t.contains(
    switches(result, EXHIBIT, "16:00", "18:00"),
    "projector1 off, pc1 cooling, pc1 off, outlet1 off"
  )
  t.equal(result.pick("fault"), {})
end)

t.test(
  "a PC that hangs is cycled, although the engine restarts, and its player is not blamed",
  function()
    local result = gallery("--for", "4h", "--hang", "pc1 at 11:00", "--restart", "11:05")
    t.equal(result.pick("recover", "outlet"), { "03-23 11:10 outlet1" })
    t.equal(#result.all("recovered"), 1)
    for _, fault in ipairs(result.all("fault")) do
      t.equal(fault.display, "pc1")
    end
  end
)

t.test("the limit of recovery lasts through restarts", function()
  local result = gallery(
    "--for",
    "7h",
    "--offline",
    "pc2 at 10:30 for 9h",
    "--restart",
    "10:55",
    "--restart",
    "13:00"
  )
  t.equal(#result.all("recover"), 3)
  t.contains(result.all("recover")[3].message, "try 3 of 3")
end)

t.test("an alert names a failed strip, and none of its screens", function()
  local source = [[
    local all = { mq.device { name = "strip", protocol = "netio", address = "http://192.0.2.5" } }
    for id = 1, 3 do
      all[id + 1] = mq.display { name = "screen" .. id, protocol = "planar", id = id,
        address = "tcp://192.0.2.5:4001", needs = "strip" }
    end
    mq.hours { displays = all, when = "daily 10:00-17:00" }
    mq.alerts { to = "https://example.org/hook", after = "5m" }]]
  local cut = "http://192.0.2.5 at 12:00 for 2h"
  local result =
    rehearsal.run(source, "--from", "2027-03-23 11:00", "--for", "2h", "--offline", cut)
  local trouble = result.out:match("is cut off(.*)the rehearsal ends")
  t.contains(trouble, "told https://example.org", "strip: not right")
  t.lacks(trouble, "screen")
end)

t.test("check refuses a cycle and an unknown name", function()
  local declare =
    'mq.display { name = %q, protocol = "planar", address = "sim://%s", needs = %q }\n'
  t.script(declare:format("a", "a", "b") .. declare:format("b", "b", "a"))
  local result = t.run { "check", "venue.lua" }
  t.equal(result.status, 1)
  t.contains(result.out .. result.err, "b needs a needs b", "cycle")
  t.script(declare:format("screen", "a", "strp"))
  result = t.run { "check", "venue.lua" }
  t.equal(result.status, 1)
  t.contains(result.out .. result.err, "venue.lua:", "screen: needs:", "strp")
end)

t.test("an inventory gives needs and recover, in any order of rows", function()
  local head = "Name,Protocol,Address,Needs,Recover\n"
  local source = 'mq.hours { displays = mq.inventory("a.csv"), when = "daily 10:00-17:00" }'
  t.write(
    "a.csv",
    head
      .. 'b,planar,sim://b,"a; strip",\na,planar,sim://a,,strip\nstrip,netio,http://192.0.2.5,,\n'
  )
  local result = rehearsal.json(
    source,
    "--from",
    "2027-03-23 09:00",
    "--for",
    "3h",
    "--hang",
    "a at 11:00",
    "--hang",
    "b at 11:00"
  )
  t.equal(switches(result, "a b strip", "10:00", "11:00"), "strip on, a on, b on")
  t.equal(#result.all("recover"), 1)

  t.write("a.csv", head .. "a,planar,sim://a,b,\nb,planar,sim://b,a,\n")
  result = t.run { "check", "venue.lua" }
  t.contains(result.out .. result.err, 'row 2, column D ("Needs"): a needs b needs a')

  t.write("a.csv", head .. "a,planar,sim://a,a new lamp,\n")
  t.script('assert(mq.inventory("a.csv").a.notes.needs == "a new lamp")')
  t.equal(t.run({ "check", "venue.lua" }).status, 0)
end)

t.test("restarts do not put off a recovery for ever", function()
  local flags = { "--for", "4h", "--hang", "pc1 at 11:00" }
  for minute = 4, 28, 4 do
    table.insert(flags, ("--restart=11:%02d"):format(minute))
  end
  t.equal(gallery(table.unpack(flags)).pick("recover", "outlet"), { "03-23 11:11 outlet1" })
end)

t.test("after a long time without the engine, the silence is timed anew", function()
  local result = gallery("--for", "5h", "--hang", "pc1 at 11:00", "--engine-down", "11:05 for 1h")
  t.equal(result.pick("recover", "outlet"), { "03-23 12:15 outlet1" })
end)

t.test("the hour that resets the tries lasts through restarts", function()
  local faults = { "--hang=pc1 at 11:00", "--restart=11:50", "--hang=pc1 at 12:30" }
  local cycles = gallery("--for", "5h", table.unpack(faults)).all("recover")
  t.contains(cycles[2].message, "try 1 of 3")
end)

t.main()
