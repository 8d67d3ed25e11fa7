-- Decides when one broadcast frame can replace the separate frames to all displays on a line.
local listeners = require("marquee.device.listeners")
local protocols = require("marquee.device.protocols")
local registry = require("marquee.device.registry")
local values = require("marquee.device.values")

local broadcast = {}

---The group that has reserved each line for its broadcasts.
---@type table<string, marquee.GroupState>
local reserved_by = {}

---A device with the ID "all" is not a physical display, so it does not count as a receiver.
---@param device marquee.Device
---@return boolean
local function receives_broadcasts(device)
  return device.protocol.broadcast_id ~= nil and device.settings.id ~= "all"
end

---@param device marquee.Device
---@param group marquee.GroupState
---@return string
local function describe_conflict(device, group)
  local message = "a broadcast by %s would also reach %s, which is on %s too; "
    .. "make it a member, move it to another line, or leave out broadcast"
  return message:format(group.name, device.name, (device:line()))
end

---Reserves the group's lines for its broadcasts. Fails if a display outside the group is on one.
---@param group marquee.GroupState
---@return true?
---@return string? problem
function broadcast.reserve_lines(group)
  local lines, belongs = {}, {}
  for _, device in ipairs(group.devices) do
    lines[device:line()], belongs[device] = true, true
  end
  for _, device in ipairs(registry.devices) do
    if lines[device:line()] and receives_broadcasts(device) and not belongs[device] then
      return nil, describe_conflict(device, group)
    end
  end
  for line in pairs(lines) do
    reserved_by[line] = group
  end
  return true
end

---Returns an error message if a new display is on a line that a group has reserved.
---@param device marquee.Device
---@return string?
local function conflict(device)
  local group = receives_broadcasts(device) and reserved_by[device:line()]
  return group and describe_conflict(device, group) or nil
end

listeners.add { check_new = conflict }

---@param targets marquee.Target[]
---@param allowed table<marquee.Device, true> filled in
local function allow(targets, allowed)
  for _, target in ipairs(targets) do
    for _, device in ipairs(target.broadcast and target.devices or {}) do
      allowed[device] = true
    end
    allow(target.members or {}, allowed)
  end
end

---The members of each line on which all displays are members and allow broadcasts. Every set checks
---this again, because two addresses may turn out to be the same line after opening.
---@param members marquee.SyncMember[]
---@param targets? marquee.GroupState|marquee.Target[]
---@return table<string, marquee.SyncMember[]>
function broadcast.members_by_line(members, targets)
  local allowed, found = {}, {}
  allow(targets and targets.devices and { targets } or targets or {}, allowed)
  local member_of = {}
  for _, member in ipairs(members) do
    if allowed[member.device] and receives_broadcasts(member.device) then
      member_of[member.device], found[member.line] = member, found[member.line] or {}
      table.insert(found[member.line], member)
    end
  end
  for _, device in ipairs(next(found) and registry.devices or {}) do
    if not member_of[device] and receives_broadcasts(device) then
      found[device:line()] = nil
    end
  end
  return found
end

---Only a step that is one frame, can be read back, and cannot break the connection is broadcast.
---@param device marquee.Device
---@param step marquee.Step
---@return boolean
local function can_broadcast(device, step)
  local row = step.row
  return row.get and not protocols.is_risky(row) and device:write_size(row, step.code, true) == 1
end

---@param a marquee.Device
---@param a_step? marquee.Step
---@param b marquee.Device
---@param b_step? marquee.Step
---@return boolean?
local function is_same_write(a, a_step, b, b_step)
  return a_step
    and b_step
    and values.same(a_step.code, b_step.code)
    and values.same(a.settings.codes, b.settings.codes)
end

---Whether one broadcast can replace these writes. All must have the same property and line.
---@param writes { device: marquee.Device, step: marquee.Step }[]
---@param targets marquee.Target[]
---@return boolean
function broadcast.is_one_frame(writes, targets)
  local first, members = writes[1], {}
  local line = first.device:line()
  for i, write in ipairs(writes) do
    if not is_same_write(write.device, write.step, first.device, first.step) then
      return false
    end
    members[i] = { device = write.device, line = line }
  end
  local chain = #writes > 1 and broadcast.members_by_line(members, targets)[line] or {}
  return #chain == #writes and can_broadcast(first.device, first.step) or false
end

---The members waiting in the round, if one broadcast is correct for the whole line; else nil. A
---late member does not prevent this, unless it is warming up or the round is a power-on.
---@param chain marquee.SyncMember[]
---@param round marquee.SyncRound
---@return marquee.Waiter[]?
function broadcast.recipients(chain, round)
  local first, wanted = chain[1].device, round.steps[chain[1]]
  local waiters = {}
  for _, member in ipairs(chain) do
    local device, step, waiter = member.device, round.steps[member], round.waiters[member]
    local is_unready = not waiter and (round.name == "power on" or device.warming)
    if is_unready or not is_same_write(device, step, first, wanted) then
      return nil
    end
    waiters[#waiters + 1] = waiter
  end
  return #waiters > 1 and can_broadcast(first, wanted) and waiters or nil
end

return broadcast
