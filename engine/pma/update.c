/* The merge, count and redistribute phases of update.h. */
#include "engine/pma/rewrite.h"

#include "engine/base/failure.h"

#include <stdlib.h>

/* The bounds on density of one page and of the whole array. Those of the windows between are
 * interpolated by height. */
#define PAGE_UPPER 1.0
#define ARRAY_UPPER (DENSITY_REBUILT * GROWTH_FACTOR)
#define PAGE_LOWER 0.25
#define ARRAY_LOWER 0.60

enum { PARALLEL_PAGES = 64 };

/* A page that has changes. */
typedef struct touched_page {
    uint32_t page;
    edge_changes changes;
    uint64_t load; /* the bytes that it needs once the changes are applied */
    bool fits;     /* it is within its bounds, and has been written */
    table_entry written;
    uint32_t written_bytes;
} touched_page;

/* A node of the implicit tree: up to 2^height pages. */
typedef struct window {
    uint32_t first, end;
    uint64_t load;
    unsigned height;
    bool failed; /* its entries did not fit after all, so it must climb */
} window;

typedef struct batch_update {
    rewrite job;
    const edge_changes *edges;
    uint32_t pages, leaves; /* of the old array, less its last page if that page grows */
    uint32_t tail_leaves;   /* how many leaves the last page grows into, or 0 */
    unsigned height;        /* of the tree of windows */
    touched_page *touched;
    size_t touched_count, touched_capacity;
    window *windows; /* those that will be redistributed */
    size_t window_count;
    key_ranges ranges; /* the windows, cut into pieces for the threads */
    page_sink sink;    /* writes the leaves of the redistributed windows */
    edge_tally tally;
    _Atomic bool must_climb; /* some window has failed */
    bool must_rebuild;       /* some pages or all, at a new size */
} batch_update;

static window window_of_page(const touched_page *touched) {
    return (window){touched->page, touched->page + 1, .load = touched->load};
}

static uint32_t leaves_in(const batch_update *update, uint32_t first, uint32_t end) {
    return (end == update->pages ? update->leaves : end * LEAVES_PER_PAGE) -
           first * LEAVES_PER_PAGE;
}

static bool within_bounds(const batch_update *update, window node, unsigned height) {
    double up = (double)height / update->height;
    double leaves = leaves_in(update, node.first, node.end);
    double density = (double)node.load / LEAF_BYTES / leaves;
    /* A page's load is measured, but a window's is only the sum of its pages' loads. Cutting the
     * window anew can cost a leaf its short form for lists of one length, and a window that then
     * overflowed would be spread again as part of a larger one. So a window keeps one leaf in
     * hand. */
    double margin = height > 0 ? 1 / leaves : 0;
    return density + margin <= PAGE_UPPER + (ARRAY_UPPER - PAGE_UPPER) * up &&
           density >= PAGE_LOWER + (ARRAY_LOWER - PAGE_LOWER) * up;
}

static pmg_status old_used_bytes(const batch_update *update, uint32_t page, uint64_t *bytes) {
    const uint8_t *leaves;
    TRY(edge_array_leaf_bytes(update->job.old, page * LEAVES_PER_PAGE, &leaves));
    *bytes = leaves_used_bytes(leaves, LEAVES_PER_PAGE); /* any past the end are zero */
    return PMG_OK;
}

static pmg_status cut_pages(const batch_update *update, uint32_t first, uint32_t end,
                            key_ranges *ranges) {
    const edge_changes *edges = update->edges;
    edge_key first_key, end_key;
    TRY(edge_array_page_key(update->job.old, first, &first_key));
    TRY(edge_array_page_key(update->job.old, end, &end_key));
    size_t change = keys_seek(edges->keys, 0, edges->count, first_key);
    edge_changes changes =
        changes_slice(edges, change, keys_seek(edges->keys, change, edges->count, end_key));
    return key_ranges_cut(update->job.old, first_key, end_key, &changes, ranges);
}

/* ---- Merge ---- */

static pmg_status find_touched(batch_update *update) {
    const edge_changes *edges = update->edges;
    uint32_t page = 0;
    for (size_t at = 0; at < edges->count;) {
        edge_key next_key;
        TRY(edge_array_find_page(update->job.old, page, edges->keys[at], &page));
        TRY(edge_array_page_key(update->job.old, page + 1, &next_key));
        size_t end = keys_seek(edges->keys, at + 1, edges->count, next_key);
        TRY(os_reserve(&update->touched, &update->touched_capacity, update->touched_count + 1,
                       sizeof(touched_page)));
        update->touched[update->touched_count++] =
            (touched_page){.page = page, .changes = changes_slice(edges, at, end)};
        at = end;
    }
    return PMG_OK;
}

