#include "snapshot/bulk/sorted_write.h"

#include <stdlib.h>

enum {
    FENCE_WEIGHT = 32 << 10, /* of the cells in the log, which so count as a row group does */
    FENCES_A_TIER = 4,       /* each tier's group at a range's end is read twice */
    USUAL_FENCES = 30,       /* so a range is packed as one piece, and there are many to share */
    MOST_FENCES = 256,
    RANGES_A_VOLUME = 4, /* at least */

    /* A range's cells are held unpacked while a thread works on it, and afterwards packed, once in
     * its volume's pieces and once by LMDB. These are multiples of its weight. */
    UNPACKED_FACTOR = 4,
    PACKED_FACTOR = 3,

    /* Threads wait for each other after each round, so a round is as long as memory allows. */
    LEAST_RANGES_A_THREAD = 2,
    MOST_RANGES_A_THREAD = 24
};

/* The last rows of the sorter's row groups. About as many cells lie between any two neighbours. */
typedef struct fence_list {
    row_id *rows;
    size_t count, capacity;
} fence_list;

typedef struct range_write {
    const sorted_write *job;
    tier_writer *part;
    catalog_tally tally;
    uint64_t cells;
} range_write;

/* Its tasks are first the volumes, which take longest, and then the ranges. */
typedef struct write_round {
    const sorted_write *job;
    const fence_list *fences;
    size_t stride; /* fences in a range */
    size_t first, count, volumes;
    range_write *ranges;
} write_round;

static pmg_status add_fence(fence_list *fences, row_id row) {
    TRY(os_reserve(&fences->rows, &fences->capacity, fences->count + 1, sizeof row));
    fences->rows[fences->count++] = row;
    return PMG_OK;
}

static int compare_rows(const void *a, const void *b) {
    row_id left = *(const row_id *)a, right = *(const row_id *)b;
    return (left > right) - (left < right);
}

static pmg_status list_fences(const cell_sorter *sorter, catalog_table table, fence_list *fences) {
    for (size_t i = 0; i < sorter->spilled.count; i++) {
        const value_list *list;
        TRY(volume_list(sorter->spilled.items[i].file, &list));
        for (size_t at = list->table_starts[table]; at < list->table_starts[table + 1]; at++) {
            TRY(add_fence(fences, list->last_rows[at]));
        }
    }
    const logged_table *logged = &sorter->log.tables[table];
    size_t records = logged->records.count;
    size_t step = max_of(records * FENCE_WEIGHT / (logged->weight + 1), 1);
    for (size_t at = step; at < records; at += step) {
        TRY(add_fence(fences, record_row(logged, at)));
    }
    if (fences->count == 0 && records == 0) {
        return PMG_OK;
    }
    TRY(add_fence(fences, ROW_END - 1));
    qsort(fences->rows, fences->count, sizeof(row_id), compare_rows);
    return PMG_OK;
}

static pmg_status write_window(void *context, const cell_view *window) {
    range_write *self = context;
    const sorted_write *job = self->job;
    self->cells += window->count;
    TRY(job->inspect ? job->inspect(job->context, window, &self->tally) : PMG_OK);
    return tier_writer_feed(self->part, job->table, window);
}

/* The end of the range that comes before range number `range`. */
static row_id range_start(const write_round *round, size_t range) {
    const fence_list *fences = round->fences;
    return range == 0 ? 0 : fences->rows[min_of(range * round->stride, fences->count) - 1] + 1;
}

static pmg_status run_task(void *context, size_t task) {
    const write_round *round = context;
    const sorted_write *job = round->job;
    if (task < round->volumes) {
        return tier_writer_write_volume(job->writer, task);
    }
    size_t number = round->first + task - round->volumes;
    range_write *self = &round->ranges[task - round->volumes];
    cell_range range = {range_start(round, number), range_start(round, number + 1), NULL};
    TRY(tier_writer_open_part(job->writer, &self->tally, &self->part));
    TRY(cell_sorter_drain_range(job->sorter, job->table, range, write_window, self));
    return tier_writer_finish(self->part);
}

static pmg_status run_round(write_round *round, int threads) {
    const sorted_write *job = round->job;
    TRY(tier_writer_plan_volumes(job->writer, &round->volumes));
    TRY(tier_writer_end_volumes(
        job->writer, tasks_run_in_order(round->volumes + round->count, threads, run_task, round)));
    for (range_write *each = round->ranges; each < round->ranges + round->count; each++) {
        TRY(tier_writer_append(job->writer, each->part));
        TRY(job->report ? job->report(job->context, each->cells) : PMG_OK);
    }
    return PMG_OK;
}

static pmg_status write_rounds(const sorted_write *job, const fence_list *fences) {
    uint64_t inputs = job->sorter->tier_count + 1;
    uint64_t usual = min_of(job->volume_bytes / RANGES_A_VOLUME / FENCE_WEIGHT, USUAL_FENCES);
    write_round round = {job, fences,
                         .stride = min_of(max_of(usual, FENCES_A_TIER * inputs), MOST_FENCES)};
    size_t total = divide_up(fences->count, round.stride);

    /* Each thread has a stream of its own, so a small budget allows fewer. */
    uint64_t memory = cell_sorter_reading_bytes(job->sorter), weight = round.stride * FENCE_WEIGHT;
    uint64_t thread_bytes = inputs * TIER_READ_BYTES + UNPACKED_FACTOR * usual * FENCE_WEIGHT +
                            LEAST_RANGES_A_THREAD * weight * PACKED_FACTOR;
    uint64_t threads = max_of(min_of(memory / thread_bytes, job->sorter->tiers.threads), 1);
    uint64_t spare_ranges =
        (memory - min_of(memory, threads * thread_bytes)) / PACKED_FACTOR / weight;
    size_t most = threads == 1 ? 1
                               : min_of(threads * LEAST_RANGES_A_THREAD + spare_ranges / 2,
                                        threads * MOST_RANGES_A_THREAD);

    round.ranges = os_alloc(min_of(most, total), sizeof *round.ranges);
    pmg_status status = round.ranges ? PMG_OK : PMG_NO_MEMORY;
    for (; status == PMG_OK && round.first < total; round.first += round.count) {
        round.count = min_of(most, total - round.first);
        for (size_t i = 0; i < round.count; i++) {
            round.ranges[i] = (range_write){.job = job};
        }
        status = run_round(&round, (int)threads);
        for (size_t i = 0; i < round.count; i++) {
            tier_writer_close(round.ranges[i].part);
        }
    }
    os_free(round.ranges);
    return status;
}

pmg_status sorted_write_table(const sorted_write *job) {
    fence_list fences = {0};
    pmg_status status = list_fences(job->sorter, job->table, &fences);
    status = status == PMG_OK && fences.count > 0 ? write_rounds(job, &fences) : status;
    os_free(fences.rows);
    return status;
}
