/* An adjacency matrix: a value other than 0 is the edge from its row to its column. Labels name the
 * vertices, and without any they are numbered from 0. A number's place is its meaning, so a bad row
 * cannot be skipped. */
#include "api/formats/read/matrix_layout.h"
#include "api/formats/read/readers.h"

typedef struct matrix {
    reader *file;
    matrix_layout layout;
    matrix_row row;
    byte_array room;

    /* With labels only beside the rows, a column's vertex is known only once its row has come. So
     * the values wait in `entries`, and their ends are places in `vertices`. */
    spool entries;
    byte_array vertices[2]; /* the provisional ids of the rows, and of the header's columns */
    size_t columns;
    id_set of_columns;
    uint64_t strangers; /* rows whose vertex is not among those */
    uint64_t blanks;    /* words such as NA */
    uint64_t asymmetry; /* a sum of hashes, which cancel for an edge and its reverse */
} matrix;

typedef struct entry {
    uint32_t row;
    uint32_t column;
    double weight;
    uint64_t line;
} entry;

static size_t row_count(const matrix *table) {
    return table->vertices[0].size / sizeof(pmg_id);
}

static pmg_status add_vertex(matrix *table, span name, byte_array *list) {
    block *part = &table->file->own;
    key_ref key;
    TRY(reader_check_text(table->file, name));
    TRY(block_key(part, name, "label", &key));
    TRY(block_add_vertex(part, key));
    TRY(block_settle(part));
    TRY(bytes_append(list, part->vertices.data + part->vertices.size - sizeof(pmg_id),
                     sizeof(pmg_id)));
    return reader_accept_own(table->file);
}

static pmg_status add_labelled(matrix *table, size_t column, byte_array *list) {
    cell label = *matrix_cell(&table->row, column);
    TRY(bytes_reserve(&table->room, label.text.bytes));
    return add_vertex(table, cell_unquote(label, table->room.data), list);
}

static pmg_status read_header(matrix *table) {
    table->columns = table->row.filled - table->layout.has_corner;
    for (size_t column = table->layout.has_corner; column < table->row.filled; column++) {
        TRY(add_labelled(table, column, &table->vertices[1]));
        TRY(id_set_add(&table->of_columns,
                       ((pmg_id *)table->vertices[1].data)[column - table->layout.has_corner]));
    }
    return PMG_OK;
}

static pmg_status name_row(matrix *table) {
    size_t index = row_count(table);
    if (table->layout.has_row_labels && table->layout.has_header) {
        TRY(add_labelled(table, 0, &table->vertices[0]));
        table->strangers +=
            !id_set_has(&table->of_columns, ((pmg_id *)table->vertices[0].data)[index]);
        return PMG_OK;
    }
    if (index == table->columns) {
        return pmg_set_error(PMG_INVALID,
                             "the matrix has more rows than its %zu columns, which only labels on "
                             "both sides allow; --format edges reads the file as an edge list",
                             table->columns);
    }
    if (table->layout.has_header) {
        return bytes_append(&table->vertices[0], (pmg_id *)table->vertices[1].data + index,
                            sizeof(pmg_id));
    }
    char digits[TEXT_NUMBER_BYTES];
    return table->layout.has_row_labels
               ? add_labelled(table, 0, &table->vertices[0])
               : add_vertex(table, (span){digits, text_put_count(digits, index)},
                            &table->vertices[0]);
}

static pmg_status read_value(matrix *table, span text, double *weight) {
    if (text.bytes == 1 && text.at[0] == '0') {
        *weight = 0;
        return PMG_OK;
    }
    if (matrix_value(text, weight) && !spells_number(text)) {
        table->blanks += *weight == 0 && text.bytes > 0 && !span_is(text, "false");
        return PMG_OK;
    }
    return block_weight(&table->file->own, text, MATRIX_MARK, weight);
}

static pmg_status read_row(matrix *table) {
    const matrix_row *row = &table->row;
    size_t skipped = table->layout.has_row_labels;
    size_t filled = row->filled - skipped;
    table->columns = table->columns ? table->columns : filled;
    if (row->count - skipped < table->columns || filled > table->columns) {
        return pmg_set_error(PMG_INVALID, "the row has %zu values, and the matrix %zu columns",
                             filled > table->columns ? filled : row->count - skipped,
                             table->columns);
    }
    entry found = {.row = (uint32_t)row_count(table), .line = row->start.line};
    TRY(name_row(table));
    for (; found.column < filled; found.column++) {
        TRY(read_value(table, matrix_cell(row, skipped + found.column)->text, &found.weight));
        TRY(found.weight != 0 ? spool_write(&table->entries, &found, sizeof found) : PMG_OK);
    }
    return PMG_OK;
}

