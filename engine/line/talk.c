#include <stdio.h>
#include <stdlib.h>

#include "engine/line/line.h"
#include "engine/memory.h"

enum {
    LATE_REPLY_S = 10, /* no reply comes later than this and a timeout after its request */
    BUSY_REST_MS = 500,
    BROADCAST_CHATTER_MS = 300,
    PATIENCE_MS = 300, /* how long a silent display may keep a burst off its line */
    SILENCES_TO_REOPEN = 2,
    GARBAGE_BYTES = 3,
};

static void timeout_cb(struct timer *timer);

uint32_t bytes_hash(const uint8_t *bytes, size_t length)
{
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ bytes[i]) * 16777619U;
    return hash;
}

static bool is_repeatable(const struct request *request)
{
    return request->kind == REQUEST_EXCHANGE && exchange_is_repeatable(&request->exchange);
}

static int64_t reply_timeout(const struct request *request)
{
    const struct exchange *exchange = &request->exchange;
    bool write = request->kind == REQUEST_EXCHANGE && exchange->write;
    int64_t slow_ns = write ? exchange->command->timeout_ms * MILLISECOND : 0;
    return slow_ns > request->timeout_ns ? slow_ns : request->timeout_ns;
}

static void begin_flight(struct station *station, enum flight flight, size_t length,
                         int64_t when_ns, int64_t wait_ns)
{
    struct line *line = station->line;
    line->flight = flight;
    line->holder = station;
    line->began_ns = when_ns;
    line->left_ns = when_ns + line_wire_time(line, length);
    line->stranger = -1;
    line->fence_refused = false;
    line->framer.damaged = line->framer.skipped = 0;
    timer_start(line_clock(line), &line->flight_timer, line->left_ns + wait_ns, timeout_cb);
    talk_hurry(line);
}

void talk_wait(struct line *line, enum flight flight, int64_t wait_ns)
{
    line->flight = flight;
    timer_after(line_clock(line), &line->flight_timer, wait_ns, timeout_cb);
}

void talk_end_flight(struct line *line)
{
    if (line->holder)
        line->quiet_until_ns = line_now(line) + line->holder->active->gap_ns;
    line->flight = FLIGHT_NONE;
    line->holder = NULL;
    timer_stop(line_clock(line), &line->flight_timer);
    free(line->held);
    line->held = NULL;
}

void talk_encode(const struct request *request, struct frame *out)
{
    out->length = 0;
    request->station->line->protocol->encode(&request->exchange, out);
}

void talk_sent(struct request *request, const struct frame *frame, int64_t when_ns)
{
    struct station *station = request->station;
    struct line *line = station->line;
    const uint8_t *bytes = frame ? frame->bytes : request->bytes;
    size_t length = frame ? frame->length : request->length;
    if (frame)
        trace_frame(line, station, TO_DISPLAY, frame);
    else
        trace_bytes(line, station, TO_DISPLAY, bytes, length, NULL);
    line->request_hash = bytes_hash(bytes, length);
    if (request->broadcast || request->kind == REQUEST_SEND) {
        bool chatter = request->broadcast && line->protocol->answers_broadcast;
        /* Never at once: a write that has failed is reported on the loop's next turn. */
        begin_flight(station, FLIGHT_UNANSWERED, length, when_ns,
                     chatter ? BROADCAST_CHATTER_MS * MILLISECOND : MILLISECOND / 10);
    } else {
        begin_flight(station, FLIGHT_REQUEST, length, when_ns, reply_timeout(request));
    }
    if (request->sends++ == 0)
        request->sent_ns = line->left_ns;
}

struct exchange talk_probe_exchange(const struct station *station)
{
    return (struct exchange){
        .command = station->line->probe, .id = (unsigned)station->id, .options = station->options};
}

void talk_probe(struct station *station, enum flight flight)
{
    struct line *line = station->line;
    struct exchange probe = talk_probe_exchange(station);
    struct frame frame = {0};
    line->protocol->encode(&probe, &frame);
    link_write(line, frame.bytes, frame.length);
    trace_frame(line, station, TO_DISPLAY, &frame);
    begin_flight(station, flight, frame.length, line_now(line), station->active->timeout_ns);
}

/* Switching on is exempt: a display in standby may answer nothing else, and it is read back. */
bool talk_needs_fence(const struct station *station, const struct request *request)
{
    return station->id >= 0 && station->line->probe && request->sends == 0 &&
           station->fence_until_ns > line_now(station->line) && !request_switches_on(request);
}

