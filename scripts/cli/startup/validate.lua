-- Finds out whether a script can run.
local script = require("marquee.runtime.script")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")

local DEADLINE = 30

local validate = {
  ---A top level that has not ended after this many seconds counts as loaded.
  LOADING = 60,
}

---Runs `marquee check`, in a process of its own.
---@param path string
---@param flag "--quiet"|"--json"
---@param arguments string[]
---@return marquee.ChildResult?
---@return string? problem
function validate.check(path, flag, arguments)
  local child, tail =
    require("marquee.runtime.child"), script.command_tail(script.drivers, arguments)
  local result, problem =
    child.run(child.marquee { timeout = DEADLINE, "check", path, flag, table.unpack(tail) })
  return result, problem and "it could not be checked: " .. problem
end

---@param path string
---@param arguments string[]
---@return true?
---@return string? problem
function validate.script(path, arguments)
  local result, problem = validate.check(path, "--quiet", arguments)
  if not result then
    return nil, problem
  elseif result.status ~= 0 then
    local errors = text.trim(result.errors)
    return nil, errors ~= "" and errors or ("it ended with status %d"):format(result.status)
  end
  return true
end

---Raises an error if a schedule or hours use sunrise or sunset but the site has no position. The
---script may set the position later, so this can be checked only after the script has loaded.
local function check_declarations()
  local function refuse(problem, kind, declared)
    if problem then
      local where = declared.where and declared.where .. ": " or ""
      error(("%s%s %s: %s"):format(where, kind, text.quote(declared.name), problem), 0)
    end
  end
  local schedule, hours =
    package.loaded["marquee.automation.schedule"], package.loaded["marquee.automation.hours"]
  for _, job in ipairs(schedule and schedule.all() or {}) do
    refuse(job:problem(), "schedule", job)
  end
  for _, rule in ipairs(hours and hours.all() or {}) do
    refuse(rule.windows:problem(), "hours", rule)
  end
end

---Runs a script's top level in the current task. Raises an error if a declaration cannot run.
---@param path string
---@param arguments string[]
---@param on_error fun(message: string) receives that error if the top level is still running
function validate.run(path, arguments, on_error)
  local _ <close> = task.start({ background = true, on_error = on_error }, function()
    task.sleep(validate.LOADING)
    check_declarations()
  end)
  script.run(path, arguments)
  check_declarations()
end

return validate
