#include "api/formats/read/reader.h"

#include "api/formats/import/key_checks.h"
#include "api/formats/import/preview.h"
#include "api/formats/import/skipped_rows.h"

#include <stdarg.h>

enum {
    SKIPS_NOTED = 5,
    OWN_BLOCK_ITEMS = 16384,
    OWN_BLOCK_VALUE_BYTES = 256 << 10,
    MOST_OPENING_BYTES = 16 << 20,

    /* Vertices without edges cost a file nothing, but cost the store time and room. */
    FREE_VERTICES = 10000000,
    VERTICES_PER_ENTRY = 64
};

/* A compressed file whose signature is damaged shows no wrapping, and its bytes could pass for rows
 * to skip. The ending alone proves nothing, since browsers unpack a download and keep its name. */
static bool has_lost_its_signature(const text_window *window, const char *path) {
    if (!path_names_compressor(path) || byte_source_is_compressed(window->source) ||
        window->binary || window->converting) {
        return false;
    }
    span start = bytes_span(&window->undecoded);
    size_t controls = 0;
    for (size_t i = 0; i < start.bytes; i++) {
        controls += (unsigned char)start.at[i] < '\t';
    }
    return controls > 0 && !text_is_utf8(start.at, start.bytes);
}

pmg_status reader_open(reader *file, intake *in, const char *path) {
    *file = (reader){.in = in,
                     .line = 1,
                     .merged_spaces = {NO_WORD, NO_WORD},
                     .is_sif = path_ends_with(path, ".sif")};
    TRY(window_open(&file->window, path, in->options.encoding, &in->options.notes));
    if (has_lost_its_signature(&file->window, path)) {
        return reader_fail(file, 0, PMG_INVALID,
                           "the compressed data is cut off or damaged (its first bytes are neither "
                           "a known signature nor text)");
    }
    return PMG_OK;
}

void reader_close(reader *file) {
    window_close(&file->window);
    block_free(&file->own);
}

void reader_prepare(const reader *file, block *part) {
    part->keys = file->in->names == NAMING_KEYED ? &file->in->keys : NULL;
    part->words = &file->in->words;
    part->file = intake_file_count(file->in);
    block_clear(part);
}

bool reader_drops_weights(const reader *file) {
    return file->in->options.weight && strcmp(file->in->options.weight, "none") == 0;
}

scanner reader_scanner(const reader *file, span lines, uint64_t first_line) {
    scanner scan = scanner_of(lines, first_line);
    if (format_is_table(file->format) || file->format == FORMAT_ADJACENCY) {
        scan.no_quotes = file->in->options.no_quotes;
        scan.no_comments = file->in->options.no_comments;
    }
    return scan;
}

pmg_status reader_identify(const reader *file, block *part, span type, const uint64_t *serial) {
    if (file->word) {
        part->tally[TALLY_OTHER_TYPE] += type.bytes > 0 && !span_equal(type, span_of(file->word));
    } else {
        part->tally[TALLY_NO_TYPE] += type.bytes == 0 && file->in->options.type;
    }
    return block_identify(part, type, serial);
}

pmg_status reader_refuse_type(const reader *file) {
    return pmg_set_error(
        PMG_INVALID,
        "the file was given as edges of the type '%s', but has a key and no ends; give "
        "it with --vertices, or name its ends with --source and --target",
        SHOWN(span_of(file->word)));
}

pmg_status reader_admit(reader *file, block *part) {
    TRY(block_settle(part));
    if (reader_drops_weights(file)) {
        part->weighted = false;
        part->weights_given = 0;
        part->tally[TALLY_INEXACT] = 0;
    }
    TRY(check_block_keys(file, part));
    file->has_weights |= part->weights_given > 0;
    TRY(block_claim(part, &file->in->blocks));
    file->edges += part->edge_count;
    file->mutual_edges += part->mutual_count;
    for (size_t i = 0; i < TALLY_COUNT; i++) {
        file->tally[i] += part->tally[i];
    }
    return PMG_OK;
}

pmg_status reader_accept(reader *file, block *part) {
    TRY(reader_admit(file, part));
    TRY(block_save(part, &file->in->blocks));
    block_clear(part);
    return PMG_OK;
}

pmg_status reader_progress(const reader *file) {
    uint64_t done = 0;
    uint64_t total = 0;
    byte_source_position(file->window.source, &done, &total);
    return progress_tell(&file->in->options.progress, "reading", done, total);
}

pmg_status reader_accept_own(reader *file) {
    block *own = &file->own;
    if (own->edge_count + block_vertex_count(own) < OWN_BLOCK_ITEMS &&
        own->values.size < OWN_BLOCK_VALUE_BYTES) {
        return PMG_OK;
    }
    TRY(reader_accept(file, own));
    return reader_progress(file);
}

void reader_note_count(const reader *file, const char *what, uint64_t count) {
    if (count > 0) {
        note_to(&file->in->options.notes, "%s: %s: %" PRIu64, file->window.name, what, count);
    }
}

