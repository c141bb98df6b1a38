/* The rows of edge lists, CSV, TSV and vertex files, which differ only in their layout. */
#include "api/formats/read/layout.h"
#include "api/formats/read/readers.h"
#include "api/formats/read/rows.h"

typedef struct table_row {
    const table_layout *layout;
    piece *work;
    cell *cells;
    size_t count;
} table_row;

static span cell_at(const table_row *row, size_t column) {
    return column < row->count ? row->cells[column].text : span_of("");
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
    return PMG_OK;
}

/* The column's property, if the cell has a value. Only "" in a column of text is an empty one. */
static property *property_set_by(const table_row *row, size_t column) {
    uint32_t index = row->layout->properties[column];
    if (index == NO_PROPERTY) {
        return NULL;
    }
    property *set = &row->work->file->in->properties.items[index];
    const cell *one = &row->cells[column];
    return one->text.bytes > 0 || (one->quoted && set->declared >= PMG_STRING) ? set : NULL;
}

static pmg_status check_values(const table_row *row) {
    for (size_t column = 0; column < row->count; column++) {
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
        if (set) {
            span text = row->cells[column].text;
            property_observe(set, text, row->layout->mark);
            TRY(block_add_value(&row->work->part, item, row->layout->properties[column], text));
        }
    }
    return PMG_OK;
}

/* The weight in NetworkX's {'weight': 2.5}, which must be all that the dictionary holds. */
static pmg_status open_dictionary(span *text) {
    static const char start[] = "{'weight':";
    if (span_is(*text, "{}")) {
        text->bytes = 0;
    } else if (span_starts(*text, start) && text->at[text->bytes - 1] == '}' &&
               !span_has(*text, ',')) {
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
    *weight = 1;
    if (text.bytes == 0) {
        row->work->part.tally[TALLY_NO_WEIGHT] += layout->weight_expected && !layout->dictionary;
        return PMG_OK;
    }
    row->work->part.tally[TALLY_STRAY_WEIGHT] += !layout->weight_expected;
    decimal_mark mark = layout->mark == MARK_POINT ? MARK_POINT_OR_PLAIN_COMMA : layout->mark;
    return block_weight(&row->work->part, text, mark, weight);
}

static pmg_status read_target(const table_row *row, key_ref *target) {
    span text = cell_at(row, row->layout->target);
    if (row->layout->bipartite && text.bytes > 0) {
        char *room = NULL;
        TRY(piece_room(row->work, text.bytes + 1, &room));
        room[0] = 'r';
        memcpy(room + 1, text.at, text.bytes);
        text = (span){room, text.bytes + 1};
    }
    return block_key(&row->work->part, text, "target", target);
}

static pmg_status add_edge_row(const table_row *row) {
    block *part = &row->work->part;
    key_ref source;
    key_ref target;
    double weight = 1;
    TRY(block_key(part, cell_at(row, row->layout->source), "source", &source));
    TRY(read_target(row, &target));
    span direction = cell_at(row, row->layout->direction);
    unsigned kind = direction.bytes > 0 ? span_among(direction, "directed undirected mutual") : 1;
    if (kind == 0) {
        return pmg_set_error(PMG_INVALID, "the type '%s' is not Directed or Undirected",
                             SHOWN(direction));
    }
    TRY(read_weight(row, &weight));
    TRY(block_add_edge(part, source, target, weight, kind > 1 || row->work->file->undirected));
    return add_values(row, part->edge_count - 1);
}

static pmg_status add_vertex_row(const table_row *row) {
    block *part = &row->work->part;
    key_ref vertex;
    TRY(block_key(part, cell_at(row, row->layout->source), "key", &vertex));
    TRY(block_add_vertex(part, vertex));
    return add_values(row, block_vertex_count(part) - 1);
}

/* Under a header, "#ai,#ml" is a row of hashtags. Elsewhere it is a comment, but one to speak of.
 */
static bool is_comment(const table_layout *layout, piece *work) {
    const char *start = skip_blanks(work->scan.at);
    if (!line_is_comment(start)) {
        return false;
    }
    scanner line = {start, line_after(start), 0};
    size_t count = 0;
    size_t filled = 0;
    if (is_among(start[1], " \t#%/\r\n") ||
        row_split(&line, layout->delimiter, NULL, 0, &count, &filled) != PMG_OK ||
        count < layout->least_width || filled > layout->width) {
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
    if (row.count < layout->least_width || filled > layout->width) {
        return wrong_width(layout, text, row.count < layout->least_width ? row.count : filled);
    }
    row.count = row.count < layout->width ? row.count : layout->width;
    TRY(restore_text(&row));
    TRY(check_values(&row));
    return work->file->of_vertices ? add_vertex_row(&row) : add_edge_row(&row);
}

/* Whether rows of two ids, and the weight if one is expected, are whole rows of this table. */
static bool has_pair_rows(const table_layout *layout) {
    size_t width = layout->weight_expected ? 3 : 2;
    return layout->source == 0 && layout->target == 1 && layout->least_width <= width &&
           (!layout->weight_expected || layout->weight == 2) && !layout->bipartite &&
           !(layout->has_header && is_digit(layout->header_line.data[0]));
}

static void name_format(reader *file, const table_layout *layout) {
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
    TRY(layout_find(file, layout));
    name_format(file, layout);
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

pmg_status read_table(reader *file) {
    table_layout *layout = pmg_alloc(1, sizeof *layout);
    if (!layout) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = read_laid_out(file, layout);
    bytes_free(&layout->header_line);
    pmg_free(layout);
    return status;
}
