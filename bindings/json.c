/* marquee.core.json, with jansson. */
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bindings/host/host.h"

#define LIST "marquee.json.list"
#define HOLDER "marquee.json.holder"

enum {
    DEPTH_MAX = 64
};

/* Owns what jansson has allocated while Lua calls may raise. */
struct holder {
    json_t *root;
    char *text;
};

static int holder_close(lua_State *L)
{
    struct holder *holder = lua_touserdata(L, 1);
    json_decref(holder->root);
    free(holder->text);
    *holder = (struct holder){0};
    return 0;
}

static struct holder *push_holder(lua_State *L)
{
    struct holder *holder = object_new(L, HOLDER, sizeof *holder);
    lua_toclose(L, -1);
    return holder;
}

/* JSON must be UTF-8; in a string that is not, every byte above ASCII becomes "?". */
static json_t *make_string(lua_State *L, int index)
{
    size_t length = 0;
    const char *bytes = lua_tolstring(L, index, &length);
    json_t *string = json_stringn(bytes, length);
    if (string)
        return string;
    char *plain = lua_newuserdatauv(L, length, 0);
    for (size_t i = 0; i < length; i++)
        plain[i] = (char)((unsigned char)bytes[i] < 0x80 ? bytes[i] : '?');
    string = json_stringn(plain, length);
    lua_pop(L, 1);
    return string;
}

static bool is_list(lua_State *L)
{
    if (lua_rawlen(L, -1) > 0)
        return true;
    if (!lua_getmetatable(L, -1))
        return false;
    luaL_getmetatable(L, LIST);
    bool marked = lua_rawequal(L, -1, -2);
    lua_pop(L, 2);
    return marked;
}

/* The value on top, with tables still empty. */
static json_t *make(lua_State *L)
{
    switch (lua_type(L, -1)) {
    case LUA_TBOOLEAN:
        return json_boolean(lua_toboolean(L, -1));
    case LUA_TNUMBER:
        if (lua_isinteger(L, -1))
            return json_integer(lua_tointeger(L, -1));
        return isfinite(lua_tonumber(L, -1)) ? json_real(lua_tonumber(L, -1)) : json_null();
    case LUA_TSTRING:
        return make_string(L, -1);
    case LUA_TTABLE:
        return is_list(L) ? json_array() : json_object();
    case LUA_TNIL:
    case LUA_TLIGHTUSERDATA:
        return json_null();
    default:
        luaL_error(L, "a %s cannot be written as JSON", luaL_typename(L, -1));
        return NULL;
    }
}

/* Each child joins its parent before it is filled, so that an error leaks nothing. */
static void fill(lua_State *L, json_t *json, int depth)
{
    if (depth > DEPTH_MAX)
        luaL_error(L, "a table is nested too deeply for JSON, or contains itself");
    luaL_checkstack(L, 6, NULL);
    if (json_is_array(json)) {
        for (lua_Integer i = 1; i <= (lua_Integer)lua_rawlen(L, -1); i++, lua_pop(L, 1)) {
            lua_rawgeti(L, -1, i);
            json_t *child = make(L);
            if (json_array_append_new(json, child) == 0)
                fill(L, child, depth + 1);
        }
    } else if (json_is_object(json)) {
        for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 2)) {
            const char *key = luaL_tolstring(L, -2, NULL);
            lua_insert(L, -2);
            json_t *child = make(L);
            if (json_object_set_new(json, key, child) != 0)
                luaL_error(L, "a JSON key must be UTF-8");
            fill(L, child, depth + 1);
        }
    }
}

/* encode(value, indent?) -> text, with sorted keys. An empty table is {} unless made by list(). */
static int encode(lua_State *L)
{
    size_t indent = (size_t)luaL_optinteger(L, 2, 0);
    lua_settop(L, 1);
    struct holder *holder = push_holder(L);
    lua_pushvalue(L, 1);
    holder->root = make(L);
    fill(L, holder->root, 0);
    holder->text =
        json_dumps(holder->root, JSON_ENCODE_ANY | JSON_SORT_KEYS | JSON_REAL_PRECISION(15) |
                                     (indent ? JSON_INDENT(indent) : JSON_COMPACT));
    if (!holder->text)
        return luaL_error(L, "not enough memory");
    lua_pushstring(L, holder->text);
    return 1;
}

static void push_value(lua_State *L, json_t *json)
{
    luaL_checkstack(L, 3, NULL);
    if (json_is_object(json)) {
        lua_newtable(L);
        for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
            push_value(L, json_object_iter_value(at));
            lua_setfield(L, -2, json_object_iter_key(at));
        }
    } else if (json_is_array(json)) {
        lua_newtable(L);
        luaL_setmetatable(L, LIST);
        for (size_t i = 0; i < json_array_size(json); i++) {
            push_value(L, json_array_get(json, i));
            lua_rawseti(L, -2, (lua_Integer)i + 1);
        }
    } else if (json_is_string(json)) {
        lua_pushlstring(L, json_string_value(json), json_string_length(json));
    } else if (json_is_integer(json)) {
        lua_pushinteger(L, json_integer_value(json));
    } else if (json_is_real(json)) {
        lua_pushnumber(L, json_real_value(json));
    } else if (json_is_boolean(json)) {
        lua_pushboolean(L, json_is_true(json));
    } else {
        lua_pushlightuserdata(L, NULL);
    }
}

/* decode(text) -> value (json.null for null), or nil and where the text is wrong */
static int decode(lua_State *L)
{
    size_t length = 0;
    const char *text = luaL_checklstring(L, 1, &length);
    struct holder *holder = push_holder(L);
    json_error_t error;
    holder->root = json_loadb(text, length, JSON_DECODE_ANY | JSON_ALLOW_NUL, &error);
    if (!holder->root)
        return push_failure(
            L, lua_pushfstring(L, "line %d, column %d: %s", error.line, error.column, error.text));
    push_value(L, holder->root);
    return 1;
}

/* list(table?) -> the table, marked to be written as an array even when empty */
static int list(lua_State *L)
{
    if (lua_isnoneornil(L, 1))
        lua_newtable(L);
    luaL_checktype(L, -1, LUA_TTABLE);
    luaL_setmetatable(L, LIST);
    return 1;
}

int binding_json(lua_State *L)
{
    static const luaL_Reg holder[] = {{"__close", holder_close}, {0}};
    static const luaL_Reg functions[] = {
        {"encode", encode}, {"decode", decode}, {"list", list}, {0}};
    object_class(L, HOLDER, holder);
    lua_newtable(L);
    lua_setfield(L, LUA_REGISTRYINDEX, LIST);
    luaL_newlib(L, functions);
    lua_pushlightuserdata(L, NULL);
    lua_setfield(L, -2, "null");
    return 1;
}
