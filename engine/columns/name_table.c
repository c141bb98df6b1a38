#include "engine/columns/name_table.h"

#include <stdlib.h>

void name_table_free(name_table *table) {
    os_free((void *)table->names);
    os_free(table->slots);
    *table = (name_table){0};
}

static inline uint32_t *find_slot(const name_table *table, const char *name) {
    uint64_t hash = 0;
    for (const char *at = name; *at; at++) {
        hash = hash * 131 + (uint8_t)*at;
    }
    for (size_t at = hash * 0x9E3779B97F4A7C15u >> 32;; at++) {
        uint32_t *slot = &table->slots[at & (table->slot_count - 1)];
        if (*slot == 0 || same_name(table->names[*slot - 1], name)) {
            return slot;
        }
    }
}

static pmg_status grow_slots(name_table *table) {
    size_t slot_count = table->slot_count > 0 ? 2 * table->slot_count : 32;
    uint32_t *slots = os_alloc_zeroed(slot_count, sizeof *slots);
    if (!slots) {
        return PMG_NO_MEMORY;
    }
    os_free(table->slots);
    table->slots = slots;
    table->slot_count = slot_count;
    for (size_t i = 0; i < table->count; i++) {
        *find_slot(table, table->names[i]) = (uint32_t)i + 1;
    }
    return PMG_OK;
}

pmg_status name_table_number(name_table *table, const char *name, uint32_t *number) {
    if (2 * table->count >= table->slot_count) {
        TRY(grow_slots(table));
    }
    uint32_t *slot = find_slot(table, name);
    if (*slot == 0) {
        TRY(os_reserve(&table->names, &table->capacity, table->count + 1, sizeof(char *)));
        table->names[table->count++] = name;
        *slot = (uint32_t)table->count;
    }
    *number = *slot - 1;
    return PMG_OK;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

pmg_status name_table_sort_into(const name_table *table, cell *cells, size_t count, cell_run *run) {
    TRY(os_reserve(&run->names, &run->name_capacity, table->count, sizeof(char *)));
    run->name_count = table->count;
    bool ascend = true;
    for (size_t i = 0; i < table->count; i++) {
        run->names[i] = table->names[i];
        ascend = ascend && (i == 0 || strcmp(table->names[i - 1], table->names[i]) < 0);
    }
    if (ascend) {
        return PMG_OK;
    }
    uint32_t *places = os_alloc(table->count, sizeof *places);
    if (!places) {
        return PMG_NO_MEMORY;
    }
    qsort((void *)run->names, run->name_count, sizeof(char *), compare_names);
    for (size_t place = 0; place < run->name_count; place++) {
        places[*find_slot(table, run->names[place]) - 1] = (uint32_t)place;
    }
    for (size_t i = 0; i < count; i++) {
        cells[i].name = places[cells[i].name];
    }
    os_free(places);
    return PMG_OK;
}
