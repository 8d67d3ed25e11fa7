/* Which requests of a burst are ready, and when it starts. burst.c then writes the frames. */
#ifndef ENGINE_LINE_BURST_PLAN_H
#define ENGINE_LINE_BURST_PLAN_H

#include "engine/line/request.h"

struct burst_member {
    struct request *request; /* null once it has left the burst */
    bool awaited;            /* counted in `unready` */
    struct line *free_line;  /* set when its frame is about to be written there */
    int64_t lead_ns;         /* how long before the common end its frame starts */
    struct frame frame;
};

struct burst {
    struct clock *clock;
    struct timer timer;
    timer_cb *on_timer;
    int64_t due_ns; /* of the next write; the timer may fire before it */
    int64_t at_ns, deadline_ns;
    int64_t lead_ns;  /* the longest of any member */
    int64_t start_ns; /* `lead_ns` before `at_ns`, or 0 */
    int64_t end_ns;   /* valid once `started` */
    bool sealed, started;
    struct burst_member *members;
    size_t count, capacity, present, unready;
};

/* The request has only its last frame left to send. This encodes that frame. */
void burst_mark_ready(struct request *request, const struct line_profile *profile);
void burst_remove(struct burst *burst, struct burst_member *member);
/* Removes the request from its burst, if it has one. This may free the burst. */
void burst_leave(struct request *request);
/* Sets the timer for the first write; or, while some are not ready, for when to stop waiting. */
void burst_schedule(struct burst *burst);
void burst_write_at(struct burst *burst, int64_t due_ns);
void burst_free_if_empty(struct burst *burst);

#endif
