#include "engine/catalog/catalog.h"
#include "engine/catalog/filter.h"

/* The first entry of a tier whose range ends after the place, or the tier's end. */
static size_t seek_entry(const catalog *self, tier_span tier, catalog_place place) {
    while (tier.first < tier.end) {
        size_t middle = tier.first + (tier.end - tier.first) / 2;
        if (place_is_before(place, self->items[middle].entry.end)) {
            tier.end = middle;
        } else {
            tier.first = middle + 1;
        }
    }
    return tier.first;
}

/* ---- Point reads ---- */

/* Opens the group in which a tier has the row, and finds its place there; or gives PMG_DONE. */
static pmg_status find_row(const catalog *self, tier_span tier, catalog_place place,
                           row_group *group, size_t *row_place) {
    size_t at = seek_entry(self, tier, place);
    if (at == tier.end || place_is_before(place, self->items[at].entry.first)) {
        return PMG_DONE;
    }
    volume *file = self->items[at].file;
    const value_list *list;
    TRY(volume_list(file, &list));
    size_t end = list->table_starts[place.table + 1];
    if (list->table_starts[place.table] == end || list->last_rows[end - 1] < place.row ||
        !filter_may_hold(list->filter, file->id, filter_hash(place))) {
        return PMG_DONE;
    }
    size_t ordinal = value_list_seek(list, place);
    if (ordinal == end) {
        return PMG_DONE;
    }
    TRY(volume_group(file, ordinal, true, group));
    *row_place = row_group_seek(group, place.row);
    return row_group_row(group, *row_place) == place.row ? PMG_OK : PMG_DONE;
}

pmg_status catalog_get(const catalog *self, catalog_place place, const char *name, cell *found) {
    bool exists = false;
    *found = (cell){.row = place.row, .type = CELL_REMOVED};
    for (tier_span tier = {self->count, 0}; tier.first > 0 && !exists;) {
        row_group group;
        size_t row_place;
        tier = catalog_tier_before(self, tier.first);
        pmg_status status = find_row(self, tier, place, &group, &row_place);
        if (status != PMG_DONE) {
            TRY(status);
            TRY(row_group_get(&group, row_place, name, found, &exists));
        }
    }
    return PMG_OK;
}

pmg_status catalog_visit_row(const catalog *self, catalog_place place, name_range names,
                             cell_fn visit, void *context) {
    for (tier_span tier = {self->count, 0}; tier.first > 0;) {
        row_group group;
        size_t row_place;
        tier = catalog_tier_before(self, tier.first);
        pmg_status status = find_row(self, tier, place, &group, &row_place);
        if (status != PMG_DONE) {
            TRY(status);
            TRY(row_group_visit(&group, row_place, names, visit, context));
        }
    }
    return PMG_OK;
}

/* The rows of one hash may go on into the next group. */
static pmg_status visit_hash_in(volume *file, row_id hash_row, id_fn visit, void *context) {
    catalog_place place = {TABLE_KEY_HASHES, hash_row};
    const value_list *list;
    TRY(volume_list(file, &list));
    size_t end = list->table_starts[place.table + 1];
    if (list->table_starts[place.table] == end ||
        !filter_may_hold(list->filter, file->id, filter_hash(place))) {
        return PMG_OK;
    }
    for (size_t ordinal = value_list_seek(list, place); ordinal < end;
         ordinal = value_list_group_from(list, ordinal + 1, end)) {
        row_group group;
        TRY(volume_group(file, ordinal, true, &group));
        for (size_t at = row_group_seek(&group, hash_row); at < group.header.rows; at++) {
            row_id row = row_group_row(&group, at);
            if (row >= key_hash_end(hash_row)) {
                return PMG_OK;
            }
            TRY(visit(context, row_low(row)));
        }
    }
    return PMG_OK;
}

