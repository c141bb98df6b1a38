#include "api/formats/text/cells.h"

#include "api/formats/text/message.h"

#include <endian.h>

static const char *skip_padding(const char *at, char delimiter) {
    while (*at == ' ' || (*at == '\t' && delimiter != '\t')) {
        at++;
    }
    return at;
}

static pmg_status cell_too_long(void) {
    return pmg_set_error(PMG_LIMIT,
                         "a cell is longer than the limit of %u bytes, or a quote is "
                         "not closed",
                         PMG_MAX_FIELD_BYTES);
}

static pmg_status read_quoted(row_cursor *row, const char *open, cell *next) {
    scanner *scan = row->scan;
    *next = (cell){.quoted = true};
    const char *close = open + 1;
    while ((close = memchr(close, '"', (size_t)(scan->end - close))) && close[1] == '"') {
        next->doubled = true;
        close += 2;
    }
    next->text = span_between(open + 1, close ? close : scan->end);
    if (next->text.bytes > PMG_MAX_FIELD_BYTES) {
        return cell_too_long();
    }
    const char *after = close ? skip_padding(close + 1, row->delimiter) : NULL;
    bool separated =
        after && (row->delimiter == BLANKS ? after > close + 1 : *after == row->delimiter);
    if (!after || !(separated || is_line_end(*after))) {
        row->ran_out = !close;
        return pmg_set_error(
            PMG_INVALID,
            "the quote that opens %s is not closed at the end of a cell; a quote "
            "within quotes is written twice, and --quote none reads quotes as text",
            SHOWN(span_between(open, line_end(open))));
    }
    for (const char *at = open; at < close; at++) {
        scan->line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    }
    scan->at = after;
    return PMG_OK;
}

/* The first byte that is the delimiter or at most a CR, as all are that can end a cell. It tests
 * eight bytes at a time, which the window's padding allows. A borrow can mark a wrong byte only
 * after a right one. */
static inline const char *find_possible_end(const char *at, char delimiter) {
    const uint64_t ones = UINT64_C(0x0101010101010101);
    for (;; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, at, sizeof word);
        word = le64toh(word);
        uint64_t other = word ^ ones * (unsigned char)delimiter;
        uint64_t found = ((other - ones) & ~other) | ((word - ones * ('\r' + 1)) & ~word);
        if (found & ones << 7) {
            return at + __builtin_ctzll(found & ones << 7) / 8;
        }
    }
}

static pmg_status read_bare(row_cursor *row, const char *start, cell *next) {
    const char *at = find_possible_end(start, row->delimiter);
    char other = row->delimiter == BLANKS ? '\t' : '\n';
    while (*at != row->delimiter && *at != other && !is_line_end(*at)) {
        at = find_possible_end(at + 1, row->delimiter);
    }
    /* NetworkX ends its edge lists' lines with a dictionary, which has spaces. */
    if (row->delimiter == BLANKS && row->cells == 2 && start[0] == '{' && start[1] == '\'') {
        at = line_end(at);
    }
    row->scan->at = at;
    while (at > start && is_blank(at[-1])) {
        at--;
    }
    *next = (cell){.text = span_between(start, at)};
    return next->text.bytes > PMG_MAX_FIELD_BYTES ? cell_too_long() : PMG_OK;
}

pmg_status row_next(row_cursor *row, cell *next) {
    if (row->ended) {
        return PMG_DONE;
    }
    scanner *scan = row->scan;
    const char *start = skip_padding(scan->at, row->delimiter);
    if (row->delimiter == BLANKS) {
        bool remark = *start == '#' && row->cells > 0 && !scan->no_comments &&
                      (is_blank(start[1]) || is_line_end(start[1]));
        if (remark || is_line_end(*start)) {
            scan->at = line_end(start);
            return PMG_DONE;
        }
    }
    TRY(*start == '"' && !scan->no_quotes ? read_quoted(row, start, next)
                                          : read_bare(row, start, next));
    row->cells++;
    row->ended = is_line_end(*scan->at);
    scan->at += !row->ended && row->delimiter != BLANKS;
    return PMG_OK;
}

/* Splits the commonest row: one that has no quotes, no padding and no more cells than fit. For any
 * other it returns false, and leaves the scanner where it was. */
static bool split_bare_row(scanner *scan, char delimiter, cell *cells, size_t capacity,
                           size_t *count, size_t *filled) {
    const char *start = scan->at;
    size_t last_filled = 0;
    for (size_t i = 0; i < capacity && *start != '"' && *start != ' '; i++) {
        const char *end = find_possible_end(start, delimiter);
        if (end > start && (end[-1] == ' ' || end - start > PMG_MAX_FIELD_BYTES)) {
            return false;
        }
        cells[i] = (cell){.text = span_between(start, end)};
        last_filled = end > start ? i + 1 : last_filled;
        if (*end != delimiter) {
            *count = i + 1;
            *filled = last_filled;
            scan->at = is_line_end(*end) ? end : scan->at;
            return is_line_end(*end);
        }
        start = end + 1;
    }
    return false;
}

pmg_status row_split(scanner *scan, char delimiter, cell *cells, size_t capacity, size_t *count,
                     size_t *filled) {
    if (delimiter != BLANKS && split_bare_row(scan, delimiter, cells, capacity, count, filled)) {
        return PMG_OK;
    }
    row_cursor row = {.scan = scan, .delimiter = delimiter};
    cell spare;
    for (*count = *filled = 0;; ++*count) {
        cell *next = *count < capacity ? &cells[*count] : &spare;
        pmg_status status = row_next(&row, next);
        if (status != PMG_OK) {
            return status == PMG_DONE ? PMG_OK : status;
        }
        if (next->text.bytes > 0) {
            *filled = *count + 1;
        }
    }
}

span cell_unquote(cell quoted, char *room) {
    if (!quoted.doubled) {
        return quoted.text;
    }
    size_t length = 0;
    for (size_t i = 0; i < quoted.text.bytes; i++) {
        room[length++] = quoted.text.at[i];
        i += quoted.text.at[i] == '"';
    }
    return (span){room, length};
}

/* Only a row with a quote can span lines, so only those are split here. */
const char *rows_cut(scanner scan, const char *goal, char delimiter, bool complete) {
    const char *plain_cut = line_after(goal);
    while (scan.at < plain_cut) {
        const char *start = memchr(scan.at, '"', (size_t)(plain_cut - scan.at));
        if (!start || scan.no_quotes) {
            return plain_cut;
        }
        while (start > scan.at && !is_line_end(start[-1])) {
            start--;
        }
        scan.at = start;
        scan_past_mark(&scan);
        row_cursor row = {.scan = &scan, .delimiter = delimiter, .ended = scan_at_comment(&scan)};
        cell ignored;
        while (row_next(&row, &ignored) == PMG_OK) {
        }
        if (row.ran_out && !complete) {
            return start;
        }
        scan_next_line(&scan);
    }
    return scan.at;
}

bool cell_is_formula(span text) {
    while (text.bytes > 0 && text.at[0] == '\'') {
        text = span_after(text, 1);
    }
    return text.bytes > 0 && is_among(text.at[0], "=+-@\t\r");
}
