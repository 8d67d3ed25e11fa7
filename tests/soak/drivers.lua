-- Drivers in Lua, beside the shipped ones. All their commands are answered "OK", so only the line
-- can tell whose acknowledgement it is.
local backend = require("marquee.device.backend")
local mq = require("marquee")
local stand_in = require("marquee.device.driver.stand_in")

local drivers = {}

local function properties(make)
  return {
    power = make("power", { values = { "off", "on" } }),
    input = make("input", { values = { "hdmi1", "hdmi2", "vga" } }),
    mute = make("mute", { values = { "off", "on" } }),
    volume = make("volume", { min = 0, max = 100 }),
    brightness = make("brightness", { min = 0, max = 100 }),
  }
end

local function define_table(name, prefix, ids)
  mq.driver {
    name = name,
    port = 4000,
    baud = 9600,
    delimiter = "\r",
    ids = ids,
    errors = { ["^BUSY$"] = "busy", ["^ERR$"] = "refused" },
    ack = "^OK$",
    properties = properties(function(word, row)
      row.get, row.set = prefix .. word .. "?\r", prefix .. word .. " %s\r"
      row.reply = "^" .. word .. "=(%w+)$"
      return row
    end),
    actions = { volume_up = { send = prefix .. "louder\r" } },
  }
end

-- Its functions speak the simulator's plain stand-in, so that they can run against it.
local function define_functions(name)
  local function ask(link, verb, word, rest, reply)
    local request = ("%d %s %s%s\n"):format(link.id, verb, word, rest)
    return link:ask(request, ("^%d %s%s$"):format(link.id, word, reply))
  end
  local function press(link)
    ask(link, "invoke", "volume_up", "", " ok")
  end
  mq.driver {
    name = name,
    port = 4000,
    delimiter = "\n",
    ids = { 1, 8 },
    errors = { ["^error$"] = "refused" },
    properties = properties(function(word, row)
      function row.get(link)
        return ask(link, "get", word, "", row.values and "=(%w+)" or "=(%d+)")
      end
      function row.set(link, value)
        ask(link, "set", word, " " .. value, " ok")
      end
      return row
    end),
    actions = { volume_up = { send = press } },
  }
end

function drivers.define()
  define_table("table", "")
  define_table("table-ids", "{id} ", { 1, 8 }) -- its replies do not name the ID
  define_functions("functions")
end

-- Like mq.display. A simulation would otherwise never run a driver's functions.
function drivers.declare(options)
  backend.checks_drivers = options.protocol == "functions"
  local display = mq.display(options)
  backend.checks_drivers = false
  return display
end

-- The property that each read request of a device asks for, by its bytes.
function drivers.reads_of(device)
  local reads = {}
  for index, row in ipairs(stand_in.form(device.protocol).rows) do
    if row.get then
      reads[row.get:gsub("{id}", device.settings.id)] = device.protocol.commands[index].name
    end
  end
  return reads
end

return drivers
