/*
 * marquee.core.reads: reads of many devices that share one handle and one callback. With a handle
 * and a closure for each, collecting that garbage was a large part of reading a big group.
 *
 * Lua is slow between system calls, so reads start in batches, and the results of one turn of the
 * loop are handed over together. That is still before any later request can have a reply.
 */
#include <stdlib.h>

#include "bindings/host/lua_device.h"
#include "bindings/host/values.h"
#include "engine/base/memory.h"

#define READS "marquee.reads"

struct slot {
    struct reads *reads;
    struct request *request; /* null unless it is in progress, or its result has yet to be taken */
    STAILQ_ENTRY(slot) entry;
};

struct reads {
    struct callback on_results;
    struct timer timer;
    size_t count;
    struct slot *slots; /* null once it is cancelled */
    STAILQ_HEAD(, slot) ended;
};

static void results_cb(struct timer *timer)
{
    callback_call(&CONTAINER_OF(timer, struct reads, timer)->on_results, NULL, NULL);
}

static void done_cb(struct request *request)
{
    struct slot *slot = request->context;
    struct reads *reads = slot->reads;
    request_keep(request);
    if (STAILQ_EMPTY(&reads->ended))
        timer_start(&reads->on_results.host->engine->clock, &reads->timer, END_OF_TURN, results_cb);
    STAILQ_INSERT_TAIL(&reads->ended, slot, entry);
}

static void drop_all(struct callback *on_results)
{
    struct reads *reads = CONTAINER_OF(on_results, struct reads, on_results);
    for (size_t i = 0; i < reads->count; i++) {
        if (reads->slots[i].request)
            request_cancel(reads->slots[i].request);
    }
    if (on_results->host)
        timer_stop(&on_results->host->engine->clock, &reads->timer);
    STAILQ_INIT(&reads->ended);
    free(reads->slots);
    reads->slots = NULL;
    reads->count = 0;
    callback_clear(on_results);
}

/* new(count, on_results) -> reads. After on_results(), `take` until there is nothing left. */
static int new_reads(lua_State *L)
{
    lua_Integer count = luaL_checkinteger(L, 1);
    luaL_argcheck(L, count >= 0 && count < INT32_MAX, 1, "out of range");
    struct reads *reads = object_new(L, READS, sizeof *reads);
    STAILQ_INIT(&reads->ended);
    callback_set(&reads->on_results, L, 2, lua_gettop(L));
    callback_guard(&reads->on_results, drop_all);
    reads->count = (size_t)count;
    reads->slots = memory_new((reads->count + 1) * sizeof *reads->slots);
    return 1;
}

/* The number, the device and the command are at the stack's indexes 3 to 5. */
static void start_one(lua_State *L, struct reads *reads)
{
    size_t index = (size_t)luaL_checkinteger(L, 3) - 1;
    luaL_argcheck(L, index < reads->count && !reads->slots[index].request, 2, "not a free number");
    struct device *device = device_check(L, 4);
    const struct command *command = command_check(L, 5, device->settings.protocol);
    luaL_argcheck(L, command->flags & COMMAND_GET, 2, "not for this command");

    struct request *request = request_new(device);
    reads->slots[index] = (struct slot){reads, request};
    request->exchange.command = command;
    request->done = done_cb;
    request->context = &reads->slots[index];
    request_submit(request);
}

/* reads:start(batch): the first `batch.n` items are a number, a device and a command, repeated */
static int start(lua_State *L)
{
    struct reads *reads = luaL_checkudata(L, 1, READS);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_Integer count = field_integer(L, 2, "n", 0);
    for (lua_Integer first = 1; first < count; first += 3) {
        lua_settop(L, 2);
        for (lua_Integer i = first; i < first + 3; i++)
            lua_rawgeti(L, 2, i);
        start_one(L, reads);
    }
    return 0;
}

/* reads:take() -> the number of a read that has ended, and what the `done` of device:read gets */
static int take(lua_State *L)
{
    struct reads *reads = luaL_checkudata(L, 1, READS);
    struct slot *slot = STAILQ_FIRST(&reads->ended);
    if (!slot)
        return 0;
    lua_pushinteger(L, slot - reads->slots + 1);
    int count = 1 + outcome_push(L, slot->request);
    STAILQ_REMOVE_HEAD(&reads->ended, entry);
    request_cancel(slot->request);
    slot->request = NULL;
    return count;
}

/* reads:cancel(): it must be called in the end, even if all have ended */
static int cancel(lua_State *L)
{
    drop_all(&((struct reads *)luaL_checkudata(L, 1, READS))->on_results);
    return 0;
}

int binding_reads(lua_State *L)
{
    static const luaL_Reg methods[] = {{"start", start}, {"take", take}, {"cancel", cancel}, {0}};
    static const luaL_Reg functions[] = {{"new", new_reads}, {0}};
    object_class(L, READS, methods);
    luaL_newlib(L, functions);
    return 1;
}
