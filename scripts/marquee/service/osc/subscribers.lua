-- Sends the state of shows and scenes to subscribers: all of it at first, then what changes.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")
local reload_state = require("marquee.core.reload_state")
local runtime = require("marquee.runtime")
local sender = require("marquee.service.osc.sender")
local state = require("marquee.service.osc.state")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")

local GATHER_S = 0.02 -- changes are sent this much later, together, and so never delay a cue
local REPEAT_S = 10 -- UDP may lose a message, and does not tell of a subscriber's restart
local LEASE_S = 3600 -- nor does it tell that a subscriber has gone
local LEASES_MAX = 32

---@class marquee.OscSubscriber
---@field to marquee.OscDestination
---@field ends? number monotonic; only if it asked over UDP
---@field stream? marquee.OscStream|marquee.OscLink only if it asked over TCP
---@field sent table<string, any> the last value of each address
---@field wants_all? boolean

---@class marquee.OscSubscribers
---@field private own marquee.OscSockets
---@field private all table<string, marquee.OscSubscriber> by the text of the destination
---@field private changed table<string, true> see `state.subject_of`
---@field private is_due? boolean
---@field private woken marquee.Signal
---@field private worker marquee.Task
---@field private unsubscribe fun()
local Subscribers = {}
Subscribers.__index = Subscribers

---@param own marquee.OscSockets
---@param port? integer the port that it listens on, by which a reload finds its subscribers
---@return marquee.OscSubscribers
function Subscribers.new(own, port)
  local self = setmetatable({ own = own, all = {}, changed = {} }, Subscribers)
  self.woken = concurrent.signal()
  self.worker = task.background(self.run, self)
  self.unsubscribe = events.subscribe(function(event)
    local subject = state.subject_of(event)
    if subject and next(self.all) then
      self.changed[subject] = true
      self:wake()
    end
  end)
  runtime.at_exit(function(restarting)
    if not restarting then
      self:say_offline()
    elseif port then
      reload_state.put("osc " .. port, json.encode(self:leases()))
    end
  end)
  return self
end

---@private
function Subscribers:wake()
  self.is_due = true
  self.woken:notify()
end

---Forgets the subscribers that have gone.
---@private
function Subscribers:expire()
  for key, each in pairs(self.all) do
    local is_cut = each.stream and each.stream ~= self.own.streams[key]
    if is_cut or each.ends and each.ends <= clock.monotonic() then
      self.all[key] = nil
    end
  end
end

---@private
---@return { to: string, ends: number }[]
function Subscribers:leases()
  self:expire()
  local list = json.list()
  for key, each in pairs(self.all) do
    list[#list + 1] = each.ends and { to = key, ends = each.ends }
  end
  return list
end

---It never waits for a connection: all is sent when that has been made.
---@private
---@param subscriber marquee.OscSubscriber
---@param entries marquee.OscState
function Subscribers:send(subscriber, entries)
  local to, sent = subscriber.to, subscriber.sent
  for _, entry in ipairs(entries) do
    local address, value, stream = entry[1], entry[2], self.own.streams[to.text]
    if stream and not stream:is_open() then
      return
    elseif sent[address] ~= value then
      sent[address] = value
      sender.send_quietly(to, self.own, address, value)
    end
  end
end

---@private
---@param is_repeat boolean
function Subscribers:flush(is_repeat)
  local changes, everything = state.read(self.changed), nil
  self.changed, self.is_due = {}, nil
  self:expire()
  for _, key in ipairs(text.sorted_keys(self.all)) do
    local each = self.all[key] -- it may have left while a host name was looked up
    if each and (each.wants_all or is_repeat and each.to.kind == "udp") then
      each.wants_all, each.sent, everything = nil, {}, everything or state.read()
      self:send(each, { { state.ONLINE, 1 } })
      self:send(each, everything)
    elseif each then
      self:send(each, changes)
    end
  end
end

---@private
function Subscribers:run()
  local repeat_at = clock.monotonic() + REPEAT_S
  while true do
    local repeats = not runtime.dry -- a rehearsal shows only the changes
    if not self.is_due then
      self.woken:wait(repeats and math.max(repeat_at - clock.monotonic(), 0) or nil)
    end
    task.sleep(GATHER_S)
    local is_repeat = repeats and clock.monotonic() >= repeat_at
    repeat_at = is_repeat and clock.monotonic() + REPEAT_S or repeat_at
    self:flush(is_repeat)
  end
end

---Sends the whole state to one subscriber, if there is one of that name.
---@param key string the text of its destination
function Subscribers:send_all(key)
  if self.all[key] then
    self.all[key].wants_all = true
    self:wake()
  end
end

---@param to marquee.OscDestination
---@param ends? number
---@param stream? marquee.OscStream|marquee.OscLink
function Subscribers:add(to, ends, stream)
  local before = self.all[to.text]
  local is_declared = before and not (before.ends or before.stream)
  if not is_declared then
    self.all[to.text] = { to = to, ends = ends, stream = stream, sent = {} }
  end
  self:send_all(to.text)
end

---Takes over those who had asked over UDP before a reload.
---@param saved string
function Subscribers:inherit(saved)
  for _, lease in ipairs(json.decode(saved)) do
    self:add(assert(sender.read_destination(lease.to)), lease.ends)
  end
end

---Handles /marquee/subscribe and /marquee/unsubscribe. State goes only to the host that asked.
---@param message marquee.OscMessage
---@param is_wanted boolean
---@return string? problem
function Subscribers:request(message, is_wanted)
  local to, problem = sender.read_destination(message.from)
  if to and to.kind == "udp" and message[1] ~= nil then
    local port = type(message[1]) == "number" and math.tointeger(message[1]) or 0
    if port < 1024 or port > 65535 then
      return "expected no argument, or a UDP port from 1024 to 65535; got "
        .. text.quote(message[1])
    end
    to, problem = sender.read_destination(uri.join(to.name, port))
  end
  if not to then
    return problem
  end
  local count, before = #self:leases(), self.all[to.text]
  if not is_wanted then
    self.all[to.text] = before and not (before.ends or before.stream) and before or nil
  elseif to.kind == "tcp" then
    local stream = self.own.streams[to.text] -- gone, if the message waited in a bundle
    return stream and self:add(to, nil, stream)
  elseif before or count < LEASES_MAX then
    self:add(to, clock.monotonic() + LEASE_S)
  else
    return ("refused, as there are %d subscribers already"):format(LEASES_MAX)
  end
end

---@private
function Subscribers:say_offline()
  for _, each in pairs(runtime.dry and {} or self.all) do
    if each.sent[state.ONLINE] then
      self:send(each, { { state.ONLINE, 0 } })
    end
  end
end

function Subscribers:close()
  self.unsubscribe()
  self.worker:cancel()
  self:say_offline()
  self.all = {}
end

return Subscribers
