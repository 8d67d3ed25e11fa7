-- The table that `require "marquee"` returns. Each file in api/ adds its part.

---@class marquee
local mq = {}

return mq
