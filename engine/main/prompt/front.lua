-- The front end of `repl` and `attach`: reads statements, and shows what comes of them.
local runtime = require("marquee.runtime")

---Where lines come from and output goes.
---@class marquee.Console
---@field interactive boolean?
---@field read fun(self): string?
---@field show fun(self, output: marquee.Output)

local front = {}

---@return marquee.Console
function front.console()
  return require("marquee.main.prompt.plain")()
end

---@param console marquee.Console
---@param outcome marquee.Outcome
---@return integer status
function front.report(console, outcome)
  local ended = outcome.kind == "values" or outcome.kind == "failure"
  if outcome.kind == "exit" then
    console:show { kind = "err", text = "marquee: left the prompt; the engine runs on\n" }
    runtime.exit(outcome.status)
  elseif outcome.text then
    console:show { kind = ended and "out" or "err", text = outcome.text .. "\n" }
  end
  return ended and 0 or 1
end

---Returns at the end of the input.
---@param console marquee.Console
---@param evaluator marquee.Evaluator
---@return integer status
function front.converse(console, evaluator)
  local status, begun = 0, nil
  for line in console.read, console do
    local source = begun and begun.source .. "\n" .. line or line
    local outcome = evaluator:evaluate(source)
    begun = outcome.kind == "unfinished" and { source = source, outcome = outcome } or nil
    status = begun and status or status | front.report(console, outcome)
  end
  return begun and front.report(console, begun.outcome) or status
end

return front
