/* Chooses the pages that a checkpoint writes to, and stores the free list that it leaves. */
#include "engine/pages/page_writer.h"

#include "engine/base/bytes.h"

#include <stdlib.h>

enum {
    EXTENTS_PER_PAGE = PAGE_BYTES / sizeof(free_extent) - 1,
    WRITEBACK_PAGES = 64 /* an extent this long is written back at once, to shorten the last sync */
};

struct page_writer {
    page_file *file;
    uint64_t number;
    uint64_t length_before;
    bool finished; /* page_writer_finish() has been called */

    /* Guards the fields below while threads write. Opening, making a view and finishing happen
     * while no other thread uses the writer, and need no lock. */
    pthread_mutex_t lock;
    extent_list usable; /* free extents, ascending; those before `next_usable` are spent */
    size_t next_usable;
    extent_list held;     /* free, but some checkpoint that is pinned or current reaches them */
    uint32_t end;         /* where the file grows once `usable` is spent */
    uint32_t written_end; /* no page from here on is live or has been taken */

    os_file *watched;    /* NULL unless it is paced */
    free_extent written; /* the last extent that was sent to the disk, if it is */

    /* These are used only while a writer is open aside. */
    page_writer *lender;  /* that writer, in the others */
    extent_list taken;    /* the pages that this one has written, or is about to */
    extent_list released; /* in that writer, in place of `held` */
    uint32_t lent_end;    /* in that writer: no page from here on has been lent */
};

static bool is_aside(const page_writer *writer) {
    return writer->file->aside == writer;
}

pmg_status extent_add(extent_list *list, free_extent extent) {
    free_extent *last = list->count > 0 ? &list->items[list->count - 1] : NULL;
    if (last && last->first + last->count == extent.first && last->freed_at == extent.freed_at) {
        last->count += extent.count;
        return PMG_OK;
    }
    TRY(os_reserve(&list->items, &list->capacity, list->count + 1, sizeof extent));
    list->items[list->count++] = extent;
    return PMG_OK;
}

uint32_t extent_list_run(const extent_list *list, uint32_t first, uint32_t end, bool *is_listed) {
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (list->items[middle].first + list->items[middle].count <= first) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *is_listed = low < list->count && list->items[low].first <= first;
    if (low == list->count) {
        return end;
    }
    uint32_t change = list->items[low].first + (*is_listed ? list->items[low].count : 0);
    return change < end ? change : end;
}

pmg_status free_list_read(const page_view *view, const page_space *space, extent_list *extents,
                          extent_list *chain) {
    uint64_t floor = 1, links = 0;
    for (page_ref ref = space->free_list; ref.page != 0;) {
        const uint8_t *bytes;
        TRY(page_get(view, ref, PAGE_PLAIN, &bytes));
        const free_list_page *page = (const free_list_page *)bytes;
        if (page->count > EXTENTS_PER_PAGE || ++links > view->end) {
            return page_damage(view->file, ref.page, "the free list is malformed");
        }
        for (size_t i = 0; i < page->count; i++) {
            free_extent extent = page->extents[i];
            if (extent.first < floor || (uint64_t)extent.first + extent.count > space->end) {
                return page_damage(view->file, ref.page, "the free list is out of order");
            }
            floor = (uint64_t)extent.first + extent.count;
            TRY(extent_add(extents, extent));
        }
        TRY(extent_add(chain, (free_extent){ref.page, 1, 0}));
        ref = page->next;
    }
    return PMG_OK;
}

/* Rounds up the checkpoint number at which pages were freed, by under a quarter of their age, so
 * that old neighbouring extents get the same number and join. Later is always safe. Without this, a
 * pin that is held for long makes the list grow with each checkpoint, and the file, which then
 * keeps every copy of the list, grows with the square of their number. */
static uint64_t rounded_up(uint64_t freed_at, uint64_t now) {
    uint64_t slack = freed_at < now ? (now - freed_at) / 4 : 0;
    return slack < 2 ? freed_at
                     : ((freed_at - 1) | (UINT64_MAX >> 1 >> __builtin_clzll(slack))) + 1;
}

