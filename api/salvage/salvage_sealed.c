/* Gathers what is readable of the sealed layers into one layer in memory. The changes to edges in a
 * damaged stripe are taken from their mirror images, where the store has those. */
#include "api/salvage/salvage.h"

#include "snapshot/pending/op_sort.h"
#include "snapshot/pending/run_stripes.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct layer_rescue {
    salvage *job;
    sealed_name name;
    const layer *sealed;
    const pmg_id *folded_below; /* the arrays have a later word on those sources */
    pmg_id least_source;        /* that of the run at hand */
    span_list unread;           /* the sources of the damaged stripes of the run at hand */
} layer_rescue;

/* Says what is lost, and notes it for the later steps. In a keyed store the keys show which
 * vertices exist, so those are not lost. */
static pmg_status lose(const layer_rescue *self, unsigned run, span_of_ids ids, uint64_t offset) {
    salvage *job = self->job;
    bool of_edges = run != RUN_OF_VERTICES;
    ids.first = max_of(ids.first, self->least_source);
    if (ids.first > min_of(ids.last, PMG_MAX_ID)) {
        return PMG_OK;
    }
    if (run == PMG_IN) {
        job->sealed.lacks_in_edges = true;
        return PMG_OK;
    }
    if (of_edges || job->graph.root.kind & KIND_NUMBERED) {
        catalog_hole place = {.offset = offset};
        (void)snprintf(place.file.text, sizeof place.file.text, "%s", self->name.text);
        salvage_report(
            job, loss_of_ids(of_edges ? PMG_LOST_EDGES : PMG_LOST_VERTICES, ids.first, ids.last),
            &place);
    }
    span_list *list = of_edges ? &job->sealed.lost_sources : &job->sealed.lost_vertices;
    TRY(os_reserve(&list->items, &list->capacity, list->count + 1, sizeof ids));
    list->items[list->count++] = ids;
    return PMG_OK;
}

static span_of_ids sources_of(const change_run *run, uint32_t stripe) {
    return (span_of_ids){run_stripe_source(run, stripe), run_stripe_source(run, stripe + 1) - 1};
}

/* A change before it may be lost, so none may cancel against another. */
static pmg_status keep_change(const layer_rescue *self, change_buffer *kept,
                              const edge_changes *from, size_t at, edge_key key) {
    if (key_source(key) < self->least_source) {
        return PMG_OK;
    }
    TRY(change_buffer_reserve(kept, 1, from->weights));
    change_buffer_add(kept, key, from->states[at] | CHANGE_WAS, change_weight(from, at));
    return PMG_OK;
}

static pmg_status keep_sound_stripes(layer_rescue *self, const change_run *run,
                                     change_buffer *kept) {
    self->unread.count = 0;
    for (uint32_t stripe = 0; stripe < run_stripe_count(run); stripe++) {
        if (run_stripe_check(run, stripe) != PMG_OK) {
            span_of_ids ids = sources_of(run, stripe);
            TRY(span_list_add(&self->unread, ids.first, ids.last));
            continue;
        }
        change_span own = run_stripe_changes(run, stripe);
        for (size_t at = own.first; at < own.end; at++) {
            TRY(keep_change(self, kept, &run->changes, at, run->changes.keys[at]));
        }
    }
    return PMG_OK;
}

static pmg_status keep_mirror_images(const layer_rescue *self, const change_run *mirror,
                                     op_list *found, change_buffer *kept) {
    for (uint32_t stripe = 0; stripe < run_stripe_count(mirror); stripe++) {
        bool is_sound = run_stripe_check(mirror, stripe) == PMG_OK;
        change_span own = is_sound ? run_stripe_changes(mirror, stripe) : (change_span){0};
        for (size_t at = own.first; at < own.end; at++) {
            edge_key key = key_reversed(mirror->changes.keys[at]);
            TRY(span_list_has(&self->unread, key_source(key)) ? op_list_add(found, key, at)
                                                              : PMG_OK);
        }
    }
    TRY(op_sort(found->items, found->count, 1));
    for (size_t i = 0; i < found->count; i++) {
        TRY(keep_change(self, kept, &mirror->changes, found->items[i].value, found->items[i].key));
    }
    return PMG_OK;
}

