/* Arrow tables into a store. They take the place of the files of an import, whose values then wait
 * in binary and not as text. Merging, stored weights, dry runs and the load are the import's own.
 *
 *     input_table.c  reads a stream, and finds what each column is for
 *     input_type.c   parses a column's type, and checks arrays against it
 *     input_value.c  reads one value
 *     input_rows.c   makes a block of some rows */
#include "api/formats/arrow/input_rows.h"

#include "api/formats/import/key_checks.h"
#include "api/formats/import/new_keys.h"
#include "api/formats/import/preview.h"
#include "api/formats/text/message.h"
#include "api/support/null.h"
#include "api/support/sized.h"
#include "engine/base/tasks.h"

enum { PIECES_PER_THREAD = 4 };

typedef struct arrow_import {
    table_source source; /* comes first, so that the intake's pointer leads back here */
    pmg_arrow_options options;
    input_table *tables;
    size_t table_count;
    row_piece *pieces;
    block **parts; /* of the pieces */
    size_t piece_count;
    uint64_t rows, repeated_keys;
} arrow_import;

static pmg_status in_table(const input_table *table, pmg_status status) {
    return status == PMG_OK || status == PMG_CANCELLED
               ? status
               : pmg_set_error(status, "%s: %s", input_table_name(table), pmg_error_message());
}

/* ---- Opening ---- */

static pmg_status open_table(input_table *table, const pmg_arrow_options *options) {
    const char *word = table->given.word;
    if (word && table->given.of_vertices) {
        TRY(check_label(span_of(word)));
    } else if (word && word[0]) {
        TRY(check_type(span_of(word)));
    }
    return input_table_open(table, options);
}

static pmg_status check_options(const arrow_import *self) {
    const pmg_arrow_options *options = &self->options;
    bool has_vertices = false, has_edges = false;
    for (size_t i = 0; i < self->table_count; i++) {
        *(self->tables[i].given.of_vertices ? &has_vertices : &has_edges) = true;
    }
    if (!has_vertices && (options->key || options->labels)) {
        return pmg_set_error(PMG_INVALID, "a key or labels are named, but no table has vertices");
    }
    if (!has_edges && (options->type || options->serial)) {
        return pmg_set_error(PMG_INVALID, "a type or a serial is named, but no table has edges");
    }
    return PMG_OK;
}

static pmg_status open_tables(arrow_import *self, intake *in) {
    bool all_numbered = true;
    TRY(check_options(self));
    for (input_table *each = self->tables; each < self->tables + self->table_count; each++) {
        TRY(in_table(each, open_table(each, &self->options)));
        all_numbered &= each->is_numbered;
    }
    if (in->names == NAMING_OPEN) {
        in->names = all_numbered ? NAMING_NUMBERED : NAMING_KEYED;
    }
    /* A piece takes some hundred KiB at least, so a small budget allows one for each thread. */
    size_t threads = (size_t)pmg_threads();
    size_t count = in->window_bytes / threads >= (size_t)PIECE_ROWS * 64
                       ? threads * PIECES_PER_THREAD
                       : threads;
    self->pieces = pmg_alloc(count, sizeof *self->pieces);
    self->parts = pmg_alloc(count, sizeof(block *));
    if (!self->pieces || !self->parts) {
        return PMG_NO_MEMORY;
    }
    for (; self->piece_count < count; self->piece_count++) {
        self->parts[self->piece_count] = &self->pieces[self->piece_count].part;
    }
    return PMG_OK;
}

/* ---- Columns ---- */

/* Declares a property for each kind of value that a type can give. */
static pmg_status declare(intake *in, const input_table *table, input_column *column,
                          const arrow_type *type) {
    if (type->gives == 0) {
        bool has_indexes = type->layout == LAYOUT_DICTIONARY || type->layout == LAYOUT_RUNS;
        for (size_t i = has_indexes; i < type->child_count; i++) {
            TRY(declare(in, table, column, &type->children[i]));
        }
        return PMG_OK;
    }
    uint32_t *index = &column->declared[type->gives + type->item];
    TRY(property_declare(&in->properties, column->property, !table->given.of_vertices,
                         (value_kind){type->gives, type->item}, index));
    in->properties.items[*index].is_binary = true;
    return preview_add_column(in, column->index + 1, span_of(column->name), NULL, *index);
}

