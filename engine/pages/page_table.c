/* Reads a page table, and writes a changed copy that shares the pages that did not change. */
#include "engine/pages/page_table.h"

const table_entry table_zero_page[TABLE_FANOUT];

/* The level of the top page, where the bottom is level 0. */
static unsigned top_level(uint32_t length) {
    unsigned level = 0;
    while (length > (uint64_t)TABLE_FANOUT << (level * TABLE_BITS)) {
        level++;
    }
    return level;
}

static uint32_t slot_at(uint32_t index, unsigned level) {
    return (index >> (level * TABLE_BITS)) % TABLE_FANOUT;
}

static pmg_status tree_page(const page_table *table, page_ref ref, const table_entry **page) {
    const uint8_t *bytes = (const uint8_t *)table_zero_page;
    if (ref.page != 0) {
        TRY(page_get(table->view, ref, PAGE_PLAIN, &bytes));
    }
    *page = (const table_entry *)bytes;
    return PMG_OK;
}

pmg_status page_table_open(page_table *table, const page_view *view, const table_root *root) {
    *table = (page_table){view, *root,
                          os_alloc_zeroed(root->length / TABLE_FANOUT + 1, sizeof *table->bottom)};
    return table->bottom ? PMG_OK : PMG_NO_MEMORY;
}

void page_table_close(page_table *table) {
    os_free((void *)table->bottom);
    *table = (page_table){0};
}

pmg_status page_table_descend(const page_table *table, uint32_t index, const table_entry **page) {
    ASSERT(index < table->root.length);
    TRY(tree_page(table, table->root.top, page));
    for (unsigned level = top_level(table->root.length); level > 0; level--) {
        TRY(tree_page(table, (*page)[slot_at(index, level)].ref, page));
    }
    atomic_store_explicit(&table->bottom[index / TABLE_FANOUT], *page, memory_order_relaxed);
    return PMG_OK;
}

static pmg_status visit_subtree(const page_table *table, page_ref ref, unsigned level,
                                table_page_fn visit, void *context) {
    if (ref.page == 0) {
        return PMG_OK;
    }
    const table_entry *page;
    TRY(tree_page(table, ref, &page));
    for (size_t slot = 0; slot < TABLE_FANOUT; slot++) {
        if (level > 0) {
            TRY(visit_subtree(table, page[slot].ref, level - 1, visit, context));
        } else if (page[slot].ref.page != 0) {
            TRY(visit(context, page[slot].ref, false));
        }
    }
    return visit(context, ref, true);
}

pmg_status page_table_visit(const page_table *table, table_page_fn visit, void *context) {
    return visit_subtree(table, table->root.top, top_level(table->root.length), visit, context);
}

/* The page at `level` that an entry leads to. A table that is not so deep is seen as if it had more
 * pages above its top, each with only a first entry. */
static pmg_status page_at_level(const page_table *table, page_ref ref, unsigned level,
                                const table_entry **page) {
    return tree_page(table, level > top_level(table->root.length) ? (page_ref){0} : ref, page);
}

/* Searches the subtrees whose first index is `first`. It leaves `*index` alone if they are
 * equal. */
static pmg_status find_difference(const page_table *tables[2], const page_ref refs[2],
                                  unsigned level, uint64_t first, uint32_t from, uint32_t *index) {
    const table_entry *pages[2];
    TRY(page_at_level(tables[0], refs[0], level, &pages[0]));
    TRY(page_at_level(tables[1], refs[1], level, &pages[1]));
    unsigned shift = level * TABLE_BITS;
    for (uint64_t slot = from > first ? (from - first) >> shift : 0;
         slot < TABLE_FANOUT && *index == UINT32_MAX; slot++) {
        table_entry entries[2] = {pages[0][slot], pages[1][slot]};
        for (size_t i = 0; i < 2 && slot == 0; i++) {
            entries[i].ref = level > top_level(tables[i]->root.length) ? refs[i] : entries[i].ref;
        }
        if (memcmp(&entries[0], &entries[1], sizeof *entries) == 0) {
            continue;
        }
        if (level == 0) {
            *index = (uint32_t)(first + slot);
        } else {
            TRY(find_difference(tables, (page_ref[]){entries[0].ref, entries[1].ref}, level - 1,
                                first + (slot << shift), from, index));
        }
    }
    return PMG_OK;
}

pmg_status page_tables_next_difference(const page_table *a, const page_table *b, uint32_t from,
                                       uint32_t *index) {
    uint32_t length = a->root.length > b->root.length ? a->root.length : b->root.length;
    *index = UINT32_MAX;
    return find_difference((const page_table *[]){a, b}, (page_ref[]){a->root.top, b->root.top},
                           top_level(length), 0, from, index);
}

pmg_status patch_list_add(patch_list *list, uint32_t index, table_entry entry) {
    TRY(os_reserve(&list->items, &list->capacity, list->count + 1, sizeof *list->items));
    list->items[list->count++] = (table_patch){index, entry};
    return PMG_OK;
}

