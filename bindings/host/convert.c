/* Objects, times, table fields and failures, between C and Lua. */
#include "bindings/host/host.h"

#include <math.h>
#include <string.h>

void object_class(lua_State *L, const char *name, const luaL_Reg *methods)
{
    luaL_newmetatable(L, name);
    luaL_setfuncs(L, methods, 0);
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    lua_pop(L, 1);
}

void *object_new(lua_State *L, const char *name, size_t size)
{
    void *object = memset(lua_newuserdatauv(L, size, 1), 0, size);
    luaL_setmetatable(L, name);
    return object;
}

int64_t time_check(lua_State *L, int index)
{
    const double limit = 9e9; /* seconds: nearly all that 64 bits of nanoseconds hold */
    double seconds = luaL_checknumber(L, index);
    luaL_argcheck(L, seconds > -limit, index, "time out of range");
    if (seconds >= limit)
        return NEVER;
    double whole = floor(seconds);
    return (int64_t)whole * SECOND + llround((seconds - whole) * (double)SECOND);
}

void time_push(lua_State *L, int64_t ns)
{
    int64_t whole = ns / SECOND;
    lua_pushnumber(L, (double)whole + (double)(ns % SECOND) / (double)SECOND);
}

void field_set_string(lua_State *L, const char *name, const char *value)
{
    lua_pushstring(L, value);
    lua_setfield(L, -2, name);
}

void field_set_bytes(lua_State *L, const char *name, const char *bytes, size_t length)
{
    lua_pushlstring(L, bytes, length);
    lua_setfield(L, -2, name);
}

void field_set_integer(lua_State *L, const char *name, lua_Integer value)
{
    lua_pushinteger(L, value);
    lua_setfield(L, -2, name);
}

void field_set_number(lua_State *L, const char *name, lua_Number value)
{
    lua_pushnumber(L, value);
    lua_setfield(L, -2, name);
}

void field_set_boolean(lua_State *L, const char *name, bool value)
{
    lua_pushboolean(L, value);
    lua_setfield(L, -2, name);
}

void field_set_time(lua_State *L, const char *name, int64_t ns)
{
    time_push(L, ns);
    lua_setfield(L, -2, name);
}

const char *field_string(lua_State *L, int index, const char *name)
{
    const char *value = lua_getfield(L, index, name) == LUA_TSTRING ? lua_tostring(L, -1) : NULL;
    lua_pop(L, 1);
    return value;
}

const char **field_strings(lua_State *L, int index, const char *name)
{
    if (lua_getfield(L, index, name) != LUA_TTABLE)
        return NULL;
    size_t count = (size_t)lua_rawlen(L, -1);
    const char **strings = lua_newuserdatauv(L, (count + 1) * sizeof(char *), 0);
    for (size_t i = 0; i < count; i++) {
        luaL_argcheck(L, lua_rawgeti(L, -2, (lua_Integer)i + 1) == LUA_TSTRING, index, "not text");
        strings[i] = lua_tostring(L, -1);
        lua_pop(L, 1);
    }
    strings[count] = NULL;
    return strings;
}

lua_Integer field_integer(lua_State *L, int index, const char *name, lua_Integer fallback)
{
    lua_Integer value = lua_getfield(L, index, name) == LUA_TNIL ? fallback : lua_tointeger(L, -1);
    lua_pop(L, 1);
    return value;
}

bool field_boolean(lua_State *L, int index, const char *name)
{
    lua_getfield(L, index, name);
    bool value = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return value;
}

int64_t field_time(lua_State *L, int index, const char *name, int64_t fallback_ns)
{
    int64_t value = lua_getfield(L, index, name) == LUA_TNIL ? fallback_ns : time_check(L, -1);
    lua_pop(L, 1);
    return value;
}

void list_append(lua_State *L)
{
    lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
}

int push_failure(lua_State *L, const char *message)
{
    lua_pushnil(L);
    lua_pushstring(L, message);
    return 2;
}

int push_system_failure(lua_State *L, int error)
{
    char text[128];
    push_failure(L, uv_strerror_r(error, text, sizeof text));
    lua_pushstring(L, uv_err_name_r(error, text, sizeof text));
    return 3;
}

int push_system_result(lua_State *L, int error)
{
    if (error)
        return push_system_failure(L, error);
    lua_pushboolean(L, true);
    return 1;
}
