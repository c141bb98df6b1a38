/* What pagerank.c, which runs the passes, shares with pagerank_finish.c. */
#ifndef PMG_API_ALGORITHMS_PAGERANK_H
#define PMG_API_ALGORITHMS_PAGERANK_H

#include "api/algorithms/common/sweep.h"

/* Summed part by part, in order, so that threads do not affect even the rounding. */
typedef struct pass_sums {
    double change;
    double in_sinks;
} pass_sums;

typedef struct ranking {
    graph_job *job;
    pmg_id bound;
    edge_sweep *in;
    const unpacked_graph *unpacked; /* if not NULL, the in-edges are read from this */
    double damping;
    bool single; /* the shares are floats */
    const bool *jumps_to;
    size_t jump_count;
    const uint32_t *degrees;
    double *total_weights; /* NULL if unweighted */

    double *ranks; /* until the end it may be one of the next two */
    void *shares;  /* what a vertex sends over an edge of weight 1; of a sink, its rank */
    void *next_shares;
    double *received; /* for each worker, what the vertices of its strip receive */
    pmg_id strip_ids;
    double jump; /* what each vertex of jumps_to gets in this pass */
    bool starting;
    pass_sums *sums;
} ranking;

/* The ids that one worker sums and then finishes. */
typedef struct strip {
    const ranking *state;
    pmg_id first, end;
    double *received;
} strip;

/* Turns what the strip's vertices have received into their next shares, and adds to `sums`. */
void pagerank_finish_strip(const strip *ids, pass_sums *sums);

#endif
