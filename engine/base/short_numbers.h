/* Numbers that wait in memory without their leading zero bytes. One is written and read as a whole
 * word, so 8 bytes must be there even where it is shorter. */
#ifndef PMG_ENGINE_BASE_SHORT_NUMBERS_H
#define PMG_ENGINE_BASE_SHORT_NUMBERS_H

#include "pmagraph/types.h"

static inline unsigned significant_bytes(uint64_t number) {
    return number == 0 ? 0 : 8 - (unsigned)__builtin_clzll(number) / 8;
}

/* It shifts twice, since one shift by 64 bits is not defined. */
static inline uint64_t read_significant(const uint8_t *from, unsigned length) {
    uint64_t word;
    memcpy(&word, from, sizeof word);
    return word & (((uint64_t)1 << 4 * length << 4 * length) - 1);
}

#endif
