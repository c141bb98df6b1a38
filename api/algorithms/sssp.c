/* Shortest paths by delta-stepping (Meyer and Sanders). Vertices wait in buckets by distance, and
 * all of the nearest bucket relax their edges at once. Those past the window of buckets wait in
 * heaps, so that no spread of weights makes the search slow or large.
 *
 * A bitmap of the settled vertices, which fits the cache where the distances do not, rules out most
 * edges before any distance is read.
 *
 * A road network has thousands of buckets, each of which fills again a few times. There each thread
 * takes a slice of a bucket, and goes on with what it adds to that bucket itself, without waiting
 * for the others (the bucket fusion of Zhang and others). */
#include "api/algorithms/common/buckets.h"
#include "api/algorithms/common/sweep.h"

#include <math.h>
#include <stdlib.h>

enum {
    WINDOW = 1024,
    BLOCK = 512,
    SAMPLED_VERTICES = 63,
    SAMPLED_IDS = 64,
    SAMPLED_EDGES = 4,
    SHORT_LIST = 16,
    REGROUP_EVERY = 32,
    REGROUPED_BUCKETS = 4,
    FUSED_ROUNDS = 32 /* after so many, a thread shares its work out again */
};

typedef struct stepping {
    graph_job *job;
    pmg_direction direction;
    edge_sweep *sweep;
    double *distances;
    uint64_t *settled;
    uint64_t settled_count;
    bucket_window buckets;
    double origin; /* the distance at which bucket 0 starts */
    double delta;
    size_t bucket; /* the one being emptied */
    size_t slices; /* of a narrow frontier */
    id_list *frontier;
    id_list *unsettled; /* of the current bucket */
} stepping;

/* ---- The width of a bucket ---- */

typedef struct weight_sample {
    double weights[SAMPLED_VERTICES * SAMPLED_EDGES];
    size_t count;
} weight_sample;

static int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, compare_doubles);
    return count > 0 ? values[count / 2] : 1;
}

static pmg_status sample_weights(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    weight_sample *sample = context;
    for (uint32_t j = 0; j < chunk_entries(chunk); j++) {
        double weight = chunk_weight(chunk, j);
        if (weight > 0 && isfinite(weight)) {
            sample->weights[sample->count++] = weight;
        }
    }
    return PMG_OK;
}

/* About one edge of a typical vertex should stay within its bucket. A search meets vertices in
 * proportion to their degrees, so the sample takes the largest of 64 in each part of the graph. */
static pmg_status choose_delta(graph_job *job, double *delta) {
    pmg_id bounds[SAMPLED_VERTICES + 1];
    pmg_id vertices[SAMPLED_VERTICES];
    size_t count = 0;
    TRY(pmg_split(job->graph, PMG_OUT, 0, job->bound, SAMPLED_VERTICES, bounds));
    double sampled_degrees[SAMPLED_VERTICES];
    for (size_t i = 0; i < SAMPLED_VERTICES; i++) {
        uint32_t degrees[SAMPLED_IDS] = {0}, best = 0;
        pmg_id ids =
            bounds[i + 1] - bounds[i] < SAMPLED_IDS ? bounds[i + 1] - bounds[i] : SAMPLED_IDS;
        TRY(pmg_degrees(job->graph, PMG_OUT, bounds[i], bounds[i] + ids, degrees));
        for (uint32_t at = 1; at < ids; at++) {
            best = degrees[at] > degrees[best] ? at : best;
        }
        if (degrees[best] > 0) {
            sampled_degrees[count] = degrees[best];
            vertices[count++] = bounds[i] + best;
        }
    }
    edge_sweep *sweep;
    weight_sample sample = {.count = 0};
    TRY(sweep_open(job, (edge_view){.weights = true, .limit = SAMPLED_EDGES}, &sweep));
    TRY(sweep_list_on(sweep, job->workers, vertices, count, sample_weights, &sample));
    double weight = median(sample.weights, sample.count);
    *delta = fmax(weight / fmin(median(sampled_degrees, count) / 4, 128), 0x1p-1000);
    *delta = fmin(*delta, 0x1p1000);
    return PMG_OK;
}

