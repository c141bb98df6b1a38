/* Triangle counting in degree order. A vertex marks its list in a bitmap, and the list of each of
 * those neighbours is intersected with it by vector gathers. */
#include "api/algorithms/common/oriented.h"

enum { LEAST_FOR_VECTORS = 4 };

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

static pmg_status count_triangles(graph_job *job, uint64_t *count) {
    if (!count) {
        return pmg_set_error(PMG_INVALID, "pmg_triangles() was given NULL for its count");
    }
    counting work = {.kernels = job->kernels};
    const uint32_t *degrees;
    TRY(job_degrees(job, WAY_BOTH, &degrees));
    TRY(oriented_build(job, degrees, false, &work.graph));
    TRY(job_parallel(job, oriented_parts(&work.graph), count_part, &work));
    *count = job_tally(job);
    return PMG_OK;
}

pmg_status pmg_triangles(pmg_snapshot *graph, const pmg_run_options *options, uint64_t *count) {
    graph_job job;
    pmg_run_options settings;
    TRY(job_begin(&job, graph, "triangles", &settings, sizeof settings, options));
    return job_end(&job, count_triangles(&job, count));
}
