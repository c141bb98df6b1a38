/* What every part of pmagraph shares: limits, statuses, errors, threads, memory, and the names and
 * values of vertices. Included by pmagraph.h, whose rules hold here too. It includes nothing else
 * of the project, so the engine can use it without seeing the rest of the interface. */
#ifndef PMAGRAPH_TYPES_H
#define PMAGRAPH_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PMG_API __attribute__((visibility("default")))

#define PMG_VERSION "0.2.0"

/* ---- Limits ---- */

#define PMG_MAX_ID 0xFFFFFFFDu /* so a store holds 2^32 - 2 vertices */
#define PMG_NO_ID 0xFFFFFFFFu
#define PMG_MAX_KEY_BYTES 65536u
#define PMG_MAX_PROPERTY_NAME_BYTES 255u /* of a type and of a label too */
#define PMG_MAX_VALUE_BYTES 268435456u
#define PMG_MAX_BATCH_CHANGES 1000000000u

/* After the last target of a pmg_chunk, so many more may be read. They mean nothing, but are ids
 * below the bound, so that a loop may prefetch or gather ahead without a test. */
#define PMG_CHUNK_PADDING 64

/* ---- Statuses ---- */

typedef enum pmg_status {
    PMG_OK = 0,
    PMG_DONE = 1,            /* an iteration is at its end; not an error, and sets no message */
    PMG_NOT_FOUND = 2,       /* no such store, vertex, edge or property */
    PMG_INVALID = 3,         /* a bad argument or bad input */
    PMG_LIMIT = 4,           /* past a stated limit */
    PMG_NO_MEMORY = 5,       /* nothing was applied; try again */
    PMG_NO_SPACE = 6,        /* nothing was applied; make room and try again */
    PMG_IO = 7,              /* the system refused an operation; nothing was applied */
    PMG_OUTCOME_UNKNOWN = 8, /* a write or sync failed: reopen to see if the commit is there */
    PMG_BUSY = 9,            /* another handle is writing, or has the store to itself */
    PMG_EXISTS = 10,         /* something is at that path already */
    PMG_READ_ONLY = 11,      /* the handle was opened to read */
    PMG_CONFLICT = 12,       /* a conditional commit found the store at another commit */
    PMG_CANCELLED = 13,      /* a progress callback said to stop */
    PMG_DAMAGED = 14,        /* the message names the file and the place */
    PMG_FOREIGN = 15,        /* not a store, or a file of another store */
    PMG_NEWER_FORMAT = 16,   /* written by a later release */
    PMG_NO_IN_EDGES = 17,    /* the store was created without in-edges */
    PMG_LOG_GAP = 18,        /* commits that are needed are not in the log, or not in the store */
    PMG_DIVERGED = 19,       /* a replicated commit comes from another history */
    PMG_NOT_UNIQUE = 20      /* two vertices would have one value in a unique index */
} pmg_status;

/* The cause of this thread's last failure. Valid until the thread's next call to the library. */
PMG_API const char *pmg_error_message(void);

/* A constant such as "PMG_BUSY". */
PMG_API const char *pmg_status_name(pmg_status status);

/* Sets this thread's message and returns `status`, so that callbacks and code built on the library
 * fail as the library does. The arguments may include pmg_error_message(), to add context. */
