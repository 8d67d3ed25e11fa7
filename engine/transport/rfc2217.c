/* A serial port behind a device server: Telnet over TCP, with the port set up as in RFC 2217. */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <libtelnet.h>

#include "engine/base/dynload.h"
#include "engine/base/memory.h"
#include "engine/base/report.h"
#include "engine/transport/last_text.h"

#define FUNCTIONS(X)                                                                               \
    X(telnet_free)                                                                                 \
    X(telnet_init)                                                                                 \
    X(telnet_negotiate)                                                                            \
    X(telnet_recv)                                                                                 \
    X(telnet_send)                                                                                 \
    X(telnet_subnegotiation)
#define SYMBOL(name) DYNLOAD_SYMBOL(libtelnet, name)

static struct {
    FUNCTIONS(DYNLOAD_POINTER)
} libtelnet;

enum {
    COM_PORT_OPTION = 44,
    SET_BAUDRATE = 1,
    SET_DATASIZE = 2,
    SET_PARITY = 3,
    SET_STOPSIZE = 4,
    SET_CONTROL = 5,
    SERVER_OFFSET = 100, /* the server confirms a command with its code plus this */
    NEGOTIATION_TIMEOUT_S = 3,
};

struct gathered {
    uint8_t *bytes;
    size_t length;
};

struct rfc2217 {
    struct transport base;
    char tcp_address[ADDRESS_TEXT_MAX];
    struct transport *tcp;
    telnet_t *telnet;
    bool agreed, confirmed, open;
    unsigned unconfirmed_bauds;
    const char *refused; /* an option that the server has answered with another value */
    struct gathered incoming, outgoing; /* during a call into libtelnet */
    struct last_text last_text;
};

static const telnet_telopt_t options[] = {
    {TELNET_TELOPT_BINARY, TELNET_WILL, TELNET_DO},
    {TELNET_TELOPT_SGA, TELNET_WILL, TELNET_DO},
    {COM_PORT_OPTION, TELNET_WILL, TELNET_DO},
    {-1, 0, 0},
};

static void gather(struct gathered *into, const char *bytes, size_t length)
{
    into->bytes = memory_resize(into->bytes, into->length + length + 1);
    memcpy(into->bytes + into->length, bytes, length);
    into->length += length;
}

/* libtelnet cuts its output at each FF. In one segment, a frame reaches the wire without a gap. */
static void flush(struct rfc2217 *port)
{
    transport_write(port->tcp, port->outgoing.bytes, port->outgoing.length);
    port->outgoing.length = 0;
}

static void send_setting(struct rfc2217 *port, const uint8_t *setting, size_t length)
{
    libtelnet.telnet_subnegotiation(port->telnet, COM_PORT_OPTION, (const char *)setting, length);
}

static void send_baud(struct rfc2217 *port)
{
    uint32_t baud = htonl(port->base.baud);
    uint8_t setting[5] = {SET_BAUDRATE};
    memcpy(setting + 1, &baud, sizeof baud);
    send_setting(port, setting, sizeof setting);
    port->unconfirmed_bauds++;
}

/* The baud rate goes last, so that its confirmation stands for them all. */
static void set_up_port(struct rfc2217 *port)
{
    struct serial_format format = port->base.format;
    const uint8_t settings[][2] = {
        {SET_DATASIZE, 8},
        {SET_PARITY, format.parity ? format.parity : PARITY_NONE},
        {SET_STOPSIZE, format.stop_bits ? format.stop_bits : 1},
        {SET_CONTROL, format.flow_control ? format.flow_control : FLOW_NONE},
    };
    port->agreed = true;
    for (size_t i = 0; i < sizeof settings / sizeof settings[0]; i++)
        send_setting(port, settings[i], sizeof settings[i]);
    send_baud(port);
}

static void rfc2217_configure(struct transport *transport)
{
    struct rfc2217 *port = (struct rfc2217 *)transport;
    if (port->agreed) {
        set_up_port(port);
        flush(port);
    }
}

static void fail_negotiation(struct rfc2217 *port)
{
    transport_fail(&port->base,
                   "%s does not speak RFC 2217; switch that on in the device server, or use tcp:// "
                   "for a raw port",
                   port->base.address);
}

/* The server answers with the rate that it has set. Asking for 0 leaves that to the server. */
static void take_baud(struct rfc2217 *port, const uint8_t *value, size_t length)
{
    uint32_t baud = 0;
    if (port->unconfirmed_bauds == 0 || --port->unconfirmed_bauds > 0)
        return;
    if (length == sizeof baud)
        memcpy(&baud, value, sizeof baud);
    baud = ntohl(baud);
    port->confirmed = true;
    if (port->refused)
        transport_fail(&port->base,
                       "%s does not grant that %s; set it in the device server, or let its "
                       "clients set it",
                       port->base.address, port->refused);
    /* A UART's divisor gives only nearly the rate, and a receiver allows about 3%. */
    if (baud && port->base.baud && llabs((long long)baud - port->base.baud) * 33 > port->base.baud)
        transport_fail(&port->base,
                       "%s stays at %u baud, not %u; set the rate in the device server, or let its "
                       "clients set it",
                       port->base.address, baud, port->base.baud);
}

