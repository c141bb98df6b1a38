/* Cuts cells into row groups, and turns each from row order into column order. */
#include "engine/columns/row_group.h"

#include "engine/columns/edge_columns.h"
#include "engine/os/format.h"

#include <stdlib.h>

enum {
    FULL_TEXT_BYTES = 64 << 10, /* a point read checks a whole column, so texts end a group */

    /* Listing a row tries every column, so new columns beyond the first row's end a group. A typed
     * column counts for less: one type is listed without trying the others, and hundreds of types
     * would make the groups tiny. */
    COLUMN_COST = 10,
    TYPED_COLUMN_COST = 1,
    FULL_NEW_COLUMN_COST = 200 * COLUMN_COST,
    TYPED_COLUMN_BYTES = 64, /* about what one takes beside its cells */
    FIRST_ROWS = 1024,
    FIT_PERCENT = 97, /* the next group may pack a little worse than the last */
    LARGE_KIND = 8
};

/* A column of the group that is being cut. */
typedef struct column_plan {
    const char *name;
    uint32_t name_number;
    uint32_t kind; /* the type, plus LARGE_KIND */
    uint32_t next; /* another column of the same name, plus 1; or 0 */
    uint32_t count, start;
} column_plan;

typedef struct group_cutter {
    const cell_view *cells;
    uint32_t *column_of_name; /* for each name, the first of a chain of columns, plus 1; or 0 */
    column_plan *columns;
    size_t column_count, column_capacity, column_cost;
    uint32_t *order; /* the columns by name */
    size_t order_capacity;

    /* The group: its cells from `first` up to `end`, and the column of each. */
    size_t first, end, row_count, text_bytes, large_count;
    uint32_t *column_of_cell;
    const cell **by_column;
    uint16_t *places;
    size_t cell_capacities[3];

    row_id rows[GROUP_MAX_ROWS];
    column_scratch scratch;
} group_cutter;

void packed_groups_free(packed_groups *groups) {
    os_free(groups->values);
    os_free(groups->bytes);
    *groups = (packed_groups){0};
}

static pmg_status add_column(group_cutter *self, const cell *first, uint32_t kind) {
    TRY(os_reserve(&self->columns, &self->column_capacity, self->column_count + 1,
                   sizeof(column_plan)));
    uint32_t *head = &self->column_of_name[first->name];
    self->columns[self->column_count++] =
        (column_plan){self->cells->names[first->name], first->name, kind, .next = *head};
    *head = (uint32_t)self->column_count;
    self->column_cost +=
        self->cells->names[first->name][0] == TYPE_MARK ? TYPED_COLUMN_COST : COLUMN_COST;
    return PMG_OK;
}

static inline pmg_status take_cell(group_cutter *self, const cell *next) {
    bool large = cell_is_large(next);
    uint32_t kind = next->type + (large ? LARGE_KIND : 0u);
    uint32_t column = self->column_of_name[next->name];
    while (column != 0 && self->columns[column - 1].kind != kind) {
        column = self->columns[column - 1].next;
    }
    if (column == 0) {
        TRY(add_column(self, next, kind));
        column = (uint32_t)self->column_count;
    }
    size_t at = self->end++ - self->first;
    if (at == self->cell_capacities[0]) {
        TRY(os_reserve(&self->column_of_cell, &self->cell_capacities[0], at + 1, sizeof(uint32_t)));
    }
    self->column_of_cell[at] = column - 1;
    self->columns[column - 1].count++;
    self->text_bytes += large ? 0 : next->size;
    self->large_count += large;
    return PMG_OK;
}

/* Takes whole rows until the group is full. */
static pmg_status cut_group(group_cutter *self, size_t most_rows) {
    const cell_view *cells = self->cells;
    for (size_t i = 0; i < self->column_count; i++) {
        self->column_of_name[self->columns[i].name_number] = 0;
    }
    self->first = self->end;
    self->column_count = self->column_cost = self->row_count = self->text_bytes =
        self->large_count = 0;
    size_t most_cost = SIZE_MAX;
    while (self->end < cells->count && self->row_count < most_rows &&
           self->end - self->first < GROUP_FULL_CELLS && self->text_bytes < FULL_TEXT_BYTES &&
           self->column_cost < most_cost) {
        row_id row = cells->cells[self->end].row;
        ASSERT(self->end == 0 || cells->cells[self->end - 1].row < row);
        self->rows[self->row_count++] = row;
        do {
            TRY(take_cell(self, &cells->cells[self->end]));
        } while (self->end < cells->count && cells->cells[self->end].row == row);
        most_cost = min_of(most_cost, self->column_cost + FULL_NEW_COLUMN_COST);
    }
    return PMG_OK;
}

