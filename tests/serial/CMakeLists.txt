add_plain_module(pty_as_port pty_as_port.c)
