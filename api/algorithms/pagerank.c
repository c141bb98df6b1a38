/* PageRank by power iteration. A pass pulls over the in-edges of one range of vertices at a time,
 * and finishes that range while it is in the cache.
 *
 * A pass spends its time reading the shares of neighbours at random. Single precision keeps those
 * as floats, so that twice as many fit the cache.
 *
 * Where lists are very short, decoding them takes as long as summing them. Such a graph is decoded
 * once for all the passes (common/unpacked.h). */
#include "api/algorithms/pagerank.h"

#include <math.h>

enum {
    STRIP_IDS = 1 << 14,         /* so many share the cost of aiming a scan */
    UNPACKED_STRIP_IDS = 1 << 9, /* so many stay in the first cache */
    UNPACKED_DEGREE = 4,         /* the greatest mean degree at which unpacking pays, */
    UNPACKED_PASSES = 5          /* and the fewest passes */
};

#define DEFAULT_DAMPING 0.85
#define DEFAULT_MAX_ITERATIONS 1000

/* By pmg_precision. Rounding to floats alone can change the ranks by about 1e-7 in each pass. */
static const double default_tolerances[] = {1e-9, 1e-6};

/* Outside these, a rank divided by a vertex's total weight would leave the range
 * of the precision. */
static const double greatest_total_weights[] = {1e280, 1e20};
static const double least_total_weights[] = {1e-280, 1e-20};

static pmg_status add_weights(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const ranking *state = context;
    for (uint32_t i = 0; i < chunk->count; i++) {
        double total = 0;
        for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            double weight = chunk_weight(chunk, j);
            if (weight < 0 || isinf(weight)) {
                return job_refuse_weight(state->job, chunk->vertices[i], chunk->targets[j], weight,
                                         "weighted PageRank needs finite weights of 0 or more");
            }
            total += weight;
        }
        state->total_weights[chunk->vertices[i]] += total;
    }
    return PMG_OK;
}

static pmg_status weigh_vertices(ranking *state) {
    graph_job *job = state->job;
    TRY(job_alloc_by_id(job, sizeof(double), (void *)&state->total_weights));
    TRY(sweep_once(job, (edge_view){.way = WAY_OUT, .weights = true}, add_weights, state));
    double least = least_total_weights[state->single];
    double greatest = greatest_total_weights[state->single];
    for (pmg_id id = 0; id < job->bound; id++) {
        double total = state->total_weights[id];
        if (total != 0 && (total < least || total > greatest)) {
            return pmg_set_error(PMG_LIMIT,
                                 "the weights out of a vertex sum to %g, but weighted PageRank%s "
                                 "needs 0 or a sum from %g to %g: rescale them",
                                 total, state->single ? " in single precision" : "", least,
                                 greatest);
        }
    }
    return PMG_OK;
}

static pmg_status choose_jumps(ranking *state, const pmg_pagerank_options *options) {
    graph_job *job = state->job;
    if (options->source_count == 0) {
        state->jump_count = job->info.vertices;
        return job_present(job, &state->jumps_to);
    }
    bool *chosen;
    TRY(job_check_vertices(job, options->sources, options->source_count));
    TRY(job_alloc_by_id(job, sizeof *chosen, (void *)&chosen));
    for (size_t i = 0; i < options->source_count; i++) {
        state->jump_count += !chosen[options->sources[i]];
        chosen[options->sources[i]] = true;
    }
    state->jumps_to = chosen;
    return PMG_OK;
}

static pmg_status receive_shares(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const strip *ids = context;
    const ranking *state = ids->state;
    if (state->single) {
        sum_lists_of_floats(chunk, state->shares, ids->first, ids->received);
    } else {
        state->job->kernels->sum_lists(chunk, state->shares, ids->first, ids->received);
    }
    return PMG_OK;
}

static void write_ranks(const ranking state) {
#pragma omp parallel for num_threads(job_team(state.job, state.bound)) firstprivate(state)
    for (size_t id = 0; id < state.bound; id++) {
        double total = state.total_weights ? state.total_weights[id] : state.degrees[id];
        state.ranks[id] = real_at(state.shares, state.single, id) * (total + (total == 0));
    }
}

static pmg_status receive_strip(strip *ids, job_worker *worker) {
    const ranking *state = ids->state;
    const unpacked_graph *plain = state->unpacked;
    if (plain && !state->starting) {
        sum_plain_lists(plain->offsets + ids->first, plain->targets, ids->end - ids->first,
                        state->shares, state->single, ids->received);
        return PMG_OK;
    }
    memset(ids->received, 0, (ids->end - ids->first) * sizeof(double));
    return state->starting
               ? PMG_OK
               : sweep_range_on(state->in, worker, ids->first, ids->end, receive_shares, ids);
}

static pmg_status run_part(void *context, size_t part, job_worker *worker) {
    const ranking *state = context;
    strip ids = {state, .end = state->in->bounds[part],
                 .received = state->received + (size_t)worker->index * state->strip_ids};
    pmg_id most = state->unpacked ? UNPACKED_STRIP_IDS : STRIP_IDS;
    pass_sums sums = {0};
    for (pmg_id end = state->in->bounds[part + 1]; ids.end < end;) {
        ids.first = ids.end;
        ids.end = end - ids.first > most ? ids.first + most : end;
        TRY(receive_strip(&ids, worker));
        pagerank_finish_strip(&ids, &sums);
    }
    state->sums[part] = sums;
    return PMG_OK;
}

