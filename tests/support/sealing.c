#include "tests/support/sealing.h"

#include "snapshot/store/checkpoint_due.h"
#include "snapshot/store/checkpointer.h"
#include "snapshot/store/side_fold.h"
#include "snapshot/store/store.h"

pmg_status store_seal(pmg_store *store) {
    return checkpointer_seal(store_as_writer(store));
}

pmg_status store_begin_side_fold(pmg_store *store) {
    store_writer *writer = store_as_writer(store);
    checkpoint *current = writer->tip->base;
    if (writer->checkpointer.side || current->sealed.count == 0 || failure_seen(&writer->broken)) {
        return PMG_OK;
    }
    return side_fold_begin(current, writer->options->memory_bytes, &writer->checkpointer.side);
}

pmg_status store_begin_short_side_fold(pmg_store *store) {
    TRY(store_begin_side_fold(store));
    side_fold *side = store_as_writer(store)->checkpointer.side;
    if (side) {
        side->memory_bytes = 1;
    }
    return PMG_OK;
}

void store_write_side_fold(pmg_store *store) {
    side_fold *side = store_as_writer(store)->checkpointer.side;
    if (side && !side->is_written) {
        side_fold_write(side, 1);
        side->is_written = true;
    }
}

void store_write_side_fold_if_full(pmg_store *store) {
    store_writer *writer = store_as_writer(store);
    pthread_mutex_lock(&writer->lock);
    bool is_full = writer->options->no_background && pending_is_full_locked(writer);
    pthread_mutex_unlock(&writer->lock);
    if (is_full) {
        store_write_side_fold(store);
    }
}
