-- Assertions for the Lua and end-to-end tests.
local expect = {}

local function show(value)
  if type(value) == "string" then
    return ("%q"):format(value)
  elseif type(value) ~= "table" or (getmetatable(value) or {}).__tostring then
    return tostring(value)
  end
  local parts = {}
  for key, item in pairs(value) do
    parts[#parts + 1] = ("%s = %s"):format(key, show(item))
  end
  table.sort(parts)
  return "{ " .. table.concat(parts, ", ") .. " }"
end

local function same(a, b)
  if a == b or type(a) ~= "table" or type(b) ~= "table" then
    return a == b
  end
  for key, item in next, a do
    if not same(item, rawget(b, key)) then
      return false
    end
  end
  for key in next, b do
    if rawget(a, key) == nil then
      return false
    end
  end
  return true
end

-- Compares tables by content.
function expect.equal(actual, wanted)
  if not same(actual, wanted) then
    error(("expected %s\n     got %s"):format(show(wanted), show(actual)), 2)
  end
end

function expect.between(actual, least, most)
  if type(actual) ~= "number" or actual < least or actual > most then
    error(("expected %s to %s, got %s"):format(least, most, show(actual)), 2)
  end
end

function expect.near(actual, wanted, tolerance)
  if type(actual) ~= "number" or math.abs(actual - wanted) > (tolerance or 1e-6) then
    error(("expected about %s, got %s"):format(wanted, show(actual)), 2)
  end
end

-- Each of the plain texts must occur.
function expect.contains(actual, ...)
  for _, part in ipairs { ... } do
    if type(actual) ~= "string" or not actual:find(part, 1, true) then
      error(("expected %s in %s"):format(show(part), show(actual)), 2)
    end
  end
end

function expect.lacks(actual, part)
  if actual:find(part, 1, true) then
    error(("did not expect %s in %s"):format(show(part), show(actual)), 2)
  end
end

-- `fn` must raise an error that contains each of the plain texts.
function expect.raises(fn, ...)
  local ok, problem = pcall(fn)
  if ok then
    error("expected an error", 2)
  end
  expect.contains(problem, ...)
  return problem
end

-- For a call's results: expect.fails("timeout", lobby:get("power")). Returns the message and more.
function expect.fails(code, result, message, actual, ...)
  if result ~= nil or actual ~= code then
    error(("expected %s, got %s, %s, %s"):format(code, show(result), message, actual), 2)
  end
  return message, ...
end

return expect
