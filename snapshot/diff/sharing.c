#include "snapshot/diff/walks.h"
#include "snapshot/files/progress.h"

pmg_status version_pair_count(version_pair *self, uint64_t compared) {
    self->compared += compared;
    if (self->compared - self->reported < PROGRESS_STEP) {
        return PMG_OK;
    }
    self->reported = self->compared;
    return progress_report(&self->progress, "comparing", self->compared, 0);
}

/* Each version pins its pages, so in one file a page that both reach is the same. Two copies of a
 * store's directory pass for one file here, but a reference also holds its page's checksum. */
bool version_pair_shares_pages(const version_pair *self) {
    const version *from = self->graphs[SIDE_FROM], *to = self->graphs[SIDE_TO];
    if (self->reports_equal || from->view || to->view || from->base->free_in_memory ||
        to->base->free_in_memory) {
        return false;
    }
    const generation *a = from->base->files, *b = to->base->files;
    return a->number == b->number && memcmp(&a->uuid, &b->uuid, sizeof a->uuid) == 0;
}

/* Two handles have their own objects for one sealed layer. It counts as shared only if the same
 * part of it is folded in both. */
static bool is_same_sealed(const layer *a, const layer *b) {
    if (!a->file || !b->file) {
        return false;
    }
    sealed_entry entries[] = {sealed_file_entry(a), sealed_file_entry(b)};
    return memcmp(&entries[0], &entries[1], sizeof *entries) == 0;
}

bool version_has_layer(const version *other, const layer *sought) {
    for (size_t i = 0; i < other->layer_count; i++) {
        if (other->layers[i] == sought || is_same_sealed(other->layers[i], sought)) {
            return true;
        }
    }
    return false;
}

void own_runs_find(own_runs *own, const version_pair *pair, unsigned run) {
    own->count = 0;
    for (diff_side side = SIDE_FROM; side < SIDES; side++) {
        const version *graph = pair->graphs[side];
        for (size_t i = 0; i < graph->layer_count; i++) {
            const change_run *changes = layer_run(graph->layers[i], run);
            if (changes->changes.count > 0 &&
                (pair->reports_equal ||
                 !version_has_layer(pair->graphs[other_side(side)], graph->layers[i]))) {
                own->runs[own->count++] = changes;
            }
        }
    }
}

pmg_status own_runs_next(const own_runs *own, edge_key from, edge_key *next) {
    *next = KEY_END;
    for (size_t i = 0; i < own->count; i++) {
        edge_key key;
        TRY(change_run_next(own->runs[i], from, &key));
        *next = min_of(*next, key);
    }
    return PMG_OK;
}
