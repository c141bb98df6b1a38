/* The edges that a store gets for one edge of a block: none, one, or one in each direction. */
#ifndef PMG_API_FORMATS_IMPORT_EDGE_COPIES_H
#define PMG_API_FORMATS_IMPORT_EDGE_COPIES_H

#include "api/formats/import/intake.h"

/* How a block's edges are to be taken. */
typedef struct edge_rules {
    pmg_id type;    /* of an edge that has none of its own; or NO_WORD */
    bool keep;      /* an edge without a serial gets the next one, and not 0 */
    bool halve;     /* of an edge that is listed from both ends, only one is wanted */
    bool both_ways; /* an edge without direction is wanted twice */
} edge_rules;

typedef struct edge_copy {
    pmg_id source;
    pmg_id target;
    pmg_id type;   /* a word, or NO_WORD */
    bool parallel; /* it gets the next serial, and so repeats no other edge */
    uint64_t serial;
} edge_copy;

/* The intake's result must say by now whether the store is directed. */
static inline edge_rules rules_of(const intake *in, uint32_t file) {
    const file_facts *facts = intake_file(in, file);
    return (edge_rules){.type = facts->type,
                        .keep = in->options.keep_duplicates,
                        .halve = !in->result.directed && facts->listed_twice,
                        .both_ways = in->result.directed};
}

static inline uint32_t copies_of(edge_rules rules, const block *part, size_t edge) {
    if (rules.halve) {
        return part->sources[edge] <= part->targets[edge];
    }
    return rules.both_ways && block_has_reverse(part, edge) ? 2 : 1;
}

/* Copy 1 is the reverse of copy 0. */
static inline edge_copy copy_of(edge_rules rules, const block *part, size_t edge, uint32_t copy) {
    edge_identity own = block_identity(part, edge);
    return (edge_copy){.source = copy == 0 ? part->sources[edge] : part->targets[edge],
                       .target = copy == 0 ? part->targets[edge] : part->sources[edge],
                       .type = own.type == NO_WORD ? rules.type : own.type,
                       .parallel = rules.keep && !own.has_serial,
                       .serial = own.serial};
}

#endif
