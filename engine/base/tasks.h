/* Runs numbered tasks on several threads, and fails as a plain loop over them would. */
#ifndef PMG_ENGINE_BASE_TASKS_H
#define PMG_ENGINE_BASE_TASKS_H

#include "engine/base/failure.h"

#include <omp.h>
#include <pthread.h>

typedef pmg_status (*task_fn)(void *context, size_t task);

enum { MOST_THREAD_SHARES = 128 }; /* so that a small result for each fits on the stack */

/* A stretch of the tasks, on a cache line of its own. */
typedef struct task_queue {
    _Alignas(64) atomic_size_t next;
    size_t end;
} task_queue;

typedef struct task_run {
    task_fn run;
    void *context;
    atomic_size_t lowest_failed;
    pthread_mutex_t noting;
    failure outcome;
    task_queue queues[MOST_THREAD_SHARES];
} task_run;

static inline void tasks_drain(task_run *self, task_queue *queue) {
    for (size_t task; queue->next < queue->end && (task = queue->next++) < queue->end;) {
        pmg_status status = task < self->lowest_failed ? self->run(self->context, task) : PMG_OK;
        if (status == PMG_OK) {
            continue;
        }
        pthread_mutex_lock(&self->noting);
        if (task < self->lowest_failed) {
            self->lowest_failed = task;
            self->outcome.status = PMG_OK;
            failure_note(&self->outcome, status);
        }
        pthread_mutex_unlock(&self->noting);
    }
}

static inline pmg_status tasks_run_from_queues(size_t count, size_t queues, int threads,
                                               task_fn run, void *context) {
    task_run self = {run, context, count, .noting = PTHREAD_MUTEX_INITIALIZER};
    for (size_t i = 0; i < queues; i++) {
        self.queues[i].next = count * i / queues;
        self.queues[i].end = count * (i + 1) / queues;
    }
#pragma omp parallel num_threads(pmg_team(threads))
    for (size_t own = (size_t)omp_get_thread_num(), i = 0; i < queues; i++) {
        tasks_drain(&self, &self.queues[(own + i) % queues]);
    }
    return failure_raise(&self.outcome);
}

/* Returns the failure of the lowest task that failed, whichever thread met its own first. Tasks
 * above that one may or may not have run.
 *
 * Each thread starts on a stretch of its own, and then helps the others. So when calls pass data on
 * to each other, it mostly stays in one core's cache. */
static inline pmg_status tasks_run(size_t count, int threads, task_fn run, void *context) {
    if (count <= 1) {
        return count == 1 ? run(context, 0) : PMG_OK;
    }
    size_t queues = threads < MOST_THREAD_SHARES ? (size_t)threads : MOST_THREAD_SHARES;
    return tasks_run_from_queues(count, queues < count ? queues : count, threads, run, context);
}

/* The same, but the tasks start in their order, which suits a list whose first take longest. */
static inline pmg_status tasks_run_in_order(size_t count, int threads, task_fn run, void *context) {
    return tasks_run_from_queues(count, 1, count > 1 ? threads : 1, run, context);
}

/* Items that are cut into nearly equal shares, at most one for each thread. */
typedef struct shares {
    size_t items, count;
} shares;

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
