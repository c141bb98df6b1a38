#include "snapshot/bulk/cell_sorter.h"

#include "engine/os/heap.h"
#include "snapshot/bulk/sorted_write.h"

#include <stdlib.h>

enum { LEAST_FAN_IN = 8, MOST_FAN_IN = 256 };
enum { LEAST_SPILL_BYTES = 64 << 10, MOST_SCRATCH_VOLUME_BYTES = 16 << 20 };

enum {
    MEASURE_BYTES = 16 << 10, /* measuring memory after each cell would take as long as adding it */
    MOST_CELL_BYTES = MOST_RECORD_BYTES + 2 * LISTED_RECORD_BYTES, /* beside its own bytes */
    MOST_BLOCK_BYTES = 15 << 20,
    MOST_EXPECTED_RECORDS = 1 << 24,
    BUDGET_STEPS = 16, /* memory is measured after it has grown, so it grows in small steps */
    SHARED_ITEMS = 8192,
    MOST_LANE_ITEMS = 1 << 16
};

void cell_sorter_begin(cell_sorter *self, const volume_shelf *shelf, uint64_t memory_bytes,
                       int threads) {
    uint64_t step = memory_bytes / BUDGET_STEPS;
    *self = (cell_sorter){
        .memory_bytes = max_of(memory_bytes, LEAST_SPILL_BYTES),
        .tiers = {*shelf, min_of(max_of(step, LEAST_SPILL_BYTES), MOST_SCRATCH_VOLUME_BYTES),
                  threads},
        .log.sizes = {min_of(step / (uint64_t)threads, MOST_BLOCK_BYTES),
                      min_of(memory_bytes / LISTED_RECORD_BYTES, MOST_EXPECTED_RECORDS)}};
}

static void clear_memory(cell_sorter *self) {
    cell_log_clear(&self->log);
    for (size_t i = 0; i < self->lane_count; i++) {
        cell_log_clear(&self->lanes[i]);
    }
    name_table_free(&self->names);
    os_free((void *)self->sorted_names.sorted);
    os_free(self->sorted_names.places);
    self->sorted_names = (log_names){0};
}

void cell_sorter_free(cell_sorter *self) {
    clear_memory(self);
    os_free(self->lanes);
    self->lanes = NULL;
    self->lane_count = 0;
    catalog_free(&self->spilled);
}

/* ---- Sorting ---- */

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static pmg_status sort_names(name_table *table, log_names *names) {
    *names = (log_names){os_alloc(table->count, sizeof(char *)),
                         os_alloc(table->count, sizeof(uint32_t)), table->count};
    if (!names->sorted || !names->places) {
        return PMG_NO_MEMORY;
    }
    memcpy((void *)names->sorted, (const void *)table->names, table->count * sizeof(char *));
    qsort((void *)names->sorted, names->count, sizeof(char *), compare_names);
    for (uint32_t place = 0, number; place < names->count; place++) {
        TRY(name_table_number(table, names->sorted[place], &number));
        names->places[number] = place;
    }
    return PMG_OK;
}

pmg_status cell_sorter_finish(cell_sorter *self) {
    if (self->names.count == 0 || self->sorted_names.count > 0) {
        return PMG_OK;
    }
    TRY(sort_names(&self->names, &self->sorted_names));
    return cell_log_sort(&self->log, self->tiers.threads);
}

/* ---- Spilling ---- */

/* Writes what `only` holds as one tier. It borrows some of a sorter's cells, and is never freed. */
static pmg_status write_scratch_tier(const cell_sorter *only, catalog *into) {
    sorted_write job = {only, .volume_bytes = only->tiers.volume_bytes};
    TRY(tier_writer_open(&only->tiers, (tier_options){only->spills, .is_scratch = true}, into,
                         &job.writer));
    pmg_status status = PMG_OK;
    for (job.table = 0; status == PMG_OK && job.table < TABLES; job.table++) {
        status = sorted_write_table(&job);
    }
    status = status == PMG_OK ? tier_writer_finish(job.writer) : status;
    tier_writer_close(job.writer);
    return status;
}

