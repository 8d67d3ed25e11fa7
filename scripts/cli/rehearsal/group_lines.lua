-- Turns timeline entries into lines of text. Displays that do the same thing share one line.
local naming = require("marquee.cli.rehearsal.naming")
local reconcilers = require("marquee.automation.hours.reconcilers")
local simulators = require("marquee.cli.rehearsal.simulators")
local registry = require("marquee.device.registry")
local text = require("marquee.util.text")
local wording = require("marquee.cli.rehearsal.wording")

---@class marquee.TimelineLine
---@field time number
---@field elapsed number
---@field kind string the category, such as "display" or "warning"
---@field label string what the line is marked with; it is more exact than `kind`
---@field message string
---@field traceback? string

---A line that is not printed yet, so more displays can still be added to it.
---@class marquee.PendingLine
---@field entry marquee.Entry the first entry of the line
---@field last marquee.Entry
---@field action? string the message without the display's name
---@field key? string equal for all entries that can share a line
---@field names table<string, true>
---@field count integer
---@field delivered? boolean

local group_lines = {}

local INSTANT = 0.001
local GAP_S = 45 -- longest wait for the next display, in seconds: covers a stagger or polling

local KINDS = {}
for kind, names in pairs {
  hours = "open close ready special_day",
  job = "job job_skipped",
  alert = "alert",
  engine = "engine_start engine_stop end",
  clock = "offset_change",
  fault = "injected",
  ["not done"] = "effect",
} do
  for name in names:gmatch("%S+") do
    KINDS[name] = kind
  end
end

---What a flag injects is not always a fault.
local INJECTED_LABELS = {
  activate = "staff",
  release = "staff",
  set = "staff",
  remote = "outside",
  timecode = "timecode",
}

local rehearsal, deliver ---@type marquee.Rehearsal, fun(line: marquee.TimelineLine)
local queue, first, last = {}, 1, 0 ---@type marquee.PendingLine[], integer, integer
local joinable = {} ---the index of the newest pending line by key
local newest = {} ---the index of the newest pending line by display

---@param entry marquee.Entry
---@return string
local function kind_of(entry)
  return entry.level == "error" and "error"
    or entry.level == "warn" and "warning"
    or KINDS[entry.event]
    or entry.simulated and "not done"
    or entry.show and "show"
    or entry.display and "display"
    or entry.event
end

---@param pending marquee.PendingLine?
---@param other marquee.PendingLine
---@return boolean # whether `pending` is another change to the same displays as `other`
local function continues(pending, other)
  if
    not (
      pending
      and pending.action
      and pending.entry.event == "change"
      and other.entry.event == "change"
    )
  then
    return false
  end
  for name in pairs(pending.names) do
    if not other.names[name] then
      return false
    end
  end
  return pending.count == other.count and pending.entry.elapsed - other.last.elapsed < 5
end

---@return marquee.PendingLine
local function take()
  local pending = queue[first]
  if pending.key and joinable[pending.key] == first then
    joinable[pending.key] = nil
  end
  queue[first], first = nil, first + 1
  return pending
end

