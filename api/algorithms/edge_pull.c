/* A pull reads the lists that lead into the vertices, a block of ids at a time. With `once` it
 * reads a block as a range while many of its vertices are unvisited, and else looks those up. */
#include "api/algorithms/edge_map.h"

static pmg_status pull_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_edges edges;
    TRY(edge_map_show(map, chunk, worker, &edges));
    size_t found =
        map->options.pull
            ? map->options.pull(map->options.context, &edges)
            : map->job->kernels->lists_touching(chunk, map->visited, map->frontier, edges.found);
    uint64_t *next = map->next->bits;
    for (size_t i = 0; i < found; i++) {
        bit_set(next, edges.found[i]);
    }
    return PMG_OK;
}

static pmg_status pull_or_skip(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    TRY(pull_chunk(context, chunk, worker));
    bool last_found = pmg_bit(map->next->bits, chunk->vertices[chunk->count - 1]);
    return map->options.first_match && last_found ? PMG_DONE : PMG_OK;
}

/* Shows a callback only the lists of the unvisited vertices, out of a chunk that has all. */
static pmg_status pull_sifted(void *context, const pmg_chunk *chunk, job_worker *worker) {
    const pmg_edge_map *map = context;
    pmg_chunk sifted;
    TRY(chunk_sift(chunk, map->visited, &worker->sieve, &sifted));
    return sifted.count > 0 ? pull_chunk(context, &sifted, worker) : PMG_OK;
}

/* Lists the block's vertices that have a bit in `among`, but have been neither visited nor found.
 * It gives up, and returns more than `most`, once they are more than that. */
static size_t list_open(const pmg_edge_map *map, size_t block, const uint64_t *among, size_t most,
                        pmg_id *open) {
    size_t count = 0, end = block_end(map->job, block);
    for (size_t word = block * BLOCK_IDS / 64; word * 64 < end && count <= most; word++) {
        count += bit_list(among[word] & ~map->visited[word] & ~map->next->bits[word], word,
                          open + count);
    }
    return count;
}

/* Most vertices meet a large frontier among their first few neighbours. So with `first_match` a
 * glance comes first, and only those that it leaves open and that have more are read whole. */
static pmg_status pull_unvisited(pmg_edge_map *map, job_worker *worker, size_t block) {
    pmg_id first = (pmg_id)(block * BLOCK_IDS), end = block_end(map->job, block);
    pmg_id open[BLOCK_IDS];
    size_t most = map->blocks[block].range_cost / LISTED_VERTEX_COST;
    size_t count = list_open(map, block, map->pullable, most, open);
    bool glances = map->glance && (count <= most || map->blocks[block].is_skewed);
    edge_sweep *sweep = glances ? map->glance : map->pull;
    if (count > most) {
        TRY(sweep_range_on(sweep, worker, first, end,
                           map->options.pull ? pull_sifted : pull_or_skip, map));
    } else if (count > 0) {
        TRY(sweep_list_on(sweep, worker, open, count, pull_or_skip, map));
    }
    count = count > 0 && glances ? list_open(map, block, map->beyond_glance, BLOCK_IDS, open) : 0;
    return count > 0 ? sweep_list_on(map->pull, worker, open, count, pull_or_skip, map) : PMG_OK;
}

static pmg_status pull_block(void *context, size_t block, job_worker *worker) {
    pmg_edge_map *map = context;
    if (map->visited) {
        TRY(pull_unvisited(map, worker, block));
    } else {
        TRY(sweep_range_on(map->pull, worker, (pmg_id)(block * BLOCK_IDS),
                           block_end(map->job, block), pull_or_skip, map));
    }
    edge_map_count_block(map, block);
    return PMG_OK;
}

static pmg_status survey_block(void *context, size_t block, job_worker *worker) {
    (void)worker;
    pmg_edge_map *map = context;
    size_t first = block * BLOCK_IDS;
    size_t count = block_end(map->job, block) - first;
    const uint32_t *degrees = map->pull_degrees + first;
    uint8_t has_edges[BLOCK_IDS] = {0}, has_more[BLOCK_IDS] = {0};
    const uint32_t longest = UINT32_MAX / 2 / BLOCK_IDS; /* so that the sums cannot overflow */
    uint32_t whole = 0, glanced = 0, lists = 0;
    for (size_t i = 0; i < count; i++) {
        has_edges[i] = degrees[i] > 0;
        has_more[i] = degrees[i] > GLANCE;
        lists += degrees[i] > 0;
        whole += degrees[i] < longest ? degrees[i] : longest;
        glanced += degrees[i] < GLANCED_LIST_COST ? degrees[i] : GLANCED_LIST_COST;
    }
    for (size_t i = 0; i < count; i += 64) {
        map->pullable[(first + i) / 64] = bits_of_flags(has_edges + i);
        map->beyond_glance[(first + i) / 64] = bits_of_flags(has_more + i);
    }
    bool is_skewed = map->options.first_match && glanced < whole / 4 * 3;
    map->blocks[block] =
        (block_survey){(is_skewed ? glanced : whole) + lists * RANGED_VERTEX_COST, is_skewed};
    return PMG_OK;
}

static pmg_status survey_blocks(pmg_edge_map *map) {
    graph_job *job = map->job;
    TRY(job_degrees(job, way_reversed(map->way), &map->pull_degrees));
    TRY(job_alloc_bits(job, &map->pullable));
    TRY(job_alloc_bits(job, &map->beyond_glance));
    TRY(job_alloc(job, block_count_of(job), sizeof(block_survey), (void *)&map->blocks));
    return job_parallel(job, block_count_of(job), survey_block, map);
}

static pmg_status prepare_pull(pmg_edge_map *map) {
    edge_view view = {.way = way_reversed(map->way), .weights = map->options.weights};
    if (map->visited) {
        TRY(survey_blocks(map));
    }
    if (map->visited && map->options.first_match) {
        edge_view start = view;
        start.limit = GLANCE;
        TRY(sweep_open(map->job, start, &map->glance));
    }
    return sweep_open(map->job, view, &map->pull);
}

pmg_status edge_map_pull(pmg_edge_map *map) {
    if (!map->pull) {
        TRY(prepare_pull(map));
    }
    map->next->ids_state = IDS_STALE;
    return job_parallel(map->job, block_count_of(map->job), pull_block, map);
}
