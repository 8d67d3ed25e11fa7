-- The marquee module. Only what api/ puts into it is public; every marquee.* module is private.
local embedded = require("marquee.core.embedded")

for _, file in ipairs(embedded.list("scripts/marquee/api/")) do
  require("marquee.api." .. file:match("^(.*)%.lua$"))
end

return require("marquee.public")
