-- examples/venue.lua, the simulated museum that the demo points to.
local t = require("e2e")

local SCRIPT = t.source .. "/examples/venue.lua"

t.test("it passes the check", function()
  local run = t.run { "check", SCRIPT }
  t.equal(run.status, 0)
  t.contains(run.out, "no errors, no warnings")
end)

for name, from in pairs {
  ["on its closed day"] = "2027-03-22 15:00",
  ["just before midnight"] = "2027-03-23 23:58",
  ["in the night when the clocks go forward"] = "2027-03-28 01:58",
  ["on a holiday"] = "2027-12-25 11:00",
} do
  t.test("it is open and lively " .. name, function()
    local run = t.run { "rehearse", SCRIPT, "--from", from, "--for", "4m", "--json" }
    t.equal(run.status, 0)
    t.contains(run.out, "museum: 19 of 19 devices ready", "is not right", "is right again")
    t.contains(run.out, "; put back to")
    t.equal(run.out:find("museum: closed"), nil)
  end)
end

t.test("a lecture dims the lights, and the chime does not interrupt it", function()
  local lecture = "--activate=lecture at 11:59"
  local run = t.run { "rehearse", SCRIPT, "--from=2027-03-23 11:58", "--for=3m", lecture }
  t.contains(run.out, "level 20", 'scene "lecture" is active')
  t.lacks(run.out, "show chime is playing")
end)

t.main()
