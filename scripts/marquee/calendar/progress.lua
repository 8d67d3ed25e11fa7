-- How far a schedule has got: what lets it never run twice, across restarts and clock steps.
local store = require("marquee.store")

local BUCKET = "schedules"
---A last run further ahead than this means that the clock was wrong then, or is now.
local TRUSTED_AHEAD = 2 * 86400
---A schedule that fires every few minutes is written once for this long, to spare the disk.
local RESERVATION = 15 * 60

---@class marquee.Progress
---@field seen integer? firings up to here have been dealt with; none at a first start
---@field ran integer? when the last run was due
---@field private name string
---@field private definition string
---@field private ahead { seen: integer, ran: integer? }? set aside when the clock went far back
---@field private reserved integer? the store says that firings up to here may have run
local Progress = {}
Progress.__index = Progress

local progress = {}

---@param value any
---@return integer?
local function moment(value)
  return type(value) == "number" and value > -1e9 and value < 1e10 and math.floor(value) or nil
end

---@param name string
---@param definition string a schedule whose times were edited has missed nothing
---@param now number
---@return marquee.Progress
function progress.load(name, definition, now)
  local self = setmetatable({ name = name, definition = definition }, Progress)
  local stored = store.get(BUCKET, name)
  if type(stored) ~= "table" then
    return self
  end
  self.seen, self.ran = moment(stored.seen), moment(stored.ran)
  if type(stored.ahead) == "table" and moment(stored.ahead.seen) then
    self.ahead = { seen = moment(stored.ahead.seen), ran = moment(stored.ahead.ran) }
  end
  local reserved = moment(stored.reserved)
  if reserved and self.seen then
    self.ran = now < self.seen and reserved or math.min(reserved, math.floor(now))
    self.seen = self.ran
  end
  if stored.definition ~= definition then
    self.seen = nil
  end
  return self
end

---@param reserved? integer
function Progress:save(reserved)
  self.reserved = reserved
  store.put(BUCKET, self.name, {
    definition = self.definition,
    seen = self.seen,
    ran = self.ran,
    ahead = self.ahead,
    reserved = reserved,
  })
end

---Starts afresh, with firings up to `seen` counted as dealt with.
---@param seen integer
---@param definition string
function Progress:begin(seen, definition)
  self.seen, self.definition = math.max(seen, self.ran or seen), definition
  self:save()
end

---Follows a clock that has gone back: what was only missed gets another chance, what ran does not.
---@param now number
function Progress:rewind(now)
  if self.seen <= now then
    return
  end
  if self.seen - now > TRUSTED_AHEAD and not (self.ran and self.ran <= now) then
    self.ahead = { seen = self.seen, ran = self.ran }
  end
  if self.ran and self.ran - now > TRUSTED_AHEAD then
    self.ran = nil
  end
  self.seen, self.reserved = math.max(math.ceil(now) - 1, self.ran or math.mininteger), nil
end

---Takes up again what was set aside, once the clock has jumped past it: it was right after all.
---@param now number
function Progress:recover(now)
  local ahead = self.ahead
  if ahead and now >= (ahead.ran or ahead.seen) and self.seen < ahead.seen then
    self.seen, self.ran, self.ahead = ahead.seen, ahead.ran, nil
  end
end

---Records a run that is about to start.
---@param due integer
---@param frequent boolean
---@return boolean written
function Progress:claim(due, frequent)
  self.ran = due
  if self.reserved and due <= self.reserved then
    return false
  end
  self:save(frequent and due + RESERVATION or nil)
  return true
end

---Replaces a reservation with the truth, before an orderly end.
function Progress:settle()
  if self.reserved then
    self:save()
  end
end

return progress
