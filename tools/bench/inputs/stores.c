#include "tools/bench/inputs/stores.h"

#include "tools/bench/files.h"
#include "tools/bench/inputs/churn.h"

#include "pmagraph/compact.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK = 1 << 20, WEAR_BATCHES = 1000 };

typedef struct recipe {
    const graph *g;
    store_kind kind;
} recipe;

pmg_store *store_open(const char *path, pmg_open_options options) {
    pmg_store *store;
    /* Release 1 would take the padding among the later fields for an option that it lacks. */
    bool has_later_fields = options.shared || options.wait_ms != 0 || options.progress.report;
    options.size = has_later_fields ? sizeof options : offsetof(pmg_open_options, progress);
    must(pmg_open(path, &options, &store));
    return store;
}

pmg_store *store_open_copy(const graph *g, store_kind kind) {
    text copy = files_scratch_copy(store_prepared(g, kind).chars);
    return store_open(copy.chars, (pmg_open_options){.no_close_checkpoint = true});
}

pmg_store_info store_info(pmg_store *store) {
    pmg_store_info info = {.size = sizeof info};
    must(pmg_store_get_info(store, &info));
    return info;
}

pmg_graph_info store_graph_info(const pmg_snapshot *snapshot) {
    pmg_graph_info info = {.size = sizeof info};
    must(pmg_snapshot_get_info(snapshot, &info));
    return info;
}

pmg_snapshot *store_snapshot(pmg_store *store) {
    pmg_snapshot *snapshot;
    must(pmg_snapshot_take(store, &snapshot));
    return snapshot;
}

void store_compact(const char *path, const char *into, bool reorder, uint64_t memory_bytes) {
    pmg_compact_options options = {.size = sizeof options,
                                   .into = into,
                                   .reorder = reorder ? PMG_REORDER_DEGREE : PMG_REORDER_NONE,
                                   .memory_bytes = memory_bytes};
    must(pmg_compact(path, &options, NULL));
}

pmg_name store_key(pmg_id id, char key[STORE_KEY_BYTES]) {
    for (int i = STORE_KEY_BYTES - 1; i >= 0; i--, id /= 16) {
        key[i] = "0123456789abcdef"[id % 16];
    }
    return pmg_key_bytes(key, STORE_KEY_BYTES);
}

pmg_id store_number_of(pmg_snapshot *snapshot, pmg_id vertex, int base) {
    pmg_name name;
    char digits[16] = {0};
    must(pmg_vertex_name(snapshot, vertex, &name));
    if (!name.key || name.key_bytes >= sizeof digits) {
        die("the key of vertex %u is no number", vertex);
    }
    memcpy(digits, name.key, name.key_bytes);
    return (pmg_id)strtoul(digits, NULL, base);
}

/* Gives every id a key, in order, so that the store's ids are the graph's. */
static void load_keys(pmg_load *load, const graph *g) {
    pmg_name *names = allocate(g->bound, sizeof *names);
    char *keys = allocate(g->bound, STORE_KEY_BYTES);
    for (pmg_id v = 0; v < g->bound; v++) {
        names[v] = store_key(v, keys + (size_t)v * STORE_KEY_BYTES);
    }
    must(pmg_load_vertices(load, names, g->bound, NULL));
    pmg_free(keys);
    pmg_free(names);
}

static void load_edges(pmg_load *load, const graph *g, store_kind kind) {
    pmg_id *sources = allocate(BLOCK, sizeof *sources);
    pmg_id *targets = allocate(BLOCK, sizeof *targets);
    double *weights = kind == STORE_WEIGHTED ? allocate(BLOCK, sizeof *weights) : NULL;
    size_t count = 0;
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            bool turned = kind == STORE_ONE_WAY && graph_weight(v, g->targets[j]) % 2 == 0;
            if ((kind >= STORE_UNDIRECTED || kind == STORE_ONE_WAY) &&
                (g->targets[j] < v) != turned) {
                continue;
            }
            sources[count] = v;
            targets[count] = g->targets[j];
            if (weights) {
                weights[count] = graph_weight(v, g->targets[j]);
            }
            if (++count == BLOCK) {
                must(pmg_load_edges(load, sources, targets, weights, count));
                count = 0;
            }
        }
    }
    must(pmg_load_edges(load, sources, targets, weights, count));
    pmg_free(weights);
    pmg_free(targets);
    pmg_free(sources);
}

