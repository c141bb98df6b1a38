/* Keeps PageRank current.
 *
 * A sink's rank goes where jumps go. So the ranks are a multiple of the x that solves
 *
 *     x[v] = jump + damping * sum(x[u] * weight(u, v) / out_weights[u] for each edge into v)
 *
 * for any `jump` above 0. The tracker keeps estimates of x, and for each vertex the residue: the
 * right side less the left. Taking the mean residue out of `jump` changes no estimate. What then
 * remains of the residues is just what one more pass of pmg_pagerank() would change, so both stop
 * alike.
 *
 * A vertex whose edges have changed alters the residues of its old and new neighbours. Pushing a
 * vertex moves its residue into its estimate, and a damped share on to its neighbours. The largest
 * residues are pushed one by one. That settles the places where they would linger, such as small
 * components. Once they are spread too thinly for that, passes push all vertices at once. */
#include "api/algorithms/tracker/tracker.h"

enum {
    MOST_PASSES = 1000,
    PUSH_SHARE = 32, /* single pushes may read one in so many of the entries, */
    LEAST_PUSH_WORK = 4096,
    WORK_OF_PUSH = 32 /* and finding a list costs as much as so many */
};

/* Estimates that are further off than this are no better a start than even ranks are, which
 * are already right in many of the small components where errors fade most slowly. */
static const double HOPELESS_RESIDUE = 0.002;

typedef struct ranking {
    tracker_step *step;
    graph_job *job;
    const pmg_tracker_options *options;
    rank_state *state;
    edge_reader *outward;
    edge_sweep *inward; /* opened for the first pass */
    const bool *present;
    const uint32_t *degrees;
    double residue; /* the sum of their sizes, over that of the estimates */
    double top;     /* the greatest size of a residue for each unit of work that pushing it takes */
    double sum;     /* of the estimates */
} ranking;

/* ---- The state ---- */

/* Takes the mean out of the residues, and measures what is left. */
static void measure(ranking *self) {
    rank_state *state = self->state;
    size_t bound = self->job->bound;
    double sum = 0, mean = 0, size = 0, top = 0;
#pragma omp parallel for reduction(+ : sum, mean) num_threads(job_team(self->job, bound))
    for (size_t id = 0; id < bound; id++) {
        sum += state->estimates[id];
        mean += state->residues[id];
    }
    mean /= (double)self->job->info.vertices;
#pragma omp parallel for reduction(+ : size) reduction(max : top) \
    num_threads(job_team(self->job, bound))
    for (size_t id = 0; id < bound; id++) {
        double residue = fabs(state->residues[id] -= self->present[id] ? mean : 0);
        double worth = residue / (WORK_OF_PUSH + (double)self->degrees[id]);
        size += residue;
        top = worth > top ? worth : top;
    }
    state->jump -= mean;
    self->sum = sum;
    self->residue = size / sum;
    self->top = top;
}

static pmg_status sum_shares(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const ranking *self = context;
    self->job->kernels->sum_lists(chunk, self->step->tracker->spare, 0, self->state->residues);
    return PMG_OK;
}

/* Sets the residues to what the vertices get when each passes on its `amounts`. */
static pmg_status pass_on(ranking *self, const double *amounts) {
    edge_view view = {.way = WAY_IN, .weights = self->options->weighted};
    TRY(self->inward ? PMG_OK : sweep_open(self->job, view, &self->inward));
    const double *out_weights = self->state->out_weights, damping = self->options->damping;
    double *shares = self->step->tracker->spare;
#pragma omp parallel for num_threads(job_team(self->job, self->job->bound))
    for (size_t id = 0; id < self->job->bound; id++) {
        shares[id] = out_weights[id] > 0 ? damping * amounts[id] / out_weights[id] : 0;
        self->state->residues[id] = 0;
    }
    return sweep_all(self->inward, sum_shares, self);
}

static pmg_status sum_out_weights(void *context, const pmg_chunk *chunk, job_worker *worker) {
    (void)worker;
    const ranking *self = context;
    TRY(job_check_shares(self->job, chunk, PMG_OUT));
    for (uint32_t i = 0; i < chunk->count; i++) {
        double sum = self->state->out_weights[chunk->vertices[i]];
        for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            sum += chunk_weight(chunk, j);
        }
        self->state->out_weights[chunk->vertices[i]] = sum;
    }
    return PMG_OK;
}