---@param pending marquee.PendingLine
local function deliver_line(pending)
  local entry, message = pending.entry, pending.entry.message
  if pending.action then
    local actions, included =
      { pending.count > 1 and pending.key or pending.action }, { [entry.property or ""] = true }
    while continues(queue[first], pending) and not included[queue[first].entry.property] do
      local following = take()
      actions[#actions + 1], included[following.entry.property] = following.action, true
      pending.last = following.last.elapsed > pending.last.elapsed and following.last
        or pending.last
    end
    message = naming.devices(rehearsal, text.sorted_keys(pending.names))
      .. ": "
      .. table.concat(actions, ", ")
    if pending.count > 1 and pending.last.elapsed - entry.elapsed >= 1.5 then
      message = ("%s (the last at %s)"):format(message, wording.clock(pending.last.time))
    end
  elseif entry.event == "effect" and entry.where then
    message = ("%s (%s)"):format(message, entry.where)
  end
  local kind = kind_of(entry)
  deliver {
    time = entry.time,
    elapsed = entry.elapsed,
    kind = kind,
    label = kind == "fault" and INJECTED_LABELS[entry.fault]
      or kind == "display" and naming.noun(rehearsal, pending.action and pending.names or {
        [entry.display] = true,
      })
      or kind,
    message = message,
    -- Omit a traceback of one frame: it only repeats the message.
    traceback = entry.traceback and entry.traceback:match(".*\n.*\n.*"),
  }
  pending.delivered = true
end

---Delivers the oldest line. A simulator can answer at the same instant as hours open or close. In
---that case the line about the hours is delivered first, because it is the cause.
local function deliver_first()
  local pending = take()
  for index = first, pending.action and last or 0 do
    local other = queue[index]
    if other.entry.elapsed - pending.entry.elapsed > INSTANT then
      break
    elseif
      (other.entry.event == "open" or other.entry.event == "close") and not other.delivered
    then
      deliver_line(other)
    end
  end
  if not pending.delivered then
    deliver_line(pending)
  end
end

---Whether to omit an entry. Hours report a fault themselves if a display is offline when it should
---not be. Warming and cooling are only temporary states.
---@param entry marquee.Entry
---@return boolean
local function is_routine(entry)
  if entry.event == "online" or entry.event == "offline" then
    local device = registry.find(entry.display)
    return device ~= nil and reconcilers[device] ~= nil
  end
  return entry.property == "power" and (entry.value == "warming" or entry.value == "cooling")
end

---@param entry marquee.Entry
---@return marquee.SimDisplay? # the display that the message begins with
---@return string? action
local function split(entry)
  local display = simulators.find(entry.event ~= "error" and entry.display)
  if display and entry.message:sub(1, #display.name) == display.name then
    local rest = entry.message:sub(#display.name + 1)
    local action = rest:match("^: (.*)") or rest:match("^ is (.*)")
    return action and display, action
  end
end

---A line may be joined only if that keeps the order of this display's lines. Its power also stays
---in order with that of the devices that it needs, and that need it.
---@param entry marquee.Entry
---@param display marquee.SimDisplay
---@return integer # the newest line that the entry must follow
local function line_before(entry, display)
  local graph = entry.property == "power" and package.loaded["marquee.automation.needs.graph"]
  local node, index = graph and graph.nodes[registry.find(display.name)], newest[display.name] or 0
  for _, linked in ipairs(node and { node.all_needs, node.all_users } or {}) do
    for _, other in ipairs(linked) do
      index = math.max(index, newest[other.device.name] or 0)
    end
  end
  return index
end

---@param entry marquee.Entry
function group_lines.add(entry)
  if is_routine(entry) then
    return
  end
  while first <= last and entry.elapsed - queue[first].last.elapsed > GAP_S do
    deliver_first()
  end
  local display, action = split(entry)
  local key = display and action:gsub(display.address:gsub("%p", "%%%0"), "its address")
  -- Ignore the advice after a failure message, because it differs between displays.
  key = key and (entry.level == "warn" or entry.event == "offline") and key:match("^(.-); ") or key
  local index = joinable[key]
  if not (index and index > line_before(entry, display)) then
    last, index = last + 1, last + 1
    queue[index] = { entry = entry, action = action, key = key, names = {}, count = 0 }
  end
  local pending = queue[index]
  pending.last = entry
  if display then
    pending.names[display.name], pending.count = true, pending.count + 1
    joinable[key], newest[display.name] = index, index
  end
end

---@param state marquee.Rehearsal
---@param receiver fun(line: marquee.TimelineLine)
function group_lines.open(state, receiver)
  rehearsal, deliver = state, receiver
end

function group_lines.flush()
  while first <= last do
    deliver_first()
  end
end

return group_lines
