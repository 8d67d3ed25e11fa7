/*
 * marquee.core.tap: watches every transport, or stands in for the other end of each.
 *
 * The handler gets (event, address, detail). It is called during the line's work.
 */
#include "engine/transport/tap.h"

#include <stdlib.h>

#include "bindings/host/host.h"
#include "engine/base/memory.h"

#define TAP "marquee.tap"

struct stand_in {
    struct transport base;
    LIST_ENTRY(stand_in) entry;
    bool is_listed; /* in `connections` of the tap */
    lua_Integer number;
};

struct lua_tap {
    struct tap tap;
    struct callback handler;
    LIST_HEAD(, stand_in) connections;
    lua_Integer count;
};

struct arguments {
    const char *event, *address;
    const uint8_t *bytes;
    size_t length;
    lua_Integer number;
};

static int push_arguments(lua_State *L, void *data)
{
    const struct arguments *given = data;
    lua_pushstring(L, given->event);
    lua_pushstring(L, given->address);
    lua_pushlstring(L, (const char *)given->bytes, given->length);
    lua_pushinteger(L, given->number);
    return 4;
}

static void show_cb(struct tap *tap, const struct transport *transport, enum tap_event event,
                    const uint8_t *bytes, size_t length)
{
    static const char *const names[] = {"opened", "sent", "received", "failed", "closed"};
    callback_call(&CONTAINER_OF(tap, struct lua_tap, tap)->handler, push_arguments,
                  &(struct arguments){names[event], transport->address, bytes, length,
                                      (lua_Integer)(intptr_t)transport->tapped_owner});
}

static void notify(struct stand_in *self, const char *event, const uint8_t *bytes, size_t length)
{
    if (self->is_listed)
        callback_call(&CONTAINER_OF(self->base.engine->tap, struct lua_tap, tap)->handler,
                      push_arguments,
                      &(struct arguments){event, self->base.address, bytes, length, self->number});
}

static void stand_in_open(struct transport *transport, const struct address *address)
{
    (void)address;
    struct stand_in *self = (struct stand_in *)transport;
    if (!transport->engine->tap) {
        transport_fail(transport, "the transcript has ended");
        return;
    }
    struct lua_tap *tap = CONTAINER_OF(transport->engine->tap, struct lua_tap, tap);
    self->number = ++tap->count;
    self->is_listed = true;
    LIST_INSERT_HEAD(&tap->connections, self, entry);
    notify(self, "connecting", NULL, 0);
}

static void stand_in_write(struct transport *transport, const uint8_t *bytes, size_t length)
{
    notify((struct stand_in *)transport, "sent", bytes, length);
}

static void stand_in_close(struct transport *transport)
{
    struct stand_in *self = (struct stand_in *)transport;
    notify(self, "closed", NULL, 0);
    if (self->is_listed)
        LIST_REMOVE(self, entry);
    free(self);
}

static const struct transport_kind stand_in_transport = {.size = sizeof(struct stand_in),
                                                         .open = stand_in_open,
                                                         .write = stand_in_write,
                                                         .close = stand_in_close};

static int install(lua_State *L, struct tap wanted)
{
    luaL_argcheck(L, !host_engine(L)->tap, 1, "there is a tap already");
    struct lua_tap *self = object_new(L, TAP, sizeof *self);
    callback_set(&self->handler, L, 1, lua_gettop(L));
    self->tap = wanted;
    host_engine(L)->tap = &self->tap;
    return 1;
}

/*
 * watch(handler) -> tap. Events: "opened", "sent", "received", "failed" and "closed". A fourth
 * argument is a number that is the same for all connections of one owner.
 */
static int watch(lua_State *L)
{
    return install(L, (struct tap){.show = show_cb});
}

/*
 * stand_in(handler) -> tap. Events: "connecting", "sent" and "closed". A fourth argument is the
 * number of the connection.
 */
static int stand_in(lua_State *L)
{
    return install(L, (struct tap){.stand_in = &stand_in_transport});
}

/* tap:act(number, "accept"|"send"|"fail", bytes or problem). Not from within the handler. */
static int act(lua_State *L)
{
    struct lua_tap *self = luaL_checkudata(L, 1, TAP);
    lua_Integer number = luaL_checkinteger(L, 2);
    int action =
        luaL_checkoption(L, 3, NULL, (const char *const[]){"accept", "send", "fail", NULL});
    size_t length = 0;
    const char *text = luaL_optlstring(L, 4, "", &length);
    struct stand_in *found = LIST_FIRST(&self->connections);
    while (found && found->number != number)
        found = LIST_NEXT(found, entry);
    if (!found || found->base.problem)
        return 0;
    struct transport *transport = &found->base;
    if (action == 0)
        transport->listener->opened(transport->owner);
    else if (action == 1)
        transport->listener->received(transport->owner, (const uint8_t *)text, length);
    else
        transport_fail(transport, "%s", text);
    return 0;
}

static int close_tap(lua_State *L)
{
    struct lua_tap *self = luaL_checkudata(L, 1, TAP);
    if (host_engine(L)->tap == &self->tap)
        host_engine(L)->tap = NULL;
    while (!LIST_EMPTY(&self->connections)) {
        struct stand_in *connection = LIST_FIRST(&self->connections);
        LIST_REMOVE(connection, entry);
        connection->is_listed = false;
    }
    callback_clear(&self->handler);
    return 0;
}

int binding_tap(lua_State *L)
{
    static const luaL_Reg methods[] = {
        {"act", act}, {"close", close_tap}, {"__close", close_tap}, {"__gc", close_tap}, {0}};
    static const luaL_Reg functions[] = {{"watch", watch}, {"stand_in", stand_in}, {0}};
    object_class(L, TAP, methods);
    luaL_newlib(L, functions);
    return 1;
}
