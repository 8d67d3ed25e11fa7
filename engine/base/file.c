#include "engine/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

/* Returns 0 or an errno. */
static int fill(int descriptor, const char *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = write(descriptor, bytes + done, length - done);
        if (count < 0 && errno != EINTR)
            return errno;
        done += count > 0 ? (size_t)count : 0;
    }
    return fsync(descriptor) == 0 ? 0 : errno;
}

static int create_like(const char *path, const char *bytes, size_t length, const struct stat *old)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    if (descriptor < 0)
        return uv_translate_sys_error(errno);
    if (old) {
        /* Failures are ignored: FAT has no owners or modes, and only root may change an owner. */
        (void)!fchown(descriptor, old->st_uid, old->st_gid);
        (void)fchmod(descriptor, old->st_mode & ACCESSPERMS);
    }
    int error = fill(descriptor, bytes, length);
    if (close(descriptor) < 0 && !error)
        error = errno;
    if (error)
        unlink(path);
    return uv_translate_sys_error(error);
}

int file_create(const char *path, const char *bytes, size_t length)
{
    return create_like(path, bytes, length, NULL);
}

/* Makes a rename survive a power cut, where the file system can. Overwrites `path`. */
static void sync_folder_of(char *path)
{
    int descriptor = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
}

int file_replace(const char *path, const char *bytes, size_t length)
{
    char resolved[PATH_MAX];
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (exists && !S_ISREG(old.st_mode))
        return S_ISDIR(old.st_mode) ? UV_EISDIR : UV_EFTYPE;
    if (exists && (access(path, W_OK) < 0 || !realpath(path, resolved)))
        return uv_translate_sys_error(errno);
    const char *target = exists ? resolved : path;

    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.%" PRIx64 ".tmp", target, uv_hrtime()) >= PATH_MAX)
        return UV_ENAMETOOLONG;
    int error = create_like(draft, bytes, length, exists ? &old : NULL);
    if (!error && rename(draft, target) < 0) {
        error = uv_translate_sys_error(errno);
        unlink(draft);
    }
    if (!error)
        sync_folder_of(draft);
    return error;
}
