#include "snapshot/query/edge_window.h"

#include "engine/columns/edge_columns.h"
#include "snapshot/query/column_test.h"
#include "snapshot/query/edge_input.h"
#include "snapshot/read/version_view.h"

#include <math.h>

struct edge_window {
    input_setting setting;
    edge_batch spare;
    size_t count;

    /* The cells of the column that was unpacked last. */
    uint16_t places[WINDOW_ROWS];
    uint64_t numbers[WINDOW_ROWS];
    cell matched[WINDOW_ROWS];

    edge_input inputs[]; /* the oldest first */
};

/* ---- Opening and moving ---- */

static void add_tiers(edge_window *self, const catalog *volumes, size_t end) {
    if (end == 0) {
        return;
    }
    tier_walk walk;
    tier_span tier = catalog_tier_before(volumes, end);
    add_tiers(self, volumes, tier.first);
    if (tier_walk_begin(&walk, volumes, tier, (catalog_place){TABLE_EDGES, 0}, ROW_END)) {
        self->inputs[self->count++] = (edge_input){.kind = INPUT_TIER, .tier = tier};
    }
}

static void add_inputs(edge_window *self, const version *graph) {
    if (graph->view || graph->base->old_catalog) {
        self->inputs[self->count++] = (edge_input){.kind = INPUT_STREAM};
        return;
    }
    add_tiers(self, &graph->base->volumes, graph->base->volumes.count);
    for (size_t i = 0; i < graph->layer_count; i++) {
        cell_view cells = cell_run_view(&graph->layers[i]->cells[TABLE_EDGES]);
        if (cells.count > 0) {
            self->inputs[self->count++] =
                (edge_input){.kind = INPUT_LAYER, .known_end = ROW_END, .cells = cells};
        }
    }
}

pmg_status edge_window_open(const version *graph, const query_filter *types, edge_window **opened) {
    graph = version_holding(graph, TABLE_EDGES);
    const catalog *volumes = &graph->base->volumes;
    size_t inputs = 1 + graph->layer_count;
    for (size_t end = volumes->count; end > 0; end = catalog_tier_before(volumes, end).first) {
        inputs++;
    }
    edge_window *self = *opened = os_alloc(1, sizeof *self + inputs * sizeof(edge_input));
    if (!self) {
        return PMG_NO_MEMORY;
    }
    memset(self, 0, offsetof(edge_window, places));
    self->setting = (input_setting){.graph = graph, .types = types};
    if (graph->counts.catalog.cells[TABLE_EDGES] > 0) {
        add_inputs(self, graph);
    }
    return PMG_OK;
}

void edge_window_close(edge_window *self) {
    if (self) {
        for (size_t i = 0; i < self->count; i++) {
            edge_input_free(&self->inputs[i]);
        }
        os_free(self->spare.edges);
        os_free(self);
    }
}

pmg_status edge_window_move(edge_window *self, row_id first, row_id *end, size_t most_rows) {
    size_t too_long = 0; /* so many inputs were placed before the end was last lowered */
    ASSERT(first < *end && most_rows > 0 && most_rows <= WINDOW_ROWS);
    for (size_t i = 0; i < self->count; i++) {
        row_id before = *end;
        TRY(edge_input_place(&self->inputs[i], &self->setting, first, end, most_rows));
        too_long = *end < before ? i : too_long;
    }
    for (size_t i = 0; i < too_long; i++) {
        edge_input_cut(&self->inputs[i], *end);
    }
    return PMG_OK;
}

size_t edge_window_rows(const edge_window *self) {
    size_t rows = 0;
    for (const edge_input *input = self->inputs; input < self->inputs + self->count; input++) {
        size_t length = input->within.end - input->within.first;
        rows += input->kind == INPUT_TIER ? length : length / CELLS_A_ROW;
    }
    return rows;
}

static inline bool is_idle(const edge_input *input) {
    return input->within.first == input->within.end;
}

