pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
find_program(LUA_PROGRAM NAMES lua5.4 lua)
if(NOT CMOCKA_FOUND OR NOT LUA_PROGRAM)
  set(lack "The tests need cmocka and the lua5.4 program, which `make test` installs")
  if(NOT MARQUEE_TESTS STREQUAL "AUTO")
    message(FATAL_ERROR "${lack}")
  endif()
  message(STATUS "${lack}; they are not built")
  return()
endif()

# Each FOLDER/*_test.c is a cmocka program; the folder's other C files are their support.
function(add_cmocka_folder folder library)
  file(GLOB support CONFIGURE_DEPENDS ${folder}/*.c)
  file(GLOB programs CONFIGURE_DEPENDS ${folder}/*_test.c)
  list(FILTER support EXCLUDE REGEX "_test\\.c$")
  set(libraries ${library} PkgConfig::CMOCKA)
  if(support)
    add_library(${folder}_support STATIC ${support})
    target_link_libraries(${folder}_support PUBLIC ${libraries})
    set(libraries ${folder}_support)
  endif()
  foreach(program ${programs})
    get_filename_component(name ${program} NAME_WE)
    add_executable(${folder}_${name} ${program})
    target_link_libraries(${folder}_${name} PRIVATE ${libraries})
    add_test(NAME ${folder}/${name} COMMAND ${folder}_${name})
  endforeach()
endfunction()

add_cmocka_folder(protocol marquee_protocol)
add_cmocka_folder(engine marquee_engine)

# lua/*_test.lua run inside the engine, on the virtual clock; see support/runner.lua.
add_executable(lua_runner support/lua_runner.c)
target_link_libraries(lua_runner PRIVATE marquee_bindings)

# A library that is loaded into a program built without the sanitizers.
function(add_plain_module name source)
  add_library(${name} MODULE ${source})
  set_target_properties(${name} PROPERTIES PREFIX "")
  target_compile_options(${name} PRIVATE -fno-sanitize=all)
  target_link_options(${name} PRIVATE -fno-sanitize=all)
endfunction()

add_plain_module(pty support/pty.c)
target_include_directories(pty SYSTEM PRIVATE ${LUA_INCLUDE_DIRS})

# `with-env COMMAND` in this build folder runs a test, or one case of it, by hand.
configure_file(support/with-env.in with-env @ONLY)
set(with_env ${CMAKE_CURRENT_BINARY_DIR}/with-env)

function(add_lua_folder folder program)
  set(tests ${PROJECT_SOURCE_DIR}/tests)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${tests} ${tests}/${folder}/*_test.lua)
  foreach(file ${files})
    string(REGEX REPLACE "\\.lua$" "" name ${file})
    add_test(NAME ${name} COMMAND ${with_env} ${program} ${tests}/${file})
    set_tests_properties(${name} PROPERTIES TIMEOUT 300)
  endforeach()
endfunction()

add_lua_folder(lua $<TARGET_FILE:lua_runner>)
# e2e/*_test.lua drive the real program from outside; see support/e2e.lua.
add_lua_folder(e2e ${LUA_PROGRAM})
# Under the sanitizers these take minutes. They start first, so that the others run beside them.
set_tests_properties(e2e/project/how_to_examples_test lua/line/soak_test
                     e2e/cli/rehearse_skipping_test PROPERTIES TIMEOUT 900 COST 100)

# Benchmarks, fuzzers and other tools bring their own build rules.
file(GLOB extras CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(extra ${extras})
  get_filename_component(folder ${extra} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
