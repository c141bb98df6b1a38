#include "tools/bench/inputs/answers.h"

#include <math.h>

/* A double holds so many bits exactly. */
static double to_answer(uint64_t hash) {
    return (double)(hash >> 12);
}

double *answer_unreached(const graph *g) {
    double *values = allocate(g->bound, sizeof *values);
    for (pmg_id v = 0; v < g->bound; v++) {
        values[v] = INFINITY;
    }
    return values;
}

double answer_of_integers(const graph *g, const double *values) {
    uint64_t hash = 0;
    for (pmg_id v = 0; v < g->bound; v++) {
        if (graph_degree(g, v) && isfinite(values[v])) {
            hash += mix(mix(v) + (uint64_t)values[v]);
        }
    }
    return to_answer(hash);
}

double answer_of_groups(const graph *g, const double *labels) {
    pmg_id *first_member = allocate(g->bound, sizeof *first_member); /* plus 1 */
    uint64_t hash = 0;
    for (pmg_id v = 0; v < g->bound; v++) {
        if (!graph_degree(g, v)) {
            continue;
        }
        if (!(labels[v] >= 0 && labels[v] < g->bound)) {
            die("vertex %u of %s is in no group", v, g->name);
        }
        pmg_id *first = &first_member[(pmg_id)labels[v]];
        *first = *first ? *first : v + 1;
        hash += mix(edge_word(v, *first));
    }
    pmg_free(first_member);
    return to_answer(hash);
}

double answer_of_scores(const graph *g, const double *scores) {
    double sum = 0;
    double squares = 0;
    for (pmg_id v = 0; v < g->bound; v++) {
        if (graph_degree(g, v)) {
            sum += scores[v];
            squares += scores[v] * scores[v] * (double)(mix(v) % 256);
        }
    }
    return squares / (sum * sum);
}
