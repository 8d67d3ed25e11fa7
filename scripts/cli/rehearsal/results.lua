-- Outputs the results of a rehearsal: how long each display was on, and the HTML report.
local simulators = require("marquee.cli.rehearsal.simulators")
local clock = require("marquee.core.clock")
local output = require("marquee.cli.rehearsal.output")
local registry = require("marquee.device.registry")
local report_html = require("marquee.cli.rehearsal.report_html")
local sandbox = require("marquee.cli.sandbox")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

local results = {}

local SUMMARY = "marquee.cli.rehearsal.days.summary"

---@return marquee.OnTime[]
function results.on_times()
  local on_times = {}
  for _, display in ipairs(simulators.select()) do
    simulators.sample(display)
    if display.declared and simulators.has_power(display) then
      local seconds, is_on = simulators.time_on(display), simulators.is_on(display)
      table.insert(on_times, { display = display, seconds = seconds, is_on = is_on })
    end
  end
  return on_times
end

---@param path string
---@param page string
---@return boolean written
local function write_file(path, page)
  local file, problem = sandbox.open(path, "wb")
  local written = file
  if file then
    written, problem = file:write(page)
    local closed, failure = file:close()
    written, problem = written and closed, problem or failure
  end
  if not written then
    sandbox.stderr:write(("marquee: cannot write %s: %s\n"):format(path, problem))
  end
  return written ~= nil
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@param path string
---@param summary? marquee.Summary
---@return boolean written
function results.write_page(rehearsal, on_times, elapsed, path, summary)
  return write_file(path, report_html.render(rehearsal, on_times, elapsed, summary))
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@return marquee.Summary? # nil unless it is a long rehearsal
function results.summarise(rehearsal, on_times, elapsed)
  return rehearsal.digest and require(SUMMARY).make(rehearsal, on_times, elapsed)
end

---Gives the results to the process that compares two scripts.
---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@return boolean written
function results.hand_back(rehearsal, on_times, elapsed)
  local result = { digest = rehearsal.digest, errors = rehearsal.errors, groups = rehearsal.groups }
  result.period, result.days, result.displays = output.period(rehearsal), {}, {}
  result.shows = text.sorted_keys(registry.shows)
  for index, day in ipairs(require(SUMMARY).days(rehearsal, {}, elapsed)) do
    result.days[index], result.ends_early = day.day, day.length < require(SUMMARY).WHOLE_DAY_S
  end
  local seconds = {}
  for _, on_time in ipairs(on_times) do
    seconds[on_time.display] = on_time.seconds
  end
  for _, display in ipairs(rehearsal.displays) do
    local copy = tables.merge(tables.copy(display), { seconds = seconds[display] })
    result.displays[#result.displays + 1], copy.spans = display.declared and copy, nil
  end
  local written, problem = require("marquee.cli.rehearsal.compare.sides").hand_back(result)
  sandbox.stderr:write(written and "" or ("cannot write a temporary file: %s\n"):format(problem))
  return written ~= nil
end

---Writes what `marquee report` would give for the rehearsed days.
---@param rehearsal marquee.Rehearsal
---@param path string its extension chooses the format
---@return boolean written
function results.write_report(rehearsal, path)
  local stored = require("marquee.core.reload_state").take("stored") -- if the engine is down
  if stored then
    require("marquee.runtime.store").restore(stored)
  end
  local source = require("marquee.service.report.sources").engine()
  source.venue = rehearsal.script:match("[^/]*$"):gsub("%.lua$", "")
  local zone, most = require("marquee.calendar.zone"), require("marquee.service.report.days").KEPT
  local today, first = zone.day(source.now), zone.day(rehearsal.segments[1].epoch)
  local from = math.min(math.max(first, today - most + 1), today)
  local report = assert(require("marquee.service.report").make(source, { from = from }))
  local format = path:lower():match("%.(%a+)$")
  return write_file(path, require("marquee.cli.report").render(report, format))
end

---@param rehearsal marquee.Rehearsal
---@param on_times marquee.OnTime[]
---@param elapsed number
---@param as_json? boolean
---@param summary? marquee.Summary
function results.print(rehearsal, on_times, elapsed, as_json, summary)
  if not as_json then
    if summary then
      output.months(rehearsal, summary)
    end
    return output.summary(rehearsal, on_times, elapsed)
  end
  for _, on_time in ipairs(on_times) do
    output.json {
      time = clock.now(),
      event = "on_hours",
      display = on_time.display.name,
      on_hours = math.floor(on_time.seconds / 3.6 + 0.5) / 1000,
      seconds = math.floor(on_time.seconds + 0.5),
      power = on_time.is_on and "on" or "off",
      message = ("%s was on for %s"):format(on_time.display.name, wording.hours(on_time.seconds)),
    }
  end
end

return results
