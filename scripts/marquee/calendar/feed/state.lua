-- One calendar: reads its source again and again, keeps the last good copy, and raises its problem.
local civil = require("marquee.util.civil")
local clock = require("marquee.core.clock")
local concurrent = require("marquee.runtime.concurrent")
local events = require("marquee.runtime.events")
local occurrences = require("marquee.calendar.feed.occurrences")
local outages = require("marquee.runtime.outages")
local problems = require("marquee.runtime.problems")
local reader = require("marquee.calendar.feed.reader")
local repeats = require("marquee.runtime.repeats")
local runtime = require("marquee.runtime")
local site = require("marquee.calendar.site")
local store = require("marquee.runtime.store")
local tables = require("marquee.util.tables")
local task = require("marquee.runtime.task")
local text = require("marquee.util.text")
local zone = require("marquee.calendar.zone")

local DAY, HOUR = civil.DAY, 3600

---@class marquee.Feed
---@field settings marquee.FeedSettings
---@field label string
---@field days table<string, string> see marquee.IcalResult
---@field count integer
---@field horizon? number see marquee.EventSource
---@field left_out? string describes the events that could not be read
---@field expanded? { at: number, timezone: string } none until there is a good copy
---@field failure? string why the last read failed
---@field times { read_at: integer?, failing_since: integer? }
---@field is_used? boolean hours or a schedule have asked for its events
---@field private copy? string only in a simulation, which must not replace the stored one
---@field private hash? string
---@field private etag? string
---@field private due number the monotonic time of the next read
---@field private is_reading? boolean
---@field private woken marquee.Signal
---@field private finished marquee.Signal
local Feed = { DAYS_BACK = 62, DAYS_AHEAD = 740, COPIES = "calendars" }
Feed.__index = Feed

-- In both buckets, the key is the calendar's name. The times are apart because they change often.
local COPIES, TIMES = Feed.COPIES, "calendar_times"
local RETRY_S = 60
Feed.EXPANDED_FOR_S = 7 * DAY
local HINTS = {
  [401] = "; check user and password",
  [403] = "; check the login, and that the calendar is still shared",
  [404] = "; check the address, and that the calendar is still shared",
}

---@param settings marquee.FeedSettings
---@return marquee.Feed
function Feed.new(settings)
  local times = store.get(TIMES, settings.name)
  local self = setmetatable({
    settings = settings,
    label = "calendar " .. text.quote(settings.name),
    days = {},
    count = 0,
    times = type(times) == "table" and times.source == settings.identity and times
      or { source = settings.identity },
    due = clock.monotonic(),
    woken = concurrent.signal(),
    finished = concurrent.signal(),
  }, Feed)
  if self:is_simulated() and self:last_copy() then
    settings.path = nil -- the real events are better than a stand-in
  end
  return self
end

---Whether the source is an address that this run must not use.
---@return boolean
function Feed:is_simulated()
  return self.settings.request ~= nil and not runtime.is_real("device")
end

---Whether a rehearsal has taken the source offline.
---@return boolean
function Feed:is_cut_off()
  return outages.is_cut(self.settings.name, self.settings.request and self.settings.shown)
end

---@private
---@return string?
function Feed:last_copy()
  local stored = not self.copy and store.get(COPIES, self.settings.name)
  local is_own = type(stored) == "table" and stored.source == self.settings.identity
  return self.copy or is_own and type(stored.text) == "string" and stored.text or nil
end

---@private
---@param result marquee.FeedResult
---@return boolean has_changed
function Feed:apply(result)
  local has_changed = not tables.same(self.days, result.days)
  self.days, self.count, self.left_out = result.days, result.count, nil
  self.hash = result.hash
  if result.skipped > 0 then
    local others = result.skipped > 1 and (" (and %d more)"):format(result.skipped - 1) or ""
    self.left_out = ("left out%s: %s"):format(others, result.first_skipped)
  end
  return has_changed
end

---Events in the last month of the period probably go on after it.
---@private
---@param ends integer the end of the period that was read
---@return boolean has_changed
function Feed:find_horizon(ends)
  local before, last = self.horizon, ends - 2 * DAY -- local times can end a day earlier
  self.horizon = occurrences.between(self.days, last - 31 * DAY, last)[1] and last
  return self.horizon ~= before
end

---Waits for the reader, and uses its result if it is good.
---@private
---@param bytes? string
---@param path? string
---@return string? copy none if nothing has changed
---@return string? problem
function Feed:expand(bytes, path)
  local now, timezone = clock.now(), site.timezone()
  local today = math.floor(now) // DAY
  local ends = (today + Feed.DAYS_AHEAD) * DAY
  local result, problem = reader.read({
    from = (today - Feed.DAYS_BACK) * DAY,
    to = ends,
    timezone = zone.exists(timezone) and timezone or "UTC",
    filter = self.settings.filter,
    path = path,
    known = self.hash,
  }, bytes)
  if result then
    self.expanded = { at = now, timezone = timezone }
    local has_changed = result.hash ~= self.hash and self:apply(result)
    if (self:find_horizon(ends) or has_changed) and self.is_used then
      site.dates_changed()
    end
  end
  return result and result.copy, problem
