-- Writes the command line's reference, in Markdown and as a man page.
local Page = require("docs.page")
local cli = require("marquee.main.cli")
local flags = require("marquee.main.flags")

local command_pages = {}

local ABOUT = "Marquee runs a venue's displays from a Lua script, over serial lines and TCP. "
  .. "Results go to standard output and the log to standard error. "
  .. "Every command takes --help, and marquee --version gives the version."

local STATUSES = {
  { "0", "Done" },
  { "1", "An error in the script" },
  { tostring(flags.USAGE_ERROR), "A mistake on the command line" },
  { tostring(flags.DISPLAY_FAILED), "A display failed" },
}

local FILES = {
  { "/etc/marquee/venue.lua", "The script that marquee.service runs" },
  { "/var/lib/marquee/", "The service's state" },
  { "/run/marquee/marquee.sock", "The service's control socket" },
  { "~/.local/state/marquee/", "A user's state, in a folder for each script" },
  { "/usr/share/marquee/", "Examples, and definitions for editors" },
  { "/usr/share/doc/marquee/", "The manual, with the Lua API and each protocol's commands" },
}

---Iterates over the subcommands' names and descriptions.
---@return fun(): string?, marquee.Command?
function command_pages.each()
  local names, i = cli.modules("commands"), 0
  return function()
    i = i + 1
    return names[i], names[i] and cli.command(names[i])
  end
end

---A command's details as runs of lines: indented ones are examples, the others prose.
---@param command marquee.Command
---@return { text: string, example: boolean }[]
local function paragraphs(command)
  local found, open = {}, nil
  for line in (command.details or ""):gmatch("([^\n]*)\n?") do
    local example = line:find("^  ") ~= nil
    if line == "" then
      open = nil
    elseif open and open.example == example then
      open.text = open.text .. "\n" .. line:gsub("^  ", "")
    else
      open = { text = line:gsub("^  ", ""), example = example }
      found[#found + 1] = open
    end
  end
  return found
end

---@param command marquee.Command
---@param spell fun(words: string): string
---@return string[][]
local function flag_rows(command, spell)
  local rows = {}
  for i, flag in ipairs(command.flags or {}) do
    rows[i] = { spell(flags.spelling(flag)), flag.help }
  end
  return rows
end

---@param name string
---@param command marquee.Command
---@return string
local function synopsis(name, command)
  return (("marquee %s %s"):format(name, command.usage):gsub(" $", ""))
end

---@param notice string
---@return string
function command_pages.markdown(notice)
  local page, rows = Page.new("The command line", notice), {}
  for name, command in command_pages.each() do
    rows[#rows + 1] = { ("[%s](#marquee-%s)"):format(name, name), command.summary }
  end
  page:add(ABOUT)
  page:table({ "Command", "" }, rows)
  page:table({ "Exit status", "" }, STATUSES)
  for name, command in command_pages.each() do
    page:add(("## marquee %s\n\n%s."):format(name, command.summary))
    page:add(("```\n%s\n```"):format(synopsis(name, command)))
    page:table({ "Flag", "" }, flag_rows(command, Page.code))
    for _, part in ipairs(paragraphs(command)) do
      page:add(part.example and ("```\n%s\n```"):format(part.text) or part.text)
    end
  end
  return page:text()
end

local ROFF = { ["\\"] = "\\e", ["-"] = "\\-", ["'"] = "\\(aq", ["~"] = "\\(ti", ["^"] = "\\(ha" }

---@param words string
---@return string
local function roff(words)
  local escaped = words:gsub("[\\'~^-]", ROFF):gsub("`(.-)`", "\\fB%1\\fR")
  escaped = escaped:gsub("[\xC2-\xF4][\x80-\xBF]*", function(char)
    return ("\\[u%04X]"):format(utf8.codepoint(char))
  end)
  return (escaped:gsub("^%.", "\\&."):gsub("\n%.", "\n\\&."))
end

---@param lines string[] added to
---@param rows string[][] terms and what they mean
local function add_terms(lines, rows)
  for _, row in ipairs(rows) do
    lines[#lines + 1] = (".TP\n\\fB%s\\fR\n%s"):format(roff(row[1]), roff(row[2]))
  end
end

---@param notice string
---@return string
function command_pages.man(notice)
  local lines = {
    '.\\" ' .. notice,
    ('.TH MARQUEE 1 "" "Marquee %s" "User Commands"'):format(require("marquee").version),
    ".nh\n.ad l",
    ".SH NAME\nmarquee \\- automation engine for the displays in a venue",
    ".SH SYNOPSIS\n.B marquee\n.I COMMAND\n.RI [ ARGUMENT ...]",
    ".SH DESCRIPTION\n" .. roff(ABOUT),
    ".SH COMMANDS",
  }
  for name, command in command_pages.each() do
    lines[#lines + 1] = ('.SS "%s"\n%s.'):format(
      roff(synopsis(name, command)),
      roff(command.summary)
    )
    add_terms(lines, flag_rows(command, tostring))
    for _, part in ipairs(paragraphs(command)) do
      lines[#lines + 1] = (part.example and ".IP\n.EX\n%s\n.EE" or ".PP\n%s"):format(
        roff(part.text)
      )
    end
  end
  lines[#lines + 1] = ".SH EXIT STATUS"
  add_terms(lines, STATUSES)
  lines[#lines + 1] = ".SH FILES"
  add_terms(lines, FILES)
  return table.concat(lines, "\n") .. "\n"
end

return command_pages
