#include "snapshot/read/scan_merge.h"

pmg_status scan_gather(pmg_scan *scan, edge_changes older, edge_changes *gathered) {
    older.weights = scan->weights ? older.weights : NULL;
    if (older.count == 0 || gathered->count == 0) {
        *gathered = older.count == 0 ? *gathered : older;
        return PMG_OK;
    }
    change_buffer *spare = &scan->gathered[gathered->keys == scan->gathered[0].keys];
    TRY(changes_merge(&older, gathered, spare));
    *gathered = change_buffer_view(spare);
    return PMG_OK;
}

/* For each of `span` ids from `first` on, finds the greatest target that a change may have, or
 * PMG_NO_ID for any. */
static pmg_status find_ceilings(pmg_scan *scan, uint32_t keep, pmg_id first, size_t span) {
    const edge_list heads = scan->list;
    TRY(os_reserve((void *)&scan->ceilings, &scan->ceiling_capacity, span + 1, sizeof(pmg_id)));
    pmg_id *restrict ceilings = scan->ceilings;
    memset(ceilings, 0xFF, span * sizeof *ceilings);
    for (size_t list = 0; list < heads.lists; list++) {
        uint32_t end = heads.offsets[list + 1], at = heads.sources[list] - first;
        ceilings[at < span ? at : span] =
            heads.targets[end - 1] | -(uint32_t)(end - heads.offsets[list] < keep);
    }
    return PMG_OK;
}

/* The most removals that one source has. With `ceilings`, only sources that have one count. */
INLINED uint32_t most_removals(const edge_changes changes, const pmg_id *ceilings, pmg_id first) {
    uint32_t most = 0, count = 0;
    pmg_id last = PMG_NO_ID;
    for (size_t at = 0; at < changes.count; at++) {
        pmg_id source = key_source(changes.keys[at]);
        count &= -(uint32_t)(source == last);
        count +=
            ~changes.states[at] & CHANGE_IS & (!ceilings || ceilings[source - first] != PMG_NO_ID);
        most = count > most ? count : most;
        last = source;
    }
    return most;
}

pmg_status scan_narrow_changes(pmg_scan *scan, uint32_t keep, edge_changes *changes,
                               uint32_t *removals) {
    enum { STEP = 16, MOST_IDS_PER_ITEM = 16 };
    const edge_changes all = *changes;
    *removals = 0;
    if (all.count == 0) {
        return PMG_OK;
    }
    pmg_id first = key_source(all.keys[0]);
    size_t span = (size_t)(key_source(all.keys[all.count - 1]) - first) + 1;
    if (span / MOST_IDS_PER_ITEM > all.count + scan->list.lists) {
        *removals =
            most_removals(all, NULL, 0); /* since the table would cost more than the merge */
        return PMG_OK;
    }
    TRY(find_ceilings(scan, keep, first, span));
    TRY(change_buffer_reset(&scan->listed, all.count, all.weights != NULL));
    const pmg_id *ceilings = scan->ceilings;
    change_buffer kept = scan->listed;
    for (size_t at = 0; at < all.count; at += STEP) {
        size_t end = all.count - at < STEP ? all.count : at + STEP;
        pmg_id source = key_source(all.keys[at]);
        if (source == key_source(all.keys[end - 1]) &&
            key_target(all.keys[at]) > ceilings[source - first]) {
            continue;
        }
        for (size_t i = at; i < end; i++) {
            edge_key key = all.keys[i];
            change_buffer_add(&kept, key, all.states[i], kept.weighted ? all.weights[i] : 1);
            kept.count -= key_target(key) > ceilings[key_source(key) - first];
        }
    }
    *changes = change_buffer_view(&kept);
    *removals = most_removals(*changes, ceilings, first);
    return PMG_OK;
}

pmg_status scan_merge(pmg_scan *scan, const edge_changes *changes) {
    if (changes->count > 0) {
        TRY(edge_list_merge(&scan->list, changes, &scan->merged, NULL));
        edge_list_swap(&scan->list, &scan->merged);
    }
    if (scan->limit != UINT32_MAX && scan->run_count > 0) {
        TRY(edge_list_limit(&scan->list, scan->limit, &scan->merged));
        edge_list_swap(&scan->list, &scan->merged);
    }
    return PMG_OK;
}
