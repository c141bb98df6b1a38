/* The edge map. A step pushes from a small frontier and pulls into the rest from a large one, after
 * Beamer, Asanovic and Patterson, and Shun and Blelloch. */
#include "api/algorithms/edge_map.h"

#include "engine/base/bytes.h"

enum { PUSHED_ENTRY_COST = 3, CLAIM_COST = 20 }; /* in the unit of LISTED_VERTEX_COST */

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
    uint64_t entries = 0;
    if (subset_is_dense(frontier)) {
        size_t words = bit_words(frontier->bound);
#pragma omp parallel for reduction(+ : entries) num_threads(job_team(map->job, frontier->count))
        for (size_t word = 0; word < words; word++) {
            const uint32_t *degrees = map->push_degrees + word * 64;
            for (uint64_t left = frontier->bits[word]; left; left &= left - 1) {
                entries += degrees[__builtin_ctzll(left)];
            }
        }
        return entries;
    }
    const pmg_id *ids = pmg_subset_ids(frontier);
#pragma omp parallel for reduction(+ : entries) num_threads(job_team(map->job, frontier->count))
    for (size_t i = 0; i < frontier->count; i++) {
        entries += map->push_degrees[ids[i]];
    }
    return entries;
}

static bool pull_is_cheaper(const pmg_edge_map *map, const pmg_subset *frontier, uint64_t pushed) {
    const pmg_graph_info *info = &map->job->info;
    uint64_t entries = info->entries * (map->way == WAY_BOTH && info->directed ? 2 : 1);
    uint64_t entries_ahead = entries - min_of(map->entries_behind, entries);
    uint64_t vertices_ahead =
        min_of(info->vertices - min_of(map->vertices_behind, info->vertices), entries_ahead);

    uint64_t by_list = vertices_ahead * LISTED_VERTEX_COST + entries_ahead;
    uint64_t by_range = info->vertices * RANGED_VERTEX_COST + entries + entries_ahead / 2;
    if (map->visited && map->options.first_match && pushed * GLANCE > entries_ahead + pushed) {
        /* The frontier has so many of the entries that a glance settles most vertices. */
        by_range =
            info->vertices * RANGED_VERTEX_COST + min_of(entries, info->vertices * GLANCE * 2);
    }
    uint64_t by_push = frontier->count * LISTED_VERTEX_COST + pushed * PUSHED_ENTRY_COST;
    if (map->options.push) {
        by_push += min_of(pushed, entries_ahead) * CLAIM_COST;
    }
    return min_of(by_list, by_range) + info->id_bound / 8 < by_push;
}

pmg_status pmg_edge_map_step(pmg_edge_map *map, pmg_subset *frontier) {
    if (!map || !frontier || frontier->graph != map->job->graph) {
        return pmg_set_error(PMG_INVALID, "a step needs a map and a subset of the same snapshot");
    }
    uint64_t entries = entries_of(map, frontier);
    if (map->visited) {
        mark_visited(map, frontier);
        map->vertices_behind += frontier->count;
        map->entries_behind += entries;
    }
    pmg_step_mode mode = map->options.mode;
    bool pulls =
        mode == PMG_STEP_AUTO ? pull_is_cheaper(map, frontier, entries) : mode == PMG_STEP_PULL;
    map->frontier = frontier->bits;
    pmg_status status = pulls ? edge_map_pull(map) : edge_map_push(map, frontier, entries);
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
    if (!map) {
        return;
    }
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

const unpacked_graph *edge_map_unpacked(const pmg_edge_map *map) {
    return map->push ? map->push->unpacked : NULL;
}

void edge_map_resume(pmg_edge_map *map, const uint32_t *hops, uint32_t level) {
    pmg_edge_map_reset(map);
    for (pmg_id id = 0; id < map->job->bound; id++) {
        bool visited = hops[id] < level;
        map->visited[id / 64] |= (uint64_t)visited << id % 64;
        map->vertices_behind += visited;
        map->entries_behind += visited ? map->push_degrees[id] : 0;
    }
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
    TRY(job_degrees(job, made->way, &made->push_degrees));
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
