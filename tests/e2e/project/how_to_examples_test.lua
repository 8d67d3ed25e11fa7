-- The three venues of the how-to pages, rehearsed for the whole of 2027.
local rehearsal = require("rehearsal")
local t = require("e2e")

local function path(name)
  return ("%s/examples/%s.lua"):format(t.source, name)
end

local DAYS, MONDAYS, WEEKDAYS = 365, 52, 261

local function play(name, ...)
  local result = rehearsal.example(name, "--from", "2027-01-01", "--for", DAYS .. "d", ...)
  t.equal(result.status, 0)
  t.equal({ result.pick("error"), result.pick("job_failed") }, { {}, {} })
  return result
end

--- "MM-DD HH:MM", joined by commas, of each event of a kind that has all these fields.
local function times(result, kind, fields)
  local found = {}
  for _, event in ipairs(result.all(kind, fields.display)) do
    local matches = true
    for key, value in pairs(fields) do
      matches = matches and event[key] == value
    end
    found[#found + 1] = matches and event.time:sub(6, 16):gsub("T", " ") or nil
  end
  return table.concat(found, ", "), #found
end

local function count(...)
  return (select(2, times(...)))
end

for _, name in ipairs { "gallery", "school", "lobby" } do
  t.test(name .. " has under 60 lines, and passes the check", function()
    assert(select(2, t.read(path(name)):gsub("\n", "")) < 60)
    t.contains(t.run({ "check", path(name) }).out, "no errors, no warnings")
  end)
end

t.test("the gallery keeps its hours, recovers a PC that hangs, and follows the alarm", function()
  local result = play(
    "gallery",
    "--hang=pc1 at 2027-03-30 11:00",
    "--remote=panel at 2027-03-31 15:10 contact=off",
    "--remote=panel at 2027-03-31 15:20 contact=on"
  )
  local opened, days = times(result, "open", { hours = "opening" })
  t.equal(days, DAYS - MONDAYS - 1)
  t.contains(opened, "03-25 09:45, 03-27 09:45, 03-28 09:45, 03-30 09:45")
  local closed = times(result, "close", { hours = "opening" })
  t.contains(closed, "03-25 17:00", "04-01 21:00")
  t.equal(select(2, closed:gsub("21:00", "")), 12)
  t.equal(count(result, "ready", { hours = "opening", ready = 13 }), days)
  t.equal(result.pick("fault", "display"), { "03-30 11:03 pc1" })
  t.equal(result.pick("recover", "outlet"), { "03-30 11:10 outlet1" })
  t.contains(result.out, "told av@example.org: gallery: pc1: not right")
  t.equal(times(result, "change", { display = "lights", value = 255 }), "03-31 15:10")
  t.contains(times(result, "change", { display = "lights", value = 80 }), "03-31 15:20")
end)

t.test("a year of the school, in which only teachers switch screens on", function()
  local result = play(
    "school",
    "--remote=room 101 at 2027-03-25 08:00 power=on",
    "--remote=room 401 at 2027-08-03 08:00 power=on" -- in the summer holiday
  )
  t.equal(count(result, "change", { property = "power", value = "on" }), 2)
  t.contains(times(result, "change", { display = "room 101", value = "off" }), "03-25 17:00")
  t.contains(times(result, "change", { display = "room 401", value = "off" }), "08-03 08:0")
  local opened, days = times(result, "open", {})
  t.equal(days, WEEKDAYS - 1 - 5 - 11 - 5 - 30 - 5 - 10) -- weekdays, less those of each holiday
  t.contains(opened, "03-25 07:00, 04-12 07:00")
  t.equal(#result.all("on_hours"), 40)
  t.equal(result.pick("fault"), {})
  t.equal(#result.all("effect"), 12)
  t.contains(result.all("effect")[4].message, "energy-2027-04-01.csv")
end)

t.test("the lobby's film yields to a presentation", function()
  local result = play("lobby", "--activate=presentation at 2027-04-01 14:01 for 1h")
  local started, films = times(result, "job", {})
  t.equal(films, WEEKDAYS * 29 - 3)
  t.contains(started, "04-01 14:00, 04-01 15:20")
  t.equal(times(result, "change", { display = "tile4", value = "hdmi2" }), "04-01 14:01")
  t.contains(times(result, "change", { display = "tile4", value = "hdmi1" }), "13:43, 04-01 15:01")
  t.equal(result.pick("fault"), {})
end)

t.main()
