-- Checks Marquee against a transcript: makes each call, and compares what it sends and returns.
local Link = require("marquee.cli.transcript.link")
local backend = require("marquee.device.backend")
local bytes = require("marquee.cli.transcript.bytes")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local devices = require("marquee.cli.transcript.devices")
local drivers = require("marquee.cli.transcript.drivers")
local reader = require("marquee.cli.transcript.reader")
local runtime = require("marquee.runtime")
local syntax = require("marquee.cli.transcript.syntax")
local tables = require("marquee.util.tables")
local tap = require("marquee.core.tap")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

---@alias marquee.CheckedCall { request: marquee.Request, result: table?, wake: function? }

---The part of a check that concerns one line.
---@class marquee.LineCheck
---@field link marquee.TranscriptLink
---@field settings table<marquee.TranscriptDevice, marquee.Settings>
---@field backends table<string, marquee.Backend> by name
---@field current table<string, marquee.TranscriptDevice> by name, the declaration that is open
---@field calls table<marquee.TranscriptEntry, marquee.CheckedCall>
---@field ended? table the result of a call, until the transcript reaches it

local check = {}

local LINE_CLOSES_S = 6 -- the next transcript must not find a line of this one
local PASSWORD_MAX = 32
local MARQUEE_DOES = { [">"] = true, open = true, close = true, request = true, result = true }

---@param wanted any
---@param actual any
---@return boolean
local function is_same(wanted, actual)
  if wanted == bytes.SECRET or type(wanted) ~= "table" or type(actual) ~= "table" then
    return wanted == bytes.SECRET or wanted == actual
  end
  return tables.same(wanted, actual, is_same)
end

---@param result { value: any, code: string?, message: string? }
---@return string
local function show(result)
  local message = result.message and " " .. bytes.quote(result.message) or ""
  return result.code and "! " .. result.code .. message or "= " .. syntax.value(result.value)
end

---@param self marquee.LineCheck
---@param entry marquee.TranscriptEntry
---@return string? problem
local function start_call(self, entry)
  local call, device = {}, entry.device
  self.calls[entry] = call
  local done = function(result)
    call.result, self.ended = result, result
    return call.wake and call.wake()
  end
  local request, problem =
    devices.start(self.backends[device.name], self.settings[device].protocol, entry, done)
  call.request = request
  return problem
end

---@param self marquee.LineCheck
---@param entry marquee.TranscriptEntry
---@return string? problem
local function end_call(self, entry)
  local link, call = self.link, self.calls[entry.call]
  self.calls[entry.call] = nil
  if entry.code == "cancelled" then
    return call.request:cancel()
  end
  -- It is woken directly, like the recorded task, whose next call came before the line went on.
  if not call.result then
    call.wake = task.waker()
    local timer = clock.at(clock.monotonic() + Link.TIMEOUT_S, call.wake)
    task.suspend(timer)
    timer:cancel()
  end
  local result = call.result
  call.wake = nil
  local following = link.entries[link.at + 1]
  local may_send = next(self.calls) or following and MARQUEE_DOES[following.kind]
  self.ended = nil
  if link:surplus() and not may_send then
    return ("expected %s, got %s"):format(show(entry), link:surplus())
  end
  local is_right = result
    and result.code == entry.code
    and is_same(entry.value, result.value)
    and (result.message or ""):find(entry.message or "", 1, true)
  if not is_right then
    return ("expected %s, got %s"):format(show(entry), result and show(result) or "no result")
  end
end

---A name may be declared again with other options, as after a reload.
---@param self marquee.LineCheck
---@param device marquee.TranscriptDevice
---@return string? problem
local function open_device(self, device)
  local name, problem = device.name, nil
  if self.current[name] ~= device then
    if self.backends[name] then
      self.backends[name]:close()
    end
    self.current[name] = device
    self.backends[name], problem = backend.open(self.settings[device], function() end)
  end
  return problem
end

---@param self marquee.LineCheck
---@param entry marquee.TranscriptEntry
---@return string? problem
local function play(self, entry)
  local unopened = open_device(self, entry.device)
  if unopened then
    return unopened
  elseif entry.kind == "call" or entry.kind == "result" then
    return (entry.kind == "call" and start_call or end_call)(self, entry)
  elseif not next(self.calls) and (entry.kind == "open" or entry.kind == "<") then
    self.backends[entry.device.name]:connect()
  end
  local problem = self.link:play(entry)
  local ending = self.ended and "; the call ended with " .. show(self.ended)
  return problem and problem .. (ending or "")
end

