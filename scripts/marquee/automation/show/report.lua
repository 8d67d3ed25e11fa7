-- The report of one playback: when each cue was planned, and when it fired.
local duration = require("marquee.util.duration")
local json = require("marquee.core.json")
local text = require("marquee.util.text")

---The result of one cue. Times are seconds on the show's timeline.
---@class marquee.CueReport
---@field name string
---@field lap integer 1, unless the show loops.
---@field planned number
---@field actual? number When its first frame arrived or its function began; nil if neither did.
---@field late? number `actual` minus `planned`.
---@field spread? number How much later its last display was reached, if a millisecond or more.
---@field ended? number When the final value of its fade arrived.
---@field failures? table<string, string> Messages by display; under "run" for an error in `run`.
---@field interrupted? boolean A stop or a seek came before it had finished.

---The result of playing a show.
---@class marquee.ShowReport
---@field name string
---@field started number Unix seconds.
---@field ended number Unix seconds.
---@field stopped boolean It did not reach its end.
---@field fired integer How many cues fired, in all laps.
---@field failed integer How many of those had failures.
---@field worst number The greatest delay of any cue, in seconds.
---@field cues marquee.CueReport[] In order. For a long loop, only the latest cues.

local report = {}

local CUES_KEPT = 200 -- or one lap, if that is more
local SPREAD_MIN_S = 0.001

---@param name string
---@return marquee.ShowReport
function report.new(name)
  return { name = name, stopped = false, fired = 0, failed = 0, worst = 0, cues = json.list() }
end

---@param self marquee.ShowReport
---@param entry marquee.CueReport
---@param lap_size integer
function report.add(self, entry, lap_size)
  self.fired = self.fired + 1
  table.insert(self.cues, entry)
  if #self.cues > math.max(CUES_KEPT, lap_size) then
    table.remove(self.cues, 1)
  end
end

---@param self marquee.ShowReport
---@param entry marquee.CueReport
---@param late number
---@param latest? number how late its last display was
function report.time(self, entry, late, latest)
  local spread = math.floor(((latest or late) - late) * 1e6 + 0.5) / 1e6
  entry.spread = spread >= SPREAD_MIN_S and spread or nil
  entry.late = math.floor(late * 1e6 + 0.5) / 1e6
  entry.actual, self.worst = entry.planned + entry.late, math.max(self.worst, entry.late)
end

---@param self marquee.ShowReport
---@param entry marquee.CueReport
---@param failures table<string, string>
function report.fail(self, entry, failures)
  for name, message in pairs(failures) do
    self.failed = self.failed + (entry.failures and 0 or 1)
    entry.failures = entry.failures or {}
    entry.failures[name] = entry.failures[name] or message
  end
end

---"show noon ended: 3 cues, at most 0.2ms late, 1 failed (doors)"
---@param self marquee.ShowReport
---@return string
function report.describe(self)
  local names = {}
  for _, entry in ipairs(self.cues) do
    names[#names + 1] = entry.failures and #names < 3 and entry.name or nil
  end
  names[#names + 1] = self.failed > #names and "..." or nil
  return ("show %s %s: %s%s%s"):format(
    self.name,
    self.stopped and "stopped" or "ended",
    text.count(self.fired, "cue"),
    self.worst > 0 and (", at most %s late"):format(duration.format(self.worst)) or "",
    self.failed > 0 and (", %d failed (%s)"):format(self.failed, table.concat(names, ", ")) or ""
  )
end

return report