/* Divides the stored free list into what may be written now and what a pin still holds. The pages
 * of the list itself are held too, since the current checkpoint needs them. */
static pmg_status sort_out_free_list(page_writer *writer, const page_view *view,
                                     const page_space *space, uint64_t oldest_pinned) {
    extent_list stored = {0};
    pmg_status status = free_list_read(view, space, &stored, &writer->held);
    for (size_t i = 0; i < writer->held.count; i++) {
        writer->held.items[i].freed_at = writer->number;
    }
    for (size_t i = 0; status == PMG_OK && i < stored.count; i++) {
        free_extent extent = stored.items[i];
        extent.freed_at =
            extent.freed_at <= oldest_pinned ? 0 : rounded_up(extent.freed_at, writer->number);
        status = extent_add(extent.freed_at == 0 ? &writer->usable : &writer->held, extent);
    }
    os_free(stored.items);
    return status;
}

pmg_status page_writer_open(const page_view *view, const page_space *space, uint64_t number,
                            uint64_t oldest_pinned, page_writer **writer) {
    page_writer *opened = os_alloc(1, sizeof *opened);
    if (!opened) {
        return PMG_NO_MEMORY;
    }
    *opened = (page_writer){
        .file = view->file, .number = number, .end = space->end, .written_end = space->live_end};
    opened->lender = view->file->aside;
    pthread_mutex_init(&opened->lock, NULL);
    pmg_status status = os_length(view->file->file, &opened->length_before);
    if (status == PMG_OK) {
        status = sort_out_free_list(opened, view, space, oldest_pinned);
    }
    if (status != PMG_OK) {
        page_writer_close(opened, false);
        return status;
    }
    *writer = opened;
    return PMG_OK;
}

pmg_status page_writer_open_aside(const page_view *view, const page_space *space,
                                  uint64_t oldest_pinned, page_writer **writer) {
    ASSERT(!view->file->aside);
    TRY(page_writer_open(view, space, oldest_pinned + 1, oldest_pinned, writer));
    view->file->aside = *writer;
    return PMG_OK;
}

void page_writer_close(page_writer *writer, bool abandon) {
    if (!writer) {
        return;
    }
    if (abandon && !writer->lender) {
        (void)os_truncate(writer->file->file,
                          max_of(writer->length_before, (uint64_t)writer->lent_end * PAGE_BYTES));
    }
    if (is_aside(writer)) {
        writer->file->aside = NULL;
    }
    os_free(writer->taken.items);
    os_free(writer->released.items);
    pthread_mutex_destroy(&writer->lock);
    os_free(writer->usable.items);
    os_free(writer->held.items);
    os_free(writer);
}

/* Takes an extent of at least one page and at most `wanted`. */
static pmg_status take_own_extent_locked(page_writer *writer, size_t wanted, free_extent *extent) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(wanted > 0);
    pmg_status status = PMG_OK;
    if (writer->next_usable < writer->usable.count) {
        free_extent *lowest = &writer->usable.items[writer->next_usable];
        *extent = (free_extent){lowest->first,
                                wanted < lowest->count ? (uint32_t)wanted : lowest->count, 0};
        lowest->first += extent->count;
        lowest->count -= extent->count;
        writer->next_usable += lowest->count == 0;
    } else if (wanted < UINT32_MAX - writer->end) {
        *extent = (free_extent){writer->end, (uint32_t)wanted, 0};
        writer->end += extent->count;
    } else {
        *extent = (free_extent){0};
        status = pmg_set_error(PMG_LIMIT, "%s: the file would pass its limit of 16 TiB",
                               os_file_path(writer->file->file));
    }
    return status;
}

static pmg_status borrow_extent(page_writer *lender, size_t wanted, free_extent *extent) {
    pthread_mutex_lock(&lender->lock);
    pmg_status status = take_own_extent_locked(lender, wanted, extent);
    lender->lent_end = (uint32_t)max_of(lender->lent_end, extent->first + extent->count);
    pthread_mutex_unlock(&lender->lock);
    return status;
}

