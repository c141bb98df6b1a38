#include "tests/api/algorithms/specimen.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct allocation {
    struct allocation *earlier;
    max_align_t data[];
} allocation;

static allocation *latest;

void *specimen_alloc(size_t count, size_t item_bytes) {
    allocation *made = calloc(1, sizeof *made + count * item_bytes);
    if (!made) {
        abort();
    }
    made->earlier = latest;
    latest = made;
    return made->data;
}

static void free_back_to(const allocation *kept) {
    while (latest != kept) {
        allocation *earlier = latest->earlier;
        free(latest);
        latest = earlier;
    }
}

void *specimen_output(const specimen *sample, size_t item_bytes) {
    return memset(specimen_alloc(sample->bound, item_bytes), 0x5A, sample->bound * item_bytes);
}

/* ---- Plain lists ---- */

static int compare_edges(const void *left, const void *right) {
    const plain_edge *a = left;
    const plain_edge *b = right;
    if (a->source != b->source) {
        return a->source < b->source ? -1 : 1;
    }
    return (a->target > b->target) - (a->target < b->target);
}

plain_lists plain_lists_of(plain_edge *edges, size_t count, pmg_id bound) {
    plain_lists lists = {edges, specimen_alloc((size_t)bound + 1, sizeof(size_t)), 0};
    qsort(edges, count, sizeof *edges, compare_edges);
    for (size_t i = 0; i < count; i++) {
        if (lists.count == 0 || compare_edges(&edges[i], &edges[lists.count - 1]) != 0) {
            lists.starts[edges[i].source + 1]++;
            edges[lists.count++] = edges[i];
        }
    }
    for (pmg_id id = 0; id < bound; id++) {
        lists.starts[id + 1] += lists.starts[id];
    }
    return lists;
}

const plain_edge *plain_find(const plain_lists *lists, pmg_id source, pmg_id target) {
    plain_edge wanted = {source, target, 0};
    return bsearch(&wanted, lists->edges + lists->starts[source], plain_degree(lists, source),
                   sizeof wanted, compare_edges);
}

uint32_t *plain_hops(const plain_lists *lists, pmg_id bound, pmg_id source, pmg_id **order) {
    uint32_t *hops = memset(specimen_alloc(bound, sizeof *hops), 0xFF, bound * sizeof *hops);
    pmg_id *queue = specimen_alloc((size_t)bound + 1, sizeof *queue);
    size_t count = 0;
    hops[source] = 0;
    queue[count++] = source;
    for (size_t next = 0; next < count; next++) {
        EACH_EDGE(edge, lists, queue[next]) {
            if (hops[edge->target] == PMG_UNREACHED) {
                hops[edge->target] = hops[edge->source] + 1;
                queue[count++] = edge->target;
            }
        }
    }
    queue[count] = PMG_NO_ID;
    if (order) {
        *order = queue;
    }
    return hops;
}

static plain_lists arrange(const specimen *sample, const plain_edge *edges, size_t count,
                           bool forward, bool backward, bool loops) {
    plain_edge *arcs = specimen_alloc(2 * count, sizeof *arcs);
    size_t kept = 0;
    for (const plain_edge *edge = edges; edge < edges + count; edge++) {
        if (forward && (loops || edge->source != edge->target)) {
            arcs[kept++] = *edge;
        }
        if (backward && (loops || edge->source != edge->target)) {
            arcs[kept++] = (plain_edge){edge->target, edge->source, edge->weight};
        }
    }
    return plain_lists_of(arcs, kept, sample->bound);
}

/* ---- Stores ---- */

static specimen open_store(store_kind kind) {
    static unsigned opened;
    char name[32];
    (void)snprintf(name, sizeof name, "store%u", opened++);
    specimen sample = {.directed = kind != UNDIRECTED};
    pmg_open_options options = {.size = sizeof options,
                                .create = true,
                                .numbered = true,
                                .undirected = kind == UNDIRECTED,
                                .no_in_edges = kind == OUT_ONLY,
                                .no_background = true,
                                .no_close_checkpoint = true};
    EXPECT_OK(pmg_open(scratch_path(name), &options, &sample.store));
    return sample;
}

static pmg_batch *batch_of(const plain_edge *edges, size_t count) {
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (const plain_edge *edge = edges; edge < edges + count; edge++) {
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(edge->source), pmg_by_id(edge->target),
                                     edge->weight));
    }
    return batch;
}

static void commit(specimen *sample, pmg_batch *batch, bool checkpoint) {
    if (batch) {
        EXPECT_OK(pmg_commit(sample->store, batch, NULL, NULL));
        pmg_batch_free(batch);
    }
    if (checkpoint) {
        EXPECT_OK(pmg_checkpoint(sample->store));
    }
    pmg_snapshot_release(sample->graph);
    EXPECT_OK(pmg_snapshot_take(sample->store, &sample->graph));
    sample->bound = pmg_id_bound(sample->graph);
}

specimen specimen_of(store_kind kind, const plain_edge *edges, size_t count) {
    specimen sample = open_store(kind);
    commit(&sample, batch_of(edges, count), true);
    return sample;
}

void specimen_close(specimen *sample) {
    pmg_snapshot_release(sample->graph);
    EXPECT_OK(pmg_close(sample->store));
    free_back_to(NULL);
}

/* ---- Random graphs ---- */

typedef enum weighting { UNIT, WHOLE_FROM_ZERO, WIDELY_SPREAD } weighting;

typedef struct shape {
    pmg_id vertices;
    size_t edges;
    pmg_id spacing; /* above 1, ids have holes, and 0 is one */
    unsigned skew;  /* how strongly edges crowd on a few hubs */
    pmg_id reach;   /* if not 0, edges join only so near vertices, and paths are long */
    weighting weights;
} shape;

