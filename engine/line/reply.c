#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/line/line.h"
#include "engine/memory.h"

enum {
    QUIET_MS = 40,               /* with part of a frame held, before looking behind it */
    ECHO_WINDOW_MS = 250,        /* a duplicate is expected within this of its original... */
    KNOWN_ECHO_WINDOW_MS = 5000, /* ...or this, from a display that has sent one before */
    LISTEN_MS = 60,              /* for the true reply, where no probe can be sent */
    RIVAL_MS = 250,              /* for the probe's answer, once a second reply has come */
    TIMELY_REPLIES = 8,          /* show that a line's wire time is real */
    ECHO_SLACK_BYTES = 2,        /* less than any request */
};

/* What the frame would mean to the request, which is left as it is. */
static enum verdict judge(const struct request *request, const struct frame *frame)
{
    if (request->kind != REQUEST_EXCHANGE)
        return request->kind == REQUEST_RAW ? VERDICT_OK : VERDICT_NOT_MINE;
    struct exchange copy = request->exchange;
    return request->station->line->protocol->accept(&copy, frame);
}

static enum verdict judge_as_probe(const struct station *station, const struct frame *frame)
{
    struct exchange probe = talk_probe_exchange(station);
    return station->line->protocol->accept(&probe, frame);
}

static enum verdict take(struct request *request, const struct frame *frame)
{
    if (request->kind == REQUEST_EXCHANGE)
        return request->station->line->protocol->accept(&request->exchange, frame);
    request->bytes = memory_resize(request->bytes, frame->length);
    request->length = frame->length;
    memcpy(request->bytes, frame->bytes, frame->length);
    return VERDICT_OK;
}

void reply_settle(struct line *line, const struct frame *frame)
{
    struct station *station = line->holder;
    struct request *request = station->active;
    enum verdict verdict = take(request, frame);
    if (line->muddled)
        verdict = exchange_fail(&request->exchange, VERDICT_CORRUPT,
                                "the display answered more than once, and differently");
    station->last_request_hash = line->request_hash;
    station->after_broadcast = station->failing = false;
    station->answered_late &= request->sends > 1;
    talk_end_flight(line);
    talk_conclude(request, verdict);
}

/* Whether the request and this reply can both have crossed the wire since it was written. */
static bool took_wire_time(const struct line *line, const struct frame *frame)
{
    int64_t needed_ns = line->left_ns - line->began_ns + line_wire_time(line, frame->length);
    return line->paced && (line_now(line) - line->began_ns) * 10 >= needed_ns * 9;
}

/* One stray frame does not undo a long record. */
static void note_timeliness(struct line *line, bool was_paced)
{
    if (!was_paced)
        line->timely_replies -=
            line->timely_replies < TIMELY_REPLIES ? line->timely_replies : TIMELY_REPLIES;
    else if (line->timely_replies < 4 * TIMELY_REPLIES)
        line->timely_replies++;
}

/* A frame from a station, and what its coming just now says of it. */
struct arrival {
    const struct frame *frame;
    int64_t previous_ns; /* when the one before it came */
    bool repeats;        /* that one */
    bool is_old;         /* it may answer an earlier question */
};

static bool may_be_duplicate(const struct line *line, const struct arrival *arrival)
{
    const struct station *station = line->holder;
    const struct request *request = station->active;
    const struct frame *frame = arrival->frame;
    int64_t window_ms = station->echoes ? KNOWN_ECHO_WINDOW_MS : ECHO_WINDOW_MS;
    if (line->began_ns - arrival->previous_ns > window_ms * MILLISECOND)
        return false;
    /* On some models the first display answers a broadcast, in its own good time. */
    if (station->after_broadcast)
        return request->exchange.write && (station->id == 1 || !took_wire_time(line, frame));
    bool reads_again = station->last_request_hash == line->request_hash && !request->exchange.write;
    if (!arrival->repeats || (reads_again && !station->echoes))
        return false;
    return station->echoes || !station->last_was_paced || !took_wire_time(line, frame);
}

static bool can_confirm(const struct line *line)
{
    const struct request *request = line->holder->active;
    const struct command *command = request->exchange.command;
    return line->probe && !line->holder->ignores_probe && request->gap_ns == 0 &&
           request->kind == REQUEST_EXCHANGE && command != line->probe &&
           command->holdoff_ms == 0 && !(command->flags & COMMAND_RISKY);
}

/*
 * No fence can part one power reading from the next, being one itself, and switching on goes
 * without. Good news is therefore taken as it comes for these two.
 */
