/* The edge map. A step pushes from a small frontier and pulls into the rest from a large one, after
 * Beamer, Asanovic and Patterson, and Shun and Blelloch. */
#include "api/algorithms/common/sweep.h"
#include "api/algorithms/common/traversal.h"

enum {
    BLOCK_IDS = 4096, /* a pull takes so many at a time, whose bits no other thread writes */
    GLANCE = 4,       /* with first_match, a pull tries so many neighbours before the rest */

    /* What reading costs, in entries of a range scan. */
    LISTED_VERTEX_COST = 160,
    RANGED_VERTEX_COST = 12,
    PUSHED_ENTRY_COST = 2,
    CLAIM_COST = 30
};

struct pmg_edge_map {
    graph_job *job;
    pmg_edge_map_options options;
    edge_way way; /* of a push */

    edge_sweep *push;
    edge_sweep *pull;
    edge_sweep *glance;
    const uint32_t *push_degrees;
    const uint32_t *pull_degrees;

    uint64_t *visited;        /* with `once` */
    uint64_t *pullable;       /* with `once`: the vertices that have edges to pull over */
    uint64_t *block_costs;    /* with `once`: of reading each block of a pull as a range */
    uint64_t vertices_behind; /* the visited ones, and their entries */
    uint64_t entries_behind;

    const uint64_t *frontier;
    pmg_subset *next;
};

/* ---- Pushing ---- */

static size_t push_everywhere(const pmg_edge_map *map, const pmg_edges *edges) {
    const pmg_chunk *chunk = edges->chunk;
    if (!edges->visited) {
        memcpy(edges->found, chunk->targets, chunk_entries(chunk) * sizeof(pmg_id));
        return chunk_entries(chunk);
    }
    size_t count = map->job->kernels->select(chunk->targets, chunk_entries(chunk), edges->visited,
                                             false, edges->found);
    for (size_t i = 0; i < count; i++) {
        edges->found[i] = chunk->targets[edges->found[i]];
    }
    return count;
}

static pmg_status show_edges(const pmg_edge_map *map, const pmg_chunk *chunk, job_worker *worker,
                             pmg_edges *edges) {
    TRY(id_list_reserve(&worker->scratch, (size_t)chunk_entries(chunk) + KERNEL_SLACK));
    *edges = (pmg_edges){chunk, map->frontier, map->visited, worker->scratch.ids};
    return PMG_OK;
}

static pmg_status push_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_edges edges;
    TRY(show_edges(map, chunk, worker, &edges));
    size_t found = map->options.push ? map->options.push(map->options.context, &edges)
                                     : push_everywhere(map, &edges);
    size_t fresh = 0;
    for (size_t i = 0; i < found; i++) {
        pmg_id vertex = edges.found[i];
        if (!(map->visited && pmg_bit(map->visited, vertex)) &&
            bit_claim(map->next->bits, vertex)) {
            edges.found[fresh++] = vertex;
        }
    }
    if (fresh > 0) {
        size_t at = SHARED_ADD(&map->next->count, fresh);
        memcpy(map->next->ids + at, edges.found, fresh * sizeof(pmg_id));
    }
    return PMG_OK;
}

static pmg_status push(pmg_edge_map *map, pmg_subset *frontier) {
    if (!map->push) {
        edge_view view = {.way = map->way, .weights = map->options.weights};
        TRY(sweep_open(map->job, view, &map->push));
    }
    map->next->ids_state = IDS_UNSORTED;
    return sweep_list(map->push, pmg_subset_ids(frontier), frontier->count, push_chunk, map);
}

/* ---- Pulling ---- */

static pmg_status pull_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_edges edges;
    TRY(show_edges(map, chunk, worker, &edges));
    size_t found =
        map->options.pull
            ? map->options.pull(map->options.context, &edges)
            : map->job->kernels->lists_touching(chunk, map->visited, map->frontier, edges.found);
    uint64_t *next = map->next->bits;
    for (size_t i = 0; i < found; i++) {
        bit_set(next, edges.found[i]);
    }
    bool last_found = pmg_bit(next, chunk->vertices[chunk->count - 1]);
    return map->options.first_match && last_found ? PMG_DONE : PMG_OK;
}

