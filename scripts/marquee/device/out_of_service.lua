-- Devices that staff have marked as out of service. Such a device is not judged, so it raises no
-- alert. It is still polled and controlled.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local text = require("marquee.util.text")

---As it is stored.
---@class marquee.ServiceMark
---@field note? string
---@field at number Unix seconds

local out_of_service = {}

local BUCKET = "out_of_service"
local NOTE_MAX = 500

local marks ---@type table<string, marquee.ServiceMark>? by name; read on first use

---@return table<string, marquee.ServiceMark>
local function load()
  marks = {}
  for name, stored in pairs(require("marquee.runtime.store").all(BUCKET)) do
    if type(stored) == "table" and math.type(stored.at) then
      marks[name] = { at = stored.at, note = type(stored.note) == "string" and stored.note or nil }
    end
  end
  return marks
end

---@param device marquee.Device
---@return marquee.ServiceMark?
function out_of_service.find(device)
  return (marks or load())[device.name]
end

---@param mark marquee.ServiceMark
---@return string
function out_of_service.describe(mark)
  return mark.note and "out of service: " .. mark.note or "out of service"
end

---@type marquee.Reader
function out_of_service.read_note(value)
  if type(value) ~= "string" then
    return nil, "expected a note in words, got " .. text.quote(value)
  elseif #value > NOTE_MAX then
    return nil, ("a note may have %d bytes at most"):format(NOTE_MAX)
  end
  return text.one_line(value, NOTE_MAX)
end

---@param device marquee.Device
---@param mark marquee.ServiceMark?
local function change(device, mark)
  marks[device.name] = mark
  require("marquee.runtime.store").put(BUCKET, device.name, mark)
  local state = mark and out_of_service.describe(mark) or "back in service"
  local message = ("%s is %s"):format(device.name, state)
  events.log("info", {
    event = mark and "out_of_service" or "in_service",
    display = device.name,
    note = mark and mark.note,
    message = message,
  })
end

---Marks a device, or replaces its note.
---@param device marquee.Device
---@param note? string from `read_note`
function out_of_service.mark(device, note)
  local before = out_of_service.find(device)
  note = note ~= "" and note or nil
  if not before or before.note ~= note then
    change(device, { note = note, at = before and before.at or math.floor(clock.now()) })
  end
end

---@param device marquee.Device
function out_of_service.unmark(device)
  if out_of_service.find(device) then
    change(device, nil)
  end
end

return out_of_service
