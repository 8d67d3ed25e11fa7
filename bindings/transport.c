/* marquee.core.transport: a bare connection, with no queue and no protocol, for scans and probes.
 */
#include "engine/transport/transport.h"

#include "bindings/host/serial_format.h"

#define TRANSPORT "marquee.transport"

struct lua_transport {
    struct transport *transport;
    bool is_open;
    char address[ADDRESS_TEXT_MAX];
    struct callback on_event;
};

static int push_opened(lua_State *L, void *data)
{
    (void)data;
    lua_pushliteral(L, "opened");
    return 1;
}

static int push_data(lua_State *L, void *data)
{
    const uv_buf_t *buffer = data;
    lua_pushliteral(L, "data");
    lua_pushlstring(L, buffer->base, buffer->len);
    return 2;
}

static int push_failed(lua_State *L, void *problem)
{
    lua_pushliteral(L, "failed");
    lua_pushstring(L, problem);
    return 2;
}

static bool claim_cb(void *owner, const char *endpoint)
{
    (void)owner, (void)endpoint;
    return true;
}

static void opened_cb(void *owner)
{
    struct lua_transport *self = owner;
    self->is_open = true;
    callback_call(&self->on_event, push_opened, NULL);
}

static void received_cb(void *owner, const uint8_t *bytes, size_t length)
{
    callback_call(&((struct lua_transport *)owner)->on_event, push_data,
                  &(uv_buf_t){.base = (char *)bytes, .len = length});
}

static void release(struct lua_transport *self)
{
    if (self->transport)
        transport_close(self->transport);
    self->transport = NULL;
    self->is_open = false;
}

static void failed_cb(void *owner, const char *problem)
{
    struct lua_transport *self = owner;
    release(self);
    callback_finish(&self->on_event, push_failed, (char *)problem);
}

/*
 * open(address, baud, on_event, format?) -> transport. Events: "opened"; "data", bytes;
 * "failed", why.
 */
static int open_transport(lua_State *L)
{
    static const struct transport_listener listener = {claim_cb, opened_cb, received_cb, failed_cb};
    struct address address;
    const char *problem = address_parse(&address, luaL_checkstring(L, 1), 0);
    luaL_argcheck(L, !problem, 1, problem);
    uint32_t baud = (uint32_t)luaL_optinteger(L, 2, 0);
    struct serial_format format =
        lua_istable(L, 4) ? serial_format_check(L, 4) : (struct serial_format){0};
    struct lua_transport *self = object_new(L, TRANSPORT, sizeof *self);
    callback_set(&self->on_event, L, 3, lua_gettop(L));
    address_format(&address, self->address);
    self->transport = transport_open(host_engine(L), self->address, baud, &listener, self);
    transport_configure(self->transport, baud, format);
    return 1;
}

static struct transport *open_check(lua_State *L)
{
    struct lua_transport *self = luaL_checkudata(L, 1, TRANSPORT);
    luaL_argcheck(L, self->is_open, 1, "it is not open");
    return self->transport;
}

static int write_bytes(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    transport_write(open_check(L), (const uint8_t *)bytes, length);
    return 0;
}

static int set_baud(lua_State *L)
{
    struct transport *transport = open_check(L);
    transport_configure(transport, (uint32_t)luaL_checkinteger(L, 2), transport->format);
    return 0;
}

static int close_transport(lua_State *L)
{
    struct lua_transport *self = luaL_checkudata(L, 1, TRANSPORT);
    release(self);
    callback_clear(&self->on_event);
    return 0;
}

int binding_transport(lua_State *L)
{
    static const luaL_Reg methods[] = {{"write", write_bytes},
                                       {"set_baud", set_baud},
                                       {"close", close_transport},
                                       {"__gc", close_transport},
                                       {0}};
    static const luaL_Reg functions[] = {{"open", open_transport}, {0}};
    object_class(L, TRANSPORT, methods);
    luaL_newlib(L, functions);
    return 1;
}
