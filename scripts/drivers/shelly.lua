-- Shelly relays and plugs of generation 2 and later, through their RPC over HTTP.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")
local outlet = require("marquee.drivers.common.outlet")

local function call(link, method, params)
  local response = link:fetch {
    path = "/rpc",
    json = { id = 1, method = method, params = params },
    user = "admin",
    any_status = true,
  }
  local reply = type(response.json) == "table" and response.json or {}
  if response.status == 401 then
    link:fail("refused", "the login failed; give its password")
  elseif type(reply.error) == "table" then
    local said = fields.value(link, reply, "error", "message")
    link:fail("refused", ("it said %q; its first relay has id = 0"):format(said))
  elseif not response.ok then
    local hint = response.status == 404 and "; generation 1 is not supported" or ""
    link:fail("refused", "HTTP status " .. response.status .. hint)
  elseif type(reply.result) ~= "table" then
    link:fail("corrupt", "the reply is not that of a Shelly; check the address")
  end
  return reply.result
end

local function status(link)
  return call(link, "Switch.GetStatus", { id = link.id })
end

local function measured(link, value)
  return tonumber(value) or link:fail("unsupported", "this model does not measure it")
end

local function info(field)
  local function get(link)
    return fields.value(link, call(link, "Shelly.GetDeviceInfo"), field)
  end
  return { get = get }
end

local commands = {}

function commands.read(link)
  local on = status(link).output
  return on ~= false and (on == true or link:fail("corrupt", "the reply has no state"))
end

function commands.switch(link, on)
  call(link, "Switch.Set", { id = link.id, on = on })
end

function commands.cycle(link, seconds)
  call(link, "Switch.Set", { id = link.id, on = false, toggle_after = seconds })
end

return mq.driver(outlet.complete(commands, {
  name = "shelly",
  title = "Shelly relays and plugs, generation 2 and later",
  verified = "Written from parts of the maker's documentation and from replies that others have "
    .. "recorded. Tested against literal exchanges in those formats, and never on a Shelly.",
  notes = [[
- Relays count from 0, as in Shelly's own pages. Give `password` if the device has one.
- Switch off its `auto_on` and `auto_off`, which change the relay unasked.]],
  link = "http",
  ids = { 0, 255 },
  timeout = "5s",
  properties = {
    load = {
      help = "The power drawn, on a metered model",
      decimals = 1,
      unit = "W",
      get = function(link)
        return measured(link, status(link).apower)
      end,
    },
    temperature = {
      decimals = 1,
      unit = "C",
      get = function(link)
        return measured(link, fields.find(status(link), "temperature", "tC"))
      end,
    },
    model = info("model"),
    serial = info("id"),
    firmware = info("ver"),
  },
}))
