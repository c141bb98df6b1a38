#include "tools/bench/inputs/stores.h"
#include "tools/bench/sides/table.h"

enum { NAMES_AT_ONCE = 256 };

static struct {
    pmg_store *store;
    pmg_batch *batch;
    bool keyed;
    pmg_snapshot *snapshot; /* taken by the first read after a change */
    pmg_scan *scan;
} table;

pmg_store *pmagraph_table_store(void) {
    return table.store;
}

static text prepare(const graph *g) {
    return store_prepared(g, STORE_DIRECTED);
}

static void begin_reading(void) {
    if (!table.snapshot) {
        table.snapshot = store_snapshot(table.store);
        must(pmg_scan_open(table.snapshot, NULL, &table.scan));
    }
}

static void end_reading(void) {
    pmg_scan_close(table.scan);
    pmg_snapshot_release(table.snapshot);
    table.scan = NULL;
    table.snapshot = NULL;
}

static void open_table(const char *path) {
    table.store = store_open(path, (pmg_open_options){.no_close_checkpoint = true});
    must(pmg_batch_create(&table.batch));
    begin_reading();
    table.keyed = store_graph_info(table.snapshot).keyed;
}

static void close_table(void) {
    end_reading();
    pmg_batch_free(table.batch);
    must(pmg_close(table.store));
}

static void append_by_key(stream edges, bool deleting) {
    char keys[2][NAMES_AT_ONCE][STORE_KEY_BYTES];
    pmg_name sources[NAMES_AT_ONCE];
    pmg_name targets[NAMES_AT_ONCE];
    for (size_t first = 0; first < edges.count; first += NAMES_AT_ONCE) {
        size_t count = 0;
        for (; count < NAMES_AT_ONCE && first + count < edges.count; count++) {
            sources[count] = store_key(edges.sources[first + count], keys[0][count]);
            targets[count] = store_key(edges.targets[first + count], keys[1][count]);
        }
        must(deleting ? pmg_batch_delete_named_edges(table.batch, sources, targets, count)
                      : pmg_batch_add_named_edges(table.batch, sources, targets, NULL, count));
    }
}

const pmg_batch *pmagraph_table_batch(stream edges, bool deleting) {
    end_reading();
    pmg_batch_clear(table.batch);
    if (table.keyed) {
        append_by_key(edges, deleting);
    } else if (deleting) {
        must(pmg_batch_delete_edges(table.batch, edges.sources, edges.targets, edges.count));
    } else {
        must(pmg_batch_add_edges(table.batch, edges.sources, edges.targets, NULL, edges.count));
    }
    return table.batch;
}

static void change(stream edges, bool deleting) {
    must(pmg_commit(table.store, pmagraph_table_batch(edges, deleting), NULL, NULL));
}

static bool has_edge(pmg_id source, pmg_id target) {
    begin_reading();
    pmg_status status = pmg_edge_find(table.snapshot, pmg_by_id(source), pmg_by_id(target), NULL);
    must(status == PMG_NOT_FOUND ? PMG_OK : status);
    return status == PMG_OK;
}

static uint64_t sum_range(pmg_scan *scan, pmg_id first, pmg_id end) {
    uint64_t sum = 0;
    const pmg_chunk *chunk;
    pmg_status status;
    pmg_scan_range(scan, first, end);
    while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        for (uint32_t i = 0; i < chunk->count; i++) {
            for (size_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
                sum += table_check(chunk->vertices[i], chunk->targets[j]);
            }
        }
    }
    must(status == PMG_DONE ? PMG_OK : status);
    return sum;
}

uint64_t pmagraph_scan_all(pmg_snapshot *snapshot) {
    pmg_scan *scan;
    must(pmg_scan_open(snapshot, NULL, &scan));
    uint64_t sum = sum_range(scan, 0, PMG_NO_ID);
    pmg_scan_close(scan);
    return sum;
}

static uint64_t scan(pmg_id first, pmg_id end) {
    begin_reading();
    return sum_range(table.scan, first, end);
}

const table_side pmagraph_table = {"pmagraph", prepare,  open_table, close_table,
                                   change,     has_edge, scan};
