/* A load takes calls from one thread, and shares a long array among threads itself. So threads turn
 * a round of blocks into one array of edges and one of values, which go to the load in a call each.
 */
#include "api/formats/import/feed.h"

#include "api/formats/import/typed_edges.h"
#include "engine/base/bytes.h"
#include "engine/base/check.h"
#include "engine/base/tasks.h"

enum { LEAST_NAMES = 1024, SHARED_NAMES = 2048 };

/* One block of a round, and its places in the round's arrays. */
typedef struct fed_block {
    block part;
    edge_rules rules;
    block_verdicts verdicts;
    bool is_typed; /* so its edges take another way, and have no places */
    size_t first_edge, edge_count;
    size_t first_value, value_end;
    byte_array digits; /* of its numbers that turn out to be text */
    uint64_t inexact_integers, stored_rows;
} fed_block;

typedef struct feeder {
    intake *in;
    pmg_load *load;
    const repeats *repeated;
    stored_weights *stored;
    pmg_id *store_ids;  /* by provisional id; NULL for a numbered store */
    const char **words; /* types and labels, by their numbers */
    const char **property_names;
    pmg_type *property_types;
    typed_loader typed;

    block_walk walk;
    fed_block *blocks;
    block edges;       /* of the round; only its arrays and `weighted` are used */
    byte_array values; /* of pmg_load_value */
} feeder;

/* ---- Vertices ---- */

/* Some keys on their way to the load. */
typedef struct key_group {
    feeder *out;
    const pmg_id *order; /* their provisional ids */
    shares cut;
    pmg_name *names;
    char (*digits)[TEXT_NUMBER_BYTES];
    pmg_id *ids;
} key_group;

static pmg_status spell_keys(void *context, size_t share) {
    const key_group *group = context;
    size_t end = shares_start(group->cut, share + 1);
    for (size_t i = shares_start(group->cut, share); i < end; i++) {
        span key = key_text(&group->out->in->keys, group->order[i], group->digits[i]);
        group->names[i] = pmg_key_bytes(key.at, key.bytes);
    }
    return PMG_OK;
}

static pmg_status note_ids(void *context, size_t share) {
    const key_group *group = context;
    size_t end = shares_start(group->cut, share + 1);
    for (size_t i = shares_start(group->cut, share); i < end; i++) {
        group->out->store_ids[group->order[i]] = group->ids[i];
    }
    return PMG_OK;
}

static pmg_status load_key_groups(key_group *group, size_t most) {
    int threads = pmg_threads();
    for (size_t left = group->out->in->keys.count; left > 0; left -= group->cut.items) {
        group->cut = shares_of(min_of(left, most), SHARED_NAMES, threads);
        TRY(tasks_run(group->cut.count, threads, spell_keys, group));
        TRY(pmg_load_vertices(group->out->load, group->names, group->cut.items, group->ids));
        TRY(tasks_run(group->cut.count, threads, note_ids, group));
        group->order += group->cut.items;
    }
    return PMG_OK;
}

static pmg_status load_keys_in_order(feeder *out, const pmg_id *order) {
    size_t count = out->in->keys.count;
    size_t most = min_of(max_of(out->in->window_bytes / sizeof(pmg_name), LEAST_NAMES), count + 1);
    key_group group = {out, order, .names = pmg_alloc(most, sizeof *group.names),
                       .digits = pmg_alloc(most, sizeof *group.digits),
                       .ids = pmg_alloc(most, sizeof *group.ids)};
    out->store_ids = pmg_alloc(count + 1, sizeof *out->store_ids);
    pmg_status status = group.names && group.digits && group.ids && out->store_ids
                            ? load_key_groups(&group, most)
                            : PMG_NO_MEMORY;
    pmg_free(group.names);
    pmg_free(group.digits);
    pmg_free(group.ids);
    return status;
}

static pmg_status load_keys(feeder *out) {
    pmg_id *order = NULL;
    pmg_status status = key_table_order(&out->in->keys, &order);
    if (status == PMG_OK) {
        status = load_keys_in_order(out, order);
    }
    pmg_free(order);
    key_table_free(&out->in->keys);
    return status;
}

