/* Bytes that threads write and read at places which one thread has claimed for them. Like a spool's
 * they stay in memory up to a limit, and past it all move to a file without a name. */
#ifndef PMG_API_FORMATS_IMPORT_STASH_H
#define PMG_API_FORMATS_IMPORT_STASH_H

#include "api/formats/text/bytes.h"

/* Starts zeroed, but for the first two fields. */
typedef struct stash {
    const char *folder;
    uint64_t memory_limit;
    uint64_t size;
    byte_array chunks; /* of stash_chunk, in the order of their places */
    size_t dropped;    /* chunks */
    bool in_file;
    int descriptor;
} stash;

/* Adds room for so many bytes at the end. No other call may run meanwhile. */
pmg_status stash_claim(stash *self, size_t count, uint64_t *place);

/* Each moves `*place` past the bytes. Threads may call them at once. */
pmg_status stash_put(const stash *self, uint64_t *place, const void *data, size_t count);
pmg_status stash_get(const stash *self, uint64_t *place, void *into, size_t count);

/* Gives back the memory of bytes that will not be read again. */
void stash_drop_before(stash *self, uint64_t place);

void stash_free(stash *self);

#endif
