-- `marquee driver`: writes a driver to start from, and checks one against its transcripts.
local embedded = require("marquee.core.embedded")
local flags = require("marquee.cli.flags")
local single_display = require("marquee.cli.single_display")
local tables = require("marquee.util.tables")
local text = require("marquee.util.text")

---@param path string
---@return boolean
local function exists(path)
  return require("marquee.core.process").real_path(path) ~= nil
end

---@param words string[]
---@return integer status
local function new(words)
  local stem = words[1]:gsub("%.lua$", "")
  local name = stem:match("[^/]*$")
  if words[2] then
    flags.misuse("unexpected argument %s", text.quote(words[2]))
  elseif not name:find("^%l[%l%d-]*$") then
    flags.misuse("a driver's name has lower-case letters, digits and hyphens, as in acme-tv")
  elseif require("marquee.device.protocols").find_built_in(name) then
    flags.misuse("%s is a built-in protocol; choose another name", name)
  end
  local extensions = { ".lua", ".transcript" }
  for _, extension in ipairs(extensions) do
    if exists(stem .. extension) then
      return flags.fail(stem .. extension .. " is there already; choose another name")
    end
  end
  for _, extension in ipairs(extensions) do
    local contents = embedded.read("scripts/share/templates/driver" .. extension):gsub("acme", name)
    local ok, problem = require("marquee.runtime.outfile").create(stem .. extension, contents)
    if not ok then
      return flags.fail(problem)
    end
    print("wrote " .. stem .. extension)
  end
  print(("\nTry it: marquee driver test %s.lua"):format(stem))
  return 0
end

---The transcripts beside a driver: acme.transcript, acme-login.transcript and so on.
---@param path string
---@return string[]
local function transcripts_of(path)
  local folder, stem = path:match("^(.-)([^/]*)%.lua$")
  local found = {}
  for _, name in ipairs(require("marquee.core.folder").list(folder .. ".") or {}) do
    local rest = name:sub(1, #stem) == stem and name:sub(#stem + 1) or ""
    local is_own = rest == ".transcript" or rest:find("^[-._].*%.transcript$")
    found[#found + 1] = is_own and folder .. name or nil
  end
  table.sort(found)
  return found
end

---@param words string[]
---@return integer status
local function test(words)
  local drivers, transcripts = {}, {}
  for _, word in ipairs(words) do
    table.insert(word:find("%.lua$") and drivers or transcripts, word)
  end
  local beside = not drivers[1] and transcripts[1]:gsub("%.transcript$", "") .. ".lua"
  drivers[1] = drivers[1] or exists(beside) and beside or nil
  for _, path in ipairs(drivers) do
    local name, problem = require("marquee.device.driver").load(path)
    if not name then
      return flags.fail(problem)
    end
  end
  for _, path in ipairs(transcripts[1] and {} or drivers) do
    local found = transcripts_of(path)
    if not found[1] then
      local advice = "%s loads, but has no transcript: write %s.transcript, or name one"
      return flags.fail(advice:format(path, path:sub(1, -#".lua" - 1)))
    end
    tables.append(transcripts, found)
  end
  return require("marquee.cli.transcript.check").files(transcripts)
end

local VERBS = { new = new, test = test }

---@type marquee.Command
return {
  summary = "Start a driver of your own, or check one against transcripts",
  usage = "(new NAME | test FILE...)",
  details = [[
`new` writes NAME.lua and NAME.transcript, which work as they are. `test` makes each call of a
transcript, and compares every byte that the driver sends and each result. Nothing is opened. It
takes drivers and transcripts; for NAME.lua alone it uses each NAME*.transcript beside it. The exit
status is 1 if anything differs.

  marquee driver new acme && marquee driver test acme.lua]],
  flags = { single_display.driver_flag },
  least = 2,
  most = math.huge,
  run = function(call)
    local verb = VERBS[call.words[1]]
      or flags.misuse(text.unknown("verb", call.words[1], text.sorted_keys(VERBS)))
    return verb { table.unpack(call.words, 2) }
  end,
}
