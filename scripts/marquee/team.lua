-- The inside of a group: work on all of its displays, and one result.
local concurrent = require("marquee.concurrent")
local mistake = require("marquee.mistake")
local plan = require("marquee.display.plan")
local registry = require("marquee.registry")
local task = require("marquee.task")

---@class marquee.Team
---@field name string
---@field where? string the place of its declaration
---@field members marquee.Inside[]
---@field drivers marquee.Driver[] of all its members, each once
---@field stagger number
---@field public? marquee.Group
local Team = {}
Team.__index = Team

---Messages by display name.
---@alias marquee.GroupFailures table<string, string>

---@param name string
---@param members marquee.Inside[]
---@param stagger? number
---@return marquee.Team
function Team.new(name, members, stagger)
  return setmetatable({
    name = name,
    where = mistake.where(),
    members = members,
    drivers = registry.flatten(members),
    stagger = stagger or 0,
  }, Team)
end

---Calls `fn` for each member, `stagger` apart. A display that is in several nested groups is
---given to only the first.
---@param drivers table<marquee.Driver, any> those to reach
---@param fn fun(member: marquee.Inside, share: table<marquee.Driver, any>)
function Team:spread(drivers, fn)
  local turns, taken = {}, {}
  for _, member in ipairs(self.members) do
    local share = {}
    for _, driver in ipairs(member.drivers or { member }) do
      share[driver], taken[driver] = not taken[driver] and drivers[driver] or nil, true
    end
    turns[#turns + 1] = next(share) and { member = member, share = share } or nil
  end
  concurrent.map(turns, function(turn, index)
    if index > 1 and self.stagger > 0 then
      task.sleep((index - 1) * self.stagger)
    end
    fn(turn.member, turn.share)
  end)
end

---An explicit set.
---@param plans table<marquee.Driver, marquee.Plan>
---@param failures marquee.GroupFailures filled in
function Team:apply(plans, failures)
  self:spread(plans, function(member, share)
    if member.drivers then
      member:apply(share, failures)
    else
      failures[member.name] = select(2, plan.set(member, share[member]))
    end
  end)
end

---Does the work on every display.
---@param work marquee.Work
---@param staggered? boolean
---@return table<string, any> results by name
---@return marquee.GroupFailures
function Team:each(work, staggered)
  local results, failures = {}, {}
  for index, outcome in
    ipairs(concurrent.map(self.drivers, function(driver, index)
      if staggered and index > 1 and self.stagger > 0 then
        task.sleep((index - 1) * self.stagger)
      end
      return work(driver)
    end))
  do
    local name = self.drivers[index].name
    results[name], failures[name] = outcome[1], outcome[2]
  end
  return results, failures
end

---What a group's call returns.
---@param failures marquee.GroupFailures
---@return true?, string?, "partial"?, marquee.GroupFailures?
function Team:outcome(failures)
  local names = {}
  for _, driver in ipairs(self.drivers) do
    names[#names + 1] = failures[driver.name] and driver.name or nil
  end
  if not names[1] then
    return true
  end
  local message = "%s: %d of %d failed: %s"
  return nil,
    message:format(self.name, #names, #self.drivers, table.concat(names, ", ")),
    "partial",
    failures
end

return Team
