/* What one thread makes of one piece of a file: vertices, edges and property values, by provisional
 * id. In a numbered store those are the ids themselves.
 *
 * While threads parse, the key table is only read. A key that it lacks waits in the block, and
 * is added afterwards in the order of the blocks, so ids do not depend on the threads. */
#ifndef PMG_API_FORMATS_IMPORT_BLOCK_H
#define PMG_API_FORMATS_IMPORT_BLOCK_H

#include "api/formats/import/keys.h"
#include "api/formats/import/properties.h"
#include "api/formats/import/words.h"

#include <math.h>

/* The weight of an edge whose row gives none. No file can give NaN. */
#define NO_WEIGHT ((double)NAN)

enum { BLOCK_LOOKUPS = 64 };

typedef enum id_place {
    PLACE_SOURCE,
    PLACE_TARGET,
    PLACE_VERTEX,
    PLACE_TYPE,
    PLACE_LABEL
} id_place;

typedef struct key_use {
    key_ref key;
    id_place place;
    uint32_t index;
} key_use;

/* Counts of things that deserve a note, or a check at the end of the file. */
typedef enum tally_kind {
    TALLY_ROWS, /* of data, bad ones included */
    TALLY_INEXACT,
    TALLY_NO_WEIGHT,
    TALLY_STRAY_WEIGHT,
    TALLY_UNGUARDED,
    TALLY_HASH_LINES,
    TALLY_HEADERS,
    TALLY_QUOTED_ROWS,
    TALLY_LONE_HEADS,
    TALLY_MANY_TAILS,
    TALLY_NO_TYPE,
    TALLY_OTHER_TYPE,
    TALLY_ROUNDED_TIMES,
    TALLY_REPEATED_KEYS,
    TALLY_MISSING_WORDS,
    TALLY_LOOPS,
    TALLY_ASYMMETRY, /* a sum of hashes, which cancel for an edge and its reverse */
    TALLY_COUNT
} tally_kind;

/* What tells an edge from the others of its pair. */
typedef struct edge_identity {
    uint64_t serial;
    pmg_id type;         /* a word, or NO_WORD */
    uint32_t has_serial; /* as wide as it is so that no padding is saved */
} edge_identity;

typedef struct vertex_label {
    uint32_t item; /* an index among the vertices */
    pmg_id word;
} vertex_label;

/* Starts zeroed, but for `keys` and `words`. */
typedef struct block {
    key_table *keys; /* NULL for a numbered store */
    key_table *words;
    uint32_t file;

    size_t edge_count;
    size_t edge_capacity;
    pmg_id *sources;
    pmg_id *targets;
    double *weights;
    bool *mutual;         /* the file says that the edge has no direction */
    bool weighted;        /* some weight is not 1; in a restored block, `weights` is set */
    size_t weights_given; /* that are not NO_WEIGHT */
    size_t mutual_count;
    byte_array identities; /* one for each edge, or none if the rows have no types or serials */

    byte_array lines; /* of uint64_t, one for each edge; or none, if nobody will ask */

    byte_array vertices;
    byte_array labels;  /* of vertex_label */
    byte_array values;  /* see waiting_values.h */
    size_t value_count; /* at most; a reader may take values back */
    uint64_t tally[TALLY_COUNT];

    key_use lookups[BLOCK_LOOKUPS]; /* whose slots are on their way into the cache */
    size_t lookup_count;
    byte_array unknown; /* of key_use */
    byte_array unknown_words;

    bool has_claim; /* see saved_blocks.h */
    uint64_t claimed_place;
} block;

void block_free(block *part);
void block_clear(block *part);

static inline size_t block_vertex_count(const block *part) {
    return part->vertices.size / sizeof(pmg_id);
}

static inline edge_identity block_identity(const block *part, size_t edge) {
    return part->identities.size > 0 ? ((const edge_identity *)part->identities.data)[edge]
                                     : (edge_identity){.type = NO_WORD};
}

/* Of a restored block. It may be NO_WEIGHT. */
static inline double block_edge_weight(const block *part, size_t edge) {
    return part->weighted ? part->weights[edge] : part->weights_given > 0 ? 1 : NO_WEIGHT;
}

/* The line that gave the edge, or 0 if that is not known. */
static inline uint64_t block_line(const block *part, size_t edge) {
    return edge < part->lines.size / sizeof(uint64_t) ? ((const uint64_t *)part->lines.data)[edge]
                                                      : 0;
}

