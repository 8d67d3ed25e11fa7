---@class marquee
local mq = require("marquee.public")

---The displays of an inventory, in the order of its rows. They can also be looked up by name, and
---the whole can be given as a group's `displays`.
---@class marquee.Inventory
---@field [integer] marquee.Display
---@field [string] marquee.Display

---Declares a display for each row of a spreadsheet that was saved as CSV. Columns are named as the
---options of `mq.display`; others become `notes`. An error names the row and the column, and
---declares nothing.
---@param path string A relative one starts at the script's folder.
---@param defaults? table Options of `mq.display` for the rows that do not give them.
---@return marquee.Inventory
function mq.inventory(path, defaults)
  return require("marquee.inventory").declare(path, defaults)
end
