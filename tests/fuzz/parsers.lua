-- A function for each Lua parser, which takes any bytes. To raise is a finding.
local Answers = require("marquee.cli.transcript.answers")
local clock = require("marquee.core.clock")
local decoder = require("marquee.cli.decode")
local duration = require("marquee.util.duration")
local explainer = require("marquee.cli.decode.transcript")
local hex = require("marquee.cli.decode.hex")
local ical = require("marquee.calendar.ical")
local json = require("marquee.runtime.json")
local mq = require("marquee")
local occurrences = require("marquee.calendar.feed.occurrences")
local osc = require("marquee.core.osc")
local osc_framing = require("marquee.service.osc.framing")
local protocols = require("marquee.device.protocols")
local rows = require("marquee.maintenance.inventory.rows")
local runtime = require("marquee.runtime")
local site = require("marquee.calendar.site")
local special = require("marquee.automation.hours.special")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local timetable = require("marquee.calendar.timetable")
local transcripts = require("marquee.cli.transcript.reader")
local url = require("marquee.runtime.fetch.url")
local values = require("marquee.device.values")
local windows = require("marquee.calendar.windows")

local advance = ...
local FOLDER = debug.getinfo(1, "S").source:match("^@(.*)/")
local NOW, WEEK = clock.now(), 7 * 86400

runtime.configure { dry = true } -- nothing may reach a real device
site.configure { timezone = "Europe/Berlin", latitude = 52.52, longitude = 13.40 }

-- A parser gives a result or says why not.
local function parsed(result, problem)
  assert(result ~= nil or type(problem) == "string" and problem ~= "", "no result and no problem")
  return result
end

-- For a function that waits: runs the virtual clock until it has returned.
local function run_task(fn, ...)
  local problem
  local function on_error(message, traceback)
    problem = message .. traceback
  end
  local running = task.start({ on_error = on_error }, fn, ...)
  while not running:done() do
    assert(advance(), "it waits for ever")
  end
  assert(not problem, problem)
end

-- "a|b|c" gives the text of several options; an empty one is left out.
local function fields(input)
  local list, count = {}, 0
  for field in input:gmatch("[^|]*") do
    count = count + 1
    list[count] = field ~= "" and field or nil
  end
  return table.unpack(list, 1, math.min(count, 8))
end

-- The types that can be written, by kind.
local SHAPES = { number = {}, time = {}, flags = {}, text = {}, record = {}, list = {} }
for _, protocol in ipairs(protocols.all()) do
  for _, row in ipairs(protocol.commands) do
    if row.type and (row.set or row.action) then
      table.insert(SHAPES[row.type.kind], row.type)
    end
  end
end

local parsers = {}

function parsers.schedule(input)
  local at, except, from, to = fields(input)
  parsed(site.parse_time(input))
  local times = parsed(timetable.parse { at = at or "", except = except, from = from, to = to })
  if times then
    times:describe()
    times:explain()
    times:problem()
    local following = times:next(NOW)
    assert(not following or following > NOW, "the next firing is not in the future")
    assert(not following or times:last(NOW, following) == following, "next and last disagree")
  end
end

function parsers.windows(input)
  local when, except, day, its_hours, from, to = fields(input)
  local options = { when = when or "", except = except, from = from, to = to }
  options.special = day and { [day] = its_hours or "" }
  local hours = parsed(windows.parse(options))
  if hours then
    hours:problem()
    hours:explain()
    local reached = -math.huge
    for _, span in ipairs(hours:between(NOW, NOW + WEEK)) do
      assert(reached < span.from and span.from < span.to, "spans are empty or overlap")
      assert(hours:at(span.from), "closed at the start of a span")
      reached = span.to
    end
  end
end

