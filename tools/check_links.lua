-- check_links.lua PAGE.md...: checks that relative links lead to a file, and to a heading in it.

---@param path string
---@return string? # without its code blocks; empty for a folder
local function prose(path)
  local file <close> = io.open(path)
  return file and ("\n" .. (file:read("a") or "")):gsub("\n%s*```.-\n%s*```", "\n")
end

---@param page string
---@param anchor string as GitHub makes them
---@return boolean
local function has_heading(page, anchor)
  local seen = {}
  for heading in page:gmatch("\n#+ ([^\n]*)") do
    local slug = heading:lower():gsub("[^%w _-]", ""):gsub(" ", "-")
    if anchor == (seen[slug] and slug .. "-" .. seen[slug] or slug) then
      return true
    end
    seen[slug] = (seen[slug] or 0) + 1
  end
  return false
end

---@param path string the page that has the link
---@param link string
---@return string? problem
local function link_problem(path, link)
  local file, anchor = link:match("^([^#]*)#?(.*)$")
  local target = prose(file == "" and path or (path:match("^.*/") or "") .. file)
  if not target then
    return "there is no such file"
  elseif anchor ~= "" and not has_heading(target, anchor) then
    return "there is no such heading"
  end
end

local failed = false
for _, path in ipairs(arg) do
  local page = assert(prose(path), "cannot read " .. path):gsub("`[^`\n]*`", "")
  for link in page:gmatch("%]%(([^%s)]+)") do
    local problem = not link:find("^%a+:") and link_problem(path, link)
    if problem then
      print(("%s: %s: %s"):format(path, link, problem))
      failed = true
    end
  end
end
os.exit(not failed)
