/*
 * The Lua parser named by $FUZZ_TARGET, through its function in parsers.lua. The fuzzer is guided
 * by the lines of Lua that run. Without $FUZZ_TARGET it lists the parsers.
 */
#include <lualib.h>

#include "bindings/host/embedded.h"
#include "bindings/host/host.h"
#include "tests/fuzz/fuzz.h"

enum {
    COUNTERS = 1 << 15
};

#define NEW_YEAR_2027 (1798761600 * SECOND)

__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];

static struct engine engine;
static struct host host = {.engine = &engine};
static size_t previous;

/* Counts each step from one line to the next. A function is known by where it begins and ends. */
static void line_cb(lua_State *L, lua_Debug *at)
{
    lua_getinfo(L, "S", at);
    size_t place = ((size_t)at->linedefined * 251 + (size_t)at->lastlinedefined) * 7919 +
                   (size_t)at->currentline * 31 + at->srclen;
    counters[(place ^ previous) % COUNTERS]++;
    previous = place >> 1;
}

static int raised_cb(lua_State *L)
{
    luaL_traceback(L, L, luaL_tolstring(L, 1, NULL), 1);
    fprintf(stderr, "%s\n", lua_tostring(L, -1));
    abort();
}

/* advance() -> false if no timer is left */
static int advance(lua_State *L)
{
    lua_pushboolean(L, clock_advance(&engine.clock));
    return 1;
}

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count, (void)arguments;
    REQUIRE(engine_open(&engine) == 0);
    clock_make_virtual(&engine.clock, NEW_YEAR_2027);
    lua_State *L = host.lua = luaL_newstate();
    REQUIRE(L);
    *(struct host **)lua_getextraspace(L) = &host;
    luaL_openlibs(L);
    embedded_install(L);
    lua_pushcfunction(L, raised_cb);
    if (luaL_loadfile(L, PARSERS) != LUA_OK)
        lua_error(L);
    lua_pushcfunction(L, advance);
    lua_pcall(L, 1, 1, 1);
    const char *name = getenv("FUZZ_TARGET");
    if (!name) {
        for (lua_pushnil(L); lua_next(L, 2); lua_pop(L, 1))
            puts(lua_tostring(L, -2));
        exit(EXIT_SUCCESS);
    }
    REQUIRE(lua_getfield(L, 2, name) == LUA_TFUNCTION);
    lua_sethook(L, line_cb, LUA_MASKLINE, 0);
    return 0;
}

/* The stack holds the error handler, the table of parsers and the chosen one. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    previous = 0;
    lua_pushvalue(host.lua, 3);
    lua_pushlstring(host.lua, (const char *)data, size);
    lua_pcall(host.lua, 1, 0, 1);
    return 0;
}
