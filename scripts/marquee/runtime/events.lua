-- The stream of event records, which feeds the history, rehearsals and the network services; and
-- the handlers that a script adds to one object with `on`.
local Listeners = require("marquee.runtime.listeners")
local actor = require("marquee.runtime.actor")
local clock = require("marquee.core.clock")
local log = require("marquee.runtime.log")
local option_parser = require("marquee.runtime.options")
local usage_error = require("marquee.runtime.usage_error")
local runtime = require("marquee.runtime")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

---Plain data that can be written as JSON.
---@class marquee.Event
---@field event string its kind
---@field time? number Unix seconds; filled in when emitted
---@field message? string a one-line description for people
---@field display? string
---@field by? marquee.Actor who asked for it
---@field [string] any

local events = {
  ---The context of a task that only repeats recorded changes, such as a show after its first loop.
  ROUTINE = {},
}

local TRANSIENT_IF_ROUTINE = { change = true, override = true }

---The kinds that result from a request. They get `by`, if somebody other than the script asked.
local REQUESTED = {
  action = true,
  hold = true,
  in_service = true,
  out_of_service = true,
  override = true,
  release = true,
  show = true,
}

local subscribers = Listeners.new()

---@param subscriber fun(event: marquee.Event) must not wait, nor change the event
---@return fun() unsubscribe
function events.subscribe(subscriber)
  return subscribers:add(subscriber)
end

---Whether the current task's changes are left out of the history and are not saved at once.
---@return boolean
function events.is_routine()
  return task.current() ~= nil and task.current().context == events.ROUTINE
end

---@param event marquee.Event
function events.emit(event)
  event.time = event.time or clock.now()
  event.by = event.by or REQUESTED[event.event] and actor.find() or nil
  -- A rehearsal must show every loop of a show, and it hides transient events.
  if TRANSIENT_IF_ROUTINE[event.event] and events.is_routine() and not runtime.dry then
    event.transient = true
  end
  subscribers:call(event)
end

---Writes the event's message to the log, and emits the event.
---@param level string
---@param event marquee.Event
function events.log(level, event)
  event.logged = true
  log.write(level, event.message)
  events.emit(event)
end

---A script's handlers for the events of one object.
---@class marquee.Handlers
---@field private names string[]
---@field private lists? table<string, marquee.Listeners> by event name
local Handlers = {}
Handlers.__index = Handlers

---@param names string[] the object's event names
---@return marquee.Handlers
function events.handlers(names)
  return setmetatable({ names = names }, Handlers)
end

---@param name any
---@param fn any
---@return marquee.Subscription
function Handlers:add(name, fn)
  local known = text.nearest(name, self.names)
  if not known or text.fold(known) ~= text.fold(name) then
    usage_error.raise(text.unknown("event", name, self.names))
  end
  usage_error.check("on", option_parser.read.fn(fn))
  -- A handler runs in the context of the task that added it, not of the task that caused the event.
  local context = not events.is_routine() and task.current() and task.current().context or {}
  self.lists = self.lists or {}
  self.lists[known] = self.lists[known] or Listeners.new()
  local remove = self.lists[known]:add(function(...)
    task.start({ context = context }, fn, ...)
  end)
  ---What `on` returns.
  ---@class marquee.Subscription
  local subscription = {}
  ---Removes the handler.
  function subscription.cancel()
    remove()
  end
  return subscription
end

---Runs each handler as a task of its own.
---@param name string
---@param ... any
function Handlers:fire(name, ...)
  if self.lists and self.lists[name] then
    self.lists[name]:each(Listeners.invoke, ...)
  end
end

return events
