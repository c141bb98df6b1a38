/* The life of a job: its options, the resources that it owns, its progress and its parallel
 * loops. */
#include "api/algorithms/common/job.h"

#include "engine/base/check.h"
#include "engine/base/failure.h"
#include "pmagraph/query.h"

#include <omp.h>

typedef struct job_resource {
    void *resource;
    job_release_fn release;
} job_resource;

static pmg_status hire_workers(graph_job *job, int threads) {
    job->workers = pmg_alloc((size_t)threads, sizeof(job_worker));
    if (!job->workers) {
        return PMG_NO_MEMORY;
    }
    job->threads = threads;
    for (int i = 0; i < threads; i++) {
        job->workers[i].index = i;
    }
    return PMG_OK;
}

pmg_status job_begin(graph_job *job, pmg_snapshot *graph, const char *stage, void *options,
                     size_t options_size, const void *given) {
    /* It asks for no counts of properties, which a view would have to scan for. */
    *job = (graph_job){
        .graph = graph, .info.size = offsetof(pmg_graph_info, vertex_properties), .stage = stage};
    TRY(sized_read(options, options_size, given));
    if (!graph) {
        return pmg_set_error(PMG_INVALID, "the snapshot is NULL");
    }
    TRY(pmg_snapshot_get_info(graph, &job->info));
    memcpy(&job->progress, (char *)options + offsetof(pmg_run_options, progress),
           sizeof job->progress);
    job->bound = (pmg_id)job->info.id_bound;
    job->origin = pmg_dense_origin(graph, &job->origin_ids);
    job->kernels = vector_kernels_for(pmg_simd());
    TRY(job_report(job, 0, 0));
    return hire_workers(job, pmg_threads());
}

pmg_status job_begin_serial(graph_job *job, const graph_job *parent) {
    *job = *parent;
    job->threads = 0;
    job->progress.report = NULL;
    job->resources = NULL;
    memset(job->outputs, 0, sizeof job->outputs);
    job->resource_count = job->resource_capacity = 0;
    return hire_workers(job, 1);
}

pmg_status job_end(graph_job *job, pmg_status status) {
    failure first = {0};
    failure_note(&first, status);
    if (status == PMG_OK) {
        job_deliver_outputs(job);
    }
    while (job->resource_count > 0) {
        job_resource *last = &job->resources[--job->resource_count];
        last->release(last->resource);
    }
    for (int i = 0; i < job->threads; i++) {
        pmg_free(job->workers[i].found.ids);
        pmg_free(job->workers[i].scratch.ids);
        pmg_free(job->workers[i].sieve.numbers.ids);
        pmg_free(job->workers[i].sieve.weights);
        pmg_free(job->workers[i].unpacked.numbers.ids);
        pmg_free(job->workers[i].unpacked.weights);
        pmg_free(job->workers[i].table.slots);
        pmg_free(job->workers[i].heap.items);
    }
    pmg_free(job->workers);
    pmg_free(job->resources);
    if (job->threads > 1) {
        pmg_team_done();
    }
    return failure_raise(&first);
}

pmg_status job_own(graph_job *job, void *resource, job_release_fn release) {
    if (!resource) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = room_for(&job->resources, &job->resource_capacity, job->resource_count + 1,
                                 sizeof(job_resource));
    if (status != PMG_OK) {
        release(resource);
        return status;
    }
    job->resources[job->resource_count++] = (job_resource){resource, release};
    return PMG_OK;
}

/* A dense copy has only pairs, so all that concerns their edges is asked of its origin. */
static pmg_snapshot *graph_of_edges(const graph_job *job) {
    return job->origin ? job->origin : job->graph;
}

static pmg_status recombine_weights(graph_job *job, pmg_combine combine) {
    ASSERT(!job->in_edges); /* nothing has been made of the old weights */
    pmg_view_options options = {.size = sizeof options, .combine = combine};
    pmg_snapshot *view, *dense;
    TRY(pmg_view(graph_of_edges(job), &options, &view));
    if (!job->origin) {
        return job_switch_graph(job, view);
    }
    pmg_status status = pmg_dense(view, &dense);
    pmg_snapshot_release(view);
    return status == PMG_OK ? job_switch_graph(job, dense) : status;
}

static bool has_parallel_edges(const graph_job *job) {
    return pmg_edge_count(graph_of_edges(job)) > pmg_pair_count(job->graph);
}

pmg_status job_weigh_by_length(graph_job *job) {
    return has_parallel_edges(job) && pmg_view_combine(graph_of_edges(job)) == PMG_COMBINE_DEFAULT
               ? recombine_weights(job, PMG_COMBINE_MIN)
               : PMG_OK;
}

