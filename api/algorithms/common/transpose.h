/* In-edges built in memory, for one call on a store that keeps none. */
#ifndef PMG_API_ALGORITHMS_COMMON_TRANSPOSE_H
#define PMG_API_ALGORITHMS_COMMON_TRANSPOSE_H

#include "api/algorithms/common/job.h"

/* The edges into v come from sources[offsets[v]] up to sources[offsets[v + 1]], ascending. */
typedef struct transpose {
    uint64_t *offsets;
    pmg_id *sources; /* padded as a chunk's targets */
    double *weights; /* NULL if not asked for, or if all are 1 */
} transpose;

/* Counts in-degrees into a zeroed array. */
pmg_status transpose_count(graph_job *job, uint32_t *degrees);

/* Sets job->in_edges, unless it has what is asked for. */
pmg_status transpose_build(graph_job *job, bool weights);

#endif
