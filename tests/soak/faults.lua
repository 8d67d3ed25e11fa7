-- The faults: a new mix for each display each time they start.
local clock = require("marquee.core.clock")
local mq = require("marquee")
local tally = require("soak.tally")
local venue = require("soak.venue")

local faults = { before_clock_step = function(_seconds) end }

local LATE_S = 10 -- the line cannot match a reply that is later than a timeout plus this
local FAULTS = {
  "noise",
  "split",
  "refuse",
  "duplicate",
  "silent",
  "lose_reply",
  "late",
  "corrupt",
  "disconnect",
}

-- Whether the line itself can read `power`, and so clear late replies.
local function can_resync(protocol)
  local row = protocol.rows.power
  return row.get and (not protocol.driver or row.line_can_read)
end

local function mix_for(box)
  local mix = {}
  for _, name in ipairs(FAULTS) do
    mix[name] = name ~= box.without and math.random(2) == 1 and math.random() * 0.3 or nil
  end
  if mix.late then
    local timeout = box[1].settings.timeout
    local longest = timeout + (can_resync(box[1].protocol) and LATE_S or timeout)
    mix.delay = math.random() * longest * 0.95
  end
  return mix
end

local function call_each(box, method, ...)
  for _, device in ipairs(box) do
    device.simulator[method](device.simulator, ...)
  end
end

function faults.start(boxes)
  for _, box in ipairs(boxes) do
    call_each(box, "fault", math.random(4) > 1 and mix_for(box) or {})
  end
end

function faults.stop(boxes)
  for _, box in ipairs(boxes) do
    call_each(box, "fault")
    call_each(box, "plug")
  end
end

function faults.pull_cables(boxes)
  for _, box in ipairs(boxes) do
    if math.random(12) == 1 then
      call_each(box, "unplug")
      tally.count("fault: cable pulled")
    else
      call_each(box, "plug")
    end
  end
end

-- Skips displays that cannot be read, because the hours could not correct them.
function faults.use_remotes()
  for _, device in ipairs(venue.devices) do
    if math.random(4) == 1 and device.protocol.rows.power.get then
      device.simulator:set("input", venue.other_input(device.public))
      device.simulator:set("power", math.random(2) == 1 and "on" or "off")
      tally.count("fault: remote control")
    end
  end
end

-- Gives some displays a fault that lasts until `stop`. Returns the name of each one's fault.
function faults.start_lasting()
  local faulty = {}
  for _, box in ipairs(venue.boxes) do
    local roll, fault = math.random(24), nil
    -- A display that has left the network sends nothing that could be garbled.
    local answers = not box[1].settings.mac
    if roll == 1 then
      fault = "dead"
      call_each(box, "unplug")
    elseif roll == 2 and answers and box[1].protocol.has_checksum then
      fault = "garbled"
      call_each(box, "fault", { corrupt = true })
    elseif roll == 3 and answers then
      fault = "mute"
      call_each(box, "fault", { lose_reply = true })
    end
    for _, device in ipairs(box) do
      faulty[device] = fault
    end
  end
  return faulty
end

function faults.step_clock()
  local seconds = (math.random() * 2 - 1) * 2 * 3600
  faults.before_clock_step(seconds)
  clock.step(mq.now() + seconds)
  tally.count("fault: clock step")
end

return faults
