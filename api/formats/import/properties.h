/* The properties that an import sets. Their values wait as text, because a property that declares
 * no type gets the narrowest that fits all of its values, which is known only at the end. */
#ifndef PMG_API_FORMATS_IMPORT_PROPERTIES_H
#define PMG_API_FORMATS_IMPORT_PROPERTIES_H

#include "api/formats/import/waiting_values.h"
#include "api/formats/text/numbers.h"
#include "pmagraph.h"

#include <stdatomic.h>

#define TYPE_UNDECLARED ((pmg_type)0)
#define NO_PROPERTY UINT32_MAX

typedef struct value_kind {
    pmg_type type;
    pmg_item_type item; /* of a list; else 0 */
} value_kind;

/* The kinds of value that a property without a declared type has had. */
enum {
    SEEN_INTEGER = 1,
    SEEN_REAL = 2,
    SEEN_REAL_WORD = 4, /* which may as well be a name: Nan */
    SEEN_BOOL = 8,
    SEEN_MISSING = 16,
    SEEN_CODE = 32, /* digits that a number would not give back: 007, +49 */
    SEEN_TEXT = 64,
    SEEN_NUMBER = SEEN_INTEGER | SEEN_REAL
};

typedef struct property {
    char name[PMG_MAX_PROPERTY_NAME_BYTES + 1];
    bool of_edges;
    bool is_binary; /* its values came with their types, and wait as their own bytes */
    value_kind declared;
    char separator;           /* of a list's items, unless they are in brackets */
    uint32_t namesake;        /* the index of the first property of this name, whatever its type */
    uint32_t last_file;       /* that declared it */
    atomic_uint seen;         /* the kinds of value so far */
    _Atomic uint64_t missing; /* values such as "n/a" that were left out */
} property;

typedef struct property_list {
    property *items;
    uint32_t count;
    uint32_t file;  /* the one that is being read */
    char separator; /* that new properties get; 0 stands for a semicolon */
} property_list;

/* Finds the property or adds it. */
pmg_status property_declare(property_list *list, span name, bool of_edges, value_kind declared,
                            uint32_t *index);

/* The type that Neo4j, Neptune or GraphML calls `word`, or TYPE_UNDECLARED. Times and lists
 * are text unless they are read for a `property_graph`. */
value_kind value_kind_named(span word, bool property_graph);

/* A list of the items that `word` names. Those of a type that no list holds are text. */
value_kind list_kind_named(span word);

const char *property_type_name(pmg_type type);

/* The name of the type that the property has, such as "int" or "string[]". */
const char *property_kind_name(const property *column);

/* Refuses a value that is not of the declared type. */
pmg_status property_check(const property *column, span text, decimal_mark mark);

/* Takes a value into account for the type. Threads may call this at once. */
void property_observe(property *column, span text, decimal_mark mark);

/* property_observe() for the commonest value: plain digits, few enough for a double, of a property
 * that may be of integers. Such a value waits as its number. False for any other. */
static inline bool property_observe_count(property *column, span text, uint64_t *count) {
    enum { EXACT_DIGITS = 15 };
    if (column->declared.type > PMG_INT64 || text.bytes > EXACT_DIGITS ||
        !parse_count(text, count) || (text.at[0] == '0' && text.bytes > 1)) {
        return false;
    }
    if (!(atomic_load_explicit(&column->seen, memory_order_relaxed) & SEEN_INTEGER) &&
        column->declared.type == TYPE_UNDECLARED) {
        atomic_fetch_or(&column->seen, SEEN_INTEGER);
    }
    return true;
}

pmg_type property_type(const property *column);

/* Whether it is text though some of its values are numbers, and none has a leading zero. */
bool property_is_mixed(const property *column);

/* Converts a value that was checked and observed to its property's `type`, or to the type 0 if it
 * stands for no value. Hexadecimal text is overwritten, and a number that is to be a string is
 * spelled in `digits`. Threads may call this at once. */
void property_convert(property *column, pmg_type type, const waiting_value *given, char *digits,
                      pmg_value *value, uint64_t *inexact_integers);

#endif
