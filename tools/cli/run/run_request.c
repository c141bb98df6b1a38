#include "engine/base/try.h"
#include "tools/cli/run/run.h"
#include "tools/cli/store.h"

#include <float.h>

const cli_option run_options[] = {
    {"source", "V", "Start from this vertex"},
    {"target", "V", "End the path at this vertex"},
    {"in", NULL, "Follow edges backwards"},
    {"parents", NULL, "Give each vertex's parent in the search tree"},
    {"weighted", NULL, "Use the edges' weights; --weight-property and --combine imply it"},
    {"unweighted", NULL, "Ignore the weights, which leiden uses by default"},
    {"local", NULL,
     "Personalise pagerank by pushes from --source, and list only the vertices reached"},
    {"damping", "D", "The chance of following an edge (default 0.85)"},
    {"tolerance", "T",
     "Stop once the ranks change by less in all (default 1e-9, or 1e-6 with --local or --precision "
     "single)"},
    {"iterations", "N", "Make exactly N synchronous passes (cdlp: default 10)"},
    {"samples", "K", "Estimate a centrality from K random sources"},
    {"resolution", "R", "Higher gives leiden smaller communities (default 1)"},
    {"measure", "jaccard|cosine|adamic-adar", "How similar compares neighbours (default jaccard)"},
    {"count", "K", "The number of paths, or of random walks from each vertex"},
    {"fanout", "K,K...", "How many neighbours of each vertex to sample, for each hop"},
    {"precision", "exact|double|single",
     "Of walks, exact (default) or double; of pagerank, double (default) or single"},
    {"scaled", NULL,
     "Divide the counts of walks by the greatest, so that any number of steps works"},
    {"delta", "W", "The width of a bucket of sssp, which affects only speed"},
    {"beta", "B", "The share of the edges that ldd may cut (default 0.2)"},
    {"stretch", "K", "The most that a spanner lengthens a path (default 3)"},
    {"steps", "K", "The length of the walks"},
    {"vector", "FILE", "Lines of VERTEX<TAB>VALUE...; a vertex that is left out has 0"},
    {"top", "K", "Only the K highest values, nearest vertices, or largest groups with their sizes"},
    {"write", "PROPERTY", "Also store the result as a vertex property, in one commit"},
    CLI_WAIT_OPTION,
    {"follow", NULL,
     "Go on, and print what changes as commits arrive: COMMIT<TAB>VERTEX<TAB>VALUE"},
    {"seed", "N", "The seed of random choices (default 0)"},
    {"format", "tsv|csv|json", "The form of the output (default tsv)"},
    {"time", NULL, "Print the algorithm's seconds on standard error"},
    CLI_VIEW_OPTIONS,
    {0},
};

static pmg_status check_presence(const cli_arguments *arguments, const char *algorithm,
                                 const char *takes, const char *needs) {
    for (const cli_option *option = run_options; option->name; option++) {
        bool given = cli_has(arguments, option->name);
        bool needed = cli_find_choice(needs, option->name) >= 0;
        if (needed && !given) {
            return cli_usage_error("%s needs --%s %s", algorithm, option->name, option->value);
        }
        if (given && !needed && cli_find_choice(takes, option->name) < 0 &&
            cli_find_choice("seed|format|time|wait|" CLI_VIEW_NAMES, option->name) < 0) {
            return cli_usage_error("%s does not take --%s", algorithm, option->name);
        }
    }
    if (cli_has(arguments, "at") && cli_has(arguments, "write")) {
        return cli_usage_error("give --at or --write, not both: a named snapshot cannot change");
    }
    if (cli_has(arguments, "wait") && !cli_has(arguments, "write")) {
        return cli_usage_error("--wait needs --write, since reading never waits");
    }
    if (cli_has(arguments, "local") && !cli_has(arguments, "source")) {
        return cli_usage_error("--local needs --source V");
    }
    static const char *const rivals[][2] = {
        {"source", "samples"},      {"iterations", "tolerance"}, {"parents", "top"},
        {"weighted", "unweighted"}, {"local", "iterations"},     {"local", "write"},
        {"scaled", "precision"},    {"follow", "top"},           {"follow", "write"},
        {"follow", "parents"},      {"follow", "iterations"},    {"follow", "at"},
        {"follow", "precision"},    {"local", "precision"}};
    for (size_t i = 0; i < sizeof rivals / sizeof *rivals; i++) {
        if (cli_has(arguments, rivals[i][0]) && cli_has(arguments, rivals[i][1])) {
            return cli_usage_error("give --%s or --%s, not both", rivals[i][0], rivals[i][1]);
        }
    }
    return PMG_OK;
}

