#include "snapshot/query/edge_input.h"

#include "engine/columns/edge_columns.h"
#include "snapshot/query/edge_batch.h"

enum { PREFETCHED_COLUMNS = 4 };

void edge_input_free(edge_input *self) {
    os_free(self->columns);
    cell_stream_close(&self->stream);
}

/* ---- Tiers ---- */

static inline pmg_status choose_column(edge_input *self, size_t number, const char *name,
                                       const char *property, const char *type) {
    if (self->column_count == self->column_capacity) {
        TRY(os_reserve(&self->columns, &self->column_capacity, self->column_count + 1,
                       sizeof(chosen_column)));
    }
    chosen_column *column = &self->columns[self->column_count++];
    column->name = name;
    column->property = property;
    column->type = type;
    column->number = (uint32_t)number;
    column->is_open = false;
    return PMG_OK;
}

/* Chooses the columns from `*number` on whose names start with these bytes, which are TYPE_MARK and
 * a type, and go on with nothing or with a property. */
static pmg_status choose_typed(edge_input *self, const char *start, size_t bytes, size_t *number) {
    const char *type = NULL;
    for (; *number < self->group.header.columns; ++*number) {
        const char *name = row_group_name(&self->group, *number);
        if (strncmp(name, start, bytes) != 0 || (uint8_t)name[bytes] > TYPE_END) {
            break;
        }
        type = name[bytes] ? type : name + 1;
        TRY(choose_column(self, *number, name, name[bytes] ? name + bytes + 1 : NULL, type));
    }
    return PMG_OK;
}

/* The columns of the edges without a type come first. */
static pmg_status choose_untyped(edge_input *self, size_t *number) {
    for (*number = 0; *number < self->group.header.columns; ++*number) {
        const char *name = row_group_name(&self->group, *number);
        if (name[0] == TYPE_MARK) {
            break;
        }
        TRY(choose_column(self, *number, name, name[0] ? name : NULL, no_edge_type));
    }
    return PMG_OK;
}

static pmg_status choose_all(edge_input *self) {
    size_t number;
    TRY(choose_untyped(self, &number));
    while (number < self->group.header.columns) {
        const char *name = row_group_name(&self->group, number);
        TRY(choose_typed(self, name, (size_t)(strchrnul(name, TYPE_END) - name), &number));
    }
    return PMG_OK;
}

static pmg_status choose_columns(edge_input *self, const query_filter *types) {
    if (types->name_count == 0) {
        return choose_all(self);
    }
    for (size_t i = 0; i < types->name_count; i++) {
        column_name room;
        const char *weights = edge_column(types->names[i], NULL, &room);
        size_t guess = i == 0 ? self->habit.column : self->group.header.columns / 2;
        size_t number = weights[0] ? row_group_seek_column_near(&self->group, weights, guess) : 0;
        TRY(weights[0] ? choose_typed(self, weights, strlen(weights), &number)
                       : choose_untyped(self, &number));
    }
    return PMG_OK;
}

/* Opens the tier's first group that has rows from `first` up to `end`, if there is one. */
static pmg_status open_group(edge_input *self, input_setting *setting, row_id first, row_id end) {
    tier_walk walk;
    row_id reached;
    pmg_status status = PMG_DONE;
    self->known_first = self->known_end = first;
    self->column_count = 0;
    self->sought = ROW_END;
    if (tier_walk_begin(&walk, &setting->graph->base->volumes, self->tier,
                        (catalog_place){TABLE_EDGES, first}, end)) {
        walk.is_point_read = row_high(first) == row_high(end - 1);
        walk.habit = self->habit;
        status = tier_walk_next(&walk, &self->group, &reached);
    }
    if (status == PMG_DONE) {
        self->known_end = end;
        return PMG_OK;
    }
    TRY(status);
    row_group_prefetch_row(&self->group, first);
    TRY(choose_columns(self, setting->types));
    if (self->column_count > 0) {
        self->habit = row_group_habit(&self->group, self->columns->number, self->columns->name);
    }
    for (size_t i = 0; i < min_of(self->column_count, PREFETCHED_COLUMNS); i++) {
        row_group_prefetch_column(&self->group, self->columns[i].number);
    }
    TRY(self->column_count > 0 ? row_group_open_rows(&self->group) : PMG_OK);
    catalog_place start = walk.item->entry.first;
    self->counted_first =
        later_row(self->group.header.first_row, start.table == TABLE_EDGES ? start.row : 0);
    self->first_spot = ++setting->groups_opened * GROUP_MAX_ROWS;
    self->known_first = earlier_row(first, self->counted_first);
    self->known_end = self->group.header.last_row + 1;
    return PMG_OK;
}