static pmg_status merge_page(batch_update *update, worker *self, key_ranges *ranges,
                             page_sink *sink, touched_page *touched) {
    ranges->count = 0;
    TRY(cut_pages(update, touched->page, touched->page + 1, ranges));
    for (size_t i = 0; i < ranges->count; i++) {
        uint64_t load;
        TRY(worker_merge(self, &update->job, &ranges->items[i]));
        TRY(worker_measure(self, &update->job, &load));
        touched->load += load;
    }
    window node = window_of_page(touched);
    if (ranges->count > 1 || !within_bounds(update, node, 0)) {
        return PMG_OK;
    }
    leaf_buffer *leaves = &self->leaves;
    leaves->count = 0;
    TRY(worker_spread(self, &update->job, leaves_in(update, node.first, node.end), &touched->fits));
    touched->written_bytes = (uint32_t)leaves_used_bytes(leaves->bytes, leaves->count);
    return page_sink_add(sink, (uint64_t)touched->page * LEAVES_PER_PAGE, leaves->bytes,
                         leaves->count);
}

static pmg_status merge_pages(batch_update *update, size_t first, size_t end, edge_tally *tally) {
    worker self;
    worker_init(&self, &update->job);
    key_ranges ranges = {0};
    page_sink sink = {.writer = update->sink.writer};
    pmg_status status = PMG_OK;
    for (size_t i = first; status == PMG_OK && i < end; i++) {
        status = merge_page(update, &self, &ranges, &sink, &update->touched[i]);
    }
    if (status == PMG_OK) {
        status = page_sink_flush(&sink);
    }
    for (size_t i = first, patch = 0; status == PMG_OK && i < end; i++) {
        if (update->touched[i].fits) {
            ASSERT(patch < sink.patches.count &&
                   sink.patches.items[patch].index == update->touched[i].page);
            update->touched[i].written = sink.patches.items[patch++].entry;
        }
    }
    *tally = self.tally;
    page_sink_free(&sink);
    os_free(ranges.items);
    worker_free(&self);
    return status;
}

static pmg_status merge_phase(batch_update *update) {
    failure first = {0};
    size_t count = update->touched_count;
#pragma omp parallel for schedule(dynamic)                                                         \
    num_threads(pmg_team(count > PARALLEL_PAGES ? update->job.context.threads : 1))
    for (size_t at = 0; at < count; at += PARALLEL_PAGES) {
        edge_tally tally = {0};
        if (!failure_seen(&first)) {
            size_t end = count - at < PARALLEL_PAGES ? count : at + PARALLEL_PAGES;
            failure_note(&first, merge_pages(update, at, end, &tally));
        }
#pragma omp atomic
        update->tally.entries += tally.entries;
#pragma omp atomic
        update->tally.loops += tally.loops;
#pragma omp atomic
        update->tally.weighted += tally.weighted;
    }
    return failure_raise(&first);
}

/* ---- Count ---- */

static size_t first_touched_from(const batch_update *update, uint32_t page) {
    size_t first = 0, end = update->touched_count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (update->touched[middle].page < page) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

static pmg_status add_load(const batch_update *update, uint32_t first, uint32_t end,
                           uint64_t *load) {
    size_t touched = first_touched_from(update, first);
    for (uint32_t page = first; page < end; page++) {
        uint64_t bytes;
        if (touched < update->touched_count && update->touched[touched].page == page) {
            bytes = update->touched[touched++].load;
        } else {
            TRY(old_used_bytes(update, page, &bytes));
        }
        *load += bytes;
    }
    return PMG_OK;
}

/* Replaces each node by its parent at `height`, counting only the pages that are new to it. */
static pmg_status climb_to_parents(const batch_update *update, window *nodes, size_t *count,
                                   unsigned height) {
    size_t parents = 0;
    for (size_t i = 0; i < *count; i++) {
        if (parents > 0 && nodes[parents - 1].first >> height == nodes[i].first >> height) {
            nodes[parents - 1].end = nodes[i].end;
            nodes[parents - 1].load += nodes[i].load;
        } else {
            nodes[parents++] = nodes[i];
        }
    }
    *count = parents;
    failure first = {0};
#pragma omp parallel for schedule(dynamic, 16) num_threads(                                        \
    pmg_team(parents << height > 16 * PARALLEL_PAGES ? update->job.context.threads : 1))
    for (size_t i = 0; i < parents; i++) {
        window parent = {nodes[i].first >> height << height, .load = nodes[i].load,
                         .height = height};
        parent.end = parent.first + (1u << height);
        parent.end = parent.end < update->pages ? parent.end : update->pages;
        failure_note(&first, add_load(update, parent.first, nodes[i].first, &parent.load));
        failure_note(&first, add_load(update, nodes[i].end, parent.end, &parent.load));
        nodes[i] = parent;
    }
    return failure_raise(&first);
}

