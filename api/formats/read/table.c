/* The rows of edge lists, CSV, TSV, triples and vertex files, which differ only in their layout. */
#include "api/formats/read/readers.h"
#include "api/formats/read/table_row.h"

static bool is_listed(span text, const char *words) {
    span list = span_of(words);
    for (span word; next_label(&list, ',', &word);) {
        if (span_equal(text, word)) {
            return true;
        }
    }
    return false;
}

static void empty_missing_cells(table_row *row) {
    for (cell *one = row->cells; one < row->cells + row->count; one++) {
        if (is_listed(one->text, row->layout->missing)) {
            *one = (cell){.text = {one->text.at, 0}};
            row->work->part.tally[TALLY_MISSING_WORDS]++;
        }
    }
}

/* Undoes what quoting and the formula guard did to the cells. */
static pmg_status restore_text(table_row *row) {
    for (cell *one = row->cells; one < row->cells + row->count; one++) {
        if (one->doubled) {
            char *room = NULL;
            TRY(piece_room(row->work, one->text.bytes, &room));
            one->text = cell_unquote(*one, room);
        }
        if (row->layout->guarded && one->text.bytes > 0 && one->text.at[0] == '\'' &&
            cell_is_formula(one->text)) {
            one->text = span_after(one->text, 1);
            row->work->part.tally[TALLY_UNGUARDED]++;
        }
    }
    if (row->layout->missing) {
        empty_missing_cells(row);
    }
    return PMG_OK;
}

/* The column's property, if the cell has a value. Only "" is an empty text or list. */
static property *property_set_by(const table_row *row, size_t column) {
    uint32_t index = row->layout->properties[column];
    if (index == NO_PROPERTY) {
        return NULL;
    }
    property *set = &row->work->file->in->properties.items[index];
    const cell *one = &row->cells[column];
    return one->text.bytes > 0 || (one->quoted && set->declared.type >= PMG_STRING) ? set : NULL;
}

static pmg_status check_values(const table_row *row) {
    for (size_t column = 0; row->layout->checks_values && column < row->count; column++) {
        const property *set = property_set_by(row, column);
        span text = row->cells[column].text;
        if (set) {
            TRY(property_check(set, text, row->layout->mark));
        }
        if (set && row->work->file->window.binary && !text_is_utf8(text.at, text.bytes)) {
            return pmg_set_error(PMG_INVALID, "the value '%s' is not UTF-8", SHOWN(text));
        }
    }
    return PMG_OK;
}

static pmg_status add_values(const table_row *row, size_t item) {
    for (size_t column = 0; column < row->count; column++) {
        property *set = property_set_by(row, column);
        if (!set) {
            continue;
        }
        span text = row->cells[column].text;
        block *part = &row->work->part;
        uint32_t index = row->layout->properties[column];
        uint64_t count;
        if (!row->work->file->in->plain && property_observe_count(set, text, &count)) {
            TRY(block_add_number(part, item, index, count));
            continue;
        }
        property_observe(set, text, row->layout->mark);
        TRY(set->declared.type < PMG_TIMESTAMP
                ? block_add_value(part, item, index, text)
                : block_add_checked(part, item, &row->work->file->in->properties, index, text,
                                    row->layout->mark));
    }
    return PMG_OK;
}

/* The weight in NetworkX's {'weight': 2.5}, which must be all that the dictionary holds. */
static pmg_status open_dictionary(span *text) {
    static const char start[] = "{'weight':";
    if (span_is(*text, "{}")) {
        text->bytes = 0;
    } else if (text->bytes > strlen(start) && span_starts(*text, start) &&
               text->at[text->bytes - 1] == '}' && !span_has(*text, ',')) {
        *text = span_trim(span_between(text->at + strlen(start), text->at + text->bytes - 1));
    } else if (span_starts(*text, "{")) {
        return pmg_set_error(PMG_INVALID,
                             "of NetworkX's attributes only a lone weight is read, not "
                             "%s; write GraphML, or give --weight none",
                             SHOWN(*text));
    }
    return PMG_OK;
}