-- The input is the inside of a calendar. The dates are fixed, so that the seeds stay in the period.
function parsers.ical(input)
  local request = { from = 1798761600, to = 1798761600 + 13 * WEEK, timezone = "UTC", filter = {} }
  local result = parsed(ical.expand("BEGIN:VCALENDAR\n" .. input .. "\nEND:VCALENDAR\n", request))
  if result then
    for _, event in ipairs(occurrences.between(result.days, request.from, request.to)) do
      assert(event.from <= event.to and utf8.len(event.title), "a senseless occurrence")
    end
    local again = assert(ical.expand(result.copy, request))
    assert(tables.same(result.days, again.days), "the stored copy has other occurrences")
  end
end

function parsers.duration(input)
  local seconds = parsed(duration.parse(input))
  if seconds then
    assert(seconds >= 0 and seconds < math.huge, "not a length of time")
    duration.format(seconds)
  end
end

function parsers.hex(input)
  for reading in decoder.each(parsed(hex.read(input)) or {}, protocols.names) do
    assert(reading.score >= 0 and reading.score <= 1 and reading.pieces[1], "a senseless reading")
  end
end

-- The input's length picks one type of each kind: all of them would take a hundred times as long.
function parsers.values(input)
  local value = values.parse(input)
  for _, shapes in pairs(SHAPES) do
    local shape = shapes[1] and shapes[#input % #shapes + 1]
    local code = shape and parsed(values.encode(shape, value))
    if code then
      local shown = values.format(values.decode(shape, code))
      assert(values.encode(shape, values.parse(shown), true), "cannot read back " .. shown)
    end
  end
end

function parsers.inventory(input)
  parsed(rows.parse(input))
end

-- A TCP stream gives the same packets whether it arrives at once or byte by byte.
function parsers.osc(input)
  local whole, pieces, count = osc_framing.reader(256), osc_framing.reader(256), 0
  local packets = input ~= "" and whole:add(input) or {}
  for byte in input:gmatch(".") do
    local found, problem = pieces:add(byte)
    count = count + #found
    assert(not found[1] or found[1] == packets[count], "the packets differ")
    if problem then
      break
    end
  end
  assert(count == #packets, "the number of packets differs")
  for _, packet in ipairs(packets) do
    osc.decode(packet)
    local again = osc_framing.reader(1024):add(osc_framing.wrap(whole.kind, packet))
    assert(again[1] == packet and #again == 1, "cannot read back a packet")
  end
end

function parsers.transcript(input)
  local transcript = parsed(transcripts.parse(input, "input"))
  if transcript then
    for item in explainer.each(transcript) do
      assert(item.text ~= "", "a line without an explanation")
    end
    local answers = Answers.new(transcript.entries)
    answers:find_request(input, answers:find_greeting())
  end
end

function parsers.json(input)
  local value = parsed(json.read(input))
  local written = value ~= nil and parsed(json.write(value))
  if written then
    assert(json.write((json.read(written))) == written, "cannot read back " .. written)
  end
end

-- A server names one in each redirect.
function parsers.url(input)
  local ports = { http = 80, https = 443 }
  local found = parsed(url.parse(input, ports))
  if found then
    local again = assert(url.parse(found.origin .. found.path, ports))
    assert(again.host == found.host and again.port == found.port, "it leads to another server")
  end
end

local edited

local function preview_edits(dates, open, note, till)
  if not edited then
    local hall = mq.display { name = "hall", protocol = "lg", address = "sim://hall" }
    mq.hours { name = "opening", displays = { hall }, when = "tue-sun 10:00-17:00" }
    edited = special.find("opening")
  end
  parsed(special.set(edited, dates, open, { note = note, preview = true }))
  parsed(special.stay_open(edited, till, { preview = true }))
end

-- What staff send to edit the calendar.
function parsers.special(input)
  run_task(preview_edits, fields(input))
end

-- It is loaded only for its own run, because it takes over the log.
parsers.drivers = os.getenv("FUZZ_TARGET") == "drivers"
  and assert(loadfile(FOLDER .. "/drivers.lua"))(FOLDER, run_task)

return parsers
