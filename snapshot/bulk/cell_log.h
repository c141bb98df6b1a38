/* Cells in the order given, at a few bytes each, with a list by which they can be read in order.
 *
 * Cells of one row that follow each other form a record, and sorting moves only the list of
 * records. A record is
 *
 *     the length of the row's serial in one byte, and the serial
 *     for each cell: a tag of its type and its number's length; its name; its number; its bytes
 *     RECORD_END
 *
 * A cell's number is its `bits`, or the size of its bytes. Numbers and serials lack their leading
 * zero bytes. A name is one byte, or LONG_NAME and four. */
#ifndef PMG_SNAPSHOT_BULK_CELL_LOG_H
#define PMG_SNAPSHOT_BULK_CELL_LOG_H

#include "engine/base/short_numbers.h"
#include "engine/catalog/tables.h"
#include "engine/columns/cell_stream.h"
#include "snapshot/bulk/edge_sorter.h"

enum {
    RECORD_END = 0xFF,
    LONG_NAME = 0xFF,
    TAG_TYPE_BITS = 3,

    /* A record of one cell, without its bytes. Numbers are written and read as whole words, so
     * this includes room for a word after the last. */
    MOST_RECORD_BYTES = 32,
    LISTED_RECORD_BYTES = sizeof(edge_key) + sizeof(double)
};

typedef struct logged_table {
    /* The keys are the rows' pairs. The sort only moves weights, so these hold the addresses. */
    edge_buffer records;
    row_id last_row;
    uint64_t cells, weight; /* see cell_weight() */
    bool pairs_descend, has_serials;
} logged_table;

typedef struct log_block log_block;

typedef struct log_sizes {
    size_t most_block_bytes;
    size_t expected_records; /* of one table; it may hold more */
} log_sizes;

/* Starts zeroed but for the first field. */
typedef struct cell_log {
    log_sizes sizes;
    logged_table tables[TABLES];
    log_block *blocks; /* hold the records, which never move */
    uint64_t block_bytes;
    uint8_t *tail;
    size_t room;              /* after `tail` */
    const logged_table *open; /* whose last record ends at `tail` and may go on; or NULL */
} cell_log;

/* Frees what it holds, and leaves it ready for more. */
void cell_log_clear(cell_log *self);

/* Gives lasting room for bytes that are no record. NULL if memory is short. */
uint8_t *cell_log_take_room(cell_log *self, size_t bytes);

/* For cell_log_add(). */
pmg_status cell_log_add_block(cell_log *self, size_t bytes);
pmg_status cell_log_grow_list(const cell_log *self, logged_table *table, size_t more);

static inline uint8_t *begin_record(logged_table *into, row_id row, uint8_t *to) {
    size_t at = into->records.count++;
    uint64_t serial = row_serial(row);
    unsigned length = significant_bytes(serial);
    into->records.columns.keys[at] = row_pair(row);
    memcpy(&into->records.columns.weights[at], (const void *)&to, sizeof to);
    into->pairs_descend |= at > 0 && row_pair(row) < row_pair(into->last_row);
    into->has_serials |= serial != 0;
    into->last_row = row;
    *to = (uint8_t)length;
    memcpy(to + 1, &serial, sizeof serial);
    return to + 1 + length;
}

/* Copies the cell's bytes. Its `name` is any number, which reading translates. */
INLINED pmg_status cell_log_add(cell_log *self, catalog_table table, const cell *added) {
    logged_table *into = &self->tables[table];
    size_t size = added->size;
    if (self->room < MOST_RECORD_BYTES + size) {
        TRY(cell_log_add_block(self, MOST_RECORD_BYTES + size));
    }
    if (into->records.count == into->records.capacity) {
        TRY(cell_log_grow_list(self, into, 1));
    }
    uint8_t *start = self->tail;
    uint8_t *to = self->open == into && into->last_row == added->row
                      ? start - 1
                      : begin_record(into, added->row, start);
    bool has_bytes = type_has_bytes(added->type);
    uint64_t number = has_bytes ? size : added->bits;
    unsigned length = significant_bytes(number);
    *to++ = (uint8_t)(length << TAG_TYPE_BITS | added->type);
    *to++ = (uint8_t)min_of(added->name, LONG_NAME);
    if (added->name >= LONG_NAME) {
        to = mempcpy(to, &added->name, sizeof added->name);
    }
    memcpy(to, &number, sizeof number);
    to = has_bytes ? mempcpy(to + length, added->data, size) : to + length;
    *to++ = RECORD_END;
    self->room -= (size_t)(to - start);
    self->tail = to;
    self->open = into;
    into->cells++;
    into->weight += cell_weight(added);
    return PMG_OK;
}

/* Moves the lists of other logs to the end of this one's, in order. The records stay where they
 * are, so the others must be cleared no sooner than this one. */
pmg_status cell_log_join(cell_log *self, cell_log *others, size_t count, int threads);

/* Orders each list by row, keeping the order of ties. For a time it needs the largest list's memory
 * again. */
pmg_status cell_log_sort(cell_log *self, int threads);

/* ---- Reading a sorted log (cell_log_read.c). Threads may do so at once. ---- */

/* The names in ascending order, and for each number that cells were given its place among them. */
typedef struct log_names {
    const char **sorted;
    uint32_t *places;
    size_t count;
} log_names;

static inline const uint8_t *record_at(const logged_table *table, size_t at) {
    const uint8_t *record;
    memcpy((void *)&record, &table->records.columns.weights[at], sizeof record);
    return record;
}

static inline row_id record_row(const logged_table *table, size_t at) {
    const uint8_t *record = record_at(table, at);
    return row_of(table->records.columns.keys[at],
                  table->has_serials ? read_significant(record + 1, *record) : 0);
}

/* Adds the stream's range of a table to it. Of cells with one row and name, it gives the last. */
pmg_status cell_log_stream(const logged_table *table, const log_names *names, cell_stream *stream);

/* For a table whose rows have one cell each: whether it has the row, and if so that cell. */
bool cell_log_find(const logged_table *table, row_id row, cell *found);

#endif
