#include "snapshot/store/side_fold.h"

static pmg_status begin(side_fold *self, checkpoint *current) {
    uint64_t oldest_pinned = current->root.checkpoint;
    self->step.layers = fold_step_layers(&current->root.sealed);
    TRY(version_of_checkpoint(current, &self->graph));
    TRY(pin_lowest(current->files->lock, PIN_CHECKPOINT, &oldest_pinned));
    return page_writer_open_aside(&current->view, &current->root.space, oldest_pinned,
                                  &self->pages);
}

pmg_status side_fold_begin(checkpoint *current, uint64_t memory_bytes, side_fold **begun) {
    side_fold *self = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->memory_bytes = memory_bytes;
    pmg_status status = begin(self, current);
    if (status != PMG_OK) {
        side_fold_end(self, false);
        return status;
    }
    *begun = self;
    return PMG_OK;
}

void side_fold_write(side_fold *self, int threads) {
    update_context context = {self->pages, self->graph->counts.id_bound, threads};
    failure_note(&self->failed,
                 fold_step_write(&context, self->graph->base, self->memory_bytes, &self->step));
}

void side_fold_write_paced(side_fold *self, int threads) {
    os_file *watched = NULL;
    if (os_open(self->graph->base->files->folder, PAGE_FILE_NAME, OS_READ, &watched) == PMG_OK) {
        page_writer_pace(self->pages, watched);
    }
    side_fold_write(self, threads);
    page_writer_pace(self->pages, NULL);
    os_close(watched);
}

pmg_status side_fold_await(side_fold *self, int threads) {
    os_thread_join(self->thread);
    self->thread = NULL;
    if (!self->is_written) {
        side_fold_write(self, threads);
    }
    return failure_raise(&self->failed);
}

pmg_status side_fold_join(side_fold *self, draft *next) {
    ASSERT(!failure_seen(&self->failed));
    ASSERT(next->sealed.count >= self->step.layers &&
           sealed_file_entry(next->sealed.layers[self->step.layers - 1]).id ==
               self->graph->base->root.sealed.entries[self->step.layers - 1].id);
    TRY(page_writer_take_over(next->edges.writer, self->pages));
    return fold_step_apply(&self->step, next);
}

void side_fold_end(side_fold *self, bool may_be_current) {
    page_writer_close(self->pages, !may_be_current);
    version_release(self->graph);
    os_free(self);
}
