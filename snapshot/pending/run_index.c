#include "snapshot/pending/run_index.h"

#include "engine/base/bytes.h"
#include "engine/base/tasks.h"

enum { TASK_CHANGES = 1 << 14 };
static_assert(TASK_CHANGES % BALANCE_STEP == 0, "no step of the balances crosses two tasks");

typedef struct indexing {
    change_run *run;
    size_t tasks;
    atomic_bool removes;
} indexing;

static uint32_t bucket_of(const change_run *run, edge_key key) {
    return (uint32_t)((uint64_t)(key_source(key) - run->first_source) >> run->shift);
}

/* A task takes whole buckets, from that of its first change on. */
static uint32_t first_bucket_of(const indexing *self, size_t task) {
    return task < self->tasks ? bucket_of(self->run, self->run->changes.keys[task * TASK_CHANGES])
                              : self->run->bucket_count;
}

static uint32_t first_change_of(const change_run *run, uint32_t bucket) {
    if (bucket == 0 || bucket == run->bucket_count) {
        return bucket == 0 ? 0 : (uint32_t)run->changes.count;
    }
    pmg_id source = run->first_source + (pmg_id)((uint64_t)bucket << run->shift);
    return (uint32_t)keys_seek(run->changes.keys, 0, run->changes.count, key_of(source, 0));
}

/* Both loops go backwards. A bucket's first change is then the last to write its place there, and
 * an empty bucket takes the place of the one after it. */
static void fill_buckets(const change_run run, uint32_t first_bucket, uint32_t end_bucket) {
    const edge_key *keys = run.changes.keys;
    run_bucket *buckets = run.buckets;
    uint32_t first = first_change_of(&run, first_bucket), end = first_change_of(&run, end_bucket);
    for (uint32_t bucket = first_bucket; bucket < end_bucket; bucket++) {
        buckets[bucket] = (run_bucket){UINT32_MAX, 0};
    }
    for (uint32_t at = end, last = UINT32_MAX, filter = 0; at-- > first;) {
        uint32_t bucket = bucket_of(&run, keys[at]);
        filter = (filter & -(uint32_t)(bucket == last)) | filter_bits(keys[at]);
        buckets[bucket] = (run_bucket){at, filter};
        last = bucket;
    }
    for (uint32_t bucket = end_bucket, next = end; bucket-- > first_bucket;) {
        next = buckets[bucket].first < next ? buckets[bucket].first : next;
        buckets[bucket].first = next;
    }
}

/* It leaves each step's own balance, and not yet the running sum. */
static pmg_status index_task(void *context, size_t task) {
    indexing *self = context;
    change_run *run = self->run;
    fill_buckets(*run, first_bucket_of(self, task), first_bucket_of(self, task + 1));
    size_t first = task * TASK_CHANGES, end = min_of(first + TASK_CHANGES, run->changes.count);
    for (size_t step = first / BALANCE_STEP; step < end / BALANCE_STEP; step++) {
        run->balances[step + 1] =
            states_balance(run->changes.states + step * BALANCE_STEP, BALANCE_STEP);
    }
    if (memchr(run->changes.states + first, CHANGE_WAS, end - first)) {
        self->removes = true;
    }
    return PMG_OK;
}

pmg_status run_index_make(change_run *run, size_t most_buckets, int threads) {
    size_t count = run->changes.count;
    ASSERT(count > 0 && count < UINT32_MAX);
    run->first_source = key_source(run->changes.keys[0]);
    uint64_t span = key_source(run->changes.keys[count - 1]) - run->first_source;
    while (span >> run->shift > most_buckets) {
        run->shift++;
    }
    size_t buckets = (span >> run->shift) + 1;
    run->buckets = os_alloc(buckets + 2 + count / BALANCE_STEP / 2, sizeof(run_bucket));
    if (!run->buckets) {
        return PMG_NO_MEMORY;
    }
    run->bucket_count = (uint32_t)buckets;
    run->buckets[buckets] = (run_bucket){(uint32_t)count, 0};
    run->balances = (uint32_t *)(run->buckets + buckets + 1);
    run->balances[0] = 0;
    indexing self = {run, .tasks = divide_up(count, TASK_CHANGES)};
    TRY(tasks_run(self.tasks, threads, index_task, &self));
    for (size_t step = 0; step < count / BALANCE_STEP; step++) {
        run->balances[step + 1] += run->balances[step];
    }
    run->removes = self.removes;
    return PMG_OK;
}
