/* Walk counts in doubles. Whenever the next step might overflow, all are divided by a power of two,
 * which is exact. */
#include "api/algorithms/common/sweep.h"

#include <float.h>
#include <math.h>

typedef struct real_walks {
    graph_job *job;
    double *shorter, *longer;
    double greatest;  /* of `shorter` */
    int64_t exponent; /* the counts are `shorter` times 2 to this power */
} real_walks;

static pmg_status extend_walks(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const real_walks *self = context;
    self->job->kernels->sum_lists(chunk, self->shorter, 0, self->longer);
    return PMG_OK;
}

/* Makes the longer walks the shorter ones. Scaling waits until it is needed, so that counts within
 * the range of a double never lose their small ones. */
static void finish_step(real_walks *self) {
    size_t bound = self->job->bound;
    double *counts = self->longer, *spare = self->shorter, greatest = 0;
#pragma omp parallel for reduction(max : greatest) num_threads(job_team(self->job, bound))
    for (size_t id = 0; id < bound; id++) {
        greatest = counts[id] > greatest ? counts[id] : greatest;
        spare[id] = 0;
    }
    /* One step multiplies a count by less than the number of edges, which is below 2^64. */
    int excess = greatest > 0 ? ilogb(greatest) - (DBL_MAX_EXP - 66) : 0;
    if (excess > 0) {
        double factor = ldexp(1, -excess);
#pragma omp parallel for num_threads(job_team(self->job, bound))
        for (size_t id = 0; id < bound; id++) {
            counts[id] *= factor;
        }
        greatest *= factor;
        self->exponent += excess;
    }
    *self = (real_walks){self->job, counts, spare, greatest, self->exponent};
}

static pmg_status take_steps(real_walks *self, pmg_direction direction, uint32_t steps) {
    graph_job *job = self->job;
    edge_view edges = {.way = (edge_way)direction};
    edge_sweep *sweep;
    const bool *present;
    TRY(job_weigh_by_count(job, &edges.weights));
    TRY(job_present(job, &present));
    TRY(job_alloc_by_id(job, sizeof(double), (void *)&self->longer));
    TRY(sweep_open(job, edges, &sweep));
    for (pmg_id id = 0; id < job->bound; id++) {
        self->shorter[id] = present[id];
    }
    self->greatest = job->info.vertices > 0;
    for (uint32_t taken = 0; taken < steps && self->greatest > 0; taken++) {
        TRY(job_report(job, taken, steps));
        TRY(sweep_all(sweep, extend_walks, self));
        finish_step(self);
    }
    return PMG_OK;
}

static pmg_status count_walks(graph_job *job, pmg_direction direction, uint32_t steps,
                              double *counts, double *log10_scale) {
    TRY(job_go_dense_for(job, (void *)&counts, sizeof *counts, ITEM_ZERO));
    real_walks self = {.job = job, .shorter = counts};
    TRY(job_check_direction(direction));
    TRY(job_check_array(job, counts));
    TRY(take_steps(&self, direction, steps));
    double scale = self.greatest > 0 ? log10(self.greatest) + (double)self.exponent * log10(2) : 0;
    int exponent = self.exponent < DBL_MAX_EXP ? (int)self.exponent : DBL_MAX_EXP;
    if (!log10_scale && isinf(ldexp(self.greatest, exponent))) {
        return pmg_set_error(PMG_LIMIT,
                             "the number of %u-step walks from a vertex is about 1e%.0f, which no "
                             "double holds: take fewer steps, or ask for scaled counts",
                             steps, scale);
    }
    for (pmg_id id = 0; id < job->bound; id++) {
        double count = self.shorter[id];
        counts[id] = !log10_scale ? ldexp(count, exponent) : count > 0 ? count / self.greatest : 0;
    }
    if (log10_scale) {
        *log10_scale = scale;
    }
    return PMG_OK;
}

pmg_status pmg_walks_real(pmg_snapshot *graph, uint32_t steps, const pmg_search_options *options,
                          double *counts, double *log10_scale) {
    graph_job job;
    pmg_search_options settings;
    TRY(job_begin(&job, graph, "walks", &settings, sizeof settings, options));
    return job_end(&job, count_walks(&job, settings.direction, steps, counts, log10_scale));
}
