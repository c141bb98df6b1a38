/* Checks the list of named snapshots, and every byte that they keep.
 *
 * Names share most of their pages and files, and each is read only once. The checks of what a graph
 * says, such as its degrees and its indexes, would cost the whole graph for each name, and so are
 * made only of one that is asked for. A name gets at most one fault, which says that it is hit. */
#include "snapshot/files/named_change.h"
#include "snapshot/files/named_open.h"
#include "snapshot/index/audit.h"
#include "snapshot/verify/verify.h"
#include "snapshot/verify/verify_catalog.h"

typedef enum file_verdict { FILE_UNCHECKED, FILE_SOUND, FILE_DAMAGED } file_verdict;

typedef struct names_check {
    const suspect *store;
    store_root current;
    named_list *list;
    uint8_t *verdicts; /* a file_verdict for each file of the list */
    generation *files; /* of the name at hand */
    findings of_name;
} names_check;

static pmg_status list_damage(const names_check *self, const char *fault) {
    return pmg_set_error(
        PMG_DAMAGED, "%s: damaged at offset 0: the list of names %s",
        os_shown_path(self->store->folder, names_file_name_of(self->list->id).text).text, fault);
}

static bool has_holder(holders by, size_t position) {
    return by.dropped_at == 0 && by.first <= position && position <= by.last;
}

/* Whether each page from `first` up to `end` is in the list, or each is not. */
static bool all_are(const extent_list *list, uint32_t first, uint32_t end, bool listed) {
    bool is_listed;
    return extent_list_run(list, first, end, &is_listed) == end && is_listed == listed;
}

static pmg_status read_free_list(page_file *pages, const store_root *root, extent_list *unused) {
    page_view view = {0};
    extent_list chain = {0};
    TRY(topology_view_open(pages, root, &view));
    pmg_status status = free_list_read(&view, &root->space, unused, &chain);
    page_view_close(&view);
    os_free(chain.items);
    return status;
}

/* ---- One name ---- */

static pmg_status check_pages_are_held(const names_check *self, size_t position,
                                       const store_root *root) {
    extent_list unused = {0};
    uint64_t held_count = 0;
    bool fits = true;
    pmg_status status = read_free_list(self->files->pages, root, &unused);
    for (size_t i = 0; status == PMG_OK && i < self->list->page_count; i++) {
        const held_pages *held = &self->list->pages[i];
        if (has_holder(held->by, position)) {
            uint32_t end = held->first + held->count;
            fits &= end <= root->space.end && all_are(&unused, held->first, end, false);
            held_count += held->count;
        }
    }
    os_free(unused.items);
    TRY(status);
    return fits && FIXED_PAGES + held_count + root->space.free_pages == root->space.end
               ? PMG_OK
               : list_damage(self, "does not hold the pages that the root reaches");
}

static pmg_status first_fault(const names_check *self) {
    return self->of_name.faults > 0 ? pmg_set_error(PMG_DAMAGED, "%s", self->of_name.first)
                                    : PMG_OK;
}

static pmg_status check_pages(names_check *self, const store_root *root) {
    topology graph = {0};
    uint64_t pages;
    self->of_name.faults = 0;
    pmg_status status = topology_open(&graph, self->files->pages, root, root->page);
    status = status == PMG_OK ? verify_pages(&graph, &self->of_name, &pages) : status;
    topology_close(&graph);
    TRY(status);
    return first_fault(self);
}

/* Finds where the verdict on a file of this name is kept. A file that has failed fails again. */
static pmg_status find_verdict(const names_check *self, size_t position, const char *name,
                               uint8_t **verdict) {
    const held_file *held = named_list_find_file(self->list, self->files->number, name);
    if (!held || !has_holder(held->by, position)) {
        return list_damage(self, "does not hold a file that the root names");
    }
    *verdict = &self->verdicts[held - self->list->files];
    return **verdict == FILE_DAMAGED
               ? pmg_set_error(PMG_DAMAGED, "it also needs the damaged file %s", name)
               : PMG_OK;
}

static pmg_status note_verdict(uint8_t *verdict, pmg_status status) {
    *verdict = status == PMG_OK ? FILE_SOUND : FILE_DAMAGED;
    return status;
}

static pmg_status check_files(const names_check *self, size_t position, const checkpoint *named) {
    uint8_t *verdict = NULL;
    for (size_t i = 0; i < named->volumes.count; i++) {
        const catalog_item *item = &named->volumes.items[i];
        TRY(find_verdict(self, position, volume_name_of(item->entry.id).text, &verdict));
        if (*verdict == FILE_UNCHECKED) {
            TRY(note_verdict(verdict, verify_volume(item, named->root.kind)));
        }
    }
    for (size_t i = 0; i < named->sealed.count; i++) {
        TRY(find_verdict(self, position, sealed_name_of(named->root.sealed.entries[i].id).text,
                         &verdict));
        if (*verdict == FILE_UNCHECKED) {
            TRY(note_verdict(verdict, sealed_file_verify(named->sealed.layers[i])));
        }
    }
    return PMG_OK;
}

/* Each check relies on those before it, and all on the checksums of the pages and files. */
static pmg_status check_what_it_says(names_check *self, const checkpoint *named, topology *graph) {
    const suspect files = {.pages = self->files->pages};
    const suspect_checkpoint borrowed = {.root = named->root, .volumes = named->volumes};
    TRY(topology_open(graph, self->files->pages, &named->root, named->root.page));
    TRY(verify_arrays(graph, &self->of_name));
    TRY(first_fault(self));
    TRY(verify_sealed(graph, true, &self->of_name));
    TRY(first_fault(self));
    TRY(verify_cells(&files, &borrowed, graph, &self->of_name, &(pmg_verify_result){0}));
    TRY(first_fault(self));
    return indexes_audit(&named->root, &named->volumes, &self->of_name.progress);
}