void talk_begin(struct request *request)
{
    struct line *line = request->station->line;
    if (talk_needs_fence(request->station, request)) {
        talk_probe(request->station, FLIGHT_FENCE);
    } else if (request->kind == REQUEST_EXCHANGE) {
        struct frame frame;
        talk_encode(request, &frame);
        link_write(line, frame.bytes, frame.length);
        talk_sent(request, &frame, line_now(line));
    } else {
        link_write(line, request->bytes, request->length);
        talk_sent(request, NULL, line_now(line));
    }
}

static void rest(struct station *station, int64_t for_ns)
{
    int64_t until_ns = line_now(station->line) + for_ns;
    if (until_ns > station->resting_until_ns)
        station->resting_until_ns = until_ns;
}

static void apply_effects(const struct request *request)
{
    const struct command *command = request->exchange.command;
    struct line *line = request->station->line;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &line->stations, entry) {
        if (request->broadcast || station == request->station)
            rest(station, command->holdoff_ms * MILLISECOND);
    }
    const char *baud = command->flags & COMMAND_SETS_BAUD
                           ? value_name_of(command->type, request->exchange.value.number)
                           : NULL;
    if (baud && line->kind != ADDRESS_TCP) {
        line->baud = (uint32_t)strtoul(baud, NULL, 10);
        if (line->link.transport)
            transport_set_baud(line->link.transport, line->baud);
    }
}

/* Leaves the request in place for another attempt, if it has one. */
static bool retry(struct request *request)
{
    if (request->retries == 0 || !request->done || (request->sends > 0 && !is_repeatable(request)))
        return false;
    request->retries--;
    return true;
}

static void advance(struct request *request)
{
    struct exchange *exchange = &request->exchange;
    bool is_exchange = request->kind == REQUEST_EXCHANGE;
    if (is_exchange && request->done &&
        ++exchange->step < protocol_steps(request->station->line->protocol, exchange)) {
        request->sends = 0;
        request->sent_ns = NEVER;
        return;
    }
    if (is_exchange && exchange->write)
        apply_effects(request);
    request_finish(request, OUTCOME_OK, NULL);
}

void talk_conclude(struct request *request, enum verdict verdict)
{
    static const enum outcome outcomes[] = {[VERDICT_REFUSED] = OUTCOME_REFUSED,
                                            [VERDICT_UNSUPPORTED] = OUTCOME_UNSUPPORTED,
                                            [VERDICT_BUSY] = OUTCOME_BUSY,
                                            [VERDICT_CORRUPT] = OUTCOME_CORRUPT};
    bool passing = verdict == VERDICT_CORRUPT || (verdict == VERDICT_BUSY && !request->background);
    if (verdict == VERDICT_OK) {
        advance(request);
    } else if (passing && retry(request)) {
        request->sends = 0;
        rest(request->station, verdict == VERDICT_BUSY ? BUSY_REST_MS * MILLISECOND : 0);
    } else {
        request_finish(request, outcomes[verdict], request->exchange.reason);
    }
}

/* The flight has ended with its reply still owed. */
static void expect_late_reply(struct station *station, int64_t timeout_ns)
{
    int64_t now_ns = line_now(station->line);
    station->wait_until_ns = now_ns + timeout_ns;
    station->fence_until_ns = now_ns + timeout_ns + LATE_REPLY_S * SECOND;
    station->failing = true;
    station->line->failing_turn_ns = now_ns + 2 * timeout_ns;
}

static enum outcome explain_silence(const struct line *line, const struct request *request,
                                    struct text *out)
{
    const struct framer *framer = &line->framer;
    int id = request->station->id;
    bool has_id = id >= 0 && line->protocol->has_ids;
    if (id >= 0 && (framer->damaged > 0 || framer->skipped + framer->length >= GARBAGE_BYTES)) {
        text_add(out, "the reply from %s is garbled; check the protocol", line->address.name);
        if (line->paced)
            text_add(out, ", the baud rate (now %u) and the cable", line->baud);
        return OUTCOME_CORRUPT;
    }
    text_add(out, "no reply from %s within %g s; ", line->address.name,
             (double)request->timeout_ns / (double)SECOND);
    if (line->stranger >= 0)
        text_add(out, "ID %d answered instead; ", line->stranger);
    text_add(out, "check ");
    if (has_id)
        text_add(out, "the ID (now %d), ", id);
    if (line->paced)
        text_add(out, "the baud rate (now %u) and whether the cable must be crossed (null modem)",
                 line->baud);
    else
        text_add(out, "the protocol and the port; behind a serial device server, also its baud "
                      "rate and whether the cable must be crossed");
    return OUTCOME_TIMEOUT;
}

