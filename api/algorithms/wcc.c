/* Weak components by Afforest (Sutton, Ben-Nun and Barak). Two edges of each vertex are enough to
 * form most of the largest component, whose other edges need then not be read. The forest always
 * hangs the greater root under the lesser, so a tree's root is its least id. */
#include "api/algorithms/common/draw.h"
#include "api/algorithms/common/sweep.h"

enum { FIRST_EDGES = 2, SAMPLES = 1024, IDS_PER_PART = 1 << 14, PREFETCH_AHEAD = 32 };

typedef struct forest {
    graph_job *job;
    pmg_id *parents;
    const bool *present;
    const uint32_t *degrees;
    pmg_id largest;
    edge_sweep *out;
    edge_sweep *in;
} forest;

/* Halves the path on the way. That races with nothing: only roots are ever linked. */
static pmg_id find_root(pmg_id *parents, pmg_id vertex) {
    for (;;) {
        pmg_id parent = SHARED_LOAD(&parents[vertex]);
        pmg_id grandparent = SHARED_LOAD(&parents[parent]);
        if (parent == grandparent) {
            return parent;
        }
        SHARED_STORE(&parents[vertex], grandparent);
        vertex = grandparent;
    }
}

static void link_trees(pmg_id *parents, pmg_id a, pmg_id b) {
    for (;;) {
        a = find_root(parents, a);
        b = find_root(parents, b);
        pmg_id greater = a > b ? a : b;
        pmg_id lesser = a > b ? b : a;
        if (a == b || SHARED_REPLACE(&parents[greater], &greater, &lesser)) {
            return;
        }
    }
}

static pmg_status link_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    pmg_id *parents = context;
    for (uint32_t i = 0; i < chunk->count; i++) {
        for (size_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            __builtin_prefetch(&parents[chunk->targets[j + PREFETCH_AHEAD]]);
            link_trees(parents, chunk->vertices[i], chunk->targets[j]);
        }
    }
    return PMG_OK;
}

/* Points every vertex at its root. Each item has one writer, so that none is set back. */
static void flatten(const forest *trees) {
    pmg_id *parents = trees->parents;
    size_t bound = trees->job->bound;
#pragma omp parallel for schedule(dynamic, IDS_PER_PART) num_threads(job_team(trees->job, bound))
    for (size_t id = 0; id < bound; id++) {
        pmg_id root = SHARED_LOAD(&parents[id]);
        for (pmg_id above; (above = SHARED_LOAD(&parents[root])) != root;) {
            root = above;
        }
        SHARED_STORE(&parents[id], root);
    }
}

static pmg_id most_common_root(const forest *trees) {
    pmg_id roots[2 * SAMPLES];
    for (pmg_id i = 0; i < SAMPLES; i++) {
        roots[i] = trees->parents[draw_bits(0, i) % trees->job->bound];
    }
    ids_sort(roots, SAMPLES, roots + SAMPLES);
    pmg_id best = roots[0];
    for (size_t i = 1, longest = 1; i < SAMPLES; i++) {
        if (roots[i] == roots[i - longest]) {
            best = roots[i];
            longest++;
        }
    }
    return best;
}

/* An edge is passed over only if both its ends are in the largest tree. */
static pmg_status link_the_rest(void *context, size_t part, job_worker *worker) {
    const forest *trees = context;
    id_list *rest = &worker->found;
    TRY(id_list_reserve(rest, IDS_PER_PART));
    size_t first = part * IDS_PER_PART;
    size_t end =
        trees->job->bound - first > IDS_PER_PART ? first + IDS_PER_PART : trees->job->bound;
    uint32_t linked = trees->in ? 0 : FIRST_EDGES;
    size_t count = 0;
    for (size_t id = first; id < end; id++) {
        rest->ids[count] = (pmg_id)id;
        count += (size_t)(SHARED_LOAD(&trees->parents[id]) != trees->largest) &
                 (trees->degrees[id] > linked);
    }
    TRY(sweep_list_on(trees->out, worker, rest->ids, count, link_chunk, trees->parents));
    return trees->in
               ? sweep_list_on(trees->in, worker, rest->ids, count, link_chunk, trees->parents)
               : PMG_OK;
}

static pmg_status link_all(forest *trees) {
    graph_job *job = trees->job;
    TRY(sweep_open(job, (edge_view){.way = WAY_OUT}, &trees->out));
    if (!job->info.has_in_edges) {
        /* An edge that leaves the largest tree can be seen only from inside it. */
        return sweep_all(trees->out, link_chunk, trees->parents);
    }
    if (job->info.directed) {
        TRY(sweep_open(job, (edge_view){.way = WAY_IN}, &trees->in));
    }
    edge_view start = {.way = WAY_OUT, .limit = FIRST_EDGES};
    TRY(sweep_once(job, start, link_chunk, trees->parents));
    flatten(trees);
    trees->largest = most_common_root(trees);
    TRY(job_degrees(job, WAY_BOTH, &trees->degrees));
    size_t parts = ((size_t)job->bound + IDS_PER_PART - 1) / IDS_PER_PART;
    return job_parallel(job, parts, link_the_rest, trees);
}

static pmg_status find_components(graph_job *job, pmg_id *groups) {
    forest trees = {.job = job, .parents = groups};
    size_t bound = job->bound;
    TRY(job_check_array(job, groups));
    if (bound == 0) {
        return PMG_OK;
    }
#pragma omp parallel for num_threads(job_team(job, bound))
    for (size_t id = 0; id < bound; id++) {
        groups[id] = (pmg_id)id;
    }
    TRY(link_all(&trees));
    flatten(&trees);
    if (job->info.vertices < bound) {
        TRY(job_present(job, &trees.present));
#pragma omp parallel for num_threads(job_team(job, bound))
        for (size_t id = 0; id < bound; id++) {
            groups[id] |= trees.present[id] ? 0 : PMG_NO_ID;
        }
    }
    return PMG_OK;
}

pmg_status pmg_wcc(pmg_snapshot *graph, const pmg_run_options *options, pmg_id *groups) {
    graph_job job;
    pmg_run_options settings;
    TRY(job_begin(&job, graph, "wcc", &settings, sizeof settings, options));
    return job_end(&job, find_components(&job, groups));
}
