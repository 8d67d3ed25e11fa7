-- BrightSign players: words over UDP for the presentation, and the player's own web server.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")

local WEB = { web = "on" }

local function request(link, method, path, body)
  return link:fetch { method = method, path = "/api/v1/" .. path, json = body, user = "admin" }
end

local function read(link, path, field)
  local reply = request(link, "GET", path).json
  if fields.find(reply, "data", "result", field) == nil then
    link:fail("corrupt", "the reply is not that of a BrightSign's web server")
  end
  return fields.value(link, reply, "data", "result", field)
end

local function info(field, row)
  row.only = WEB
  function row.get(link)
    return read(link, "info", field)
  end
  return row
end

local function power_save(link)
  return ("video/hdmi/output/%d/power-save"):format(link.options.output)
end

return mq.driver {
  name = "brightsign",
  title = "BrightSign players",
  kind = "player",
  verified = "Written from parts of the maker's documentation and from public clients. Tested "
    .. "against literal exchanges in those formats, and never on a player. The path for `blank` "
    .. "has one source.",
  notes = [[
- A player has no fixed commands for playback. `trigger` sends a word that the presentation's author
  has chosen, exactly as given, with no line end. There is no reply, so success only means "sent".
- All else needs the Local Diagnostic Web Server, which is off by default in newer BrightSignOS. Its
  `password` is the serial number, unless it was changed. For `https://`, give the option `pin`.
- Without that server, give `options = { web = "off" }`. Marquee then cannot tell if it is alive.]],
  link = "http",
  timeout = "5s",
  options = {
    udp_port = { help = "Where the presentation listens", min = 1, max = 65535, default = 5000 },
    output = { help = "The HDMI output for `blank`", min = 0, max = 3 },
    web = { help = "Whether its web server is switched on", values = { "on", "off" } },
  },
  properties = {
    blank = {
      help = "Whether the HDMI signal is off",
      values = { off = false, on = true },
      only = WEB,
      get = function(link)
        return read(link, power_save(link), "enabled")
      end,
      set = function(link, on)
        request(link, "PUT", power_save(link), { enabled = on })
      end,
    },
    model = info("model", {}),
    serial = info("serial", {}),
    firmware = info("FWVersion", {}),
    uptime = info("upTimeSeconds", { type = "number", unit = "s" }),
  },
  actions = {
    trigger = {
      help = "Sends a word to the presentation",
      type = "text",
      send = function(link, word)
        if word == "" then
          link:fail("refused", "give the word that the presentation listens for")
        end
        link:datagram(link.options.udp_port, word)
      end,
    },
    reboot = {
      only = WEB,
      send = function(link)
        request(link, "PUT", "control/reboot") -- a body could ask for a factory reset
      end,
    },
  },
}
