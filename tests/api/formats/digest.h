/* Sums up what an import reads from a file, without a store, so that two ways of reading it can be
 * compared. */
#ifndef PMG_TESTS_API_FORMATS_DIGEST_H
#define PMG_TESTS_API_FORMATS_DIGEST_H

#include "pmagraph/formats.h"

typedef struct reading_way {
    int threads;
    size_t window_bytes; /* 0 for the usual */
    bool plain;          /* without the fast path */
} reading_way;

typedef struct digest {
    pmg_status status;
    uint64_t edges;
    uint64_t skipped;
    uint64_t content; /* a hash of the vertices, edges and values in order, and of the keys */
    uint64_t words;   /* a hash of the error, or of the notes */
} digest;

digest digest_of_import(const char *path, pmg_import_options options, reading_way way);

static inline bool digests_equal(digest a, digest b) {
    return a.status == b.status && a.edges == b.edges && a.skipped == b.skipped &&
           a.content == b.content && a.words == b.words;
}

#endif
