#include "snapshot/bulk/edge_sorter.h"

#include "engine/base/check.h"
#include "engine/os/heap.h"
#include "snapshot/bulk/merge_pieces.h"

#include <math.h>

enum { LEAST_RUN = 1 << 10, LEAST_HEAD = 1 << 8, MOST_SLICE = 1 << 22, SHARED_KEYS = 1 << 14 };

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static void fill_ones(double *weights, size_t count) {
    for (size_t i = 0; i < count; i++) {
        weights[i] = 1;
    }
}

pmg_status edge_buffer_reserve(edge_buffer *buffer, size_t capacity, bool weighted) {
    edge_columns *columns = &buffer->columns;
    bool grows = capacity > buffer->capacity || !columns->keys;
    capacity = grows ? capacity : buffer->capacity;
    if (grows) {
        edge_key *keys = os_realloc(columns->keys, capacity, sizeof *keys);
        if (!keys) {
            return PMG_NO_MEMORY;
        }
        columns->keys = keys;
    }
    if (columns->weights ? grows : weighted) {
        double *weights = os_realloc(columns->weights, capacity, sizeof *weights);
        if (!weights) {
            return PMG_NO_MEMORY;
        }
        fill_ones(weights, columns->weights ? 0 : buffer->count);
        columns->weights = weights;
    }
    buffer->capacity = capacity;
    return PMG_OK;
}

void edge_buffer_free(edge_buffer *buffer) {
    os_free(buffer->columns.keys);
    os_free(buffer->columns.weights);
    *buffer = (edge_buffer){0};
}

static void free_workspace(edge_sorter *sorter) {
    edge_buffer_free(&sorter->gathered);
    edge_buffer_free(&sorter->spare);
    if (sorter->added > 0) {
        heap_give_back(sorter->options.memory_bytes);
    }
}

void edge_sorter_free(edge_sorter *sorter) {
    free_workspace(sorter);
    for (size_t i = 0; i < sorter->run_count; i++) {
        edge_buffer_free(&sorter->runs[i].head);
    }
    os_free(sorter->runs);
    os_free(sorter->piece_ends);
    sorter->piece_ends = NULL;
    sorter->runs = NULL;
    sorter->run_count = sorter->run_capacity = 0;
    spill_close(&sorter->spill);
}

/* ---- Gathering ---- */

static size_t edges_in_budget(const edge_sorter *sorter, bool weighted) {
    return sorter->options.memory_bytes / (sizeof(edge_key) + (weighted ? sizeof(double) : 0));
}

static size_t run_limit(const edge_sorter *sorter, bool weighted) {
    size_t limit = edges_in_budget(sorter, weighted) / 2;
    return limit < LEAST_RUN ? LEAST_RUN : limit;
}

static pmg_status sort_gathered(edge_sorter *sorter) {
    edge_buffer *edges = &sorter->gathered;
    TRY(edge_buffer_reserve(&sorter->spare, edges->count, sorter->weighted));
    return radix_sort(edges->columns, sorter->spare.columns, edges->count,
                      sorter->options.targets_ascend ? SORT_BY_SOURCE : SORT_BY_KEY,
                      sorter->options.threads);
}

static pmg_status write_run(edge_sorter *sorter) {
    edge_buffer *edges = &sorter->gathered;
    spill_file *spill = &sorter->spill;
    size_t bytes = edges->count * sizeof(edge_key);
    edge_run run = {
        spill->length, spill->length + bytes, edges->count, sorter->weighted, {{0}, 0, 0}};
    spill->directory = sorter->options.directory;
    TRY(sort_gathered(sorter));
    TRY(os_reserve(&sorter->runs, &sorter->run_capacity, sorter->run_count + 1, sizeof run));
    TRY(spill_append(spill, edges->columns.keys, bytes));
    if (run.weighted) {
        TRY(spill_append(spill, edges->columns.weights, bytes));
    }
    sorter->runs[sorter->run_count++] = run;
    edges->count = 0;
    return PMG_OK;
}

