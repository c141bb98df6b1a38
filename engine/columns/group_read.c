#include "engine/columns/row_group.h"

#include "engine/os/format.h"

#include <inttypes.h>

/* Bits of group_checks. Part 0 is the rows, and part n + 1 is column n. */
enum { HEAD_BIT, FIRST_PART_BIT, CHECK_BITS = sizeof(group_checks) * 8 };

pmg_status group_home_damage(const group_home *home, const uint8_t *at, const char *fault) {
    (void)pmg_set_error(PMG_DAMAGED, "%s: damaged at offset %" PRIu64 ": %s", home->path,
                        (uint64_t)(at - home->bytes), fault);
    return PMG_DAMAGED;
}

static inline bool is_checked(const row_group *group, size_t bit) {
    return bit < CHECK_BITS &&
           atomic_load_explicit(&group->checked->words[bit / 64], memory_order_relaxed) >>
                   bit % 64 &
               1;
}

static void note_checked(const row_group *group, size_t bit) {
    if (bit < CHECK_BITS) {
        atomic_fetch_or_explicit(&group->checked->words[bit / 64], (uint64_t)1 << bit % 64,
                                 memory_order_relaxed);
    }
}

static inline part_entry entry_of(const row_group *group, size_t part) {
    part_entry entry;
    memcpy(&entry, group->bytes.data + sizeof(group_header) + part * sizeof entry, sizeof entry);
    return entry;
}

static inline byte_span bytes_of_part(const row_group *group, size_t part) {
    uint32_t start = part > 0 ? entry_of(group, part - 1).end : group->header.head_bytes;
    return (byte_span){group->bytes.data + start, entry_of(group, part).end - start};
}

const char *row_group_name(const row_group *group, size_t column) {
    return (const char *)group->bytes.data + entry_of(group, column + 1).name_at;
}

/* ---- Checks, made at a part's first use ---- */

static bool entries_are_sound(const row_group *group) {
    const group_header *header = &group->header;
    uint64_t names_at = sizeof *header + ((uint64_t)header->columns + 1) * sizeof(part_entry);
    if (header->columns == 0 || names_at >= header->head_bytes ||
        group->bytes.data[header->head_bytes - 1] != '\0') {
        return false;
    }
    uint64_t end = header->head_bytes;
    for (size_t part = 0; part <= header->columns; part++) {
        part_entry entry = entry_of(group, part);
        if (entry.end < end || (uint64_t)entry.end + PACKED_SLACK > group->bytes.size) {
            return false;
        }
        end = entry.end;
        if (part > 0 && (entry.name_at < names_at || entry.name_at >= header->head_bytes ||
                         strlen(row_group_name(group, part - 1)) > MAX_COLUMN_NAME_BYTES)) {
            return false;
        }
        /* The columns of one name share its bytes, so equal places mean equal names. */
        if (part > 1 && entry.name_at != entry_of(group, part - 1).name_at &&
            strcmp(row_group_name(group, part - 2), row_group_name(group, part - 1)) >= 0) {
            return false;
        }
    }
    return true;
}

static pmg_status check_head(row_group *group) {
    const group_header *header = &group->header;
    const uint8_t *bytes = group->bytes.data;
    size_t skipped = sizeof header->checksum;
    if (header->head_bytes < sizeof *header || header->head_bytes > group->bytes.size ||
        header->checksum !=
            (uint32_t)checksum64(bytes + skipped, header->head_bytes - skipped, 0)) {
        return group_home_damage(group->home, bytes, "the head of a row group fails its checksum");
    }
    if (header->rows == 0 || header->rows > GROUP_MAX_ROWS || header->reserved != 0 ||
        header->last_row == ROW_END || !entries_are_sound(group)) {
        return group_home_damage(group->home, bytes, "the head of a row group is malformed");
    }
    note_checked(group, HEAD_BIT);
    return PMG_OK;
}

