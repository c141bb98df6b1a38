/* A row group: the cells of up to GROUP_MAX_ROWS neighbouring rows, column by column.
 *
 *     head      group_header; a part_entry for the rows, and one for each column; the names
 *     rows      three packed vectors: the rows' high halves, their low halves, and their serials
 *     columns   see column.h; in the order of their names
 *     slack     PACKED_SLACK bytes of zeros
 *
 * The head and each part have a checksum of their own, so reading one column touches only the
 * head, the rows and that column. A group spells out its own names, so it needs nothing but its
 * large values to be read. */
#ifndef PMG_ENGINE_COLUMNS_ROW_GROUP_H
#define PMG_ENGINE_COLUMNS_ROW_GROUP_H

#include "engine/columns/column.h"

#include <stdatomic.h>

/* A group ends with the row that brings it to this many cells. */
enum { GROUP_FULL_CELLS = 1 << 16 };

typedef struct group_header {
    uint32_t checksum; /* of the rest of the head */
    uint32_t head_bytes;
    uint32_t columns;
    uint16_t rows;
    uint16_t reserved;
    row_id first_row, last_row;
} group_header;

typedef struct part_entry {
    uint32_t end; /* from the group's start; the part starts where the one before ends */
    uint32_t checksum;
    uint32_t name_at; /* of a column's name, which ends with a zero byte */
} part_entry;

static_assert(sizeof(group_header) == 48 && sizeof(part_entry) == 12,
              "they are stored as they lie in memory");

/* ---- Writing (group_write.c) ---- */

/* A group, or one of its large values. Those come just before their group. */
typedef struct packed_value {
    byte_span large;            /* NULL data for a group */
    size_t offset, size;        /* of a group, in `bytes` */
    row_id first_row, last_row; /* of the group */
} packed_value;

/* Starts zeroed. */
typedef struct packed_groups {
    packed_value *values;
    size_t count, capacity;
    uint8_t *bytes;
    size_t size, byte_capacity;
} packed_groups;

/* Each group will be stored in whole pages, of which `overhead_bytes` go to headers before it. */
typedef struct group_fit {
    size_t page_bytes, overhead_bytes;
} group_fit;

/* Cuts cells into groups that fill their pages, and appends those. The rows must ascend, but the
 * names need not. The bytes of large values are borrowed until `groups` is freed. */
pmg_status groups_pack(const cell_view *cells, group_fit fit, packed_groups *groups);
void packed_groups_free(packed_groups *groups);

/* ---- Reading (group_read.c). Any bytes are safe to read; nonsense is PMG_DAMAGED. ---- */

/* A bit for the head and for each of the first parts, set once it has passed its checks. Parts
 * past those are checked at every use. Starts zeroed, and threads may share it. */
typedef struct group_checks {
    _Atomic uint64_t words[4];
} group_checks;

static inline bool group_head_is_checked(const group_checks *checked) {
    return atomic_load_explicit(&checked->words[0], memory_order_relaxed) & 1;
}

/* The mapped file that groups lie in. */
typedef struct group_home group_home;

struct group_home {
    const char *path;
    const uint8_t *bytes;

    /* The checked bytes of the large value that lies `distance` values before value `ordinal`. */
    pmg_status (*large_value)(const group_home *self, size_t ordinal, uint64_t distance,
                              byte_span *value);
};

/* PMG_DAMAGED, with a message that names the file and the offset of `at`. */
pmg_status group_home_damage(const group_home *home, const uint8_t *at, const char *fault);

/* The caller sets the first five fields, and row_group_open() the rest. */
typedef struct row_group {
    const group_home *home;
    size_t ordinal; /* its number among the values of its volume */
    byte_span bytes;
    group_checks *checked;
    bool is_point_read; /* so a part that is not in memory is fetched without read-ahead */

    group_header header;
    packed_vector highs, lows, serials;
} row_group;

pmg_status row_group_open(row_group *group);

/* The two steps of row_group_open(). The head is enough for finding and reading columns. */
pmg_status row_group_open_head(row_group *group);
pmg_status row_group_open_rows(row_group *group);

