#include "api/formats/import/keys.h"

#include "api/formats/text/numbers.h"
#include "engine/base/tasks.h"

#include <stdlib.h>
#include <sys/random.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { FIRST_SLOTS = 1024, TAG_DIGITS = 18, SHORT_KEY_BYTES = 7, RADIX_BITS = 11 };

enum { SHARED_SLOTS = 1 << 14, SHARED_KEYS = 1 << 14 };

typedef struct slot_move {
    const key_table *keys;
    const key_table_slot *old;
    shares cut;
} slot_move;

static pmg_status move_slots(void *context, size_t share) {
    const slot_move *job = context;
    const key_table *keys = job->keys;
    const key_table_slot *end = job->old + shares_start(job->cut, share + 1);
    for (const key_table_slot *old = job->old + shares_start(job->cut, share); old < end; old++) {
        size_t at = key_home(keys, old->tag);
        for (uint32_t none = 0; old->id_after; none = 0, at = (at + 1) & (keys->slot_count - 1)) {
            if (atomic_compare_exchange_strong(key_slot_holder(&keys->slots[at]), &none,
                                               old->id_after)) {
                keys->slots[at].tag = old->tag;
                break;
            }
        }
    }
    return PMG_OK;
}

static pmg_status resize(key_table *keys, size_t slot_count) {
    key_table_slot *slots = pmg_alloc(slot_count, sizeof *slots), *old = keys->slots;
    if (!slots) {
        return PMG_NO_MEMORY;
    }
    int threads = keys->slot_count > SHARED_SLOTS ? pmg_threads() : 1;
    slot_move job = {keys, old, shares_of(keys->slot_count, SHARED_SLOTS, threads)};
    keys->slots = slots;
    keys->slot_count = slot_count;
    pmg_status status = old ? tasks_run(job.cut.count, threads, move_slots, &job) : PMG_OK;
    pmg_free(old);
    return status;
}

/* The table grows once it is five eighths full. Keys that are only expected may fill it further,
 * since many of them will prove to be the same. */
pmg_status key_table_reserve_slots(key_table *keys, size_t more) {
    size_t slot_count = keys->slot_count;
    while (keys->count * 8 > slot_count * 5 || (keys->count + more) * 8 > slot_count * 7) {
        slot_count *= 2;
    }
    return slot_count > keys->slot_count ? resize(keys, slot_count) : PMG_OK;
}

pmg_status key_table_init(key_table *keys) {
    if (getrandom(&keys->seed, sizeof keys->seed, GRND_NONBLOCK) < 0) {
        keys->seed = (uintptr_t)keys;
    }
    return resize(keys, FIRST_SLOTS);
}

void key_table_free(key_table *keys) {
    pmg_free(keys->slots);
    bytes_free(&keys->entries);
    bytes_free(&keys->texts);
    *keys = (key_table){0};
}

key_ref key_of_text(const key_table *keys, span text) {
    uint64_t number = 0;
    if (text.bytes <= TAG_DIGITS && parse_count(text, &number) &&
        (text.at[0] != '0' || text.bytes == 1)) {
        return key_of_number(number);
    }
    if (text.bytes > SHORT_KEY_BYTES) {
        return (key_ref){XXH3_64bits_withSeed(text.at, text.bytes, keys->seed) | KEY_IS_TEXT |
                             KEY_IS_HASHED,
                         text};
    }
    uint64_t packed = text.bytes;
    for (size_t i = 0; i < text.bytes; i++) {
        packed = packed << 8 | (uint8_t)text.at[i];
    }
    return (key_ref){packed | KEY_IS_TEXT, text};
}

static uint64_t entry_of(const key_table *keys, pmg_id id) {
    return ((const uint64_t *)keys->entries.data)[id];
}

static span stored_text(const key_table *keys, uint64_t entry) {
    const char *at = keys->texts.data + (entry & ~KEY_IS_TEXT);
    uint32_t length = 0;
    memcpy(&length, at, sizeof length);
    return (span){at + sizeof length, length};
}

span key_text(const key_table *keys, pmg_id id, char digits[20]) {
    uint64_t entry = entry_of(keys, id);
    return entry & KEY_IS_TEXT ? stored_text(keys, entry)
                               : (span){digits, text_put_count(digits, entry)};
}

