/*
 * precompile SOURCE MODULE OUTPUT: compiles an embedded Lua module with the very library that the
 * program links. The debug information stays, for the lines in errors and for help().
 */
#include <err.h>
#include <lauxlib.h>
#include <stdlib.h>

static int write_cb(lua_State *L, const void *bytes, size_t length, void *file)
{
    (void)L;
    return length > 0 && fwrite(bytes, length, 1, file) != 1;
}

static const char *read_cb(lua_State *L, void *file, size_t *length)
{
    (void)L;
    static char buffer[BUFSIZ];
    *length = feof(file) || ferror(file) ? 0 : fread(buffer, 1, sizeof buffer, file);
    return buffer;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        errx(EXIT_FAILURE, "usage: precompile SOURCE MODULE OUTPUT");
    FILE *source = fopen(argv[1], "rb");
    if (!source)
        err(EXIT_FAILURE, "%s", argv[1]);
    lua_State *L = luaL_newstate();
    if (lua_load(L, read_cb, source, lua_pushfstring(L, "=%s", argv[2]), "t") != LUA_OK)
        errx(EXIT_FAILURE, "%s: %s", argv[1], lua_tostring(L, -1));
    if (ferror(source) || fclose(source) != 0)
        err(EXIT_FAILURE, "%s", argv[1]);
    FILE *output = fopen(argv[3], "wb");
    if (!output || lua_dump(L, write_cb, output, 0) != 0 || fclose(output) != 0)
        err(EXIT_FAILURE, "%s", argv[3]);
    lua_close(L);
    return EXIT_SUCCESS;
}