static bool may_wake(struct request *request)
{
    return request_switches_on(request);
}

static void suffer_silence(struct line *line)
{
    struct station *station = line->holder;
    struct request *request = station->active;
    /* A display that ignores even the probe will ignore all that waits for it. */
    bool is_dead = line->flight == FLIGHT_FENCE;
    char buffer[TRANSPORT_PROBLEM_MAX + 128];
    struct text problem = text_over(buffer, sizeof buffer);
    enum outcome outcome = explain_silence(line, request, &problem);
    line->framer.length = 0;
    talk_end_flight(line);
    expect_late_reply(station, request->timeout_ns);
    if (is_dead)
        station->wait_until_ns = 0;
    bool networked = line->kind == ADDRESS_TCP || line->kind == ADDRESS_RFC2217;
    if (networked && ++line->link.silences >= SILENCES_TO_REOPEN)
        link_reopen(line, buffer);
    if (retry(request))
        return;
    uint64_t limit = line->submitted;
    request_finish(request, outcome, buffer);
    if (is_dead)
        station_fail_all(station, limit, outcome, buffer, may_wake);
}

static void end_unanswered(struct line *line)
{
    struct request *request = line->holder->active;
    struct station *station = NULL;
    talk_end_flight(line);
    TAILQ_FOREACH (station, &line->stations, entry) {
        if (request->broadcast) {
            station->after_broadcast = true;
            station->last_reply_ns = line_now(line);
        }
    }
    advance(request);
}

void talk_pass_fence(struct line *line)
{
    struct station *station = line->holder;
    talk_end_flight(line);
    station->fence_until_ns = station->wait_until_ns = 0;
    station->failing = false;
    if (!station->active->done)
        request_discard(station->active);
}

static void timeout_cb(struct timer *timer)
{
    struct line *line = CONTAINER_OF(timer, struct line, flight_timer);
    line->busy++;
    reply_recover(line);
    if (line->flight == FLIGHT_NONE || timer_is_running(timer)) {
        /* A frame behind a false header has moved things on. */
    } else if (line->flight == FLIGHT_UNANSWERED) {
        end_unanswered(line);
    } else if (line->held) {
        line->holder->ignores_probe |= line->flight == FLIGHT_CONFIRM;
        reply_settle(line, &line->held[0]);
    } else if (line->fence_refused) {
        talk_pass_fence(line);
    } else {
        suffer_silence(line);
    }
    line->busy--;
    line_pump(line);
}

/* Costs the request no retry: its reply is still taken if it comes, or it is sent again. */
static void patience_cb(struct timer *timer)
{
    struct line *line = CONTAINER_OF(timer, struct line, flight_timer);
    struct station *station = line->holder;
    talk_end_flight(line);
    expect_late_reply(station, station->active->timeout_ns);
    if (!station->active->done)
        request_discard(station->active);
    line_pump(line);
}

void talk_hurry(struct line *line)
{
    const struct request *request = line->holder->active;
    bool can_give_way =
        line->flight == FLIGHT_FENCE || (line->flight == FLIGHT_REQUEST && is_repeatable(request));
    /* One that is known to fail gets less time, but enough to show that it is back. */
    int64_t patience_ns = PATIENCE_MS * MILLISECOND / (line->holder->failing ? 3 : 1);
    if (can_give_way && line->left_ns + patience_ns < line->flight_timer.due_ns &&
        line_has_urgent_work(line, line->holder))
        timer_start(line_clock(line), &line->flight_timer, line->left_ns + patience_ns,
                    patience_cb);
}

void talk_interrupt(struct line *line, const char *problem)
{
    struct station *station = line->holder;
    if (!station)
        return;
    struct request *request = station->active;
    if (line->held) {
        reply_settle(line, &line->held[0]);
        return;
    }
    /* Some devices hang up as soon as they have taken a command. */
    bool was_taken = line->flight == FLIGHT_UNANSWERED && line->kind == ADDRESS_TCP;
    talk_end_flight(line);
    if (line->paced)
        station->fence_until_ns = line_now(line) + LATE_REPLY_S * SECOND;
    /* A connection that was closing as we wrote is not the request's fault. */
    request->retries += !request->forgiven && request->done;
    request->forgiven = true;
    if (was_taken)
        advance(request);
    else if (!retry(request))
        request_finish(request, OUTCOME_OFFLINE, problem);
}
