/* The keys and properties of a bulk load: checked, counted, and written as one tier. */
#include "snapshot/bulk/load.h"
#include "snapshot/bulk/sorted_write.h"
#include "snapshot/files/progress.h"
#include "snapshot/index/build.h"

#include <inttypes.h>
#include <math.h>

enum { PROBED_EDGES = 1024, SHARED_KEYS = 1 << 14 };

/* ---- Keys that were given twice ---- */

/* Equal keys have equal hashes, so they lie together in that table, among few others. */
typedef struct repeat_search {
    const cell_sorter *cells;
    row_id hash_end;
    pmg_id *distinct; /* the ids of this hash whose keys differ */
    size_t count, capacity;
    uint64_t repeats;
} repeat_search;

static pmg_status note_id(repeat_search *self, pmg_id id) {
    byte_span key, other;
    if (self->count > 0) {
        TRY(cell_sorter_key(self->cells, id, &key));
    }
    for (size_t i = 0; i < self->count; i++) {
        TRY(cell_sorter_key(self->cells, self->distinct[i], &other));
        if (span_compare(key, other) == 0) {
            self->repeats++;
            return PMG_OK;
        }
    }
    TRY(os_reserve(&self->distinct, &self->capacity, self->count + 1, sizeof id));
    self->distinct[self->count++] = id;
    return PMG_OK;
}

static pmg_status count_repeats(void *context, const cell_view *hashes) {
    repeat_search *self = context;
    for (size_t i = 0; i < hashes->count; i++) {
        row_id row = hashes->cells[i].row;
        if (key_hash_end(row) != self->hash_end) {
            self->hash_end = key_hash_end(row);
            self->count = 0;
        }
        TRY(note_id(self, row_low(row)));
    }
    return PMG_OK;
}

typedef struct repeat_count {
    const cell_sorter *cells;
    shares hashes; /* all that there can be */
    _Atomic uint64_t repeats;
} repeat_count;

static pmg_status search_share(void *context, size_t share) {
    repeat_count *job = context;
    cell_range range = {vertex_row((pmg_id)shares_start(job->hashes, share)), ROW_END, NULL};
    if (share + 1 < job->hashes.count) {
        range.end = vertex_row((pmg_id)shares_start(job->hashes, share + 1));
    }
    repeat_search search = {.cells = job->cells};
    pmg_status status =
        cell_sorter_drain_range(job->cells, TABLE_KEY_HASHES, range, count_repeats, &search);
    os_free(search.distinct);
    job->repeats += search.repeats;
    return status;
}

pmg_status load_finish_cells(pmg_load *load) {
    cell_sorter *cells = &load->cells;
    TRY(cell_sorter_finish(cells));
    uint64_t streams = cell_sorter_reading_bytes(cells) / TIER_READ_BYTES / (cells->tier_count + 1);
    int threads = (int)min_of(streams, (uint64_t)load_threads(load));
    size_t count = shares_of(cells->added[TABLE_KEYS], SHARED_KEYS, threads).count;
    repeat_count job = {cells, {UINT32_MAX, count}, 0};
    TRY(tasks_run(count, load_threads(load), search_share, &job));
    if (job.repeats > 0) {
        return pmg_set_error(PMG_INVALID,
                             "a load must not give a key twice, and %" PRIu64 " were repeats",
                             (uint64_t)job.repeats);
    }
    return PMG_OK;
}

/* ---- The tier ---- */

typedef struct cell_load {
    pmg_load *load;
    draft *next;
    catalog_table table;
    tier_writer *writer;
    page_view view;
    edge_array edges; /* as just written */
    uint64_t done, reported, total;
} cell_load;

