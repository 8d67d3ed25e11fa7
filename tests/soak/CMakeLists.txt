# Not lua_runner, which keeps every event and starts the clock afresh with each Lua state.
add_executable(soak_runner runner.c)
target_link_libraries(soak_runner PRIVATE marquee_bindings)
target_link_options(soak_runner PRIVATE -Wl,--export-dynamic-symbol=luaopen_gauge)
add_dependencies(lua_runner soak_runner)
