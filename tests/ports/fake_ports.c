/*
 * Preloaded into `marquee ports`, so that it sees the /sys/class/tty and /dev/serial under
 * $FAKE_ROOT. libserialport opens built-in ports to probe them; here no /dev/tty* ever opens.
 */
#include "tests/support/preload.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *moved(const char *path, char buffer[PATH_MAX])
{
    if (!begins(path, "/sys/class/tty") && !begins(path, "/dev/serial/"))
        return path;
    snprintf(buffer, PATH_MAX, "%s%s", getenv("FAKE_ROOT"), path);
    return buffer;
}

/* The loader only warns of a library that it cannot preload, so the test looks for this first. */
__attribute__((constructor)) static void announce(void)
{
    fputs("fake ports: loaded\n", stderr);
}

static int guarded_open(const char *path, int flags, mode_t mode)
{
    if (!begins(path, "/dev/tty"))
        return openat64(AT_FDCWD, MOVED(path), flags, mode);
    fprintf(stderr, "fake ports: refused %s\n", path);
    errno = EACCES;
    return -1;
}

/* libserialport 0.1.2 resolves the name of each port, and these ports are not in /dev. */
char *__realpath_chk(const char *path, char *resolved, size_t size) // NOLINT(bugprone-reserved-*)
{
    if (!begins(path, "/dev/tty"))
        return realpath(path, resolved);
    snprintf(resolved, size, "%s", path);
    return resolved;
}

ssize_t readlink(const char *path, char *target, size_t size)
{
    return readlinkat(AT_FDCWD, MOVED(path), target, size);
}

DIR *opendir(const char *path)
{
    return REAL(opendir)(MOVED(path));
}

FILE *fopen(const char *path, const char *mode)
{
    return REAL(fopen)(MOVED(path), mode);
}

FILE *fopen64(const char *path, const char *mode)
{
    return REAL(fopen64)(MOVED(path), mode);
}

/* Only the port in $FAKE_DENIED is out of bounds. */
int access(const char *path, int mode)
{
    if (!begins(path, "/dev/tty"))
        return faccessat(AT_FDCWD, path, mode, 0);
    const char *denied = getenv("FAKE_DENIED");
    errno = EACCES;
    return denied && strcmp(path, denied) == 0 ? -1 : 0;
}
