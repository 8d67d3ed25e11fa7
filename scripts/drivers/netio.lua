-- NETIO power strips and PDUs, through their JSON API.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")
local outlet = require("marquee.drivers.common.outlet")

local OFF, ON, SHORT_OFF = 0, 1, 2
local REFUSALS = {
  [400] = "it did not accept the request; check the id",
  [401] = "the login is wrong; give the user in the address, and the option password",
  [403] = "this account may not write; switch on read-write in the JSON API, and use its account",
  [404] = "switch on the JSON API in its web pages",
}

---Reads or changes the outputs. Either way the reply is the whole state.
local function exchange(link, change)
  local response = link:fetch {
    path = "/netio.json",
    json = change and { Outputs = { change } },
    user = "netio",
    auth = link.password and "basic",
    any_status = true,
  }
  if not response.ok then
    link:fail("refused", REFUSALS[response.status] or "HTTP status " .. response.status)
  elseif type(response.json) ~= "table" or type(response.json.Outputs) ~= "table" then
    link:fail("corrupt", "the reply is not that of a NETIO; check the address")
  end
  return response.json
end

local function output(link, change)
  local outputs = exchange(link, change).Outputs
  for _, each in ipairs(outputs) do
    if fields.find(each, "ID") == link.id then
      return each
    end
  end
  link:fail("refused", ("it has no outlet %d, only %d outlets"):format(link.id, #outputs))
end

local function agent(field)
  local function get(link)
    local value = fields.find(exchange(link), "Agent", field)
    return value or link:fail("unsupported", "it does not report it")
  end
  return { get = get }
end

local commands = {}

function commands.read(link)
  local state = output(link).State
  return state ~= OFF and (state == ON or link:fail("corrupt", "the reply has no state"))
end

function commands.switch(link, on)
  output(link, { ID = link.id, Action = on and ON or OFF })
end

function commands.cycle(link, seconds)
  output(link, { ID = link.id, Action = SHORT_OFF, Delay = seconds * 1000 })
end

return mq.driver(outlet.complete(commands, {
  name = "netio",
  title = "NETIO power strips and PDUs (JSON API)",
  verified = "Written from the maker's library and from public drivers. Tested against literal "
    .. "exchanges in those formats, and never on a NETIO.",
  notes = [[
- In the unit's web pages, switch on the JSON API with read-write. Give that account as in
  `http://USER@192.0.2.5`, and its `password`. The user is `netio` by default.]],
  link = "http",
  ids = { 1, 64 },
  timeout = "5s",
  properties = {
    load = {
      help = "The power drawn, on a metered outlet",
      type = "number",
      unit = "W",
      get = function(link)
        return tonumber(output(link).Load) or link:fail("unsupported", "this outlet has no meter")
      end,
    },
    model = agent("Model"),
    serial = agent("SerialNumber"),
    firmware = agent("Version"),
  },
}))
