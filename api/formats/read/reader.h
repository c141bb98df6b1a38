/* One file on its way into an intake, and what the readers of all formats share. */
#ifndef PMG_API_FORMATS_READ_READER_H
#define PMG_API_FORMATS_READ_READER_H

#include "api/formats/import/intake.h"
#include "api/formats/text/lines.h"
#include "api/formats/text/message.h"
#include "api/formats/text/window.h"

/* Formats and layouts are judged by this much of a file, after its opening comments. */
enum { SAMPLE_BYTES = 128 << 10 };

/* The first id of a file that another ID space has too. */
typedef struct space_collision {
    bool found;
    pmg_id vertex;
    pmg_id spaces[2];
} space_collision;

typedef struct reader {
    intake *in;
    text_window window;
    file_format format;
    bool of_vertices;
    bool lists_vertices; /* a table of edges that also has a row for each vertex */
    bool is_sif;         /* by its name */
    const char *word;    /* the type or the label that was given with its path; or NULL */
    uint64_t line;       /* the number of the first line in view */

    bool undirected;   /* as the file declares; each edge has its own say */
    bool listed_twice; /* see file_facts */
    bool has_weights;
    bool lends_header; /* it is a header alone */
    char columns[256];

    /* The ID spaces of the sources or the keys, and of the targets, if the file declares them and
     * they are not part of the keys: words of the intake's `named_spaces`, or NO_WORD. */
    pmg_id merged_spaces[2];
    space_collision collision;

    block own; /* for what one thread reads */
    uint64_t edges;
    uint64_t mutual_edges;
    uint64_t skipped;
    uint64_t tally[TALLY_COUNT];
} reader;

/* Close the reader even if this fails. */
pmg_status reader_open(reader *file, intake *in, const char *path);
void reader_close(reader *file);

/* Makes a block ready to take this file's vertices and edges. */
void reader_prepare(const reader *file, block *part);

/* Settles the block, and claims its place among the saved ones. Any thread may then save it. */
pmg_status reader_admit(reader *file, block *part);

/* Admits the block, saves it and clears it. */
pmg_status reader_accept(reader *file, block *part);

/* Accepts `own` if it is large, and reports progress. */
pmg_status reader_accept_own(reader *file);

/* Accepts the rest of `own`, and writes the notes that the tallies call for. */
pmg_status reader_finish(reader *file);

/* Gives the note "FILE: WHAT: COUNT", unless the count is 0. */
void reader_note_count(const reader *file, const char *what, uint64_t count);

pmg_status reader_progress(const reader *file);

/* Fails with the file and the line before the message. Line 0 stands for the whole file. */
pmg_status reader_fail(const reader *file, uint64_t line, pmg_status status, const char *format,
                       ...) __attribute__((format(printf, 4, 5)));

/* Puts the file and the line before the message of a call that failed; passes on PMG_OK. */
pmg_status reader_locate(const reader *file, uint64_t line, pmg_status status);

/* Fails for a bad row, or counts it if such rows are to be skipped. */
pmg_status reader_bad_row(reader *file, uint64_t line, pmg_status status, const char *cause);

/* The same, for a format that has the row's text at hand. */
pmg_status reader_bad_text(reader *file, uint64_t line, pmg_status status, const char *cause,
                           span row);

/* Says that the edges which were added to `own` since the last call are on this line. */
pmg_status reader_mark_line(reader *file, uint64_t line);

/* Tells a dry run how a column is read. `position` counts from 1, and is 0 outside tables. The
 * `role` is a constant string, and is not used for a property. */
pmg_status reader_tell_column(const reader *file, size_t position, span heading, const char *role,
                              uint32_t property_index);

/* Makes the window larger, when it does not hold one whole row. */
pmg_status reader_widen(reader *file);

/* A scanner on whole lines, at least one unless the text has ended. */
pmg_status reader_lines(reader *file, scanner *lines);

/* The same, after consuming empty lines and comments. */
pmg_status reader_content(reader *file, scanner *lines);

/* The opening comments and SAMPLE_BYTES more, and whether that is all there is. */
pmg_status reader_sample(reader *file, scanner *sample, bool *whole);

/* Consumes the text before the scanner. */
void reader_advance(reader *file, const scanner *lines);

bool reader_drops_weights(const reader *file);

/* A scanner on lines of this file, which knows whether its quotes and comments count. */
scanner reader_scanner(const reader *file, span lines, uint64_t first_line);

/* As block_identify(), and counts the edges whose type is not what the options lead to expect. */
pmg_status reader_identify(const reader *file, block *part, span type, const uint64_t *serial);

/* Fails for a file that was given with a type and turns out to hold vertices. */
pmg_status reader_refuse_type(const reader *file);

/* Refuses a row that holds a flaw. */
pmg_status reader_check_text(const reader *file, span row);

/* Refuses a header that claims more than a store, or a file of this size, can hold. Each of the
 * `entries` takes at least `entry_bytes`. */
pmg_status reader_check_claim(const reader *file, uint64_t vertices, uint64_t entries,
                              uint64_t entry_bytes);

/* Refuses a file that does not have as many `things` as its header promised. */
pmg_status reader_check_count(const reader *file, uint64_t found, uint64_t promised,
                              const char *things);

/* Adds the `count` vertices from `first` on. */
pmg_status reader_add_range(reader *file, uint64_t first, uint64_t count);

/* Reads a vertex's number from `least` to `most`. */
pmg_status read_index(span word, const char *role, uint64_t least, uint64_t most, uint64_t *index);

pmg_status read_serial(span text, uint64_t *serial);

/* Refuses anything more on the line but a comment. */
pmg_status expect_line_end(scanner *scan);

#endif
