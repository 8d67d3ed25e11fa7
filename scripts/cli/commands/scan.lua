-- `marquee scan`: finds the displays at one address. The implementation is in cli/scan/.

local option_parser = require("marquee.runtime.options")
local serial_format = require("marquee.device.serial_format")
local single_display = require("marquee.cli.single_display")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local runtime = require("marquee.runtime")

---@param call marquee.Call
---@return marquee.ScanEndpoint[]
local function plan(call)
  local options = call.flags
  if options.discover then
    local discovery = require("marquee.cli.scan.discovery")
    return flags.valid(discovery.plan(call.words[1], options))
  elseif options.wait or not call.words[1] then
    flags.misuse(options.wait and "--wait needs --discover" or "give an ADDRESS, or --discover")
  end
  return flags.valid(require("marquee.cli.scan").plan(call.words[1], options))
end

---@param call marquee.Call
---@return integer
local function run(call)
  local scan, options = require("marquee.cli.scan"), call.flags
  function options.progress(message)
    io.stderr:write(message, "\n")
  end
  function runtime.actions.interrupt()
    runtime.exit(flags.INTERRUPTED)
  end
  local endpoints = plan(call)
  local found = scan.run(endpoints, options)
  if options.json then
    print(json.encode(json.list(found)))
  end
  for _, display in ipairs(options.json and {} or found) do
    print(scan.declaration(display))
  end
  if not found[1] then
    local discovery = not endpoints[1] and require("marquee.cli.scan.discovery")
    flags.print_error(discovery and discovery.ADVICE or scan.advice(endpoints, options))
    return flags.DISPLAY_FAILED
  elseif found[1].address ~= found[#found].address and not options.discover then
    flags.print_error("several ports answered; if they are one display, keep one of its lines")
  end
  for _, endpoint in ipairs(endpoints) do
    if endpoint.mac and not endpoint.outcome.found[1] then
      flags.print_error(scan.advice({ endpoint }, options))
    elseif endpoint.outcome.found[1] and endpoint.outcome.problem then
      flags.print_error("the scan was cut short: " .. endpoint.outcome.problem)
      return flags.DISPLAY_FAILED
    end
  end
  return 0
end

---@type marquee.Command
return {
  summary = "Find the protocol, baud rate and IDs at one address",
  usage = "[ADDRESS] [FLAG...]",
  details = [[
It sends only reads, and prints the mq.display lines to paste into a script. tcp://HOST without a
port tries each protocol's own. With --discover it searches the network for PJLink class 2
projectors; ADDRESS is then where the search is sent (default 255.255.255.255).

  marquee scan /dev/ttyUSB0 --ids 1-9
  marquee scan tcp://192.0.2.10
  marquee scan --discover 192.0.2.255]],
  flags = flags.join(
    {
      {
        name = "ids",
        value = "LIST",
        read = single_display.read_ids,
        help = "such as 1-9 (default: 0-4, and on while displays answer)",
      },
      single_display.optional_protocol_flag("try only this one, at every common baud rate"),
      {
        name = "baud",
        value = "RATE",
        read = serial_format.read_baud,
        help = "try only this rate",
      },
    },
    single_display.serial_flags,
    {
      {
        name = "timeout",
        value = "TIME",
        read = option_parser.read.seconds(0.001, 120),
        help = "for each probe (default 250ms)",
      },
      { name = "discover", help = "search the network for PJLink class 2 projectors" },
      {
        name = "wait",
        value = "TIME",
        read = option_parser.read.seconds(0.001, 120),
        help = "for answers to that search (default 12s)",
      },
      { name = "json", help = "print a JSON list" },
    }
  ),
  least = 0,
  most = 1,
  run = run,
}
