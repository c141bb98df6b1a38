#include "api/formats/import/properties.h"

#include "api/formats/import/list_text.h"
#include "api/formats/text/message.h"
#include "api/formats/text/times.h"
#include "api/formats/text/unicode.h"

#include <ctype.h>

pmg_status property_declare(property_list *list, span name, bool of_edges, value_kind declared,
                            uint32_t *index) {
    if (name.bytes == 0 || name.bytes > PMG_MAX_PROPERTY_NAME_BYTES) {
        return pmg_set_error(PMG_LIMIT, "the property name '%s' is not of 1 to %u bytes",
                             SHOWN(name), PMG_MAX_PROPERTY_NAME_BYTES);
    }
    if (!unicode_is_text(name)) {
        return pmg_set_error(PMG_INVALID, "the property name '%s' is not text; try --encoding",
                             SHOWN(name));
    }
    char separator = (char)(list->separator ? list->separator : ';');
    uint32_t namesake = list->count;
    for (*index = 0; *index < list->count; ++*index) {
        property *known = &list->items[*index];
        if (known->of_edges != of_edges || !span_equal(span_of(known->name), name)) {
            continue;
        }
        namesake = known->namesake;
        if (known->declared.type == declared.type && known->declared.item == declared.item) {
            known->last_file = list->file;
            known->separator = separator;
            return PMG_OK;
        }
    }
    if ((list->count & (list->count - 1)) == 0) {
        property *items = pmg_realloc(list->items, 2 * (size_t)list->count + 1, sizeof *items);
        if (!items) {
            return PMG_NO_MEMORY;
        }
        list->items = items;
    }
    property *added = &list->items[list->count++];
    *added = (property){.of_edges = of_edges,
                        .declared = declared,
                        .separator = separator,
                        .namesake = namesake,
                        .last_file = list->file};
    memcpy(added->name, name.at, name.bytes);
    return PMG_OK;
}

static bool names_list(span word) {
    return word.bytes > 2 && span_is(span_after(word, word.bytes - 2), "[]");
}

static pmg_type plain_type_named(span word) {
    if (span_among(word, "int long short byte integer int32 int64")) {
        return PMG_INT64;
    }
    if (span_among(word, "double float")) {
        return PMG_DOUBLE;
    }
    if (span_among(word, "bool boolean")) {
        return PMG_BOOL;
    }
    if (span_is(word, "bytes")) {
        return PMG_BYTES;
    }
    return names_list(word) ||
                   span_among(word, "string char date time datetime localtime localdatetime "
                                    "duration point")
               ? PMG_STRING
               : TYPE_UNDECLARED;
}

value_kind list_kind_named(span word) {
    switch (plain_type_named(word)) {
    case PMG_INT64:
        return (value_kind){PMG_LIST, PMG_ITEM_INT64};
    case PMG_DOUBLE:
        return (value_kind){PMG_LIST, span_is(word, "float") ? PMG_ITEM_FLOAT32 : PMG_ITEM_DOUBLE};
    case PMG_BOOL:
        return (value_kind){PMG_LIST, PMG_ITEM_BOOL};
    default:
        return (value_kind){PMG_LIST, PMG_ITEM_STRING};
    }
}

value_kind value_kind_named(span word, bool property_graph) {
    if (property_graph && names_list(word)) {
        return list_kind_named((span){word.at, word.bytes - 2});
    }
    if (property_graph && span_among(word, "date datetime localdatetime")) {
        return (value_kind){.type = PMG_TIMESTAMP};
    }
    return (value_kind){.type = plain_type_named(word)};
}

const char *property_type_name(pmg_type type) {
    static const char *const names[] = {"",       "int",   "double",   "bool",
                                        "string", "bytes", "datetime", "list"};
    return names[type];
}

const char *property_kind_name(const property *column) {
    static const char *const lists[] = {"", "int[]", "double[]", "bool[]", "string[]", "float[]"};
    return column->declared.type == PMG_LIST ? lists[column->declared.item]
                                             : property_type_name(property_type(column));
}

static bool stands_for_nothing(span text) {
    return text.bytes == 0 ||
           (!is_digit(text.at[0]) && span_among(text, "NA N/A #N/A NULL None \\N"));
}

static bool is_hexadecimal(span text) {
    for (size_t i = 0; i < text.bytes; i++) {
        if (!isxdigit((unsigned char)text.at[i])) {
            return false;
        }
    }
    return text.bytes % 2 == 0;
}

/* Also 12.0, as a spreadsheet or pandas writes the integers of a column that has gaps. */
static bool parse_whole(span text, int64_t *value) {
    size_t end = text.bytes;
    while (end > 0 && text.at[end - 1] == '0') {
        end--;
    }
    if (end > 0 && end < text.bytes && text.at[end - 1] == '.') {
        text.bytes = end - 1;
    }
    return parse_integer(text, value);
}

static bool is_of_type(span text, pmg_type type, decimal_mark mark) {
    int64_t integer = 0;
    double real = 0;
    switch (type) {
    case PMG_INT64:
        return (parse_whole(text, &integer) && !spells_thousands(text)) || stands_for_nothing(text);
    case PMG_DOUBLE:
        return parse_declared_real(text, mark, &real) != REAL_NONE || stands_for_nothing(text);
    case PMG_BOOL:
        return span_among(text, "true false 1 0") || stands_for_nothing(text);
    case PMG_BYTES:
        return is_hexadecimal(text);
    case PMG_TIMESTAMP:
        return parse_time(text, &integer) != TIME_NONE || stands_for_nothing(text);
    default:
        return true;
    }
}

