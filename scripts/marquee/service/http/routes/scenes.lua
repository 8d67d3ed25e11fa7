-- Routes to scenes.
local answers = require("marquee.service.http.answers")
local input = require("marquee.service.http.input")
local operations = require("marquee.service.operations")
local option_parser = require("marquee.runtime.options")
local registry = require("marquee.device.registry")
local roles = require("marquee.service.http.roles")
local status = require("marquee.service.status")
local text = require("marquee.util.text")

local any = option_parser.read.any

---@param name string
---@return marquee.Scene
local function find(name)
  return input.find("scene", registry.scenes, name)
end

---@param call "activate"|"release"
---@param readers table<string, marquee.Reader> for the fields of the body
---@return table<string, marquee.HttpHandler>
local function route_for(call, readers)
  return {
    POST = roles.staff(function(request, name)
      local scene = find(name)
      if scene.lock and request.role ~= "admin" then
        return roles.refusal(("scene %s has a lock, so it"):format(text.quote(name)))
      end
      answers.check(operations.scene(name, call, input.fields(input.object(request), readers)))
      return answers.json(scene:status())
    end),
  }
end

---@type marquee.HttpRoutes
return {
  ["/api/v1/scenes"] = {
    GET = roles.staff(function()
      return answers.json(status.scenes())
    end),
  },
  ["/api/v1/scenes/{name}"] = {
    GET = roles.staff(function(_, name)
      return answers.json(find(name):status())
    end),
  },
  ["/api/v1/scenes/{name}/activate"] = route_for("activate", { duration = any, till = any }),
  ["/api/v1/scenes/{name}/release"] = route_for("release", {}),
}