span key_unless_number(const key_table *keys, pmg_id id) {
    uint64_t entry = entry_of(keys, id);
    return entry & KEY_IS_TEXT ? stored_text(keys, entry) : span_of("");
}

/* The key's slot, or the empty one where it would go. */
static key_table_slot *probe(const key_table *keys, const key_ref *key) {
    for (size_t at = key_home(keys, key->tag);; at = (at + 1) & (keys->slot_count - 1)) {
        key_table_slot *slot = &keys->slots[at];
        if (!slot->id_after ||
            (slot->tag == key->tag &&
             (!(key->tag & KEY_IS_HASHED) ||
              span_equal(stored_text(keys, entry_of(keys, slot->id_after - 1)), key->text)))) {
            return slot;
        }
    }
}

pmg_id key_prefetch_entry(const key_table *keys, uint64_t tag) {
    size_t at = key_home(keys, tag);
    while (keys->slots[at].id_after && keys->slots[at].tag != tag) {
        at = (at + 1) & (keys->slot_count - 1);
    }
    pmg_id id = tag & KEY_IS_HASHED ? keys->slots[at].id_after - 1 : PMG_NO_ID;
    if (id != PMG_NO_ID) {
        __builtin_prefetch((const uint64_t *)keys->entries.data + id);
    }
    return id;
}

void key_prefetch_text(const key_table *keys, pmg_id suggested) {
    if (suggested != PMG_NO_ID) {
        __builtin_prefetch(keys->texts.data + (entry_of(keys, suggested) & ~KEY_IS_TEXT));
    }
}

pmg_id key_find(const key_table *keys, const key_ref *key) {
    return probe(keys, key)->id_after - 1;
}

void key_space_add(key_space *space, const key_ref *key) {
    space->keys++;
    if (key->tag & KEY_IS_TEXT) {
        space->text_bytes += sizeof(uint32_t) + key->text.bytes;
        space->has_hashed |= (key->tag & KEY_IS_HASHED) != 0;
        space->has_non_integer = space->has_non_integer || !spells_integer(key->text);
    }
}

pmg_status key_table_extend(key_table *keys, key_space *space) {
    key_space start = {keys->count, .text_bytes = keys->texts.size};
    TRY(bytes_reserve(&keys->entries, space->keys * sizeof(uint64_t)));
    TRY(bytes_reserve(&keys->texts, space->text_bytes));
    keys->count += space->keys;
    keys->entries.size += space->keys * sizeof(uint64_t);
    keys->texts.size += space->text_bytes;
    keys->has_hashed |= space->has_hashed;
    keys->has_non_integer |= space->has_non_integer;
    *space = start;
    return PMG_OK;
}

void key_enter(const key_table *keys, key_table_slot *slot, const key_ref *key, key_space *next) {
    uint64_t entry = key->tag;
    if (key->tag & KEY_IS_TEXT) {
        uint32_t length = (uint32_t)key->text.bytes;
        entry = KEY_IS_TEXT | next->text_bytes;
        memcpy(mempcpy(keys->texts.data + next->text_bytes, &length, sizeof length), key->text.at,
               length);
        next->text_bytes += sizeof length + length;
    }
    ((uint64_t *)keys->entries.data)[next->keys++] = entry;
    *slot = (key_table_slot){key->tag, (uint32_t)next->keys};
}

pmg_status key_intern(key_table *keys, const key_ref *key, pmg_id *id) {
    key_table_slot *slot = probe(keys, key);
    if (slot->id_after) {
        *id = slot->id_after - 1;
        return PMG_OK;
    }
    if (keys->count > PMG_MAX_ID) {
        return pmg_set_error(PMG_LIMIT, "a store holds at most %u vertices", PMG_MAX_ID + 1);
    }
    key_space space = {0};
    key_space_add(&space, key);
    TRY(key_table_extend(keys, &space));
    *id = (pmg_id)space.keys;
    key_enter(keys, slot, key, &space);
    return key_table_reserve_slots(keys, 0);
}

static span significant_digits(span integer) {
    while (integer.bytes > 0 && (integer.at[0] == '-' || integer.at[0] == '0')) {
        integer = span_after(integer, 1);
    }
    return integer;
}

