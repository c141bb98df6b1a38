/* Boils the result of an algorithm down to one number, which all sides must agree on. The numbers
 * are kept with the figures, so that sides measured apart are compared too. */
#ifndef PMG_TOOLS_BENCH_INPUTS_ANSWERS_H
#define PMG_TOOLS_BENCH_INPUTS_ANSWERS_H

#include "tools/bench/inputs/graph.h"

/* Each takes an array by id, and ignores the ids that are no vertices. */

/* Whole numbers, or infinity. Exact. */
double answer_of_integers(const graph *g, const double *values);

/* Ids that name groups; which id names a group does not matter. Exact. */
double answer_of_groups(const graph *g, const double *labels);

/* Scores, whatever they are scaled to. Agrees to rounding. */
double answer_of_scores(const graph *g, const double *scores);

/* An infinity for each id, which a kernel's result then overwrites. Release with pmg_free(). */
double *answer_unreached(const graph *g);

#endif
