/* Numbers the names of columns in the order in which they are met. */
#ifndef PMG_ENGINE_COLUMNS_NAME_TABLE_H
#define PMG_ENGINE_COLUMNS_NAME_TABLE_H

#include "engine/columns/cell.h"

/* Starts zeroed. The names are borrowed; the owner may replace one by an equal copy. */
typedef struct name_table {
    const char **names;
    size_t count, capacity;
    uint32_t *slots; /* a hash table of numbers, each plus 1 */
    size_t slot_count;
} name_table;

/* Names are short, so a loop over their bytes beats a call of the library. */
static inline bool same_name(const char *a, const char *b) {
    for (; *a && *a == *b; a++) {
        b++;
    }
    return *a == *b;
}

void name_table_free(name_table *table);

/* The number of a name. A new name gets the next, which is `count` before the call. */
pmg_status name_table_number(name_table *table, const char *name, uint32_t *number);

/* Gives `run` the table's names in ascending order, and renumbers these cells to match. */
pmg_status name_table_sort_into(const name_table *table, cell *cells, size_t count, cell_run *run);

#endif