static pmg_status check_list(const property *column, span text, decimal_mark mark) {
    pmg_value list;
    pmg_status status = list_from_text(text, column->declared.item, column->separator, mark, &list);
    if (status != PMG_OK) {
        return pmg_set_error(status, "'%s' is declared as %s, but %s", column->name,
                             property_kind_name(column), pmg_error_message());
    }
    pmg_list_free(&list);
    return PMG_OK;
}

pmg_status property_check(const property *column, span text, decimal_mark mark) {
    pmg_type type = column->declared.type;
    if (type == PMG_LIST) {
        return check_list(column, text, mark);
    }
    if (is_of_type(text, type, mark)) {
        return PMG_OK;
    }
    return pmg_set_error(PMG_INVALID, "'%s' is declared as %s, which '%s' is not%s", column->name,
                         property_type_name(type), SHOWN(text),
                         type == PMG_TIMESTAMP ? "; write it in ISO 8601, as 2026-03-01T09:30:00Z"
                                               : "");
}

static unsigned kind_of(span text, decimal_mark mark) {
    /* Most values are plain counts, which need not be tried as anything else. */
    uint64_t count = 0;
    if (text.bytes > 0 && text.at[0] != '0' && parse_count(text, &count) && count <= INT64_MAX) {
        return SEEN_INTEGER;
    }
    double real = 0;
    real_kind kind = parse_real(text, mark, &real);
    if (kind == REAL_WORD) {
        return SEEN_REAL_WORD;
    }
    if (kind == REAL_NONE) {
        if (span_among(text, "true false")) {
            return SEEN_BOOL;
        }
        return stands_for_nothing(text) ? SEEN_MISSING : SEEN_TEXT;
    }
    span digits = span_after(text, text.at[0] == '-');
    if (text.at[0] == '+' || (digits.bytes > 1 && digits.at[0] == '0' && is_digit(digits.at[1]))) {
        return SEEN_CODE;
    }
    int64_t integer = 0;
    if (parse_integer(text, &integer)) {
        return SEEN_INTEGER;
    }
    return spells_integer(text) ? SEEN_CODE : SEEN_REAL;
}

void property_observe(property *column, span text, decimal_mark mark) {
    if (column->declared.type != TYPE_UNDECLARED) {
        return;
    }
    /* Once there is text, all that matters is whether there are numbers too. */
    unsigned seen = atomic_load_explicit(&column->seen, memory_order_relaxed);
    if ((seen & SEEN_TEXT) && text.bytes > 0 && (unsigned char)text.at[0] > '9') {
        return;
    }
    unsigned kind = kind_of(text, mark);
    if (!(seen & kind)) {
        atomic_fetch_or(&column->seen, kind);
    }
}

pmg_type property_type(const property *column) {
    if (column->declared.type != TYPE_UNDECLARED) {
        return column->declared.type;
    }
    unsigned seen = column->seen & ~(unsigned)SEEN_MISSING;
    if (seen == SEEN_INTEGER || seen == SEEN_BOOL) {
        return seen == SEEN_INTEGER ? PMG_INT64 : PMG_BOOL;
    }
    bool reals = seen & SEEN_NUMBER && !(seen & ~(unsigned)(SEEN_NUMBER | SEEN_REAL_WORD));
    return reals ? PMG_DOUBLE : PMG_STRING;
}

bool property_is_mixed(const property *column) {
    return column->seen & SEEN_NUMBER && column->seen & SEEN_TEXT && !(column->seen & SEEN_CODE);
}

static int nibble(char digit) {
    return is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10;
}

/* Returns false for text that stands for no value. */
static bool convert_text(property *column, char *text, size_t length, pmg_value *value,
                         uint64_t *inexact_integers) {
    span given = {text, length};
    if (value->type == PMG_STRING || value->type == PMG_BYTES || value->type == PMG_LIST) {
        value->data = text;
        bool is_hex = value->type == PMG_BYTES && !column->is_binary;
        value->bytes = is_hex ? length / 2 : length;
        for (size_t i = 0; is_hex && i < value->bytes; i++) {
            text[i] = (char)(nibble(text[2 * i]) << 4 | nibble(text[2 * i + 1]));
        }
        return true;
    }
    if (stands_for_nothing(given)) {
        column->missing += length > 0;
        return false;
    }
    if (value->type == PMG_DOUBLE) {
        *inexact_integers +=
            parse_declared_real(given, MARK_EITHER, &value->real) == REAL_ROUNDED_INTEGER;
    } else if (value->type == PMG_BOOL) {
        value->integer = span_among(given, "true 1") > 0;
    } else if (value->type == PMG_TIMESTAMP) {
        parse_time(given, &value->integer);
    } else {
        parse_whole(given, &value->integer);
    }
    return true;
}

void property_convert(property *column, pmg_type type, const waiting_value *given, char *digits,
                      pmg_value *value, uint64_t *inexact_integers) {
    *value = (pmg_value){.type = type};
    if (!given->is_number) {
        value->type =
            convert_text(column, given->text, given->bytes, value, inexact_integers) ? type : 0;
    } else if (type == PMG_STRING && !column->is_binary) {
        value->data = digits;
        value->bytes = text_put_count(digits, given->number);
    } else if (type != PMG_DOUBLE) {
        value->integer = (int64_t)given->number;
    } else if (column->is_binary) {
        memcpy(&value->real, &given->number, sizeof value->real);
    } else {
        value->real = (double)given->number;
    }
}
