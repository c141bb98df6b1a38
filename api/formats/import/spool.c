#include "api/formats/import/spool.h"

#include "api/formats/text/message.h"
#include "engine/base/streams.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum { SMALLEST_BUFFER = 16 << 10, LARGEST_BUFFER = 16 << 20 };

struct spool_buffer {
    spool_buffer *next;
    size_t capacity;
    size_t size;
    size_t taken;
    char data[];
};

static size_t least(uint64_t a, uint64_t b) {
    return (size_t)(a < b ? a : b);
}

static void drop_first(spool *queue) {
    spool_buffer *dropped = queue->first;
    queue->first = dropped->next;
    pmg_free(dropped);
}

int open_nameless(const char *folder) {
    reserve_standard_streams();
    int descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor < 0) {
        char path[PATH_MAX];
        (void)snprintf(path, sizeof path, "%s/.pmagraph-import-XXXXXX", folder);
        descriptor = mkostemp(path, O_CLOEXEC);
        if (descriptor >= 0) {
            unlink(path);
        }
    }
    return descriptor;
}

static pmg_status write_file(spool *queue, const void *data, size_t count) {
    return fwrite(data, 1, count, queue->file) == count
               ? PMG_OK
               : fail_from_errno("write a temporary file in", queue->folder);
}

static pmg_status move_to_file(spool *queue) {
    int descriptor = open_nameless(queue->folder);
    queue->file = descriptor < 0 ? NULL : fdopen(descriptor, "w+");
    if (!queue->file) {
        pmg_status status = fail_from_errno("make a temporary file in", queue->folder);
        if (descriptor >= 0) {
            close(descriptor);
        }
        return status;
    }
    for (; queue->first; drop_first(queue)) {
        TRY(write_file(queue, queue->first->data, queue->first->size));
    }
    return PMG_OK;
}

static pmg_status add_buffer(spool *queue) {
    size_t whole =
        queue->last ? 2 * (sizeof(spool_buffer) + queue->last->capacity) : SMALLEST_BUFFER;
    whole = least(whole, LARGEST_BUFFER);
    spool_buffer *buffer = pmg_realloc(NULL, whole, 1);
    if (!buffer) {
        return PMG_NO_MEMORY;
    }
    *buffer = (spool_buffer){.capacity = whole - sizeof *buffer};
    *(queue->last ? &queue->last->next : &queue->first) = buffer;
    queue->last = buffer;
    return PMG_OK;
}

pmg_status spool_write(spool *queue, const void *data, size_t count) {
    if (count == 0) {
        return PMG_OK;
    }
    queue->written += count;
    if (!queue->file && queue->written > queue->memory_limit) {
        TRY(move_to_file(queue));
    }
    if (queue->file) {
        return write_file(queue, data, count);
    }
    for (const char *from = data; count > 0;) {
        if (!queue->last || queue->last->size == queue->last->capacity) {
            TRY(add_buffer(queue));
        }
        spool_buffer *last = queue->last;
        size_t part = least(count, last->capacity - last->size);
        memcpy(last->data + last->size, from, part);
        last->size += part;
        from += part;
        count -= part;
    }
    return PMG_OK;
}

pmg_status spool_read(spool *queue, void *into, size_t count) {
    if (count == 0) {
        return PMG_OK;
    }
    bool first_read = queue->read == 0;
    queue->read += count;
    if (queue->file) {
        if (first_read && fseek(queue->file, 0, SEEK_SET) != 0) {
            return fail_from_errno("write a temporary file in", queue->folder);
        }
        return fread(into, 1, count, queue->file) == count
                   ? PMG_OK
                   : fail_from_errno("read a temporary file in", queue->folder);
    }
    for (size_t done = 0; done < count;) {
        spool_buffer *from = queue->first;
        size_t part = least(count - done, from->size - from->taken);
        memcpy((char *)into + done, from->data + from->taken, part);
        from->taken += part;
        done += part;
        if (from->taken == from->size) {
            drop_first(queue);
        }
    }
    return PMG_OK;
}

void spool_free(spool *queue) {
    while (queue->first) {
        drop_first(queue);
    }
    if (queue->file) {
        (void)fclose(queue->file);
        queue->file = NULL;
    }
}
