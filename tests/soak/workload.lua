-- Script tasks that get, set and press keys at random, and are cancelled at random.
local concurrent = require("marquee.runtime.concurrent")
local mq = require("marquee")
local tally = require("soak.tally")
local venue = require("soak.venue")

local workload = {}

local WORKERS = 4
local LEVELS = { "volume", "brightness", "contrast" }
local READINGS = { "power", "input", "volume", "volume", "brightness", "mute" }
local CODES = "timeout offline refused unsupported corrupt busy partial"

local function pick(list)
  return list[math.random(#list)]
end

local function press(display)
  if display.protocol == "ctouch" then
    return display:invoke("key", "volume_up")
  elseif display:supports("pip_move") then
    return display:invoke("pip_move", "left")
  end
  return display:invoke(display:supports("volume_up") and "volume_up" or "auto_adjust")
end

local function act(display, overrides_hours)
  local roll = math.random(100)
  if roll <= 35 then
    return display:get(pick(READINGS))
  elseif roll <= 70 then
    return display:set(pick(LEVELS), math.random(0, 100))
  elseif roll <= 74 then
    return pick(venue.walls):set { volume = math.random(0, 100), contrast = math.random(0, 100) }
  elseif roll <= 92 or not overrides_hours then
    return press(display)
  elseif roll <= 96 then
    return display:set("input", pick { venue.other_input(display), "hdmi1" })
  elseif roll <= 97 then
    return pick(venue.walls):power_on()
  end
  return display:set("power", pick { "on", "on", "off" })
end

-- Several calls in a row on one display, so that a reply could be matched to the wrong one.
local function call_several(display, overrides_hours)
  for _ = 1, math.random(5) do
    local result, message, code = act(display, overrides_hours)
    tally.count("did: script calls")
    if result == nil and not (message and CODES:find(code or "?", 1, true)) then
      tally.fail("%s: a call returned nil, %s, %s", display.name, message, code)
    end
  end
end

local function work(period)
  while not period.over do
    local display = pick(venue.devices).public
    local first, second = mq.spawn(call_several, display, period.overrides_hours), nil
    if math.random(3) == 1 then
      second = mq.spawn(call_several, display, period.overrides_hours)
    end
    if math.random(4) == 1 then
      mq.sleep(math.random() ^ 4 * 3)
      first:cancel()
    end
    first:wait()
    if second then
      second:wait()
    end
    mq.sleep(math.random() * 20)
  end
end

-- Two tasks read one display of a chain without a pause, until the result is closed.
function workload.fill_line()
  local device
  repeat
    device = pick(venue.devices)
  until device.public.address:find("^/dev") and device.protocol.rows.power.get
  tally.count("did: busy lines")
  local function read_for_ever()
    while true do
      device.public:get("power")
    end
  end
  local first, second = mq.spawn(read_for_ever), mq.spawn(read_for_ever)
  return concurrent.finally(function()
    first:cancel()
    second:cancel()
  end)
end

-- Runs for a time, and returns when every call has returned. With `overrides_hours`, it also sets
-- the power and the input.
function workload.run(seconds, overrides_hours)
  local period, workers = { overrides_hours = overrides_hours }, {}
  for i = 1, WORKERS do
    workers[i] = mq.spawn(work, period)
  end
  mq.sleep(seconds)
  period.over = true
  local _ <close> = mq.spawn(function()
    mq.sleep("30m")
    tally.fail("a script's call has not returned")
    for _, worker in ipairs(workers) do
      worker:cancel()
    end
  end)
  for _, worker in ipairs(workers) do
    worker:wait()
  end
end

return workload