static pmg_status check_edges_exist(const cell_load *self, const cell_view *window) {
    for (size_t at = 0; at < window->count;) {
        edge_key edges[PROBED_EDGES];
        double weights[PROBED_EDGES];
        size_t first = at, count = 0;
        for (; at < window->count && count < PROBED_EDGES; at++) {
            edges[count] = row_pair(window->cells[at].row);
            count += at + 1 == window->count || row_pair(window->cells[at + 1].row) != edges[count];
        }
        TRY(edge_array_probe(&self->edges, edges, NULL, count, weights));
        for (size_t i = 0; i < count; i++) {
            if (isnan(weights[i])) {
                const cell *orphan =
                    &window->cells[cell_view_seek(window, first, row_of(edges[i], 0))];
                return pmg_set_error(
                    PMG_NOT_FOUND, "cannot set '%s': no edge leads from id %u to id %u",
                    window->names[orphan->name], key_source(edges[i]), key_target(edges[i]));
            }
        }
    }
    return PMG_OK;
}

static pmg_status count_out_replaced(const cell_load *self, const cell_view *window,
                                     catalog_tally *tally) {
    const version *base = self->load->base;
    for (size_t i = 0; i < window->count && row_high(window->cells[i].row) < base->counts.id_bound;
         i++) {
        const char *name = window->names[window->cells[i].name];
        cell old;
        TRY(version_cell(base, (catalog_place){self->table, window->cells[i].row}, name, &old));
        tally_cell(tally, self->table, name, &old, -1);
    }
    return PMG_OK;
}

static pmg_status inspect_window(void *context, const cell_view *window, catalog_tally *tally) {
    const cell_load *self = context;
    const table_traits *traits = &traits_of_table[self->table];
    if (traits->of_edges) {
        TRY(check_edges_exist(self, window));
    }
    bool may_replace =
        !traits->is_set_once && self->load->base->counts.catalog.cells[self->table] > 0;
    return may_replace ? count_out_replaced(self, window, tally) : PMG_OK;
}

static pmg_status report_written(void *context, uint64_t cells) {
    cell_load *self = context;
    self->done += cells;
    if (self->done < self->reported) {
        return PMG_OK;
    }
    self->reported = self->done + PROGRESS_STEP;
    return progress_report(&self->load->options.progress, "writing keys and properties", self->done,
                           self->total);
}

static pmg_status write_tier(cell_load *self) {
    draft *next = self->next;
    uint64_t older = 0;
    uint64_t lent =
        max_of(edge_sort_memory(self->load->options.memory_bytes), self->load->cells.lent_bytes);
    TRY(cell_sorter_lend(&self->load->cells, lent));
    for (catalog_table table = 0; table < TABLES; table++) {
        self->total += self->load->cells.added[table];
        older += next->root.catalog.cells[table];
    }
    TRY(page_writer_view(next->edges.writer, &self->view));
    TRY(edge_array_open(&self->edges, &self->view, &next->root.arrays[PMG_OUT]));
    next->tiers.volume_bytes = volume_bytes_for(self->load->options.memory_bytes,
                                                (older + self->total) * sizeof(uint64_t));
    tier_options options = {next->root.checkpoint, .has_filter = older > self->total,
                            .tally = &next->root.catalog};
    TRY(tier_writer_open(&next->tiers, options, &next->volumes, &self->writer));
    for (self->table = 0; self->table < TABLES; self->table++) {
        TRY(sorted_write_table(&(sorted_write){&self->load->cells, self->table, self->writer,
                                               next->tiers.volume_bytes, inspect_window,
                                               report_written, self}));
    }
    return tier_writer_finish(self->writer);
}

pmg_status load_write_cells(pmg_load *load, draft *next) {
    cell_load self = {.load = load, .next = next};
    pmg_status status = write_tier(&self);
    tier_writer_close(self.writer);
    edge_array_close(&self.edges);
    page_view_close(&self.view);
    TRY(status);
    TRY(draft_rebuild_indexes(next, cell_sort_memory(load->options.memory_bytes),
                              &load->options.progress));
    return draft_merge_volumes(next);
}
