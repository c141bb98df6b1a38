/* pmagraph stores that hold the test graphs. Each is made once for a build of the benchmark. */
#ifndef PMG_TOOLS_BENCH_INPUTS_STORES_H
#define PMG_TOOLS_BENCH_INPUTS_STORES_H

#include "tools/bench/inputs/graph.h"

typedef enum store_kind {
    STORE_DIRECTED,   /* numbered and without in-edges, as in the papers */
    STORE_IN_EDGES,   /* the same with in-edges */
    STORE_ONE_WAY,    /* STORE_IN_EDGES, with each edge in just one direction, picked at random */
    STORE_KEYED,      /* STORE_DIRECTED, keyed by store_key() */
    STORE_DEFAULT,    /* keyed so, and with in-edges */
    STORE_UNDIRECTED, /* numbered */
    STORE_WEIGHTED,   /* the same, with graph_weight() */
    STORE_WORN,       /* STORE_UNDIRECTED after 1,000 batches that cancel out */
    STORE_REORDERED   /* STORE_UNDIRECTED compacted by degree, so keyed by the ids in decimal */
} store_kind;

enum { STORE_KEY_BYTES = 8 };

/* The path of the store, which must not be changed. */
text store_prepared(const graph *g, store_kind kind);

/* A store like STORE_DIRECTED of kron at this scale, but with its self-loops. It is loaded straight
 * from the generator, so it may be larger than a graph in memory could be. */
text store_generated(int scale);

/* The name of a folder, in the benchmark's, for stores that the libraries in use have made. */
text store_folder_of_library(void);

pmg_store *store_open(const char *path, pmg_open_options options);

/* Opens a scratch copy, which its close does not checkpoint. */
pmg_store *store_open_copy(const graph *g, store_kind kind);

pmg_store_info store_info(pmg_store *store);
pmg_graph_info store_graph_info(const pmg_snapshot *snapshot);
pmg_snapshot *store_snapshot(pmg_store *store);

/* Compacts the store at `path`, in place if `into` is NULL. 0 bytes of memory is the default. */
void store_compact(const char *path, const char *into, bool reorder, uint64_t memory_bytes);

/* Writes the id in hexadecimal into `key`, and names the vertex by it. */
pmg_name store_key(pmg_id id, char key[STORE_KEY_BYTES]);

/* The number that a vertex's key spells. */
pmg_id store_number_of(pmg_snapshot *snapshot, pmg_id vertex, int base);

#endif