pmg_status job_weigh_by_count(graph_job *job, bool *needs_weights) {
    *needs_weights = has_parallel_edges(job);
    return *needs_weights ? recombine_weights(job, PMG_COMBINE_COUNT) : PMG_OK;
}

void job_spare_in_edges(graph_job *job) {
    job->info.has_in_edges = pmg_in_edges_are_ready(job->graph);
}

static pmg_status own_array(graph_job *job, void *memory, void *array) {
    TRY(job_own(job, memory, pmg_free));
    memcpy(array, (void *)&memory, sizeof memory);
    return PMG_OK;
}

pmg_status job_alloc(graph_job *job, size_t count, size_t item_bytes, void *array) {
    return own_array(job, pmg_alloc(count > 0 ? count : 1, item_bytes), array);
}

pmg_status job_alloc_unset(graph_job *job, size_t count, size_t item_bytes, void *array) {
    return own_array(job, pmg_realloc(NULL, count, item_bytes), array);
}

pmg_status job_alloc_by_id(graph_job *job, size_t item_bytes, void *array) {
    void *memory;
    TRY(pmg_alloc_by_id(job->graph, item_bytes, &memory));
    return own_array(job, memory, array);
}

/* Where ids are sparse, the public call knows whether the array would be absurd. */
pmg_status alloc_by_id_unset(const pmg_snapshot *graph, size_t item_bytes, void **array) {
    pmg_id bound = pmg_id_bound(graph);
    if (bound / 4 >= pmg_vertex_count(graph)) {
        return pmg_alloc_by_id(graph, item_bytes, array);
    }
    *array = pmg_realloc(NULL, bound, item_bytes);
    return *array ? PMG_OK : PMG_NO_MEMORY;
}

pmg_status job_alloc_bits(graph_job *job, uint64_t **bits) {
    return job_alloc(job, bit_words(job->bound), sizeof **bits, (void *)bits);
}

typedef struct list_group {
    size_t count;
    id_list lists[];
} list_group;

static void release_lists(void *resource) {
    list_group *group = resource;
    for (size_t i = 0; i < group->count; i++) {
        pmg_free(group->lists[i].ids);
    }
    pmg_free(group);
}

pmg_status job_lists(graph_job *job, size_t count, id_list **lists) {
    list_group *group = pmg_alloc(1, sizeof *group + count * sizeof(id_list));
    TRY(job_own(job, group, release_lists));
    group->count = count;
    *lists = group->lists;
    return PMG_OK;
}

pmg_status job_report(graph_job *job, uint64_t done, uint64_t total) {
    job->done = done;
    job->total = total;
    if (job->progress.report &&
        !job->progress.report(job->progress.context, job->stage, done, total)) {
        return pmg_set_error(PMG_CANCELLED, "%s was cancelled", job->stage);
    }
    return PMG_OK;
}

static pmg_status report_part(graph_job *job, size_t part, size_t parts) {
    if (job->total > 0) {
        return job_report(job, job->done, job->total);
    }
    pmg_status status = job_report(job, part, parts);
    job->total = 0;
    return status;
}

pmg_status job_parallel(graph_job *job, size_t parts, job_part_fn run, void *context) {
    if (parts <= 1 || job->threads == 1) {
        for (size_t part = 0; part < parts; part++) {
            TRY(run(context, part, job->workers));
            TRY(report_part(job, part + 1, parts));
        }
        return PMG_OK;
    }
    failure first = {0};
    size_t next = 0;
#pragma omp parallel num_threads(pmg_team(job->threads))
    {
        job_worker *worker = &job->workers[omp_get_thread_num()];
        for (size_t part; !failure_seen(&first) && (part = SHARED_ADD(&next, 1)) < parts;) {
            failure_note(&first, run(context, part, worker));
            if (worker->index == 0) {
                failure_note(&first, report_part(job, part + 1, parts));
            }
        }
    }
    return failure_raise(&first);
}

pmg_status job_collect(graph_job *job, id_list *list) {
    list->count = 0;
    for (int i = 0; i < job->threads; i++) {
        TRY(id_list_take(list, &job->workers[i].found));
    }
    return id_list_sort(list);
}

uint64_t job_tally(graph_job *job) {
    uint64_t sum = 0;
    for (int i = 0; i < job->threads; i++) {
        sum += job->workers[i].tally;
        job->workers[i].tally = 0;
    }
    return sum;
}
