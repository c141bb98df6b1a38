/* A bulk load. load_gather.c, load_edges.c and load_values.c collect its vertices, edges and cells,
 * and share any long array among threads. load_write.c makes them the next checkpoint. The store is
 * held throughout, so `base` stays its current version. */
#ifndef PMG_SNAPSHOT_BULK_LOAD_H
#define PMG_SNAPSHOT_BULK_LOAD_H

#include "snapshot/bulk/cell_sorter.h"
#include "snapshot/bulk/id_set.h"
#include "snapshot/files/draft.h"
#include "snapshot/store/store.h"

#define DEFAULT_SORT_MEMORY ((uint64_t)2 << 30)

/* What a budget leaves for sorting. Each thread that encodes leaves takes a few MiB, however small
 * the budget is. */
static inline uint64_t sort_memory(uint64_t budget) {
    enum { ENCODER_BYTES = 10 << 20 };
    return budget - min_of(budget / 8 * 5, (uint64_t)pmg_threads() * ENCODER_BYTES);
}

/* How that is shared. The edges need a quarter more while their mirror images are sorted. The cells
 * borrow what the edges leave. */
static inline uint64_t edge_sort_memory(uint64_t budget) {
    return sort_memory(budget) / 16 * 9;
}

static inline uint64_t cell_sort_memory(uint64_t budget) {
    return sort_memory(budget) / 16 * 3;
}

typedef struct typed_load typed_load; /* see load_typed.h */

struct pmg_load {
    pmg_store *store;
    version *base; /* it has no layers */
    pmg_load_options options;
    uint64_t id_bound; /* with the new vertices */
    uint64_t loops;    /* among the edges given */
    edge_sorter edges; /* an undirected edge both ways */
    cell_sorter cells; /* of new keys, and of properties */
    typed_load *typed; /* NULL until it is needed */

    /* If `edges` has been replaced by the pairs: the counts of the edges that were given. */
    bool has_counted;
    pmg_load_result counted;

    /* In a numbered store, the vertices that no out-edge of the load may bring in. In a keyed one,
     * the old ids that edges name, if some old ids are holes. */
    id_set named;
    failure broken; /* a call failed half way, so the load cannot commit */
};

static inline bool load_is_logged(const pmg_load *load) {
    return root_keeps_log(&load->base->base->root);
}

static inline bool load_is_numbered(const pmg_load *load) {
    return load->base->kind & KIND_NUMBERED;
}

static inline void load_raise_bound(pmg_load *load, pmg_id id) {
    load->id_bound = id < load->id_bound ? load->id_bound : (uint64_t)id + 1;
}

static inline int load_threads(const pmg_load *load) {
    return load->edges.options.threads;
}

/* ---- Gathering. Arguments that are refused leave the load as it was. ---- */

/* `options` are checked and complete. */
pmg_status load_begin(pmg_store *store, const pmg_load_options *options, pmg_load **load);
void load_end(pmg_load *load);

pmg_status load_vertices(pmg_load *load, const pmg_name *vertices, size_t count, pmg_id *ids);
pmg_status load_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                      const double *weights, size_t count);
pmg_status load_set(pmg_load *load, pmg_id vertex, const char *property, const pmg_value *value);
pmg_status load_set_edge(pmg_load *load, pmg_id source, pmg_id target, const char *property,
                         const pmg_value *value);
pmg_status load_values(pmg_load *load, const char *const *properties, size_t property_count,
                       const pmg_load_value *values, size_t count);

/* Notes a failure that leaves a call half done, and returns it. */
pmg_status load_or_break(pmg_load *load, pmg_status status);

/* Lends the cells the memory that the edges will not need, even after so many more. */
pmg_status load_share_memory(pmg_load *load, uint64_t more_edges);

/* Checks that a vertex has the id, or in a numbered store could have it. */
pmg_status load_check_id(const pmg_load *load, pmg_id id);

/* For edges that do not go through load_edges(): refuses bad ones, and then notes their ends. */
pmg_status load_admit_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                            const double *weights, size_t count);
pmg_status load_name_ends(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                          size_t count);

/* ---- load_report.c ---- */

/* Gives PMG_NOT_FOUND for a property whose edge is missing. */
pmg_status load_missing_edge(row_id row, const char *column, bool is_ticket);

/* If the edge sorter failed on a duplicate, names it in the message. Returns `status`. */
pmg_status load_explain(pmg_load *load, pmg_status status);

/* Once all the edges are sorted: the counts of those given. */
void load_count_edges(const pmg_load *load, pmg_load_result *result);

/* ---- load_write.c ---- */

/* Fills the buffer with the vertices to add beside the edges' sources. */
pmg_status load_take_vertices(pmg_load *load, edge_buffer *vertices);

pmg_status load_write(pmg_load *load, pmg_load_result *result);

/* ---- load_cells.c ---- */

/* Ends the gathering of cells, and refuses a load that gave a new key twice. */
pmg_status load_finish_cells(pmg_load *load);

/* Adds the cells to a draft that has its edges, as a tier, and counts them into its root. */
pmg_status load_write_cells(pmg_load *load, draft *next);

/* ---- load_logged.c ---- */

pmg_status load_log(pmg_load *load, pmg_load_result *result);

#endif