static pmg_status read_weight(const table_row *row, double *weight) {
    const table_layout *layout = row->layout;
    span text = cell_at(row, layout->weight);
    if (layout->dictionary) {
        TRY(open_dictionary(&text));
    }
    *weight = NO_WEIGHT;
    if (text.bytes == 0) {
        row->work->part.tally[TALLY_NO_WEIGHT] += layout->weight_expected && !layout->dictionary;
        return PMG_OK;
    }
    row->work->part.tally[TALLY_STRAY_WEIGHT] += !layout->weight_expected;
    decimal_mark mark = layout->mark == MARK_POINT ? MARK_POINT_OR_PLAIN_COMMA : layout->mark;
    return block_weight(&row->work->part, text, mark, weight);
}

static pmg_status add_prefix(piece *work, const key_prefix *prefix, span *text) {
    char *room = NULL;
    TRY(piece_room(work, prefix->bytes + text->bytes, &room));
    memcpy(room, prefix->text, prefix->bytes);
    memcpy(room + prefix->bytes, text->at, text->bytes);
    *text = (span){room, prefix->bytes + text->bytes};
    return PMG_OK;
}

static inline pmg_status read_key(const table_row *row, size_t column, const key_prefix *prefix,
                                  const char *role, key_ref *key) {
    span text = cell_at(row, column);
    if (prefix->bytes > 0 && text.bytes > 0) {
        TRY(add_prefix(row->work, prefix, &text));
    }
    return block_key(&row->work->part, text, role, key);
}

static bool has_identity(const table_layout *layout) {
    return layout->type != NO_COLUMN || layout->serial != NO_COLUMN;
}

static pmg_status read_identity(const table_row *row, uint64_t *serial, bool *has_serial) {
    span type = cell_at(row, row->layout->type);
    if (type.bytes > 0) {
        TRY(check_type(type));
    }
    span text = cell_at(row, row->layout->serial);
    *has_serial = text.bytes > 0 || row->layout->needs_serial;
    return *has_serial ? read_serial(text, serial) : PMG_OK;
}

static pmg_status add_edge_row(const table_row *row) {
    const table_layout *layout = row->layout;
    block *part = &row->work->part;
    key_ref source;
    key_ref target;
    double weight = 1;
    TRY(read_key(row, layout->source, &layout->source_prefix, "source", &source));
    TRY(read_key(row, layout->target, &layout->target_prefix, "target", &target));
    span direction = cell_at(row, row->layout->direction);
    unsigned kind = direction.bytes > 0 ? span_among(direction, "directed undirected mutual") : 1;
    if (kind == 0) {
        return pmg_set_error(PMG_INVALID, "the type '%s' is not Directed or Undirected",
                             SHOWN(direction));
    }
    uint64_t serial = 0;
    bool has_serial = false;
    bool identified = has_identity(layout);
    if (identified) {
        TRY(read_identity(row, &serial, &has_serial));
    }
    TRY(read_weight(row, &weight));
    TRY(block_add_edge(part, source, target, weight, kind > 1 || row->work->file->undirected));
    if (identified) {
        TRY(reader_identify(row->work->file, part, cell_at(row, layout->type),
                            has_serial ? &serial : NULL));
    }
    return add_values(row, part->edge_count - 1);
}

static pmg_status add_vertex_row(const table_row *row) {
    const table_layout *layout = row->layout;
    block *part = &row->work->part;
    key_ref vertex;
    TRY(read_key(row, layout->vertex_columns > 0 ? 0 : layout->source, &layout->source_prefix,
                 "key", &vertex));
    for (size_t i = 0; i < layout->label_count; i++) {
        TRY(check_labels(cell_at(row, layout->labels[i]), layout->label_separator));
    }
    TRY(block_add_vertex(part, vertex));
    for (size_t i = 0; i < layout->label_count; i++) {
        TRY(block_add_labels(part, cell_at(row, layout->labels[i]), layout->label_separator));
    }
    if (layout->common_label[0]) {
        TRY(block_add_labels(part, span_of(layout->common_label), 0));
    }
    return add_values(row, block_vertex_count(part) - 1);
}

/* A row of APOC's is a vertex or an edge, and leaves the columns of the other empty. */
static pmg_status add_either_row(table_row *row) {
    size_t split = row->layout->vertex_columns;
    bool is_vertex = cell_at(row, 0).bytes > 0;
    for (size_t column = is_vertex ? split : 0; column < (is_vertex ? row->count : split);
         column++) {
        if (row->cells[column].text.bytes > 0) {
            return pmg_set_error(PMG_INVALID,
                                 "the row is %s, but has '%s' in column %zu, which is %s",
                                 is_vertex ? "a vertex" : "an edge", SHOWN(row->cells[column].text),
                                 column + 1, is_vertex ? "an edge's" : "a vertex's");
        }
        row->cells[column].quoted = false; /* so that it is no empty string */
    }
    return is_vertex ? add_vertex_row(row) : add_edge_row(row);
}

