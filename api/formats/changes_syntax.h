/* What follows each verb of the change stream, for the reader and the writer alike. */
#ifndef PMG_API_FORMATS_CHANGES_SYNTAX_H
#define PMG_API_FORMATS_CHANGES_SYNTAX_H

#include "pmagraph.h"

/* The words come in the order of these fields, after the source. Only the weight is optional. */
typedef struct change_syntax {
    char verb[16];
    bool target, weight, property, value;
} change_syntax;

static inline const change_syntax *syntax_of(pmg_change_kind kind) {
    static const change_syntax table[] = {
        [PMG_ADD_VERTEX] = {.verb = "add-vertex"},
        [PMG_DELETE_VERTEX] = {.verb = "del-vertex"},
        [PMG_ADD_EDGE] = {"add-edge", .target = true, .weight = true},
        [PMG_DELETE_EDGE] = {"del-edge", .target = true},
        [PMG_SET] = {"set", .property = true, .value = true},
        [PMG_UNSET] = {"unset", .property = true},
        [PMG_SET_EDGE] = {"set-edge", .target = true, .property = true, .value = true},
        [PMG_UNSET_EDGE] = {"unset-edge", .target = true, .property = true},
    };
    return &table[kind];
}

#endif
