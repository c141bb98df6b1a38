/* Import and export of graph files. Link with -lpmagraph_formats -lpmagraph.
 *
 *     const char *files[] = {"routes.csv.gz"};
 *     pmg_import("routes", files, 1, NULL, NULL);
 *
 * The rules at the top of pmagraph.h hold here too. docs/formats.md describes each format. */
#ifndef PMAGRAPH_FORMATS_H
#define PMAGRAPH_FORMATS_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Limits: past them a file is refused with PMG_LIMIT ---- */

#define PMG_MAX_LINE_BYTES 268435456u /* a line, or a CSV row with its quoted line breaks */
#define PMG_MAX_FIELD_BYTES 16777216u /* a CSV cell, an XML tag or value, a node or an edge */
#define PMG_MAX_COLUMNS 4096u         /* CSV columns, or attributes of nodes or of edges */
#define PMG_MAX_XML_DEPTH 64u         /* of GML and JSON too */
#define PMG_MAX_JSON_PARTS 1048576u   /* values in a node or an edge; a bracket counts as 16 */

/* What a person should know about a call that succeeds: a guess that it made, a row that it
 * skipped, something that the format cannot hold. Each note is one line of UTF-8 without its
 * newline, valid during the callback, which runs on the calling thread. */
typedef void (*pmg_note_fn)(void *context, const char *note);

typedef struct pmg_notes {
    pmg_note_fn report; /* may be NULL */
    void *context;
} pmg_notes;

/* ---- Import ---- */

typedef enum pmg_header { PMG_HEADER_AUTO = 0, PMG_HEADER_YES = 1, PMG_HEADER_NO = 2 } pmg_header;

/* Every string may be NULL, which leaves the choice to the content. */
typedef struct pmg_import_options {
    size_t size;

    /* "edges", "csv", "tsv", "mtx", "metis", "dimacs", "ligra", "adjacency", "graphml", "gml",
     * "gexf", "pajek", "json", "matrix" or "triples". */
    const char *format;
    const char *encoding; /* a name that iconv knows */

    /* For edge lists and CSV. A column is a name, or a position from 1. It is an error to name
     * one that a file of edges lacks, or when no file holds edges. */
    const char *vertices; /* the path of a file of vertices and their properties */
    const char *source;
    const char *target;
    const char *weight;    /* or "none" */
    const char *delimiter; /* one ASCII character, or "tab" or "space" */
    pmg_header header;

    pmg_duplicates duplicates;
    bool skip_bad_rows;
    bool raw; /* keep the apostrophe that an export puts before a spreadsheet formula */

    /* The kind of a new store, beyond what the format calls for. A store that exists must agree
     * with those that are set. */
    bool undirected;
    bool numbered;
    bool no_in_edges;

    uint64_t memory_bytes; /* past this, edges wait and are sorted on disk; default 2 GiB */
    pmg_progress progress;
    pmg_notes notes;

    /* Any number of files like `vertices`. They are read in this order, after that one. */
    const char *const *vertex_files;
    size_t vertex_file_count;

    /* NULL, or for each of `vertex_files` a label that all its vertices get, or NULL for none. */
    const char *const *vertex_labels;

    /* Files whose edges all have one type, which is at the same index of `edge_types`. They are
     * read after the call's own files. Given these or vertex files, the call needs no others. */
    const char *const *edge_files;
    const char *const *edge_types;
    size_t edge_file_count;

    /* Columns, or keys of GraphML: an edge's type, a vertex's labels, and an edge's serial. */
    const char *type;
    const char *label;
    const char *serial;

    /* Every row that has no serial is a new edge, beside those that its pair has. */
    bool keep_duplicates;

    /* As `keep_duplicates`, and reads the types, labels, serials, lists, times and ID spaces that
     * the files declare. */
    bool property_graph;

    bool no_quotes;   /* in a table, a quote is a character like any other */
    bool no_comments; /* in a table, a line that starts with # or % is a row */

    /* A header for tables that lack one, as a row of CSV. It serves the files of edges, or the
     * vertex files if there are no others. */
    const char *columns;

    /* If not 0, pmg_import() takes turns with shared writers, and waits so long for its own. */
    int64_t wait_ms;

    /* The column that holds the keys, in each file of vertices that has it. In GML, GEXF, Pajek and
     * JSON it is an attribute of the nodes, or "id". */
    const char *key;

    /* Words that stand for an empty cell in a table, with commas between them: "NULL,-1". */
    const char *missing;

    /* The one character between the items of a list, and between labels; by default ";". */
    const char *list_delimiter;

    /* As `skip_bad_rows`, and writes those rows to this path as CSV: file, line, reason, row. */
    const char *skipped_rows;

    /* Reads and checks the files, but neither changes a store nor makes one. The result then has a
     * `preview`, and its `vertices` and `edges` count what the files hold. */
    bool dry_run;

    /* In JSON, whether an edge's ends are each a node's "id" or its "position" in the list. */
    const char *ends;
} pmg_import_options;

