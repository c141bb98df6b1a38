/* A narrow level takes less time than threads need to meet. So in one round, each thread takes a
 * slice of a level and searches ROUND_LEVELS levels on from there by itself. Where two slices meet,
 * a thread may reach a vertex by a longer way than another thread does later. The later one then
 * lowers the vertex's hops and searches on from it again.
 *
 * 1. Hops only fall, and are never below the true distance.
 * 2. A thread that lowers a vertex's hops queues it, and reads its list in the same round unless
 *    the vertex is in the round's last level.
 *
 * So when a round ends, the hops up to its last level are exact, and no vertex beyond has any. A
 * queue keeps vertices that are near each other together, so slices meet at few places. */
#include "api/algorithms/bfs_narrow.h"

enum { ROUND_LEVELS = 16 };

/* What one slice has queued in a round, level after level. */
typedef struct slice_trail {
    id_list *queue;
    size_t last_level; /* where that starts */
} slice_trail;

struct narrow_search {
    graph_job *job;
    unpacked_graph graph;
    uint32_t *hops;
    pmg_id *parents;
    id_list *level;
    slice_trail *trails; /* one for each thread */

    narrow_level start; /* of the round */
    size_t slices;
};

pmg_status narrow_search_open(graph_job *job, const unpacked_graph *graph, uint32_t *hops,
                              pmg_id *parents, narrow_search **search) {
    narrow_search *self;
    TRY(job_alloc(job, 1, sizeof *self, (void *)&self));
    *self = (narrow_search){job, *graph, .hops = hops, .parents = parents};
    TRY(job_lists(job, 1 + (size_t)job->threads, &self->level));
    TRY(job_alloc(job, (size_t)job->threads, sizeof(slice_trail), (void *)&self->trails));
    for (int i = 0; i < job->threads; i++) {
        self->trails[i].queue = self->level + 1 + i;
    }
    *search = self;
    return PMG_OK;
}

/* Queues the neighbours of the queue's vertices from `first` on, if that brings them down to
 * `level`. A thread that is alone needs no atomic operation, and takes no branch on whether a
 * neighbour is new. */
INLINED pmg_status queue_level(const narrow_search *self, bool alone, uint32_t level, size_t first,
                               id_list *queue) {
    const unpacked_graph graph = self->graph;
    uint32_t *hops = self->hops;
    for (size_t i = first, last = queue->count; i < last; i++) {
        unpacked_prefetch(&graph, queue->ids, i, last, hops, sizeof *hops);
        pmg_id vertex = queue->ids[i];
        size_t j = graph.offsets[vertex], end = graph.offsets[(size_t)vertex + 1];
        TRY(id_list_reserve(queue, end - j));
        pmg_id *queued = queue->ids + queue->count;
        for (; j < end; j++) {
            pmg_id target = *queued = graph.targets[j];
            if (alone) {
                uint32_t known = hops[target];
                queued += level < known;
                hops[target] = known < level ? known : level;
            } else {
                queued += shared_lower_u32(&hops[target], level);
            }
        }
        queue->count = (size_t)(queued - queue->ids);
    }
    return PMG_OK;
}

static pmg_status search_slice(void *context, size_t slice, job_worker *worker) {
    (void)worker;
    const narrow_search *self = context;
    slice_trail *trail = &self->trails[slice];
    size_t first = self->start.count * slice / self->slices;
    size_t count = self->start.count * (slice + 1) / self->slices - first;
    trail->queue->count = 0;
    TRY(id_list_reserve(trail->queue, count));
    memcpy(trail->queue->ids, self->start.ids + first, count * sizeof(pmg_id));

    /* It works on a copy, since the threads' lists share cache lines. */
    id_list queue = {trail->queue->ids, count, trail->queue->capacity};
    pmg_status status = PMG_OK;
    size_t level_start = 0;
    for (uint32_t step = 1; step <= ROUND_LEVELS && status == PMG_OK && level_start < queue.count;
         step++) {
        size_t level_end = queue.count;
        uint32_t level = self->start.hops + step;
        status = self->slices == 1 ? queue_level(self, true, level, level_start, &queue)
                                   : queue_level(self, false, level, level_start, &queue);
        level_start = level_end;
    }
    *trail->queue = queue;
    trail->last_level = level_start;
    return status;
}

/* Parents can be chosen only once the round's hops are exact. */
static pmg_status offer_parents(void *context, size_t slice, job_worker *worker) {
    (void)worker;
    const narrow_search *self = context;
    const unpacked_graph graph = self->graph;
    const slice_trail trail = self->trails[slice];
    const pmg_id *ids = trail.queue->ids;
    for (size_t i = 0; i < trail.last_level; i++) {
        unpacked_prefetch(&graph, ids, i, trail.last_level, self->parents, sizeof(pmg_id));
        uint32_t level = self->hops[ids[i]] + 1;
        for (size_t j = graph.offsets[ids[i]]; j < graph.offsets[(size_t)ids[i] + 1]; j++) {
            if (self->hops[graph.targets[j]] == level) {
                (void)shared_lower_u32(&self->parents[graph.targets[j]], ids[i]);
            }
        }
    }
    return PMG_OK;
}

/* Joins the slices' last levels, without the vertices that another slice has brought nearer. */
static pmg_status collect_last_level(narrow_search *self, uint64_t *reached) {
    id_list *level = self->level;
    uint32_t hops = self->start.hops + ROUND_LEVELS;
    level->count = 0;
    for (const slice_trail *trail = self->trails; trail < self->trails + self->slices; trail++) {
        const id_list queue = *trail->queue;
        TRY(id_list_reserve(level, queue.count - trail->last_level));
        for (size_t i = trail->last_level; i < queue.count; i++) {
            level->ids[level->count] = queue.ids[i];
            level->count += self->hops[queue.ids[i]] == hops;
        }
        *reached += trail->last_level;
    }
    self->start = (narrow_level){level->ids, level->count, hops};
    return PMG_OK;
}

pmg_status narrow_search_run(narrow_search *self, narrow_level *level, uint64_t *reached) {
    graph_job *job = self->job;
    self->start = *level;
    *reached -= level->count; /* since the first round counts them */
    while (self->start.count > 0 && sweep_is_narrow(job, self->start.count)) {
        self->slices = unpacked_slices(job, self->start.count);
        TRY(job_parallel(job, self->slices, search_slice, self));
        TRY(self->parents ? job_parallel(job, self->slices, offer_parents, self) : PMG_OK);
        TRY(collect_last_level(self, reached));
        TRY(job_report_vertices(job, *reached));
    }
    *level = self->start;
    return PMG_OK;
}
