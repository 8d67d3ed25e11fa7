add_plain_module(fake_ports fake_ports.c)
target_link_libraries(fake_ports PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(fake_ports PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