pmg_status catalog_visit_hash(const catalog *self, row_id hash_row, id_fn visit, void *context) {
    catalog_place first = {TABLE_KEY_HASHES, hash_row};
    catalog_place end = {TABLE_KEY_HASHES, key_hash_end(hash_row)};
    for (tier_span tier = {self->count, 0}; tier.first > 0;) {
        tier = catalog_tier_before(self, tier.first);
        for (size_t at = seek_entry(self, tier, first);
             at < tier.end && place_is_before(self->items[at].entry.first, end); at++) {
            TRY(visit_hash_in(self->items[at].file, hash_row, visit, context));
        }
    }
    return PMG_OK;
}

/* ---- The groups of a tier ---- */

bool tier_walk_begin(tier_walk *walk, const catalog *self, tier_span tier, catalog_place first,
                     row_id end) {
    size_t at = seek_entry(self, tier, first);
    *walk = (tier_walk){&self->items[at], &self->items[tier.end], first, .end = end};
    return at < tier.end &&
           place_is_before(walk->item->entry.first, (catalog_place){first.table, end});
}

/* Finds the next group to read, and raises `next` to the start of its volume's range. */
static pmg_status find_next_group(tier_walk *self, size_t *ordinal) {
    catalog_place stop = {self->next.table, self->end};
    bool is_of_one_pair = row_pair(self->next.row) == row_pair(self->end - 1);
    for (; self->item < self->items_end && place_is_before(self->item->entry.first, stop);
         self->item++) {
        const volume_entry *entry = &self->item->entry;
        const value_list *list;
        if (place_is_before(self->next, entry->first)) {
            self->next = entry->first;
        }
        if (!place_is_before(self->next, stop)) {
            break;
        }
        if (place_is_before(self->next, entry->end)) {
            TRY(volume_list(self->item->file, &list));
            if (is_of_one_pair &&
                !filter_may_hold(list->filter, self->item->file->id, filter_hash(self->next))) {
                continue;
            }
            *ordinal = value_list_seek(list, self->next);
            if (*ordinal < list->table_starts[self->next.table + 1]) {
                return PMG_OK;
            }
        }
    }
    return PMG_DONE;
}

pmg_status tier_walk_next(tier_walk *walk, row_group *group, row_id *first) {
    size_t ordinal = 0;
    TRY(find_next_group(walk, &ordinal));
    const volume_value *value = &walk->item->file->list->values[ordinal];
    row_group_prefetch_head((byte_span){value->data, value->size}, walk->habit);
    TRY(volume_group_head(walk->item->file, ordinal, walk->is_point_read, group));
    if (group->header.first_row >= walk->end) {
        return PMG_DONE;
    }
    *first = later_row(walk->next.row, group->header.first_row);
    walk->next.row = group->header.last_row + 1;
    return PMG_OK;
}

/* ---- A tier as a source of cells ---- */

typedef struct tier_source {
    cell_source base;
    tier_walk walk;
    const char *name;
    cell_run cells;
    group_scratch scratch;
} tier_source;

static pmg_status next_of_tier(cell_source *base, cell_view *rows) {
    tier_source *self = (tier_source *)base;
    row_group group;
    row_id first_row;
    TRY(tier_walk_next(&self->walk, &group, &first_row));
    TRY(row_group_open_rows(&group));
    index_range places = {row_group_seek(&group, first_row),
                          row_group_seek(&group, self->walk.end)};
    TRY(row_group_decode_within(&group, places, self->name, &self->scratch, &self->cells));
    *rows = cell_run_view(&self->cells);
    return PMG_OK;
}

static void close_tier(cell_source *base) {
    cell_run_free(&((tier_source *)base)->cells);
    os_free(base);
}

