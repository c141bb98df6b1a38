/* Compares one direction of a snapshot's edges with a model, through every way to read them. */
#include "tests/support/model_compare.h"
#include "tests/support/testing.h"

#include <stdlib.h>

enum { WINDOW = 1500, LONGEST_LIST = 200, MOST_PARTS = 9 };

typedef struct edges {
    comparison *check;
    pmg_direction direction;
    model_entry *entries;
    size_t count;
} edges;

/* The index of the first entry that is not before the pair. */
static size_t index_of(const edges *all, pmg_id vertex, pmg_id neighbor) {
    size_t low = 0;
    for (size_t high = all->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (all->entries[middle].key < model_pair(vertex, neighbor)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static size_t degree_of(const edges *all, pmg_id vertex) {
    return index_of(all, vertex, PMG_NO_ID) - index_of(all, vertex, 0);
}

static bool chance(const edges *all, unsigned percent) {
    return random_below(&all->check->random, 100) < percent;
}

/* Half the time an edge, so that hubs come up often; else any two ids. */
static uint64_t pick_pair(const edges *all) {
    if (all->count > 0 && chance(all, 50)) {
        return all->entries[random_below(&all->check->random, all->count)].key;
    }
    pmg_id vertex = compare_pick_id(all->check);
    return model_pair(vertex, compare_pick_id(all->check));
}

static pmg_status compare_entry(const model_entry *expected, pmg_id vertex, pmg_id neighbor,
                                double weight) {
    MUST(expected->key == model_pair(vertex, neighbor), "met %u-%u in the place of %u-%u", vertex,
         neighbor, model_source(expected->key), model_target(expected->key));
    MUST(expected->value == model_bits(weight), "%u-%u weighs %a, not %a", vertex, neighbor, weight,
         model_real(expected->value));
    return PMG_OK;
}

/* ---- Scans ---- */

/* Where a scan should be. */
typedef struct walk {
    const edges *all;
    pmg_scan_options options;
    const pmg_id *list; /* NULL for a range */
    size_t list_count;
    uint64_t next_vertex, end_vertex; /* what is left of the range */
    size_t at, end;                   /* what is left of the current neighbour list */
} walk;

/* Moves to the next neighbour list that is not empty, if there is one. */
static bool start_list(walk *scan) {
    const edges *all = scan->all;
    while (scan->at == scan->end) {
        pmg_id vertex;
        if (scan->list && scan->list_count > 0) {
            vertex = *scan->list++;
            scan->list_count--;
        } else {
            size_t next = scan->list ? all->count : index_of(all, (pmg_id)scan->next_vertex, 0);
            if (next == all->count || model_source(all->entries[next].key) >= scan->end_vertex) {
                return false;
            }
            vertex = model_source(all->entries[next].key);
            scan->next_vertex = vertex + 1ull;
        }
        uint32_t limit = scan->options.limit;
        scan->at = index_of(all, vertex, 0);
        size_t degree = index_of(all, vertex, PMG_NO_ID) - scan->at;
        scan->end = scan->at + (limit && limit < degree ? limit : degree);
    }
    return true;
}

static pmg_status compare_list(walk *scan, const pmg_chunk *chunk, uint32_t index) {
    pmg_id vertex = chunk->vertices[index];
    if (index > 0 || !chunk->continued) {
        MUST(scan->at == scan->end, "the list before that of %u ended early", vertex);
        MUST(start_list(scan), "vertex %u came after the end", vertex);
    }
    MUST(chunk->offsets[index] < chunk->offsets[index + 1], "vertex %u has an empty list", vertex);
    for (uint32_t j = chunk->offsets[index]; j < chunk->offsets[index + 1]; j++) {
        MUST(scan->at < scan->end, "met %u-%u past the end of its list", vertex, chunk->targets[j]);
        const model_entry *expected = &scan->all->entries[scan->at++];
        double weight = chunk->weights ? chunk->weights[j] : 1;
        TRY(compare_entry(expected, vertex, chunk->targets[j],
                          scan->options.weights ? weight : model_real(expected->value)));
    }
    return PMG_OK;
}

static pmg_status compare_chunk(walk *scan, const pmg_chunk *chunk) {
    MUST(chunk->count > 0 && chunk->offsets[0] == 0, "a chunk is empty or starts late");
    MUST(scan->options.weights || !chunk->weights, "a chunk has weights that nobody asked for");
    MUST(!scan->options.whole_lists || !chunk->continued, "a whole list was split");
    for (uint32_t i = 0; i < chunk->count; i++) {
        TRY(compare_list(scan, chunk, i));
    }
    const pmg_id *padding = chunk->targets + chunk->offsets[chunk->count];
    for (size_t i = 0; i < PMG_CHUNK_PADDING; i++) {
        MUST(padding[i] < scan->all->check->info.id_bound, "a chunk is padded with %u", padding[i]);
    }
    return PMG_OK;
}

/* A restless reader skips lists, and may stop early to aim the scan again. */
static pmg_status follow(walk *expected, pmg_scan *scan, bool restless) {
    for (;;) {
        const pmg_chunk *chunk;
        pmg_status status = pmg_scan_next(scan, &chunk);
        if (status == PMG_DONE) {
            MUST(!start_list(expected), "it ended before vertex %u",
                 model_source(expected->all->entries[expected->at].key));
            return compare_status(pmg_scan_next(scan, &chunk), PMG_DONE, "an ended scan", 0);
        }
        TRY(compare_status(status, PMG_OK, "pmg_scan_next", 0));
        TRY(compare_chunk(expected, chunk));
        if (restless && chance(expected->all, 50)) {
            pmg_scan_skip(scan);
            expected->at = expected->end;
        }
        if (restless && chance(expected->all, 10)) {
            return PMG_OK;
        }
    }
}

static int compare_ids(const void *left, const void *right) {
    pmg_id a = *(const pmg_id *)left;
    pmg_id b = *(const pmg_id *)right;
    return (a > b) - (a < b);
}

static pmg_status follow_random_aim(walk expected, pmg_scan *scan) {
    const edges *all = expected.all;
    pmg_id list[LONGEST_LIST];
    if (chance(all, 50)) {
        expected.list = list;
        expected.list_count = random_below(&all->check->random, chance(all, 50) ? LONGEST_LIST : 4);
        for (size_t i = 0; i < expected.list_count; i++) {
            list[i] = chance(all, 10) ? model_source(pick_pair(all)) : compare_pick_id(all->check);
        }
        if (chance(all, 60)) {
            qsort(list, expected.list_count, sizeof *list, compare_ids);
        }
        pmg_scan_list(scan, list, expected.list_count);
    } else {
        pmg_id ends[2] = {compare_pick_id(all->check), PMG_NO_ID};
        ends[1] = chance(all, 20) ? PMG_NO_ID : compare_pick_id(all->check);
        qsort(ends, 2, sizeof *ends, compare_ids);
        expected.next_vertex = ends[0];
        expected.end_vertex = ends[1];
        pmg_scan_range(scan, ends[0], ends[1]);
    }
    return follow(&expected, scan, chance(all, 40));
}

/* With no random aims it reads the whole graph. */
static pmg_status compare_scan(const edges *all, pmg_scan_options options, unsigned random_aims) {
    options.size = sizeof options;
    options.direction = all->direction;
    walk expected = {all, options, .end_vertex = PMG_NO_ID};
    pmg_scan *scan;
    TRY(pmg_scan_open(all->check->snapshot, &options, &scan));
    pmg_status status = PMG_OK;
    if (random_aims == 0) {
        pmg_scan_range(scan, 0, PMG_NO_ID);
        status = follow(&expected, scan, false);
    }
    for (unsigned i = 0; status == PMG_OK && i < random_aims; i++) {
        status = follow_random_aim(expected, scan);
    }
    pmg_scan_close(scan);
    MUST(status != PMG_DIVERGED, "a scan (weights %d, whole lists %d, limit %u, aims %u): %s",
         options.weights, options.whole_lists, options.limit, random_aims, pmg_error_message());
    return status;
}

static pmg_status compare_scans(const edges *all) {
    static const uint32_t limits[] = {0, 0, 0, 1, 2, 12, 17, 3000};
    TRY(compare_scan(all, (pmg_scan_options){.weights = true}, 0));
    for (unsigned i = 0; i < all->check->samples / 16; i++) {
        pmg_scan_options options = {.weights = chance(all, 50)};
        options.whole_lists = chance(all, 30);
        options.limit = limits[random_below(&all->check->random, sizeof limits / sizeof *limits)];
        TRY(compare_scan(all, options, i == 0 ? 0 : 3));
    }
    return PMG_OK;
}

/* ---- Point reads ---- */

static pmg_status compare_seek(const edges *all, pmg_cursor *cursor) {
    uint64_t pair = pick_pair(all);
    pmg_id vertex = model_source(pair);
    pmg_id from = chance(all, 30) ? 0 : model_target(pair) + chance(all, 30);
    size_t steps = chance(all, 10) ? SIZE_MAX : random_below(&all->check->random, 20);
    size_t end = index_of(all, vertex, PMG_NO_ID);
    pmg_cursor_seek(cursor, vertex, from);
    for (size_t at = index_of(all, vertex, from); at <= end && steps > 0; at++, steps--) {
        pmg_id neighbor = PMG_NO_ID;
        double weight = at < end ? model_real(all->entries[at].value) : 0;
        double *asked = at % 3 ? NULL : &weight;
        weight = asked ? -7.25 : weight;
        TRY(compare_status(pmg_cursor_next(cursor, &neighbor, asked), at < end ? PMG_OK : PMG_DONE,
                           "pmg_cursor_next", vertex));
        if (at < end) {
            TRY(compare_entry(&all->entries[at], vertex, neighbor, weight));
        }
    }
    return PMG_OK;
}

static pmg_status compare_cursor(const edges *all) {
    pmg_cursor *cursor;
    TRY(pmg_cursor_open(all->check->snapshot, all->direction, &cursor));
    pmg_status status = PMG_OK;
    for (unsigned i = 0; status == PMG_OK && i < all->check->samples; i++) {
        status = compare_seek(all, cursor);
    }
    pmg_cursor_close(cursor);
    MUST(status != PMG_DIVERGED, "a cursor: %s", pmg_error_message());
    return status;
}

static pmg_status compare_degree(const edges *all, pmg_id vertex) {
    bool present = model_map_find(&all->check->graph->vertices, vertex, 0);
    uint32_t degree = UINT32_MAX;
    TRY(compare_status(pmg_degree(all->check->snapshot, vertex, all->direction, &degree),
                       present ? PMG_OK : PMG_NOT_FOUND, "pmg_degree", vertex));
    MUST(!present || degree == degree_of(all, vertex), "vertex %u has degree %u, not %zu", vertex,
         degree, degree_of(all, vertex));
    return PMG_OK;
}

static pmg_status compare_every_degree(const edges *all) {
    const model_map *vertices = &all->check->graph->vertices;
    for (const model_entry *vertex = model_map_seek(vertices, 0, 0); vertex;
         vertex = model_map_seek(vertices, vertex->key + 1, 0)) {
        TRY(compare_degree(all, (pmg_id)vertex->key));
    }
    return PMG_OK;
}

static pmg_status compare_degree_array(const edges *all) {
    uint32_t degrees[WINDOW];
    pmg_id first = compare_pick_id(all->check);
    uint64_t end = first + random_below(&all->check->random, WINDOW + 1);
    end = end < PMG_NO_ID ? end : PMG_NO_ID;
    memset(degrees, 0xAB, sizeof degrees);
    TRY(pmg_degrees(all->check->snapshot, all->direction, first, (pmg_id)end, degrees));
    for (pmg_id id = first; id < end; id++) {
        MUST(degrees[id - first] == degree_of(all, id), "pmg_degrees is wrong at id %u", id);
    }
    return PMG_OK;
}

static pmg_name either_name(const edges *all, pmg_id id) {
    bool present = model_map_find(&all->check->graph->vertices, id, 0);
    return present && chance(all, 50) ? model_name(all->check->graph, id) : pmg_by_id(id);
}

static pmg_status compare_edge_find(const edges *all) {
    uint64_t pair = pick_pair(all);
    pmg_id source = all->direction == PMG_OUT ? model_source(pair) : model_target(pair);
    pmg_id target = all->direction == PMG_OUT ? model_target(pair) : model_source(pair);
    const model_entry *edge =
        model_map_find(&all->check->graph->out, model_pair(source, target), 0);
    pmg_name source_name = either_name(all, source);
    double weight = -7.25;
    TRY(compare_status(
        pmg_edge_find(all->check->snapshot, source_name, either_name(all, target), &weight),
        edge ? PMG_OK : PMG_NOT_FOUND, "pmg_edge_find", source));
    return edge ? compare_entry(edge, source, target, weight) : PMG_OK;
}

static pmg_status compare_split(const edges *all) {
    pmg_id bounds[MOST_PARTS + 1];
    size_t parts = 1 + random_below(&all->check->random, MOST_PARTS);
    pmg_id end = (pmg_id)all->check->info.id_bound;
    pmg_id first = chance(all, 50) ? 0 : (pmg_id)random_below(&all->check->random, end + 1ull);
    TRY(pmg_split(all->check->snapshot, all->direction, first, end, parts, bounds));
    MUST(bounds[0] == first && bounds[parts] == end, "pmg_split loses an end of %u-%u", first, end);
    for (size_t i = 0; i < parts; i++) {
        MUST(bounds[i] <= bounds[i + 1], "the bounds of pmg_split descend at %zu", i);
    }
    return PMG_OK;
}

static pmg_status compare_reads(const edges *all) {
    TRY(compare_scans(all));
    TRY(compare_every_degree(all));
    if (all->check->samples == 0) {
        return PMG_OK;
    }
    for (unsigned i = 0; i < all->check->samples; i++) {
        TRY(compare_degree(all, compare_pick_id(all->check)));
        TRY(compare_edge_find(all));
    }
    TRY(compare_degree_array(all));
    TRY(compare_split(all));
    return compare_cursor(all);
}

static pmg_status compare_missing_in_edges(const comparison *check) {
    pmg_scan_options options = {.size = sizeof options, .direction = PMG_IN};
    pmg_scan *scan = NULL;
    pmg_status status = pmg_scan_open(check->snapshot, &options, &scan);
    pmg_scan_close(status == PMG_OK ? scan : NULL);
    return compare_status(status, PMG_NO_IN_EDGES, "pmg_scan_open", 0);
}

pmg_status compare_edges(comparison *check, pmg_direction direction) {
    const model *graph = check->graph;
    bool reversed = direction == PMG_IN && !graph->kind.undirected;
    if (reversed && graph->kind.no_in_edges) {
        return compare_missing_in_edges(check);
    }
    const model_map *map = reversed ? &graph->in : &graph->out;
    edges all = {check, direction, model_map_entries(map), map->count};
    pmg_status status = compare_reads(&all);
    free(all.entries);
    MUST(status != PMG_DIVERGED, "%s-edges: %s", direction == PMG_IN ? "in" : "out",
         pmg_error_message());
    return status;
}
