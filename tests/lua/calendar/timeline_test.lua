local support = require("calendar")
local mq = require("marquee")
local site = require("marquee.calendar.site")
local sources = require("marquee.calendar.sources")
local t = require("harness")
local timetable = require("marquee.calendar.timetable")
local windows = require("marquee.calendar.windows")
local zone = require("marquee.calendar.zone")

local short, unix = support.short, support.unix

local function event(from, to, title)
  return { from = unix(from), to = unix(to), title = title, all_day = #from == 10 }
end

-- A source that serves the events in its list.
local function feed(list)
  sources.register(list, {
    name = "feed",
    between = function(from, to)
      local found = {}
      for _, each in ipairs(list) do
        found[#found + 1] = each.from < to and each.to >= from and each or nil
      end
      return found
    end,
  })
  return list
end

local function spans(hours, from, to)
  local list = {}
  for index, span in ipairs(hours:between(unix(from), unix(to))) do
    list[index] = ("%s to %s (%s)"):format(short(span.from), short(span.to), span.rule)
  end
  return list
end

t.test("transitions are worked out once, in whatever order they are asked for", function()
  local hours, asked = windows.parse { when = "daily all day", except = "dec 25" }, 0
  function hours.stored()
    asked = asked + 1
  end
  local function ask()
    for _, time in ipairs { "2027-03-01", "2027-12-25", "2027-12-26", "2028-12-25" } do
      t.equal(hours:at(unix(time)), not time:find("25$"))
    end
  end
  ask()
  assert(asked > 0)
  asked = 0
  ask()
  t.equal(asked, 0)
end)

t.test("the search for a transition ends where only the weekly rule is left", function()
  local hours = windows.parse { when = "daily all day", except = "2027-03-01" }
  local make_plan, planned = hours.make_plan, 0
  function hours:make_plan(day)
    planned = planned + 1
    return make_plan(self, day)
  end
  local function around(time)
    local _, since, till = hours:at(unix(time))
    return { since = since, till = till }
  end
  t.equal(around("2026-12-01"), { till = unix("2027-03-01") })
  t.equal(around("2027-04-01"), { since = unix("2027-03-02") })
  t.equal(around("2027-06-01"), {})
  assert(planned < 500, planned)
end)

t.test("months that are open or closed throughout need no plans of their days", function()
  for options, closes in pairs {
    [{ when = "jan-dec all day" }] = false,
    [{ when = "daily all day", except = "feb 29" }] = "2028-02-29",
    [{ when = "daily all day", special = { ["dec 24"] = "00:00-14:00" } }] = "2027-12-24 14:00",
    [{ when = "daily all day", to = "2027-08-01 12:00" }] = "2027-08-01 12:00",
    [{ when = "feb 29 all day" }] = "2028-02-29",
  } do
    local hours, planned = windows.parse(options), 0
    local make_plan = hours.make_plan
    function hours:make_plan(day)
      planned = planned + 1
      return make_plan(self, day)
    end
    t.equal(select(3, hours:at(unix("2027-03-01"))), closes and unix(closes) or nil)
    assert(planned < 100 or options.to, planned)
  end
end)

t.test("events open and close the hours", function()
  site.configure(support.BERLIN)
  local hours = windows.parse {
    when = {
      "mon-wed 10:00-17:00",
      feed {
        event("2027-01-04 20:00", "2027-01-05 02:00", "party"),
        event("2027-01-07 12:00", "2027-01-09 12:00", "fair"),
      },
    },
    except = {
      "2027-01-08",
      feed {
        event("2027-01-05", "2027-01-06", "holiday"),
        event("2027-01-06 12:00", "2027-01-06 13:00", "drill"),
      },
    },
  }
  t.equal(spans(hours, "2027-01-04 18:00", "2027-01-10"), {
    "01-04 20:00 to 01-05 02:00 (feed: party)",
    "01-06 10:00 to 01-06 12:00 (mon-wed 10:00-17:00)",
    "01-06 13:00 to 01-06 17:00 (mon-wed 10:00-17:00)",
    "01-07 12:00 to 01-08 00:00 (feed: fair)",
    "01-09 00:00 to 01-09 12:00 (feed: fair)",
  })
  t.equal(select(4, hours:at(unix("2027-01-05 12:00"))), "closed on feed: holiday")
  t.equal(select(4, hours:at(unix("2027-01-06 12:30"))), "closed for feed: drill")
end)

t.test("a stored day beats every date of the script, and says so", function()
  local hours = windows.parse { when = "daily 10:00-17:00", except = "jan 5", to = "2027-01-05" }
  local stored, day = {}, zone.day(unix("2027-01-05"))
  function hours.stored(asked)
    return stored[asked]
  end
  t.equal(hours.timeline.plan(day).origin, "except")
  stored[day - 1] = windows.parse_special_day("closed", "staff")
  stored[day] = windows.parse_special_day("11:00-12:00", "staff")
  stored[day + 1] = stored[day]
  site.dates_changed()
  t.equal(hours.timeline.plan(day).origin, "stored")
  t.equal(spans(hours, "2027-01-04", "2027-01-09"), {
    "01-05 11:00 to 01-05 12:00 (staff: 11:00-12:00)",
    "01-06 11:00 to 01-06 12:00 (staff: 11:00-12:00)",
  })
end)

t.test("a schedule follows a source that changes", function()
  support.set_clock("2027-01-04 09:00")
  local events, runs = feed {}, {}
  mq.schedule {
    at = events,
    except = feed { event("2027-01-04 13:00", "2027-01-04 14:00", "drill") },
    run = function()
      runs[#runs + 1] = short(mq.now())
    end,
  }
  mq.sleep("2h")
  for hour = 10, 14 do
    table.insert(events, event("2027-01-04 " .. hour .. ":30", "2027-01-06 00:00", "talk"))
  end
  site.dates_changed()
  mq.sleep("48h")
  t.equal({ runs, t.events("job_missed") }, { { "01-04 11:30", "01-04 12:30", "01-04 14:30" }, {} })
  t.equal(timetable.parse({ at = { "noon", events } }):describe(), "noon; feed")
end)
