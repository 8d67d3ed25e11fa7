/* The life of a Lua state, from start-up through restarts to exit. */
#include "bindings/host/host.h"

#include <lualib.h>
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#include "bindings/host/embedded.h"
#include "bindings/host/heap.h"
#include "engine/base/report.h"
#include "engine/base/stdio_writer.h"

enum {
    /* A collection starts when the heap is this percentage of what was live; Lua's own is 200. */
    COLLECTOR_PAUSE = 150,
    /* With Lua's own 100 and 13, one step can take milliseconds, and a cue would wait for it. */
    COLLECTOR_SPEED = 40,
    COLLECTOR_STEP_LOG2 = 8,
    /* The first collection waits for this much. Until then nearly all is code, and stays live. */
    COLLECTOR_FIRST_KIB = 1280,
};

struct entry {
    const char *module;
    int count;
    char **arguments;
    char *handover;
};

struct host *host_of(lua_State *L)
{
    return *(struct host **)lua_getextraspace(L);
}

struct engine *host_engine(lua_State *L)
{
    return host_of(L)->engine;
}

/* Errors in finalizers arrive as warnings, in pieces. */
static void warn(void *context, const char *piece, int continued)
{
    (void)context;
    static bool is_in_line;
    if (piece[0] == '@' && !continued && !is_in_line)
        return;
    const char *priority = !is_in_line && report_is_journal() ? "<4>" : "";
    fprintf(stderr, "%s%s%s", priority, piece, continued ? "" : "\n");
    is_in_line = continued;
}

static int start(lua_State *L)
{
    const struct entry *entry = lua_touserdata(L, 1);
    luaL_openlibs(L);
    embedded_install(L);
    lua_getglobal(L, "require");
    lua_pushstring(L, entry->module);
    lua_call(L, 1, 1);
    lua_getfield(L, -1, "main");
    lua_createtable(L, entry->count, 0);
    for (int i = 0; i < entry->count; i++) {
        lua_pushstring(L, entry->arguments[i]);
        lua_rawseti(L, -2, i + 1);
    }
    lua_pushstring(L, entry->handover);
    lua_call(L, 2, 0);
    return 0;
}

static int run_state(struct engine *engine, struct entry *entry)
{
    struct host host = {.engine = engine, .status = EXIT_FAILURE};
    host.lua = lua_newstate(heap_allocate, &host);
    if (!host.lua)
        report_out_of_memory();
    *(struct host **)lua_getextraspace(host.lua) = &host;
    lua_setwarnf(host.lua, warn, NULL);
    lua_gc(host.lua, LUA_GCINC, COLLECTOR_PAUSE, COLLECTOR_SPEED, COLLECTOR_STEP_LOG2);
    lua_gc(host.lua, LUA_GCSTEP, -COLLECTOR_FIRST_KIB); /* a negative step is a credit */
    lua_pushcfunction(host.lua, start);
    lua_pushlightuserdata(host.lua, entry);
    if (lua_pcall(host.lua, 1, 0, 0) != LUA_OK)
        report_error("%s", lua_tostring(host.lua, -1));
    else if (!engine_run(engine))
        report_error("every task is waiting for something that cannot happen");
    host.ended = true;
    timer_stop(&engine->clock, &host.heap.review);
    while (!LIST_EMPTY(&host.abandonable))
        LIST_FIRST(&host.abandonable)->abandon(LIST_FIRST(&host.abandonable));
    lua_close(host.lua);
#ifdef __GLIBC__
    if (host.heap.is_full)
        malloc_trim(0); /* otherwise the process keeps the memory */
#endif
    free(entry->handover);
    entry->handover = host.handover;
    return host.status;
}

int host_main(const char *module, int count, char **arguments)
{
    struct engine engine;
    int error = engine_open(&engine);
    if (error) {
        report_error("cannot start: %s", uv_strerror(error));
        return EXIT_FAILURE;
    }
    FILE *plain_output = stdout;
    FILE *plain_errors = stderr;
    stdout = stdio_writer_open(&engine.loop, STDOUT_FILENO, STDIO_WRITER_KEEP);
    stderr = stdio_writer_open(&engine.loop, STDERR_FILENO, STDIO_WRITER_DROP);

    struct entry entry = {.module = module, .count = count, .arguments = arguments};
    int status = run_state(&engine, &entry);
    while (entry.handover)
        status = run_state(&engine, &entry);

    fclose(stderr);
    stderr = plain_errors;
    fclose(stdout);
    stdout = plain_output;
    /* exit() would wait for work that is still running on libuv's threads. */
    if (!engine_close(&engine))
        _exit(status);
    return status;
}
