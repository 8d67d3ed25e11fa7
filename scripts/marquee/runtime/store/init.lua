-- Data that is kept across restarts: values by bucket and key, and the latest events. All of it is
-- in memory, as JSON text. If the venue has a state folder, disk.lua also keeps a copy there.
local events = require("marquee.runtime.events")
local json = require("marquee.core.json")

local MESSAGE_MAX = 1000
local TRIM_EVERY = 250 -- events; the history is also trimmed whenever it is read

---@class marquee.StoreContents
---@field buckets table<string, table<string, string>>
---@field history string[] oldest first

---The interface of the copy on disk.
---@class marquee.StoreCopy
---@field put fun(bucket: string, key: string, changed: boolean, lazily: boolean?)
---@field record fun() called when an event has been added to the history
---@field drop fun(event: string, age: integer) called when one is dropped; age 1 is the newest
---@field sync fun(): true?, string?
---@field status fun(): marquee.StoreStatus

---@class marquee.StoreStatus
---@field ok boolean
---@field problem? string
---@field path? string none if the store is only in memory

local store = { HISTORY_MAX = 5000 }

local buckets = {} ---@type table<string, table<string, string>>
local history = {} ---@type string[] oldest first
local sources = {} ---@type (string|false)[] of each event; see retention.lua
local copy ---@type marquee.StoreCopy?

local function trim_history()
  if #history > store.HISTORY_MAX then
    local retention = require("marquee.runtime.store.retention")
    retention.trim(history, sources, store.HISTORY_MAX, copy and copy.drop)
  end
end

---@param name any
---@return boolean
local function is_name(name)
  return type(name) == "string" and utf8.len(name) ~= nil and not name:find("\0", 1, true)
end

local unsubscribe = events.subscribe(function(event)
  if event.transient then
    return
  end
  local encoded = json.encode(event)
  if type(event.message) == "string" and #event.message > MESSAGE_MAX then
    local short = json.decode(encoded)
    short.message = short.message:sub(1, utf8.offset(short.message, 0, MESSAGE_MAX) - 1) .. "..."
    encoded = json.encode(short)
  end
  history[#history + 1] = encoded
  if copy then
    copy.record()
  end
  if #history >= store.HISTORY_MAX + TRIM_EVERY then
    trim_history()
  end
end)

---For a rehearsal in which nothing will read the history.
function store.keep_no_history()
  unsubscribe()
end

---@param bucket string
---@param key string
---@return any value the caller's own copy
function store.get(bucket, key)
  local encoded = buckets[bucket] and buckets[bucket][key]
  return encoded and (json.decode(encoded))
end

---@param bucket string
---@return table<string, any>
function store.all(bucket)
  local values = {}
  for key, encoded in pairs(buckets[bucket] or {}) do
    values[key] = json.decode(encoded)
  end
  return values
end

---@param bucket string
---@return table<string, string> # the values as JSON text, by key; do not change it
function store.encoded(bucket)
  return buckets[bucket] or {}
end

---Never waits. `get` returns the value at once, but it is written to disk later; see `sync`.
---@param bucket string
---@param key string
---@param value any what JSON can hold, or nil to remove the key
---@param lazily? boolean write it only as often as the history; `sync` does not wait for it
function store.put(bucket, key, value, lazily)
  assert(is_name(bucket) and is_name(key), "a bucket and a key must be UTF-8 text")
  local encoded = value ~= nil and json.encode(value) or nil
  buckets[bucket] = buckets[bucket] or {}
  local changed = buckets[bucket][key] ~= encoded
  buckets[bucket][key] = encoded
  if copy then
    copy.put(bucket, key, changed, lazily)
  end
end

---Waits, for a few seconds at most, until the values from `put` are on disk.
---@return true?
---@return string? problem
function store.sync()
  if copy then
    return copy.sync()
  end
  return true
end

---@param filter? { limit: integer?, display: string?, since: number? } `since` in Unix seconds
---@param pause? fun() called before each event is examined; it may wait
---@return marquee.Event[] # newest first
function store.history(filter, pause)
  filter = filter or {}
  local found, name = json.list(), filter.display and json.encode(filter.display)
  local stored = store.contents().history -- a copy, because events may be added during a pause
  for i = #stored, 1, -1 do
    if #found == filter.limit then
      break
    elseif pause then
      pause()
    end
    local event = (not name or stored[i]:find(name, 1, true)) and json.decode(stored[i])
    if
      type(event) == "table"
      and type(event.time) == "number" -- a damaged record may have no time
      and (not name or event.display == filter.display)
      and (not filter.since or event.time >= filter.since)
    then
      found[#found + 1] = event
    end
  end
  return found
end

---@return marquee.StoreStatus
function store.status()
  return copy and copy.status() or { ok = true }
end

---@return marquee.StoreContents # its buckets are the store's own tables, not copies
function store.contents()
  trim_history()
  return { buckets = buckets, history = table.move(history, 1, #history, 1, {}) }
end

---Replaces all that is in memory.
---@param contents marquee.StoreContents
function store.replace(contents)
  buckets, history, sources = contents.buckets, contents.history, {}
end

---Reports each later change to `destination`.
---@param destination marquee.StoreCopy
function store.copy_to(destination)
  copy = destination
end

---@return string # for `restore`, in another Lua state
function store.snapshot()
  return json.encode(store.contents())
end

---@param snapshot string
function store.restore(snapshot)
  store.replace(assert(json.decode(snapshot)))
end

return store
