/* What the kinds of tracker share. tracker.c finds the difference between two snapshots, lets the
 * kind follow it within a time limit, and runs it afresh if it gives up.
 *
 * 1. A kind changes a value only through tracker_set(), which first puts the old one in the
 *    journal, or else it writes all values to the spare array. So an attempt that fails or gives up
 *    can be undone, and what changed can be listed.
 * 2. The limit is a small share of the last fresh run's time, so giving up costs little. It decides
 *    only which way is taken, and both give the same result. */
#ifndef PMG_API_ALGORITHMS_TRACKER_TRACKER_H
#define PMG_API_ALGORITHMS_TRACKER_TRACKER_H

#include "api/algorithms/common/sweep.h"
#include "pmagraph/query.h"
#include "pmagraph/tracker.h"

#include <math.h>

/* The status of a step that leaves the work to a fresh run. TRY passes it on like a failure. */
#define GIVE_UP PMG_DONE

/* A weight is NaN in the snapshot that lacks the pair. An undirected pair comes once. */
typedef struct pair_change {
    pmg_id source, target;
    double before, after;
} pair_change;

typedef struct graph_difference {
    pair_change *pairs; /* by source and target */
    size_t pair_count, pair_capacity;
    id_list added, removed; /* vertices, ascending */
} graph_difference;

typedef struct journal_entry {
    pmg_id id;
    double value;
} journal_entry;

/* One advance. */
typedef struct tracker_step {
    pmg_tracker *tracker;
    pmg_snapshot *graph; /* the new one */
    graph_job job,
        old_job;   /* on the two graphs; for SSSP, perhaps on views of their least weights */
    pmg_id source; /* in the new graph, or PMG_NO_ID */
    graph_difference difference;
    bool has_all_pairs; /* false if there were too many to list */
    bool renumbered;

    uint64_t deadline_ns;

    /* Following a pair takes far longer than listing it. So a difference of many pairs must be
     * listed well before the deadline, and for triangles a start must have been made on it by
     * then. */
    uint64_t trial_end_ns;
    bool has_passed_trial;

    size_t work_until_clock;
    pmg_status stopped_by; /* why the comparison was cancelled */

    /* What the tracker gets, if the advance succeeds. */
    uint64_t triangles;
    bool is_in_spare; /* the spare array has all the new values */
    bool ran_afresh, converged;
} tracker_step;

typedef struct tracker_kind {
    const char *name;
    size_t item_bytes; /* of a value by id: a uint32_t, a double, or 0 for none */
    double absent;     /* the value of an id that is no vertex */
    pmg_status (*run_afresh)(tracker_step *step, void *values);
    pmg_status (*follow)(tracker_step *step);
} tracker_kind;

extern const tracker_kind pagerank_kind, wcc_kind, bfs_kind, sssp_kind, triangles_kind;

/* What PageRank keeps beside its ranks; ranks.c explains it. */
typedef struct rank_state {
    double *estimates, *residues;
    double *out_weights; /* the sum of each vertex's edges */
    double *listed;      /* each rank when it was last listed as changed */
    double jump;
    bool is_current; /* false while only the ranks are known */
} rank_state;

struct pmg_tracker {
    pmg_tracker_options options;
    const tracker_kind *kind;
    pmg_snapshot *graph;
    pmg_snapshot *weighed; /* the graph as the kind read it, which may be a view of it */
    pmg_name source_name;  /* whose key the tracker owns */
    pmg_id source;         /* or PMG_NO_ID */
    uint64_t fresh_run_ns;

    /* Every array by id has `capacity` items, and those from the id bound on are as for no
     * vertex. */
    size_t capacity;
    void *values, *spare;
    uint64_t *journaled; /* a bit for each id in the journal */
    journal_entry *journal;
    size_t journal_count, journal_capacity;

    uint64_t triangles;
    rank_state ranks;
    id_list changed, removed;
    bool renumbered, ran_afresh, converged;
};

/* Values are handled as doubles, which hold every uint32_t. PMG_UNREACHED and PMG_NO_ID are then
 * infinite, as a distance that is not reached is. */
static inline double value_at(const tracker_kind *kind, const void *values, pmg_id id) {
    if (kind->item_bytes == sizeof(double)) {
        return ((const double *)values)[id];
    }
    uint32_t number = ((const uint32_t *)values)[id];
    return number == UINT32_MAX ? (double)INFINITY : number;
}

static inline double tracker_value(const pmg_tracker *tracker, pmg_id id) {
    return value_at(tracker->kind, tracker->values, id);
}

pmg_status tracker_set(pmg_tracker *tracker, pmg_id id, double value);

/* Counts so much work, in edges or the like, and now and then looks at the clock. GIVE_UP once the
 * time is over, or PMG_CANCELLED. */
pmg_status tracker_spend(tracker_step *step, size_t work);

/* Whether following may read in-edges. A view makes them when they are first read, which takes
 * longer than a fresh run. */
static inline bool tracker_has_in_edges(const tracker_step *step) {
    return step->tracker->options.persistent ? step->job.info.has_in_edges
                                             : pmg_in_edges_are_ready(step->job.graph);
}

/* A vertex's neighbours, which stay valid until the reader is next used. The reader must be of
 * whole lists. The chunk has no entries if there are none. */
pmg_status tracker_read_list(edge_reader *reader, pmg_id vertex, const pmg_chunk **list);

/* Opens a reader of whole lists that the job owns. */
pmg_status tracker_open_reader(graph_job *job, edge_way way, bool weights, edge_reader **reader);

#endif
