#include "engine/mqtt/session.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "engine/base/memory.h"
#include "engine/mqtt/mosquitto.h"

#define TICK_NS SECOND
#define PARKED_NS (5 * SECOND)

enum {
    SUBSCRIPTION_REFUSED = 0x80
};

struct mqtt_session {
    struct resource resource;
    struct engine *engine;
    struct login *login;      /* until it is connected */
    struct mosquitto *client; /* from then on */
    int fd;                   /* a copy, as the library closes its own while that is polled */
    uv_poll_t poll;
    int polled;
    struct timer timer;
    bool live; /* connected, and neither failed, parked nor closed */
    unsigned pending;
    bool sent;
    char *key; /* while it is parked */
    mqtt_event_cb *notify;
    void *context;
};

static void poll_cb(uv_poll_t *poll, int status, int events);

static void emit(struct mqtt_session *session, struct mqtt_event event)
{
    /* After a callback, the library takes errno to say whether there is more to read. */
    int saved = errno;
    if (session->notify)
        session->notify(session->context, &event);
    errno = saved;
}

static void stop_polling(struct mqtt_session *session)
{
    if (session->live)
        uv_poll_stop(&session->poll);
    session->live = false;
    session->polled = 0;
    timer_stop(&session->engine->clock, &session->timer);
}

static void fail(struct mqtt_session *session, const char *problem, bool refused)
{
    stop_polling(session);
    emit(session, (struct mqtt_event){.kind = MQTT_FAILED, .text = problem, .refused = refused});
}

static void watch(struct mqtt_session *session)
{
    int events = UV_READABLE | (mosq.mosquitto_want_write(session->client) ? UV_WRITABLE : 0);
    if (events != session->polled)
        uv_poll_start(&session->poll, events, poll_cb);
    session->polled = events;
}

/* Call this after the library has run. `lost` is the result to assume if it has only hung up. */
static void check_result(struct mqtt_session *session, int result, int lost)
{
    if (!session->live)
        return;
    if (result || mosq.mosquitto_socket(session->client) < 0) {
        fail(session, mosq_explain(result ? result : lost), false);
        return;
    }
    watch(session);
    if (session->sent) {
        session->sent = false;
        emit(session, (struct mqtt_event){.kind = MQTT_SENT});
    }
}

/* TLS decrypts a whole record at once. The socket does not report what is left of it. */
static bool has_decrypted_bytes(const struct mqtt_session *session)
{
    const void *ssl = session->live ? mosq.mosquitto_ssl_get(session->client) : NULL;
    return ssl && mosq.SSL_pending(ssl) > 0;
}

/* A packet or a few for each turn of the loop, so that a flood cannot hold up timers. */
static void poll_cb(uv_poll_t *poll, int status, int events)
{
    struct mqtt_session *session = poll->data;
    int result = status < 0 ? MOSQ_ERR_CONN_LOST : MOSQ_ERR_SUCCESS;
    if (!result && (events & UV_READABLE))
        result = mosq.mosquitto_loop_read(session->client, 1);
    while (!result && has_decrypted_bytes(session))
        result = mosq.mosquitto_loop_read(session->client, 1);
    if (!result && session->live && mosq.mosquitto_want_write(session->client))
        result = mosq.mosquitto_loop_write(session->client, 1);
    check_result(session, result, MOSQ_ERR_CONN_LOST);
}

static void tick_cb(struct timer *timer)
{
    struct mqtt_session *session = CONTAINER_OF(timer, struct mqtt_session, timer);
    timer_after(&session->engine->clock, timer, TICK_NS, tick_cb);
    check_result(session, mosq.mosquitto_loop_misc(session->client), MOSQ_ERR_KEEPALIVE);
    if (has_decrypted_bytes(session)) /* left from the login, or from before a reload */
        poll_cb(&session->poll, 0, UV_READABLE);
}

static void start_polling(struct mqtt_session *session)
{
    session->live = true;
    timer_after(&session->engine->clock, &session->timer, TICK_NS, tick_cb);
    watch(session);
}

static void message_cb(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    (void)client;
    emit(context, (struct mqtt_event){.kind = MQTT_MESSAGE,
                                      .text = message->topic,
                                      .payload = message->payload,
                                      .length = (size_t)message->payloadlen,
                                      .retained = message->retain});
}

static void subscribed_cb(struct mosquitto *client, void *context, int id, int count,
                          const int *granted)
{
    (void)client;
    bool refused = count < 1 || granted[0] >= SUBSCRIPTION_REFUSED;
    emit(context, (struct mqtt_event){.kind = MQTT_SUBSCRIBED, .id = id, .refused = refused});
}

static void published_cb(struct mosquitto *client, void *context, int id)
{
    (void)client, (void)id;
    struct mqtt_session *session = context;
    session->pending -= session->pending > 0;
    session->sent = true;
}

