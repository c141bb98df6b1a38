#include "api/formats/import/stash.h"

#include "api/formats/import/spool.h"
#include "api/formats/text/message.h"
#include "engine/base/bytes.h"
#include "engine/base/check.h"
#include "engine/base/tasks.h"

#include <errno.h>
#include <unistd.h>

enum { SMALLEST_CHUNK = 16 << 10, CHUNK_BYTES_A_THREAD = 8 << 20, LIMIT_STEPS = 8 };
enum { PAGE_BYTES = 4 << 10, HUGE_PAGE_BYTES = 2 << 20 };

typedef struct stash_chunk {
    uint64_t start, end;
    char *data;
} stash_chunk;

static stash_chunk *chunks_of(const stash *self) {
    return (stash_chunk *)self->chunks.data;
}

static size_t chunk_count(const stash *self) {
    return self->chunks.size / sizeof(stash_chunk);
}

static pmg_status write_at(const stash *self, uint64_t place, const char *data, size_t count) {
    for (size_t done = 0; done < count;) {
        ssize_t more = pwrite(self->descriptor, data + done, count - done, (off_t)(place + done));
        if (more < 0 && errno != EINTR) {
            return fail_from_errno("write a temporary file in", self->folder);
        }
        done += more > 0 ? (size_t)more : 0;
    }
    return PMG_OK;
}

static pmg_status read_at(const stash *self, uint64_t place, char *into, size_t count) {
    for (size_t done = 0; done < count;) {
        errno = EIO; /* for a file that ends too soon */
        ssize_t more = pread(self->descriptor, into + done, count - done, (off_t)(place + done));
        if (more <= 0 && errno != EINTR) {
            return fail_from_errno("read a temporary file in", self->folder);
        }
        done += more > 0 ? (size_t)more : 0;
    }
    return PMG_OK;
}

void stash_drop_before(stash *self, uint64_t place) {
    for (; self->dropped < chunk_count(self) && chunks_of(self)[self->dropped].end <= place;
         self->dropped++) {
        pmg_free(chunks_of(self)[self->dropped].data);
    }
}

/* Room that was claimed and not yet filled is copied too, and is later filled in the file. */
static pmg_status move_to_file(stash *self) {
    self->descriptor = open_nameless(self->folder);
    if (self->descriptor < 0) {
        return fail_from_errno("make a temporary file in", self->folder);
    }
    self->in_file = true;
    while (self->dropped < chunk_count(self)) {
        stash_chunk chunk = chunks_of(self)[self->dropped];
        TRY(write_at(self, chunk.start, chunk.data, min_of(chunk.end, self->size) - chunk.start));
        stash_drop_before(self, chunk.end);
    }
    return PMG_OK;
}

static pmg_status touch_huge_page(void *context, size_t number) {
    const stash_chunk *chunk = context;
    size_t skew = (uintptr_t)chunk->data % HUGE_PAGE_BYTES;
    size_t end = min_of((number + 1) * HUGE_PAGE_BYTES - skew, chunk->end - chunk->start);
    for (size_t at = number == 0 ? 0 : number * HUGE_PAGE_BYTES - skew; at < end;
         at += PAGE_BYTES) {
        chunk->data[at] = 0;
    }
    return PMG_OK;
}

/* Threads that fill neighbouring places would all meet the same new huge page, and the kernel would
 * clear one for each of them. So they first share the pages out. */
static pmg_status touch_pages(stash_chunk *chunk) {
    size_t bytes = chunk->end - chunk->start;
    return bytes < (size_t)2 * HUGE_PAGE_BYTES
               ? PMG_OK
               : tasks_run(bytes / HUGE_PAGE_BYTES + 2, pmg_threads(), touch_huge_page, chunk);
}

static pmg_status add_chunks(stash *self, uint64_t size) {
    uint64_t largest =
        min_of(self->memory_limit / LIMIT_STEPS, (uint64_t)pmg_threads() * CHUNK_BYTES_A_THREAD);
    uint64_t start = chunk_count(self) > 0 ? chunks_of(self)[chunk_count(self) - 1].end : 0;
    while (start < size) {
        size_t bytes = max_of(min_of(start / 2, largest), SMALLEST_CHUNK);
        TRY(bytes_reserve(&self->chunks, sizeof(stash_chunk)));
        stash_chunk chunk = {start, start + bytes, pmg_realloc(NULL, bytes, 1)};
        TRY(chunk.data ? bytes_append(&self->chunks, &chunk, sizeof chunk) : PMG_NO_MEMORY);
        TRY(touch_pages(&chunk));
        start = chunk.end;
    }
    return PMG_OK;
}

pmg_status stash_claim(stash *self, size_t count, uint64_t *place) {
    uint64_t size = self->size + count;
    if (!self->in_file) {
        TRY(size > self->memory_limit ? move_to_file(self) : add_chunks(self, size));
    }
    *place = self->size;
    self->size = size;
    return PMG_OK;
}

/* Where the byte at `place` lies in memory. Lowers `*count` to the bytes that follow it there. */
static char *locate(const stash *self, uint64_t place, size_t *count) {
    const stash_chunk *chunks = chunks_of(self);
    size_t first = self->dropped;
    for (size_t last = chunk_count(self) - 1; first < last;) {
        size_t middle = first + (last - first) / 2;
        if (chunks[middle].end <= place) {
            first = middle + 1;
        } else {
            last = middle;
        }
    }
    ASSERT(chunks[first].start <= place && place < chunks[first].end);
    *count = min_of(*count, chunks[first].end - place);
    return chunks[first].data + (place - chunks[first].start);
}

pmg_status stash_put(const stash *self, uint64_t *place, const void *data, size_t count) {
    TRY(self->in_file ? write_at(self, *place, data, count) : PMG_OK);
    for (size_t done = 0, part; !self->in_file && done < count; done += part) {
        part = count - done;
        char *to = locate(self, *place + done, &part);
        memcpy(to, (const char *)data + done, part);
    }
    *place += count;
    return PMG_OK;
}

pmg_status stash_get(const stash *self, uint64_t *place, void *into, size_t count) {
    TRY(self->in_file ? read_at(self, *place, into, count) : PMG_OK);
    for (size_t done = 0, part; !self->in_file && done < count; done += part) {
        part = count - done;
        const char *from = locate(self, *place + done, &part);
        memcpy((char *)into + done, from, part);
    }
    *place += count;
    return PMG_OK;
}

void stash_free(stash *self) {
    stash_drop_before(self, UINT64_MAX);
    bytes_free(&self->chunks);
    if (self->in_file) {
        close(self->descriptor);
    }
    *self = (stash){.folder = self->folder, .memory_limit = self->memory_limit};
}
