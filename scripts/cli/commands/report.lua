-- `marquee report`: on-hours, faults, openings and energy, from an engine or from its state folder.

local control = require("marquee.service.control")
local flags = require("marquee.cli.flags")
local outfile = require("marquee.runtime.outfile")

local DEADLINE_S = 60
local ROWS_MAX = 120000 -- three years of 100 devices; many more would not fit into memory

---@type marquee.Reader
local function read_date(typed)
  return require("marquee.service.report").read_date(typed)
end

---@param connection marquee.Channel
---@return marquee.ReportSource?
---@return string? problem
local function engine_source(connection)
  local source, problem = connection:request("report")
  if source then
    function source.read(from, to)
      local reply, failure = connection:request("report", { from = from, to = to }, DEADLINE_S)
      return reply and reply.records, failure
    end
  end
  return source, problem
end

---@param given table the flags
---@return marquee.ReportSource?
---@return string? problem
local function find_source(given)
  local sources = require("marquee.service.report.sources")
  if given.state then
    return sources.folder(given.state)
  end
  local connection, problem = control.connect(given)
  if connection then
    return engine_source(connection)
  elseif not problem:find("^no engine") then
    return nil, problem
  end
  local paths = require("marquee.runtime.paths")
  local home, name = paths.state_home(), paths.name(given.script)
  if not (home and name) then
    return nil, problem .. "; for one that is stopped, give --state DIR or --script PATH"
  end
  local source, cause = sources.folder(home .. "/" .. name)
  local trial = home .. "/" .. paths.name(given.script, true)
  local advice = not source
      and sources.folder(trial)
      and "for its simulated runs, give --state " .. trial
    or "if it ran with --state, give the same here"
  return source, ("no engine is running %s, and Marquee %s; %s"):format(given.script, cause, advice)
end

---@param call marquee.Call
---@return integer
local function run(call)
  local given = call.flags
  if given.json and given.csv or given.html and (given.json or given.csv) then
    flags.misuse("give only one of --json, --csv and --html")
  elseif given.state and (given.socket or given.script) then
    flags.misuse("--state reads a folder and not an engine; leave out --socket and --script")
  elseif given.html and outfile.holds_something_else(given.html, { "^%s*$", "^%s*<" }) then
    flags.misuse("--html: %s exists, and is not HTML; name another file", given.html)
  end
  local source, problem = find_source(given)
  if not source then
    return flags.fail(problem)
  end
  local zone_name = require("marquee.calendar.zone").read_name(source.timezone or "")
  if zone_name then
    require("marquee.core.zone").set(zone_name)
  end
  source.timezone = zone_name or require("marquee.calendar.site").timezone()
  given.rows_max = ROWS_MAX
  local report, failure, code = require("marquee.service.report").make(source, given)
  if not report then
    return code == "internal" and flags.fail(failure) or flags.misuse("%s", failure)
  end
  local format = given.json and "json" or given.csv and "csv" or given.html and "html" or "table"
  local rendered = require("marquee.cli.report").render(report, format, given.summary)
  if not given.html then
    io.stdout:write(rendered)
    return 0
  end
  local written, cause = outfile.replace(given.html, rendered)
  return written and 0 or flags.fail(cause)
end

---@type marquee.Command
return {
  summary = "Show on-hours, faults, openings and energy, for each device and day",
  usage = "[--from DATE] [--to DATE] [--json | --csv | --html FILE] [FLAG...]",
  details = [[
It asks the running engine. If that is stopped, it reads the state folder of --state, or the default
one of --script. Dates are in the site's zone, as in 2027-03-26, and both are included.]],
  flags = flags.join({
    { name = "from", value = "DATE", read = read_date, help = "the first day; a week by default" },
    { name = "to", value = "DATE", read = read_date, help = "the last day; today by default" },
    { name = "display", value = "NAME", help = "only this device" },
    { name = "summary", help = "leave out the days of each device" },
    { name = "json", help = "print one JSON object" },
    { name = "csv", help = "print CSV, with a row for each device and day" },
    { name = "html", value = "FILE", help = "write one self-contained page with charts" },
    { name = "state", value = "DIR", help = "read this state folder, and ask no engine" },
  }, control.flags),
  run = run,
}
