/* marquee.core.clock: time and one-shot timers. */
#include "bindings/host/host.h"
#include "engine/base/memory.h"

#define TIMER "marquee.timer"
#define STEP_WATCH "marquee.step_watch"

struct lua_timer {
    struct timer timer;
    struct callback callback;
};

static struct clock *clock_of(lua_State *L)
{
    return &host_engine(L)->clock;
}

/* monotonic() -> seconds since the start */
static int monotonic(lua_State *L)
{
    time_push(L, clock_now(clock_of(L)));
    return 1;
}

/* now() -> Unix seconds */
static int now(lua_State *L)
{
    time_push(L, clock_unix(clock_of(L)));
    return 1;
}

static void fire_cb(struct timer *timer)
{
    callback_finish(&CONTAINER_OF(timer, struct lua_timer, timer)->callback, NULL, NULL);
}

static void stop_timer(struct callback *callback)
{
    if (callback->host)
        timer_stop(&callback->host->engine->clock,
                   &CONTAINER_OF(callback, struct lua_timer, callback)->timer);
    callback_clear(callback);
}

/* at(monotonic_seconds, fn) -> timer, with :cancel() */
static int at(lua_State *L)
{
    int64_t due_ns = time_check(L, 1);
    struct lua_timer *timer = object_new(L, TIMER, sizeof *timer);
    callback_set(&timer->callback, L, 2, lua_gettop(L));
    if (host_of(L)->ended)
        return 1; /* from a finalizer: the timer would outlive its memory */
    callback_guard(&timer->callback, stop_timer);
    timer_start(clock_of(L), &timer->timer, due_ns, fire_cb);
    return 1;
}

static int timer_cancel(lua_State *L)
{
    stop_timer(&((struct lua_timer *)luaL_checkudata(L, 1, TIMER))->callback);
    return 0;
}

static struct timer *check_timer(lua_State *L, int index)
{
    struct timer *timer = &((struct lua_timer *)luaL_checkudata(L, index, TIMER))->timer;
    luaL_argcheck(L, timer_is_running(timer), index, "the timer is not running");
    return timer;
}

/* timer:due() -> monotonic seconds */
static int timer_due(lua_State *L)
{
    time_push(L, check_timer(L, 1)->due_ns);
    return 1;
}

/* timer:move(monotonic_seconds) */
static int timer_move(lua_State *L)
{
    timer_start(clock_of(L), check_timer(L, 1), time_check(L, 2), fire_cb);
    return 0;
}

/* next_due(except) -> when the first timer of `at` fires that is not in this list. It is now while
 * real work goes on, because that may end at any moment. */
static int next_due(lua_State *L)
{
    struct clock *clock = clock_of(L);
    lua_Integer count = luaL_len(L, 1);
    lua_createtable(L, 0, (int)count);
    for (lua_Integer i = 1; i <= count; i++) {
        lua_geti(L, 1, i);
        lua_rawsetp(L, -2, check_timer(L, -1));
    }
    int64_t due_ns = clock->pins > 0 ? clock_now(clock) : NEVER;
    for (size_t slot = 1; slot <= clock->count; slot++) {
        const struct timer *timer = clock->heap[slot].timer;
        if (timer->fire == fire_cb && timer->due_ns < due_ns) {
            due_ns = lua_rawgetp(L, -1, timer) == LUA_TNIL ? timer->due_ns : due_ns;
            lua_pop(L, 1);
        }
    }
    time_push(L, due_ns);
    return 1;
}

/* hold_retries(monotonic_seconds): see retries_from_ns */
static int hold_retries(lua_State *L)
{
    luaL_argcheck(L, clock_of(L)->is_virtual, 1, "only the virtual clock can hold retries");
    clock_of(L)->retries_from_ns = time_check(L, 1);
    return 0;
}

/* make_virtual(unix_seconds) */
static int make_virtual(lua_State *L)
{
    clock_make_virtual(clock_of(L), time_check(L, 1));
    return 0;
}

static int is_virtual(lua_State *L)
{
    lua_pushboolean(L, clock_of(L)->is_virtual);
    return 1;
}

/* step(unix_seconds): sets the virtual time of day */
static int step(lua_State *L)
{
    luaL_argcheck(L, clock_of(L)->is_virtual, 1, "only the virtual clock can be set");
    clock_step(clock_of(L), time_check(L, 1));
    return 0;
}

static void stepped_cb(void *context)
{
    callback_call(context, NULL, NULL);
}

/* on_step(fn): once per state */
static int on_step(lua_State *L)
{
    struct callback *callback = object_new(L, STEP_WATCH, sizeof *callback);
    callback_set(callback, L, 1, lua_gettop(L));
    clock_of(L)->stepped = stepped_cb;
    clock_of(L)->context = callback;
    return 0;
}

static int step_watch_gc(lua_State *L)
{
    clock_of(L)->stepped = NULL;
    return 0;
}

int binding_clock(lua_State *L)
{
    static const luaL_Reg timer[] = {
        {"cancel", timer_cancel}, {"due", timer_due}, {"move", timer_move}, {0}};
    static const luaL_Reg step_watch[] = {{"__gc", step_watch_gc}, {0}};
    static const luaL_Reg functions[] = {
        {"monotonic", monotonic},
        {"now", now},
        {"at", at},
        {"next_due", next_due},
        {"hold_retries", hold_retries},
        {"make_virtual", make_virtual},
        {"is_virtual", is_virtual},
        {"step", step},
        {"on_step", on_step},
        {0},
    };
    object_class(L, TIMER, timer);
    object_class(L, STEP_WATCH, step_watch);
    luaL_newlib(L, functions);
    return 1;
}
