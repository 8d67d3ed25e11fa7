/*
 * marquee.core.store: a state folder, off the loop. A row is an event's text, or a table with
 * bucket, key and value. Each call ends in fn(outcome, problem, rows), where the outcome is "ok",
 * "missing", "taken", "damaged" or "failed".
 */
#include <stdio.h>
#include <stdlib.h>

#include "bindings/host/host.h"
#include "engine/base/memory.h"
#include "engine/base/worker.h"
#include "engine/store/store.h"

#define ACCESS "marquee.store_access"

struct lua_access {
    struct store_job *job;
    bool started;
    struct callback callback;
};

struct store_job {
    struct job job;
    struct store_access access;
    void (*use)(struct store_access *access);
    struct lua_access *owner;
};

static struct store_job *store_job_of(struct job *job)
{
    return CONTAINER_OF(job, struct store_job, job);
}

static void read_cb(struct job *job)
{
    store_job_of(job)->use(&store_job_of(job)->access);
}

static void write_cb(struct job *job)
{
    read_cb(job);
    store_rows_free(&store_job_of(job)->access.rows);
}

static void release_cb(struct job *job)
{
    struct store_job *self = store_job_of(job);
    store_rows_free(&self->access.rows);
    free((char *)self->access.folder);
    free(self);
}

static void push_row(lua_State *L, const struct store_row *row)
{
    if (!row->bucket) {
        lua_pushstring(L, row->value ? row->value : "");
        return;
    }
    lua_newtable(L);
    field_set_string(L, "bucket", row->bucket);
    field_set_string(L, "key", row->key);
    field_set_string(L, "value", row->value);
}

static int push_outcome(lua_State *L, void *data)
{
    static const char *const outcomes[] = {"ok", "missing", "taken", "damaged", "failed"};
    const struct store_access *access = data;
    lua_pushstring(L, outcomes[access->outcome]);
    lua_pushstring(L, access->problem);
    lua_newtable(L);
    for (size_t i = 0; i < access->rows.count; i++) {
        push_row(L, &access->rows.rows[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 3;
}

static void done_cb(struct job *job)
{
    struct store_job *self = store_job_of(job);
    self->owner->job = NULL;
    callback_finish(&self->owner->callback, push_outcome, &self->access);
}

/* cancel(): nothing is called back, but what has begun goes on */
static int cancel(lua_State *L)
{
    struct lua_access *self = luaL_checkudata(L, 1, ACCESS);
    if (self->job)
        (self->started ? worker_abandon : release_cb)(&self->job->job);
    self->job = NULL;
    callback_clear(&self->callback);
    return 0;
}

static struct lua_access *push_access(lua_State *L, void (*work)(struct job *job),
                                      void (*use)(struct store_access *access))
{
    const char *folder = luaL_checkstring(L, 1);
    struct lua_access *self = object_new(L, ACCESS, sizeof *self);
    callback_set(&self->callback, L, 2, lua_gettop(L));
    self->job = memory_new(sizeof *self->job);
    self->job->job = (struct job){.work = work, .done = done_cb, .release = release_cb};
    self->job->access.folder = memory_copy_string(folder);
    self->job->use = use;
    self->job->owner = self;
    return self;
}

static int start(lua_State *L, struct lua_access *self)
{
    int error = worker_start(host_engine(L), &self->job->job);
    self->started = !error;
    if (error)
        callback_clear(&self->callback);
    return error ? push_system_failure(L, error) : 1;
}

/* load(folder, fn) -> access, with :cancel(); or nil and a message */
static int load(lua_State *L)
{
    return start(L, push_access(L, read_cb, store_load));
}

/* peek(folder, fn) -> the same; it takes no lock, and leaves a damaged file where it is */
static int peek(lua_State *L)
{
    return start(L, push_access(L, read_cb, store_peek));
}

/* read_days(folder, fn, first date, last date) -> the same */
static int read_days(lua_State *L)
{
    const char *from = luaL_checkstring(L, 3);
    const char *to = luaL_checkstring(L, 4);
    struct lua_access *self = push_access(L, read_cb, store_read_days);
    struct store_access *access = &self->job->access;
    snprintf(access->from, sizeof access->from, "%s", from);
    snprintf(access->to, sizeof access->to, "%s", to);
    return start(L, self);
}

static int start_write(lua_State *L, void (*use)(struct store_access *access))
{
    luaL_checktype(L, 3, LUA_TTABLE);
    struct lua_access *self = push_access(L, write_cb, use);
    struct store_access *access = &self->job->access;
    access->history_max = (int)field_integer(L, 3, "history_max", 0);
    access->days_max = (int)field_integer(L, 3, "days_max", 0);
    access->create = field_boolean(L, 3, "create");
    for (lua_Integer i = 1; lua_rawgeti(L, 3, i) != LUA_TNIL; i++) {
        if (lua_istable(L, -1))
            store_rows_add(&access->rows, field_string(L, -1, "bucket"), field_string(L, -1, "key"),
                           field_string(L, -1, "value"));
        else
            store_rows_add(&access->rows, NULL, NULL, lua_tostring(L, -1));
        lua_pop(L, 1);
    }
    lua_pop(L, 1);
    return start(L, self);
}

/* write(folder, fn, { row..., history_max, create }) -> as load */
static int write_batch(lua_State *L)
{
    return start_write(L, store_write);
}

/* write_days(folder, fn, { row..., days_max, create }) -> as load */
static int write_days(lua_State *L)
{
    return start_write(L, store_write_days);
}

int binding_store(lua_State *L)
{
    static const luaL_Reg access[] = {{"cancel", cancel}, {"__gc", cancel}, {0}};
    static const luaL_Reg functions[] = {
        {"load", load},
        {"peek", peek},
        {"write", write_batch},
        {"read_days", read_days},
        {"write_days", write_days},
        {0},
    };
    object_class(L, ACCESS, access);
    luaL_newlib(L, functions);
    field_set_string(L, "FILE", STORE_FILE);
    field_set_string(L, "DAYS_FILE", STORE_DAYS_FILE);
    return 1;
}
