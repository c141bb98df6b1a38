/* The one door to the system. Every file operation and allocation of the core crosses the table
 * of backend.h, so a test can fail any of them or simulate a disk.
 *
 * Failures set a message that names the file and the cause. ENOSPC and EDQUOT are PMG_NO_SPACE,
 * ENOMEM is PMG_NO_MEMORY, ENOENT is PMG_NOT_FOUND, EEXIST is PMG_EXISTS; the rest are PMG_IO. */
#ifndef PMG_ENGINE_OS_OS_H
#define PMG_ENGINE_OS_OS_H

#include "api/support/inlined.h"
#include "api/support/try.h"
#include "pmagraph.h"

/* ---- Memory. On failure these return NULL and set the message. Sizes of 0 succeed. ---- */

/* Aligned to 16 bytes, and on huge pages where large. */
void *os_alloc(size_t count, size_t item_bytes);
void *os_alloc_zeroed(size_t count, size_t item_bytes);
void *os_realloc(void *memory, size_t count, size_t item_bytes);
void os_free(void *memory);

/* Grows `*array` geometrically until it holds `needed` items. `array` points to a pointer. */
pmg_status os_reserve(void *array, size_t *capacity, size_t needed, size_t item_bytes);

/* The process's limit on address space, or UINT64_MAX; and the machine's memory. */
uint64_t os_address_limit(void);
uint64_t os_physical_memory(void);

/* ---- Paths and directories ---- */

enum { OS_PATH_BYTES = 4096 };

typedef struct os_path {
    char text[OS_PATH_BYTES];
} os_path;

pmg_status os_path_join(os_path *path, const char *directory, const char *name);
pmg_status os_path_absolute(os_path *path, const char *given); /* without a trailing slash */
pmg_status os_path_parent(os_path *parent, const char *path);

typedef struct os_file_facts {
    bool is_directory;
    uint64_t length;
    uint64_t disk_bytes;
    uint64_t device, inode;
} os_file_facts;

pmg_status os_stat(const char *path, os_file_facts *facts);
pmg_status os_name_is_taken(const char *path, bool *taken); /* a dangling link takes it too */
pmg_status os_make_directory(const char *path);
pmg_status os_make_directory_like(const char *path, const char *model); /* see os_open_like() */

/* Closes a directory to the group, or to others, if those cannot enter or read `source`. A source
 * that is missing changes nothing. */
pmg_status os_keep_as_private(const char *directory, const char *source);

pmg_status os_rename(const char *from, const char *to);
pmg_status os_rename_new(const char *from, const char *to); /* PMG_EXISTS if `to` does */
pmg_status os_remove(const char *path);                     /* a file or an empty directory */
pmg_status os_remove_if_empty(const char *path, bool *removed);
pmg_status os_remove_tree(const char *path); /* succeeds if nothing is there */
pmg_status os_free_space(const char *path, uint64_t *bytes);

/* Visits each name but . and ..; a status other than PMG_OK stops it and is returned. */
typedef pmg_status (*os_name_fn)(void *context, const char *name);
pmg_status os_list(const char *directory, os_name_fn visit, void *context);

/* ---- Files. Threads may share one. ---- */

typedef struct os_file os_file;

typedef enum os_open_mode {
    OS_READ,
    OS_WRITE,  /* read and write a file that exists */
    OS_CREATE, /* PMG_EXISTS if it does */
    OS_OPEN_OR_CREATE
} os_open_mode;

/* A refusal to write (EACCES, EPERM, EROFS) is PMG_READ_ONLY. */
pmg_status os_open(const char *path, os_open_mode mode, os_file **file);

/* The same, but a file that this makes takes the permissions of `model`, whatever the umask, and
 * its owner and group where the process may give them. One that exists is left as it is. `model` is
 * an absolute path, or a name beside `path`. If it is NULL or missing, the umask decides. */
pmg_status os_open_like(const char *path, os_open_mode mode, const char *model, os_file **file);

/* A scratch file in `directory` that has no name and vanishes when closed. */
pmg_status os_open_scratch(const char *directory, os_file **file);
void os_close(os_file *file);
const char *os_file_path(const os_file *file);

/* Transfer all the bytes. Reading past the end is PMG_DAMAGED. */
pmg_status os_read(os_file *file, void *buffer, size_t bytes, uint64_t offset);
pmg_status os_write(os_file *file, const void *buffer, size_t bytes, uint64_t offset);
pmg_status os_write_zeros(os_file *file, uint64_t bytes, uint64_t offset);

/* A sync says where it was called, so that a test can take out each one in turn. */
#define os_sync(file) os_sync_from(file, __func__, __LINE__)
#define os_sync_directory(path) os_sync_directory_from(path, __func__, __LINE__)
pmg_status os_sync_from(os_file *file, const char *function, int line);
pmg_status os_sync_directory_from(const char *path, const char *function, int line);

/* Starts writing a range back, so that a later sync has less to do. Promises nothing. */
void os_start_writeback(os_file *file, uint64_t offset, uint64_t bytes);

pmg_status os_length(os_file *file, uint64_t *bytes);
pmg_status os_truncate(os_file *file, uint64_t bytes);

/* Makes the file at least so long, with its space set aside. */
pmg_status os_allocate(os_file *file, uint64_t bytes);

/* Gives a range back to the file system, where it can do that. It then reads as zeros. */
pmg_status os_punch(os_file *file, uint64_t offset, uint64_t bytes);

/* A shared read-only mapping from offset 0. It may be longer than the file, and outlives it. */
pmg_status os_map(os_file *file, size_t bytes, const uint8_t **memory);
void os_unmap(const uint8_t *memory, size_t bytes);

/* ---- Locks on single bytes, owned by the open file (OFD locks). They never wait. ---- */

typedef enum os_lock_kind { OS_UNLOCK, OS_SHARED, OS_EXCLUSIVE } os_lock_kind;

/* PMG_BUSY if another open file holds a lock that conflicts. */
pmg_status os_lock(os_file *file, uint64_t byte, os_lock_kind kind);

/* The lowest byte in [first, end) that another open file has locked, or `end`. */
pmg_status os_lowest_lock(os_file *file, uint64_t first, uint64_t end, uint64_t *byte);

/* ---- Work that goes around this layer ---- */

/* LMDB does its own I/O. The catalog calls these on both sides of each step that writes and syncs
 * the file at `path`, so that a simulated disk can follow it, cut there, or fail it. */
pmg_status os_foreign_write_begin(const char *path);
pmg_status os_foreign_write_end(const char *path);

/* LMDB opens its own files too. This keeps them off the numbers of closed standard streams. */
void os_foreign_open_begin(void);

/* ---- The process ---- */

pmg_status os_random(void *buffer, size_t bytes);
uint64_t os_now_ns(void); /* monotonic */
void os_sleep_ns(uint64_t nanoseconds);

/* Sleeps while `*word` is `seen`, until a wake or, unless that is 0, until the time `until_ns`. It
 * may return early. Unlike with a condition variable, those woken need not queue for a mutex. */
void os_wait_word(_Atomic uint32_t *word, uint32_t seen, uint64_t until_ns);
void os_wake_word(_Atomic uint32_t *word);

/* Differs between a process and its forked child. Costs no system call. */
uint64_t os_fork_epoch(void);

/* A thread with all signals blocked. */
typedef struct os_thread os_thread;
pmg_status os_thread_start(void (*run)(void *context), void *context, os_thread **thread);
void os_thread_join(os_thread *thread);

#endif