static pmg_status load_numbered_vertices(const feeder *out, const block *part) {
    const pmg_id *ids = (const pmg_id *)part->vertices.data;
    pmg_name names[LEAST_NAMES];
    for (size_t done = 0, all = block_vertex_count(part); done < all; done += LEAST_NAMES) {
        size_t count = min_of(all - done, LEAST_NAMES);
        for (size_t i = 0; i < count; i++) {
            names[i] = pmg_by_id(ids[done + i]);
        }
        TRY(pmg_load_vertices(out->load, names, count, NULL));
    }
    return PMG_OK;
}

static pmg_status load_labels(const feeder *out, const block *part) {
    const pmg_id *vertices = (const pmg_id *)part->vertices.data;
    pmg_id of_file = intake_file(out->in, part->file)->label;
    for (size_t i = 0; of_file != NO_WORD && i < block_vertex_count(part); i++) {
        TRY(pmg_load_label(out->load, vertices[i], out->words[of_file]));
    }
    const vertex_label *labels = (const vertex_label *)part->labels.data;
    for (size_t i = 0; i < part->labels.size / sizeof *labels; i++) {
        TRY(pmg_load_label(out->load, vertices[labels[i].item], out->words[labels[i].word]));
    }
    return PMG_OK;
}

/* ---- What a thread makes of a block ---- */

static void translate(const pmg_id *store_ids, pmg_id *ids, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ids[i] = store_ids[ids[i]];
    }
}

static bool needs_reverse(const fed_block *self, size_t edge) {
    return self->rules.both_ways && block_has_reverse(&self->part, edge);
}

/* Each reverse follows its edge, so that the last of two duplicates wins in both directions. */
static size_t choose_edges(const fed_block *self, pmg_id *sources, pmg_id *targets,
                           double *weights) {
    const block *part = &self->part;
    size_t count = 0;
    for (size_t i = 0; i < part->edge_count; i++) {
        for (uint32_t copy = 0; copy < copies_of(self->rules, part, i); copy++) {
            if (is_omitted(self->verdicts, i, copy)) {
                continue;
            }
            edge_copy edge = copy_of(self->rules, part, i, copy);
            sources[count] = edge.source;
            targets[count] = edge.target;
            if (weights) {
                weights[count] = block_edge_weight(part, i);
            }
            count++;
        }
    }
    return count;
}

static pmg_status place_edges(const feeder *out, fed_block *self) {
    const block *part = &self->part;
    pmg_id *sources = out->edges.sources + self->first_edge;
    pmg_id *targets = out->edges.targets + self->first_edge;
    double *weights = out->edges.weighted ? out->edges.weights + self->first_edge : NULL;
    if (self->rules.halve || (self->rules.both_ways && part->mutual_count > 0) ||
        out->repeated->omitted > 0 || weights) {
        self->edge_count = choose_edges(self, sources, targets, weights);
    } else {
        self->edge_count = part->edge_count;
        memcpy(sources, part->sources, part->edge_count * sizeof *sources);
        memcpy(targets, part->targets, part->edge_count * sizeof *targets);
    }
    if (!weights || part->weights_given == part->edge_count) {
        return PMG_OK;
    }
    stored_weights stored = {out->stored->graph, out->stored->counts_rows, 0};
    pmg_load_typed edges = {.sources = sources, .targets = targets, .count = self->edge_count};
    TRY(fill_weights(&stored, &edges, weights));
    self->stored_rows = stored.rows;
    return PMG_OK;
}

/* Whether the row that won the edge has the say on this property, and is another row. */
static inline bool is_outranked(const feeder *out, const fed_block *self,
                                const waiting_value *value, uint32_t copy) {
    const intake *in = out->in;
    uint8_t winning = verdict_on(self->verdicts, value->item, copy) & VERDICT_COLUMNS;
    return winning != 0 &&
           column_set_has(&in->column_sets, winning, &in->properties.items[value->property]);
}

/* The values point into the digits, so room for all that there can be is made at once. */
static pmg_status room_for_digits(fed_block *self, char **digits) {
    if (self->digits.size == 0) {
        TRY(bytes_reserve(&self->digits, self->part.value_count * TEXT_NUMBER_BYTES));
    }
    *digits = self->digits.data + self->digits.size;
    self->digits.size += TEXT_NUMBER_BYTES;
    return PMG_OK;
}

/* A value of an edge that needs a reverse fills two places. A place that is left over, or whose
 * value is not to be set, has the type 0. */
