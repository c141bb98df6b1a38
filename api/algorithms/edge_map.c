/* The edge map. A step pushes from a small frontier and pulls into the rest from a large one, after
 * Beamer, Asanovic and Patterson, and Shun and Blelloch. */
#include "api/algorithms/common/sweep.h"
#include "api/algorithms/common/traversal.h"

enum {
    PULL_BLOCK_WORDS = 64, /* a pull takes 4,096 ids at a time, whose bits no other thread writes */
    GLANCE = 4,            /* with first_match, a pull tries so many neighbours before the rest */

    /* What a step costs, in entries pulled. */
    PUSHED_ENTRY_COST = 3,
    PULLED_VERTEX_COST = 8,
    FIRST_MATCH_SAVING = 16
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

    uint64_t *visited;       /* with `once` */
    uint64_t *pullable;      /* with `once`: the vertices that have edges to pull over */
    uint64_t entries_behind; /* those of the visited vertices */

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

static size_t pull_from_anywhere(const pmg_edges *edges) {
    const pmg_chunk chunk = *edges->chunk;
    size_t found = 0;
    for (uint32_t i = 0; i < chunk.count; i++) {
        uint32_t j = chunk.offsets[i];
        uint32_t end = chunk.offsets[i + 1];
        while (j < end && !pmg_bit(edges->frontier, chunk.targets[j])) {
            j++;
        }
        edges->found[found] = chunk.vertices[i];
        found += j < end;
    }
    return found;
}

static pmg_status pull_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_edges edges;
    TRY(show_edges(map, chunk, worker, &edges));
    size_t found = map->options.pull ? map->options.pull(map->options.context, &edges)
                                     : pull_from_anywhere(&edges);
    uint64_t *next = map->next->bits;
    for (size_t i = 0; i < found; i++) {
        bit_set(next, edges.found[i]);
    }
    bool last_found = pmg_bit(next, chunk->vertices[chunk->count - 1]);
    return map->options.first_match && last_found ? PMG_DONE : PMG_OK;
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

static pmg_status pull_unvisited(pmg_edge_map *map, job_worker *worker, size_t first_word,
                                 size_t end_word) {
    pmg_id open[PULL_BLOCK_WORDS * 64];
    size_t count = 0;
    for (size_t word = first_word; word < end_word; word++) {
        count += bit_list(map->pullable[word] & ~map->visited[word], word, open + count);
    }
    if (count > 0 && map->glance) {
        TRY(glance_at(map, worker, open, &count));
    }
    return count > 0 ? sweep_list_on(map->pull, worker, open, count, pull_chunk, map) : PMG_OK;
}

static pmg_status pull_block(void *context, size_t block, job_worker *worker) {
    pmg_edge_map *map = context;
    pmg_id bound = map->job->bound;
    size_t first = block * PULL_BLOCK_WORDS;
    bool last = bit_words(bound) - first <= PULL_BLOCK_WORDS;
    size_t end = last ? bit_words(bound) : first + PULL_BLOCK_WORDS;
    TRY(map->visited ? pull_unvisited(map, worker, first, end)
                     : sweep_range_on(map->pull, worker, (pmg_id)(first * 64),
                                      last ? bound : (pmg_id)(end * 64), pull_chunk, map));
    size_t found = 0;
    for (size_t word = first; word < end; word++) {
        found += (size_t)__builtin_popcountll(map->next->bits[word]);
    }
    SHARED_ADD(&map->next->count, found);
    return PMG_OK;
}

static pmg_status find_pullable(pmg_edge_map *map) {
    graph_job *job = map->job;
    TRY(job_degrees(job, way_reversed(map->way), &map->pull_degrees));
    TRY(job_alloc_bits(job, &map->pullable));
#pragma omp parallel for num_threads(job_team(job, job->bound))
    for (size_t first = 0; first < job->bound; first += 64) {
        size_t count = job->bound - first < 64 ? job->bound - first : 64;
        uint64_t word = 0;
        for (size_t i = 0; i < count; i++) {
            word |= (uint64_t)(map->pull_degrees[first + i] > 0) << i;
        }
        map->pullable[first / 64] = word;
    }
    return PMG_OK;
}

static pmg_status prepare_pull(pmg_edge_map *map) {
    edge_view view = {.way = way_reversed(map->way), .weights = map->options.weights};
    if (map->visited) {
        TRY(find_pullable(map));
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
    size_t blocks = (bit_words(map->job->bound) + PULL_BLOCK_WORDS - 1) / PULL_BLOCK_WORDS;
    return job_parallel(map->job, blocks, pull_block, map);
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

static bool pull_is_cheaper(pmg_edge_map *map, pmg_subset *frontier) {
    const graph_job *job = map->job;
    uint64_t pushed = entries_of(map, frontier);
    uint64_t all = job->info.entries * (map->way == WAY_BOTH && job->info.directed ? 2 : 1);
    map->entries_behind += map->visited ? pushed : 0;
    uint64_t ahead = all > map->entries_behind ? all - map->entries_behind : 0;

    /* A list ends early only if it has a fair chance of meeting the frontier. */
    uint64_t vertices = ahead < job->info.vertices ? ahead : job->info.vertices;
    uint64_t pulled = map->options.first_match ? ahead / FIRST_MATCH_SAVING : ahead;
    uint64_t pull_cost = pulled + vertices * PULLED_VERTEX_COST / 2 + bit_words(job->bound);
    return pull_cost < pushed * PUSHED_ENTRY_COST + frontier->count * PULLED_VERTEX_COST;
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
    map->entries_behind = 0;
}

void edge_map_forget(pmg_edge_map *map, const pmg_id *visited, size_t count) {
    if (count > bit_words(map->job->bound)) {
        pmg_edge_map_reset(map);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        map->visited[visited[i] / 64] = 0;
    }
    map->entries_behind = 0;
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
