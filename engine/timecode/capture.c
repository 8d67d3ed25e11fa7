#include "engine/timecode/capture.h"

#include <alsa/asoundlib.h>
#include <sys/socket.h>

#include "engine/base/dynload.h"
#include "engine/base/memory.h"

#define FUNCTIONS(X)                                                                               \
    X(snd_lib_error_set_handler)                                                                   \
    X(snd_pcm_close)                                                                               \
    X(snd_pcm_nonblock)                                                                            \
    X(snd_pcm_open)                                                                                \
    X(snd_pcm_readi)                                                                               \
    X(snd_pcm_recover)                                                                             \
    X(snd_pcm_set_params)                                                                          \
    X(snd_pcm_start)                                                                               \
    X(snd_strerror)
#define SYMBOL(name) DYNLOAD_SYMBOL(alsa, name)

static struct {
    FUNCTIONS(DYNLOAD_POINTER)
} alsa;

enum {
    CHANNELS_MAX = 64,
    BUFFER_US = 40000, /* ALSA hands it over in four parts */
    BLOCK = 128,
};

/* ALSA would print its errors to standard error, at each attempt. */
static void ignore_error(const char *file, int line, const char *function, int error,
                         const char *format, ...)
{
    (void)file, (void)line, (void)function, (void)error, (void)format;
}

/* Many cards record only with all of their channels. Returns their number, or an ALSA error. */
static int configure(const struct capture *capture, snd_pcm_t *pcm)
{
    int error = alsa.snd_pcm_nonblock(pcm, 0);
    if (error < 0)
        return error;
    for (unsigned channels = capture->channel + 1; channels <= CHANNELS_MAX; channels++) {
        /* One channel could be a mix of both sides of a stereo input, so it is tried last. */
        unsigned count = channels == 1 ? 2 : channels == 2 && capture->channel == 0 ? 1 : channels;
        error = alsa.snd_pcm_set_params(pcm, SND_PCM_FORMAT_S16_LE, SND_PCM_ACCESS_RW_INTERLEAVED,
                                        count, capture->sample_rate, 1, BUFFER_US);
        if (error == 0)
            return (int)count;
    }
    return error;
}

/* Returns an ALSA error, or 0 when the other end of the socket has been closed. */
static int record(const struct capture *capture, snd_pcm_t *pcm, size_t channels)
{
    int16_t all[BLOCK * CHANNELS_MAX], one[BLOCK];
    for (snd_pcm_sframes_t count = -1;;) {
        /* A card starts by itself only for a read of its whole buffer. The read reports errors. */
        if (count < 0)
            alsa.snd_pcm_start(pcm);
        count = alsa.snd_pcm_readi(pcm, all, BLOCK);
        if (count < 0 && alsa.snd_pcm_recover(pcm, (int)count, 1) < 0)
            return (int)count;
        for (snd_pcm_sframes_t i = 0; i < count; i++)
            one[i] = all[(size_t)i * channels + capture->channel];
        if (count > 0 && send(capture->socket, one, (size_t)count * sizeof *one, MSG_NOSIGNAL) < 0)
            return 0;
    }
}

static void work_cb(struct job *job)
{
    struct capture *capture = CONTAINER_OF(job, struct capture, job);
    snd_pcm_t *pcm = NULL;
    const char *advice = "arecord -L lists the devices, and the user must be in the group audio";
    /* Without this flag, it would wait for ever for a device that is in use. */
    int result = alsa.snd_pcm_open(&pcm, capture->device, SND_PCM_STREAM_CAPTURE, SND_PCM_NONBLOCK);
    if (result == 0) {
        result = configure(capture, pcm);
        advice = result < 0 ? "check the option channel, and write plughw in place of hw"
                            : "is it still plugged in?";
        result = result < 0 ? result : record(capture, pcm, (size_t)result);
        alsa.snd_pcm_close(pcm);
    }
    snprintf(capture->problem, sizeof capture->problem, "%s; %s", alsa.snd_strerror(result),
             advice);
}

static void release_cb(struct job *job)
{
    struct capture *capture = CONTAINER_OF(job, struct capture, job);
    close(capture->socket);
    free(capture);
}

static const char *load(void)
{
    static const struct dynload_symbol symbols[] = {FUNCTIONS(SYMBOL){0}};
    static bool loaded;
    const char *problem =
        loaded ? NULL : dynload_load("libasound.so.2", "libasound2 or libasound2t64", symbols);
    if (!loaded && !problem)
        loaded = alsa.snd_lib_error_set_handler(ignore_error) == 0;
    return problem;
}

struct capture *capture_start(struct engine *engine, const char *device, unsigned channel,
                              unsigned sample_rate, void (*done)(struct job *job), int *fd,
                              const char **problem)
{
    int ends[2];
    *problem = channel < CHANNELS_MAX ? load() : "there is no such channel";
    if (*problem)
        return NULL;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        *problem = strerror(errno);
        return NULL;
    }
    size_t size = strlen(device) + 1;
    struct capture *capture = memory_new(sizeof *capture + size);
    *capture = (struct capture){{work_cb, done, release_cb}, ends[1], channel, sample_rate};
    memcpy(capture->device, device, size);
    int error = worker_start(engine, &capture->job);
    if (error) {
        *problem = uv_strerror(error);
        close(ends[0]);
        release_cb(&capture->job);
        return NULL;
    }
    *fd = ends[0];
    return capture;
}
