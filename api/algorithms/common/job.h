/* One call of an algorithm. The job owns whatever the call acquires and releases it at the end, so
 * the algorithm itself can return at any failure. */
#ifndef PMG_API_ALGORITHMS_COMMON_JOB_H
#define PMG_API_ALGORITHMS_COMMON_JOB_H

#include "api/algorithms/common/containers.h"
#include "api/algorithms/common/kernels.h"
#include "api/algorithms/common/shared.h"
#include "api/algorithms/common/sieve.h"
#include "api/support/sized.h"
#include "pmagraph/algorithms.h"
#include "pmagraph/dense.h"

/* Which neighbours are read. WAY_BOTH gives each neighbour once, whichever way its edges run. */
typedef enum edge_way { WAY_OUT = PMG_OUT, WAY_IN = PMG_IN, WAY_BOTH, WAY_COUNT } edge_way;

static inline edge_way way_reversed(edge_way way) {
    return way == WAY_BOTH ? WAY_BOTH : way == WAY_OUT ? WAY_IN : WAY_OUT;
}

/* What one thread may use as it likes, on cache lines of its own. */
typedef struct job_worker {
    int index;
    id_list found;   /* see job_collect() */
    id_list scratch; /* holds nothing from one chunk to the next */
    chunk_memory sieve, unpacked;
    id_table table;
    distance_heap heap;
    uint64_t tally; /* see job_tally() */
    char padding[64];
} job_worker;

typedef void (*job_release_fn)(void *resource);

/* What an array by id holds, which decides what an id that is no vertex gets. */
typedef enum item_kind {
    ITEM_ZERO,      /* anything that is 0 there */
    ITEM_UNREACHED, /* a uint32_t */
    ITEM_ID,        /* a vertex, or PMG_NO_ID */
    ITEM_DISTANCE   /* a double */
} item_kind;

/* One of the caller's arrays, and the one by dense id that the algorithm fills in its place. */
typedef struct dense_output {
    void *callers, *dense;
    size_t item_bytes;
    item_kind kind;
} dense_output;

typedef struct graph_job {
    pmg_snapshot *graph;
    pmg_graph_info info; /* up to `id_bound` */
    pmg_id bound;
    int threads;
    job_worker *workers;
    const vector_kernels *kernels;

    /* Set if `graph` is a dense copy, whoever made it. */
    pmg_snapshot *origin;
    const pmg_id *origin_ids;

    /* Set if the job made it, and so must translate for its caller. */
    pmg_snapshot *own_copy;
    dense_output outputs[2];

    pmg_progress progress;
    const char *stage;
    uint64_t done;
    uint64_t total;

    /* Made on first use. */
    bool *present;
    uint32_t *degrees[WAY_COUNT];
    struct transpose *in_edges;
    struct unpacked_graph *unpacked[2][2]; /* by direction, and whether it has weights */

    struct job_resource *resources;
    size_t resource_count;
    size_t resource_capacity;
} graph_job;

/* Reads the caller's options into `options`, which start with `size` and `progress`. After success
 * the job must be ended. `stage` names the work for progress reports. */
pmg_status job_begin(graph_job *job, pmg_snapshot *graph, const char *stage, void *options,
                     size_t options_size, const void *given);

/* A job for one thread, which reports no progress and shares what `parent` has made so far. */
pmg_status job_begin_serial(graph_job *job, const graph_job *parent);

/* Releases everything, and returns `status`. */
pmg_status job_end(graph_job *job, pmg_status status);

/* Where edges are parallel, these two put a view in the place of the job's graph. Call them
 * first. */

/* Makes each pair weigh as a length: its least weight, unless the graph is a view that says how. */
pmg_status job_weigh_by_length(graph_job *job);

/* Makes each pair weigh its number of edges, unless that is always 1 and no weights are needed. */
pmg_status job_weigh_by_count(graph_job *job, bool *needs_weights);

/* For an algorithm of one pass, which in-edges would only speed up. If a view has not made them
 * yet, the job goes on as if there were none, since making them takes longer than that pass. */
void job_spare_in_edges(graph_job *job);

/* Takes over a resource, even if this fails. A NULL one is a failed allocation. */
pmg_status job_own(graph_job *job, void *resource, job_release_fn release);

/* Allocates zeroed memory that the job owns. `array` is the address of a pointer. */
pmg_status job_alloc(graph_job *job, size_t count, size_t item_bytes, void *array);

/* Allocates a zeroed item for each id. `array` is the address of a pointer. */
pmg_status job_alloc_by_id(graph_job *job, size_t item_bytes, void *array);

/* As pmg_alloc_by_id(), but it need not zero the items. */
pmg_status alloc_by_id_unset(const pmg_snapshot *graph, size_t item_bytes, void **array);

/* Allocates a clear bit for each id. */
pmg_status job_alloc_bits(graph_job *job, uint64_t **bits);

/* Allocates memory that the job owns, without zeroing it. `count` is not 0. */
pmg_status job_alloc_unset(graph_job *job, size_t count, size_t item_bytes, void *array);

/* `count` empty lists. */
pmg_status job_lists(graph_job *job, size_t count, id_list **lists);

/* ---- Sparse ids (sparse_ids.c) ----
 *
 * Where most ids are holes, an algorithm that makes passes over all of them works on a dense copy
 * of the graph. It calls job_go_dense() before anything else, and then passes each of its arguments
 * that has to do with ids through one of the calls after it. Those change nothing if no copy was
 * made. */

