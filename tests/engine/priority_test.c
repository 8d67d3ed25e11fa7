#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/resource.h>

#include <cmocka.h>

#include "engine/base/priority.h"

static bool set_policy(int policy, int priority)
{
    return sched_setscheduler(0, policy, &(struct sched_param){priority}) == 0;
}

static void it_is_raised_where_allowed_and_restored_with_the_nice_value(void **state)
{
    (void)state;
    bool is_allowed = set_policy(SCHED_FIFO, 1);
    assert_true(set_policy(SCHED_OTHER, 0));
    assert_int_equal(setpriority(PRIO_PROCESS, 0, 19), 0);

    assert_int_equal(priority_raise(), is_allowed);
    assert_int_equal(sched_getscheduler(0), is_allowed ? SCHED_FIFO : SCHED_OTHER);
    if (is_allowed)
        priority_restore();
    assert_int_equal(sched_getscheduler(0), SCHED_OTHER);
    assert_int_equal(getpriority(PRIO_PROCESS, 0), 19);
}

static void a_policy_that_the_user_chose_is_left_alone(void **state)
{
    (void)state;
    assert_true(set_policy(SCHED_BATCH, 0));
    assert_false(priority_raise());
    assert_int_equal(sched_getscheduler(0), SCHED_BATCH);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_raised_where_allowed_and_restored_with_the_nice_value),
        cmocka_unit_test(a_policy_that_the_user_chose_is_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