/* Works the state out from the last ranks, by one pass over the new graph. */
static pmg_status start_from_ranks(ranking *self) {
    rank_state *state = self->state;
    graph_job *job = self->job;
    const double *ranks = self->step->tracker->values;
    bool weighted = self->options->weighted && job->info.weighted;
    size_t capacity = self->step->tracker->capacity;
#pragma omp parallel for num_threads(job_team(job, capacity))
    for (size_t id = 0; id < capacity; id++) {
        bool is_vertex = id < job->bound && self->present[id];
        state->estimates[id] = is_vertex ? ranks[id] : 0;
        state->out_weights[id] = is_vertex && !weighted ? self->degrees[id] : 0;
        state->residues[id] = 0;
    }
    TRY(weighted
            ? sweep_once(job, (edge_view){.way = WAY_OUT, .weights = true}, sum_out_weights, self)
            : PMG_OK);
    TRY(pass_on(self, state->estimates));
#pragma omp parallel for num_threads(job_team(job, job->bound))
    for (size_t id = 0; id < job->bound; id++) {
        state->residues[id] -= state->estimates[id];
    }
    state->jump = 0;
    return PMG_OK;
}

/* ---- Changed edges ---- */

static void spread(const ranking *self, pmg_id vertex, const pmg_chunk *list, double amount) {
    double out_weight = self->state->out_weights[vertex], *residues = self->state->residues;
    double share = out_weight > 0 ? self->options->damping * amount / out_weight : 0;
    for (uint32_t j = 0; j < chunk_entries(list); j++) {
        __builtin_prefetch(&residues[list->targets[j + 16]], 1);
        residues[list->targets[j]] += share * chunk_weight(list, j);
    }
}

static pmg_status list_changed_sources(const ranking *self, id_list *sources) {
    const graph_difference *difference = &self->step->difference;
    for (size_t at = 0; at < difference->pair_count; at++) {
        const pair_change *pair = &difference->pairs[at];
        TRY(id_list_add(sources, pair->source));
        TRY(self->job->info.directed ? PMG_OK : id_list_add(sources, pair->target));
    }
    return id_list_sort_distinct(sources);
}

/* Takes back what each source gave its old neighbours, and gives it to the new ones. */
static pmg_status redirect(ranking *self, const id_list *sources) {
    const graph_difference *difference = &self->step->difference;
    rank_state *state = self->state;
    edge_reader *before;
    TRY(tracker_open_reader(&self->step->old_job, WAY_OUT, self->options->weighted, &before));
    for (size_t i = 0; i < sources->count; i++) {
        pmg_id vertex = sources->ids[i];
        const pmg_chunk *list;
        TRY(tracker_read_list(before, vertex, &list));
        spread(self, vertex, list, -state->estimates[vertex]);
        TRY(tracker_read_list(self->outward, vertex, &list));
        state->out_weights[vertex] = 0;
        TRY(chunk_entries(list) > 0 ? sum_out_weights(self, list, NULL) : PMG_OK);
        spread(self, vertex, list, state->estimates[vertex]);
    }
    for (size_t i = 0; i < difference->added.count; i++) {
        state->residues[difference->added.ids[i]] += state->jump;
    }
    for (size_t i = 0; i < difference->removed.count; i++) {
        state->estimates[difference->removed.ids[i]] = state->residues[difference->removed.ids[i]] =
            0;
    }
    return PMG_OK;
}

static uint64_t work_of(const ranking *self, pmg_id vertex) {
    return WORK_OF_PUSH + (vertex < self->job->bound ? (uint64_t)self->degrees[vertex] : 0);
}

static pmg_status take_in_changes(ranking *self) {
    id_list *sources;
    uint64_t work = 0;
    bool can_redirect = self->state->is_current && self->step->has_all_pairs;
    self->state->is_current = false;
    TRY(job_lists(self->job, 1, &sources));
    TRY(can_redirect ? list_changed_sources(self, sources) : PMG_OK);
    for (size_t i = 0; i < sources->count; i++) {
        work += work_of(self, sources->ids[i]);
    }
    can_redirect =
        can_redirect && (work <= self->job->info.entries / 8 || self->options->persistent);
    return can_redirect ? redirect(self, sources) : start_from_ranks(self);
}

/* ---- Pushes ---- */

static bool is_worth_pushing(const ranking *self, pmg_id vertex, double bar) {
    return fabs(self->state->residues[vertex]) > bar * (double)work_of(self, vertex);
}

