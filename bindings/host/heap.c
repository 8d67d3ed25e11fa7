#include "bindings/host/heap.h"

#include <stdlib.h>

#include "engine/base/memory.h"

enum {
    LIMIT = 256 << 20,
    NEEDED_FREE = 8 << 20, /* with less, Marquee would do little but collect garbage */
    RESERVE = 64 << 20,    /* for ending a state that is full */
};

/* Runs after a refusal. By now, the task that failed may have freed its memory. */
static void review_cb(struct timer *timer)
{
    struct host *host = CONTAINER_OF(timer, struct host, heap.review);
    if (host->ended || host->heap.is_full)
        return;
    lua_gc(host->lua, LUA_GCCOLLECT);
    if (!host->heap.has_failed && host->heap.used <= LIMIT - NEEDED_FREE)
        return;
    host->heap.is_full = true;
    callback_call(&host->heap.on_full, NULL, NULL);
}

static void review_soon(struct host *host)
{
    if (!host->ended && !timer_is_running(&host->heap.review))
        timer_after(&host->engine->clock, &host->heap.review, 0, review_cb);
}

void heap_note_failure(struct host *host)
{
    host->heap.has_failed = true;
    review_soon(host);
}

/* The process is about to end, which frees all at once. The leak checker must still see a leak. */
static bool is_last_close(const struct host *host)
{
#ifdef MARQUEE_SANITIZE
    (void)host;
    return false;
#else
    return host->ended && !host->handover;
#endif
}

void *heap_allocate(void *context, void *block, size_t old_size, size_t new_size)
{
    struct host *host = context;
    old_size = block ? old_size : 0;
    if (new_size == 0) {
        if (!is_last_close(host))
            free(block);
        host->heap.used -= old_size;
        return NULL;
    }
    size_t limit = host->heap.is_full ? LIMIT + RESERVE : LIMIT;
    bool fits = new_size <= old_size || new_size - old_size <= limit - host->heap.used;
    void *moved = !fits ? NULL : block ? realloc(block, new_size) : malloc(new_size);
    if (moved)
        host->heap.used += new_size - old_size;
    else
        review_soon(host);
    return moved;
}
