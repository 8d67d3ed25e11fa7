-- Helpers for host names, addresses and the paths of URLs.
local uri = {}

---@param host string a name or an IP address, without a port
---@return boolean
function uri.is_loopback(host)
  host = host:match("^%[(.*)%]$") or host:lower()
  return host == "localhost" or host == "::1" or host:find("^127%.[%d.]+$") ~= nil
end

---@param path string
---@return string[] # the parts between the slashes, including empty parts
function uri.split(path)
  local parts = {}
  for part in path:gmatch("[^/]*") do
    parts[#parts + 1] = part
  end
  return parts
end

---"host:port", with brackets around an IPv6 address.
---@param host string
---@param port integer
---@return string
function uri.join(host, port)
  return (host:find(":") and "[%s]:%d" or "%s:%d"):format(host, port)
end

---The address to bind a socket to that only sends to this one. It stays on loopback if it can.
---@param host string an IP address
---@return string
function uri.source_for(host)
  if uri.is_loopback(host) then
    return host:find(":") and "::1" or "127.0.0.1"
  end
  return host:find(":") and "::" or "0.0.0.0"
end

---Writes percent escapes: "a/b" becomes "a%2Fb".
---@param plain string
---@param class? string a pattern for one byte to escape; by default, all that a query must escape
---@return string
function uri.escape(plain, class)
  return (
    plain:gsub(class or "[^%w._~-]", function(byte)
      return ("%%%02X"):format(byte:byte())
    end)
  )
end

---Decodes percent escapes: "a%2Fb" becomes "a/b".
---@param escaped string
---@return string
function uri.unescape(escaped)
  return (
    escaped:gsub("%%(%x%x)", function(digits)
      return string.char(tonumber(digits, 16))
    end)
  )
end

return uri
