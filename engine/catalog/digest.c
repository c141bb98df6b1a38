/* Each hash is XXH3 of a value's bytes, seeded with XXH3 of a label that says whose value it is. */
#include "engine/catalog/digest.h"

/* Every property that is set is hashed, and most are so short that a call would cost more. */
#define XXH_INLINE_ALL
#include <xxhash.h>

enum { SHORT_KEY_BYTES = 400, SHORT_VALUE_BYTES = 240 };

/* The longest label has a whole row, and the longest name that a row group may hold. */
enum { LABEL_BYTES = 2 + sizeof(row_id) + MAX_COLUMN_NAME_BYTES + 1 };
static_assert((int)LABEL_BYTES > SHORT_KEY_BYTES, "a short key's label fits too");

static uint8_t *put_id(uint8_t *to, pmg_id id) {
    uint32_t big_endian = __builtin_bswap32(id);
    return mempcpy(to, &big_endian, sizeof big_endian);
}

static uint64_t hash_labelled(const uint8_t *label, const uint8_t *label_end, const void *value,
                              size_t size) {
    return XXH3_64bits_withSeed(value, size, XXH3_64bits(label, (size_t)(label_end - label)));
}

/* A key counts twice: once under its id, and once as the way to its id. */
static uint64_t key_digest(pmg_id id, byte_span key) {
    uint8_t label[LABEL_BYTES];
    label[0] = 'I';
    uint64_t digest = hash_labelled(label, put_id(label + 1, id), key.data, key.size);
    if (key.size <= SHORT_KEY_BYTES) {
        label[0] = 'K';
        return digest +
               hash_labelled(label, mempcpy(label + 1, key.data, key.size), &id, sizeof id);
    }
    uint64_t hash = checksum64(key.data, key.size, 0);
    label[0] = 'L';
    return digest + hash_labelled(label, put_id(mempcpy(label + 1, &hash, sizeof hash), id), "", 0);
}

static __attribute__((noinline)) uint64_t hash_long_value(const cell *counted, uint64_t seed) {
    XXH3_state_t state;
    uint8_t type = counted->type;
    XXH3_INITSTATE(&state);
    (void)XXH3_64bits_reset_withSeed(&state, seed);
    (void)XXH3_64bits_update(&state, &type, sizeof type);
    (void)XXH3_64bits_update(&state, counted->data, counted->size);
    return XXH3_64bits_digest(&state);
}

/* What is hashed for a property: its label, and its type in one byte before its bytes. */
typedef struct spelled_value {
    const cell *counted;
    size_t label_bytes, value_bytes; /* the second is 0 if the value is too long to be here */
    uint8_t label[LABEL_BYTES], value[SHORT_VALUE_BYTES];
} spelled_value;

static inline void spell_value(catalog_table table, const char *name, const cell *counted,
                               spelled_value *spelled) {
    uint8_t *to = spelled->label, *value = spelled->value;
    if (table == TABLE_EDGES && row_serial(counted->row) == 0) {
        to = mempcpy(to, "E\0", 3);
        to = put_id(put_id(to, row_high(counted->row)), row_low(counted->row));
    } else if (table == TABLE_VERTICES) {
        *to = 'V';
        to = put_id(to + 1, row_high(counted->row));
    } else {
        *to++ = 'T';
        *to++ = (uint8_t)table;
        to = mempcpy(to, &counted->row, sizeof counted->row);
    }
    do {
        *to++ = (uint8_t)*name;
    } while (*name++);
    spelled->counted = counted;
    spelled->label_bytes = (size_t)(to - spelled->label);
    value[0] = counted->type;
    if (!type_has_bytes(counted->type)) {
        memcpy(value + 1, &counted->bits, sizeof counted->bits);
        spelled->value_bytes = counted->type == PMG_BOOL ? 2 : 1 + sizeof counted->bits;
    } else if (counted->size < SHORT_VALUE_BYTES) {
        memcpy(value + 1, counted->data, counted->size);
        spelled->value_bytes = 1u + counted->size;
    } else {
        spelled->value_bytes = 0;
    }
}

static inline uint64_t hash_spelled(const spelled_value *spelled) {
    uint64_t seed = XXH3_64bits(spelled->label, spelled->label_bytes);
    return spelled->value_bytes > 0
               ? XXH3_64bits_withSeed(spelled->value, spelled->value_bytes, seed)
               : hash_long_value(spelled->counted, seed);
}

static uint64_t value_digest(catalog_table table, const char *name, const cell *counted) {
    spelled_value spelled;
    spell_value(table, name, counted, &spelled);
    return hash_spelled(&spelled);
}

uint64_t cell_digest(catalog_table table, const char *name, const cell *counted) {
    if (table == TABLE_KEYS) {
        return type_has_bytes(counted->type)
                   ? key_digest(row_high(counted->row), cell_bytes(counted))
                   : 0;
    }
    return traits_of_table[table].is_derived ? 0 : value_digest(table, name, counted);
}

/* The processor must wait before it can read as one word what it has just written as single bytes.
 * So several values are spelled before the first of them is hashed. */
uint64_t cells_digest(catalog_table table, const cell_view *cells) {
    enum { AT_ONCE = 16 };
    spelled_value spelled[AT_ONCE];
    uint64_t digest = 0;
    for (size_t at = 0; at < cells->count && !traits_of_table[table].is_derived;) {
        size_t count = 0;
        for (; count < AT_ONCE && at < cells->count; at++) {
            const cell *each = &cells->cells[at];
            if (table == TABLE_KEYS) {
                digest += cell_digest(table, UNNAMED, each);
            } else if (each->type != CELL_REMOVED) {
                spell_value(table, cells->names[each->name], each, &spelled[count++]);
            }
        }
        for (size_t i = 0; i < count; i++) {
            digest += hash_spelled(&spelled[i]);
        }
    }
    return digest;
}