/* Weights halve the number of edges that fit, so buffers sized without them must go. */
static pmg_status start_weights(edge_sorter *sorter) {
    edge_buffer *edges = &sorter->gathered;
    size_t limit = run_limit(sorter, true);
    if (sorter->run_count > 0 || edges->count > limit) {
        TRY(edges->count > 0 ? write_run(sorter) : PMG_OK);
        free_workspace(sorter);
    }
    edges->capacity = least(edges->capacity, limit); /* the rest was never touched */
    sorter->weighted = true;
    return PMG_OK;
}

static bool starts_weights(const edge_sorter *sorter, bool weighted) {
    return !sorter->weighted && (weighted || sorter->options.duplicates == PMG_DUPLICATES_SUM);
}

size_t edge_sorter_room(const edge_sorter *sorter, bool weighted) {
    return starts_weights(sorter, weighted)
               ? 0
               : run_limit(sorter, sorter->weighted) - sorter->gathered.count;
}

pmg_status edge_sorter_claim(edge_sorter *sorter, bool weighted, size_t *count,
                             edge_columns *room) {
    edge_buffer *edges = &sorter->gathered;
    if (starts_weights(sorter, weighted)) {
        TRY(start_weights(sorter));
    }
    size_t limit = run_limit(sorter, sorter->weighted);
    if (edges->count == limit) {
        TRY(write_run(sorter));
    }
    *count = least(*count, limit - edges->count);
    size_t needed = edges->count + *count;
    TRY(edge_buffer_reserve(
        edges, needed > edges->capacity ? edge_buffer_next_capacity(needed, limit) : needed,
        sorter->weighted));
    *room = columns_from(edges->columns, edges->count);
    edges->count = needed;
    sorter->added += *count;
    return PMG_OK;
}

pmg_status edge_sorter_add(edge_sorter *sorter, const edge_changes *edges, bool reversed) {
    for (size_t done = 0, count; done < edges->count; done += count) {
        edge_columns room;
        count = edges->count - done;
        TRY(edge_sorter_claim(sorter, edges->weights, &count, &room));
        const edge_key *keys = edges->keys + done;
#pragma omp parallel for num_threads(                                                              \
    pmg_team(count > MOST_SLICE / 16 ? sorter->options.threads : 1))
        for (size_t i = 0; i < count; i++) {
            room.keys[i] = reversed ? key_reversed(keys[i]) : keys[i];
            if (room.weights) {
                room.weights[i] = edges->weights ? edges->weights[done + i] : 1;
            }
        }
    }
    return PMG_OK;
}

/* ---- Merging runs. Each round reads ahead in every run, takes all that no unread edge can come
 * before, and merges those pieces, which unlike a heap uses every thread. ---- */

static pmg_status read_ahead(void *context, size_t run_number) {
    const edge_sorter *sorter = context;
    edge_run *run = &sorter->runs[run_number];
    /* The heads, the slice and its spare share a quarter of the budget. */
    size_t room = least(edges_in_budget(sorter, sorter->weighted) / 12, MOST_SLICE);
    room = room / sorter->run_count < LEAST_HEAD ? LEAST_HEAD : room / sorter->run_count;
    TRY(edge_buffer_reserve(&run->head, room, sorter->weighted));
    size_t count = least(room - run->head.count, run->unread), bytes = count * sizeof(edge_key);
    if (count == 0) {
        return PMG_OK;
    }
    edge_columns to = columns_from(run->head.columns, run->head.count);
    TRY(os_read(sorter->spill.file, to.keys, bytes, run->keys_at));
    if (run->weighted) {
        TRY(os_read(sorter->spill.file, to.weights, bytes, run->weights_at));
    } else if (to.weights) {
        fill_ones(to.weights, count);
    }
    run->keys_at += bytes;
    run->weights_at += bytes;
    run->unread -= count;
    run->head.count += count;
    return PMG_OK;
}