/* Unpacks the cells that a column has in the window into `places` and `numbers`. */
static pmg_status unpack(edge_window *self, const edge_input *input, chosen_column *column,
                         size_t *count) {
    TRY(edge_input_open_column(input, column));
    index_range cells = column_places_within(&column->reader, input->within, self->places);
    *count = cells.end - cells.first;
    return *count == 0 || column_numbers_within(&column->reader, cells, self->numbers)
               ? PMG_OK
               : row_group_malformed(&input->group, column->number);
}

/* ---- Bounds ---- */

static pmg_status group_may_hold(edge_input *input, const condition *test, bool *may_hold) {
    for (size_t i = 0; i < input->column_count && !*may_hold; i++) {
        chosen_column *column = &input->columns[i];
        if (column->property && strcmp(column->property, test->property) == 0) {
            TRY(edge_input_open_column(input, column));
            *may_hold = column_may_hold(&column->reader, test);
        }
    }
    return PMG_OK;
}

static bool cells_may_hold(const edge_input *input, const condition *test) {
    for (size_t at = input->within.first; at < input->within.end; at++) {
        const cell *each = &input->cells.cells[at];
        const char *property = property_of_column(input->cells.names[each->name]);
        if (property && strcmp(property, test->property) == 0 && condition_holds(test, each)) {
            return true;
        }
    }
    return false;
}

/* An edge's value lies in one of the inputs, so if none has a value that would do, no edge has. */
pmg_status edge_window_may_hold(edge_window *self, const condition *test, bool *may_hold) {
    *may_hold = false;
    for (edge_input *input = self->inputs; input < self->inputs + self->count && !*may_hold;
         input++) {
        if (input->kind != INPUT_TIER) {
            *may_hold = cells_may_hold(input, test);
        } else if (!is_idle(input)) {
            TRY(group_may_hold(input, test, may_hold));
        }
    }
    return PMG_OK;
}

/* ---- Listing edges ---- */

static inline double weight_in(unsigned type, uint64_t bits) {
    return type == PMG_DOUBLE ? cell_real(&(cell){.bits = bits}) : NAN;
}

/* Appends a run for each column of weights. `*runs` counts them, and removals as one more. */
static pmg_status list_of_group(edge_window *self, edge_input *input, edge_batch *listed,
                                size_t *runs) {
    for (chosen_column *column = input->columns; column < input->columns + input->column_count;
         column++) {
        size_t count = 0;
        TRY(column->property ? PMG_OK : unpack(self, input, column, &count));
        if (count == 0) {
            continue;
        }
        TRY(edge_batch_reserve(listed, count));
        const row_group group = input->group;
        unsigned type = column->reader.header.type;
        found_edge *to = listed->edges + listed->count;
        for (size_t i = 0; i < count; i++) {
            size_t place = self->places[i];
            to[i] = (found_edge){row_group_row(&group, place), column->type,
                                 weight_in(type, self->numbers[i]), input->first_spot + place};
        }
        listed->count += count;
        *runs += type == PMG_DOUBLE ? 1 : 2;
    }
    return PMG_OK;
}

static pmg_status list_of_cells(const edge_window *self, const edge_input *input,
                                edge_batch *listed, size_t *runs) {
    size_t before = listed->count;
    TRY(edge_batch_reserve(listed, input->within.end - input->within.first));
    for (size_t at = input->within.first; at < input->within.end; at++) {
        const cell *each = &input->cells.cells[at];
        const char *column = input->cells.names[each->name];
        const char *type = column[0] ? type_of_weight_column(column) : no_edge_type;
        if (is_weight_column(column) && query_filter_takes_name(self->setting.types, type)) {
            listed->edges[listed->count++] =
                (found_edge){each->row, type, weight_in(each->type, each->bits), 0};
            *runs += each->type != PMG_DOUBLE;
        }
    }
    *runs += listed->count > before;
    return PMG_OK;
}

pmg_status edge_window_list(edge_window *self, edge_batch *listed) {
    size_t runs = 0;
    listed->count = 0;
    for (edge_input *input = self->inputs; input < self->inputs + self->count; input++) {
        if (!is_idle(input)) {
            TRY(input->kind == INPUT_TIER ? list_of_group(self, input, listed, &runs)
                                          : list_of_cells(self, input, listed, &runs));
        }
    }
    return runs > 1 ? edge_batch_settle(listed, &self->spare) : PMG_OK;
}

