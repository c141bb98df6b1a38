/* Finds the rows that give an edge which another row of the import gives too, before any is loaded.
 *
 * A load merges the weights of such rows by itself. But it knows neither their lines, nor which
 * property values came from one row, nor which rows had no weight. So this module names the line
 * for PMG_DUPLICATES_ERROR, and otherwise passes a verdict on each row:
 *
 * 1. One row of an edge wins: the one of least weight under PMG_DUPLICATES_MIN, and else the last.
 * 2. The other rows lose their values of every property that the winner's file has. So the edge
 *    is one that some row describes, while a file with other columns still adds those.
 * 3. A row from a file without weights does not replace the weight that another file gives.
 *
 * Most imports repeat few edges. A first pass over the blocks therefore puts every edge into a
 * Bloom filter, and a second gathers only those that the filter has met twice. */
#ifndef PMG_API_FORMATS_IMPORT_REPEATS_H
#define PMG_API_FORMATS_IMPORT_REPEATS_H

#include "api/formats/import/edge_copies.h"

/* The low bits of a verdict are the `column_set` of the winner's file, or 0 if the row keeps its
 * values. The high bit says that the row is not to be loaded as an edge. */
enum { VERDICT_OMITTED = 0x80, VERDICT_COLUMNS = 0x7F };

/* Starts zeroed. */
typedef struct repeats {
    uint64_t copies;    /* all the edges that the rows give; these two are counted only if the */
    uint64_t merged;    /* search was needed, as it is for a dry run */
    uint64_t omitted;   /* rows under rule 3 */
    uint64_t differing; /* edges that lost values under rule 2, other than the winner's own */
    uint8_t *verdicts;  /* by edge of the import and by copy; NULL if they would all be 0 */
    size_t stride;      /* the most copies that an edge has */
} repeats;

/* Free the verdicts even if this fails. */
pmg_status repeats_find(intake *in, repeats *found);

/* The verdicts on one block, whose first edge has `edges_before` others before it. */
typedef struct block_verdicts {
    const uint8_t *items;
    size_t stride;
} block_verdicts;

static inline block_verdicts verdicts_from(const repeats *found, uint64_t edges_before) {
    return (block_verdicts){found->verdicts ? found->verdicts + edges_before * found->stride : NULL,
                            found->stride};
}

static inline uint8_t verdict_on(block_verdicts verdicts, size_t edge, uint32_t copy) {
    return verdicts.items ? verdicts.items[edge * verdicts.stride + copy] : 0;
}

static inline bool is_omitted(block_verdicts verdicts, size_t edge, uint32_t copy) {
    return verdict_on(verdicts, edge, copy) & VERDICT_OMITTED;
}

#endif
