-- `marquee simulate`: serves simulated displays on a TCP port or a pseudo-terminal.

local option_parser = require("marquee.runtime.options")
local serial_format = require("marquee.device.serial_format")
local single_display = require("marquee.cli.single_display")
local flags = require("marquee.cli.flags")
local log = require("marquee.runtime.log")
local protocols = require("marquee.device.protocols")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

local REPLAY_FLAGS = { replay = true, listen = true, pty = true, trace = true, driver = true }

---@param protocol marquee.Protocol
---@param given table<string, any> the flags
---@return userdata # one of the simulated displays; serving it serves its whole line
local function make_displays(protocol, given)
  local settings, simulator =
    require("marquee.device.settings"), require("marquee.device.simulator")
  local faults = flags.valid(simulator.read_faults(single_display.assignments(given.fault, true)))
  local codes = flags.valid(settings.read_codes(protocol, single_display.assignments(given.option)))
  local is_serial = given.pty or not protocol.port and protocol.bauds[1] ~= nil
  local display
  for _, id in ipairs(given.ids or { protocol.driver and protocol.id_min or 1 }) do
    if flags.valid(settings.read_id(protocol, id)) == "all" then
      flags.misuse("--ids: %d is the broadcast ID of %s", id, protocol.name)
    end
    display = simulator.new(protocol, {
      line = "served",
      id = id,
      baud = given.baud or is_serial and protocol.bauds[1] or nil,
      networked = not is_serial,
      options = codes,
      password = given.password,
      mac = given.mac,
      warmup = given.warmup,
    }, not given.standby)
    display:fault(faults)
    if given.trace then
      simulator.watch(display, function(request)
        -- A request can contain the login digest, so hide the bytes if there is a password.
        local bytes = given.password and "" or text.hex(request.bytes) .. "  "
        log.write("trace", ("%d > %s%s"):format(id, bytes, request.meaning))
      end)
    end
  end
  return simulator.handle(display)
end

---@param given table<string, any> the flags
---@param name? string of the device to play
local function replay(given, name)
  for _, flag in ipairs(text.sorted_keys(given)) do
    if not REPLAY_FLAGS[flag] then
      flags.misuse("--%s does not go with --replay: the transcript says what the device does", flag)
    end
  end
  local player = require("marquee.cli.transcript.replay")
  local transcript = flags.valid(require("marquee.cli.transcript.reader").read(given.replay))
  local device = flags.valid(player.choose(transcript, name))
  player.trace = given.trace
  local address, problem = player.serve(transcript, device, given)
  if not address then
    flags.misuse("cannot serve on %s: %s", given.pty or given.listen, problem)
  end
  print(("simulating %s on %s"):format(device.options.protocol, address))
  task.hold()
end

---@param call marquee.Call
---@return integer?
local function run(call)
  local given = call.flags
  if (given.listen == nil) == (given.pty == nil) then
    flags.misuse("give either --listen HOST:PORT or --pty PATH")
  elseif given.replay then
    return replay(given, call.words[1])
  elseif not call.words[1] then
    flags.misuse("give a protocol, or --replay FILE")
  elseif (given.mac == nil) ~= (given.wake == nil) then
    flags.misuse("--mac and --wake go together")
  end
  local protocol = flags.valid(protocols.find(call.words[1]))
  local is_stand_in = protocol.driver
    and not require("marquee.device.driver.stand_in").is_faithful(protocol, given.pty ~= nil)
  if is_stand_in and given.pty then
    flags.misuse("%s is simulated only with --listen, or with --replay", protocol.name)
  end
  local handle = make_displays(protocol, given)
  local function check_served(place, address, problem)
    return address or flags.misuse("cannot serve on %s: %s", place, problem)
  end
  local wake = given.wake and check_served(given.wake, handle:listen(given.wake, "udp"))
  local address = given.pty and check_served(given.pty, handle:offer_pty(given.pty, given.baud))
    or check_served(given.listen, handle:listen(given.listen, "tcp"))
  address = is_stand_in and "sim+" .. address or address
  print(
    ("simulating %s on %s"):format(protocol.name, address) .. (wake and " woken on " .. wake or "")
  )
  task.hold()
end

---@type marquee.Command
return {
  summary = "Be a display, on TCP or a pseudo-terminal",
  usage = "(PROTOCOL | --replay FILE [DEVICE]) (--listen HOST:PORT | --pty PATH) [FLAG...]",
  details = [[
It prints its address when it is ready, and runs until it is stopped. Port 0 picks a free one.
Faults: silent, lose_reply, corrupt, noise, split, duplicate, refuse, disconnect, hang_up,
forget_login and silent_standby (each always, or with a chance such as corrupt=0.1);
one_connection, delay=TIME (with late=CHANCE), deaf=TIME, and times=N.

  marquee simulate planar --pty /tmp/wall --ids 1-4 --fault split --fault corrupt=0.1
  marquee simulate --replay lobby.transcript --listen 127.0.0.1:1515]],
  flags = {
    { name = "listen", value = "HOST:PORT", help = "serve on TCP" },
    { name = "pty", value = "PATH", help = "serve on a pseudo-terminal, linked from PATH" },
    { name = "replay", value = "FILE", help = "answer as the device in this transcript did" },
    {
      name = "ids",
      value = "LIST",
      read = single_display.read_ids,
      help = "such as 1-4 (default 1)",
    },
    { name = "standby", help = "start in standby, not on" },
    {
      name = "warmup",
      value = "TIME",
      read = option_parser.read.seconds(0, 900),
      help = "default 2s",
    },
    {
      name = "baud",
      value = "RATE",
      read = serial_format.read_baud,
      help = "take the wire time of this rate; on a pseudo-terminal, hear no other",
    },
    { name = "fault", value = "NAME[=VALUE]", many = true, help = "misbehave; see below" },
    { name = "password", value = "TEXT", help = "ask for a login" },
    {
      name = "mac",
      value = "MAC",
      read = function(typed)
        return require("marquee.device.settings").read_mac(typed)
      end,
      help = "leave the network in standby, until woken",
    },
    { name = "wake", value = "HOST:PORT", help = "listen for wake-on-LAN here" },
    single_display.option_flag,
    single_display.driver_flag,
    { name = "trace", help = "log each request in hex, with its meaning" },
  },
  most = 1,
  run = run,
}
