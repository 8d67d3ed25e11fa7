-- Activates and releases scenes at random, and sets against them. scene_model.lua says what the
-- simulators must then hold: after the faults, or, in a period without faults, after each step.
local clock = require("marquee.core.clock")
local faults = require("soak.faults")
local model = require("soak.scene_model")
local mq = require("marquee")
local request_oracle = require("soak.request_oracle")
local tally = require("soak.tally")
local venue = require("soak.venue")

local scenes = {}

-- Corrupted replies would be taken for values to put back, so each needs a checksum, or none come.
local PROTOCOLS = { "samsung-mdc", "nec", "philips-sicp", "table" }
local FORBIDDEN = 1 -- a volume that is set only against a lock
local STEP_S = 20
local VALUES = {
  input = { "hdmi1", "hdmi2", "vga" },
  mute = { "off", "on" },
  volume = { 60, 65, 70, 75, 80, 85 },
}

local devices, boxes, declared = {}, {}, {}
local state -- { is_calm, pending = the set that has not succeeded yet }

local function pick(list)
  return list[math.random(#list)]
end

local function value_of(display, name)
  local value = devices[display].simulator:get(name)
  return value == "vga1" and "vga" or value
end

local function judge_write(display, name)
  local key, value = display .. " " .. name, VALUES[name] and value_of(display, name)
  if value then
    model.note_write(key, value)
  end
  if value == FORBIDDEN then
    tally.fail("%s: a set against a lock was sent", devices[display].name)
  elseif state.pending and state.pending.key == key then
    model.note_set(key, state.pending.value)
  elseif value and state.is_calm then
    tally.count("checked: scenes, only the winner is sent")
    model.settle(key, value)
    if value ~= model.value(key) and not model.has_just_lost(key, value) then
      tally.fail("scenes: %s was set to %s in place of %s (%s)", key, value, model.value(key))
    end
  end
end

local function check_active()
  if model.ended_at() > clock.monotonic() then
    return tally.count("exempt: scenes, sampled in the millisecond before one ends")
  end
  for _, scene in ipairs(model.SCENES) do
    tally.count("checked: scenes, active or not")
    if declared[scene]:is_active() ~= model.is_active(scene) then
      tally.fail("scene %s: is_active is %s", scene.name, declared[scene]:is_active())
    end
  end
end

local function check_values()
  for display, device in ipairs(devices) do
    for _, name in ipairs(model.PROPERTIES) do
      local key, actual = display .. " " .. name, value_of(display, name)
      model.settle(key, actual)
      local value, level = model.value(key)
      tally.count("checked: scenes, " .. level .. " wins")
      if actual ~= value then
        local why = device.public:why()
        tally.fail("%s: %s is %s, not %s (%s); %s", device.name, name, actual, value, level, why)
      end
    end
  end
end

function scenes.declare()
  state = tally.kept("scenes", {})
  local all = {}
  for i, protocol in ipairs(PROTOCOLS) do
    devices[i] = venue.add("stage" .. i, protocol, 130 + i)
    boxes[i], all[i] =
      { devices[i], without = protocol == "table" and "corrupt" }, devices[i].public
    request_oracle.observe(devices[i], {
      written = function(name)
        judge_write(i, name)
      end,
      tried = function(name)
        if VALUES[name] then
          model.note_write(i .. " " .. name, value_of(i, name))
        end
      end,
      read = function(name)
        model.note_read(i .. " " .. name)
      end,
    })
  end
  mq.hours { displays = all, when = "00:00-24:00", open = model.HOURS, poll = venue.POLL }
  model.load(#devices, value_of)
  faults.before_clock_step = model.step_clock
  for _, scene in ipairs(model.SCENES) do
    local target = {}
    for i, display in ipairs(scene.displays) do
      target[i] = all[display]
    end
    declared[scene] = mq.scene {
      name = scene.name,
      slot = scene.slot,
      priority = scene.priority,
      lock = scene.lock,
      { target = target, set = scene.set },
    }
  end
  check_active()
end

-- A set that fails may or may not count. So it is repeated until it succeeds, also after a restart.
local function finish_set()
  local set = state.pending
  while state.pending do
    local began = clock.monotonic()
    local ok, problem, code = devices[set.display].public:set(set.name, set.value)
    tally.trace("set %s to %s at %.4f: %s", set.key, set.value, began, code or "done")
    if code == "locked" then
      tally.fail("scenes: %s has no lock, but: %s", set.key, problem)
    end
    if code == "locked" or ok and model.ended_at() < began then
      model.set(set.key, set.value)
      state.pending = nil
    else
      mq.sleep(5)
    end
  end
end

local function set_at_random()
  local display, name = math.random(#devices), pick { "volume", pick(model.PROPERTIES) }
  local key, value = display .. " " .. name, pick(VALUES[name])
  if not model.is_locked(key) then
    state.pending = { key = key, display = display, name = name, value = value }
    return finish_set()
  end
  local ok, _, code = devices[display].public:set(name, name == "volume" and FORBIDDEN or value)
  tally.count("checked: scenes, a set against a lock fails")
  if ok or code ~= "locked" then
    tally.fail("scenes: a set of %s against a lock gave %s, %s", key, ok, code)
  end
end

local function activate(scene)
  local seconds = math.random(2) == 1 and math.random(10, 900) + math.random() or nil
  local may = model.activate(scene, seconds)
  local ok, _, code = declared[scene]:activate(seconds)
  if ok ~= (may or nil) or not (may or code == "locked") then
    tally.fail("scene %s: activate gave %s, %s", scene.name, ok, code)
  end
end

local function step()
  local scene, roll = pick(model.SCENES), math.random(10)
  if roll <= 3 then
    set_at_random()
  elseif roll <= (scene.lock and 4 or 6) then
    activate(scene)
  else
    model.release(scene)
    assert(declared[scene]:release())
  end
end

function scenes.disturb(period)
  local is_faulty = math.random(2) == 1
  faults.start(is_faulty and boxes or {})
  state.is_calm = not is_faulty and state.is_settled
  state.is_settled = false
  finish_set()
  while not period.is_over do
    if is_faulty and math.random(8) == 1 then
      faults.pull_cables(boxes)
    end
    step()
    local is_quick = math.random(3) == 1
    mq.sleep(is_quick and math.random() ^ 3 or STEP_S)
    check_active()
    if state.is_calm and not is_quick and clock.monotonic() - model.ended_at() >= STEP_S then
      check_values()
    end
  end
end

function scenes.calm()
  faults.stop(boxes)
end

function scenes.check()
  check_active()
  if clock.monotonic() - model.ended_at() >= STEP_S then
    check_values()
  end
  state.is_settled = true
end

return scenes
