-- The commands that edit the calendar: marquee/SITE/hours/NAME/VERB.
local option_parser = require("marquee.runtime.options")

local any = option_parser.read.any

---@param call "set"|"stay_open"|"undo"|"days"
---@param arguments string[] the fields that are passed by position; the others are the options
---@param verb table
---@return marquee.MqttVerb
local function command(call, arguments, verb)
  verb.readers = verb.readers or {}
  for _, field in ipairs(verb.required or {}) do
    verb.readers[field] = any
  end
  function verb.run(fields, name)
    local special = require("marquee.automation.hours.special")
    local rule, problem = special.find(name)
    if not rule then
      return nil, problem, "unknown"
    end
    local values = {}
    for index, field in ipairs(arguments) do
      values[index], fields[field] = fields[field], nil
    end
    values[#arguments + 1] = call ~= "days" and fields or nil
    return special[call](rule, table.unpack(values, 1, #arguments + 1))
  end
  return verb
end

---@return table<string, marquee.Reader>
local function options()
  return { note = any, revision = any, preview = any }
end

---@type table<string, marquee.MqttVerb>
return {
  special = command(
    "set",
    { "date", "windows" },
    { readers = options(), required = { "date", "windows" }, plain = "date" }
  ),
  normal = command(
    "set",
    { "date", "windows" },
    { readers = options(), required = { "date" }, plain = "date" }
  ),
  stay_open = command(
    "stay_open",
    { "till" },
    { readers = options(), required = { "till" }, plain = "till" }
  ),
  undo = command("undo", {}, { readers = { edit = any, preview = any }, plain = "edit" }),
  days = command("days", { "date" }, { required = { "date" }, plain = "date" }),
}
