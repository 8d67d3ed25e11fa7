-- The simulated displays of a rehearsal. They keep their state while the engine is down.
local clock = require("marquee.core.clock")
local protocols = require("marquee.device.protocols")
local simulator = require("marquee.device.simulator")

---@class marquee.SimDisplay
---@field name string
---@field protocol string
---@field kind marquee.Kind
---@field address string
---@field id integer|"all"
---@field declared? boolean the script has declared it during this rehearsal
---@field disconnections? integer the number of active faults that disconnect it
---@field cuts? marquee.Cuts why its simulator does not answer
---@field spans? { from: number, to: number }[] when it was on, in seconds since the start
---@field sample? { at: number, on: number, is_on: boolean } the latest sample

local simulators = {}

local displays, by_name = {}, {} ---@type marquee.SimDisplay[], table<string, marquee.SimDisplay>
local simulator_of = {} ---@type table<marquee.SimDisplay, marquee.Simulator>

local drivers = {} ---@type table<string, marquee.Protocol>

---The simulators exist before the script runs, and while it does not. So they cannot wait for the
---script to load its drivers, and use the tables that were exported beforehand.
---@param exported { name: string, data: table }[]?
function simulators.restore_drivers(exported)
  for _, each in ipairs(exported or {}) do
    drivers[each.name] = require("marquee.device.driver.definition").restore(each.data)
  end
end

---@param name string
---@return marquee.Protocol?
function simulators.protocol(name)
  return drivers[name] or protocols.find_built_in(name)
end

---@param display marquee.SimDisplay
---@param simulated marquee.Simulator?
local function adopt(display, simulated)
  simulator_of[display], display.cuts = simulated, display.cuts or {}
  if simulated then
    simulator.keep_cuts(simulated, display.cuts)
  end
end

---@param known marquee.SimDisplay[] the rehearsal's list; this module updates it in place
function simulators.create(known)
  displays = known
  for _, display in ipairs(displays) do
    by_name[display.name] = display
    local protocol = simulators.protocol(display.protocol)
    if display.id ~= "all" and protocol then
      local settings = { line = display.address, id = display.id }
      adopt(display, simulator.new(protocol, settings, false))
    end
  end
end

---@param device marquee.Device a device that the script has just declared
function simulators.attach(device)
  local display = by_name[device.name]
  if not display then
    display = { name = device.name }
    displays[#displays + 1], by_name[display.name] = display, display
  end
  display.protocol, display.address = device.protocol.name, device:line()
  display.id, display.kind, display.declared = device.settings.id, device.settings.kind, true
  adopt(display, device.simulator)
end

---@param name any
---@return marquee.SimDisplay?
function simulators.find(name)
  return by_name[name]
end

---@param names? string[] all by default
---@return marquee.SimDisplay[] # only the displays that have a simulator
function simulators.select(names)
  local chosen = {}
  for _, each in ipairs(names or displays) do
    local display = names and by_name[each] or each
    chosen[#chosen + 1] = simulator_of[display] and display or nil
  end
  return chosen
end

---@param display marquee.SimDisplay
---@return number seconds
function simulators.time_on(display)
  return simulator.handle(simulator_of[display]):time_on()
end

---@param display marquee.SimDisplay
---@return boolean
function simulators.has_power(display)
  return simulator_of[display].protocol.rows.power ~= nil
end

---@param display marquee.SimDisplay
---@return boolean
function simulators.is_on(display)
  local state = simulators.has_power(display) and simulator_of[display]:get("power")
  return state == "on" or state == "warming"
end

---Updates the display's spans. The simulator's total on-time shows when the display was switched.
---@param display marquee.SimDisplay
function simulators.sample(display)
  if not simulator_of[display] then
    return
  end
  local before = display.sample or { at = 0, on = 0, is_on = false }
  local now =
    { at = clock.monotonic(), on = simulators.time_on(display), is_on = simulators.is_on(display) }
  local gained, spans = now.on - before.on, display.spans or {}
  display.sample, display.spans = now, spans
  if before.is_on then
    spans[#spans].to = spans[#spans].to + gained
  elseif now.is_on or gained > 0.001 then
    spans[#spans + 1] = { from = now.at - gained, to = now.at }
  end
end

---@param display marquee.SimDisplay
---@param begins boolean true when a fault starts, false when it ends
function simulators.set_disconnected(display, begins)
  display.disconnections = (display.disconnections or 0) + (begins and 1 or -1)
  simulator.cut(simulator_of[display], "offline", display.disconnections > 0)
end

---@param display marquee.SimDisplay
---@param is_hung boolean
function simulators.set_hung(display, is_hung)
  simulator.cut(simulator_of[display], "hung", is_hung and not display.cuts.mains)
end

---Changes the display without telling the engine. Ignores properties that the protocol lacks.
---@param display marquee.SimDisplay
---@param wanted table<string, marquee.Value>
function simulators.change(display, wanted)
  local simulated = simulator_of[display]
  simulators.sample(display)
  for name, value in pairs(wanted) do
    pcall(simulated.set, simulated, name, value)
  end
  simulators.sample(display)
end

return simulators
