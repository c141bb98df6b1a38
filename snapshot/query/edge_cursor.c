#include "snapshot/query/edge_cursor.h"

#include "engine/columns/value.h"

enum {
    /* Reading an edge that an index names costs about as much as reading so many in their order. */
    LOOK_UP_COST = 8,
    ORDERED_LOOK_UP_COST = 40, /* the index is read as well, and its rows come in no order */
    FIRST_GATHERED = 8,
    MOST_GATHERED = 1 << 15,

    /* An index that gives more unwanted edges than this is given up. */
    FREE_MISSES = 1024,
    MISSES_AN_EDGE = 32
};

pmg_status edge_cursor_open(version *graph, const pmg_edges_options *options,
                            pmg_edge_cursor **opened) {
    unsigned array;
    TRY(version_array(graph, options->direction, &array));
    TRY(options->order_by ? property_name_check(options->order_by) : PMG_OK);
    pmg_edge_cursor *self = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->graph = version_retain(graph);
    self->direction = options->direction;
    self->array = array;
    self->limit = options->limit > 0 ? options->limit : UINT64_MAX;
    self->current = SIZE_MAX;
    self->ranking = (edge_ranking){.descending = options->descending, .limit = self->limit};
    (void)stpcpy(self->order_by, options->order_by ? options->order_by : "");
    pmg_status status = query_filter_copy(&options->filter, true, &self->filter);
    if (status == PMG_OK) {
        status = edge_walk_open(&self->walk, graph, &self->filter,
                                options->order_by ? 0 : options->limit);
    }
    if (status == PMG_OK) {
        status = edge_index_open(&self->index, graph, &self->filter, self->order_by);
    }
    if (status != PMG_OK) {
        edge_cursor_close(self);
        return status;
    }
    *opened = self;
    return PMG_OK;
}

void edge_cursor_close(pmg_edge_cursor *self) {
    if (self) {
        edge_walk_close(&self->walk);
        edge_index_close(&self->index);
        edge_ranking_free(&self->ranking);
        query_filter_free(&self->filter);
        version_release(self->graph);
        os_free(self);
    }
}

/* ---- Aiming ---- */

static void aim_walk(pmg_edge_cursor *self) {
    self->next = self->ready_end = 0;
    edge_values_turn_to(&self->walk.values, NULL, 0, false);
    if (self->aim.is_whole_vertex) {
        edge_walk_aim_at_vertex(&self->walk, self->aim.vertex, self->aim.array);
    } else {
        edge_walk_aim_at_rows(&self->walk, self->aim.first, self->aim.end);
    }
}

static inline void start_aim(pmg_edge_cursor *self, cursor_aim aim, pmg_id as_source,
                             pmg_id as_target) {
    bool undirected = self->graph->kind & KIND_UNDIRECTED;
    self->aim = aim;
    self->as_source = undirected ? as_source : PMG_NO_ID;
    self->as_target = undirected ? as_target : PMG_NO_ID;
    self->state = CURSOR_AIMED;
    self->left = self->limit;
    self->current = SIZE_MAX;
    aim_walk(self);
}

#define NO_EDGES ((cursor_aim){.vertex = PMG_NO_ID})

void edge_cursor_aim_at_vertex(pmg_edge_cursor *self, pmg_id vertex) {
    bool is_out = self->direction == PMG_OUT;
    cursor_aim aim = {vertex, self->array, true, 0, ROW_END};
    start_aim(self, vertex < self->graph->counts.id_bound ? aim : NO_EDGES,
              is_out ? vertex : PMG_NO_ID, is_out ? PMG_NO_ID : vertex);
}

void edge_cursor_aim_at_pair(pmg_edge_cursor *self, pmg_id source, pmg_id target) {
    edge_key pair = edge_as_stored(self->graph->kind, source, target);
    cursor_aim aim = {source, PMG_OUT, false, row_of(pair, 0), pair_end(pair)};
    start_aim(self, max_of(source, target) < self->graph->counts.id_bound ? aim : NO_EDGES, source,
              PMG_NO_ID);
}

void edge_cursor_aim_at_sources(pmg_edge_cursor *self, pmg_id first, pmg_id end) {
    end = (pmg_id)min_of(end, self->graph->counts.id_bound);
    cursor_aim aim = {PMG_NO_ID, PMG_OUT, false, vertex_row(first), vertex_row(end)};
    start_aim(self, aim, PMG_NO_ID, PMG_NO_ID);
}

/* ---- In the order of the walk ---- */

