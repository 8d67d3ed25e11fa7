-- Runs `marquee rehearse` for end-to-end tests, on a host whose zone is not the site's.
local t = require("e2e")

local rehearsal = {
  BERLIN = 'mq.site { timezone = "Europe/Berlin", latitude = 52.52, longitude = 13.40 } ',
}

-- Declares `screens`: this many displays named s1, s2..., each on a line of its own.
function rehearsal.screens(count)
  return ([[local screens = {} for i = 1, %d do screens[i] = mq.display { name = "s" .. i,
    protocol = "planar", address = "tcp://192.0.2." .. i .. ":4001" } end ]]):format(count)
end

function rehearsal.run(source, ...)
  t.script(rehearsal.BERLIN .. source)
  return t.run { env = { TZ = "America/Los_Angeles" }, seconds = 120, "rehearse", "venue.lua", ... }
end

local function decode(line)
  local object = assert(t.json.decode(line), line)
  assert(object.event and object.time:find("^%d+%-%d%d%-%d%dT[%d:.]+[+-]%d%d:%d%d$"), line)
  return object
end

-- Reads the output of --json. `pick(event, field)` lists "MM-DD HH:MM value" for one kind of line.
-- `all(event, words)` decodes only the lines of one kind that have these words: a year has many.
local function parse(result)
  local by_event = {}
  for line in result.out:gmatch("[^\n]+") do
    local event = assert(line:match('^{"time":"[^"]*","event":"([^"]*)"'), line)
    by_event[event] = by_event[event] or {}
    table.insert(by_event[event], line)
  end
  function result.all(event, words)
    local found = {}
    for _, line in ipairs(by_event[event] or {}) do
      found[#found + 1] = line:find(words or "", 1, true) and decode(line) or nil
    end
    return found
  end
  function result.pick(event, field)
    local found = {}
    for i, object in ipairs(result.all(event)) do
      found[i] = ("%s %s"):format(object.time:sub(6, 16):gsub("T", " "), object[field or "message"])
    end
    return found
  end
  return result
end

function rehearsal.json(source, ...)
  local result = parse(rehearsal.run(source, "--json", ...))
  result.lines = {}
  for line in result.out:gmatch("[^\n]+") do
    table.insert(result.lines, decode(line))
  end
  return result
end

-- The same for a script in examples/, without `lines`.
function rehearsal.example(name, ...)
  local script, env = ("%s/examples/%s.lua"):format(t.source, name), { TZ = "America/Los_Angeles" }
  local line = 'exec "$0" rehearse "$@" --json > timeline.json' -- a pipe is slow for so much
  local result =
    t.run { program = "sh", env = env, seconds = 280, "-c", line, t.marquee, script, ... }
  result.out = t.read("timeline.json")
  return parse(result)
end

return rehearsal
