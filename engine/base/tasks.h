/* Runs numbered tasks on several threads, and fails as a plain loop over them would. */
#ifndef PMG_ENGINE_BASE_TASKS_H
#define PMG_ENGINE_BASE_TASKS_H

#include "engine/base/failure.h"

#include <pthread.h>

typedef pmg_status (*task_fn)(void *context, size_t task);

/* Returns the failure of the lowest task that failed, whichever thread met its own first. Tasks
 * above that one may or may not have run. */
static inline pmg_status tasks_run(size_t count, int threads, task_fn run, void *context) {
    if (count <= 1) {
        return count == 1 ? run(context, 0) : PMG_OK;
    }
    pthread_mutex_t noting = PTHREAD_MUTEX_INITIALIZER;
    atomic_size_t lowest_failed = count;
    failure outcome = {0};
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team(threads))
    for (size_t task = 0; task < count; task++) {
        pmg_status status = task < lowest_failed ? run(context, task) : PMG_OK;
        if (status != PMG_OK) {
            pthread_mutex_lock(&noting);
            if (task < lowest_failed) {
                lowest_failed = task;
                outcome.status = PMG_OK;
                failure_note(&outcome, status);
            }
            pthread_mutex_unlock(&noting);
        }
    }
    return failure_raise(&outcome);
}

/* Items that are cut into nearly equal shares, at most one for each thread. */
typedef struct shares {
    size_t items, count;
} shares;

enum { MOST_THREAD_SHARES = 128 }; /* so that a small result for each fits on the stack */

/* A share has at least `least` items, unless it is the only one. */
static inline shares shares_of(size_t items, size_t least, int threads) {
    size_t count = items / least < (size_t)threads ? items / least : (size_t)threads;
    return (shares){items, count < 1 ? 1 : count < MOST_THREAD_SHARES ? count : MOST_THREAD_SHARES};
}

/* The first item of a share, which is also the end of the share before. */
static inline size_t shares_start(shares cut, size_t share) {
    return cut.items * share / cut.count;
}

#endif
