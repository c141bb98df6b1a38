#include "engine/pma/edge_list.h"

size_t keys_seek(const edge_key *keys, size_t first, size_t end, edge_key key) {
    size_t span = 4;
    while (end - first > span && keys[first + span - 1] < key) {
        first += span;
        span *= 4;
    }
    span = end - first < span ? end - first : span;
    if (span == 0) {
        return first;
    }
    while (span > 1) {
        size_t half = span / 2;
        first += keys[first + half - 1] < key ? half : 0;
        span -= half;
    }
    return first + (keys[first] < key);
}

void edge_list_free(edge_list *list) {
    os_free(list->sources);
    os_free(list->offsets);
    os_free(list->targets);
    os_free(list->weights);
    *list = (edge_list){0};
}

static void fill_ones(double *weights, size_t count) {
    for (size_t i = 0; i < count; i++) {
        weights[i] = 1;
    }
}

pmg_status edge_list_grow(edge_list *list, size_t runs, size_t entries, bool weighted) {
    size_t needed = list->entries + entries + LIST_SLACK;
    if (needed > UINT32_MAX) {
        return pmg_set_error(PMG_LIMIT, "a list of %zu neighbours is too long to hold whole",
                             needed - LIST_SLACK);
    }
    if (list->runs + runs >= list->run_capacity) {
        size_t capacity = list->run_capacity;
        TRY(os_reserve(&list->sources, &capacity, list->runs + runs + 1, sizeof(pmg_id)));
        TRY(os_reserve(&list->offsets, &list->run_capacity, list->runs + runs + 1,
                       sizeof(uint32_t)));
        list->offsets[list->runs] = list->entries;
    }
    TRY(os_reserve(&list->targets, &list->entry_capacity, needed, sizeof(pmg_id)));
    if (weighted || list->weighted) {
        TRY(os_reserve(&list->weights, &list->weight_capacity, needed, sizeof(double)));
        if (!list->weighted) {
            fill_ones(list->weights, list->entries);
        }
        list->weighted = true;
    }
    return PMG_OK;
}

/* Writes entries of `from` at `place`, without adding them to a run. */
static inline void copy_entries(edge_list *to, uint32_t place, const edge_list *from,
                                uint32_t first, uint32_t end) {
    if (end - first <= 64) {
        /* Both lists have slack, and whole blocks copy faster than a call does. */
        uint32_t done = 0;
        do {
            memcpy(to->targets + place + done, from->targets + first + done, 16 * sizeof(pmg_id));
            done += 16;
        } while (done < end - first);
    } else {
        memcpy(to->targets + place, from->targets + first, (end - first) * sizeof(pmg_id));
    }
    if (from->weighted) {
        memcpy(to->weights + place, from->weights + first, (end - first) * sizeof(double));
    } else if (to->weighted) {
        fill_ones(to->weights + place, end - first);
    }
}

pmg_status edge_list_append(edge_list *list, const edge_list *more, bool join) {
    TRY(edge_list_reserve(list, more->runs, more->entries, more->weighted));
    if (more->entries > 0) {
        copy_entries(list, list->entries, more, 0, more->entries);
    }
    for (uint32_t run = 0; run < more->runs; run++) {
        edge_list_extend(list, more->sources[run], more->offsets[run + 1] - more->offsets[run],
                         join && run == 0);
    }
    return PMG_OK;
}

void edge_list_limit(edge_list *list, uint32_t limit) {
    uint32_t kept = 0;
    for (uint32_t run = 0; run < list->runs; run++) {
        uint32_t first = list->offsets[run];
        uint32_t count = list->offsets[run + 1] - first;
        count = count < limit ? count : limit;
        for (uint32_t i = 0; kept != first && i < count; i++) {
            list->targets[kept + i] = list->targets[first + i];
            if (list->weighted) {
                list->weights[kept + i] = list->weights[first + i];
            }
        }
        list->offsets[run] = kept;
        kept += count;
    }
    if (list->runs > 0) {
        list->offsets[list->runs] = list->entries = kept;
    }
}

/* Entries of the base before `copied` are in the merged list, where later ones will lie `shift`
 * further on. Copying is put off until the next change, so it spans runs. */
typedef struct merge_state {
    const edge_list *base;
    edge_list *merged;
    edge_tally tally;
    uint32_t run, copied, shift;
} merge_state;

static inline void pass_runs_before(merge_state *state, pmg_id source) {
    const edge_list *base = state->base;
    edge_list *merged = state->merged;
    uint32_t from = state->run, to = merged->runs;
    for (; from < base->runs && base->sources[from] < source; from++, to++) {
        merged->sources[to] = base->sources[from];
        merged->offsets[to] = base->offsets[from] + state->shift;
    }
    state->run = from;
    merged->runs = to;
}

/* The change's source has the base entries [first, end). */
static inline void apply_change(merge_state *state, const edge_changes *changes, size_t at,
                                uint32_t first, uint32_t end) {
    const edge_list *base = state->base;
    edge_list *merged = state->merged;
    edge_key key = changes->keys[at];
    uint32_t place = first > state->copied ? first : state->copied;
    place = ids_seek(base->targets, place, end, key_target(key));
    copy_entries(merged, state->copied + state->shift, base, state->copied, place);
    state->copied = place;
    uint32_t written_at = place + state->shift;
    if (place < end && base->targets[place] == key_target(key)) {
        tally_count(&state->tally, key, base->weighted ? base->weights[place] : 1, -1);
        state->copied++;
        state->shift--;
    }
    if (change_is_present(changes, at)) {
        double weight = changes->weights ? changes->weights[at] : 1;
        tally_count(&state->tally, key, weight, 1);
        merged->targets[written_at] = key_target(key);
        if (merged->weighted) {
            merged->weights[written_at] = weight;
        }
        state->shift++;
    }
}

pmg_status edge_list_merge(const edge_list *base, const edge_changes *changes, edge_list *merged,
                           edge_tally *tally) {
    static pmg_id no_ids[LIST_SLACK];
    static const edge_list empty = {.offsets = no_ids, .targets = no_ids};
    base = base->runs > 0 ? base : &empty;
    edge_list_clear(merged);
    TRY(edge_list_reserve(merged, base->runs + changes->count, base->entries + changes->count,
                          base->weighted || changes->weights));
    merge_state state = {.base = base, .merged = merged};
    for (size_t at = 0; at < changes->count;) {
        pmg_id source = key_source(changes->keys[at]);
        pass_runs_before(&state, source);
        uint32_t first = base->offsets[state.run];
        state.run += state.run < base->runs && base->sources[state.run] == source;
        uint32_t end = base->offsets[state.run];
        uint32_t merged_first = first + state.shift;
        for (; at < changes->count && key_source(changes->keys[at]) == source; at++) {
            apply_change(&state, changes, at, first, end);
        }
        merged->sources[merged->runs] = source;
        merged->offsets[merged->runs] = merged_first;
        merged->runs += end + state.shift != merged_first;
    }
    pass_runs_before(&state, PMG_NO_ID);
    copy_entries(merged, state.copied + state.shift, base, state.copied, base->entries);
    merged->offsets[merged->runs] = merged->entries = base->entries + state.shift;
    if (tally) {
        tally_add(tally, &state.tally);
    }
    return PMG_OK;
}
