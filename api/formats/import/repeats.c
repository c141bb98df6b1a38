#include "api/formats/import/repeats.h"

#include "api/formats/text/message.h"
#include "engine/base/tasks.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    EDGES_PER_FILTER_WORD = 4, /* about one edge in 500 is then suspected in vain */
    SECOND_FILTER_SHARE = 8,   /* that filter is smaller, so that it stays in the cache */
    PREFETCH_AHEAD = 24,
    SUSPECTS_PER_BIN = 16384,
    MOST_BINS = 64
};

/* One copy of a row's edge, which the filter has met more than once. */
typedef struct suspect {
    pmg_id source;
    pmg_id target;
    pmg_id type;
    uint32_t file;
    uint64_t serial;
    uint64_t place; /* among the verdicts */
    uint64_t line;
    uint64_t values; /* a hash of them all, or 0 for none */
    double weight;
} suspect;

/* What is known of one edge in a bin. Its rows are given by their indexes there, plus 1. */
typedef struct contest {
    uint32_t first;
    uint32_t winner;
    bool weighted; /* a row is from a file that has weights */
    bool differs;
} contest;

typedef struct filter {
    _Atomic uint64_t *words;
    size_t count;
} filter;

/* One block of a round. */
typedef struct searched_block {
    block part;
    edge_rules rules;
    uint64_t edges_before;

    /* Of uint64_t, by edge of the block and by copy. It is 0 where there is no such copy, or where
     * that can repeat no other. */
    byte_array hashes;
    uint64_t copies;
    byte_array suspects;
} searched_block;

typedef struct search {
    intake *in;
    repeats *found;
    block_walk walk;
    searched_block *blocks;
    filter once;
    filter twice;
    _Atomic uint64_t copies, suspected;

    /* The suspects wait here by their hash, so that one bin at a time needs memory. */
    spool bins[MOST_BINS];
    size_t bin_count;
    byte_array rows;     /* of suspect: one bin */
    byte_array contests; /* a hash table of contest */

    bool refuses; /* these are the earliest repeat, and the row that it repeats */
    suspect repeat;
    suspect original;
} search;

static uint64_t scramble(uint64_t bits) {
    bits = (bits ^ bits >> 32) * 0xD6E8FEB86659FD93u;
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15u;
    return bits ^ bits >> 32;
}

/* Never 0. */
static inline uint64_t hash_edge(uint64_t seed, edge_copy edge) {
    uint64_t ends = ((uint64_t)edge.source << 32 | edge.target) ^ seed;
    if (edge.type != NO_WORD || edge.serial != 0) {
        ends = scramble(scramble(ends) + edge.type) + edge.serial;
    }
    return scramble(ends) | UINT64_C(1) << 32;
}

/* In an undirected store, either order of the ends is the same edge. */
static inline edge_copy identity_of(const searched_block *self, size_t edge, uint32_t copy) {
    edge_copy made = copy_of(self->rules, &self->part, edge, copy);
    if (!self->rules.both_ways && made.source > made.target) {
        pmg_id greater = made.source;
        made.source = made.target;
        made.target = greater;
    }
    return made;
}

static inline _Atomic uint64_t *filter_word(filter set, uint64_t hash) {
    return &set.words[(hash >> 32) * set.count >> 32];
}

static inline uint64_t filter_bits(uint64_t hash) {
    const uint64_t one = 1;
    return one << (hash & 63) | one << (hash >> 6 & 63) | one << (hash >> 12 & 63) |
           one << (hash >> 18 & 63);
}

static pmg_status hash_block(const search *work, searched_block *self) {
    const block *part = &self->part;
    edge_rules rules = self->rules = rules_of(work->in, part->file);
    size_t stride = work->found->stride;
    self->hashes.size = 0;
    TRY(bytes_reserve(&self->hashes, part->edge_count * stride * sizeof(uint64_t)));
    uint64_t *hashes = (uint64_t *)self->hashes.data;
    uint64_t seed = work->in->keys.seed;
    self->copies = 0;
    if (stride == 1 && rules.both_ways && !rules.keep && rules.type == NO_WORD &&
        part->identities.size == 0 && !work->in->plain) {
        /* The commonest block has directed edges that are known by their ends alone. */
        for (size_t edge = 0; edge < part->edge_count; edge++) {
            edge_copy ends = {part->sources[edge], part->targets[edge], NO_WORD, false, 0};
            hashes[edge] = hash_edge(seed, ends);
        }
        self->copies = part->edge_count;
        return PMG_OK;
    }
    memset(hashes, 0, part->edge_count * stride * sizeof *hashes);
    for (size_t edge = 0; edge < part->edge_count; edge++) {
        for (uint32_t copy = 0; copy < copies_of(rules, part, edge); copy++) {
            edge_copy identity = identity_of(self, edge, copy);
            hashes[edge * stride + copy] = identity.parallel ? 0 : hash_edge(seed, identity);
            self->copies++;
        }
    }
    return PMG_OK;
}

