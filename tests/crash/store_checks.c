/* What must hold of a store after a death. Checks are not where faults are injected. */
#include "tests/crash/faults.h"
#include "tests/crash/store_run.h"
#include "tests/support/files.h"
#include "tests/support/model_store.h"

#include <inttypes.h>

const model *run_latest(const store_run *run) {
    return ((const past_commit *)run->self->promised.history)->graph;
}

/* The store is exactly one commit that was attempted, and no earlier than the acknowledged one. */
static pmg_status check_store(const promise *promised, pmg_store *store,
                              const past_commit **found) {
    faults_pause();
    uint64_t commit = store_info(store).commit;
    *found = promised->history;
    while ((*found)->graph->commit > commit) {
        *found = (*found)->previous;
    }
    pmg_status status =
        commit < promised->acknowledged
            ? pmg_set_error(PMG_DIVERGED, "the store is at commit %" PRIu64 ", and lost %" PRIu64,
                            commit, promised->acknowledged)
            : model_compare_store((*found)->graph, store,
                                  MODEL_QUICK | (promised->renumbered ? MODEL_BY_NAME : 0));
    faults_resume();
    return status;
}

pmg_status run_recover(store_run *run) {
    promise *promised = &run->self->promised;
    const past_commit *found;
    run->options.create = !promised->exists;
    TRY(pmg_open(run->path.text, &run->options, &run->store));
    TRY(check_store(promised, run->store, &found));
    promised->exists = true;
    promised->history = found;
    promised->acknowledged = found->graph->commit;
    life_promise(run->self);
    return PMG_OK;
}

static pmg_status open_reader(const char *path, pmg_store **store) {
    pmg_open_options options = {.size = sizeof options, .read_only = true};
    return pmg_open(path, &options, store);
}

static pmg_status inspect(const char *path, const promise *promised) {
    pmg_store *store;
    const past_commit *found;
    TRY(open_reader(path, &store));
    pmg_status status = check_store(promised, store, &found);
    pmg_status closed = pmg_close(store);
    return status != PMG_OK ? status : closed;
}

pmg_status run_inspect(const store_run *run) {
    size_t before = sim_now();
    promise promised = run->self->promised;
    if (run->store && faults_fired()) { /* a writer that fails to publish leaves readers behind */
        promised.acknowledged = 0;
    }
    TRY(inspect(run->path.text, &promised));
    PROMISED(run->store || !sim_data_changed_since(before), "a read-only open changed a data file");
    return PMG_OK;
}

pmg_status run_check_copy(const store_run *run, copy_kind kind) {
    static const unsigned leeway[COPY_KINDS] = {
        [COPY_SALVAGE] = MODEL_ANY_COMMIT, [COPY_REORDERED] = MODEL_BY_NAME};
    const char *path = run->copy_paths[kind].text;
    promised_copy promised = run->self->promised.copies[kind];
    if (!file_exists(path)) {
        PROMISED(!promised.exists, "%s is lost", path);
        return PMG_OK;
    }
    PROMISED(promised.of, "nobody made %s", path);
    pmg_store *copy;
    TRY(open_reader(path, &copy));
    pmg_status status = model_compare_store(((const past_commit *)promised.of)->graph, copy,
                                            MODEL_QUICK | leeway[kind]);
    (void)pmg_close(copy);
    return status == PMG_OK ? PMG_OK : pmg_set_error(status, "%s: %s", path, pmg_error_message());
}
