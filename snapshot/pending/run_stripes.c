#include "snapshot/pending/run_stripes.h"

#include "engine/base/bytes.h"
#include "engine/os/format.h"

#include <inttypes.h>
#include <math.h>

static uint32_t first_bucket(const change_run *run, uint32_t stripe) {
    return (uint32_t)min_of((uint64_t)stripe * STRIPE_BUCKETS, run->bucket_count);
}

change_span run_stripe_changes(const change_run *run, uint32_t stripe) {
    return (change_span){run->buckets[first_bucket(run, stripe)].first,
                         run->buckets[first_bucket(run, stripe + 1)].first};
}

uint64_t run_stripe_source(const change_run *run, uint32_t stripe) {
    return run->first_source + ((uint64_t)first_bucket(run, stripe) << run->shift);
}

/* The stripe that would hold a source: the first for one before the run, and none for one after. */
static uint32_t stripe_of(const change_run *run, pmg_id source) {
    uint64_t bucket =
        source < run->first_source ? 0 : (uint64_t)(source - run->first_source) >> run->shift;
    return bucket < run->bucket_count ? (uint32_t)(bucket / STRIPE_BUCKETS) : run_stripe_count(run);
}

/* It covers all that a reader of the stripe's sources depends on. That includes the bucket after
 * the stripe, which says where it ends, and the states back to the balance before it. */
uint64_t run_stripe_checksum(const change_run *run, uint32_t stripe, uint64_t seed) {
    const edge_changes *all = &run->changes;
    change_span own = run_stripe_changes(run, stripe);
    size_t count = own.end - own.first, step = own.first / BALANCE_STEP;
    size_t bucket = first_bucket(run, stripe), buckets = first_bucket(run, stripe + 1) - bucket + 1;
    uint64_t sum = checksum64(run->buckets + bucket, buckets * sizeof(run_bucket), seed + stripe);
    sum = checksum64(all->keys + own.first, count * sizeof(edge_key), sum);
    sum = checksum64(all->states + step * BALANCE_STEP, own.end - step * BALANCE_STEP, sum);
    sum = checksum64(run->balances + step, (own.end / BALANCE_STEP - step + 1) * sizeof(uint32_t),
                     sum);
    return all->weights ? checksum64(all->weights + own.first, count * sizeof(double), sum) : sum;
}

/* ---- What a checksum cannot show. Readers index arrays with these numbers. ---- */

static bool buckets_are_right(const change_run *run, uint32_t stripe, change_span own) {
    const edge_key *keys = run->changes.keys;
    bool right = true;
    for (uint32_t at = first_bucket(run, stripe); at < first_bucket(run, stripe + 1); at++) {
        const run_bucket *bucket = &run->buckets[at];
        if (bucket[0].first > bucket[1].first || bucket[1].first > own.end) {
            return false;
        }
        uint32_t filter = 0;
        for (uint32_t i = bucket[0].first; i < bucket[1].first; i++) {
            filter |= filter_bits(keys[i]);
            right &= ((uint64_t)key_source(keys[i]) - run->first_source) >> run->shift == at;
        }
        right &= filter == bucket->filter;
    }
    return right;
}

static bool changes_are_possible(const change_run *run, change_span own) {
    const edge_changes *all = &run->changes;
    uint64_t sources = run->guard->id_bound, targets = run->guard->of_vertices ? 1 : sources;
    bool possible = true;
    for (size_t at = own.first; at < own.end; at++) {
        edge_key key = all->keys[at];
        uint8_t state = all->states[at];
        possible &= at == own.first || all->keys[at - 1] < key;
        possible &= key_source(key) < sources && key_target(key) < targets;
        possible &= state != 0 && state <= (CHANGE_IS | CHANGE_WAS);
        possible &= run->removes || state != CHANGE_WAS;
        possible &= !(state & CHANGE_IS) || !isnan(change_weight(all, at));
    }
    return possible;
}

