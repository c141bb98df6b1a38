/* Decodes a graph of short lists into plain arrays, and makes chunks out of those. */
#include "api/algorithms/common/unpacked.h"

#include "api/algorithms/common/sweep.h"
#include "api/algorithms/common/transpose.h"

enum {
    MOST_MEAN_DEGREE = 8,
    MOST_IDS_PER_VERTEX = 8,
    IDS_PER_PART = 1 << 15,
    CHUNK_VERTICES = 512,
    CHUNK_ENTRIES = 2048,
    COPY_STEP = 4,
    VERTICES_AHEAD = 16
};

/* The way in which the store holds a view. */
static edge_way stored_way(const graph_job *job, edge_view view) {
    return job->info.directed ? view.way : WAY_OUT;
}

bool unpacked_suits(const graph_job *job, edge_view view) {
    edge_way way = stored_way(job, view);
    bool stored = way == WAY_OUT || (way == WAY_IN && job->info.has_in_edges);
    return stored && view.limit == 0 && job->info.entries < UINT32_MAX - UNPACKED_SLACK &&
           job->info.entries <= MOST_MEAN_DEGREE * job->info.vertices &&
           job->bound <= MOST_IDS_PER_VERTEX * job->info.vertices;
}

typedef struct unpacking {
    graph_job *job;
    edge_sweep *sweep;
    unpacked_graph graph;
    uint32_t *starts;  /* by part; first the entries of the part before */
    uint32_t headroom; /* from the top degree up to UINT32_MAX */
} unpacking;

static pmg_id part_end(const graph_job *job, size_t part) {
    size_t end = (part + 1) * IDS_PER_PART;
    return end < job->bound ? (pmg_id)end : job->bound;
}

static pmg_status report_disagreement(void) {
    return pmg_set_error(PMG_DAMAGED, "the store's lists disagree with its degrees; verify it");
}

static pmg_status count_part(void *context, size_t part, job_worker *worker) {
    (void)worker;
    unpacking *work = context;
    pmg_id first = (pmg_id)(part * IDS_PER_PART), end = part_end(work->job, part);
    uint32_t *degrees = work->graph.offsets + first, top = 0;
    uint64_t entries = 0;
    TRY(pmg_degrees(work->job->graph, (pmg_direction)work->sweep->view.way, first, end, degrees));
    for (size_t i = 0; i < end - first; i++) {
        entries += degrees[i];
        top = degrees[i] > top ? degrees[i] : top;
    }
    shared_lower_u32(&work->headroom, UINT32_MAX - top);
    work->starts[part + 1] = (uint32_t)entries;
    return entries <= UINT32_MAX ? PMG_OK : report_disagreement();
}

/* Where a part's next chunk goes, and where the part ends. */
typedef struct part_filling {
    const unpacking *work;
    uint32_t at, end;
} part_filling;

static pmg_status copy_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    part_filling *filling = context;
    const unpacked_graph *graph = &filling->work->graph;
    uint32_t entries = chunk_entries(chunk);
    if (entries > filling->end - filling->at) {
        return report_disagreement();
    }
    memcpy(graph->targets + filling->at, chunk->targets, entries * sizeof(pmg_id));
    for (size_t j = 0; graph->weights && j < entries; j++) {
        graph->weights[filling->at + j] = chunk_weight(chunk, j);
    }
    filling->at += entries;
    return PMG_OK;
}

static pmg_status fill_part(void *context, size_t part, job_worker *worker) {
    const unpacking *work = context;
    pmg_id first = (pmg_id)(part * IDS_PER_PART), end = part_end(work->job, part);
    part_filling filling = {work, work->starts[part], work->starts[part + 1]};
    uint32_t *offsets = work->graph.offsets;
    for (uint32_t id = first, offset = filling.at; id < end; id++) {
        uint32_t degree = offsets[id];
        offsets[id] = offset;
        offset += degree;
    }
    TRY(sweep_range_on(work->sweep, worker, first, end, copy_chunk, &filling));
    return filling.at == filling.end ? PMG_OK : report_disagreement();
}

static pmg_status unpack_graph(graph_job *job, edge_view view, unpacked_graph *graph) {
    unpacking work = {.job = job, .headroom = UINT32_MAX};
    size_t parts = ((size_t)job->bound + IDS_PER_PART - 1) / IDS_PER_PART;
    size_t room = job->info.entries + UNPACKED_SLACK;
    TRY(job_alloc_unset(job, (size_t)job->bound + 1, sizeof(uint32_t),
                        (void *)&work.graph.offsets));
    TRY(job_alloc_unset(job, room, sizeof(pmg_id), (void *)&work.graph.targets));
    if (view.weights) {
        TRY(job_alloc_unset(job, room, sizeof(double), (void *)&work.graph.weights));
    }
    TRY(job_alloc(job, parts + 1, sizeof(uint32_t), (void *)&work.starts));
    TRY(sweep_open(job, view, &work.sweep));
    TRY(job_parallel(job, parts, count_part, &work));
    uint64_t entries = 0;
    for (size_t part = 1; part <= parts; part++) {
        entries += work.starts[part];
        work.starts[part] = (uint32_t)entries;
    }
    if (entries != job->info.entries) {
        return report_disagreement();
    }
    TRY(job_parallel(job, parts, fill_part, &work));
    for (size_t j = entries; j < room; j++) {
        work.graph.targets[j] = 0;
    }
    work.graph.offsets[job->bound] = (uint32_t)entries;
    work.graph.top_degree = UINT32_MAX - work.headroom;
    *graph = work.graph;
    return PMG_OK;
}

