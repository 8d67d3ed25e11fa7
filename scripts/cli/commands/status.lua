-- `marquee status`: shows the displays of the running engine, or the sites on a broker.

local control = require("marquee.service.control")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local naming = require("marquee.cli.rehearsal.naming")
local option_parser = require("marquee.runtime.options")
local status = require("marquee.service.status")
local text = require("marquee.util.text")

---The RIGHT column of a display that is neither right nor wrong.
local RIGHT = { changing = "not yet", unknown = "not seen", excused = "not judged" }

---@param display marquee.DisplayStatus
---@return string[]
local function row(display)
  local wanted, notes = display.wanted or {}, {}
  for _, name in ipairs(text.sorted_keys(wanted)) do
    local source = wanted[name].scene and "scene " .. wanted[name].scene or wanted[name].source
    notes[#notes + 1] = source ~= "hours" and ("%s: %s"):format(source, name) or nil
  end
  return {
    display.name,
    status.without_power(display) or display.state,
    display.state == "on" and display.values.input or "-",
    wanted.power and wanted.power.value or "-",
    RIGHT[display.health] or display.ok and "yes" or "NO",
    display.answered and display.answered:sub(6, 19):gsub("T", " ") or "never",
    display.next and display.next.message or "-",
    table.concat(notes, ", "),
  }
end

---A fault is left out here, because it is listed with the other problems.
---@param calendar marquee.CalendarStatus
---@return string
local function describe_calendar(calendar)
  local read_at = calendar.read_at and calendar.read_at:sub(1, 16):gsub("T", " ")
  return ("Calendar %s has %s, and %s%s."):format(
    text.quote(calendar.name),
    text.count(calendar.occurrences, "occurrence"),
    read_at and "was last read " .. read_at or "has not been read",
    calendar.ok and calendar.problem and "; " .. calendar.problem or ""
  )
end

---@param venue marquee.VenueStatus
local function show(venue)
  local noun = naming.noun(venue)
  local rows = { { noun:upper(), "STATE", "INPUT", "WANTED", "RIGHT", "ANSWERED", "NEXT" } }
  local notes, counts = {}, {}
  for i, display in ipairs(venue.displays) do
    rows[i + 1] = row(display)
    local verdict = display.excuse and "excused"
      or RIGHT[display.health] and "unseen"
      or display.ok and "right"
      or "wrong"
    counts[verdict] = (counts[verdict] or 0) + 1
    local reason = display.problem or display.excuse
    notes[#notes + 1] = reason and display.name .. ": " .. reason
    for _, warning in ipairs(display.warnings or {}) do
      notes[#notes + 1] = ("%s: warning: %s"):format(display.name, warning)
    end
  end
  print(text.columns(rows))
  local gap = "\n"
  for _, scene in ipairs(venue.scenes or {}) do -- an older engine has none
    if scene.active then
      local kind = scene.lock and "Locked scene" or "Scene"
      print(("%s%s %s was %s."):format(gap, kind, text.quote(scene.name), scene.message))
      gap = ""
    end
  end
  for _, source in ipairs(venue.timecodes or {}) do
    print(("%sThe %s."):format(gap, source.why))
    gap = ""
  end
  for _, calendar in ipairs(venue.calendars or {}) do
    print(gap .. describe_calendar(calendar))
    gap = ""
  end
  local rest = (counts.unseen and ("; %d not yet seen to be"):format(counts.unseen) or "")
    .. (counts.excused and ("; %d not judged"):format(counts.excused) or "")
  print(("\n%d of %d %ss are right%s."):format(counts.right or 0, #venue.displays, noun, rest))
  for _, named in ipairs(venue.problems or {}) do
    notes[#notes + 1] = named.name .. ": " .. named.problem
  end
  notes[#notes + 1] = venue.store.problem
  for _, note in ipairs(notes) do
    print(note)
  end
end

---@type marquee.Flag[]
local BROKER_FLAGS = {
  { name = "username", value = "NAME", help = "for the broker's login" },
  { name = "password-file", value = "FILE", help = "its password (or set MARQUEE_MQTT_PASSWORD)" },
  { name = "ca-file", value = "FILE", help = "the authority behind the broker's certificate" },
  { name = "cert-file", value = "FILE", help = "a client certificate" },
  { name = "key-file", value = "FILE", help = "and its key" },
  {
    name = "timeout",
    value = "DURATION",
    help = "how long to wait for the broker; 5s by default",
    read = option_parser.read.seconds(0.5, 600),
  },
}

---@param call marquee.Call
---@return integer
local function run(call)
  if call.flags.broker and (call.flags.socket or call.flags.script) then
    flags.misuse("--broker asks a broker and not one engine; leave out --socket and --script")
  elseif call.flags.broker then
    return require("marquee.cli.sites").show(call.flags)
  end
  for _, flag in ipairs(BROKER_FLAGS) do
    if call.flags[flag.name:gsub("-", "_")] then
      flags.misuse("--%s needs --broker URL", flag.name)
    end
  end
  local venue, problem = control.ask(call.flags, "status")
  if not venue then
    return flags.fail(problem)
  elseif call.flags.json then
    print(json.encode(venue))
  else
    show(venue)
  end
  return 0
end

---@type marquee.Command
return {
  summary = "Show how the running engine's displays stand, or all sites on a broker",
  usage = "[FLAG...]",
  flags = flags.join(control.flags, {
    { name = "json", help = "print one JSON object" },
    { name = "broker", value = "URL", help = "show every site on this MQTT broker instead" },
  }, BROKER_FLAGS),
  run = run,
}
