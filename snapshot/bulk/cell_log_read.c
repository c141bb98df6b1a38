/* Turns the records of a sorted log back into cells, a few thousand at a time. */
#include "snapshot/bulk/cell_log.h"

#include "snapshot/pending/op_sort.h"

enum {
    WINDOW_CELLS = 4096,
    SHORT_ROW_CELLS = 32, /* up to here an insertion sort is the quickest */
    PREFETCH_RECORDS = 24
};

typedef struct log_source {
    cell_source base;
    const logged_table *table;
    const log_names *names;
    const char *name; /* of the only column wanted, or NULL */
    size_t next, end; /* records */
    cell_run window, selected;
} log_source;

/* The first record whose row is at least `row`. */
static size_t seek_record(const logged_table *table, row_id row) {
    size_t first = 0, end = table->records.count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (record_row(table, middle) < row) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

/* Returns the end of the cell. Its name is the number that it was given. */
INLINED const uint8_t *read_cell(const uint8_t *from, row_id row, cell *read) {
    unsigned length = from[0] >> TAG_TYPE_BITS, type = from[0] & ((1 << TAG_TYPE_BITS) - 1);
    uint32_t name = from[1];
    from += 2;
    if (name == LONG_NAME) {
        memcpy(&name, from, sizeof name);
        from += sizeof name;
    }
    uint64_t number = read_significant(from, length);
    from += length;
    if (!type_has_bytes(type)) {
        *read = (cell){row, .bits = number, .name = name, .type = type};
        return from;
    }
    *read = (cell){row, .data = from, .name = name, .size = (uint32_t)number, .type = type};
    return from + number;
}

bool cell_log_find(const logged_table *table, row_id row, cell *found) {
    size_t count = table->records.count;
    /* The rows are mostly those of ids that follow each other, and so need no search. */
    size_t at = count > 0 ? row_high(row) - row_high(record_row(table, 0)) : 0;
    if (at >= count || record_row(table, at) != row) {
        at = seek_record(table, row);
    }
    if (at == count || record_row(table, at) != row) {
        return false;
    }
    const uint8_t *record = record_at(table, at);
    (void)read_cell(record + 1 + *record, row, found);
    return true;
}

/* ---- Putting one row in order ---- */

static pmg_status sort_long_row(cell *cells, size_t count) {
    sortable_op *order = os_alloc(count, sizeof *order);
    cell *copy = os_alloc(count, sizeof *copy);
    pmg_status status = PMG_NO_MEMORY;
    if (order && copy) {
        memcpy(copy, cells, count * sizeof *copy);
        for (size_t i = 0; i < count; i++) {
            order[i] = (sortable_op){cells[i].name, i};
        }
        status = op_sort(order, count, 1);
        for (size_t i = 0; i < count; i++) {
            cells[i] = copy[order[i].value];
        }
    }
    os_free(order);
    os_free(copy);
    return status;
}

/* Sorts the window's cells from `first` on by name, and keeps the last of each name. */
static pmg_status settle_row(cell_run *window, size_t first) {
    cell *cells = window->cells + first;
    size_t count = window->count - first, kept = 0;
    TRY(count > SHORT_ROW_CELLS ? sort_long_row(cells, count) : PMG_OK);
    for (size_t i = 0; i < count; i++) {
        cell moved = cells[i];
        size_t at = kept;
        while (at > 0 && cells[at - 1].name > moved.name) {
            at--;
        }
        if (at > 0 && cells[at - 1].name == moved.name) {
            cells[at - 1] = moved;
            continue;
        }
        for (size_t later = kept++; later > at; later--) {
            cells[later] = cells[later - 1];
        }
        cells[at] = moved;
    }
    window->count = first + kept;
    return PMG_OK;
}

/* ---- The source ---- */

/* A row that was set again and again is settled before the window grows, so that the window follows
 * the row's names and not how often they were set. */
static pmg_status make_room(cell_run *window, size_t row_start) {
    TRY(settle_row(window, row_start));
    return os_reserve(&window->cells, &window->capacity, 2 * window->count, sizeof(cell));
}

/* Appends the cells of all the records of the next row. The usual row is short and has no name
 * twice, so each cell is put in its place at once. */
INLINED pmg_status read_row(log_source *self) {
    const logged_table *table = self->table;
    const uint32_t *places = self->names->places;
    cell_run *window = &self->window;
    size_t first = window->count;
    row_id row = record_row(table, self->next);
    bool is_settled = true;
    do {
        if (self->next + PREFETCH_RECORDS < self->end) {
            const uint8_t *soon = record_at(table, self->next + PREFETCH_RECORDS);
            __builtin_prefetch(soon);
            __builtin_prefetch(soon + MOST_RECORD_BYTES / 2);
        }
        const uint8_t *from = record_at(table, self->next++);
        for (from += 1 + *from; *from != RECORD_END;) {
            TRY(window->count < window->capacity ? PMG_OK : make_room(window, first));
            cell read, *start = window->cells + first, *to = window->cells + window->count++;
            from = read_cell(from, row, &read);
            read.name = places[read.name];
            is_settled &= to - start < SHORT_ROW_CELLS;
            for (; is_settled && to > start && to[-1].name > read.name; to--) {
                *to = to[-1];
            }
            is_settled &= to == start || to[-1].name != read.name;
            *to = read;
        }
    } while (self->next < self->end && record_row(table, self->next) == row);
    return is_settled ? PMG_OK : settle_row(window, first);
}

static pmg_status next_of_log(cell_source *base, cell_view *rows) {
    log_source *self = (log_source *)base;
    if (self->next == self->end) {
        return PMG_DONE;
    }
    TRY(cell_run_reset(&self->window, min_of(self->table->cells, WINDOW_CELLS + SHORT_ROW_CELLS),
                       0));
    while (self->next < self->end && self->window.count < WINDOW_CELLS) {
        TRY(read_row(self));
    }
    *rows = (cell_view){self->window.cells, self->window.count, self->names->sorted,
                        self->names->count};
    /* A merge goes through each window's names too, so a long list is cut to those in use. */
    if (self->name || rows->name_count > rows->count) {
        TRY(cell_run_select(rows, self->name, true, &self->selected));
        *rows = cell_run_view(&self->selected);
    }
    return PMG_OK;
}

static void close_log(cell_source *base) {
    log_source *self = (log_source *)base;
    cell_run_free(&self->window);
    cell_run_free(&self->selected);
    os_free(self);
}

pmg_status cell_log_stream(const logged_table *table, const log_names *names, cell_stream *stream) {
    size_t first = seek_record(table, stream->range.first);
    size_t end = seek_record(table, stream->range.end);
    if (first >= end) {
        return PMG_OK;
    }
    log_source *source = os_alloc(1, sizeof *source);
    if (!source) {
        return PMG_NO_MEMORY;
    }
    *source = (log_source){{next_of_log, close_log}, table,         names,
                           stream->range.name,       .next = first, .end = end};
    return cell_stream_add(stream, &source->base);
}
