-- Builds long answers a little at a time, so that cues and displays never wait for one.
local clock = require("marquee.core.clock")
local json = require("marquee.core.json")
local task = require("marquee.task")

local slices = {}

local SLICE_S = 0.0005

-- One task works at a time, in turn: sixty clients then delay a cue no more than one does.
local waiting = {} ---@type fun()[]
local began = -math.huge

local function next_turn()
  local wake = table.remove(waiting, 1)
  if waiting[1] then
    clock.at(clock.monotonic() + SLICE_S, next_turn)
  end
  began = clock.monotonic()
  wake()
end

---Gives the loop a turn if the present slice is used up. Call it before each small piece of work.
function slices.pause()
  if clock.monotonic() - began >= SLICE_S then
    table.insert(waiting, task.waker())
    if #waiting == 1 then
      clock.at(clock.monotonic(), next_turn)
    end
    task.suspend()
  end
end

---@generic T
---@param items T[]
---@param describe fun(item: T): any nil leaves the item out
---@return string # a JSON array
function slices.array(items, describe)
  local parts = {}
  for _, item in ipairs(items) do
    slices.pause()
    local described = describe(item)
    parts[#parts + 1] = described and json.encode(described)
  end
  return "[" .. table.concat(parts, ",") .. "]"
end

---@param fields table not empty
---@param encoded table<string, string> further fields, which are JSON already
---@return string # a JSON object
function slices.object(fields, encoded)
  local parts = { json.encode(fields):sub(1, -2) }
  for name, value in pairs(encoded) do
    table.move({ ',"', name, '":', value }, 1, 4, #parts + 1, parts)
  end
  parts[#parts + 1] = "}"
  return table.concat(parts)
end

return slices