static inline pmg_status test_conditions(pmg_edge_cursor *self, size_t at, bool *hold) {
    *hold = true;
    for (size_t i = 0; *hold && i < self->filter.condition_count; i++) {
        const condition *each = &self->filter.conditions[i];
        const cell *found = edge_values_guess(&self->walk.values, at, each->property);
        size_t count;
        TRY(found ? PMG_OK
                  : edge_values_get_many(&self->walk.values, at, each->property, &found, &count));
        *hold = condition_holds(each, found);
    }
    return PMG_OK;
}

static pmg_status advance_walking(pmg_edge_cursor *self) {
    edge_values *values = &self->walk.values;
    for (bool is_kept = false; !is_kept; self->next++) {
        cell found = {.type = CELL_REMOVED};
        if (self->left == 0) {
            return PMG_DONE;
        }
        if (self->next == values->count) {
            self->next = self->ready_end = 0;
            TRY(edge_walk_next(&self->walk));
        }
        TRY(self->state == CURSOR_LACKING
                ? edge_values_get(values, self->next, self->order_by, &found)
                : PMG_OK);
        TRY(found.type == CELL_REMOVED ? test_conditions(self, self->next, &is_kept) : PMG_OK);
    }
    bool tests_each = self->filter.condition_count > 0 || self->state == CURSOR_LACKING;
    self->current = self->next - 1;
    self->ready_end =
        self->current + (tests_each ? 1 : min_of(values->count - self->current, self->left));
    self->left -= self->ready_end - self->current;
    return PMG_OK;
}

/* ---- By sorting ---- */

static pmg_status rank_edge(pmg_edge_cursor *self, size_t at, cell key) {
    const found_edge *edge = &self->walk.values.edges[at];
    bool is_kept;
    TRY(test_conditions(self, at, &is_kept));
    key.row = edge->row;
    key.name = (uint32_t)at;
    return is_kept ? edge_ranking_add(&self->ranking, &(ranked_edge){key, edge->type, edge->weight})
                   : PMG_OK;
}

static pmg_status rank_batch(pmg_edge_cursor *self) {
    for (size_t first = 0, count; first < self->walk.values.count; first += count) {
        const cell *keys;
        TRY(edge_values_get_many(&self->walk.values, first, self->order_by, &keys, &count));
        for (size_t i = 0; i < count; i++) {
            if (edge_ranking_wants(&self->ranking, &keys[i])) {
                TRY(rank_edge(self, first + i, keys[i]));
            }
        }
    }
    return PMG_OK;
}

/* The edges that have been given already are passed over. */
static pmg_status rank_all(pmg_edge_cursor *self) {
    size_t batches = 0;
    edge_ranking_clear(&self->ranking);
    self->ranks_one_batch = false;
    while (!edge_walk_has_ended(&self->walk)) {
        pmg_status status = edge_walk_next(&self->walk);
        TRY(status == PMG_OK ? rank_batch(self) : status == PMG_DONE ? PMG_OK : status);
        self->ranks_one_batch = ++batches == 1;
    }
    self->state = CURSOR_RANKED;
    self->next_ranked = self->limit - self->left;
    return edge_ranking_finish(&self->ranking);
}

static pmg_status advance_ranked(pmg_edge_cursor *self) {
    if (self->next_ranked >= self->ranking.count) {
        return PMG_DONE;
    }
    const ranked_edge *ranked = &self->ranking.edges[self->next_ranked++];
    self->current = self->ranks_one_batch ? ranked->key.name : 0;
    if (!self->ranks_one_batch) {
        self->alone = (found_edge){ranked->key.row, ranked->type, ranked->weight, 0};
        edge_values_turn_to(&self->walk.values, &self->alone, 1, false);
    }
    return PMG_OK;
}

/* ---- By an index ---- */

/* Reads the edge in a row as the walk's batch, if it is wanted. */
static pmg_status try_row(pmg_edge_cursor *self, row_id row, bool *is_kept) {
    *is_kept = false;
    if (row < self->aim.first || row >= self->aim.end) {
        return PMG_OK;
    }
    self->indexed_row = row;
    edge_walk_aim_at_chosen(&self->walk, &self->indexed_row, 1);
    pmg_status status = edge_walk_next(&self->walk);
    return status == PMG_OK     ? test_conditions(self, 0, is_kept)
           : status == PMG_DONE ? PMG_OK
                                : status;
}

static pmg_status advance_past_index(pmg_edge_cursor *self) {
    if (self->index.has_condition) {
        self->left = 0;
        return PMG_DONE;
    }
    aim_walk(self);
    self->state = CURSOR_LACKING;
    return advance_walking(self);
}

