-- `rehearse --live-edits`: starts the rehearsal with a copy of the running engine's special days
-- and calendar feeds.
local Feed = require("marquee.calendar.feed.state")
local control = require("marquee.service.control")
local hours = require("marquee.automation.hours")
local json = require("marquee.core.json")
local reload_state = require("marquee.core.reload_state")

local live_edits = {}

---Leaves the copy where the rehearsed engine finds what it stored before a restart.
---@param flags { socket: string?, script: string? }
---@return true?
---@return string? problem
function live_edits.copy(flags)
  local reply, problem = control.ask(flags, "special_days")
  if not reply then
    return nil, "--live-edits: " .. problem
  end
  local bucket = {}
  for name, record in pairs(reply.records) do
    bucket[name] = json.encode(record)
  end
  local buckets = { [hours.SPECIAL_BUCKET] = bucket, [Feed.COPIES] = reply.calendars }
  reload_state.put("stored", json.encode { buckets = buckets, history = {} })
  return true
end

return live_edits