pmg_status catalog_stream(const catalog *self, tier_span tiers, catalog_table table,
                          cell_stream *stream) {
    if (tiers.first == tiers.end) {
        return PMG_OK;
    }
    tier_span newest = catalog_tier_before(self, tiers.end);
    TRY(catalog_stream(self, (tier_span){tiers.first, newest.first}, table, stream));
    tier_walk walk;
    catalog_place first = {table, stream->range.first};
    if (!tier_walk_begin(&walk, self, newest, first, stream->range.end)) {
        return PMG_OK;
    }
    tier_source *source = os_alloc(1, sizeof *source);
    if (!source) {
        return PMG_NO_MEMORY;
    }
    source->base = (cell_source){next_of_tier, close_tier};
    source->walk = walk;
    source->name = stream->range.name;
    source->cells = (cell_run){0};
    return cell_stream_add(stream, &source->base);
}

/* ---- Going backwards ---- */

/* Finds a tier's row that is at most `rows` before `end`, in the last group that starts before
 * it. */
static pmg_status step_back_in_tier(const catalog *self, tier_span tier, catalog_place end,
                                    size_t rows, row_id *start) {
    size_t at = seek_entry(self, tier, end);
    if (at == tier.end || !place_is_before(self->items[at].entry.first, end)) {
        if (at-- == tier.first) {
            return PMG_DONE;
        }
    }
    const value_list *list;
    TRY(volume_list(self->items[at].file, &list));
    size_t first = list->table_starts[end.table];
    for (size_t after = min_of(value_list_seek(list, end) + 1, list->table_starts[end.table + 1]);
         after > first; after--) {
        if (list->values[after - 1].kind == VALUE_GROUP) {
            row_group group;
            TRY(volume_group(self->items[at].file, after - 1, true, &group));
            size_t place = row_group_seek(&group, end.row);
            if (place > 0) {
                *start = row_group_row(&group, place - min_of(place, rows));
                return PMG_OK;
            }
        }
    }
    return PMG_DONE;
}

pmg_status catalog_step_back(const catalog *self, catalog_place end, size_t rows, row_id *start) {
    ASSERT(rows > 0);
    for (tier_span tier = {self->count, 0}; tier.first > 0;) {
        row_id own = 0;
        tier = catalog_tier_before(self, tier.first);
        pmg_status status = step_back_in_tier(self, tier, end, rows, &own);
        TRY(status == PMG_DONE ? PMG_OK : status);
        *start = later_row(*start, own);
    }
    return PMG_OK;
}

/* ---- Sharing a table among threads ---- */

/* With NULL `starts`, counts the values that a tier's volumes have for the table. Otherwise notes
 * the row after every `stride`-th value as a start, up to `*count` starts, and counts those. */
static pmg_status walk_fences(const catalog *self, tier_span tier, catalog_table table,
                              size_t stride, row_id *starts, size_t *count) {
    size_t seen = 0, noted = 1;
    for (size_t at = seek_entry(self, tier, (catalog_place){table, 0});
         at < tier.end && self->items[at].entry.first.table <= table; at++) {
        const value_list *list;
        TRY(volume_list(self->items[at].file, &list));
        size_t first = list->table_starts[table], end = list->table_starts[table + 1];
        for (size_t i = first + stride - 1 - seen % stride; starts && i < end; i += stride) {
            if (noted < *count && list->last_rows[i] >= starts[noted - 1]) {
                starts[noted++] = list->last_rows[i] + 1;
            }
        }
        seen += end - first;
    }
    *count = starts ? noted : seen;
    return PMG_OK;
}

pmg_status catalog_split(const catalog *self, catalog_table table, row_id *starts, size_t *count) {
    enum { LEAST_GROUPS = 8 }; /* a smaller range is not worth a stream of its own */
    tier_span largest = {0};
    size_t most = 0;
    for (tier_span tier = {self->count, 0}; tier.first > 0;) {
        size_t groups = 0;
        tier = catalog_tier_before(self, tier.first);
        TRY(walk_fences(self, tier, table, 1, NULL, &groups));
        largest = groups > most ? tier : largest;
        most = max_of(most, groups);
    }
    starts[0] = 0;
    return walk_fences(self, largest, table, max_of(most / *count + 1, LEAST_GROUPS), starts,
                       count);
}
