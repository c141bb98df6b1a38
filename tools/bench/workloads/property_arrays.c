/* Reading properties along the edges, beside plain arrays that lie parallel to a CSR's. The paper
 * on CSR++ measures its arrays of properties so, by a weighted PageRank. */
#include "tools/bench/inputs/answers.h"
#include "tools/bench/inputs/people.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/algorithms.h"
#include "pmagraph/columns.h"

#include <stdatomic.h>

/* The benchmark must start on the libraries of release 1 too, which lack this. */
#pragma weak pmg_scan_column

enum { RANK_TRIALS = 3, GATHER_TRIALS = 7, VERTICES_A_TASK = 4096 };

/* One side of a row. A run returns its answer. */
typedef struct contender {
    const char *side;
    double (*run)(const void *input, double *seconds);
    const void *input;
} contender;

/* The sides take turns, so that both meet the same drift of the machine. The first turn warms the
 * caches and is not counted. */
static void measure_in_turns(const char *row, const contender sides[2], int trials) {
    samples times[2] = {{0}};
    double answers[2] = {0};
    for (int turn = 0; turn < 2 * (trials_of(trials) + 1); turn++) {
        double seconds;
        answers[turn % 2] = sides[turn % 2].run(sides[turn % 2].input, &seconds);
        if (turn >= 2) {
            samples_add(&times[turn % 2], seconds * 1e3);
        }
    }
    for (int i = 0; i < 2; i++) {
        figure_record_median(row, sides[i].side, "ms", &times[i], answers[i]);
    }
}

static bool either_is_wanted(const char *row) {
    bool wants_ours = figure_wanted(row, "pmagraph");
    return figure_wanted(row, "CSR") || wants_ours;
}

/* ---- Weighted PageRank ---- */

typedef struct weighted_graph {
    const graph *g;
    pmg_snapshot *snapshot;
    double *weights; /* by entry */
} weighted_graph;

static double rank_in_store(const void *input, double *seconds) {
    const weighted_graph *in = input;
    pmg_pagerank_options options = {.size = sizeof options,
                                    .damping = PAGERANK_DAMPING,
                                    .iterations = PAGERANK_PASSES,
                                    .weighted = true};
    double start = now();
    double *ranks = allocate(in->g->bound, sizeof *ranks);
    must(pmg_pagerank(in->snapshot, &options, ranks, NULL));
    *seconds = now() - start;
    double answer = answer_of_scores(in->g, ranks);
    pmg_free(ranks);
    return answer;
}

/* Each edge weighs the same both ways, so a vertex's own list tells what it receives. */
static void pass_over_arrays(const weighted_graph *in, const double *totals, double *ranks,
                             double *shares) {
    const graph *g = in->g;
    double jump = (1 - PAGERANK_DAMPING) / g->vertices;
#pragma omp parallel for num_threads(pmg_threads())
    for (pmg_id v = 0; v < g->bound; v++) {
        shares[v] = totals[v] > 0 ? ranks[v] / totals[v] : 0;
    }
#pragma omp parallel for num_threads(pmg_threads()) schedule(dynamic, VERTICES_A_TASK)
    for (pmg_id v = 0; v < g->bound; v++) {
        double sum = 0;
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            sum += shares[g->targets[j]] * in->weights[j];
        }
        ranks[v] = jump + PAGERANK_DAMPING * sum;
    }
}

static double rank_in_arrays(const void *input, double *seconds) {
    const weighted_graph *in = input;
    const graph *g = in->g;
    double start = now();
    double *ranks = allocate(g->bound, sizeof *ranks), *shares = allocate(g->bound, sizeof *shares);
    double *totals = allocate(g->bound, sizeof *totals);
#pragma omp parallel for num_threads(pmg_threads()) schedule(dynamic, VERTICES_A_TASK)
    for (pmg_id v = 0; v < g->bound; v++) {
        double total = 0;
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            total += in->weights[j];
        }
        totals[v] = total;
        ranks[v] = 1.0 / g->vertices;
    }
    for (int pass = 0; pass < PAGERANK_PASSES; pass++) {
        pass_over_arrays(in, totals, ranks, shares);
    }
    *seconds = now() - start;
    double answer = answer_of_scores(g, ranks);
    pmg_free(ranks);
    pmg_free(shares);
    pmg_free(totals);
    return answer;
}

