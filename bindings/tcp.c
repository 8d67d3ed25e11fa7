/*
 * marquee.core.tcp: TCP sockets that are real even when displays are simulated. Hosts are numeric.
 * Failures give nil, a message and an error's name.
 */
#include <netinet/tcp.h>
#include <stdlib.h>

#include "bindings/host/endpoint.h"
#include "bindings/host/stream.h"
#include "engine/base/memory.h"
#include "engine/transport/stream.h"

enum {
    UNACKNOWLEDGED_MAX_MS = 10000
};

static uv_stream_t *new_socket(uv_loop_t *loop)
{
    uv_tcp_t *socket = memory_new(sizeof *socket);
    uv_tcp_init(loop, socket);
    return (uv_stream_t *)socket;
}

static int push_client(lua_State *L, void *listener)
{
    uv_tcp_t *socket = (uv_tcp_t *)stream_push(L, new_socket)->handle;
    union endpoint peer;
    if (uv_accept(listener, (uv_stream_t *)socket) != 0 ||
        uv_tcp_getpeername(socket, &peer.any, &(int){sizeof peer}) != 0)
        return 1;
    stream_tune_tcp(socket);
    return 1 + endpoint_push(L, &peer);
}

static void connection_cb(uv_stream_t *listener, int status)
{
    if (status == 0)
        callback_call(&((struct stream *)listener->data)->incoming, push_client, listener);
}

/*
 * listen(host, port, fn(stream, host?, port?)) -> listener and its port. A client that has gone
 * already has no host.
 */
static int listen_on(lua_State *L)
{
    union endpoint endpoint;
    luaL_argcheck(L, endpoint_read(L, 1, &endpoint), 1, "not an IP address");
    struct stream *listener = stream_push(L, new_socket);
    uv_tcp_t *socket = (uv_tcp_t *)listener->handle;
    int error = uv_tcp_bind(socket, &endpoint.any, 0);
    error = error ? error : uv_listen(listener->handle, SOMAXCONN, connection_cb);
    error = error ? error : uv_tcp_getsockname(socket, &endpoint.any, &(int){sizeof endpoint});
    if (error)
        return push_system_failure(L, error);
    callback_set(&listener->incoming, L, 3, lua_gettop(L));
    endpoint_push(L, &endpoint);
    lua_remove(L, -2);
    return 2;
}

static int push_status(lua_State *L, void *status)
{
    return push_system_result(L, *(int *)status);
}

/* The system would retry for 15 minutes, and deliver an old cue when the cable is back. */
static void limit_retries(uv_stream_t *socket)
{
    uv_os_fd_t fd = -1;
    if (uv_fileno((uv_handle_t *)socket, &fd) == 0)
        setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){UNACKNOWLEDGED_MAX_MS}, sizeof(int));
}

static void connected_cb(uv_connect_t *request, int status)
{
    uv_stream_t *socket = request->handle;
    free(request);
    if (uv_is_closing((uv_handle_t *)socket))
        return;
    if (status == 0) {
        stream_tune_tcp((uv_tcp_t *)socket);
        limit_retries(socket);
    }
    callback_finish(&((struct stream *)socket->data)->finished, push_status, &status);
}

/* connect(host, port, fn(true or a failure)) -> stream, which can be used once fn has had true */
static int connect_to(lua_State *L)
{
    union endpoint endpoint;
    luaL_argcheck(L, endpoint_read(L, 1, &endpoint), 1, "not an IP address");
    struct stream *stream = stream_push(L, new_socket);
    callback_set(&stream->finished, L, 3, lua_gettop(L));
    uv_connect_t *request = memory_new(sizeof *request);
    int error = uv_tcp_connect(request, (uv_tcp_t *)stream->handle, &endpoint.any, connected_cb);
    if (!error)
        return 1;
    free(request);
    callback_clear(&stream->finished);
    return push_system_failure(L, error);
}

int binding_tcp(lua_State *L)
{
    static const luaL_Reg functions[] = {{"listen", listen_on}, {"connect", connect_to}, {0}};
    stream_register(L);
    luaL_newlib(L, functions);
    return 1;
}