/* Which edges are suspected in vain depends on the threads, but of two rows of one edge the second
 * always finds the bits set. */
static pmg_status filter_block(void *context, size_t number) {
    search *work = context;
    searched_block *self = &work->blocks[number];
    TRY(block_restore_edges(&self->part, &work->in->blocks, &work->walk.round[number]));
    TRY(hash_block(work, self));
    const uint64_t *hashes = (const uint64_t *)self->hashes.data;
    size_t count = self->part.edge_count * work->found->stride;
    const filter once = work->once;
    uint64_t suspected = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_AHEAD < count) {
            __builtin_prefetch((const void *)filter_word(once, hashes[i + PREFETCH_AHEAD]), 1);
        }
        uint64_t hash = hashes[i], bits = filter_bits(hash);
        if (hash != 0 &&
            (atomic_fetch_or_explicit(filter_word(once, hash), bits, memory_order_relaxed) &
             bits) == bits) {
            atomic_fetch_or_explicit(filter_word(work->twice, hash), bits, memory_order_relaxed);
            suspected++;
        }
    }
    work->suspected += suspected;
    work->copies += self->copies;
    return PMG_OK;
}

/* A count is hashed as its digits, since another file may have the same value as text. */
static uint64_t hash_value(const property *column, const waiting_value *value) {
    char digits[TEXT_NUMBER_BYTES];
    span text = value->is_number && !column->is_binary
                    ? (span){digits, text_put_count(digits, value->number)}
                    : (span){value->text, value->bytes};
    return XXH3_64bits_withSeed(text.at, text.bytes, column->namesake);
}

/* A hash of the values of an edge, or 0 if it has none. An edge's values lie together, in the order
 * of the edges, so the search goes on from `*at`, and leaves that at the first of them. */
static uint64_t hash_values(const search *work, const byte_array *values, size_t edge, size_t *at) {
    const property *columns = work->in->properties.items;
    uint64_t sum = 0;
    for (size_t next = *at; next < values->size;) {
        waiting_value value;
        next = values_read(values, next, &value);
        const property *column = &columns[value.property];
        if (column->of_edges && value.item > edge) {
            break;
        }
        if (column->of_edges && value.item == edge) {
            sum += hash_value(column, &value);
        } else if (sum == 0) {
            *at = next;
        }
    }
    return sum;
}

static pmg_status keep_suspect(const search *work, searched_block *self, size_t place,
                               size_t *values_at) {
    const block *part = &self->part;
    size_t stride = work->found->stride;
    size_t edge = place / stride;
    edge_copy identity = identity_of(self, edge, (uint32_t)(place % stride));
    suspect row = {.source = identity.source,
                   .target = identity.target,
                   .type = identity.type,
                   .file = part->file,
                   .serial = identity.serial,
                   .place = self->edges_before * stride + place,
                   .line = block_line(part, edge),
                   .values = hash_values(work, &part->values, edge, values_at),
                   .weight = block_edge_weight(part, edge)};
    return bytes_append(&self->suspects, &row, sizeof row);
}

static pmg_status gather_block(void *context, size_t number) {
    const search *work = context;
    searched_block *self = &work->blocks[number];
    self->edges_before = work->walk.round[number].edges_before;
    TRY(block_restore(&self->part, &work->in->blocks, &work->walk.round[number]));
    TRY(hash_block(work, self));
    const uint64_t *hashes = (const uint64_t *)self->hashes.data;
    size_t count = self->part.edge_count * work->found->stride;
    const filter twice = work->twice;
    size_t values_at = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = atomic_load_explicit(filter_word(twice, hashes[i]), memory_order_relaxed);
        if ((word & filter_bits(hashes[i])) == filter_bits(hashes[i]) && hashes[i] != 0) {
            TRY(keep_suspect(work, self, i, &values_at));
        }
    }
    return PMG_OK;
}

static uint64_t hash_suspect(const search *work, const suspect *row) {
    return hash_edge(work->in->keys.seed,
                     (edge_copy){row->source, row->target, row->type, false, row->serial});
}

/* Each bin gets its suspects in the order of their rows. */
static pmg_status bin_suspects(search *work, byte_array *suspects) {
    const suspect *rows = (const suspect *)suspects->data;
    for (size_t i = 0; i < suspects->size / sizeof *rows; i++) {
        size_t bin = (hash_suspect(work, &rows[i]) >> 24 & 0xFF) % work->bin_count;
        TRY(spool_write(&work->bins[bin], &rows[i], sizeof *rows));
    }
    suspects->size = 0;
    return PMG_OK;
}

