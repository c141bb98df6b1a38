#include "tools/cli/run/run.h"

#include "engine/base/try.h"
#include "pmagraph/dense.h"
#include "tools/cli/progress.h"
#include "tools/cli/store.h"

/* Spares the result its items for ids that are no vertex. What is read or written by id needs
 * those. */
static pmg_status go_dense_if_sparse(run_call *call) {
    const run_request *request = call->request;
    pmg_snapshot *sparse = call->graph;
    if (run_item_bytes(call->result.kind) == 0 || request->vector || request->write ||
        !pmg_ids_are_sparse(sparse)) {
        return PMG_OK;
    }
    pmg_status status = pmg_dense(sparse, &call->graph);
    pmg_snapshot_release(sparse);
    TRY(status);
    return request->source ? pmg_dense_id(call->graph, call->source, &call->source) : PMG_OK;
}

static pmg_status allocate_result(run_call *call) {
    size_t item_bytes = run_item_bytes(call->result.kind) * call->result.columns;
    return item_bytes > 0 ? pmg_alloc_by_id(call->graph, item_bytes, &call->result.values) : PMG_OK;
}

static pmg_status prepare(const cli_view *view, run_call *call) {
    const run_request *request = call->request;
    if (request->source) {
        TRY(cli_view_find_vertex(view, call->graph, request->source, &call->source));
    }
    if (request->target) {
        TRY(cli_view_find_vertex(view, call->graph, request->target, &call->target));
    }
    if (request->vector) {
        TRY(run_read_vector(call->graph, request->vector, &call->vector, &call->result.columns));
    }
    return PMG_OK;
}

static pmg_status compute_and_deliver(pmg_store *store, const run_algorithm *algorithm,
                                      const cli_view *view, run_call *call) {
    const run_request *request = call->request;
    TRY(pmg_snapshot_take_at(store, view->at, &call->graph));
    TRY(cli_view_apply(view, &call->graph));
    TRY(prepare(view, call));
    call->progress = cli_progress();
    if (request->follow) {
        return run_follow(store, algorithm, view, call);
    }
    double start = cli_seconds();
    TRY(go_dense_if_sparse(call));
    TRY(allocate_result(call));
    TRY(algorithm->compute(call));
    if (request->timed) {
        cli_note("seconds: %.6f", cli_seconds() - start);
    }
    cli_progress_clear();
    if (request->write) {
        TRY(run_write(store, call->graph, request->write, &call->result));
    }
    return run_print(call->graph, request, &call->result);
}

static pmg_status run_on_store(const cli_arguments *arguments, const run_algorithm *algorithm,
                               const run_request *request, const cli_view *view) {
    pmg_store *store;
    TRY(request->write ? cli_open_writer(arguments, 0, &store)
                       : cli_open(cli_operand(arguments, 0), CLI_READ, &store));
    run_call call = {
        .request = request,
        .source = PMG_NO_ID,
        .target = PMG_NO_ID,
        .result = {.kind = request->local ? RUN_SCORED : algorithm->kind, .columns = 1}};
    pmg_status status = compute_and_deliver(store, algorithm, view, &call);
    pmg_free(call.vector);
    pmg_free(call.result.values);
    pmg_free(call.result.targets);
    pmg_free(call.result.reals);
    pmg_snapshot_release(call.graph);
    return cli_close(store, status);
}

static pmg_status run(const cli_arguments *arguments) {
    const char *name = cli_operand(arguments, 1);
    const run_algorithm *algorithm = run_algorithms;
    while (algorithm->name && strcmp(algorithm->name, name) != 0) {
        algorithm++;
    }
    if (!algorithm->name) {
        return cli_usage_error("there is no algorithm '%.200s'; choose from %s", name,
                               arguments->command->words);
    }
    run_request request;
    TRY(run_read_request(arguments, name, algorithm->takes, algorithm->needs, &request));
    if (request.write) {
        TRY(run_check_property(request.write));
    }
    cli_view view;
    pmg_status status = cli_view_read(arguments, &view);
    if (status == PMG_OK) {
        status = run_on_store(arguments, algorithm, &request, &view);
    }
    cli_view_free(&view);
    return status;
}

static const cli_command command = {
    .name = "run",
    .operands = "STORE ALGORITHM",
    .summary = "Run a graph algorithm on the latest commit",
    .details = "Prints VERTEX<TAB>VALUE for every vertex, unless noted. Unreachable is inf.\n"
               "  bfs          hops from --source [--in] [--parents]\n"
               "  dfs          preorder position from --source [--in] [--parents]\n"
               "  sssp         least sum of weights from --source [--in] [--delta]\n"
               "  path         only a shortest path, --source to --target [--weighted]\n"
               "  paths        only the --count shortest, a line each: LENGTH<TAB>VERTEX...\n"
               "  toposort     only the vertices, so that edges lead forwards; or a cycle\n"
               "  pagerank     rank [--damping] [--tolerance | --iterations] [--precision single]\n"
               "               [--weighted] [--source, to personalise [--local]]\n"
               "  betweenness  unnormalised score: exact, or [--source | --samples]\n"
               "  closeness, harmonic  nearness of the others [--in] [--weighted] [--samples]\n"
               "  similar      only those that share neighbours with --source [--in] [--measure]\n"
               "  leiden       a vertex that names the community [--resolution] [--unweighted]\n"
               "  wcc, scc     a vertex that names the weak or strong component\n"
               "  ldd          the centre of a group of low diameter [--beta]\n"
               "  cdlp         the community's label [--iterations]\n"
               "  lcc          local clustering coefficient\n"
               "  kcore        core number\n"
               "  coloring     colour, from 0\n"
               "  mis          1 if in a maximal independent set, else 0\n"
               "  densest      1 if in a subgraph of at least half the top density\n"
               "  walks        number of walks of --steps edges from the vertex [--in]\n"
               "               [--precision double | --scaled]\n"
               "  spmv         the weight matrix times each column of --vector [--in]\n"
               "  triangles    only the number of triangles\n"
               "  spanner      only an edge list that keeps distances [--stretch]\n"
               "  forest       only the edges and weights of a minimum spanning forest\n"
               "  random-walks only walks of --steps edges, a line each [--source] [--count]\n"
               "  sample       only edges to random neighbours, from --source by --fanout\n"
               "bfs, sssp, pagerank, wcc and triangles take --follow.",
    .example = "pmagraph run friends pagerank --top 10\n"
               "pmagraph run friends path --source alice --target bob\n"
               "pmagraph run friends wcc --write component --top 3\n"
               "pmagraph run bank sssp --source alice --type paid --weight-property fee",
    .words = "bfs|dfs|sssp|path|pagerank|betweenness|wcc|scc|ldd|cdlp|lcc|kcore|coloring|mis|"
             "densest|walks|spmv|triangles|spanner|paths|toposort|closeness|harmonic|similar|"
             "leiden|forest|random-walks|sample",
    .options = run_options,
    .repeats = CLI_VIEW_REPEATS,
    .run = run,
};
CLI_REGISTER(command)
