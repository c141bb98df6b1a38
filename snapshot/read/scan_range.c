#include "snapshot/read/scan_range.h"

#include "snapshot/read/scan_merge.h"

static edge_changes changes_before(const pending_place *place, edge_key end) {
    const edge_changes *all = &place->run->changes;
    return changes_slice(all, place->at, keys_seek(all->keys, place->at, place->checked_end, end));
}

/* With whole lists, moves a cut to the end of the list that it is in. */
static edge_key cut_at(const pmg_scan *scan, edge_key key) {
    if (scan->whole && key_target(key) != 0) {
        key = key_after_source(key_source(key));
    }
    return key < scan->end ? key : scan->end;
}

/* Where the chunk must end, if it is not to take too many changes from any run. It checks each run
 * that far. */
static pmg_status find_pending_cut(pmg_scan *scan, edge_key *found) {
    edge_key cut = scan->end;
    for (size_t i = 0; i < scan->run_count; i++) {
        pending_place *place = &scan->runs[i];
        const edge_changes *changes = &place->run->changes;
        /* Rounded, so that many chunks in a row read the same key and it stays cached. */
        size_t far = (place->at + scan->enough) & ~(size_t)(scan->enough / 2 - 1);
        if (far >= place->checked_end && place->checked_end < changes->count) {
            size_t end;
            TRY(change_run_check_onward(place->run, key_source(scan->at), far, &end));
            place->checked_end = end;
        }
        cut = far < changes->count && changes->keys[far] < cut ? changes->keys[far] : cut;
    }
    *found = cut_at(scan, cut);
    return PMG_OK;
}

/* Asks for the changes after those of the next chunk, which will take about as many as the last. */
INLINED void prefetch_later_changes(const pending_place *place, size_t taken) {
    enum { LINE_KEYS = 8, MOST_KEYS = 128 };
    const edge_changes *all = &place->run->changes;
    size_t count = taken < MOST_KEYS ? taken : MOST_KEYS, first = place->at + count;
    for (size_t at = first; at < first + 2 * count && at < all->count; at += LINE_KEYS) {
        __builtin_prefetch(all->keys + at, 0, 2);
    }
}

static pmg_status place_reader(pmg_scan *scan) {
    TRY(array_reader_seek(&scan->reader, scan->at));
    for (size_t i = 0; i < scan->run_count; i++) {
        const change_run *run = scan->runs[i].run;
        TRY(change_run_check(run, key_source(scan->at), key_source(scan->at)));
        scan->runs[i] = (pending_place){run, .at = change_run_seek(run, scan->at)};
    }
    return PMG_OK;
}

/* Reads up to `keep` entries of each list, as far as `cut` at most, and gives the changes of what
 * it has read. */
static pmg_status read_base(pmg_scan *scan, edge_key cut, uint32_t keep, edge_changes *changes) {
    array_reader *reader = &scan->reader;
    reader->keep = keep;
    TRY(array_reader_read(reader, cut, scan->enough, &scan->list));
    TRY(array_reader_read(reader, cut_at(scan, reader->at), UINT32_MAX, &scan->list));
    *changes = (edge_changes){0};
    for (size_t i = 0; i < scan->run_count; i++) {
        edge_changes older = changes_before(&scan->runs[i], reader->at);
        scan->runs[i].at += older.count;
        prefetch_later_changes(&scan->runs[i], older.count);
        TRY(scan_gather(scan, older, changes));
    }
    scan->work += scan->run_count > 1 ? changes->count + 16 : 0;
    return PMG_OK;
}

/* With a limit, a list needs one more entry for each that is removed from its head. Few are, so it
 * reads a few spare ones, and reads again with more if those were not enough. */
static pmg_status read_heads(pmg_scan *scan, edge_key cut, edge_changes *changes) {
    enum {
        MOST_KEPT_SPARE = 16
    }; /* so that one list's many removals do not slow all later chunks */
    for (uint32_t spare = scan->spare;;) {
        uint32_t keep = capped_sum(scan->limit, spare), removals;
        TRY(read_base(scan, cut, keep, changes));
        TRY(scan_narrow_changes(scan, keep, changes, &removals));
        if (removals <= spare || keep == UINT32_MAX) {
            return PMG_OK;
        }
        scan->spare = removals < MOST_KEPT_SPARE ? removals : MOST_KEPT_SPARE;
        spare = capped_sum(removals, spare);
        edge_list_clear(&scan->list);
        TRY(place_reader(scan));
        TRY(find_pending_cut(scan, &cut));
    }
}

pmg_status scan_read_range(pmg_scan *scan) {
    TRY(scan->placed ? PMG_OK : place_reader(scan));
    scan->placed = false; /* until the whole chunk has been made */
    edge_key cut;
    edge_changes changes;
    TRY(find_pending_cut(scan, &cut));
    TRY(scan->limit != UINT32_MAX && scan->run_count > 0
            ? read_heads(scan, cut, &changes)
            : read_base(scan, cut, scan->limit, &changes));
    TRY(scan_merge(scan, &changes));
    scan->at = scan->reader.at;
    scan->placed = true;
    scan->enough = scan->enough < CHUNK_ENTRIES / 4 ? scan->enough * 4 : CHUNK_ENTRIES;
    return PMG_OK;
}
