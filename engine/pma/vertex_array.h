/* The vertex array: existence, degree and first leaf of each id, in groups of 1024 ids.
 *
 * A group has one table entry. The low half of its note is the group's first leaf, and the high
 * half is a tag whose low two bits give the form:
 *
 *   absent   no vertex, and no page.
 *   even     no page. The vertices are one stretch of ids with one degree, which the entry holds in
 *            place of a checksum. Ten bits each of the tag give the first id, the last id, and how
 *            many leaves further the last starts. Those between are found by arithmetic.
 *   packed   a page of 32-bit items. The rest of the tag is d. An item's low d bits are the degree
 *            plus 1, or 0 for no vertex, and its others count leaves from the group's first. If
 *            both do not fit, d is 32, and a page in the wide table holds the leaf counts. */
#ifndef PMG_ENGINE_PMA_VERTEX_ARRAY_H
#define PMG_ENGINE_PMA_VERTEX_ARRAY_H

#include "engine/pages/page_table.h"

enum { GROUP_BITS = 10, GROUP_IDS = 1 << GROUP_BITS };

typedef enum group_form { GROUP_ABSENT, GROUP_EVEN, GROUP_PACKED } group_form;

static_assert(GROUP_IDS * sizeof(uint32_t) == PAGE_BYTES, "a packed group is one page");
static_assert(GROUP_EVEN == 1 && GROUP_PACKED == 2, "forms are stored by number");
static_assert(2 + 3 * GROUP_BITS == 32, "an even group's form and three fields fill its tag");

typedef struct vertex_array {
    page_table groups, wide;
} vertex_array;

typedef struct vertex_slot {
    uint32_t degree;
    uint32_t leaf; /* means nothing if the degree is 0 */
    bool present;
    bool exact; /* else `leaf` is only near the first leaf */
} vertex_slot;

static inline group_form group_form_of(const table_entry *entry) {
    return (group_form)(entry->note >> 32 & 3);
}

/* The leaf in which the group's first list starts, or 0 if the group has no edges. */
static inline uint32_t group_first_leaf(const table_entry *entry) {
    return (uint32_t)entry->note;
}

/* The entry of a group with edges, once its leaves have moved by so many, modulo 2^32. */
static inline table_entry group_moved(const table_entry *entry, uint32_t by) {
    return (table_entry){entry->ref,
                         entry->note >> 32 << 32 | (uint32_t)(group_first_leaf(entry) + by)};
}

/* The slow path of vertex_array_get(), for absent, even and wide groups. */
pmg_status vertex_array_get_rare(const vertex_array *array, const table_entry *entry, pmg_id vertex,
                                 vertex_slot *slot);

static inline pmg_status vertex_array_get(const vertex_array *array, pmg_id vertex,
                                          vertex_slot *slot) {
    const table_entry *entry;
    TRY(page_table_get(&array->groups, vertex / GROUP_IDS, &entry));
    uint64_t degree_bits = entry->note >> 34;
    if (group_form_of(entry) != GROUP_PACKED || degree_bits >= 32) {
        return vertex_array_get_rare(array, entry, vertex, slot);
    }
    const uint8_t *page;
    TRY(page_get(array->groups.view, entry->ref, PAGE_PLAIN, &page));
    uint32_t item = ((const uint32_t *)page)[vertex % GROUP_IDS];
    uint32_t stored = item & ((1u << degree_bits) - 1);
    *slot = (vertex_slot){stored - (stored != 0), (uint32_t)entry->note + (item >> degree_bits),
                          stored != 0, true};
    return PMG_OK;
}

INLINED void vertex_array_prefetch(const vertex_array *array, pmg_id vertex) {
    const page_table *groups = &array->groups;
    uint32_t group = vertex / GROUP_IDS;
    const table_entry *entries =
        group < groups->root.length
            ? atomic_load_explicit(&groups->bottom[group / TABLE_FANOUT], memory_order_relaxed)
            : NULL;
    if (entries && entries[group % TABLE_FANOUT].ref.page < groups->view->end) {
        __builtin_prefetch(groups->view->bytes +
                           (size_t)entries[group % TABLE_FANOUT].ref.page * PAGE_BYTES +
                           vertex % GROUP_IDS * sizeof(uint32_t));
    }
}

/* Fills `end - first` items of each array that is not NULL. */
pmg_status vertex_array_read(const vertex_array *array, pmg_id first, pmg_id end, bool *present,
                             uint32_t *degrees);

/* The first vertex from `from` on, or PMG_NO_ID. */
pmg_status vertex_array_next(const vertex_array *array, pmg_id from, pmg_id *vertex);

/* A group in plain form. */
typedef struct vertex_group {
    bool present[GROUP_IDS];
    uint32_t degrees[GROUP_IDS];
    uint32_t leaves[GROUP_IDS];
} vertex_group;

/* Encodes a group in its smallest form. Sets `entry`, but for the reference to its page. `pages`
 * has room for two pages; returns how many of them it filled. */
unsigned vertex_group_encode(const vertex_group *group, table_entry *entry, uint32_t *pages);

#endif
