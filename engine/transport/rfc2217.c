/* A serial port behind a device server: Telnet over TCP, with the port set up as in RFC 2217. */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <libtelnet.h>

#include "engine/memory.h"
#include "engine/transport/transport.h"

enum {
    COM_PORT_OPTION = 44,
    SET_BAUDRATE = 1,
    SET_DATASIZE = 2,
    SET_PARITY = 3,
    SET_STOPSIZE = 4,
    SET_CONTROL = 5,
    SERVER_OFFSET = 100, /* the server confirms a command with its code plus this */
    NONE = 1,            /* for parity and for flow control */
    NEGOTIATION_TIMEOUT_S = 3,
};

struct rfc2217 {
    struct transport base;
    char tcp_address[ADDRESS_TEXT_MAX];
    struct transport *tcp;
    telnet_t *telnet;
    bool agreed, confirmed, open;
    uint8_t *data; /* where the bytes being decoded are gathered */
    size_t data_length;
};

static const telnet_telopt_t options[] = {
    {TELNET_TELOPT_BINARY, TELNET_WILL, TELNET_DO},
    {TELNET_TELOPT_SGA, TELNET_WILL, TELNET_DO},
    {COM_PORT_OPTION, TELNET_WILL, TELNET_DO},
    {-1, 0, 0},
};

static void send_setting(struct rfc2217 *port, const uint8_t *setting, size_t length)
{
    telnet_subnegotiation(port->telnet, COM_PORT_OPTION, (const char *)setting, length);
}

static void rfc2217_set_baud(struct transport *transport)
{
    struct rfc2217 *port = (struct rfc2217 *)transport;
    uint32_t baud = htonl(transport->baud);
    uint8_t setting[5] = {SET_BAUDRATE};
    memcpy(setting + 1, &baud, sizeof baud);
    if (port->agreed)
        send_setting(port, setting, sizeof setting);
}

/* The baud rate goes last, so that its confirmation stands for them all. */
static void set_up_port(struct rfc2217 *port)
{
    static const uint8_t settings[][2] = {
        {SET_DATASIZE, 8}, {SET_PARITY, NONE}, {SET_STOPSIZE, 1}, {SET_CONTROL, NONE}};
    port->agreed = true;
    for (size_t i = 0; i < sizeof settings / sizeof settings[0]; i++)
        send_setting(port, settings[i], sizeof settings[i]);
    rfc2217_set_baud(&port->base);
}

static void fail_negotiation(struct rfc2217 *port)
{
    transport_fail(&port->base,
                   "%s does not speak RFC 2217; switch that on in the device server, or use tcp:// "
                   "for a raw port",
                   port->base.address);
}

static void telnet_cb(telnet_t *telnet, telnet_event_t *event, void *context)
{
    (void)telnet;
    struct rfc2217 *port = context;
    if (event->type == TELNET_EV_SEND) {
        transport_write(port->tcp, (const uint8_t *)event->data.buffer, event->data.size);
    } else if (event->type == TELNET_EV_DATA && port->open) {
        port->data = memory_resize(port->data, port->data_length + event->data.size + 1);
        memcpy(port->data + port->data_length, event->data.buffer, event->data.size);
        port->data_length += event->data.size;
    } else if (event->type == TELNET_EV_DO && event->neg.telopt == COM_PORT_OPTION) {
        set_up_port(port);
    } else if (event->type == TELNET_EV_SUBNEGOTIATION && event->sub.telopt == COM_PORT_OPTION) {
        port->confirmed |=
            event->sub.size > 0 && event->sub.buffer[0] == SERVER_OFFSET + SET_BAUDRATE;
    }
}

static void become_open(struct rfc2217 *port)
{
    timer_stop(&port->base.engine->clock, &port->base.timer);
    port->open = true;
    port->base.listener->opened(port->base.owner);
}

/* Some servers agree to the option and then confirm nothing. */
static void negotiation_timeout_cb(struct timer *timer)
{
    struct rfc2217 *port = CONTAINER_OF(timer, struct rfc2217, base.timer);
    if (port->agreed)
        become_open(port);
    else
        fail_negotiation(port);
}

static bool tcp_claim_cb(void *owner, const char *endpoint)
{
    struct rfc2217 *port = owner;
    return port->base.listener->claim(port->base.owner, endpoint);
}

static void tcp_opened_cb(void *owner)
{
    struct rfc2217 *port = owner;
    port->telnet = telnet_init(options, telnet_cb, 0, port);
    if (!port->telnet)
        abort();
    timer_after(&port->base.engine->clock, &port->base.timer, NEGOTIATION_TIMEOUT_S * SECOND,
                negotiation_timeout_cb);
    telnet_negotiate(port->telnet, TELNET_WILL, TELNET_TELOPT_BINARY);
    telnet_negotiate(port->telnet, TELNET_DO, TELNET_TELOPT_BINARY);
    telnet_negotiate(port->telnet, TELNET_WILL, COM_PORT_OPTION);
}

/* The owner hears only once libtelnet is done, because it may close the transport. */
static void tcp_received_cb(void *owner, const uint8_t *bytes, size_t length)
{
    struct rfc2217 *port = owner;
    telnet_recv(port->telnet, (const char *)bytes, length);
    uint8_t *data = port->data;
    size_t data_length = port->data_length;
    port->data = NULL;
    port->data_length = 0;
    if (data_length > 0)
        port->base.listener->received(port->base.owner, data, data_length);
    else if (port->confirmed && !port->open && !port->base.problem)
        become_open(port);
    free(data);
}

static void tcp_failed_cb(void *owner, const char *problem)
{
    transport_fail(owner, "%s", problem);
}

static void rfc2217_open(struct transport *transport, const struct address *address)
{
    static const struct transport_listener listener = {tcp_claim_cb, tcp_opened_cb, tcp_received_cb,
                                                       tcp_failed_cb};
    struct rfc2217 *port = (struct rfc2217 *)transport;
    struct address tcp = *address;
    tcp.kind = ADDRESS_TCP;
    address_format(&tcp, port->tcp_address);
    port->tcp = transport_open(transport->engine, port->tcp_address, 0, &listener, port);
}

static void rfc2217_write(struct transport *transport, const uint8_t *bytes, size_t length)
{
    telnet_send(((struct rfc2217 *)transport)->telnet, (const char *)bytes, length);
}

static void rfc2217_close(struct transport *transport)
{
    struct rfc2217 *port = (struct rfc2217 *)transport;
    if (port->tcp)
        transport_close(port->tcp);
    if (port->telnet)
        telnet_free(port->telnet);
    free(port);
}

const struct transport_kind rfc2217_transport = {
    .size = sizeof(struct rfc2217),
    .open = rfc2217_open,
    .write = rfc2217_write,
    .set_baud = rfc2217_set_baud,
    .close = rfc2217_close,
};
