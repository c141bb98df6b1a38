/* Merging lists of changes into one. */
#include "snapshot/pending/change_run.h"

#include "engine/base/bytes.h"
#include "engine/base/tasks.h"

/* A long merge is cut into parts of about so many changes, whose steps stay in the cache. */
enum { PART_CHANGES = 1 << 14 };

static void append_rest(change_buffer *merged, const edge_changes *from, size_t at) {
    size_t count = from->count - at;
    if (count == 0) {
        return;
    }
    memcpy(merged->keys + merged->count, from->keys + at, count * sizeof(edge_key));
    memcpy(merged->states + merged->count, from->states + at, count);
    for (size_t i = 0; merged->weighted && i < count; i++) {
        merged->weights[merged->count + i] = from->weights ? from->weights[at + i] : 1;
    }
    merged->count += count;
}

static inline edge_key key_chosen(bool second, edge_key first_key, edge_key second_key) {
    return first_key ^ ((first_key ^ second_key) & -(edge_key)second);
}

/* Takes no branch on the order of the keys, which is as good as random. It reads a key ahead on
 * each side, so that a comparison does not wait for a load. */
INLINED void merge_changes(edge_changes older, edge_changes newer, bool weighted,
                           change_buffer *merged) {
    edge_key *restrict keys = merged->keys;
    uint8_t *restrict states = merged->states;
    size_t old_at = 0, new_at = 0, count = 0;
    while (old_at < older.count && new_at < newer.count) {
        edge_key old_key = older.keys[old_at], new_key = newer.keys[new_at];
        size_t old_left = older.count - old_at, new_left = newer.count - new_at;
        size_t end = count + (old_left < new_left ? old_left : new_left);
        for (; count < end && old_key != new_key; count++) {
            edge_key old_next = older.keys[old_at + 1], new_next = newer.keys[new_at + 1];
            bool is_new = new_key < old_key;
            keys[count] = is_new ? new_key : old_key;
            states[count] = (uint8_t)key_chosen(is_new, older.states[old_at], newer.states[new_at]);
            if (weighted) {
                double both[] = {change_weight(&older, old_at), change_weight(&newer, new_at)};
                merged->weights[count] = both[is_new];
            }
            old_key = key_chosen(is_new, old_next, old_key);
            new_key = key_chosen(is_new, new_key, new_next);
            old_at += !is_new;
            new_at += is_new;
        }
        if (count < end) {
            keys[count] = old_key;
            states[count] =
                (newer.states[new_at] & CHANGE_IS) | (older.states[old_at] & CHANGE_WAS);
            if (weighted) {
                merged->weights[count] = change_weight(&newer, new_at);
            }
            count += states[count] != 0; /* added and removed again */
            old_at++;
            new_at++;
        }
    }
    merged->count = count;
    append_rest(merged, &older, old_at);
    append_rest(merged, &newer, new_at);
}

static void merge_into_room(const edge_changes *older, const edge_changes *newer,
                            change_buffer *merged) {
    if (merged->weighted) {
        merge_changes(*older, *newer, true, merged);
    } else {
        merge_changes(*older, *newer, false, merged);
    }
}

pmg_status changes_merge(const edge_changes *older, const edge_changes *newer,
                         change_buffer *merged) {
    TRY(change_buffer_reset(merged, older->count + newer->count, older->weights || newer->weights));
    merge_into_room(older, newer, merged);
    return PMG_OK;
}

/* Where to cut the lists in two, so that the halves are most nearly of one size. */
static size_t middle_of(const edge_changes *lists, size_t count) {
    size_t before = lists[0].count, after = 0, middle = 1;
    for (size_t i = 1; i < count; i++) {
        after += lists[i].count;
    }
    for (; middle + 1 < count && before + lists[middle].count < after; middle++) {
        before += lists[middle].count;
        after -= lists[middle].count;
    }
    return middle;
}

static pmg_status reserve_for(const edge_changes *lists, size_t count, change_buffer *merged,
                              size_t *total) {
    bool weighted = false;
    *total = 0;
    for (size_t i = 0; i < count; i++) {
        *total += lists[i].count;
        weighted |= lists[i].weights != NULL;
    }
    return change_buffer_reset(merged, *total, weighted);
}

static pmg_status merge_by_halves(const edge_changes *lists, size_t count, change_buffer *merged);

/* Gives the lists as one, which lies in `room` unless it is one of them. */
static pmg_status as_one(const edge_changes *lists, size_t count, change_buffer *room,
                         edge_changes *one) {
    if (count > 1) {
        TRY(reserve_for(lists, count, room, &(size_t){0}));
        TRY(merge_by_halves(lists, count, room));
    }
    *one = count > 1 ? change_buffer_view(room) : count == 1 ? lists[0] : (edge_changes){0};
    return PMG_OK;
}

/* This copies the long lists least, whether the sizes are alike or fall steeply. `merged` has the
 * room. */
static pmg_status merge_by_halves(const edge_changes *lists, size_t count, change_buffer *merged) {
    size_t middle = middle_of(lists, count);
    change_buffer rooms[2] = {0};
    edge_changes older, newer;
    pmg_status status = as_one(lists, middle, &rooms[0], &older);
    status = status == PMG_OK ? as_one(lists + middle, count - middle, &rooms[1], &newer) : status;
    if (status == PMG_OK) {
        merge_into_room(&older, &newer, merged);
    }
    change_buffer_free(&rooms[0]);
    change_buffer_free(&rooms[1]);
    return status;
}

/* ---- In parts ---- */

typedef struct long_merge {
    const edge_changes *lists, *longest;
    size_t count, parts;
    change_buffer *merged;
    change_stretch *written; /* by each part */
} long_merge;

/* Parts are cut at evenly spaced keys of the longest list. */
static edge_key first_key_of(const long_merge *self, size_t part) {
    return part == 0             ? 0
           : part == self->parts ? KEY_END
                                 : self->longest->keys[self->longest->count * part / self->parts];
}

/* A part writes where it would begin if no two lists had a key in common. */
static pmg_status merge_part(void *context, size_t part) {
    const long_merge *self = context;
    edge_changes slices[MOST_MERGED];
    size_t place = 0;
    ASSERT(self->count > 0);
    for (size_t i = 0; i < self->count; i++) {
        const edge_changes *list = &self->lists[i];
        size_t first = keys_seek(list->keys, 0, list->count, first_key_of(self, part));
        slices[i] = changes_slice(
            list, first, keys_seek(list->keys, first, list->count, first_key_of(self, part + 1)));
        place += first;
    }
    change_buffer window = change_buffer_window(self->merged, place);
    TRY(merge_by_halves(slices, self->count, &window));
    self->written[part] = (change_stretch){place, window.count};
    return PMG_OK;
}

pmg_status changes_merge_all(const edge_changes *lists, size_t count, int threads,
                             change_buffer *merged) {
    ASSERT(count > 0 && count <= MOST_MERGED);
    size_t total;
    TRY(reserve_for(lists, count, merged, &total));
    long_merge self = {lists, lists, count, total / PART_CHANGES, .merged = merged};
    if (self.parts < 2) {
        return merge_by_halves(lists, count, merged);
    }
    for (size_t i = 1; i < count; i++) {
        self.longest = lists[i].count > self.longest->count ? &lists[i] : self.longest;
    }
    self.written = os_alloc(self.parts, sizeof *self.written);
    pmg_status status =
        self.written ? tasks_run(self.parts, threads, merge_part, &self) : PMG_NO_MEMORY;
    if (status == PMG_OK) {
        change_buffer_join(merged, self.written, self.parts);
    }
    os_free(self.written);
    return status;
}
