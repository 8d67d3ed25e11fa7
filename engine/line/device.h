/*
 * A display, or other gear, on a line; and the requests made of it. Devices with the same address
 * share a line, which has one request in flight.
 */
#ifndef ENGINE_LINE_DEVICE_H
#define ENGINE_LINE_DEVICE_H

#include "engine/transport/transport.h"
#include "protocol/protocol.h"

enum {
    DEVICE_QUEUE_MAX = 256, /* requests waiting for one ID */
    DEVICE_STREAM = -3,     /* the ID of gear that has no protocol */
};

enum device_event {
    DEVICE_CONNECTED,
    DEVICE_UNREACHABLE, /* the text says why */
    DEVICE_KEY,         /* the text names it */
    DEVICE_DATA,        /* for a stream: bytes that no request was waiting for */
};

struct device;

/* Called in the midst of the line's work: it must not call any function here. */
typedef void device_event_cb(struct device *device, enum device_event event, const char *text,
                             size_t length);

struct device_settings {
    const char *name;
    const char *address;
    const struct protocol *protocol; /* null for a stream */
    int id;                          /* or ADDRESS_BROADCAST or DEVICE_STREAM */
    uint32_t baud;                   /* 0: the line's, or else the protocol's */
    const char *password;
    int32_t options[PROTOCOL_OPTIONS_MAX];
    int64_t timeout_ns, gap_ns;
    int64_t latency_ns; /* from the end of a frame to its effect; bursts allow for it */
    unsigned retries;
};

/* Lives in its owner's memory. Zeroed is closed. */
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
/* Its requests go on unless they are cancelled. */
void device_close(struct device *device);
/* Connects now, without waiting for a request. */
void device_connect(struct device *device);
/* The address of the line that it shares. */
const char *device_line(const struct device *device);
/* The baud rate that paces its line, or 0 when nothing does. */
uint32_t device_wire_baud(const struct device *device);

enum outcome {
    OUTCOME_OK,
    OUTCOME_TIMEOUT,
    OUTCOME_OFFLINE,
    OUTCOME_REFUSED,
    OUTCOME_UNSUPPORTED,
    OUTCOME_CORRUPT,
    OUTCOME_BUSY,
    OUTCOME_UNCONFIRMED, /* a power-on, whose acknowledgement may be an earlier request's */
};

enum request_kind {
    REQUEST_EXCHANGE,
    REQUEST_RAW,  /* `bytes`, answered by any frame from the display */
    REQUEST_SEND, /* `bytes`, and no answer */
    REQUEST_ASK,  /* `bytes`; what arrives goes to `feed` until that calls request_satisfy */
};

struct request {
    /* The caller's to fill in, between request_new and request_submit. */
    enum request_kind kind;
    struct exchange exchange; /* `command`, `write` and `value` */
    uint8_t *bytes;           /* allocated; freed with the request */
    size_t length;
    bool background; /* a poll: commands go first */
    bool broadcast;  /* to every display on the line */
    unsigned retries;
    int64_t timeout_ns;
    /* Called once, from the loop; the request is freed afterwards. */
    void (*done)(struct request *request);
    void (*feed)(struct request *request, const uint8_t *bytes, size_t length);
    void *context;

    /* For `done` to read. A raw request's reply is in `bytes`. */
    enum outcome outcome;
    const char *problem;
    int64_t sent_ns; /* when its last step had first left the wire; NEVER if it was not sent */

    /* The line's own. */
    struct station *station;
    TAILQ_ENTRY(request) entry;
    struct burst *burst;
    size_t burst_slot;
    struct {
        struct clock *clock;
        struct timer timer;
    } rejection; /* for one that fails before it is queued */
    uint64_t order;
    int32_t options[PROTOCOL_OPTIONS_MAX];
    int64_t gap_ns, latency_ns;
    int64_t device_timeout_ns;
    unsigned sends;       /* of the present step, so far unanswered */
    int64_t reply_due_ns; /* not 0: it has left the wire to others, and waits until then */
    bool armed;           /* its last step waits for its burst */
    bool urgent;          /* it is, or was, in a burst */
    bool satisfied;
    bool flushed;  /* a flush has gone before it */
    bool unfenced; /* a power-off whose fence has failed: it goes all the same */
    bool forgiven; /* it has had its free retry after a closed connection */
};

struct request *request_new(const struct device *device);
void request_submit(struct request *request);
/* `done` is not called. What has been sent cannot be recalled, but nothing more is sent. */
void request_cancel(struct request *request);
void request_satisfy(struct request *request);

#endif
