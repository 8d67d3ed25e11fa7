#include "engine/clock.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "engine/base/memory.h"

static int64_t system_time(clockid_t id)
{
    struct timespec time;
    clock_gettime(id, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

int64_t clock_now(const struct clock *clock)
{
    return clock->is_virtual ? clock->virtual_ns : system_time(CLOCK_MONOTONIC) - clock->origin_ns;
}

int64_t clock_unix(const struct clock *clock)
{
    return clock->is_virtual ? clock->virtual_ns + clock->unix_offset_ns
                             : system_time(CLOCK_REALTIME);
}

static bool fires_before(const struct heap_entry *a, const struct heap_entry *b)
{
    return a->due_ns != b->due_ns ? a->due_ns < b->due_ns : a->order < b->order;
}

static void place(struct clock *clock, const struct heap_entry *entry, size_t slot)
{
    clock->heap[slot] = *entry;
    entry->timer->slot = slot;
}

/* Puts an entry into the empty heap `slot`, then moves it up or down to restore the order. */
static void settle(struct clock *clock, struct heap_entry entry, size_t slot)
{
    const struct heap_entry *heap = clock->heap;
    for (; slot > 1 && fires_before(&entry, &heap[slot / 2]); slot /= 2)
        place(clock, &heap[slot / 2], slot);
    for (size_t child = slot * 2; child <= clock->count; slot = child, child *= 2) {
        if (child < clock->count && fires_before(&heap[child + 1], &heap[child]))
            child++;
        if (!fires_before(&heap[child], &entry))
            break;
        place(clock, &heap[child], slot);
    }
    place(clock, &entry, slot);
}

void timer_start(struct clock *clock, struct timer *timer, int64_t due_ns, timer_cb *fire)
{
    if (!timer->slot && clock->count + 1 >= clock->capacity) {
        clock->capacity = clock->capacity * 2 + 64;
        clock->heap = memory_resize(clock->heap, clock->capacity * sizeof *clock->heap);
    }
    timer->fire = fire;
    timer->due_ns = due_ns;
    struct heap_entry entry = {due_ns, clock->started++, timer};
    settle(clock, entry, timer->slot ? timer->slot : ++clock->count);
}

void timer_after(struct clock *clock, struct timer *timer, int64_t delay_ns, timer_cb *fire)
{
    timer_start(clock, timer, clock_now(clock) + delay_ns, fire);
}

void timer_stop(struct clock *clock, struct timer *timer)
{
    if (!timer->slot)
        return;
    struct heap_entry last = clock->heap[clock->count--];
    if (last.timer != timer)
        settle(clock, last, timer->slot);
    timer->slot = 0;
}

bool timer_is_running(const struct timer *timer)
{
    return timer->slot != 0;
}

int64_t clock_early(const struct clock *clock, int64_t due_ns)
{
    return clock->is_virtual ? due_ns : due_ns - MILLISECOND;
}

void clock_wait_until(const struct clock *clock, int64_t due_ns)
{
    while (!clock->is_virtual && clock_now(clock) < due_ns)
        continue;
}

static int64_t next_due(const struct clock *clock)
{
    return clock->count > 0 ? clock->heap[1].due_ns : NEVER;
}

static void fire_next(struct clock *clock)
{
    struct timer *timer = clock->heap[1].timer;
    timer_stop(clock, timer);
    timer->fire(timer);
}

static void alarm_cb(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct clock *clock = CONTAINER_OF(poll, struct clock, alarm_poll);
    uint64_t expirations = 0;
    if (read(clock->alarm_fd, &expirations, sizeof expirations) < 0 || clock->is_virtual)
        return;
    clock->alarm_ns = NEVER;
    /* Timers started from here wait for the next turn, so that they cannot starve I/O. */
    uint64_t horizon = clock->started;
    while (!clock->is_virtual && next_due(clock) <= clock_now(clock) &&
           clock->heap[1].order < horizon)
        fire_next(clock);
}

/* A timerfd that is set too early is not set again: most timers are timeouts that never fire. */
static void prepare_cb(uv_prepare_t *prepare)
{
    struct clock *clock = CONTAINER_OF(prepare, struct clock, prepare);
    if (clock->is_virtual || next_due(clock) >= clock->alarm_ns)
        return;
    clock->alarm_ns = next_due(clock);
    int64_t due_ns = clock->origin_ns + (clock->alarm_ns > 0 ? clock->alarm_ns : 0);
    struct itimerspec alarm = {.it_value = {(time_t)(due_ns / SECOND), (long)(due_ns % SECOND)}};
    timerfd_settime(clock->alarm_fd, TFD_TIMER_ABSTIME, &alarm, NULL);
}

static void check_cb(uv_check_t *check)
{
    struct clock *clock = CONTAINER_OF(check, struct clock, check);
    while (next_due(clock) == END_OF_TURN)
        fire_next(clock);
}

/* The kernel cancels this timer, set far in the future, whenever the time of day is set. */
static void watch_for_step(struct clock *clock)
{
    const time_t day = (time_t)24 * 3600;
    struct itimerspec alarm = {.it_value = {.tv_sec = time(NULL) + day}};
    timerfd_settime(clock->step_fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &alarm, NULL);
}

static void step_cb(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct clock *clock = CONTAINER_OF(poll, struct clock, step_poll);
    uint64_t expirations = 0;
    bool stepped = read(clock->step_fd, &expirations, sizeof expirations) < 0 && errno == ECANCELED;
    watch_for_step(clock);
    if (stepped && !clock->is_virtual && clock->stepped)
        clock->stepped(clock->context);
}

int clock_open(struct clock *clock, uv_loop_t *loop)
{
    *clock = (struct clock){.origin_ns = system_time(CLOCK_MONOTONIC), .alarm_ns = NEVER};
    clock->alarm_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    clock->step_fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    if (clock->alarm_fd < 0 || clock->step_fd < 0)
        return uv_translate_sys_error(errno);
    watch_for_step(clock);
    uv_poll_init(loop, &clock->alarm_poll, clock->alarm_fd);
    uv_poll_start(&clock->alarm_poll, UV_READABLE, alarm_cb);
    uv_poll_init(loop, &clock->step_poll, clock->step_fd);
    uv_poll_start(&clock->step_poll, UV_READABLE, step_cb);
    uv_unref((uv_handle_t *)&clock->step_poll);
    uv_prepare_init(loop, &clock->prepare);
    uv_prepare_start(&clock->prepare, prepare_cb);
    uv_unref((uv_handle_t *)&clock->prepare);
    uv_check_init(loop, &clock->check);
    uv_check_start(&clock->check, check_cb);
    uv_unref((uv_handle_t *)&clock->check);
    return 0;
}

void clock_close(struct clock *clock)
{
    uv_close((uv_handle_t *)&clock->alarm_poll, NULL);
    uv_close((uv_handle_t *)&clock->step_poll, NULL);
    uv_close((uv_handle_t *)&clock->prepare, NULL);
    uv_close((uv_handle_t *)&clock->check, NULL);
    close(clock->alarm_fd);
    close(clock->step_fd);
    while (clock->count > 0)
        timer_stop(clock, clock->heap[clock->count].timer);
    free(clock->heap);
    clock->heap = NULL;
    clock->capacity = 0;
}

void clock_make_virtual(struct clock *clock, int64_t unix_ns)
{
    int64_t elapsed_ns = clock_now(clock);
    for (size_t slot = 1; slot <= clock->count; slot++) {
        struct heap_entry *entry = &clock->heap[slot];
        if (entry->due_ns != NEVER)
            entry->timer->due_ns = entry->due_ns -= elapsed_ns;
    }
    clock->is_virtual = true;
    clock->virtual_ns = 0;
    clock->unix_offset_ns = unix_ns;
    uv_unref((uv_handle_t *)&clock->alarm_poll);
    uv_stop(clock->alarm_poll.loop);
}

bool clock_advance(struct clock *clock)
{
    int64_t due_ns = next_due(clock);
    if (due_ns == NEVER || (clock->pins > 0 && due_ns > clock->virtual_ns))
        return false;
    if (due_ns > clock->virtual_ns)
        clock->virtual_ns = due_ns;
    fire_next(clock);
    return true;
}

void clock_step(struct clock *clock, int64_t unix_ns)
{
    clock->unix_offset_ns = unix_ns - clock->virtual_ns;
    if (clock->stepped)
        clock->stepped(clock->context);
}

void clock_pin(struct clock *clock)
{
    clock->pins++;
}

void clock_unpin(struct clock *clock)
{
    clock->pins--;
}