pmg_status job_unpacked(graph_job *job, edge_view view, const unpacked_graph **graph) {
    edge_view stored = {stored_way(job, view),
                        .weights = view.weights && view.way != WAY_BOTH && job->info.weighted};
    unpacked_graph **kept = &job->unpacked[stored.way][stored.weights];
    if (!*kept) {
        unpacked_graph *made;
        TRY(job_alloc(job, 1, sizeof *made, (void *)&made));
        TRY(unpack_graph(job, stored, made));
        *kept = made;
    }
    *graph = *kept;
    return PMG_OK;
}

/* In-edges that the job has built are plain already, but for the width of their offsets. */
pmg_status job_unpacked_in_edges(graph_job *job, const unpacked_graph **graph) {
    if (job->info.has_in_edges) {
        return job_unpacked(job, (edge_view){.way = WAY_IN}, graph);
    }
    unpacked_graph *made;
    TRY(transpose_build(job, false));
    TRY(job_alloc(job, 1, sizeof *made, (void *)&made));
    TRY(job_alloc_unset(job, (size_t)job->bound + 1, sizeof(uint32_t), (void *)&made->offsets));
    const uint64_t *wide = job->in_edges->offsets;
    for (size_t id = 0, bound = job->bound; id <= bound; id++) {
        made->offsets[id] = (uint32_t)wide[id];
    }
    made->targets = job->in_edges->sources;
    made->top_degree = UINT32_MAX;
    *graph = made;
    return PMG_OK;
}

/* Sizes the chunk, and leaves in `starts` where each of its lists lies in the graph. */
static uint32_t plan_chunk(const unpacked_graph graph, const pmg_id *vertices, size_t *count,
                           pmg_id *listed, uint32_t *offsets, uint32_t *starts) {
    size_t at = 0, end = *count < CHUNK_VERTICES ? *count : CHUNK_VERTICES;
    uint32_t lists = 0, entries = 0;
    for (; at < end && entries < CHUNK_ENTRIES; at++) {
        __builtin_prefetch(graph.offsets +
                           vertices[at + VERTICES_AHEAD < end ? at + VERTICES_AHEAD : at]);
        uint32_t start = graph.offsets[vertices[at]];
        uint32_t degree = graph.offsets[(size_t)vertices[at] + 1] - start;
        listed[lists] = vertices[at];
        starts[lists] = start;
        offsets[lists] = entries;
        entries += degree;
        lists += degree > 0;
    }
    offsets[lists] = entries;
    *count = at;
    return lists;
}

pmg_status unpacked_chunk(const unpacked_graph *graph, const pmg_id *vertices, size_t *count,
                          chunk_memory *memory, pmg_chunk *chunk) {
    const unpacked_graph plain = *graph;
    uint32_t listed[CHUNK_VERTICES], offsets[CHUNK_VERTICES + 1], starts[CHUNK_VERTICES];
    uint32_t lists = plan_chunk(plain, vertices, count, listed, offsets, starts);
    size_t room = (size_t)offsets[lists] + PMG_CHUNK_PADDING;
    TRY(id_list_reserve(&memory->numbers, 2 * (size_t)lists + 1 + room));
    if (plain.weights) {
        TRY(room_for((void *)&memory->weights, &memory->weight_capacity, room, sizeof(double)));
    }
    pmg_id *numbers = memory->numbers.ids, *targets = numbers + 2 * (size_t)lists + 1;
    double *weights = plain.weights ? memory->weights : NULL;
    for (size_t list = 0; list < lists; list++) {
        size_t ahead = starts[list + VERTICES_AHEAD < lists ? list + VERTICES_AHEAD : list];
        __builtin_prefetch(plain.targets + ahead);
        if (weights) {
            __builtin_prefetch(plain.weights + ahead);
        }
        for (size_t to = offsets[list], from = starts[list]; to < offsets[list + 1];
             to += COPY_STEP, from += COPY_STEP) {
            memcpy(targets + to, plain.targets + from, COPY_STEP * sizeof(pmg_id));
            if (weights) {
                memcpy(weights + to, plain.weights + from, COPY_STEP * sizeof(double));
            }
        }
    }
    memset(targets + offsets[lists], 0, PMG_CHUNK_PADDING * sizeof(pmg_id));
    memcpy(numbers, listed, lists * sizeof *numbers);
    memcpy(numbers + lists, offsets, (lists + 1) * sizeof *numbers);
    *chunk = (pmg_chunk){lists, false, numbers, numbers + lists, targets, weights};
    return PMG_OK;
}
