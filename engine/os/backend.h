/* The table of system calls behind os.h. A test copies os_system_backend, replaces the entries it
 * cares about, and installs the copy. Entries that return a number fail with a negative errno. */
#ifndef PMG_ENGINE_OS_BACKEND_H
#define PMG_ENGINE_OS_BACKEND_H

#include "engine/base/libc.h"
#include "engine/os/os.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/types.h>

typedef struct os_backend {
    void *(*allocate)(size_t bytes, bool zeroed);
    void *(*reallocate)(void *memory, size_t bytes);
    void (*release)(void *memory);

    /* As in openat(), `name` is relative to the open directory `at`, which may be AT_FDCWD. */
    int (*stat_path)(int at, const char *name, struct stat *facts);
    int (*stat_link)(int at, const char *name, struct stat *facts); /* does not follow it */
    int (*resolve_path)(const char *path, os_path *resolved);
    int (*stat_disk)(int directory, struct statvfs *facts);
    int (*make_directory)(int at, const char *name);
    int (*open_directory)(int directory, DIR **listing);
    int (*sync_directory)(int directory);
    int (*rename)(int at, const char *from, const char *to, unsigned flags);
    int (*remove)(int at, const char *name);

    int (*open)(int at, const char *name, int flags, mode_t permissions);
    void (*close)(int descriptor);
    int (*stat_file)(int descriptor, struct stat *facts);
    int (*is_linked)(int descriptor); /* 0 once it has been removed, else 1 */
    int (*set_owner)(int descriptor, uid_t owner, gid_t group);
    int (*set_permissions)(int descriptor, mode_t permissions);
    ssize_t (*read)(int descriptor, void *buffer, size_t bytes, uint64_t offset);
    ssize_t (*write)(int descriptor, const void *buffer, size_t bytes, uint64_t offset);
    int (*sync)(int descriptor);
    void (*start_writeback)(int descriptor, uint64_t offset, uint64_t bytes);
    void (*await_writeback)(int descriptor, uint64_t offset, uint64_t bytes);
    int (*truncate)(int descriptor, uint64_t bytes);
    int (*set_aside)(int descriptor, uint64_t bytes);
    int (*punch)(int descriptor, uint64_t offset, uint64_t bytes);
    int (*map)(int descriptor, size_t bytes, void **memory);
    void (*unmap)(void *memory, size_t bytes);
    int (*lock)(int descriptor, int command, struct flock *range);

    void (*announce_sync)(const char *function, int line); /* before either kind of sync */
    int (*foreign_write_begin)(int at, const char *name);
    int (*foreign_write_end)(int at, const char *name);
    ssize_t (*random)(void *buffer, size_t bytes);
    int (*start_thread)(pthread_t *thread, void *(*run)(void *), void *context);

    /* Whether durable writes may go around `write` and `sync`, by io_uring or direct I/O. */
    bool native_writes;
} os_backend;

extern const os_backend os_system_backend;

/* NULL restores the system's. No other thread may be in the library. The table is borrowed. */
void os_set_backend(const os_backend *backend);

/* ---- For the files of this layer ---- */

extern const os_backend *os_calls;

struct os_file {
    int descriptor;
    os_file *next, **link; /* in the list of all open files, which fork.c keeps */
    char path[];
};

struct os_dir {
    _Atomic size_t references;
    int descriptor; /* opened with O_PATH, which needs no right to read the directory */
    char path[];
};

static inline int os_descriptor_of(const os_dir *in) {
    return in ? in->descriptor : AT_FDCWD;
}

/* Gives what was just made the permissions, group and owner of `model`, as far as it may. */
void os_take_after(int descriptor, const struct stat *model);

/* Sets the message "cannot <action> <path>: <cause>" and returns the status of errno `code`. */
pmg_status os_failure(int code, const char *action, const char *path);

/* Turns what an entry of the table returned into a status, by os_failure() if it is negative. */
static inline pmg_status os_result(int result, const char *action, const char *path) {
    return result < 0 ? os_failure(-result, action, path) : PMG_OK;
}

/* Turns the result of an entry that was given a directory and a name into a status. */
pmg_status os_result_in(int result, const char *action, const os_dir *in, const char *name);

#endif
