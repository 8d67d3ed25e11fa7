-- The mpv media player, through its JSON IPC socket.
local fields = require("marquee.drivers.common.fields")
local mq = require("marquee")

local SWITCH = { off = false, on = true }

---Returns the command's result, or nil if it is about a file and none is loaded.
local function command(link, ...)
  link.shared.count = (link.shared.count or 0) + 1
  local request = '{"command":%s,"request_id":%d}\n'
  local line = link:ask(
    request:format(mq.json.encode { ... }, link.shared.count),
    ('^.*"request_id":%d[,}].*$'):format(link.shared.count)
  )
  local reply = mq.json.decode(line)
  if type(reply) ~= "table" or type(reply.error) ~= "string" then
    link:fail("corrupt", "the reply is not mpv's JSON, in UTF-8")
  elseif reply.error ~= "success" and reply.error ~= "property unavailable" then
    link:fail("refused", ("mpv said %q"):format(reply.error))
  end
  return reply.data
end

---Completes a row for one of mpv's properties. It reads as `idle` while no file is loaded.
local function property(name, row, idle)
  row.get = function(link)
    local value = command(link, "get_property", name)
    return value == nil and idle or fields.value(link, { [name] = value }, name)
  end
  row.set = row.set
    or (row.values or row.min)
      and function(link, value)
        command(link, "set_property", name, value)
      end
  return row
end

local function stop(link)
  command(link, "stop")
end

-- `loadfile` succeeds even for a missing file. Only the events that follow tell what happened.
local function load(link, path)
  if path == "" then
    return stop(link)
  end
  local id = fields.find(command(link, "loadfile", path, "replace"), "playlist_entry_id")
  id = math.type(id) == "integer" and id
  link:receive('"event":"start%-file"' .. (id and '.*"playlist_entry_id":' .. id .. "%D" or ""))
  local problem = link:receive(function(line)
    return line:match('"file_error":"(.-)"') or line:find('"event":"file%-loaded"') and ""
  end, "20s")
  if problem ~= "" then
    link:fail("refused", ("it cannot play %s: %s"):format(path, problem))
  end
end

local function seek(link, seconds)
  if command(link, "get_property", "idle-active") then
    link:fail("refused", "no file is loaded; set file first")
  end
  command(link, "seek", seconds, "absolute+exact")
  link:receive(function(line)
    return line:find('"event":"playback%-restart"') or line:find('"event":"end%-file"')
  end, "10s")
end

-- The label lets the filter be replaced, and leaves the user's own filters alone.
local CROP = "crop=x=iw*%s:y=ih*%s:w=iw*%s:h=ih*%s"

local function get_crop(link)
  for _, filter in ipairs(fields.list(command(link, "get_property", "vf"))) do
    if fields.find(filter, "label") == "marquee" then
      local graph = tostring(fields.value(link, filter, "params", "graph"))
      return table.concat({ graph:match((CROP:gsub("%*%%s", "%%*([^:]+)"))) }, " ")
    end
  end
  return ""
end

local function set_crop(link, part)
  if part == "" then
    return command(link, "vf", "remove", "@marquee")
  end
  local words = { part:match("^([%d.]+) ([%d.]+) ([%d.]+) ([%d.]+)$") }
  for i = 1, 4 do
    if (tonumber(words[i]) or 2) > 1 or i > 2 and tonumber(words[i]) == 0 then
      link:fail("refused", 'give left, top, width and height from 0 to 1, as in "0.5 0 0.5 1"')
    end
  end
  command(link, "vf", "add", ("@marquee:lavfi=[%s]"):format(CROP:format(table.unpack(words))))
end

-- While it plays, `time-pos` is that of the next frame, which is waiting to be shown.
local function get_position_lead(link)
  local rate = command(link, "get_property", "container-fps")
  return math.type(rate) and rate >= 10 and 1 / rate or 0
end

return mq.driver {
  name = "mpv",
  title = "The mpv media player",
  kind = "player",
  verified = "Tested against mpv 0.35 itself, with no screen and no sound card.",
  notes = [[
- Start it as `mpv --idle=yes --force-window=yes --fullscreen --input-ipc-server=/run/mpv/ipc`,
  and give the address `unix:///run/mpv/ipc`. Marquee's user must be able to write to the socket.
  The systemd unit of Marquee cannot see `/tmp`, `/home` or `/run/user`.
- The socket has no login, and whoever reaches it can run programs. Open no TCP port for it; see
  [a player on another computer](../players.md#a-player-on-another-computer).
- A show can keep several [in step](../players.md). `crop` is a filter, so with hardware decoding
  use `--hwdec=auto-copy`.
- Setting `file` or `position` returns when the player is ready there. `pause` carries over to
  the next file, so set it first to load a file without starting it. `file = ""` stops.
- A file that has ended reads as `""`, so hours that name it start it again.]],
  link = { "unix", "tcp" },
  delimiter = "\n",
  properties = {
    file = property("path", { help = "What it plays", type = "text", set = load, poll = true }, ""),
    pause = property("pause", { values = SWITCH, transient = true }),
    mute = property("mute", { values = SWITCH }),
    volume = property("volume", { min = 0, max = 100, default = 100 }),
    loop = property("loop-file", {
      help = "Whether the file repeats",
      values = { off = "no", on = "inf" },
      reads = { ["false"] = "off", ["true"] = "on" },
    }),
    speed = property("speed", { min = 0.01, max = 100, decimals = 4, default = 1, poll = false }),
    position = property(
      "time-pos",
      { decimals = 3, type = "number", unit = "s", set = seek, transient = true },
      0
    ),
    position_lead = {
      help = "How far `position` is ahead of the picture while it plays",
      decimals = 4,
      unit = "s",
      transient = true,
      get = get_position_lead,
    },
    crop = {
      help = "The part that it shows: left, top, width and height as fractions; empty for all",
      type = "text",
      get = get_crop,
      set = set_crop,
    },
    duration = property("duration", { decimals = 3, unit = "s" }, 0),
    firmware = property("mpv-version", { help = "The version of mpv" }),
  },
  actions = { stop = { help = "Unloads the file", send = stop } },
}