static pmg_status place_values(const feeder *out, fed_block *self) {
    const block *part = &self->part;
    pmg_load_value *all = (pmg_load_value *)out->values.data, *made = all + self->first_value;
    self->digits.size = 0;
    for (size_t at = 0; at < part->values.size; made++) {
        waiting_value value;
        at = values_read(&part->values, at, &value);
        property *column = &out->in->properties.items[value.property];
        pmg_type type = out->property_types[value.property];
        char *digits = NULL;
        TRY(value.is_number && type == PMG_STRING ? room_for_digits(self, &digits) : PMG_OK);
        property_convert(column, type, &value, digits, &made->value, &self->inexact_integers);
        made->property = value.property;
        if (!column->of_edges) {
            made->source = ((const pmg_id *)part->vertices.data)[value.item];
            made->target = PMG_NO_ID;
            continue;
        }
        made->source = part->sources[value.item];
        made->target = part->targets[value.item];
        pmg_load_value *forward = made;
        if (needs_reverse(self, value.item)) {
            *++made =
                (pmg_load_value){forward->target, forward->source, value.property, forward->value};
            made->value.type = is_outranked(out, self, &value, 1) ? 0 : made->value.type;
        }
        if (is_outranked(out, self, &value, 0)) {
            forward->value.type = 0;
        }
    }
    ASSERT(made <= all + self->value_end);
    memset(made, 0, (size_t)(all + self->value_end - made) * sizeof *made);
    return PMG_OK;
}

static pmg_status prepare_block(void *context, size_t number) {
    const feeder *out = context;
    fed_block *self = &out->blocks[number];
    block *part = &self->part;
    TRY(block_restore(part, &out->in->blocks, &out->walk.round[number]));
    if (out->store_ids) {
        translate(out->store_ids, part->sources, part->edge_count);
        translate(out->store_ids, part->targets, part->edge_count);
        translate(out->store_ids, (pmg_id *)part->vertices.data, block_vertex_count(part));
    }
    TRY(self->is_typed || part->edge_count == 0 ? PMG_OK : place_edges(out, self));
    return place_values(out, self);
}

/* ---- A round ---- */

/* Gives each block as many places as it can need. */
static pmg_status plan_round(feeder *out) {
    size_t edges = 0, values = 0;
    out->edges.weighted = false;
    for (size_t i = 0; i < out->walk.count; i++) {
        const block_header *header = &out->walk.round[i].header;
        fed_block *self = &out->blocks[i];
        self->rules = rules_of(out->in, (uint32_t)header->file);
        self->verdicts = verdicts_from(out->repeated, out->walk.round[i].edges_before);
        self->is_typed = header->edges > 0 && (self->rules.keep || self->rules.type != NO_WORD ||
                                               header->identity_bytes > 0);
        self->first_edge = edges;
        self->first_value = values;
        self->edge_count = self->inexact_integers = self->stored_rows = 0;
        bool has_reverses = self->rules.both_ways && header->mutual_count > 0;
        edges += self->is_typed ? 0 : header->edges + (has_reverses ? header->mutual_count : 0);
        self->value_end = values += header->value_count * (1 + has_reverses);
        out->edges.weighted |=
            header->weighted || (out->stored->graph && header->weights_given < header->edges);
    }
    TRY(block_reserve(&out->edges, edges > out->edges.edge_capacity ? edges + edges / 4 : 1));
    return bytes_reserve(&out->values, values * sizeof(pmg_load_value));
}

/* Loads the edges of plain blocks, closing the gaps that blocks with fewer than planned left. */
static pmg_status load_plain_edges(feeder *out, const fed_block *first, const fed_block *end) {
    const block *all = &out->edges;
    size_t start = first->first_edge, next = start;
    for (const fed_block *each = first; each < end; next += each++->edge_count) {
        size_t from = each->first_edge, moved = from > next ? each->edge_count : 0;
        memmove(all->sources + next, all->sources + from, moved * sizeof(pmg_id));
        memmove(all->targets + next, all->targets + from, moved * sizeof(pmg_id));
        memmove(all->weights + next, all->weights + from,
                all->weighted ? moved * sizeof(double) : 0);
    }
    return pmg_load_edges(out->load, all->sources + start, all->targets + start,
                          all->weighted ? all->weights + start : NULL, next - start);
}

