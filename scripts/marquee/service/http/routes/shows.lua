-- Routes to shows.
local answers = require("marquee.service.http.answers")
local input = require("marquee.service.http.input")
local option_parser = require("marquee.runtime.options")
local operations = require("marquee.service.operations")
local registry = require("marquee.device.registry")
local roles = require("marquee.service.http.roles")
local views = require("marquee.service.http.views")

local CONFLICT = 409

---@param name string
---@return marquee.Show
local function find(name)
  return input.find("show", registry.shows, name)
end

---@param body table
local function no_argument(body)
  input.fields(body, {})
end

---For each call, a function that reads its argument from the request body.
---@type table<string, fun(body: table): any>
local ARGUMENTS = {
  start = function(body)
    return input.fields(body, { at = input.read_time })
  end,
  seek = function(body)
    return input.fields(body, { to = option_parser.read.any }, { "to" }).to
  end,
  go = no_argument,
  pause = no_argument,
  resume = no_argument,
  stop = no_argument,
  chase = no_argument,
}

---@type marquee.HttpRoutes
local routes = {
  ["/api/v1/shows"] = {
    GET = roles.staff(function()
      return answers.encoded(views.shows())
    end),
  },
  ["/api/v1/shows/{name}"] = {
    GET = roles.staff(function(_, name)
      return answers.json(views.show(find(name)))
    end),
  },
}

for call, argument in pairs(ARGUMENTS) do
  routes["/api/v1/shows/{name}/" .. call] = {
    POST = roles.staff(function(request, name)
      local show = find(name)
      local ok, message, code = operations.show(name, call, argument(input.object(request)))
      if ok then
        return answers.json(views.show(show))
      end
      -- The show's state does not allow this call. That is a conflict, not a display failure.
      local failure = answers.failure(code, message)
      failure.status = code == "invalid" and failure.status or CONFLICT
      return failure
    end),
  }
end

return routes
