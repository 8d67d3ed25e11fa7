#include "engine/base/child.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "engine/base/memory.h"

enum {
    STREAMS = 3,
    CHUNK = 65536,
};

struct child {
    struct engine *engine;
    uv_process_t process;
    uv_pipe_t pipes[STREAMS]; /* by the descriptor that the program knows each as */
    uv_timer_t deadline;
    int open_handles;
    uv_write_t write_request;
    size_t output_max;
    struct child_result result;
    child_done_cb *done;
    void *context;
    char chunk[CHUNK];
    char input[];
};

static void closed_cb(uv_handle_t *handle)
{
    struct child *child = handle->data;
    if (--child->open_handles == 0) {
        free(child->result.output.bytes);
        free(child->result.errors.bytes);
        free(child);
    }
}

static void close_once(void *handle)
{
    if (!uv_is_closing(handle))
        uv_close(handle, closed_cb);
}

static void count_handle(struct child *child, void *handle)
{
    uv_handle_set_data(handle, child);
    child->open_handles++;
}

static void close_streams(struct child *child)
{
    for (int i = 0; i < STREAMS; i++)
        close_once(&child->pipes[i]);
    close_once(&child->deadline);
}

/* Adds the chunk that has just been read from a pipe. False once there is no more room. */
static bool collect(struct child *child, const uv_pipe_t *pipe, size_t length)
{
    struct child_text *text =
        pipe == &child->pipes[STDOUT_FILENO] ? &child->result.output : &child->result.errors;
    if (length > child->output_max - text->length) {
        length = child->output_max - text->length;
        text->truncated = true;
    }
    if (length > 0) {
        text->bytes = memory_resize(text->bytes, text->length + length);
        memcpy(text->bytes + text->length, child->chunk, length);
        text->length += length;
    }
    return !text->truncated;
}

static void allocate_cb(uv_handle_t *pipe, size_t suggested, uv_buf_t *buffer)
{
    (void)suggested;
    *buffer = uv_buf_init(((struct child *)pipe->data)->chunk, CHUNK);
}

static void read_cb(uv_stream_t *pipe, ssize_t length, const uv_buf_t *buffer)
{
    (void)buffer;
    if (length > 0)
        collect(pipe->data, (uv_pipe_t *)pipe, (size_t)length);
    else if (length < 0)
        close_once(pipe);
}

/* Takes what is there now. The end may never come, if a daemon has inherited the pipe. */
static void drain(struct child *child, const uv_pipe_t *pipe)
{
    int fd = -1;
    bool more = uv_fileno((const uv_handle_t *)pipe, &fd) == 0;
    while (more) {
        ssize_t length = read(fd, child->chunk, CHUNK);
        more = length > 0 && collect(child, pipe, (size_t)length);
    }
}

static void exit_cb(uv_process_t *process, int64_t status, int signal)
{
    struct child *child = process->data;
    child->result.status = (int)status;
    child->result.signal = signal;
    drain(child, &child->pipes[STDOUT_FILENO]);
    drain(child, &child->pipes[STDERR_FILENO]);
    close_streams(child);
    close_once(process);
    if (child->done) {
        clock_unpin(&child->engine->clock);
        child->done(child->context, &child->result);
    }
}

/* The process stays open until it has been reaped. */
void child_cancel(struct child *child)
{
    kill(-child->process.pid, SIGKILL);
    clock_unpin(&child->engine->clock);
    child->done = NULL;
    close_streams(child);
}

/* Reports at once: a program that is stuck on a disk may take for ever to die. */
static void deadline_cb(uv_timer_t *timer)
{
    struct child *child = timer->data;
    child_done_cb *done = child->done;
    child->result.timed_out = true;
    child_cancel(child);
    done(child->context, &child->result);
}

static void written_cb(uv_write_t *request, int status)
{
    (void)status;
    close_once(request->handle);
}

/* Real pipes, not libuv's socket pairs, through which "echo > /dev/stderr" would fail. */
static int open_pipe(struct child *child, int stream, uv_stdio_container_t *theirs)
{
    uv_file ends[2];
    int error = uv_pipe(ends, 0, 0);
    if (error)
        return error;
    int ours = stream == STDIN_FILENO ? 1 : 0;
    *theirs = (uv_stdio_container_t){.flags = UV_INHERIT_FD, .data.fd = ends[1 - ours]};
    error = uv_pipe_open(&child->pipes[stream], ends[ours]);
    if (error)
        close(ends[ours]);
    return error;
}

static int spawn(struct child *child, const struct child_options *options)
{
    uv_stdio_container_t stdio[STREAMS] = {0};
    int error = 0;
    for (int i = 0; i < STREAMS && !error; i++)
        error = open_pipe(child, i, &stdio[i]);
    uv_process_options_t how = {
        .exit_cb = exit_cb,
        .file = options->arguments[0],
        .args = options->arguments,
        .env = options->environment,
        .cwd = options->folder,
        .flags = UV_PROCESS_DETACHED, /* a group of its own, to be killed as one */
        .stdio_count = STREAMS,
        .stdio = stdio,
    };
    if (!error) {
        error = uv_spawn(&child->engine->loop, &child->process, &how);
        count_handle(child, &child->process);
        if (error)
            close_once(&child->process);
    }
    for (int i = 0; i < STREAMS; i++) {
        if (stdio[i].flags == UV_INHERIT_FD)
            close(stdio[i].data.fd);
    }
    return error;
}

static void start_streams(struct child *child, const struct child_options *options)
{
    uv_stream_t *input = (uv_stream_t *)&child->pipes[STDIN_FILENO];
    uv_buf_t bytes = {.base = child->input, .len = options->input_length};
    if (bytes.len > 0)
        memcpy(child->input, options->input, bytes.len);
    if (bytes.len == 0 || uv_write(&child->write_request, input, &bytes, 1, written_cb) != 0)
        close_once(input);
    uv_read_start((uv_stream_t *)&child->pipes[STDOUT_FILENO], allocate_cb, read_cb);
    uv_read_start((uv_stream_t *)&child->pipes[STDERR_FILENO], allocate_cb, read_cb);
    uv_update_time(&child->engine->loop);
    if (options->timeout_ns != NEVER)
        uv_timer_start(&child->deadline, deadline_cb, (uint64_t)(options->timeout_ns / MILLISECOND),
                       0);
}

int child_start(struct engine *engine, const struct child_options *options, child_done_cb *done,
                void *context, struct child **started)
{
    struct child *child = memory_new(sizeof *child + options->input_length);
    child->engine = engine;
    child->output_max = options->output_max ? options->output_max : CHILD_OUTPUT_MAX;
    child->done = done;
    child->context = context;
    for (int i = 0; i < STREAMS; i++) {
        uv_pipe_init(&engine->loop, &child->pipes[i], 0);
        count_handle(child, &child->pipes[i]);
    }
    uv_timer_init(&engine->loop, &child->deadline);
    count_handle(child, &child->deadline);
    int error = spawn(child, options);
    if (error) {
        close_streams(child);
        return error;
    }
    start_streams(child, options);
    clock_pin(&engine->clock);
    *started = child;
    return 0;
}
