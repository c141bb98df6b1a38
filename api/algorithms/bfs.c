/* Direction-optimising breadth-first search (Beamer, Asanovic and Patterson). The search goes a
 * level at a time. While the frontier is small, its vertices push along their edges. Once it is
 * large, each unvisited vertex instead looks among its predecessors for one in the frontier, and
 * stops at the first, which leaves most edges unread. The edge map (edge_map.c) chooses the cheaper
 * way for each level and shares it among threads.
 *
 * A graph such as a road network has thousands of levels, each too narrow to be worth sharing.
 * After enough of those, the map decodes the graph into plain arrays (common/unpacked.h), and
 * bfs_narrow.c takes the narrow levels from there.
 *
 * A vertex's parent is its least predecessor in the level before, so the result does not depend on
 * the direction or on the number of threads. */
#include "api/algorithms/bfs_narrow.h"
#include "api/algorithms/common/traversal.h"

typedef struct breadth_search {
    graph_job *job;
    pmg_edge_map *map;
    pmg_subset *frontier;
    uint32_t level; /* of the frontier */
    uint64_t reached;
    uint32_t *hops;
    pmg_id *parents;
    narrow_search *narrow; /* made on first use */
} breadth_search;

/* The least parent wins, whichever thread comes first. */
static bool offer_parent(void *context, pmg_id from, pmg_id to, double weight) {
    (void)weight;
    return shared_lower_u32((pmg_id *)context + to, from);
}

static bool take_parent(void *context, pmg_id from, pmg_id to, double weight) {
    (void)weight;
    pmg_id *parents = context;
    parents[to] = from < parents[to] ? from : parents[to];
    return true;
}

static size_t push_parents(void *context, const pmg_edges *edges) {
    return pmg_push_each(context, edges, offer_parent);
}

static size_t pull_parents(void *context, const pmg_edges *edges) {
    return pmg_pull_each(context, edges, take_parent, true);
}

static void write_hops(const breadth_search *search) {
    size_t count = pmg_subset_count(search->frontier);
    if (subset_is_dense(search->frontier)) {
        const uint64_t *bits = search->frontier->bits;
        size_t words = bit_words(search->job->bound);
        uint32_t *hops = search->hops, level = search->level;
#pragma omp parallel for num_threads(job_team(search->job, count))
        for (size_t word = 0; word < words; word++) {
            for (uint64_t left = bits[word]; left; left &= left - 1) {
                hops[word * 64 + (size_t)__builtin_ctzll(left)] = level;
            }
        }
        return;
    }
    const pmg_id *ids = pmg_subset_ids(search->frontier);
#pragma omp parallel for num_threads(job_team(search->job, count))
    for (size_t i = 0; i < count; i++) {
        search->hops[ids[i]] = search->level;
    }
}

/* Goes on from a frontier whose hops have been written, until a level is empty or wide. Leaves that
 * level as the frontier. */
static pmg_status take_narrow_levels(breadth_search *search, const unpacked_graph *graph) {
    if (!search->narrow) {
        TRY(narrow_search_open(search->job, graph, search->hops, search->parents, &search->narrow));
    }
    narrow_level level = {pmg_subset_ids(search->frontier), search->frontier->count, search->level};
    TRY(narrow_search_run(search->narrow, &level, &search->reached));
    search->level = level.hops;
    pmg_subset_clear(search->frontier);
    if (level.count > 0) {
        edge_map_resume(search->map, search->hops, search->level);
    }
    return pmg_subset_add(search->frontier, level.ids, level.count);
}

static pmg_status take_levels(breadth_search *search) {
    graph_job *job = search->job;
    for (size_t count; (count = pmg_subset_count(search->frontier)) > 0;) {
        if (search->hops) {
            write_hops(search);
        }
        search->reached += count;
        TRY(job_report_vertices(job, search->reached));
        const unpacked_graph *graph = edge_map_unpacked(search->map);
        if (graph && search->hops && sweep_is_narrow(job, count)) {
            TRY(take_narrow_levels(search, graph));
        } else {
            TRY(pmg_edge_map_step(search->map, search->frontier));
            search->level++;
        }
    }
    return PMG_OK;
}

static pmg_status search_from(graph_job *job, pmg_id source, pmg_direction direction,
                              uint32_t *hops, pmg_id *parents) {
    TRY(job_go_dense_for(job, (void *)&hops, sizeof *hops, ITEM_UNREACHED));
    TRY(job_dense_output(job, (void *)&parents, sizeof *parents, ITEM_ID));
    TRY(job_dense_vertex(job, &source));
    TRY(job_check_direction(direction));
    TRY(job_check_vertex(job, source));
    pmg_edge_map_options options = {.direction = direction, .once = true, .first_match = true};
    if (!hops && unpacked_suits(job, (edge_view){.way = (edge_way)direction})) {
        TRY(job_alloc_by_id(job, sizeof *hops, (void *)&hops));
    }
    job_fill(job, hops, PMG_UNREACHED);
    job_fill(job, parents, PMG_NO_ID);
    if (parents) {
        options.push = push_parents;
        options.pull = pull_parents;
        options.context = parents;
        parents[source] = source;
    }
    breadth_search search = {.job = job, .hops = hops, .parents = parents};
    TRY(job_edge_map(job, &options, &search.map));
    TRY(job_subset(job, &search.frontier));
    TRY(pmg_subset_add(search.frontier, &source, 1));
    return take_levels(&search);
}

pmg_status pmg_bfs(pmg_snapshot *graph, pmg_id source, const pmg_search_options *options,
                   uint32_t *hops, pmg_id *parents) {
    graph_job job;
    pmg_search_options settings;
    TRY(job_begin(&job, graph, "bfs", &settings, sizeof settings, options));
    if (settings.direction == PMG_OUT) {
        job_spare_in_edges(&job);
    }
    return job_end(&job, search_from(&job, source, settings.direction, hops, parents));
}
