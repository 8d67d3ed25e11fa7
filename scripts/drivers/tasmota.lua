-- Plugs, strips and relays with the Tasmota firmware, through its web commands.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")
local outlet = require("marquee.drivers.common.outlet")

local function command(link, words, unknown)
  local response = link:fetch {
    path = "/cm",
    query = { cmnd = words, user = link.password and "admin", password = link.password },
    -- With some settings it ignores a request that does not seem to come from its own pages.
    headers = { Referer = link.address .. "/" },
    password = false,
    any_status = true,
  }
  local reply = response.json
  if response.status == 401 or type(reply) == "table" and reply.WARNING then
    link:fail("refused", "the login failed; give its web password")
  elseif not response.ok then
    link:fail("refused", "HTTP status " .. response.status)
  elseif type(reply) ~= "table" then
    link:fail("corrupt", "the reply is not that of Tasmota; check the address")
  elseif reply.Command then
    link:fail("refused", ("it did not take %q; %s"):format(words, unknown or "check the id"))
  end
  return reply
end

---Sends `Power`, and returns the state that it reports. A device with one relay gives no number.
local function power(link, argument)
  local reply = command(link, "Power" .. link.id .. argument)
  local state = reply["POWER" .. link.id] or link.id == 1 and reply.POWER
  if state ~= "ON" and state ~= "OFF" then
    link:fail("corrupt", "the reply has neither ON nor OFF; reset StateText1 and StateText2")
  end
  return state == "ON"
end

local commands = {}

function commands.read(link)
  return power(link, "")
end

function commands.switch(link, on)
  if power(link, on and " On" or " Off") ~= on then
    link:fail("refused", "it did not switch; check its PowerLock and PowerOnState")
  end
end

function commands.cycle(link, seconds)
  local words = ("TimedPower%d %d,Off"):format(link.id, seconds * 1000)
  command(link, words, "check the id, or update the firmware")
end

return mq.driver(outlet.complete(commands, {
  name = "tasmota",
  title = "Plugs, strips and relays with Tasmota",
  verified = "Written from Tasmota's documentation and source code. Tested against literal "
    .. "exchanges in those formats, and never on a device.",
  notes = [[
- `password` is the web password. It crosses the network as clear text.
- `cycle` needs the command `TimedPower`, which old firmware lacks.
- Its settings `PulseTime`, `PowerLock` and `PowerOnState` can undo or block a command.]],
  link = "http",
  ids = { 1, 32 },
  timeout = "5s",
  properties = {
    load = {
      help = "The power drawn, on a metered model",
      type = "number",
      unit = "W",
      get = function(link)
        local watts = fields.find(command(link, "Status 10"), "StatusSNS", "ENERGY", "Power")
        watts = type(watts) == "table" and watts[link.id] or watts
        return tonumber(watts) or link:fail("unsupported", "this model has no meter")
      end,
    },
    firmware = {
      get = function(link)
        return fields.value(link, command(link, "Status 2"), "StatusFWR", "Version")
      end,
    },
  },
}))
