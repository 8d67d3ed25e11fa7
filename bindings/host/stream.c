#include "bindings/host/stream.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "engine/base/memory.h"

#define STREAM "marquee.stream"

struct outgoing {
    uv_write_t request;
    char bytes[];
};

struct stream *stream_push(lua_State *L, uv_stream_t *(*create)(uv_loop_t *loop))
{
    struct stream *stream = object_new(L, STREAM, sizeof *stream);
    stream->handle = create(&host_engine(L)->loop);
    stream->handle->data = stream;
    return stream;
}

static struct stream *check_open(lua_State *L)
{
    struct stream *stream = luaL_checkudata(L, 1, STREAM);
    luaL_argcheck(L, stream->handle, 1, "the socket is closed");
    return stream;
}

/* close(): drops what has not been written */
static int stream_close(lua_State *L)
{
    struct stream *stream = luaL_checkudata(L, 1, STREAM);
    if (stream->handle) {
        stream->handle->data = stream->handle;
        uv_close((uv_handle_t *)stream->handle, engine_free_cb);
        stream->handle = NULL;
    }
    callback_clear(&stream->incoming);
    callback_clear(&stream->finished);
    return 0;
}

static void allocate_cb(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    (void)handle;
    *buffer = uv_buf_init(memory_resize(NULL, suggested), (unsigned)suggested);
}

static int push_bytes(lua_State *L, void *data)
{
    const uv_buf_t *bytes = data;
    lua_pushlstring(L, bytes->base, bytes->len);
    return 1;
}

static void read_cb(uv_stream_t *handle, ssize_t length, const uv_buf_t *buffer)
{
    struct stream *stream = handle->data;
    if (length > 0)
        callback_call(&stream->incoming, push_bytes,
                      &(uv_buf_t){.base = buffer->base, .len = (size_t)length});
    else if (length < 0)
        callback_finish(&stream->incoming, NULL, NULL);
    free(buffer->base);
}

/* read(fn(bytes)): for each piece that arrives, then with nothing at the end */
static int stream_read(lua_State *L)
{
    struct stream *stream = check_open(L);
    callback_set(&stream->incoming, L, 2, 1);
    uv_read_start(stream->handle, allocate_cb, read_cb);
    return 0;
}

static void written_cb(uv_write_t *request, int status)
{
    (void)status;
    free(request);
}

/* write(bytes): queues them. If the peer has gone, `read` ends after its last bytes. */
static int stream_write(lua_State *L)
{
    struct stream *stream = check_open(L);
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    struct outgoing *outgoing = memory_new(sizeof *outgoing + length);
    uv_buf_t buffer = {.base = memcpy(outgoing->bytes, bytes, length), .len = length};
    if (uv_write(&outgoing->request, stream->handle, &buffer, 1, written_cb) != 0)
        free(outgoing);
    return 0;
}

/* backlog() -> bytes that the peer has not yet taken */
static int stream_backlog(lua_State *L)
{
    uv_stream_t *handle = check_open(L)->handle;
    lua_pushinteger(L, (lua_Integer)uv_stream_get_write_queue_size(handle));
    return 1;
}

static void finished_cb(uv_shutdown_t *request, int status)
{
    (void)status;
    uv_stream_t *handle = request->handle;
    free(request);
    if (!uv_is_closing((uv_handle_t *)handle))
        callback_finish(&((struct stream *)handle->data)->finished, NULL, NULL);
}

/* finish(fn) -> true, and fn is called once the backlog has been written */
static int stream_finish(lua_State *L)
{
    struct stream *stream = check_open(L);
    callback_set(&stream->finished, L, 2, 1);
    uv_shutdown_t *request = memory_new(sizeof *request);
    int error = uv_shutdown(request, stream->handle, finished_cb);
    if (error)
        free(request);
    return push_system_result(L, error);
}

/* is_peer_closed() -> whether the peer has closed its end, rather than only stopped writing */
static int stream_is_peer_closed(lua_State *L)
{
    struct pollfd state = {.fd = -1};
    uv_fileno((uv_handle_t *)check_open(L)->handle, &state.fd);
    lua_pushboolean(L, poll(&state, 1, 0) > 0);
    return 1;
}

void stream_register(lua_State *L)
{
    static const luaL_Reg stream[] = {
        {"read", stream_read},
        {"write", stream_write},
        {"backlog", stream_backlog},
        {"finish", stream_finish},
        {"is_peer_closed", stream_is_peer_closed},
        {"close", stream_close},
        {"__close", stream_close},
        {"__gc", stream_close},
        {0},
    };
    object_class(L, STREAM, stream);
}
