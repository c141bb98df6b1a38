/* Brings the stale groups of the vertex array up to date, from the list tables of the new leaves.
 * It decodes no target, and rewrites a group only if it has changed. */
#include "engine/pma/rewrite.h"

#include "engine/base/failure.h"

enum { TASK_GROUPS = 64 };

typedef struct refresh {
    rewrite *job;
    const edge_changes *vertices;
    page_view view;
    edge_array fresh;      /* the new leaves */
    patch_list groups;     /* one for each stale group */
    table_patch *wide;     /* beside `groups`: the patches of the wide table */
    _Atomic uint64_t gain; /* vertices added less those removed, modulo 2^64 */
} refresh;

/* The pages of one task, and where the reference to each belongs. */
typedef struct group_pages {
    uint32_t items[2 * TASK_GROUPS][GROUP_IDS];
    page_ref *homes[2 * TASK_GROUPS];
    size_t count;
    uint32_t leaf; /* where the last group's lists ended */
} group_pages;

static pmg_status read_lists(const edge_array *fresh, pmg_id first, uint32_t *leaf,
                             vertex_group *group) {
    TRY(edge_array_find_leaf(fresh, *leaf, key_of(first, 0), leaf));
    for (uint32_t at = *leaf; at < fresh->root.leaves; at++) {
        leaf_view view;
        TRY(edge_array_leaf(fresh, at, &view));
        __builtin_prefetch(view.bytes + PAGE_BYTES); /* most often the next page */
        for (uint32_t list = leaf_seek_list(&view, first); list < view.header.lists; list++) {
            uint32_t id = leaf_source(&view, list) - first;
            if (id >= GROUP_IDS) {
                return PMG_OK;
            }
            group->leaves[id] = group->degrees[id] == 0 ? at : group->leaves[id];
            group->degrees[id] += leaf_start(&view, list + 1) - leaf_start(&view, list);
            group->present[id] = true;
        }
        *leaf = at;
    }
    return PMG_OK;
}

static uint64_t count_present(const vertex_group *group) {
    uint32_t count = 0;
    for (size_t id = 0; id < GROUP_IDS; id++) {
        count += group->present[id];
    }
    return count;
}

static pmg_status read_group(refresh *self, uint32_t index, uint32_t *leaf, vertex_group *group) {
    const edge_array *old = self->job->old;
    const edge_changes *changes = self->vertices;
    pmg_id first = index * GROUP_IDS;
    pmg_id end = first < PMG_NO_ID - GROUP_IDS ? first + GROUP_IDS : PMG_NO_ID;
    memset(group, 0, sizeof *group);
    TRY(vertex_array_read(&old->vertices, first, end, group->present, NULL));
    uint64_t before = count_present(group);
    if (old->root.direction == PMG_IN) {
        memset(group->present, 0, sizeof group->present);
    }
    for (size_t at = keys_seek(changes->keys, 0, changes->count, key_of(first, 0));
         at < changes->count && key_source(changes->keys[at]) < end; at++) {
        group->present[key_source(changes->keys[at]) - first] = change_is_present(changes, at);
    }
    TRY(read_lists(&self->fresh, first, leaf, group));
    atomic_fetch_add(&self->gain, count_present(group) - before);
    return PMG_OK;
}

/* Keeps the page that `table` has for the patch if it holds `items`, and else queues those. */
static pmg_status place_page(const page_table *table, const uint32_t *items, table_patch *patch,
                             group_pages *pages) {
    const table_entry *old;
    TRY(page_table_get(table, patch->index, &old));
    if (old->ref.page != 0) {
        const uint8_t *bytes;
        TRY(page_get(table->view, old->ref, PAGE_PLAIN, &bytes));
        if (memcmp(bytes, items, PAGE_BYTES) == 0) {
            patch->entry.ref = old->ref;
            return PMG_OK;
        }
    }
    memcpy(pages->items[pages->count], items, PAGE_BYTES);
    pages->homes[pages->count++] = &patch->entry.ref;
    return PMG_OK;
}