static int open_poll(struct mqtt_session *session, struct mosquitto *client)
{
    session->fd = fcntl(mosq.mosquitto_socket(client), F_DUPFD_CLOEXEC, 0);
    if (session->fd < 0)
        return uv_translate_sys_error(errno);
    int error = uv_poll_init(&session->engine->loop, &session->poll, session->fd);
    if (error)
        close(session->fd);
    session->poll.data = session;
    return error;
}

static void logged_in_cb(void *context, struct mosquitto *client, const char *problem, bool refused)
{
    struct mqtt_session *session = context;
    session->login = NULL;
    int error = client ? open_poll(session, client) : 0;
    if (!client || error) {
        mosq.mosquitto_destroy(client);
        fail(session, error ? uv_strerror(error) : problem, refused);
        return;
    }
    session->client = client;
    mosq.mosquitto_user_data_set(client, session);
    mosq.mosquitto_message_callback_set(client, message_cb);
    mosq.mosquitto_subscribe_callback_set(client, subscribed_cb);
    mosq.mosquitto_publish_callback_set(client, published_cb);
    start_polling(session);
    emit(session, (struct mqtt_event){.kind = MQTT_CONNECTED});
}

static void abandon(struct resource *resource)
{
    mqtt_close(CONTAINER_OF(resource, struct mqtt_session, resource), false);
}

struct mqtt_session *mqtt_open(struct engine *engine, const struct mqtt_options *options,
                               mqtt_event_cb *notify, void *context, const char **problem)
{
    struct mqtt_session *session = memory_new(sizeof *session);
    *session = (struct mqtt_session){.engine = engine, .notify = notify, .context = context};
    session->login = login_start(engine, options, logged_in_cb, session, problem);
    if (!session->login) {
        free(session);
        return NULL;
    }
    engine_adopt(engine, &session->resource, abandon);
    return session;
}

/* Only here is it certain that the library is not inside a callback. */
static void closed_cb(uv_handle_t *poll)
{
    struct mqtt_session *session = poll->data;
    if (mosq.mosquitto_socket(session->client) >= 0)
        mosq.mosquitto_loop_write(session->client, 1);
    mosq.mosquitto_destroy(session->client);
    close(session->fd);
    free(session->key);
    free(session);
}

void mqtt_close(struct mqtt_session *session, bool cleanly)
{
    if (cleanly && session->live)
        mosq.mosquitto_disconnect(session->client);
    stop_polling(session);
    session->notify = NULL;
    engine_forget(&session->resource);
    if (session->login)
        login_cancel(session->login);
    if (session->client)
        uv_close((uv_handle_t *)&session->poll, closed_cb);
    else
        free(session);
}

static bool queued(struct mqtt_session *session, int result)
{
    watch(session);
    return result == MOSQ_ERR_SUCCESS;
}

bool mqtt_publish(struct mqtt_session *session, const char *topic, const void *payload,
                  size_t length, int qos, bool retain)
{
    bool taken =
        session->live && queued(session, mosq.mosquitto_publish(session->client, NULL, topic,
                                                                (int)length, payload, qos, retain));
    session->pending += taken;
    return taken;
}

/* QoS 0: a clean session is never sent anything again, so acknowledgements would add nothing. */
int mqtt_subscribe(struct mqtt_session *session, const char *filter)
{
    int id = 0;
    bool taken =
        session->live && queued(session, mosq.mosquitto_subscribe(session->client, &id, filter, 0));
    return taken ? id : 0;
}

bool mqtt_unsubscribe(struct mqtt_session *session, const char *filter)
{
    return session->live &&
           queued(session, mosq.mosquitto_unsubscribe(session->client, NULL, filter));
}

unsigned mqtt_pending(const struct mqtt_session *session)
{
    return session->pending;
}

static void unclaimed_cb(struct timer *timer)
{
    mqtt_close(CONTAINER_OF(timer, struct mqtt_session, timer), false);
}

void mqtt_park(struct mqtt_session *session, const char *key)
{
    if (!session->live) {
        mqtt_close(session, false);
        return;
    }
    stop_polling(session);
    session->notify = NULL;
    session->key = memory_copy_string(key);
    timer_after(&session->engine->clock, &session->timer, PARKED_NS, unclaimed_cb);
}

struct mqtt_session *mqtt_resume(struct engine *engine, const char *key, mqtt_event_cb *notify,
                                 void *context)
{
    for (struct resource *at = LIST_FIRST(&engine->resources); at; at = LIST_NEXT(at, entry)) {
        struct mqtt_session *session = CONTAINER_OF(at, struct mqtt_session, resource);
        if (at->close != abandon || !session->key || strcmp(session->key, key) != 0)
            continue;
        free(session->key);
        session->key = NULL;
        session->notify = notify;
        session->context = context;
        stop_polling(session);
        start_polling(session);
        return session;
    }
    return NULL;
}