static inline uint64_t row_group_pair(const row_group *group, size_t place) {
    return packed_get(&group->highs, place) << 32 | (uint32_t)packed_get(&group->lows, place);
}

static inline row_id row_group_row(const row_group *group, size_t place) {
    return row_of(row_group_pair(group, place), packed_get(&group->serials, place));
}

/* The place of the first row that is at least `row`, or the number of rows. */
size_t row_group_seek(const row_group *group, row_id row);

/* The same among some places, or their end. It is quickest if the answer is near their start. */
size_t row_group_seek_within(const row_group *group, index_range rows, row_id row);

/* The cell that the row at `place` has under a name, if `*exists`. */
pmg_status row_group_get(const row_group *group, size_t place, const char *name, cell *found,
                         bool *exists);

/* Visits the cells of the row at `place`, in the order of their names. */
pmg_status row_group_visit(const row_group *group, size_t place, name_range names, cell_fn visit,
                           void *context);

/* Room to decode in, too large for a stack. */
typedef struct group_scratch {
    row_id rows[GROUP_MAX_ROWS];
    uint64_t pairs[GROUP_MAX_ROWS], numbers[GROUP_MAX_ROWS];
    uint32_t starts[GROUP_MAX_ROWS + 1], filled[GROUP_MAX_ROWS];
    uint16_t places[GROUP_MAX_ROWS];
} group_scratch;

/* Sets these places of `scratch->rows` to the group's rows. */
void row_group_read_rows(const row_group *group, index_range rows, group_scratch *scratch);

/* Replaces `cells` by those of some rows: of the column `name`, or of all if that is NULL. */
pmg_status row_group_decode_within(const row_group *group, index_range rows, const char *name,
                                   group_scratch *scratch, cell_run *cells);

static inline pmg_status row_group_decode(const row_group *group, const char *name,
                                          group_scratch *scratch, cell_run *cells) {
    return row_group_decode_within(group, (index_range){0, group->header.rows}, name, scratch,
                                   cells);
}

/* How many columns have this name. They follow each other from number `*first`. */
size_t row_group_find_columns(const row_group *group, const char *name, size_t *first);

/* The first column whose name is at least `name`, or the number of columns. */
size_t row_group_seek_column(const row_group *group, const char *name);

/* The same, which is quickest if the answer is near column number `guess`. */
size_t row_group_seek_column_near(const row_group *group, const char *name, size_t guess);

/* ---- Fetching ahead. A look-up in a group that no cache holds would wait for memory at each of
 * its steps. These start many of those waits at once, and have no other effect. ---- */

/* Where a reader found things in another group, since the groups of a table are much alike. */
typedef struct group_habit {
    uint32_t head_bytes, column, name_at;
} group_habit;

static inline group_habit row_group_habit(const row_group *group, size_t column, const char *name) {
    return (group_habit){group->header.head_bytes, (uint32_t)column,
                         (uint32_t)((const uint8_t *)name - group->bytes.data)};
}

/* Before the group is opened: its header, and what leads to the column of the habit. */
void row_group_prefetch_head(byte_span bytes, group_habit habit);

/* Once its head is open: where a row is likely to be found, and the start of a column. */
void row_group_prefetch_row(const row_group *group, row_id row);
void row_group_prefetch_column(const row_group *group, size_t column);

/* Once the row's place is known: the rest of the row, and its value in a column of numbers. */
void row_group_prefetch_place(const row_group *group, size_t place);
void row_group_prefetch_value(const row_group *group, size_t column, size_t place);

/* The name of column number `column`, and its checked bytes. */
const char *row_group_name(const row_group *group, size_t column);
pmg_status row_group_column(const row_group *group, size_t column, column_reader *reader);

/* For a cell whose `bits` hold a text's entry or a large value's distance: finds its bytes. */
pmg_status row_group_find_bytes(const row_group *group, size_t column, const column_reader *reader,
                                cell *made);

/* PMG_DAMAGED, for a column that holds nonsense. */
pmg_status row_group_malformed(const row_group *group, size_t column);

#endif
