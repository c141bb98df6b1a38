/* The arrays by id that many algorithms start from. */
#include "api/algorithms/common/job.h"

#include "api/algorithms/common/transpose.h"

enum { IDS_PER_PART = 1 << 16 };

void job_fill(const graph_job *job, uint32_t *array, uint32_t value) {
    size_t bound = array ? job->bound : 0;
#pragma omp parallel for num_threads(job_team(job, bound / 8))
    for (size_t id = 0; id < bound; id++) {
        array[id] = value;
    }
}

void job_fill_doubles(const graph_job *job, double *array, double value) {
    size_t bound = job->bound;
#pragma omp parallel for num_threads(job_team(job, bound / 4))
    for (size_t id = 0; id < bound; id++) {
        array[id] = value;
    }
}

typedef struct bulk_read {
    graph_job *job;
    bool *present; /* what to fill; if NULL, `degrees` is filled */
    uint32_t *degrees;
    pmg_direction direction;
} bulk_read;

static pmg_status read_part(void *context, size_t part, job_worker *worker) {
    (void)worker;
    const bulk_read *read = context;
    pmg_id first = (pmg_id)(part * IDS_PER_PART);
    pmg_id end = read->job->bound - first > IDS_PER_PART ? first + IDS_PER_PART : read->job->bound;
    return read->present
               ? pmg_vertices_present(read->job->graph, first, end, read->present + first)
               : pmg_degrees(read->job->graph, read->direction, first, end, read->degrees + first);
}

static pmg_status read_all(bulk_read *read) {
    size_t parts = ((size_t)read->job->bound + IDS_PER_PART - 1) / IDS_PER_PART;
    return job_parallel(read->job, parts, read_part, read);
}

pmg_status job_present(graph_job *job, const bool **present) {
    if (!job->present) {
        bulk_read read = {.job = job};
        TRY(job_alloc_by_id(job, sizeof(bool), (void *)&read.present));
        TRY(read_all(&read));
        job->present = read.present;
    }
    *present = job->present;
    return PMG_OK;
}

static pmg_status read_degrees(graph_job *job, edge_way way) {
    if (job->degrees[way]) {
        return PMG_OK;
    }
    bulk_read read = {.job = job, .direction = (pmg_direction)way};
    if (way == WAY_IN && !job->info.has_in_edges) {
        TRY(job_alloc_by_id(job, sizeof(uint32_t), (void *)&read.degrees));
        TRY(transpose_count(job, read.degrees));
    } else {
        TRY(alloc_by_id_unset(job->graph, sizeof(uint32_t), (void *)&read.degrees));
        TRY(job_own(job, read.degrees, pmg_free));
        TRY(read_all(&read));
    }
    job->degrees[way] = read.degrees;
    return PMG_OK;
}

static pmg_status add_degrees(graph_job *job) {
    if (job->degrees[WAY_BOTH]) {
        return PMG_OK;
    }
    uint32_t *both;
    TRY(read_degrees(job, WAY_OUT));
    TRY(read_degrees(job, WAY_IN));
    TRY(job_alloc_by_id(job, sizeof *both, (void *)&both));
#pragma omp parallel for num_threads(job_team(job, job->bound))
    for (size_t id = 0; id < job->bound; id++) {
        uint64_t sum = (uint64_t)job->degrees[WAY_OUT][id] + job->degrees[WAY_IN][id];
        both[id] = sum < UINT32_MAX ? (uint32_t)sum : UINT32_MAX;
    }
    job->degrees[WAY_BOTH] = both;
    return PMG_OK;
}

pmg_status job_degrees(graph_job *job, edge_way way, const uint32_t **degrees) {
    way = job->info.directed ? way : WAY_OUT;
    if (way == WAY_BOTH) {
        TRY(add_degrees(job));
    } else {
        TRY(read_degrees(job, way));
    }
    *degrees = job->degrees[way];
    return PMG_OK;
}

pmg_status job_list_vertices(graph_job *job, id_list *list) {
    const bool *present;
    TRY(job_present(job, &present));
    list->count = 0;
    TRY(id_list_reserve(list, job->info.vertices + 1));
    for (pmg_id id = 0; id < job->bound; id++) {
        list->ids[list->count] = id;
        list->count += present[id];
    }
    return PMG_OK;
}
