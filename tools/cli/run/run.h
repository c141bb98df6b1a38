/* The parts of `pmagraph run`. run_request.c and run_print.c stand alone, for pmagraph-mpi. */
#ifndef PMG_TOOLS_CLI_RUN_RUN_H
#define PMG_TOOLS_CLI_RUN_RUN_H

#include "pmagraph/tracker.h"
#include "tools/cli/output.h"
#include "tools/cli/view.h"

/* ---- What was asked for (run_request.c) ---- */

/* A field is 0 if its option was not given, which is the library's default too. */
typedef struct run_request {
    const char *source;
    const char *target;
    const char *vector;
    const char *write;
    const char *fanouts;
    pmg_direction direction;
    bool parents;
    bool weighted;
    bool unweighted;
    bool local;
    bool follow;
    bool in_doubles;
    bool in_floats;
    bool scaled;
    bool timed;
    pmg_measure measure;
    double resolution;
    double damping;
    double tolerance;
    double delta;
    double beta;
    uint32_t iterations;
    uint32_t count;
    uint32_t samples;
    uint32_t steps;
    uint32_t stretch;
    uint64_t seed;
    uint64_t top;
    cli_style style;
} run_request;

extern const cli_option run_options[];

/* Reads the options of a command that has run_options. `takes` lists those that the algorithm has
 * besides --seed, --format, --time and a view's, and `needs` those that it must be given, as in
 * "source|target". The view is left for cli_view_read(). */
pmg_status run_read_request(const cli_arguments *arguments, const char *algorithm,
                            const char *takes, const char *needs, run_request *request);

/* ---- Results (run_print.c) ---- */

typedef enum run_kind {
    RUN_HOPS,     /* uint32_t by id, or PMG_UNREACHED */
    RUN_DISTANCE, /* double by id, or INFINITY */
    RUN_SCORE,    /* `columns` doubles by id */
    RUN_NUMBER,   /* uint32_t by id */
    RUN_COUNT,    /* uint64_t by id */
    RUN_MEMBER,   /* bool by id */
    RUN_VERTEX,   /* pmg_id by id, or PMG_NO_ID */
    RUN_TOTAL,    /* only `count` */
    RUN_PATH,     /* `count` ids */
    RUN_EDGES,    /* `count` ids, as many `targets`, and perhaps `reals` as their weights */
    RUN_SCORED,   /* `count` ids, and as many `reals` */
    RUN_PATHS,    /* a pmg_paths */
    RUN_WALKS     /* `count` rows of `columns` ids, each ended early by PMG_NO_ID */
} run_kind;

typedef struct run_result {
    run_kind kind;
    void *values;
    pmg_id *targets;
    double *reals;
    uint32_t columns; /* at least 1 */
    uint64_t count;
} run_result;

/* The size of an item of a result by id; 0 for the other kinds. */
size_t run_item_bytes(run_kind kind);

/* Whether a vertex was reached, so has a finite value. */
bool run_has_value(const run_result *result, pmg_id vertex);

/* The value of a kind that holds whole numbers or ids. */
uint64_t run_whole_value(const run_result *result, pmg_id vertex);

/* Prints to standard output, as --top and --format ask. */
pmg_status run_print(pmg_snapshot *graph, const run_request *request, const run_result *result);

/* Prints the rows of --follow for a tracker that has come from `before`, or all its rows if that is
 * NULL. */
pmg_status run_print_changes(const run_request *request, const run_result *result,
                             pmg_snapshot *before, const pmg_tracker_state *state);

/* ---- The algorithms (run_algorithms.c) ---- */

typedef struct run_call {
    pmg_snapshot *graph;
    const run_request *request;
    pmg_id source; /* PMG_NO_ID if not given */
    pmg_id target;
    double *vector;
    pmg_progress progress;
    run_result result; /* with its array, if it is by id */
} run_call;

typedef struct run_algorithm {
    const char *name;
    run_kind kind;
    const char *takes;
    const char *needs;
    pmg_status (*compute)(run_call *call);
} run_algorithm;

/* Ends with {0}. */
extern const run_algorithm run_algorithms[];

/* All but the progress. `*source`, which may be PMG_NO_ID, is borrowed. */
pmg_pagerank_options run_pagerank_options(const run_request *request, const pmg_id *source);

/* Warns if the ranks were to converge and did not. */
void run_note_convergence(const run_request *request, const pmg_pagerank_result *outcome);

/* ---- The algorithms whose results are lists (run_lists.c) ---- */

pmg_status run_path(run_call *call);
pmg_status run_paths(run_call *call);
pmg_status run_toposort(run_call *call);
pmg_status run_similar(run_call *call);
pmg_status run_local_pagerank(run_call *call);
pmg_status run_spanner(run_call *call);
pmg_status run_forest(run_call *call);
pmg_status run_random_walks(run_call *call);
pmg_status run_sample(run_call *call);

/* ---- --follow (run_follow.c) ---- */

/* Prints the result for `call->graph`, and then what each later commit changes, until a signal
 * comes or standard output is closed. */
pmg_status run_follow(pmg_store *store, const run_algorithm *algorithm, const cli_view *view,
                      run_call *call);

/* ---- --vector and --write (run_vector.c, run_write.c) ---- */

/* Reads lines of VERTEX<TAB>VALUE... into an array by id, for pmg_free() whatever the status. */
pmg_status run_read_vector(pmg_snapshot *graph, const char *path, double **vector,
                           uint32_t *columns);

/* Fails if `property` cannot be a property's name. */
pmg_status run_check_property(const char *property);

/* Stores a result by id in one commit. */
pmg_status run_write(pmg_store *store, pmg_snapshot *graph, const char *property,
                     const run_result *result);

#endif
