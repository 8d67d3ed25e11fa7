/* One request to a device. See device.h for how to make and submit it. */
#ifndef ENGINE_LINE_REQUEST_H
#define ENGINE_LINE_REQUEST_H

#include <sys/queue.h>

#include "engine/clock.h"
#include "engine/line/profile.h"

enum outcome {
    OUTCOME_OK,
    OUTCOME_TIMEOUT,
    OUTCOME_OFFLINE,
    OUTCOME_REFUSED,
    OUTCOME_UNSUPPORTED,
    OUTCOME_CORRUPT,
    OUTCOME_BUSY,
    OUTCOME_UNCONFIRMED, /* a power-on, whose acknowledgement may belong to an earlier request */
};

enum request_kind {
    REQUEST_EXCHANGE,
    REQUEST_RAW,  /* `bytes`, answered by any frame from the display */
    REQUEST_SEND, /* `bytes`, and no answer */
    REQUEST_ASK,  /* `bytes`; what arrives goes to `feed` until that calls request_satisfy */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by who sets them */
struct request {
    /* The caller fills these in, between request_new and request_submit. */
    enum request_kind kind;
    struct exchange exchange; /* `command`, `write` and `value` */
    uint8_t *bytes;           /* allocated; freed with the request */
    size_t length;
    bool background; /* a poll: commands go first */
    bool first;      /* for a locked scene: it goes before all others */
    bool broadcast;  /* to every display on the line */
    unsigned retries;
    int64_t timeout_ns;
    /* Called once, from the loop; the request is freed afterwards. Null once it is cancelled. */
    void (*done)(struct request *request);
    void (*feed)(struct request *request, const uint8_t *bytes, size_t length);
    void *context;

    /* For `done` to read. The reply to a raw request is in `bytes`. */
    enum outcome outcome;
    const char *problem;
    int64_t sent_ns; /* when the first attempt at its last step left the wire, or NEVER */

    /* Private to engine/line. */
    struct station *station;
    TAILQ_ENTRY(request) entry;
    struct burst *burst;
    size_t burst_slot;
    const int64_t *burst_start_ns; /* not null: it is ready, and waits only for its burst */
    struct {
        struct clock *clock;
        struct timer timer;
    } rejection;    /* reports a request that fails before it is queued */
    uint64_t order; /* of submission on its line */
    int32_t options[PROTOCOL_OPTIONS_MAX];
    int64_t gap_ns, latency_ns;
    int64_t device_timeout_ns;
    unsigned sends;       /* unanswered attempts at the present step */
    int64_t reply_due_ns; /* not 0: others may use the line while it waits until this time */
    bool urgent;          /* it is, or was, in a burst */
    bool passed_over;     /* a poll that has waited long behind commands to its own display */
    bool satisfied;
    bool kept;
    uint8_t declined;     /* replies of "busy" or "corrupt" after which it was sent again */
    bool drained;         /* a drain read has been sent before it */
    bool resync_failed;   /* a power-off, which is sent even so */
    bool free_retry_used; /* a closed connection gives each request one extra retry */
};

const struct exchange *request_asked(const struct request *request); /* null unless an exchange */
bool request_has_reply(const struct request *request); /* it expects one frame from its display */
bool request_is_repeatable(const struct request *request);
bool request_sets_power(const struct request *request, const char *wanted); /* "on" or "off" */
int64_t request_reply_timeout(const struct request *request);
/* What the frame would mean as the reply. The request is not changed. */
enum verdict request_judge(const struct request *request, const struct line_profile *profile,
                           const struct frame *frame);
/* Uses up one retry. False if it has none, is cancelled, or must not be sent again. */
bool request_use_retry(struct request *request);

#endif