/* Only an option that was given is checked, so that a careless server still works at 8N1. */
static void take_format(struct rfc2217 *port, int command, uint8_t value)
{
    struct serial_format asked = port->base.format;
    if (command == SET_PARITY && asked.parity && value != asked.parity)
        port->refused = "parity";
    else if (command == SET_STOPSIZE && asked.stop_bits && value != asked.stop_bits)
        port->refused = "number of stop bits";
    else if (command == SET_CONTROL && asked.flow_control && value <= FLOW_RTS_CTS &&
             value != asked.flow_control)
        port->refused = "flow control";
}

static void take_setting(struct rfc2217 *port, const uint8_t *setting, size_t length)
{
    if (setting[0] == SERVER_OFFSET + SET_BAUDRATE)
        take_baud(port, setting + 1, length - 1);
    else if (setting[0] > SERVER_OFFSET && length == 2 && port->unconfirmed_bauds == 1)
        take_format(port, setting[0] - SERVER_OFFSET, setting[1]);
    else if (setting[0] == SET_DATASIZE && !port->open)
        fail_negotiation(port); /* our own bytes came back: a raw port with a loopback plug */
}

static void take_data(struct rfc2217 *port, const char *bytes, size_t length)
{
    last_text_note_received(&port->last_text, (const uint8_t *)bytes, length,
                            clock_now(&port->base.engine->clock));
    if (port->open)
        gather(&port->incoming, bytes, length);
}

static void telnet_cb(telnet_t *telnet, telnet_event_t *event, void *context)
{
    (void)telnet;
    struct rfc2217 *port = context;
    if (event->type == TELNET_EV_SEND)
        gather(&port->outgoing, event->data.buffer, event->data.size);
    else if (event->type == TELNET_EV_DATA)
        take_data(port, event->data.buffer, event->data.size);
    else if (event->type == TELNET_EV_DO && event->neg.telopt == COM_PORT_OPTION)
        set_up_port(port);
    else if (event->type == TELNET_EV_SUBNEGOTIATION && event->sub.telopt == COM_PORT_OPTION &&
             event->sub.size > 0)
        take_setting(port, (const uint8_t *)event->sub.buffer, event->sub.size);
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
    port->telnet = libtelnet.telnet_init(options, telnet_cb, 0, port);
    if (!port->telnet)
        report_out_of_memory();
    timer_after(&port->base.engine->clock, &port->base.timer, NEGOTIATION_TIMEOUT_S * SECOND,
                negotiation_timeout_cb);
    libtelnet.telnet_negotiate(port->telnet, TELNET_WILL, TELNET_TELOPT_BINARY);
    libtelnet.telnet_negotiate(port->telnet, TELNET_DO, TELNET_TELOPT_BINARY);
    libtelnet.telnet_negotiate(port->telnet, TELNET_WILL, COM_PORT_OPTION);
    flush(port);
}

/* The owner is called only after libtelnet has returned, because it may close the transport. */
static void tcp_received_cb(void *owner, const uint8_t *bytes, size_t length)
{
    struct rfc2217 *port = owner;
    libtelnet.telnet_recv(port->telnet, (const char *)bytes, length);
    flush(port);
    struct gathered data = port->incoming;
    port->incoming = (struct gathered){0};
    if (data.length > 0)
        port->base.listener->received(port->base.owner, data.bytes, data.length);
    else if (port->confirmed && !port->open && !port->base.problem)
        become_open(port);
    free(data.bytes);
}

static void tcp_failed_cb(void *owner, const char *problem)
{
    struct rfc2217 *port = owner;
    last_text_quote(&port->last_text, &port->base);
    transport_fail(owner, "%s", problem);
}

static void rfc2217_open(struct transport *transport, const struct address *address)
{
    static const struct transport_listener listener = {tcp_claim_cb, tcp_opened_cb, tcp_received_cb,
                                                       tcp_failed_cb};
    static const struct dynload_symbol symbols[] = {FUNCTIONS(SYMBOL){0}};
    const char *problem = dynload_load("libtelnet.so.2", "libtelnet2", symbols);
    if (problem) {
        transport_fail(transport, "cannot connect to %s: %s", transport->address, problem);
        return;
    }
    struct rfc2217 *port = (struct rfc2217 *)transport;
    struct address tcp = *address;
    tcp.kind = ADDRESS_TCP;
    address_format(&tcp, port->tcp_address);
    port->tcp = transport_open(transport->engine, port->tcp_address, 0, &listener, port);
}

static void rfc2217_write(struct transport *transport, const uint8_t *bytes, size_t length)
{
    struct rfc2217 *port = (struct rfc2217 *)transport;
    last_text_note_written(&port->last_text, bytes, length);
    libtelnet.telnet_send(port->telnet, (const char *)bytes, length);
    flush(port);
}

static void rfc2217_close(struct transport *transport)
{
    struct rfc2217 *port = (struct rfc2217 *)transport;
    if (port->tcp)
        transport_close(port->tcp);
    if (port->telnet)
        libtelnet.telnet_free(port->telnet);
    free(port->outgoing.bytes);
    free(port);
}

const struct transport_kind rfc2217_transport = {
    .size = sizeof(struct rfc2217),
    .open = rfc2217_open,
    .write = rfc2217_write,
    .configure = rfc2217_configure,
    .close = rfc2217_close,
};
