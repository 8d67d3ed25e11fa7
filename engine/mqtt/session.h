/* One connection to an MQTT broker, on the loop. Reconnecting means opening another. */
#ifndef ENGINE_MQTT_SESSION_H
#define ENGINE_MQTT_SESSION_H

#include "engine/mqtt/login.h"

enum mqtt_event_kind {
    MQTT_CONNECTED,
    MQTT_MESSAGE,
    MQTT_SUBSCRIBED,
    MQTT_SENT,   /* fewer messages are pending */
    MQTT_FAILED, /* the last event; the owner still closes the session */
};

struct mqtt_event {
    enum mqtt_event_kind kind;
    const char *text; /* a message's topic, or why it failed */
    const void *payload;
    size_t length;
    bool retained;
    bool refused; /* of a subscription or a failure */
    int id;       /* of a subscription */
};

struct mqtt_session;

/* Called from the loop only. It may close the session. */
typedef void mqtt_event_cb(void *context, const struct mqtt_event *event);

/* Returns null and sets `problem` if it cannot start. */
struct mqtt_session *mqtt_open(struct engine *engine, const struct mqtt_options *options,
                               mqtt_event_cb *notify, void *context, const char **problem);
/* Unless it is closed `cleanly`, the broker publishes the last will. */
void mqtt_close(struct mqtt_session *session, bool cleanly);

/* These return false, or 0 in place of an id, if it is not connected or the topic is invalid. */
bool mqtt_publish(struct mqtt_session *session, const char *topic, const void *payload,
                  size_t length, int qos, bool retain);
int mqtt_subscribe(struct mqtt_session *session, const char *filter);
bool mqtt_unsubscribe(struct mqtt_session *session, const char *filter);
/* How many published messages the broker has yet to take. */
unsigned mqtt_pending(const struct mqtt_session *session);

/*
 * Gives up a session without the broker noticing, for the next script to resume by its key. What
 * arrives meanwhile waits in the socket. If nobody resumes it soon, it is closed.
 */
void mqtt_park(struct mqtt_session *session, const char *key);
struct mqtt_session *mqtt_resume(struct engine *engine, const char *key, mqtt_event_cb *notify,
                                 void *context);

#endif
