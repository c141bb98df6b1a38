/* From a request to the library's call, for each algorithm. */
#include "engine/base/try.h"
#include "tools/cli/progress.h"
#include "tools/cli/run/run.h"

static pmg_run_options plain_options(const run_call *call) {
    return (pmg_run_options){sizeof(pmg_run_options), call->progress, call->request->seed};
}

static pmg_search_options search_options(const run_call *call) {
    return (pmg_search_options){sizeof(pmg_search_options), call->progress,
                                call->request->direction};
}

typedef pmg_status (*search_fn)(pmg_snapshot *graph, pmg_id source,
                                const pmg_search_options *options, uint32_t *numbers,
                                pmg_id *parents);

static pmg_status search_with(run_call *call, search_fn search) {
    pmg_search_options options = search_options(call);
    if (call->request->parents) {
        call->result.kind = RUN_VERTEX;
        return search(call->graph, call->source, &options, NULL, call->result.values);
    }
    return search(call->graph, call->source, &options, call->result.values, NULL);
}

static pmg_status bfs(run_call *call) {
    return search_with(call, pmg_bfs);
}

static pmg_status dfs(run_call *call) {
    return search_with(call, pmg_dfs);
}

static pmg_status sssp(run_call *call) {
    const run_request *request = call->request;
    pmg_sssp_options options = {sizeof options, call->progress, request->direction, request->delta};
    return pmg_sssp(call->graph, call->source, &options, call->result.values);
}

pmg_pagerank_options run_pagerank_options(const run_request *request, const pmg_id *source) {
    return (pmg_pagerank_options){.size = sizeof(pmg_pagerank_options),
                                  .damping = request->damping,
                                  .tolerance = request->tolerance,
                                  .iterations = request->iterations,
                                  .weighted = request->weighted,
                                  .sources = source,
                                  .source_count = *source != PMG_NO_ID,
                                  .precision = request->in_floats ? PMG_PRECISION_SINGLE
                                                                  : PMG_PRECISION_DOUBLE};
}

void run_note_convergence(const run_request *request, const pmg_pagerank_result *outcome) {
    if (!outcome->converged && request->iterations == 0) {
        cli_note("pagerank has not converged: pass %u still changed the ranks by %g; "
                 "--iterations sets the number of passes",
                 outcome->iterations, outcome->change);
    }
}

static pmg_status pagerank(run_call *call) {
    if (call->request->local) {
        return run_local_pagerank(call);
    }
    pmg_pagerank_options options = run_pagerank_options(call->request, &call->source);
    pmg_pagerank_result outcome = {.size = sizeof outcome};
    options.progress = call->progress;
    TRY(pmg_pagerank(call->graph, &options, call->result.values, &outcome));
    run_note_convergence(call->request, &outcome);
    return PMG_OK;
}

static pmg_status betweenness(run_call *call) {
    pmg_betweenness_options options = {.size = sizeof options,
                                       .progress = call->progress,
                                       .sources = &call->source,
                                       .source_count = call->source != PMG_NO_ID,
                                       .samples = call->request->samples,
                                       .seed = call->request->seed};
    return pmg_betweenness(call->graph, &options, call->result.values);
}

/* For the calls that take only pmg_run_options and an array. */
#define PLAIN_ALGORITHM(name)                                                                      \
    static pmg_status name(run_call *call) {                                                       \
        pmg_run_options options = plain_options(call);                                             \
        return pmg_##name(call->graph, &options, call->result.values);                             \
    }

PLAIN_ALGORITHM(wcc)
PLAIN_ALGORITHM(scc)
PLAIN_ALGORITHM(lcc)
PLAIN_ALGORITHM(kcore)
PLAIN_ALGORITHM(coloring)
PLAIN_ALGORITHM(mis)

static pmg_status densest(run_call *call) {
    pmg_run_options options = plain_options(call);
    return pmg_densest(call->graph, &options, call->result.values, NULL);
}

static pmg_status triangles(run_call *call) {
    pmg_run_options options = plain_options(call);
    return pmg_triangles(call->graph, &options, &call->result.count);
}

static pmg_status cdlp(run_call *call) {
    pmg_cdlp_options options = {sizeof options, call->progress, call->request->iterations};
    return pmg_cdlp(call->graph, &options, call->result.values);
}

static pmg_status ldd(run_call *call) {
    const run_request *request = call->request;
    pmg_ldd_options options = {sizeof options, call->progress, request->seed, request->beta};
    return pmg_ldd(call->graph, &options, call->result.values);
}