static pmg_status check_part(const row_group *group, size_t part, byte_span bytes) {
    if (group->is_point_read && FIRST_PART_BIT + part < CHECK_BITS) {
        os_fetch(bytes.data, bytes.size + PACKED_SLACK);
    }
    if (entry_of(group, part).checksum != (uint32_t)checksum64(bytes.data, bytes.size, 0)) {
        return group_home_damage(group->home, bytes.data,
                                 part > 0 ? "a column fails its checksum"
                                          : "the rows of a row group fail their checksum");
    }
    return PMG_OK;
}

static bool rows_are_sound(const row_group *group) {
    const group_header *header = &group->header;
    row_id before = row_group_row(group, 0);
    bool sound = before == header->first_row;
    for (size_t place = 1; place < header->rows; place++) {
        row_id row = row_group_row(group, place);
        sound &= row > before;
        before = row;
    }
    return sound && before == header->last_row;
}

pmg_status row_group_open_head(row_group *group) {
    if (group->bytes.size < sizeof group->header) {
        return group_home_damage(group->home, group->bytes.data, "a row group is cut short");
    }
    memcpy(&group->header, group->bytes.data, sizeof group->header);
    return is_checked(group, HEAD_BIT) ? PMG_OK : check_head(group);
}

pmg_status row_group_open_rows(row_group *group) {
    byte_span bytes = bytes_of_part(group, 0), rest = bytes;
    /* Each vector starts where the one before ends, so a look-up would wait for three in turn. The
     * last is mostly just a header, and the first column follows it. */
    __builtin_prefetch(bytes.data + bytes.size - 1);
    __builtin_prefetch(bytes.data + bytes.size + sizeof(column_header) + sizeof(column_bounds));
    bool known = is_checked(group, FIRST_PART_BIT);
    if (!known) {
        TRY(check_part(group, 0, bytes));
    }
    if (!packed_take(&rest, group->header.rows, &group->highs) ||
        !packed_take(&rest, group->header.rows, &group->lows) ||
        !packed_take(&rest, group->header.rows, &group->serials) ||
        (!known && !rows_are_sound(group))) {
        return group_home_damage(group->home, bytes.data, "the rows of a row group are malformed");
    }
    if (!known) {
        note_checked(group, FIRST_PART_BIT);
    }
    return PMG_OK;
}

pmg_status row_group_open(row_group *group) {
    TRY(row_group_open_head(group));
    return row_group_open_rows(group);
}

pmg_status row_group_malformed(const row_group *group, size_t column) {
    return group_home_damage(group->home, bytes_of_part(group, column + 1).data,
                             "a column is malformed");
}

pmg_status row_group_column(const row_group *group, size_t column, column_reader *reader) {
    size_t part = column + 1;
    byte_span bytes = bytes_of_part(group, part);
    bool known = is_checked(group, FIRST_PART_BIT + part);
    if (!known) {
        TRY(check_part(group, part, bytes));
    }
    if (!column_open(bytes, group->header.rows, reader) ||
        (!known && !column_rows_are_sound(reader, group->header.rows))) {
        return row_group_malformed(group, column);
    }
    if (!known) {
        note_checked(group, FIRST_PART_BIT + part);
    }
    return PMG_OK;
}

/* ---- Point reads ---- */

static inline bool row_is_below(const row_group *group, size_t place, row_id row) {
    uint32_t high = (uint32_t)packed_get(&group->highs, place);
    if (high != (uint32_t)(row >> 96)) {
        return high < (uint32_t)(row >> 96);
    }
    uint32_t low = (uint32_t)packed_get(&group->lows, place);
    return low != (uint32_t)row_pair(row) ? low < (uint32_t)row_pair(row)
                                          : packed_get(&group->serials, place) < row_serial(row);
}

/* How far a row lies between the group's first and last, from 0 to 1. */
static inline double share_of_group(const group_header *header, row_id row) {
    row_id part = row - header->first_row, whole = header->last_row - header->first_row;
    return row_pair(whole) > 0 ? (double)row_pair(part) / (double)row_pair(whole)
                               : (double)row_serial(part) / (double)row_serial(whole);
}

