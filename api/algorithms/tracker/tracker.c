/* The life of a tracker, and the choice between following a difference and running afresh. */
#include "api/algorithms/tracker/tracker.h"

#include "api/support/null.h"
#include "pmagraph/diff.h"

#include <time.h>

enum {
    TIME_SHARE = 12,        /* following may take one part in so many of a fresh run's time, */
    LEAST_TIME_NS = 200000, /* or this long, which no caller will notice */
    TRIAL_SHARE = 4,        /* a large difference gets one part in so many of that at first */
    MANY_PAIRS = 4096,
    WORK_PER_CLOCK = 2048
};

static uint64_t now_ns(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* ---- What the kinds use ---- */

static void put_value(const tracker_kind *kind, void *values, size_t id, double value) {
    if (kind->item_bytes == sizeof(double)) {
        ((double *)values)[id] = value;
    } else {
        ((uint32_t *)values)[id] = isinf(value) ? UINT32_MAX : (uint32_t)value;
    }
}

pmg_status tracker_set(pmg_tracker *tracker, pmg_id id, double value) {
    if (!pmg_bit(tracker->journaled, id)) {
        TRY(room_for((void *)&tracker->journal, &tracker->journal_capacity,
                     tracker->journal_count + 1, sizeof(journal_entry)));
        tracker->journal[tracker->journal_count++] =
            (journal_entry){id, tracker_value(tracker, id)};
        bit_set(tracker->journaled, id);
    }
    put_value(tracker->kind, tracker->values, id, value);
    return PMG_OK;
}

pmg_status tracker_spend(tracker_step *step, size_t work) {
    if (work < step->work_until_clock) {
        step->work_until_clock -= work;
        return PMG_OK;
    }
    step->work_until_clock = WORK_PER_CLOCK;
    TRY(job_report(&step->job, step->tracker->journal_count, 0));
    bool is_on_trial = !step->has_passed_trial && step->difference.pair_count > MANY_PAIRS;
    return now_ns() > (is_on_trial ? step->trial_end_ns : step->deadline_ns) ? GIVE_UP : PMG_OK;
}

static void release_reader(void *reader) {
    edge_reader_close(reader);
}

pmg_status tracker_open_reader(graph_job *job, edge_way way, bool weights, edge_reader **reader) {
    edge_view view = {way, weights, .whole_lists = true};
    TRY(edge_view_prepare(job, view));
    TRY(edge_reader_open(job, view, reader));
    return job_own(job, *reader, release_reader);
}

pmg_status tracker_read_list(edge_reader *reader, pmg_id vertex, const pmg_chunk **list) {
    static const uint32_t offsets[2];
    static const pmg_chunk none = {.count = 1, .offsets = offsets};
    edge_reader_range(reader, vertex, vertex + 1);
    pmg_status status = edge_reader_next(reader, list);
    *list = status == PMG_OK ? *list : &none;
    return status == PMG_DONE ? PMG_OK : status;
}

/* ---- Arrays ---- */

static pmg_status grow_array(void *array, size_t had, size_t wanted, size_t item_bytes) {
    void *memory;
    memcpy((void *)&memory, array, sizeof memory);
    memory = pmg_realloc(memory, wanted, item_bytes);
    if (!memory) {
        return PMG_NO_MEMORY;
    }
    memset((char *)memory + had * item_bytes, 0, (wanted - had) * item_bytes);
    memcpy(array, (void *)&memory, sizeof memory);
    return PMG_OK;
}

static pmg_status make_room(pmg_tracker *self, pmg_snapshot *graph) {
    size_t had = self->capacity, bound = pmg_id_bound(graph), wanted = bound + bound / 16 + 64;
    if (self->kind->item_bytes == 0 || (had > 0 && bound <= had)) {
        return PMG_OK;
    }
    void *trial; /* which says what to do where sparse ids would make the arrays absurd */
    TRY(pmg_alloc_by_id(graph, self->kind->item_bytes, &trial));
    pmg_free(trial);
    TRY(grow_array((void *)&self->values, had, wanted, self->kind->item_bytes));
    TRY(grow_array((void *)&self->spare, had, wanted, self->kind->item_bytes));
    TRY(grow_array((void *)&self->journaled, 0, wanted / 64 + 1, sizeof(uint64_t)));
    double **of_ranks[] = {&self->ranks.estimates, &self->ranks.residues, &self->ranks.out_weights,
                           &self->ranks.listed};
    for (size_t i = 0; self->kind == &pagerank_kind && i < sizeof of_ranks / sizeof *of_ranks;
         i++) {
        TRY(grow_array((void *)of_ranks[i], had, wanted, sizeof(double)));
    }
    for (size_t id = had; id < wanted; id++) {
        put_value(self->kind, self->values, id, self->kind->absent);
    }
    self->capacity = wanted;
    return PMG_OK;
}

static void close_journal(pmg_tracker *self, bool undo) {
    for (; self->journal_count > 0; self->journal_count--) {
        journal_entry entry = self->journal[self->journal_count - 1];
        bit_clear(self->journaled, entry.id);
        if (undo) {
            put_value(self->kind, self->values, entry.id, entry.value);
        }
    }
}

/* ---- The difference ---- */

static pmg_status note_vertex(void *context, pmg_id id, bool is_added) {
    graph_difference *difference = &((tracker_step *)context)->difference;
    return id_list_add(is_added ? &difference->added : &difference->removed, id);
}

static pmg_status note_pair(void *context, pmg_id source, pmg_id target, double before,
                            double after) {
    graph_difference *difference = &((tracker_step *)context)->difference;
    TRY(room_for((void *)&difference->pairs, &difference->pair_capacity, difference->pair_count + 1,
                 sizeof(pair_change)));
    difference->pairs[difference->pair_count++] = (pair_change){source, target, before, after};
    return tracker_spend(context, 16);
}

static bool is_worth_going_on(void *context, const char *stage, uint64_t done, uint64_t total) {
    (void)stage, (void)done, (void)total;
    tracker_step *step = context;
    step->stopped_by = tracker_spend(step, WORK_PER_CLOCK);
    return step->stopped_by == PMG_OK;
}

/* The vertices are always compared in full, since the caller is told of each. */
static pmg_status find_difference(tracker_step *step) {
    pmg_tracker *self = step->tracker;
    pmg_diff_options options = {sizeof options, step->job.progress};
    bool ids_agree;
    TRY(pmg_diff_ids(self->graph, step->graph, &options, note_vertex, step, &ids_agree));
    step->renumbered = !ids_agree;
    options.progress = (pmg_progress){is_worth_going_on, step};
    pmg_status status = step->renumbered ? GIVE_UP
                                         : pmg_diff_pairs(self->weighed, step->job.graph, &options,
                                                          note_pair, step);
    status = status == PMG_CANCELLED && step->stopped_by != PMG_OK ? step->stopped_by : status;
    step->has_all_pairs = status == PMG_OK;
    return status == GIVE_UP ? PMG_OK : status;
}

/* ---- Listing what changed ---- */

static bool has_changed(const pmg_tracker *self, const void *values, pmg_id id) {
    if (self->kind == &pagerank_kind) {
        double listed = self->ranks.listed[id];
        return fabs(((const double *)values)[id] - listed) > self->options.least_change * listed;
    }
    return self->kind->item_bytes == sizeof(double)
               ? ((const double *)values)[id] != ((const double *)self->values)[id]
               : ((const uint32_t *)values)[id] != ((const uint32_t *)self->values)[id];
}

/* Most blocks of ids have not changed at all, and memcmp() shows that soonest. */
static pmg_status compare_all(const tracker_step *step, const char *whole, id_list *changed) {
    enum { BLOCK_IDS = 64 };
    const pmg_tracker *self = step->tracker;
    size_t bytes = self->kind->item_bytes, bound = step->job.bound;
    for (size_t first = 0; first < bound; first += BLOCK_IDS) {
        size_t count = bound - first < BLOCK_IDS ? bound - first : BLOCK_IDS;
        if (self->kind != &pagerank_kind &&
            memcmp(whole + first * bytes, (char *)self->values + first * bytes, count * bytes) ==
                0) {
            continue;
        }
        TRY(id_list_reserve(changed, count));
        for (pmg_id id = (pmg_id)first; id < first + count; id++) {
            changed->ids[changed->count] = id;
            changed->count += has_changed(self, whole, id);
        }
    }
    return PMG_OK;
}

/* Candidates are ascending, and so are the vertices that came and went. */
typedef struct change_lister {
    const graph_difference *difference;
    size_t added, removed;
    id_list *changed; /* with room for all */
} change_lister;

static void list_change(change_lister *self, pmg_id id) {
    const id_list *added = &self->difference->added, *removed = &self->difference->removed;
    for (; self->added < added->count && added->ids[self->added] <= id; self->added++) {
        self->changed->ids[self->changed->count] = added->ids[self->added];
        self->changed->count += added->ids[self->added] != id;
    }
    while (self->removed < removed->count && removed->ids[self->removed] < id) {
        self->removed++;
    }
    if (id != PMG_NO_ID && (self->removed == removed->count || removed->ids[self->removed] != id)) {
        self->changed->ids[self->changed->count++] = id;
    }
}

/* `whole` is a complete new result, or NULL if the journal has all that changed. */
static pmg_status list_changes(tracker_step *step, const void *whole, id_list *changed) {
    pmg_tracker *self = step->tracker;
    if (step->renumbered) {
        return job_list_vertices(&step->job, changed);
    }
    id_list *candidates;
    TRY(job_lists(&step->job, 1, &candidates));
    for (size_t i = 0; !whole && i < self->journal_count; i++) {
        journal_entry entry = self->journal[i];
        TRY(entry.value != tracker_value(self, entry.id) ? id_list_add(candidates, entry.id)
                                                         : PMG_OK);
    }
    TRY(id_list_sort(candidates));
    TRY(whole ? compare_all(step, whole, candidates) : PMG_OK);
    change_lister lister = {&step->difference, .changed = changed};
    TRY(id_list_reserve(changed, candidates->count + step->difference.added.count + 1));
    for (size_t i = 0; i <= candidates->count; i++) {
        list_change(&lister, i < candidates->count ? candidates->ids[i] : PMG_NO_ID);
    }
    return PMG_OK;
}

/* ---- Advancing ---- */

static pmg_status run_afresh(tracker_step *step) {
    pmg_tracker *self = step->tracker;
    uint64_t started = now_ns();
    step->ran_afresh = step->is_in_spare = true;
    TRY(self->kind->run_afresh(step, self->spare));
    self->fresh_run_ns = now_ns() - started;
    return PMG_OK;
}

static pmg_status find_source(tracker_step *step) {
    pmg_tracker *self = step->tracker;
    step->source = PMG_NO_ID;
    if (self->kind != &bfs_kind && self->kind != &sssp_kind) {
        return PMG_OK;
    }
    pmg_status status = pmg_vertex_find(step->graph, self->source_name, &step->source);
    step->source = status == PMG_OK ? step->source : PMG_NO_ID;
    return status == PMG_NOT_FOUND ? PMG_OK : status;
}

static void set_deadlines(tracker_step *step) {
    const pmg_tracker *self = step->tracker;
    uint64_t allowed = self->fresh_run_ns / TIME_SHARE, now = now_ns();
    allowed = allowed > LEAST_TIME_NS ? allowed : LEAST_TIME_NS;
    step->deadline_ns = self->options.persistent ? UINT64_MAX : now + allowed;
    step->trial_end_ns = self->options.persistent ? UINT64_MAX : now + allowed / TRIAL_SHARE;
}

/* Does all that can fail, and changes nothing that close_journal() could not undo. */
static pmg_status compute(tracker_step *step, id_list *changed) {
    pmg_tracker *self = step->tracker;
    TRY(self->kind == &sssp_kind ? job_weigh_by_length(&step->job) : PMG_OK);
    TRY(make_room(self, step->graph));
    TRY(find_source(step));
    if (!self->graph) {
        return run_afresh(step);
    }
    set_deadlines(step);
    TRY(find_difference(step));
    step->has_passed_trial = self->kind != &triangles_kind;
    bool can_follow = step->has_all_pairs || (self->kind == &pagerank_kind && !step->renumbered);
    pmg_status status = can_follow ? self->kind->follow(step) : GIVE_UP;
    if (status == GIVE_UP) {
        close_journal(self, true);
        status = run_afresh(step);
    }
    TRY(status);
    return self->kind->item_bytes
               ? list_changes(step, step->is_in_spare ? self->spare : NULL, changed)
               : PMG_OK;
}

static void swap_lists(id_list *a, id_list *b) {
    id_list was = *a;
    *a = *b;
    *b = was;
}

static void adopt(tracker_step *step, id_list *changed) {
    pmg_tracker *self = step->tracker;
    if (step->is_in_spare && self->kind->item_bytes) {
        void *old = self->values;
        self->values = self->spare;
        self->spare = old;
        for (size_t id = step->job.bound; id < self->capacity; id++) {
            put_value(self->kind, self->values, id, self->kind->absent);
        }
    }
    if (self->kind == &pagerank_kind) {
        const double *ranks = self->values;
        for (size_t i = 0; i < (self->graph ? changed->count : self->capacity); i++) {
            size_t id = self->graph ? changed->ids[i] : i;
            self->ranks.listed[id] = ranks[id];
        }
        for (size_t i = 0; i < step->difference.removed.count; i++) {
            self->ranks.listed[step->difference.removed.ids[i]] = 0;
        }
    }
    swap_lists(&self->changed, changed);
    swap_lists(&self->removed, &step->difference.removed);
    pmg_snapshot *graph = pmg_snapshot_retain(step->graph),
                 *weighed = pmg_snapshot_retain(step->job.graph);
    pmg_snapshot_release(self->graph);
    pmg_snapshot_release(self->weighed);
    self->graph = graph;
    self->weighed = weighed;
    self->source = step->source;
    self->triangles = step->triangles;
    self->renumbered = step->renumbered;
    self->ran_afresh = step->ran_afresh;
    self->converged = step->converged;
}

pmg_status pmg_tracker_advance(pmg_tracker *tracker, pmg_snapshot *graph,
                               const pmg_progress *progress) {
    REFUSE_NULL(tracker);
    tracker_step step = {tracker, graph, .triangles = tracker->triangles, .converged = true};
    pmg_run_options options = {.size = sizeof options,
                               .progress = progress ? *progress : (pmg_progress){0}},
                    unused;
    id_list changed = {0};
    TRY(job_begin(&step.job, graph, tracker->kind->name, &unused, sizeof unused, &options));
    pmg_status status = job_begin(&step.old_job, tracker->weighed ? tracker->weighed : graph,
                                  tracker->kind->name, &unused, sizeof unused, NULL);
    if (status == PMG_OK) {
        status = job_end(&step.old_job, compute(&step, &changed));
    }
    close_journal(tracker, status != PMG_OK);
    if (status == PMG_OK) {
        adopt(&step, &changed);
    } else {
        tracker->ranks.is_current = false;
    }
    pmg_free(changed.ids);
    pmg_free(step.difference.pairs);
    pmg_free(step.difference.added.ids);
    pmg_free(step.difference.removed.ids);
    return job_end(&step.job, status);
}

/* ---- Opening and closing ---- */

static pmg_status remember_source(pmg_tracker *self, pmg_snapshot *graph) {
    pmg_name name;
    TRY(job_check_direction(self->options.direction));
    TRY(pmg_vertex_name(graph, self->options.source, &name));
    void *key = name.key ? pmg_alloc(name.key_bytes + 1, 1) : NULL;
    if (name.key && !key) {
        return PMG_NO_MEMORY;
    }
    self->source_name =
        key ? pmg_key_bytes(memcpy(key, name.key, name.key_bytes), name.key_bytes) : name;
    return PMG_OK;
}

static pmg_status set_up(pmg_tracker *self, pmg_snapshot *graph, const pmg_tracker_options *given) {
    static const tracker_kind *const kinds[] = {&pagerank_kind, &wcc_kind, &bfs_kind, &sssp_kind,
                                                &triangles_kind};
    pmg_tracker_options *options = &self->options;
    TRY(sized_read(options, sizeof *options, given));
    if (options->algorithm < PMG_TRACK_PAGERANK || options->algorithm > PMG_TRACK_TRIANGLES) {
        return pmg_set_error(PMG_INVALID, "a tracker needs an algorithm, and %d is none",
                             (int)options->algorithm);
    }
    if (!(options->least_change >= 0)) {
        return pmg_set_error(PMG_INVALID, "least_change is %g, but cannot be negative",
                             options->least_change);
    }
    self->kind = kinds[options->algorithm - PMG_TRACK_PAGERANK];
    options->damping = options->damping == 0 ? 0.85 : options->damping;
    options->tolerance = options->tolerance == 0 ? 1e-9 : options->tolerance;
    options->least_change = options->least_change == 0 ? 1e-3 : options->least_change;
    TRY(self->kind == &bfs_kind || self->kind == &sssp_kind ? remember_source(self, graph)
                                                            : PMG_OK);
    return pmg_tracker_advance(self, graph, &options->progress);
}

pmg_status pmg_tracker_open(pmg_snapshot *graph, const pmg_tracker_options *options,
                            pmg_tracker **tracker) {
    REFUSE_NULL(tracker);
    *tracker = pmg_alloc(1, sizeof **tracker);
    pmg_status status = *tracker ? set_up(*tracker, graph, options) : PMG_NO_MEMORY;
    if (status != PMG_OK) {
        pmg_tracker_close(*tracker);
        *tracker = NULL;
    }
    return status;
}

void pmg_tracker_close(pmg_tracker *tracker) {
    if (!tracker) {
        return;
    }
    const rank_state *ranks = &tracker->ranks;
    const void *owned[] = {tracker->source_name.key, tracker->values,  tracker->spare,
                           tracker->journaled,       tracker->journal, tracker->changed.ids,
                           tracker->removed.ids,     ranks->estimates, ranks->residues,
                           ranks->out_weights,       ranks->listed};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) {
        pmg_free((void *)owned[i]);
    }
    pmg_snapshot_release(tracker->graph);
    pmg_snapshot_release(tracker->weighed);
    pmg_free(tracker);
}

pmg_status pmg_tracker_get(const pmg_tracker *tracker, pmg_tracker_state *state) {
    REFUSE_NULL(tracker);
    REFUSE_NULL(state);
    TRY(sized_check(state));
    size_t bytes = tracker->kind->item_bytes;
    pmg_tracker_state whole = {.graph = tracker->graph,
                               .reals = bytes == sizeof(double) ? tracker->values : NULL,
                               .numbers = bytes == sizeof(uint32_t) ? tracker->values : NULL,
                               .triangles = tracker->triangles,
                               .changed = tracker->changed.ids,
                               .changed_count = tracker->changed.count,
                               .removed = tracker->removed.ids,
                               .removed_count = tracker->removed.count,
                               .renumbered = tracker->renumbered,
                               .ran_afresh = tracker->ran_afresh,
                               .converged = tracker->converged};
    sized_write(state, &whole, sizeof whole);
    return PMG_OK;
}