static bool is_for(const struct request *request, const struct arrival *arrival)
{
    enum verdict verdict = judge(request, arrival->frame);
    bool reads_probe = request->kind == REQUEST_EXCHANGE && !request->exchange.write &&
                       request->exchange.command == request->station->line->probe;
    if (arrival->is_old)
        return verdict == VERDICT_OK && (reads_probe || talk_skips_fence(request));
    return verdict != VERDICT_NOT_MINE;
}

static void on_awaited(struct line *line, const struct arrival *arrival)
{
    struct station *station = line->holder;
    const struct frame *frame = arrival->frame;
    if (!is_for(station->active, arrival)) {
        if (judge(station->active, frame) != VERDICT_NOT_MINE)
            talk_ask_again(line);
        else
            line->off_topic = true;
        return;
    }
    if (station->active->exchange.command == line->probe && !station->active->exchange.write)
        station->ignores_probe = false;
    bool in_doubt = may_be_duplicate(line, arrival);
    station->last_was_paced = took_wire_time(line, frame);
    if (!in_doubt && debt_lasts_until(station, REPLY_ANY) == 0)
        note_timeliness(line, station->last_was_paced);
    if (!in_doubt) {
        reply_settle(line, frame);
        return;
    }
    line->held = memory_new(2 * sizeof *line->held);
    frame_copy(&line->held[0], frame);
    if (can_confirm(line))
        talk_probe(station, FLIGHT_CONFIRM);
    else
        talk_wait(line, FLIGHT_LISTEN, LISTEN_MS * MILLISECOND);
}

/*
 * Displays answer in order, so the true reply is the last before the probe's answer. That answer
 * may be a refusal that looks like any other, so a rival counts only once something follows it.
 */
static void on_doubt(struct line *line, const struct frame *frame)
{
    struct station *station = line->holder;
    struct frame *held = line->held;
    bool is_rival = judge(station->active, frame) != VERDICT_NOT_MINE;
    enum verdict as_probe =
        line->flight == FLIGHT_CONFIRM ? judge_as_probe(station, frame) : VERDICT_NOT_MINE;
    bool ends = as_probe == VERDICT_OK || (as_probe != VERDICT_NOT_MINE && !is_rival);
    if (!ends && !is_rival)
        return;
    if (held[1].length > 0) {
        /* Two refusals are the request's and the probe's, or else the probe's twice. */
        bool differs = judge(station->active, &held[0]) != judge(station->active, &held[1]);
        line->muddled = !ends && (line->muddled || (differs && as_probe != VERDICT_NOT_MINE));
        station->echoes = true;
        frame_copy(&held[0], &held[1]);
    }
    if (ends) {
        reply_settle(line, &held[0]);
    } else if (line->flight == FLIGHT_LISTEN) {
        station->echoes = true;
        reply_settle(line, frame);
    } else {
        frame_copy(&held[1], frame);
        talk_wait(line, FLIGHT_CONFIRM, RIVAL_MS * MILLISECOND);
    }
}

static void on_fence(struct line *line, const struct frame *frame)
{
    if (judge_as_probe(line->holder, frame) != VERDICT_NOT_MINE)
        talk_pass_fence(line);
}

/* From a display that is not being waited for: late, repeated or unasked. */
static void on_stray(struct station *station, const struct arrival *arrival)
{
    const struct frame *frame = arrival->frame;
    struct line *line = station->line;
    struct request *request = station->active;
    if (request && request->sends > 0 && is_for(request, arrival)) {
        station->failing = false;
        if (request->sends == 1 && line->probe)
            station->wait_until_ns = 0;
        talk_conclude(request, take(request, frame));
    } else if (station->fence_until_ns > line_now(line)) {
        /* The wait is over, but only the fence can tell that nothing more is to come. */
        if (line->probe)
            station->wait_until_ns = 0;
    } else if (arrival->repeats) {
        station->echoes = true;
    }
}

/* A refusal may be anything's. */
static unsigned kinds_of(const struct station *station, const struct frame *frame)
{
    enum verdict verdict = station->line->probe ? judge_as_probe(station, frame) : VERDICT_NOT_MINE;
    return verdict == VERDICT_NOT_MINE ? REPLY_OTHER
           : verdict == VERDICT_OK     ? REPLY_REPORT
                                       : REPLY_ANY;
}

