# It makes a build of its own, so a sanitized run would only repeat it.
if(NOT MARQUEE_SANITIZE)
  add_lua_folder(install ${LUA_PROGRAM})
  set_tests_properties(install/clone_test PROPERTIES TIMEOUT 900 COST 100)
endif()