/* Gives `line` to the edges that have none yet; or, with a `step` of 1, that and the next lines. */
pmg_status block_mark_lines(block *part, uint64_t line, uint64_t step);

/* A directed store holds an edge without direction as two, unless it is a loop. */
static inline bool block_has_reverse(const block *part, size_t edge) {
    return part->mutual_count > 0 && part->mutual[edge] &&
           part->sources[edge] != part->targets[edge];
}

/* Refuses text that cannot name a vertex of this store. The text must outlast block_settle(). */
pmg_status block_key(const block *part, span text, const char *role, key_ref *key);

/* The key of a vertex that has been settled. It lasts until the next block_settle(). */
static inline key_ref block_key_of(const block *part, pmg_id vertex, char digits[20]) {
    return part->keys ? key_of_text(part->keys, key_text(part->keys, vertex, digits))
                      : key_of_number(vertex);
}

/* Reads a weight, refusing NaN. */
pmg_status block_weight(block *part, span text, decimal_mark mark, double *weight);

/* Where the id of a key that is a source, a target or a vertex belongs. */
static inline pmg_id *block_id_of(const block *part, const key_use *use) {
    pmg_id *const arrays[] = {part->sources, part->targets, (pmg_id *)part->vertices.data};
    return &arrays[use->place][use->index];
}

pmg_status block_reserve(block *part, size_t edges);
pmg_status block_look_up(block *part);

static inline pmg_status block_use_key(block *part, key_ref key, id_place place, size_t index) {
    key_prefetch(part->keys, key.tag);
    part->lookups[part->lookup_count++] = (key_use){key, place, (uint32_t)index};
    return part->lookup_count == BLOCK_LOOKUPS ? block_look_up(part) : PMG_OK;
}

/* Adds an edge, and leaves it to the caller to count its weight and its direction in the block. */
static inline pmg_status block_add_uncounted(block *part, key_ref source, key_ref target,
                                             double weight, bool mutual) {
    size_t index = part->edge_count;
    if (index == part->edge_capacity) {
        TRY(block_reserve(part, 2 * index + 64));
    }
    part->edge_count++;
    part->sources[index] = (pmg_id)source.tag;
    part->targets[index] = (pmg_id)target.tag;
    part->weights[index] = weight;
    part->mutual[index] = mutual;
    if (!part->keys) {
        return PMG_OK;
    }
    TRY(block_use_key(part, source, PLACE_SOURCE, index));
    return block_use_key(part, target, PLACE_TARGET, index);
}

static inline pmg_status block_add_edge(block *part, key_ref source, key_ref target, double weight,
                                        bool mutual) {
    if (!isnan(weight)) {
        part->weighted |= weight != 1;
        part->weights_given++;
    }
    part->mutual_count += mutual;
    return block_add_uncounted(part, source, target, weight, mutual);
}

pmg_status block_add_vertex(block *part, key_ref vertex);
pmg_status block_add_value(block *part, size_t item, uint32_t property_index, span text);

static inline pmg_status block_add_number(block *part, size_t item, uint32_t property_index,
                                          uint64_t number) {
    part->value_count++;
    return values_add_number(&part->values, item, property_index, number);
}

/* Adds a value of a property that `is_binary`. */
static inline pmg_status block_add_binary(block *part, size_t item, uint32_t property_index,
                                          const pmg_value *value) {
    if (value->data) {
        return block_add_value(part, item, property_index, (span){value->data, value->bytes});
    }
    uint64_t bits;
    memcpy(&bits, value->type == PMG_DOUBLE ? (const void *)&value->real : &value->integer,
           sizeof bits);
    return block_add_number(part, item, property_index, bits);
}

/* Adds a value that has passed property_check(), in the form in which its type waits. */
pmg_status block_add_checked(block *part, size_t item, const property_list *list, uint32_t index,
                             span text, decimal_mark mark);

/* These three are for the edge or the vertex that was added last. Their text has been checked, and
 * must outlast block_settle(). An empty `type` and a NULL `serial` stand for none. */
pmg_status block_identify(block *part, span type, const uint64_t *serial);
pmg_status block_add_label(block *part, span label);
pmg_status block_add_labels(block *part, span list, char separator);

/* Gives every key and word its id. One thread at a time, and while none parses. */
pmg_status block_settle(block *part);

#endif
