/*
 * bench_cue_timer START_NS PERIOD_NS ROUNDS FRAME PORT: cues as a plain libuv program sends them.
 * For each period from a Unix time it starts a timer for what is left, in whole milliseconds and
 * rounded up so as not to be early, and then writes the frame to the loopback port.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "engine/transport/transport.h"

static struct {
    int64_t due_ns, period_ns;
    long rounds;
    uv_buf_t frame;
    uv_tcp_t tcp;
    uv_timer_t timer;
} cues;

static void fire_cb(uv_timer_t *timer);

static void wait_for_next(void)
{
    struct timespec now;
    uv_update_time(cues.timer.loop);
    clock_gettime(CLOCK_REALTIME, &now);
    int64_t left_ns = cues.due_ns - (now.tv_sec * SECOND + now.tv_nsec);
    uint64_t left_ms = left_ns > 0 ? (uint64_t)((left_ns + MILLISECOND - 1) / MILLISECOND) : 0;
    uv_timer_start(&cues.timer, fire_cb, left_ms, 0);
}

static void fire_cb(uv_timer_t *timer)
{
    if (uv_try_write((uv_stream_t *)&cues.tcp, &cues.frame, 1) < 0)
        errx(EXIT_FAILURE, "cannot write");
    cues.due_ns += cues.period_ns;
    if (--cues.rounds > 0)
        wait_for_next();
    else
        uv_stop(timer->loop);
}

static void discard_cb(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
    (void)stream, (void)buffer;
    if (length < 0)
        errx(EXIT_FAILURE, "the connection was lost");
}

static void connected_cb(uv_connect_t *request, int status)
{
    if (status != 0)
        errx(EXIT_FAILURE, "cannot connect: %s", uv_strerror(status));
    uv_tcp_nodelay(&cues.tcp, 1);
    uv_read_start(request->handle, transport_alloc_cb, discard_cb);
    wait_for_next();
}

int main(int argc, char **argv)
{
    if (argc != 6)
        errx(EXIT_FAILURE, "usage: bench_cue_timer START_NS PERIOD_NS ROUNDS FRAME PORT");
    cues.due_ns = strtoll(argv[1], NULL, 10);
    cues.period_ns = strtoll(argv[2], NULL, 10);
    cues.rounds = strtol(argv[3], NULL, 10);
    cues.frame = uv_buf_init(argv[4], (unsigned)strlen(argv[4]));
    struct sockaddr_in address;
    uv_ip4_addr("127.0.0.1", (int)strtol(argv[5], NULL, 10), &address);
    uv_connect_t request;
    uv_timer_init(uv_default_loop(), &cues.timer);
    uv_tcp_init(uv_default_loop(), &cues.tcp);
    uv_tcp_connect(&request, &cues.tcp, (struct sockaddr *)&address, connected_cb);
    uv_run(uv_default_loop(), UV_RUN_DEFAULT);
    return cues.rounds == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
