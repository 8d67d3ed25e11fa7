-- Keeps one display in its desired state.
local arbiter = require("marquee.device.arbiter")
local clock = require("marquee.core.clock")
local clock_check = require("marquee.automation.hours.clock_check")
local concurrent = require("marquee.runtime.concurrent")
local converge = require("marquee.automation.hours.converge")
local desired_state = require("marquee.automation.hours.desired_state")
local events = require("marquee.runtime.events")
local health = require("marquee.device.health")
local listeners = require("marquee.device.listeners")
local plan = require("marquee.device.plan")
local poller = require("marquee.device.poller")
local reconcilers = require("marquee.automation.hours.reconcilers")
local repeats = require("marquee.runtime.repeats")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local throttle = require("marquee.runtime.throttle")
local values = require("marquee.device.values")

require("marquee.automation.hours.health") -- adds the faults of reconcilers to the health checks

---@alias marquee.WantedNow { wanted: table, others: marquee.Desired[], till: number }

---@class marquee.Reconciler
---@field device marquee.Device
---@field desired_state marquee.DesiredState
---@field fault? string why the display is not in its desired state
---@field lost? boolean it is unreachable, and that was reported as a fault
---@field settled boolean a round has ended since the desired state last changed
---@field applied table<string, string> by property: the `version_key` last confirmed on the display
---@field misses table<string, integer> by property that it has told: failed reads since then
---@field checked_at? number when a round last ended, in Unix seconds
---@field made_for_show? boolean a show with `restore` needed it before any hours or scene did
---@field idle_off_at? number when it is switched off if no signal returns, on the monotonic clock
---@field has_lock_scene? boolean
---@field is_locking? boolean marquee.automation.hours.locks is sending, so a round must not
---@field unsent_locks? table<string, marquee.Step> what that has still to send
---@field lock_began? marquee.Signal present while a round waits for its turn in a stagger
---@field private lock_count? integer how often that has begun
---@field private current? marquee.WantedNow
---@field fault_throttle marquee.FaultThrottle
---@field private corrections? marquee.Corrections nil until the first one
---@field private version integer counts changes to the desired state
---@field private retry_s? number nil unless the last round found a problem
local Reconciler = { fault_throttle = throttle.NO_FAULTS }
Reconciler.__index = Reconciler

local reconciler = {}

local FIRST_RETRY_S = 5
local UNSETTLED_RETRY_S = 1
local GIVE_BACK_TIMEOUT_S = 300
local CORRECTIONS = "marquee.automation.hours.corrections"
local LOCKS = "marquee.automation.hours.locks"
local MANUAL = "marquee.automation.hours.manual"
local CLOCK_PROBLEM = "it is not switched off, because the computer's clock may be wrong"

---Each is notified when `settled` becomes true.
---@type table<marquee.Reconciler, marquee.Signal>
local awaited = {}

---@param device marquee.Device
---@return marquee.Reconciler
function reconciler.of(device)
  reconcilers[device] = reconcilers[device]
    or setmetatable({
      device = device,
      desired_state = desired_state.load(device),
      settled = false,
      applied = {},
      misses = {},
      version = 0,
    }, Reconciler)
  return reconcilers[device]
end

---Call this when the desired state may have changed. It starts a new round at once.
function Reconciler:invalidate()
  self:restart()
  if self.desired_state.links then
    self.desired_state.links.changed(self.device)
  end
end

---@param links marquee.Links
function Reconciler:set_links(links)
  self.desired_state.links = links
  self:restart()
end

---Call this when the desired state of a device that it needs, or that needs it, may have changed.
function Reconciler:linked_device_changed()
  self:restart()
  if self.has_lock_scene then
    require(LOCKS).update(self)
  end
end

---As `invalidate`, but for this device alone.
function Reconciler:restart()
  self.current, self.settled, self.version = nil, false, self.version + 1
  local interval
  for _, rule in ipairs(self.desired_state.rules) do
    interval = rule.poll and math.min(rule.poll, interval or rule.poll) or interval
  end
  local polling = poller.start(self.device)
  polling.interval = self.device.settings.poll or interval or poller.DEFAULT_INTERVAL
  polling:poll_soon()
end

---Call this when the desired state has changed, but no round is needed for that.
function Reconciler:forget_wanted()
  repeats.disturb(self.device)
  self.current = nil
end

---The latest result of `share`, by its first step.
local shared = setmetatable({}, { __mode = "kv" })

---Displays with the same hours mostly want the same, so they share one copy. Nobody may change it.
---@param current marquee.WantedNow
---@return marquee.WantedNow
local function share(current)
  local first = current.others[1] or current.wanted.power
  local other = first and shared[first.step]
  if
    other
    and other.till == current.till
    and tables.same(other.wanted, current.wanted, tables.same)
  then
    return other
  elseif first then
    shared[first.step] = current
  end
  return current
end

