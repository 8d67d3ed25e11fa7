/* marquee.core.charset: conversion to UTF-8. */
#include <iconv.h>

#include "bindings/host/host.h"

/* to_utf8(bytes, charset) -> text, or nil and the offset of the first bad byte */
static int to_utf8(lua_State *L)
{
    size_t length = 0;
    char *input = (char *)luaL_checklstring(L, 1, &length);
    const char *charset = luaL_checkstring(L, 2);
    size_t size = length * 3 + 1; /* no byte of any charset grows by more */
    char *start = lua_newuserdatauv(L, size, 0);
    iconv_t converter = iconv_open("UTF-8", charset);
    if ((intptr_t)converter == -1)
        return luaL_error(L, "this system cannot read %s text", charset);
    char *output = start;
    size_t unread = length;
    iconv(converter, &input, &unread, &output, &size);
    iconv_close(converter);
    if (unread > 0) {
        lua_pushnil(L);
        lua_pushinteger(L, (lua_Integer)(length - unread));
        return 2;
    }
    lua_pushlstring(L, start, (size_t)(output - start));
    return 1;
}

int binding_charset(lua_State *L)
{
    static const luaL_Reg functions[] = {{"to_utf8", to_utf8}, {0}};
    luaL_newlib(L, functions);
    return 1;
}
