-- The private state of a group. It runs an operation on all displays and combines the results.
local calls = require("marquee.device.calls")
local concurrent = require("marquee.runtime.concurrent")
local usage_error = require("marquee.runtime.usage_error")
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")
local task = require("marquee.runtime.task")

---@class marquee.GroupState
---@field name string
---@field where? string the file and line of its declaration
---@field members marquee.Target[]
---@field devices marquee.Device[] the displays of all members, without duplicates
---@field stagger number
---@field broadcast boolean
---@field columns? integer only for a wall
---@field rows? integer
---@field bezel? marquee.Bezel
---@field public? marquee.Group
local GroupState = {}
GroupState.__index = GroupState

---Error messages by display name.
---@alias marquee.GroupFailures table<string, string>

---@param name string
---@param members marquee.Target[]
---@param options { stagger: number?, broadcast: boolean?, columns: integer?, rows: integer? }
---@return marquee.GroupState
function GroupState.new(name, members, options)
  return setmetatable({
    name = name,
    where = usage_error.where(),
    members = members,
    devices = registry.flatten(members),
    stagger = options.stagger or 0,
    broadcast = options.broadcast or false,
    columns = options.columns,
    rows = options.rows,
  }, GroupState)
end

---Whether the group's sets use marquee.group.sync. If so, `stagger` applies only to power-on.
---@return boolean
function GroupState:is_synchronised()
  return self.broadcast or self.columns ~= nil
end

---Splits `devices` among the members, and omits members that get none. A display that is in several
---nested groups goes to the first of them.
---@private
---@param devices? table<marquee.Device, any> all by default
---@return { member: marquee.Target, subset: table<marquee.Device, any> }[]
function GroupState:split_by_member(devices)
  local entries, taken = {}, {}
  for _, member in ipairs(self.members) do
    local subset = {}
    for _, device in ipairs(member.devices or { member }) do
      subset[device] = not taken[device] and (not devices or devices[device]) or nil
      taken[device] = true
    end
    entries[#entries + 1] = next(subset) and { member = member, subset = subset } or nil
  end
  return entries
end

---The stagger delay of each display, including the delays of nested groups.
---@param switching_on boolean
---@param devices? table<marquee.Device, any> the displays to include; all by default
---@return table<marquee.Device, number> seconds
function GroupState:delays(switching_on, devices)
  local stagger = (switching_on or not self:is_synchronised()) and self.stagger or 0
  local delays = {}
  for index, entry in ipairs(self:split_by_member(devices)) do
    local inner = entry.member.devices and entry.member:delays(switching_on, entry.subset) or {}
    for device in pairs(entry.subset) do
      delays[device] = (index - 1) * stagger + (inner[device] or 0)
    end
  end
  return delays
end

---Calls `fn` for each member, `stagger` apart.
---@param devices table<marquee.Device, any> the displays to include
---@param fn fun(member: marquee.Target, subset: table<marquee.Device, any>)
function GroupState:each_member(devices, fn)
  concurrent.map(self:split_by_member(devices), function(entry, index)
    if index > 1 and self.stagger > 0 then
      task.sleep((index - 1) * self.stagger)
    end
    fn(entry.member, entry.subset)
  end)
end

---Runs a set that the user or a script requested.
---@param plans table<marquee.Device, marquee.Plan>
---@param failures marquee.GroupFailures filled in
function GroupState:apply(plans, failures)
  if self:is_synchronised() then
    local options = { broadcast = self, delays = self:delays(true, plans) }
    for name, message in pairs((require("marquee.group.sync").apply(plans, options))) do
      failures[name] = message
    end
    return
  end
  self:each_member(plans, function(member, subset)
    if member.devices then
      member:apply(subset, failures)
    else
      failures[member.name] = select(2, plan.set(member, subset[member]))
    end
  end)
end

---Runs `work` on all displays concurrently.
---@param work marquee.Work
---@param staggered? boolean
---@return table<string, any> results by name
---@return marquee.GroupFailures
function GroupState:each(work, staggered)
  local results, failures = {}, {}
  local delays = staggered and self:delays(false) or {}
  local outcomes = concurrent.map(self.devices, function(device)
    if (delays[device] or 0) > 0 then
      task.sleep(delays[device])
    end
    return work(device)
  end)
  for index, outcome in ipairs(outcomes) do
    local name = self.devices[index].name
    results[name], failures[name] = outcome[1], outcome[2]
  end
  return results, failures
end

---Reads a property of every display. For speed, it avoids a task per display where possible.
---@param property any
---@return table<string, marquee.Value> values by name
---@return marquee.GroupFailures
function GroupState:get(property)
  local rows = calls.readable_rows(self.devices, property)
  task.pass() -- let tasks that were spawned earlier send their requests first
  for _, device in ipairs(self.devices) do
    if device.warming or not rows[device.protocol] then
      return self:each(calls.get(self.devices, property))
    end
  end
  return require("marquee.group.read")(self.devices, rows)
end

---Converts the failures to the return values of a group method.
---@param failures marquee.GroupFailures
---@param verb? string "failed" by default
---@return true?, string?, "partial"?, marquee.GroupFailures?
function GroupState:outcome(failures, verb)
  local names = {}
  for _, device in ipairs(self.devices) do
    names[#names + 1] = failures[device.name] and device.name or nil
  end
  if not names[1] then
    return true
  end
  local message = "%s: %d of %d %s: %s"
  return nil,
    message:format(self.name, #names, #self.devices, verb or "failed", table.concat(names, ", ")),
    "partial",
    failures
end

return GroupState
