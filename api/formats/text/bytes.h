/* A run of borrowed bytes, and a growing array of owned ones. */
#ifndef PMG_API_FORMATS_TEXT_BYTES_H
#define PMG_API_FORMATS_TEXT_BYTES_H

#include "engine/base/try.h"

#include <strings.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

typedef struct span {
    const char *at;
    size_t bytes;
} span;

static inline span span_of(const char *string) {
    return (span){string, strlen(string)};
}

static inline span span_between(const char *from, const char *to) {
    return (span){from, (size_t)(to - from)};
}

static inline span span_after(span whole, size_t skipped) {
    return (span){whole.at + skipped, whole.bytes - skipped};
}

static inline bool span_equal(span a, span b) {
    return a.bytes == b.bytes && (a.bytes == 0 || memcmp(a.at, b.at, a.bytes) == 0);
}

/* These three ignore letter case. */
static inline bool span_starts(span whole, const char *start) {
    return whole.bytes >= strlen(start) && strncasecmp(whole.at, start, strlen(start)) == 0;
}

static inline bool span_is(span whole, const char *word) {
    return whole.bytes == strlen(word) && span_starts(whole, word);
}

/* The position from 1 of `word` among `words`, which spaces separate; or 0. */
static inline unsigned span_among(span word, const char *words) {
    for (unsigned position = 1; *words; position++) {
        size_t bytes = 0;
        while (words[bytes] != ' ' && words[bytes] != '\0') {
            bytes++;
        }
        if (bytes == word.bytes && strncasecmp(words, word.at, bytes) == 0) {
            return position;
        }
        words += bytes + (words[bytes] == ' ');
    }
    return 0;
}

static inline bool span_has(span whole, char byte) {
    return whole.bytes > 0 && memchr(whole.at, byte, whole.bytes);
}

static inline bool span_contains(span whole, const char *part) {
    return memmem(whole.at, whole.bytes, part, strlen(part));
}

static inline bool is_among(char byte, const char *set) {
    return byte != '\0' && strchr(set, byte);
}

static inline span span_trim(span whole) {
    while (whole.bytes > 0 && is_among(whole.at[0], " \t\r\n")) {
        whole = span_after(whole, 1);
    }
    while (whole.bytes > 0 && is_among(whole.at[whole.bytes - 1], " \t\r\n")) {
        whole.bytes--;
    }
    return whole;
}

/* Starts zeroed. */
typedef struct byte_array {
    char *data;
    size_t size;
    size_t capacity;
} byte_array;

static inline pmg_status bytes_reserve(byte_array *array, size_t more) {
    if (array->data && more <= array->capacity - array->size) {
        return PMG_OK;
    }
    size_t capacity = array->size + (more > array->size / 2 ? more : array->size / 2) + 64;
    char *data = pmg_realloc(array->data, capacity, 1);
    if (!data) {
        return PMG_NO_MEMORY;
    }
    array->data = data;
    array->capacity = capacity;
    return PMG_OK;
}

static inline pmg_status bytes_append(byte_array *array, const void *data, size_t count) {
    TRY(bytes_reserve(array, count));
    if (count > 0) {
        memcpy(array->data + array->size, data, count);
    }
    array->size += count;
    return PMG_OK;
}

static inline span bytes_span(const byte_array *array) {
    return (span){array->data ? array->data : "", array->size};
}

static inline void bytes_drop_front(byte_array *array, size_t count) {
    if (count > 0) {
        array->size -= count;
        memmove(array->data, array->data + count, array->size);
    }
}

static inline void bytes_free(byte_array *array) {
    pmg_free(array->data);
    *array = (byte_array){0};
}

#endif
