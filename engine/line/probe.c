/* What must go before a request, so that no earlier reply is taken for its own. */
#include <string.h>

#include "engine/line/line.h"

enum {
    /* Unless flushed, each lost reply costs each later power reading one more request. */
    OWED_MAX = 8,
    POLLS_CARRY_MAX = 6,
    FLUSHES_MAX = 3,
};

struct exchange probe_exchange(const struct station *station, enum flight flight)
{
    const struct line *line = station->line;
    return (struct exchange){.command = flight == FLIGHT_FLUSH ? line->flush : line->probe,
                             .id = (unsigned)station->id,
                             .options = station->options};
}

/* Switching on: a display in standby may answer nothing else, and it is read back. */
bool probe_skips_fence(const struct request *request)
{
    return request->station->line->probe && request_switches(request, "on");
}

/* What can be asked again needs no fence for a broadcast's answer, which may never come. */
bool probe_needs_fence(struct station *station, const struct request *request)
{
    if (station->id < 0 || !station->line->probe || request->sends > 0 || request->unfenced ||
        probe_skips_fence(request))
        return false;
    bool has_one_chance = request_has_reply(request) && !request_is_repeatable(request);
    return station->fence_until_ns > line_now(station->line) ||
           (has_one_chance && !request->flushed && debt_fenced_until(station) > 0);
}

/* A request that was sent more than once leaves replies behind it. */
void probe_fence_debts(struct station *station)
{
    int64_t until_ns = debt_fenced_until(station);
    int64_t *guard_ns = station->line->probe ? &station->fence_until_ns : &station->wait_until_ns;
    if (until_ns > *guard_ns)
        *guard_ns = until_ns;
}

/* What looked like the probe's answer may be an earlier one's; then the fence still stands. */
void probe_pass_fence(struct line *line)
{
    struct station *station = line->holder;
    station->fence_until_ns = debt_fenced_until(station);
    station->wait_until_ns = 0;
    station->failing = false;
    talk_start_over(line);
}

static bool has_just_reported_on(const struct station *station)
{
    struct frame last;
    struct exchange probe = probe_exchange(station, FLIGHT_FENCE);
    echo_recall(station, &last);
    if (last.length == 0 || station->line->protocol->accept(&probe, &last) != VERDICT_OK)
        return false;
    const char *state = value_name_of(probe.command->type, probe.value.number);
    return state && strcmp(state, "on") == 0;
}

/* Probes leave answers owed, which a power reading, or what cannot be asked again, could take. */
bool probe_needs_flush(const struct request *request)
{
    struct station *station = request->station;
    const struct line *line = station->line;
    if (station->debts.count == 0 || !line->flush || request->sends > 0 || request->flushed ||
        station->debts.flushes >= FLUSHES_MAX || !request_has_reply(request))
        return false;
    return (line_is_probe(line, &request->exchange) || !request_is_repeatable(request)) &&
           debt_lasts_until(station) > 0 && has_just_reported_on(station);
}

static int64_t wait_out_debts(const struct request *request)
{
    struct station *station = request->station;
    const struct debts *debts = &station->debts;
    if (debts->count == 0 || station->failing || request->sends > 0 ||
        !line_is_probe(station->line, &request->exchange))
        return 0;
    bool is_costly =
        debts->count > OWED_MAX || (request->background && debts->carried >= POLLS_CARRY_MAX);
    return is_costly && !probe_needs_flush(request) ? debt_lasts_until(station) : 0;
}

/* Until then, what it would send next could not tell its reply from an earlier one. */
int64_t probe_pause_until(const struct request *request)
{
    struct station *station = request->station;
    if (station->id < 0 || !request_has_reply(request))
        return 0;
    if (!probe_needs_fence(station, request))
        return later(echo_pause_until(station, request_asked(request)), wait_out_debts(request));
    struct exchange probe = probe_exchange(station, FLIGHT_FENCE);
    return echo_pause_until(station, &probe);
}