static bool balances_are_right(const change_run *run, change_span own) {
    for (size_t step = own.first / BALANCE_STEP; step < own.end / BALANCE_STEP; step++) {
        uint32_t balance = states_balance(run->changes.states + step * BALANCE_STEP, BALANCE_STEP);
        if (run->balances[step + 1] - run->balances[step] != balance) {
            return false;
        }
    }
    return true;
}

static const char *stripe_fault(const change_run *run, uint32_t stripe) {
    change_span own = run_stripe_changes(run, stripe);
    bool is_last = stripe + 1 == run_stripe_count(run);
    if (own.first > own.end || own.end > run->changes.count || (stripe == 0 && own.first != 0) ||
        (is_last && own.end != run->changes.count)) {
        return "a stripe of changes is out of its place";
    }
    if (run_stripe_checksum(run, stripe, run->guard->seed) != run->guard->checksums[stripe]) {
        return "a stripe of changes fails its checksum";
    }
    if (!buckets_are_right(run, stripe, own) || !balances_are_right(run, own)) {
        return "a stripe of changes does not agree with its index";
    }
    return changes_are_possible(run, own) ? NULL : "a stripe holds an impossible change";
}

/* ---- Checking ---- */

uint64_t run_stripe_offset(const change_run *run, uint32_t stripe) {
    return (uint64_t)((const uint8_t *)(run->buckets + first_bucket(run, stripe)) -
                      run->guard->file_bytes);
}

static pmg_status stripe_damage(const change_run *run, uint32_t stripe, const char *fault) {
    return pmg_set_error(PMG_DAMAGED, "%s: damaged at offset %" PRIu64 ": %s", run->guard->path,
                         run_stripe_offset(run, stripe), fault);
}

pmg_status run_damage_at(const change_run *run, pmg_id source, const char *fault) {
    return stripe_damage(run, stripe_of(run, source), fault);
}

/* The bytes never change, so the flags order nothing. Two threads may both check a stripe. */
pmg_status run_stripe_check(const change_run *run, uint32_t stripe) {
    run_guard *guard = run->guard;
    ASSERT(!run->whole && stripe < run_stripe_count(run));
    if (change_run_is_checked(run) ||
        atomic_load_explicit(&guard->is_checked[stripe], memory_order_relaxed)) {
        return PMG_OK;
    }
    const char *fault = stripe_fault(run, stripe);
    if (fault) {
        return stripe_damage(run, stripe, fault);
    }
    if (!atomic_exchange(&guard->is_checked[stripe], true)) {
        atomic_fetch_sub(&guard->unchecked, 1);
    }
    return PMG_OK;
}

pmg_status change_run_check_stripes(const change_run *run, pmg_id first, pmg_id last) {
    if (last < run->first_source || last < run->least_source) {
        return PMG_OK;
    }
    first = (pmg_id)max_of(first, run->least_source);
    run = change_run_whole(run);
    uint64_t end = min_of((uint64_t)stripe_of(run, last) + 1, run_stripe_count(run));
    for (uint32_t stripe = stripe_of(run, first); stripe < end; stripe++) {
        TRY(run_stripe_check(run, stripe));
    }
    return PMG_OK;
}

pmg_status change_run_check_onward(const change_run *run, pmg_id source, size_t place,
                                   size_t *end) {
    *end = run->changes.count;
    if (change_run_is_checked(run)) {
        return PMG_OK;
    }
    const change_run *whole = change_run_whole(run);
    uint32_t stripe = stripe_of(whole, (pmg_id)max_of(source, run->least_source));
    for (; stripe < run_stripe_count(whole); stripe++) {
        TRY(run_stripe_check(whole, stripe));
        *end = max_of(run_stripe_changes(whole, stripe).end, run->skipped) - run->skipped;
        if (*end > place) {
            break;
        }
    }
    return PMG_OK;
}
