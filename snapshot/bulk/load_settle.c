/* The end of a load's gathering: pairs are summed, labels and types are counted, and the properties
 * of edges are held against the edges that there will be. */
#include "snapshot/bulk/load_typed.h"
#include "snapshot/read/version_edges.h"

#include <math.h>

/* ---- Labels and counts ---- */

static pmg_status pass_labels_on(void *context, const cell_view *window) {
    pmg_load *load = context;
    const graph_counts *old = &load->base->counts;
    for (const cell *each = window->cells; each < window->cells + window->count; each++) {
        const char *label = window->names[each->name];
        cell had = {.type = CELL_REMOVED};
        if (old->catalog.cells[TABLE_LABELS] > 0 && row_high(each->row) < old->id_bound) {
            TRY(version_cell(load->base, (catalog_place){TABLE_LABELS, each->row}, label, &had));
        }
        if (had.type == CELL_REMOVED) {
            TRY(name_counts_add(&load->typed->gains[COUNTS_OF_LABELS], label, 1));
            TRY(cell_sorter_add(&load->cells, TABLE_LABELS, label, *each));
        }
    }
    return PMG_OK;
}

static pmg_status add_counts(pmg_load *load, count_row row) {
    const name_counts *gains = &load->typed->gains[row];
    for (size_t i = 0; i < gains->names.count; i++) {
        const char *name = gains->names.names[i];
        cell old;
        TRY(version_cell(load->base, (catalog_place){TABLE_COUNTS, row}, name, &old));
        pmg_value count =
            pmg_int64((old.type == PMG_INT64 ? (int64_t)old.bits : 0) + gains->counts[i]);
        TRY(cell_sorter_add(&load->cells, TABLE_COUNTS, name, cell_of_value(row, &count)));
    }
    return PMG_OK;
}

/* ---- Properties of edges that are missing ---- */

typedef struct owner_search {
    const version *base;
    row_id weight_row; /* of the last weight */
    const char *weight_type;

    /* The property of a plain edge that the store lacks and the load does not list. It is sound if
     * the load gives the pair and lists nothing of it. Writing checks that the pair is there. */
    row_id doubtful_row;
    const char *doubtful_column;
} owner_search;

static pmg_status check_owner(owner_search *self, row_id row, const char *column) {
    if (self->weight_row == row && column_is_of_type(column, self->weight_type)) {
        return PMG_OK;
    }
    column_name room;
    const char *type = type_of_column(column, &room);
    double pair = NAN, own = NAN;
    if (self->base->counts.edges.entries > 0) {
        TRY(version_find_edge(self->base, row_pair(row), &pair));
    }
    TRY(isnan(pair) ? PMG_OK : version_edge_weight(self->base, row, type, &own));
    if (isnan(pair) && !type[0] && row_serial(row) == 0) {
        self->doubtful_row = row;
        self->doubtful_column = column;
        return PMG_OK;
    }
    return isnan(own) ? load_missing_edge(row, column, false) : PMG_OK;
}

static pmg_status check_owners(void *context, const cell_view *window) {
    owner_search *self = context;
    for (const cell *each = window->cells; each < window->cells + window->count; each++) {
        const char *column = window->names[each->name];
        if (!is_weight_column(column)) {
            TRY(check_owner(self, each->row, column));
        } else if (row_pair(self->doubtful_row) == row_pair(each->row)) {
            return load_missing_edge(self->doubtful_row, self->doubtful_column, false);
        } else {
            self->weight_row = each->row;
            self->weight_type = type_of_weight_column(column);
        }
    }
    return PMG_OK;
}

/* ---- All of it ---- */

static pmg_status settle_typed(pmg_load *load) {
    TRY(load_begin_typed(load));
    TRY(load_share_memory(load, 0));
    typed_load *typed = load->typed;
    TRY(cell_sorter_finish(&typed->waiting));
    if (typed->edges.added > 0 || load->base->counts.catalog.listed_pairs > 0) {
        TRY(load_settle_pairs(load));
    }
    TRY(cell_sorter_drain(&typed->waiting, TABLE_LABELS, pass_labels_on, load));
    TRY(add_counts(load, COUNTS_OF_TYPES));
    TRY(add_counts(load, COUNTS_OF_LABELS));
    cell_sorter_free(&typed->waiting);
    typed->waiting = (cell_sorter){0};
    return PMG_OK;
}

pmg_status load_settle(pmg_load *load) {
    if (!load->typed && load->base->counts.catalog.listed_pairs == 0) {
        return load_finish_cells(load);
    }
    /* The properties of parallel edges are placed by their edges, so they need no check. */
    bool checks_owners = load->cells.added[TABLE_EDGES] > 0 && !load_is_logged(load);
    pmg_status status = settle_typed(load);
    if (status != PMG_OK && !load->edges.refusal) {
        return status;
    }
    TRY(load_finish_cells(load)); /* also to name the ends of an edge that was refused */
    TRY(load_explain(load, status));
    owner_search search = {load->base, .weight_row = ROW_END, .doubtful_row = ROW_END};
    return checks_owners ? cell_sorter_drain(&load->cells, TABLE_EDGES, check_owners, &search)
                         : PMG_OK;
}
