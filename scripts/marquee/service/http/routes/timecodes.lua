-- Routes to timecode sources.
local answers = require("marquee.service.http.answers")
local input = require("marquee.service.http.input")
local registry = require("marquee.device.registry")
local roles = require("marquee.service.http.roles")
local status = require("marquee.service.status")

---@type marquee.HttpRoutes
return {
  ["/api/v1/timecodes"] = {
    GET = roles.staff(function()
      return answers.json(status.timecodes())
    end),
  },
  ["/api/v1/timecodes/{name}"] = {
    GET = roles.staff(function(_, name)
      return answers.json(input.find("timecode", registry.timecodes, name):status())
    end),
  },
}
