-- What each token allows. A route needs the main token, unless it is declared with `roles.staff`.
local answers = require("marquee.service.http.answers")
local protocols = require("marquee.device.protocols")
local text = require("marquee.util.text")

---"admin" is the main token, and everybody if there is no token. "staff" is the second token.
---@alias marquee.Role "admin"|"staff"

local roles = {}

---The properties and actions that are used in a normal day. A driver may say otherwise.
local EVERYDAY = {}
for name in
  ([[power input volume volume_up volume_down mute blank av_mute freeze level contact
    playlist pause file preset trigger]]):gmatch("%S+")
do
  EVERYDAY[name] = true
end

---@type table<marquee.HttpHandler, true>
local for_staff = {}

---Opens a route to the staff token: `GET = roles.staff(handler)`.
---@generic Handler: function
---@param handler Handler
---@return Handler
function roles.staff(handler)
  for_staff[handler] = true
  return handler
end

---@param role marquee.Role?
---@param handler function
---@return boolean
function roles.allows(role, handler)
  return role == "admin" or role == "staff" and for_staff[handler] == true
end

---@param what string
---@return marquee.HttpAnswer
function roles.refusal(what)
  return answers.failure("forbidden", what .. " needs the main token; this is the staff token")
end

---@param row marquee.Row
---@return boolean
function roles.is_everyday(row)
  local is_named = row.everyday == nil and EVERYDAY[row.name]
  return (row.everyday or is_named) == true and not protocols.is_risky(row)
end

---Ends the request if its token may not use this row.
---@param request marquee.HttpRequest
---@param row marquee.Row?
function roles.check_row(request, row)
  if row and request.role ~= "admin" and not roles.is_everyday(row) then
    error(roles.refusal(text.quote(row.name) .. " is not an everyday control, so it"))
  end
end

return roles
