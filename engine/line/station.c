/* The stations of a line, the events of their devices, and the end of their requests. */
#include <stdlib.h>
#include <string.h>

#include "engine/base/memory.h"
#include "engine/line/burst_plan.h"
#include "engine/line/line.h"

struct station *line_station(struct line *line, int id, bool create)
{
    struct station *station = NULL;
    TAILQ_FOREACH (station, &line->stations, entry) {
        if (station->id == id)
            return station;
    }
    if (!create)
        return NULL;
    station = memory_new(sizeof *station);
    station->line = line;
    station->id = id;
    matcher_init(&station->matcher, &line->profile, id, station->options);
    queue_init(&station->queue, &line->scheduler, &station->matcher);
    TAILQ_INSERT_TAIL(&line->stations, station, entry);
    return station;
}

/* Only for a line that is closing: the station stays in the line's lists. */
void station_free(struct station *station)
{
    while (station->queue.count > 0)
        request_discard(queue_next(&station->queue));
    matcher_free(&station->matcher);
    free(station->name);
    free(station);
}

void station_notify(struct station *station, enum device_event event, const char *text,
                    size_t length)
{
    struct device *device = NULL;
    LIST_FOREACH (device, &station->devices, entry)
        device->on_event(device, event, text, length);
}

void line_notify(struct line *line, enum device_event event, const char *text)
{
    struct station *station = NULL;
    TAILQ_FOREACH (station, &line->stations, entry)
        station_notify(station, event, text, strlen(text));
}

/* Removes the request from its burst and its queue, if it is still in them. */
static void detach(struct request *request)
{
    burst_leave(request);
    if (request->station)
        queue_remove(&request->station->queue, request);
    request->station = NULL;
}

void request_discard(struct request *request)
{
    detach(request);
    if (request->rejection.clock)
        timer_stop(request->rejection.clock, &request->rejection.timer);
    free(request->bytes);
    free(request);
}

void request_finish(struct request *request, enum outcome outcome, const char *problem)
{
    detach(request);
    request->outcome = outcome;
    request->problem = problem;
    if (request->done)
        request->done(request);
    if (!request->kept)
        request_discard(request);
}

/* Each `done` may cancel or add any request, so the queue is searched again after each. */
void station_fail_requests(struct station *station, uint64_t before_order, enum outcome outcome,
                           const char *problem, bool (*keep)(struct request *request))
{
    struct request *request = queue_oldest(&station->queue, 0, before_order);
    while (request) {
        uint64_t next = request->order + 1;
        if (!keep || !keep(request))
            request_finish(request, outcome, problem);
        request = queue_oldest(&station->queue, next, before_order);
    }
}

void line_fail_requests(struct line *line, enum outcome outcome, const char *problem,
                        bool (*keep)(struct request *request))
{
    uint64_t before_order = line->scheduler.next_order;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &line->stations, entry)
        station_fail_requests(station, before_order, outcome, problem, keep);
}
