-- `marquee commission`: proves one display on site. The implementation is in cli/commission/.

local concurrent = require("marquee.runtime.concurrent")
local single_display = require("marquee.cli.single_display")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local option_parser = require("marquee.runtime.options")
local process = require("marquee.core.process")
local runtime = require("marquee.runtime")

local own_flags = {
  { name = "write", help = "also change and restore harmless settings, and offer to try standby" },
  { name = "json", help = "print one JSON object" },
}

---The shared flags that a scan makes optional.
---@type table<string, marquee.Flag>
local OPTIONAL = {
  protocol = {
    name = "protocol",
    short = "p",
    value = "NAME",
    choices = single_display.protocol_flag.choices,
    help = "if you know it; needed for a driver in Lua",
  },
  id = {
    name = "id",
    value = "N",
    read = option_parser.read.integer(0, 65535),
    help = "the ID in its menu (default: the first found)",
  },
}

local shared_flags = {}
for i, flag in ipairs(single_display.flags) do
  shared_flags[i] = OPTIONAL[flag.name] or flag
end

---@param message string
local function progress(message)
  io.stderr:write(message, "\n")
end

---@param question string
---@return boolean
local function confirm(question)
  io.stderr:write(question, " [y/N] ")
  local console <close> = require("marquee.cli.console.plain")(false)
  local answer = console:read("") or ""
  io.stderr:write(process.is_terminal(0) and "" or answer .. "\n")
  answer = answer:lower():match("^%s*(%a*)%s*$")
  return answer == "y" or answer == "yes"
end

---Ctrl-C, SIGTERM and a lost terminal all end the tests, and leave time to restore the settings.
---@return marquee.Signal
---@return fun(): boolean was_interrupted
local function catch_interruptions()
  local interrupted, count = concurrent.signal(), 0
  local function interrupt()
    count = count + 1
    progress(count == 1 and "stopping; press Ctrl-C again to stop restoring too" or "stopping now")
    interrupted:notify()
  end
  runtime.actions.interrupt, runtime.actions.terminate = interrupt, interrupt
  process.on_signal("HUP", function()
    return count == 0 and interrupt()
  end)
  return interrupted, function()
    return count > 0
  end
end

---@param call marquee.Call
---@return table<string, any> # for mq.display
local function read_options(call)
  local given = single_display.options(call.words[1], call.flags)
  local settings = require("marquee.device.settings")
  if given.protocol then
    given.protocol = flags.valid(settings.read(given)).protocol.name
  elseif next(given.options) or call.flags.driver then
    flags.misuse("--%s needs --protocol", call.flags.driver and "driver" or "option")
  else
    flags.valid(option_parser.parse(given, settings.READERS, {}))
  end
  return given
end

---@param call marquee.Call
---@return integer
local function run(call)
  local commission, report =
    require("marquee.cli.commission"), require("marquee.cli.commission.report")
  local given = read_options(call)
  single_display.observe(call.flags)
  function runtime.actions.interrupt()
    runtime.exit(flags.INTERRUPTED)
  end
  local found, noticed, is_misuse = require("marquee.cli.commission.find").device(given, progress)
  if is_misuse then
    flags.misuse(noticed)
  elseif not found then
    flags.print_error(noticed)
    io.write(call.flags.json and json.encode { problem = noticed } .. "\n" or "")
    return flags.DISPLAY_FAILED
  end
  local interrupted, was_interrupted = catch_interruptions()
  local options =
    { write = call.flags.write, progress = progress, confirm = confirm, interrupted = interrupted }
  local session = flags.valid(commission.run(found, noticed, options))
  local made, model = report.make(session), session:value("model")
  if type(model) == "string" and call.flags.record then
    require("marquee.cli.transcript.recorder").note_model(model)
  end
  print(call.flags.json and json.encode(made) or report.format(made, session.device.protocol))
  local has_failed = made.problem or made.not_restored or made.standby and made.standby.problem
  return was_interrupted() and flags.INTERRUPTED or has_failed and flags.DISPLAY_FAILED or 0
end

---@type marquee.Command
return {
  summary = "Find, test and time one display, and say what it needs",
  usage = "ADDRESS [FLAG...]",
  details = [[
It finds the protocol, reads every property, and ends with what works, what to change in the
display's menu, and its mq.display line. Without --write it only reads. With --write it restores
every change, also on Ctrl-C, and asks on standard input before it tries standby.

  marquee commission /dev/ttyUSB0
  marquee commission tcp://192.0.2.10 --write --record lobby.transcript]],
  flags = flags.join(own_flags, shared_flags),
  least = 1,
  most = 1,
  run = run,
}