end

---Expands the last good copy, unless that was done for about this date. It may wait.
function Feed:expand_copy()
  local expanded = self.expanded
  local is_current = expanded
    and math.abs(clock.now() - expanded.at) < Feed.EXPANDED_FOR_S
    and expanded.timezone == site.timezone()
  local copy = not is_current and self:last_copy()
  if copy then
    self.etag = nil -- a copy that was made with a wrong clock may lack events
    self:expand(copy)
  end
end

---@private
---@param copy string
function Feed:keep(copy)
  local before, name = self:last_copy(), self.settings.name
  if self:is_simulated() then
    self.copy = copy
  elseif copy ~= before then
    store.put(COPIES, name, { source = self.settings.identity, text = copy })
    if before then
      local message = ("%s has changed: it has %d occurrences"):format(self.label, self.count)
      events.log("info", { event = "calendar", name = name, message = message })
    end
  end
end

---@private
---@return string? problem
function Feed:read_file()
  local copy, problem = self:expand(nil, self.settings.path)
  if copy then
    self:keep(copy)
  end
  return problem
end

---@private
---@return string? problem
function Feed:download()
  local request = self.settings.request --[[@as marquee.FetchRequest]]
  request.headers["If-None-Match"] = self.etag
  local response, problem = require("marquee.runtime.fetch").perform(request)
  if not response then
    return problem and problem:find("max_size") and reader.TOO_LARGE or problem
  elseif response.status == 304 and self.etag then
    return nil
  elseif response.status ~= 200 then
    return ("the server answers with status %d%s"):format(
      response.status,
      HINTS[response.status] or ""
    )
  end
  local copy, damage = self:expand(response.body)
  if not damage then
    self.etag = (response.headers.etag or ""):match("^[ -~]+$")
  end
  if copy then
    self:keep(copy)
  end
  return damage
end

---A rehearsal reads a file only once, so that it is quick and the same each time.
---@private
---@return string? problem
function Feed:read_source()
  local settings = self.settings
  if settings.request and not self:is_simulated() then
    return self:download()
  end
  local problem = settings.path and not (runtime.dry and self.expanded) and self:read_file()
  return problem or self:is_cut_off() and outages.PROBLEM or nil
end

---@private
---@return string?
function Feed:find_problem()
  local since = self.times.failing_since
  if self.failure and not self.expanded then
    return self.failure .. "; it has no events until it has been read"
  elseif self.failure and clock.now() - since >= self.settings.fault_after then
    local problem = "%s; this began %s, and the last good copy is in use"
    return problem:format(self.failure, site.format_time(since))
  end
  return self.left_out
end

---Reads the source once, and waits for that.
function Feed:read()
  local settings, had_failed = self.settings, self.times.failing_since ~= nil
  local hour = (self.times.read_at or 0) // HOUR
  local problem = self:read_source()
  local now, times = math.floor(clock.now()), self.times
  local shown = self:is_simulated() and problem ~= outages.PROBLEM and settings.path
  self.failure = problem and ("cannot read %s: %s"):format(shown or settings.shown, problem)
  times.failing_since = problem and math.min(times.failing_since or now, now)
  times.read_at = not problem and now or times.read_at
  if not self:is_simulated() and (had_failed ~= (problem ~= nil) or now // HOUR ~= hour) then
    store.put(TIMES, settings.name, times) -- not after each read, to spare the SD card
  end
  self.due = clock.monotonic() + math.min(settings.refresh, problem and RETRY_S or math.huge)
  self:expand_copy()
end

---Reads an address with a short timeout. After a failure, the next read is due at once.
---@param timeout number
function Feed:try_once(timeout)
  local request = self.settings.request --[[@as marquee.FetchRequest]]
  local usual = request.timeout
  request.timeout = math.min(usual, timeout)
  self:read()
  request.timeout = usual
  self.due = self.failure and clock.monotonic() or self.due
end

---@private
function Feed:keep_reading()
  while true do
    problems.set(self.label, self:find_problem())
    local left, woken = self.due - clock.monotonic(), self.woken
    if left > 0 and repeats.rest("feed", self, self.settings.refresh, woken.wait, woken, left) then
      self:expand_copy()
    else
      self.is_reading = true
      self:read()
      self.is_reading = false
      problems.set(self.label, self:find_problem())
      self.finished:notify()
    end
  end
end

function Feed:start()
  site.on_change(function()
    self.woken:notify()
  end)
  task.start({ background = true, context = {} }, self.keep_reading, self)
end

---Waits for a read that starts now or later.
function Feed:read_soon()
  if self.is_reading then
    self.finished:wait()
  end
  self.due = clock.monotonic()
  self.woken:notify()
  self.finished:wait()
end

return Feed
