#include "tests/processes/ledger.h"

#include <stdio.h>
#include <sys/mman.h>

shared_ledger *ledger;

void *shared_memory(size_t bytes) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(memory != MAP_FAILED);
    return memory;
}

void ledger_create(const char *directory, model_kind kind) {
    ledger = shared_memory(sizeof *ledger);
    ledger->seed = test_seed();
    ledger->kind = kind;
    EXPECT(snprintf(ledger->store, PATH_MAX, "%s/store", directory) < PATH_MAX);
}

void ledger_path(char *path, const char *suffix) {
    EXPECT(snprintf(path, PATH_MAX, "%s%s", ledger->store, suffix) < PATH_MAX);
}

void ledger_promise(uint64_t commit) {
    uint64_t known = ledger->promised;
    while (known < commit && !atomic_compare_exchange_weak(&ledger->promised, &known, commit)) {
    }
}

void ledger_count(event what) {
    ledger->events[what]++;
}

const char *event_name(event what) {
    static const char *const names[EVENTS] = {
        [EVENT_COMMIT] = "durable commits",
        [EVENT_DEFERRED_COMMIT] = "deferred commits",
        [EVENT_NAME] = "names made",
        [EVENT_DROP] = "names dropped",
        [EVENT_NAMED_SNAPSHOT] = "snapshots at names checked",
        [EVENT_TRANSACTION] = "transactions of shared writers",
        [EVENT_LOAD] = "bulk loads",
        [EVENT_SHARED_LOAD] = "bulk loads by shared writers",
        [EVENT_SHARED_INDEX_BUILD] = "indexes built and cancelled by shared writers",
        [EVENT_CHECKPOINT] = "checkpoints",
        [EVENT_ASKED_CHECKPOINT] = "calls for a checkpoint",
        [EVENT_RECOVERY] = "opens that replayed the log",
        [EVENT_CLOSE] = "clean closes",
        [EVENT_SNAPSHOT] = "snapshots checked",
        [EVENT_HELD_SNAPSHOT] = "held snapshots checked again",
        [EVENT_FOLLOWED_COMMIT] = "commits followed",
        [EVENT_BACKUP] = "backups checked",
        [EVENT_UPDATE] = "backups updated",
        [EVENT_RESTORE] = "stores restored from a backup and the log",
        [EVENT_VERIFY] = "verifications",
        [EVENT_COMPACTION] = "compactions",
        [EVENT_SEAL] = "calls for a seal",
        [EVENT_MERGE_STEP] = "checkpoints that left a merge half done",
        [EVENT_SNAPSHOT_IN_MERGE] = "snapshots checked in the middle of a merge",
        [EVENT_SNAPSHOT_OF_DELETED_VOLUME] = "snapshots checked after a volume was merged away",
        [EVENT_FOLLOWING_IN_MERGE] = "commits followed while a merge took a step",
        [EVENT_BACKUP_IN_MERGE] = "backups while a merge took a step",
        [EVENT_VERIFY_IN_MERGE] = "verifications while a merge took a step",
    };
    return names[what];
}

void ledger_allow_gap(uint64_t commit) {
    ledger->unlogged[commit % REMEMBERED_LOADS] = commit;
}

bool ledger_allows_gap(uint64_t commit) {
    return ledger->unlogged[commit % REMEMBERED_LOADS] >= commit;
}
