/* The core's access to the system. Its file operations and allocations cross the table of
 * backend.h, so a test can fail any of them or simulate a disk.
 *
 * Failures set a message that names the file and the cause. ENOSPC and EDQUOT are PMG_NO_SPACE,
 * ENOMEM is PMG_NO_MEMORY, ENOENT is PMG_NOT_FOUND, EEXIST is PMG_EXISTS; the rest are PMG_IO. */
#ifndef PMG_ENGINE_OS_OS_H
#define PMG_ENGINE_OS_OS_H

#include "engine/base/check.h"
#include "engine/base/inlined.h"
#include "engine/base/try.h"
#include "pmagraph/types.h"

/* ---- Memory. On failure these return NULL and set the message. Sizes of 0 succeed. ---- */

/* Allocates `count` items, aligned to 16 bytes, and on huge pages where they are large. */
void *os_alloc(size_t count, size_t item_bytes);

/* Allocates as os_alloc() does, and zeroes the memory. */
void *os_alloc_zeroed(size_t count, size_t item_bytes);

/* Resizes memory, or allocates if that is NULL. A failure leaves it as it was. */
void *os_realloc(void *memory, size_t count, size_t item_bytes);
void os_free(void *memory);

/* Grows `*array` geometrically until it holds `needed` items. `array` points to a pointer. */
pmg_status os_reserve(void *array, size_t *capacity, size_t needed, size_t item_bytes);

/* The process's limit on address space in bytes, or UINT64_MAX if it has none. */
uint64_t os_address_limit(void);

/* The machine's memory in bytes. */
uint64_t os_physical_memory(void);

/* ---- Paths ---- */

enum { OS_PATH_BYTES = 4096 };

typedef struct os_path {
    char text[OS_PATH_BYTES];
} os_path;

pmg_status os_path_join(os_path *path, const char *directory, const char *name);
pmg_status os_path_absolute(os_path *path, const char *given); /* without a trailing slash */
pmg_status os_path_parent(os_path *parent, const char *path);

/* ---- Directories ----
 *
 * A path can come to lead somewhere else, as when a backup is moved into a store's place. So a
 * store opens its directories once, and names each file by a directory `in` and a `name` relative
 * to it. Where `in` is NULL, `name` is an ordinary path. */

/* An open directory, which stays the same one if it is renamed or removed. It is a counted
 * reference, and threads may share it. */
typedef struct os_dir os_dir;

pmg_status os_dir_open(const os_dir *in, const char *name, os_dir **dir);
os_dir *os_dir_retain(os_dir *dir);
void os_dir_release(os_dir *dir); /* accepts NULL */

/* The absolute path that it had when it was opened. That is for messages. */
const char *os_dir_path(const os_dir *dir);

/* What a message should call a file. A path that is too long loses its end. */
os_path os_shown_path(const os_dir *in, const char *name);

/* Where an open directory is now, compared with the path that it was opened by. */
typedef enum os_whereabouts { OS_IN_PLACE, OS_MOVED, OS_REMOVED } os_whereabouts;
pmg_status os_dir_locate(const os_dir *dir, os_whereabouts *found);

/* PMG_NOT_FOUND if the directory has been removed. */
pmg_status os_dir_check_linked(const os_dir *dir);

typedef struct os_file_facts {
    bool is_directory;
    uint64_t length;
    uint64_t disk_bytes;
    uint64_t device, inode;
} os_file_facts;

pmg_status os_stat(const os_dir *in, const char *name, os_file_facts *facts);

/* Unlike os_stat(), this also finds a symbolic link that leads nowhere. */
pmg_status os_name_is_taken(const os_dir *in, const char *name, bool *taken);

/* Resolves the links and dots in `path`. If nothing is there yet, it gives the resolved parent with
 * a slash at its end. False if that cannot be resolved either. */
bool os_resolve_place(const char *path, os_path *resolved);

