/* The dependencies of one source on every vertex, from which betweenness is summed. */
#ifndef PMG_API_ALGORITHMS_BRANDES_H
#define PMG_API_ALGORITHMS_BRANDES_H

#include "api/algorithms/common/job.h"

typedef struct brandes brandes;

/* The job owns the search, which serves any number of sources in turn. */
pmg_status brandes_open(graph_job *job, brandes **search);

/* Adds the source's dependencies to `scores`, in time that follows what it reaches. */
pmg_status brandes_add(brandes *search, pmg_id source, double *scores);

#endif