PMG_API pmg_status pmg_set_error(pmg_status status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* ---- The process ---- */

/* The version of the library that is running. */
PMG_API const char *pmg_version(void);

/* The vector code in use: "avx512", "avx2" or "portable". It is the best that the processor has;
 * the environment variable PMG_SIMD, read once, picks a lesser one. */
PMG_API const char *pmg_simd(void);

/* Sets how many threads parallel work uses, in the whole process. 0 restores OpenMP's default. */
PMG_API void pmg_set_threads(int threads);

/* How many threads parallel work uses at most. In the child of a fork that followed parallel work
 * it is always 1, since OpenMP would hang there. The library cannot see a program's own parallel
 * work, so it assumes some if the program links OpenMP and had other threads when it forked. */
PMG_API int pmg_threads(void);

/* How many of `wanted` threads to ask of OpenMP for the next parallel region. OpenMP ends the
 * process if it cannot start a thread, so this first tries how many the system allows, and leaves
 * half of those to the program. Other work may still use them up in the next moment: under a tight
 * limit on threads, call pmg_set_threads() with a number that surely fits. */
PMG_API int pmg_team(int wanted);

/* Says that this thread's parallel work is over for now. OpenMP keeps a team for each thread that
 * has led one. Three threads may keep theirs, and this ends the team of any other. Commits,
 * queries and algorithms call it as they end. */
PMG_API void pmg_team_done(void);

/* Zeroed memory for `count` items, on huge pages where it is large. Release with pmg_free(). On
 * failure returns NULL and sets the message. */
PMG_API void *pmg_alloc(size_t count, size_t item_bytes);

/* Resizes memory from pmg_alloc(), or NULL; added items are not zeroed. On failure returns NULL,
 * sets the message and leaves `memory` as it was. */
PMG_API void *pmg_realloc(void *memory, size_t count, size_t item_bytes);

/* Releases memory from pmg_alloc(), or an array that a call of the library has handed over. */
PMG_API void pmg_free(void *memory);

/* Long calls report here, from the calling thread. `total` is 0 when it is not known. Return false
 * to make the call end with PMG_CANCELLED. */
typedef bool (*pmg_progress_fn)(void *context, const char *stage, uint64_t done, uint64_t total);

typedef struct pmg_progress {
    pmg_progress_fn report; /* may be NULL */
    void *context;
} pmg_progress;

/* ---- Vertices and values ---- */

typedef uint32_t pmg_id;

/* Names a vertex, by key or by id; the bytes are borrowed. A keyed store takes both, but an id
 * cannot add a vertex: in a batch it stands for the key that it had before the commit. A numbered
 * store takes an id, or the id in plain decimal as a key. */
typedef struct pmg_name {
    const void *key; /* NULL to name by id */
    size_t key_bytes;
    pmg_id id;
} pmg_name;

/* Names a vertex by a key of any bytes. */
static inline pmg_name pmg_key_bytes(const void *key, size_t bytes) {
    pmg_name name = {key ? key : "", key ? bytes : 0, PMG_NO_ID};
    return name;
}

/* Names a vertex by a key that is a C string. */
static inline pmg_name pmg_key(const char *text) {
    return pmg_key_bytes(text, text ? strlen(text) : 0);
}

/* Names a vertex by its id. */
static inline pmg_name pmg_by_id(pmg_id id) {
    pmg_name name = {NULL, 0, id};
    return name;
}

typedef enum pmg_type {
    PMG_INT64 = 1,
    PMG_DOUBLE = 2,
    PMG_BOOL = 3,
    PMG_STRING = 4, /* UTF-8, counted and not terminated */
    PMG_BYTES = 5,
    PMG_TIMESTAMP = 6, /* microseconds since the start of 1970, in UTC */
    PMG_LIST = 7       /* see pmagraph/lists.h */
} pmg_type;

/* What a list holds. */
typedef enum pmg_item_type {
    PMG_ITEM_INT64 = 1,
    PMG_ITEM_DOUBLE = 2,
    PMG_ITEM_BOOL = 3,
    PMG_ITEM_STRING = 4,
    PMG_ITEM_FLOAT32 = 5
} pmg_item_type;

/* A property's value; the bytes are borrowed. */
typedef struct pmg_value {
    pmg_type type;
    int64_t integer;  /* PMG_INT64, PMG_TIMESTAMP, and PMG_BOOL as 0 or 1 */
    double real;      /* PMG_DOUBLE */
    const void *data; /* PMG_STRING, PMG_BYTES and PMG_LIST */
    size_t bytes;
} pmg_value;

/* Makes an integer value. */
static inline pmg_value pmg_int64(int64_t integer) {
    pmg_value value = {PMG_INT64, integer, 0, NULL, 0};
    return value;
}

/* Makes a floating-point value. */
static inline pmg_value pmg_double(double real) {
    pmg_value value = {PMG_DOUBLE, 0, real, NULL, 0};
    return value;
}

/* Makes a true or false value. */
static inline pmg_value pmg_bool(bool truth) {
    pmg_value value = {PMG_BOOL, truth ? 1 : 0, 0, NULL, 0};
    return value;
}

/* Makes a string value that borrows `text`, which must be UTF-8. */
static inline pmg_value pmg_string(const char *text) {
    pmg_value value = {PMG_STRING, 0, 0, text, text ? strlen(text) : 0};
    return value;
}

/* Makes a value that borrows any bytes. */
static inline pmg_value pmg_bytes(const void *data, size_t bytes) {
    pmg_value value = {PMG_BYTES, 0, 0, data, bytes};
    return value;
}

/* Makes a point in time. */
static inline pmg_value pmg_timestamp(int64_t microseconds) {
    pmg_value value = {PMG_TIMESTAMP, microseconds, 0, NULL, 0};
    return value;
}

/* In an undirected graph both directions are the same. */
typedef enum pmg_direction { PMG_OUT = 0, PMG_IN = 1 } pmg_direction;

#ifdef __cplusplus
}
#endif

#endif
