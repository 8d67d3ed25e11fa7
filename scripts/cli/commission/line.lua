-- Tests the line to the device: how fast it answers, whether it needs pauses, and whether a second
-- controller can connect.
local concurrent = require("marquee.runtime.concurrent")
local duration = require("marquee.util.duration")
local find = require("marquee.cli.commission.find")
local listeners = require("marquee.device.listeners")
local scan = require("marquee.cli.scan")
local task = require("marquee.runtime.task")
local transport = require("marquee.core.transport")

local line = {}

local FIRST_TIMEOUT_S = 10 -- long enough to measure any device
local SAMPLES = 5
local GAPS = { 0.1, 0.25, 0.5, 1, 2 }
local ONCE = { retries = 0 }
local RECONNECT_S = 2 -- a device may need time to release the scan's connection
local HANG_UP_S = 0.5

---@type table<marquee.Device, integer>
local connections = setmetatable({}, { __mode = "k" })

listeners.add {
  line_event = function(device, event)
    connections[device] = (connections[device] or 0) + (event == "connected" and 1 or 0)
  end,
}

---@param session marquee.Session
function line.note_loss(session)
  session:note(
    "loses_requests",
    "Some requests got no sound reply. Check the cable or the network."
  )
end

---Asks for twice the slowest reply, if the timeout is less.
---@param session marquee.Session
---@param slowest number
---@return boolean is_raised
function line.fit_timeout(session, slowest)
  local timeout = session.device.settings.timeout
  if 1.5 * slowest <= timeout then
    return false
  end
  local text = "A reply took %s, and the timeout is %s, so it needs a longer one."
  session:note(
    "slow",
    text:format(duration.format(slowest), duration.format(timeout)),
    { timeout = duration.format(math.min(120, math.ceil(2 * slowest))) }
  )
  return true
end

---@param session marquee.Session
---@param row marquee.Row
---@param enough integer it stops when this many are lost
---@return integer # how many reads in quick succession get no sound reply
local function count_lost(session, row, enough)
  local lost = 0
  for _ = 1, SAMPLES do
    local reading = lost < enough and session:read(row, ONCE)
    lost = lost + (reading and (not reading.seconds or reading.code == "corrupt") and 1 or 0)
  end
  return lost
end

---@param session marquee.Session
---@param row marquee.Row
---@return number? # the shortest gap with which nothing is lost
local function find_gap(session, row)
  for _, gap in ipairs(GAPS) do
    if gap > session.device.settings.gap then
      session.progress("trying a pause of " .. duration.format(gap) .. " between requests")
      session:reopen { gap = gap }
      task.sleep(GAPS[#GAPS])
      session:read(row)
      if count_lost(session, row, 1) == 0 then
        return gap
      end
    end
  end
end

---Reads for the first time, and fits the timeout and the gap to the device.
---@param session marquee.Session
---@return boolean answers
function line.measure(session)
  local row = session:presence_row()
  if not row then
    return true
  end
  session.progress("timing its replies")
  local timeout = math.max(FIRST_TIMEOUT_S, session.device.settings.timeout)
  local long_wait = { timeout = timeout, retries = 0 }
  local first = session:read(row, long_wait)
  if not first.seconds then
    task.sleep(RECONNECT_S)
    first = session:read(row, long_wait)
  end
  if not first.seconds or first.code == "refused" and first.problem:find("password") then
    session.problem = first.problem
    return false
  elseif line.fit_timeout(session, first.seconds) then
    session:reopen {}
  end
  session.properties[row.name] = first
  local lost = count_lost(session, row, 2)
  local gap = lost > 1 and find_gap(session, row)
  if gap then
    local text = "It misses a request that comes soon after another, so it needs a pause."
    session:note("needs_gap", text, { gap = duration.format(gap) })
  elseif lost > 0 then
    line.note_loss(session)
  end
  if lost > 1 then
    session:reopen {}
  end
  return true
end

---@param session marquee.Session
---@return boolean # whether the device answers on, or at least keeps, a second connection
local function takes_second(session)
  local settings = session.device.settings
  if find.can_scan(settings.protocol) then
    local options = find.scan_options(session.options, function() end)
    options.timeout = math.min(settings.timeout, 1)
    return scan.run(assert(scan.plan(settings.place.text, options)), options)[1] ~= nil
  end
  local failed = concurrent.signal()
  local second = transport.open(settings.place.text, nil, function(event)
    if event == "failed" then
      failed:notify()
    end
  end)
  local _ <close> = concurrent.finally(function()
    second:close()
  end)
  return not failed:wait(HANG_UP_S)
end

---@param session marquee.Session
function line.try_second_connection(session)
  local device = session.device
  if device.settings.place.kind ~= "tcp" or not session:presence_row() or not session:answers() then
    return
  end
  session.progress("trying a second connection")
  -- A device that closes each connection by itself keeps no other controller out.
  local before = connections[device]
  task.sleep(HANG_UP_S)
  if not session:answers() or connections[device] ~= before then
    return
  end
  local is_taken = takes_second(session)
  if session:answers() and (not is_taken or connections[device] ~= before) then
    session:note(
      "one_connection",
      "It takes one connection only, so Marquee should connect only when it has something to send.",
      { connection = "on_demand" }
    )
  end
end

return line
