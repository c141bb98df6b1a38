/* Cuts an update into ranges, merges one range, and writes leaves out as pages. */
#include "engine/pma/rewrite.h"

enum { RANGE_PAGES = 48, RANGE_CHANGES = 1 << 16 };

pmg_status rewrite_open(rewrite *job, const update_context *context, const edge_array *old) {
    *job = (rewrite){.context = *context, .old = old, .id_bits = 1};
    while (job->id_bits < 32 && context->id_bound > (uint64_t)1 << job->id_bits) {
        job->id_bits++;
    }
    job->stale_words = context->id_bound / GROUP_IDS / 64 + 1;
    job->stale_groups = os_alloc_zeroed(job->stale_words, sizeof(uint64_t));
    return job->stale_groups ? PMG_OK : PMG_NO_MEMORY;
}

void rewrite_close(rewrite *job) {
    os_free((void *)job->stale_groups);
}

pmg_status key_ranges_cut(const edge_array *old, edge_key first, edge_key end,
                          const edge_changes *changes, key_ranges *ranges) {
    uint32_t page = 0;
    for (size_t change = 0; first < end;) {
        edge_key cut;
        TRY(edge_array_find_page(old, page, first, &page));
        TRY(edge_array_page_key(old, page + RANGE_PAGES, &cut));
        cut = cut < end && cut > first ? cut : end;
        if (changes->count - change > RANGE_CHANGES &&
            changes->keys[change + RANGE_CHANGES] < cut) {
            cut = changes->keys[change + RANGE_CHANGES];
        }
        size_t change_end = keys_seek(changes->keys, change, changes->count, cut);
        TRY(os_reserve(&ranges->items, &ranges->capacity, ranges->count + 1, sizeof(key_range)));
        ranges->items[ranges->count++] = (key_range){
            .first = first, .end = cut, .changes = changes_slice(changes, change, change_end)};
        first = cut;
        change = change_end;
    }
    return PMG_OK;
}

void worker_init(worker *self, const rewrite *job) {
    memset(self, 0, sizeof *self);
    array_reader_init(&self->reader, job->old, true);
}

void worker_free(worker *self) {
    edge_list_free(&self->old);
    edge_list_free(&self->merged);
    os_free(self->leaves.bytes);
    os_free(self->tight);
    os_free(self->stretches);
}

static pmg_status mark_sources(rewrite *job, const edge_list *edges) {
    if (edges->lists > 0 && edges->sources[edges->lists - 1] >= job->context.id_bound) {
        return page_damage(job->old->pages.view->file, job->old->root.pages.top.page,
                           "an edge's source is past the bound of the ids");
    }
    for (uint32_t list = 0; list < edges->lists; list++) {
        if (list == 0 || edges->sources[list] / GROUP_IDS != edges->sources[list - 1] / GROUP_IDS) {
            rewrite_mark_stale(job, edges->sources[list]);
        }
    }
    return PMG_OK;
}

pmg_status worker_merge(worker *self, rewrite *job, const key_range *part) {
    edge_list_clear(&self->old);
    TRY(array_reader_seek(&self->reader, part->first));
    TRY(array_reader_read(&self->reader, part->end, UINT32_MAX, &self->old));
    return worker_merge_read(self, job, &part->changes);
}

pmg_status worker_merge_read(worker *self, rewrite *job, const edge_changes *changes) {
    TRY(edge_list_merge(&self->old, changes, &self->merged, &self->tally));
    TRY(mark_sources(job, &self->old));
    return mark_sources(job, &self->merged);
}

uint64_t leaves_used_bytes(const uint8_t *leaves, size_t count) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += leaf_header_of(leaves + i * LEAF_BYTES).bytes;
    }
    return bytes;
}

static pmg_status pass_to_outlet(page_sink *sink) {
    sink_extent *outlet = sink->outlet;
    leaf_buffer spare = outlet->pages;
    outlet->pages = sink->waiting;
    sink->waiting = spare;
    outlet->first_patch = sink->written;
    outlet->count = sink->patches.count - sink->written;
    ASSERT(outlet->count <= HUGE_EXTENT_PAGES);
    sink->written = sink->patches.count;
    return page_writer_reserve(sink->writer, outlet->count, outlet->refs);
}

void page_sink_settle(page_sink *sink, sink_extent *written) {
    for (size_t i = 0; i < written->count; i++) {
        sink->patches.items[written->first_patch + i].entry.ref = written->refs[i];
    }
    written->count = 0;
}

static pmg_status sink_begin_page(page_sink *sink, uint64_t page, const uint8_t *first_leaf) {
    if (page >= UINT32_MAX / LEAVES_PER_PAGE) {
        return refuse_too_many_leaves();
    }
    if (sink->patches.count - sink->written == sink->extent_pages) {
        TRY(sink->outlet && sink->outlet->count == 0 ? pass_to_outlet(sink)
                                                     : page_sink_flush(sink));
        sink->extent_pages = page_writer_best_extent(sink->writer);
    }
    size_t waiting = sink->patches.count - sink->written;
    TRY(os_reserve(&sink->waiting.bytes, &sink->waiting.capacity, (waiting + 1) * LEAVES_PER_PAGE,
                   LEAF_BYTES));
    sink->waiting.count = waiting * LEAVES_PER_PAGE;
    return patch_list_add(&sink->patches, (uint32_t)page,
                          (table_entry){.note = leaf_first_key(first_leaf)});
}

pmg_status page_sink_add(page_sink *sink, uint64_t first_leaf, const uint8_t *leaves,
                         size_t count) {
    sink->used_bytes += leaves_used_bytes(leaves, count);
    while (count > 0) {
        size_t room = LEAVES_PER_PAGE - first_leaf % LEAVES_PER_PAGE;
        if (room == LEAVES_PER_PAGE) {
            TRY(sink_begin_page(sink, first_leaf / LEAVES_PER_PAGE, leaves));
        }
        ASSERT(sink->waiting.count % LEAVES_PER_PAGE == first_leaf % LEAVES_PER_PAGE);
        size_t taken = count < room ? count : room;
        uint8_t *place = sink->waiting.bytes + sink->waiting.count * LEAF_BYTES;
        memcpy(place, leaves, taken * LEAF_BYTES);
        memset(place + taken * LEAF_BYTES, 0, (room - taken) * LEAF_BYTES);
        sink->waiting.count += taken;
        first_leaf += taken;
        leaves += taken * LEAF_BYTES;
        count -= taken;
    }
    return PMG_OK;
}

pmg_status page_sink_flush(page_sink *sink) {
    page_ref refs[HUGE_EXTENT_PAGES];
    size_t count = sink->patches.count - sink->written;
    ASSERT(count <= HUGE_EXTENT_PAGES);
    TRY(page_writer_write(sink->writer, sink->waiting.bytes, count, refs));
    for (size_t i = 0; i < count; i++) {
        sink->patches.items[sink->written++].entry.ref = refs[i];
    }
    return PMG_OK;
}

void page_sink_free(page_sink *sink) {
    os_free(sink->waiting.bytes);
    os_free(sink->patches.items);
}