static void wear(pmg_store *store, const graph *g) {
    churn changes = churn_make(g, churn_usual_batch(g), WEAR_BATCHES / 2);
    for (size_t i = 0; i < changes.batches; i++) {
        churn_disturb(&changes, store, i);
    }
    for (size_t i = 0; i < changes.batches; i++) {
        churn_restore(&changes, store, i);
    }
    churn_free(&changes);
}

static void make_store(const char *path, const void *context) {
    const graph *g = ((const recipe *)context)->g;
    store_kind kind = ((const recipe *)context)->kind;
    if (kind == STORE_REORDERED) {
        store_compact(store_prepared(g, STORE_UNDIRECTED).chars, path, true, 0);
        return;
    }
    pmg_open_options options = {.create = true,
                                .undirected = kind >= STORE_UNDIRECTED,
                                .numbered = kind != STORE_KEYED && kind != STORE_DEFAULT,
                                .no_in_edges = kind == STORE_DIRECTED || kind == STORE_KEYED};
    pmg_store *store = store_open(path, options);
    pmg_load *load;
    must(pmg_load_begin(store, NULL, &load));
    if (!options.numbered) {
        load_keys(load, g);
    }
    load_edges(load, g, kind);
    must(pmg_load_commit(load, NULL));
    if (kind == STORE_WORN) {
        wear(store, g);
    }
    must(pmg_close(store));
}

/* Each program or library has a folder of its own, which is emptied when it is rebuilt: the
 * figures would else describe the layout of an older build. */
static text folder_of_build(text program) {
    struct stat file;
    if (stat(program.chars, &file) != 0) {
        die("cannot find %s", program.chars);
    }
    uint64_t hash = 0;
    for (const char *c = program.chars; *c; c++) {
        hash = mix(hash + (unsigned char)*c);
    }
    text name = format("stores-%08x", (unsigned)hash);
    text folder = format("%s/%s", settings.directory, name.chars);
    text stamp = format("%s/built-%lld", folder.chars, (long long)file.st_mtime);
    if (!settings.keep_stores && access(stamp.chars, F_OK) != 0) {
        files_remove(folder.chars);
    }
    files_make_directory(stamp.chars);
    return name;
}

/* The formats' library is linked again whenever the core's changes, so it stands for both. */
text store_folder_of_library(void) {
    return folder_of_build(files_library_of("pmg_import"));
}

text store_prepared(const graph *g, store_kind kind) {
    static const char *const names[] = {"directed",   "in-edges", "one-way", "keyed",    "default",
                                        "undirected", "weighted", "worn",    "reordered"};
    text name =
        format("%s/%s-%s", folder_of_build(files_this_program()).chars, g->name, names[kind]);
    return files_prepare(name.chars, make_store, &(recipe){g, kind});
}

static void generate_store(const char *path, const void *context) {
    enum { PIECE = 4096 };
    generator maker = graph_generator("kron", (unsigned)*(const int *)context);
    pmg_id *ends = allocate((size_t)2 * BLOCK, sizeof *ends);
    pmg_store *store =
        store_open(path, (pmg_open_options){.create = true, .numbered = true, .no_in_edges = true});
    pmg_load *load;
    must(pmg_load_begin(store, NULL, &load));
    for (uint64_t first = 0; first < maker.edges; first += BLOCK) {
        size_t count = maker.edges - first < BLOCK ? maker.edges - first : BLOCK;
#pragma omp parallel for num_threads(pmg_threads())
        for (size_t at = 0; at < count; at += PIECE) {
            generator_fill(&maker, first + at, PIECE, ends + at, ends + BLOCK + at);
        }
        must(pmg_load_edges(load, ends, ends + BLOCK, NULL, count));
        must(pmg_load_edges(load, ends + BLOCK, ends, NULL, count));
    }
    must(pmg_load_commit(load, NULL));
    must(pmg_close(store));
    pmg_free(ends);
}

text store_generated(int scale) {
    text name = format("%s/kron-%d-generated", folder_of_build(files_this_program()).chars, scale);
    return files_prepare(name.chars, generate_store, &scale);
}