pmg_status job_go_dense(graph_job *job);

pmg_status job_dense_vertex(const graph_job *job, pmg_id *vertex);
pmg_status job_dense_vertices(graph_job *job, const pmg_id **vertices, size_t count);

/* `array` is the address of a pointer, which may be NULL. The job fills the caller's as it ends. */
pmg_status job_dense_output(graph_job *job, void *array, size_t item_bytes, item_kind kind);
pmg_status job_dense_input(graph_job *job, const double **array, size_t columns);

/* job_go_dense() and job_dense_output(), for an algorithm whose only such argument is one array. */
pmg_status job_go_dense_for(graph_job *job, void *array, size_t item_bytes, item_kind kind);

/* Turns a list of the job's vertices into the caller's. */
void job_callers_ids(const graph_job *job, pmg_id *ids, size_t count);

/* For job_end(). */
void job_deliver_outputs(const graph_job *job);

/* The id that random draws go by, so that a dense copy gives the same results as its origin. */
static inline pmg_id job_drawing_id(const graph_job *job, pmg_id vertex) {
    return job->origin_ids ? job->origin_ids[vertex] : vertex;
}

/* The name of a vertex in the graph that the user knows. */
pmg_status job_vertex_name(const graph_job *job, pmg_id vertex, pmg_name *name);

/* Puts another snapshot of the same vertices in the place of the job's graph. */
pmg_status job_switch_graph(graph_job *job, pmg_snapshot *graph);

/* ---- Checks of the caller's arguments ---- */

pmg_status job_check_array(const graph_job *job, const void *array);
pmg_status job_check_vertex(const graph_job *job, pmg_id vertex);
pmg_status job_check_vertices(const graph_job *job, const pmg_id *vertices, size_t count);
pmg_status job_check_direction(pmg_direction direction);

/* Fails with a message that names the edge, its weight, and what the algorithm `needs`. */
pmg_status job_refuse_weight(const graph_job *job, pmg_id source, pmg_id target, double weight,
                             const char *needs);

/* Refuses a negative weight in a chunk that was read in `direction`. */
pmg_status job_check_lengths(const graph_job *job, const pmg_chunk *chunk, pmg_direction direction);

/* Refuses a weight that is negative or infinite, and so cannot be a share of a whole. */
pmg_status job_check_shares(const graph_job *job, const pmg_chunk *chunk, pmg_direction direction);

/* ---- Progress and parallel work ---- */

/* Tells the caller how far the work is; PMG_CANCELLED if it should stop. */
pmg_status job_report(graph_job *job, uint64_t done, uint64_t total);

/* Reports progress by vertices, for a search that may have counted some of them twice. */
static inline pmg_status job_report_vertices(graph_job *job, uint64_t done) {
    return job_report(job, done < job->info.vertices ? done : job->info.vertices,
                      job->info.vertices);
}

/* Threads worth starting for a light loop over so many items. */
static inline int job_team(const graph_job *job, size_t items) {
    return items < 32768 ? 1 : pmg_team(job->threads);
}

/* Does one part of a parallel loop. */
typedef pmg_status (*job_part_fn)(void *context, size_t part, job_worker *worker);

/* Runs parts 0 to `parts` - 1 on the job's threads, until one fails or the caller cancels. Until
 * the algorithm reports a total of its own, the parts are reported as its progress. */
pmg_status job_parallel(graph_job *job, size_t parts, job_part_fn run, void *context);

/* Gives the positions in the chunk of the targets whose bit equals `wanted`, in the worker's
 * scratch. SELECT_AHEAD more valid positions follow them, for a loop that prefetches. */
enum { SELECT_AHEAD = 32 };
static inline pmg_status job_select(const graph_job *job, job_worker *worker,
                                    const pmg_chunk *chunk, const uint64_t *bits, bool wanted,
                                    uint32_t **positions, size_t *count) {
    TRY(id_list_reserve(&worker->scratch, (size_t)chunk_entries(chunk) + SELECT_AHEAD));
    *positions = worker->scratch.ids;
    *count = job->kernels->select(chunk->targets, chunk_entries(chunk), bits, wanted, *positions);
    memset(*positions + *count, 0, SELECT_AHEAD * sizeof **positions);
    return PMG_OK;
}

/* Replaces `list` with what the workers have found, ascending, and empties their lists. */
pmg_status job_collect(graph_job *job, id_list *list);

/* The sum of the workers' tallies, which restart from 0. */
uint64_t job_tally(graph_job *job);

/* Sets every item of an array by id, which may be NULL. */
void job_fill(const graph_job *job, uint32_t *array, uint32_t value);

/* Sets every item of an array of doubles by id. */
void job_fill_doubles(const graph_job *job, double *array, double value);

/* Gives an array by id of whether each is a vertex. The job makes it once, and owns it. */
pmg_status job_present(graph_job *job, const bool **present);

/* Gives an array of degrees by id, which the job makes once and owns. A degree in WAY_BOTH is only
 * an upper bound, since it counts both directions. */
pmg_status job_degrees(graph_job *job, edge_way way, const uint32_t **degrees);

/* Replaces `list` with all vertices. */
pmg_status job_list_vertices(graph_job *job, id_list *list);

#endif
