local control = require("marquee.control")

local FLAGS = {
  {
    name = "eval",
    short = "e",
    value = "CODE",
    many = true,
    help = "run this, print its results and leave",
  },
  table.unpack(control.flags),
}

---@type marquee.Command
return {
  summary = "Open a Lua prompt in a running engine",
  usage = "[--socket PATH] [-e CODE]",
  details = [[
Displays, groups and shows go by their names; help() says more. Leaving never stops the engine.
With -e or piped input, the exit status is 1 if the code raised an error.

  marquee attach -e 'lobby:get("input")']],
  flags = FLAGS,
  run = function(call)
    local front = require("marquee.main.prompt.front")
    local console = front.console()
    local remote, problem = require("marquee.main.prompt.remote")(call.flags, function(output)
      console:show(output)
    end)
    if not remote then
      io.stderr:write("marquee: ", problem, "\n")
      return 1
    end
    for _, code in ipairs(call.flags.eval or {}) do
      if front.report(console, remote:evaluate(code)) ~= 0 then
        return 1
      end
    end
    return call.flags.eval and 0 or front.converse(console, remote)
  end,
}