/* ---- The search ---- */

static double bucket_of(const stepping *search, double distance) {
    return (distance - search->origin) / search->delta;
}

static pmg_status enqueue_vertex(const stepping *search, job_worker *worker, pmg_id vertex,
                                 double distance) {
    double bucket = bucket_of(search, distance);
    return bucket < WINDOW ? buckets_add(&search->buckets, worker, (size_t)bucket, vertex)
                           : distance_heap_push(&worker->heap, distance, vertex);
}

/* Reads the distances of a block of targets without a branch, so that the reads overlap, and only
 * then turns to the few that the edges improve. */
static pmg_status relax_block(const stepping *search, const pmg_chunk *chunk, const uint32_t *open,
                              size_t count, uint32_t *list, job_worker *worker) {
    double *distances = search->distances;
    heap_item offers[BLOCK];
    for (size_t k = 0; k < count;) {
        *list = chunk_list_at(chunk, *list, open[k]);
        double start = shared_load_double(&distances[chunk->vertices[*list]]);
        for (uint32_t end = chunk->offsets[*list + 1]; k < count && open[k] < end; k++) {
            offers[k] = (heap_item){start + chunk_weight(chunk, open[k]), chunk->targets[open[k]]};
            __builtin_prefetch(&distances[offers[k].id], 0, 2);
        }
    }
    uint32_t better[BLOCK];
    size_t improving = 0;
    for (uint32_t k = 0; k < count; k++) {
        better[improving] = k;
        improving += offers[k].distance < shared_load_double(&distances[offers[k].id]);
    }
    for (size_t i = 0; i < improving; i++) {
        heap_item offer = offers[better[i]];
        if (shared_lower_double(&distances[offer.id], offer.distance)) {
            TRY(enqueue_vertex(search, worker, offer.id, offer.distance));
        }
    }
    return PMG_OK;
}

static pmg_status relax_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const stepping *search = context;
    for (uint32_t i = 0; i < chunk->count; i++) {
        __builtin_prefetch(&search->distances[chunk->vertices[i]]);
    }
    TRY(job_check_lengths(search->job, chunk, search->direction));
    uint32_t *open;
    size_t count;
    TRY(job_select(search->job, worker, chunk, search->settled, false, &open, &count));
    uint32_t list = 0;
    for (size_t k = 0; k < count; k += BLOCK) {
        TRY(relax_block(search, chunk, open + k, count - k < BLOCK ? count - k : BLOCK, &list,
                        worker));
    }
    return PMG_OK;
}

static void settle_vertex(stepping *search, pmg_id vertex) {
    search->settled_count += !pmg_bit(search->settled, vertex);
    bit_set(search->settled, vertex);
}

/* ---- Narrow rounds, on an unpacked graph ---- */

static pmg_status take_offers(const stepping *search, job_worker *worker, const heap_item *offers,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): it was written. */
        if (shared_lower_double(&search->distances[offers[i].id], offers[i].distance)) {
            TRY(enqueue_vertex(search, worker, offers[i].id, offers[i].distance));
        }
    }
    return PMG_OK;
}

static pmg_status refuse_length(const stepping *search, pmg_id vertex, size_t entry) {
    const unpacked_graph *graph = search->sweep->unpacked;
    const uint32_t offsets[] = {0, 1};
    pmg_chunk edge = {1, false, &vertex, offsets, graph->targets + entry, graph->weights + entry};
    return job_check_lengths(search->job, &edge, search->direction);
}

/* Narrow rounds do not keep the bitmap of settled vertices up, since threads would fight over it. A
 * vertex's distance tells whether an earlier bucket has dealt with it. */