static pmg_status leiden(run_call *call) {
    const run_request *request = call->request;
    pmg_leiden_options options = {sizeof options,      call->progress,      request->seed,
                                  request->resolution, request->iterations, request->unweighted};
    double modularity;
    TRY(pmg_leiden(call->graph, &options, call->result.values, &modularity));
    cli_note("modularity: %.15g", modularity);
    return PMG_OK;
}

static pmg_closeness_options closeness_options(const run_call *call) {
    const run_request *request = call->request;
    return (pmg_closeness_options){sizeof(pmg_closeness_options),
                                   call->progress,
                                   request->direction,
                                   request->weighted,
                                   request->samples,
                                   request->seed};
}

static pmg_status closeness(run_call *call) {
    pmg_closeness_options options = closeness_options(call);
    return pmg_closeness(call->graph, &options, call->result.values);
}

static pmg_status harmonic(run_call *call) {
    pmg_closeness_options options = closeness_options(call);
    return pmg_harmonic(call->graph, &options, call->result.values);
}

static pmg_status walks(run_call *call) {
    const run_request *request = call->request;
    pmg_search_options options = search_options(call);
    if (!request->in_doubles && !request->scaled) {
        return pmg_walks(call->graph, request->steps, &options, call->result.values);
    }
    double scale;
    call->result.kind = RUN_SCORE;
    TRY(pmg_walks_real(call->graph, request->steps, &options, call->result.values,
                       request->scaled ? &scale : NULL));
    if (request->scaled) {
        cli_note("log10 of the greatest count: %.15g", scale);
    }
    return PMG_OK;
}

static pmg_status spmv(run_call *call) {
    pmg_spmv_options options = {.size = sizeof options,
                                .progress = call->progress,
                                .direction = call->request->direction,
                                .columns = call->result.columns};
    return pmg_spmv(call->graph, &options, call->vector, call->result.values);
}

#define BY_ID "top|write"

const run_algorithm run_algorithms[] = {
    {"bfs", RUN_HOPS, BY_ID "|in|parents|follow", "source", bfs},
    {"dfs", RUN_HOPS, BY_ID "|in|parents", "source", dfs},
    {"sssp", RUN_DISTANCE, BY_ID "|in|delta|follow", "source", sssp},
    {"path", RUN_PATH, "weighted", "source|target", run_path},
    {"paths", RUN_PATHS, "weighted", "source|target|count", run_paths},
    {"toposort", RUN_PATH, "", "", run_toposort},
    {"pagerank", RUN_SCORE,
     BY_ID "|damping|tolerance|iterations|weighted|source|local|follow|precision", "", pagerank},
    {"betweenness", RUN_SCORE, BY_ID "|source|samples", "", betweenness},
    {"closeness", RUN_SCORE, BY_ID "|in|weighted|samples", "", closeness},
    {"harmonic", RUN_SCORE, BY_ID "|in|weighted|samples", "", harmonic},
    {"similar", RUN_SCORED, "top|in|measure", "source", run_similar},
    {"leiden", RUN_VERTEX, BY_ID "|resolution|iterations|weighted|unweighted", "", leiden},
    {"wcc", RUN_VERTEX, BY_ID "|follow", "", wcc},
    {"scc", RUN_VERTEX, BY_ID, "", scc},
    {"ldd", RUN_VERTEX, BY_ID "|beta", "", ldd},
    {"cdlp", RUN_VERTEX, BY_ID "|iterations", "", cdlp},
    {"lcc", RUN_SCORE, BY_ID, "", lcc},
    {"kcore", RUN_NUMBER, BY_ID, "", kcore},
    {"coloring", RUN_NUMBER, BY_ID, "", coloring},
    {"mis", RUN_MEMBER, BY_ID, "", mis},
    {"densest", RUN_MEMBER, BY_ID, "", densest},
    {"walks", RUN_COUNT, BY_ID "|in|precision|scaled", "steps", walks},
    {"spmv", RUN_SCORE, BY_ID "|in", "vector", spmv},
    {"triangles", RUN_TOTAL, "follow", "", triangles},
    {"spanner", RUN_EDGES, "stretch", "", run_spanner},
    {"forest", RUN_EDGES, "weighted", "", run_forest},
    {"random-walks", RUN_WALKS, "source|count|in|weighted", "steps", run_random_walks},
    {"sample", RUN_EDGES, "in|weighted", "source|fanout", run_sample},
    {0},
};
