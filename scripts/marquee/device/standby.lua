-- Remembers, across restarts, how each device that may fall silent in standby was last seen.
-- Without that, a device that is asleep cannot be told from one with a wrong address.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")

---@alias marquee.LastSeen
---| "awake" it answered, and was not in standby
---| "asleep" it reported standby, or it took a power-off
---| "presumed" it fell silent while its power was left to the remote control
---| "lost" it did not answer when it had to

local standby = {}

local BUCKET = "standby"
local KINDS = { awake = true, asleep = true, presumed = true, lost = true }
local OFF = { off = true, cooling = true }
local HISTORY_S = 7 * 86400

---Not the name, so that a display with a new address counts as never seen.
---@param settings marquee.Settings
---@return string
local function key(settings)
  return (("%s %s"):format(settings.place.text, settings.id):gsub("[^ -~]", "?"))
end

---@param settings marquee.Settings
---@return marquee.LastSeen? # nil if it has never been seen
---@return number? since in Unix seconds
function standby.load(settings)
  local stored = require("marquee.runtime.store").get(BUCKET, key(settings))
  if type(stored) == "table" and KINDS[stored.seen] then
    return stored.seen, tonumber(stored.at)
  end
end

---@param settings marquee.Settings
---@param seen marquee.LastSeen
function standby.save(settings, seen)
  -- Save lazily during a show, or a looping show would write to the disk in every loop.
  local record, lazily = { seen = seen, at = clock.now() // 1 }, events.is_routine()
  require("marquee.runtime.store").put(BUCKET, key(settings), record, lazily)
end

---By name, when each display was seen to go from on to standby, if nothing was heard of it since.
---@return table<string, number>
local function read_history()
  local store, found, is_decided = require("marquee.runtime.store"), {}, {}
  if next(store.encoded(BUCKET)) then
    return found
  end
  for _, event in ipairs(store.history { since = clock.now() - HISTORY_S }) do
    local name, is_power = event.display, event.event == "change" and event.property == "power"
    -- "off, unreachable" was also said of displays that had never answered, so it proves nothing.
    local is_lost = event.event == "offline" and tostring(event.message):find(" is offline: ")
    if name and not is_decided[name] and (is_power or is_lost) then
      is_decided[name] = true
      local went_off = OFF[event.value] and event.previous ~= nil
      found[name] = went_off and event.time // 1 or nil
    end
  end
  return found
end

local slept_at ---@type table<string, number>?

---For a device without a record. A state folder from a release that kept no such records has only
---its history to tell. That goes by name, so it is not used once there are any records.
---@param settings marquee.Settings
---@return "asleep"?
function standby.infer(settings)
  slept_at = slept_at or read_history()
  local at = slept_at[settings.name]
  if at then
    require("marquee.runtime.store").put(BUCKET, key(settings), { seen = "asleep", at = at })
    return "asleep"
  end
end

---@param settings marquee.Settings
function standby.forget(settings)
  require("marquee.runtime.store").put(BUCKET, key(settings), nil)
end

return standby
