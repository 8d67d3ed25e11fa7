#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "engine/engine.h"

enum {
    TIMERS = 500
};

static struct engine engine;
static struct timer timers[TIMERS];
static int started_as[TIMERS];
static const struct timer *previous;
static int fired;

static void check_order_cb(struct timer *timer)
{
    assert_int_equal(clock_now(&engine.clock), timer->due_ns);
    if (previous)
        assert_true(previous->due_ns < timer->due_ns ||
                    (previous->due_ns == timer->due_ns &&
                     started_as[previous - timers] < started_as[timer - timers]));
    previous = timer;
    fired++;
}

static void stop_cb(struct timer *timer)
{
    (void)timer;
    engine_stop(&engine);
}

static int open_engine(void **state)
{
    (void)state;
    return engine_open(&engine);
}

static int close_engine(void **state)
{
    (void)state;
    return engine_close(&engine) ? 0 : -1;
}

static void timers_fire_in_order_however_they_are_moved(void **state)
{
    (void)state;
    unsigned seed = 1;
    int running = 0;
    clock_make_virtual(&engine.clock, 0);
    for (int i = 0; i < TIMERS * 10; i++) {
        struct timer *timer = &timers[rand_r(&seed) % TIMERS];
        running -= timer_is_running(timer);
        if (rand_r(&seed) % 3 == 0)
            timer_stop(&engine.clock, timer);
        else
            timer_start(&engine.clock, timer, rand_r(&seed) % 100 * SECOND, check_order_cb);
        started_as[timer - timers] = i;
        running += timer_is_running(timer);
    }
    assert_false(engine_run(&engine));
    assert_int_equal(fired, running);
}

static void a_step_moves_the_time_of_day_and_no_timer(void **state)
{
    (void)state;
    clock_make_virtual(&engine.clock, 1000 * SECOND);
    timer_after(&engine.clock, &timers[0], 5 * SECOND, stop_cb);
    clock_step(&engine.clock, 50 * SECOND);
    assert_true(engine_run(&engine));
    assert_int_equal(clock_now(&engine.clock), 5 * SECOND);
    assert_int_equal(clock_unix(&engine.clock), 55 * SECOND);
}

static void a_real_timer_is_never_early(void **state)
{
    (void)state;
    timer_after(&engine.clock, &timers[0], 1500 * MICROSECOND, stop_cb);
    assert_true(engine_run(&engine));
    assert_true(clock_now(&engine.clock) >= timers[0].due_ns);
}

static void an_exact_wait_is_never_early(void **state)
{
    (void)state;
    int64_t due_ns = clock_now(&engine.clock) + 1500 * MICROSECOND;
    timer_start(&engine.clock, &timers[0], clock_early(&engine.clock, due_ns), stop_cb);
    assert_true(timers[0].due_ns < due_ns);
    assert_true(engine_run(&engine));
    clock_wait_until(&engine.clock, due_ns);
    assert_true(clock_now(&engine.clock) >= due_ns);

    clock_make_virtual(&engine.clock, 0);
    assert_int_equal(clock_early(&engine.clock, SECOND), SECOND);
}

static uint64_t end_of_turn_order, next_turn_order, calls;

static void end_of_turn_cb(struct timer *timer)
{
    (void)timer;
    end_of_turn_order = ++calls;
}

static void next_turn_cb(uv_idle_t *idle)
{
    next_turn_order = ++calls;
    uv_close((uv_handle_t *)idle, NULL);
    engine_stop(&engine);
}

static void start_both_cb(struct timer *timer)
{
    static uv_idle_t idle;
    uv_idle_init(&engine.loop, &idle);
    uv_idle_start(&idle, next_turn_cb);
    timer_start(&engine.clock, timer, END_OF_TURN, end_of_turn_cb);
}

static void a_timer_for_the_end_of_the_turn_fires_before_the_next_one(void **state)
{
    (void)state;
    timer_after(&engine.clock, &timers[0], 0, start_both_cb);
    assert_true(engine_run(&engine));
    assert_int_equal(end_of_turn_order, 1);
    assert_int_equal(next_turn_order, 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_engine, close_engine)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(timers_fire_in_order_however_they_are_moved),
        TEST(a_step_moves_the_time_of_day_and_no_timer),
        TEST(a_real_timer_is_never_early),
        TEST(an_exact_wait_is_never_early),
        TEST(a_timer_for_the_end_of_the_turn_fires_before_the_next_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