---What the transcript does is timed from the entry before it, so that small delays do not add up.
---@param self marquee.LineCheck
---@return marquee.TranscriptEntry? failed
---@return string? problem
local function play_all(self)
  local link, offset = self.link, nil
  for at, entry in ipairs(link.entries) do
    link.at = at
    local is_ours = not MARQUEE_DOES[entry.kind] or entry.code == "cancelled"
    local due = offset and entry.time and entry.time + offset
    local before = link.entries[at - 1] or {}
    local is_same_turn = entry.kind == "call" and before.time == entry.time
    if due and is_ours and not is_same_turn and entry.kind ~= "unreachable" then
      task.sleep_until(due)
    end
    local problem = play(self, entry)
    if problem then
      return entry, problem
    elseif entry.time and not is_same_turn and entry.kind ~= "unreachable" then
      offset = clock.monotonic() - entry.time
    end
  end
  if link:surplus() and not next(self.calls) then
    return link.entries[#link.entries], "after this line, Marquee sent " .. link:surplus()
  end
end

---@param transcript marquee.Transcript
---@param shared table the fields that all marquee.LineCheck share
---@param link_at fun(address: string, place: table?): marquee.TranscriptLink
---@return marquee.LineCheck[]?
---@return string? problem
local function open_lines(transcript, shared, link_at)
  local lines, links = {}, {}
  for _, device in ipairs(transcript.devices) do
    local problem = not shared.current[device.name] and open_device(shared, device)
    if problem then
      return nil, ("%s:%d: %s"):format(transcript.name, device.line, problem)
    end
    local given = shared.settings[device]
    local link = link_at(given.place.line or given.place.text, given.place)
    if not links[link] then
      lines[#lines + 1] = setmetatable({ link = link, calls = {} }, { __index = shared })
    end
    links[device], links[link], link.baud = link, true, given.baud or given.protocol.bauds[1]
  end
  for _, entry in ipairs(transcript.entries) do
    table.insert(links[entry.device].entries, entry)
  end
  return lines
end

---@param transcript marquee.Transcript
---@param password string takes the place of each that was left out
---@return string? problem the first in the file
---@return marquee.TranscriptEntry? failed
local function find_problem(transcript, password)
  local settings, unread = devices.settings(transcript, password)
  if not settings then
    return unread
  end
  local shared = { settings = settings, backends = {}, current = {} }
  local links, places, stand_in = {}, {}, nil
  local function link_at(address, place)
    local link = links[address]
      or not place and drivers.find_line(places, address)
      or Link.new(stand_in, password)
    links[address], places[#places + 1] = link, place and { place = place, line = link }
    return link
  end
  local _ <close> = drivers.on_http(function(origin, request)
    return link_at(origin):fetch(request)
  end)
  stand_in = tap.stand_in(task.deferring(function(event, address, sent, number)
    link_at(address):on_event(event, sent, number)
  end))
  local _ <close> = concurrent.finally(function()
    for _, opened in pairs(shared.backends) do
      opened:close()
    end
    stand_in:close()
  end)
  local lines, problem = open_lines(transcript, shared, link_at)
  local first, failed = math.huge, nil
  for _, outcome in ipairs(concurrent.map(lines or {}, play_all)) do
    local line = outcome[1] and outcome[1].line or outcome[2] and 1
    if line and line < first then
      first, failed = line, outcome[1]
      problem = ("%s:%d: %s"):format(transcript.name, line, outcome[2])
    end
  end
  return problem, failed
end

---A request may state the length of a password that was left out, so each length is tried.
---@param transcript marquee.Transcript
---@return string? problem
local function check_with_any_password(transcript)
  local problem, failed = find_problem(transcript, devices.PASSWORD)
  task.sleep(LINE_CLOSES_S)
  local has_secret = failed
    and failed.kind == ">"
    and bytes.fill(failed.bytes, "") ~= bytes.fill(failed.bytes, "?")
  for length = 1, has_secret and PASSWORD_MAX or 0 do
    local other, later = find_problem(transcript, ("z"):rep(length))
    task.sleep(LINE_CLOSES_S)
    if not other or later and later.line > failed.line then
      return other
    end
  end
  return problem
end

---Call it on the virtual clock. Nothing real is opened.
---@param transcript marquee.Transcript
---@return integer? calls how many were checked
---@return string? problem
function check.run(transcript)
  local calls = 0
  for _, entry in ipairs(transcript.entries) do
    calls = calls + (entry.kind == "call" and 1 or 0)
  end
  local problem = calls == 0 and transcript.name .. ": there is no call to check"
    or check_with_any_password(transcript)
  return not problem and calls or nil, problem
end

---Checks each file, and prints the outcome. The rest of this run is a dry one, in virtual time.
---@param paths string[]
---@return integer status
function check.files(paths)
  if not clock.is_virtual() then
    clock.make_virtual(clock.now())
  end
  runtime.configure { dry = true }
  backend.checks_drivers = true
  local status = 0
  for _, path in ipairs(paths) do
    local transcript, problem = reader.read(path)
    local calls
    if transcript then
      calls, problem = check.run(transcript)
    end
    print(problem or ("ok %s (%s)"):format(path, text.count(calls, "call")))
    status = problem and 1 or status
  end
  return status
end

return check
