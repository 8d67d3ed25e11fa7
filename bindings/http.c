/* marquee.core.http: the process's one HTTP server. Requests are known by number. */
#include <nettle/memops.h>
#include <nettle/sha2.h>

#include "bindings/host/host.h"
#include "engine/http/server.h"

enum {
    HEADERS_MAX = 16
};

/* These outlive the Lua state, so that a reload keeps the port and the connections. */
static struct http_server *server;
static union endpoint bound;
static struct callback handler;

static const char *const wanted_headers[] = {
    "authorization", "content-type", "host", "origin", "sec-fetch-mode", "sec-fetch-site", NULL,
};

static const char *read_endpoint(lua_State *L, union endpoint *endpoint)
{
    struct address address;
    const char *problem = address_parse_listener(&address, luaL_checkstring(L, 1));
    if (!problem && !endpoint_from_address(endpoint, &address, true))
        return "the host must be an IP address or localhost";
    return problem;
}

static int push_endpoint(lua_State *L, const union endpoint *endpoint)
{
    struct address address;
    char text[ADDRESS_TEXT_MAX];
    endpoint_to_address(endpoint, ADDRESS_TCP, &address);
    address_format(&address, text);
    lua_pushstring(L, text + sizeof "tcp://" - 1);
    return 1;
}

/* parse("HOST:PORT") -> the same with a numeric host in its one spelling, or nil and a problem */
static int parse(lua_State *L)
{
    union endpoint endpoint;
    const char *problem = read_endpoint(L, &endpoint);
    return problem ? push_failure(L, problem) : push_endpoint(L, &endpoint);
}

/* listen("HOST:PORT") -> where it listens, or nil and a problem. Only the first call binds. */
static int listen_on(lua_State *L)
{
    const char *problem = server ? NULL : read_endpoint(L, &bound);
    if (!server && !problem)
        problem = http_open(&server, host_engine(L), &bound);
    return problem ? push_failure(L, problem) : push_endpoint(L, &bound);
}

static struct http_server *server_check(lua_State *L)
{
    if (!server)
        luaL_error(L, "the HTTP server is not listening");
    return server;
}

static int push_request(lua_State *L, void *data)
{
    const struct http_request *request = data;
    lua_newtable(L);
    field_set_integer(L, "id", request->id);
    field_set_string(L, "method", request->method);
    field_set_string(L, "target", request->target);
    field_set_boolean(L, "too_large", request->too_large);
    field_set_bytes(L, "body", request->body, request->body_length);
    lua_newtable(L);
    for (const char *const *name = wanted_headers; *name; name++)
        field_set_string(L, *name, http_request_header(request, *name));
    lua_setfield(L, -2, "headers");
    return 1;
}

static void request_cb(void *context, struct http_request *request)
{
    callback_call(context, push_request, request);
}

static void abandon(struct callback *callback)
{
    http_pause(server);
    http_abandon(server);
    callback_clear(callback);
}

/* serve({ connections, body, backlog, request_time, answer_time }, fn(request)) */
static int serve(lua_State *L)
{
    server_check(L);
    struct http_limits limits = {
        .connections = (size_t)field_integer(L, 1, "connections", 0),
        .body_bytes = (size_t)field_integer(L, 1, "body", 0),
        .backlog_bytes = (size_t)field_integer(L, 1, "backlog", 0),
        .request_ns = field_time(L, 1, "request_time", 0),
        .answer_ns = field_time(L, 1, "answer_time", 0),
    };
    callback_set(&handler, L, 2, 0);
    callback_guard(&handler, abandon);
    http_serve(server, &limits, request_cb, &handler);
    return 0;
}

/* pause(): further requests wait for the next `serve`, in any state */
static int pause_serving(lua_State *L)
{
    http_pause(server_check(L));
    return 0;
}

/* A long body comes in pieces, since making one string of it would set off the collector. */
static void join_pieces(lua_State *L, int list, luaL_Buffer *joined)
{
    luaL_buffinit(L, joined);
    for (lua_Integer i = 1; i <= (lua_Integer)lua_rawlen(L, list); i++) {
        luaL_argcheck(L, lua_rawgeti(L, list, i) == LUA_TSTRING, list, "expected strings");
        luaL_addvalue(joined);
    }
}

/* answer(id, status, headers by name, the body's pieces); without a body it starts a stream */
static int answer(lua_State *L)
{
    struct http_header headers[HEADERS_MAX + 1] = {0};
    size_t count = 0;
    luaL_checktype(L, 3, LUA_TTABLE);
    lua_settop(L, 4);
    for (lua_pushnil(L); lua_next(L, 3); lua_pop(L, 1)) {
        bool is_text = lua_type(L, -2) == LUA_TSTRING && lua_type(L, -1) == LUA_TSTRING;
        luaL_argcheck(L, is_text && count < HEADERS_MAX, 3, "expected a few headers, as text");
        headers[count++] = (struct http_header){lua_tostring(L, -2), lua_tostring(L, -1)};
    }
    luaL_Buffer body;
    join_pieces(L, 4, &body);
    http_answer(server_check(L), luaL_checkinteger(L, 1), (unsigned)luaL_checkinteger(L, 2),
                headers, lua_istable(L, 4) ? luaL_buffaddr(&body) : NULL, luaL_bufflen(&body));
    return 0;
}

/* send(id, text) -> whether the stream is still open */
static int send_text(lua_State *L)
{
    size_t length = 0;
    const char *text = luaL_checklstring(L, 2, &length);
    lua_pushboolean(L, http_stream_send(server_check(L), luaL_checkinteger(L, 1), text, length));
    return 1;
}

/* finish(id): ends a stream */
static int finish(lua_State *L)
{
    http_stream_end(server_check(L), luaL_checkinteger(L, 1));
    return 0;
}

static void digest_argument(lua_State *L, int index, uint8_t digest[SHA256_DIGEST_SIZE])
{
    size_t length = 0;
    const char *text = luaL_checklstring(L, index, &length);
    struct sha256_ctx hash;
    sha256_init(&hash);
    sha256_update(&hash, length, (const uint8_t *)text);
    sha256_digest(&hash, SHA256_DIGEST_SIZE, digest);
}

/* same_secret(a, b) -> boolean, in constant time. Digests hide whether the lengths agree. */
static int same_secret(lua_State *L)
{
    uint8_t digests[2][SHA256_DIGEST_SIZE];
    digest_argument(L, 1, digests[0]);
    digest_argument(L, 2, digests[1]);
    lua_pushboolean(L, memeql_sec(digests[0], digests[1], SHA256_DIGEST_SIZE));
    return 1;
}

/* hostname() -> this machine's name */
static int hostname(lua_State *L)
{
    char name[UV_MAXHOSTNAMESIZE];
    lua_pushstring(L, uv_os_gethostname(name, &(size_t){sizeof name}) == 0 ? name : "localhost");
    return 1;
}

int binding_http(lua_State *L)
{
    static const luaL_Reg functions[] = {
        {"parse", parse},       {"listen", listen_on},
        {"serve", serve},       {"pause", pause_serving},
        {"answer", answer},     {"send", send_text},
        {"finish", finish},     {"same_secret", same_secret},
        {"hostname", hostname}, {0},
    };
    luaL_newlib(L, functions);
    return 1;
}
