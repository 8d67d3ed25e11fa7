-- Builds, validates and matches MQTT topics and filters.
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")

local topics = {
  ROOT = "marquee",
  ---Used in place of a site's name, to address every site.
  ALL = "all",
}

local TOPIC_MAX = 4096
local CHARACTER = "[\194-\244][\128-\191]*"

---Brokers disconnect a client that sends C1 control characters or Unicode non-characters.
---@param character string
---@return string? # its escaped form, if it is one of those
local function escape_forbidden(character)
  local code = utf8.codepoint(character)
  local forbidden = code <= 0x9F or code >= 0xFDD0 and code <= 0xFDEF or code & 0xFFFE == 0xFFFE
  return forbidden and uri.escape(character, ".") or nil
end

---Escapes a name for use as one level of a topic.
---@param name string in UTF-8
---@return string
function topics.escape(name)
  return (uri.escape(name, "[%c%%/+#]"):gsub(CHARACTER, escape_forbidden))
end

---"marquee/SITE/...", with each name escaped.
---@param ... string
---@return string
function topics.path(...)
  local levels = { topics.ROOT, ... }
  for i = 2, #levels do
    levels[i] = topics.escape(levels[i])
  end
  return table.concat(levels, "/")
end

---@param filter string[] the levels of the filter
---@param topic string[] the levels of the topic
---@return boolean
function topics.matches(filter, topic)
  if topic[1]:find("^%$") and filter[1] ~= topic[1] then
    return false
  end
  for i, level in ipairs(filter) do
    if level == "#" then
      return true
    elseif not topic[i] or level ~= "+" and level ~= topic[i] then
      return false
    end
  end
  return #filter == #topic
end

---@param value any
---@return string? problem
local function check_text(value)
  local fits = type(value) == "string" and value ~= "" and #value <= TOPIC_MAX and utf8.len(value)
  if not fits or value:find("%c") or value:gsub(CHARACTER, escape_forbidden) ~= value then
    local message = "expected a topic of 1 to %d bytes of printable UTF-8, got %s"
    return message:format(TOPIC_MAX, text.quote(value))
  end
end

---@type marquee.Reader
function topics.read_topic(value)
  local problem = check_text(value)
    or value:find("[+#]") and text.quote(value) .. " has a wildcard, which is only for subscribe"
  return not problem and value or nil, problem
end

---@type marquee.Reader
function topics.read_filter(value)
  local problem = check_text(value)
  if problem then
    return nil, problem
  end
  local levels = uri.split(value)
  for i, level in ipairs(levels) do
    if level:find("[+#]") and level ~= "+" and not (level == "#" and i == #levels) then
      return nil, text.quote(value) .. ': "+" stands for one whole level, and "#" only comes last'
    end
  end
  return value
end

return topics
