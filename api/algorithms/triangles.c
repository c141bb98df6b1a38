/* Triangle counting in degree order. A vertex marks its list in a bitmap, and the list of each of
 * those neighbours is looked up in it. A graph without long lists needs no order, and its lists are
 * compared as they are. */
#include "api/algorithms/common/oriented.h"
#include "api/algorithms/common/unpacked.h"

enum { LEAST_FOR_VECTORS = 4, SHORT_LIST = 16, IDS_PER_PART = 1 << 14 };

typedef struct counting {
    const vector_kernels *kernels;
    oriented_graph graph;
} counting;

static uint64_t count_at(const counting *work, size_t rank, uint64_t *marks) {
    const oriented_graph *graph = &work->graph;
    const uint32_t *own = graph->lesser + graph->offsets[rank];
    uint32_t length = oriented_length(graph, rank);
    uint64_t triangles = 0;
    for (uint32_t i = 0; i < length; i++) {
        bit_set(marks, own[i]);
    }
    for (uint32_t i = 0; i < length; i++) {
        /* Past the end of this list lie the next ones, which are needed next. */
        __builtin_prefetch(&graph->offsets[own[i + 8]]);
        const uint32_t *soon = graph->lesser + graph->offsets[own[i + 2]];
        __builtin_prefetch(soon);
        __builtin_prefetch(soon + KERNEL_SLACK);
        const uint32_t *other = graph->lesser + graph->offsets[own[i]];
        uint32_t other_length = oriented_length(graph, own[i]);
        if (other_length >= LEAST_FOR_VECTORS) {
            triangles += work->kernels->count_marked(other, other_length, marks);
            continue;
        }
        for (uint32_t j = 0; j < other_length; j++) {
            triangles += pmg_bit(marks, other[j]);
        }
    }
    for (uint32_t i = 0; i < length; i++) {
        marks[own[i] / 64] = 0;
    }
    return triangles;
}

static pmg_status count_part(void *context, size_t part, job_worker *worker) {
    const counting *work = context;
    for (size_t rank = part * ORIENTED_PART; rank < oriented_part_end(&work->graph, part); rank++) {
        if (oriented_length(&work->graph, rank) > 1) {
            worker->tally += count_at(work, rank, oriented_marks(&work->graph, worker));
        }
    }
    return PMG_OK;
}

typedef struct short_lists {
    unpacked_graph graph;
    pmg_id bound;
} short_lists;

/* How many of `count` ids are in a vertex's list. */
static inline uint32_t count_listed(const unpacked_graph *graph, pmg_id vertex, const pmg_id *ids,
                                    size_t count) {
    typedef uint32_t four_ids __attribute__((vector_size(16), aligned(4), may_alias));
    typedef int32_t four_counts __attribute__((vector_size(16)));
    const pmg_id *list = graph->targets + graph->offsets[vertex];
    int32_t left = (int32_t)(graph->offsets[(size_t)vertex + 1] - graph->offsets[vertex]);
    four_counts found = {0};
    for (; left > 0; left -= 4, list += 4) {
        four_counts used = (four_counts){0, 1, 2, 3} < left;
        for (size_t i = 0; i < count; i++) {
            found -= (*(const four_ids *)list == ids[i]) & used;
        }
    }
    return (uint32_t)(found[0] + found[1] + found[2] + found[3]);
}

/* A triangle counts at its greatest vertex, when the middle one is met. */
static pmg_status count_short_part(void *context, size_t part, job_worker *worker) {
    const short_lists work = *(const short_lists *)context;
    const pmg_id *targets = work.graph.targets;
    size_t first = part * IDS_PER_PART;
    size_t end = work.bound - first > IDS_PER_PART ? first + IDS_PER_PART : work.bound;
    uint64_t triangles = 0;
    for (size_t id = first; id < end; id++) {
        size_t own = work.graph.offsets[id], own_end = work.graph.offsets[id + 1];
        for (size_t j = own + 1; j < own_end && targets[j] < id; j++) {
            triangles += count_listed(&work.graph, targets[j], targets + own, j - own);
        }
    }
    worker->tally += triangles;
    return PMG_OK;
}

static pmg_status count_ordered(graph_job *job) {
    counting work = {.kernels = job->kernels};
    const uint32_t *degrees;
    TRY(job_degrees(job, WAY_BOTH, &degrees));
    TRY(oriented_build(job, degrees, false, &work.graph));
    return job_parallel(job, oriented_parts(&work.graph), count_part, &work);
}

static pmg_status count_triangles(graph_job *job, uint64_t *count) {
    TRY(job_go_dense(job));
    if (!count) {
        return pmg_set_error(PMG_INVALID, "pmg_triangles() was given NULL for its count");
    }
    edge_view view = {.way = WAY_BOTH};
    const unpacked_graph *plain = NULL;
    if (unpacked_suits(job, view)) {
        TRY(job_unpacked(job, view, &plain));
    }
    if (plain && plain->top_degree <= SHORT_LIST) {
        size_t parts = ((size_t)job->bound + IDS_PER_PART - 1) / IDS_PER_PART;
        TRY(job_parallel(job, parts, count_short_part, &(short_lists){*plain, job->bound}));
    } else {
        TRY(count_ordered(job));
    }
    *count = job_tally(job);
    return PMG_OK;
}

pmg_status pmg_triangles(pmg_snapshot *graph, const pmg_run_options *options, uint64_t *count) {
    graph_job job;
    pmg_run_options settings;
    TRY(job_begin(&job, graph, "triangles", &settings, sizeof settings, options));
    return job_end(&job, count_triangles(&job, count));
}