/* Other conditions, or an aim at one pair, may want few of the index's edges. Sorting is then
 * quicker, and since it gives the same answer, it can take over at any point. */
static pmg_status advance_indexed(pmg_edge_cursor *self) {
    for (; self->left > 0; self->misses++) {
        row_id row;
        bool is_kept;
        if (self->misses > FREE_MISSES + MISSES_AN_EDGE * (self->limit - self->left)) {
            aim_walk(self);
            TRY(rank_all(self));
            return advance_ranked(self);
        }
        pmg_status status = edge_index_next(&self->index, &row);
        if (status != PMG_OK) {
            return status == PMG_DONE ? advance_past_index(self) : status;
        }
        TRY(try_row(self, row, &is_kept));
        if (is_kept) {
            self->current = 0;
            self->left--;
            return PMG_OK;
        }
    }
    return PMG_DONE;
}

/* Aims the walk at only the rows that the index has in its range, unless those prove too many. With
 * a limit and no order, many rows mean that a plain walk will soon have enough. */
static pmg_status narrow_walk(pmg_edge_cursor *self) {
    uint64_t most =
        self->order_by[0] ? MOST_GATHERED : MISSES_AN_EDGE * min_of(self->limit, MOST_GATHERED);
    edge_index_aim(&self->index, self->aim.vertex, self->aim.array, false);
    for (size_t count = FIRST_GATHERED; count <= min_of(most, MOST_GATHERED); count *= 4) {
        bool pays;
        TRY(edge_walk_is_longer(&self->walk, LOOK_UP_COST * count, &pays));
        pmg_status status = pays ? edge_index_gather(&self->index, count) : PMG_OK;
        if (status == PMG_DONE) {
            edge_walk_aim_at_chosen(&self->walk, self->index.rows, self->index.count);
            return PMG_OK;
        }
        if (status != PMG_OK || !pays) {
            return status;
        }
    }
    return PMG_OK;
}

/* ---- Any way ---- */

static pmg_status choose_way(pmg_edge_cursor *self) {
    if (self->index.use == INDEX_NARROWS && self->aim.is_whole_vertex) {
        TRY(narrow_walk(self));
    }
    if (self->index.use == INDEX_ORDERS && self->aim.vertex != PMG_NO_ID) {
        bool pays;
        TRY(edge_walk_is_longer(&self->walk,
                                ORDERED_LOOK_UP_COST * min_of(self->limit, WINDOW_ROWS), &pays));
        if (pays) {
            edge_index_aim(&self->index, self->aim.vertex, self->aim.array,
                           self->ranking.descending);
            self->misses = 0;
            self->state = CURSOR_INDEXED;
            return PMG_OK;
        }
    }
    self->state = CURSOR_WALKING;
    return self->order_by[0] ? rank_all(self) : PMG_OK;
}

static inline pmg_status advance(pmg_edge_cursor *self) {
    if (self->state == CURSOR_AIMED) {
        TRY(version_check_usable(self->graph));
        TRY(choose_way(self));
    }
    return self->state == CURSOR_RANKED    ? advance_ranked(self)
           : self->state == CURSOR_INDEXED ? advance_indexed(self)
                                           : advance_walking(self);
}

pmg_status edge_cursor_advance(pmg_edge_cursor *self, pmg_edge *edge) {
    self->current = SIZE_MAX;
    if (self->state == CURSOR_FAILED) {
        return pmg_set_error(self->failure, "the cursor has failed, and must be aimed again");
    }
    pmg_status status = advance(self);
    if (status == PMG_OK) {
        edge_cursor_show(self, edge);
    } else if (status != PMG_DONE) {
        self->state = CURSOR_FAILED;
        self->failure = status;
    }
    return status;
}

/* ---- Its properties ---- */

static pmg_status no_current_edge(void) {
    return pmg_set_error(PMG_INVALID, "the cursor is at no edge");
}

pmg_status edge_cursor_get(pmg_edge_cursor *self, const char *property, cell *found) {
    if (self->current == SIZE_MAX) {
        return no_current_edge();
    }
    if (self->state == CURSOR_RANKED && !self->ranks_one_batch && property &&
        strcmp(property, self->order_by) == 0) {
        *found = self->ranking.edges[self->next_ranked - 1].key;
        return PMG_OK;
    }
    return edge_values_get(&self->walk.values, self->current, property, found);
}

pmg_status edge_cursor_visit(pmg_edge_cursor *self, pmg_property_fn visit, void *context) {
    return self->current == SIZE_MAX
               ? no_current_edge()
               : edge_values_visit(&self->walk.values, self->current, visit, context);
}
