#include "engine/base/priority.h"

#include <sched.h>

/* These apply to the calling thread alone, and leave its nice value as it is. */

bool priority_raise(void)
{
    const struct sched_param lowest = {.sched_priority = 1};
    return sched_getscheduler(0) == SCHED_OTHER && sched_setscheduler(0, SCHED_FIFO, &lowest) == 0;
}

void priority_restore(void)
{
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
}
