/*
 * Requests on many lines whose frames are to end at one moment. Each is first taken as far as its
 * last frame; then all of those are written in one go, slower lines first.
 */
#ifndef ENGINE_LINE_BURST_H
#define ENGINE_LINE_BURST_H

#include "engine/line/device.h"

struct burst;

/*
 * `at_ns` is when the frames should end, or 0 for as soon as all are ready. One that is still not
 * ready `wait_ns` from now, or at `at_ns` if that is later, follows when it can.
 */
struct burst *burst_new(struct engine *engine, int64_t at_ns, int64_t wait_ns);
/* Before request_submit. Only for REQUEST_EXCHANGE. */
void burst_add(struct burst *burst, struct request *request);
/* After the last request_submit. The burst then frees itself when it is done. */
void burst_seal(struct burst *burst);

#endif
