/* marquee.core.served_line: a TCP port or a pseudo-terminal whose device is played by Lua. */
#include "bindings/host/host.h"
#include "engine/base/memory.h"
#include "engine/sim/port.h"
#include "engine/sim/server.h"

#define SERVED_LINE "marquee.served_line"

struct served_line {
    struct sim_player player;
    struct simulator *simulator;
    struct callback handler;
};

struct arguments {
    enum sim_event event;
    const struct sim_port *port;
    const uint8_t *bytes;
    size_t length;
};

/* A simulator needs a protocol, but never uses it while it has a player. */
static const struct protocol no_protocol = {.name = "transcript"};

static int push_arguments(lua_State *L, void *data)
{
    static const char *const names[] = {"opened", "received", "closed"};
    const struct arguments *given = data;
    lua_pushstring(L, names[given->event]);
    lua_pushinteger(L, given->port->number);
    lua_pushlstring(L, (const char *)given->bytes, given->length);
    return 3;
}

static void event_cb(struct sim_player *player, const struct sim_port *port, enum sim_event event,
                     const uint8_t *bytes, size_t length)
{
    callback_call(&CONTAINER_OF(player, struct served_line, player)->handler, push_arguments,
                  &(struct arguments){event, port, bytes, length});
}

/* new(fn(event, connection, bytes)) -> line. Events: "opened", "received" and "closed". */
static int new_line(lua_State *L)
{
    struct served_line *self = object_new(L, SERVED_LINE, sizeof *self);
    callback_set(&self->handler, L, 1, lua_gettop(L));
    self->player.on_event = event_cb;
    self->simulator = simulator_obtain(host_engine(L), no_protocol.name, &no_protocol);
    self->simulator->player = &self->player;
    return 1;
}

static struct simulator *simulator_check(lua_State *L)
{
    return ((struct served_line *)luaL_checkudata(L, 1, SERVED_LINE))->simulator;
}

/* Null if that connection has closed. */
static struct sim_port *port_check(lua_State *L)
{
    struct sim_port *port = LIST_FIRST(&simulator_check(L)->ports);
    while (port && port->number != luaL_checkinteger(L, 2))
        port = LIST_NEXT(port, entry);
    return port;
}

/* line:send(connection, bytes) */
static int send_bytes(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 3, &length);
    struct sim_port *port = port_check(L);
    if (port)
        sim_port_send(port, (const uint8_t *)bytes, length, 0);
    return 0;
}

/* line:hang_up(connection) */
static int hang_up(lua_State *L)
{
    struct sim_port *port = port_check(L);
    if (port)
        sim_port_hang_up(port);
    return 0;
}

/* line:listen("HOST:PORT") -> the address that it got, or nil and a problem */
static int listen_on(lua_State *L)
{
    char address[ADDRESS_TEXT_MAX];
    const char *problem = sim_listen(simulator_check(L), luaL_checkstring(L, 2), false, address);
    if (problem)
        return push_failure(L, problem);
    lua_pushstring(L, address);
    return 1;
}

/* line:offer_pty(path) -> the path, or nil and a problem */
static int offer_pty(lua_State *L)
{
    int error = sim_serve_pty(simulator_check(L), luaL_checkstring(L, 2), false);
    return error ? push_failure(L, uv_strerror(error)) : 1;
}

/* The simulator outlives the Lua state, and must not take requests without its player. */
static int line_gc(lua_State *L)
{
    struct simulator *simulator = simulator_check(L);
    simulator->player = NULL;
    while (!LIST_EMPTY(&simulator->ports))
        sim_port_drop(LIST_FIRST(&simulator->ports));
    return 0;
}

int binding_served_line(lua_State *L)
{
    static const luaL_Reg methods[] = {{"send", send_bytes},  {"hang_up", hang_up},
                                       {"listen", listen_on}, {"offer_pty", offer_pty},
                                       {"__gc", line_gc},     {0}};
    static const luaL_Reg functions[] = {{"new", new_line}, {0}};
    object_class(L, SERVED_LINE, methods);
    luaL_newlib(L, functions);
    return 1;
}
