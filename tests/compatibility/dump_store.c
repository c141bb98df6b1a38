/* Prints a store's graph in the form of graph.txt, which README.md describes.
 *
 *     dump_store STORE           opens it to read
 *     dump_store STORE CHANGES   opens it to write, applies the change stream and checkpoints
 *     dump_store STORE --at NAME reads a named snapshot; not with the headers of release 1
 *
 * The second form prints three graphs: as opened, as changed and as checkpointed. An empty line
 * ends each graph. What is listed is also looked up, and the program fails if the two disagree. */
#include "dump.h"

#include <fcntl.h>
#include <inttypes.h>
#include <pmagraph/changes.h>
#include <stdio.h>
#include <unistd.h>

static void print_ids(pmg_id first, pmg_id last) {
    printf(" %u", first);
    if (last != first) {
        printf("..%u", last);
    }
}

/* ---- Properties ---- */

typedef struct owner {
    pmg_snapshot *graph;
    pmg_id source;
    pmg_id target; /* PMG_NO_ID for a vertex */
} owner;

static pmg_status print_property(void *context, const char *name, const pmg_value *value) {
    const owner *of = context;
    pmg_value found;
    if (of->target == PMG_NO_ID) {
        ok(pmg_get(of->graph, of->source, name, &found));
        printf("vertex-property %u", of->source);
    } else {
        ok(pmg_get_edge(of->graph, of->source, of->target, name, &found));
        printf("edge-property %u %u", of->source, of->target);
    }
    print_named_value(name, value, &found);
    return PMG_OK;
}

/* ---- Vertices ---- */

/* The last of the consecutive ids from `first` that are all vertices. */
static pmg_id end_of_stretch(pmg_snapshot *graph, pmg_id first) {
    enum { STEP = 1024 };
    bool present[STEP];
    for (pmg_id left = pmg_id_bound(graph) - first; left > 0;) {
        pmg_id count = left < STEP ? left : STEP;
        ok(pmg_vertices_present(graph, first, first + count, present));
        const bool *hole = memchr(present, false, count);
        if (hole) {
            return first + (pmg_id)(hole - present) - 1;
        }
        first += count;
        left -= count;
    }
    return first - 1;
}

static void print_vertices(pmg_snapshot *graph, const pmg_graph_info *info) {
    for (pmg_id id = 0; ok(pmg_vertex_next(graph, id, &id)); id++) {
        pmg_name name;
        pmg_id found, last = info->keyed ? id : end_of_stretch(graph, id);
        ok(pmg_vertex_name(graph, id, &name));
        ok(pmg_vertex_find(graph, name, &found));
        require(found == id && last >= id, "a listed vertex is not found under its id");
        printf("vertex");
        print_ids(id, last);
        if (info->keyed) {
            print_text(name.key, name.key_bytes);
        }
        printf("\n");
        id = last;
    }
    for (pmg_id id = 0; info->vertex_properties > 0 && ok(pmg_vertex_next(graph, id, &id)); id++) {
        ok(pmg_properties(graph, id, print_property, &(owner){graph, id, PMG_NO_ID}));
    }
}

/* ---- Edges ---- */

/* The edges from one vertex to consecutive ids, all of one weight. */
typedef struct edge_run {
    pmg_id source, first, last;
    double weight;
} edge_run;

typedef void (*run_fn)(pmg_snapshot *graph, const edge_run *run);

static void require_edge(pmg_snapshot *graph, pmg_id source, pmg_id target, double weight) {
    double found;
    ok(pmg_edge_find(graph, pmg_by_id(source), pmg_by_id(target), &found));
    require(bits_of(found) == bits_of(weight), "an edge's look-up and a scan differ in its weight");
}

static void print_run(pmg_snapshot *graph, const edge_run *run) {
    require_edge(graph, run->source, run->last, run->weight);
    printf("edge %u", run->source);
    print_ids(run->first, run->last);
    print_real(run->weight);
    printf("\n");
}

static void print_run_properties(pmg_snapshot *graph, const edge_run *run) {
    for (pmg_id id = run->first; id <= run->last; id++) {
        owner edge = {graph, run->source, id};
        ok(pmg_edge_properties(graph, run->source, id, print_property, &edge));
    }
}

static void require_mirror(pmg_snapshot *graph, const edge_run *run) {
    for (pmg_id id = run->first; id <= run->last; id++) {
        require_edge(graph, id, run->source, run->weight);
    }
}

