-- Keeps passwords, and what is made from them, out of a recording.
local bytes = require("marquee.cli.transcript.bytes")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")

---The secrets of one line.
---@class marquee.Secrets
---@field private forms string[] the passwords, in each spelling
---@field private digests string[] the latest, newest first: a device may echo them
local Secrets = {}
Secrets.__index = Secrets

local DIGESTS_KEPT = 12
local DIGEST = ("%x"):rep(32) .. "%x*" -- MD5 is the shortest
local SECRET_WORDS =
  { "pass", "secret", "token", "key", "psk", "community", "pin", "auth", "cookie" }

---@return marquee.Secrets
function Secrets.new()
  return setmetatable({ forms = {}, digests = {} }, Secrets)
end

---Whether an option or a header of this name holds a secret.
---@param name string
---@return boolean
function Secrets.is_secret_name(name)
  for _, word in ipairs(SECRET_WORDS) do
    if name:lower():find("%f[%a]" .. word) then
      return true
    end
  end
  return false
end

---@param password string
function Secrets:add(password)
  local hex = text.hex(password):gsub(" ", "")
  local in_url = uri.escape(password)
  local in_json = password:gsub('["\\]', "\\%0")
  for _, form in ipairs { password, in_url, in_url:gsub("%%20", "+"), in_json, hex, hex:lower() } do
    tables.remove(self.forms, form)
    self.forms[#self.forms + 1] = form ~= "" and form or nil
  end
end

---Hides these bytes from now on, until several newer ones have come.
---@param digest string
function Secrets:add_digest(digest)
  tables.remove(self.digests, digest)
  table.insert(self.digests, 1, digest)
  self.digests[DIGESTS_KEPT + 1] = nil
end

---@return boolean
function Secrets:has_password()
  return self.forms[1] ~= nil
end

---The hash of a secret is a secret too.
---@param input string
---@param hex string
function Secrets:note_hash(input, hex)
  if self:find(input)[1] then
    self:add_digest(hex)
    self:add_digest(hex:upper())
    self:add_digest(bytes.from_hex(hex))
  end
end

---On a line that has a password, a long run of hex digits from Marquee is taken for a digest.
---@param sent string
function Secrets:note_sent(sent)
  for digest in (self.forms[1] and sent or ""):gmatch(DIGEST) do
    self:add_digest(digest)
  end
end

---@private
---@param plain string
---@return [integer, integer][] # the first and last position of each secret, in order
function Secrets:find(plain)
  local spans = {}
  for _, list in ipairs { self.forms, self.digests } do
    for _, secret in ipairs(list) do
      local first, last = plain:find(secret, 1, true)
      while first do
        spans[#spans + 1] = { first, last }
        first, last = plain:find(secret, first + 1, true)
      end
    end
  end
  table.sort(spans, function(a, b)
    return a[1] < b[1]
  end)
  return spans
end

---@param plain string
---@return marquee.Bytes
function Secrets:hide(plain)
  local parts, at = {}, 1
  for _, span in ipairs(self:find(plain)) do
    parts[#parts + 1] = span[1] > at and plain:sub(at, span[1] - 1) or nil
    parts[#parts + 1] = parts[#parts] ~= bytes.SECRET and bytes.SECRET or nil
    at = math.max(at, span[2] + 1)
  end
  parts[#parts + 1] = (at <= #plain or at == 1) and plain:sub(at) or nil
  return parts
end

---Joins the pieces that a secret runs across, as when a device echoes each character.
---@param pieces { bytes: string, time: number }[] that came one after the other
---@return { bytes: string, time: number }[]
function Secrets:join_split(pieces)
  local all, joined, at, next_span = {}, {}, 0, 1
  for i, piece in ipairs(pieces) do
    all[i] = piece.bytes
  end
  local spans, reach = self:find(table.concat(all)), 0
  for _, piece in ipairs(pieces) do
    while spans[next_span] and spans[next_span][1] <= at do
      reach, next_span = math.max(reach, spans[next_span][2]), next_span + 1
    end
    at = at + #piece.bytes
    if reach > at - #piece.bytes then
      piece.bytes = table.remove(joined).bytes .. piece.bytes
    end
    joined[#joined + 1] = piece
  end
  return joined
end

---@param value any
---@return any # a copy, in which each text that holds a secret is `bytes.SECRET`
function Secrets:hide_value(value)
  if type(value) ~= "table" then
    return type(value) == "string" and self:find(value)[1] and bytes.SECRET or value
  end
  local copy = {}
  for key, item in pairs(value) do
    copy[key] = self:hide_value(item)
  end
  return copy
end

return Secrets
