local t = require("harness")
local uri = require("marquee.util.uri")

t.test("loopback is known in each spelling, and a name that only begins like it is not", function()
  for _, host in ipairs { "localhost", "LocalHost", "127.0.0.1", "127.8.0.1", "::1", "[::1]" } do
    assert(uri.is_loopback(host), host)
  end
  for _, host in ipairs { "127.0.0.1.example", "localhost.example", "192.0.2.127", "::", "" } do
    assert(not uri.is_loopback(host), host)
  end
end)

t.test("splitting keeps empty parts, and unescaping is done once", function()
  t.equal(uri.split("/a//b/"), { "", "a", "", "b", "" })
  t.equal(uri.unescape("a%2fb%252F%zz+"), "a/b%2F%zz+")
end)

t.test("escaping covers all that a query cannot hold, or only the given bytes", function()
  t.equal(uri.escape("a b/%\u{E9}._~-"), "a%20b%2F%25%C3%A9._~-")
  t.equal(uri.escape("a b/c", " "), "a%20b/c")
end)

t.test("an IPv6 address gets brackets, and a sender to loopback is bound to loopback", function()
  t.equal({ uri.join("::1", 80), uri.join("192.0.2.1", 80) }, { "[::1]:80", "192.0.2.1:80" })
  for host, source in pairs {
    ["127.0.0.2"] = "127.0.0.1",
    ["::1"] = "::1",
    ["192.0.2.1"] = "0.0.0.0",
    ["2001:db8::1"] = "::",
  } do
    t.equal(uri.source_for(host), source)
  end
end)
