/* An open, locked serial port at 8N1 with no flow control. Nothing here blocks. */
#ifndef ENGINE_TRANSPORT_PORT_H
#define ENGINE_TRANSPORT_PORT_H

#include <stdint.h>
#include <sys/types.h>

struct sp_port;

struct port {
    int fd;
    struct sp_port *library; /* null for a pseudo-terminal, which libserialport refuses */
};

/* These return a negated errno on failure. `path` must hold no symbolic link. */
int port_open(struct port *port, const char *path, uint32_t baud);
int port_set_baud(struct port *port, uint32_t baud);
ssize_t port_read(struct port *port, uint8_t *bytes, size_t size); /* 0 when there is nothing */
ssize_t port_write(struct port *port, const uint8_t *bytes, size_t length);
void port_close(struct port *port);

/* The baud rate that a terminal is set to, or 0. */
uint32_t terminal_baud(int fd);

#endif
