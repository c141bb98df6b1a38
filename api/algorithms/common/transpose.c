/* Each thread reads every edge and keeps those that end in its share of the ids. Reading is cheap
 * beside the scattered writes, which then need no atomics and leave each list ascending. */
#include "api/algorithms/common/transpose.h"

enum { MAX_SHARES = 8, KEPT_AHEAD = 12 };

typedef struct transposition {
    graph_job *job;
    size_t shares;
    uint32_t *degrees; /* when counting */
    transpose *built;  /* when filling */
} transposition;

static void count_chunk(const transposition *work, const pmg_chunk *chunk, const uint32_t *kept,
                        size_t count) {
    for (size_t k = 0; k < count; k++) {
        work->degrees[chunk->targets[kept[k]]]++;
    }
}

/* Until its list is full, offsets[v + 1] is where the next edge into v goes. `lists` is room for
 * a number for each entry. */
static void fill_chunk(const transposition *work, const pmg_chunk *chunk, const uint32_t *kept,
                       size_t count, uint32_t *lists) {
    const transpose built = *work->built;
    const pmg_id *targets = chunk->targets;
    /* Each entry learns its list without a branch: a 1 marks where a list starts, and they add
     * up. */
    memset(lists, 0, chunk_entries(chunk) * sizeof *lists);
    for (uint32_t list = 1; list < chunk->count; list++) {
        lists[chunk->offsets[list]] = 1;
    }
    for (uint32_t j = 0, list = 0, end = chunk_entries(chunk); j < end; j++) {
        lists[j] = list += lists[j];
    }
    for (size_t k = 0; k < count; k++) {
        __builtin_prefetch(built.offsets +
                           targets[kept[k + 2 * KEPT_AHEAD < count ? k + 2 * KEPT_AHEAD : k]] + 1);
        __builtin_prefetch(
            built.sources +
            built.offsets[(size_t)targets[kept[k + KEPT_AHEAD < count ? k + KEPT_AHEAD : k]] + 1]);
        uint64_t at = built.offsets[(size_t)targets[kept[k]] + 1]++;
        built.sources[at] = chunk->vertices[lists[kept[k]]];
        if (built.weights) {
            built.weights[at] = chunk_weight(chunk, kept[k]);
        }
    }
}

static pmg_status read_share(const transposition *work, size_t share, pmg_scan *scan,
                             job_worker *worker) {
    graph_job *job = work->job;
    pmg_id first = (pmg_id)(job->bound * share / work->shares);
    pmg_id width = (pmg_id)(job->bound * (share + 1) / work->shares) - first;
    const pmg_chunk *chunk;
    pmg_status status;
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        uint32_t entries = chunk_entries(chunk);
        TRY(id_list_reserve(&worker->scratch, 2 * (size_t)entries));
        uint32_t *kept = worker->scratch.ids;
        size_t count = 0;
        for (uint32_t j = 0; j < entries; j++) {
            kept[count] = j;
            count += chunk->targets[j] - first < width;
        }
        if (work->built) {
            fill_chunk(work, chunk, kept, count, kept + entries);
        } else {
            count_chunk(work, chunk, kept, count);
        }
        if (worker->index == 0) {
            TRY(job_report(job, job->done, job->total));
        }
    }
    return status == PMG_DONE ? PMG_OK : status;
}

static pmg_status run_share(void *context, size_t share, job_worker *worker) {
    const transposition *work = context;
    pmg_scan_options options = {.size = sizeof options,
                                .weights = work->built && work->built->weights};
    pmg_scan *scan;
    TRY(pmg_scan_open(work->job->graph, &options, &scan));
    pmg_status status = read_share(work, share, scan, worker);
    pmg_scan_close(scan);
    return status;
}

static pmg_status run_shares(transposition *work) {
    int team = job_team(work->job, work->job->info.entries);
    work->shares = team < MAX_SHARES ? (size_t)team : MAX_SHARES;
    return job_parallel(work->job, work->shares, run_share, work);
}

pmg_status transpose_count(graph_job *job, uint32_t *degrees) {
    transposition work = {.job = job};
    work.degrees = degrees;
    return run_shares(&work);
}

pmg_status transpose_build(graph_job *job, bool weights) {
    weights = weights && job->info.weighted;
    if (job->in_edges && (job->in_edges->weights || !weights)) {
        return PMG_OK;
    }
    const uint32_t *degrees;
    transpose *built;
    TRY(job_degrees(job, WAY_IN, &degrees));
    TRY(job_alloc(job, 1, sizeof *built, (void *)&built));
    TRY(job_alloc(job, (size_t)job->bound + 2, sizeof(uint64_t), (void *)&built->offsets));
    TRY(job_alloc(job, job->info.entries + PMG_CHUNK_PADDING, sizeof(pmg_id),
                  (void *)&built->sources));
    if (weights) {
        TRY(job_alloc(job, job->info.entries, sizeof(double), (void *)&built->weights));
    }
    for (size_t id = 0; id < job->bound; id++) {
        built->offsets[id + 2] = built->offsets[id + 1] + degrees[id];
    }
    transposition work = {.job = job, .built = built};
    TRY(run_shares(&work));
    job->in_edges = built;
    return PMG_OK;
}