/* Moves the start of a run's head to its piece of the slice. */
static pmg_status take_piece(void *context, size_t run_number) {
    const edge_sorter *sorter = context;
    edge_buffer *head = &sorter->runs[run_number].head;
    size_t start = run_number > 0 ? sorter->piece_ends[run_number - 1] : sorter->holds_back;
    size_t count = sorter->piece_ends[run_number] - start;
    if (count > 0) {
        columns_move(columns_from(sorter->gathered.columns, start), head->columns, count);
        head->count -= count;
        columns_move(head->columns, columns_from(head->columns, count), head->count);
    }
    return PMG_OK;
}

/* Returns how many pieces are left. The edge that was held back precedes all, so it joins the
 * first. */
static size_t drop_empty_pieces(edge_sorter *sorter) {
    size_t pieces = 0;
    for (size_t i = 0, start = sorter->holds_back; i < sorter->run_count; i++) {
        size_t end = sorter->piece_ends[pieces] = sorter->piece_ends[i];
        pieces += end > start;
        start = end;
    }
    return pieces;
}

static void swap_with_spare(edge_sorter *sorter, size_t count) {
    edge_buffer filled = sorter->spare;
    sorter->spare = sorter->gathered;
    sorter->spare.count = 0;
    sorter->gathered = filled;
    sorter->gathered.count = count;
}

static pmg_status merge_round(edge_sorter *sorter) {
    edge_buffer *slice = &sorter->gathered;
    if (sorter->holds_back) {
        columns_move(slice->columns, columns_from(slice->columns, slice->count - 1), 1);
    }
    slice->count = sorter->holds_back;
    edge_key bound = KEY_END - 1;
    size_t bounding = sorter->run_count;
    /* Short rounds come so often that threads would mostly wait for each other. */
    int threads = slice->capacity > MOST_SLICE / 16 ? sorter->options.threads : 1;
    TRY(tasks_run(sorter->run_count, threads, read_ahead, sorter));
    for (size_t i = 0; i < sorter->run_count; i++) {
        edge_run *run = &sorter->runs[i];
        if (run->unread > 0 && run->head.columns.keys[run->head.count - 1] < bound) {
            bound = run->head.columns.keys[run->head.count - 1];
            bounding = i;
        }
    }
    /* The bounding run may go on with its last key, and later runs' copies come after those. */
    size_t count = slice->count, most = 1;
    for (size_t i = 0; i < sorter->run_count; i++) {
        const edge_buffer *head = &sorter->runs[i].head;
        count += keys_seek(head->columns.keys, 0, head->count, bound + (i <= bounding));
        sorter->piece_ends[i] = count;
        most += head->capacity;
    }
    TRY(edge_buffer_reserve(slice, most, sorter->weighted));
    TRY(edge_buffer_reserve(&sorter->spare, most, sorter->weighted));
    TRY(tasks_run(sorter->run_count, threads, take_piece, sorter));
    size_t pieces = drop_empty_pieces(sorter);
    sorter->taken += count - slice->count;
    sorter->holds_back = sorter->taken < sorter->added;
    slice->count = count;
    if (merge_pieces(slice->columns, sorter->spare.columns, sorter->piece_ends, pieces,
                     sorter->options.threads)) {
        swap_with_spare(sorter, count);
    }
    return PMG_OK;
}

static pmg_status start_merging(edge_sorter *sorter) {
    TRY(sorter->gathered.count > 0 ? write_run(sorter) : PMG_OK);
    free_workspace(sorter);
    sorter->piece_ends = os_alloc(sorter->run_count, sizeof *sorter->piece_ends);
    return sorter->piece_ends ? PMG_OK : PMG_NO_MEMORY;
}

/* ---- Handing out ---- */

const char *merge_duplicate(pmg_duplicates rule, double *kept, double weight) {
    *kept = rule == PMG_DUPLICATES_SUM                      ? *kept + weight
            : rule == PMG_DUPLICATES_MIN && *kept <= weight ? *kept
                                                            : weight;
    return rule == PMG_DUPLICATES_ERROR ? "is a duplicate: it is given more than once"
           : isnan(*kept)               ? "has weights whose sum is not a number"
                                        : NULL;
}

