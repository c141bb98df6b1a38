/* Tables of vertices and edges, out and in, as Arrow C streams. No Arrow library is needed: the
 * streams are plain C structs, which every Arrow implementation takes and gives. Link with
 * -lpmagraph_formats -lpmagraph.
 *
 *     const char *columns[] = {"amount"};
 *     pmg_table_options options = {
 *         .size = sizeof options, .edges = true, .columns = columns, .column_count = 1};
 *     pmg_table *table;
 *     struct ArrowArrayStream stream;
 *     pmg_table_open(graph, &options, &table);
 *     pmg_table_stream(table, &stream); // source, target, amount
 *     pmg_table_close(table);
 *
 *     pmg_arrow_input input = {.size = sizeof input, .stream = &stream};
 *     pmg_import_arrow("other store", &input, 1, NULL, NULL);
 *
 * The rules at the top of pmagraph.h hold here too. docs/dataframes.md lists the types. */
#ifndef PMAGRAPH_ARROW_H
#define PMAGRAPH_ARROW_H

#include "formats.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Arrow's C interface. Its specification fixes these definitions and their guards, so that a
 * program can include any number of headers that have them. ---- */

#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE

#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
    const char *format;
    const char *name;
    const char *metadata;
    int64_t flags;
    int64_t n_children;
    struct ArrowSchema **children;
    struct ArrowSchema *dictionary;
    void (*release)(struct ArrowSchema *);
    void *private_data;
};

struct ArrowArray {
    int64_t length;
    int64_t null_count;
    int64_t offset;
    int64_t n_buffers;
    int64_t n_children;
    const void **buffers;
    struct ArrowArray **children;
    struct ArrowArray *dictionary;
    void (*release)(struct ArrowArray *);
    void *private_data;
};

#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE

struct ArrowArrayStream {
    int (*get_schema)(struct ArrowArrayStream *, struct ArrowSchema *out);
    int (*get_next)(struct ArrowArrayStream *, struct ArrowArray *out);
    const char *(*get_last_error)(struct ArrowArrayStream *);
    void (*release)(struct ArrowArrayStream *);
    void *private_data;
};

#endif

/* ---- Out ---- */

/* The columns that hold no property. Each string is the column's name, and NULL leaves that as the
 * field's own name here. */
typedef struct pmg_own_columns {
    const char *source, *target, *type, *serial, *weight; /* of edges */
    const char *key, *id, *labels;                        /* of vertices */
} pmg_own_columns;

typedef struct pmg_table_options {
    size_t size;
    bool edges;   /* a row for each edge, and not for each vertex */
    bool ids;     /* give the ends or the key as ids, as a numbered store always does */
    bool no_ends; /* leave out the ends, or the key */

    /* A property whose values differ in type gets a column for each, named as in "age:int". Without
     * this, integers that stand among doubles become doubles, and any other mixture, or an integer
     * that a double cannot hold there, is PMG_INVALID. */
    bool split_mixed;

    /* What follows the ends or the key. Each is the name of a property, or else of an own column,
     * or else gives a column of nulls. NULL asks for all that the graph has: `type` and `serial`
     * unless it is plain, `weight`, `labels` if there are any, and the properties by name. */
    const char *const *columns;
    size_t column_count;
    pmg_own_columns names;

    /* The most that a batch holds; default 65,536 rows, and 32 MiB of strings, bytes and lists. It
     * has at least one row, however large, and fewer rows if there are over 32 columns. */
    uint32_t batch_rows;
    uint32_t batch_bytes;

    /* The table keeps 16 bytes for each id, up to this, so that it looks each key up only once.
     * Default 256 MiB. */
    uint64_t key_cache_bytes;
} pmg_table_options;

/* A table of a snapshot, which it keeps. Threads may share it. */
typedef struct pmg_table pmg_table;

/* Settles the table's columns, which takes a pass over their values and over the keys. The ends or
 * the key are strings if all the snapshot's keys are UTF-8, and else binary. Two columns of one
 * name are PMG_INVALID. */
PMG_API pmg_status pmg_table_open(pmg_snapshot *snapshot, const pmg_table_options *options,
                                  pmg_table **table);

/* Releases the handle. Its streams stay valid. */
PMG_API void pmg_table_close(pmg_table *table);

/* The number of rows. */
PMG_API uint64_t pmg_table_rows(const pmg_table *table);

/* Fills in the table's schema, which the caller releases as Arrow prescribes. */
PMG_API pmg_status pmg_table_schema(const pmg_table *table, struct ArrowSchema *schema);

/* Fills in a new stream of all the rows, which keeps the table until it is released. Vertices come
 * by id, and edges as pmg_edges_from() gives them. The stream belongs to one thread at a time, and
 * starts no others. Each batch owns its memory, and so outlives the stream and the snapshot. */
PMG_API pmg_status pmg_table_stream(pmg_table *table, struct ArrowArrayStream *stream);

/* ---- In ---- */

/* One table of edges or of vertices. */
typedef struct pmg_arrow_input {
    size_t size;
    struct ArrowArrayStream *stream; /* is read to its end; the caller releases it */
    bool of_vertices;
    const char *word; /* the type of its edges that have none, or a label of all its vertices */
    const char *name; /* for messages; may be NULL */
} pmg_arrow_input;

typedef struct pmg_arrow_options {
    size_t size;

    /* A column is a name, or a position from 1. Where one is NULL, the ends, the key and the weight
     * are found by their names, as in CSV. The others are then only those that pmg_table_stream()
     * marked so. Every further column is a property, and a null in it sets nothing. */
    const char *source, *target, *key;
    const char *weight; /* or "none" */
    const char *type, *serial, *labels;

    pmg_duplicates duplicates;
    bool keep_duplicates; /* every row is a new edge, unless `serial` names a column */

    /* Round what cannot be held exactly: a decimal, an integer that is a weight, a time finer than
     * a microsecond. A note counts them. Without this, each is PMG_INVALID. */
    bool round;

    /* These are as in pmg_import_options. A note that tells of merged rows starts with "merged",
     * and a dry run gives an edge's row as its `line`, counting from 1. */
    bool undirected, numbered, no_in_edges, dry_run;
    uint64_t memory_bytes;
    int64_t wait_ms;
    pmg_progress progress;
    pmg_notes notes;
} pmg_arrow_options;

/* These do what pmg_import() and pmg_import_into() do, with tables for files. Those of vertices are
 * read first, and each a batch at a time. The inputs lie `inputs->size` bytes apart. A table that
 * pmg_table_stream() made also says what kind of store it is from.
 *
 * A value that cannot be held is an error whose message names its column and its row, from 0.
 * After a failure the store is as it was. */
PMG_API pmg_status pmg_import_arrow(const char *path, const pmg_arrow_input *inputs, size_t count,
                                    const pmg_arrow_options *options, pmg_import_result *result);
PMG_API pmg_status pmg_import_arrow_into(pmg_store *store, const pmg_arrow_input *inputs,
                                         size_t count, const pmg_arrow_options *options,
                                         pmg_import_result *result);

/* Converts one array as pmg_import_arrow() would a property's, for use in a batch. Gives a value
 * for each item, with a type of 0 for a null. One pmg_free() releases them with their bytes. A
 * message calls the column `name`, and counts the rows from `first_row`. */
PMG_API pmg_status pmg_arrow_values(const struct ArrowSchema *schema,
                                    const struct ArrowArray *array, const char *name,
                                    uint64_t first_row, pmg_value **values);

#ifdef __cplusplus
}
#endif

#endif
