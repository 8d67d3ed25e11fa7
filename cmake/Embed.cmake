# Adds a file's bytes to the C code in a variable, between the symbols LABEL_start and LABEL_end.
function(embed_bytes variable label file)
  string(APPEND ${variable}
    "__asm__(\".pushsection .rodata\\n${label}_start: .incbin \\\"${file}\\\"\\n"
    "${label}_end:\\n.popsection\");\n"
    "extern const char ${label}_start[] __attribute__((visibility(\"hidden\")));\n"
    "extern const char ${label}_end[] __attribute__((visibility(\"hidden\")));\n")
  set(${variable} "${${variable}}" PARENT_SCOPE)
endfunction()

# scripts/marquee/X.lua is the module marquee.X, and scripts/cli/X.lua is marquee.cli.X. With
# that prefix, no module hides a file of the user's.
function(module_name path result)
  set(module "")
  if(path MATCHES "^scripts/(marquee/)?(.*)\\.lua$" AND NOT path MATCHES "^scripts/share/")
    string(REGEX REPLACE "^scripts/(marquee/)?(.*)\\.lua$" "marquee/\\2" module ${path})
    string(REPLACE "/" "." module ${module})
  endif()
  set(${result} "${module}" PARENT_SCOPE)
endfunction()

# Writes the C file behind bindings/host/embedded.h: the given files, the Lua among them as modules,
# and the list of bindings. Modules are bytecode, unless the compiler for it could not run here.
function(write_embedded output files bindings)
  add_executable(precompile EXCLUDE_FROM_ALL ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/precompile.c)
  target_link_libraries(precompile PRIVATE PkgConfig::LUA)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/bytecode)

  set(code "#include \"bindings/host/embedded.h\"\n\n")
  set(inputs ${files})
  set(n 0)
  foreach(file ${files})
    math(EXPR n "${n} + 1")
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${file})
    embed_bytes(code file${n} ${file})
    string(APPEND file_rows "    {\"${name}\", file${n}_start, file${n}_end},\n")
    module_name(${name} module)
    if(module)
      list(APPEND modules "${module} ${n} ${name}")
    endif()
  endforeach()

  list(SORT modules)
  list(LENGTH modules module_count)
  foreach(entry ${modules})
    string(REGEX MATCH "^([^ ]+) ([0-9]+) (.*)$" entry "${entry}")
    set(module ${CMAKE_MATCH_1})
    set(n ${CMAKE_MATCH_2})
    set(name ${CMAKE_MATCH_3})
    set(file ${PROJECT_SOURCE_DIR}/${name})
    if(CMAKE_CROSSCOMPILING)
      string(APPEND module_rows "    {\"${module}\", file${n}_start, file${n}_end},\n")
    else()
      set(bytecode ${PROJECT_BINARY_DIR}/bytecode/${module})
      add_custom_command(OUTPUT ${bytecode} COMMAND precompile ${file} ${module} ${bytecode}
                         DEPENDS precompile ${file} COMMENT "Compiling ${name}" VERBATIM)
      list(APPEND inputs ${bytecode})
      string(APPEND module_rows "    {\"${module}\", module${n}_start, module${n}_end},\n")
      embed_bytes(bytecodes module${n} ${bytecode})
    endif()
  endforeach()

  foreach(binding ${bindings})
    get_filename_component(name ${binding} NAME_WE)
    string(APPEND code "int binding_${name}(lua_State *L);\n")
    string(APPEND binding_rows "    {\"marquee.core.${name}\", binding_${name}},\n")
  endforeach()
  # The bytecode lies together, so that loading it pages in none of the sources.
  string(APPEND code "${bytecodes}"
    "\nconst struct embedded_file embedded_files[] = {\n${file_rows}    {0},\n};\n"
    "\nconst struct embedded_file embedded_modules[] = {\n${module_rows}    {0},\n};\n"
    "const size_t embedded_module_count = ${module_count};\n"
    "\nconst luaL_Reg embedded_bindings[] = {\n${binding_rows}    {0},\n};\n")

  file(GENERATE OUTPUT ${output} CONTENT "${code}")
  set_source_files_properties(${output} PROPERTIES
    OBJECT_DEPENDS "${inputs}" COMPILE_OPTIONS -fno-lto)
endfunction()
