#include "engine/catalog/entry_pages.h"

typedef struct stored_place {
    uint32_t table;
    uint32_t reserved;
    row_id row;
} stored_place;

typedef struct stored_entry {
    uint64_t id, bytes, tier, weight;
    stored_place first, end;
    uint64_t flags;
} stored_entry;

enum { ENTRY_SINKS = 1, ENTRIES_PER_PAGE = (PAGE_BYTES - 16) / sizeof(stored_entry) };

typedef struct entry_page {
    page_ref next;
    uint32_t count;
    uint32_t chain; /* makes the two copies differ, so that one is never taken for the other */
    stored_entry entries[ENTRIES_PER_PAGE];
} entry_page;

static_assert(sizeof(stored_entry) == 88 && offsetof(entry_page, entries) == 16,
              "they are stored as they lie in memory");

static stored_entry encode_entry(const volume_entry *entry) {
    return (stored_entry){entry->id,
                          entry->bytes,
                          entry->tier,
                          entry->weight,
                          {entry->first.table, .row = entry->first.row},
                          {entry->end.table, .row = entry->end.row},
                          entry->is_sinking ? ENTRY_SINKS : 0};
}

static volume_entry decode_entry(const stored_entry *stored) {
    return (volume_entry){stored->id,
                          stored->bytes,
                          stored->tier,
                          stored->weight,
                          {stored->first.table, stored->first.row},
                          {stored->end.table, stored->end.row},
                          stored->flags & ENTRY_SINKS};
}

/* Writes from the last page back, since each holds the checksum of the next. */
static pmg_status write_chain(page_writer *writer, const catalog *volumes, uint32_t chain,
                              page_ref *head) {
    *head = (page_ref){0};
    for (size_t link = divide_up(volumes->count, ENTRIES_PER_PAGE); link-- > 0;) {
        union {
            uint8_t bytes[PAGE_BYTES];
            entry_page page;
        } link_page = {{0}};
        entry_page *page = &link_page.page;
        page->next = *head;
        page->chain = chain;
        for (size_t at = link * ENTRIES_PER_PAGE;
             at < volumes->count && page->count < ENTRIES_PER_PAGE; at++) {
            page->entries[page->count++] = encode_entry(&volumes->items[at].entry);
        }
        TRY(page_writer_write(writer, link_page.bytes, 1, head));
    }
    return PMG_OK;
}

pmg_status entry_chains_write(page_writer *writer, const catalog *volumes, entry_chains *chains) {
    for (uint32_t chain = 0; chain < ENTRY_CHAINS; chain++) {
        TRY(write_chain(writer, volumes, chain, &chains->heads[chain]));
    }
    return PMG_OK;
}

void entry_list_free(entry_list *list) {
    os_free(list->entries);
    os_free(list->pages.items);
    *list = (entry_list){0};
}

static bool entry_follows(const volume_entry *before, const volume_entry *entry) {
    if (entry->end.table >= TABLES || !place_is_before(entry->first, entry->end)) {
        return false;
    }
    if (!before || before->tier != entry->tier) {
        return before ? before->tier < entry->tier : !entry->is_sinking;
    }
    return before->is_sinking == entry->is_sinking && !place_is_before(entry->first, before->end);
}

static pmg_status read_page(const page_view *view, page_ref *ref, entry_list *list) {
    const uint8_t *bytes;
    TRY(page_get(view, *ref, PAGE_PLAIN, &bytes));
    const entry_page *page = (const entry_page *)bytes;
    if (page->count == 0 || page->count > ENTRIES_PER_PAGE) {
        return page_damage(view->file, ref->page, "the list of volumes is malformed");
    }
    extent_list *pages = &list->pages;
    TRY(os_reserve(&pages->items, &pages->capacity, pages->count + 1, sizeof *pages->items));
    pages->items[pages->count++] = (free_extent){ref->page, 1, 0};
    TRY(os_reserve(&list->entries, &list->capacity, list->count + page->count,
                   sizeof(volume_entry)));
    for (size_t i = 0; i < page->count; i++) {
        volume_entry entry = decode_entry(&page->entries[i]);
        stored_entry again = encode_entry(&entry);
        if (memcmp(&again, &page->entries[i], sizeof again) != 0 ||
            !entry_follows(list->count > 0 ? &list->entries[list->count - 1] : NULL, &entry)) {
            return page_damage(view->file, ref->page, "the list of volumes is out of order");
        }
        list->entries[list->count++] = entry;
    }
    *ref = page->next;
    return PMG_OK;
}

/* The entries must ascend, so a chain that leads back into itself fails. */
pmg_status entry_chain_read(const page_view *view, page_ref head, entry_list *list) {
    list->count = list->pages.count = 0;
    while (head.page != 0) {
        TRY(read_page(view, &head, list));
    }
    return PMG_OK;
}

pmg_status entry_chains_read(const page_view *view, const entry_chains *chains, entry_list *list) {
    pmg_status status = entry_chain_read(view, chains->heads[0], list);
    return status == PMG_DAMAGED ? entry_chain_read(view, chains->heads[1], list) : status;
}

/* The other copy stands in for a damaged one, so that must not stop the checkpoint that replaces
 * both. Nothing says where the chain goes on after a damaged page, so any later pages leak. */
static pmg_status release_chain(const page_view *view, page_ref link, page_writer *writer,
                                entry_list *list) {
    pmg_status status = PMG_OK;
    list->count = list->pages.count = 0;
    while (status == PMG_OK && link.page != 0) {
        uint32_t page = link.page;
        status = read_page(view, &link, list);
        TRY(status == PMG_DAMAGED && page < view->end ? PMG_OK : status);
        TRY(page_writer_release(writer, page));
    }
    return PMG_OK;
}

pmg_status entry_chains_release(const page_view *view, const entry_chains *chains,
                                page_writer *writer) {
    entry_list list = {0};
    pmg_status status = PMG_OK;
    for (size_t chain = 0; status == PMG_OK && chain < ENTRY_CHAINS; chain++) {
        status = release_chain(view, chains->heads[chain], writer, &list);
    }
    entry_list_free(&list);
    return status;
}