/* Reading holds a row group of each tier, so the tiers are kept few. The log must be empty. */
static pmg_status merge_newest_tiers(cell_sorter *self, uint64_t count) {
    tier_span tiers = {self->spilled.count, self->spilled.count};
    for (uint64_t i = 0; i < count; i++) {
        tiers.first = catalog_tier_before(&self->spilled, tiers.first).first;
    }
    cell_sorter newest = *self;
    newest.spilled = (catalog){self->spilled.items + tiers.first, tiers.end - tiers.first, 0};
    newest.tier_count = count;
    catalog merged = {0}, older = {self->spilled.items, tiers.first, 0};
    pmg_status status = catalog_add_all(&merged, &older);
    status = status == PMG_OK ? write_scratch_tier(&newest, &merged) : status;
    catalog_free(status == PMG_OK ? &self->spilled : &merged);
    TRY(status);
    self->spilled = merged;
    self->tier_count -= count - 1;
    return PMG_OK;
}

static pmg_status spill(cell_sorter *self) {
    TRY(cell_sorter_finish(self));
    self->spills++;
    cell_sorter logged = *self;
    logged.spilled = (catalog){0};
    logged.tier_count = 0;
    pmg_status status = write_scratch_tier(&logged, &self->spilled);
    clear_memory(self);
    heap_give_back(self->memory_bytes);
    self->tier_count++;
    TRY(status);
    /* Like the carries of a counter, so each cell is merged a logarithmic number of times. */
    uint64_t fan_in =
        min_of(max_of(self->memory_bytes / TIER_READ_BYTES, LEAST_FAN_IN), MOST_FAN_IN);
    for (uint64_t spills = self->spills; spills % fan_in == 0; spills /= fan_in) {
        TRY(merge_newest_tiers(self, fan_in));
    }
    return PMG_OK;
}

static pmg_status make_room(cell_sorter *self, uint64_t bytes) {
    self->unmeasured_bytes += bytes;
    if (self->unmeasured_bytes < MEASURE_BYTES) {
        return PMG_OK;
    }
    uint64_t held = cell_sorter_peak_bytes(self);
    self->unmeasured_bytes = 0;
    return held + bytes > self->memory_bytes + self->lent_bytes && held >= LEAST_SPILL_BYTES
               ? spill(self)
               : PMG_OK;
}

pmg_status cell_sorter_lend(cell_sorter *self, uint64_t bytes) {
    uint64_t taken_back = self->lent_bytes - min_of(self->lent_bytes, bytes);
    self->lent_bytes = bytes;
    self->unmeasured_bytes += taken_back;
    return taken_back > 0 ? make_room(self, 0) : PMG_OK;
}

/* ---- Adding ---- */

static pmg_status number_name(cell_sorter *self, const char *name, uint32_t *number) {
    size_t known = self->names.count;
    ASSERT(self->sorted_names.count == 0);
    TRY(name_table_number(&self->names, name, number));
    if (*number < known) {
        return PMG_OK;
    }
    size_t bytes = strlen(name) + 1;
    uint8_t *copy = cell_log_take_room(&self->log, bytes);
    self->names.names[known] = copy ? memcpy(copy, name, bytes) : UNNAMED;
    return copy ? PMG_OK : PMG_NO_MEMORY;
}

pmg_status cell_sorter_add(cell_sorter *self, catalog_table table, const char *name, cell added) {
    TRY(make_room(self, MOST_CELL_BYTES + added.size));
    TRY(number_name(self, name, &added.name));
    self->added[table]++;
    return cell_log_add(&self->log, table, &added);
}

pmg_status cell_sorter_log_key(const cell_sorter *self, pmg_id id, byte_span key, uint32_t unnamed,
                               cell_log *into) {
    cell by_id = {vertex_row(id), .data = key.data, .name = unnamed, .size = (uint32_t)key.size,
                  .type = PMG_BYTES};
    cell by_hash = {key_hash_row_of(key_hash_row(&self->tiers.shelf.uuid, key), id), .bits = true,
                    .name = unnamed, .type = PMG_BOOL};
    TRY(cell_log_add(into, TABLE_KEYS, &by_id));
    return cell_log_add(into, TABLE_KEY_HASHES, &by_hash);
}

