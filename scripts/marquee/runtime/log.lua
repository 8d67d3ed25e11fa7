-- The log. Lines go to standard error, unless `log.sink` is replaced.
local Listeners = require("marquee.runtime.listeners")
local clock = require("marquee.core.clock")
local json = require("marquee.core.json")
local process = require("marquee.core.process")
local zone = require("marquee.core.zone")

---@alias marquee.LogLevel "trace"|"debug"|"info"|"warn"|"error"

---@class marquee.LogLine
---@field time number Unix seconds
---@field level marquee.LogLevel
---@field message string
---@field display? string the device that it is about

local log = {
  ---The lowest level that is logged. "trace" lines (frames, with --trace) are always logged.
  ---@type marquee.LogLevel
  level = "info",
  ---@type "text"|"json"
  format = "text",
  LEVELS = { "debug", "info", "warn", "error" },
}

local RANKS = { debug = 1, info = 2, warn = 3, error = 4, trace = 5 }
local PRIORITIES = { trace = "<7>", debug = "<7>", info = "<6>", warn = "<4>", error = "<3>" }

-- systemd's journal reads a priority at the start of each line.
local to_journal = process.logs_to_journal()

local taps = Listeners.new()

---ISO 8601, to the millisecond, with the site's offset from UTC.
---@param time number
---@return string
function log.timestamp(time)
  local civil = require("marquee.util.civil") -- loaded here, so that short commands start faster
  local milliseconds = math.floor(time * 1000 + 0.5)
  -- Avoid os.date: on some 32-bit systems it fails after 2038, and a schedule can be that far off.
  local offset = zone.offset(milliseconds // 1000)
  local wall = milliseconds // 1000 + offset
  return ("%sT%02d:%02d:%02d%s%s%02d:%02d"):format(
    civil.format_day(wall // civil.DAY),
    wall // 3600 % 24,
    wall // 60 % 60,
    wall % 60,
    milliseconds % 1000 > 0 and (".%03d"):format(milliseconds % 1000) or "",
    offset < 0 and "-" or "+",
    math.abs(offset) // 3600,
    math.abs(offset) // 60 % 60
  )
end

---@param line marquee.LogLine
---@return string
function log.render(line)
  if log.format == "json" then
    return json.encode {
      time = log.timestamp(line.time),
      level = line.level,
      message = line.message,
    }
  end
  local milliseconds = math.floor(line.time * 1000 + 0.5)
  local stamp = os.date("%Y-%m-%d %H:%M:%S", milliseconds // 1000)
  return ("%s.%03d %-5s %s"):format(stamp, milliseconds % 1000, line.level, line.message)
end

---Writes to standard error. For the journal, each line gets the priority of the level.
---@param level marquee.LogLevel
---@param lines string each with its line end
function log.to_stderr(level, lines)
  if to_journal then
    lines = lines:gsub("[^\n]*\n", PRIORITIES[level] .. "%0")
  end
  io.stderr:write(lines)
end

---Writes one line. The prompt and the sandbox replace this function.
---@param line marquee.LogLine
function log.sink(line)
  log.to_stderr(line.level, log.render(line) .. "\n")
end

---Also passes each line to `tap`, which must not wait.
---@param tap fun(line: marquee.LogLine)
---@return fun() remove
function log.tap(tap)
  return taps:add(tap)
end

---@param level marquee.LogLevel
---@param message string
---@param display? string the device that it is about, if no event says the same
function log.write(level, message, display)
  if RANKS[level] >= RANKS[log.level] then
    local line = { time = clock.now(), level = level, message = message, display = display }
    log.sink(line)
    taps:each(Listeners.invoke, line) -- `call` would log a tap's error, and so call the tap again
  end
end

---@param level marquee.LogLevel
---@return fun(format: string, ...: any)
local function writer(level)
  return function(format, ...)
    log.write(level, format:format(...))
  end
end

log.debug, log.info = writer("debug"), writer("info")
log.warn, log.error = writer("warn"), writer("error")

return log
