#include "snapshot/pending/change_run.h"

#include "snapshot/pending/run_index.h"

enum { FINE_BUCKETS = 4 /* to a change, at most */ };

pmg_status change_buffer_reset(change_buffer *buffer, size_t count, bool weighted) {
    buffer->count = 0;
    buffer->weighted = false;
    return change_buffer_reserve(buffer, count, weighted);
}

static pmg_status grow(change_buffer *buffer, size_t capacity) {
    edge_key *keys = os_alloc(capacity, sizeof(edge_key) + 1);
    if (!keys) {
        return PMG_NO_MEMORY;
    }
    if (buffer->count > 0) {
        memcpy(keys, buffer->keys, buffer->count * sizeof(edge_key));
        memcpy(keys + capacity, buffer->states, buffer->count);
    }
    os_free(buffer->keys);
    buffer->keys = keys;
    buffer->states = (uint8_t *)(keys + capacity);
    buffer->capacity = capacity;
    return PMG_OK;
}

pmg_status change_buffer_reserve(change_buffer *buffer, size_t more, bool weighted) {
    size_t needed = buffer->count + more + (more > 0 ? CHANGE_SLACK : 0);
    if (needed > buffer->capacity) {
        TRY(grow(buffer, needed + buffer->capacity));
    }
    if (weighted || buffer->weighted) {
        TRY(os_reserve(&buffer->weights, &buffer->weight_capacity, needed, sizeof(double)));
        for (size_t at = 0; !buffer->weighted && at < buffer->count; at++) {
            buffer->weights[at] = 1;
        }
        buffer->weighted = true;
    }
    return PMG_OK;
}

void change_buffer_join(change_buffer *buffer, const change_stretch *stretches, size_t count) {
    size_t end = 0;
    for (const change_stretch *next = stretches; next < stretches + count; end += next++->count) {
        ASSERT(next->first >= end);
        if (next->first == end) {
            continue;
        }
        memmove(buffer->keys + end, buffer->keys + next->first, next->count * sizeof(edge_key));
        memmove(buffer->states + end, buffer->states + next->first, next->count);
        if (buffer->weighted) {
            memmove(buffer->weights + end, buffer->weights + next->first,
                    next->count * sizeof(double));
        }
    }
    buffer->count = end;
}

void change_buffer_free(change_buffer *buffer) {
    os_free(buffer->keys);
    os_free(buffer->weights);
    *buffer = (change_buffer){0};
}

pmg_status change_run_make(change_run *run, change_buffer *buffer, int threads) {
    *run = (change_run){0};
    size_t count = buffer->count;
    if (count == 0 || count >= UINT32_MAX) {
        change_buffer_free(buffer);
        return count == 0 ? PMG_OK
                          : pmg_set_error(PMG_LIMIT, "%zu changes are too many to hold", count);
    }
    run->owned = *buffer;
    *buffer = (change_buffer){0};
    run->changes = change_buffer_view(&run->owned);
    return run_index_make(run, count / 2, threads);
}

pmg_status change_run_rest(const change_run *whole, pmg_id least_source, change_run *rest) {
    ASSERT(!whole->whole && (whole->guard || whole->changes.count == 0));
    *rest = (change_run){0};
    if (least_source <= whole->first_source) {
        *rest = *whole;
        return PMG_OK;
    }
    TRY(change_run_check(whole, least_source, least_source));
    size_t skipped = change_run_seek(whole, key_of(least_source, 0));
    if (skipped < whole->changes.count) {
        *rest = *whole;
        rest->changes = changes_slice(&whole->changes, skipped, whole->changes.count);
        rest->whole = whole;
        rest->skipped = (uint32_t)skipped;
        rest->least_source = least_source;
    }
    return PMG_OK;
}

pmg_status change_run_borrow(change_run *run, const edge_changes *changes) {
    *run = (change_run){.changes = *changes};
    return changes->count > 0 ? run_index_make(run, FINE_BUCKETS * changes->count, 1) : PMG_OK;
}

void change_run_free(change_run *run) {
    change_buffer_free(&run->owned);
    os_free(run->guard ? NULL : run->buckets);
}

size_t change_run_bytes(const change_run *run) {
    return run->changes.count * (run->changes.weights ? 20 : 12); /* with the index, at its mean */
}

size_t change_run_seek(const change_run *run, edge_key key) {
    const run_bucket *bucket = change_run_bucket(run, key_source(key));
    if (!bucket) {
        bool is_before = key_source(key) < run->first_source || key_source(key) < run->least_source;
        return is_before ? 0 : run->changes.count;
    }
    change_span near = bucket_changes(run, bucket);
    return keys_seek(run->changes.keys, near.first, near.end, key);
}

pmg_status change_run_range(const change_run *run, pmg_id first, pmg_id end,
                            edge_changes *changes) {
    TRY(change_run_check(run, first, end));
    *changes = changes_slice(&run->changes, change_run_seek(run, key_of(first, 0)),
                             change_run_seek(run, key_of(end, 0)));
    return PMG_OK;
}

pmg_status change_run_next(const change_run *run, edge_key key, edge_key *next) {
    TRY(change_run_check(run, key_source(key), key_source(key)));
    size_t at = change_run_seek(run, key), end;
    TRY(change_run_check_onward(run, key_source(key), at, &end));
    *next = at < end ? run->changes.keys[at] : KEY_END;
    return PMG_OK;
}

static uint32_t balance_before(const change_run *run, size_t at) {
    return run->balances[at / BALANCE_STEP] +
           states_balance(run->changes.states + at - at % BALANCE_STEP, at % BALANCE_STEP);
}

pmg_status change_run_add_degree(const change_run *run, pmg_id source, uint32_t *degree) {
    TRY(change_run_check(run, source, source));
    edge_changes changes = change_run_of_source(run, source);
    ASSERT(changes.states || changes.count == 0);
    if (changes.count <= BALANCE_STEP) {
        *degree += states_balance(changes.states, changes.count);
    } else {
        const change_run *whole = change_run_whole(run);
        size_t first = (size_t)(changes.keys - whole->changes.keys);
        *degree += balance_before(whole, first + changes.count) - balance_before(whole, first);
    }
    return PMG_OK;
}
