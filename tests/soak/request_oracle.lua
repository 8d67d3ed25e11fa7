-- Follows every request, whoever makes it, and compares its outcome with what the simulated display
-- did and answered for that same request.
local clock = require("marquee.core.clock")
local drivers = require("soak.drivers")
local simulator = require("marquee.device.simulator")
local tally = require("soak.tally")
local values = require("marquee.device.values")

local LATE_S = 10

local request_oracle = { LATE_S = LATE_S }

local ROUNDING = 1e-6
local SPLIT_S = 0.05 -- a reply that comes byte by byte can mislead this long before its end
local OVERDUE_S = 600
local SHUTDOWN_S = 21 -- one that is silent in standby may still answer for 20 s
local ANSWERS = { refused = true, unsupported = true, busy = true }
local LINE_READS = { power = true, input = true } -- the line also sends these by itself
local FAULTS = {} -- the name under which each is counted
for name in ("lose_reply late corrupt noise split duplicate disconnect"):gmatch("%S+") do
  FAULTS[name] = "fault: " .. name
end

local OUTCOMES = setmetatable({}, {
  __index = function(names, code)
    names[code] = "outcome: " .. code
    return names[code]
  end,
})

local began_at
local reads = {} -- the property that a request reads, by its meaning; only to save time
local accounts = {} -- by backend: { device, handle, line, open = requests, oldest first }
local observers = {} -- by device

local function describe(request)
  local name = request.account.device.name
  return ("%s: %s %s"):format(name, request.write and "write" or "read", request.row.name)
end

-- A display takes its commands in order, so only the oldest can be on the wire.
local function count_unsafe(account)
  for _, request in ipairs(account.open) do
    if not request.background then
      if request.row.action and not request.row.result then
        request.times = (request.times or 0) + 1
        tally.count("checked: unsafe commands, each heard once")
        if request.times > 1 then
          tally.fail("%s was repeated", describe(request))
        end
      end
      return
    end
  end
end

local function record_received(account, time, read, is_login, written, fate)
  for name, happened in next, fate do
    if happened and FAULTS[name] then
      tally.count(FAULTS[name])
    end
  end
  if fate.answered and not (fate.corrupt and account.device.protocol.has_checksum) then
    account.answered_at = math.max(account.answered_at or 0, fate.answered)
  end
  if fate.corrupt and fate.answered and not account.device.protocol.has_checksum then
    table.insert(account.line.garbled, fate.answered)
    if #account.line.garbled > 20 then
      table.remove(account.line.garbled, 1)
    end
  end
  local line_read = LINE_READS[read] and read or nil
  if fate.broadcast then
    return tally.count("did: broadcasts heard")
  elseif not read and not is_login then
    count_unsafe(account) -- a read may be a poll, which can go before a command
  end
  for i = 1, fate.answered and #account.open or 0 do
    local request = account.open[i]
    local row = request.row
    if line_read == (not request.write and LINE_READS[row.name] and row.name or nil) then
      request.reply = {
        earlier = request.reply,
        heard = time,
        arrives = fate.answered,
        value = not row.action and account.handle:peek(row.index) or nil,
        written = written,
        refused = fate.refuse,
        may_refuse = fate.refuse or not fate.ready,
      }
    end
  end
end

-- One value may have several codes.
local function is_same_code(row, a, b)
  return a == b or values.same(values.decode(row.type, a), values.decode(row.type, b))
end

local function agrees_with(reply, request, code, result)
  if code then
    return reply.may_refuse and not (request.write and reply.written)
  elseif not request.write then
    return not reply.refused and (reply.value == result or values.same(reply.value, result))
  end
  local row = request.row
  return reply.written ~= nil
    and (row.action or row.name == "power" or is_same_code(row, reply.value, request.value))
end

-- With no checksum, a flipped bit can turn one reply, or one ID, into another. The line may then
-- be wrong about its pending replies, for as long as a reply can be late.
local function met_unseen_corruption(request)
  for _, arrived in ipairs(request.account.line.garbled) do
    if arrived >= request.began - LATE_S and arrived <= clock.monotonic() + SPLIT_S then
      return true
    end
  end
  return false
end

local function switches_on(request)
  local row = request.row
  return row.name == "power" and request.write and values.decode(row.type, request.value) == "on"
end

local function judge(request, code, result, sent)
  if code == "unconfirmed" and not switches_on(request) then
    return tally.fail("%s was left unconfirmed, though nothing reads it back", describe(request))
  end
  if code and not (ANSWERS[code] and sent) then
    return
  end
  local reply = request.reply
  while reply do
    local is_its_own = reply.heard >= sent - ROUNDING
    local has_come = reply.arrives <= clock.monotonic() + ROUNDING
    if is_its_own and has_come and agrees_with(reply, request, code, result) then
      return tally.count(request.account.checked)
    end
    reply = reply.earlier
  end
  if met_unseen_corruption(request) then
    return tally.count("exempt: corrupted, with no checksum")
  end
  local outcome = code or request.write and "done" or values.format(result)
  tally.fail("%s, sent at %.3f, was not answered %q", describe(request), sent, outcome)
end

