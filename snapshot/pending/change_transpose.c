#include "snapshot/pending/change_transpose.h"

#include "engine/base/bytes.h"
#include "engine/base/tasks.h"
#include "snapshot/pending/op_sort.h"

enum { TASK_CHANGES = 1 << 13 };

/* The changes are in the order of their sources, so a stable sort by target alone is enough. An
 * item's value holds the source and the change's place. */
typedef struct transposition {
    const change_buffer *changes;
    sortable_op *items;
    change_buffer *turned;
} transposition;

static pmg_status list_by_target(void *context, size_t task) {
    const transposition *self = context;
    size_t end = min_of((task + 1) * TASK_CHANGES, self->changes->count);
    for (size_t i = task * TASK_CHANGES; i < end; i++) {
        edge_key key = self->changes->keys[i];
        self->items[i] = (sortable_op){key_target(key), key_of(key_source(key), (uint32_t)i)};
    }
    return PMG_OK;
}

static pmg_status write_turned(void *context, size_t task) {
    const transposition *self = context;
    const change_buffer changes = *self->changes;
    change_buffer window = change_buffer_window(self->turned, task * TASK_CHANGES);
    size_t end = min_of((task + 1) * TASK_CHANGES, changes.count);
    for (size_t i = task * TASK_CHANGES; i < end; i++) {
        sortable_op item = self->items[i];
        uint32_t from = key_target(item.value);
        change_buffer_add(&window, key_of((pmg_id)item.key, key_source(item.value)),
                          changes.states[from], changes.weighted ? changes.weights[from] : 1);
    }
    return PMG_OK;
}

pmg_status changes_transpose(const change_buffer *changes, int threads, change_buffer *turned) {
    TRY(change_buffer_reset(turned, changes->count, changes->weighted));
    transposition self = {changes, os_alloc(changes->count, sizeof *self.items), turned};
    if (!self.items) {
        return PMG_NO_MEMORY;
    }
    size_t tasks = divide_up(changes->count, TASK_CHANGES);
    pmg_status status = tasks_run(tasks, threads, list_by_target, &self);
    status = status == PMG_OK ? op_sort(self.items, changes->count, threads) : status;
    status = status == PMG_OK ? tasks_run(tasks, threads, write_turned, &self) : status;
    turned->count = status == PMG_OK ? changes->count : 0;
    os_free(self.items);
    return status;
}
