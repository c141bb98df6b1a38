#include "snapshot/bulk/cell_log.h"

#include "engine/base/check.h"

enum { SMALLEST_BLOCK_BYTES = 4 << 10, LEAST_LIST = 64, SHARED_RECORDS = 1 << 14 };

struct log_block {
    log_block *next;
    uint8_t bytes[];
};

void cell_log_clear(cell_log *self) {
    while (self->blocks) {
        log_block *next = self->blocks->next;
        os_free(self->blocks);
        self->blocks = next;
    }
    for (catalog_table table = 0; table < TABLES; table++) {
        edge_buffer_free(&self->tables[table].records);
    }
    *self = (cell_log){.sizes = self->sizes};
}

pmg_status cell_log_add_block(cell_log *self, size_t bytes) {
    size_t usual =
        max_of(min_of(self->block_bytes, self->sizes.most_block_bytes), SMALLEST_BLOCK_BYTES);
    size_t capacity = bytes > usual / 4 ? max_of(bytes, SMALLEST_BLOCK_BYTES) : usual;
    log_block *block = os_alloc(1, sizeof *block + capacity);
    if (!block) {
        return PMG_NO_MEMORY;
    }
    block->next = self->blocks;
    self->blocks = block;
    self->block_bytes += capacity;
    self->tail = block->bytes;
    self->room = capacity;
    self->open = NULL;
    return PMG_OK;
}

uint8_t *cell_log_take_room(cell_log *self, size_t bytes) {
    if (self->room < bytes && cell_log_add_block(self, bytes) != PMG_OK) {
        return NULL;
    }
    self->open = NULL;
    self->room -= bytes;
    self->tail += bytes;
    return self->tail - bytes;
}

pmg_status cell_log_grow_list(const cell_log *self, logged_table *table, size_t more) {
    edge_buffer *records = &table->records;
    size_t needed = records->count + more;
    size_t capacity = max_of(edge_buffer_next_capacity(needed, self->sizes.expected_records),
                             needed + needed / 2 + LEAST_LIST);
    return needed <= records->capacity ? PMG_OK : edge_buffer_reserve(records, capacity, true);
}

/* ---- Joining ---- */

typedef struct joining {
    cell_log *whole, *others;
} joining;

static pmg_status copy_lists(void *context, size_t other) {
    const joining *job = context;
    for (catalog_table table = 0; table < TABLES; table++) {
        const edge_buffer *from = &job->others[other].tables[table].records;
        const edge_buffer *to = &job->whole->tables[table].records;
        if (from->count == 0) {
            continue;
        }
        size_t at = to->count;
        for (size_t i = 0; i < other; i++) {
            at += job->others[i].tables[table].records.count;
        }
        columns_move(columns_from(to->columns, at), from->columns, from->count);
    }
    return PMG_OK;
}

static void count_joined(logged_table *whole, logged_table *part) {
    if (part->records.count == 0) {
        return;
    }
    whole->pairs_descend |=
        part->pairs_descend ||
        (whole->records.count > 0 && part->records.columns.keys[0] < row_pair(whole->last_row));
    whole->has_serials |= part->has_serials;
    whole->last_row = part->last_row;
    whole->cells += part->cells;
    whole->weight += part->weight;
    whole->records.count += part->records.count;
    part->records.count = 0;
    *part = (logged_table){.records = part->records};
}

pmg_status cell_log_join(cell_log *self, cell_log *others, size_t count, int threads) {
    for (catalog_table table = 0; table < TABLES; table++) {
        size_t more = 0;
        for (size_t i = 0; i < count; i++) {
            more += others[i].tables[table].records.count;
        }
        TRY(cell_log_grow_list(self, &self->tables[table], more));
    }
    TRY(tasks_run(count, threads, copy_lists, &(joining){self, others}));
    for (size_t i = 0; i < count; i++) {
        for (catalog_table table = 0; table < TABLES; table++) {
            count_joined(&self->tables[table], &others[i].tables[table]);
        }
        others[i].open = NULL;
    }
    self->open = NULL;
    return PMG_OK;
}

/* ---- Sorting ---- */

typedef struct serial_sort {
    logged_table *table;
    edge_columns spare;
    size_t starts[MOST_THREAD_SHARES + 1];
} serial_sort;

/* While a pair's records are sorted, their serials take the place of the pair as their keys. */
static pmg_status sort_serials(void *context, size_t share) {
    const serial_sort *job = context;
    edge_columns all = job->table->records.columns;
    size_t share_end = job->starts[share + 1];
    for (size_t first = job->starts[share], end = first; first < share_end; first = end) {
        uint64_t pair = all.keys[first];
        while (end < share_end && all.keys[end] == pair) {
            end++;
        }
        if (end - first == 1) {
            continue;
        }
        for (size_t i = first; i < end; i++) {
            all.keys[i] = row_serial(record_row(job->table, i));
        }
        TRY(radix_sort(columns_from(all, first), columns_from(job->spare, first), end - first,
                       SORT_BY_KEY, 1));
        for (size_t i = first; i < end; i++) {
            all.keys[i] = pair;
        }
    }
    return PMG_OK;
}

static pmg_status sort_table(logged_table *table, edge_buffer *spare, int threads) {
    const edge_buffer *records = &table->records;
    if (!table->pairs_descend && !table->has_serials) {
        return PMG_OK;
    }
    TRY(edge_buffer_reserve(spare, records->count, true));
    if (table->pairs_descend) {
        TRY(radix_sort(records->columns, spare->columns, records->count, SORT_BY_KEY, threads));
        table->pairs_descend = false;
    }
    if (!table->has_serials) {
        return PMG_OK;
    }
    serial_sort job = {table, spare->columns, {0}};
    shares cut = shares_of(records->count, SHARED_RECORDS, threads);
    shares_between_keys(records->columns.keys, cut, job.starts);
    return tasks_run(cut.count, threads, sort_serials, &job);
}

pmg_status cell_log_sort(cell_log *self, int threads) {
    edge_buffer spare = {0};
    pmg_status status = PMG_OK;
    self->open = NULL;
    for (catalog_table table = 0; status == PMG_OK && table < TABLES; table++) {
        status = sort_table(&self->tables[table], &spare, threads);
    }
    edge_buffer_free(&spare);
    return status;
}
