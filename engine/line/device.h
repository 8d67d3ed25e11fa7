/*
 * A display or other equipment on a line, and the requests to it. Devices with the same address
 * share a line, which sends one request at a time.
 */
#ifndef ENGINE_LINE_DEVICE_H
#define ENGINE_LINE_DEVICE_H

#include "engine/line/request.h"
#include "engine/line/reuse.h"
#include "engine/transport/transport.h"
#include "protocol/script.h"

enum {
    DEVICE_QUEUE_MAX = 256, /* requests waiting for one ID */
    DEVICE_STREAM = -3,     /* the ID of equipment that has no protocol */
};

enum device_event {
    DEVICE_CONNECTED,
    DEVICE_UNREACHABLE, /* the text says why */
    DEVICE_KEY,         /* the text names the key */
    DEVICE_DATA,        /* for a stream: bytes that no request was waiting for */
    DEVICE_LOGIN,       /* for a script's protocol: a new connection waits for its login */
};

/* What the line has noticed about the equipment. */
enum device_quirk {
    QUIRK_HANGS_UP = 1 << 0,           /* it closes the connection after every reply */
    QUIRK_STALE_LOGIN = 1 << 1,        /* it has refused a login that it had accepted */
    QUIRK_LOGIN_EACH_COMMAND = 1 << 2, /* it wants the login before every request */
    QUIRK_OLDER_LOGIN = 1 << 3,        /* it did not take the protocol's newest login */
};

struct device;

/* Called while the line handles an event: it must not call any function here. */
typedef void device_event_cb(struct device *device, enum device_event event, const char *text,
                             size_t length);

struct device_settings {
    const char *name;
    const char *address;
    const struct protocol *protocol; /* null for a stream */
    int id;                          /* or ADDRESS_BROADCAST or DEVICE_STREAM */
    uint32_t baud;                   /* 0: the rate of the line, or else of the protocol */
    struct serial_format format;
    enum connection_policy policy;
    const char *password;
    int32_t options[PROTOCOL_OPTIONS_MAX];
    int64_t timeout_ns, gap_ns;
    int64_t latency_ns; /* from the end of a frame to its effect; bursts allow for it */
    unsigned retries;
};

/* The caller provides the memory. A zeroed device is closed. */
struct device {
    struct device_settings settings; /* without its strings */
    struct station *station;
    LIST_ENTRY(device) entry;
    device_event_cb *on_event;
};

/* Opens nothing yet. On failure, says why in `problem`. */
bool device_open(struct device *device, struct engine *engine,
                 const struct device_settings *settings, device_event_cb *on_event,
                 struct text *problem);
/* Its requests continue unless they are cancelled. */
void device_close(struct device *device);
/* Connects now, without waiting for a request. */
void device_connect(struct device *device);
/* The address of the line that it shares. */
const char *device_line(const struct device *device);
/* The baud rate of its line, or 0 if bytes take no time there. */
uint32_t device_wire_baud(const struct device *device);
unsigned device_bits_per_byte(const struct device *device);
unsigned device_quirks(const struct device *device);

/*
 * For a protocol that a script defines. One device of the line gets DEVICE_LOGIN, and all received
 * bytes as DEVICE_DATA. It may call these at any time, also during those two events.
 */
void device_deliver(struct device *device, const struct frame *frame);
void device_write_login(struct device *device, const uint8_t *bytes, size_t length);
/* SCRIPT_LOGIN_REFUSED may also come later, from a device that checks each request. */
void device_end_login(struct device *device, enum script_login result, const char *reason);

struct request *request_new(const struct device *device);
void request_submit(struct request *request);
/* `done` is not called. What has been sent cannot be recalled, but nothing more is sent. */
void request_cancel(struct request *request);
/* For `done` to call. The request and its `problem` then stay, until request_cancel frees them. */
void request_keep(struct request *request);
void request_satisfy(struct request *request);

#endif
