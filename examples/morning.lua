-- Morning power-on for a mixed venue: switch on, wait for the warm-up, select inputs, set volumes,
-- and print what is ready and what failed.
--
--   marquee run examples/morning.lua --simulate
--
-- Copy it and put in your own addresses. They can also be given by name after "--", which is how
-- `make demo` points it at simulators: -- lobby=tcp://127.0.0.1:5000 gallery=/tmp/port
local mq = require("marquee")

local address = {
  lobby = "tcp://192.0.2.10",
  classroom = "tcp://192.0.2.11",
  gallery = "/dev/ttyUSB0",
  clinic = "/dev/ttyUSB1",
}
for _, word in ipairs(arg) do
  local name, given = word:match("^(%w+)=(.+)$")
  assert(address[name], "expected lobby, classroom, gallery or clinic=ADDRESS, got " .. word)
  address[name] = given
end

local function display(name, protocol, place, id)
  return mq.display { name = name, protocol = protocol, address = address[place], id = id }
end

-- The two gallery displays hang on one daisy chain: one address, two IDs.
local morning = {
  { display("lobby", "otsc", "lobby"), input = "hdmi1", volume = 20 },
  { display("classroom", "ctouch", "classroom"), input = "hdmi2", volume = 35 },
  { display("gallery-left", "planar", "gallery", 1), input = "dvi", volume = 0 },
  { display("gallery-right", "planar", "gallery", 2), input = "dvi", volume = 15 },
  { display("clinic", "dr2202", "clinic"), input = "dp1", volume = 10 },
}

-- Returns the columns of one row of the report, and whether all went well.
local function bring_up(screen, input, volume)
  local started = mq.now()
  local ok, message = screen:set { power = "on", input = input, volume = volume }
  if not ok then
    return "FAILED  " .. message, false
  end
  local seconds = mq.now() - started
  local shown, level = screen:get("input"), screen:get("volume")
  return ("ready   %-6s %6s %5.1f s"):format(shown or "?", level or "?", seconds), true
end

-- A task for each display, so that they all warm up together.
local tasks = {}
for i, entry in ipairs(morning) do
  tasks[i] = mq.spawn(bring_up, entry[1], entry.input, entry.volume)
end

local rows, ready = {}, 0
for i, entry in ipairs(morning) do
  local columns, ok = tasks[i]:wait()
  rows[i] = ("%-14s %-9s %s"):format(entry[1].name, entry[1].protocol, columns)
  ready = ready + (ok and 1 or 0)
end

print("DISPLAY        PROTOCOL  STATE   INPUT  VOLUME    TOOK")
print(table.concat(rows, "\n"))
print(("%d of %d ready"):format(ready, #morning))
mq.exit(ready == #morning and 0 or 3)
