-- The devices' end of one line, while a transcript is checked. It plays the devices' part of the
-- transcript, and compares what Marquee sends with the rest.
local bytes = require("marquee.cli.transcript.bytes")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local http = require("marquee.cli.transcript.http")
local task = require("marquee.runtime.task")

---@class marquee.TranscriptLink
---@field entries marquee.TranscriptEntry[]
---@field at integer the entry that is being played
---@field baud? integer
---@field changed marquee.Signal
---@field private tap userdata
---@field private connection? integer the number of the one that is open
---@field private opened integer connections so far
---@field private known integer connections that the transcript has reached so far
---@field private writes string[] sent by Marquee, and not yet found in the transcript
---@field private requests { request: table, answered: marquee.Signal }[] the same, for HTTP
---@field private asking? { request: table, answered: marquee.Signal } it awaits its response
---@field private secret string what the last secret stood for
---@field private wire_time? number of the bytes that were last sent
local Link = {}
Link.__index = Link

---How long Marquee may take to do what the transcript says, in virtual time.
Link.TIMEOUT_S = 900
local BITS_PER_BYTE = 10
local NOT_ON_THE_LINE = { call = true, result = true, wait = true }

---@param tap userdata
---@param secret string
---@return marquee.TranscriptLink
function Link.new(tap, secret)
  local self = { tap = tap, secret = secret, entries = {}, at = 1, opened = 0, known = 0 }
  self.writes, self.requests, self.changed = {}, {}, concurrent.signal()
  return setmetatable(self, Link)
end

---@private
---@param from integer
---@param step 1|-1
---@return marquee.TranscriptEntry?
function Link:nearest_on_line(from, step)
  while self.entries[from] and NOT_ON_THE_LINE[self.entries[from].kind] do
    from = from + step
  end
  return self.entries[from]
end

---How often Marquee tries depends on timing, so `unreachable` covers every attempt around it.
---@private
---@return marquee.TranscriptEntry?
function Link:outage()
  for step = 1, -1, -2 do
    local entry = self:nearest_on_line(self.at, step)
    if entry and entry.kind == "unreachable" then
      return entry
    end
  end
end

---@private
---@param number integer
function Link:answer_attempt(number)
  local outage = self:outage()
  if outage then
    self.tap:act(number, "fail", outage.message or "cannot connect, as the transcript says")
  else
    self.connection, self.opened = number, self.opened + 1
    self.tap:act(number, "accept")
    self.changed:notify()
  end
end

---From the loop, as a real connection would, so that the check is already waiting for what follows.
---@private
---@param connection integer
---@param action "send"|"fail"
---@param detail string
function Link:act_soon(connection, action, detail)
  clock.at(clock.monotonic(), function()
    self.tap:act(connection, action, detail)
  end)
end

---Takes an event of marquee.core.tap.
---@param event "connecting"|"sent"|"closed"
---@param sent string
---@param number integer
function Link:on_event(event, sent, number)
  if event == "connecting" then
    task.background(self.answer_attempt, self, number)
  elseif event == "sent" then
    table.insert(self.writes, sent)
  elseif self.connection == number then
    self.connection = nil
  end
  self.changed:notify()
end

---Takes the place of `fetch.perform`.
---@param request table
---@return table?, string?, marquee.FailureCode?, boolean?
function Link:fetch(request)
  local outage = self:outage()
  if outage then
    return nil, outage.message or "cannot connect, as the transcript says", "offline", false
  end
  local answered = concurrent.signal()
  table.insert(self.requests, { request = request, answered = answered })
  self.changed:notify()
  local _, response = answered:wait(request.timeout)
  if response == "hangup" then
    return nil, "closed by the other end", "offline", true
  end
  return response,
    not response and "no answer in time" or nil,
    not response and "timeout" or nil,
    true
end

---Waits until `is_done` returns something.
---@param is_done fun(): any
---@return any # nil if that took too long
function Link:await(is_done)
  local deadline, result = clock.monotonic() + Link.TIMEOUT_S, is_done()
  while not result and self.changed:wait(math.max(deadline - clock.monotonic(), 0)) do
    result = is_done()
  end
  return result or nil
end

---@return string? # what Marquee has sent that the transcript has not reached, in its format
function Link:surplus()
  local asked = self.requests[1]
  return self.writes[1] and "> " .. bytes.format { table.concat(self.writes) }
    or asked and http.describe(asked.request)
end

---@private
---@param wanted marquee.Bytes
---@return "same"|"different"|nil # nil while more bytes could make them the same
function Link:compare_writes(wanted)
  local sent = ""
  for count, write in ipairs(self.writes) do
    sent = sent .. write
    local length, secret = bytes.match(wanted, sent)
    if length then
      self.writes = table.move(self.writes, count + 1, #self.writes, 1, {})
      if length < #sent then
        table.insert(self.writes, 1, sent:sub(length + 1))
      end
      self.secret = secret or self.secret
      self.wire_time = self.baud and length * BITS_PER_BYTE / self.baud
      return "same"
    end
  end
  return not bytes.may_match(wanted, sent) and "different" or nil
end

---By an entry's kind, the function that plays it. It returns a problem, if there is one.
---@type table<string, fun(self: marquee.TranscriptLink, entry: marquee.TranscriptEntry): string?>
local PLAY = {}

PLAY[">"] = function(self, entry)
  local verdict = self:await(function()
    return self:compare_writes(entry.bytes)
  end)
  self.known = self.opened
  if verdict ~= "same" then
    return ("expected > %s, got %s"):format(bytes.format(entry.bytes), self:surplus() or "nothing")
  end
end

PLAY["<"] = function(self, entry)
  local connection = self:await(function()
    return self.connection
  end)
  if not connection then
    return "these bytes cannot arrive, because Marquee is not connected"
  elseif not entry.time then
    task.sleep(0.001 + (self.wire_time or 0))
    if self:surplus() then
      return "Marquee did not wait for this line, and sent " .. self:surplus()
    end
  end
  self.known, self.wire_time = self.opened, nil
  self:act_soon(connection, "send", bytes.fill(entry.bytes, self.secret))
end

function PLAY.open(self)
  self:await(function()
    return self.opened > self.known or self:surplus()
  end)
  if self.opened == self.known then
    return "expected a new connection, got " .. (self:surplus() or "nothing")
  end
  self.known = self.known + 1
end

function PLAY.close(self)
  local function is_closed()
    return not self.connection or self.opened > self.known
  end
  self:await(function()
    return is_closed() or self:surplus()
  end)
  if not is_closed() then
    return "expected Marquee to close the connection, got " .. (self:surplus() or "nothing")
  end
end

function PLAY.hangup(self, entry)
  if self.asking then
    self.asking.answered:notify("hangup")
  elseif self.connection then
    self:act_soon(self.connection, "fail", entry.message or "closed by the other end")
  end
  self.connection, self.asking = nil, nil
end

function PLAY.unreachable() end

function PLAY.wait(_, entry)
  task.sleep(entry.seconds)
end

function PLAY.request(self, entry)
  self.asking = self:await(function()
    return table.remove(self.requests, 1)
  end)
  if not self.asking then
    return "expected this request, got " .. (self:surplus() or "nothing")
  end
  return http.difference(entry, self.asking.request)
end

function PLAY.response(self, entry)
  if not self.asking then
    return "this response follows no request"
  end
  self.asking.answered:notify(http.response(entry, self.secret))
  self.asking = nil
end

---@param entry marquee.TranscriptEntry neither a call nor a result
---@return string? problem
function Link:play(entry)
  return PLAY[entry.kind](self, entry)
end

return Link
