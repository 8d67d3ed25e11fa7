-- Puts the error that ended a task into words for the script's author.
local heap = require("marquee.core.heap")

local task_error = { NO_MEMORY = "not enough memory" }

---@param problem any
---@param traceback? string
---@return string message
---@return string traceback only the script's own frames; it may be empty
function task_error.explain(problem, traceback)
  local printable, message = pcall(tostring, problem)
  message = printable and message or "an error that cannot be shown"
  if message:find("(global '", 1, true) then
    local read = require("marquee.runtime.textfile").read
    message = require("marquee.util.secrets").mask_global(message, read)
  end
  -- Leave out Marquee's own stack frames, so that the script's frames are easy to find.
  local frames = {}
  for frame in (traceback or ""):gmatch("\n\t[^\n]*") do
    if not frame:find("^\n\tmarquee[%w_.]*:") and not frame:find("^\n\t[%[(]") then
      frames[#frames + 1] = frame
    end
  end
  if message == task_error.NO_MEMORY then
    if not frames[1] then
      heap.note_failure() -- one of Marquee's own tasks has ended, such as a poller
    end
    message = task_error.NO_MEMORY .. ": scripts may use 256 MiB in all"
  end
  return message, #frames > 0 and "\nstack traceback:" .. table.concat(frames) or ""
end

return task_error