/* Gives out `jumping` rank evenly, and unless it is starting, the rest over the edges. */
static pmg_status run_pass(ranking *state, double jumping, pass_sums *sums) {
    state->jump = jumping / (double)state->jump_count;
    TRY(job_parallel(state->job, state->in->parts, run_part, state));
    *sums = (pass_sums){0};
    for (size_t part = 0; part < state->in->parts; part++) {
        sums->change += state->sums[part].change;
        sums->in_sinks += state->sums[part].in_sinks;
    }
    void *used = state->shares;
    state->shares = state->next_shares;
    state->next_shares = used;
    state->starting = false;
    return PMG_OK;
}

static uint32_t most_passes(const pmg_pagerank_options *options) {
    return options->iterations ? options->iterations : options->max_iterations;
}

static pmg_status iterate_passes(ranking *state, const pmg_pagerank_options *options,
                                 pmg_pagerank_result *result) {
    uint32_t passes = most_passes(options);
    pass_sums sums;
    state->starting = true;
    TRY(run_pass(state, 1, &sums));
    do {
        TRY(job_report(state->job, result->iterations, passes));
        TRY(run_pass(state, 1 - state->damping + state->damping * sums.in_sinks, &sums));
        result->change = sums.change;
        result->converged = sums.change < options->tolerance;
    } while (++result->iterations < passes && (options->iterations || !result->converged));
    write_ranks(*state);
    return PMG_OK;
}

static pmg_status apply_defaults(pmg_pagerank_options *options) {
    if (!(options->damping >= 0 && options->damping < 1)) {
        return pmg_set_error(PMG_INVALID, "the damping is %g, but must be from 0 to below 1",
                             options->damping);
    }
    if (!(options->tolerance >= 0)) {
        return pmg_set_error(PMG_INVALID, "the tolerance is %g, but must be positive",
                             options->tolerance);
    }
    if ((unsigned)options->precision > PMG_PRECISION_SINGLE) {
        return pmg_set_error(PMG_INVALID, "%d is no pmg_precision", (int)options->precision);
    }
    options->damping = options->damping > 0 ? options->damping : DEFAULT_DAMPING;
    if (options->tolerance == 0) {
        options->tolerance = default_tolerances[options->precision];
    }
    if (options->max_iterations == 0) {
        options->max_iterations = DEFAULT_MAX_ITERATIONS;
    }
    return PMG_OK;
}

static bool unpacking_pays(const ranking *state, const pmg_pagerank_options *options) {
    const graph_job *job = state->job;
    return !state->total_weights && most_passes(options) >= UNPACKED_PASSES &&
           unpacked_suits(job, (edge_view){.way = WAY_OUT}) &&
           job->info.entries <= UNPACKED_DEGREE * job->info.vertices;
}

/* A view would encode its in-edges only for them to be unpacked, so the job builds them itself.
 * Without the memory to unpack, each pass decodes the graph. */
static pmg_status open_in_edges(ranking *state, const pmg_pagerank_options *options) {
    graph_job *job = state->job;
    bool unpacks = unpacking_pays(state, options);
    if (unpacks) {
        job_spare_in_edges(job);
    }
    edge_view in = {.way = WAY_IN, .weights = state->total_weights != NULL};
    TRY(sweep_open(job, in, &state->in));
    TRY(sweep_split(state->in));
    TRY(job_alloc(job, state->in->parts, sizeof(pass_sums), (void *)&state->sums));
    pmg_status status = unpacks ? job_unpacked_in_edges(job, &state->unpacked) : PMG_OK;
    return status == PMG_NO_MEMORY ? PMG_OK : status;
}

static pmg_status allocate_shares(ranking *state) {
    graph_job *job = state->job;
    size_t share_bytes = state->single ? sizeof(float) : sizeof(double);
    TRY(job_alloc_by_id(job, share_bytes, (void *)&state->shares));
    /* The caller's array may lack huge pages. That costs less than another array only where lists
     * are short. */
    state->next_shares = state->ranks;
    if (state->single || !unpacked_suits(job, (edge_view){.way = WAY_OUT})) {
        TRY(job_alloc_by_id(job, share_bytes, (void *)&state->next_shares));
    }
    state->strip_ids = job->bound < STRIP_IDS ? job->bound : STRIP_IDS;
    return job_alloc(job, (size_t)job->threads * state->strip_ids, sizeof(double),
                     (void *)&state->received);
}

static pmg_status rank_vertices(graph_job *job, pmg_pagerank_options *options, double *ranks,
                                pmg_pagerank_result *result) {
    TRY(job_go_dense_for(job, (void *)&ranks, sizeof *ranks, ITEM_ZERO));
    TRY(job_dense_vertices(job, &options->sources, options->source_count));
    TRY(job_check_array(job, ranks));
    TRY(apply_defaults(options));
    ranking state = {.job = job,
                     .bound = job->bound,
                     .damping = options->damping,
                     .single = options->precision == PMG_PRECISION_SINGLE,
                     .ranks = ranks};
    TRY(choose_jumps(&state, options));
    if (state.jump_count == 0) {
        job_fill_doubles(job, ranks, 0);
        result->converged = true;
        return PMG_OK;
    }
    bool weighted = options->weighted && job->info.weighted;
    if (weighted) {
        TRY(weigh_vertices(&state));
    } else {
        TRY(job_degrees(job, WAY_OUT, &state.degrees));
    }
    TRY(allocate_shares(&state));
    TRY(open_in_edges(&state, options));
    return iterate_passes(&state, options, result);
}

pmg_status pmg_pagerank(pmg_snapshot *graph, const pmg_pagerank_options *options, double *ranks,
                        pmg_pagerank_result *result) {
    graph_job job;
    pmg_pagerank_options settings;
    pmg_pagerank_result outcome = {0};
    TRY(sized_check(result));
    TRY(job_begin(&job, graph, "pagerank", &settings, sizeof settings, options));
    TRY(job_end(&job, rank_vertices(&job, &settings, ranks, &outcome)));
    sized_write(result, &outcome, sizeof outcome);
    return PMG_OK;
}
