-- The replies to the shipped drivers, SNMP and Modbus among them. An input names one reply of one
-- transcript by its first two bytes, and the rest replaces that reply. The engine then plays the
-- transcript. Calls may fail, but an error in a driver is a finding.
local backend = require("marquee.device.backend")
local bytes = require("marquee.cli.transcript.bytes")
local check = require("marquee.cli.transcript.check")
local link = require("marquee.device.driver.link")
local log = require("marquee.runtime.log")
local reader = require("marquee.cli.transcript.reader")
local tables = require("marquee.util.tables")

local folder, run_task = ...

local replies = {} -- { transcript, at }
local finding

local function read_transcripts()
  local paths <close> = assert(io.popen(("ls '%s'/../transcripts/*/*.transcript"):format(folder)))
  for path in paths:lines() do
    local transcript = assert(reader.read(path))
    for at, entry in ipairs(transcript.entries) do
      if entry.kind == "<" or entry.kind == "response" then
        replies[#replies + 1] = { transcript = transcript, at = at }
      end
    end
  end
end

local function write_seeds(corpus)
  for number, reply in ipairs(replies) do
    local file <close> = assert(io.open(("%s/seed-%d"):format(corpus, number), "wb"))
    local given = reply.transcript.entries[reply.at].bytes
    file:write(string.pack("I2", number - 1), bytes.fill(given or {}, "secret"))
  end
end

local function start()
  backend.checks_drivers = true
  local fault = link.fault
  function link.fault(problem)
    finding = finding or tostring(problem)
    return fault(problem)
  end
  function log.sink(line)
    finding = finding or line.level == "error" and line.message or nil
  end
  read_transcripts()
  if os.getenv("FUZZ_SEEDS") then
    write_seeds(os.getenv("FUZZ_SEEDS"))
  end
end

-- The transcript with another reply, up to the end of the call that gets it.
local function with_reply(reply, given)
  local all, entries = reply.transcript.entries, {}
  for at, entry in ipairs(all) do
    entries[at] = at == reply.at and tables.merge(tables.copy(entry), { bytes = { given } })
      or entry
    if at > reply.at and entry.kind == "result" then
      break
    end
  end
  return tables.merge(tables.copy(reply.transcript), { entries = entries })
end

start()

return function(input)
  if #input > 2 then
    local reply = replies[string.unpack("I2", input) % #replies + 1]
    run_task(check.run, with_reply(reply, input:sub(3)))
    local line = reply.transcript.entries[reply.at].line
    assert(not finding, finding and ("%s:%d: %s"):format(reply.transcript.name, line, finding))
  end
end