/* Ascending, and a window before those inside it. */
static int compare_windows(const void *a, const void *b) {
    const window *left = a, *right = b;
    if (left->first != right->first) {
        return left->first < right->first ? -1 : 1;
    }
    return (left->height < right->height) - (left->height > right->height);
}

static void drop_nested_windows(batch_update *update) {
    qsort(update->windows, update->window_count, sizeof(window), compare_windows);
    size_t kept = 0;
    for (size_t i = 0; i < update->window_count; i++) {
        if (kept == 0 || update->windows[i].first >= update->windows[kept - 1].end) {
            update->windows[kept++] = update->windows[i];
        }
    }
    update->window_count = kept;
}

/* New vertices have the greatest ids, so a growing graph overflows its last page again and again.
 * That page is then taken out of the tree, and grows into new ones. */
static void let_tail_grow(batch_update *update) {
    const touched_page *last =
        update->touched_count > 0 ? &update->touched[update->touched_count - 1] : NULL;
    if (last && last->page + 1 == update->pages && last->page > 0 &&
        last->load > (uint64_t)leaves_in(update, last->page, update->pages) * LEAF_BYTES) {
        update->tail_leaves = (uint32_t)((double)last->load / DENSITY_REBUILT / LEAF_BYTES) + 1;
        update->touched_count--;
        update->pages--;
        update->leaves = update->pages * LEAVES_PER_PAGE;
    }
}

/* Finds windows for the nodes, which ascend. None is accepted below `least_height`. */
static pmg_status find_windows(batch_update *update, window *nodes, size_t count,
                               unsigned least_height) {
    for (unsigned height = least_height; count > 0 && height < update->height; height++) {
        TRY(climb_to_parents(update, nodes, &count, height));
        size_t violating = 0;
        for (size_t i = 0; i < count; i++) {
            /* At the ragged end a parent may be its only child, which has just failed. */
            if (nodes[i].end - nodes[i].first > 1 && within_bounds(update, nodes[i], height)) {
                update->windows[update->window_count++] = nodes[i];
            } else {
                nodes[violating++] = nodes[i];
            }
        }
        count = violating;
    }
    update->must_rebuild |= count > 0;
    return PMG_OK;
}

static pmg_status count_phase(batch_update *update) {
    let_tail_grow(update);
    update->windows = os_alloc(2 * update->touched_count, sizeof(window));
    if (!update->windows) {
        return PMG_NO_MEMORY;
    }
    window *nodes = update->windows + update->touched_count;
    size_t count = 0;
    for (size_t i = 0; i < update->touched_count; i++) {
        if (!update->touched[i].fits) {
            nodes[count++] = window_of_page(&update->touched[i]);
        }
    }
    TRY(find_windows(update, nodes, count, 1));
    drop_nested_windows(update);
    return PMG_OK;
}

/* Adds a larger window for each that has failed, which then drops out as a nested one. */
static pmg_status let_failed_windows_climb(batch_update *update) {
    for (size_t i = 0, count = update->window_count; i < count; i++) {
        window node = update->windows[i];
        TRY(node.failed ? find_windows(update, &node, 1, node.height + 1) : PMG_OK);
    }
    drop_nested_windows(update);
    return PMG_OK;
}

/* ---- Redistribute ---- */

/* The last page that grows is no window, and has no larger one to climb to. */
static void fail_window(batch_update *update, size_t index) {
#pragma omp critical(pmg_fail_window)
    *(index < update->window_count ? &update->windows[index].failed : &update->must_rebuild) = true;
    update->must_climb = true;
}