/* Shows a callback only the lists of the unvisited vertices, out of a chunk that has all. */
static pmg_status pull_sifted(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_chunk sifted;
    TRY(chunk_sift(chunk, map->visited, &worker->sieve, &sifted));
    pmg_status status = sifted.count > 0 ? pull_chunk(context, &sifted, worker) : PMG_OK;
    /* The last list that was shown need not be the one that a skip would drop. */
    return status == PMG_DONE ? PMG_OK : status;
}

/* Most vertices meet a large frontier among their first few neighbours. Keeps those that do not,
 * and have more. */
static pmg_status glance_at(pmg_edge_map *map, job_worker *worker, pmg_id *open, size_t *count) {
    TRY(sweep_list_on(map->glance, worker, open, *count, pull_chunk, map));
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        pmg_id vertex = open[i];
        open[kept] = vertex;
        kept += (size_t)!pmg_bit(map->next->bits, vertex) & (map->pull_degrees[vertex] > GLANCE);
    }
    *count = kept;
    return PMG_OK;
}

static size_t block_count_of(const graph_job *job) {
    return ((size_t)job->bound + BLOCK_IDS - 1) / BLOCK_IDS;
}

static pmg_id block_end(const graph_job *job, size_t block) {
    return job->bound - block * BLOCK_IDS > BLOCK_IDS ? (pmg_id)((block + 1) * BLOCK_IDS)
                                                      : job->bound;
}

/* Looks the unvisited vertices up, unless they are so many that reading all is quicker. */
static pmg_status pull_unvisited(pmg_edge_map *map, job_worker *worker, size_t block) {
    pmg_id first = (pmg_id)(block * BLOCK_IDS);
    pmg_id end = block_end(map->job, block);
    pmg_id open[BLOCK_IDS];
    size_t count = 0;
    for (size_t word = first / 64; word * 64 < end; word++) {
        count += bit_list(map->pullable[word] & ~map->visited[word], word, open + count);
        if (count * LISTED_VERTEX_COST > map->block_costs[block]) {
            return sweep_range_on(map->pull, worker, first, end,
                                  map->options.pull ? pull_sifted : pull_chunk, map);
        }
    }
    if (count > 0 && map->glance) {
        TRY(glance_at(map, worker, open, &count));
    }
    return count > 0 ? sweep_list_on(map->pull, worker, open, count, pull_chunk, map) : PMG_OK;
}

static pmg_status pull_block(void *context, size_t block, job_worker *worker) {
    pmg_edge_map *map = context;
    pmg_id first = (pmg_id)(block * BLOCK_IDS);
    pmg_id end = block_end(map->job, block);
    TRY(map->visited ? pull_unvisited(map, worker, block)
                     : sweep_range_on(map->pull, worker, first, end, pull_chunk, map));
    size_t found = 0;
    for (size_t word = first / 64; word * 64 < end; word++) {
        found += (size_t)__builtin_popcountll(map->next->bits[word]);
    }
    SHARED_ADD(&map->next->count, found);
    return PMG_OK;
}

static pmg_status survey_block(void *context, size_t block, job_worker *worker) {
    (void)worker;
    pmg_edge_map *map = context;
    size_t first = block * BLOCK_IDS;
    size_t count = block_end(map->job, block) - first;
    const uint32_t *degrees = map->pull_degrees + first;
    uint8_t has_edges[BLOCK_IDS] = {0};
    uint64_t cost = 0;
    for (size_t i = 0; i < count; i++) {
        has_edges[i] = degrees[i] > 0;
        cost += (uint64_t)degrees[i] + has_edges[i] * RANGED_VERTEX_COST;
    }
    for (size_t i = 0; i < count; i += 64) {
        map->pullable[(first + i) / 64] = bits_of_flags(has_edges + i);
    }
    map->block_costs[block] = cost;
    return PMG_OK;
}

