/* The property values of a block, end to end. Those of edges are in the order of their edges.
 *
 * A value is a header and its bytes: text, a list, or a number without its leading zero bytes. The
 * usual header is one word of 32 bits, which holds from its lowest bit on
 *
 *     1 bit: it is long     1: is a number     6: the bytes     8: the property     16: the item
 *
 * A long header has only the first two of those, and the others follow it as a word each. */
#ifndef PMG_API_FORMATS_IMPORT_WAITING_VALUES_H
#define PMG_API_FORMATS_IMPORT_WAITING_VALUES_H

#include "api/formats/text/bytes.h"
#include "engine/base/short_numbers.h"

typedef struct waiting_value {
    uint32_t item; /* an index among the edges or the vertices, as the property is */
    uint32_t property;

    /* The 64 bits of a property that `is_binary`, or else a count that plain digits spelled. */
    bool is_number;
    uint64_t number;

    char *text; /* otherwise */
    uint32_t bytes;
} waiting_value;

enum {
    HEADER_IS_LONG = 1,
    HEADER_IS_NUMBER = 2,

    /* Numbers are written and read as whole words, so the array has this much room past its end. */
    VALUES_SLACK = sizeof(uint64_t)
};

/* Makes room for a value and writes its header. `*to` is where its bytes go. */
static inline pmg_status values_begin(byte_array *values, size_t item, uint32_t property_index,
                                      uint32_t flags, size_t bytes, char **to) {
    uint32_t words[] = {flags | HEADER_IS_LONG, (uint32_t)bytes, property_index, (uint32_t)item};
    TRY(bytes_reserve(values, sizeof words + bytes + VALUES_SLACK));
    char *start = values->data + values->size;
    if (bytes < 1 << 6 && property_index < 1 << 8 && item < 1 << 16) {
        uint32_t word = flags | words[1] << 2 | words[2] << 8 | words[3] << 16;
        *to = mempcpy(start, &word, sizeof word);
    } else {
        *to = mempcpy(start, words, sizeof words);
    }
    values->size = (size_t)(*to - values->data) + bytes;
    return PMG_OK;
}

static inline pmg_status values_add_text(byte_array *values, size_t item, uint32_t property_index,
                                         span text) {
    char *to;
    TRY(values_begin(values, item, property_index, 0, text.bytes, &to));
    if (text.bytes > 0) {
        memcpy(to, text.at, text.bytes);
    }
    return PMG_OK;
}

static inline pmg_status values_add_number(byte_array *values, size_t item, uint32_t property_index,
                                           uint64_t number) {
    char *to;
    TRY(values_begin(values, item, property_index, HEADER_IS_NUMBER, significant_bytes(number),
                     &to));
    memcpy(to, &number, sizeof number);
    return PMG_OK;
}

/* Reads the value at the offset `at`, and returns the offset of the next. */
static inline size_t values_read(const byte_array *values, size_t at, waiting_value *value) {
    char *from = values->data + at;
    uint32_t word, words[3];
    memcpy(&word, from, sizeof word);
    from += sizeof word;
    if (word & HEADER_IS_LONG) {
        memcpy(words, from, sizeof words);
        from += sizeof words;
        *value = (waiting_value){words[2], words[1], .bytes = words[0]};
    } else {
        *value = (waiting_value){word >> 16, word >> 8 & 0xFF, .bytes = word >> 2 & 0x3F};
    }
    value->is_number = word & HEADER_IS_NUMBER;
    value->number = value->is_number ? read_significant((const uint8_t *)from, value->bytes) : 0;
    value->text = from;
    return (size_t)(from - values->data) + value->bytes;
}

#endif
