-- What four displays should show, by "Who wins" in docs/scenes.md. It uses nothing of the engine
-- but its clock. A cell is one property of one display, such as "2 volume".
local clock = require("marquee.core.clock")
local tally = require("soak.tally")

local model = {}

local UNDER_WAY_S = 15 -- a value that has just lost may still be on its way

model.HOURS = { power = "on", input = "hdmi1" }
model.PROPERTIES = { "input", "volume", "mute" }
model.SCENES = {
  { name = "talk", slot = "room", displays = { 1, 2 }, set = { input = "hdmi2", volume = 30 } },
  { name = "party", slot = "room", displays = { 2, 3 }, set = { volume = 40, mute = "on" } },
  { name = "tour", priority = 5, displays = { 1, 3, 4 }, set = { input = "vga", volume = 50 } },
  { name = "quiet", displays = { 1, 2, 4 }, set = { volume = 20 } },
  { name = "drill", lock = true, displays = { 2, 3 }, set = { volume = 10 } },
  { name = "test", lock = true, displays = { 3, 4 }, set = { volume = 12, input = "hdmi2" } },
  {
    name = "alarm",
    slot = "room",
    lock = true,
    priority = 100,
    displays = { 1, 2 },
    set = { volume = 5, mute = "on" },
  },
}

local state -- { active = { [name] = { order, ends, is_stored } }, order, cells }
local naming = {} -- by cell, the scenes that name it
local known = {} -- the cells that the engine has read or set since it started

-- The strongest active scene with a lock, or without one.
local function strongest(key, lock)
  local best, best_rank
  for _, scene in ipairs(naming[key]) do
    local active = (scene.lock or false) == lock and state.active[scene.name]
    local rank = active and (scene.priority or 0) * 1e9 + active.order
    if rank and rank > (best_rank or -1) then
      best, best_rank = scene, rank
    end
  end
  return best
end

local function update(time)
  for key, cell in pairs(state.cells) do
    local lock, scene = strongest(key, true), strongest(key, false)
    if not (scene or model.HOURS[cell.name]) then
      cell.override = nil
    end
    cell.is_read = (lock or scene) and cell.is_read or nil
    if cell.value then
      cell.lost_at[tostring(cell.value)] = time
    end
    cell.value = lock and lock.set[cell.name]
      or cell.override
      or scene and scene.set[cell.name]
      or model.HOURS[cell.name]
      or cell.before
  end
end

-- Ends the scenes whose time is up. Every other function begins with it.
local function advance()
  local first, ends = nil, clock.monotonic()
  for name, active in pairs(state.active) do
    if active.ends and active.ends <= ends + 1e-3 then
      first, ends = name, active.ends
    end
  end
  if first then
    state.active[first], state.ended_at = nil, ends
    tally.count("did: scenes that ran out")
    update(ends)
    return advance()
  end
end

-- `first_value(display, property)` is asked only in the first life.
function model.load(displays, first_value)
  state = tally.kept("scene model", { active = {}, order = 0, cells = {}, ended_at = -1 })
  for display = 1, displays do
    for _, name in ipairs(model.PROPERTIES) do
      local key = display .. " " .. name
      naming[key] = {}
      state.cells[key] = state.cells[key]
        or { name = name, before = first_value(display, name), lost_at = {}, last_set = {} }
    end
  end
  for _, scene in ipairs(model.SCENES) do
    scene.cells = {}
    for _, display in ipairs(scene.displays) do
      for name in pairs(scene.set) do
        table.insert(naming[display .. " " .. name], scene)
        table.insert(scene.cells, display .. " " .. name)
      end
    end
  end
  for _, active in pairs(state.active) do
    active.is_stored = true
  end
  advance()
  update(clock.monotonic())
end

-- A scene lasts as long as it was meant to. But after a restart, only the time of its end is known.
function model.step_clock(seconds)
  advance()
  for _, active in pairs(state.active) do
    if active.is_stored and active.ends then
      active.ends = math.max(active.ends - seconds, clock.monotonic())
    end
  end
end

-- Returns false if a lock has its slot.
function model.activate(scene, seconds)
  advance()
  for _, other in ipairs(scene.slot and model.SCENES or {}) do
    if other.slot == scene.slot and state.active[other.name] then
      if other.lock and not scene.lock then
        return false
      end
      state.active[other.name] = nil
    end
  end
  for _, key in ipairs(scene.lock and {} or scene.cells) do
    state.cells[key].override = nil
  end
  state.order = state.order + 1
  state.active[scene.name] = { order = state.order, ends = seconds and clock.monotonic() + seconds }
  update(clock.monotonic())
  return true
end

function model.release(scene)
  advance()
  state.active[scene.name] = nil
  update(clock.monotonic())
end

function model.note_read(key)
  advance()
  known[key] = true
  if naming[key] and (strongest(key, true) or strongest(key, false)) then
    state.cells[key].is_read = true
  end
end

-- "If the value from before cannot be read, the last one that was set is put back." So a set that
-- arrives before the first read in a scene may, or may not, become that value.
function model.note_set(key, value)
  advance()
  local cell = state.cells[key]
  cell.last_set[tostring(value)] = not cell.is_read or cell.last_set[tostring(value)]
end

-- "Failing that, `mute` goes back to `off`, and other properties stay as they are."
-- Call this when a write is tried, and again when it arrives, with the value that the display has.
function model.note_write(key, value)
  local cell = state.cells[key]
  if not (known[key] or cell.is_read) and (strongest(key, true) or strongest(key, false)) then
    cell.is_unread = true
  end
  if cell.is_unread then
    cell.last_set[cell.name == "mute" and "off" or tostring(value)] = true
  end
end

-- Decides both by the value that the display has been given.
function model.settle(key, value)
  local cell = state.cells[key]
  if select(2, model.value(key)) == "value from before" then
    if cell.last_set[tostring(value)] and value ~= cell.before then
      tally.count("exempt: scenes, the value from before was not read")
      cell.before, cell.value = value, value
    end
    cell.last_set, cell.is_unread = {}, nil
  end
end

-- Call this for a set that has succeeded.
function model.set(key, value)
  advance()
  local cell = state.cells[key]
  known[key] = true
  if strongest(key, false) or model.HOURS[cell.name] then
    cell.override = value
  else
    cell.before, cell.last_set, cell.is_unread = value, {}, nil
  end
  update(clock.monotonic())
end

function model.is_active(scene)
  advance()
  return state.active[scene.name] ~= nil
end

function model.is_locked(key)
  advance()
  return strongest(key, true) ~= nil
end

function model.ended_at()
  advance()
  return state.ended_at
end

-- The value, and the level that it comes from.
function model.value(key)
  advance()
  local cell = state.cells[key]
  return cell.value,
    strongest(key, true) and "lock"
      or cell.override and "override"
      or strongest(key, false) and "scene"
      or model.HOURS[cell.name] and "hours"
      or "value from before"
end

function model.has_just_lost(key, value)
  local lost_at = state.cells[key].lost_at[tostring(value)]
  return lost_at ~= nil and clock.monotonic() - lost_at < UNDER_WAY_S
end

return model