static pmg_status take_extent(page_writer *writer, size_t wanted, free_extent *extent) {
    pthread_mutex_lock(&writer->lock);
    pmg_status status = writer->lender ? borrow_extent(writer->lender, wanted, extent)
                                       : take_own_extent_locked(writer, wanted, extent);
    if (status == PMG_OK && (writer->lender || is_aside(writer))) {
        status = extent_add(&writer->taken, *extent);
    }
    if (extent->first + extent->count > writer->written_end) {
        writer->written_end = extent->first + extent->count;
    }
    pthread_mutex_unlock(&writer->lock);
    return status;
}

void page_writer_pace(page_writer *writer, os_file *watched) {
    writer->watched = watched;
}

static void await_last_extent(page_writer *writer, free_extent next) {
    if (!writer->watched) {
        return;
    }
    pthread_mutex_lock(&writer->lock);
    free_extent last = writer->written;
    writer->written = next;
    pthread_mutex_unlock(&writer->lock);
    if (last.count > 0) {
        os_await_writeback(writer->watched, (uint64_t)last.first * PAGE_BYTES,
                           (uint64_t)last.count * PAGE_BYTES);
    }
}

static pmg_status write_extent(page_writer *writer, const uint8_t *pages, free_extent extent,
                               page_ref *refs) {
    for (uint32_t i = 0; i < extent.count; i++) {
        refs[i] = (page_ref){extent.first + i, page_checksum(pages + (size_t)i * PAGE_BYTES)};
    }
    uint64_t offset = (uint64_t)extent.first * PAGE_BYTES,
             bytes = (uint64_t)extent.count * PAGE_BYTES;
    TRY(os_write(writer->file->file, pages, bytes, offset));
    if (extent.count >= WRITEBACK_PAGES) {
        await_last_extent(writer, extent);
        os_start_writeback(writer->file->file, offset, bytes);
    }
    atomic_fetch_add_explicit(&writer->file->pages_written, extent.count, memory_order_relaxed);
    return PMG_OK;
}

pmg_status page_writer_reserve(page_writer *writer, size_t count, page_ref *refs) {
    ASSERT(!writer->finished);
    for (size_t done = 0; done < count;) {
        free_extent extent;
        TRY(take_extent(writer, count - done, &extent));
        for (uint32_t i = 0; i < extent.count; i++) {
            refs[done++] = (page_ref){.page = extent.first + i};
        }
    }
    return PMG_OK;
}

pmg_status page_writer_fill(page_writer *writer, const uint8_t *pages, size_t count,
                            page_ref *refs) {
    for (size_t done = 0; done < count;) {
        free_extent extent = {refs[done].page, 1, 0};
        while (done + extent.count < count &&
               refs[done + extent.count].page == extent.first + extent.count) {
            extent.count++;
        }
        TRY(write_extent(writer, pages + done * PAGE_BYTES, extent, refs + done));
        done += extent.count;
    }
    return PMG_OK;
}

pmg_status page_writer_write(page_writer *writer, const uint8_t *pages, size_t count,
                             page_ref *refs) {
    TRY(page_writer_reserve(writer, count, refs));
    return page_writer_fill(writer, pages, count, refs);
}

size_t page_writer_best_extent(page_writer *writer) {
    pthread_mutex_lock(&writer->lock);
    uint32_t next = writer->next_usable < writer->usable.count
                        ? writer->usable.items[writer->next_usable].first
                        : writer->end;
    pthread_mutex_unlock(&writer->lock);
    return HUGE_EXTENT_PAGES - next % HUGE_EXTENT_PAGES;
}

pmg_status page_writer_release(page_writer *writer, uint32_t page) {
    ASSERT(!writer->finished && page != 0);
    pthread_mutex_lock(&writer->lock);
    pmg_status status = extent_add(is_aside(writer) ? &writer->released : &writer->held,
                                   (free_extent){page, 1, writer->number});
    pthread_mutex_unlock(&writer->lock);
    return status;
}

static pmg_status divide_extent(const page_writer *writer, free_extent extent,
                                const extent_list *named, extent_list *parts) {
    if (extent.freed_at != writer->number && extent.freed_at != FREED_FOR_NAMES) {
        return extent_add(parts, extent);
    }
    for (uint32_t page = extent.first, end = page + extent.count, next; page < end; page = next) {
        bool is_named;
        next = extent_list_run(named, page, end, &is_named);
        TRY(extent_add(
            parts, (free_extent){page, next - page, is_named ? FREED_FOR_NAMES : writer->number}));
    }
    return PMG_OK;
}

