-- What a device says of its own condition, and the limits that the script sets for its readings.
-- The protocol's table decides what is a warning, so drivers in C and in Lua are treated alike.
local Listeners = require("marquee.runtime.listeners")
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local listeners = require("marquee.device.listeners")
local poller = require("marquee.device.poller")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local values = require("marquee.device.values")

local warnings = {}

local POLLS_PER_READ = 10
local FAILED_PAUSE_S = 3600
local ROUNDING_S = 1e-6
local TEXT_MAX = 200
-- Properties whose every value is a warning, unless it is harmless.
local DIAGNOSES = { health = true, fault = true, warning = true }
local BAD = { warning = true, error = true, fault = true }
-- A missing signal is the source's condition, and is normal for many displays.
local HARMLESS = { ok = true, none = true, [""] = true, no_signal = true }
-- A model may ignore a query that it lacks, and must not count as offline for that.
local READ = { background = true, quiet = true, retries = 0 }
local READER = { background = true, context = events.ROUTINE }

local reporting_rows = {} ---@type table<marquee.Protocol, marquee.Row[]>
local limits = {} ---@type table<marquee.Device|"all", table<string, number>>
local due ---@type table<marquee.Device, number>? when each is next read; nil until `watch`
local watchers = Listeners.new()
local paused = {} ---@type table<marquee.Device, table<string, number>> after a read has failed

---@param row marquee.Row
---@return boolean
local function can_report(row)
  for _, name in ipairs(row.get and row.type and values.names(row.type, true) or {}) do
    if BAD[name] then
      return true
    end
  end
  return row.get and DIAGNOSES[row.name] or false
end

---@param protocol marquee.Protocol
---@return marquee.Row[]
local function rows_of(protocol)
  if not reporting_rows[protocol] then
    local rows = {}
    for _, row in ipairs(protocol.commands) do
      rows[#rows + 1] = can_report(row) and row or nil
    end
    reporting_rows[protocol] = rows
  end
  return reporting_rows[protocol]
end

---@param device marquee.Device
---@param property string
---@return boolean
function warnings.can_limit(device, property)
  local row = device.protocol.rows[property]
  return device:can_read(row) and (row.type.kind == "number" or row.type.kind == "list")
end

---@param device marquee.Device|"all" the limit of a device replaces that of all
---@param property string
---@param most number
function warnings.limit(device, property, most)
  limits[device] = limits[device] or {}
  limits[device][property] = most
end

---Calls `visit(row, limit)` for each property that has a limit.
---@param device marquee.Device
---@param visit fun(row: marquee.Row, most: number)
local function each_limit(device, visit)
  local own = limits[device]
  for property, most in pairs(own or {}) do
    visit(device.protocol.rows[property], most)
  end
  for property, most in pairs(limits.all or {}) do
    if not (own and own[property]) and warnings.can_limit(device, property) then
      visit(device.protocol.rows[property], most)
    end
  end
end

---@param found table<string, string>
---@param property string
---@param value marquee.Value? a word, a list of words, or a table of words by part
local function add_diagnosis(found, property, value)
  for part, word in pairs(type(value) == "table" and value or { value }) do
    word = text.one_line(tostring(word), TEXT_MAX)
    if not HARMLESS[word:lower()] then
      local words = type(part) == "string" and part .. " " .. word or word
      found[property .. " " .. words] = "it reports: " .. words
    end
  end
end

---The warnings in the values that were last read. Each key starts with its property's name.
---@param device marquee.Device
---@return table<string, string>
function warnings.of(device)
  local found, known = {}, device.known
  for _, row in ipairs(rows_of(device.protocol)) do
    local value = known[row.name]
    if DIAGNOSES[row.name] then
      add_diagnosis(found, row.name, value)
    elseif BAD[value] then
      found[row.name] = ("it reports: %s %s"):format(row.name, value)
    end
  end
  each_limit(device, function(row, most)
    local value = known[row.name]
    for _, number in ipairs(type(value) == "table" and value or { value }) do
      if math.type(number) and number > most then
        local words = "%s is %s, over the limit of %s"
        found[row.name .. " limit"] = words:format(row.name, values.format(value), most)
      end
    end
  end)
  return found
end

---@param device marquee.Device
---@return string[]? # its warnings in words; nil if it has none
function warnings.list(device)
  local found = warnings.of(device)
  local list = next(found) and text.sorted_keys(found)
  for i, key in ipairs(list or {}) do
    list[i] = found[key]
  end
  return list
end

---@param device marquee.Device
---@param row marquee.Row
---@return boolean # whether it can tell this property in its present state
function warnings.is_awake(device, row)
  return row.standby or device.known.power == "on" or not device.protocol.rows.power
end

---@param device marquee.Device
---@param row marquee.Row
local function read_row(device, row)
  local resumes = paused[device] and paused[device][row.name] or 0
  if device.online and warnings.is_awake(device, row) and clock.monotonic() >= resumes then
    local _, _, code = device:read(row, READ)
    if code == "unsupported" or code == "timeout" then
      paused[device] = paused[device] or {}
      paused[device][row.name] = clock.monotonic() + FAILED_PAUSE_S
    end
  end
end

---@param device marquee.Device
---@return marquee.Row[]
function warnings.rows_to_read(device)
  local rows = { table.unpack(rows_of(device.protocol)) }
  each_limit(device, function(row)
    rows[#rows + 1] = row
  end)
  table.sort(rows, function(a, b)
    return a.index < b.index
  end)
  return rows
end

---@param device marquee.Device
local function read_all(device)
  for _, row in ipairs(warnings.rows_to_read(device)) do
    read_row(device, row)
  end
  if next(warnings.of(device)) then
    watchers:call()
  end
end

---@param device marquee.Device
---@param began number when the round began, on the monotonic clock
local function on_poll(device, began)
  if began >= (due[device] or 0) and device.online and not device:is_starting() then
    due[device] = began + POLLS_PER_READ * poller.find(device).interval - ROUNDING_S
    if device.settings.id ~= "all" then
      task.start(READER, read_all, device)
    end
  end
end

---@param device marquee.Device
---@return number? # from when its next poll reads them; nil if no poll does
function warnings.due_at(device)
  return due and (due[device] or 0)
end

---@param device marquee.Device a polled one
---@return number # when the poll began that last read them, on the monotonic clock
function warnings.read_at(device)
  return (due[device] or -math.huge) - POLLS_PER_READ * poller.find(device).interval
end

---Keeps the turn of the reads when a rehearsal leaves out the polls from `from` until before `to`.
---@param device marquee.Device
---@param from number
---@param to number
function warnings.skip_polls(device, from, to)
  if due then
    local interval = poller.find(device).interval
    local first = from + math.ceil(math.max((due[device] or 0) - from, 0) / interval) * interval
    local period = POLLS_PER_READ * interval
    local reads = math.ceil(math.max(to - first - ROUNDING_S, 0) / period)
    due[device] = reads > 0 and first + reads * period - ROUNDING_S or due[device]
  end
end

---From now on, polls also read the properties that may hold a warning.
---@param watcher fun() called when they have found one; it must not wait
function warnings.watch(watcher)
  watchers:add(watcher)
  if not due then
    due = {}
    listeners.add { poll = on_poll }
  end
end

return warnings
