/* marquee.core.mqtt: one connection to a broker. */
#include "bindings/host/host.h"
#include "engine/base/memory.h"
#include "engine/mqtt/mosquitto.h"
#include "engine/mqtt/session.h"

#define SESSION "marquee.mqtt_session"

enum {
    PAYLOAD_MAX = 1 << 20
};

struct lua_session {
    struct mqtt_session *session; /* null once closed or parked */
    struct callback callback;
};

static int push_event(lua_State *L, void *data)
{
    static const char *const names[] = {"connected", "message", "subscribed", "sent", "failed"};
    const struct mqtt_event *event = data;
    lua_pushstring(L, names[event->kind]);
    if (event->kind == MQTT_SUBSCRIBED)
        lua_pushinteger(L, event->id);
    else
        lua_pushstring(L, event->text);
    if (event->kind != MQTT_MESSAGE) {
        lua_pushboolean(L, event->refused);
        return 3;
    }
    if (event->length > PAYLOAD_MAX)
        lua_pushnil(L);
    else
        lua_pushlstring(L, event->payload, event->length);
    lua_pushboolean(L, event->retained);
    return 4;
}

static void event_cb(void *context, const struct mqtt_event *event)
{
    struct mqtt_event copy = *event;
    callback_call(&((struct lua_session *)context)->callback, push_event, &copy);
}

static void release(struct lua_session *self)
{
    self->session = NULL;
    callback_clear(&self->callback);
}

static void abandon(struct callback *callback)
{
    struct lua_session *self = CONTAINER_OF(callback, struct lua_session, callback);
    if (self->session)
        mqtt_close(self->session, false);
    release(self);
}

/* The callback is the second argument. */
static struct lua_session *push_session(lua_State *L)
{
    if (host_of(L)->ended)
        luaL_error(L, "the script has ended");
    struct lua_session *self = object_new(L, SESSION, sizeof *self);
    callback_set(&self->callback, L, 2, lua_gettop(L));
    callback_guard(&self->callback, abandon);
    return self;
}

/* load() -> true, or nil and why the library is missing */
static int load(lua_State *L)
{
    const char *problem = mosq_load();
    lua_pushboolean(L, true);
    return problem ? push_failure(L, problem) : 1;
}

/*
 * open(options, on_event) -> session, or nil and why not. Events: "connected"; "sent";
 * "message", topic, payload (nil if too long), retained; "subscribed", id, refused;
 * "failed", why, refused.
 */
static int open_session(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    struct mqtt_options options = {
        .host = field_string(L, 1, "host"),
        .port = (int)field_integer(L, 1, "port", 0),
        .keepalive_s = (int)field_integer(L, 1, "keepalive", 0),
        .client_id = field_string(L, 1, "client_id"),
        .username = field_string(L, 1, "username"),
        .password = field_string(L, 1, "password"),
        .tls = field_boolean(L, 1, "tls"),
        .ca_file = field_string(L, 1, "ca_file"),
        .cert_file = field_string(L, 1, "cert_file"),
        .key_file = field_string(L, 1, "key_file"),
        .will_topic = field_string(L, 1, "will_topic"),
        .will_payload = field_string(L, 1, "will_payload"),
    };
    luaL_argcheck(L, options.host && !options.will_topic == !options.will_payload, 1, "incomplete");
    struct lua_session *self = push_session(L);
    const char *problem = NULL;
    self->session = mqtt_open(host_engine(L), &options, event_cb, self, &problem);
    if (self->session)
        return 1;
    release(self);
    return push_failure(L, problem);
}

/* resume(key, on_event) -> the connected session that was parked under the key, or nothing */
static int resume(lua_State *L)
{
    const char *key = luaL_checkstring(L, 1);
    struct lua_session *self = push_session(L);
    self->session = mqtt_resume(host_engine(L), key, event_cb, self);
    if (self->session)
        return 1;
    release(self);
    return 0;
}

static struct mqtt_session *check_open(lua_State *L)
{
    struct lua_session *self = luaL_checkudata(L, 1, SESSION);
    luaL_argcheck(L, self->session, 1, "closed");
    return self->session;
}

/* session:publish(topic, payload, qos, retain) -> whether it was taken */
static int publish(lua_State *L)
{
    size_t length = 0;
    const char *payload = luaL_checklstring(L, 3, &length);
    lua_pushboolean(L, mqtt_publish(check_open(L), luaL_checkstring(L, 2), payload, length,
                                    (int)luaL_checkinteger(L, 4), lua_toboolean(L, 5)));
    return 1;
}

/* session:subscribe(filter) -> the id that its "subscribed" event will have */
static int subscribe(lua_State *L)
{
    lua_pushinteger(L, mqtt_subscribe(check_open(L), luaL_checkstring(L, 2)));
    return 1;
}

static int unsubscribe(lua_State *L)
{
    mqtt_unsubscribe(check_open(L), luaL_checkstring(L, 2));
    return 0;
}

static int pending(lua_State *L)
{
    lua_pushinteger(L, mqtt_pending(check_open(L)));
    return 1;
}

/* session:park(key) */
static int park(lua_State *L)
{
    mqtt_park(check_open(L), luaL_checkstring(L, 2));
    release(lua_touserdata(L, 1));
    return 0;
}

/* session:close(cleanly?): may be repeated */
static int close_session(lua_State *L)
{
    struct lua_session *self = luaL_checkudata(L, 1, SESSION);
    if (self->session)
        mqtt_close(self->session, lua_toboolean(L, 2));
    release(self);
    return 0;
}

int binding_mqtt(lua_State *L)
{
    static const luaL_Reg session[] = {
        {"publish", publish},
        {"subscribe", subscribe},
        {"unsubscribe", unsubscribe},
        {"pending", pending},
        {"park", park},
        {"close", close_session},
        {0},
    };
    static const luaL_Reg functions[] = {
        {"load", load},
        {"open", open_session},
        {"resume", resume},
        {0},
    };
    object_class(L, SESSION, session);
    luaL_newlib(L, functions);
    field_set_integer(L, "PAYLOAD_MAX", PAYLOAD_MAX);
    return 1;
}