/* Reads the whole rows in view, and leaves the scanner after them. */
static pmg_status read_rows_in_view(matrix *table, scanner *lines) {
    for (;;) {
        pmg_status status = matrix_next_row(lines, table->layout.delimiter, &table->row);
        if (status == PMG_DONE) {
            return PMG_OK;
        }
        if (status == PMG_INVALID && table->row.ran_out && !table->file->window.ended) {
            *lines = table->row.start;
            return PMG_OK;
        }
        if (status == PMG_OK) {
            bool is_header = table->layout.has_header && table->vertices[1].size == 0;
            status = is_header ? read_header(table) : read_row(table);
        }
        TRY(reader_locate(table->file, table->row.start.line, status));
    }
}

static pmg_status read_all_rows(matrix *table) {
    reader *file = table->file;
    reader_advance(file, &table->layout.rows);
    for (;;) {
        scanner lines;
        TRY(reader_lines(file, &lines));
        lines.no_quotes = table->layout.rows.no_quotes;
        lines.no_comments = table->layout.rows.no_comments;
        TRY(read_rows_in_view(table, &lines));
        reader_advance(file, &lines);
        if (file->window.ended) {
            return PMG_OK;
        }
        TRY(lines.at < lines.end ? reader_widen(file) : reader_progress(file));
    }
}

static uint64_t hash_entry(uint64_t source, uint64_t target, double weight) {
    uint64_t hash = 0;
    memcpy(&hash, &weight, sizeof hash);
    const uint64_t parts[] = {source, target, 0};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        hash = (hash ^ (hash >> 29) ^ parts[i]) * 0x9E3779B97F4A7C15u;
    }
    return hash;
}

static pmg_status add_entry(matrix *table, const entry *found) {
    block *part = &table->file->own;
    pmg_id source = ((const pmg_id *)table->vertices[0].data)[found->row];
    pmg_id target = ((const pmg_id *)table->vertices[table->layout.has_header].data)[found->column];
    table->asymmetry +=
        hash_entry(source, target, found->weight) - hash_entry(target, source, found->weight);
    char digits[2][20];
    TRY(block_add_edge(part, block_key_of(part, source, digits[0]),
                       block_key_of(part, target, digits[1]), found->weight, false));
    TRY(reader_mark_line(table->file, found->line));
    TRY(block_settle(part));
    return reader_accept_own(table->file);
}

static void note_reading(const matrix *table) {
    const reader *file = table->file;
    const pmg_notes *notes = &file->in->options.notes;
    const matrix_layout *layout = &table->layout;
    note_to(notes,
            "%s is an adjacency matrix %s, and each value but 0 is an edge from its row to "
            "its column; %s",
            file->window.name,
            layout->has_header       ? "with a row of labels"
            : layout->has_row_labels ? "with a column of labels"
                                     : "whose vertices count from 0",
            file->in->format == FORMAT_UNKNOWN ? "--format edges reads it as a table of edges"
            : layout->has_header               ? "--no-header reads the first row as values"
                                               : "--header reads the first row as labels");
    if (row_count(table) == table->columns) {
        reader_note_count(file,
                          "rows whose label no column has, and which are vertices of their own",
                          table->strangers);
    } else {
        note_to(notes, "%s has %zu rows and %zu columns, so it is bipartite or cut off",
                file->window.name, row_count(table), table->columns);
    }
    if (table->asymmetry == 0 && table->entries.written > 0 && !file->in->options.undirected) {
        note_to(notes, "%s is symmetric; --undirected makes one edge of each two",
                file->window.name);
    }
    reader_note_count(file, "titles, which were passed over", layout->titles);
    reader_note_count(file, "values such as NA, which are no edges", table->blanks);
}

static pmg_status read_table_of_values(matrix *table) {
    reader *file = table->file;
    reader_prepare(file, &file->own);
    TRY(matrix_find_layout(file, &table->layout));
    table->columns = table->layout.columns;
    TRY(read_all_rows(table));
    if (row_count(table) < table->columns &&
        !(table->layout.has_header && table->layout.has_row_labels)) {
        return reader_fail(
            file, 0, PMG_INVALID,
            "the matrix has %zu rows and %zu columns, which only labels on both sides "
            "allow; it may be cut off, and --format edges reads it as an edge list",
            row_count(table), table->columns);
    }
    while (table->entries.read < table->entries.written) {
        entry found;
        TRY(spool_read(&table->entries, &found, sizeof found));
        TRY(add_entry(table, &found));
    }
    file->listed_twice = table->asymmetry == 0 && file->in->options.undirected;
    note_reading(table);
    return PMG_OK;
}

pmg_status read_matrix(reader *file) {
    const stash *blocks = &file->in->blocks;
    matrix table = {.file = file,
                    .entries = {.folder = blocks->folder, .memory_limit = blocks->memory_limit}};
    pmg_status status = read_table_of_values(&table);
    spool_free(&table.entries);
    bytes_free(&table.row.cells);
    bytes_free(&table.room);
    id_set_free(&table.of_columns);
    bytes_free(&table.vertices[0]);
    bytes_free(&table.vertices[1]);
    return status;
}
