-- Simulated displays: creating them, and the methods by which scripts inspect them and add faults.
local clock = require("marquee.core.clock")
local core = require("marquee.core.simulator")
local option_parser = require("marquee.runtime.options")
local repeats = require("marquee.runtime.repeats")
local usage_error = require("marquee.runtime.usage_error")
local protocols = require("marquee.device.protocols")
local task = require("marquee.runtime.task")
local values = require("marquee.device.values")
local wake = require("marquee.device.backend.wake")

---How a simulated display misbehaves. A chance is `true`, or a number from 0 to 1 for each request.
---@class marquee.Faults
---@field silent? boolean|number The request is lost.
---@field lose_reply? boolean|number It is carried out, but the reply is lost.
---@field delay? marquee.Duration The reply is held back this long.
---@field late? boolean|number The chance of that delay; always by default.
---@field corrupt? boolean|number One bit of the reply is flipped.
---@field noise? boolean|number Junk and a false start come before the reply.
---@field split? boolean|number The reply comes a byte at a time.
---@field duplicate? boolean|number The reply comes twice.
---@field refuse? boolean|number The display says "not now".
---@field disconnect? boolean|number It is carried out, and the connection closes with no reply.
---@field hang_up? boolean|number The connection closes after the reply.
---@field one_connection? boolean A second connection is refused.
---@field forget_login? boolean|number The request is refused unless it logs in again.
---@field silent_standby? boolean|number In standby it answers only a power-on.
---@field deaf? marquee.Duration After each request, others are ignored for this long.
---@field times? integer The faults end after this many requests.

---A request that a simulated display has received.
---@class marquee.Heard
---@field time number When its last byte came, in seconds since the engine started.
---@field bytes string The frame, as it came.
---@field meaning string The frame in words, as `--trace` gives it.
---@field written? string The property or action that it carried out, if any; the last, if several.

---The reasons for which a simulator does not answer at all.
---@alias marquee.Cuts table<"cable"|"offline"|"mains"|"hung", true>

---The simulator behind a display.
---@class marquee.Simulator
---@field package handle userdata
---@field package protocol marquee.Protocol
---@field package cuts? marquee.Cuts
---@field package on_change? fun()
---@field package set_at? number when `set` was last called, on the monotonic clock
local Simulator = { __name = "simulator" }
Simulator.__index = Simulator

local simulator = {}

local WARMUP_S = 2

---@type marquee.Reader
local function read_chance(value)
  local chance = value == true and 1 or value == false and 0 or tonumber(value)
  if chance and chance >= 0 and chance <= 1 then
    return chance
  end
  return nil, "expected true, or a chance from 0 to 1"
end

local read_delay = option_parser.read.seconds(0, 86400)

local FAULTS =
  { delay = read_delay, deaf = read_delay, times = option_parser.read.integer(1, 1 << 30) }
local CHANCES = "silent lose_reply late corrupt noise split duplicate refuse disconnect "
  .. "hang_up one_connection forget_login silent_standby"
for name in CHANCES:gmatch("%S+") do
  FAULTS[name] = read_chance
end

---@param given any
---@return marquee.Faults?
---@return string? problem
function simulator.read_faults(given)
  local faults, problem = option_parser.parse(given, FAULTS)
  if faults and faults.late and not faults.delay then
    return nil, "late needs a delay"
  elseif faults and faults.delay then
    faults.late = faults.late or 1
  end
  return faults, problem
end

---Replaces its faults. With none, it works normally again.
---@param faults? marquee.Faults
function Simulator:fault(faults)
  self.handle:fault(usage_error.check("fault", simulator.read_faults(faults or {})))
  repeats.forbid()
end

---@param self marquee.Simulator
---@param property any
---@return marquee.Row
local function row_of(self, property)
  local row = protocols.row(self.protocol, property)
  if not row or row.action then
    usage_error.raise(select(2, protocols.resolve(self.protocol, property, "get")))
  end
  return row
end

---Reads a property without using the line.
---@param property string
---@return marquee.Value
function Simulator:get(property)
  local row = row_of(self, property)
  return values.decode(row.type, self.handle:peek(row.index))
end

---Changes a property without using the line, as the remote control does. Power changes at once.
---@param property string
---@param value marquee.Value
function Simulator:set(property, value)
  local row = row_of(self, property)
  self.handle:poke(
    row.index,
    usage_error.check(row.name, values.encode(row.type, value, true)),
    true
  )
  self.set_at = clock.monotonic()
  repeats.disturb()
  if self.on_change then
    self.on_change()
  end
end