/* Gives each range the leaves that it needs, and a share of the window's others. */
static pmg_status allot_leaves(batch_update *update, key_range *parts, size_t count,
                               uint32_t leaves) {
    failure first = {0};
    uint64_t load = 0, needed = 0;
#pragma omp parallel num_threads(pmg_team(update->job.context.threads)) reduction(+ : load, needed)
    {
        worker self;
        worker_init(&self, &update->job);
#pragma omp for schedule(dynamic)
        for (size_t i = 0; i < count; i++) {
            pmg_status status = worker_merge(&self, &update->job, &parts[i]);
            if (status == PMG_OK) {
                status = worker_measure(&self, &update->job, &parts[i].load);
            }
            failure_note(&first, status);
            load += parts[i].load;
            needed += parts[i].leaves = (uint32_t)self.tight_count;
        }
        worker_free(&self);
    }
    if (needed > leaves || load == 0) {
        fail_window(update, parts[0].window);
        return failure_raise(&first);
    }
    uint64_t passed = 0, given = 0;
    for (size_t i = 0; i < count; i++) {
        passed += parts[i].load;
        uint64_t due = (uint64_t)((double)(leaves - needed) * ((double)passed / (double)load));
        parts[i].leaves += (uint32_t)(due - given);
        given = due;
    }
    return failure_raise(&first);
}

static pmg_status plan_window(batch_update *update, window node, size_t index, uint32_t leaves) {
    size_t before = update->ranges.count;
    TRY(cut_pages(update, node.first, node.end, &update->ranges));
    key_range *parts = update->ranges.items + before;
    size_t count = update->ranges.count - before;
    parts[0].leaves = leaves;
    for (size_t i = 0; i < count; i++) {
        parts[i].window = (uint32_t)index;
    }
    if (count > 1) {
        TRY(allot_leaves(update, parts, count, leaves));
    }
    for (size_t i = 0, leaf = (size_t)node.first * LEAVES_PER_PAGE; i < count; i++) {
        parts[i].first_leaf = (uint32_t)leaf;
        leaf += parts[i].leaves;
    }
    return PMG_OK;
}

static pmg_status spread_range(batch_update *update, worker *self, const key_range *part) {
    uint64_t load;
    bool fits;
    self->leaves.count = 0;
    TRY(worker_merge(self, &update->job, part));
    TRY(worker_measure(self, &update->job, &load));
    TRY(worker_spread(self, &update->job, part->leaves, &fits));
    if (!fits) {
        fail_window(update, part->window);
    }
    return PMG_OK;
}

/* Once a window has failed nothing more is written, but the others are still tried, so that all
 * that fail climb together. */
static pmg_status spread_windows(batch_update *update) {
    update->ranges.count = 0;
    for (size_t i = 0; i < update->window_count; i++) {
        window node = update->windows[i];
        ASSERT(node.first < node.end && node.end <= update->pages && !node.failed);
        ASSERT(i == 0 || update->windows[i - 1].end <= node.first);
        TRY(plan_window(update, node, i, leaves_in(update, node.first, node.end)));
    }
    if (update->tail_leaves > 0) {
        TRY(plan_window(update, (window){update->pages, .end = update->pages + 1},
                        update->window_count, update->tail_leaves));
    }
    if (update->must_climb) {
        return PMG_OK;
    }
    failure first = {0};
    const key_ranges *ranges = &update->ranges;
#pragma omp parallel num_threads(pmg_team(ranges->count > 8 ? update->job.context.threads : 1))
    {
        worker self;
        worker_init(&self, &update->job);
#pragma omp for ordered schedule(dynamic)
        for (size_t i = 0; i < ranges->count; i++) {
            if (!failure_seen(&first)) {
                failure_note(&first, spread_range(update, &self, &ranges->items[i]));
            }
#pragma omp ordered
            if (!failure_seen(&first) && !update->must_climb) {
                failure_note(&first, page_sink_add(&update->sink, ranges->items[i].first_leaf,
                                                   self.leaves.bytes, self.leaves.count));
            }
        }
        worker_free(&self);
    }
    return failure_raise(&first);
}

static pmg_status release_written(page_sink *sink) {
    for (size_t i = 0; i < sink->written; i++) {
        TRY(page_writer_release(sink->writer, sink->patches.items[i].entry.ref.page));
    }
    sink->patches.count = sink->written = sink->extent_pages = sink->used_bytes = 0;
    return PMG_OK;
}

static pmg_status redistribute_phase(batch_update *update) {
    while (!update->must_rebuild) {
        update->must_climb = false;
        TRY(spread_windows(update));
        if (!update->must_climb) {
            return page_sink_flush(&update->sink);
        }
        TRY(release_written(&update->sink));
        TRY(let_failed_windows_climb(update));
    }
    return PMG_OK;
}

/* ---- The whole ---- */

static int compare_patches(const void *a, const void *b) {
    uint32_t left = ((const table_patch *)a)->index, right = ((const table_patch *)b)->index;
    return (left > right) - (left < right);
}