/* What one thread makes of its share of the sorted edges. */
typedef struct merged_share {
    size_t distinct, place; /* in the result */
    uint64_t loops;         /* among those merged away */
    edge_key refused;
    const char *refusal;
} merged_share;

typedef struct duplicate_merge {
    const edge_sorter *sorter;
    size_t starts[MOST_THREAD_SHARES + 1];
    merged_share shares[MOST_THREAD_SHARES];
} duplicate_merge;

static pmg_status count_distinct(void *context, size_t share) {
    duplicate_merge *job = context;
    const edge_key *keys = job->sorter->gathered.columns.keys;
    size_t first = job->starts[share], end = job->starts[share + 1], distinct = first < end;
    for (size_t i = first + 1; i < end; i++) {
        distinct += keys[i] != keys[i - 1];
    }
    job->shares[share] = (merged_share){.distinct = distinct};
    return PMG_OK;
}

static pmg_status merge_into_spare(void *context, size_t share) {
    duplicate_merge *job = context;
    merged_share *own = &job->shares[share];
    edge_columns from = job->sorter->gathered.columns;
    edge_columns to = columns_from(job->sorter->spare.columns, own->place);
    ASSERT(!from.weights || to.weights);
    uint64_t loops = 0;
    double one = 1;
    for (size_t i = job->starts[share], end = job->starts[share + 1], kept = 0; i < end; i++) {
        edge_key key = from.keys[i];
        if (kept == 0 || key != to.keys[kept - 1]) {
            if (from.weights) {
                to.weights[kept] = from.weights[i];
            }
            to.keys[kept++] = key;
            continue;
        }
        loops += key_source(key) == key_target(key);
        const char *refusal = merge_duplicate(job->sorter->options.duplicates,
                                              from.weights ? &to.weights[kept - 1] : &one,
                                              from.weights ? from.weights[i] : 1);
        if (refusal) {
            own->refused = key;
            own->refusal = refusal;
            break;
        }
    }
    own->loops = loops;
    return PMG_OK;
}

static pmg_status merge_duplicates(edge_sorter *sorter) {
    duplicate_merge job = {.sorter = sorter};
    int threads = sorter->options.threads;
    shares cut = shares_of(sorter->gathered.count, SHARED_KEYS, threads);
    shares_between_keys(sorter->gathered.columns.keys, cut, job.starts);
    TRY(tasks_run(cut.count, threads, count_distinct, &job));
    size_t distinct = 0;
    for (size_t i = 0; i < cut.count; i++) {
        job.shares[i].place = distinct;
        distinct += job.shares[i].distinct;
    }
    if (distinct == cut.items) {
        return PMG_OK;
    }
    TRY(tasks_run(cut.count, threads, merge_into_spare, &job));
    for (const merged_share *each = job.shares; each < job.shares + cut.count; each++) {
        if (each->refusal) {
            sorter->refused = each->refused;
            sorter->refusal = each->refusal;
            return pmg_set_error(PMG_INVALID, "an edge %s", each->refusal);
        }
        sorter->merged_loops += each->loops;
    }
    sorter->merged += cut.items - distinct;
    swap_with_spare(sorter, distinct);
    return PMG_OK;
}

pmg_status edge_sorter_next(edge_sorter *sorter, edge_changes *slice) {
    edge_buffer *edges = &sorter->gathered;
    if (sorter->taken == sorter->added) {
        return PMG_DONE;
    }
    if (sorter->run_count == 0) {
        TRY(sort_gathered(sorter));
        sorter->taken = sorter->added;
    } else {
        TRY(sorter->piece_ends ? PMG_OK : start_merging(sorter));
        TRY(merge_round(sorter));
    }
    TRY(merge_duplicates(sorter));
    if (sorter->run_count == 0) {
        edge_buffer_free(&sorter->spare);
    }
    *slice = (edge_changes){edges->columns.keys, NULL, edges->columns.weights,
                            edges->count - sorter->holds_back};
    return PMG_OK;
}
