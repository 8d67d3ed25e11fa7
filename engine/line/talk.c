#include <stdlib.h>

#include "engine/line/line.h"

enum {
    ASK_AGAIN_RETRIES = 2,
    BUSY_REST_MS = 500,
    BROADCAST_CHATTER_MS = 300,
};

static uint32_t bytes_hash(const uint8_t *bytes, size_t length)
{
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ bytes[i]) * 16777619U;
    return hash;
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
    line->muddled = line->off_topic = false;
    line->framer.damaged = line->framer.skipped = 0;
    timer_start(line_clock(line), &line->flight_timer, line->left_ns + wait_ns, silence_cb);
    silence_hurry(line);
}

void talk_wait(struct line *line, enum flight flight, int64_t wait_ns)
{
    line->flight = flight;
    timer_after(line_clock(line), &line->flight_timer, wait_ns, silence_cb);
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

/* Ends the flight at no cost to its request, which goes on from where it is. */
void talk_start_over(struct line *line)
{
    struct request *request = line->holder->active;
    talk_end_flight(line);
    if (!request->done)
        request_discard(request);
}

void talk_encode(const struct request *request, struct frame *out)
{
    out->length = 0;
    request->station->line->protocol->encode(&request->exchange, out);
}

static int64_t owed_until(const struct line *line, int64_t timeout_ns)
{
    return line->left_ns + request_reply_lifetime(line->holder->active, timeout_ns);
}

static void owe_broadcast(const struct request *request, int64_t until_ns)
{
    struct station *station = NULL;
    TAILQ_FOREACH (station, &request->station->line->stations, entry) {
        if (station->id >= 0)
            debt_add_broadcast(station, request_asked(request), until_ns);
    }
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
    int64_t timeout_ns = request_reply_timeout(request);
    if (request->broadcast || request->kind == REQUEST_SEND) {
        bool chatter = request->broadcast && line->protocol->answers_broadcast;
        /* Never at once: a write that has failed is reported on the loop's next turn. */
        begin_flight(station, FLIGHT_UNANSWERED, length, when_ns,
                     chatter ? BROADCAST_CHATTER_MS * MILLISECOND : MILLISECOND / 10);
        if (chatter)
            owe_broadcast(request, owed_until(line, timeout_ns));
    } else {
        begin_flight(station, FLIGHT_REQUEST, length, when_ns, timeout_ns);
        if (station->id >= 0)
            debt_add(station, request_asked(request), request->sends > 0,
                     owed_until(line, timeout_ns));
        echo_note_sent(station, request_asked(request), bytes_hash(bytes, length));
    }
    request->reply_due_ns = 0;
    if (request->sends++ == 0)
        request->sent_ns = line->left_ns;
}

void talk_probe(struct station *station, enum flight flight)
{
    struct line *line = station->line;
    struct exchange asked = probe_exchange(station, flight);
    struct frame frame = {0};
    line->protocol->encode(&asked, &frame);
    link_write(line, frame.bytes, frame.length);
    trace_frame(line, station, TO_DISPLAY, &frame);
    begin_flight(station, flight, frame.length, line_now(line), station->active->timeout_ns);
    debt_add(station, &asked, false, owed_until(line, station->active->timeout_ns));
    echo_note_sent(station, &asked, bytes_hash(frame.bytes, frame.length));
}

void talk_begin(struct request *request)
{
    struct line *line = request->station->line;
    if (request->sends > 0 && request->reply_due_ns) {
        /* Its time has run out while others had the wire. */
        request->reply_due_ns = 0;
        begin_flight(request->station, FLIGHT_REQUEST, 0, line_now(line), 0);
    } else if (probe_needs_fence(request->station, request)) {
        talk_probe(request->station, FLIGHT_FENCE);
    } else if (probe_needs_flush(request)) {
        request->flushed = true;
        request->station->debts.flushes++;
        talk_probe(request->station, FLIGHT_FLUSH);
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

void talk_advance(struct request *request)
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

/* Costs no retry. What must not be repeated can only wait for a further reply. */
void talk_ask_again(struct line *line)
{
    struct request *request = line->holder->active;
    if (!request->done || !request_is_repeatable(request))
        return;
    /* The display does answer, and on a bad cable a run of requests would use up any retries. */
    if (!request->exchange.write && request->retries < ASK_AGAIN_RETRIES)
        request->retries = ASK_AGAIN_RETRIES;
    talk_end_flight(line);
}

void talk_conclude(struct request *request, enum verdict verdict)
{
    static const enum outcome outcomes[] = {[VERDICT_REFUSED] = OUTCOME_REFUSED,
                                            [VERDICT_UNSUPPORTED] = OUTCOME_UNSUPPORTED,
                                            [VERDICT_BUSY] = OUTCOME_BUSY,
                                            [VERDICT_CORRUPT] = OUTCOME_CORRUPT};
    bool passing = verdict == VERDICT_CORRUPT || (verdict == VERDICT_BUSY && !request->background);
    probe_fence_debts(request->station);
    request->station->debts.carried += line_is_probe(request->station->line, &request->exchange);
    if (verdict == VERDICT_OK) {
        talk_advance(request);
    } else if (passing && request_retry(request)) {
        request->sends = 0;
        rest(request->station, verdict == VERDICT_BUSY ? BUSY_REST_MS * MILLISECOND : 0);
    } else {
        request_finish(request, outcomes[verdict], request->exchange.reason);
    }
}

void talk_leave_unconfirmed(struct request *request)
{
    probe_fence_debts(request->station);
    apply_effects(request);
    request_finish(request, OUTCOME_UNCONFIRMED, "its acknowledgement may be an earlier one");
}

void talk_end_unanswered(struct line *line)
{
    struct request *request = line->holder->active;
    talk_end_flight(line);
    struct station *station = NULL;
    TAILQ_FOREACH (station, &line->stations, entry) {
        if (request->broadcast)
            echo_note_broadcast(station);
    }
    talk_advance(request);
}
