-- Small helpers for the text that people type and read.
local json = require("marquee.core.json")

local text = {}

-- A longer list of choices is not printed or fully searched. It is too long to read, and comparing
-- with each choice would block the event loop.
local CHOICES_MAX = 150

---Normalizes a name for comparison: lower case, without spaces, hyphens or underscores.
---@param name any
---@return string
function text.fold(name)
  return (tostring(name):lower():gsub("[%s_-]", ""))
end

---@param s string
---@return string
function text.trim(s)
  local first = s:find("%S")
  return first and s:match("^.*%S", first) or ""
end

---Formats a value for an error message.
---@param value any
---@return string
function text.quote(value)
  if type(value) == "string" then
    if value:find("@", 1, true) then
      value = require("marquee.util.secrets").mask_logins(value)
    end
    local shown = #value > 80 and value:sub(1, 80) .. "..." or value
    return '"' .. shown:gsub("%c", "?") .. '"'
  elseif value == json.null then
    return "null"
  end
  local shown = tostring(value)
  return shown:find("^%S+: 0x") and "a " .. shown:match("^[^:]+") or shown
end

---@generic K
---@param map table<K, any>
---@return K[]
function text.sorted_keys(map)
  local keys = {}
  for key in pairs(map) do
    keys[#keys + 1] = key
  end
  table.sort(keys, function(a, b)
    if math.type(a) and math.type(b) then
      return a < b
    end
    return tostring(a) < tostring(b)
  end)
  return keys
end

---Sorts a list so that "tile 2" comes before "tile 10".
---@generic T
---@param list T[]
---@return T[] list
function text.sort_naturally(list)
  local keys = {}
  for _, item in ipairs(list) do
    local padded = tostring(item):gsub("%d+", function(digits)
      return ("0"):rep(12 - #digits) .. digits
    end)
    keys[item] = padded .. "\0" .. tostring(item)
  end
  table.sort(list, function(a, b)
    return keys[a] < keys[b]
  end)
  return list
end

---"1 display", "0 errors"
---@param number integer
---@param noun string
---@return string
function text.count(number, noun)
  return ("%s %s%s"):format(number, noun, number == 1 and "" or "s")
end

---The edit distance between two words. Swapping two adjacent letters counts as one edit.
---@param a string
---@param b string
---@return integer
local function distance(a, b)
  local rows = {}
  for i = 0, #a do
    local row = { [0] = i }
    rows[i] = row
    for j = 1, #b do
      if i == 0 then
        row[j] = j
      else
        local change = a:byte(i) == b:byte(j) and 0 or 1
        row[j] = math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + change)
        if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
          row[j] = math.min(row[j], rows[i - 2][j - 2] + 1)
        end
      end
    end
  end
  return rows[#a][#b]
end

---Whether so many edits can be a slip of the keyboard: one edit, a third of the letters, or only
---letters that were left out or added. Otherwise words like "lobby" and "load" would match.
---@param edits integer
---@param a string
---@param b string
---@return boolean
local function is_slip(edits, a, b)
  return edits <= math.max(1, math.max(#a, #b) // 3) or edits == math.abs(#a - #b)
end

---The choice that is most similar to a misspelled word, or nil if none is close.
---@param word any
---@param choices (string|integer)[]
---@return string|integer?
function text.nearest(word, choices)
  word = text.fold(word):sub(1, 64)
  local best, least = nil, math.min(#word, 2 + #word // 5 + 1)
  local comparisons = 0
  for _, choice in ipairs(choices) do
    local folded, edits = text.fold(choice), least
    local is_likely = #choices <= CHOICES_MAX or folded:byte() == word:byte()
    if is_likely and math.abs(#word - #folded) < least and comparisons < CHOICES_MAX then
      comparisons, edits = comparisons + 1, distance(word, folded)
      edits = is_slip(edits, word, folded) and edits or least
    end
    if #word >= 3 and folded:sub(1, #word) == word then
      edits = math.min(edits, 1.5)
    end
    if edits < least then
      best, least = choice, edits
    end
  end
  return best
end

---"unknown option "adress"; did you mean "address"? (choices: ...)"
---@param what string
---@param word any
---@param choices (string|integer)[]
---@return string
function text.unknown(what, word, choices)
  local listed = #choices > CHOICES_MAX and "not one of the " .. #choices
    or #choices > 0 and "choices: " .. table.concat(choices, ", ")
  local nearest = text.nearest(word, choices)
  return ("unknown %s %s%s (%s)"):format(
    what,
    text.quote(word),
    nearest and ("; did you mean %s?"):format(text.quote(nearest)) or "",
    listed or "there are none"
  )
end

---Rows as aligned columns, two spaces apart.
---@param rows any[][]
---@param indent? string
---@return string
function text.columns(rows, indent)
  local function width(cell)
    return utf8.len(tostring(cell)) or #tostring(cell)
  end
  local widths, lines = {}, {}
  for _, row in ipairs(rows) do
    for column, cell in ipairs(row) do
      widths[column] = math.max(widths[column] or 0, width(cell))
    end
  end
  for number, row in ipairs(rows) do
    local cells = {}
    for column, cell in ipairs(row) do
      cells[column] = tostring(cell) .. (" "):rep(widths[column] - width(cell))
    end
    lines[number] = (indent or "") .. (table.concat(cells, "  "):match("^.*%S") or "")
  end
  return table.concat(lines, "\n")
end

---@param words string
---@param width integer
---@return string[] lines
function text.wrap(words, width)
  local lines = {}
  for word in words:gmatch("%S+") do
    if lines[1] and #lines[#lines] + 1 + #word <= width then
      lines[#lines] = lines[#lines] .. " " .. word
    else
      lines[#lines + 1] = word
    end
  end
  return lines
end

---"A6 01 00"
---@param bytes string
---@return string
function text.hex(bytes)
  local digits = bytes:gsub(".", function(byte)
    return ("%02X "):format(byte:byte())
  end)
  return digits:sub(1, -2)
end

---Converts the values to text as `print` does, and joins them.
---@param separator string
---@param ... any
---@return string
function text.join(separator, ...)
  local parts = table.pack(...)
  for i = 1, parts.n do
    parts[i] = tostring(parts[i])
  end
  return table.concat(parts, separator)
end

---Makes any bytes into one line of valid UTF-8, without control characters.
---@param bytes string
---@param most integer a longer line is cut to this many bytes, the last three of which are dots
---@return string
function text.one_line(bytes, most)
  local line = bytes:sub(1, 4 * most)
  local _, invalid = utf8.len(line)
  while invalid do
    line = line:sub(1, invalid - 1) .. "?" .. line:sub(invalid + 1)
    _, invalid = utf8.len(line, invalid)
  end
  -- Also the C1 controls, Unicode's line separators, and its overrides of the text direction.
  line = line:gsub("\194[\128-\159]", "\n"):gsub("\226\128[\168-\174]", "\n"):gsub("%c+", " ")
  line = text.trim(line)
  return #line > most and line:sub(1, utf8.offset(line, 0, most - 2) - 1) .. "..." or line
end

---FNV-1a, as 8 hex digits. Stored state depends on it, so the algorithm must never change.
---@param bytes string
---@return string
function text.hash(bytes)
  local hash = 0x811C9DC5
  for i = 1, #bytes do
    hash = (hash ~ bytes:byte(i)) * 0x01000193 & 0xFFFFFFFF
  end
  return ("%08x"):format(hash)
end

return text