pmg_status page_writer_keep_for_names(page_writer *writer, const extent_list *named) {
    ASSERT(!writer->finished);
    extent_list before = writer->held;
    pmg_status status = PMG_OK;
    writer->held = (extent_list){0};
    for (size_t i = 0; status == PMG_OK && i < before.count; i++) {
        status = divide_extent(writer, before.items[i], named, &writer->held);
    }
    os_free(before.items);
    return status;
}

pmg_status page_writer_view(page_writer *writer, page_view *view) {
    return page_view_open(writer->file, writer->written_end, view);
}

static int compare_extents(const void *a, const void *b) {
    uint32_t a_first = ((const free_extent *)a)->first, b_first = ((const free_extent *)b)->first;
    return (a_first > b_first) - (a_first < b_first);
}

static void sort_and_join_extents(extent_list *list) {
    if (list->count > 1) {
        qsort(list->items, list->count, sizeof *list->items, compare_extents);
    }
    size_t count = list->count;
    list->count = 0;
    for (size_t i = 0; i < count; i++) {
        (void)extent_add(list, list->items[i]); /* it has the room */
    }
}

/* Appends the pages of `from` that `except` lacks. Both ascend. */
static pmg_status add_difference(extent_list *list, const extent_list *from,
                                 const extent_list *except, uint64_t freed_at) {
    for (size_t i = 0; i < from->count; i++) {
        uint32_t end = from->items[i].first + from->items[i].count;
        for (uint32_t page = from->items[i].first, next; page < end; page = next) {
            bool is_excepted;
            next = extent_list_run(except, page, end, &is_excepted);
            TRY(is_excepted ? PMG_OK
                            : extent_add(list, (free_extent){page, next - page, freed_at}));
        }
    }
    return PMG_OK;
}

/* A page that `aside` has both written and released is free in this writer's list already. */
pmg_status page_writer_take_over(page_writer *writer, page_writer *aside) {
    ASSERT(!writer->finished && writer->lender == aside);
    sort_and_join_extents(&aside->taken);
    sort_and_join_extents(&aside->released);
    TRY(add_difference(&writer->taken, &aside->taken, &aside->released, 0));
    TRY(add_difference(&writer->held, &aside->released, &aside->taken, writer->number));
    writer->written_end = (uint32_t)max_of(writer->written_end, aside->written_end);
    return PMG_OK;
}

/* Writes from the last link back, since each holds the checksum of the next. */
static pmg_status write_chain(page_writer *writer, const free_extent *links, size_t link_count,
                              page_ref *head) {
    const extent_list *extents = &writer->held;
    ASSERT(extents->count <= link_count * EXTENTS_PER_PAGE); /* or free pages would be leaked */
    *head = (page_ref){0};
    for (size_t link = link_count; link-- > 0;) {
        free_list_page page = {.next = *head};
        for (size_t at = link * EXTENTS_PER_PAGE;
             at < extents->count && page.count < EXTENTS_PER_PAGE; at++) {
            page.extents[page.count++] = extents->items[at];
        }
        TRY(write_extent(writer, (const uint8_t *)&page, links[link], head));
    }
    return PMG_OK;
}

/* Appends to `held` what is left of an extent without the taken pages. The search among those goes
 * on from `*next`, since the extents come in order. */
static pmg_status hold_untaken(page_writer *writer, free_extent extent, size_t *next) {
    const extent_list *taken = &writer->taken;
    for (uint32_t end = extent.first + extent.count; extent.first < end;) {
        const free_extent *gap = *next < taken->count ? &taken->items[*next] : NULL;
        uint32_t stop = gap ? (uint32_t)min_of(gap->first, end) : end;
        if (extent.first < stop) {
            TRY(extent_add(&writer->held,
                           (free_extent){extent.first, stop - extent.first, extent.freed_at}));
            extent.first = stop;
        } else if (gap) {
            extent.first = (uint32_t)max_of(extent.first, gap->first + gap->count);
            *next += extent.first <= end;
        }
    }
    return PMG_OK;
}

