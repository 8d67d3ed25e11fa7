/* marquee.core.transfer: one HTTP request or one mail. */
#include "engine/fetch/transfer.h"

#include "bindings/host/host.h"

#define TRANSFER "marquee.runtime.transfer"

struct lua_transfer {
    struct transfer *transfer;
    struct callback callback;
};

static int make_result(lua_State *L)
{
    const struct transfer_result *result = lua_touserdata(L, 1);
    lua_newtable(L);
    field_set_string(L, "failure", result->failure);
    field_set_string(L, "detail", result->detail);
    field_set_boolean(L, "sent", result->sent);
    field_set_integer(L, "status", result->status);
    field_set_string(L, "redirect", result->redirect);
    field_set_bytes(L, "headers", result->headers.bytes, result->headers.length);
    field_set_bytes(L, "body", result->body.bytes, result->failure ? 0 : result->body.length);
    return 1;
}

/* Pushes nothing if the script has too little memory left, so that the task is still resumed. */
static int push_result(lua_State *L, void *data)
{
    lua_pushcfunction(L, make_result);
    lua_pushlightuserdata(L, data);
    if (lua_pcall(L, 1, 1, 0) == LUA_OK)
        return 1;
    lua_pop(L, 1);
    return 0;
}

static void done_cb(void *context, const struct transfer_result *result)
{
    struct lua_transfer *self = context;
    self->transfer = NULL;
    callback_finish(&self->callback, push_result, (void *)result);
}

/*
 * start(options, fn(result?)) -> transfer, with :cancel(); or nil and a message. The fields of both
 * tables are those of engine/fetch/transfer.h, with `timeout` in seconds.
 */
static int start(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    struct transfer_options options = {
        .url = field_string(L, 1, "url"),
        .user = field_string(L, 1, "user"),
        .password = field_string(L, 1, "password"),
        .ca_file = field_string(L, 1, "ca_file"),
        .pin = field_string(L, 1, "pin"),
        .use_proxy = field_boolean(L, 1, "use_proxy"),
        .timeout_ns = field_time(L, 1, "timeout", SECOND),
        .method = field_string(L, 1, "method"),
        .allow_basic = field_boolean(L, 1, "allow_basic"),
        .allow_digest = field_boolean(L, 1, "allow_digest"),
        .size_max = (size_t)field_integer(L, 1, "size_max", 0),
        .sender = field_string(L, 1, "sender"),
        .require_tls = field_boolean(L, 1, "require_tls"),
    };
    options.headers = field_strings(L, 1, "headers");
    options.recipients = field_strings(L, 1, "recipients");
    lua_getfield(L, 1, "body");
    options.body = lua_tolstring(L, -1, &options.body_length);
    luaL_argcheck(L, options.url && (options.sender ? options.body : options.method), 1,
                  "incomplete");

    struct lua_transfer *self = object_new(L, TRANSFER, sizeof *self);
    callback_set(&self->callback, L, 2, lua_gettop(L));
    const char *problem = transfer_start(host_engine(L), &options, done_cb, self, &self->transfer);
    if (problem)
        callback_clear(&self->callback);
    return problem ? push_failure(L, problem) : 1;
}

static int cancel(lua_State *L)
{
    struct lua_transfer *self = luaL_checkudata(L, 1, TRANSFER);
    if (self->transfer)
        transfer_cancel(self->transfer);
    self->transfer = NULL;
    callback_clear(&self->callback);
    return 0;
}

int binding_transfer(lua_State *L)
{
    static const luaL_Reg transfer[] = {{"cancel", cancel}, {"__gc", cancel}, {0}};
    static const luaL_Reg functions[] = {{"start", start}, {0}};
    object_class(L, TRANSFER, transfer);
    luaL_newlib(L, functions);
    return 1;
}
