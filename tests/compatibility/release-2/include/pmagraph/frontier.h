/* Vertex subsets and an edge map in the manner of Ligra, on which the library's own traversals are
 * built. A breadth-first search:
 *
 *     pmg_edge_map_options options = {.size = sizeof options, .once = true};
 *     pmg_edge_map_create(graph, &options, &map);
 *     pmg_subset_create(graph, &frontier);
 *     pmg_subset_add(frontier, &source, 1);
 *     for (uint32_t level = 0; pmg_subset_count(frontier) > 0; level++) {
 *         const pmg_id *ids = pmg_subset_ids(frontier);
 *         for (size_t i = 0; i < pmg_subset_count(frontier); i++) hops[ids[i]] = level;
 *         pmg_edge_map_step(map, frontier);
 *     }
 *
 * A subset or a map belongs to one thread at a time, and keeps its snapshot alive. */
#ifndef PMAGRAPH_FRONTIER_H
#define PMAGRAPH_FRONTIER_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Subsets ---- */

/* A set of vertices, which can be read in sparse form (ids) and in dense form (bits). */
typedef struct pmg_subset pmg_subset;

/* An empty subset. It reserves four bytes and two bits per id, and fails as pmg_alloc_by_id(). */
PMG_API pmg_status pmg_subset_create(pmg_snapshot *graph, pmg_subset **subset);

/* Releases a subset. */
PMG_API void pmg_subset_free(pmg_subset *subset);

/* Removes all members. */
PMG_API void pmg_subset_clear(pmg_subset *subset);

/* Adds vertices, which may repeat. If an id is not below the bound, adds none: PMG_INVALID. */
PMG_API pmg_status pmg_subset_add(pmg_subset *subset, const pmg_id *vertices, size_t count);

/* Makes it the set of all vertices. */
PMG_API pmg_status pmg_subset_fill(pmg_subset *subset);

/* The number of members. */
PMG_API size_t pmg_subset_count(const pmg_subset *subset);

/* The members in ascending order, valid until the subset changes. */
PMG_API const pmg_id *pmg_subset_ids(pmg_subset *subset);

/* A bit for each id, to be read with pmg_bit(), and valid until the subset changes. */
PMG_API const uint64_t *pmg_subset_bits(const pmg_subset *subset);

/* Whether the bit of `id` is set. */
static inline bool pmg_bit(const uint64_t *bits, pmg_id id) {
    return (bits[id / 64] >> (id % 64)) & 1;
}

/* Says whether a vertex stays in the subset. */
typedef bool (*pmg_vertex_fn)(void *context, pmg_id vertex);

/* Calls `visit` for every member, from several threads, and keeps those for which it says true. */
PMG_API void pmg_vertex_map(pmg_subset *subset, pmg_vertex_fn visit, void *context);

/* ---- The edge map ---- */

/* A step follows the edges that leave a frontier, in one of two ways.
 *
 * Push (sparse): the chunk's vertices are in the frontier, and its targets are where edges lead.
 *     Other threads may meet the same target at once.
 * Pull (dense):  the chunk's vertices are where edges lead, and its targets are where they come
 *     from, in the frontier or not. No other thread has these vertices, and only they may be
 *     found. */
typedef struct pmg_edges {
    const pmg_chunk *chunk;
    const uint64_t *frontier; /* a bit for each id */
    const uint64_t *visited;  /* with `once`, the members of this and earlier frontiers; or NULL */
    pmg_id *found;            /* room for one vertex per entry of the chunk, and 16 more */
} pmg_edges;

/* Writes vertices for the next frontier to `found`, and returns how many. They may repeat. It is
 * called from several threads at once, and for a whole chunk, so that its loop can be tight. */
typedef size_t (*pmg_edges_fn)(void *context, const pmg_edges *edges);

typedef enum pmg_step_mode {
    PMG_STEP_AUTO = 0, /* whichever should read fewer edges; push if in-edges are lacking */
    PMG_STEP_PUSH = 1,
    PMG_STEP_PULL = 2
} pmg_step_mode;

typedef struct pmg_edge_map_options {
    size_t size;

    /* With one of these, every step goes that way. With neither, the next frontier is all that the
     * edges lead to. */
    pmg_edges_fn push;
    pmg_edges_fn pull;
    void *context;

    pmg_step_mode mode;
    pmg_direction direction; /* PMG_IN follows edges backwards */
    bool ignore_direction;   /* follow both ways, each neighbour once; excludes `weights` */
    bool weights;            /* chunks carry weights, as with a scan */

    /* A vertex that has been in a frontier joins no later one, and pulls pass it over. */
    bool once;

    /* A pull may leave out the rest of a list once its vertex is found, and may show the start of a
     * list a second time while it is not. */
    bool first_match;
} pmg_edge_map_options;

/* Holds the degrees, scans and buffers of a traversal. Making it takes time and memory by id, so
 * that a small step does not. */
typedef struct pmg_edge_map pmg_edge_map;

/* Makes a map for traversals of `graph`. */
PMG_API pmg_status pmg_edge_map_create(pmg_snapshot *graph, const pmg_edge_map_options *options,
                                       pmg_edge_map **map);

/* Releases a map. */
PMG_API void pmg_edge_map_free(pmg_edge_map *map);

/* Replaces `frontier`, a subset of the map's snapshot, with the next one. If reading fails, the
 * frontier is left empty. */
PMG_API pmg_status pmg_edge_map_step(pmg_edge_map *map, pmg_subset *frontier);

/* Forgets what `once` has seen, for a new traversal. */
PMG_API void pmg_edge_map_reset(pmg_edge_map *map);

/* ---- Edge by edge ---- */

/* Sees one edge that leaves the frontier, and says whether `to` joins the next. */
typedef bool (*pmg_update_fn)(void *context, pmg_id from, pmg_id to, double weight);

/* The body of a push callback, which calls `update` for each edge that leads to an unvisited
 * vertex. Given a static function as `update`, the compiler puts it inside the loop. */
static inline size_t pmg_push_each(void *context, const pmg_edges *edges, pmg_update_fn update) {
    const pmg_chunk chunk = *edges->chunk;
    size_t found = 0;
    for (uint32_t i = 0; i < chunk.count; i++) {
        for (uint32_t j = chunk.offsets[i], end = chunk.offsets[i + 1]; j < end; j++) {
            pmg_id to = chunk.targets[j];
            if (!(edges->visited && pmg_bit(edges->visited, to)) &&
                update(context, chunk.vertices[i], to, chunk.weights ? chunk.weights[j] : 1)) {
                edges->found[found++] = to;
            }
        }
    }
    return found;
}

/* The body of a pull callback, which calls `update` for each edge that comes from the frontier.
 * With `first_match`, it leaves a list at the first edge for which `update` says true. */
static inline size_t pmg_pull_each(void *context, const pmg_edges *edges, pmg_update_fn update,
                                   bool first_match) {
    const pmg_chunk chunk = *edges->chunk;
    size_t found = 0;
    for (uint32_t i = 0; i < chunk.count; i++) {
        bool joins = false;
        for (uint32_t j = chunk.offsets[i], end = chunk.offsets[i + 1];
             j < end && !(joins && first_match); j++) {
            pmg_id from = chunk.targets[j];
            if (pmg_bit(edges->frontier, from) &&
                update(context, from, chunk.vertices[i], chunk.weights ? chunk.weights[j] : 1)) {
                joins = true;
            }
        }
        if (joins) {
            edges->found[found++] = chunk.vertices[i];
        }
    }
    return found;
}

#ifdef __cplusplus
}
#endif

#endif