/* Under a header, "#ai,#ml" is a row of hashtags. Elsewhere it is a comment, but one to speak of.
 */
static bool is_comment(const table_layout *layout, piece *work) {
    const char *start = skip_blanks(work->scan.at);
    if (!line_is_comment(start) || !scan_at_comment(&work->scan)) {
        return false;
    }
    scanner line = reader_scanner(work->file, span_between(start, line_after(start)), 0);
    size_t count = 0;
    size_t filled = 0;
    if (!comment_starts_with_key(start) ||
        row_split(&line, layout->delimiter, NULL, 0, &count, &filled) != PMG_OK) {
        return true;
    }
    if (count < layout->least_width || filled > layout->width) {
        /* In a file of nothing but such lines, there was no row to learn the layout from. */
        work->part.tally[TALLY_HASH_LINES] += layout->is_unknown;
        return true;
    }
    bool is_row = layout->has_header && layout->delimiter != BLANKS;
    work->part.tally[TALLY_HASH_LINES] += !is_row;
    return !is_row;
}

static pmg_status wrong_width(const table_layout *layout, span text, size_t count) {
    bool few = count < layout->least_width;
    return pmg_set_error(PMG_INVALID, "the row '%s' has %zu %s, and %s %zu%s", SHOWN(text), count,
                         plural(count, "column", "columns"), few ? "needs" : "may have",
                         few ? layout->least_width : layout->width,
                         !few && layout->delimiter == BLANKS && !layout->has_header
                             ? "; for lists of neighbours give --format adjacency"
                             : "");
}

static size_t count_in_line(const char *at, char byte) {
    size_t count = 0;
    for (; !is_line_end(*at); at++) {
        count += *at == byte;
    }
    return count;
}

/* A stray quote swallows the rows up to the next one. Then a row of several lines has all the
 * table's delimiters in its first line, and again in a later one. Where blanks separate the cells,
 * or there is only one, any line could be a row. */
static bool seems_several_rows(const table_layout *layout, span row) {
    size_t least = layout->least_width - 1;
    if (layout->delimiter == BLANKS || layout->least_width <= 1) {
        return true;
    }
    if (count_in_line(row.at, layout->delimiter) < least) {
        return false;
    }
    for (const char *at = line_after(row.at); at < row.at + row.bytes; at = line_after(at)) {
        size_t count = count_in_line(at, layout->delimiter);
        if (count >= least && (count < layout->width || layout->delimiter != ',')) {
            return true;
        }
    }
    return false;
}

/* `start` is where the row begins, which is split again if it has more cells than were kept. */
static pmg_status read_triples(table_row *row, scanner start, size_t filled) {
    if (filled > row->layout->width) {
        TRY(bytes_reserve(&row->work->cells, filled * sizeof(cell)));
        row->cells = (cell *)row->work->cells.data;
        TRY(row_split(&start, row->layout->delimiter, row->cells, filled, &row->count, &filled));
    }
    row->count = filled;
    TRY(restore_text(row));
    return add_triples(row);
}

static pmg_status read_row(const void *context, piece *work) {
    const table_layout *layout = context;
    scanner *scan = &work->scan;
    scan_past_mark(scan);
    if (is_comment(layout, work)) {
        return PMG_OK;
    }
    TRY(bytes_reserve(&work->cells, layout->width * sizeof(cell)));
    table_row row = {layout, work, (cell *)work->cells.data, 0};
    const char *start = scan->at;
    uint64_t first_line = scan->line;
    size_t filled = 0;
    pmg_status status =
        row_split(scan, layout->delimiter, row.cells, layout->width, &row.count, &filled);
    span text = span_between(start, scan->at);
    bool repeats_header = filled > 1 && span_equal(text, bytes_span(&layout->header_line));
    if (status == PMG_OK && (filled == 0 || repeats_header)) {
        work->part.tally[TALLY_HEADERS] += repeats_header;
        return PMG_OK;
    }
    work->part.tally[TALLY_ROWS]++;
    TRY(status);
    TRY(reader_check_text(work->file, text));
    if (scan->line != first_line) {
        work->part.tally[TALLY_QUOTED_ROWS] += seems_several_rows(layout, text);
    }
    if (layout->lists_tails) {
        return read_triples(&row, reader_scanner(work->file, span_between(start, scan->end), 0),
                            filled);
    }
    if (row.count < layout->least_width || filled > layout->width) {
        return wrong_width(layout, text, row.count < layout->least_width ? row.count : filled);
    }
    row.count = row.count < layout->width ? row.count : layout->width;
    TRY(restore_text(&row));
    TRY(check_values(&row));
    if (layout->vertex_columns > 0) {
        return add_either_row(&row);
    }
    return work->file->of_vertices ? add_vertex_row(&row) : add_edge_row(&row);
}