static pmg_status survey(pmg_edge_map *map) {
    graph_job *job = map->job;
    TRY(job_degrees(job, way_reversed(map->way), &map->pull_degrees));
    TRY(job_alloc_bits(job, &map->pullable));
    TRY(job_alloc(job, block_count_of(job), sizeof(uint64_t), (void *)&map->block_costs));
    return job_parallel(job, block_count_of(job), survey_block, map);
}

static pmg_status prepare_pull(pmg_edge_map *map) {
    edge_view view = {.way = way_reversed(map->way), .weights = map->options.weights};
    if (map->visited) {
        TRY(survey(map));
    }
    if (map->visited && map->options.first_match) {
        edge_view start = view;
        start.limit = GLANCE;
        TRY(sweep_open(map->job, start, &map->glance));
    }
    return sweep_open(map->job, view, &map->pull);
}

static pmg_status pull(pmg_edge_map *map) {
    if (!map->pull) {
        TRY(prepare_pull(map));
    }
    map->next->ids_state = IDS_STALE;
    return job_parallel(map->job, block_count_of(map->job), pull_block, map);
}

/* ---- Steps ---- */

static void mark_visited(pmg_edge_map *map, pmg_subset *frontier) {
    if (subset_is_dense(frontier)) {
        for (size_t word = 0, words = bit_words(frontier->bound); word < words; word++) {
            map->visited[word] |= frontier->bits[word];
        }
        return;
    }
    const pmg_id *ids = pmg_subset_ids(frontier);
    for (size_t i = 0; i < frontier->count; i++) {
        bit_set(map->visited, ids[i]);
    }
}

static uint64_t entries_of(const pmg_edge_map *map, pmg_subset *frontier) {
    const pmg_id *ids = pmg_subset_ids(frontier);
    uint64_t entries = 0;
    for (size_t i = 0; i < frontier->count; i++) {
        entries += map->push_degrees[ids[i]];
    }
    return entries;
}

