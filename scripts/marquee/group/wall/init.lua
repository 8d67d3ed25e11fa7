-- The public Wall class, and the declaration of video walls.
local groups = require("marquee.group")
local option_parser = require("marquee.runtime.options")
local tables = require("marquee.util.tables")
local usage_error = require("marquee.runtime.usage_error")
local picture = require("marquee.group.wall.picture")
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")
local verify = require("marquee.group.wall.verify")
local tiling = require("marquee.group.wall.tiling")

---`displays` go row by row from the top left, as seen from the front.
---@class marquee.WallOptions: marquee.GroupOptions
---@field columns integer How many tiles wide it is.
---@field rows integer How many tiles high it is.
---@field bezel? marquee.Bezel For players, which cannot know the frames of their screens.

---The size of one screen of a wall, in any one unit, such as millimetres.
---@class marquee.Bezel
---@field width number Of its picture.
---@field height number Of its picture.
---@field gap number Between the pictures of two neighbours.

---A group whose tiles switch together: each property of a `set` is prepared for all of them, and
---then sent so that the frames end together. A dead or slow tile delays the rest only briefly.
---@class marquee.Wall: marquee.Group, marquee.WallOptions
local Wall = setmetatable({}, { __index = groups.Group })

local wall = {}

local unwrap, read = registry.unwrap, option_parser.read

local EXTENT_MAX = 100

---@type marquee.Reader
local function read_length(value)
  local is_length = type(value) == "number" and value >= 0 and value < math.huge
  return is_length and value or nil, "expected a length as a number, such as 3.5"
end

---@type marquee.Reader
local function read_bezel(value)
  local readers = { width = read_length, height = read_length, gap = read_length }
  local bezel, problem = option_parser.parse(value, readers, { "width", "height", "gap" })
  if bezel and bezel.gap >= math.min(bezel.width, bezel.height) then
    return nil, "gap must be less than width and height; give all three in the same unit"
  end
  return bezel, problem
end

local READERS =
  { columns = read.integer(1, EXTENT_MAX), rows = read.integer(1, EXTENT_MAX), bezel = read_bezel }
tables.merge(READERS, groups.READERS)

---The display at a position, counted from 1 at the top left.
---@param column integer
---@param row integer
---@return marquee.Display
function Wall:tile(column, row)
  local group = unwrap(self, "tile")
  column = usage_error.check("tile: column", read.integer(1, group.columns)(column))
  row = usage_error.check("tile: row", read.integer(1, group.rows)(row))
  return group.devices[(row - 1) * group.columns + column].public
end

---@param group marquee.GroupState
---@param spanned boolean
---@param bezel? "on"|"off"
---@return true?, string?, ("partial"|"unsupported")?, table<string, string>?
local function arrange(group, spanned, bezel)
  local plans, failures, is_possible = {}, {}, false
  for index, device in ipairs(group.devices) do
    local step = tiling.step(group, index, spanned, bezel)
    plans[device], is_possible = { step }, is_possible or step.row ~= nil
  end
  group:apply(plans, failures)
  if not is_possible then
    return nil, group.name .. ": " .. failures[group.devices[1].name], "unsupported", failures
  end
  return group:outcome(failures)
end

---@class marquee.SpanOptions
---@field bezel? boolean|"on"|"off" Hides the picture behind the bezels; on by default.

---Spreads one picture over the wall, by sending each tile the grid size and its position. A
---player is sent its part of the picture. A tile that does not support this counts as failed; if
---none supports it, the code is "unsupported".
---@param options? marquee.SpanOptions
---@return true?, string?, ("partial"|"unsupported")?, table<string, string>?
function Wall:span(options)
  local group = unwrap(self, "span")
  options = option_parser.check("span", options or {}, { bezel = tiling.read_bezel })
  return arrange(group, true, options.bezel)
end

---Undoes `span`: every tile shows the whole picture.
---@return true?, string?, ("partial"|"unsupported")?, table<string, string>?
function Wall:split()
  return arrange(unwrap(self, "split"), false)
end

---@param group marquee.GroupState
---@param values any
---@return table<marquee.Device, marquee.Plan>
local function expectations(group, values)
  if values == nil then
    return verify.expectations(group)
  end
  local plans, problem = plan.make(group.devices, values)
  return plans or usage_error.raise(problem)
end

---Reads every tile, changes nothing, and reports those that differ or do not answer. It expects the
---values last set on the wall. Power, input and tiling, if not set, must match the majority.
---While a show plays a file on it, a player that is out of step differs too, and a fifth result
---has each player's offset: the seconds by which it is ahead of the show's clock.
---@param values? table<string, marquee.Value> Check these, and nothing else.
---@return true?, string?, "partial"?, table<string, string>?, table<string, number>?
function Wall:verify(values)
  local group = unwrap(self, "verify")
  local _, findings = verify.compare(group, expectations(group, values))
  local offsets = values == nil and verify.offsets(group, findings)
  if not offsets then
    return group:outcome(findings, "differ")
  end
  local ok, message, code, failures = group:outcome(findings, "differ")
  return ok, message, code, failures, offsets
end

---Corrects the values that `verify` would report, on those tiles only, and reads them again.
---@param values? table<string, marquee.Value> As for `verify`.
---@return true?, string?, "partial"?, table<string, string>?
function Wall:repair(values)
  local group = unwrap(self, "repair")
  return group:outcome(verify.repair(group, expectations(group, values)))
end

---@class marquee.CopyPictureOptions
---@field from? marquee.Display|string The tile to copy; the top left one by default.
---@field properties? string[] Only these, in place of all of its picture settings.
---@field trims? table<marquee.Display|string, table<string, number>> What to add for a tile, as
---in `{ tile5 = { brightness = -3 } }`. The sum is kept within the property's range.

---Copies one tile's picture settings (brightness, contrast, colour and so on) to the others.
---@param options? marquee.CopyPictureOptions
---@return true?, string?, "partial"?, table<string, string>?
function Wall:copy_picture(options)
  local group = unwrap(self, "copy_picture")
  return group:outcome(picture.copy(group, options or {}))
end

---@param group marquee.GroupState
local function check_grid(group)
  local seen = {}
  for _, member in ipairs(group.members) do
    for _, device in ipairs(member.devices or { member }) do
      if seen[device] then
        usage_error.raise("mq.wall: %s is listed twice; a tile has one place", device.name)
      elseif device.settings.id == "all" then
        usage_error.raise(
          'mq.wall: %s has the ID "all"; list each tile, and say broadcast = true',
          device.name
        )
      end
      seen[device] = true
    end
  end
  local columns, rows, count = group.columns, group.rows, #group.devices
  if count ~= columns * rows then
    local message = "mq.wall: %d columns and %d rows need %d displays, not %d"
    usage_error.raise(message, columns, rows, columns * rows, count)
  end
end

---@param given any
---@return marquee.Wall
function wall.declare(given)
  local options = option_parser.check("mq.wall", given, READERS, { "columns", "rows" })
  local group = groups.new_state("mq.wall", options)
  check_grid(group)
  group.bezel = options.bezel
  group.members = group.devices -- replace nested groups with their displays
  return groups.publish(group, "wall", Wall, options)
end

return wall
