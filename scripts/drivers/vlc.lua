-- The VLC media player, through its web interface.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")

local SWITCH = { off = false, on = true }
local FULL_VOLUME = 256

local function fetch(link, page, query)
  local auth = link.password and "basic"
  local reply = link:fetch({ path = "/requests/" .. page, query = query, auth = auth }).json
  return type(reply) == "table" and reply or link:fail("corrupt", "the reply is not that of VLC")
end

---Returns the status. After a command, it may still be the old one.
local function status(link, command, value)
  return fetch(link, "status.json", { command = command, val = value })
end

---The status has only the name of the file. Its whole path is in the playlist.
local function current(node)
  local uri = fields.find(node, "current") and type(node.uri) == "string" and node.uri
  for _, child in ipairs(fields.list(node, "children")) do
    uri = uri or current(child)
  end
  return uri
end

local function get_file(link)
  local uri = status(link).state ~= "stopped" and current(fetch(link, "playlist.json")) or ""
  local path = uri:match("^file:///(%a:.*)") or uri:match("^file://(/.*)")
  return path
      and path:gsub("%%(%x%x)", function(hex)
        return string.char(tonumber(hex, 16))
      end)
    or uri
end

local function stop(link)
  status(link, "pl_stop")
  status(link, "pl_empty")
end

-- VLC reports no error for a missing file. It just never finds a picture or sound in it.
local function set_file(link, path)
  stop(link)
  if path == "" then
    return
  end
  fetch(link, "status.json", { command = "in_play", input = path })
  for _ = 1, link.timeout * 10 // 1 do
    mq.sleep(0.1)
    local now = status(link)
    for _, name in ipairs(now.state == "playing" and { "length", "position", "time" } or {}) do
      if (tonumber(now[name]) or 0) > 0 then
        return
      end
    end
  end
  link:fail("refused", ("it did not start to play %s"):format(path))
end

---Completes a row that is read from one field of the status.
local function field(name, row, convert)
  row.get = function(link)
    local value = fields.value(link, status(link), name)
    if convert then
      return convert(value)
    end
    return value
  end
  return row
end

local pause = { values = SWITCH, transient = true }
function pause.set(link, on)
  status(link, on and "pl_forcepause" or "pl_forceresume")
end

-- `pl_repeat` toggles. It is safe to run this again, since it reads first.
local loop = { help = "Whether the file repeats", values = SWITCH }
function loop.set(link, on)
  if status(link)["repeat"] ~= on then
    status(link, "pl_repeat")
  end
end

local volume = { min = 0, max = 100, default = 100 }
function volume.set(link, percent)
  status(link, "volume", (percent * FULL_VOLUME + 50) // 100)
end

local position = { type = "number", unit = "s", transient = true }
function position.set(link, seconds)
  status(link, "seek", math.max(seconds, 0)) -- with a sign, it would be relative
end

return mq.driver {
  name = "vlc",
  title = "The VLC media player",
  kind = "player",
  verified = "Tested against VLC 3.0 itself on Linux, with no screen and no sound card. So the "
    .. "volume was not read back from it.",
  notes = [[
- Start it as `vlc --extraintf http --http-host ADDRESS --http-password PASSWORD`, and give that
  `password`. It crosses the network as clear text.
- Setting `file` replaces the playlist, and plays at once. `file = ""` stops. Give a whole path or a
  URL, as it is read back. On Windows, write it as `C:/media/film.mp4`.
- Times are in whole seconds. For exact starts, use [mpv](mpv.md).]],
  link = "http",
  port = 8080,
  properties = {
    file = { help = "What it plays", type = "text", get = get_file, set = set_file, poll = true },
    pause = field("state", pause, function(state)
      return state == "paused"
    end),
    loop = field("repeat", loop),
    volume = field("volume", volume, function(level)
      return math.type(level) and level * 100 / FULL_VOLUME or level
    end),
    position = field("time", position),
    duration = field("length", { type = "number", unit = "s" }),
    firmware = field("version", { help = "The version of VLC" }),
  },
  actions = { stop = { help = "Unloads the file", send = stop } },
}
