#include "snapshot/store/checkpoint_due.h"

#include "snapshot/store/checkpoint_fill.h"
#include "snapshot/store/side_fold.h"

#include <math.h>

#define PENDING_FLOOR_BYTES ((uint64_t)4 << 20)
#define SMALL_STORE_CAP_BYTES ((uint64_t)40 << 20)

/* A checkpoint is due after so much log, and commits wait after so much. Every open replays it. */
#define LOG_DUE_BYTES ((uint64_t)4 << 20)
#define LOG_FULL_BYTES ((uint64_t)6 << 20)

/* While a fold goes in steps, the next may grow to this multiple of the cap. That leaves room to
 * slow the commits down, and a fold that is the bottleneck then has more changes to share it. */
#define MOST_BESIDE_STEPS 1.4

enum {
    /* What an edge's entry, and a cell of the catalog, would take as a pending change. */
    CHANGE_BYTES = 12,
    CELL_BYTES = sizeof(cell),
    /* Pending changes may reach this fraction of the whole graph. */
    PENDING_SHARE = 32,
    /* A small store allows this larger fraction, up to SMALL_STORE_CAP_BYTES. Otherwise each large
     * batch would bring a checkpoint of its own. */
    SMALL_STORE_SHARE = 8,
    /* Those in memory may take only this fraction of the handle's, which must also hold the frozen
     * layers, their merged copy and the cache of names. */
    MEMORY_SHARE = 6,
    /* So many sealed layers are folded whatever their size, since each slows reads. */
    MANY_SEALED = 14
};

uint64_t pending_cap_bytes(const version *graph, uint64_t memory_bytes) {
    const store_root *root = &graph->base->root;
    uint64_t arrays = root->arrays[PMG_OUT].tally.entries * root->array_count * CHANGE_BYTES;
    uint64_t whole = arrays;
    for (catalog_table table = 0; table < TABLES; table++) {
        whole += root->catalog.cells[table] * CELL_BYTES;
    }
    uint64_t cap = min_of(whole / SMALL_STORE_SHARE, SMALL_STORE_CAP_BYTES);
    cap = max_of(cap, whole / PENDING_SHARE);
    cap = max_of(cap, PENDING_FLOOR_BYTES);
    /* Sealed layers take none of the handle's memory, so the arrays' share holds in any case. */
    return max_of(min_of(cap, memory_bytes / MEMORY_SHARE + 1), arrays / PENDING_SHARE);
}

static uint64_t backlog_bytes(const log_backlog *backlog, store_writer *writer) {
    uint64_t sent = writer_logged_bytes(writer);
    ASSERT(sent >= backlog->sent_before);
    return backlog->inherited_bytes + (sent - backlog->sent_before);
}

/* The bytes of the layers in memory that no checkpoint has taken. */
static uint64_t untaken_bytes_locked(const store_writer *writer) {
    uint64_t taken = max_of(writer->checkpointer.frozen, writer->tip->base->root.commit);
    return version_pending_bytes(writer->tip, taken);
}

/* How many of the sealed layers a fold has taken, and goes through in steps. */
static size_t folding_layers_locked(const store_writer *writer) {
    const side_fold *side = writer->checkpointer.side;
    return side ? side->step.layers : sealed_list_folding(&writer->tip->base->root.sealed);
}

/* The share of their cap that the layers have reached which no fold has taken. Those that a running
 * checkpoint has frozen count as taken, since it may be a fold. */
static double share_of_cap_locked(const store_writer *writer) {
    size_t folding = folding_layers_locked(writer);
    uint64_t taken = folding > 0 && !writer->checkpointer.folds_all
                         ? writer->tip->layers[folding - 1]->last_commit
                         : writer->checkpointer.frozen;
    return (double)version_pending_bytes(writer->tip, taken) /
           (double)pending_cap_bytes(writer->tip, writer->options->memory_bytes);
}

bool fold_is_due_locked(const store_writer *writer) {
    return !writer->checkpointer.side &&
           (folding_layers_locked(writer) > 0 || share_of_cap_locked(writer) >= 1 ||
            writer->tip->base->sealed.count >= MANY_SEALED);
}

/* How far a fold in steps has come, from 0 to 1; or 1 if none is under way. */
static double fold_progress_locked(const store_writer *writer) {
    uint64_t all = 0, left = 0;
    for (size_t i = 0; i < folding_layers_locked(writer); i++) {
        all += layer_run_bytes(layer_whole(writer->tip->layers[i]));
        left += layer_run_bytes(writer->tip->layers[i]);
    }
    return all > 0 ? 1 - (double)left / (double)all : 1;
}

/* Where `value` lies between two bounds, from 0 to 1. */
static double ramp(double value, double low, double high) {
    return value <= low ? 0 : value >= high ? 1 : (value - low) / (high - low);
}

double pending_pressure_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    const checkpointer *self = &writer->checkpointer;
    /* The next cap should be reached no sooner than this fold ends. */
    double ahead = ramp(share_of_cap_locked(writer) - fold_progress_locked(writer), 0.1,
                        MOST_BESIDE_STEPS - 1);
    double log = self->frozen == 0 ? 0
                                   : ramp((double)backlog_bytes(&self->backlog, writer),
                                          LOG_FULL_BYTES / 2.0, LOG_FULL_BYTES);
    /* With little memory the layers stay small, and their list may fill before the cap does. */
    double layers =
        ramp((double)writer->tip->base->sealed.count, 2 * MANY_SEALED, MOST_OWN_SEALED - 4);
    return fmax(ahead, fmax(log, layers));
}

/* The log has a limit of its own, because changes that overwrite each other keep the pending layers
 * small while the log grows. */
bool pending_is_full_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    double most = folding_layers_locked(writer) > 0 ? MOST_BESIDE_STEPS : 1;
    return share_of_cap_locked(writer) >= most ||
           untaken_bytes_locked(writer) > writer->options->memory_bytes / MEMORY_SHARE ||
           backlog_bytes(&writer->checkpointer.backlog, writer) >= LOG_FULL_BYTES;
}

/* Until an index is built, its queries and its checks of uniqueness scan. In a small store that
 * costs less than a checkpoint would. */
static bool index_waits_locked(const store_writer *writer) {
    enum { SMALL_STORE_CELLS = 1 << 14 };
    const version *tip = writer->tip;
    const uint64_t *cells = tip->counts.catalog.cells;
    if (cells[TABLE_INDEXES] == 0 ||
        cells[TABLE_VERTICES] + cells[TABLE_EDGES] < SMALL_STORE_CELLS) {
        return false;
    }
    for (size_t i = 0; i < tip->layer_count; i++) {
        const layer *pending = tip->layers[i];
        if (pending->last_commit > writer->checkpointer.frozen &&
            pending->cells[TABLE_INDEXES].count > 0) {
            return true;
        }
    }
    return false;
}

/* Commits wait only for room, never for an index. One that cannot be built can then still be
 * dropped. */
bool seal_is_due_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    return backlog_bytes(&writer->checkpointer.backlog, writer) >= LOG_DUE_BYTES ||
           untaken_bytes_locked(writer) > writer->options->memory_bytes / MEMORY_SHARE / 2 ||
           index_waits_locked(writer);
}

bool checkpoint_is_due_locked(store_writer *writer) {
    const side_fold *side = writer->checkpointer.side;
    return seal_is_due_locked(writer) || fold_is_due_locked(writer) || (side && side->is_written);
}