static pmg_status relax_unpacked(const stepping *search, job_worker *worker, const pmg_id *ids,
                                 size_t count) {
    const unpacked_graph graph = *search->sweep->unpacked;
    const double *distances = search->distances;
    heap_item offers[BLOCK];
    size_t offered = 0;
    for (size_t i = 0; i < count; i++) {
        unpacked_prefetch(&graph, ids, i, count, distances, sizeof *distances);
        double start = shared_load_double(&distances[ids[i]]);
        if (bucket_of(search, start) < (double)search->bucket) {
            continue;
        }
        worker->tally++;
        for (size_t j = graph.offsets[ids[i]], end = graph.offsets[(size_t)ids[i] + 1]; j < end;
             j++) {
            if (graph.weights[j] < 0) {
                return refuse_length(search, ids[i], j);
            }
            heap_item offer = {start + graph.weights[j], graph.targets[j]};
            offers[offered] = offer;
            offered += offer.distance < shared_load_double(&distances[offer.id]);
            if (offered == BLOCK) {
                TRY(take_offers(search, worker, offers, offered));
                offered = 0;
            }
        }
    }
    return take_offers(search, worker, offers, offered);
}

/* A vertex is listed once for each time that it was improved. Reading a short list again costs less
 * than sorting the repeats out, but reading a long one does not. */
static pmg_status drop_costly_repeats(const stepping *search, id_list *vertices) {
    return search->sweep->unpacked->top_degree > SHORT_LIST ? id_list_sort_distinct(vertices)
                                                            : PMG_OK;
}

static pmg_status relax_slice(void *context, size_t slice, job_worker *worker) {
    const stepping *search = context;
    const id_list *frontier = search->frontier;
    size_t first = frontier->count * slice / search->slices;
    size_t end = frontier->count * (slice + 1) / search->slices;
    TRY(relax_unpacked(search, worker, frontier->ids + first, end - first));
    id_list *again = buckets_own(&search->buckets, worker, search->bucket), *taken = &worker->found;
    for (int round = 0;
         round < FUSED_ROUNDS && again->count > 0 && sweep_is_narrow(search->job, again->count);
         round++) {
        taken->count = 0;
        TRY(id_list_take(taken, again));
        TRY(drop_costly_repeats(search, taken));
        TRY(relax_unpacked(search, worker, taken->ids, taken->count));
    }
    return PMG_OK;
}

/* ---- Buckets and windows ---- */

static pmg_status relax_frontier(stepping *search) {
    graph_job *job = search->job;
    id_list *frontier = search->frontier;
    if (!search->sweep->unpacked || !sweep_is_narrow(job, frontier->count)) {
        TRY(id_list_sort_distinct(frontier));
        TRY(sweep_list(search->sweep, frontier->ids, frontier->count, relax_chunk, search));
        return id_list_take(search->unsettled, frontier);
    }
    /* A slice is mostly what one thread has found, so threads keep to their own parts of the graph
     * and of the cache. Those parts mix in time, and sorting a few buckets in a row parts them
     * again. */
    bool regroups = search->bucket % REGROUP_EVERY < REGROUPED_BUCKETS;
    TRY(regroups ? id_list_sort_distinct(frontier) : drop_costly_repeats(search, frontier));
    search->slices = unpacked_slices(job, frontier->count);
    TRY(job_parallel(job, search->slices, relax_slice, search));
    search->settled_count += job_tally(job);
    return PMG_OK;
}

static pmg_status empty_bucket(stepping *search) {
    id_list *frontier = search->frontier;
    TRY(buckets_take_all(&search->buckets, search->bucket, search->settled, frontier));
    while (frontier->count > 0) {
        TRY(job_report_vertices(search->job, search->settled_count));
        TRY(relax_frontier(search));
        TRY(buckets_take_all(&search->buckets, search->bucket, search->settled, frontier));
    }
    while (search->unsettled->count > 0) {
        settle_vertex(search, search->unsettled->ids[--search->unsettled->count]);
    }
    return PMG_OK;
}

