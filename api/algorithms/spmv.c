/* The adjacency matrix times a vector, or times several that lie side by side. */
#include "api/algorithms/common/sweep.h"

enum { PREFETCH_AHEAD = 16 };

typedef struct product {
    const vector_kernels *kernels;
    size_t columns;
    const double *x;
    double *y;
} product;

static void add_scaled(double *restrict sum, const double *restrict row, double weight,
                       size_t columns) {
    for (size_t column = 0; column < columns; column++) {
        sum[column] += weight * row[column];
    }
}

static pmg_status multiply_chunk(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const product *work = context;
    size_t columns = work->columns;
    if (columns == 1) {
        work->kernels->sum_lists(chunk, work->x, 0, work->y);
        return PMG_OK;
    }
    for (uint32_t i = 0; i < chunk->count; i++) {
        double *sum = work->y + chunk->vertices[i] * columns;
        for (size_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            __builtin_prefetch(work->x + chunk->targets[j + PREFETCH_AHEAD] * columns);
            add_scaled(sum, work->x + chunk->targets[j] * columns, chunk_weight(chunk, j), columns);
        }
    }
    return PMG_OK;
}

static pmg_status multiply_matrix(graph_job *job, const pmg_spmv_options *options, const double *x,
                                  double *y) {
    TRY(job_check_direction(options->direction));
    TRY(job_check_array(job, x));
    TRY(job_check_array(job, y));
    product work = {job->kernels, options->columns ? options->columns : 1, x, y};
    size_t items = job->bound * work.columns;
    uintptr_t a = (uintptr_t)x;
    uintptr_t b = (uintptr_t)y;
    if ((a < b ? b - a : a - b) / sizeof(double) < items) {
        return pmg_set_error(PMG_INVALID, "the input and the output of spmv overlap");
    }
    TRY(job_go_dense_for(job, (void *)&work.y, work.columns * sizeof *y, ITEM_ZERO));
    TRY(job_dense_input(job, &work.x, work.columns));
    items = job->bound * work.columns;
#pragma omp parallel for num_threads(job_team(job, items))
    for (size_t i = 0; i < items; i++) {
        work.y[i] = 0;
    }
    edge_view view = {.way = (edge_way)options->direction, .weights = !options->unweighted};
    return sweep_once(job, view, multiply_chunk, &work);
}

pmg_status pmg_spmv(pmg_snapshot *graph, const pmg_spmv_options *options, const double *x,
                    double *y) {
    graph_job job;
    pmg_spmv_options settings;
    TRY(job_begin(&job, graph, "spmv", &settings, sizeof settings, options));
    return job_end(&job, multiply_matrix(&job, &settings, x, y));
}