/* Visits an undirected edge from its lower end only, unless `direction` is PMG_IN. */
static void visit_runs(pmg_snapshot *graph, const pmg_graph_info *info, pmg_direction direction,
                       run_fn visit) {
    pmg_scan_options options = {
        .size = sizeof options, .direction = direction, .weights = true, .whole_lists = true};
    pmg_scan *scan;
    const pmg_chunk *chunk;
    uint64_t entries = 0;
    ok(pmg_scan_open(graph, &options, &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while (ok(pmg_scan_next(scan, &chunk))) {
        const pmg_id *targets = chunk->targets;
        const double *weights = chunk->weights;
        for (uint32_t i = 0; i < chunk->count; i++) {
            pmg_id source = chunk->vertices[i];
            uint32_t degree, at = chunk->offsets[i], end = chunk->offsets[i + 1];
            ok(pmg_degree(graph, source, direction, &degree));
            require(degree == end - at, "a degree is not the length of its list");
            entries += degree;
            while (!info->directed && direction == PMG_OUT && at < end && targets[at] < source) {
                at++;
            }
            while (at < end) {
                edge_run run = {source, targets[at], targets[at], weights ? weights[at] : 1};
                while (++at < end && targets[at] == run.last + 1 &&
                       (!weights || bits_of(weights[at]) == bits_of(run.weight))) {
                    run.last++;
                }
                visit(graph, &run);
            }
        }
    }
    pmg_scan_close(scan);
    require(entries == info->entries, "a scan gives another number of entries than the counts");
}

/* ---- The whole graph ---- */

static void print_settings(pmg_store *store) {
    pmg_store_info settings = {.size = sizeof settings};
    ok(pmg_store_get_info(store, &settings));
    printf("keep-log %" PRIu64 "\n", settings.keep_log_bytes);
#ifdef PMAGRAPH_TYPED_H
    printf("keep-log-age %" PRIu64 "\n", settings.keep_log_seconds);
#endif
}

static void print_graph(pmg_store *store, pmg_snapshot *graph) {
    pmg_graph_info info = {.size = sizeof info};
    ok(pmg_snapshot_get_info(graph, &info));
    printf("kind %s %s %s\n", info.keyed ? "keyed" : "numbered",
           info.directed ? "directed" : "undirected",
           info.has_in_edges ? "in-edges" : "no-in-edges");
    print_settings(store);
    printf("commit %" PRIu64 "\n", info.commit);
    printf("history-hash %016" PRIx64 "\n", info.history_hash);
    printf("id-bound %" PRIu64 "\n", info.id_bound);
    printf("counts vertices=%" PRIu64 " edges=%" PRIu64 " entries=%" PRIu64
           " vertex-properties=%" PRIu64 " edge-properties=%" PRIu64 " weighted=%d\n",
           info.vertices, info.edges, info.entries, info.vertex_properties, info.edge_properties,
           info.weighted);
    print_vertices(graph, &info);
    visit_runs(graph, &info, PMG_OUT, print_run);
    if (info.edge_properties > 0) {
        visit_runs(graph, &info, PMG_OUT, print_run_properties);
    }
    if (info.has_in_edges) {
        visit_runs(graph, &info, PMG_IN, require_mirror);
    }
#ifdef PMAGRAPH_TYPED_H
    print_typed(graph);
#endif
    printf("\n");
}

int main(int argc, char **argv) {
    require(argc >= 2 && argc <= 4, "usage: dump_store STORE [CHANGES | --at NAME]");
    pmg_open_options options = {.size = sizeof options, .read_only = argc != 3};
    pmg_store *store;
    pmg_snapshot *graphs[3] = {NULL};
    ok(pmg_open(argv[1], &options, &store));
#ifdef PMAGRAPH_TYPED_H
    ok(pmg_snapshot_take_at(store, argc == 4 ? argv[3] : NULL, &graphs[0]));
#else
    ok(pmg_snapshot_take(store, &graphs[0]));
#endif
    if (argc == 3) {
        int changes = open(argv[2], O_RDONLY);
        require(changes >= 0, "cannot open the change stream");
        ok(pmg_changes_apply(store, changes, NULL, NULL));
        close(changes);
        ok(pmg_snapshot_take(store, &graphs[1]));
        ok(pmg_checkpoint(store));
        ok(pmg_snapshot_take(store, &graphs[2]));
    }
    /* Printing comes last, so that the first snapshot has to outlast the checkpoint. */
    for (size_t i = 0; i < 3 && graphs[i]; i++) {
        print_graph(store, graphs[i]);
        pmg_snapshot_release(graphs[i]);
    }
    ok(pmg_close(store));
    return 0;
}