pmg_status reader_finish(reader *file) {
    static const char *const notes[TALLY_COUNT] = {
        [TALLY_NO_WEIGHT] = "rows without a weight, which got 1 unless the store had one",
        [TALLY_STRAY_WEIGHT] = "rows with a third column, which was taken as the weight (--format "
                               "adjacency takes it as a neighbour)",
        [TALLY_UNGUARDED] = "cells that lost the apostrophe before a formula (--raw keeps it)",
        [TALLY_HASH_LINES] = "lines that look like rows but start with # or %, and were taken as "
                             "comments (put such a key in quotes, or give --comment none)",
        [TALLY_HEADERS] = "repeats of the header, which were passed over",
        [TALLY_QUOTED_ROWS] =
            "quoted cells that seem to hold whole rows (--quote none reads quotes as text)",
        [TALLY_LONE_HEADS] =
            "rows of one column, which were taken as a vertex without edges, as in SIF",
        [TALLY_MANY_TAILS] = "rows of more than three columns, which were taken as several tails, "
                             "as in SIF (--columns names them as properties)",
        [TALLY_NO_TYPE] = "edges whose type is empty, which got none",
        [TALLY_OTHER_TYPE] = "edges that kept a type of their own, and did not get the file's",
        [TALLY_REPEATED_KEYS] =
            "rows that were merged with an earlier vertex of the same key (with --property-graph, "
            "ID spaces such as id:ID(Person) keep them apart)",
        [TALLY_MISSING_WORDS] = "cells that --missing made empty",
        [TALLY_ROUNDED_TIMES] = "times that lost their digits past the microsecond"};
    TRY(reader_accept(file, &file->own));
    TRY(check_file_keys(file));
    char *weight = strrchr(file->columns, '=');
    if (file->tally[TALLY_STRAY_WEIGHT] > 0 && weight && strcmp(weight, "=none") == 0) {
        memcpy(weight, "=3", sizeof "=3");
    }
    const pmg_notes *to = &file->in->options.notes;
    for (size_t i = 0; i < TALLY_COUNT; i++) {
        reader_note_count(file, notes[i], notes[i] ? file->tally[i] : 0);
    }
    if (file->skipped > SKIPS_NOTED) {
        note_to(to, "%s: skipped %" PRIu64 " bad rows in all", file->window.name, file->skipped);
    }
    if (file->edges == 0 && !file->of_vertices && !file->lends_header) {
        note_to(to, "%s holds no edges", file->window.name);
    }
    if (file->tally[TALLY_ROWS] == 0 && file->of_vertices && !file->lends_header) {
        note_to(to, "%s holds no vertices", file->window.name);
    }
    file->in->result.rows_skipped += file->skipped;
    return PMG_OK;
}

pmg_status reader_fail(const reader *file, uint64_t line, pmg_status status, const char *format,
                       ...) {
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (line == 0) {
        return pmg_set_error(status, "%s: %s", file->window.name, cause);
    }
    return pmg_set_error(status, "%s, line %" PRIu64 ": %s", file->window.name, line, cause);
}

pmg_status reader_locate(const reader *file, uint64_t line, pmg_status status) {
    return status == PMG_OK ? PMG_OK : reader_fail(file, line, status, "%s", pmg_error_message());
}

pmg_status reader_mark_line(reader *file, uint64_t line) {
    return file->in->marks_lines ? block_mark_lines(&file->own, line, 0) : PMG_OK;
}

pmg_status reader_tell_column(const reader *file, size_t position, span heading, const char *role,
                              uint32_t property_index) {
    return preview_add_column(file->in, position, heading, role, property_index);
}

pmg_status reader_bad_row(reader *file, uint64_t line, pmg_status status, const char *cause) {
    return reader_bad_text(file, line, status, cause, span_of(""));
}

pmg_status reader_bad_text(reader *file, uint64_t line, pmg_status status, const char *cause,
                           span row) {
    if (status != PMG_INVALID && status != PMG_LIMIT) {
        return reader_fail(file, line, status, "%s", cause);
    }
    if (!file->in->options.skip_bad_rows) {
        return reader_fail(file, line, status, "%s (--skip-bad-rows goes on past such rows)",
                           cause);
    }
    if (++file->skipped <= SKIPS_NOTED) {
        note_to(&file->in->options.notes, "%s, line %" PRIu64 ": skipped: %s", file->window.name,
                line, cause);
    }
    return skipped_rows_add(file->in, file->window.name, line, cause, row);
}

pmg_status reader_widen(reader *file) {
    size_t in_view = window_view(&file->window).bytes;
    if (in_view > PMG_MAX_LINE_BYTES) {
        return reader_fail(file, file->line, PMG_LIMIT,
                           "the line is longer than the limit of %u bytes", PMG_MAX_LINE_BYTES);
    }
    size_t wanted = 2 * in_view + file->in->window_bytes;
    return window_fill(&file->window,
                       wanted > PMG_MAX_LINE_BYTES ? PMG_MAX_LINE_BYTES + 1 : wanted);
}