static uint64_t lesser(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static bool pull_is_cheaper(pmg_edge_map *map, pmg_subset *frontier) {
    const pmg_graph_info *info = &map->job->info;
    uint64_t pushed = entries_of(map, frontier);
    if (map->visited) {
        map->vertices_behind += frontier->count;
        map->entries_behind += pushed;
    }
    uint64_t entries = info->entries * (map->way == WAY_BOTH && info->directed ? 2 : 1);
    uint64_t entries_ahead = entries - lesser(map->entries_behind, entries);
    uint64_t vertices_ahead =
        lesser(info->vertices - lesser(map->vertices_behind, info->vertices), entries_ahead);

    uint64_t by_list = vertices_ahead * LISTED_VERTEX_COST + entries_ahead;
    uint64_t by_range = info->vertices * RANGED_VERTEX_COST + entries + entries_ahead / 2;
    uint64_t by_push =
        frontier->count * LISTED_VERTEX_COST + pushed * PUSHED_ENTRY_COST +
        lesser(pushed, map->options.first_match ? vertices_ahead : entries_ahead) * CLAIM_COST;
    return lesser(by_list, by_range) + info->id_bound / 8 < by_push;
}

pmg_status pmg_edge_map_step(pmg_edge_map *map, pmg_subset *frontier) {
    if (!map || !frontier || frontier->graph != map->job->graph) {
        return pmg_set_error(PMG_INVALID, "a step needs a map and a subset of the same snapshot");
    }
    if (map->visited) {
        mark_visited(map, frontier);
    }
    pmg_step_mode mode = map->options.mode;
    bool pulls = mode == PMG_STEP_AUTO ? pull_is_cheaper(map, frontier) : mode == PMG_STEP_PULL;
    map->frontier = frontier->bits;
    pmg_status status = pulls ? pull(map) : push(map, frontier);
    pmg_subset_clear(frontier);
    if (status != PMG_OK) {
        map->next->ids_state = IDS_STALE;
        pmg_subset_clear(map->next);
        return status;
    }
    pmg_subset emptied = *frontier;
    *frontier = *map->next;
    *map->next = emptied;
    return PMG_OK;
}

void pmg_edge_map_reset(pmg_edge_map *map) {
    if (map->visited) {
        memset(map->visited, 0, bit_words(map->job->bound) * sizeof(uint64_t));
    }
    map->vertices_behind = map->entries_behind = 0;
}

void edge_map_forget(pmg_edge_map *map, const pmg_id *visited, size_t count) {
    if (count > bit_words(map->job->bound)) {
        pmg_edge_map_reset(map);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        map->visited[visited[i] / 64] = 0;
    }
    map->vertices_behind = map->entries_behind = 0;
}

/* ---- Making a map ---- */

static pmg_status settle_mode(pmg_edge_map *map) {
    pmg_edge_map_options *options = &map->options;
    bool can_push = options->push || !options->pull;
    bool can_pull = options->pull || !options->push;
    if ((unsigned)options->mode > PMG_STEP_PULL) {
        return pmg_set_error(PMG_INVALID, "%d is no pmg_step_mode", (int)options->mode);
    }
    if (options->mode == PMG_STEP_PUSH ? !can_push : options->mode == PMG_STEP_PULL && !can_pull) {
        return pmg_set_error(PMG_INVALID, "the edge map's mode needs the callback that is NULL");
    }
    if (options->mode == PMG_STEP_AUTO && !can_push) {
        options->mode = PMG_STEP_PULL;
    } else if (options->mode == PMG_STEP_AUTO &&
               (!can_pull || (map->way == WAY_OUT && !map->job->info.has_in_edges))) {
        options->mode = PMG_STEP_PUSH;
    }
    options->first_match = options->first_match || (!options->push && !options->pull);
    return PMG_OK;
}

pmg_status job_edge_map(graph_job *job, const pmg_edge_map_options *options, pmg_edge_map **map) {
    TRY(job_check_direction(options->direction));
    if (options->ignore_direction && options->weights) {
        return pmg_set_error(PMG_INVALID, "an edge map that ignores direction has no weights");
    }
    pmg_edge_map *made;
    TRY(job_alloc(job, 1, sizeof *made, (void *)&made));
    made->job = job;
    made->options = *options;
    made->way = options->ignore_direction ? WAY_BOTH : (edge_way)options->direction;
    TRY(settle_mode(made));
    TRY(job_subset(job, &made->next));
    if (options->once) {
        TRY(job_alloc_bits(job, &made->visited));
    }
    if (made->options.mode == PMG_STEP_AUTO) {
        TRY(job_degrees(job, made->way, &made->push_degrees));
    }
    *map = made;
    return PMG_OK;
}

pmg_status pmg_edge_map_create(pmg_snapshot *graph, const pmg_edge_map_options *options,
                               pmg_edge_map **map) {
    if (!map) {
        return pmg_set_error(PMG_INVALID, "pmg_edge_map_create() was given NULL");
    }
    *map = NULL;
    pmg_edge_map_options settings;
    TRY(sized_read(&settings, sizeof settings, options));
    graph_job *job = pmg_alloc(1, sizeof *job);
    if (!job) {
        return PMG_NO_MEMORY;
    }
    pmg_run_options none;
    pmg_status status = job_begin(job, graph, "the edge map", &none, sizeof none, NULL);
    if (status == PMG_OK) {
        status = job_edge_map(job, &settings, map);
    }
    if (status != PMG_OK) {
        status = job_end(job, status);
        pmg_free(job);
    }
    return status;
}

void pmg_edge_map_free(pmg_edge_map *map) {
    if (map) {
        graph_job *job = map->job;
        (void)job_end(job, PMG_OK);
        pmg_free(job);
    }
}
