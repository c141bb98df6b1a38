/* Bytes that are written once and then read in order. They stay in memory up to a limit, and
 * past it all move to a file without a name, which cannot outlive the process. */
#ifndef PMG_API_FORMATS_IMPORT_SPOOL_H
#define PMG_API_FORMATS_IMPORT_SPOOL_H

#include "api/formats/text/bytes.h"

#include <stdio.h>

typedef struct spool_buffer spool_buffer;

/* Starts zeroed, but for the first two fields. */
typedef struct spool {
    const char *folder;
    uint64_t memory_limit;
    spool_buffer *first;
    spool_buffer *last;
    FILE *file;
    uint64_t written;
    uint64_t read;
} spool;

pmg_status spool_write(spool *queue, const void *data, size_t count);

/* Memory is given back as it is read. */
pmg_status spool_read(spool *queue, void *into, size_t count);

void spool_free(spool *queue);

/* The descriptor of a new file without a name, or -1 with errno set. */
int open_nameless(const char *folder);

#endif
