/* Rebuilds an array, or some of its pages, in one pass. Threads merge and encode ranges of edges,
 * and hand their leaves over in order, so that the pages lie in the file in order too. */
#include "engine/pma/rewrite.h"

#include "engine/base/bytes.h"
#include "engine/base/failure.h"

/* A range with fewer entries waits for the next, so that mass deletes leave no tiny leaves. */
enum { SMALL_RANGE = 2 * LEAF_MAX_ENTRIES };

/* So many pages are spread over a number of leaves that ends a page; see end_at_a_page(). */
enum { CLOSING_PAGES = 8 };

struct pma_builder {
    rewrite job;
    uint32_t budget;
    edge_key done; /* all entries before this have been merged */
    edge_tally tally;
    edge_list waiting;
    leaf_buffer waiting_leaves;
    page_sink sink;
    uint32_t first_page; /* those before it stay as they are */
    uint64_t leaves;     /* so far, with those of the pages that stay */
};

pmg_status pma_builder_open(const update_context *context, const edge_array *old, double density,
                            pma_builder **builder) {
    ASSERT(density >= 0.5 && density <= 1);
    pma_builder *opened = os_alloc_zeroed(1, sizeof *opened);
    if (!opened) {
        return PMG_NO_MEMORY;
    }
    opened->budget = (uint32_t)(density * LEAF_BYTES + 0.5);
    opened->tally = old->root.tally;
    opened->sink.writer = context->writer;
    pmg_status status = rewrite_open(&opened->job, context, old);
    if (status != PMG_OK) {
        pma_builder_close(opened);
        return status;
    }
    *builder = opened;
    return PMG_OK;
}

void pma_builder_close(pma_builder *builder) {
    if (builder) {
        rewrite_close(&builder->job);
        edge_list_free(&builder->waiting);
        os_free(builder->waiting_leaves.bytes);
        page_sink_free(&builder->sink);
        os_free(builder);
    }
}

static pmg_status emit_leaves(pma_builder *builder, leaf_buffer *leaves) {
    TRY(page_sink_add(&builder->sink, builder->leaves, leaves->bytes, leaves->count));
    builder->leaves += leaves->count;
    leaves->count = 0;
    return PMG_OK;
}

static pmg_status emit_waiting(pma_builder *builder) {
    TRY(leaves_pack(&builder->waiting, builder->budget, builder->job.id_bits,
                    &builder->waiting_leaves));
    edge_list_clear(&builder->waiting);
    return emit_leaves(builder, &builder->waiting_leaves);
}

static pmg_status hand_over(pma_builder *builder, worker *self) {
    tally_add(&builder->tally, &self->tally);
    self->tally = (edge_tally){0};
    if (self->leaves.count == 0) {
        TRY(edge_list_append(&builder->waiting, &self->merged, true));
        return builder->waiting.entries < 8 * SMALL_RANGE ? PMG_OK : emit_waiting(builder);
    }
    TRY(emit_waiting(builder));
    return emit_leaves(builder, &self->leaves);
}

/* Only handing over is done in order. The thread whose leaves fill an extent writes it afterwards,
 * and completes its patches when its turn comes again, since the sink may move them until then. */
static void build_with_team(pma_builder *builder, const key_ranges *ranges, failure *first) {
    page_sink *sink = &builder->sink;
    sink_extent extent = {0};
    worker self;
    worker_init(&self, &builder->job);
#pragma omp for ordered schedule(dynamic)
    for (size_t i = 0; i < ranges->count; i++) {
        if (!failure_seen(first)) {
            failure_note(first, worker_rebuild(&self, &builder->job, &ranges->items[i],
                                               builder->budget, SMALL_RANGE));
        }
#pragma omp ordered
        if (!failure_seen(first)) {
            page_sink_settle(sink, &extent);
            sink->outlet = &extent;
            failure_note(first, hand_over(builder, &self));
            sink->outlet = NULL;
        }
        if (!failure_seen(first)) {
            failure_note(first, page_writer_fill(sink->writer, extent.pages.bytes, extent.count,
                                                 extent.refs));
        }
    }
    page_sink_settle(sink, &extent);
    os_free(extent.pages.bytes);
    worker_free(&self);
}

static pmg_status build_ranges(pma_builder *builder, const key_ranges *ranges) {
    failure first = {0};
#pragma omp parallel num_threads(pmg_team(ranges->count > 2 ? builder->job.context.threads : 1))
    build_with_team(builder, ranges, &first);
    return failure_raise(&first);
}

static pmg_status build_up_to(pma_builder *builder, edge_key end, const edge_changes *edges) {
    key_ranges ranges = {0};
    pmg_status status = key_ranges_cut(builder->job.old, builder->done, end, edges, &ranges);
    if (status == PMG_OK) {
        status = build_ranges(builder, &ranges);
    }
    builder->done = end;
    os_free(ranges.items);
    return status;
}

pmg_status pma_builder_feed(pma_builder *builder, const edge_changes *edges) {
    return edges->count > 0 ? build_up_to(builder, edges->keys[edges->count - 1] + 1, edges)
                            : PMG_OK;
}

/* ---- Ending ---- */