/* ---- Reading properties ---- */

typedef struct cell_request {
    found_edge *edges;
    size_t count;
    const char *property;
    edge_cells_fn take;
    void *context;
} cell_request;

/* Moves `*at` on to the edge that a cell of this row and column belongs to, if there is one. A type
 * that is `*type` is known to be the column's, and that is updated. */
static inline bool find_owner(const cell_request *request, row_id row, const char *column,
                              const char **type, size_t *at) {
    *at = edges_seek(request->edges, *at, request->count, row);
    for (size_t i = *at; i < request->count && request->edges[i].row == row; i++) {
        if (request->edges[i].type == *type || column_is_of_type(column, request->edges[i].type)) {
            *type = request->edges[i].type;
            *at = i;
            return true;
        }
    }
    return false;
}

/* Fills `matched` with those of the unpacked cells that belong to the edges, and counts them. */
static size_t match_cells(edge_window *self, const edge_input *input, const chosen_column *column,
                          size_t count, const cell_request *request) {
    found_edge *edges = request->edges;
    const char *type = column->type;
    const row_group group = input->group; /* which no store below can change */
    uint32_t value_type = column->reader.header.type;
    uint64_t first_spot = input->first_spot;
    cell *to = self->matched;
    for (size_t i = 0, at = 0, edge_count = request->count; i < count && at < edge_count; i++) {
        uint64_t spot = first_spot + self->places[i];
        if (edges[at].spot != spot || edges[at].type != type) {
            row_id row = row_group_row(&group, self->places[i]);
            bool is_next = edges[at].row == row && edges[at].type == type;
            if (!is_next && !find_owner(request, row, column->name, &type, &at)) {
                continue;
            }
            edges[at].spot = spot;
        }
        *to++ = (cell){.bits = self->numbers[i], .name = (uint32_t)at++, .type = value_type};
    }
    return (size_t)(to - self->matched);
}

static inline bool is_asked_for(const cell_request *request, const char *property) {
    return property && (!request->property || (property[0] == request->property[0] &&
                                               strcmp(property, request->property) == 0));
}

static pmg_status read_of_group(edge_window *self, edge_input *input, const cell_request *request) {
    for (chosen_column *column = input->columns; column < input->columns + input->column_count;
         column++) {
        size_t count = 0;
        TRY(is_asked_for(request, column->property) ? unpack(self, input, column, &count) : PMG_OK);
        if (count == 0) {
            continue;
        }
        count = match_cells(self, input, column, count, request);
        for (size_t i = 0; type_has_bytes(column->reader.header.type) && i < count; i++) {
            TRY(row_group_find_bytes(&input->group, column->number, &column->reader,
                                     &self->matched[i]));
        }
        TRY(request->take(request->context, (size_t)(input - self->inputs), column->property,
                          self->matched, count));
    }
    return PMG_OK;
}

static pmg_status read_of_cells(const edge_window *self, const edge_input *input,
                                const cell_request *request) {
    size_t owner = 0;
    for (size_t at = input->within.first; at < input->within.end; at++) {
        cell found = input->cells.cells[at];
        const char *column = input->cells.names[found.name];
        const char *property = property_of_column(column), *type = NULL;
        if (is_asked_for(request, property) &&
            find_owner(request, found.row, column, &type, &owner)) {
            found.name = (uint32_t)owner;
            TRY(request->take(request->context, (size_t)(input - self->inputs), property, &found,
                              1));
        }
    }
    return PMG_OK;
}

pmg_status edge_window_read(edge_window *self, found_edge *edges, size_t count,
                            const char *property, edge_cells_fn take, void *context) {
    cell_request request = {edges, count, property, take, context};
    for (edge_input *input = self->inputs; input < self->inputs + self->count; input++) {
        if (!is_idle(input)) {
            TRY(input->kind == INPUT_TIER ? read_of_group(self, input, &request)
                                          : read_of_cells(self, input, &request));
        }
    }
    return PMG_OK;
}
