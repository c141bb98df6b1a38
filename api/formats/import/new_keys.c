/* Each use of an unknown key has a position, which counts through all the blocks. There are four
 * passes over the uses, and threads share the blocks in each:
 *
 * 1. A use finds or takes its key's slot, and leaves its position there unless a lower one is.
 * 2. The uses whose positions stand are the first of their keys. Each block counts its own.
 * 3. Those counts tell each block its ids, and it enters its keys.
 * 4. Every use reads its id from its slot.
 *
 * Until the third pass a slot holds a position as if it were an id, beyond those in use. */
#include "api/formats/import/new_keys.h"

#include "engine/base/tasks.h"

enum { SHARED_USES = 4096, PREFETCH_AHEAD = 16 };

#define IS_FIRST_USE (UINT64_C(1) << 63)

typedef struct block_uses {
    block *part;
    const key_use *uses;
    size_t count, first_position;
    key_space needed; /* by its keys; after the second pass, by those before them */
} block_uses;

typedef struct key_round {
    key_table *keys;
    size_t known; /* keys before the round */
    block_uses *blocks;
    size_t count;
    uint64_t *slots; /* by position: the index of its slot, and IS_FIRST_USE */
} key_round;

static const key_ref *key_at(const key_round *round, size_t position) {
    size_t first = 0;
    for (size_t last = round->count - 1; first < last;) {
        size_t middle = last - (last - first) / 2;
        if (round->blocks[middle].first_position <= position) {
            first = middle;
        } else {
            last = middle - 1;
        }
    }
    return &round->blocks[first].uses[position - round->blocks[first].first_position].key;
}

static bool same_key(const key_ref *a, const key_ref *b) {
    return a->tag == b->tag && (!(a->tag & KEY_IS_HASHED) || span_equal(a->text, b->text));
}

static uint32_t mark_of(const key_round *round, size_t position) {
    return (uint32_t)(round->known + position + 1);
}

/* The key is none of the known ones, so their slots are passed over unread. */
static size_t take_slot(const key_round *round, const key_ref *key, uint32_t mark) {
    const key_table *keys = round->keys;
    for (size_t at = key_home(keys, key->tag);; at = (at + 1) & (keys->slot_count - 1)) {
        _Atomic uint32_t *slot = key_slot_holder(&keys->slots[at]);
        uint32_t held = atomic_load_explicit(slot, memory_order_relaxed);
        if (held == 0 && atomic_compare_exchange_strong(slot, &held, mark)) {
            return at;
        }
        if (held > round->known && same_key(key_at(round, held - round->known - 1), key)) {
            while (mark < held && !atomic_compare_exchange_weak(slot, &held, mark)) {
            }
            return at;
        }
    }
}

static pmg_status take_slots(void *context, size_t number) {
    const key_round *round = context;
    const block_uses *own = &round->blocks[number];
    for (size_t i = 0, position = own->first_position; i < own->count; i++, position++) {
        if (i + PREFETCH_AHEAD < own->count) {
            key_prefetch(round->keys, own->uses[i + PREFETCH_AHEAD].key.tag);
        }
        round->slots[position] = take_slot(round, &own->uses[i].key, mark_of(round, position));
    }
    return PMG_OK;
}

static pmg_status count_first_uses(void *context, size_t number) {
    const key_round *round = context;
    block_uses *own = &round->blocks[number];
    key_space needed = {0};
    for (size_t i = 0, position = own->first_position; i < own->count; i++, position++) {
        if (round->keys->slots[round->slots[position]].id_after == mark_of(round, position)) {
            round->slots[position] |= IS_FIRST_USE;
            key_space_add(&needed, &own->uses[i].key);
        }
    }
    own->needed = needed;
    return PMG_OK;
}

static pmg_status enter_keys(void *context, size_t number) {
    const key_round *round = context;
    const block_uses *own = &round->blocks[number];
    key_space next = own->needed;
    for (size_t i = 0; i < own->count; i++) {
        uint64_t slot = round->slots[own->first_position + i];
        if (slot & IS_FIRST_USE) {
            key_enter(round->keys, &round->keys->slots[slot & ~IS_FIRST_USE], &own->uses[i].key,
                      &next);
        }
    }
    return PMG_OK;
}

static pmg_status read_ids(void *context, size_t number) {
    const key_round *round = context;
    const block_uses *own = &round->blocks[number];
    for (size_t i = 0; i < own->count; i++) {
        uint64_t slot = round->slots[own->first_position + i] & ~IS_FIRST_USE;
        *block_id_of(own->part, &own->uses[i]) = round->keys->slots[slot].id_after - 1;
    }
    own->part->unknown.size = 0;
    return PMG_OK;
}

static pmg_status run_passes(key_round *round, size_t uses) {
    int threads = pmg_threads();
    TRY(key_table_reserve_slots(round->keys, uses));
    TRY(tasks_run(round->count, threads, take_slots, round));
    TRY(tasks_run(round->count, threads, count_first_uses, round));
    for (block_uses *each = round->blocks; each < round->blocks + round->count; each++) {
        TRY(key_table_extend(round->keys, &each->needed));
    }
    TRY(tasks_run(round->count, threads, enter_keys, round));
    TRY(tasks_run(round->count, threads, read_ids, round));
    return key_table_reserve_slots(round->keys, 0);
}

pmg_status blocks_add_keys(block *const *parts, size_t count) {
    size_t uses = 0;
    for (size_t i = 0; i < count; i++) {
        uses += parts[i]->unknown.size / sizeof(key_use);
    }
    if (uses < SHARED_USES || pmg_threads() == 1 || parts[0]->keys->count + uses > PMG_MAX_ID) {
        return PMG_OK;
    }
    key_round round = {parts[0]->keys, parts[0]->keys->count, pmg_alloc(count, sizeof(block_uses)),
                       count, pmg_realloc(NULL, uses, sizeof(uint64_t))};
    pmg_status status = round.blocks && round.slots ? PMG_OK : PMG_NO_MEMORY;
    for (size_t i = 0, position = 0; status == PMG_OK && i < count; i++) {
        round.blocks[i] = (block_uses){parts[i],
                                       (const key_use *)parts[i]->unknown.data,
                                       parts[i]->unknown.size / sizeof(key_use),
                                       position,
                                       {0}};
        position += round.blocks[i].count;
    }
    status = status == PMG_OK ? run_passes(&round, uses) : status;
    pmg_free(round.blocks);
    pmg_free(round.slots);
    return status;
}
