/* marquee.core.embedded: the files built into the binary, by their path in the source tree. */
#include <string.h>

#include "bindings/host/embedded.h"

/* read(path) -> contents, or nil */
static int read_file(lua_State *L)
{
    const struct embedded_file *file = embedded_find(luaL_checkstring(L, 1));
    if (!file)
        return 0;
    lua_pushlstring(L, file->start, (size_t)(file->end - file->start));
    return 1;
}

/* list(folder .. "/") -> the sorted names below it */
static int list(lua_State *L)
{
    size_t length = 0;
    const char *folder = luaL_checklstring(L, 1, &length);
    lua_Integer count = 0;
    lua_newtable(L);
    for (const struct embedded_file *file = embedded_files; file->name; file++) {
        if (strncmp(file->name, folder, length) == 0) {
            lua_pushstring(L, file->name + length);
            lua_rawseti(L, -2, ++count);
        }
    }
    return 1;
}

int binding_embedded(lua_State *L)
{
    static const luaL_Reg functions[] = {{"read", read_file}, {"list", list}, {0}};
    luaL_newlib(L, functions);
    return 1;
}
