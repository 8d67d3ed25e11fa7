-- A morning sequence with more than displays: a matrix switcher, an amplifier and a media server.
--
--   marquee run examples/switcher.lua --simulate
--
-- The commands are typical ones; take yours from the manuals.
local mq = require("marquee")

local projector =
  mq.display { name = "projector", protocol = "pjlink", address = "tcp://192.0.2.20" }

-- Text over TCP. It greets each new connection, and reports its front panel's buttons unasked.
local matrix = mq.connection {
  name = "matrix",
  address = "tcp://192.0.2.30:23",
  delimiter = "\r\n",
  greeting = "500ms",
  canned = function(request) -- what it answers under --simulate and in rehearsals
    local input, output = request:match("^(%d+)%*(%d+)!$")
    return input and ("Out%s In%s All"):format(output, input)
  end,
}
matrix:on("data", function(message)
  mq.log("the matrix says:", message)
end)

local function route(input, output)
  return matrix:request(("%d*%d!"):format(input, output), { match = "^Out" .. output .. " " })
end

-- Binary over a serial port, with replies of three bytes.
local amplifier = mq.connection {
  name = "amplifier",
  address = "/dev/ttyUSB0",
  baud = 19200,
  length = 3,
  canned = { ["\x02\x01\x01"] = "\x06\x01\x01" },
}

local player = mq.connection { name = "player", address = "udp://192.0.2.40:5000" }

projector:power_on()
print("matrix: " .. (route(2, 1) or "failed"))
local answer = amplifier:request("\x02\x01\x01")
print("amplifier: " .. (answer and answer:byte(1) == 0x06 and "on" or "failed"))
player:send("play welcome")
mq.exec { "logger", "--tag", "venue", "the hall is ready", timeout = "5s" }