static pmg_status visit_blocks(search *work, task_fn visit) {
    block_walk *walk = &work->walk;
    const pmg_progress *progress = &work->in->options.progress;
    pmg_status status;
    walk->place = walk->edges = 0;
    while ((status = block_walk_next(walk, progress, "finding duplicates")) == PMG_OK) {
        TRY(tasks_run(walk->count, pmg_threads(), visit, work));
        for (size_t i = 0; i < walk->count; i++) {
            TRY(bin_suspects(work, &work->blocks[i].suspects));
        }
    }
    return status == PMG_DONE ? PMG_OK : status;
}

/* The contest of the row's edge, or the empty place for it. */
static contest *contest_of(const search *work, const suspect *row) {
    const suspect *rows = (const suspect *)work->rows.data;
    contest *table = (contest *)work->contests.data;
    size_t count = work->contests.size / sizeof *table;
    for (size_t at = (hash_suspect(work, row) >> 32) * count >> 32;; at = (at + 1) % count) {
        const suspect *other = table[at].first ? &rows[table[at].first - 1] : row;
        if (other->source == row->source && other->target == row->target &&
            other->type == row->type && other->serial == row->serial) {
            return &table[at];
        }
    }
}

/* The least weight wins. A row of a file without weights has none to compete with. */
static double rank_of(const search *work, const suspect *row) {
    if (!intake_file(work->in, row->file)->has_weights) {
        return (double)INFINITY;
    }
    return isnan(row->weight) ? 1 : row->weight;
}

static void enter_row(search *work, uint32_t index) {
    const suspect *rows = (const suspect *)work->rows.data;
    const suspect *row = &rows[index];
    pmg_duplicates rule = work->in->options.duplicates;
    contest *edge = contest_of(work, row);
    edge->weighted |= intake_file(work->in, row->file)->has_weights;
    if (edge->first == 0) {
        edge->first = edge->winner = index + 1;
        return;
    }
    work->found->merged++;
    if (rule == PMG_DUPLICATES_ERROR && (!work->refuses || row->place < work->repeat.place)) {
        work->refuses = true;
        work->repeat = *row;
        work->original = rows[edge->first - 1];
    }
    if (rule != PMG_DUPLICATES_MIN ||
        rank_of(work, row) <= rank_of(work, &rows[edge->winner - 1])) {
        edge->winner = index + 1;
    }
}

static pmg_status judge_row(search *work, const suspect *row) {
    const intake *in = work->in;
    repeats *found = work->found;
    contest *edge = contest_of(work, row);
    const suspect *winner = (const suspect *)work->rows.data + edge->winner - 1;
    const file_facts *own = intake_file(in, row->file);
    uint8_t verdict = 0;
    uint8_t winning = intake_file(in, winner->file)->column_set;
    if (row != winner && row->values != 0 &&
        column_sets_overlap(&in->column_sets, own->column_set, winning)) {
        verdict = winning;
        found->differing += !edge->differs && row->values != winner->values;
        edge->differs |= row->values != winner->values;
    }
    if (edge->weighted && !own->has_weights && in->options.duplicates != PMG_DUPLICATES_SUM) {
        verdict |= VERDICT_OMITTED;
        found->omitted++;
    }
    if (verdict == 0) {
        return PMG_OK;
    }
    if (!found->verdicts) {
        found->verdicts = pmg_alloc(in->edge_count, found->stride);
    }
    if (!found->verdicts) {
        return PMG_NO_MEMORY;
    }
    found->verdicts[row->place] = verdict;
    return PMG_OK;
}

static pmg_status judge_bin(search *work, spool *bin) {
    size_t count = bin->written / sizeof(suspect);
    if (count > INT32_MAX) {
        return pmg_set_error(PMG_LIMIT, "too many rows repeat an edge; import them in parts");
    }
    size_t table_bytes = (2 * count + 1) * sizeof(contest);
    work->contests.size = 0;
    TRY(bytes_reserve(&work->rows, bin->written));
    TRY(bytes_reserve(&work->contests, table_bytes));
    TRY(spool_read(bin, work->rows.data, bin->written));
    spool_free(bin);
    memset(work->contests.data, 0, table_bytes);
    work->contests.size = table_bytes;
    for (uint32_t i = 0; i < count; i++) {
        enter_row(work, i);
    }
    for (uint32_t i = 0; i < count && !work->refuses; i++) {
        TRY(judge_row(work, (const suspect *)work->rows.data + i));
    }
    return PMG_OK;
}