---Presses a key on the remote control, for protocols that report keys.
---@param key string
function Simulator:press(key)
  local keys = self.protocol.keys or usage_error.raise("%s reports no keys", self.protocol.name)
  self.handle:press(usage_error.check("press", values.encode(keys, key, true)))
  repeats.disturb()
end

---Pulls out its control cable.
function Simulator:unplug()
  simulator.cut(self, "cable", true)
end

---Puts the cable back.
function Simulator:plug()
  simulator.cut(self, "cable", false)
end

---Makes it stop answering, until the outlet that it needs is switched off or cycled.
function Simulator:hang()
  simulator.cut(self, "hung", true)
end

---Sets how long it takes to warm up; 2 s at first.
---@param duration marquee.Duration
function Simulator:warmup(duration)
  self.handle:set_warmup(usage_error.check("warmup", read_delay(duration)))
  repeats.forbid()
end

---Returns a list to which every request that it receives from now on is added.
---@return marquee.Heard[]
function Simulator:record()
  local heard = {}
  simulator.watch(self, function(request)
    heard[#heard + 1] = request
  end)
  return heard
end

---Calls `watcher` for each request. This replaces any earlier watcher, including that of `record`.
---@param self marquee.Simulator
---@param watcher fun(request: marquee.Heard) must not wait
function simulator.watch(self, watcher)
  repeats.forbid()
  self.handle:watch(task.deferring(function(time, bytes, meaning, written)
    watcher { time = time, bytes = bytes, meaning = meaning, written = written }
  end))
end

---It answers only while no reason stands.
---@param self marquee.Simulator
---@param reason "cable"|"offline"|"mains"|"hung"
---@param begins boolean
function simulator.cut(self, reason, begins)
  self.cuts = self.cuts or {}
  local has_changed = self.cuts[reason] ~= (begins or nil)
  self.cuts[reason] = begins or nil
  self.handle:connect(next(self.cuts) == nil)
  if has_changed then
    repeats.disturb()
  end
  if has_changed and self.on_change then
    self.on_change()
  end
end

---@param self marquee.Simulator
---@param reason? string any by default
---@return boolean
function simulator.is_cut(self, reason)
  local cuts = self.cuts or {}
  return cuts[reason or next(cuts)] == true
end

---Makes it keep its reasons in the caller's table, which may outlive this Lua state.
---@param self marquee.Simulator
---@param cuts marquee.Cuts
function simulator.keep_cuts(self, cuts)
  self.cuts = cuts
end

---Without mains power it is silent. When that returns, it is in standby.
---@param self marquee.Simulator
---@param has_mains boolean
function simulator.set_mains(self, has_mains)
  if not has_mains and not simulator.is_cut(self, "mains") then
    simulator.cut(self, "hung", false)
    if self.protocol.rows.power then
      self:set("power", "off")
    end
  end
  simulator.cut(self, "mains", not has_mains)
end

---@param self marquee.Simulator
---@param listener fun() called after each `set` and each new `cut`; it replaces an earlier one
function simulator.on_change(self, listener)
  self.on_change = listener
end

---@param self marquee.Simulator
---@return userdata # see marquee.core.simulator
function simulator.handle(self)
  return self.handle
end

---@param protocol marquee.Protocol
---@param settings table as marquee.core.simulator's `open` takes them, without the protocol
---@param on boolean whether it starts switched on; ignored if it exists from before a reload
---@return marquee.Simulator
function simulator.new(protocol, settings, on)
  settings.protocol, settings.mac = protocol.name, settings.mac and wake.mac_bytes(settings.mac)
  if protocol.is_scripted then
    local stand_in = require("marquee.device.driver.stand_in")
    settings.id, settings.line = stand_in.id(settings.id), stand_in.line(settings.line)
    settings.options = nil
  end
  local handle, is_new = core.open(settings)
  local self = setmetatable({ handle = handle, protocol = protocol }, Simulator)
  if is_new and on and protocol.rows.power then
    self:set("power", "on")
  end
  return self
end

---The simulator for a declared device.
---@param settings marquee.Settings
---@param on boolean see `new`
---@param line string
---@param baud? integer
---@return marquee.Simulator
function simulator.for_device(settings, on, line, baud)
  local protocol = settings.protocol
  return simulator.new(protocol, {
    line = line,
    id = settings.id,
    baud = baud,
    networked = settings.place.kind == "tcp" and protocol.port ~= nil or not protocol.bauds[1],
    options = settings.codes,
    password = settings.password,
    mac = settings.mac,
    warmup = math.min(WARMUP_S, settings.warmup / 2),
  }, on)
end

return simulator
