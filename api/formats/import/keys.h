/* Gives each distinct key of an import a provisional id, in order of first appearance. Any number
 * of threads may look keys up while none adds one. */
#ifndef PMG_API_FORMATS_IMPORT_KEYS_H
#define PMG_API_FORMATS_IMPORT_KEYS_H

#include "api/formats/text/bytes.h"
#include "engine/base/inlined.h"

#include <stdatomic.h>

#define KEY_IS_TEXT (UINT64_C(1) << 63)
#define KEY_IS_HASHED (UINT64_C(1) << 62)

/* A key in plain decimal of up to 18 digits is its own tag, and needs no text. Any other has
 * KEY_IS_TEXT in its tag, with its length and bytes if they fit, or else KEY_IS_HASHED and its
 * hash. */
typedef struct key_ref {
    uint64_t tag;
    span text;
} key_ref;

typedef struct __attribute__((packed, aligned(4))) key_table_slot {
    uint64_t tag;
    uint32_t id_after; /* 0 if the slot is empty */
} key_table_slot;

/* For threads that compete for a slot. */
static inline _Atomic uint32_t *key_slot_holder(key_table_slot *slot) {
    return (_Atomic uint32_t *)((char *)slot + offsetof(key_table_slot, id_after));
}

/* Starts zeroed. */
typedef struct key_table {
    uint64_t seed; /* random, so that no file can make its keys collide */
    key_table_slot *slots;
    size_t slot_count; /* a power of two */
    size_t count;
    byte_array entries; /* by id: the number, or KEY_IS_TEXT and a place in `texts` */
    byte_array texts;   /* each after its length as a uint32_t */
    bool has_non_integer, has_hashed;
} key_table;

pmg_status key_table_init(key_table *keys);
void key_table_free(key_table *keys);

key_ref key_of_text(const key_table *keys, span text);

static inline key_ref key_of_number(uint64_t number) {
    return (key_ref){.tag = number};
}

static inline size_t key_home(const key_table *keys, uint64_t tag) {
    uint64_t mixed = (tag ^ keys->seed) * 0x9E3779B97F4A7C15u;
    mixed = (mixed ^ (mixed >> 32)) * 0xD6E8FEB86659FD93u;
    return (size_t)(mixed >> 24) & (keys->slot_count - 1);
}

INLINED void key_prefetch(const key_table *keys, uint64_t tag) {
    __builtin_prefetch(&keys->slots[key_home(keys, tag)]);
}

/* To find a hashed key takes its slot, its entry and its bytes, each of which leads to the
 * next. Once the slots of many keys are fetched, these two fetch the rest, so that the waits for
 * memory overlap. The first gives the id that the tag suggests, or PMG_NO_ID, for the second. */
pmg_id key_prefetch_entry(const key_table *keys, uint64_t tag);
void key_prefetch_text(const key_table *keys, pmg_id suggested);

/* The id, or PMG_NO_ID. */
pmg_id key_find(const key_table *keys, const key_ref *key);
pmg_status key_intern(key_table *keys, const key_ref *key, pmg_id *id);

/* The steps of key_intern(), by which threads add many keys at once. */
typedef struct key_space {
    size_t keys, text_bytes;
    bool has_non_integer, has_hashed;
} key_space;

void key_space_add(key_space *space, const key_ref *key);

/* Makes sure that so many more keys find slots. */
pmg_status key_table_reserve_slots(key_table *keys, size_t more);

/* Counts keys in that are yet to be entered, and turns their `space` into where it starts. */
pmg_status key_table_extend(key_table *keys, key_space *space);

/* Enters a key at `next`, which it moves on. */
void key_enter(const key_table *keys, key_table_slot *slot, const key_ref *key, key_space *next);

/* A key's bytes; a number is spelled in `digits`. */
span key_text(const key_table *keys, pmg_id id, char digits[20]);

/* The same, but nothing for a key that is its own tag. */
span key_unless_number(const key_table *keys, pmg_id id);

/* Ends look-ups, and lists the ids in the order that the store should number them: numeric if all
 * keys are integers, else as they came. The list is for pmg_free(). */
pmg_status key_table_order(key_table *keys, pmg_id **order);

#endif
