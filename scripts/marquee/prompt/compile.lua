-- Turns what was typed into a function: an expression if it is one, or else statements, whose
-- outermost locals outlive them.
local lexer = require("marquee.prompt.lexer")

local compile = {
  ---The name of the table that a scope must offer, in which an assignment declares a local.
  LOCALS = "_LOCAL",
}

local NAME = "=prompt"
local DEPTH =
  { ["function"] = 1, ["do"] = 1, ["if"] = 1, ["repeat"] = 1, ["end"] = -1, ["until"] = -1 }

---What to write in place of a declaration's head, such as `local a <const>, b`.
---@param tokens marquee.Token[]
---@param at integer where "local" is
---@return string? head none for a <close> variable, which must end with its statement
---@return integer? last the last token that it replaces
local function rewrite_head(tokens, at)
  local function word(index)
    return tokens[index] and tokens[index].text
  end
  if word(at + 1) == "function" then
    return (";function %s.%s"):format(compile.LOCALS, word(at + 2)), at + 2
  end
  local targets = {}
  repeat
    table.insert(targets, compile.LOCALS .. "." .. word(at + 1))
    if word(at + 2) == "<" and word(at + 3) == "close" then
      return nil
    end
    at = at + (word(at + 2) == "<" and 5 or 2)
  until word(at) ~= ","
  return ";" .. table.concat(targets, ",") .. (word(at) == "=" and "" or "=nil;"), at - 1
end

---@param source string without syntax errors
---@return string
local function keep_locals(source)
  local tokens, pieces, copied, depth = lexer.tokens(source), {}, 0, 0
  for at, token in ipairs(tokens) do
    depth = depth + (DEPTH[token.text] or 0)
    if token.text == "local" and depth == 0 then
      local head, last = rewrite_head(tokens, at)
      if head then
        local line_ends = source:sub(token.first, tokens[last].last):gsub("[^\n]", "")
        table.insert(pieces, source:sub(copied + 1, token.first - 1) .. head .. line_ends)
        copied = tokens[last].last
      end
    end
  end
  return table.concat(pieces) .. source:sub(copied + 1)
end

---@param problem string
---@return boolean
local function ends_early(problem)
  return problem:find("<eof>$") ~= nil
end

---@param source string
---@param scope table
---@return function?
---@return string? problem
---@return boolean? unfinished more lines could complete it
function compile.source(source, scope)
  local expression, as_expression = load("return " .. source, NAME, "t", scope)
  if expression then
    return expression
  end
  local valid, problem = load(source, NAME, "t")
  if valid then
    return load(keep_locals(source), NAME, "t", scope)
  elseif ends_early(as_expression) and not ends_early(problem) then
    return nil, as_expression, true
  end
  return nil, problem, ends_early(problem)
end

return compile