/* Whether a file can be read at `path` that starts with the 8 characters of `magic`. */
bool os_file_has_magic(const char *path, const char *magic);

/* Makes a directory whose permissions the umask decides. */
pmg_status os_make_directory(const os_dir *in, const char *name);

/* The new directory takes after `model`; see os_open_like(). */
pmg_status os_make_directory_like(const os_dir *in, const char *name, const char *model);

/* Closes a directory to the group, or to others, if those cannot enter or read the source. A source
 * that is missing changes nothing. */
pmg_status os_keep_as_private(const os_dir *directory, const os_dir *source_in, const char *source);

pmg_status os_rename(const os_dir *in, const char *from, const char *to);

/* Renames without replacing anything: gives PMG_EXISTS if `to` exists. */
pmg_status os_rename_new(const os_dir *in, const char *from, const char *to);

/* Removes a file or an empty directory. */
pmg_status os_remove(const os_dir *in, const char *name);

/* Removes a directory unless it holds something, and says whether it did. */
pmg_status os_remove_if_empty(const os_dir *in, const char *name, bool *removed);

/* Removes a file, or a directory with all that it holds. Succeeds if nothing is there. */
pmg_status os_remove_tree(const os_dir *in, const char *name);

/* The bytes that are free on the directory's file system. */
pmg_status os_free_space(const os_dir *dir, uint64_t *bytes);

/* Visits each name but . and ..; a status other than PMG_OK stops it and is returned. */
typedef pmg_status (*os_name_fn)(void *context, const char *name);
pmg_status os_list(const os_dir *dir, os_name_fn visit, void *context);

/* ---- Files. Threads may share one. ---- */

typedef struct os_file os_file;

typedef enum os_open_mode {
    OS_READ,
    OS_WRITE,  /* read and write a file that exists */
    OS_CREATE, /* PMG_EXISTS if it does */
    OS_OPEN_OR_CREATE
} os_open_mode;

/* A refusal to write (EACCES, EPERM, EROFS) is PMG_READ_ONLY. */
pmg_status os_open(const os_dir *in, const char *name, os_open_mode mode, os_file **file);

/* Like os_open(), but a file that this makes takes the permissions of `model`, whatever the umask,
 * and its owner and group where the process may give them. One that exists is left as it is.
 * `model` is relative to `in` too. If it is NULL or missing, the umask decides. */
pmg_status os_open_like(const os_dir *in, const char *name, os_open_mode mode, const char *model,
                        os_file **file);

/* A scratch file in `dir` that has no name and vanishes when closed. */
pmg_status os_open_scratch(const os_dir *dir, os_file **file);

/* PMG_NOT_FOUND if the file has lost its last name, so that what is written to it will vanish. */
pmg_status os_check_linked(const os_file *file);

/* Closes a file, which releases its locks. Accepts NULL. */
void os_close(os_file *file);
const char *os_file_path(const os_file *file);

/* Reads all the bytes. Reading past the end of the file is PMG_DAMAGED. */
pmg_status os_read(os_file *file, void *buffer, size_t bytes, uint64_t offset);

/* Writes all the bytes. */
pmg_status os_write(os_file *file, const void *buffer, size_t bytes, uint64_t offset);
pmg_status os_write_zeros(os_file *file, uint64_t bytes, uint64_t offset);

/* Makes a file's data durable. It passes on where it was called from, so that a test can take out
 * each sync in turn. */
#define os_sync(file) os_sync_from(file, __func__, __LINE__)

/* Makes a directory's names durable, and likewise passes on where it was called from. */
#define os_sync_directory(dir) os_sync_directory_from(dir, __func__, __LINE__)
pmg_status os_sync_from(os_file *file, const char *function, int line);
pmg_status os_sync_directory_from(const os_dir *dir, const char *function, int line);

/* Starts writing a range back, so that a later sync has less to do. Promises nothing. */
void os_start_writeback(os_file *file, uint64_t offset, uint64_t bytes);

