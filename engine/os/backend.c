/* The real system. */
#include "engine/os/backend.h"

#include "engine/os/heap.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

static int result_or_errno(int result) {
    return result < 0 ? -errno : result;
}

static int system_stat_path(int at, const char *name, struct stat *facts) {
    return result_or_errno(fstatat(at, name, facts, 0));
}

static int system_stat_link(int at, const char *name, struct stat *facts) {
    return result_or_errno(fstatat(at, name, facts, AT_SYMLINK_NOFOLLOW));
}

static int system_stat_disk(int directory, struct statvfs *facts) {
    return result_or_errno(fstatvfs(directory, facts));
}

static int system_make_directory(int at, const char *name) {
    return result_or_errno(mkdirat(at, name, 0777));
}

static int system_resolve_path(const char *path, os_path *resolved) {
    static_assert(sizeof resolved->text >= PATH_MAX, "realpath() may write that much");
    return realpath(path, resolved->text) ? 0 : -errno;
}

static int system_open(int at, const char *name, int flags, mode_t permissions) {
    int descriptor =
        result_or_errno((int)TEMP_FAILURE_RETRY(openat(at, name, flags | O_CLOEXEC, permissions)));
    if (descriptor < 0 || descriptor > STDERR_FILENO) {
        return descriptor;
    }
    /* The host closed a standard stream; what it prints there must not land in a store. */
    int moved = result_or_errno(fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    (void)close(descriptor);
    return moved;
}

static void system_close(int descriptor) {
    (void)close(descriptor);
}

static int system_open_directory(int directory, DIR **listing) {
    int descriptor = system_open(directory, ".", O_RDONLY | O_DIRECTORY, 0);
    if (descriptor < 0) {
        return descriptor;
    }
    *listing = fdopendir(descriptor);
    if (*listing) {
        return 0;
    }
    int result = -errno;
    system_close(descriptor);
    return result;
}

static int system_sync_directory(int directory) {
    int descriptor = system_open(directory, ".", O_RDONLY | O_DIRECTORY, 0);
    if (descriptor == -EACCES) {
        /* A store's parent may be a directory that we can enter but not read. On Linux this
         * returns only when everything is on the disk, that directory included. */
        sync();
        return 0;
    }
    if (descriptor < 0) {
        return descriptor;
    }
    int result = result_or_errno((int)TEMP_FAILURE_RETRY(fsync(descriptor)));
    system_close(descriptor);
    return result;
}

static int system_rename(int at, const char *from, const char *to, unsigned flags) {
    return result_or_errno(flags ? (int)syscall(SYS_renameat2, at, from, at, to, flags)
                                 : renameat(at, from, at, to));
}

static int system_remove(int at, const char *name) {
    int result = result_or_errno(unlinkat(at, name, 0));
    return result == -EISDIR ? result_or_errno(unlinkat(at, name, AT_REMOVEDIR)) : result;
}

/* Every commit asks this. Since Linux 6.13, reading a file's times makes its next write update
 * them, so this asks for the count of links alone where the system allows that. */
static int system_is_linked(int descriptor) {
#ifdef STATX_NLINK
    struct statx some;
    if (statx(descriptor, "", AT_EMPTY_PATH, STATX_NLINK, &some) == 0) {
        return !(some.stx_mask & STATX_NLINK) || some.stx_nlink > 0;
    }
#endif
    struct stat all;
    return fstat(descriptor, &all) == 0 ? all.st_nlink > 0 : -errno;
}

static int system_stat_file(int descriptor, struct stat *facts) {
    return result_or_errno(fstat(descriptor, facts));
}

static int system_set_owner(int descriptor, uid_t owner, gid_t group) {
    return result_or_errno((int)TEMP_FAILURE_RETRY(fchown(descriptor, owner, group)));
}

static int system_set_permissions(int descriptor, mode_t permissions) {
    return result_or_errno((int)TEMP_FAILURE_RETRY(fchmod(descriptor, permissions)));
}

static ssize_t system_read(int descriptor, void *buffer, size_t bytes, uint64_t offset) {
    ssize_t done = TEMP_FAILURE_RETRY(pread(descriptor, buffer, bytes, (off_t)offset));
    return done < 0 ? -errno : done;
}

static ssize_t system_write(int descriptor, const void *buffer, size_t bytes, uint64_t offset) {
    ssize_t done = TEMP_FAILURE_RETRY(pwrite(descriptor, buffer, bytes, (off_t)offset));
    return done < 0 ? -errno : done;
}

static int system_sync(int descriptor) {
    return result_or_errno((int)TEMP_FAILURE_RETRY(fdatasync(descriptor)));
}

static void system_start_writeback(int descriptor, uint64_t offset, uint64_t bytes) {
    (void)sync_file_range(descriptor, (off_t)offset, (off_t)bytes, SYNC_FILE_RANGE_WRITE);
}

static void system_await_writeback(int descriptor, uint64_t offset, uint64_t bytes) {
    (void)sync_file_range(descriptor, (off_t)offset, (off_t)bytes, SYNC_FILE_RANGE_WAIT_BEFORE);
}

static int system_truncate(int descriptor, uint64_t bytes) {
    return result_or_errno((int)TEMP_FAILURE_RETRY(ftruncate(descriptor, (off_t)bytes)));
}

static int system_set_aside(int descriptor, uint64_t bytes) {
    return result_or_errno((int)TEMP_FAILURE_RETRY(fallocate(descriptor, 0, 0, (off_t)bytes)));
}

static int system_punch(int descriptor, uint64_t offset, uint64_t bytes) {
    int mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    return result_or_errno(
        (int)TEMP_FAILURE_RETRY(fallocate(descriptor, mode, (off_t)offset, (off_t)bytes)));
}

static int system_map(int descriptor, size_t bytes, void **memory) {
    *memory = mmap(NULL, bytes, PROT_READ, MAP_SHARED, descriptor, 0);
    return *memory == MAP_FAILED ? -errno : 0;
}

static void system_unmap(void *memory, size_t bytes) {
    (void)munmap(memory, bytes);
}

static int system_lock(int descriptor, int command, struct flock *range) {
    return result_or_errno(fcntl(descriptor, command, range));
}

static void system_announce_sync(const char *function, int line) {
    (void)function, (void)line;
}

static int system_foreign_write(int at, const char *name) {
    (void)at, (void)name;
    return 0;
}

static ssize_t system_random(void *buffer, size_t bytes) {
    ssize_t done = TEMP_FAILURE_RETRY(getrandom(buffer, bytes, 0));
    return done < 0 ? -errno : done;
}

static int system_start_thread(pthread_t *thread, void *(*run)(void *), void *context) {
    return -pthread_create(thread, NULL, run, context);
}

const os_backend os_system_backend = {
    .allocate = heap_allocate,
    .reallocate = heap_reallocate,
    .release = heap_release,
    .stat_path = system_stat_path,
    .stat_link = system_stat_link,
    .resolve_path = system_resolve_path,
    .stat_disk = system_stat_disk,
    .make_directory = system_make_directory,
    .open_directory = system_open_directory,
    .sync_directory = system_sync_directory,
    .rename = system_rename,
    .remove = system_remove,
    .open = system_open,
    .close = system_close,
    .stat_file = system_stat_file,
    .is_linked = system_is_linked,
    .set_owner = system_set_owner,
    .set_permissions = system_set_permissions,
    .read = system_read,
    .write = system_write,
    .sync = system_sync,
    .start_writeback = system_start_writeback,
    .await_writeback = system_await_writeback,
    .truncate = system_truncate,
    .set_aside = system_set_aside,
    .punch = system_punch,
    .map = system_map,
    .unmap = system_unmap,
    .lock = system_lock,
    .announce_sync = system_announce_sync,
    .foreign_write_begin = system_foreign_write,
    .foreign_write_end = system_foreign_write,
    .random = system_random,
    .start_thread = system_start_thread,
    .native_writes = true,
};

const os_backend *os_calls = &os_system_backend;

void os_set_backend(const os_backend *backend) {
    os_calls = backend ? backend : &os_system_backend;
}
