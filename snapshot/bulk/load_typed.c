/* Gathers the typed edges and the labels of a load. */
#include "snapshot/bulk/load_typed.h"

#include "engine/columns/value.h"

#include <inttypes.h>

/* ---- Edges ---- */

static bool is_none(const char *type) {
    return !type || !type[0];
}

/* A plain edge joins those of pmg_load_edges(), to meet its duplicates in the order given. */
static pmg_status add_edge(pmg_load *load, const pmg_load_typed *edges, size_t at,
                           typed_edge *edge) {
    pmg_id source = edges->sources[at], target = edges->targets[at];
    edge->pair = edge_as_stored(load->base->kind, source, target);
    edge->weight = edges->weights ? edges->weights[at] : 1;
    if (edges->parallel) {
        if (load->typed->tickets >> TICKET_COUNT_BITS) {
            return pmg_set_error(PMG_LIMIT, "a load holds at most 2^40 parallel edges");
        }
        edge->serial = (uint64_t)edge->type << TICKET_COUNT_BITS | load->typed->tickets++;
    } else {
        edge->serial = edges->serials ? edges->serials[at] : 0;
    }
    return edge->type == NO_TYPE && !edges->parallel && edge->serial == 0
               ? load_edges(load, &source, &target, &edge->weight, 1)
               : typed_sorter_add(&load->typed->edges, *edge);
}

static pmg_status add_edges(pmg_load *load, const pmg_load_typed *edges, uint64_t *tickets) {
    uint32_t type;
    TRY(load_begin_typed(load));
    TRY(typed_load_number(load->typed, edges->type, &type));
    TRY(load_share_memory(load, edges->count));
    TRY(load_name_ends(load, edges->sources, edges->targets, edges->count));
    for (size_t i = 0; i < edges->count; i++) {
        typed_edge edge = {.type = type, .is_parallel = edges->parallel};
        TRY(add_edge(load, edges, i, &edge));
        if (tickets) {
            tickets[i] = edge.serial;
        }
    }
    return PMG_OK;
}

pmg_status load_typed_edges(pmg_load *load, const pmg_load_typed *edges, uint64_t *tickets) {
    TRY(edge_type_check(edges->type));
    if (edges->parallel && edges->serials) {
        return pmg_set_error(PMG_INVALID, "parallel edges get their serials, so give them none");
    }
    if (edges->count == 0) {
        return PMG_OK;
    }
    if (is_none(edges->type) && !edges->serials && !edges->parallel) {
        if (tickets) {
            memset(tickets, 0, edges->count * sizeof *tickets);
        }
        return load_edges(load, edges->sources, edges->targets, edges->weights, edges->count);
    }
    TRY(load_admit_edges(load, edges->sources, edges->targets, edges->weights, edges->count));
    return load_or_break(load, add_edges(load, edges, tickets));
}

/* ---- Cells ---- */

static pmg_status check_ticket(const typed_load *self, const pmg_edge *edge) {
    uint64_t type = edge->serial >> TICKET_COUNT_BITS;
    bool is_known = self && type < self->types.count &&
                    edge->serial - (type << TICKET_COUNT_BITS) < self->tickets &&
                    strcmp(self->types.names[type], edge->type ? edge->type : "") == 0;
    return is_known ? PMG_OK
                    : pmg_set_error(PMG_INVALID,
                                    "%" PRIu64 " is not the ticket of a parallel edge of that type",
                                    edge->serial);
}

pmg_status load_set_typed_edge(pmg_load *load, const pmg_edge *edge, bool parallel,
                               const char *property, const pmg_value *value) {
    if (is_none(edge->type) && edge->serial == 0 && !parallel) {
        return load_set_edge(load, edge->source, edge->target, property, value);
    }
    TRY(parallel ? check_ticket(load->typed, edge) : edge_type_check(edge->type));
    TRY(property_name_check(property));
    TRY(property_value_check(value));
    TRY(load_check_id(load, edge->source));
    TRY(load_check_id(load, edge->target));
    TRY(load_or_break(load, load_begin_typed(load)));
    column_name room;
    row_id row = row_of(edge_as_stored(load->base->kind, edge->source, edge->target), edge->serial);
    return load_or_break(
        load, cell_sorter_add(parallel ? &load->typed->waiting : &load->cells, TABLE_EDGES,
                              edge_column(edge->type, property, &room), cell_of_value(row, value)));
}

pmg_status load_label(pmg_load *load, pmg_id vertex, const char *label) {
    pmg_name name = pmg_by_id(vertex);
    pmg_value truth = pmg_bool(true);
    TRY(label_check(label));
    TRY(load_vertices(load, &name, 1, NULL));
    TRY(load_or_break(load, load_begin_typed(load)));
    return load_or_break(load, cell_sorter_add(&load->typed->waiting, TABLE_LABELS, label,
                                               cell_of_value(vertex_row(vertex), &truth)));
}