static void on_reply(struct station *station, const struct frame *frame)
{
    struct line *line = station->line;
    uint32_t hash = bytes_hash(frame->bytes, frame->length);
    struct arrival arrival = {frame, station->last_reply_ns, hash == station->last_reply_hash};
    /* So close behind its twin, it cannot answer anything that was sent in between. */
    if (arrival.repeats && line->timely_replies >= TIMELY_REPLIES &&
        line_now(line) - arrival.previous_ns <
            line_wire_time(line, frame->length + ECHO_SLACK_BYTES))
        return;
    station->last_reply_hash = hash;
    station->last_reply_ns = line_now(line);
    /* A frame sent unasked, or noise that passes for one, must not close the present question. */
    bool is_foreign = station == line->holder && line->flight == FLIGHT_REQUEST &&
                      judge(station->active, frame) == VERDICT_NOT_MINE;
    arrival.is_old = station->id >= 0 && debt_settle(station, kinds_of(station, frame), is_foreign);
    station->answered_late |= station->failing && (arrival.is_old || station != line->holder);
    if (station != line->holder)
        on_stray(station, &arrival);
    else if (line->held && !(arrival.is_old && line->flight == FLIGHT_LISTEN))
        on_doubt(line, frame);
    else if (line->flight == FLIGHT_FENCE)
        on_fence(line, frame);
    else if (line->flight == FLIGHT_REQUEST)
        on_awaited(line, &arrival);
}

static struct station *sender_of(struct line *line, const struct frame *frame)
{
    int id = line->protocol->address(frame, FROM_DISPLAY);
    if (line->holder && line->holder->id >= 0 && (id == line->holder->id || id == ADDRESS_ANYONE))
        return line->holder;
    if (id >= 0)
        line->stranger = id;
    return line_station(line, line->protocol->has_ids ? id : 1, false);
}

/* A key frame carries no ID, so every display on the chain reports it. */
static void tell_key(struct line *line, int32_t key)
{
    char number[16];
    snprintf(number, sizeof number, "%d", key);
    const char *name = value_name_of(line->protocol->keys, key);
    name = name ? name : number;
    line_tell(line, DEVICE_KEY, name, strlen(name));
}

static void on_frame(struct line *line, const struct frame *frame)
{
    const struct protocol *protocol = line->protocol;
    struct station *station = sender_of(line, frame);
    struct notice notice = protocol->notice ? protocol->notice(frame) : (struct notice){0};
    trace_frame(line, station, FROM_DISPLAY, frame);
    if (notice.kind == NOTICE_KEY)
        tell_key(line, notice.key);
    else if (line->link.state == LINK_GREETING)
        link_greet(line, SESSION_FRAME, frame);
    else if (notice.kind == NOTICE_LOCKED)
        link_refuse(line, notice.reason);
    else if (station)
        on_reply(station, frame);
}

void reply_recover(struct line *line)
{
    struct frame frame;
    while (line->protocol && framer_recover(&line->framer, &frame))
        on_frame(line, &frame);
}

static void quiet_cb(struct timer *timer)
{
    struct line *line = CONTAINER_OF(timer, struct line, recover_timer);
    line->busy++;
    reply_recover(line);
    line->busy--;
    line_pump(line);
}

static void receive_frames(struct line *line, const uint8_t *bytes, size_t length)
{
    const uint8_t *start = bytes;
    unsigned skipped = line->framer.skipped;
    struct frame frame;
    while (line->link.transport && framer_next(&line->framer, &bytes, &length, &frame))
        on_frame(line, &frame);
    if (line->framer.skipped > skipped)
        trace_bytes(line, NULL, FROM_DISPLAY, start, (size_t)(bytes - start),
                    "(holds bytes that are part of no good frame)");
    if (line->framer.length > 0)
        timer_after(line_clock(line), &line->recover_timer, QUIET_MS * MILLISECOND, quiet_cb);
    else
        timer_stop(line_clock(line), &line->recover_timer);
}

static void receive_answer(struct request *request, const uint8_t *bytes, size_t length)
{
    struct station *station = request->station;
    trace_bytes(station->line, station, FROM_DISPLAY, bytes, length, NULL);
    if (request->feed)
        request->feed(request, bytes, length);
    if (request->satisfied) {
        station->failing = false;
        talk_end_flight(station->line);
        request_finish(request, OUTCOME_OK, NULL);
    }
}

/* Nothing new is sent until all of these bytes are dealt with: none of them can be its reply. */
void reply_receive(struct line *line, const uint8_t *bytes, size_t length)
{
    line->busy++;
    if (line->holder && line->holder->active->kind == REQUEST_ASK) {
        receive_answer(line->holder->active, bytes, length);
    } else {
        struct station *stream = line_station(line, DEVICE_STREAM, false);
        if (stream && !line->protocol)
            trace_bytes(line, stream, FROM_DISPLAY, bytes, length, NULL);
        if (stream && (!line->holder || line->holder == stream))
            station_tell(stream, DEVICE_DATA, (const char *)bytes, length);
        if (line->protocol)
            receive_frames(line, bytes, length);
    }
    line->busy--;
    line_pump(line);
}
