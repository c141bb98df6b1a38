#include "tools/bench/inputs/stream.h"

#include "tools/bench/files.h"
#include "tools/cli/commands/generator.h"

static generator rmat_generator(int scale) {
    return (generator){GENERATOR_RMAT, (unsigned)scale, .seed = 2, .a = 0.5, .b = 0.1, .c = 0.1};
}

uint64_t stream_rmat_edge(const graph *g, uint64_t index) {
    generator maker = rmat_generator(g->scale);
    pmg_id source;
    pmg_id target;
    generator_fill(&maker, index, 1, &source, &target);
    return edge_word(source, target);
}

static uint64_t edge_at(const graph *g, stream_kind kind, uint64_t index) {
    uint64_t bits = mix(mix(index));
    pmg_id newest = g->bound + (pmg_id)(index / 16);
    switch (kind) {
    case STREAM_UNIFORM:
        return edge_word((pmg_id)(bits >> 32) % g->bound, (pmg_id)bits % g->bound);
    case STREAM_GROWTH:
        return edge_word(newest, (pmg_id)(bits % newest));
    case STREAM_HUB:
        return edge_word(0, (pmg_id)(bits % (16 * (uint64_t)g->bound)));
    default:
        return graph_scattered_edge(g, index);
    }
}

typedef struct stream_recipe {
    int scale;
    size_t count;
} stream_recipe;

/* The file holds the sources and then the targets. */
static void write_rmat(const char *path, const void *context) {
    enum { BLOCK = 4096 };
    const stream_recipe *recipe = context;
    generator maker = rmat_generator(recipe->scale);
    size_t count = recipe->count;
    pmg_id *ends = allocate(2 * count, sizeof *ends);
#pragma omp parallel for num_threads(pmg_threads())
    for (size_t first = 0; first < count; first += BLOCK) {
        generator_fill(&maker, first, count - first < BLOCK ? count - first : BLOCK, ends + first,
                       ends + count + first);
    }
    FILE *file = files_create(path);
    fwrite(ends, sizeof *ends, 2 * count, file);
    files_close(file, path);
    pmg_free(ends);
}

stream stream_rmat(int scale, size_t count) {
    static struct {
        stream_recipe recipe;
        pmg_id *ends;
    } last;
    if (last.recipe.scale != scale || last.recipe.count < count) {
        pmg_free(last.ends);
        last.recipe = (stream_recipe){scale, count};
        last.ends = allocate(2 * count, sizeof(pmg_id));
        text path = files_prepare(format("rmat-%d-%zu.edges", scale, count).chars, write_rmat,
                                  &last.recipe);
        FILE *file = fopen(path.chars, "re");
        if (!file || fread(last.ends, sizeof(pmg_id), 2 * count, file) != 2 * count) {
            die("cannot read %s: remove it, and it is made again", path.chars);
        }
        fclose(file);
    }
    return (stream){last.ends, last.ends + last.recipe.count, count};
}

stream stream_get(const graph *g, stream_kind kind, size_t count) {
    static struct {
        const graph *g;
        stream_kind kind;
        size_t count;
        pmg_id *sources;
        pmg_id *targets;
    } last;
    if (kind == STREAM_RMAT) {
        return stream_rmat(g->scale, count);
    }
    if (kind == STREAM_EXISTING && count > g->entries) {
        count = g->entries;
    }
    if (last.g != g || last.kind != kind || last.count < count) {
        pmg_free(last.sources);
        pmg_free(last.targets);
        last.g = g;
        last.kind = kind;
        last.count = count;
        last.sources = allocate(count, sizeof(pmg_id));
        last.targets = allocate(count, sizeof(pmg_id));
#pragma omp parallel for num_threads(pmg_threads())
        for (size_t i = 0; i < count; i++) {
            uint64_t edge = edge_at(g, kind, i);
            last.sources[i] = (pmg_id)(edge >> 32);
            last.targets[i] = (pmg_id)edge;
        }
    }
    return (stream){last.sources, last.targets, count};
}

uint64_t *stream_sorted(stream edges) {
    uint64_t *words = allocate(edges.count, sizeof *words);
    for (size_t i = 0; i < edges.count; i++) {
        words[i] = edge_word(edges.sources[i], edges.targets[i]);
    }
    sort_words(words, edges.count);
    return words;
}
