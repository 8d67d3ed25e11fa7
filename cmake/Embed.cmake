# Writes the C file behind bindings/host/embedded.h: the given files, and the list of bindings.
function(write_embedded output files bindings)
  set(code "#include \"bindings/host/embedded.h\"\n\n")
  set(rows "")
  set(n 0)
  foreach(file ${files})
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${file})
    string(APPEND code
      "__asm__(\".pushsection .rodata\\nstart${n}: .incbin \\\"${file}\\\"\\nend${n}:\\n.popsection\");\n"
      "extern const char start${n}[] __attribute__((visibility(\"hidden\")));\n"
      "extern const char end${n}[] __attribute__((visibility(\"hidden\")));\n")
    string(APPEND rows "    {\"${name}\", start${n}, end${n}},\n")
    math(EXPR n "${n} + 1")
  endforeach()
  string(APPEND code "\nconst struct embedded_file embedded_files[] = {\n${rows}    {0},\n};\n\n")

  set(rows "")
  foreach(binding ${bindings})
    get_filename_component(name ${binding} NAME_WE)
    string(APPEND code "int binding_${name}(lua_State *L);\n")
    string(APPEND rows "    {\"marquee.core.${name}\", binding_${name}},\n")
  endforeach()
  string(APPEND code "\nconst luaL_Reg embedded_bindings[] = {\n${rows}    {0},\n};\n")

  file(GENERATE OUTPUT ${output} CONTENT "${code}")
  set_source_files_properties(${output} PROPERTIES
    OBJECT_DEPENDS "${files}" COMPILE_OPTIONS -fno-lto)
endfunction()
