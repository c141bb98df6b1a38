/* Results that stay current. A tracker holds an algorithm's result for one snapshot, and brings it
 * to another by looking only at what differs:
 *
 *     pmg_tracker_options options = {.size = sizeof options, .algorithm = PMG_TRACK_WCC};
 *     pmg_tracker_open(graph, &options, &tracker);
 *     ...
 *     pmg_tracker_advance(tracker, later_graph, NULL);
 *     pmg_tracker_get(tracker, &state);     // state.numbers by id, and state.changed
 *
 * The result equals that of a fresh run, PageRank within its tolerance. Where the difference is too
 * large to be worth following, the tracker makes a fresh run by itself.
 *
 * The rules of pmagraph/algorithms.h hold here too. A tracker belongs to one thread at a time. It
 * retains its snapshot, so one that is never advanced keeps old pages from being reused. */
#ifndef PMAGRAPH_TRACKER_H
#define PMAGRAPH_TRACKER_H

#include "algorithms.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmg_tracker pmg_tracker;

typedef enum pmg_tracked {
    PMG_TRACK_PAGERANK = 1,
    PMG_TRACK_WCC = 2,
    PMG_TRACK_BFS = 3,
    PMG_TRACK_SSSP = 4,
    PMG_TRACK_TRIANGLES = 5
} pmg_tracked;

typedef struct pmg_tracker_options {
    size_t size;
    pmg_progress progress; /* of the first run */
    pmg_tracked algorithm;

    /* Of BFS and SSSP. The source is followed by its name. While it is gone, nothing is reached. */
    pmg_id source;
    pmg_direction direction;

    /* Of PageRank, as in pmg_pagerank_options. */
    double damping;
    double tolerance;
    bool weighted;

    /* Any change moves every rank a little. A rank is listed as changed once it has moved by this
     * share of what it was when last listed; default 0.001. */
    double least_change;

    /* Follow the difference however long that takes, wherever that can be done at all. */
    bool persistent;
} pmg_tracker_options;

/* Runs the algorithm on `graph`, and keeps the result. */
PMG_API pmg_status pmg_tracker_open(pmg_snapshot *graph, const pmg_tracker_options *options,
                                    pmg_tracker **tracker);

/* Releases a tracker, its arrays and its snapshot. */
PMG_API void pmg_tracker_close(pmg_tracker *tracker);

/* Brings the result to `graph`, which may be any snapshot of the same kind, earlier ones too. After
 * a failure the tracker has the snapshot and the result that it had before. `progress` may be
 * NULL. */
PMG_API pmg_status pmg_tracker_advance(pmg_tracker *tracker, pmg_snapshot *graph,
                                       const pmg_progress *progress);

/* All that this points to is the tracker's, and is valid until it is advanced or closed. */
typedef struct pmg_tracker_state {
    size_t size;
    pmg_snapshot *graph;
    const double *reals;     /* by id: ranks or distances; else NULL */
    const uint32_t *numbers; /* by id: groups or hops; else NULL */
    uint64_t triangles;

    /* What the last advance did. The lists are ascending, and are empty after the first run. */
    const pmg_id *changed; /* the vertices that are new or have another value */
    size_t changed_count;
    const pmg_id *removed; /* the ids that were vertices, and are none now */
    size_t removed_count;
    bool renumbered; /* ids may stand for other vertices than before, so all count as changed */
    bool ran_afresh;
    bool converged; /* false if PageRank has not reached its tolerance in 1,000 passes */
} pmg_tracker_state;

/* Gives the current result. Set `state->size` first. */
PMG_API pmg_status pmg_tracker_get(const pmg_tracker *tracker, pmg_tracker_state *state);

#ifdef __cplusplus
}
#endif

#endif
