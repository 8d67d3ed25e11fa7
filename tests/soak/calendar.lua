-- Edits one set of hours while it runs: special days, their removal and undo, and the events of an
-- iCalendar file. The oracle keeps its own list of both, in whole days and minutes of UTC.
local faults = require("soak.faults")
local mq = require("marquee")
local tally = require("soak.tally")
local venue = require("soak.venue")

local calendar = {}

local DAY, DAY_MINUTES = 86400, 1440
local USUAL = { from = 2 * 60, to = 14 * 60 }
local EVENTS_MAX, UNDO_MAX = 4, 5

local boxes, feeds, hours = {}, {}, nil
local state -- { path, days = { [day] = window, or {} if closed }, undo, revision, events }

local function date(day)
  return os.date("!%F", day * DAY)
end

local function covers(window, minute)
  return window ~= nil and window.from ~= nil and minute >= window.from and minute < window.to
end

-- An edited day beats all events, and its night belongs to it. A closing event beats the rest.
local function is_open(unix)
  local day, minute = math.floor(unix / DAY), unix % DAY / 60
  local edited = state.days[date(day)]
  if covers(state.days[date(day - 1)], minute + DAY_MINUTES) then
    return true
  elseif edited then
    return covers(edited, minute)
  end
  local open = covers(USUAL, minute)
  for _, event in ipairs(state.events) do
    if event.day == day and covers(event, minute) then
      if event.title == "Closed" then
        return false
      end
      open = true
    end
  end
  return open
end

local function write_file(is_whole)
  local file <close> = assert(io.open(state.path, "w"))
  file:write("BEGIN:VCALENDAR\r\nVERSION:2.0\r\n")
  for i, event in ipairs(is_whole and state.events or {}) do
    local function stamp(minute)
      return os.date("!%Y%m%dT%H%M%SZ", event.day * DAY + minute * 60)
    end
    local format =
      "BEGIN:VEVENT\r\nUID:%d\r\nSUMMARY:%s\r\nDTSTART:%s\r\nDTEND:%s\r\nEND:VEVENT\r\n"
    file:write(format:format(i, event.title, stamp(event.from), stamp(event.to)))
  end
  file:write(is_whole and "END:VCALENDAR\r\n" or "")
end

local function check_hours()
  tally.count("checked: calendar, open or closed")
  if hours:is_open() ~= is_open(mq.now()) then
    local day = hours:days("today")[1]
    local now = os.date("!%F %T", math.floor(mq.now()))
    tally.fail(
      "calendar: is_open is %s at %s (%s: %s)",
      hours:is_open(),
      now,
      day.origin,
      day.windows
    )
  end
end

function calendar.declare()
  state = tally.kept("calendar", { days = {}, undo = {}, events = {} })
  if not state.path then
    state.path = os.tmpname()
    write_file(true)
  end
  for _, title in ipairs { "Late", "Closed" } do
    feeds[title] = mq.calendar { name = title, source = state.path, title = title, refresh = "12h" }
  end
  local displays = {}
  for i, protocol in ipairs { "nec", "table" } do
    boxes[i] = { venue.add("desk" .. i, protocol, 140 + i) }
    displays[i] = boxes[i][1].public
  end
  hours = mq.hours {
    name = "desk",
    displays = displays,
    when = { "daily 02:00-14:00", feeds.Late },
    except = { feeds.Closed },
    poll = venue.POLL,
  }
  check_hours()
end

-- A window that begins or ends near the present time of day, so that it matters soon.
local function random_window(latest_end)
  local edge = math.floor(mq.now() % DAY / 60) + math.random(-10, 30)
  local length = math.random(5, 300)
  local from = math.min(math.max(edge - math.random(0, 1) * length, 0), DAY_MINUTES - 5)
  return { from = from, to = math.min(from + length, latest_end) }
end

local function edit_days()
  local first = math.floor(mq.now() / DAY) + math.random(5) // 5
  local last, roll = first + math.random(0, 3) // 3, math.random(5)
  local window = roll == 1 and {} or roll == 2 and random_window(math.huge) or nil
  local words = window and "closed"
  if window and window.from then
    local from, to = window.from, window.to % DAY_MINUTES
    words = ("%02d:%02d-%02d:%02d"):format(from // 60, from % 60, to // 60, to % 60)
  end
  local before, has_changed = {}, false
  for day = first, last do
    local old = state.days[date(day)]
    before[date(day)], state.days[date(day)] = old or false, window
    has_changed = has_changed or (old or window) ~= nil
  end
  local answer = assert(hours:special(date(first) .. ".." .. date(last), words))
  if answer.revision ~= state.revision and (has_changed or state.revision) then
    table.insert(state.undo, before)
  end
  state.revision = answer.revision
  if #state.undo > UNDO_MAX then
    table.remove(state.undo, 1)
  end
  tally.count(window and "did: special days set" or "did: special days removed")
end

local function undo()
  for day, window in pairs(table.remove(state.undo)) do
    state.days[day] = window or nil
  end
  state.revision = assert(hours:undo()).revision
  tally.count("did: special days undone")
end

-- A file that is cut short must leave the last good copy in use, also after a restart.
local function edit_events()
  local is_whole = math.random(4) > 1
  if is_whole then
    local event = random_window(DAY_MINUTES)
    event.day, event.title = math.floor(mq.now() / DAY), math.random(2) == 1 and "Late" or "Closed"
    state.events[math.random(math.min(#state.events + 1, EVENTS_MAX))] = event
  end
  write_file(is_whole)
  for title, feed in pairs(feeds) do
    if feed:refresh() ~= (is_whole or nil) then
      tally.fail("calendar %s: refresh has misjudged the file", title)
    end
  end
  tally.count(is_whole and "did: calendar events changed" or "fault: calendar cut short")
end

function calendar.disturb(period)
  faults.start(boxes)
  faults.pull_cables(boxes)
  while not period.is_over do
    local roll = math.random(12)
    if roll == 1 then
      edit_events()
    elseif roll <= 3 and state.undo[1] then
      undo()
    else
      edit_days()
    end
    check_hours()
    mq.sleep(math.random() * 120)
    check_hours()
  end
end

function calendar.calm()
  faults.stop(boxes)
end

function calendar.check()
  check_hours()
  local open = is_open(mq.now())
  for seconds = 10, 60, 10 do
    if is_open(mq.now() - seconds) ~= open then
      return tally.count("exempt: calendar, just after opening or closing")
    end
  end
  for _, box in ipairs(boxes) do
    local device = box[1]
    tally.count("checked: calendar, displays " .. (open and "on" or "off"))
    if device.simulator:get("power") ~= (open and "on" or "off") then
      tally.fail("%s is %s; %s", device.name, device.simulator:get("power"), device.public:why())
    end
  end
end

function calendar.finish()
  os.remove(state.path)
end

return calendar
