/* Keeps the count of triangles current. A triangle that is gone has a pair that is gone, and a new
 * one has a new pair. So it intersects the lists at the ends of those pairs, in the old graph and
 * in the new. A triangle with several such pairs is counted at the least of them. */
#include "api/algorithms/tracker/tracker.h"

#include <stdlib.h>

enum { TRIAL_PAIRS_SHARE = 32 }; /* the trial is passed after one pair in so many */

/* Pairs without direction, as their lesser and then their greater id. */
typedef struct pair_set {
    uint64_t *pairs;
    size_t count;
} pair_set;

static uint64_t pair_of(pmg_id a, pmg_id b) {
    return a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
}

static int by_value(const void *left, const void *right) {
    return (*(const uint64_t *)left > *(const uint64_t *)right) -
           (*(const uint64_t *)left < *(const uint64_t *)right);
}

/* Lists, sorted, the pairs that one graph has and `other` has in neither direction. */
static pmg_status list_own_pairs(tracker_step *step, bool of_new, const graph_job *other,
                                 pair_set *own) {
    const graph_difference *difference = &step->difference;
    TRY(job_alloc(&step->job, difference->pair_count, sizeof(uint64_t), (void *)&own->pairs));
    for (size_t at = 0; at < difference->pair_count; at++) {
        const pair_change *pair = &difference->pairs[at];
        if (pair->source == pair->target || !isnan(of_new ? pair->before : pair->after)) {
            continue;
        }
        TRY(tracker_spend(step, 64));
        pmg_status opposite = other->info.directed
                                  ? pmg_edge_find(other->graph, pmg_by_id(pair->target),
                                                  pmg_by_id(pair->source), NULL)
                                  : PMG_NOT_FOUND;
        TRY(opposite == PMG_NOT_FOUND ? PMG_OK : opposite);
        own->pairs[own->count] = pair_of(pair->source, pair->target);
        own->count += opposite == PMG_NOT_FOUND;
    }
    qsort(own->pairs, own->count, sizeof(uint64_t), by_value);
    return PMG_OK;
}

static bool is_among_first(const pair_set *own, size_t count, uint64_t pair) {
    return bsearch(&pair, own->pairs, count, sizeof pair, by_value) != NULL;
}

static pmg_status count_through(tracker_step *step, graph_job *job, const pair_set *own,
                                uint64_t *triangles) {
    edge_reader *readers[2];
    for (int end = 0; end < 2 && own->count > 0; end++) {
        TRY(tracker_open_reader(job, WAY_BOTH, false, &readers[end]));
    }
    for (size_t at = 0; at < own->count; at++) {
        pmg_id a = (pmg_id)(own->pairs[at] >> 32), b = (pmg_id)own->pairs[at];
        const pmg_chunk *of_a, *of_b;
        if (at > 0 && own->pairs[at] == own->pairs[at - 1]) {
            continue; /* both directions have changed */
        }
        step->has_passed_trial |= at > step->difference.pair_count / TRIAL_PAIRS_SHARE;
        TRY(tracker_read_list(readers[0], a, &of_a));
        TRY(tracker_read_list(readers[1], b, &of_b));
        TRY(tracker_spend(step, 64 + (size_t)chunk_entries(of_a) + chunk_entries(of_b)));
        for (uint32_t i = 0, j = 0; i < chunk_entries(of_a) && j < chunk_entries(of_b);) {
            pmg_id third = of_a->targets[i], rival = of_b->targets[j];
            *triangles += third == rival && third != a && third != b &&
                          !is_among_first(own, at, pair_of(a, third)) &&
                          !is_among_first(own, at, pair_of(b, third));
            i += third <= rival;
            j += rival <= third;
        }
    }
    return PMG_OK;
}

static pmg_status follow(tracker_step *step) {
    pair_set gone = {0}, come = {0};
    uint64_t lost = 0, gained = 0;
    TRY(list_own_pairs(step, false, &step->job, &gone));
    TRY(list_own_pairs(step, true, &step->old_job, &come));
    TRY(count_through(step, &step->old_job, &gone, &lost));
    TRY(count_through(step, &step->job, &come, &gained));
    step->triangles += gained - lost;
    return PMG_OK;
}

static pmg_status count_all(tracker_step *step, void *unused) {
    (void)unused;
    pmg_run_options options = {.size = sizeof options, .progress = step->job.progress};
    return pmg_triangles(step->graph, &options, &step->triangles);
}

const tracker_kind triangles_kind = {"triangles", 0, 0, count_all, follow};
