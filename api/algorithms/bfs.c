/* Direction-optimising breadth-first search: the edge map, a level at a time. */
#include "api/algorithms/common/traversal.h"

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

static void record_level(const graph_job *job, pmg_subset *frontier, uint32_t level,
                         uint32_t *hops) {
    const pmg_id *ids = pmg_subset_ids(frontier);
    size_t count = pmg_subset_count(frontier);
#pragma omp parallel for num_threads(job_team(job, count))
    for (size_t i = 0; i < count; i++) {
        hops[ids[i]] = level;
    }
}

static pmg_status search(graph_job *job, pmg_id source, pmg_direction direction, uint32_t *hops,
                         pmg_id *parents) {
    TRY(job_check_vertex(job, source));
    pmg_edge_map_options options = {.direction = direction, .once = true, .first_match = true};
    job_fill(job, hops, PMG_UNREACHED);
    job_fill(job, parents, PMG_NO_ID);
    if (parents) {
        options.push = push_parents;
        options.pull = pull_parents;
        options.context = parents;
        parents[source] = source;
    }
    pmg_edge_map *map;
    pmg_subset *frontier;
    TRY(job_edge_map(job, &options, &map));
    TRY(job_subset(job, &frontier));
    TRY(pmg_subset_add(frontier, &source, 1));
    uint64_t reached = 0;
    for (uint32_t level = 0; pmg_subset_count(frontier) > 0; level++) {
        if (hops) {
            record_level(job, frontier, level, hops);
        }
        reached += pmg_subset_count(frontier);
        TRY(job_report(job, reached, job->info.vertices));
        TRY(pmg_edge_map_step(map, frontier));
    }
    return PMG_OK;
}

pmg_status pmg_bfs(pmg_snapshot *graph, pmg_id source, const pmg_search_options *options,
                   uint32_t *hops, pmg_id *parents) {
    graph_job job;
    pmg_search_options settings;
    TRY(job_begin(&job, graph, "bfs", &settings, sizeof settings, options));
    return job_end(&job, search(&job, source, settings.direction, hops, parents));
}
