/* The six kernels of the GAP suite. Trial i starts from graph_pick_vertex(i), and the first trial
 * gives the answer that the sides must agree on. */
#include "tools/bench/inputs/answers.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/workloads/workloads.h"

static const int trial_counts[KERNELS] = {
    [BFS] = 8, [PAGERANK] = 3, [WCC] = 5, [BETWEENNESS] = 3, [TRIANGLES] = 3, [SSSP] = 3};

enum { PENDING_TRIALS = 7 };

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

static double *unreached_values(const graph *g) {
    double *values = allocate(g->bound, sizeof *values);
    for (pmg_id v = 0; v < g->bound; v++) {
        values[v] = INFINITY;
    }
    return values;
}

static void measure(const char *row, const analyst *side, const graph *g, kernel k) {
    double *values = unreached_values(g);
    samples times = {0};
    samples_add(&times, side->kernels[k](graph_pick_vertex(g, 0), values));
    double answer = answer_of(k, g, values);
    if (!isfinite(answer)) {
        die("%s: %s gives values that are not finite", row, side->name);
    }
    bool enough = (k == TRIANGLES || k == PAGERANK) && times.values[0] > LONG_SECONDS;
    for (int trial = 1; !enough && trial < trials_of(trial_counts[k]); trial++) {
        samples_add(&times, side->kernels[k](graph_pick_vertex(g, (uint64_t)trial), values));
    }
    pmg_free(values);
    figure_record_median(row, side->name, "s", &times, answer);
}

/* The difference sought is smaller than a machine's drift, so the two stores take turns. */
static void measure_pending(const char *row, const graph *g, kernel k) {
    const char *names[2] = {pending_analyst.name, "pmagraph:not-pending"};
    double *values = unreached_values(g), answers[2] = {0};
    samples times[2] = {0};
    for (int turn = 0; turn < 2 * trials_of(PENDING_TRIALS); turn++) {
        pmg_id source = graph_pick_vertex(g, (uint64_t)turn / 2);
        samples_add(&times[turn % 2], pending_analyst.kernels[k](source, values));
        answers[turn % 2] = turn < 2 ? answer_of(k, g, values) : answers[turn % 2];
        if (turn == 0) {
            pmg_free(values);
            values = unreached_values(g);
        }
        pending_analyst_swap();
    }
    pmg_free(values);
    for (int i = 0; i < 2; i++) {
        figure_record_median(row, names[i], "s", &times[i], answers[i]);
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
            if (side == &pending_analyst) {
                measure_pending(row.chars, g, k);
            } else {
                measure(row.chars, side, g, k);
            }
        }
        if (open && k + 1 >= TRIANGLES) {
            side->close();
            open = false;
        }
    }
}

void measure_analytics(void) {
    static const analyst *const large[] = {&pmagraph_analyst, &csr_analyst, &pending_analyst,
                                           &worn_analyst, &reordered_analyst};
    for (size_t i = 0; i < COUNT(large); i++) {
        measure_side(large[i], "kron", large_scale());
    }
    for (int grid = 0; grid < 2; grid++) {
        measure_side(&pmagraph_analyst, grid ? "grid" : "uniform", large_scale());
        measure_side(&csr_analyst, grid ? "grid" : "uniform", large_scale());
    }
    measure_side(&pmagraph_analyst, "kron", small_scale());
    measure_side(&serial_analyst, "kron", small_scale());
    for (const analyst *const *side = library_analysts; *side; side++) {
        measure_side(*side, "kron", small_scale());
    }
}
