#include "tools/bench/inputs/graph.h"

#include "tools/bench/files.h"

enum { EDGE_FACTOR = 16, SEED = 1, BLOCK = 4096 };

generator graph_generator(const char *kind, unsigned scale) {
    if (strcmp(kind, "grid") == 0) {
        return generator_grid(scale);
    }
    return strcmp(kind, "kron") == 0 ? generator_kron(scale, EDGE_FACTOR, SEED)
                                     : generator_uniform(scale, EDGE_FACTOR, SEED);
}

static uint64_t *generate_both_ways(const generator *maker) {
    uint64_t *words = allocate(2 * maker->edges, sizeof *words);
#pragma omp parallel for num_threads(pmg_threads())
    for (uint64_t first = 0; first < maker->edges; first += BLOCK) {
        pmg_id sources[BLOCK];
        pmg_id targets[BLOCK];
        size_t count = maker->edges - first < BLOCK ? maker->edges - first : BLOCK;
        generator_fill(maker, first, count, sources, targets);
        for (size_t i = 0; i < count; i++) {
            words[2 * (first + i)] = edge_word(sources[i], targets[i]);
            words[2 * (first + i) + 1] = edge_word(targets[i], sources[i]);
        }
    }
    return words;
}

/* The file holds the offsets and then the targets. */
static void write_csr(const char *path, const void *context) {
    const generator *maker = context;
    size_t bound = (size_t)1 << maker->scale;
    uint64_t *words = generate_both_ways(maker);
    sort_words(words, 2 * maker->edges);
    uint64_t *offsets = allocate(bound + 1, sizeof *offsets);
    pmg_id *targets = allocate(2 * maker->edges, sizeof *targets);
    uint64_t entries = 0;
    for (uint64_t i = 0; i < 2 * maker->edges; i++) {
        pmg_id source = (pmg_id)(words[i] >> 32);
        if (source != (pmg_id)words[i] && (i == 0 || words[i] != words[i - 1])) {
            targets[entries++] = (pmg_id)words[i];
            offsets[source + 1]++;
        }
    }
    for (size_t v = 0; v < bound; v++) {
        offsets[v + 1] += offsets[v];
    }
    FILE *file = files_create(path);
    fwrite(offsets, sizeof *offsets, bound + 1, file);
    fwrite(targets, sizeof *targets, entries, file);
    files_close(file, path);
    pmg_free(targets);
    pmg_free(offsets);
    pmg_free(words);
}

static void *read_array(FILE *file, const char *path, size_t count, size_t item_bytes) {
    void *array = allocate(count, item_bytes);
    if (!file || fread(array, item_bytes, count, file) != count) {
        die("cannot read %s: remove it, and it is made again", path);
    }
    return array;
}

static void read_csr(const char *path, graph *g) {
    FILE *file = fopen(path, "re");
    g->offsets = read_array(file, path, (size_t)g->bound + 1, sizeof *g->offsets);
    g->entries = g->offsets[g->bound];
    g->targets = read_array(file, path, g->entries, sizeof *g->targets);
    fclose(file);
    for (pmg_id v = 0; v < g->bound; v++) {
        g->vertices += graph_degree(g, v) != 0;
    }
}

const graph *graph_get(const char *kind, int scale) {
    static graph graphs[16];
    text name = format("%s-%d", kind, scale);
    for (graph *g = graphs; g < graphs + COUNT(graphs); g++) {
        if (!g->offsets) {
            generator maker = graph_generator(kind, (unsigned)scale);
            (void)snprintf(g->name, sizeof g->name, "%s-%d", kind, scale);
            g->scale = scale;
            g->bound = 1u << scale;
            read_csr(files_prepare(format("%s.csr", g->name).chars, write_csr, &maker).chars, g);
        }
        if (strcmp(g->name, name.chars) == 0) {
            return g;
        }
    }
    die("too many graphs at once");
}

typedef struct listing {
    const graph *g;
    uint64_t lines;
} listing;

static void write_text(const char *path, const void *context) {
    const graph *g = ((const listing *)context)->g;
    uint64_t lines = ((const listing *)context)->lines;
    FILE *file = files_create(path);
    for (uint64_t first = 0; first < lines; first += BLOCK) {
        uint64_t edges[BLOCK];
        size_t count = lines - first < BLOCK ? lines - first : BLOCK;
        for (size_t i = 0; i < count; i++) {
            edges[i] = graph_scattered_edge(g, first + i);
        }
        for (size_t i = 0; i < count; i++) {
            fprintf(file, "%u %u\n", (pmg_id)(edges[i] >> 32), (pmg_id)edges[i]);
        }
    }
    files_close(file, path);
}

text graph_text_file(const graph *g) {
    return files_prepare(format("%s.txt", g->name).chars, write_text, &(listing){g, g->entries});
}

text graph_text_tenth(const graph *g) {
    listing tenth = {g, g->entries / 10};
    return files_prepare(format("%s-tenth.txt", g->name).chars, write_text, &tenth);
}

bool graph_has_edge(const graph *g, pmg_id source, pmg_id target) {
    if (source >= g->bound) {
        return false;
    }
    uint64_t low = g->offsets[source];
    uint64_t high = g->offsets[source + 1];
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (g->targets[middle] < target) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < g->offsets[source + 1] && g->targets[low] == target;
}

uint64_t graph_scattered_edge(const graph *g, uint64_t index) {
    /* Multiples of a prime above their number visit every entry once. */
    const uint64_t prime = 11400714819323198393u;
    uint64_t entry = (uint64_t)((unsigned __int128)index * prime % g->entries);
    pmg_id source = 0;
    for (pmg_id step = g->bound / 2; step; step /= 2) {
        source += g->offsets[source + step] <= entry ? step : 0;
    }
    return edge_word(source, g->targets[entry]);
}

pmg_id graph_pick_vertex(const graph *g, uint64_t index) {
    uint64_t bits = mix(~index);
    while (!graph_degree(g, (pmg_id)bits % g->bound)) {
        bits = mix(bits);
    }
    return (pmg_id)bits % g->bound;
}
