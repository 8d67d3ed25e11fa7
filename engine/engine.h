/* The loop, the clock and what is shared by everything that runs on them. */
#ifndef ENGINE_ENGINE_H
#define ENGINE_ENGINE_H

#include <sys/queue.h>

#include "engine/clock.h"

enum log_level {
    LOG_LEVEL_TRACE,
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARN,
    LOG_LEVEL_ERROR,
};

/* Something that may outlive a script, and is closed with the engine at the latest. */
struct resource {
    void (*close)(struct resource *resource); /* must call engine_forget */
    LIST_ENTRY(resource) entry;
};

struct engine {
    uv_loop_t loop;
    struct clock clock;
    bool stopping;
    bool simulate; /* every address leads to a simulator */
    bool dry;      /* as in a rehearsal, whose lines must not depend on polls that it skips */
    bool trace;    /* log each frame */
    void (*log)(void *context, enum log_level level, const char *message);
    void *log_context;
    LIST_HEAD(, resource) resources;
    void *lines; /* indexes by name; see engine/base/index.h */
    void *endpoints;
    void *simulators;
    struct tap *tap; /* optional; see engine/transport/tap.h */
};

/* Returns 0 or a libuv error. */
int engine_open(struct engine *engine);
/* Runs until engine_stop, and returns true; or false if virtual time has nothing left to run. */
bool engine_run(struct engine *engine);
void engine_stop(struct engine *engine);
/* False if a handle was left open, which is a bug and is reported on standard error. */
bool engine_close(struct engine *engine);

void engine_adopt(struct engine *engine, struct resource *resource,
                  void (*close)(struct resource *resource));
void engine_forget(struct resource *resource);

void engine_log(struct engine *engine, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A close callback for a handle whose `data` is the block to free. */
void engine_free_cb(uv_handle_t *handle);

#endif
