#include "dump.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

void require(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "dump_store: %s\n", what);
        exit(1);
    }
}

bool ok(pmg_status status) {
    require(status == PMG_OK || status == PMG_DONE, pmg_error_message());
    return status == PMG_OK;
}

uint64_t bits_of(double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

void print_real(double real) {
    if (isnan(real)) {
        printf(" nan(%016" PRIx64 ")", bits_of(real));
    } else {
        printf(" %.17g", real);
    }
}

void print_text(const void *data, size_t size) {
    const uint8_t *bytes = data;
    printf(" \"");
    for (size_t i = 0; i < size; i++) {
        bool plain = bytes[i] >= ' ' && bytes[i] <= '~' && bytes[i] != '"' && bytes[i] != '\\';
        printf(plain ? "%c" : "\\x%02x", bytes[i]);
    }
    printf("\"");
}

static bool has_bytes(const pmg_value *value) {
#ifdef PMAGRAPH_TYPED_H
    if (value->type == PMG_LIST) {
        return true;
    }
#endif
    return value->type == PMG_STRING || value->type == PMG_BYTES;
}

static bool same_value(const pmg_value *a, const pmg_value *b) {
    if (a->type != b->type) {
        return false;
    }
    if (has_bytes(a)) {
        return a->bytes == b->bytes && (a->bytes == 0 || memcmp(a->data, b->data, a->bytes) == 0);
    }
    return a->type == PMG_DOUBLE ? bits_of(a->real) == bits_of(b->real) : a->integer == b->integer;
}

static bool is_one_letter_repeated(const char *text, size_t size) {
    return size >= 1000 && memcmp(text, text + 1, size - 1) == 0;
}

static void print_scalar(const pmg_value *value) {
    if (value->type == PMG_DOUBLE) {
        print_real(value->real);
    } else if (value->type == PMG_STRING && is_one_letter_repeated(value->data, value->bytes)) {
        print_text(value->data, 1);
        printf("*%zu", value->bytes);
    } else if (has_bytes(value)) {
        print_text(value->data, value->bytes);
    } else {
        printf(" %" PRId64, value->integer);
    }
}

static void print_value(const pmg_value *value) {
    static const char *const TYPES[] = {"",       "int64", "double",   "bool",
                                        "string", "bytes", "timestamp"};
#ifdef PMAGRAPH_TYPED_H
    if (value->type == PMG_LIST) {
        pmg_item_type type = pmg_list_type(value);
        printf(" list %s", type == PMG_ITEM_FLOAT32 ? "float32" : TYPES[type]);
        for (size_t i = 0; i < pmg_list_count(value); i++) {
            pmg_value item;
            ok(pmg_list_item(value, i, &item));
            print_scalar(&item);
        }
        return;
    }
#endif
    require(value->type >= PMG_INT64 && value->type < sizeof TYPES / sizeof *TYPES,
            "a value has an unknown type");
    printf(" %s", TYPES[value->type]);
    print_scalar(value);
}

void print_named_value(const char *name, const pmg_value *listed, const pmg_value *found) {
    require(same_value(listed, found), "a property's look-up gives another value than its listing");
    print_text(name, strlen(name));
    print_value(listed);
    printf("\n");
}
