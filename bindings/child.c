/* marquee.core.child: other programs. */
#include <unistd.h>

#include "bindings/host/host.h"
#include "engine/base/child.h"

#define CHILD "marquee.runtime.child"

struct lua_child {
    struct child *child;
    struct callback callback;
};

static int push_result(lua_State *L, void *data)
{
    const struct child_result *result = data;
    if (result->timed_out)
        return 0;
    lua_newtable(L);
    field_set_integer(L, "status", result->signal ? 128 + result->signal : result->status);
    if (result->signal)
        field_set_integer(L, "signal", result->signal);
    field_set_bytes(L, "output", result->output.bytes, result->output.length);
    field_set_bytes(L, "errors", result->errors.bytes, result->errors.length);
    if (result->output.truncated || result->errors.truncated)
        field_set_boolean(L, "truncated", true);
    return 1;
}

static void done_cb(void *context, const struct child_result *result)
{
    struct lua_child *self = context;
    self->child = NULL;
    callback_finish(&self->callback, push_result, (void *)result);
}

/*
 * start({ arguments, environment?, cwd?, input?, timeout?, output_max? }, fn(result?)) -> child,
 * with :cancel(); or nil, a message and an error's name. A timeout gives no result.
 */
static int start(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    struct child_options options = {
        .folder = field_string(L, 1, "cwd"),
        .output_max = (size_t)field_integer(L, 1, "output_max", 0),
        .timeout_ns = field_time(L, 1, "timeout", NEVER),
    };
    options.arguments = (char **)field_strings(L, 1, "arguments");
    luaL_argcheck(L, options.arguments && options.arguments[0], 1, "no program");
    options.environment = (char **)field_strings(L, 1, "environment");
    lua_getfield(L, 1, "input");
    options.input = lua_tolstring(L, -1, &options.input_length);

    struct lua_child *self = object_new(L, CHILD, sizeof *self);
    callback_set(&self->callback, L, 2, lua_gettop(L));
    int error = child_start(host_engine(L), &options, done_cb, self, &self->child);
    if (error)
        callback_clear(&self->callback);
    return error ? push_system_failure(L, error) : 1;
}

static int cancel(lua_State *L)
{
    struct lua_child *self = luaL_checkudata(L, 1, CHILD);
    if (self->child)
        child_cancel(self->child);
    self->child = NULL;
    callback_clear(&self->callback);
    return 0;
}

/* environment() -> our own, as a list of "NAME=value" */
static int environment(lua_State *L)
{
    lua_newtable(L);
    for (int i = 0; environ[i]; i++) {
        lua_pushstring(L, environ[i]);
        lua_rawseti(L, -2, i + 1);
    }
    return 1;
}

int binding_child(lua_State *L)
{
    static const luaL_Reg child[] = {{"cancel", cancel}, {"__gc", cancel}, {0}};
    static const luaL_Reg functions[] = {{"start", start}, {"environment", environment}, {0}};
    object_class(L, CHILD, child);
    luaL_newlib(L, functions);
    return 1;
}
