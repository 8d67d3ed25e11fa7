/*
 * Preloaded, this makes the real libserialport take a pseudo-terminal for a port: it answers for
 * /sys/class/tty/pts/N and for the modem lines. With DENY_PORT set, opening that path is denied.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_pty_entry(const char *path)
{
    return strncmp(path, "/sys/class/tty/pts/", strlen("/sys/class/tty/pts/")) == 0;
}

int lstat(const char *path, struct stat *status)
{
    if (!is_pty_entry(path))
        return fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
    *status = (struct stat){.st_mode = S_IFLNK};
    return 0;
}

/* What lstat was called in libraries built against a glibc before 2.33. */
int __lxstat(int version, const char *path, struct stat *status) // NOLINT(bugprone-reserved-*)
{
    (void)version;
    return lstat(path, status);
}

ssize_t readlink(const char *path, char *target, size_t size)
{
    if (is_pty_entry(path))
        return snprintf(target, size, "../../devices/virtual/tty/pts");
    return readlinkat(AT_FDCWD, path, target, size);
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == TIOCMGET) {
        /* Only libserialport asks, so this tells the test that it really ran. */
        dprintf(STDERR_FILENO, "libserialport read the modem lines\n");
        *(int *)argument = 0;
        return 0;
    }
    if (request == TIOCMBIS || request == TIOCMBIC)
        return 0;
    return (int)syscall(SYS_ioctl, fd, request, argument);
}

int open(const char *path, int flags, ...)
{
    const char *denied = getenv("DENY_PORT");
    if (denied && strcmp(path, denied) == 0) {
        errno = EACCES;
        return -1;
    }
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return openat(AT_FDCWD, path, flags, mode);
}
