/* Size-stamped structs, which let a program and a library of different releases agree. */
#ifndef PMG_API_SUPPORT_SIZED_H
#define PMG_API_SUPPORT_SIZED_H

#include "pmagraph.h"

/* Accepts NULL, and any struct whose `size` was set. */
static inline pmg_status sized_check(const void *given) {
    size_t size = given ? *(const size_t *)given : sizeof size;
    if (size < sizeof size || size > 4096) {
        return pmg_set_error(PMG_INVALID, "a struct's size field is %zu: set it to its sizeof",
                             size);
    }
    return PMG_OK;
}

/* Copies the caller's options into ours. What the caller's release lacks stays zero. */
static inline pmg_status sized_read(void *ours, size_t our_size, const void *given) {
    memset(ours, 0, our_size);
    pmg_status status = sized_check(given);
    if (status != PMG_OK || !given) {
        return status;
    }
    size_t size = *(const size_t *)given;
    for (size_t i = our_size; i < size; i++) {
        if (((const unsigned char *)given)[i] != 0) {
            return pmg_set_error(PMG_INVALID, "an option is set that pmagraph %s does not know",
                                 PMG_VERSION);
        }
    }
    memcpy(ours, given, size < our_size ? size : our_size);
    return PMG_OK;
}

/* Fills an output that passed sized_check(), keeping its `size`. */
static inline void sized_write(void *given, const void *ours, size_t our_size) {
    if (!given) {
        return;
    }
    size_t size = *(size_t *)given;
    memset(given, 0, size);
    memcpy(given, ours, size < our_size ? size : our_size);
    *(size_t *)given = size;
}

#endif
