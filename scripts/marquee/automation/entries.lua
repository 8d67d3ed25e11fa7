-- Reads a list of `{ target = ..., set = { ... } }` entries, as scenes and hours take them.
local option_parser = require("marquee.runtime.options")
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local usage_error = require("marquee.runtime.usage_error")

local entries = {}

local READERS = { target = registry.read_targets, set = option_parser.read.table }

---@param earlier marquee.Plan
---@param steps marquee.Plan it is changed
---@return marquee.Plan
local function replace_steps(earlier, steps)
  local is_new = {}
  for _, step in ipairs(steps) do
    is_new[step.name] = true
  end
  for _, step in ipairs(earlier) do
    steps[#steps + 1] = not is_new[step.name] and step or nil
  end
  return plan.sort(steps)
end

---Adds the values of each entry to `plans`, where they replace earlier values.
---@param what string the start of an error message
---@param given table its named fields are ignored
---@param plans table<marquee.Device, marquee.Plan>
---@return marquee.Target[] # the targets of all entries, in order
function entries.add(what, given, plans)
  local targets, count = {}, 0
  for _, key in ipairs(text.sorted_keys(given)) do
    if type(key) ~= "string" then
      count = count + 1
      local place = ("%s: entry %d"):format(what, count)
      local entry = option_parser.check(place, given[count], READERS, { "target", "set" })
      if not next(entry.set) then
        usage_error.raise(
          '%s: it sets nothing: write set = { input = "hdmi1" }, for example',
          place
        )
      end
      local devices = registry.flatten(entry.target)
      for device, steps in pairs(usage_error.check(place, plan.make(devices, entry.set))) do
        plans[device] = replace_steps(plans[device] or {}, steps)
      end
      tables.append(targets, entry.target)
    end
  end
  return targets
end

return entries
