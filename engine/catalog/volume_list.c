/* The two ways to list a volume's values: through LMDB's tree, and by their frames. */
#include "engine/catalog/volume.h"

#include "engine/catalog/lmdb_file.h"
#include "engine/catalog/lmdb_layout.h"

void value_list_free(value_list *list) {
    if (list) {
        os_free(list->values);
        os_free(list->last_rows);
        os_free(list);
    }
}

typedef struct list_maker {
    const volume *file;
    value_list *list;
    size_t capacities[2];
} list_maker;

static pmg_status grow_list(list_maker *maker, size_t count) {
    value_list *list = maker->list;
    TRY(os_reserve(&list->values, &maker->capacities[0], count, sizeof *list->values));
    TRY(os_reserve(&list->last_rows, &maker->capacities[1], count, sizeof *list->last_rows));
    for (; list->count < count; list->count++) {
        memset(&list->values[list->count], 0, sizeof *list->values);
    }
    return PMG_OK;
}

/* `offset` is that of the value's frame. */
static pmg_status note_value(list_maker *maker, const value_frame *frame, uint64_t offset) {
    const volume *file = maker->file;
    bool is_filter = frame->kind == VALUE_FILTER;
    if (offset > file->bytes || sizeof *frame + frame->size > file->bytes - offset ||
        frame->ordinal > file->bytes / sizeof *frame || frame->kind == VALUE_LOST ||
        frame->kind > VALUE_FILTER ||
        (is_filter ? frame->table != FILTER_TABLE : frame->table >= TABLES)) {
        return group_home_damage(&file->home, file->home.bytes + min_of(offset, file->bytes),
                                 "a value is malformed or cut short");
    }
    TRY(grow_list(maker, (size_t)frame->ordinal + 1));
    volume_value *value = &maker->list->values[frame->ordinal];
    value->data = file->home.bytes + offset + sizeof *frame;
    value->size = frame->size;
    value->table = frame->table;
    value->kind = frame->kind;
    maker->list->last_rows[frame->ordinal] = frame->last_row;
    return PMG_OK;
}

/* Finds where each table starts. A value that is lost, or out of order, takes the place of the one
 * before, so that the list can still be searched. */
static void finish_list(value_list *list) {
    catalog_place before = {0};
    uint32_t next_table = 0;
    for (size_t i = 0; i < list->count; i++) {
        volume_value *value = &list->values[i];
        if (value->kind == VALUE_LOST ||
            place_is_before((catalog_place){value->table, list->last_rows[i]}, before)) {
            value->kind = VALUE_LOST;
            value->table = (uint8_t)before.table;
            list->last_rows[i] = before.row;
        }
        before = (catalog_place){value->table, list->last_rows[i]};
        while (next_table <= min_of(value->table, TABLES)) {
            list->table_starts[next_table++] = (uint32_t)i;
        }
        if (value->kind == VALUE_FILTER) {
            list->filter = (byte_span){value->data, value->size};
        }
    }
    while (next_table <= TABLES) {
        list->table_starts[next_table++] = (uint32_t)list->count;
    }
}

static pmg_status make_list(const volume *self, pmg_status (*find_values)(list_maker *),
                            value_list **list) {
    list_maker maker = {.file = self, .list = os_alloc_zeroed(1, sizeof(value_list))};
    pmg_status status = maker.list ? find_values(&maker) : PMG_NO_MEMORY;
    if (status != PMG_OK) {
        value_list_free(maker.list);
        return status;
    }
    finish_list(maker.list);
    *list = maker.list;
    return PMG_OK;
}

/* ---- Through LMDB ---- */

static pmg_status check_tree(const volume *self) {
    const volume_footer *footer = &self->footer;
    const uint8_t *extents = self->home.bytes + footer->lmdb_bytes;
    size_t bytes = self->bytes - sizeof *footer - footer->lmdb_bytes;
    os_fetch(extents, bytes);
    if (checksum64(extents, bytes, 0) != footer->extents_checksum) {
        return group_home_damage(&self->home, extents, "the tree's extents fail their checksum");
    }
    uint64_t checksum = 0;
    for (size_t at = 0; at < bytes; at += sizeof(tree_extent)) {
        tree_extent extent;
        memcpy(&extent, extents + at, sizeof extent);
        if (extent.offset > footer->lmdb_bytes ||
            extent.size > footer->lmdb_bytes - extent.offset) {
            return group_home_damage(&self->home, extents + at, "a tree extent is impossible");
        }
        os_fetch(self->home.bytes + extent.offset, extent.size);
        checksum = checksum64(self->home.bytes + extent.offset, extent.size, checksum);
    }
    if (checksum != footer->tree_checksum) {
        return group_home_damage(&self->home, self->home.bytes,
                                 "LMDB's tree, which starts here, fails its checksum");
    }
    const uint8_t *hazard = lmdb_find_hazard((byte_span){self->home.bytes, footer->lmdb_bytes});
    return hazard ? group_home_damage(&self->home, hazard, "LMDB's tree is malformed") : PMG_OK;
}