static void measure_weighted_pagerank(const char *row, const graph *g) {
    pmg_store *store =
        store_open(store_prepared(g, STORE_WEIGHTED).chars, (pmg_open_options){.read_only = true});
    weighted_graph in = {g, store_snapshot(store), allocate(g->entries, sizeof(double))};
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            in.weights[j] = graph_weight(v, g->targets[j]);
        }
    }
    measure_in_turns(row,
                     (contender[]){{"pmagraph", rank_in_store, &in}, {"CSR", rank_in_arrays, &in}},
                     RANK_TRIALS);
    pmg_free(in.weights);
    pmg_snapshot_release(in.snapshot);
    must(pmg_close(store));
}

/* ---- A property of each edge, times one of its target ---- */

/* The answer must be exact, and a double holds this many bits of the sum. */
static double answer_of_sum(uint64_t sum) {
    return (double)(uint32_t)sum;
}

typedef struct gathering {
    const int64_t *ages;
    _Atomic uint64_t sum;
} gathering;

static pmg_status gather_chunk(void *context, const pmg_column_chunk *chunk) {
    gathering *all = context;
    const int64_t *amounts = chunk->values, *ages = all->ages;
    uint64_t sum = 0;
    for (uint32_t i = 0; i < chunk->count; i++) {
        sum += (uint64_t)(amounts[i] * ages[chunk->targets[i]]);
    }
    all->sum += sum;
    return PMG_OK;
}

static double gather_in_store(const void *input, double *seconds) {
    pmg_snapshot *snapshot = *(pmg_snapshot *const *)input;
    pmg_column_options options = {.size = sizeof options, .edges = true, .type = PMG_INT64};
    double start = now();
    int64_t *ages = allocate(pmg_id_bound(snapshot), sizeof *ages);
    must(pmg_get_column(snapshot, "age", PMG_INT64, ages, NULL));
    gathering all = {ages, 0};
    must(pmg_scan_column(snapshot, "amount", &options, gather_chunk, &all));
    *seconds = now() - start;
    pmg_free(ages);
    return answer_of_sum(all.sum);
}

typedef struct people_arrays {
    size_t edges;
    pmg_id *targets;
    int64_t *amounts, *ages;
} people_arrays;

static double gather_in_arrays(const void *input, double *seconds) {
    const people_arrays *in = input;
    uint64_t sum = 0;
    double start = now();
#pragma omp parallel for num_threads(pmg_threads()) reduction(+ : sum)
    for (size_t i = 0; i < in->edges; i++) {
        sum += (uint64_t)(in->amounts[i] * in->ages[in->targets[i]]);
    }
    *seconds = now() - start;
    return answer_of_sum(sum);
}

/* The edges are in the order of their sources, as in a CSR. */
static people_arrays make_arrays(const people *all) {
    size_t edges = all->totals.edges;
    people_arrays made = {edges, allocate(edges, sizeof(pmg_id)), allocate(edges, sizeof(int64_t)),
                          allocate(all->totals.people, sizeof(int64_t))};
    uint64_t *order = allocate(edges, sizeof *order);
    for (size_t i = 0; i < edges; i++) {
        order[i] = edge_word(all->edges[i].source, (pmg_id)i);
    }
    sort_words(order, edges);
    for (size_t i = 0; i < edges; i++) {
        made.targets[i] = all->edges[(uint32_t)order[i]].target;
        made.amounts[i] = all->edges[(uint32_t)order[i]].amount;
    }
    pmg_free(order);
    for (uint32_t person = 0; person < all->totals.people; person++) {
        made.ages[person] = people_age(person);
    }
    return made;
}

static void measure_gather(const char *row) {
    pmg_store *store =
        store_open(people_prepared_store().chars, (pmg_open_options){.read_only = true});
    pmg_snapshot *snapshot = store_snapshot(store);
    people_arrays arrays = make_arrays(people_get());
    measure_in_turns(
        row,
        (contender[]){{"pmagraph", gather_in_store, &snapshot}, {"CSR", gather_in_arrays, &arrays}},
        GATHER_TRIALS);
    pmg_free(arrays.targets);
    pmg_free(arrays.amounts);
    pmg_free(arrays.ages);
    pmg_snapshot_release(snapshot);
    must(pmg_close(store));
}

void measure_property_arrays(void) {
    text ranks = format("arrays/kron-%d/weighted-pagerank", large_scale());
    if (either_is_wanted(ranks.chars)) {
        measure_weighted_pagerank(ranks.chars, graph_get("kron", large_scale()));
    }
    text gather = format("arrays/people-%u/gather", settings.people);
    if (either_is_wanted(gather.chars)) {
        measure_gather(gather.chars);
    }
}
