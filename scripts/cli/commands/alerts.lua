-- `marquee alerts`: shows whom the running engine tells, and sends a test message.

local control = require("marquee.service.control")
local flags = require("marquee.cli.flags")
local json = require("marquee.core.json")
local text = require("marquee.util.text")

local DEADLINE_S = 120

---@param call marquee.Call
---@return integer
local function run(call)
  local reply, problem = control.ask(call.flags, "alerts", { test = call.flags.test }, DEADLINE_S)
  if not (reply and reply.routes[1]) then
    return flags.fail(problem or "the script declares no mq.alerts, so nobody is told")
  end
  local rows, status = { { "TO", "WAITING", "STATE" } }, 0
  local good = reply.simulated and "simulated; nothing is sent"
    or call.flags.test and "sent"
    or "no failure"
  for i, route in ipairs(reply.routes) do
    local to = route.heartbeat and route.to .. " (heartbeat)" or route.to
    rows[i + 1], status = { to, route.waiting, route.problem or good }, route.ok and status or 1
  end
  print(call.flags.json and json.encode(reply.routes) or text.columns(rows))
  return status
end

---@type marquee.Command
return {
  summary = "Show whom the running engine tells of faults, or send them a test message",
  usage = "[FLAG...]",
  details = "The exit status is 1 if the last attempt to reach any of them failed.",
  flags = flags.join(control.flags, {
    { name = "test", help = "send a test message to each, and call the heartbeat" },
    { name = "json", help = "print a JSON array" },
  }),
  run = run,
}