static pmg_status refresh_groups(refresh *self, size_t first, size_t end, group_pages *pages) {
    const vertex_array *old = &self->job->old->vertices;
    pages->count = pages->leaf = 0;
    for (size_t i = first; i < end; i++) {
        table_patch *patch = &self->groups.items[i];
        vertex_group group;
        uint32_t items[2 * GROUP_IDS];
        TRY(read_group(self, patch->index, &pages->leaf, &group));
        unsigned filled = vertex_group_encode(&group, &patch->entry, items);
        self->wide[i] = (table_patch){.index = patch->index};
        if (filled > 0) {
            TRY(place_page(&old->groups, items, patch, pages));
        }
        if (filled > 1) {
            TRY(place_page(&old->wide, items + GROUP_IDS, &self->wide[i], pages));
        }
    }
    page_ref refs[2 * TASK_GROUPS];
    TRY(page_writer_write(self->job->context.writer, (const uint8_t *)pages->items, pages->count,
                          refs));
    for (size_t i = 0; i < pages->count; i++) {
        *pages->homes[i] = refs[i];
    }
    return PMG_OK;
}

static pmg_status refresh_all(refresh *self) {
    failure first = {0};
    size_t count = self->groups.count;
#pragma omp parallel num_threads(pmg_team(count > TASK_GROUPS ? self->job->context.threads : 1))
    {
        group_pages *pages = os_alloc(1, sizeof *pages);
        failure_note(&first, pages ? PMG_OK : PMG_NO_MEMORY);
#pragma omp for schedule(dynamic)
        for (size_t at = 0; at < count; at += TASK_GROUPS) {
            if (pages && !failure_seen(&first)) {
                size_t end = count - at < TASK_GROUPS ? count : at + TASK_GROUPS;
                failure_note(&first, refresh_groups(self, at, end, pages));
            }
        }
        os_free(pages);
    }
    return failure_raise(&first);
}

static pmg_status list_stale_groups(refresh *self) {
    rewrite *job = self->job;
    for (size_t at = 0; at < self->vertices->count; at++) {
        rewrite_mark_stale(job, key_source(self->vertices->keys[at]));
    }
    for (size_t word = 0; word < job->stale_words; word++) {
        for (uint64_t bits = job->stale_groups[word]; bits != 0; bits &= bits - 1) {
            TRY(patch_list_add(&self->groups, (uint32_t)(word * 64 + __builtin_ctzll(bits)),
                               (table_entry){0}));
        }
    }
    self->wide = os_alloc(self->groups.count, sizeof *self->wide);
    return self->wide ? PMG_OK : PMG_NO_MEMORY;
}

/* A group that is not stale lies wholly before or after the rebuilt pages. Its items count leaves
 * from its first, so moving it changes only its entry. */
static pmg_status list_with_moved_groups(const refresh *self, patch_list *all) {
    const rewrite *job = self->job;
    const page_table *old = &job->old->vertices.groups;
    const table_patch *stale = self->groups.items;
    size_t next = 0;
    for (uint32_t index = 0; job->moved_by != 0 && index < old->root.length; index++) {
        const table_entry *entry;
        TRY(page_table_get(old, index, &entry));
        if (next < self->groups.count && stale[next].index == index) {
            TRY(patch_list_add(all, index, stale[next++].entry));
        } else if (group_first_leaf(entry) >= job->moved_from) {
            TRY(patch_list_add(all, index, group_moved(entry, job->moved_by)));
        }
    }
    for (; next < self->groups.count; next++) {
        TRY(patch_list_add(all, stale[next].index, stale[next].entry));
    }
    return PMG_OK;
}

static pmg_status update_groups(const refresh *self, table_root *updated) {
    patch_list all = {0};
    pmg_status status = list_with_moved_groups(self, &all);
    if (status == PMG_OK) {
        status = page_table_update(&self->job->old->vertices.groups, self->job->context.writer,
                                   all.items, all.count, updated);
    }
    os_free(all.items);
    return status;
}

static pmg_status refresh_array(refresh *self, const patch_list *written, array_root *root) {
    page_writer *writer = self->job->context.writer;
    const vertex_array *old = &self->job->old->vertices;
    TRY(page_writer_view(writer, &self->view));
    for (size_t i = 0; i < written->count; i++) {
        page_trust(&self->view, written->items[i].entry.ref, PAGE_LEAVES);
    }
    TRY(edge_array_open(&self->fresh, &self->view, root));
    TRY(list_stale_groups(self));
    TRY(refresh_all(self));
    root->vertices += self->gain;
    TRY(update_groups(self, &root->vertex_groups));
    return page_table_update(&old->wide, writer, self->wide, self->groups.count,
                             &root->wide_groups);
}

pmg_status vertex_refresh(rewrite *job, const patch_list *written, const edge_changes *vertices,
                          array_root *root) {
    refresh self = {.job = job, .vertices = vertices};
    pmg_status status = refresh_array(&self, written, root);
    edge_array_close(&self.fresh);
    page_view_close(&self.view);
    os_free(self.groups.items);
    os_free(self.wide);
    return status;
}
