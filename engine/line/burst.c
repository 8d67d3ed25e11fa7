#include "engine/line/burst.h"

#include "engine/base/memory.h"
#include "engine/base/priority.h"
#include "engine/line/burst_plan.h"
#include "engine/line/line.h"

enum {
    GAP_WAIT_MAX_MS = 750, /* for a line that is ready, but still in the gap after its last frame */
};

/* Fixes the common end. A burst without a set time also waits for lines that are in their gap. */
static void start(struct burst *burst, int64_t now_ns)
{
    bool on_time = burst->at_ns > 0 && burst->due_ns <= burst->at_ns - burst->lead_ns &&
                   now_ns - burst->due_ns < MILLISECOND;
    burst->started = true;
    burst->end_ns = on_time ? burst->at_ns : now_ns + burst->lead_ns;
    for (size_t i = 0; burst->at_ns == 0 && i < burst->count; i++) {
        const struct burst_member *member = &burst->members[i];
        if (!member->request || !member->request->burst_start_ns)
            continue;
        int64_t free_ns = member->request->station->line->gap_until_ns;
        if (free_ns - now_ns <= GAP_WAIT_MAX_MS * MILLISECOND)
            burst->end_ns = later(burst->end_ns, free_ns + member->lead_ns);
    }
}

static bool is_due(const struct burst *burst, const struct burst_member *member, int64_t now_ns)
{
    return member->request && burst->end_ns - member->lead_ns <= now_ns;
}

/* If several frames are for one line, only the first can go now. */
static void reserve_lines(struct burst *burst, int64_t now_ns)
{
    for (size_t i = 0; i < burst->count; i++) {
        struct burst_member *member = &burst->members[i];
        if (!is_due(burst, member, now_ns) || !member->request->burst_start_ns)
            continue;
        struct station *station = member->request->station;
        struct line *line = station->line;
        if (line->active_station || line->connection.state != CONNECTION_READY ||
            line->gap_until_ns > now_ns || station->queue.holdoff_until_ns > now_ns)
            continue;
        line->active_station = station;
        member->free_line = line;
    }
}

/* This loop does nothing but write, so that the frames leave as close together as possible. */
static void write_frames(const struct burst *burst)
{
    for (size_t i = 0; i < burst->count; i++) {
        const struct burst_member *member = &burst->members[i];
        if (member->request && member->free_line)
            connection_write(&member->free_line->connection, member->frame.bytes,
                             member->frame.length);
    }
}

/* Returns the time of the writes. */
static int64_t write_when_due(struct burst *burst)
{
    bool is_raised = !burst->clock->is_virtual && priority_raise();
    clock_wait_until(burst->clock, burst->due_ns);
    int64_t now_ns = clock_now(burst->clock);
    if (!burst->started)
        start(burst, now_ns);
    reserve_lines(burst, now_ns);
    write_frames(burst);
    if (is_raised)
        priority_restore();
    return now_ns;
}

static void write_cb(struct timer *timer)
{
    struct burst *burst = CONTAINER_OF(timer, struct burst, timer);
    int64_t now_ns = write_when_due(burst);
    int64_t next_ns = NEVER;
    for (size_t i = 0; i < burst->count; i++) {
        struct burst_member *member = &burst->members[i];
        struct request *request = member->request;
        if (is_due(burst, member, now_ns)) {
            burst_remove(burst, member);
            if (member->free_line)
                transaction_sent(request, &member->frame, now_ns);
            else
                line_dispatch_soon(request->station->line);
        } else if (request && burst->end_ns - member->lead_ns < next_ns) {
            next_ns = burst->end_ns - member->lead_ns;
        }
    }
    if (next_ns != NEVER)
        burst_write_at(burst, next_ns);
    burst_free_if_empty(burst);
}

struct burst *burst_new(struct engine *engine, int64_t at_ns, int64_t wait_ns)
{
    struct burst *burst = memory_new(sizeof *burst);
    burst->clock = &engine->clock;
    burst->on_timer = write_cb;
    burst->at_ns = at_ns;
    burst->start_ns = later(at_ns, 0);
    burst->deadline_ns = clock_now(burst->clock) + wait_ns;
    return burst;
}

/* The burst does not wait for a display that is already failing or unreachable. */
void burst_add(struct burst *burst, struct request *request)
{
    if (burst->count == burst->capacity) {
        burst->capacity = burst->capacity * 2 + 1;
        burst->members = memory_resize(burst->members, burst->capacity * sizeof *burst->members);
    }
    const struct connection *connection = &request->station->line->connection;
    bool unreachable = connection->state != CONNECTION_READY && connection->backoff_ns > 0;
    bool awaited = !unreachable && (request->broadcast || !request->station->matcher.failing);
    burst->members[burst->count] = (struct burst_member){.request = request, .awaited = awaited};
    request->burst = burst;
    request->burst_slot = burst->count++;
    request->urgent = true;
    burst->present++;
    burst->unready += awaited;
}

void burst_seal(struct burst *burst)
{
    burst->sealed = true;
    burst_schedule(burst);
    burst_free_if_empty(burst);
}