static int compare_columns(const void *a, const void *b, void *plans) {
    const column_plan *left = (const column_plan *)plans + *(const uint32_t *)a;
    const column_plan *right = (const column_plan *)plans + *(const uint32_t *)b;
    int order = strcmp(left->name, right->name);
    return order != 0 ? order : (int)left->kind - (int)right->kind;
}

/* Orders the columns by name, and the cells by column. */
static pmg_status transpose(group_cutter *self) {
    size_t count = self->end - self->first;
    TRY(os_reserve(&self->order, &self->order_capacity, self->column_count, sizeof(uint32_t)));
    TRY(os_reserve(&self->by_column, &self->cell_capacities[1], count, sizeof(cell *)));
    TRY(os_reserve(&self->places, &self->cell_capacities[2], count, sizeof(uint16_t)));
    for (size_t i = 0; i < self->column_count; i++) {
        self->order[i] = (uint32_t)i;
    }
    qsort_r(self->order, self->column_count, sizeof(uint32_t), compare_columns, self->columns);
    uint32_t end = 0;
    for (size_t i = 0; i < self->column_count; i++) {
        column_plan *column = &self->columns[self->order[i]];
        column->start = end += column->count;
    }
    /* Going backwards leaves each column's `start` at its first cell. */
    size_t place = self->row_count - 1;
    for (size_t i = count; i-- > 0;) {
        const cell *each = &self->cells->cells[self->first + i];
        place -= each->row != self->rows[place];
        uint32_t at = --self->columns[self->column_of_cell[i]].start;
        self->by_column[at] = each;
        self->places[at] = (uint16_t)place;
    }
    return PMG_OK;
}

static uint8_t *write_rows(group_cutter *self, uint8_t *to) {
    uint64_t *parts = self->scratch.numbers;
    for (int shift = 32; shift >= 0; shift -= 32) {
        for (size_t i = 0; i < self->row_count; i++) {
            parts[i] = (uint32_t)(row_pair(self->rows[i]) >> shift);
        }
        to = packed_write(packed_plan(parts, self->row_count), parts, self->row_count, to);
    }
    for (size_t i = 0; i < self->row_count; i++) {
        parts[i] = row_serial(self->rows[i]);
    }
    return packed_write(packed_plan(parts, self->row_count), parts, self->row_count, to);
}

static uint8_t *entry_at(uint8_t *group, size_t part) {
    return group + sizeof(group_header) + part * sizeof(part_entry);
}

/* Writes each name once, and notes in the entries where. Returns the end of the head. */
static uint8_t *write_names(const group_cutter *self, uint8_t *group) {
    uint8_t *to = entry_at(group, self->column_count + 1);
    part_entry entry = {0};
    memcpy(entry_at(group, 0), &entry, sizeof entry);
    for (size_t i = 0; i < self->column_count; i++) {
        const char *name = self->columns[self->order[i]].name;
        if (i == 0 || name != self->columns[self->order[i - 1]].name) {
            entry.name_at = (uint32_t)(to - group);
            to = mempcpy(to, name, strlen(name) + 1);
        }
        memcpy(entry_at(group, i + 1), &entry, sizeof entry);
    }
    return to;
}

static uint8_t *seal_part(uint8_t *group, size_t part, const uint8_t *start, uint8_t *end) {
    part_entry entry;
    memcpy(&entry, entry_at(group, part), sizeof entry);
    entry.end = (uint32_t)(end - group);
    entry.checksum = (uint32_t)checksum64(start, (size_t)(end - start), 0);
    memcpy(entry_at(group, part), &entry, sizeof entry);
    return end;
}

