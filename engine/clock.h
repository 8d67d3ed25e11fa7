/* The one source of time and timers, real or virtual. */
#ifndef ENGINE_CLOCK_H
#define ENGINE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define NEVER INT64_MAX
/* A timer that is due then fires before any other, and before the loop next waits for I/O. */
#define END_OF_TURN (INT64_MIN / 2)

static inline int64_t later(int64_t a_ns, int64_t b_ns)
{
    return a_ns > b_ns ? a_ns : b_ns;
}

struct timer;
typedef void timer_cb(struct timer *timer);

/* Stored in its owner's memory, and may be freed as soon as it is stopped. A zeroed timer is
 * stopped. */
struct timer {
    timer_cb *fire;
    int64_t due_ns;
    size_t slot; /* in the heap, from 1; 0 when stopped */
};

/* It has a copy of the time, so that sorting does not read timers from all over the memory. */
struct heap_entry {
    int64_t due_ns;
    uint64_t order; /* timers due together fire in the order they were started */
    struct timer *timer;
};

struct clock {
    bool is_virtual;
    int64_t origin_ns;      /* real: the system's monotonic time at the start */
    int64_t virtual_ns;     /* virtual: now */
    int64_t unix_offset_ns; /* virtual: Unix time minus `now` */
    unsigned pins;
    /* Virtual: a connection that fails before this time is tried again only for a request. */
    int64_t retries_from_ns;

    struct heap_entry *heap;
    size_t count, capacity;
    uint64_t started;

    /* libuv's timers count whole milliseconds, too coarse for cues; these are timerfds. */
    int alarm_fd, step_fd;
    int64_t alarm_ns;
    uv_poll_t alarm_poll, step_poll;
    uv_prepare_t prepare;
    uv_check_t check;

    void (*stepped)(void *context); /* optional: the time of day has jumped */
    void *context;
};

/* Returns 0 or a libuv error. */
int clock_open(struct clock *clock, uv_loop_t *loop);
void clock_close(struct clock *clock);

/* Nanoseconds since the start. Never jumps. */
int64_t clock_now(const struct clock *clock);
int64_t clock_unix(const struct clock *clock);

void timer_start(struct clock *clock, struct timer *timer, int64_t due_ns, timer_cb *fire);
void timer_after(struct clock *clock, struct timer *timer, int64_t delay_ns, timer_cb *fire);
void timer_stop(struct clock *clock, struct timer *timer);
bool timer_is_running(const struct timer *timer);

/*
 * For what must happen at an exact time: start the timer for clock_early(due), and have its
 * callback call clock_wait_until(due). That keeps the processor busy for up to a millisecond, in
 * which no other callback can begin and the system cannot be slow to wake the process.
 */
int64_t clock_early(const struct clock *clock, int64_t due_ns);
void clock_wait_until(const struct clock *clock, int64_t due_ns);

/* From here on time starts again at 0, and moves only through clock_advance. */
void clock_make_virtual(struct clock *clock, int64_t unix_ns);
/* Virtual: jumps to the next timer and fires it. False if there is none, or time is pinned. */
bool clock_advance(struct clock *clock);
/* Virtual: sets the time of day, as a time server would. */
void clock_step(struct clock *clock, int64_t unix_ns);

/* Virtual time stands still between these two, so that real work appears to take none. */
void clock_pin(struct clock *clock);
void clock_unpin(struct clock *clock);

#endif