/* The result tells of the first table of edges, or else of the last table. */
static void describe(intake *in, const input_table *table, uint32_t first_property) {
    char *text = in->result.columns;
    size_t used = 0, room = sizeof in->result.columns;
    for (column_role role = 0; role < OWN_COLUMNS && used < room; role++) {
        if (table->own[role]) {
            used += (size_t)snprintf(text + used, room - used, "%s%s=%s", used ? ", " : "",
                                     column_role_word(role), table->own[role]->name);
        }
    }
    in->first_property = first_property;
    in->end_property = in->properties.count;
    in->described = !table->given.of_vertices;
}

static pmg_status declare_columns(intake *in, const input_table *table) {
    uint32_t first_property = in->properties.count;
    in->properties.file = intake_file_count(in);
    for (column_role role = 0; role < OWN_COLUMNS; role++) {
        const input_column *column = table->own[role];
        TRY(column ? preview_add_column(in, column->index + 1, span_of(column->name),
                                        column_role_word(role), NO_PROPERTY)
                   : PMG_OK);
    }
    for (size_t i = 0; i < table->property_count; i++) {
        TRY(declare(in, table, table->properties[i], &table->properties[i]->type));
    }
    if (!in->described) {
        describe(in, table, first_property);
    }
    return PMG_OK;
}

/* ---- Rows ---- */

/* The pieces of a batch that threads read at once. */
typedef struct piece_round {
    const arrow_import *import;
    const input_table *table;
    reader *file;
    size_t count;
    size_t unsaved; /* the pieces of the last round, whose blocks wait to be saved */
} piece_round;

static pmg_status read_piece(void *context, size_t number) {
    const piece_round *round = context;
    row_piece *piece = &round->import->pieces[number];
    TRY(block_save(&piece->part, &round->file->in->blocks));
    block_clear(&piece->part);
    if (number < round->count) {
        /* An earlier piece may have stopped before a bad row of its own, so this one's waits. */
        failure_note(&piece->failed, row_piece_read(piece, round->table, round->file->in));
    }
    return PMG_OK;
}

static pmg_status read_pieces(piece_round *round) {
    size_t count = round->count > round->unsaved ? round->count : round->unsaved;
    round->unsaved = round->count;
    return tasks_run(count, pmg_threads(), read_piece, round);
}

/* A piece that stopped early for its size goes on in this thread. */
static pmg_status admit_piece(piece_round *round, size_t number) {
    row_piece *piece = &round->import->pieces[number];
    for (;;) {
        TRY(failure_raise(&piece->failed));
        TRY(reader_admit(round->file, &piece->part));
        value_reader_forget(&piece->reader);
        if (piece->next == piece->end) {
            return PMG_OK;
        }
        TRY(read_piece(round, number));
    }
}

/* The blocks are admitted in the order of their rows, so nothing depends on the threads. */
static pmg_status read_batch(arrow_import *self, piece_round *round) {
    size_t rows = (size_t)round->table->batch.length;
    for (size_t next = 0; next < rows;) {
        TRY(progress_tell(&self->options.progress, "reading", self->rows + next, 0));
        for (round->count = 0; round->count < self->piece_count && next < rows; round->count++) {
            row_piece *piece = &self->pieces[round->count];
            piece->next = next;
            piece->end = next = rows - next < PIECE_ROWS ? rows : next + PIECE_ROWS;
        }
        TRY(read_pieces(round));
        size_t whole = 0; /* keys after a piece that stopped early must wait for the rest of it */
        while (whole < round->count && self->pieces[whole].next == self->pieces[whole].end) {
            whole++;
        }
        TRY(blocks_add_keys(self->parts, whole));
        for (size_t i = 0; i < round->count; i++) {
            TRY(admit_piece(round, i));
        }
    }
    self->rows += rows;
    return PMG_OK;
}

static pmg_status read_table_rows(arrow_import *self, intake *in, input_table *table) {
    reader file = {.in = in,
                   .window.name = input_table_name(table),
                   .of_vertices = table->given.of_vertices,
                   .undirected = table->is_undirected,
                   .merged_spaces = {NO_WORD, NO_WORD},
                   .word = table->given.word && table->given.word[0] ? table->given.word : NULL};
    TRY(declare_columns(in, table));
    for (row_piece *each = self->pieces; each < self->pieces + self->piece_count; each++) {
        reader_prepare(&file, &each->part);
        each->reader.may_round = self->options.round;
    }
    piece_round round = {self, table, .file = &file};
    pmg_status status;
    while ((status = input_table_advance(table)) == PMG_OK) {
        TRY(read_batch(self, &round));
    }
    TRY(status == PMG_DONE ? PMG_OK : status);
    round.count = 0;
    TRY(read_pieces(&round));
    self->repeated_keys += file.tally[TALLY_REPEATED_KEYS];
    in->saw_serials |= table->own[COLUMN_SERIAL] != NULL;
    return intake_end_file(in, &file, "arrow", "UTF-8");
}