static const shape shapes[] = {
    {0, 0, 1, 0, 0, UNIT},
    {5, 0, 3, 0, 0, UNIT},
    {1, 1, 1, 0, 0, WHOLE_FROM_ZERO},
    {12, 150, 2, 0, 0, WHOLE_FROM_ZERO},
    {64, 90, 1, 0, 0, WIDELY_SPREAD},
    {300, 2500, 5, 2, 0, WIDELY_SPREAD},
    {400, 1500, 1, 0, 6, UNIT},
    {3000, 11000, 2, 0, 7, WHOLE_FROM_ZERO}, /* so long that searches unpack it */
    {1500, 4000, 1, 0, 4, WIDELY_SPREAD},    /* and of lists that are all short */
    {5000, 7000, 2, 0, 0, WIDELY_SPREAD},
    {9000, 50000, 4, 5, 0, WHOLE_FROM_ZERO}, /* hubs span chunks, and work spans parts */
};

static pmg_id id_at(const shape *form, uint64_t index) {
    return (pmg_id)(index * form->spacing + (form->spacing > 1));
}

static uint64_t random_index(const shape *form, uint64_t *random) {
    uint64_t index = random_below(random, form->vertices);
    for (unsigned i = 0; i < form->skew; i++) {
        index = random_below(random, index + 1);
    }
    return (index * 7919 + 3) % form->vertices;
}

/* The weight follows from the pair, so it does not matter which of two equal edges comes last. */
static plain_edge random_edge(const shape *form, uint64_t *random) {
    uint64_t from = random_index(form, random);
    uint64_t to =
        random_below(random, 2) ? random_index(form, random) : random_below(random, form->vertices);
    to = form->reach ? (from + random_below(random, form->reach)) % form->vertices : to;
    bool flip = !form->reach && random_below(random, 2);
    uint64_t pair = (from + 1) * (to + 1) + test_seed();
    uint64_t bits = random_next(&pair);
    double weights[] = {1, (double)(bits % 10),
                        ldexp(1 + (double)(bits % 1000) / 7, (int)(bits >> 59))};
    return (plain_edge){id_at(form, flip ? to : from), id_at(form, flip ? from : to),
                        weights[form->weights]};
}

/* The checkpoint lacks a tenth of the edges, and has others that the next commit deletes. */
static specimen grow(store_kind kind, const shape *form, uint64_t *random) {
    specimen sample = open_store(kind);
    plain_edge *edges = specimen_alloc(form->edges, sizeof *edges);
    for (size_t i = 0; i < form->edges; i++) {
        edges[i] = random_edge(form, random);
    }
    size_t late = form->edges / 10;
    pmg_batch *first = batch_of(edges + late, form->edges - late);
    pmg_batch *second = batch_of(edges, late);
    pmg_id doomed = id_at(form, form->vertices);
    for (size_t i = 0; i < late; i += 4) {
        EXPECT_OK(pmg_batch_add_edge(first, pmg_by_id(edges[i].source), pmg_by_id(doomed), 1));
        EXPECT_OK(pmg_batch_add_edge(first, pmg_by_id(doomed), pmg_by_id(edges[i].target), 1));
    }
    EXPECT_OK(pmg_batch_delete_vertex(second, pmg_by_id(doomed)));
    for (pmg_id i = 0; i < form->vertices; i++) {
        EXPECT_OK(pmg_batch_add_vertex(second, pmg_by_id(id_at(form, i))));
    }
    commit(&sample, first, true);
    commit(&sample, second, false);

    sample.vertices = form->vertices;
    sample.present = specimen_alloc(sample.bound, sizeof(bool));
    for (pmg_id i = 0; i < form->vertices; i++) {
        sample.present[id_at(form, i)] = true;
    }
    sample.lists[PMG_OUT] = arrange(&sample, edges, form->edges, true, !sample.directed, true);
    sample.lists[PMG_IN] = arrange(&sample, edges, form->edges, !sample.directed, true, true);
    sample.simple = arrange(&sample, edges, form->edges, true, true, false);
    return sample;
}

static void check_with(specimen *sample, int threads, specimen_fn check) {
    const allocation *kept = latest;
    pmg_set_threads(threads);
    check(sample);
    free_back_to(kept);
}

void specimen_each(store_kind kind, pmg_id max_vertices, specimen_fn check) {
    enum { WAYS = 3 };
    static const int threads[WAYS] = {1, 4, 2}; /* the last after a checkpoint */
    uint64_t random = test_seed() + kind;
    size_t count = sizeof shapes / sizeof *shapes;
    for (size_t i = 0; i < count * test_scale(); i++) {
        if (shapes[i % count].vertices <= max_vertices) {
            specimen sample = grow(kind, &shapes[i % count], &random);
            sample.random = random_next(&random);
            for (size_t way = 0; way < WAYS; way++) {
                if (way == WAYS - 1) {
                    commit(&sample, NULL, true);
                }
                if (!test_is_brief() || way == i % WAYS) {
                    check_with(&sample, threads[way], check);
                }
            }
            specimen_close(&sample);
        }
    }
}

pmg_id specimen_vertex(specimen *sample) {
    const plain_lists *out = &sample->lists[PMG_OUT];
    if (out->count > 0 && random_below(&sample->random, 8) > 0) {
        return out->edges[random_below(&sample->random, out->count)].source;
    }
    while (sample->vertices > 0) {
        pmg_id id = (pmg_id)random_below(&sample->random, sample->bound);
        if (sample->present[id]) {
            return id;
        }
    }
    return PMG_NO_ID;
}