local function note_standby(account, is_read_as_off)
  local now = clock.monotonic()
  account.off_since = is_read_as_off and (account.off_since or now)
  if is_read_as_off and now - account.off_since >= SHUTDOWN_S then
    account.answers_in_standby = true
  end
end

local function note_power(request, code, result)
  local row, told_off = request.row, request.account.line.told_off
  if row.name == "power" and (not code or switches_on(request)) then
    local value = values.decode(row.type, request.value or result)
    told_off[request.account.device.name] = value == "off" or value == "cooling"
    local is_plain_read = not (request.write or request.account.device.warming)
    note_standby(request.account, is_plain_read and value == "off")
  end
end

local function close(request, how)
  if request.ended then
    return tally.fail("%s was %s, and then %s", describe(request), request.ended, how)
  end
  request.ended = how
  local requests = request.account.open
  for i = 1, #requests do
    if requests[i] == request then
      return table.remove(requests, i)
    end
  end
end

local function cancel(request)
  if not request.ended then
    close(request, "cancelled")
    tally.count("outcome: cancelled")
  end
  request.handle:cancel()
end

-- Returns the request, and the function that replaces `done`.
local function open(backend, index, done, options)
  local account = accounts[backend]
  local request = {
    account = account,
    row = account.device.protocol.commands[index],
    background = options and options.background,
    began = clock.monotonic(),
    cancel = cancel,
    -- Set later. They are named here so that the table need not grow.
    handle = false,
    reply = false, -- the latest that could be its own; each has the `earlier` one
    ended = false,
  }
  account.open[#account.open + 1] = request
  return request,
    function(code, result, sent)
      close(request, "done")
      tally.count(OUTCOMES[code or "ok"])
      if not code then
        account.line.succeeded_at[account.device.name] = clock.monotonic()
      end
      judge(request, code, result, sent)
      note_power(request, code, result)
      if account.observer.read and not (code or request.write) then
        account.observer.read(request.row.name)
      end
      return done(code, result, sent)
    end
end

local function intercept(class)
  local read, write = class.read, class.write
  function class.read(backend, index, done, options)
    if not accounts[backend] then -- a driver's backend passes it on to a handle
      return read(backend, index, done, options)
    end
    local request, judged = open(backend, index, done, options)
    request.handle = read(backend, index, judged, options)
    return request
  end
  function class.write(backend, index, value, done, options, burst)
    if not accounts[backend] or options and options.broadcast then
      return write(backend, index, value, done, options, burst)
    end
    local request, judged = open(backend, index, done, options)
    request.write, request.value = true, value
    if accounts[backend].observer.tried then
      accounts[backend].observer.tried(request.row.name)
    end
    request.handle = write(backend, index, value, judged, options, burst)
    return request
  end
end

local function watch(account)
  local device = account.device
  local by_bytes = device.protocol.driver and drivers.reads_of(device)
  account.observer = observers[device] or {}
  account.checked = "checked: replies, each its request's own" .. (by_bytes and ", in Lua" or "")
  account.handle:watch(function(time, bytes, meaning, written, fate)
    if by_bytes then
      record_received(account, time, by_bytes[bytes], false, written, fate)
    else
      local read = reads[meaning] or meaning:match("get ([%w_]+)")
      reads[meaning] = read
      record_received(account, time, read, not read and meaning:find("login"), written, fate)
    end
    if written and account.observer.written then
      account.observer.written(written)
    end
  end)
end

-- `observer.written` gets the name of each property or action that the simulator carries out,
-- `observer.tried` that of each write that is queued, and `observer.read` that of each read that
-- succeeds. They must not wait. Call this before `follow`.
function request_oracle.observe(device, observer)
  observers[device] = observer
end

-- Call this before anything is sent.
function request_oracle.follow(devices)
  began_at = clock.monotonic()
  local recent = tally.kept("lines", {}) -- replies may be on their way through a restart
  local classes = {}
  for _, device in ipairs(devices) do
    local address, handle = device:line(), simulator.handle(device.simulator)
    recent[address] = recent[address] or { garbled = {}, told_off = {}, succeeded_at = {} }
    local account = { device = device, handle = handle, line = recent[address], open = {} }
    accounts[device.backend] = account
    classes[getmetatable(device.backend)] = true
    watch(account)
  end
  for class in next, classes do
    intercept(class)
  end
end

-- When a request to the device last ended well.
function request_oracle.succeeded_at(device)
  return accounts[device.backend].line.succeeded_at[device.name] or 0
end

-- When the simulator's latest good reply arrives. Replies may be on their way through a restart.
function request_oracle.answered_at(device)
  return accounts[device.backend].answered_at or began_at
end

-- Whether the display has confirmed standby, and has not been asked to switch on since.
function request_oracle.has_told_off(device)
  return accounts[device.backend].line.told_off[device.name]
end

-- Whether it has shown, since the last restart, that it goes on answering in standby.
function request_oracle.answers_in_standby(device)
  return accounts[device.backend].answers_in_standby
end

function request_oracle.check_overdue()
  for _, account in pairs(accounts) do
    local oldest = account.open[1]
    if oldest and clock.monotonic() - oldest.began > OVERDUE_S then
      tally.fail("%s, made at %.3f, has not returned", describe(oldest), oldest.began)
    end
  end
end

return request_oracle
