/* Writing a version's pending changes into a draft. Its cells become a tier of the catalog. Its
 * changes to edges and vertices are either folded into the arrays or sealed in a file.
 *
 * Each call begins the draft, which the caller ends whatever the status. */
#ifndef PMG_SNAPSHOT_STORE_CHECKPOINT_FILL_H
#define PMG_SNAPSHOT_STORE_CHECKPOINT_FILL_H

#include "snapshot/files/draft.h"
#include "snapshot/read/version.h"

/* A writer leaves the rest of the root's list free, so that a backup can add a layer of its own. */
enum { MOST_OWN_SEALED = MAX_SEALED - 4 };

/* Folds all the layers, the sealed ones too. `progress` may be NULL. */
pmg_status checkpoint_fill_draft(draft *next, const version *graph, draft_budget budget,
                                 const pmg_progress *progress);

typedef struct seal_options {
    size_t kept;        /* so many of the oldest sealed layers are not merged with the new one */
    uint64_t cap_bytes; /* of pending layers, at which they will be folded; 0 if unknown */
    bool keeps_tiers;   /* no step is taken in the catalog's merges */
} seal_options;

/* Seals the layers that lie in memory. The root must have room for one more. */
pmg_status checkpoint_seal_draft(draft *next, const version *graph, draft_budget budget,
                                 seal_options options);

#endif
