#include "engine/line/device.h"

#include <stdlib.h>
#include <string.h>

#include "engine/base/memory.h"
#include "engine/line/burst_plan.h"
#include "engine/line/line.h"

static struct line *acquire_line(struct engine *engine, const struct device_settings *settings,
                                 struct text *problem)
{
    const struct protocol *protocol = settings->protocol;
    struct address address;
    const char *mistake = address_parse(&address, settings->address, protocol ? protocol->port : 0);
    if (mistake) {
        text_add(problem, "\"%s\" is not an address: %s", settings->address, mistake);
        return NULL;
    }
    char name[ADDRESS_TEXT_MAX];
    address_format(&address, name);
    struct line *line = registry_find(engine, name, address.kind, settings);
    if (!line)
        line = line_new(engine, name, address.kind);
    if (!registry_configure(line, settings, problem))
        return NULL;
    return line;
}

bool device_open(struct device *device, struct engine *engine,
                 const struct device_settings *settings, device_event_cb *on_event,
                 struct text *problem)
{
    struct line *line = acquire_line(engine, settings, problem);
    if (!line)
        return false;
    struct station *station = line_station(line, settings->id, true);
    if (LIST_EMPTY(&station->devices)) {
        free(station->name);
        station->name = memory_copy_string(settings->name);
        memcpy(station->options, settings->options, sizeof station->options);
    }
    *device = (struct device){.settings = *settings, .station = station, .on_event = on_event};
    device->settings.name = device->settings.address = device->settings.password = NULL;
    LIST_INSERT_HEAD(&station->devices, device, entry);
    line->device_count++;
    timer_stop(line_clock(line), &line->close_timer);
    return true;
}

void device_close(struct device *device)
{
    if (!device->station)
        return;
    struct line *line = device->station->line;
    LIST_REMOVE(device, entry);
    device->station = NULL;
    if (--line->device_count == 0)
        registry_close_when_unused(line);
}

void device_connect(struct device *device)
{
    line_connect(device->station->line);
}

const char *device_line(const struct device *device)
{
    return device->station->line->address.name;
}

uint32_t device_wire_baud(const struct device *device)
{
    const struct line_profile *profile = &device->station->line->profile;
    return profile->has_wire_time ? profile->baud : 0;
}

unsigned device_bits_per_byte(const struct device *device)
{
    return serial_bits_per_byte(device->station->line->profile.format);
}

unsigned device_quirks(const struct device *device)
{
    const struct connection *connection = &device->station->line->connection;
    return (connection->reuse.single_replies > 1 ? QUIRK_HANGS_UP : 0U) |
           (connection->had_stale_login ? QUIRK_STALE_LOGIN : 0U) |
           (connection->repeats_login ? QUIRK_LOGIN_EACH_COMMAND : 0U) |
           (connection->session.uses_older_login ? QUIRK_OLDER_LOGIN : 0U);
}

struct request *request_new(const struct device *device)
{
    const struct device_settings *settings = &device->settings;
    struct request *request = memory_new(sizeof *request);
    request->station = device->station;
    request->broadcast = settings->id == ADDRESS_BROADCAST;
    request->retries = settings->retries;
    request->timeout_ns = request->device_timeout_ns = settings->timeout_ns;
    request->gap_ns = settings->gap_ns;
    request->latency_ns = settings->latency_ns;
    request->sent_ns = NEVER;
    memcpy(request->options, settings->options, sizeof request->options);
    request->exchange.options = request->options;
    request->exchange.id = settings->id > 0 ? (unsigned)settings->id : 0;
    return request;
}

static void rejected_cb(struct timer *timer)
{
    struct request *request = CONTAINER_OF(timer, struct request, rejection.timer);
    request_finish(request, request->outcome, request->problem);
}

static void reject(struct request *request, enum outcome outcome, const char *problem)
{
    request->rejection.clock = line_clock(request->station->line);
    request->station = NULL;
    request->outcome = outcome;
    request->problem = problem;
    burst_leave(request);
    timer_after(request->rejection.clock, &request->rejection.timer, 0, rejected_cb);
}

void request_submit(struct request *request)
{
    struct line *line = request->station->line;
    bool exchange = request->kind == REQUEST_EXCHANGE;
    request->exchange.broadcast = request->broadcast;
    if (request->broadcast)
        request->station = line_station(line, ADDRESS_BROADCAST, true);
    if (exchange && request->broadcast && !line->profile.protocol->has_broadcast) {
        reject(request, OUTCOME_UNSUPPORTED, "this protocol has no broadcast");
    } else if (exchange && request->broadcast && !request->exchange.write) {
        reject(request, OUTCOME_UNSUPPORTED, "a broadcast gets no reply, so it cannot read");
    } else if (exchange && protocol_steps(line->profile.protocol, &request->exchange) == 0) {
        reject(request, OUTCOME_UNSUPPORTED, request->exchange.reason);
    } else if (request->station->queue.count >= DEVICE_QUEUE_MAX) {
        reject(request, OUTCOME_BUSY, "256 requests are already waiting; send them more slowly");
    } else {
        queue_add(&request->station->queue, request);
        line_dispatch(line);
    }
}

void request_cancel(struct request *request)
{
    struct station *station = request->station;
    request->done = NULL;
    request->feed = NULL;
    request->retries = 0;
    /* If it is on the wire, its reply must still be matched. It is freed after that. */
    if (station && station->queue.active == request && station->line->active_station == station)
        return;
    request_discard(request);
    if (station)
        line_dispatch_soon(station->line);
}

void request_keep(struct request *request)
{
    request->kept = true;
    if (request->problem) {
        free(request->bytes);
        request->bytes = (uint8_t *)memory_copy_string(request->problem);
        request->problem = (const char *)request->bytes;
    }
}

void request_satisfy(struct request *request)
{
    request->satisfied = true;
}
