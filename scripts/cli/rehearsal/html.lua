-- Builds HTML, and escapes the values that are inserted into it.
local embedded = require("marquee.core.embedded")

local html = {}

local ENTITIES =
  { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

---@param value any
---@return string
local function escape(value)
  local escaped = tostring(value):gsub("[&<>\"']", ENTITIES):gsub("[\0-\8\11-\31\127]", "?")
  return utf8.len(escaped) and escaped or (escaped:gsub("[\128-\255]", "?"))
end

---@param out string[] the page so far
---@param markup string a format string
---@param ... any the values to escape and insert
function html.add(out, markup, ...)
  local parts = table.pack(...)
  for index = 1, parts.n do
    parts[index] = escape(parts[index])
  end
  out[#out + 1] = markup:format(table.unpack(parts, 1, parts.n))
end

---Begins a self-contained page.
---@param title string
---@param ... string the paths of embedded style sheets, to follow the common one
---@return string[] out
function html.begin(title, ...)
  local out = {
    '<!doctype html>\n<html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1"><style>\n',
  }
  for _, path in ipairs { "scripts/cli/rehearsal/report_html.css", ... } do
    out[#out + 1] = embedded.read(path)
  end
  html.add(out, "</style><title>%s</title>\n<main>", title)
  return out
end

---@param out string[]
---@return string page
function html.finish(out)
  return table.concat(out) .. "</main></html>\n"
end

---Adds the row of key figures. A figure that is "-" is left out.
---@param out string[]
---@param figures table[] each has a name, a value, and perhaps a class
function html.figures(out, figures)
  out[#out + 1] = "<dl>"
  for _, figure in ipairs(figures) do
    local markup = figure[2] ~= "-" and '<div class="%s"><dt>%s</dt><dd>%s</dd></div>' or ""
    html.add(out, markup, figure[3] or "", figure[1], figure[2])
  end
  out[#out + 1] = "</dl>"
end

return html
