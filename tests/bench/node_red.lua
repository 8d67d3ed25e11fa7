-- Node-RED as a peer: installed under the build folder, and run with one function node that talks
-- to a receiver's displays through a "tcp request" node each, which stays connected.
local bench = require("bench")
local uv = require("luv")

local node_red = { VERSION = "4.1.18" }

local FOLDER = bench.build .. "/node-red-" .. node_red.VERSION
local PROGRAM = FOLDER .. "/node_modules/node-red/red.js"

-- Nothing leaves loopback, and nothing runs that the flow does not need.
local SETTINGS = {
  uiHost = "127.0.0.1",
  uiPort = 0,
  flowFile = "flows.json",
  credentialSecret = false,
  disableEditor = true,
  telemetry = { enabled = false, updateNotification = false },
  diagnostics = { enabled = false },
  externalModules = {
    autoInstall = false,
    palette = { allowInstall = false, allowUpdate = false, allowUpload = false },
    modules = { allowInstall = false },
  },
  logging = { console = { level = "warn" } },
}

function node_red.install()
  if not uv.fs_stat(PROGRAM) then
    local command = { "install", "--prefix", FOLDER, "--ignore-scripts", "--no-audit", "--no-fund" }
    bench.extend(command, { "--no-update-notifier", "node-red@" .. node_red.VERSION })
    command.program, command.env = "npm", { HOME = os.getenv("HOME") } -- for its own settings
    bench.succeed(bench.start(command), 600)
  end
end

local function flow(job, ports, constants)
  local prelude = ("const job = %s;\n"):format(bench.json.encode(constants))
  local control = { id = "control", z = "tab", type = "function", outputs = #ports, wires = {} }
  control.initialize, control.func = prelude .. job.start, prelude .. (job.reply or "")
  local nodes = { { id = "tab", type = "tab" }, control }
  for i, port in ipairs(ports) do
    control.wires[i] = { "display" .. i }
    nodes[#nodes + 1] = {
      id = "display" .. i,
      z = "tab",
      type = "tcp request",
      server = "127.0.0.1",
      port = port,
      out = "sit",
      ret = "string",
      newline = "\\r",
      splitc = " ",
      wires = { { "control" } },
    }
  end
  return nodes
end

-- `job.start` and `job.reply` are the function node's JavaScript, for its start and for each reply.
-- They see `constants` as `job`. Output N leads to display N. Returns a function that starts it.
function node_red.prepare(job, receiver, constants)
  bench.write("settings.js", "module.exports = " .. bench.json.encode(SETTINGS))
  bench.write("flows.json", bench.json.encode(flow(job, receiver.ports, constants)))
  return function()
    local command = { program = "node", PROGRAM, "--no-telemetry", "--userDir", bench.path("") }
    return bench.start(bench.extend(command, { "--settings", bench.path("settings.js") }))
  end
end

return node_red
