/* The six kernels of the GAP suite. Trial i starts from graph_pick_vertex(i), and the first trial
 * gives the answer that the sides must agree on. */
#include "tools/bench/inputs/answers.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/workloads/workloads.h"

static const int trial_counts[KERNELS] = {
    [BFS] = 8,       [PAGERANK] = 3, [PAGERANK_SINGLE] = 3, [WCC] = 5, [BETWEENNESS] = 3,
    [TRIANGLES] = 3, [SSSP] = 3};

enum { TRIALS_IN_TURNS = 7 };

/* A kernel without a source is not repeated after so long. */
#define LONG_SECONDS 5

static double answer_of(kernel k, const graph *g, const double *values) {
    switch (k) {
    case TRIANGLES:
        return values[0];
    case WCC:
        return answer_of_groups(g, values);
    case BFS:
    case SSSP:
        return answer_of_integers(g, values);
    default:
        return answer_of_scores(g, values);
    }
}

static void measure(const char *row, const analyst *side, const graph *g, kernel k) {
    double *values = answer_unreached(g);
    samples times = {0};
    samples_add(&times, side->kernels[k](graph_pick_vertex(g, 0), values));
    double answer = answer_of(k, g, values);
    if (!isfinite(answer)) {
        die("%s: %s gives values that are not finite", row, side->name);
    }
    bool enough =
        (k == TRIANGLES || k == PAGERANK || k == PAGERANK_SINGLE) && times.values[0] > LONG_SECONDS;
    for (int trial = 1; !enough && trial < trials_of(trial_counts[k]); trial++) {
        samples_add(&times, side->kernels[k](graph_pick_vertex(g, (uint64_t)trial), values));
    }
    pmg_free(values);
    figure_record_median(row, side->name, "s", &times, answer);
}

/* Where the difference sought is smaller than a machine's drift, two sides take turns. `swap`,
 * which may be NULL, is called after each. */
static void measure_in_turns(const char *row, const graph *g, kernel k, const analyst *sides[2],
                             const char *names[2], void (*swap)(void)) {
    double *values = answer_unreached(g), answers[2] = {0};
    samples times[2] = {0};
    for (int turn = 0; turn < 2 * trials_of(TRIALS_IN_TURNS); turn++) {
        pmg_id source = graph_pick_vertex(g, (uint64_t)turn / 2);
        samples_add(&times[turn % 2], sides[turn % 2]->kernels[k](source, values));
        answers[turn % 2] = turn < 2 ? answer_of(k, g, values) : answers[turn % 2];
        if (turn == 0) {
            pmg_free(values);
            values = answer_unreached(g);
        }
        if (swap) {
            swap();
        }
    }
    pmg_free(values);
    for (int i = 0; i < 2; i++) {
        figure_record_median(row, names[i], "s", &times[i], answers[i]);
    }
}

/* The name of the CSR loop where it takes turns with this side, or NULL if it does not. */
static const char *loop_beside(const analyst *side, kernel k) {
    if (!csr_analyst.kernels[k] || !matches(settings.sides, csr_analyst.name)) {
        return NULL;
    }
    return side == &pmagraph_analyst    ? "CSR"
           : side == &reordered_analyst ? "CSR:beside-reordered"
                                        : NULL;
}

static void measure_kernel(const char *row, const analyst *side, const graph *g, kernel k) {
    const char *loop = loop_beside(side, k);
    if (side == &pending_analyst) {
        measure_in_turns(row, g, k, (const analyst *[]){side, side},
                         (const char *[]){side->name, "pmagraph:not-pending"},
                         pending_analyst_swap);
    } else if (loop) {
        csr_analyst.open(g, false);
        measure_in_turns(row, g, k, (const analyst *[]){side, &csr_analyst},
                         (const char *[]){side->name, loop}, NULL);
        csr_analyst.close();
    } else {
        measure(row, side, g, k);
    }
}

/* The kernels before TRIANGLES share a graph; the other two each need their own. */
static void measure_side(const analyst *side, const char *kind, int scale) {
    bool open = false;
    for (kernel k = 0; k < KERNELS; k++) {
        text row = kernel_row(kind, scale, k);
        if (side->kernels[k] && kernel_suits(kind, k) && figure_wanted(row.chars, side->name)) {
            const graph *g = graph_get(kind, kernel_scale(scale, k));
            if (!open) {
                side->open(g, k == SSSP);
                open = true;
            }
            measure_kernel(row.chars, side, g, k);
        }
        if (open && k + 1 >= TRIANGLES) {
            side->close();
            open = false;
        }
    }
}

void measure_analytics(void) {
    measure_first_runs();
    static const analyst *const large[] = {&pmagraph_analyst, &pending_analyst, &worn_analyst,
                                           &reordered_analyst};
    for (size_t i = 0; i < COUNT(large); i++) {
        measure_side(large[i], "kron", large_scale());
    }
    for (int grid = 0; grid < 2; grid++) {
        measure_side(&pmagraph_analyst, grid ? "grid" : "uniform", large_scale());
    }
    measure_side(&pmagraph_analyst, "kron", small_scale());
    if (settings.list_only || !matches(settings.sides, pmagraph_analyst.name)) {
        static const char *const kinds[] = {"kron", "uniform", "grid"};
        for (size_t i = 0; i < COUNT(kinds); i++) {
            measure_side(&csr_analyst, kinds[i], large_scale());
        }
    }
    measure_side(&serial_analyst, "kron", small_scale());
    for (const analyst *const *side = library_analysts; *side; side++) {
        measure_side(*side, "kron", small_scale());
    }
}