---@param self marquee.Reconciler
---@param now number
---@return marquee.WantedNow
local function work_out_wanted(self, now)
  self.desired_state:prune(now)
  local wanted, till = self.desired_state:at(now)
  local steps, others = {}, {}
  for name, desired in pairs(wanted) do
    desired.version_key = ("%s %s"):format(
      values.format(desired.step.value),
      desired.at or desired.open or desired.source == "restore" and "restore"
    )
    desired.apply_once = desired.source ~= "hold"
      and not desired.scene
      and desired.rule
      and not desired.rule.enforce
    steps[#steps + 1] = name ~= "power" and desired.step or nil
  end
  for i, step in ipairs(plan.sort(steps)) do
    others[i] = wanted[step.name]
  end
  if arbiter.has_locks(self.device) then
    return { wanted = wanted, others = require(LOCKS).urgent_first(others, wanted), till = till }
  end
  return share { wanted = wanted, others = others, till = till }
end

---At a transition, all displays ask at once. One that has nothing but its hours takes the answer of
---the display before it, if that has the same plans.
---@param self marquee.Reconciler
---@param now number
---@return marquee.WantedNow
local function find_wanted(self, now)
  local rule = self.desired_state:only_rule()
  if not rule then
    return work_out_wanted(self, now)
  end
  local last, open, closed = rule.last_wanted, rule.open[self.device], rule.closed[self.device]
  local is_recent = last and now >= last.at and now < math.min(last.at + 1, last.current.till)
  if not (is_recent and last.open == open and last.closed == closed) then
    last = { current = work_out_wanted(self, now), at = now, open = open, closed = closed }
    rule.last_wanted = last
  end
  return last.current
end

---@return table<string, marquee.Desired> by property
---@return marquee.Desired[] all but power, in the order for setting them
function Reconciler:wanted()
  local now = clock.now()
  if not self.current or now >= self.current.till then
    self.current = find_wanted(self, now)
    local wanted = self.current.wanted
    for name, version_key in pairs(self.applied) do
      self.applied[name] = wanted[name] and wanted[name].version_key == version_key and version_key
        or nil
    end
  end
  return self.current.wanted, self.current.others
end

---Whether an explicit set of the property is in progress.
---@param name string
---@return boolean
function Reconciler:has_pending_set(name)
  return arbiter.is_busy(self.device, name)
end

---The desired state can change while a round waits, so the round calls this before each write.
---@param desired marquee.Desired
---@return boolean
function Reconciler:may_write(desired)
  local name = desired.step.name
  local wanted = self:wanted()
  local switching = self:has_pending_set("power") or self.device.warming or self.is_locking
  return wanted[name] ~= nil
    and values.same(wanted[name].step.value, desired.step.value)
    and not (self:has_pending_set(name) or switching)
end

---@param desired marquee.Desired
function Reconciler:mark_applied(desired)
  local name, state = desired.step.name, self.desired_state
  self.applied[name] = desired.version_key
  -- A round may still hold a value that has been replaced since it began.
  local latest = state.previous and self:wanted()[name]
  if latest and latest.version_key == desired.version_key and state:drop_previous(name) then
    self.current = nil
  end
end

---@param desired marquee.Desired
---@return boolean
function Reconciler:was_applied(desired)
  return self.applied[desired.step.name] == desired.version_key
end

---With `enforce = false` a value is written once. Later changes by remote control are kept.
---@param desired marquee.Desired
---@return boolean
function Reconciler:enforcement_ended(desired)
  return desired.apply_once and self:was_applied(desired) or false
end

---@param desired marquee.Desired
---@return boolean
function Reconciler:should_enforce(desired)
  local has_ended = desired.apply_once and self:was_applied(desired)
  return not (has_ended or arbiter.is_busy(self.device, desired.step.name))
end

---@param desired marquee.Desired
---@param found marquee.Value? the value that the display had
function Reconciler:record_correction(desired, found)
  if self:was_applied(desired) and found ~= nil then
    self.corrections = self.corrections or require(CORRECTIONS).new(self.device)
    self.corrections:add(desired, found)
  end
  self:mark_applied(desired)
end

---A fault is announced only when it begins and when it ends, even if its text changes.
---@private
---@param problem string? without the display's name
function Reconciler:set_fault(problem)
  local device = self.device
  self.fault = problem
  local changed, words = throttle.update_faults(self, problem)
  if not changed then
    return
  end
  local event = problem and "fault" or "recovered"
  local message = device.name .. (problem and " is not right: " .. words or " is right again")
  local level = problem and "warn" or "info"
  events.log(level, { event = event, display = device.name, message = message })
  for _, rule in ipairs(self.desired_state.rules) do
    if problem then
      rule.handlers:fire(event, self.fault, device.public)
    else
      rule.handlers:fire(event, device.public)
    end
  end
end

---What follows a round that found nothing wrong.
---@private
---@return string? problem
function Reconciler:finish_round()
  if self.has_lock_scene then
    require(LOCKS).read_ahead(self)
  end
  local limit
  for _, rule in ipairs(self.desired_state.rules) do
    limit = rule.idle_off and math.min(rule.idle_off, limit or math.huge) or limit
  end
  return limit and require("marquee.automation.hours.idle").check(self, limit)
end

---@private
---@param problem string?
function Reconciler:record_result(problem)
  local device = self.device
  -- A display that has never answered has had nothing applied that it could lose.
  self.lost = problem ~= nil
      and device.online == false
      and (device.answered_at or device.last_seen) ~= nil
    or nil
  if self.lost then
    device:set_last_seen("lost")
  end
  problem = problem and health.explain_silence(device, problem)
  if not problem then
    local wanted = self:wanted()
    problem = self.corrections and self.corrections:problem(wanted)
  end
  self:set_fault(problem)
end

---Runs one round. The display's poller calls this.
function Reconciler:converge()
  local device = self.device
  local polling, version = poller.find(device), self.version
  local lock_count = self.lock_count
  local result = self.is_locking and converge.UNSETTLED or converge.round(self)
  if self.lost and device.online then
    -- Values that are unreadable or not enforced may have changed while it was unreachable.
    self.lost, self.applied = false, {}
    result = result or converge.round(self)
  end
  result = result or self:finish_round()
  local links = self.desired_state.links
  local excuse = links and type(result) == "string" and links.judge(device)
  if excuse then
    self.lost = self.lost or device.online == false
    polling:mark_checked()
    result = excuse == "starting" and converge.UNSETTLED or nil
  end
  -- A new lock ends the writes that it forbids. That is no fault of the display.
  if result == converge.UNSETTLED or lock_count ~= self.lock_count then
    local overdue = health.overdue(device)
    local waits_for_clock = overdue and clock_check.is_clock_suspect()
    self:set_fault(self.fault or waits_for_clock and CLOCK_PROBLEM or overdue)
    return polling:poll_soon(UNSETTLED_RETRY_S)
  end
  polling:mark_checked()
  self.checked_at = clock.now()
  if not excuse then
    self:record_result(result)
  end
  local retry_s = self.retry_s or FIRST_RETRY_S
  if result then
    polling:poll_soon(retry_s)
  end
  self.retry_s = result and math.min(retry_s * 2, polling.interval) or nil
  if self.current then
    -- Poll just after the transition, so that it is announced and its stagger starts first.
    polling:poll_soon(math.max(self.current.till - clock.now(), 0) + 0.01)
  end
  if not self.settled and version == self.version then
    local signal = awaited[self]
    self.settled, awaited[self] = true, nil
    if signal then
      signal:notify()
    end
  end
end

---Waits until it is `settled`.
---@param timeout number seconds
function Reconciler:await_settled(timeout)
  if not self.settled then
    awaited[self] = awaited[self] or concurrent.signal()
    awaited[self]:wait(timeout)
  end
end

---Starts a round, and keeps the program running until that has ended.
function Reconciler:give_back()
  self:invalidate()
  task.start({ context = {} }, self.await_settled, self, GIVE_BACK_TIMEOUT_S)
end

---@param scene marquee.SceneDefinition
function Reconciler:add_scene(scene)
  local state = self.desired_state
  state.scenes = tables.append(tables.copy(state.scenes), { scene })
  self.has_lock_scene = self.has_lock_scene or scene.lock
  self:invalidate()
end

---Ends the overrides of these properties, and those of earlier sets that are still in progress.
---@param steps marquee.Plan
---@param order marquee.Order
function Reconciler:clear_overrides(steps, order)
  self.desired_state:remove_overrides(steps)
  for _, step in ipairs(steps) do
    arbiter.take_effect(self.device, step.name, order)
    if not arbiter.lock_on(self.device, step.name) then
      arbiter.interrupt(self.device, step.name)
    end
  end
end

---Call this when a scene has been activated or has ended, or its end has moved. Does not wait.
---@param scene marquee.SceneDefinition
function Reconciler:scene_changed(scene)
  self.current = nil
  if scene.lock then
    require(LOCKS).update(self)
  end
  if scene.active then
    return self:invalidate()
  end
  self.desired_state:remove_overrides(scene.plans[self.device], true)
  self:give_back()
end

function Reconciler:begin_locking()
  self.is_locking, self.lock_count = true, (self.lock_count or 0) + 1
  if self.lock_began then
    self.lock_began:notify()
  end
end

function Reconciler:end_locking()
  self.is_locking = nil
  self:invalidate()
end

listeners.add {
  poll = function(device)
    if reconcilers[device] then
      reconcilers[device]:converge()
      return true
    end
  end,
  before_set = function(device, steps)
    -- Its values may be written even if the call is cancelled.
    for _, step in
      ipairs(reconcilers[device] and not arbiter.refusal(device, steps) and steps or {})
    do
      reconcilers[device].applied[step.name] = nil
    end
  end,
  after_set = function(device, steps, failures, ended)
    if reconcilers[device] then
      require(MANUAL).confirm(reconcilers[device], steps, failures, ended)
    end
  end,
}

return reconciler
