-- Serves the page and the HTTP API, if --http asks for them.
local reload_state = require("marquee.core.reload_state")
local flags = require("marquee.cli.flags")
local log = require("marquee.runtime.log")
local text = require("marquee.util.text")

local TOKEN_VARIABLE = "MARQUEE_HTTP_TOKEN"
local STAFF_VARIABLE = "MARQUEE_HTTP_STAFF_TOKEN"

local server ---@type marquee.HttpServer?
local greeting ---@type string|false|nil

---@type marquee.Reader
local function read_address(word)
  local port = word:match("^:?(%d+)$")
  local address, problem = require("marquee.core.http").parse(port and "127.0.0.1:" .. port or word)
  return address, problem and problem .. " (write 8080, or 192.0.2.5:8080)"
end

---@type marquee.Reader
local function read_host(word)
  return require("marquee.service.http.guard").host_name(word) and word:lower(),
    "expected a name such as signs.example.org, got " .. text.quote(word)
end

---@param path? string
---@param variable string used if there is no path
---@return string? token
---@return string? problem it never contains the token
local function read_token(path, variable)
  local token, problem = os.getenv(variable), nil
  if path then
    token, problem = require("marquee.runtime.textfile").read(path)
  end
  token = token and text.trim(token)
  if token and not token:find("^[!-~]+$") then
    local fault = token == "" and "is empty"
      or "must be one word of ASCII letters, digits and signs"
    return nil, ("the token in %s %s"):format(path or variable, fault)
  end
  return token, problem
end

---A reload reads the token again. If that fails, the previous token stays in use.
---@param name string
---@param token? string as it was read
---@param problem? string
---@return string?
local function choose_token(name, token, problem)
  local previous = reload_state.take(name)
  if problem and not previous then
    flags.misuse(problem)
  elseif problem then
    log.warn("the %s stays as it was: %s", name, problem)
  end
  token = token or previous
  if token then
    reload_state.put(name, token)
  end
  return token
end

---@param call marquee.Call
---@return table<marquee.Role, string>
local function choose_tokens(call)
  local admin, admin_problem = read_token(call.flags.http_token_file, TOKEN_VARIABLE)
  local staff, staff_problem = read_token(call.flags.http_staff_token_file, STAFF_VARIABLE)
  if staff and staff == admin then
    local problem = "the staff token must differ from the main token"
    admin, staff, admin_problem, staff_problem = nil, nil, problem, problem
  end
  admin = choose_token("HTTP token", admin, admin_problem)
  staff = choose_token("staff token", staff, staff_problem)
  if staff and not admin then
    local message = "a staff token needs a main token too: give --http-token-file FILE, or set %s"
    flags.misuse(message, TOKEN_VARIABLE)
  end
  -- They can still be equal if one was kept. The token then gets the smaller role.
  return { admin = admin, staff = staff }
end

---@param call marquee.Call
local function open(call)
  local guard = require("marquee.service.http.guard")
  local wanted, tokens = call.flags.http, choose_tokens(call)
  local token = tokens.admin
  if not token and not guard.is_loopback(wanted) then
    local message = "--http %s is open to the network, so it needs a token: "
      .. "give --http-token-file FILE, or set %s"
    flags.misuse(message, wanted, TOKEN_VARIABLE)
  end
  local address, problem = require("marquee.core.http").listen(wanted)
  if not address then
    error(("cannot serve HTTP on %s: %s"):format(wanted, problem), 0)
  end
  server = require("marquee.service.http").new(guard.new(address, tokens, call.flags.http_host))
  greeting = not call.handover
    and ("the page and the API are at http://%s/%s"):format(
      address,
      token and " (with a token)" or ""
    )
end

---@type marquee.Service
return {
  order = 35,
  flags = {
    {
      name = "http",
      value = "HOST:PORT",
      help = "serve the page and the API; a port alone means loopback",
      read = read_address,
    },
    {
      name = "http-token-file",
      value = "FILE",
      help = "the token that clients must send (or set " .. TOKEN_VARIABLE .. ")",
    },
    {
      name = "http-staff-token-file",
      value = "FILE",
      help = "a token for everyday controls only (or set " .. STAFF_VARIABLE .. ")",
    },
    {
      name = "http-host",
      value = "NAME",
      help = "a further name that clients or a proxy may call it by",
      many = true,
      read = read_host,
    },
  },
  start = function(call)
    if not call.flags.http and (call.flags.http_token_file or call.flags.http_host) then
      flags.misuse("--http-token-file and --http-host need --http HOST:PORT")
    elseif not call.flags.http and call.flags.http_staff_token_file then
      flags.misuse("--http-staff-token-file needs --http HOST:PORT")
    elseif call.flags.http then
      open(call)
    end
  end,
  -- Clients wait in the socket's queue until now, so that none sees a partly declared venue.
  loaded = function()
    if greeting then
      log.write("info", greeting) -- not earlier, because the script sets the log's time zone
    end
    if server then
      server:serve()
    end
  end,
  reloading = function()
    if server then
      server:drain()
    end
  end,
}