/* Sums the old pages that stay, or else those that go, whichever are fewer. */
static pmg_status count_kept_bytes(const pma_builder *builder, uint32_t end, uint64_t *kept) {
    enum { TASK_PAGES = 256 };
    const edge_array *old = builder->job.old;
    uint32_t pages = edge_array_page_count(old);
    bool counts_kept = end - builder->first_page > pages / 2;
    uint64_t bytes = 0;
    failure first = {0};
#pragma omp parallel for schedule(dynamic, TASK_PAGES) reduction(+ : bytes)                        \
    num_threads(pmg_team(pages > 4 * TASK_PAGES ? builder->job.context.threads : 1))
    for (uint32_t page = 0; page < pages; page++) {
        const uint8_t *leaves;
        if ((page < builder->first_page || page >= end) == counts_kept) {
            pmg_status status = edge_array_leaf_bytes(old, page * LEAVES_PER_PAGE, &leaves);
            failure_note(&first, status);
            bytes += status == PMG_OK ? leaves_used_bytes(leaves, LEAVES_PER_PAGE) : 0;
        }
    }
    *kept = counts_kept ? bytes : old->root.used_bytes - bytes;
    return failure_raise(&first);
}

/* The new pages replace the old ones up to `end`. */
static pmg_status finish_at(pma_builder *builder, uint32_t end, const edge_changes *vertices,
                            array_root *updated) {
    const edge_array *old = builder->job.old;
    page_sink *sink = &builder->sink;
    TRY(page_sink_flush(sink));
    ASSERT(builder->first_page + sink->patches.count ==
           divide_up(builder->leaves, LEAVES_PER_PAGE));
    uint64_t before = (uint64_t)builder->first_page * LEAVES_PER_PAGE, kept_bytes;
    uint64_t after = old->root.leaves - min_of((uint64_t)end * LEAVES_PER_PAGE, old->root.leaves);
    if (builder->leaves + after > UINT32_MAX - LEAVES_PER_PAGE) {
        return refuse_too_many_leaves();
    }
    TRY(count_kept_bytes(builder, end, &kept_bytes));
    *updated = old->root;
    updated->leaves = (uint32_t)(builder->leaves + after);
    updated->tally = builder->tally;
    updated->used_bytes = kept_bytes + sink->used_bytes;
    /* The pages that stay keep their share of the old bound. */
    double share = (double)(before + after) / (double)max_of(old->root.leaves, 1);
    double usual = DENSITY_REBUILT * LEAF_BYTES * (double)(builder->leaves - before);
    double used = (double)sink->used_bytes;
    updated->floor_bytes = min_of((uint64_t)(share * (double)old->root.floor_bytes), kept_bytes) +
                           (uint64_t)((used < usual ? used : usual) / GROWTH_FACTOR);
    if (after > 0) {
        builder->job.moved_from = end * LEAVES_PER_PAGE;
        builder->job.moved_by = updated->leaves - old->root.leaves;
    }
    TRY(page_table_splice(&old->pages, sink->writer, builder->first_page, end, &sink->patches,
                          &updated->pages));
    return vertex_refresh(&builder->job, &sink->patches, vertices, updated);
}

pmg_status pma_builder_finish(pma_builder *builder, const edge_changes *vertices,
                              array_root *updated) {
    TRY(build_up_to(builder, KEY_END, &(edge_changes){0}));
    TRY(emit_waiting(builder));
    return finish_at(builder, edge_array_page_count(builder->job.old), vertices, updated);
}

/* No leaf may be empty, so the new leaves must end where a page does if old pages are to follow.
 * This tries to spread the old entries up to `end` over as many leaves as that takes. */
static pmg_status end_at_a_page(pma_builder *builder, worker *self, edge_key end, bool *fits) {
    uint64_t load;
    TRY(worker_merge(self, &builder->job, &(key_range){.first = builder->done, .end = end}));
    TRY(worker_measure(self, &builder->job, &load));
    uint64_t wanted = builder->leaves + max_of(load / builder->budget, LEAVES_PER_PAGE);
    wanted = (wanted + LEAVES_PER_PAGE / 2) / LEAVES_PER_PAGE * LEAVES_PER_PAGE;
    TRY(worker_spread(self, &builder->job, (uint32_t)(wanted - builder->leaves), fits));
    return *fits ? emit_leaves(builder, &self->leaves) : PMG_OK;
}

static pmg_status build_pages(pma_builder *builder, worker *self, uint32_t end,
                              const edge_changes *edges, const edge_changes *vertices,
                              array_root *updated) {
    const edge_array *old = builder->job.old;
    edge_changes unmerged = *edges;
    for (; end + CLOSING_PAGES < edge_array_page_count(old); end += CLOSING_PAGES) {
        edge_key key;
        bool fits;
        TRY(edge_array_page_key(old, end, &key));
        TRY(build_up_to(builder, key, &unmerged));
        unmerged = (edge_changes){0};
        TRY(emit_waiting(builder));
        TRY(edge_array_page_key(old, end + CLOSING_PAGES, &key));
        TRY(end_at_a_page(builder, self, key, &fits));
        if (fits) {
            return finish_at(builder, end + CLOSING_PAGES, vertices, updated);
        }
    }
    TRY(build_up_to(builder, KEY_END, &unmerged));
    return pma_builder_finish(builder, vertices, updated);
}

pmg_status rebuild_pages(const update_context *context, const edge_array *old, uint32_t first,
                         uint32_t end, const edge_changes *edges, const edge_changes *vertices,
                         array_root *updated) {
    pma_builder *builder;
    TRY(pma_builder_open(context, old, DENSITY_REBUILT, &builder));
    builder->first_page = first;
    builder->leaves = (uint64_t)first * LEAVES_PER_PAGE;
    worker self;
    worker_init(&self, &builder->job);
    pmg_status status = edge_array_page_key(old, first, &builder->done);
    status = status == PMG_OK ? build_pages(builder, &self, end, edges, vertices, updated) : status;
    worker_free(&self);
    pma_builder_close(builder);
    return status;
}