/* Pushes until no residue is above the bar, or the work that is left runs out. */
static pmg_status push_above(ranking *self, double bar, id_list *queue, int64_t *work_left) {
    rank_state *state = self->state;
    queue->count = 0;
    for (pmg_id id = 0; id < self->job->bound; id++) {
        TRY(is_worth_pushing(self, id, bar) ? id_list_add(queue, id) : PMG_OK);
    }
    for (size_t next = 0; (next < queue->count) && (*work_left > 0); next++) {
        pmg_id vertex = queue->ids[next];
        const pmg_chunk *list;
        if (!is_worth_pushing(self, vertex, bar)) {
            continue;
        }
        double residue = state->residues[vertex];
        state->estimates[vertex] += residue;
        state->residues[vertex] = 0;
        TRY(tracker_read_list(self->outward, vertex, &list));
        spread(self, vertex, list, residue);
        for (uint32_t j = 0; j < chunk_entries(list); j++) {
            bool may_pass = fabs(state->residues[list->targets[j]]) > bar * WORK_OF_PUSH;
            TRY(may_pass && is_worth_pushing(self, list->targets[j], bar)
                    ? id_list_add(queue, list->targets[j])
                    : PMG_OK);
        }
        *work_left -= (int64_t)work_of(self, vertex);
    }
    return PMG_OK;
}

static bool is_settled(const ranking *self) {
    return self->residue < self->options->tolerance;
}

/* Each round lowers the bar, and costs a few passes over the ids. */
static pmg_status push_singly(ranking *self) {
    int64_t work_left =
        LEAST_PUSH_WORK +
        (int64_t)((self->job->info.entries + WORK_OF_PUSH * self->job->info.vertices) / PUSH_SHARE);
    id_list *queue;
    TRY(job_lists(self->job, 1, &queue));
    while (work_left > 0 && !is_settled(self)) {
        TRY(job_report(self->job, 0, 0));
        TRY(push_above(self, self->top / 32, queue, &work_left));
        work_left -= self->job->bound / 16;
        measure(self);
    }
    return PMG_OK;
}

static pmg_status push_all(ranking *self) {
    rank_state *state = self->state;
    for (uint32_t pass = 0; pass < MOST_PASSES && !is_settled(self); pass++) {
        TRY(job_report(self->job, pass, 0));
#pragma omp parallel for num_threads(job_team(self->job, self->job->bound))
        for (size_t id = 0; id < self->job->bound; id++) {
            state->estimates[id] += state->residues[id];
        }
        TRY(pass_on(self, state->residues));
        measure(self);
    }
    return PMG_OK;
}

/* Scales the state so that the estimates sum to 1. The ranks are one pass further on. */
static void write_ranks(const ranking *self, double *ranks) {
    rank_state *state = self->state;
    double factor = 1 / self->sum;
#pragma omp parallel for num_threads(job_team(self->job, self->job->bound))
    for (size_t id = 0; id < self->job->bound; id++) {
        ranks[id] = (state->estimates[id] *= factor) + (state->residues[id] *= factor);
    }
    state->jump *= factor;
}

static pmg_status follow(tracker_step *step) {
    graph_job *job = &step->job;
    ranking self = {step, job, &step->tracker->options, .state = &step->tracker->ranks};
    TRY(job->info.vertices > 0 && step->old_job.info.vertices > 0 ? PMG_OK : GIVE_UP);
    TRY(job_present(job, &self.present));
    TRY(job_degrees(job, WAY_OUT, &self.degrees));
    TRY(tracker_open_reader(job, WAY_OUT, self.options->weighted, &self.outward));
    TRY(take_in_changes(&self));
    measure(&self);
    /* A weight beyond what doubles can divide by makes this NaN, and a fresh run names it. */
    TRY(self.residue < HOPELESS_RESIDUE || (self.options->persistent && isfinite(self.residue))
            ? PMG_OK
            : GIVE_UP);
    TRY(push_singly(&self));
    TRY(push_all(&self));
    TRY(self.sum > 0 && isfinite(self.residue) ? PMG_OK : GIVE_UP);
    write_ranks(&self, step->tracker->spare);
    step->is_in_spare = self.state->is_current = true;
    step->converged = is_settled(&self);
    return PMG_OK;
}

static pmg_status rank_all(tracker_step *step, void *ranks) {
    const pmg_tracker_options *given = &step->tracker->options;
    pmg_pagerank_options options = {.size = sizeof options,
                                    .progress = step->job.progress,
                                    .damping = given->damping,
                                    .tolerance = given->tolerance,
                                    .weighted = given->weighted};
    pmg_pagerank_result outcome = {.size = sizeof outcome};
    step->tracker->ranks.is_current = false;
    TRY(pmg_pagerank(step->graph, &options, ranks, &outcome));
    step->converged = outcome.converged;
    return PMG_OK;
}

const tracker_kind pagerank_kind = {"pagerank", sizeof(double), 0, rank_all, follow};