/* A cursor that has measured its aim comes back to the same row to read it. */
static size_t seek_in_group(edge_input *self, row_id row) {
    if (row != self->sought) {
        self->sought = row;
        self->sought_place = row_group_seek(&self->group, row);
        row_group_prefetch_place(&self->group, self->sought_place);
        for (size_t i = 0; i < min_of(self->column_count, PREFETCHED_COLUMNS); i++) {
            row_group_prefetch_value(&self->group, self->columns[i].number, self->sought_place);
        }
    }
    return self->sought_place;
}

static void place_in_group(edge_input *self, row_id first, row_id *end, size_t most_rows) {
    const row_group *group = &self->group;
    size_t place = seek_in_group(self, later_row(first, self->counted_first));
    self->within = (index_range){place, min_of(place + most_rows, group->header.rows)};
    self->within.end = *end > group->header.last_row
                           ? self->within.end
                           : row_group_seek_within(group, self->within, *end);
    if (self->within.end == place + most_rows && self->within.end < group->header.rows) {
        *end = earlier_row(*end, row_group_row(group, self->within.end));
    }
}

/* ---- Cells in memory ---- */

static pmg_status read_stream(edge_input *self, const version *graph, row_id first, row_id end) {
    bool goes_on = first == self->known_end && first < self->stream.range.end;
    self->known_first = self->known_end = first;
    pmg_status status = PMG_OK;
    if (!goes_on) {
        cell_stream_close(&self->stream);
        status = version_stream(graph, TABLE_EDGES, (cell_range){first, end, NULL}, &self->stream);
    }
    status = status == PMG_OK ? cell_stream_next(&self->stream, &self->cells) : status;
    if (status == PMG_OK) {
        self->known_end = self->cells.cells[self->cells.count - 1].row + 1;
    } else if (status == PMG_DONE) {
        self->cells = (cell_view){0};
        self->known_end = self->stream.range.end;
    } else {
        self->stream.range.end = 0; /* so that it does not go on */
    }
    return status == PMG_DONE ? PMG_OK : status;
}

static void place_in_cells(edge_input *self, row_id first, row_id *end, size_t most_rows) {
    const cell_view *cells = &self->cells;
    size_t at = cell_view_search(cells, first), far = at + most_rows * CELLS_A_ROW;
    if (at == cells->count || cells->cells[at].row >= *end) {
        return;
    }
    if (far < cells->count && cells->cells[far].row < *end) {
        *end = cells->cells[far].row + 1;
    }
    self->within = (index_range){at, at + 1};
    while (self->within.end < cells->count && cells->cells[self->within.end].row < *end) {
        self->within.end++;
    }
}

/* ---- Any input ---- */

pmg_status edge_input_place(edge_input *self, input_setting *setting, row_id first, row_id *end,
                            size_t most_rows) {
    self->within = (index_range){0, 0};
    if (first < self->known_first || first >= self->known_end) {
        ASSERT(self->kind != INPUT_LAYER);
        TRY(self->kind == INPUT_TIER ? open_group(self, setting, first, *end)
                                     : read_stream(self, setting->graph, first, *end));
    }
    *end = earlier_row(*end, self->known_end);
    if (self->kind != INPUT_TIER) {
        place_in_cells(self, first, end, most_rows);
    } else if (self->column_count > 0) {
        place_in_group(self, first, end, most_rows);
    }
    ASSERT(first < *end);
    return PMG_OK;
}

void edge_input_cut(edge_input *self, row_id end) {
    if (self->within.first == self->within.end) {
        return;
    }
    if (self->kind == INPUT_TIER) {
        self->within.end = row_group_seek_within(&self->group, self->within, end);
    } else {
        cell_view front = cell_view_slice(&self->cells, 0, self->within.end);
        self->within.end = cell_view_seek(&front, self->within.first, end);
    }
}
