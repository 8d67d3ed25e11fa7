/*
 * marquee.core.reads: reads of many devices that share one handle and one callback. With a handle
 * and a closure for each, collecting that garbage was a large part of reading a big group.
 */
#include <stdlib.h>

#include "bindings/host/lua_device.h"
#include "bindings/host/values.h"
#include "engine/base/memory.h"

#define READS "marquee.reads"

struct slot {
    struct reads *reads;
    struct request *request; /* null unless it is in progress */
};

struct reads {
    struct callback done;
    size_t count;
    struct slot *slots; /* null once it is cancelled */
};

static int push_result(lua_State *L, void *data)
{
    struct request *request = data;
    const struct slot *slot = request->context;
    lua_pushinteger(L, slot - slot->reads->slots + 1);
    return 1 + outcome_push(L, request);
}

static void done_cb(struct request *request)
{
    struct slot *slot = request->context;
    slot->request = NULL;
    callback_call(&slot->reads->done, push_result, request);
}

static void drop_all(struct callback *done)
{
    struct reads *reads = CONTAINER_OF(done, struct reads, done);
    for (size_t i = 0; i < reads->count; i++) {
        if (reads->slots[i].request)
            request_cancel(reads->slots[i].request);
    }
    free(reads->slots);
    reads->slots = NULL;
    reads->count = 0;
    callback_clear(done);
}

/* new(count, done) -> reads. done(number, ...) gets what the `done` of device:read gets. */
static int new_reads(lua_State *L)
{
    lua_Integer count = luaL_checkinteger(L, 1);
    luaL_argcheck(L, count >= 0 && count < INT32_MAX, 1, "out of range");
    struct reads *reads = object_new(L, READS, sizeof *reads);
    callback_set(&reads->done, L, 2, lua_gettop(L));
    callback_guard(&reads->done, drop_all);
    reads->count = (size_t)count;
    reads->slots = memory_new((reads->count + 1) * sizeof *reads->slots);
    return 1;
}

/* reads:start(number, device, command) */
static int start(lua_State *L)
{
    struct reads *reads = luaL_checkudata(L, 1, READS);
    size_t index = (size_t)luaL_checkinteger(L, 2) - 1;
    luaL_argcheck(L, index < reads->count && !reads->slots[index].request, 2, "not a free number");
    struct device *device = device_check(L, 3);
    const struct command *command = command_check(L, 4, device->settings.protocol);
    luaL_argcheck(L, command->flags & COMMAND_GET, 4, "not for this command");

    struct request *request = request_new(device);
    reads->slots[index] = (struct slot){reads, request};
    request->exchange.command = command;
    request->done = done_cb;
    request->context = &reads->slots[index];
    request_submit(request);
    return 0;
}

/* reads:cancel(): it must be called in the end, even if all have ended */
static int cancel(lua_State *L)
{
    drop_all(&((struct reads *)luaL_checkudata(L, 1, READS))->done);
    return 0;
}

int binding_reads(lua_State *L)
{
    static const luaL_Reg methods[] = {{"start", start}, {"cancel", cancel}, {0}};
    static const luaL_Reg functions[] = {{"new", new_reads}, {0}};
    object_class(L, READS, methods);
    luaL_newlib(L, functions);
    return 1;
}