pmg_status reader_lines(reader *file, scanner *lines) {
    span found = window_lines(&file->window, SIZE_MAX);
    while (found.bytes == 0 && !file->window.ended) {
        TRY(reader_widen(file));
        found = window_lines(&file->window, SIZE_MAX);
    }
    *lines = reader_scanner(file, found, file->line);
    return PMG_OK;
}

void reader_advance(reader *file, const scanner *lines) {
    window_consume_to(&file->window, lines->at);
    file->line = lines->line;
}

pmg_status reader_content(reader *file, scanner *lines) {
    for (;;) {
        TRY(reader_lines(file, lines));
        bool found = scan_to_content(lines);
        reader_advance(file, lines);
        if (found || file->window.ended) {
            return PMG_OK;
        }
    }
}

pmg_status reader_sample(reader *file, scanner *sample, bool *whole) {
    for (size_t wanted = SAMPLE_BYTES;; wanted *= 2) {
        TRY(window_fill(&file->window, wanted + 2));
        span lines = window_lines(&file->window, wanted);
        *whole = file->window.ended && lines.bytes == window_view(&file->window).bytes;
        *sample = reader_scanner(file, lines, file->line);
        scanner content = *sample;
        bool found = scan_to_content(&content);
        if (*whole || (found && content.end - content.at >= SAMPLE_BYTES / 2)) {
            return PMG_OK;
        }
        if (wanted >= MOST_OPENING_BYTES) {
            return PMG_OK;
        }
    }
}

pmg_status reader_check_text(const reader *file, span row) {
    if (!file->window.flawed || !span_has(row, FLAW)) {
        return PMG_OK;
    }
    return pmg_set_error(PMG_INVALID,
                         "the row holds a NUL or bytes that are not %s text; --encoding names the "
                         "file's encoding, or 'binary' keeps the bytes",
                         file->window.encoding);
}

pmg_status reader_check_claim(const reader *file, uint64_t vertices, uint64_t entries,
                              uint64_t entry_bytes) {
    if (vertices > PMG_MAX_ID) {
        return reader_fail(file, file->line, PMG_LIMIT,
                           "the header claims %" PRIu64 " vertices, and the limit is %u", vertices,
                           PMG_MAX_ID);
    }
    uint64_t most_bytes = window_most_bytes(&file->window);
    if (entries > UINT64_C(1) << 48 || entries > most_bytes / entry_bytes) {
        return reader_fail(file, file->line, PMG_INVALID,
                           "the header promises %" PRIu64 " entries, more than the file can hold; "
                           "it is cut off, or the header is wrong",
                           entries);
    }
    if (vertices > FREE_VERTICES + VERTICES_PER_ENTRY * entries) {
        return reader_fail(file, file->line, PMG_LIMIT,
                           "the header claims %" PRIu64 " vertices for %" PRIu64
                           " entries, and the "
                           "limit is %d plus %d an entry; import the entries as an edge list",
                           vertices, entries, FREE_VERTICES, VERTICES_PER_ENTRY);
    }
    return PMG_OK;
}

pmg_status reader_check_count(const reader *file, uint64_t found, uint64_t promised,
                              const char *things) {
    if (found == promised) {
        return PMG_OK;
    }
    return reader_fail(file, file->line - 1, PMG_INVALID,
                       "the file ends after %" PRIu64 " %s, and its header promises %" PRIu64 "%s",
                       found, things, promised, found < promised ? "; it may be cut off" : "");
}

pmg_status reader_add_range(reader *file, uint64_t first, uint64_t count) {
    TRY(reader_accept(file, &file->own));
    reader_prepare(file, &file->own);
    for (uint64_t i = 0; i < count; i++) {
        TRY(block_add_vertex(&file->own, key_of_number(first + i)));
        TRY(reader_accept_own(file));
    }
    return PMG_OK;
}

pmg_status read_index(span word, const char *role, uint64_t least, uint64_t most, uint64_t *index) {
    if (word.bytes == 0) {
        return pmg_set_error(PMG_INVALID, "the %s is missing", role);
    }
    if (!parse_count(word, index) || *index < least || *index > most) {
        return pmg_set_error(PMG_INVALID,
                             "the %s '%s' is not a number from %" PRIu64 " to %" PRIu64, role,
                             SHOWN(word), least, most);
    }
    return PMG_OK;
}

pmg_status read_serial(span text, uint64_t *serial) {
    return read_index(text, "serial", 0, UINT64_MAX, serial);
}

pmg_status expect_line_end(scanner *scan) {
    if (line_is_silent(scan->at)) {
        return PMG_OK;
    }
    return pmg_set_error(PMG_INVALID, "the line should end before '%s'",
                         SHOWN(span_trim(scan_rest(scan))));
}
