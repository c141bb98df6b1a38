/* Checking a run that lies in a mapped file.
 *
 * Such a run may be large, and a reader may want one vertex of it. So it is cut into stripes, each
 * of STRIPE_BUCKETS buckets with their changes, and each with a checksum. A stripe is checked at
 * its first use in a process. A source's changes never cross the end of a stripe.
 *
 * But for run_damage_at(), these calls take a whole run, and not the rest of one. */
#ifndef PMG_SNAPSHOT_PENDING_RUN_STRIPES_H
#define PMG_SNAPSHOT_PENDING_RUN_STRIPES_H

#include "snapshot/pending/change_run.h"

enum { STRIPE_BUCKETS = 512 };

static inline uint32_t run_stripe_count(const change_run *run) {
    return run->bucket_count / STRIPE_BUCKETS + (run->bucket_count % STRIPE_BUCKETS != 0);
}

/* The changes of a stripe. Unless it has been checked, they may be impossible. */
change_span run_stripe_changes(const change_run *run, uint32_t stripe);

/* The least source that a stripe can hold. Past the last stripe, it is above all the run's. */
uint64_t run_stripe_source(const change_run *run, uint32_t stripe);

/* The stripe's changes must lie within the run. */
uint64_t run_stripe_checksum(const change_run *run, uint32_t stripe, uint64_t seed);

/* Checks a stripe, unless that has been done. PMG_DAMAGED names the file and the offset. */
pmg_status run_stripe_check(const change_run *run, uint32_t stripe);

/* Where a stripe's first bucket lies in the file. */
uint64_t run_stripe_offset(const change_run *run, uint32_t stripe);

/* Gives PMG_DAMAGED, at the stripe that holds the changes of this source. */
pmg_status run_damage_at(const change_run *run, pmg_id source, const char *fault);

#endif
