/* marquee.core.process: this process, its signals, its modes and its end. */
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "bindings/host/host.h"
#include "engine/base/memory.h"
#include "engine/base/report.h"
#include "engine/base/stdio_writer.h"

#define SIGNAL "marquee.signal"
#define LOG_WATCH "marquee.log_watch"

struct lua_signal {
    uv_signal_t *handle;
    struct callback callback;
};

struct log_line {
    enum log_level level;
    const char *message;
};

/* finish(status, handover?): ends this state; with a handover, a new one starts and gets it */
static int finish(lua_State *L)
{
    struct host *host = host_of(L);
    host->status = (int)luaL_checkinteger(L, 1);
    const char *handover = luaL_optstring(L, 2, NULL);
    free(host->handover);
    host->handover = memory_copy_string(handover);
    host->ended = true;
    engine_stop(host->engine);
    return 0;
}

static void signal_cb(uv_signal_t *handle, int number)
{
    (void)number;
    callback_call(handle->data, NULL, NULL);
}

/* on_signal("INT"|"TERM"|"HUP"|"WINCH", fn) -> watch, with :cancel() */
static int on_signal(lua_State *L)
{
    static const char *const names[] = {"INT", "TERM", "HUP", "WINCH", NULL};
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGWINCH};
    int number = numbers[luaL_checkoption(L, 1, NULL, names)];
    struct lua_signal *watch = object_new(L, SIGNAL, sizeof *watch);
    callback_set(&watch->callback, L, 2, lua_gettop(L));
    watch->handle = memory_new(sizeof *watch->handle);
    uv_signal_init(&host_engine(L)->loop, watch->handle);
    watch->handle->data = &watch->callback;
    uv_signal_start(watch->handle, signal_cb, number);
    uv_unref((uv_handle_t *)watch->handle);
    return 1;
}

static int signal_cancel(lua_State *L)
{
    struct lua_signal *watch = luaL_checkudata(L, 1, SIGNAL);
    if (watch->handle) {
        watch->handle->data = watch->handle;
        uv_close((uv_handle_t *)watch->handle, engine_free_cb);
        watch->handle = NULL;
    }
    callback_clear(&watch->callback);
    return 0;
}

static int push_log_line(lua_State *L, void *data)
{
    static const char *const levels[] = {"trace", "debug", "info", "warn", "error"};
    const struct log_line *line = data;
    lua_pushstring(L, levels[line->level]);
    lua_pushstring(L, line->message);
    return 2;
}

static void log_cb(void *context, enum log_level level, const char *message)
{
    callback_call(context, push_log_line, &(struct log_line){level, message});
}

/* on_log(fn(level, message)): once per state. Called during the engine's work. */
static int on_log(lua_State *L)
{
    struct callback *callback = object_new(L, LOG_WATCH, sizeof *callback);
    callback_set(callback, L, 1, lua_gettop(L));
    host_engine(L)->log = log_cb;
    host_engine(L)->log_context = callback;
    return 0;
}

static int log_watch_gc(lua_State *L)
{
    host_engine(L)->log = NULL;
    return 0;
}

/* configure{ simulate = boolean, dry = boolean, trace = boolean } */
static int configure(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    host_engine(L)->simulate = field_boolean(L, 1, "simulate");
    host_engine(L)->dry = field_boolean(L, 1, "dry");
    host_engine(L)->trace = field_boolean(L, 1, "trace");
    return 0;
}

/* set_unattended(): a reader of standard output that has stopped no longer stops the engine */
static int set_unattended(lua_State *L)
{
    (void)L;
    stdio_writer_set_unattended();
    return 0;
}

/* is_terminal(descriptor) -> boolean */
static int is_terminal(lua_State *L)
{
    lua_pushboolean(L, isatty((int)luaL_checkinteger(L, 1)));
    return 1;
}

/* logs_to_journal() -> whether standard error is systemd's journal */
static int logs_to_journal(lua_State *L)
{
    lua_pushboolean(L, report_is_journal());
    return 1;
}

/* real_path(path) -> absolute, with links resolved; nil if it does not exist */
static int real_path(lua_State *L)
{
    char resolved[PATH_MAX];
    lua_pushstring(L, realpath(luaL_checkstring(L, 1), resolved));
    return 1;
}

int binding_process(lua_State *L)
{
    static const luaL_Reg signal[] = {{"cancel", signal_cancel}, {"__gc", signal_cancel}, {0}};
    static const luaL_Reg log_watch[] = {{"__gc", log_watch_gc}, {0}};
    static const luaL_Reg functions[] = {
        {"finish", finish},
        {"on_signal", on_signal},
        {"on_log", on_log},
        {"configure", configure},
        {"is_terminal", is_terminal},
        {"logs_to_journal", logs_to_journal},
        {"real_path", real_path},
        {"set_unattended", set_unattended},
        {0},
    };
    object_class(L, SIGNAL, signal);
    object_class(L, LOG_WATCH, log_watch);
    luaL_newlib(L, functions);
    field_set_string(L, "version", MARQUEE_VERSION);
    field_set_integer(L, "pid", getpid());
    return 1;
}
