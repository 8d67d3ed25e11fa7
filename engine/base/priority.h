/* Real-time priority for a moment, so that no other program runs between the frames of a burst. */
#ifndef ENGINE_BASE_PRIORITY_H
#define ENGINE_BASE_PRIORITY_H

#include <stdbool.h>

/* False if the system does not allow it, or if the user has chosen another scheduling policy. */
bool priority_raise(void);
/* Only after priority_raise has returned true. */
void priority_restore(void);

#endif
