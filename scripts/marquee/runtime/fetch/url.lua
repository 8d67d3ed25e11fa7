-- Splits a URL. Its login, path and query may be secrets, so no message repeats any of its text.
local text = require("marquee.util.text")
local uri = require("marquee.util.uri")

---@class marquee.Url
---@field scheme string
---@field host string in lower case; an IPv6 address keeps its brackets
---@field port integer
---@field origin string the scheme, the host and an unusual port: all that may be logged
---@field path string with the query
---@field user? string
---@field password? string

local url = {}

---@param place string
---@return string? host
---@return string? port its digits, or ""
local function split_port(place)
  local host, rest = place:match("^(%[[%x:.]+%])(.*)$")
  if not host then
    host, rest = place:match("^([%w_][%w_.-]*)(.*)$")
  end
  return host, host and (rest == "" and "" or rest:match("^:(%d+)$"))
end

---@param typed any
---@param ports table<string, integer> the schemes that are allowed, with their usual ports
---@return marquee.Url?
---@return string? problem
function url.parse(typed, ports)
  local scheme, place, path
  if type(typed) == "string" then
    scheme, place, path = text.trim(typed):match("^(%a+)://([^/?#]*)([^#]*)")
  end
  scheme = scheme and scheme:lower()
  if not ports[scheme] then
    local schemes = table.concat(text.sorted_keys(ports), ":// or ")
    return nil, ("expected an address that starts with %s://"):format(schemes)
  end
  local login = place:match("^(.*)@")
  local host, digits = split_port(place:match("[^@]*$"):lower())
  local port = digits and (tonumber(digits) or ports[scheme])
  if not port or port < 1 or port > 65535 then
    return nil, "its host or port is not valid; give a login as user and password"
  elseif path:find("%c") or login and uri.unescape(login):find("%c") then
    return nil, "it holds a line end or another control character"
  end
  local user, password = (login or ""):match("^([^:]*):?(.*)$")
  return {
    scheme = scheme,
    host = host,
    port = port,
    origin = ("%s://%s%s"):format(scheme, host, port == ports[scheme] and "" or ":" .. port),
    path = uri.escape(path:gsub("^/?", "/", 1), "[ \128-\255]"),
    user = login and uri.unescape(user),
    password = login and uri.unescape(password),
  }
end

return url
