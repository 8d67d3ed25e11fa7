/* marquee.core.file: writing whole files, off the loop. Failures give nil, a message and a name. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bindings/host/host.h"
#include "engine/base/file.h"
#include "engine/base/memory.h"
#include "engine/base/worker.h"

#define WRITING "marquee.file_writing"

struct lua_writing {
    struct file_job *job; /* null once it is done or cancelled */
    struct callback done;
};

struct file_job {
    struct job job;
    struct lua_writing *owner;
    char *path;
    bool may_replace;
    int error;
    size_t length;
    char bytes[];
};

static void work_cb(struct job *job)
{
    struct file_job *self = CONTAINER_OF(job, struct file_job, job);
    self->error =
        (self->may_replace ? file_replace : file_create)(self->path, self->bytes, self->length);
}

static int push_outcome(lua_State *L, void *error)
{
    return push_system_result(L, *(int *)error);
}

static void done_cb(struct job *job)
{
    struct file_job *self = CONTAINER_OF(job, struct file_job, job);
    self->owner->job = NULL;
    callback_finish(&self->owner->done, push_outcome, &self->error);
}

static void release_cb(struct job *job)
{
    struct file_job *self = CONTAINER_OF(job, struct file_job, job);
    free(self->path);
    free(self);
}

/* cancel(): nothing is called back, but the write goes on */
static int cancel(lua_State *L)
{
    struct lua_writing *writing = luaL_checkudata(L, 1, WRITING);
    if (writing->job)
        worker_abandon(&writing->job->job);
    writing->job = NULL;
    callback_clear(&writing->done);
    return 0;
}

/* write(path, bytes, may_replace, done(true or a failure)) -> writing, with :cancel() */
static int write_file(lua_State *L)
{
    size_t length = 0;
    const char *path = luaL_checkstring(L, 1);
    const char *bytes = luaL_checklstring(L, 2, &length);
    struct lua_writing *writing = object_new(L, WRITING, sizeof *writing);
    callback_set(&writing->done, L, 4, lua_gettop(L));

    struct file_job *self = memory_new(sizeof *self + length);
    self->job = (struct job){.work = work_cb, .done = done_cb, .release = release_cb};
    self->owner = writing;
    self->path = memory_copy_string(path);
    self->may_replace = lua_toboolean(L, 3);
    self->length = length;
    memcpy(self->bytes, bytes, length);
    int error = worker_start(host_engine(L), &self->job);
    if (error) {
        release_cb(&self->job);
        callback_clear(&writing->done);
        return push_system_failure(L, error);
    }
    writing->job = self;
    return 1;
}

/* make_folder(path) -> true, also if something has that name already */
static int make_folder(lua_State *L)
{
    bool made = mkdir(luaL_checkstring(L, 1), ACCESSPERMS) == 0 || errno == EEXIST;
    return push_system_result(L, made ? 0 : uv_translate_sys_error(errno));
}

int binding_file(lua_State *L)
{
    static const luaL_Reg writing[] = {{"cancel", cancel}, {"__gc", cancel}, {0}};
    static const luaL_Reg functions[] = {{"write", write_file}, {"make_folder", make_folder}, {0}};
    object_class(L, WRITING, writing);
    luaL_newlib(L, functions);
    return 1;
}