typedef struct table_update {
    const page_table *table;
    page_writer *writer;
    const table_patch *next, *end;
    table_root root;
} table_update;

static pmg_status replace_ref(table_update *update, page_ref *held, page_ref ref) {
    if (held->page != 0 && held->page != ref.page) {
        TRY(page_writer_release(update->writer, held->page));
    }
    update->root.pages += (uint32_t)(ref.page != 0) - (uint32_t)(held->page != 0);
    *held = ref;
    return PMG_OK;
}

static bool next_patch_within(const table_update *update, uint64_t end) {
    return update->next < update->end && update->next->index < end;
}

/* Rewrites the page at `*ref`, whose subtree starts at index `first`. Above the old top, the pages
 * at index 0 do not exist yet; they are made here, and lead down to it. */
static pmg_status update_subtree(table_update *update, page_ref *ref, unsigned level,
                                 uint64_t first) {
    const table_root *old = &update->table->root;
    const table_entry *stored;
    TRY(tree_page(update->table, *ref, &stored));
    table_entry page[TABLE_FANOUT];
    memcpy(page, stored, sizeof page);
    uint64_t span = (uint64_t)1 << (level * TABLE_BITS);
    if (first == 0 && level == top_level(old->length) + 1) {
        page[0].ref = old->top;
    } else if (first == 0 && level > top_level(old->length)) {
        TRY(update_subtree(update, &page[0].ref, level - 1, 0));
    }
    while (next_patch_within(update, first + span * TABLE_FANOUT)) {
        uint32_t slot = slot_at(update->next->index, level);
        if (level > 0) {
            TRY(update_subtree(update, &page[slot].ref, level - 1, first + slot * span));
        } else {
            TRY(replace_ref(update, &page[slot].ref, update->next->entry.ref));
            page[slot].note = update->next++->entry.note;
        }
    }
    if (memcmp(page, stored, sizeof page) == 0) {
        return PMG_OK;
    }
    page_ref written = {0};
    if (memcmp(page, table_zero_page, sizeof page) != 0) {
        TRY(page_writer_write(update->writer, (const uint8_t *)page, 1, &written));
    }
    return replace_ref(update, ref, written);
}

pmg_status page_table_update(const page_table *table, page_writer *writer,
                             const table_patch *patches, size_t count, table_root *updated) {
    *updated = table->root;
    if (count == 0) {
        return PMG_OK;
    }
    for (size_t i = 1; i < count; i++) {
        ASSERT(patches[i - 1].index < patches[i].index);
    }
    table_update update = {table, writer, patches, patches + count, table->root};
    if (patches[count - 1].index >= update.root.length) {
        update.root.length = patches[count - 1].index + 1;
    }
    unsigned level = top_level(update.root.length);
    page_ref top = level == top_level(table->root.length) ? table->root.top : (page_ref){0};
    TRY(update_subtree(&update, &top, level, 0));
    ASSERT(update.next == update.end);
    *updated = update.root;
    updated->top = top;
    return PMG_OK;
}

static pmg_status release_page(void *writer, page_ref ref, bool is_tree) {
    (void)is_tree;
    return page_writer_release(writer, ref.page);
}

pmg_status page_table_release(const page_table *table, page_writer *writer) {
    return page_table_visit(table, release_page, writer);
}

static pmg_status release_tree_page(void *writer, page_ref ref, bool is_tree) {
    return is_tree ? page_writer_release(writer, ref.page) : PMG_OK;
}

/* Lists the entries that the spliced table will have, and releases the pages of the others. */
static pmg_status list_spliced(const page_table *table, page_writer *writer, uint32_t first,
                               uint32_t end, const patch_list *middle, patch_list *all) {
    for (uint32_t index = 0; index <= table->root.length; index++) {
        for (size_t i = 0; index == first && i < middle->count; i++) {
            TRY(patch_list_add(all, (uint32_t)all->count, middle->items[i].entry));
        }
        const table_entry *entry;
        TRY(page_table_get(table, index, &entry));
        if (index < table->root.length && (index < first || index >= end)) {
            TRY(patch_list_add(all, (uint32_t)all->count, *entry));
        } else if (entry->ref.page != 0) {
            TRY(page_writer_release(writer, entry->ref.page));
        }
    }
    return PMG_OK;
}

pmg_status page_table_splice(const page_table *table, page_writer *writer, uint32_t first,
                             uint32_t end, const patch_list *middle, table_root *updated) {
    ASSERT(first <= end && end <= table->root.length);
    if (first + middle->count == end) {
        return page_table_update(table, writer, middle->items, middle->count, updated);
    }
    patch_list all = {0};
    pmg_status status = list_spliced(table, writer, first, end, middle, &all);
    status = status == PMG_OK ? page_table_visit(table, release_tree_page, writer) : status;
    if (status == PMG_OK) {
        page_table none = {.view = table->view};
        status = page_table_update(&none, writer, all.items, all.count, updated);
    }
    os_free(all.items);
    return status;
}