/* Adds the mirror images of the unread changes to `kept`. */
static pmg_status mend_from_mirror(const layer_rescue *self, const change_run *mirror,
                                   change_buffer *kept) {
    op_list found = {0};
    change_buffer images = {0}, sound = *kept;
    *kept = (change_buffer){0};
    pmg_status status = keep_mirror_images(self, mirror, &found, &images);
    edge_changes lists[] = {change_buffer_view(&sound), change_buffer_view(&images)};
    status = status == PMG_OK ? changes_merge_all(lists, 2, 1, kept) : status;
    os_free(found.items);
    change_buffer_free(&images);
    change_buffer_free(&sound);
    return status;
}

static pmg_status read_run(layer_rescue *self, unsigned number, change_buffer *kept) {
    const store_root *root = &self->job->graph.root;
    const change_run *run = layer_run(self->sealed, number);
    TRY(keep_sound_stripes(self, run, kept));
    if (self->unread.count > 0 && number == PMG_OUT &&
        (root->array_count == 2 || root->kind & KIND_UNDIRECTED)) {
        const change_run *mirror = &self->sealed->edges[root->array_count - 1];
        TRY(mend_from_mirror(self, mirror, kept));
        if (change_run_check_all(mirror) == PMG_OK) {
            return PMG_OK;
        }
    }
    for (uint32_t stripe = 0; self->unread.count > 0 && stripe < run_stripe_count(run); stripe++) {
        if (run_stripe_check(run, stripe) != PMG_OK) {
            TRY(lose(self, number, sources_of(run, stripe), run_stripe_offset(run, stripe)));
        }
    }
    return PMG_OK;
}

static pmg_status rescue_run(layer_rescue *self, unsigned number, layer *rescued) {
    self->least_source = self->folded_below[array_of_run(number)];
    if (!self->sealed) {
        return lose(self, number, (span_of_ids){0, PMG_MAX_ID}, 0);
    }
    change_buffer kept = {0};
    pmg_status status = read_run(self, number, &kept);
    status =
        status == PMG_OK ? change_run_make(layer_run_to_fill(rescued, number), &kept, 1) : status;
    change_buffer_free(&kept);
    return status;
}

static pmg_status rescue_layer(salvage *job, const sealed_entry *entry, layer *rescued) {
    sealed_home home = {job->files->folder, job->files->uuid, job->graph.root.id_bound};
    layer *sealed = NULL;
    pmg_status status = sealed_file_open(&home, entry, &sealed);
    TRY(status == PMG_NOT_FOUND || status_is_fault(status) ? PMG_OK : status);
    layer_rescue self = {job, sealed_name_of(entry->id), .sealed = sealed,
                         .folded_below = entry->folded_below};
    status = rescue_run(&self, PMG_OUT, rescued);
    status = status == PMG_OK ? rescue_run(&self, RUN_OF_VERTICES, rescued) : status;
    if (status == PMG_OK && topology_is_partly_folded(&job->graph)) {
        status = rescue_run(&self, PMG_IN, rescued);
    }
    os_free(self.unread.items);
    layer_release(sealed);
    return status;
}

static int compare_spans(const void *a, const void *b) {
    uint64_t left = ((const span_of_ids *)a)->first, right = ((const span_of_ids *)b)->first;
    return (left > right) - (left < right);
}

static void sort_and_join(span_list *list) {
    size_t count = list->count;
    if (count > 1) {
        qsort(list->items, count, sizeof *list->items, compare_spans);
    }
    list->count = 0;
    for (size_t i = 0; i < count; i++) {
        (void)span_list_add(list, list->items[i].first, list->items[i].last); /* it has the room */
    }
}

static pmg_status rescue_layers(salvage *self, layer_stack *rescued) {
    const sealed_list *listed = &self->graph.root.sealed;
    for (size_t i = 0; i < max_of(listed->count, 1); i++) {
        rescued->layers[i] = layer_new(0);
        if (!rescued->layers[i]) {
            return PMG_NO_MEMORY;
        }
        rescued->count++;
        TRY(i < listed->count ? rescue_layer(self, &listed->entries[i], rescued->layers[i])
                              : PMG_OK);
    }
    if (rescued->count > 1) {
        return layers_merge(rescued->layers, rescued->count, 1, &self->sealed.changes);
    }
    self->sealed.changes = layer_retain(rescued->layers[0]);
    return PMG_OK;
}

pmg_status salvage_read_sealed(salvage *self) {
    layer_stack rescued = {0};
    pmg_status status = rescue_layers(self, &rescued);
    layer_stack_cut(&rescued, 0);
    sort_and_join(&self->sealed.lost_sources);
    sort_and_join(&self->sealed.lost_vertices);
    return status;
}
