/* marquee.core.order: the common case of the sandbox's sorted `pairs`, which Lua does slowly. */
#include "bindings/host/host.h"

enum {
    KEYS_MAX = 32,
    POSITION = 2,  /* upvalue 1 is the table */
    FIRST_KEY = 3, /* both on the stack of `sorted_pairs`, and among the upvalues of `step` */
};

static int step(lua_State *L)
{
    int at = (int)lua_tointeger(L, lua_upvalueindex(POSITION));
    for (; !lua_isnone(L, lua_upvalueindex(at)); at++) {
        lua_pushvalue(L, lua_upvalueindex(at));
        lua_pushvalue(L, -1);
        if (lua_rawget(L, lua_upvalueindex(1)) != LUA_TNIL) {
            lua_pushinteger(L, at + 1);
            lua_replace(L, lua_upvalueindex(POSITION));
            return 2;
        }
        lua_pop(L, 2);
    }
    lua_pushnil(L);
    return 1;
}

/* Pushes the keys of the table at index 1, sorted. False unless they are a few strings. */
static bool push_keys(lua_State *L)
{
    lua_pushnil(L);
    for (int at = FIRST_KEY; lua_next(L, 1); at++) {
        if (lua_type(L, at) != LUA_TSTRING || at == FIRST_KEY + KEYS_MAX)
            return false;
        lua_copy(L, at, at + 1); /* the key for lua_next replaces the value */
        int place = at;
        for (; place > FIRST_KEY && lua_compare(L, at + 1, place - 1, LUA_OPLT); place--)
            lua_copy(L, place - 1, place);
        lua_copy(L, at + 1, place);
    }
    return true;
}

static int sorted_pairs(lua_State *L)
{
    lua_settop(L, 1);
    lua_pushinteger(L, FIRST_KEY);
    luaL_checkstack(L, KEYS_MAX + LUA_MINSTACK, NULL);
    if (!lua_istable(L, 1) || lua_getmetatable(L, 1) || !push_keys(L))
        return 0;
    if (lua_gettop(L) == POSITION)
        lua_pushvalue(L, lua_upvalueindex(1));
    else
        lua_pushcclosure(L, step, lua_gettop(L));
    return 1;
}

static int nothing(lua_State *L)
{
    lua_pushnil(L);
    return 1;
}

/* iterator(map) -> a function that gives its pairs in order; nil if it is not the common case */
int binding_order(lua_State *L)
{
    lua_newtable(L);
    lua_pushcfunction(L, nothing);
    lua_pushcclosure(L, sorted_pairs, 1);
    lua_setfield(L, -2, "iterator");
    return 1;
}
