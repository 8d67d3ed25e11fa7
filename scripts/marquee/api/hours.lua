local reconcilers = require("marquee.automation.hours.reconcilers")
local usage_error = require("marquee.runtime.usage_error")
local plan = require("marquee.device.plan")
local registry = require("marquee.device.registry")

---@class marquee
local mq = require("marquee.public")

---@class marquee.Display
local Display = require("marquee.device").Display

---@class marquee.Group
local Group = require("marquee.group").Group

---@class marquee.HoursOptions
---@field name? string For the log and for `why`.
---@field displays? (marquee.Display|marquee.Group|string)[] Displays, groups and walls. Needed
---unless all values are in entries.
---@field when string|marquee.Calendar|(string|marquee.Calendar)[] Windows: "mon-fri 08:00-18:00",
---"sat 10:00-02:00", "00:00-24:00".
---@field except? string|marquee.Calendar|(string|marquee.Calendar)[] Closed dates: "2027-05-06",
---"2027-08-02..2027-08-15", "dec 25".
---@field special? table<string, string|string[]> Dates that have other windows, or "closed".
---@field from? string The first date.
---@field to? string The last date.
---@field open? table<string, marquee.Value>|marquee.SceneEntry[]|"leave" The values inside a
---window; power on by default. Entries give their targets other values. With "leave", nothing is
---touched while open, and closing switches off.
---@field closed? table<string, marquee.Value>|marquee.SceneEntry[] The values outside, also with
---entries; power off if `open` switches on.
---@field stagger? marquee.Duration The minimum time between switching on two displays.
---@field lead? marquee.Duration How long before each window the open values apply.
---@field poll? marquee.Duration How often each display is checked; 30 s by default.
---@field enforce? boolean With `false`, changes made with the remote control are left alone.
---@field idle_off? marquee.Duration Switches off a display that has had no signal for this long.

---Declares which values displays should have, and when. The engine corrects any difference at the
---start, after a reconnect and at each poll. It keeps the program running.
---@param options marquee.HoursOptions
---@return marquee.Hours
function mq.hours(options)
  return require("marquee.automation.hours").declare(options)
end

---@param device marquee.Device
---@return boolean # whether hours or a scene name it
local function is_governed(device)
  local reconciler = reconcilers[device]
  local state = reconciler and reconciler.desired_state
  return state ~= nil
    and (not reconciler.made_for_show or (state.rules[1] or state.scenes[1]) ~= nil)
end

---@param target marquee.Target
---@param wanted any
---@param duration any
---@return marquee.Work
local function prepare_hold(target, wanted, duration)
  local devices, has_hours = registry.flatten { target }, false
  local plans = usage_error.check("hold", plan.make(devices, wanted))
  plan.note_unsupported("hold", devices, plans)
  local read_time = require("marquee.service.operations").read_hold_time
  local is_timed = duration ~= nil and duration ~= math.huge
  local seconds = is_timed and usage_error.check("hold", read_time(duration)) or nil
  for _, device in ipairs(devices) do
    has_hours = has_hours or is_governed(device)
  end
  if not has_hours then
    usage_error.raise("hold: %s has no hours to hold against; use set", target.name)
  end
  return function(device)
    if not is_governed(device) then
      return require("marquee.automation.hours.manual").hold_as_set(device, plans[device])
    end
    return require("marquee.automation.hours.manual").hold(
      reconcilers[device],
      plans[device],
      seconds
    )
  end
end

---@param target marquee.Target
---@return true
local function release(target)
  for _, device in ipairs(registry.flatten { target }) do
    if is_governed(device) then
      require("marquee.automation.hours.manual").release(reconcilers[device])
    end
  end
  require("marquee.runtime.store").sync()
  return true
end

---Sets values and keeps them, with priority over the hours, across transitions and restarts.
---@param values table<string, marquee.Value>
---@param duration? marquee.Duration until `release` by default
---@return true?
---@return string? message
---@return marquee.FailureCode? code
function Display:hold(values, duration)
  local device = registry.unwrap(self, "hold")
  return prepare_hold(device, values, duration)(device)
end

---Ends its overrides and holds. Hours and scenes then restore their values in the background.
---@return true
function Display:release()
  return release(registry.unwrap(self, "release"))
end

---Explains which values it should have and why, what it last answered, and what happens next.
---@return string
function Display:why()
  return require("marquee.service.status").display(registry.unwrap(self, "why")).why
end

---Returns the facts of `why` as a table. Neither method sends anything to the display.
---@return marquee.DisplayStatus
function Display:status()
  return require("marquee.service.status").display(registry.unwrap(self, "status"))
end

---Calls `hold` on every display.
---@param values table<string, marquee.Value>
---@param duration? marquee.Duration until `release` by default
---@return true?, string?, "partial"?, table<string, string>?
function Group:hold(values, duration)
  local group = registry.unwrap(self, "hold")
  return group:outcome(select(2, group:each(prepare_hold(group, values, duration), true)))
end

---Calls `release` on every display.
---@return true
function Group:release()
  return release(registry.unwrap(self, "release"))
end

---Every display's `why`, one after another.
---@return string
function Group:why()
  local parts = {}
  for i, device in ipairs(registry.unwrap(self, "why").devices) do
    parts[i] = device.public:why()
  end
  return table.concat(parts, "\n")
end
