-- The messages that wait to be sent. They are stored, and each destination gets them in order, at
-- its own pace. A crash just after sending can repeat a message.
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local log = require("marquee.runtime.log")
local problems = require("marquee.runtime.problems")
local runtime = require("marquee.runtime")
local simulated = require("marquee.runtime.simulated")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")

---@alias marquee.SendResult
---| "sent"
---| "failed" it may work later
---| "refused" someone must mend an address, a login or a certificate
---| "rejected" this message will never be taken

---@class marquee.Destination
---@field label string holds no secret, and names it in the store
---@field send fun(message: marquee.QueuedAlert): marquee.SendResult, string?
---@field problem? string why the last attempt failed
---@field failing_since? number on the monotonic clock

---@class marquee.QueuedAlert: marquee.AlertMessage
---@field id string
---@field alerts string the name of its alerts
---@field number integer gives the order
---@field to string[] the labels of the destinations that still lack it

---@class marquee.Outbox
---@field destinations marquee.Destination[]
---@field private name string
---@field private is_quiet fun(): boolean
---@field private queue marquee.QueuedAlert[] oldest first
---@field private changed marquee.Signal
local Outbox = {}
Outbox.__index = Outbox

local BUCKET = "alert_queue"
local PROBLEM_PREFIX = "alerts to "
local QUEUE_MAX = 200
local RETRY_FIRST_S, RETRY_MAX_S, REFUSED_RETRY_S = 5, 300, 900
local QUIET_CHECK_S = 10
local GAP_S = 1 -- Slack takes one message a second
local OUTAGE_S = 3600 -- a destination that fails for this long is a problem of the venue
local FIELDS = {
  id = "string",
  venue = "string",
  subject = "string",
  text = "string",
  time = "number",
  number = "number",
  to = "table",
  items = "table",
}

local made = 0

---@param stored any
---@return boolean
local function is_message(stored)
  for field, kind in pairs(FIELDS) do
    if type(stored[field]) ~= kind then
      return false
    end
  end
  return true
end

---@param message marquee.QueuedAlert
---@param label string
---@return boolean
local function is_for(message, label)
  return tables.remove(tables.copy(message.to), label) ~= nil
end

---@private
---@param message marquee.QueuedAlert
function Outbox:save(message)
  if not message.to[1] then
    tables.remove(self.queue, message)
  end
  store.put(BUCKET, message.id, message.to[1] and message or nil)
end

---Takes over the stored messages. A destination that is no longer declared gets none.
---@private
function Outbox:load()
  local declared = {}
  for _, destination in ipairs(self.destinations) do
    declared[destination.label] = true
  end
  for _, stored in pairs(store.all(BUCKET)) do
    if type(stored) == "table" and stored.alerts == self.name and is_message(stored) then
      table.insert(self.queue, stored)
    end
  end
  table.sort(self.queue, function(a, b)
    return a.number < b.number
  end)
  for _, message in ipairs(tables.copy(self.queue)) do
    for _, label in ipairs(tables.copy(message.to)) do
      if not declared[label] then
        log.warn("%s is no longer told, so it does not get: %s", label, message.subject)
        tables.remove(message.to, label)
      end
    end
    self:save(message)
  end
end

---@private
---@param message marquee.AlertMessage
---@return marquee.QueuedAlert
function Outbox:address(message)
  local last, labels = self.queue[#self.queue], {}
  for i, destination in ipairs(self.destinations) do
    labels[i] = destination.label
  end
  made = made + 1
  return tables.merge(message, {
    id = ("%.6f.%d"):format(clock.now(), made),
    alerts = self.name,
    number = last and last.number + 1 or 1,
    to = labels,
  })
end

---A message that is only about failing destinations is of no use to those.
---@param message marquee.QueuedAlert
local function leave_out_failing(message)
  local rest = tables.copy(message.to)
  for _, item in ipairs(message.items) do
    local label = item.kind == "problem" and item.name:match("^" .. PROBLEM_PREFIX .. "(.*)$")
    if not label then
      return
    end
    tables.remove(rest, label)
  end
  message.to = rest
end

---@param message marquee.AlertMessage
function Outbox:add(message)
  local queued = self:address(message)
  leave_out_failing(queued)
  table.insert(self.queue, queued)
  self:save(queued)
  if #self.queue > QUEUE_MAX then
    local oldest = self.queue[1]
    log.warn("too many alerts wait for %s; dropped: %s", oldest.to[1], oldest.subject)
    oldest.to = {}
    self:save(oldest)
  end
  self.changed:notify()
end

---@param destination marquee.Destination
---@param message marquee.QueuedAlert
local function report_sent(destination, message)
  local event = { event = "alert", to = destination.label, subject = message.subject }
  event.message = ("told %s: %s"):format(destination.label, message.subject)
  if runtime.simulate then
    event.text = message.text
    event.message = ("%s. %s"):format(event.message, message.text:gsub("\n", " "))
    return simulated.report(event)
  end
  events.log("info", event)
end

---Makes one attempt, and reports how it went.
---@param destination marquee.Destination
---@param message marquee.QueuedAlert
---@return marquee.SendResult
local function attempt(destination, message)
  local ok, result, problem = pcall(destination.send, message)
  if not ok then
    result, problem = "rejected", "internal error: " .. tostring(result)
  end
  local name, now = PROBLEM_PREFIX .. destination.label, clock.monotonic()
  local is_first = not destination.problem
  destination.problem = problem
  destination.failing_since = problem and (destination.failing_since or now)
  if result == "sent" then
    report_sent(destination, message)
    problems.set(name, nil)
  elseif result ~= "failed" or now - destination.failing_since >= OUTAGE_S then
    problems.set(name, problems.get(name) or problem)
  elseif is_first then
    log.warn("%s cannot be sent now: %s", name, problem)
  end
  return result
end

---@param destination marquee.Destination
---@return marquee.QueuedAlert[]
function Outbox:waiting_for(destination)
  local waiting = {}
  for _, message in ipairs(self.queue) do
    waiting[#waiting + 1] = is_for(message, destination.label) and message or nil
  end
  return waiting
end

---@private
---@param destination marquee.Destination
function Outbox:serve(destination)
  local delay = RETRY_FIRST_S
  while true do
    local message = self:waiting_for(destination)[1]
    if not message or self.is_quiet() then
      self.changed:wait(message and QUIET_CHECK_S)
    else
      local result = attempt(destination, message)
      if result == "sent" or result == "rejected" then
        tables.remove(message.to, destination.label)
        self:save(message)
        delay = RETRY_FIRST_S
        task.sleep(GAP_S)
      else
        self.changed:wait(result == "refused" and REFUSED_RETRY_S or delay)
        delay = math.min(2 * delay, RETRY_MAX_S)
      end
    end
  end
end

---Sends a message to every destination now, once, ahead of those that wait.
---@param message marquee.AlertMessage
function Outbox:send_now(message)
  local queued = self:address(message)
  concurrent.map(self.destinations, function(destination)
    attempt(destination, queued)
  end)
  self.changed:notify()
end

---@param name string of the alerts
---@param destinations marquee.Destination[]
---@param is_quiet fun(): boolean
---@return marquee.Outbox
function Outbox.start(name, destinations, is_quiet)
  local self = setmetatable({
    name = name,
    destinations = destinations,
    is_quiet = is_quiet,
    queue = {},
    changed = concurrent.signal(),
  }, Outbox)
  self:load()
  for _, destination in ipairs(destinations) do
    task.start({ background = true, context = {} }, self.serve, self, destination)
  end
  return self
end

return Outbox