static pmg_status note_listed_value(void *context, byte_span key, int64_t place, size_t size) {
    list_maker *maker = context;
    const volume *file = maker->file;
    value_key stored;
    if (key.size != sizeof stored || size < sizeof(value_frame) || size > UINT32_MAX) {
        return group_home_damage(&file->home, file->home.bytes, "LMDB lists a foreign value");
    }
    memcpy(&stored, key.data, sizeof stored);
    value_frame frame = {.ordinal = __builtin_bswap32(stored.ordinal),
                         .size = (uint32_t)(size - sizeof frame),
                         .table = stored.table,
                         .kind = stored.kind,
                         .last_row = row_of(__builtin_bswap64(stored.last_pair),
                                            __builtin_bswap64(stored.last_serial))};
    return note_value(maker, &frame, file->footer.first_value + (uint64_t)place);
}

static pmg_status ask_lmdb(list_maker *maker) {
    const volume *file = maker->file;
    TRY(check_tree(file));
    TRY(grow_list(maker, file->footer.value_count));
    return lmdb_file_list(file->folder, volume_name_of(file->id).text, note_listed_value, maker);
}

pmg_status volume_list_by_lmdb(const volume *self, value_list **list) {
    return make_list(self, ask_lmdb, list);
}

/* ---- By frames ---- */

/* The search jumps over each value that it finds, so it reads little more than the tree. */
static pmg_status search_frames(list_maker *maker) {
    const volume *file = maker->file;
    value_frame frame;
    for (uint64_t at = 0; at + sizeof frame <= file->bytes;) {
        const uint8_t *found =
            memmem(file->home.bytes + at, file->bytes - at, FRAME_MAGIC, sizeof frame.magic);
        at = found ? (uint64_t)(found - file->home.bytes) : file->bytes;
        if (!found || at + sizeof frame > file->bytes) {
            break;
        }
        memcpy(&frame, found, sizeof frame);
        pmg_status status = frame.checksum == frame_checksum(&frame, file->id)
                                ? note_value(maker, &frame, at)
                                : PMG_DAMAGED;
        TRY(status == PMG_DAMAGED ? PMG_OK : status);
        at += status == PMG_OK ? sizeof frame + frame.size : 1;
    }
    return grow_list(maker, file->footer.value_count);
}

pmg_status volume_list_by_search(const volume *self, value_list **list) {
    return make_list(self, search_frames, list);
}

pmg_status volume_scavenge(volume *self, const value_list **list) {
    value_list *found;
    ASSERT(!self->list);
    TRY(volume_list_by_search(self, &found));
    self->list = found;
    *list = found;
    return PMG_OK;
}

/* ---- For a reader ---- */

static pmg_status check_complete(const volume *self, const value_list *list) {
    const uint8_t *after = self->home.bytes;
    for (size_t i = 0; i < list->count; i++) {
        const volume_value *value = &list->values[i];
        if (value->kind == VALUE_LOST || i >= self->footer.value_count) {
            return group_home_damage(&self->home, after, "a value after this place is unreadable");
        }
        after = value->data + value->size;
    }
    return PMG_OK;
}

static pmg_status list_locked(volume *self) {
    ASSERT_LOCKED(&self->listing);
    value_list *list;
    if (volume_list_by_lmdb(self, &list) != PMG_OK) {
        TRY(volume_list_by_search(self, &list));
    }
    pmg_status status = check_complete(self, list);
    if (status != PMG_OK) {
        value_list_free(list);
        return status;
    }
    atomic_store_explicit(&self->list, list, memory_order_release);
    return PMG_OK;
}

pmg_status volume_make_list(volume *self, const value_list **list) {
    pthread_mutex_lock(&self->listing);
    pmg_status status = self->list ? PMG_OK : list_locked(self);
    pthread_mutex_unlock(&self->listing);
    *list = self->list;
    return status;
}

/* Fences are mostly spread evenly. If the row is among those around a guess, a search of them alone
 * waits for memory once. */
static inline void narrow_by_guess(const value_list *list, row_id row, size_t *first, size_t *end) {
    enum { REACH = 8 };
    const row_id *fences = list->last_rows;
    if (*end - *first <= (size_t)2 * REACH || row <= fences[*first]) {
        return;
    }
    double share = (double)(row_pair(row - fences[*first]) >> 1) /
                   (double)(row_pair(fences[*end - 1] - fences[*first]) >> 1 | 1);
    size_t guess = *first + (size_t)(share * (double)(*end - 1 - *first));
    size_t low = min_of(max_of(guess, *first + REACH), *end - 1 - REACH) - REACH;
    size_t high = low + (size_t)2 * REACH;
    for (size_t at = low; at <= high; at += 4) {
        __builtin_prefetch(&fences[at]);
    }
    *first = fences[low] < row ? low + 1 : *first;
    *end = fences[high] >= row ? high + 1 : *end;
}

size_t value_list_seek(const value_list *list, catalog_place place) {
    size_t first = list->table_starts[place.table], end = list->table_starts[place.table + 1];
    if (first == end || list->last_rows[end - 1] < place.row) {
        return end;
    }
    size_t table_end = end;
    narrow_by_guess(list, place.row, &first, &end);
    for (size_t left = end - first; left > 1; left -= left / 2) {
        first += step_if_before(list->last_rows[first + left / 2 - 1], place.row, left / 2);
    }
    return value_list_group_from(list, first, table_end);
}
