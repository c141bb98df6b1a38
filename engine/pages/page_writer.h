/* Writes the pages of one checkpoint, into space that no pinned checkpoint can reach, and keeps the
 * free list. It starts from the stored list each time, so a failed checkpoint needs no undoing.
 *
 * The list is a chain of pages, each a free_list_page. */
#ifndef PMG_ENGINE_PAGES_PAGE_WRITER_H
#define PMG_ENGINE_PAGES_PAGE_WRITER_H

#include "engine/pages/page_file.h"

/* Consecutive pages that neither checkpoint number `freed_at` nor any later one uses. */
typedef struct free_extent {
    uint32_t first, count;
    uint64_t freed_at;
} free_extent;

/* As `freed_at`: a named snapshot reaches the pages. It is above every pin, so they are neither
 * written nor given back. */
#define FREED_FOR_NAMES UINT64_MAX

ASSERT_OFFSET(free_extent, first, 0);
ASSERT_OFFSET(free_extent, count, 4);
ASSERT_OFFSET(free_extent, freed_at, 8);
ASSERT_SIZE(free_extent, 16);

typedef struct free_list_page {
    page_ref next;
    uint64_t count;
    free_extent extents[PAGE_BYTES / sizeof(free_extent) - 1];
} free_list_page;

ASSERT_OFFSET(free_list_page, next, 0);
ASSERT_OFFSET(free_list_page, count, 8);
ASSERT_OFFSET(free_list_page, extents, 16);
ASSERT_SIZE(free_list_page, PAGE_BYTES);

/* The part of a root that accounts for the file. Each page below `end` is the stamp, the root, in a
 * table, in the free list's chain, or free. */
typedef struct page_space {
    uint32_t end;
    uint32_t live_end; /* the file is at least this long; pages from here on are free */
    uint32_t free_pages;
    uint32_t named_pages; /* those of the free pages that named snapshots keep */
    page_ref free_list;
} page_space;

ASSERT_OFFSET(page_space, end, 0);
ASSERT_OFFSET(page_space, live_end, 4);
ASSERT_OFFSET(page_space, free_pages, 8);
ASSERT_OFFSET(page_space, free_list, 16);
ASSERT_SIZE(page_space, 24);

typedef struct extent_list {
    free_extent *items;
    size_t count, capacity;
} extent_list;

/* Appends an extent, or lengthens the last one if that adjoins it and was freed with it. */
pmg_status extent_add(extent_list *list, free_extent extent);

/* Says whether an ascending list has the page `first`, and gives the next page of which that is not
 * so, or `end` if that comes sooner. */
uint32_t extent_list_run(const extent_list *list, uint32_t first, uint32_t end, bool *is_listed);

/* Appends the free extents, ascending, to `extents`, and the chain's own pages to `chain`. */
pmg_status free_list_read(const page_view *view, const page_space *space, extent_list *extents,
                          extent_list *chain);

typedef struct page_writer page_writer;

enum { HUGE_EXTENT_PAGES = 512 }; /* make one huge page of memory */

/* Starts checkpoint `number`. No reader can be at one older than `oldest_pinned`. */
pmg_status page_writer_open(const page_view *view, const page_space *space, uint64_t number,
                            uint64_t oldest_pinned, page_writer **writer);

/* Starts to write pages for a checkpoint that is some way off, while others are committed.
 *
 * Until this writer is closed, all free pages are its own. Other writers of the file borrow from it
 * those that they need, and their free lists go on showing the rest as free. It is never finished:
 * one of those writers takes its pages over. No other writer may be open as it opens or closes. */
pmg_status page_writer_open_aside(const page_view *view, const page_space *space,
                                  uint64_t oldest_pinned, page_writer **writer);

/* Counts what `aside` has written and released as this writer's own work. */
pmg_status page_writer_take_over(page_writer *writer, page_writer *aside);

/* Makes each extent wait until the disk has the one before, so that the writes of the log do not
 * queue behind many. `watched` is another descriptor of the file, or NULL to stop. */
void page_writer_pace(page_writer *writer, os_file *watched);

/* Frees the writer. With `abandon`, also cuts the file back to the length that it had. */
void page_writer_close(page_writer *writer, bool abandon);

/* Writes `count` pages to the lowest free places, in extents, and gives a reference to each.
 * Several threads may write and release at once. */
pmg_status page_writer_write(page_writer *writer, const uint8_t *pages, size_t count,
                             page_ref *refs);

/* The two halves of that, for threads that must take their places in order but can write at once.
 * The first sets the pages of `refs`, and the second their checksums. */
pmg_status page_writer_reserve(page_writer *writer, size_t count, page_ref *refs);
pmg_status page_writer_fill(page_writer *writer, const uint8_t *pages, size_t count,
                            page_ref *refs);

/* How many pages to write next so that they end on a multiple of HUGE_EXTENT_PAGES in the file. The
 * kernel caches such aligned extents as huge pages, which makes random reads of the mapping much
 * faster. */
size_t page_writer_best_extent(page_writer *writer);

/* Notes that the new checkpoint does not use this page. It can be written again once no older
 * checkpoint is current or pinned. */
pmg_status page_writer_release(page_writer *writer, uint32_t page);

/* Says which pages named snapshots reach, in ascending extents. Those that this checkpoint has
 * released become FREED_FOR_NAMES, and any others that were so become free. It comes after the last
 * release. */
pmg_status page_writer_keep_for_names(page_writer *writer, const extent_list *named);

/* A view that also reaches the pages written so far. */
pmg_status page_writer_view(page_writer *writer, page_view *view);

/* Sets a page aside for the root, and writes the free list. Nothing may be written after. */
pmg_status page_writer_finish(page_writer *writer, page_space *space, uint32_t *root_page);

/* Gives the free pages that no pin holds back to the file system. It is PMG_BUSY while a writer
 * is open aside. */
pmg_status page_space_trim(const page_view *view, const page_space *space, uint64_t oldest_pinned);

#endif
