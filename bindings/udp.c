/*
 * marquee.core.udp: datagram sockets that are real even when displays are simulated. Hosts are
 * numeric; `resolve` makes them so.
 */
#include <stdlib.h>

#include "bindings/host/endpoint.h"
#include "engine/base/memory.h"

#define SOCKET "marquee.udp_socket"
#define QUERY "marquee.udp_query"

/* Apart from its userdata, as it outlives that until libuv has closed it. */
struct socket {
    uv_udp_t handle;
    struct callback received;
};

struct query {
    struct name_query name;
    struct callback done;
};

struct datagram {
    const char *bytes;
    size_t length;
    const union endpoint *sender;
};

static int push_datagram(lua_State *L, void *data)
{
    const struct datagram *datagram = data;
    lua_pushlstring(L, datagram->bytes, datagram->length);
    return 1 + endpoint_push(L, datagram->sender);
}

static void receive_cb(uv_udp_t *handle, ssize_t length, const uv_buf_t *buffer,
                       const struct sockaddr *sender, unsigned flags)
{
    (void)flags;
    if (length <= 0)
        return;
    struct datagram datagram = {buffer->base, (size_t)length, (const union endpoint *)sender};
    callback_call(&((struct socket *)handle->data)->received, push_datagram, &datagram);
}

static int close_socket(lua_State *L)
{
    struct socket **socket = luaL_checkudata(L, 1, SOCKET);
    if (*socket) {
        callback_clear(&(*socket)->received);
        uv_close((uv_handle_t *)&(*socket)->handle, engine_free_cb);
        *socket = NULL;
    }
    return 0;
}

/*
 * open(host, port, received?) -> socket and its port; or nil, a problem and libuv's name for it.
 * received(bytes, host, port) gets each datagram.
 */
static int open_socket(lua_State *L)
{
    union endpoint endpoint;
    if (!endpoint_read(L, 1, &endpoint))
        return push_failure(L, "it is not an IP address");
    bool listens = lua_isfunction(L, 3);
    struct socket **owner = object_new(L, SOCKET, sizeof(struct socket *));
    struct socket *socket = *owner = memory_new(sizeof *socket);
    uv_udp_init(&host_engine(L)->loop, &socket->handle);
    socket->handle.data = socket;
    int error = uv_udp_bind(&socket->handle, &endpoint.any, 0);
    error = error ? error : uv_udp_set_broadcast(&socket->handle, 1);
    error =
        error ? error : uv_udp_getsockname(&socket->handle, &endpoint.any, &(int){sizeof endpoint});
    if (!error && listens)
        error = uv_udp_recv_start(&socket->handle, transport_alloc_cb, receive_cb);
    if (error)
        return push_system_failure(L, error);
    if (listens)
        callback_set(&socket->received, L, 3, lua_gettop(L));
    struct address bound;
    endpoint_to_address(&endpoint, ADDRESS_UDP, &bound);
    lua_pushinteger(L, bound.port);
    return 2;
}

/* socket:send(bytes, host, port) -> true, or nil and a problem */
static int send_datagram(lua_State *L)
{
    struct socket *socket = *(struct socket **)luaL_checkudata(L, 1, SOCKET);
    luaL_argcheck(L, socket, 1, "the socket is closed");
    uv_buf_t buffer = {0};
    buffer.base = (char *)luaL_checklstring(L, 2, &buffer.len);
    union endpoint endpoint;
    luaL_argcheck(L, endpoint_read(L, 3, &endpoint), 3, "not an IP address");
    int sent = uv_udp_try_send(&socket->handle, &buffer, 1, &endpoint.any);
    if (sent < 0)
        return push_failure(L, uv_strerror(sent));
    lua_pushboolean(L, true);
    return 1;
}

static int push_host(lua_State *L, void *data)
{
    const struct addrinfo *found = data;
    if (!found)
        return 0;
    /* UDP cannot tell which of a host's addresses works, so prefer IPv4, which AV devices have. */
    for (const struct addrinfo *each = found; each && found->ai_family != AF_INET;
         each = each->ai_next)
        found = each->ai_family == AF_INET ? each : found;
    struct address address;
    endpoint_to_address((const union endpoint *)found->ai_addr, ADDRESS_UDP, &address);
    lua_pushstring(L, address.name);
    return 1;
}

static void resolved_cb(struct name_query *name, const struct addrinfo *addresses,
                        const char *problem)
{
    (void)problem;
    callback_finish(&CONTAINER_OF(name, struct query, name)->done, push_host, (void *)addresses);
}

/* resolve(name, done) -> query, or nil if it cannot start; done(host) gets nil if unknown */
static int resolve(lua_State *L)
{
    const char *name = luaL_checkstring(L, 1);
    struct query *query = object_new(L, QUERY, sizeof *query);
    callback_set(&query->done, L, 2, lua_gettop(L));
    if (name_query_start(&query->name, host_engine(L), name, resolved_cb) == 0)
        return 1;
    callback_clear(&query->done);
    return 0;
}

static int cancel_query(lua_State *L)
{
    struct query *query = luaL_checkudata(L, 1, QUERY);
    name_query_cancel(&query->name);
    callback_clear(&query->done);
    return 0;
}

/* is_numeric(host) -> whether it needs no lookup */
static int is_numeric(lua_State *L)
{
    union endpoint endpoint;
    lua_settop(L, 1);
    lua_pushinteger(L, 0);
    lua_pushboolean(L, endpoint_read(L, 1, &endpoint));
    return 1;
}

int binding_udp(lua_State *L)
{
    static const luaL_Reg socket[] = {
        {"send", send_datagram}, {"close", close_socket}, {"__gc", close_socket}, {0}};
    static const luaL_Reg query[] = {{"cancel", cancel_query}, {"__gc", cancel_query}, {0}};
    static const luaL_Reg functions[] = {
        {"open", open_socket}, {"resolve", resolve}, {"is_numeric", is_numeric}, {0}};
    object_class(L, SOCKET, socket);
    object_class(L, QUERY, query);
    luaL_newlib(L, functions);
    return 1;
}
