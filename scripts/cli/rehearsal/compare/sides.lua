-- Plays one script of a comparison in a process of its own, since a rehearsal uses a whole engine.
-- The two processes share a file: it holds the task at first, and the result at the end.
local child = require("marquee.runtime.child")
local json = require("marquee.core.json")
local script = require("marquee.runtime.script")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

---@class marquee.Side
---@field title string what messages call it
---@field script string
---@field arguments string[]
---@field drivers string[]
---@field folder? string where it runs
---@field files? table<string, string> texts that stand in for the files at these paths

---@class marquee.SideResult: marquee.Venue
---@field digest marquee.Digest
---@field days integer[]
---@field ends_early boolean only a part of the last day was rehearsed
---@field displays table[] each is a marquee.SimDisplay, with its `seconds` on if it has power
---@field shows string[]
---@field errors integer
---@field period string

local sides = { VARIABLE = "MARQUEE_COMPARISON" }

local open = io.open -- the sandbox replaces it

---@param path string
---@param value table
---@return true?
---@return string? problem
local function write(path, value)
  local file <close>, problem = open(path, "wb")
  if not file then
    return nil, problem
  end
  local written, failure = file:write(json.encode(value))
  return written and file:flush() and true or nil, failure
end

---@param path string
---@return table?
local function read(path)
  local file <close> = open(path, "rb")
  return file and json.decode(file:read("a"))
end

---@return boolean # whether this process plays a side
function sides.is_child()
  return os.getenv(sides.VARIABLE) ~= nil
end

---In the child, and in those that it starts to check the script.
function sides.pin_files()
  local task = sides.is_child() and read(assert(os.getenv(sides.VARIABLE)))
  if task and task.files then
    require("marquee.runtime.textfile").pinned = task.files
  end
end

---In the child.
---@param result marquee.SideResult
---@return true?
---@return string? problem
function sides.hand_back(result)
  return write(assert(os.getenv(sides.VARIABLE)), result)
end

---@param side marquee.Side
---@param words string[] the flags of the rehearsal
---@return marquee.SideResult?
---@return string? problem
---@return integer? status
function sides.play(side, words)
  local path = os.tmpname()
  local _ <close> = require("marquee.runtime.concurrent").finally(function()
    os.remove(path)
  end)
  local command = { "rehearse", side.script, table.unpack(words) }
  command.env, command.cwd = { [sides.VARIABLE] = path }, side.folder
  tables.append(child.marquee(command), script.command_tail(side.drivers, side.arguments))
  local ended, problem = write(path, { files = side.files })
  if ended then
    ended, problem = child.run(command)
  end
  local result = type(ended) == "table" and read(path)
  if result and result.digest then
    return result
  end
  problem = problem or text.trim(ended.errors):gsub("^marquee: ", ""):gsub("\nUsage: .*", "")
  return nil, problem, ended and ended.status == 2 and 2 or 1
end

return sides
