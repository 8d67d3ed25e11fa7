#include "engine/line/burst_plan.h"

#include <stdlib.h>

/* While it waits for a line, the loop must go on to the last moment, or the line cannot finish. */
void burst_write_at(struct burst *burst, int64_t due_ns)
{
    int64_t wake_ns = burst->unready > 0 ? due_ns : clock_early(burst->clock, due_ns);
    burst->due_ns = due_ns;
    timer_start(burst->clock, &burst->timer, wake_ns, burst->on_timer);
}

void burst_schedule(struct burst *burst)
{
    if (!burst->sealed || burst->started)
        return;
    burst_write_at(burst, later(burst->start_ns, burst->unready > 0 ? burst->deadline_ns : 0));
}

void burst_free_if_empty(struct burst *burst)
{
    if (!burst->sealed || burst->present > 0)
        return;
    timer_stop(burst->clock, &burst->timer);
    free(burst->members);
    free(burst);
}

static void stop_awaiting(struct burst *burst, struct burst_member *member)
{
    burst->unready -= member->awaited;
    member->awaited = false;
}

void burst_mark_ready(struct request *request, const struct line_profile *profile)
{
    struct burst *burst = request->burst;
    struct burst_member *member = &burst->members[request->burst_slot];
    request->burst_start_ns = &burst->start_ns;
    profile_encode(profile, &request->exchange, &member->frame);
    member->lead_ns = profile_wire_time(profile, member->frame.length) + request->latency_ns;
    burst->lead_ns = later(burst->lead_ns, member->lead_ns);
    burst->start_ns = later(burst->at_ns - burst->lead_ns, 0);
    stop_awaiting(burst, member);
    burst_schedule(burst);
}

void burst_remove(struct burst *burst, struct burst_member *member)
{
    member->request->burst = NULL;
    member->request->burst_start_ns = NULL;
    member->request = NULL;
    burst->present--;
    stop_awaiting(burst, member);
}

void burst_leave(struct request *request)
{
    struct burst *burst = request->burst;
    if (!burst)
        return;
    burst_remove(burst, &burst->members[request->burst_slot]);
    if (burst->unready == 0)
        burst_schedule(burst);
    burst_free_if_empty(burst);
}