#define PMG_PREVIEW_EDGES 5u /* that a dry run shows of each file */

/* A column of a table, or a key or an attribute of another format. */
typedef struct pmg_preview_column {
    size_t position;     /* from 1; or 0 outside a table */
    const char *heading; /* "" if it has none */

    /* "source", "target", "weight", "type", "serial", "direction", "key", "labels", "ignored",
     * "edge property" or "vertex property". */
    const char *role;

    /* The name of the property and its type, such as "int" or "string[]"; or else NULL. */
    const char *property;
    const char *type;
} pmg_preview_column;

typedef struct pmg_preview_property {
    const char *name;
    pmg_value value;
} pmg_preview_property;

/* An edge as its row gives it, before any duplicates are merged. */
typedef struct pmg_preview_edge {
    uint64_t line; /* or 0 if that is not known */
    pmg_name source;
    pmg_name target;
    const char *type; /* or NULL */
    uint64_t serial;
    double weight;
    bool has_serial; /* if not, it gets the next one of its pair and type */
    bool has_weight; /* if not, it keeps the weight that the store has, or else gets 1 */
    const pmg_preview_property *properties;
    size_t property_count;
} pmg_preview_edge;

typedef struct pmg_preview_file {
    const char *name;
    const char *format;
    const char *encoding;
    const pmg_preview_column *const *columns;
    size_t column_count;
    const pmg_preview_edge *const *edges; /* the first ones */
    size_t edge_count;
} pmg_preview_file;

/* How a dry run read the files, in the order that it read them. Files, columns and edges are
 * reached through pointers, so that later releases can add fields to them. */
typedef struct pmg_import_preview {
    const pmg_preview_file *const *files;
    size_t file_count;
} pmg_import_preview;

/* Frees a preview and all that it points to. NULL is allowed. */
PMG_API void pmg_import_preview_free(pmg_import_preview *preview);

/* The strings describe the first file, and are cut short if need be. */
typedef struct pmg_import_result {
    size_t size;
    char format[16];
    char encoding[32];
    char columns[512]; /* "source=from, target=to, weight=km, since:int"; empty if it has none */
    bool created;      /* this call made the store */
    bool directed;
    bool keyed;
    uint64_t commit;
    uint64_t bytes_read; /* of text, after decompression */
    uint64_t vertices;   /* in the store, after the import */
    uint64_t edges;
    uint64_t vertices_added;
    uint64_t edges_added;
    uint64_t edges_read;        /* duplicates included */
    uint64_t duplicates_merged; /* edges that repeated another edge of this import */
    uint64_t rows_skipped;
    uint64_t inexact_integers;   /* integers that were rounded to fit a double */
    pmg_import_preview *preview; /* of a dry run, for pmg_import_preview_free(); else NULL */
} pmg_import_result;

/* Adds `count` files to the store at `path` as one durable commit. A file may be compressed, and
 * "-" is standard input. If there is no store, one is made of the kind that the files call
 * for. On failure the store is as it was, or is not made, and the message names the file, the line
 * and the cause. `result` may be NULL. */
PMG_API pmg_status pmg_import(const char *path, const char *const *files, size_t count,
                              const pmg_import_options *options, pmg_import_result *result);

/* Adds files as pmg_import() does, to a store that is open for writing. Other commits wait once the
 * files have been read. Past its memory this call also uses the folder TMPDIR, or else /var/tmp. */
PMG_API pmg_status pmg_import_into(pmg_store *store, const char *const *files, size_t count,
                                   const pmg_import_options *options, pmg_import_result *result);

/* ---- Export ---- */

typedef struct pmg_export_options {
    size_t size;

    /* A format that can be imported, other than "matrix" and "triples"; or "dot" or "changes". NULL
     * means "edges". */
    const char *format;

    /* Also write a table of the vertices and their properties to this path. Where the format
     * numbers the vertices itself, the table's rows are in that order. */
    const char *vertices;
    bool raw; /* do not guard text that a spreadsheet would run as a formula */

    /* If `around` is the key of a vertex (its id in decimal, if numbered), only the vertices within
     * `hops` edges of it, in either direction, and the edges among them. 0 hops means 1. */
    const char *around;
    uint32_t hops;

    pmg_progress progress;
    pmg_notes notes;

    /* Write one edge for each pair of vertices, with the pair's weight, even in a format that can
     * hold parallel edges. Not for "changes". */
    bool pairs;
} pmg_export_options;

typedef struct pmg_export_result {
    size_t size;
    char format[16];
    uint64_t vertices;
    uint64_t edges; /* as written, so pairs where parallel edges were merged */
    uint64_t cells_guarded;
} pmg_export_result;

/* Writes the graph to the file `path`, or for "-" to standard output. A regular file is replaced
 * only once the new one is whole. The notes say what the format cannot hold. `result` may be
 * NULL. */
PMG_API pmg_status pmg_export(pmg_snapshot *graph, const char *path,
                              const pmg_export_options *options, pmg_export_result *result);

#ifdef __cplusplus
}
#endif

#endif