/* Also lists the large values, for which `groups` has room. Returns the group's size. */
static size_t write_group(group_cutter *self, packed_groups *groups) {
    uint8_t *group = groups->bytes + groups->size, *to = write_names(self, group);
    group_header header = {.head_bytes = (uint32_t)(to - group),
                           .columns = (uint32_t)self->column_count,
                           .rows = (uint16_t)self->row_count,
                           .first_row = self->rows[0],
                           .last_row = self->rows[self->row_count - 1]};
    to = seal_part(group, 0, to, write_rows(self, to));
    uint32_t distance = (uint32_t)self->large_count;
    for (size_t i = 0; i < self->column_count; i++) {
        const column_plan *plan = &self->columns[self->order[i]];
        column_cells column = {self->by_column + plan->start, self->places + plan->start,
                               plan->count, self->row_count, distance};
        to = seal_part(group, i + 1, to, column_write(&column, &self->scratch, to));
        for (size_t at = 0; plan->kind >= LARGE_KIND && at < plan->count; at++, distance--) {
            groups->values[groups->count++] =
                (packed_value){cell_bytes(column.cells[at]), .first_row = header.first_row,
                               .last_row = header.last_row};
        }
    }
    memset(to, 0, PACKED_SLACK);
    memcpy(group, &header, sizeof header);
    size_t skipped = sizeof header.checksum;
    header.checksum = (uint32_t)checksum64(group + skipped, header.head_bytes - skipped, 0);
    memcpy(group, &header, sizeof header);
    return (size_t)(to - group) + PACKED_SLACK;
}

static pmg_status append_group(group_cutter *self, packed_groups *groups) {
    size_t most = sizeof(group_header) + sizeof(part_entry) + 3 * sizeof(packed_header) +
                  self->row_count * sizeof(row_id) + self->text_bytes + 2 * PACKED_SLACK;
    for (size_t i = 0; i < self->column_count; i++) {
        most += sizeof(part_entry) + strlen(self->columns[i].name) + 1 +
                column_most_bytes(self->columns[i].count);
    }
    if (most > INT32_MAX) {
        return pmg_set_error(PMG_LIMIT, "the properties of one vertex or edge pass the limit of "
                                        "2 GiB, not counting values of 16 KiB or more");
    }
    TRY(transpose(self));
    TRY(os_reserve(&groups->bytes, &groups->byte_capacity, groups->size + most, 1));
    TRY(os_reserve(&groups->values, &groups->capacity, groups->count + self->large_count + 1,
                   sizeof(packed_value)));
    size_t size = write_group(self, groups);
    ASSERT(size <= most);
    groups->values[groups->count++] =
        (packed_value){{0}, groups->size, size, self->rows[0], self->rows[self->row_count - 1]};
    groups->size += size;
    return PMG_OK;
}

/* How many rows would just fill whole pages, if they pack as those of the last group did. With
 * hundreds of types, most of a group is the cost of its columns, which more rows share. */
static size_t rows_that_fit(const group_cutter *self, size_t bytes, group_fit fit) {
    size_t rows = self->row_count, full_bytes = FULL_TEXT_BYTES;
    for (size_t i = 0; i < self->column_count; i++) {
        full_bytes += self->columns[i].name[0] == TYPE_MARK ? TYPED_COLUMN_BYTES : 0;
    }
    size_t most_bytes = min_of(GROUP_MAX_ROWS * bytes / rows, full_bytes);
    size_t pages = (most_bytes + fit.overhead_bytes) / fit.page_bytes;
    if (pages == 0) {
        return GROUP_MAX_ROWS;
    }
    size_t room = (pages * fit.page_bytes - fit.overhead_bytes) * FIT_PERCENT / 100;
    return max_of(min_of(room * rows / bytes, GROUP_MAX_ROWS), 1);
}

static pmg_status pack_all(group_cutter *self, group_fit fit, packed_groups *groups) {
    for (size_t rows = FIRST_ROWS; self->end < self->cells->count;) {
        TRY(cut_group(self, rows));
        TRY(append_group(self, groups));
        rows = rows_that_fit(self, groups->values[groups->count - 1].size, fit);
    }
    return PMG_OK;
}

pmg_status groups_pack(const cell_view *cells, group_fit fit, packed_groups *groups) {
    group_cutter *self = os_alloc(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    memset(self, 0, offsetof(group_cutter, rows));
    self->cells = cells;
    self->column_of_name = os_alloc_zeroed(cells->name_count, sizeof(uint32_t));
    pmg_status status = self->column_of_name ? pack_all(self, fit, groups) : PMG_NO_MEMORY;
    os_free(self->column_of_name);
    os_free(self->columns);
    os_free(self->order);
    os_free(self->column_of_cell);
    os_free((void *)self->by_column);
    os_free(self->places);
    os_free(self);
    return status;
}