pmg_status cell_sorter_add_key(cell_sorter *self, pmg_id id, byte_span key) {
    uint32_t unnamed;
    TRY(make_room(self, (uint64_t)2 * MOST_CELL_BYTES + key.size));
    TRY(number_name(self, UNNAMED, &unnamed));
    self->added[TABLE_KEYS]++;
    self->added[TABLE_KEY_HASHES]++;
    return cell_sorter_log_key(self, id, key, unnamed, &self->log);
}

/* The items that are logged between two looks at the memory. */
typedef struct item_step {
    cell_sorter *sorter;
    const cell_items *items;
    uint32_t *numbers;
    size_t first;
    shares cut;
} item_step;

/* The lanes lie side by side, so a thread works on a copy and does not share its cache lines. */
static pmg_status log_share(void *context, size_t share) {
    const item_step *step = context;
    index_range items = {step->first + shares_start(step->cut, share),
                         step->first + shares_start(step->cut, share + 1)};
    cell_log lane = step->sorter->lanes[share];
    pmg_status status = step->items->log(step->items->context, items, step->numbers, &lane);
    lane.open = NULL;
    step->sorter->lanes[share] = lane;
    return status;
}

static pmg_status log_in_lanes(cell_sorter *self, item_step *step) {
    if (self->lane_count < step->cut.count) {
        cell_log *lanes = os_realloc(self->lanes, step->cut.count, sizeof *lanes);
        if (!lanes) {
            return PMG_NO_MEMORY;
        }
        for (self->lanes = lanes; self->lane_count < step->cut.count; self->lane_count++) {
            lanes[self->lane_count] =
                (cell_log){.sizes.most_block_bytes = self->log.sizes.most_block_bytes};
        }
    }
    TRY(tasks_run(step->cut.count, self->tiers.threads, log_share, step));
    return cell_log_join(&self->log, self->lanes, step->cut.count, self->tiers.threads);
}

static pmg_status log_step(cell_sorter *self, item_step *step) {
    const cell_items *items = step->items;
    uint64_t before[TABLES];
    for (size_t i = 0; i < items->name_count; i++) {
        TRY(number_name(self, items->names[i], &step->numbers[i]));
    }
    for (catalog_table table = 0; table < TABLES; table++) {
        before[table] = self->log.tables[table].cells;
    }
    index_range all = {step->first, step->first + step->cut.items};
    TRY(step->cut.count > 1 ? log_in_lanes(self, step)
                            : items->log(items->context, all, step->numbers, &self->log));
    for (catalog_table table = 0; table < TABLES; table++) {
        self->added[table] += self->log.tables[table].cells - before[table];
    }
    return PMG_OK;
}

static pmg_status log_steps(cell_sorter *self, item_step *step) {
    const cell_items *items = step->items;
    uint64_t item_bytes = MOST_CELL_BYTES + items->bytes / items->count;
    uint64_t affordable = (self->memory_bytes + self->lent_bytes) / BUDGET_STEPS / item_bytes;
    /* Each step numbers all the names, so it takes at least as many items. */
    size_t most = max_of(min_of(affordable, (uint64_t)self->tiers.threads * MOST_LANE_ITEMS),
                         items->name_count + 1);
    for (; step->first < items->count; step->first += step->cut.items) {
        size_t left = items->count - step->first;
        step->cut =
            shares_of(divide_up(left, divide_up(left, most)), SHARED_ITEMS, self->tiers.threads);
        TRY(make_room(self, step->cut.items * item_bytes));
        TRY(log_step(self, step));
    }
    return PMG_OK;
}

pmg_status cell_sorter_add_items(cell_sorter *self, const cell_items *items) {
    if (items->count == 0) {
        return PMG_OK;
    }
    item_step step = {self, items, os_alloc(items->name_count, sizeof(uint32_t)), 0, {0}};
    pmg_status status = step.numbers ? log_steps(self, &step) : PMG_NO_MEMORY;
    os_free(step.numbers);
    return status;
}
