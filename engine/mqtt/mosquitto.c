#include "engine/mqtt/mosquitto.h"

#include <errno.h>
#include <uv.h>

#define SONAME "libmosquitto.so.1"
#define PACKAGE "libmosquitto1"
#define SYMBOL(name) DYNLOAD_SYMBOL(mosq, name)

struct mosquitto_functions mosq;

const char *mosq_load(void)
{
    static const struct dynload_symbol symbols[] = {MOSQUITTO_FUNCTIONS(SYMBOL){0}};
    static bool loaded;
    const char *problem = loaded ? NULL : dynload_load_with_tls(SONAME, PACKAGE, symbols);
    if (loaded || problem)
        return problem;
    /* This fails only for a library without TLS, which never needs it. */
    dynload_load(SONAME, PACKAGE, (const struct dynload_symbol[]){SYMBOL(SSL_pending){0}});
    mosq.mosquitto_lib_init();
    loaded = true;
    return NULL;
}

const char *mosq_explain(int result)
{
    switch (result) {
    case MOSQ_ERR_ERRNO:
        return errno ? uv_strerror(uv_translate_sys_error(errno)) : "the connection was closed";
    case MOSQ_ERR_EAI:
        return "its name cannot be looked up; check the spelling and the DNS";
    case MOSQ_ERR_CONN_LOST:
    case MOSQ_ERR_NO_CONN:
        return "the connection was closed";
    case MOSQ_ERR_KEEPALIVE:
        return "it has stopped answering";
    case MOSQ_ERR_PROTOCOL:
        return "what it sends is not MQTT";
    default:
        return mosq.mosquitto_strerror(result);
    }
}