/* A borrower's pages are still among its free ones, or past the end of its file. */
static pmg_status strike_out_borrowed(page_writer *writer) {
    if (writer->written_end > writer->end) {
        TRY(extent_add(&writer->held,
                       (free_extent){writer->end, writer->written_end - writer->end, 0}));
        writer->end = writer->written_end;
    }
    sort_and_join_extents(&writer->taken);
    extent_list before = writer->held;
    writer->held = (extent_list){0};
    pmg_status status = PMG_OK;
    for (size_t i = 0, next = 0; status == PMG_OK && i < before.count; i++) {
        status = hold_untaken(writer, before.items[i], &next);
    }
    os_free(before.items);
    return status;
}

static pmg_status store_free_list(page_writer *writer, free_extent *links, size_t link_count,
                                  page_space *space) {
    for (size_t link = 0; link < link_count; link++) {
        TRY(take_extent(writer, 1, &links[link]));
    }
    for (size_t i = writer->next_usable; i < writer->usable.count; i++) {
        TRY(extent_add(&writer->held, writer->usable.items[i]));
    }
    sort_and_join_extents(&writer->held);
    TRY(writer->lender ? strike_out_borrowed(writer) : PMG_OK);
    *space = (page_space){.end = writer->end, .live_end = writer->end};
    for (size_t i = writer->held.count; i-- > 0;) {
        free_extent extent = writer->held.items[i];
        space->free_pages += extent.count;
        space->named_pages += extent.freed_at == FREED_FOR_NAMES ? extent.count : 0;
        if (extent.first + extent.count == space->live_end) {
            space->live_end = extent.first;
        }
    }
    return write_chain(writer, links, link_count, &space->free_list);
}

pmg_status page_writer_finish(page_writer *writer, page_space *space, uint32_t *root_page) {
    ASSERT(!writer->finished && !is_aside(writer));
    writer->finished = true;
    free_extent root;
    TRY(take_extent(writer, 1, &root));
    *root_page = root.first;
    sort_and_join_extents(&writer->held);
    /* Taking pages for the chain can only shorten the list. */
    size_t extents = writer->held.count + writer->usable.count - writer->next_usable;
    if (writer->lender) {
        /* But a borrowed extent may cut a free one in two, and so may each page of the chain. */
        extents += writer->taken.count + 1;
        extents += divide_up(extents, EXTENTS_PER_PAGE - 1);
    }
    size_t link_count = (extents + EXTENTS_PER_PAGE - 1) / EXTENTS_PER_PAGE;
    free_extent *links = os_alloc(link_count, sizeof *links);
    pmg_status status = links ? store_free_list(writer, links, link_count, space) : PMG_NO_MEMORY;
    os_free(links);
    return status;
}

static pmg_status trim_extents(os_file *file, const extent_list *extents, uint32_t end,
                               uint64_t oldest_pinned) {
    for (size_t i = extents->count; i-- > 0;) {
        free_extent extent = extents->items[i];
        if (extent.freed_at > oldest_pinned) {
            continue;
        }
        if (extent.first + extent.count == end) {
            end = extent.first;
        } else {
            TRY(os_punch(file, (uint64_t)extent.first * PAGE_BYTES,
                         (uint64_t)extent.count * PAGE_BYTES));
        }
    }
    uint64_t length;
    TRY(os_length(file, &length));
    return length > (uint64_t)end * PAGE_BYTES ? os_truncate(file, (uint64_t)end * PAGE_BYTES)
                                               : PMG_OK;
}

pmg_status page_space_trim(const page_view *view, const page_space *space, uint64_t oldest_pinned) {
    if (view->file->aside) {
        return pmg_set_error(PMG_BUSY, "%s: its free pages are being written",
                             os_file_path(view->file->file));
    }
    extent_list extents = {0}, chain = {0};
    pmg_status status = free_list_read(view, space, &extents, &chain);
    if (status == PMG_OK) {
        status = trim_extents(view->file->file, &extents, space->end, oldest_pinned);
    }
    os_free(extents.items);
    os_free(chain.items);
    return status;
}