/* Ranks cannot be exact, and counts of walks soon outgrow a float. */
static pmg_status check_precision(const cli_arguments *arguments, const char *algorithm) {
    const char *given = cli_text(arguments, "precision");
    const char *choices = strcmp(algorithm, "pagerank") == 0 ? "double|single" : "exact|double";
    return given && cli_find_choice(choices, given) < 0
               ? cli_usage_error("%s takes --precision %s, not %s", algorithm, choices, given)
               : PMG_OK;
}

static pmg_status read_u32(const cli_arguments *arguments, const char *name, uint32_t least,
                           uint32_t *value) {
    uint64_t wide = 0;
    TRY(cli_count(arguments, name, least, UINT32_MAX, &wide));
    *value = (uint32_t)wide;
    return PMG_OK;
}

/* To the library 0 means the default, so a 0 that was typed becomes the least normal number. */
static pmg_status read_from_zero(const cli_arguments *arguments, const char *name, double most,
                                 double *value) {
    TRY(cli_real(arguments, name, 0, most, value));
    *value = *value == 0 && cli_has(arguments, name) ? DBL_MIN : *value;
    return PMG_OK;
}

pmg_status run_read_request(const cli_arguments *arguments, const char *algorithm,
                            const char *takes, const char *needs, run_request *request) {
    TRY(check_presence(arguments, algorithm, takes, needs));
    TRY(check_precision(arguments, algorithm));
    *request = (run_request){
        .source = cli_text(arguments, "source"),
        .target = cli_text(arguments, "target"),
        .vector = cli_text(arguments, "vector"),
        .write = cli_text(arguments, "write"),
        .direction = cli_has(arguments, "in") ? PMG_IN : PMG_OUT,
        .parents = cli_has(arguments, "parents"),
        .weighted = cli_has(arguments, "weighted") || cli_has(arguments, "weight-property") ||
                    cli_has(arguments, "combine"),
        .fanouts = cli_text(arguments, "fanout"),
        .unweighted = cli_has(arguments, "unweighted"),
        .follow = cli_has(arguments, "follow"),
        .local = cli_has(arguments, "local"),
        .in_doubles = cli_choice(arguments, "precision", 0) == 1,
        .in_floats = cli_choice(arguments, "precision", 0) == 2,
        .scaled = cli_has(arguments, "scaled"),
        .measure = (pmg_measure)cli_choice(arguments, "measure", PMG_JACCARD),
        .timed = cli_has(arguments, "time"),
        .style = (cli_style)cli_choice(arguments, "format", CLI_TSV),
    };
    TRY(read_from_zero(arguments, "damping", 1, &request->damping));
    if (request->damping == 1) {
        return cli_usage_error("--damping must be below 1");
    }
    TRY(read_from_zero(arguments, "tolerance", DBL_MAX, &request->tolerance));
    TRY(read_from_zero(arguments, "delta", DBL_MAX, &request->delta));
    TRY(cli_real(arguments, "beta", 1e-6, 1, &request->beta));
    TRY(read_u32(arguments, "iterations", 1, &request->iterations));
    TRY(read_from_zero(arguments, "resolution", 1e100, &request->resolution));
    TRY(read_u32(arguments, "count", 1, &request->count));
    TRY(read_u32(arguments, "samples", 1, &request->samples));
    TRY(read_u32(arguments, "steps", 0, &request->steps));
    TRY(read_u32(arguments, "stretch", 1, &request->stretch));
    TRY(cli_count(arguments, "seed", 0, UINT64_MAX, &request->seed));
    return cli_count(arguments, "top", 1, UINT64_MAX, &request->top);
}
