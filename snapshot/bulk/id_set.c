#include "snapshot/bulk/id_set.h"

enum {
    FREE_WORDS = 1 << 18, /* a bitmap of 2 MiB needs no excuse */
    WORDS_PER_ID = 2,
    LEAST_LIST = 1 << 10,
    SHARED_IDS = 1 << 15
};

void id_set_free(id_set *set) {
    os_free(set->bits);
    edge_buffer_free(&set->high);
    *set = (id_set){0};
}

static size_t count_low(const id_set *set) {
    size_t count = 0;
    for (size_t word = 0; word < set->words; word++) {
        count += (size_t)__builtin_popcountll(set->bits[word]);
    }
    return count;
}

static void set_bit(uint64_t *bits, pmg_id id) {
    bits[id / 64] |= (uint64_t)1 << id % 64;
}

static pmg_status cover(id_set *set, pmg_id id) {
    size_t words = 64;
    while (words <= id / 64) {
        words *= 2;
    }
    uint64_t *bits = os_realloc(set->bits, words, sizeof *bits);
    if (!bits) {
        return PMG_NO_MEMORY;
    }
    memset(bits + set->words, 0, (words - set->words) * sizeof *bits);
    set->bits = bits;
    set->words = words;
    return PMG_OK;
}

/* Sorts the list, drops its repeats, and moves to the bitmap what that can now afford. */
static pmg_status tidy(id_set *set) {
    edge_buffer *high = &set->high, spare = {0};
    edge_key *keys = high->columns.keys;
    if (high->count == 0) {
        return PMG_OK;
    }
    TRY(edge_buffer_reserve(&spare, high->count, false));
    pmg_status status = radix_sort(high->columns, spare.columns, high->count, SORT_BY_SOURCE, 1);
    edge_buffer_free(&spare);
    TRY(status);
    size_t low = count_low(set), kept = 0, affordable = 0;
    for (size_t i = 0; i < high->count; i++) {
        if (kept == 0 || keys[i] != keys[kept - 1]) {
            keys[kept++] = keys[i];
            affordable = key_source(keys[i]) / 64 < (low + kept) * WORDS_PER_ID ? kept : affordable;
        }
    }
    high->count = kept;
    TRY(affordable > 0 ? cover(set, key_source(keys[affordable - 1])) : PMG_OK);
    size_t moved = 0;
    for (; moved < kept && key_source(keys[moved]) / 64 < set->words; moved++) {
        set_bit(set->bits, key_source(keys[moved]));
    }
    high->count -= moved;
    memmove(keys, keys + moved, high->count * sizeof *keys);
    return PMG_OK;
}

static pmg_status add_uncovered(id_set *set, pmg_id id) {
    edge_buffer *high = &set->high;
    if (id / 64 < FREE_WORDS) {
        TRY(cover(set, id));
    } else if (high->count == high->capacity) {
        TRY(tidy(set));
        /* Tidying reads the bitmap, so it must not come round before that is paid for. */
        TRY(edge_buffer_reserve(high, 2 * high->count + set->words / 8 + LEAST_LIST, false));
    }
    if (id / 64 < set->words) {
        set_bit(set->bits, id);
    } else {
        high->columns.keys[high->count++] = key_of(id, 0);
    }
    return PMG_OK;
}

pmg_status id_set_add(id_set *set, const pmg_id *ids, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t *bits = set->bits;
        for (size_t words = set->words; i < count && ids[i] / 64 < words; i++) {
            set_bit(bits, ids[i]);
        }
        TRY(i < count ? add_uncovered(set, ids[i]) : PMG_OK);
    }
    return PMG_OK;
}

typedef struct shared_add {
    const id_set *set;
    const pmg_id *ids;
    shares cut;
    bool left_some[MOST_THREAD_SHARES];
} shared_add;

/* Most bits are set already, and testing first lets the threads share their cache lines. */
static pmg_status add_covered(void *context, size_t share) {
    shared_add *job = context;
    _Atomic uint64_t *bits = (_Atomic uint64_t *)job->set->bits;
    const pmg_id *end = job->ids + shares_start(job->cut, share + 1);
    size_t words = job->set->words;
    bool left_some = false;
    for (const pmg_id *each = job->ids + shares_start(job->cut, share); each < end; each++) {
        pmg_id id = *each;
        uint64_t bit = (uint64_t)1 << id % 64;
        if (id / 64 >= words) {
            left_some = true;
        } else if (!(atomic_load_explicit(&bits[id / 64], memory_order_relaxed) & bit)) {
            atomic_fetch_or_explicit(&bits[id / 64], bit, memory_order_relaxed);
        }
    }
    job->left_some[share] = left_some;
    return PMG_OK;
}

pmg_status id_set_add_shared(id_set *set, const pmg_id *ids, size_t count, int threads) {
    if (count < (size_t)2 * SHARED_IDS) {
        return id_set_add(set, ids, count);
    }
    /* The first ids mostly show how large the bitmap must be. */
    size_t first = SHARED_IDS / 16;
    TRY(id_set_add(set, ids, first));
    shared_add job = {set, ids + first, shares_of(count - first, SHARED_IDS, threads), {0}};
    TRY(tasks_run(job.cut.count, threads, add_covered, &job));
    for (size_t i = 0; i < job.cut.count; i++) {
        size_t start = shares_start(job.cut, i), end = shares_start(job.cut, i + 1);
        TRY(job.left_some[i] ? id_set_add(set, job.ids + start, end - start) : PMG_OK);
    }
    return PMG_OK;
}

pmg_status id_set_drain(id_set *set, size_t more, edge_buffer *vertices) {
    TRY(tidy(set));
    TRY(edge_buffer_reserve(vertices, count_low(set) + set->high.count + more, false));
    edge_key *keys = vertices->columns.keys;
    for (size_t word = 0; word < set->words; word++) {
        for (uint64_t bits = set->bits[word]; bits != 0; bits &= bits - 1) {
            keys[vertices->count++] = key_of((pmg_id)(word * 64 + __builtin_ctzll(bits)), 0);
        }
    }
    for (size_t i = 0; i < set->high.count; i++) {
        keys[vertices->count++] = set->high.columns.keys[i];
    }
    id_set_free(set);
    return PMG_OK;
}
