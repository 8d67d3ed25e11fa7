/* marquee.core.unix: Unix-domain sockets. Failures give nil, a message and an error's name. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "bindings/host/stream.h"
#include "engine/base/memory.h"
#include "engine/base/unix_socket.h"

static uv_stream_t *new_pipe(uv_loop_t *loop)
{
    uv_pipe_t *pipe = memory_new(sizeof *pipe);
    uv_pipe_init(loop, pipe, 0);
    uv_unref((uv_handle_t *)pipe);
    return (uv_stream_t *)pipe;
}

/* Gives a descriptor, or the error in its place, to a stream. */
static int adopt(struct stream *stream, int fd)
{
    int error = fd < 0 ? fd : uv_pipe_open((uv_pipe_t *)stream->handle, fd);
    if (error && fd >= 0)
        close(fd);
    return error;
}

/* connect(path) -> stream */
static int connect_to(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    struct stream *stream = stream_push(L, new_pipe);
    int error = adopt(stream, unix_socket_connect(path));
    return error ? push_system_failure(L, error) : 1;
}

/* bind(path) -> descriptor. It outlives this state: clients queue up until one accepts them. */
static int bind_to(lua_State *L)
{
    int fd = unix_socket_listen(luaL_checkstring(L, 1));
    if (fd < 0)
        return push_system_failure(L, fd);
    lua_pushinteger(L, fd);
    return 1;
}

/* unbind(descriptor, path): removes the socket, unless another has taken its place */
static int unbind(lua_State *L)
{
    close((int)luaL_checkinteger(L, 1));
    unix_socket_remove_stale(luaL_checkstring(L, 2));
    return 0;
}

static int push_client(lua_State *L, void *listener)
{
    return uv_accept(listener, stream_push(L, new_pipe)->handle) == 0;
}

static void connection_cb(uv_stream_t *listener, int status)
{
    if (status == 0)
        callback_call(&((struct stream *)listener->data)->incoming, push_client, listener);
}

/* accept(descriptor, fn(stream?)) -> listener, with :close() */
static int accept_from(lua_State *L)
{
    int bound = (int)luaL_checkinteger(L, 1);
    struct stream *listener = stream_push(L, new_pipe);
    callback_set(&listener->incoming, L, 2, lua_gettop(L));
    int fd = fcntl(bound, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    int error = adopt(listener, fd < 0 ? uv_translate_sys_error(errno) : fd);
    if (!error)
        error = uv_listen(listener->handle, SOMAXCONN, connection_cb);
    return error ? push_system_failure(L, error) : 1;
}

/* send_datagram(address, bytes) -> true */
static int send_datagram(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    return push_system_result(L, unix_socket_send(luaL_checkstring(L, 1), bytes, length));
}

/* uptime() -> the system's monotonic clock in microseconds, by which other processes go */
static int uptime(lua_State *L)
{
    lua_pushinteger(L, (lua_Integer)(uv_hrtime() / MICROSECOND));
    return 1;
}

int binding_unix(lua_State *L)
{
    static const luaL_Reg functions[] = {
        {"connect", connect_to},
        {"bind", bind_to},
        {"unbind", unbind},
        {"accept", accept_from},
        {"send_datagram", send_datagram},
        {"uptime", uptime},
        {0},
    };
    stream_register(L);
    luaL_newlib(L, functions);
    return 1;
}
