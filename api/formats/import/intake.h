/* An import has two halves. The intake reads every file into saved blocks and touches no
 * store, so a bad file changes nothing and the kind of a new store can follow from all that was
 * read. Then deliver.c hands the blocks to one bulk load. */
#ifndef PMG_API_FORMATS_IMPORT_INTAKE_H
#define PMG_API_FORMATS_IMPORT_INTAKE_H

#include "api/formats/format.h"
#include "api/formats/import/column_sets.h"
#include "api/formats/import/saved_blocks.h"
#include "api/formats/import/spool.h"

struct intake;
struct reader;

typedef enum naming { NAMING_OPEN, NAMING_KEYED, NAMING_NUMBERED } naming;

/* What holds for all the blocks of one file. */
typedef struct file_facts {
    const char *name;
    bool has_edges;
    bool has_weights;
    uint8_t column_set; /* the properties of its edges */
    bool listed_twice;  /* it has each undirected edge from both ends */
    pmg_id label;       /* of all its vertices; or NO_WORD */
    pmg_id type;        /* of its edges that have none of their own; or NO_WORD */
} file_facts;

/* The header of the latest table that had one, which may be meant for the files after it too. */
typedef struct lent_header {
    byte_array line;
    const char *file;
    char delimiter;
    size_t width;
    bool stands_alone; /* its file has no rows */
    bool has_roles;    /* such as Neo4j's :START_ID */
    bool of_vertices;
    bool used;              /* by a later file */
    const char *headerless; /* the latest table that was read without any header; or NULL */
    size_t headerless_width;
} lent_header;

/* Tables in memory, which take the place of an import's files. */
typedef struct table_source {
    pmg_status (*read)(struct table_source *self, struct intake *in);
} table_source;

typedef struct intake {
    pmg_import_options options;
    table_source *tables; /* or NULL */
    file_format format;   /* that the options name */
    bool has_graph_files; /* and not only vertex files */
    naming names;         /* the first file settles it, if the store and the options do not */
    size_t window_bytes;
    bool plain; /* take no fast path; for tests to compare with */

    key_table keys;
    key_table words;
    key_table named_spaces; /* the ID spaces that files of edges name */
    property_list properties;
    stash blocks;
    byte_array files;    /* of file_facts */
    uint64_t edge_count; /* in the blocks */
    column_sets column_sets;
    bool marks_lines; /* the blocks tell the line of each edge */
    bool saw_mutual_edge;
    bool saw_directed;
    bool saw_undirected;
    bool saw_edge_file;
    bool saw_type_column; /* the one that the options name */
    bool saw_label_column;
    bool saw_key_column;
    bool saw_serials;

    /* What key_checks.c knows. */
    id_set listed;          /* the keys that vertex files have */
    id_set unlisted;        /* in a numbered import, the ends that those lacked */
    key_table spaced_ids;   /* the ids that have an ID space which their key does not show */
    byte_array space_of_id; /* of pmg_id: for each of those, a word of `named_spaces` */

    struct output *skipped_rows; /* or NULL */
    struct preview *preview;     /* or NULL */

    lent_header lent;

    pmg_import_result result;
    bool described;
    uint32_t first_property; /* these are the described file's */
    uint32_t end_property;
} intake;

/* The files that have been read to their end. */
static inline uint32_t intake_file_count(const intake *in) {
    return (uint32_t)(in->files.size / sizeof(file_facts));
}

static inline const file_facts *intake_file(const intake *in, uint32_t index) {
    return (const file_facts *)in->files.data + index;
}

/* The key that a provisional id stands for, or in a numbered import the id in decimal. */
static inline span intake_key(const intake *in, pmg_id id, char digits[20]) {
    return in->names == NAMING_KEYED ? key_text(&in->keys, id, digits)
                                     : (span){digits, text_put_count(digits, id)};
}

/* A round of saved blocks takes about as much memory as this many windows of text. */
enum { ROUND_WINDOWS = 4 };

/* A walk from the first block. See block_walk for `value_bytes`. */
static inline block_walk intake_walk(const intake *in, size_t value_bytes) {
    enum { BLOCKS_A_THREAD = 16 };
    return (block_walk){&in->blocks, in->plain ? 1 : (size_t)pmg_threads() * BLOCKS_A_THREAD,
                        ROUND_WINDOWS * (uint64_t)in->window_bytes, .value_bytes = value_bytes};
}

/* Checks the options. Temporary files go in `folder`. Free the intake even if this fails. */
pmg_status intake_init(intake *in, const pmg_import_options *options, const char *folder);
void intake_free(intake *in);

/* Reads the options' vertex files, these, and the options' edge files. */
pmg_status intake_read(intake *in, const char *const *files, size_t count);

/* Takes a file into account whose blocks have all been saved. */
pmg_status intake_end_file(intake *in, const struct reader *file, const char *format,
                           const char *encoding);

/* pmg_import() if `path` is set, and else pmg_import_into(), of tables and not of files. */
pmg_status import_tables(const char *path, pmg_store *store, table_source *tables,
                         const pmg_import_options *options, pmg_import_result *result);

/* Commits what was read, and completes the result. */
pmg_status intake_deliver(intake *in, pmg_store *store);

/* Completes the result of a dry run, for a store that is or would be `directed`. */
pmg_status intake_rehearse(intake *in, bool directed);

pmg_status store_graph_info(pmg_store *store, pmg_graph_info *info);

#endif