/* Widens a range around a guess until it holds the row's place, and then halves it. The place must
 * lie after `rows.first` and before `rows.end`. */
static inline size_t seek_from_guess(const row_group *group, row_id row, index_range rows,
                                     size_t guess) {
    size_t last = rows.end - 1;
    __builtin_prefetch(group->lows.fields + guess * group->lows.header.width / 8);
    size_t low = guess, high = guess; /* they widen until low's row < `row` <= high's row */
    if (row_is_below(group, guess, row)) {
        for (size_t step = 1; row_is_below(group, high = min_of(low + step, last), row);
             step *= 4) {
            low = high;
        }
    } else {
        for (size_t step = 1;
             !row_is_below(group, low = high - min_of(step, high - rows.first), row); step *= 4) {
            high = low;
        }
    }
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        *(row_is_below(group, middle, row) ? &low : &high) = middle;
    }
    return high;
}

/* The first place whose high half is at least `high`, or the number of rows. No branch depends on
 * the rows, but for two that test whether the place is near the guess. */
static inline size_t seek_high(const row_group *group, uint64_t high, size_t guess) {
    enum { REACH = 128 };
    const packed_vector highs = group->highs;
    size_t first = guess - min_of(guess, REACH), end = min_of(guess + REACH, group->header.rows);
    first = (uint32_t)packed_get(&highs, first) < high ? first : 0;
    end = (uint32_t)packed_get(&highs, end - 1) >= high ? end : group->header.rows;
    for (size_t left = end - first; left > 1; left -= left / 2) {
        first += left / 2 & -(size_t)((uint32_t)packed_get(&highs, first + left / 2) < high);
    }
    return first + ((uint32_t)packed_get(&highs, first) < high);
}

/* For a group in which many rows share a high half, as the edges of one source do. Degrees vary too
 * much for a good guess among all rows, but within one source's the targets allow one. */
static size_t seek_by_halves(const row_group *group, row_id row, size_t guess) {
    uint64_t high = (uint64_t)(row >> 96);
    size_t first = seek_high(group, high, guess);
    if (row << 32 == 0) {
        return first;
    }
    size_t end = seek_high(group, high + 1, first);
    __builtin_prefetch(group->lows.fields + (end - 1) * group->lows.header.width / 8);
    if (first == end || !row_is_below(group, first, row)) {
        return first;
    }
    if (row_is_below(group, end - 1, row)) {
        return end;
    }
    uint32_t least = (uint32_t)packed_get(&group->lows, first);
    uint32_t span = (uint32_t)packed_get(&group->lows, end - 1) - least;
    double share = (double)((uint32_t)row_pair(row) - least) / ((double)span + 1);
    return seek_from_guess(group, row, (index_range){first, end},
                           first + (size_t)(share * (double)(end - first)));
}

/* Rows are often spread evenly, so this guesses the place. That reads far fewer cache lines than a
 * search from the middle. */
size_t row_group_seek(const row_group *group, row_id row) {
    const group_header *header = &group->header;
    if (row <= header->first_row || row > header->last_row) {
        return row <= header->first_row ? 0 : header->rows;
    }
    size_t last = header->rows - 1u;
    size_t guess = min_of((size_t)(share_of_group(header, row) * (double)last + 0.5), last);
    size_t rise = (size_t)(header->last_row >> 96) - (size_t)(header->first_row >> 96);
    return rise > 0 && rise < last / 2
               ? seek_by_halves(group, row, guess)
               : seek_from_guess(group, row, (index_range){0, header->rows}, guess);
}

