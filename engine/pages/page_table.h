/* A copy-on-write array of page references: a radix tree whose pages hold 256 entries. A subtree
 * that is all zero takes no page. */
#ifndef PMG_ENGINE_PAGES_PAGE_TABLE_H
#define PMG_ENGINE_PAGES_PAGE_TABLE_H

#include "engine/pages/page_writer.h"

enum { TABLE_BITS = 8, TABLE_FANOUT = 1 << TABLE_BITS };

typedef struct table_entry {
    page_ref ref;
    uint64_t note; /* in the bottom level, eight bytes that the table's owner uses as it likes */
} table_entry;

ASSERT_OFFSET(table_entry, ref, 0);
ASSERT_OFFSET(table_entry, note, 8);
ASSERT_SIZE(table_entry, 16);
static_assert(TABLE_FANOUT * sizeof(table_entry) == PAGE_BYTES, "a node of the tree is one page");

typedef struct table_root {
    page_ref top;
    uint32_t length; /* entries from here on are zero; it sets the depth */
    uint32_t pages;  /* counts the tree's own pages and those that its entries refer to */
} table_root;

ASSERT_OFFSET(table_root, top, 0);
ASSERT_OFFSET(table_root, length, 8);
ASSERT_OFFSET(table_root, pages, 12);
ASSERT_SIZE(table_root, 16);

/* Threads may share an open table. */
typedef struct page_table {
    const page_view *view;
    table_root root;
    const table_entry *_Atomic *bottom; /* each page of the bottom level, once it has been found */
} page_table;

pmg_status page_table_open(page_table *table, const page_view *view, const table_root *root);
void page_table_close(page_table *table);

extern const table_entry table_zero_page[TABLE_FANOUT];

/* The slow path of page_table_get(): walks down to the bottom page that holds `index`, and
 * remembers it. */
pmg_status page_table_descend(const page_table *table, uint32_t index, const table_entry **page);

/* Finds entry `index`. If its whole page is absent, `*entry` points into table_zero_page. */
static inline pmg_status page_table_get(const page_table *table, uint32_t index,
                                        const table_entry **entry) {
    const table_entry *page = table_zero_page;
    if (index < table->root.length) {
        page = atomic_load_explicit(&table->bottom[index / TABLE_FANOUT], memory_order_relaxed);
        if (__builtin_expect(!page, 0)) {
            TRY(page_table_descend(table, index, &page));
        }
    }
    *entry = page + index % TABLE_FANOUT;
    return PMG_OK;
}

/* Is shown one page. `is_tree` is false for a page that the table only refers to. */
typedef pmg_status (*table_page_fn)(void *context, page_ref ref, bool is_tree);

/* Calls `visit` for each page of the tree and for each page that the tree refers to. Only the
 * tree's own pages are read. */
pmg_status page_table_visit(const page_table *table, table_page_fn visit, void *context);

/* The first index from `from` on at which two tables of one file have different entries, or
 * UINT32_MAX. It does not read the subtrees that they share. */
pmg_status page_tables_next_difference(const page_table *a, const page_table *b, uint32_t from,
                                       uint32_t *index);

typedef struct table_patch {
    uint32_t index;
    table_entry entry;
} table_patch;

typedef struct patch_list {
    table_patch *items;
    size_t count, capacity;
} patch_list;

pmg_status patch_list_add(patch_list *list, uint32_t index, table_entry entry);

/* Writes a copy of the table with these patches, whose indexes ascend, and grows it to hold them.
 * Releases every page that it replaces, including those that the replaced entries referred to. */
pmg_status page_table_update(const page_table *table, page_writer *writer,
                             const table_patch *patches, size_t count, table_root *updated);

/* Releases the tree's pages and all those that it refers to. */
pmg_status page_table_release(const page_table *table, page_writer *writer);

/* Writes a copy in which the entries from `first` up to `end` are replaced by those of `middle`,
 * whose indexes count up from `first`. Later entries move up or down to follow them. It releases
 * what it replaces, as page_table_update() does. */
pmg_status page_table_splice(const page_table *table, page_writer *writer, uint32_t first,
                             uint32_t end, const patch_list *middle, table_root *updated);

#endif