static int compare_integers(const void *left, const void *right, void *table) {
    pmg_id ids[2] = {*(const pmg_id *)left, *(const pmg_id *)right};
    char digits[2][20];
    span a = key_text(table, ids[0], digits[0]);
    span b = key_text(table, ids[1], digits[1]);
    int sign = a.at[0] == '-' ? -1 : 1;
    if ((a.at[0] == '-') != (b.at[0] == '-')) {
        return sign;
    }
    a = significant_digits(a);
    b = significant_digits(b);
    if (a.bytes != b.bytes) {
        return a.bytes > b.bytes ? sign : -sign;
    }
    int order = memcmp(a.at, b.at, a.bytes);
    if (order != 0) {
        return order > 0 ? sign : -sign;
    }
    return (ids[0] > ids[1]) - (ids[0] < ids[1]);
}

/* One pass of a radix sort. Each share of the ids has a row of counts. */
typedef struct number_pass {
    const key_table *keys;
    pmg_id *from, *to;
    shares cut;
    unsigned shift;
    uint32_t (*counts)[1 << RADIX_BITS];
} number_pass;

static size_t digit_at(const number_pass *pass, size_t place) {
    return entry_of(pass->keys, pass->from[place]) >> pass->shift & ((1u << RADIX_BITS) - 1);
}

static pmg_status count_digits(void *context, size_t share) {
    const number_pass *pass = context;
    memset(pass->counts[share], 0, sizeof *pass->counts);
    for (size_t i = shares_start(pass->cut, share), end = shares_start(pass->cut, share + 1);
         i < end; i++) {
        pass->counts[share][digit_at(pass, i)]++;
    }
    return PMG_OK;
}

static pmg_status scatter_ids(void *context, size_t share) {
    const number_pass *pass = context;
    for (size_t i = shares_start(pass->cut, share), end = shares_start(pass->cut, share + 1);
         i < end; i++) {
        pass->to[pass->counts[share][digit_at(pass, i)]++] = pass->from[i];
    }
    return PMG_OK;
}

static pmg_status run_number_passes(number_pass *pass, int threads) {
    uint64_t bits_used = 0;
    for (pmg_id id = 0; id < pass->cut.items; id++) {
        bits_used |= entry_of(pass->keys, id);
    }
    for (; pass->shift < 64 && bits_used >> pass->shift; pass->shift += RADIX_BITS) {
        TRY(tasks_run(pass->cut.count, threads, count_digits, pass));
        for (uint32_t digit = 0, before = 0; digit < 1u << RADIX_BITS; digit++) {
            for (size_t share = 0; share < pass->cut.count; share++) {
                before += pass->counts[share][digit];
                pass->counts[share][digit] = before - pass->counts[share][digit];
            }
        }
        TRY(tasks_run(pass->cut.count, threads, scatter_ids, pass));
        pmg_id *sorted = pass->to;
        pass->to = pass->from;
        pass->from = sorted;
    }
    return PMG_OK;
}

/* For when every key is its own tag. It may swap `*order` for another array. */
static pmg_status sort_numbers(const key_table *keys, pmg_id **order) {
    int threads = pmg_threads();
    number_pass pass = {keys, *order, pmg_alloc(keys->count + 1, sizeof(pmg_id)),
                        .cut = shares_of(keys->count, SHARED_KEYS, threads)};
    pass.counts = pmg_alloc(pass.cut.count, sizeof *pass.counts);
    pmg_status status = pass.to && pass.counts ? run_number_passes(&pass, threads) : PMG_NO_MEMORY;
    *order = pass.from;
    pmg_free(pass.to);
    pmg_free(pass.counts);
    return status;
}

pmg_status key_table_order(key_table *keys, pmg_id **order) {
    pmg_free(keys->slots);
    keys->slots = NULL;
    *order = pmg_alloc(keys->count + 1, sizeof **order);
    if (!*order) {
        return PMG_NO_MEMORY;
    }
    for (pmg_id id = 0; id < keys->count; id++) {
        (*order)[id] = id;
    }
    if (keys->texts.size == 0) {
        return sort_numbers(keys, order);
    }
    if (!keys->has_non_integer) {
        qsort_r(*order, keys->count, sizeof **order, compare_integers, keys);
    }
    return PMG_OK;
}