static pmg_status check_graph(names_check *self, const checkpoint *named) {
    topology graph = {0};
    layer_stack_copy(&graph.sealed, &named->sealed, 0);
    pmg_status status = check_what_it_says(self, named, &graph);
    topology_close(&graph);
    return status;
}

static pmg_status check_name(names_check *self, size_t position) {
    const named_root *named = &self->list->names[position];
    store_root root;
    checkpoint *opened;
    if (!self->files || self->files->number != named->generation) {
        generation_release(self->files);
        self->files = NULL;
        TRY(named_generation_open(self->store->directory, &self->store->uuid, NULL, named,
                                  &self->files));
    }
    TRY(named_root_read(self->files->pages, named, &root));
    TRY(check_pages(self, &root));
    TRY(check_pages_are_held(self, position, &root));
    TRY(checkpoint_of_root(self->files, &root, NULL, &opened));
    checkpoint_keep_files(self->files, &opened->volumes, &opened->sealed);
    pmg_status status = check_files(self, position, opened);
    const char *wanted = self->store->checked_name;
    if (status == PMG_OK && wanted && strcmp(wanted, named_list_text(self->list, position)) == 0) {
        status = check_graph(self, opened);
    }
    checkpoint_release(opened);
    return status;
}

/* ---- The list ---- */

/* Of the pages that the current root does not use, exactly the held ones must be marked so. The
 * check of the pages reports a free list that is unreadable. */
static pmg_status check_marks(const names_check *self) {
    extent_list unused = {0}, held = {0};
    pmg_status status = read_free_list(self->store->pages, &self->current, &unused);
    unused.count = status == PMG_OK ? unused.count : 0;
    if (status == PMG_OK || status_is_fault(status)) {
        status = named_list_pages(self->list, self->store->generation, NO_PIN, &held);
    }
    for (size_t i = 0; status == PMG_OK && i < unused.count; i++) {
        free_extent extent = unused.items[i];
        bool is_marked = extent.freed_at == FREED_FOR_NAMES;
        if (!all_are(&held, extent.first, extent.first + extent.count, is_marked)) {
            status = page_damage(self->store->pages, extent.first,
                                 is_marked ? "the page is kept for a name, but none needs it"
                                           : "the page is free, but a name needs it");
        }
    }
    os_free(unused.items);
    os_free(held.items);
    return status;
}

/* A writer deletes the list once it has published another, so this moves on to that root. */
static pmg_status read_list(names_check *self, findings *found) {
    const suspect *store = self->store;
    store_root *root = &self->current;
    pmg_status status;
    while ((status = named_list_read(store->folder, &store->uuid, root->names, BOTH_COPIES,
                                     &self->list)) == PMG_NOT_FOUND) {
        uint64_t missing = root->names;
        if (store->is_still ||
            checkpoint_read_root(store->pages, &store->uuid, store->lock, root) != PMG_OK ||
            root->names == missing) {
            return generation_file_is_missing(store->folder, names_file_name_of(missing).text);
        }
    }
    if (!status_is_fault(status)) {
        return status;
    }
    TRY(findings_note(found, PMG_PART_NAMES, status));
    status = named_list_read(store->folder, &store->uuid, root->names, EITHER_COPY, &self->list);
    return status_is_fault(status) || status == PMG_NOT_FOUND ? PMG_OK : status;
}

static pmg_status check_names(names_check *self, findings *found, pmg_verify_result *result) {
    TRY(findings_note(found, PMG_PART_NAMES,
                      self->current.names != 0 ? read_list(self, found)
                                               : named_list_create(&self->list)));
    if (!self->list) {
        return PMG_OK;
    }
    size_t position;
    const char *wanted = self->store->checked_name;
    TRY(wanted ? named_look_up(self->list, self->store->directory, wanted, &position) : PMG_OK);
    TRY(findings_note(found, PMG_PART_NAMES, check_marks(self)));
    size_t count = self->store->directory ? self->list->name_count : 0;
    self->verdicts = os_alloc_zeroed(self->list->file_count, sizeof *self->verdicts);
    TRY(self->verdicts ? PMG_OK : PMG_NO_MEMORY);
    for (size_t i = 0; i < count; i++) {
        TRY(findings_progress(found, "checking named snapshots", i, count));
        pmg_status status = check_name(self, i);
        if (status_is_fault(status)) {
            status = pmg_set_error(status, "the snapshot '%s': %s", named_list_text(self->list, i),
                                   pmg_error_message());
        }
        result->named_snapshots += status == PMG_OK;
        TRY(findings_note(found, PMG_PART_NAMES, status));
    }
    return PMG_OK;
}

pmg_status verify_names(const suspect *files, const store_root *root, findings *found,
                        pmg_verify_result *result) {
    bool has_names = root->names != 0 || root->space.named_pages != 0;
    if (!files->pages || (!has_names && !files->checked_name)) {
        return PMG_OK;
    }
    names_check *self = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->store = files;
    self->current = *root;
    self->of_name.progress = found->progress;
    pmg_status status = check_names(self, found, result);
    generation_release(self->files);
    named_list_release(self->list);
    os_free(self->verdicts);
    os_free(self);
    return status;
}
