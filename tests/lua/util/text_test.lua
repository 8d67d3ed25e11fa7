local t = require("harness")
local text = require("marquee.util.text")

t.test("the nearest spelling allows for slips, and offers nothing far-fetched", function()
  local choices = { "brightness", "input", "volume", "volume_limits" }
  for word, nearest in pairs { inptu = "input", Volum = "volume", bright = "brightness" } do
    t.equal(text.nearest(word, choices), nearest)
  end
  t.equal(text.nearest("zebra", choices), nil)
  for word, choice in pairs { lobby = "load", foyer = "power", mute = "mode", atrium = "string" } do
    t.equal({ word, text.nearest(word, { choice }) }, { word })
  end
  for word, choice in pairs { pwr = "power", om = "on", projetcer = "projector" } do
    t.equal(text.nearest(word, { choice }), choice)
  end
end)

t.test("a very long list of choices is counted, not shown", function()
  local names = {}
  for i = 1, 1000 do
    names[i] = "display" .. i
  end
  t.equal(text.unknown("display", "foyer", names), 'unknown display "foyer" (not one of the 1000)')
  names[1000] = "lobby"
  t.contains(text.unknown("display", "loby", names), 'did you mean "lobby"?')
end)

t.test("a value is never shown by its address", function()
  local json = require("marquee.core.json")
  t.equal(
    { text.quote(json.list { 1 }), text.quote(print), text.quote(json.null) },
    { "a table", "a function", "null" }
  )
end)

t.test("numbers in names sort by value, and a name comes before those that extend it", function()
  t.equal(
    text.sort_naturally { "tile 10", "tile 2", "tile", "tile 02", 7, "foyer" },
    { 7, "foyer", "tile", "tile 02", "tile 2", "tile 10" }
  )
end)