/* Loads a typed block's edges and their values, and leaves the places of those empty. */
static pmg_status load_typed_block(feeder *out, const fed_block *self) {
    const block *part = &self->part;
    TRY(typed_load_edges(&out->typed, part, self->rules, self->verdicts));
    pmg_load_value *made = (pmg_load_value *)out->values.data + self->first_value;
    for (size_t at = 0; at < part->values.size;) {
        waiting_value value;
        at = values_read(&part->values, at, &value);
        if (made->target == PMG_NO_ID) {
            made++;
            continue;
        }
        for (uint32_t copy = 0; copy <= (uint32_t)needs_reverse(self, value.item); copy++, made++) {
            if (made->value.type != 0) {
                TRY(typed_load_value(&out->typed, value.item, copy,
                                     out->property_names[value.property], made->value));
            }
            made->value.type = 0;
        }
    }
    return PMG_OK;
}

/* Takes either one typed block or any number of others. */
static pmg_status load_blocks(feeder *out, const fed_block *first, const fed_block *end) {
    for (const fed_block *each = first; each < end; each++) {
        TRY(out->store_ids ? PMG_OK : load_numbered_vertices(out, &each->part));
        TRY(load_labels(out, &each->part));
        out->in->result.inexact_integers += each->inexact_integers;
        out->stored->rows += each->stored_rows;
    }
    TRY(first->is_typed ? load_typed_block(out, first) : load_plain_edges(out, first, end));
    return pmg_load_values(out->load, out->property_names, out->in->properties.count,
                           (const pmg_load_value *)out->values.data + first->first_value,
                           end[-1].value_end - first->first_value);
}

static pmg_status load_round(feeder *out) {
    TRY(plan_round(out));
    TRY(tasks_run(out->walk.count, pmg_threads(), prepare_block, out));
    stash_drop_before(&out->in->blocks, out->walk.place);
    const fed_block *last = out->blocks + out->walk.count - 1;
    for (const fed_block *first = out->blocks, *each = first; each <= last; each++) {
        if (each == last || each->is_typed || each[1].is_typed) {
            TRY(load_blocks(out, first, each + 1));
            first = each + 1;
        }
    }
    return PMG_OK;
}

static pmg_status load_all(feeder *out) {
    intake *in = out->in;
    for (uint32_t i = 0; i < in->properties.count; i++) {
        out->property_names[i] = in->properties.items[i].name;
        out->property_types[i] = property_type(&in->properties.items[i]);
    }
    TRY(in->names == NAMING_KEYED ? load_keys(out) : PMG_OK);
    TRY(words_spell(&in->words, &out->words));
    out->typed = (typed_loader){.load = out->load,
                                .stored = out->stored,
                                .words = out->words,
                                .word_count = in->words.count};
    pmg_status status;
    while ((status = block_walk_next(&out->walk, &in->options.progress, "loading")) == PMG_OK) {
        TRY(load_round(out));
    }
    return status == PMG_DONE ? PMG_OK : status;
}

pmg_status intake_feed(intake *in, pmg_load *load, const repeats *repeated,
                       stored_weights *stored) {
    feeder out = {in, load, repeated, stored,
                  .walk = intake_walk(in, repeated->stride * sizeof(pmg_load_value))};
    out.blocks = pmg_alloc(out.walk.most_blocks, sizeof *out.blocks);
    out.property_names = pmg_alloc(in->properties.count + 1, sizeof(char *));
    out.property_types = pmg_alloc(in->properties.count + 1, sizeof(pmg_type));
    pmg_status status =
        out.blocks && out.property_names && out.property_types ? load_all(&out) : PMG_NO_MEMORY;
    for (size_t i = 0; out.blocks && i < out.walk.most_blocks; i++) {
        block_free(&out.blocks[i].part);
        bytes_free(&out.blocks[i].digits);
    }
    pmg_free(out.blocks);
    block_walk_free(&out.walk);
    block_free(&out.edges);
    bytes_free(&out.values);
    typed_loader_free(&out.typed);
    pmg_free((void *)out.property_names);
    pmg_free(out.property_types);
    pmg_free((void *)out.words);
    pmg_free(out.store_ids);
    stash_free(&in->blocks);
    return status;
}
