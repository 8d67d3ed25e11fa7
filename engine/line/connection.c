#include "engine/line/connection.h"

#include <stdlib.h>
#include <string.h>

#include "engine/base/memory.h"

enum {
    BACKOFF_FIRST_MS = 100,
    BACKOFF_MAX_MS = 5000,
    /* A waiting request shortens a long back-off, but attempts stay this far apart. */
    ATTEMPT_SPACING_MS = 200,
    /* No new login for this long after a refusal: a device may block us after many failures. */
    REFUSAL_MS = 5000,
    TIMEOUTS_TO_REOPEN = 2,
    SERIAL_TIMEOUTS_TO_REOPEN = 6,
    SERIAL_REOPEN_SPACING_S = 60,
};

static int64_t now(const struct connection *connection)
{
    return clock_now(&connection->engine->clock);
}

static void start_timer(struct connection *connection, int64_t due_ns)
{
    timer_start(&connection->engine->clock, &connection->timer, due_ns, connection->on_timer);
}

void connection_set_endpoint(struct connection *connection, const char *endpoint)
{
    index_remove(&connection->engine->endpoints, &connection->endpoint);
    free((char *)connection->endpoint.name);
    connection->endpoint.name = memory_copy_string(endpoint);
    if (endpoint)
        index_add(&connection->engine->endpoints, &connection->endpoint);
}

void connection_close(struct connection *connection)
{
    if (connection->transport)
        transport_close(connection->transport);
    connection->transport = NULL;
    connection->state = CONNECTION_DOWN;
    connection_set_endpoint(connection, NULL);
    timer_stop(&connection->engine->clock, &connection->timer);
    timer_stop(&connection->engine->clock, &connection->partial_frame_timer);
    connection->framer.length = 0;
}

void connection_release(struct connection *connection)
{
    connection_close(connection);
    connection->backoff_ns = connection->reuse.busy_until_ns = 0;
}

void connection_note_idle(struct connection *connection)
{
    if (connection->state == CONNECTION_READY && reuse_releases(&connection->reuse))
        start_timer(connection, now(connection) + reuse_idle_time(&connection->reuse));
}

/* If it was the second request, the device may want the login with each. Repeating it is allowed.
 */
void connection_note_stale_login(struct connection *connection)
{
    bool was_second = connection->reuse.requests == 2;
    connection->had_stale_login |= !was_second || connection->repeats_login;
    connection->repeats_login |= was_second;
    engine_log(connection->engine, LOG_LEVEL_DEBUG, "%s asks for a new login", connection->address);
    connection_release(connection);
}

void connection_request(struct connection *connection)
{
    int64_t due_ns =
        connection->backoff_ns ? connection->tried_ns + ATTEMPT_SPACING_MS * MILLISECOND : 0;
    if (connection->state == CONNECTION_DOWN &&
        (!timer_is_running(&connection->timer) || due_ns < connection->timer.due_ns))
        start_timer(connection, due_ns);
}

struct connection_result connection_open(struct connection *connection,
                                         const struct transport_listener *listener, void *owner)
{
    const char *refusal = connection->session.reason;
    if (refusal && now(connection) < connection->tried_ns + REFUSAL_MS * MILLISECOND)
        return (struct connection_result){CONNECTION_REFUSED, refusal};
    connection->session.reason = NULL;
    connection->state = CONNECTION_OPENING;
    connection->tried_ns = now(connection);
    connection->has_received = connection->login_unanswered = connection->is_logged_in = false;
    connection->timeouts = 0;
    connection->transport = transport_open(connection->engine, connection->address,
                                           connection->profile->baud, listener, owner);
    connection_apply_baud(connection);
    return (struct connection_result){CONNECTION_IN_PROGRESS};
}

static void become_ready(struct connection *connection)
{
    connection->state = CONNECTION_READY;
    connection->was_ready = true;
    reuse_note_ready(&connection->reuse, now(connection));
}

void connection_opened(struct connection *connection)
{
    const struct protocol *protocol = connection->profile->protocol;
    struct session *session = &connection->session;
    engine_log(connection->engine, LOG_LEVEL_DEBUG, "opened %s", connection->address);
    if (!protocol || !protocol->greet) {
        become_ready(connection);
        return;
    }
    connection->state = CONNECTION_GREETING;
    *session = (struct session){
        .password = connection->password, .memory = session->memory, .options = session->options};
    uv_random(NULL, NULL, session->random, sizeof session->random, 0, NULL);
}

/* The back-off is reset only if bytes were received: some devices accept and then close at once. */
static void close_and_back_off(struct connection *connection, const char *why)
{
    connection_close(connection);
    int64_t doubled_ns = connection->backoff_ns * 2;
    if (connection->has_received || doubled_ns == 0)
        connection->backoff_ns = BACKOFF_FIRST_MS * MILLISECOND;
    else
        connection->backoff_ns =
            doubled_ns < BACKOFF_MAX_MS * MILLISECOND ? doubled_ns : BACKOFF_MAX_MS * MILLISECOND;
    engine_log(connection->engine, LOG_LEVEL_DEBUG, "%s", why);
}

