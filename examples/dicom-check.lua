-- Each night, check that a clinic's monitors are still in DICOM mode, and put right any that are
-- not. Each is left on or off as it was found.
--
--   marquee rehearse examples/dicom-check.lua --from "2027-03-26" --for 2d
local mq = require("marquee")

mq.site { timezone = "America/Chicago" }

local WANTED = { picture_mode = "dicom", dicom_compensation = 2 }

local monitors = {
  mq.display { name = "reading-1", protocol = "dr2202", address = "/dev/ttyUSB0" },
  mq.display { name = "reading-2", protocol = "dr2202", address = "/dev/ttyUSB1" },
}

-- Returns what was found, in words.
local function inspect(monitor)
  local corrected = {}
  for _, property in ipairs { "picture_mode", "dicom_compensation" } do
    local value, problem = monitor:get(property)
    if value ~= nil and value ~= WANTED[property] then
      table.insert(corrected, ("%s was %s"):format(property, value))
      value, problem = monitor:set(property, WANTED[property])
    end
    if value == nil then
      return "FAILED: " .. problem
    end
  end
  return corrected[1] and "corrected: " .. table.concat(corrected, ", ") or "in order"
end

local function check(monitor)
  local was_off = monitor:get("power") == "off"
  local on, problem = monitor:power_on()
  mq.log("DICOM check of", monitor.name, on and inspect(monitor) or "FAILED: " .. problem)
  if was_off then
    monitor:power_off()
  end
end

mq.schedule {
  name = "DICOM check",
  at = "daily 03:30",
  late = "2h", -- still worth doing after a short outage, but not once the clinic is busy
  run = function()
    for _, monitor in ipairs(monitors) do
      mq.spawn(check, monitor)
    end
  end,
}