/* Waits for that, and promises nothing. The kernel tells each descriptor of a failed write only
 * once, and this uses that up. So `file` must be one that nobody syncs. */
void os_await_writeback(os_file *file, uint64_t offset, uint64_t bytes);

pmg_status os_length(os_file *file, uint64_t *bytes);
pmg_status os_truncate(os_file *file, uint64_t bytes);

/* Makes the file at least so long, with its space set aside. */
pmg_status os_allocate(os_file *file, uint64_t bytes);

/* Asks a file system that copies on write to overwrite this file in place, so that writing into its
 * space needs no more. It works only on an empty file. False if nothing was asked. */
bool os_keep_in_place(os_file *file);

/* On overlayfs a file's first writer gets a copy of it. Reads then go to the copy, but a file that
 * was opened earlier still maps the original. */
bool os_is_on_overlay(const os_file *file);

/* Gives a range back to the file system, where it can do that. It then reads as zeros. */
pmg_status os_punch(os_file *file, uint64_t offset, uint64_t bytes);

/* A shared read-only mapping from offset 0. It may be longer than the file, and outlives it. */
pmg_status os_map(os_file *file, size_t bytes, const uint8_t **memory);
void os_unmap(const uint8_t *memory, size_t bytes);

/* Asks for just these bytes of a mapping to be read from the disk. Touching them unasked would read
 * half a megabyte around them as well, which suits a scan but not a look-up. */
void os_fetch(const uint8_t *memory, size_t bytes);

/* ---- Locks on single bytes, owned by the open file (OFD locks). They never wait. ---- */

typedef enum os_lock_kind { OS_UNLOCK, OS_SHARED, OS_EXCLUSIVE } os_lock_kind;

/* PMG_BUSY if another open file holds a lock that conflicts. */
pmg_status os_lock(os_file *file, uint64_t byte, os_lock_kind kind);

/* The lowest byte in [first, end) that another open file has locked, or `end`. */
pmg_status os_lowest_lock(os_file *file, uint64_t first, uint64_t end, uint64_t *byte);

/* ---- Work that goes around this layer ---- */

/* LMDB does its own I/O. The catalog calls these before and after LMDB fills a volume, so that a
 * simulated disk can follow it, cut there, or fail it. */
pmg_status os_foreign_write_begin(const os_dir *in, const char *name);
pmg_status os_foreign_write_end(const os_dir *in, const char *name);

/* LMDB opens its own files too, and only by path. This gives one that leads to `name` in this very
 * directory. It also keeps LMDB's files off the numbers of closed standard streams. */
pmg_status os_foreign_path(const os_dir *in, const char *name, os_path *path);

/* ---- The process ---- */

pmg_status os_random(void *buffer, size_t bytes);
uint64_t os_now_ns(void); /* monotonic */
void os_sleep_ns(uint64_t nanoseconds);

/* Sleeps while `*word` is `seen`, until a wake or, unless that is 0, until the time `until_ns`. It
 * may return early. Unlike with a condition variable, those woken need not queue for a mutex. */
void os_wait_word(_Atomic uint32_t *word, uint32_t seen, uint64_t until_ns);

/* Wakes every thread that sleeps on `word`. */
void os_wake_word(_Atomic uint32_t *word);

/* Differs between a process and its forked child. Costs no system call. */
uint64_t os_fork_epoch(void);

/* Calls `wait` on this thread, which is about to wait for the disk. A team that has just worked
 * would spin meanwhile, and keep the kernel from the cores on which it completes the write. */
void os_wait_with_team_asleep(void (*wait)(void *context), void *context);

/* A thread with all signals blocked. */
typedef struct os_thread os_thread;
pmg_status os_thread_start(void (*run)(void *context), void *context, os_thread **thread);

/* Waits for a thread to end, and frees it. Accepts NULL. */
void os_thread_join(os_thread *thread);

#endif