static pmg_status refuse_repeat(const search *work) {
    const intake *in = work->in;
    const suspect *row = &work->repeat;
    const suspect *first = &work->original;
    char line[32] = "";
    char earlier[32] = "an edge";
    /* A table in memory has no lines, and counts its rows from 0. */
    const char *unit = in->tables ? "row" : "line";
    uint64_t start = in->tables ? 1 : 0;
    if (row->line > 0) {
        (void)snprintf(line, sizeof line, ", %s %" PRIu64, unit, row->line - start);
    }
    if (first->line > 0) {
        (void)snprintf(earlier, sizeof earlier, "%s %" PRIu64, unit, first->line - start);
    }
    bool elsewhere = first->file != row->file;
    char digits[2][20];
    return pmg_set_error(
        PMG_INVALID, "%s%s: the edge %s '%s' %s '%s' is a duplicate of %s%s%s",
        intake_file(in, row->file)->name, line, in->result.directed ? "from" : "between",
        SHOWN(intake_key(in, row->source, digits[0])), in->result.directed ? "to" : "and",
        SHOWN(intake_key(in, row->target, digits[1])), earlier, elsewhere ? " of " : "",
        elsewhere ? intake_file(in, first->file)->name : "");
}

static pmg_status make_filter(filter *set, uint64_t words) {
    set->count = words < UINT32_MAX ? (size_t)words + 1 : UINT32_MAX;
    set->words = pmg_alloc(set->count, sizeof *set->words);
    return set->words ? PMG_OK : PMG_NO_MEMORY;
}

static pmg_status run_search(search *work) {
    const intake *in = work->in;
    uint64_t memory = in->options.memory_bytes / 4;
    uint64_t words = in->edge_count * work->found->stride / EDGES_PER_FILTER_WORD;
    words = words < memory / sizeof(uint64_t) ? words : memory / sizeof(uint64_t);
    words = in->plain ? 0 : words; /* a filter of one word soon suspects every edge */
    TRY(make_filter(&work->once, words));
    TRY(make_filter(&work->twice, words / SECOND_FILTER_SHARE));
    TRY(visit_blocks(work, filter_block));
    work->found->copies = work->copies;
    pmg_free((void *)work->once.words);
    work->once.words = NULL;
    if (work->suspected == 0) {
        return PMG_OK;
    }
    uint64_t bins = work->suspected / SUSPECTS_PER_BIN + 1;
    work->bin_count = bins < MOST_BINS ? bins : MOST_BINS;
    for (size_t i = 0; i < work->bin_count; i++) {
        work->bins[i] =
            (spool){.folder = in->blocks.folder, .memory_limit = memory / work->bin_count};
    }
    TRY(visit_blocks(work, gather_block));
    for (size_t i = 0; i < work->bin_count; i++) {
        TRY(judge_bin(work, &work->bins[i]));
    }
    return work->refuses ? refuse_repeat(work) : PMG_OK;
}

/* Where rows are no more than ends and weights, the load's own merging is all that is needed. */
static bool needs_search(const intake *in) {
    const pmg_import_options *options = &in->options;
    if (options->dry_run || options->duplicates == PMG_DUPLICATES_ERROR) {
        return true;
    }
    bool with_values = false;
    bool with_weights = false;
    bool without_weights = false;
    for (uint32_t i = 0; i < intake_file_count(in); i++) {
        const file_facts *facts = intake_file(in, i);
        with_values |= facts->column_set != 0;
        with_weights |= facts->has_weights;
        without_weights |= facts->has_edges && !facts->has_weights;
    }
    return (with_values || (with_weights && without_weights)) &&
           (!options->keep_duplicates || in->saw_serials);
}

pmg_status repeats_find(intake *in, repeats *found) {
    found->stride = in->result.directed && in->saw_mutual_edge ? 2 : 1;
    if (!needs_search(in)) {
        return PMG_OK;
    }
    search *work = pmg_alloc(1, sizeof *work);
    if (!work) {
        return PMG_NO_MEMORY;
    }
    work->in = in;
    work->found = found;
    work->walk = intake_walk(in, 0);
    work->blocks = pmg_alloc(work->walk.most_blocks, sizeof *work->blocks);
    pmg_status status = work->blocks ? run_search(work) : PMG_NO_MEMORY;
    for (size_t i = 0; i < work->bin_count; i++) {
        spool_free(&work->bins[i]);
    }
    for (size_t i = 0; work->blocks && i < work->walk.most_blocks; i++) {
        block_free(&work->blocks[i].part);
        bytes_free(&work->blocks[i].hashes);
        bytes_free(&work->blocks[i].suspects);
    }
    pmg_free(work->blocks);
    block_walk_free(&work->walk);
    pmg_free((void *)work->once.words);
    pmg_free((void *)work->twice.words);
    bytes_free(&work->rows);
    bytes_free(&work->contests);
    pmg_free(work);
    return status;
}
