/* One input of an edge_window: a tier, a layer, or a stream of cells that stands for them all. */
#ifndef PMG_SNAPSHOT_QUERY_EDGE_INPUT_H
#define PMG_SNAPSHOT_QUERY_EDGE_INPUT_H

#include "snapshot/query/filter.h"
#include "snapshot/read/version.h"

enum { CELLS_A_ROW = 4 }; /* a guess, for inputs that count cells and not rows */

typedef enum input_kind { INPUT_TIER, INPUT_LAYER, INPUT_STREAM } input_kind;

/* A column of the open row group that is of a wanted type. */
typedef struct chosen_column {
    const char *name;
    const char *property; /* NULL for weights */
    const char *type;     /* NULL if the group has no weights of its type */
    uint32_t number;
    bool is_open; /* `reader` is set */
    column_reader reader;
} chosen_column;

typedef struct edge_input {
    input_kind kind;

    /* Whatever the input has among these rows is in `group`, or in `cells`. */
    row_id known_first, known_end;

    /* The places in `group`, or the indexes in `cells`, that lie in the window. */
    index_range within;

    tier_span tier;
    row_id counted_first; /* the group's rows before this have been merged into another tier */
    uint64_t first_spot;  /* see found_edge; that of each later place is 1 more */
    chosen_column *columns;
    size_t column_count, column_capacity;
    row_group group;
    row_id sought; /* the row that was last sought in `group`, or ROW_END */
    size_t sought_place;
    group_habit habit; /* of the last group that had a chosen column */

    cell_view cells;
    cell_stream stream;
} edge_input;

/* What the inputs of one window share. */
typedef struct input_setting {
    const version *graph;
    const query_filter *types;
    uint64_t groups_opened;
} input_setting;

void edge_input_free(edge_input *self);

/* Finds where the rows from `first` on start, and lowers `*end` as edge_window_move() does. */
pmg_status edge_input_place(edge_input *self, input_setting *setting, row_id first, row_id *end,
                            size_t most_rows);

/* Ends `within` at the row where the window ends, once all the inputs have had their say on
 * that. */
void edge_input_cut(edge_input *self, row_id end);

static inline pmg_status edge_input_open_column(const edge_input *self, chosen_column *column) {
    if (!column->is_open) {
        TRY(row_group_column(&self->group, column->number, &column->reader));
        column->is_open = true;
    }
    return PMG_OK;
}

#endif