struct connection_result connection_fail(struct connection *connection, const char *problem)
{
    connection->has_received = false;
    connection->session.reason = NULL;
    close_and_back_off(connection, problem);
    if (reuse_excuses_failure(&connection->reuse, now(connection))) {
        connection->backoff_ns = ATTEMPT_SPACING_MS * MILLISECOND;
        start_timer(connection, now(connection) + connection->backoff_ns);
        return (struct connection_result){CONNECTION_IN_PROGRESS};
    }
    const struct engine *engine = connection->engine;
    /* A real attempt takes time. Without that, the next would be due together with a poll. */
    bool is_steady = engine->dry && connection->backoff_ns == BACKOFF_MAX_MS * MILLISECOND;
    int64_t due_ns = now(connection) + connection->backoff_ns + (is_steady ? MICROSECOND : 0);
    start_timer(connection, now(connection) < engine->clock.retries_from_ns ? NEVER : due_ns);
    /* A failure directly after a close is normal, and does not mean that the device is offline. */
    bool is_lasting = connection->backoff_ns > 4 * BACKOFF_FIRST_MS * MILLISECOND;
    /* A cut just after a poll looks like a hang-up, and a rehearsal may have skipped that poll. */
    if (is_lasting && engine->dry)
        connection->reuse.hang_up_ns = 0;
    return (struct connection_result){is_lasting ? CONNECTION_UNREACHABLE : CONNECTION_FAILED,
                                      problem};
}

void connection_reopen(struct connection *connection, const char *why)
{
    const struct protocol *protocol = connection->profile->protocol;
    close_and_back_off(connection, why);
    /* If the device closes idle connections, ours would only keep other controllers out. */
    if ((!protocol || protocol->timing.idle_close_ms == 0) && !reuse_releases(&connection->reuse))
        start_timer(connection, now(connection) + connection->backoff_ns);
    if (connection->has_received)
        connection->backoff_ns = 0;
}

/* Only a new request starts the next attempt, so that the device does not block us. */
struct connection_result connection_refuse(struct connection *connection, const char *why)
{
    connection_close(connection);
    connection->session.memory = 0;
    connection->session.reason = why;
    connection->backoff_ns = BACKOFF_MAX_MS * MILLISECOND;
    return (struct connection_result){CONNECTION_REFUSED, why};
}

struct connection_result connection_greet(struct connection *connection, enum session_event event,
                                          const struct frame *frame, int64_t timeout_ns,
                                          struct frame *sent)
{
    struct session *session = &connection->session;
    struct frame out = {0};
    timer_stop(&connection->engine->clock, &connection->timer);
    enum session_step step = connection->profile->protocol->greet(session, event, frame, &out);
    const char *reason = session->reason ? session->reason : "the login failed";
    if (step == SESSION_RECONNECT) {
        connection_close(connection);
        start_timer(connection, now(connection) + BACKOFF_FIRST_MS * MILLISECOND);
    } else if (step == SESSION_FAILED && event == SESSION_FRAME) {
        return connection_refuse(connection, reason);
    } else if (step == SESSION_FAILED || event == SESSION_CLOSED) {
        return connection_fail(connection, reason);
    } else if (step == SESSION_READY) {
        become_ready(connection);
        return (struct connection_result){CONNECTION_SUCCEEDED};
    } else {
        frame_copy(sent, &out);
        transport_write(connection->transport, out.bytes, out.length);
        start_timer(connection, now(connection) + timeout_ns);
    }
    return (struct connection_result){CONNECTION_IN_PROGRESS};
}

void connection_write(struct connection *connection, const uint8_t *bytes, size_t length)
{
    const struct session *session = &connection->session;
    bool is_first = connection->reuse.requests == 0;
    size_t prefix_length = is_first || connection->repeats_login ? session->prefix_length : 0;
    if (length == 0)
        return;
    if (prefix_length > 0 && length <= FRAME_MAX) {
        /* One write, because some devices take each TCP segment as a whole line of text. */
        uint8_t whole[SESSION_PREFIX_MAX + FRAME_MAX];
        memcpy(whole, session->prefix, prefix_length);
        memcpy(whole + prefix_length, bytes, length);
        transport_write(connection->transport, whole, prefix_length + length);
    } else {
        transport_write(connection->transport, session->prefix, prefix_length);
        transport_write(connection->transport, bytes, length);
    }
    connection->login_unanswered |= is_first && prefix_length > 0;
    reuse_note_request(&connection->reuse);
}

void connection_apply_baud(struct connection *connection)
{
    if (connection->transport)
        transport_configure(connection->transport, connection->profile->baud,
                            connection->profile->format);
}

void connection_note_received(struct connection *connection)
{
    if (connection->state == CONNECTION_READY)
        reuse_note_received(&connection->reuse, now(connection));
    connection->has_received = true;
    connection->timeouts = 0;
    connection->login_unanswered = false;
}

/*
 * A USB adapter can hang with no error until it is opened again. But displays in standby are silent
 * too, so a port that stays silent is opened again only once a minute, and with no back-off.
 * A simulated port never hangs, and a rehearsal that skips polls could not keep this count.
 */
static void note_serial_timeout(struct connection *connection)
{
    if (connection->engine->dry || ++connection->timeouts < SERIAL_TIMEOUTS_TO_REOPEN ||
        (!connection->has_received &&
         now(connection) < connection->tried_ns + SERIAL_REOPEN_SPACING_S * SECOND))
        return;
    engine_log(connection->engine, LOG_LEVEL_DEBUG, "%s is silent; opening it again",
               connection->address);
    connection_close(connection);
    connection->backoff_ns = 0;
    start_timer(connection, now(connection));
}

void connection_note_timeout(struct connection *connection, const char *problem)
{
    bool is_network = connection->kind == ADDRESS_TCP || connection->kind == ADDRESS_RFC2217;
    /* A device that ignores a repeated login did not want it after all. */
    connection->repeats_login &= connection->reuse.replies != 1;
    if (connection->kind == ADDRESS_SERIAL)
        note_serial_timeout(connection);
    /* If the login was lost, the device would take the next request as a wrong login. */
    if (is_network &&
        (++connection->timeouts >= TIMEOUTS_TO_REOPEN || connection->login_unanswered))
        connection_reopen(connection, problem);
}
