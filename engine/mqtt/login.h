/*
 * Reaches a broker and logs in, on a thread. Even libmosquitto's "async" connect looks the name up
 * and reads certificates on the caller's thread, and tries only a name's first address.
 */
#ifndef ENGINE_MQTT_LOGIN_H
#define ENGINE_MQTT_LOGIN_H

#include "engine/engine.h"

struct mosquitto;
struct login;

/* Strings are copied. All but `host` may be null. */
struct mqtt_options {
    const char *host;
    int port;
    int keepalive_s;
    const char *client_id;
    const char *username, *password;
    bool tls;
    const char *ca_file; /* the system's authorities without one */
    const char *cert_file, *key_file;
    const char *will_topic, *will_payload; /* retained */
};

/*
 * Gets a connected client to own; or null and the problem, with `refused` if the login or the
 * certificates are at fault.
 */
typedef void login_cb(void *context, struct mosquitto *client, const char *problem, bool refused);

/* Returns null and sets `problem` if it cannot start. It has no deadline of its own. */
struct login *login_start(struct engine *engine, const struct mqtt_options *options, login_cb *done,
                          void *context, const char **problem);
/* Before `done` only. */
void login_cancel(struct login *login);

#endif
