-- Stops the loops of a line on which a round takes no time, as on most simulated network lines.
--
-- Such a round cannot delay another request, so it does not matter what else happens in the venue.
-- After a round that changed nothing, the loop is parked until something disturbs its own line.
-- The rounds that were left out would only have renewed the times of some readings. That is made up
-- for when those times are needed.
local clock = require("marquee.core.clock")
local tables = require("marquee.util.tables")

---@class marquee.Parked
---@field device marquee.Device
---@field timer userdata
---@field from number the first round that has not been made up for
---@field read string[] the properties that a round reads

---@class marquee.ParkingLine
---@field devices marquee.Device[]
---@field loops marquee.Loop[] those that are parked
---@field calm_from number

local parking = {}

local ROUNDING_S = 1e-7
local pairs = pairs -- no order matters here, and the sorted `pairs` of a rehearsal is slower

local lines = {} ---@type marquee.ParkingLine[]
local by_address = {} ---@type table<string, marquee.ParkingLine>
local line_of = {} ---@type table<marquee.Device, marquee.ParkingLine>
local calm_from = 0

---Call this when a loop goes on. It is replaced by skipping.lua.
---@param loop marquee.Loop
function parking.on_unpark(loop) end -- luacheck: no unused args

---@param device marquee.Device one that has just been declared
function parking.add(device)
  local address = device:line()
  if not by_address[address] then
    by_address[address] = { devices = {}, loops = {}, calm_from = 0 }
    lines[#lines + 1] = by_address[address]
  end
  line_of[device] = by_address[address]
  table.insert(line_of[device].devices, device)
end

---Whether a request goes differently if the one before it was long ago.
---@param device marquee.Device
---@return boolean
local function has_lasting_effects(device)
  return device.protocol.idle_close > 0
    or (device.settings.connection or "keep") ~= "keep"
    or device.online == false
end

---@param loop marquee.Loop one that is between two regular rounds
---@return marquee.Device? # its device, if its rounds leave only the times of readings behind
---@return number? gap for how long a round keeps the line after its end
function parking.traceless(loop)
  local device = loop.kind.device and loop.kind.device(loop.subject)
  local line = line_of[device]
  if not (line and loop.began > line.calm_from and loop.began > calm_from) then
    return nil
  end
  local gap = 0
  for _, each in ipairs(line.devices) do
    if has_lasting_effects(each) then
      return nil
    end
    gap = math.max(gap, each.settings.gap)
  end
  return device, gap
end

---@param loop marquee.Loop one whose regular round has just ended, and has taken no time
---@return marquee.Device? # its device, if it may be parked
function parking.candidate(loop)
  local device, gap = parking.traceless(loop)
  return gap == 0 and device or nil
end

---@param loop marquee.Loop
---@param timer userdata
---@return boolean is_parked
function parking.park(loop, timer)
  local device, from = parking.candidate(loop), loop.task and timer:due() or loop.subject.due
  local limit = device and loop.kind.same_until(loop.subject, true, loop.began)
  if not limit or limit < from + loop.period then
    return false
  end
  local to = limit == math.huge and limit or from + (limit - from) // loop.period * loop.period
  local read, now = {}, clock.now()
  for name, at in pairs(device.known_at) do
    read[#read + 1] = at == now and name or nil
  end
  loop.parked = { device = device, timer = timer, from = from, read = read }
  table.insert(line_of[device].loops, loop)
  timer:move(to)
  if loop.kind.park then
    loop.kind.park(loop.subject)
  end
  return true
end

---Makes up for the rounds before now. One that is due at this very moment is still to come.
---@param loop marquee.Loop
local function catch_up(loop)
  local parked, now = loop.parked, clock.monotonic()
  local device, from = parked.device, parked.from
  local rounds = math.max(math.ceil((now - from - ROUNDING_S) / loop.period), 0)
  parked.from = from + rounds * loop.period
  local unix = clock.now() - (now - (parked.from - loop.period))
  if rounds > 0 then
    for _, name in ipairs(parked.read) do
      device.answered_at = math.max(device.answered_at, unix)
      device.known_at[name] = math.max(device.known_at[name], unix)
    end
  end
  if loop.kind.skip then
    loop.kind.skip(loop.subject, from, parked.from, loop.period)
  end
end

---Call this when a parked loop begins a round.
---@param loop marquee.Loop
function parking.leave(loop)
  catch_up(loop)
  tables.remove(line_of[loop.parked.device].loops, loop)
  loop.parked = nil
  parking.on_unpark(loop)
end

---@param line marquee.ParkingLine
local function unpark_all(line)
  while line.loops[1] do
    local parked = line.loops[1].parked
    parking.leave(line.loops[1])
    parked.timer:move(math.max(parked.from, clock.monotonic()))
  end
end

---Brings the times of a device's readings up to date.
---@param device marquee.Device
function parking.catch_up(device)
  for _, loop in ipairs(line_of[device] and line_of[device].loops or {}) do
    catch_up(loop)
    if loop.kind.park then
      loop.kind.park(loop.subject)
    end
  end
end

---Lets the loops of a line go on, from their next regular round.
---@param device marquee.Device? nil for all lines
---@param seconds number how long the effects of the disturbance may take to show
function parking.disturb(device, seconds)
  local line, till = line_of[device], clock.monotonic() + seconds
  if device and not line then
    return -- it is still being declared
  elseif line then
    line.calm_from = math.max(line.calm_from, till)
    return unpark_all(line)
  end
  calm_from = math.max(calm_from, till)
  for _, each in ipairs(lines) do
    unpark_all(each)
  end
end

---Call this when a read that only some rounds start, as of the warnings, has taken time.
---@param device marquee.Device
function parking.exclude(device)
  parking.disturb(device, math.huge)
end

return parking
