-- A 3 by 3 video wall on one daisy chain: switch it on, spread one picture over it, match the
-- tiles' picture settings, and check the result.
--
--   marquee run examples/wall.lua --simulate
--   marquee run examples/wall.lua -- /dev/ttyUSB0
local mq = require("marquee")

-- Give the tiles these IDs in their menus, as seen from the front:
--   1 2 3
--   4 5 6
--   7 8 9
local tiles = {}
for id = 1, 9 do
  tiles[id] = mq.display {
    name = "tile" .. id,
    protocol = "planar",
    address = arg[1] or "/dev/ttyUSB0",
    id = id,
  }
end

-- With broadcast, one frame switches all nine. The stagger spares the circuit breaker.
local atrium = mq.wall {
  name = "atrium",
  columns = 3,
  rows = 3,
  displays = tiles,
  broadcast = true,
  stagger = "250ms",
}

-- A call that fails has logged why, tile by tile, and the wall carries on with the others.
atrium:set { power = "on", input = "dvi", brightness = 60 }
atrium:span { bezel = true }

-- The centre tile was adjusted by eye. The last one is newer than the rest, and a little brighter.
atrium:copy_picture { from = atrium:tile(2, 2), trims = { tile9 = { backlight = -4 } } }

local ok, message = atrium:repair()
print(ok and "atrium: all 9 tiles are as they should be" or message)
mq.exit(ok and 0 or 3)