/* Whether rows of two ids, and the weight if one is expected, are whole rows of this table. */
static bool has_pair_rows(const table_layout *layout) {
    size_t width = layout->weight_expected ? 3 : 2;
    return layout->source == 0 && layout->target == 1 && layout->least_width <= width &&
           (!layout->weight_expected || layout->weight == 2) && !has_identity(layout) &&
           !layout->missing && layout->source_prefix.bytes + layout->target_prefix.bytes == 0 &&
           !(layout->has_header && is_digit(layout->header_line.data[0]));
}

/* Any text fits a column that is a string or declares no type, once it is known to be UTF-8. */
static bool has_values_to_check(const reader *file, const table_layout *layout) {
    for (size_t column = 0; column < layout->width; column++) {
        uint32_t index = layout->properties[column];
        pmg_type type = index == NO_PROPERTY ? TYPE_UNDECLARED
                                             : file->in->properties.items[index].declared.type;
        if (type != TYPE_UNDECLARED && type != PMG_STRING) {
            return true;
        }
    }
    return file->window.binary || file->in->plain;
}

static void name_format(reader *file, const table_layout *layout) {
    if (file->format == FORMAT_TRIPLES) {
        return;
    }
    if (layout->delimiter == BLANKS || (layout->delimiter == '\t' && !layout->has_header)) {
        file->format = FORMAT_EDGES;
    } else {
        file->format = layout->delimiter == '\t' ? FORMAT_TSV : FORMAT_CSV;
    }
}

static void note_comments(const reader *file, const table_layout *layout) {
    const pmg_notes *notes = &file->in->options.notes;
    uint64_t rows = file->tally[TALLY_ROWS];
    if (layout->bipartite) {
        note_to(notes,
                "%s is bipartite and numbers both sides from 1, so the second side's keys "
                "start with r",
                file->window.name);
    }
    if (rows < layout->promised_rows && !file->of_vertices) {
        note_to(notes,
                "%s has %" PRIu64 " edges, and its opening comment says %" PRIu64
                "; it may be cut off",
                file->window.name, rows, layout->promised_rows);
    }
}

static pmg_status read_laid_out(reader *file, table_layout *layout) {
    scanner data;
    TRY(layout_find(file, layout, &data));
    reader_advance(file, &data);
    name_format(file, layout);
    layout->checks_values = has_values_to_check(file, layout);
    uint64_t most = file->in->names == NAMING_KEYED ? UINT64_MAX : PMG_MAX_ID;
    pair_shape pairs = {.delimiter = layout->delimiter,
                        .weighted = layout->weight_expected,
                        .mutual = file->undirected,
                        .mark = layout->mark,
                        .most_source = most,
                        .most_target = most};
    row_format format = {read_row, layout, has_pair_rows(layout) ? &pairs : NULL, layout->delimiter,
                         false};
    TRY(read_rows(file, &format));
    note_comments(file, layout);
    return PMG_OK;
}

static pmg_status only_lay_out(reader *file, table_layout *layout) {
    scanner data;
    return layout_find(file, layout, &data);
}

static pmg_status with_layout(reader *file, pmg_status (*use)(reader *, table_layout *)) {
    table_layout *layout = pmg_alloc(1, sizeof *layout);
    if (!layout) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = use(file, layout);
    bytes_free(&layout->header_line);
    pmg_free(layout);
    return status;
}

pmg_status read_table(reader *file) {
    return with_layout(file, read_laid_out);
}

pmg_status peek_table(reader *file) {
    return with_layout(file, only_lay_out);
}
