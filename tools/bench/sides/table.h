/* A side that keeps a directed graph as a table of edges. Each has one table open at a time. */
#ifndef PMG_TOOLS_BENCH_SIDES_TABLE_H
#define PMG_TOOLS_BENCH_SIDES_TABLE_H

#include "tools/bench/inputs/stream.h"

typedef struct table_side {
    const char *name;

    /* The path of a table that holds the graph, and must not be changed. */
    text (*prepare)(const graph *g);
    void (*open)(const char *path);
    void (*close)(void);

    /* One atomic and durable commit of unsorted edges. */
    void (*change)(stream edges, bool deleting);

    bool (*has_edge)(pmg_id source, pmg_id target);

    /* The sum of table_check() over the edges whose sources are from `first` up to `end`. */
    uint64_t (*scan)(pmg_id first, pmg_id end);
} table_side;

/* Costs next to nothing, and is never 0, so that a missing or extra edge changes a sum. */
static inline uint64_t table_check(pmg_id source, pmg_id target) {
    return (uint64_t)(source ^ target) + 1;
}

extern const table_side pmagraph_table, lmdb_table, sqlite_table, rocksdb_table;

/* Those that are built in, pmagraph first and NULL last. */
extern const table_side *const table_sides[];

/* The store of pmagraph_table, while it is open. */
pmg_store *pmagraph_table_store(void);

/* The batch that its `change` would commit. It lasts until the next. */
const pmg_batch *pmagraph_table_batch(stream edges, bool deleting);

/* What a table's scan of the graph must give. */
uint64_t csr_scan(const graph *g, pmg_id first, pmg_id end);

/* What a scan of all the vertices gives, for any snapshot. */
uint64_t pmagraph_scan_all(pmg_snapshot *snapshot);

#endif
