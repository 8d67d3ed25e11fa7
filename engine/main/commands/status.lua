local control = require("marquee.control")
local flags = require("marquee.main.flags")
local json = require("marquee.core.json")
local text = require("marquee.text")

---@param display marquee.DisplayStatus
---@return string[]
local function row(display)
  local wanted, notes = display.wanted or {}, {}
  for _, name in ipairs(text.sorted_keys(wanted)) do
    local source = wanted[name].source
    notes[#notes + 1] = source ~= "hours" and ("%s: %s"):format(source, name) or nil
  end
  return {
    display.name,
    display.state,
    display.state == "on" and display.values.input or "-",
    wanted.power and wanted.power.value or "-",
    display.ok and "yes" or "NO",
    display.answered and display.answered:sub(6, 19):gsub("T", " ") or "never",
    display.next and display.next.message or "-",
    table.concat(notes, ", "),
  }
end

---@param venue marquee.VenueStatus
local function show(venue)
  local rows = { { "DISPLAY", "STATE", "INPUT", "WANTED", "RIGHT", "ANSWERED", "NEXT" } }
  local problems = {}
  for i, display in ipairs(venue.displays) do
    rows[i + 1] = row(display)
    problems[#problems + 1] = display.problem and display.name .. ": " .. display.problem
  end
  print(text.columns(rows))
  print(("\n%d of %d displays are right."):format(#venue.displays - #problems, #venue.displays))
  problems[#problems + 1] = venue.store.problem
  for _, problem in ipairs(problems) do
    print(problem)
  end
end

---@param call marquee.Call
---@return integer
local function run(call)
  local connection, problem = control.connect(call.flags)
  local venue
  if connection then
    venue, problem = connection:request("status")
  end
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
  summary = "Show how every display of the running engine stands",
  usage = "[FLAG...]",
  flags = flags.join(control.flags, { { name = "json", help = "print one JSON object" } }),
  run = run,
}
