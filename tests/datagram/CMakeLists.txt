add_plain_module(datagram datagram.c)
target_include_directories(datagram SYSTEM PRIVATE ${LUA_INCLUDE_DIRS})
set_target_properties(datagram PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
