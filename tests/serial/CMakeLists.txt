add_plain_module(pty_as_port pty_as_port.c)
target_link_libraries(pty_as_port PRIVATE ${CMAKE_DL_LIBS})
