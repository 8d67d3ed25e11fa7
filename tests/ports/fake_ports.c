/*
 * Preloaded into `marquee ports`, so that it sees the /sys/class/tty and /dev/serial under
 * $FAKE_ROOT. libserialport opens built-in ports to probe them; here no /dev/tty* ever opens.
 */
#undef _FORTIFY_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))
#define MOVED(path) moved(path, (char[PATH_MAX]){0})

static bool begins(const char *path, const char *start)
{
    return strncmp(path, start, strlen(start)) == 0;
}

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
        return openat(AT_FDCWD, path, flags, mode);
    fprintf(stderr, "fake ports: refused %s\n", path);
    errno = EACCES;
    return -1;
}

int open(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return guarded_open(path, flags, mode);
}

int open64(const char *path, int flags, ...) __attribute__((alias("open")));

/* The names that glibc's headers put in place of open and lstat, by release and build flags. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
int __open_2(const char *path, int flags)
{
    return guarded_open(path, flags, 0);
}

int __open64_2(const char *path, int flags) __attribute__((alias("__open_2")));

int __lxstat(int version, const char *path, struct stat *status)
{
    (void)version;
    return lstat(path, status);
}
/* NOLINTEND(bugprone-reserved-identifier) */

int lstat(const char *path, struct stat *status)
{
    return fstatat(AT_FDCWD, MOVED(path), status, AT_SYMLINK_NOFOLLOW);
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

/* Only the port in $FAKE_DENIED is out of bounds. */
int access(const char *path, int mode)
{
    if (!begins(path, "/dev/tty"))
        return faccessat(AT_FDCWD, path, mode, 0);
    const char *denied = getenv("FAKE_DENIED");
    errno = EACCES;
    return denied && strcmp(path, denied) == 0 ? -1 : 0;
}