static void note_losses(const arrow_import *self) {
    const pmg_notes *notes = &self->options.notes;
    uint64_t rounded = 0, repeated = self->repeated_keys;
    for (size_t i = 0; i < self->piece_count; i++) {
        rounded += self->pieces[i].reader.rounded;
    }
    if (repeated > 0) {
        note_to(notes,
                "merged %" PRIu64 " %s with an earlier vertex of the same key, keeping the last "
                "value of each property",
                repeated, plural(repeated, "row", "rows"));
    }
    if (rounded > 0) {
        note_to(notes, "rounded %" PRIu64 " %s that a store cannot hold exactly", rounded,
                plural(rounded, "value", "values"));
    }
}

static pmg_status read_tables(table_source *source, intake *in) {
    arrow_import *self = (arrow_import *)source;
    TRY(open_tables(self, in));
    for (int of_vertices = 1; of_vertices >= 0; of_vertices--) {
        for (input_table *each = self->tables; each < self->tables + self->table_count; each++) {
            if (each->given.of_vertices == of_vertices) {
                TRY(in_table(each, read_table_rows(self, in, each)));
            }
        }
    }
    (void)stpcpy(in->result.format, "arrow");
    (void)stpcpy(in->result.encoding, "UTF-8");
    note_losses(self);
    note_doubtful_keys(in);
    return PMG_OK;
}

/* ---- The public calls ---- */

static pmg_status take_arguments(arrow_import *self, const pmg_arrow_input *inputs, size_t count,
                                 const pmg_arrow_options *options) {
    TRY(sized_read(&self->options, sizeof self->options, options));
    if (count == 0 || !inputs) {
        return pmg_set_error(PMG_INVALID, "there is no table of edges or of vertices");
    }
    if (!(self->tables = pmg_alloc(count, sizeof *self->tables))) {
        return PMG_NO_MEMORY;
    }
    self->table_count = count;
    for (size_t i = 0; i < count; i++) {
        TRY(sized_read(&self->tables[i].given, sizeof *inputs,
                       (const char *)inputs + i * inputs->size));
    }
    return PMG_OK;
}

static pmg_status import_arrow(const char *path, pmg_store *store, const pmg_arrow_input *inputs,
                               size_t count, const pmg_arrow_options *options,
                               pmg_import_result *result) {
    arrow_import self = {.source = {read_tables}};
    const pmg_arrow_options *given = &self.options;
    failure first = {0}; /* a producer's release may change the thread's message */
    failure_note(&first, take_arguments(&self, inputs, count, options));
    pmg_import_options common = {.size = sizeof common,
                                 .serial = given->serial,
                                 .duplicates = given->duplicates,
                                 .keep_duplicates = given->keep_duplicates,
                                 .undirected = given->undirected,
                                 .numbered = given->numbered,
                                 .no_in_edges = given->no_in_edges,
                                 .dry_run = given->dry_run,
                                 .memory_bytes = given->memory_bytes,
                                 .wait_ms = given->wait_ms,
                                 .progress = given->progress,
                                 .notes = given->notes};
    if (!failure_seen(&first)) {
        failure_note(&first, import_tables(path, store, &self.source, &common, result));
    }
    for (size_t i = 0; i < self.table_count; i++) {
        input_table_close(&self.tables[i]);
    }
    for (size_t i = 0; i < self.piece_count; i++) {
        row_piece_free(&self.pieces[i]);
    }
    pmg_free(self.tables);
    pmg_free(self.pieces);
    pmg_free((void *)self.parts);
    pmg_team_done();
    return failure_raise(&first);
}

pmg_status pmg_import_arrow(const char *path, const pmg_arrow_input *inputs, size_t count,
                            const pmg_arrow_options *options, pmg_import_result *result) {
    REFUSE_NULL(path);
    return import_arrow(path, NULL, inputs, count, options, result);
}

pmg_status pmg_import_arrow_into(pmg_store *store, const pmg_arrow_input *inputs, size_t count,
                                 const pmg_arrow_options *options, pmg_import_result *result) {
    REFUSE_NULL(store);
    return import_arrow(NULL, store, inputs, count, options, result);
}
