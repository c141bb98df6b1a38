/* The one place that knows which peers were found when the benchmark was built. */
#include "tools/bench/sides/analyst.h"
#include "tools/bench/sides/links.h"
#include "tools/bench/sides/table.h"
#include "tools/bench/sides/teller.h"

const char *const kernel_names[KERNELS] = {
    "bfs", "pagerank", "pagerank-single", "wcc", "betweenness", "triangles", "sssp"};

const table_side *const table_sides[] = {
    &pmagraph_table,
#ifdef WITH_LMDB
    &lmdb_table,
#endif
#ifdef WITH_SQLITE
    &sqlite_table,
#endif
#ifdef WITH_ROCKSDB
    &rocksdb_table,
#endif
    NULL,
};

const people_side *const people_peers[] = {
    &ladybug_people,
#ifdef WITH_SQLITE
    &sqlite_people,
#endif
    NULL,
};

const analyst *const library_analysts[] = {
#ifdef WITH_GRAPHBLAS
    &graphblas_analyst,
#endif
#ifdef WITH_IGRAPH
    &igraph_analyst,
#endif
    NULL,
};

#ifdef WITH_IGRAPH
uint64_t (*const library_reader)(const char *path) = igraph_side_read;
#else
uint64_t (*const library_reader)(const char *path) = NULL;
#endif

#ifdef WITH_SQLITE
const links_side *const links_peer = &sqlite_links;
const teller_side *const teller_peer = &sqlite_teller;
#else
const links_side *const links_peer = NULL;
const teller_side *const teller_peer = NULL;
#endif
