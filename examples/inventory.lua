-- Displays from the integrator's spreadsheet, saved as inventory.csv beside this script.
--
--   marquee run examples/inventory.lua --simulate
local mq = require("marquee")

local displays = mq.inventory("inventory.csv")

-- Columns that are not options of mq.display are kept as notes.
for _, display in ipairs(displays) do
  print(("%s is in %s"):format(display.name, display.notes.room))
end

-- The whole inventory makes a group, and so does each tag.
local everything = mq.group { name = "everything", displays = displays }
local public = mq.group { name = "public", tags = "public" }

everything:power_on()
public:set("volume", 15)
displays.seminar:set("input", "hdmi2")

-- With a path, as in mq.audit("audit.csv"), this also writes a file.
for _, record in ipairs(mq.audit()) do
  print(("%s has run for %s hours"):format(record.name, record.hours or "unknown"))
end