/* Adds the merged pages that no window has replaced to the sink's patches, and sorts those. */
static pmg_status gather_patches(batch_update *update) {
    page_sink *sink = &update->sink;
    size_t next = 0;
    for (size_t i = 0; i < update->touched_count; i++) {
        const touched_page *touched = &update->touched[i];
        while (next < update->window_count && update->windows[next].end <= touched->page) {
            next++;
        }
        bool replaced = next < update->window_count && update->windows[next].first <= touched->page;
        if (touched->fits && replaced) {
            TRY(page_writer_release(sink->writer, touched->written.ref.page));
        } else if (touched->fits) {
            TRY(patch_list_add(&sink->patches, touched->page, touched->written));
            sink->used_bytes += touched->written_bytes;
        }
    }
    if (sink->patches.count > 1) {
        qsort(sink->patches.items, sink->patches.count, sizeof(table_patch), compare_patches);
    }
    return PMG_OK;
}

/* Runs the four phases. If it finds that the array must change its size, it sets `must_rebuild` and
 * releases the pages that it has written. */
static pmg_status update_in_place(batch_update *update, const edge_changes *vertices,
                                  array_root *root) {
    const patch_list *patches = &update->sink.patches;
    TRY(merge_phase(update));
    TRY(count_phase(update));
    TRY(redistribute_phase(update));
    TRY(gather_patches(update));
    root->used_bytes += update->sink.used_bytes;
    uint32_t old_pages = edge_array_page_count(update->job.old);
    for (size_t i = 0; i < patches->count && patches->items[i].index < old_pages; i++) {
        uint64_t bytes;
        TRY(old_used_bytes(update, patches->items[i].index, &bytes));
        root->used_bytes -= bytes;
    }
    uint32_t added = update->leaves + update->tail_leaves - root->leaves;
    root->leaves += added;
    root->floor_bytes += (uint64_t)(DENSITY_REBUILT / GROWTH_FACTOR * LEAF_BYTES * added);
    if (update->must_rebuild || root->used_bytes < root->floor_bytes) {
        update->must_rebuild = true;
        update->sink.written = patches->count;
        return release_written(&update->sink);
    }
    tally_add(&root->tally, &update->tally);
    TRY(page_table_update(&update->job.old->pages, update->sink.writer, patches->items,
                          patches->count, &root->pages));
    return vertex_refresh(&update->job, patches, vertices, root);
}

/* A page costs about three times as much in place as in a rebuild. But a rebuild gives all later
 * pages new indexes, which a backup or a diff takes for changes. So it is only for a long span. */
static bool is_worth_rebuilding(const batch_update *update, window span) {
    enum { COST_IN_PLACE = 3, LONG_SPAN_SHARE = 20, LONG_SPAN_PAGES = 16 };
    uint32_t pages = span.end - span.first;
    return update->touched_count > update->pages / 2 ||
           (pages >= update->pages / LONG_SPAN_SHARE && pages >= LONG_SPAN_PAGES &&
            update->touched_count * COST_IN_PLACE > pages);
}

/* Either updates in place, or gives the pages that are to be rebuilt. */
static pmg_status try_update(batch_update *update, const edge_changes *vertices, array_root *root,
                             window *rebuilt) {
    window all = {0, .end = update->pages};
    while ((uint64_t)1 << update->height < update->pages) {
        update->height++;
    }
    TRY(find_touched(update));
    if (update->touched_count > 0) {
        *rebuilt = (window){update->touched[0].page,
                            .end = update->touched[update->touched_count - 1].page + 1};
        update->must_rebuild = is_worth_rebuilding(update, *rebuilt);
    }
    if (update->must_rebuild) {
        return PMG_OK;
    }
    *rebuilt = all;
    return update_in_place(update, vertices, root);
}

pmg_status pma_update(const update_context *context, const edge_array *old,
                      const edge_changes *edges, const edge_changes *vertices,
                      array_root *updated) {
    *updated = old->root;
    if (edges->count == 0 && vertices->count == 0) {
        return PMG_OK;
    }
    batch_update update = {.edges = edges,
                           .pages = edge_array_page_count(old),
                           .leaves = old->root.leaves,
                           .sink.writer = context->writer};
    window rebuilt = {0};
    pmg_status status = rewrite_open(&update.job, context, old);
    if (status == PMG_OK) {
        status = try_update(&update, vertices, updated, &rebuilt);
    }
    rewrite_close(&update.job);
    os_free(update.touched);
    os_free(update.windows);
    os_free(update.ranges.items);
    page_sink_free(&update.sink);
    return status == PMG_OK && update.must_rebuild
               ? rebuild_pages(context, old, rebuilt.first, rebuilt.end, edges, vertices, updated)
               : status;
}