/* Starts the window at the nearest waiting vertex, or at infinity if there is none. */
static pmg_status move_window(stepping *search) {
    graph_job *job = search->job;
    search->origin = INFINITY;
    for (int i = 0; i < job->threads; i++) {
        distance_heap *heap = &job->workers[i].heap;
        while (heap->count > 0 && pmg_bit(search->settled, heap->items[0].id)) {
            distance_heap_pop(heap);
        }
        if (heap->count > 0) {
            search->origin = fmin(search->origin, heap->items[0].distance);
        }
    }
    for (int i = 0; i < job->threads; i++) {
        distance_heap *heap = &job->workers[i].heap;
        while (heap->count > 0 && bucket_of(search, heap->items[0].distance) < WINDOW) {
            heap_item nearest = distance_heap_pop(heap);
            TRY(enqueue_vertex(search, &job->workers[i], nearest.id, nearest.distance));
        }
    }
    return PMG_OK;
}

static pmg_status step_through(stepping *search, pmg_id source) {
    graph_job *job = search->job;
    edge_view view = {.way = (edge_way)search->direction, .weights = true};
    TRY(sweep_open(job, view, &search->sweep));
    TRY(job_alloc_bits(job, &search->settled));
    TRY(buckets_open(job, WINDOW, &search->buckets));
    TRY(job_lists(job, 1, &search->frontier));
    TRY(job_lists(job, 1, &search->unsettled));
    job_fill_doubles(job, search->distances, INFINITY);
    search->distances[source] = 0;
    TRY(enqueue_vertex(search, job->workers, source, 0));
    while (isfinite(search->origin)) {
        for (search->bucket = 0; buckets_advance(&search->buckets, &search->bucket);
             search->bucket++) {
            TRY(empty_bucket(search));
        }
        TRY(move_window(search));
    }
    return PMG_OK;
}

static pmg_status count_hops(graph_job *job, pmg_id source, pmg_direction direction,
                             double *distances) {
    uint32_t *hops;
    pmg_search_options options = {sizeof options, job->progress, direction};
    TRY(job_alloc_by_id(job, sizeof *hops, (void *)&hops));
    TRY(pmg_bfs(job->graph, source, &options, hops, NULL));
#pragma omp parallel for num_threads(job_team(job, job->bound))
    for (size_t id = 0; id < job->bound; id++) {
        distances[id] = hops[id] == PMG_UNREACHED ? INFINITY : (double)hops[id];
    }
    return PMG_OK;
}

static pmg_status find_distances(graph_job *job, pmg_id source, const pmg_sssp_options *options,
                                 double *distances) {
    TRY(job_go_dense_for(job, (void *)&distances, sizeof *distances, ITEM_DISTANCE));
    TRY(job_dense_vertex(job, &source));
    TRY(job_check_direction(options->direction));
    TRY(job_check_array(job, distances));
    TRY(job_check_vertex(job, source));
    if (!(options->delta >= 0) || isinf(options->delta)) {
        return pmg_set_error(PMG_INVALID, "delta is %g, but must be positive and finite",
                             options->delta);
    }
    TRY(job_weigh_by_length(job));
    if (!job->info.weighted) {
        return count_hops(job, source, options->direction, distances);
    }
    stepping search = {.job = job,
                       .direction = options->direction,
                       .distances = distances,
                       .delta = options->delta};
    if (search.delta == 0) {
        TRY(choose_delta(job, &search.delta));
    }
    return step_through(&search, source);
}

pmg_status pmg_sssp(pmg_snapshot *graph, pmg_id source, const pmg_sssp_options *options,
                    double *distances) {
    graph_job job;
    pmg_sssp_options settings;
    TRY(job_begin(&job, graph, "sssp", &settings, sizeof settings, options));
    return job_end(&job, find_distances(&job, source, &settings, distances));
}