size_t row_group_seek_within(const row_group *group, index_range rows, row_id row) {
    size_t low = rows.first, high = rows.end; /* the answer lies from `low` to `high` */
    if (row << 32 == 0) { /* as where a source's edges end, which only the high halves decide */
        enum { FEW_ROWS = 24 };
        const packed_vector highs = group->highs;
        for (size_t end = min_of(low + FEW_ROWS, high); low < end; low++) {
            if ((uint32_t)packed_get(&highs, low) >= (uint32_t)(row >> 96)) {
                return low;
            }
        }
    }
    for (size_t step = 1; low + step <= high; step *= 2) {
        if (!row_is_below(group, low + step - 1, row)) {
            high = low + step - 1;
            break;
        }
        low += step;
    }
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (row_is_below(group, middle, row)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* The first column whose name is at least `name`, and whether it has that very name. */
static inline size_t seek_column(const row_group *group, const char *name, index_range columns,
                                 bool *is_equal) {
    size_t first = columns.first, end = columns.end;
    *is_equal = false;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        int order = strcmp(row_group_name(group, middle), name);
        if (order < 0) {
            first = middle + 1;
        } else {
            end = middle;
            *is_equal = order == 0;
        }
    }
    return first;
}

size_t row_group_seek_column(const row_group *group, const char *name) {
    bool is_equal;
    return seek_column(group, name, (index_range){0, group->header.columns}, &is_equal);
}

size_t row_group_seek_column_near(const row_group *group, const char *name, size_t guess) {
    size_t columns = group->header.columns;
    index_range range = {0, columns}; /* the answer lies from the one to the other */
    bool is_equal, goes_up = false;
    for (size_t at = min_of(guess, columns - 1), step = 1;; step *= 2) {
        bool is_below = strcmp(row_group_name(group, at), name) < 0;
        *(is_below ? &range.first : &range.end) = at + is_below;
        if ((step > 1 && is_below != goes_up) || step > range.end - range.first) {
            return seek_column(group, name, range, &is_equal);
        }
        goes_up = is_below;
        at = goes_up ? at + step : at - step;
    }
}

/* The first column with this name, or the number of columns. */
static size_t first_column_named(const row_group *group, const char *name) {
    bool is_equal;
    size_t first = seek_column(group, name, (index_range){0, group->header.columns}, &is_equal);
    return is_equal ? first : group->header.columns;
}

static size_t end_of_name(const row_group *group, size_t first) {
    size_t end = first;
    while (end < group->header.columns &&
           row_group_name(group, end) == row_group_name(group, first)) {
        end++;
    }
    return end;
}

size_t row_group_find_columns(const row_group *group, const char *name, size_t *first) {
    *first = first_column_named(group, name);
    return end_of_name(group, *first) - *first;
}

static pmg_status fetch_large(const row_group *group, cell *found) {
    byte_span value;
    TRY(group->home->large_value(group->home, group->ordinal, found->bits, &value));
    found->data = value.data;
    found->size = (uint32_t)value.size;
    return PMG_OK;
}

static pmg_status read_cell(const row_group *group, size_t column, size_t place, cell *found,
                            bool *exists) {
    column_reader reader;
    TRY(row_group_column(group, column, &reader));
    size_t at = column_find(&reader, place);
    *exists = at != SIZE_MAX;
    if (!*exists) {
        return PMG_OK;
    }
    if (!column_get(&reader, at, found)) {
        return row_group_malformed(group, column);
    }
    return reader.header.codec == CODEC_LARGE ? fetch_large(group, found) : PMG_OK;
}

pmg_status row_group_get(const row_group *group, size_t place, const char *name, cell *found,
                         bool *exists) {
    size_t first = first_column_named(group, name), end = end_of_name(group, first);
    *exists = false;
    for (size_t column = first; column < end && !*exists; column++) {
        TRY(read_cell(group, column, place, found, exists));
    }
    return PMG_OK;
}

pmg_status row_group_visit(const row_group *group, size_t place, name_range names, cell_fn visit,
                           void *context) {
    cell found = {.row = row_group_row(group, place)};
    size_t end = names.end ? row_group_seek_column(group, names.end) : group->header.columns;
    for (size_t column = names.first ? row_group_seek_column(group, names.first) : 0; column < end;
         column++) {
        bool exists;
        TRY(read_cell(group, column, place, &found, &exists));
        if (exists) {
            TRY(visit(context, row_group_name(group, column), &found));
        }
    }
    return PMG_OK;
}

/* ---- Fetching ahead ---- */

enum { LINE_BYTES = 64 };

/* Fetches the line at an offset, and so many more on each side as lie within the bytes. */
static inline void prefetch_around(byte_span bytes, size_t offset, size_t before, size_t after) {
    size_t end = min_of(offset + after * LINE_BYTES + 1, bytes.size);
    for (size_t at = offset - min_of(offset, before * LINE_BYTES); at < end; at += LINE_BYTES) {
        __builtin_prefetch(bytes.data + at);
    }
}

void row_group_prefetch_head(byte_span bytes, group_habit habit) {
    __builtin_prefetch(bytes.data);
    __builtin_prefetch(bytes.data + sizeof(group_header) + sizeof(part_entry));
    prefetch_around(bytes, sizeof(group_header) + habit.column * sizeof(part_entry), 1, 2);
    prefetch_around(bytes, habit.name_at, 2, 2);
    prefetch_around(bytes, habit.head_bytes, 0, 0);
}

/* The first and the last row mostly tell how wide the high halves are packed. */
void row_group_prefetch_row(const row_group *group, row_id row) {
    const group_header *header = &group->header;
    byte_span bytes = bytes_of_part(group, 0);
    uint32_t rise = (uint32_t)(header->last_row >> 96) - (uint32_t)(header->first_row >> 96);
    size_t high_bytes = divide_up(rise ? (size_t)header->rows * (32 - __builtin_clz(rise)) : 0, 8);
    prefetch_around(bytes, 0, 0, 0);
    if (row > header->first_row && row <= header->last_row) {
        size_t offset = (size_t)(share_of_group(header, row) * (double)high_bytes);
        prefetch_around(bytes, sizeof(packed_header) + offset, 2, 2);
    }
    prefetch_around(bytes, sizeof(packed_header) + high_bytes, 0, 0);
    prefetch_around(bytes, bytes.size - 1, 0, 0);
}

void row_group_prefetch_column(const row_group *group, size_t column) {
    enum { BITMAP_LINES = GROUP_MAX_ROWS / 8 / LINE_BYTES };
    prefetch_around(bytes_of_part(group, column + 1), 0, 0, BITMAP_LINES + 1);
}

void row_group_prefetch_place(const row_group *group, size_t place) {
    __builtin_prefetch(group->lows.fields + place * group->lows.header.width / 8);
}

/* It takes the cells to be spread evenly over the rows. */
void row_group_prefetch_value(const row_group *group, size_t column, size_t place) {
    byte_span bytes = bytes_of_part(group, column + 1);
    size_t start = sizeof(column_header) + sizeof(column_bounds) + bitmap_bytes(group->header.rows);
    if (bytes.size > start + LINE_BYTES) {
        uint32_t share = (uint32_t)(place << 16) / group->header.rows;
        prefetch_around(bytes, start + ((bytes.size - start) * share >> 16), 1, 1);
    }
}

/* ---- Decoding ---- */

void row_group_read_rows(const row_group *group, index_range rows, group_scratch *scratch) {
    size_t count = rows.end - rows.first;
    packed_read_from(&group->highs, rows.first, count, scratch->pairs);
    packed_read_from(&group->lows, rows.first, count, scratch->numbers);
    for (size_t i = 0; i < count; i++) {
        scratch->pairs[i] = scratch->pairs[i] << 32 | (uint32_t)scratch->numbers[i];
    }
    packed_read_from(&group->serials, rows.first, count, scratch->numbers);
    for (size_t i = 0; i < count; i++) {
        scratch->rows[rows.first + i] = row_of(scratch->pairs[i], scratch->numbers[i]);
    }
}

/* Notes where each row's cells will start, and gives their total. */
static pmg_status count_cells(const row_group *group, index_range rows, index_range columns,
                              group_scratch *scratch, size_t *total) {
    size_t full_columns = 0;
    memset(scratch->filled + rows.first, 0, (rows.end - rows.first) * sizeof *scratch->filled);
    for (size_t column = columns.first; column < columns.end; column++) {
        column_reader reader;
        TRY(row_group_column(group, column, &reader));
        if (reader.header.rows == ROWS_ALL) {
            full_columns++;
            continue;
        }
        index_range own = column_places_within(&reader, rows, scratch->places);
        for (size_t i = 0; i < own.end - own.first; i++) {
            scratch->filled[scratch->places[i]]++;
        }
    }
    *total = 0;
    for (size_t place = rows.first; place < rows.end; place++) {
        size_t count = full_columns + scratch->filled[place];
        scratch->starts[place] = scratch->filled[place] = (uint32_t)*total;
        *total += count;
    }
    if (*total > GROUP_FULL_CELLS + (size_t)group->header.columns) {
        return group_home_damage(group->home, group->bytes.data, "a row group has too many cells");
    }
    return PMG_OK;
}

pmg_status row_group_find_bytes(const row_group *group, size_t column, const column_reader *reader,
                                cell *made) {
    if (reader->header.codec == CODEC_LARGE) {
        return fetch_large(group, made);
    }
    return column_text(reader, made->bits, made) ? PMG_OK : row_group_malformed(group, column);
}

/* Puts a column's cells after those that their rows have so far. With `alone`, it is the only
 * column that is read, and they simply follow each other. */
static pmg_status decode_column(const row_group *group, index_range rows, size_t column, bool alone,
                                group_scratch *scratch, cell_run *cells) {
    column_reader reader;
    TRY(row_group_column(group, column, &reader));
    index_range own = column_places_within(&reader, rows, scratch->places);
    size_t count = own.end - own.first;
    if (count == 0) {
        return PMG_OK;
    }
    if (!column_numbers_within(&reader, own, scratch->numbers)) {
        return row_group_malformed(group, column);
    }
    const char *name = row_group_name(group, column);
    bool name_is_new = cells->name_count == 0 || cells->names[cells->name_count - 1] != name;
    if (name_is_new) {
        cells->names[cells->name_count++] = name;
    }
    cell model = {.name = (uint32_t)cells->name_count - 1, .type = reader.header.type};
    bool has_bytes = type_has_bytes(model.type);
    cell *all = cells->cells;
    for (size_t i = 0; i < count; i++) {
        size_t place = scratch->places[i], at = alone ? i : scratch->filled[place]++;
        if (!name_is_new && at > scratch->starts[place] && all[at - 1].name == model.name) {
            return row_group_malformed(group, column); /* a row has two cells of one name */
        }
        all[at] = model;
        all[at].row = scratch->rows[place];
        all[at].bits = scratch->numbers[i];
        if (has_bytes) {
            TRY(row_group_find_bytes(group, column, &reader, &all[at]));
        }
    }
    cells->count += count;
    return PMG_OK;
}

pmg_status row_group_decode_within(const row_group *group, index_range rows, const char *name,
                                   group_scratch *scratch, cell_run *cells) {
    size_t first = name ? first_column_named(group, name) : 0;
    size_t end = name ? end_of_name(group, first) : group->header.columns;
    size_t total = rows.end - rows.first;
    if (first == end || total == 0) {
        return cell_run_reset(cells, 0, 0);
    }
    if (end - first > 1) {
        TRY(count_cells(group, rows, (index_range){first, end}, scratch, &total));
    }
    TRY(cell_run_reset(cells, total, end - first));
    row_group_read_rows(group, rows, scratch);
    for (size_t column = first; column < end; column++) {
        TRY(decode_column(group, rows, column, end - first == 1, scratch, cells));
    }
    return PMG_OK;
}
