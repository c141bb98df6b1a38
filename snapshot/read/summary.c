#include "snapshot/read/summary.h"

#include "engine/base/exact.h"
#include "engine/base/failure.h"
#include "engine/columns/edge_columns.h"
#include "engine/columns/list.h"
#include "engine/columns/name_table.h"

#include <omp.h>
#include <stdlib.h>

enum {
    PARTS_A_THREAD = 8,
    LEAST_PART_CELLS = 1 << 14 /* a smaller part is not worth a thread */
};

/* What one thread has seen. Starts zeroed. */
typedef struct tally {
    name_table names;
    pmg_property_summary *summaries; /* by the number of the name */
    size_t capacity;
    pmg_property_summary *of_columns; /* by the index of a name in the current window */
    size_t column_capacity;
} tally;

static void tally_free(tally *self) {
    name_table_free(&self->names);
    os_free(self->summaries);
    os_free(self->of_columns);
}

static pmg_status add_summary(tally *self, const char *name, const pmg_property_summary *more) {
    size_t known = self->names.count;
    uint32_t number;
    TRY(os_reserve(&self->summaries, &self->capacity, known + 1, sizeof *self->summaries));
    TRY(name_table_number(&self->names, name, &number));
    pmg_property_summary *sum = &self->summaries[number];
    if (number == known) {
        *sum = (pmg_property_summary){.size = sizeof *sum, .name = name};
    }
    sum->count += more->count;
    sum->types |= more->types;
    sum->item_types |= more->item_types;
    sum->empty_item_types |= more->empty_item_types;
    sum->has_wide_integer |= more->has_wide_integer;
    return PMG_OK;
}

static inline pmg_status count_cell(pmg_property_summary *sum, const cell *found) {
    sum->count++;
    sum->types |= 1u << found->type;
    if (found->type == PMG_INT64) {
        sum->has_wide_integer |= !double_holds((int64_t)found->bits);
    } else if (found->type == PMG_LIST) {
        list_items list;
        if (!list_items_open(cell_bytes(found), &list)) {
            return pmg_set_error(PMG_DAMAGED, "a list is malformed; verify the store");
        }
        *(list.count > 0 ? &sum->item_types : &sum->empty_item_types) |= 1u << list.type;
    }
    return PMG_OK;
}

/* The cells are first summed by column, so that each name is looked up once for the window. */
static pmg_status count_window(void *context, const cell_view *window) {
    tally *self = context;
    TRY(os_reserve(&self->of_columns, &self->column_capacity, window->name_count + 1,
                   sizeof *self->of_columns));
    memset(self->of_columns, 0, window->name_count * sizeof *self->of_columns);
    for (size_t i = 0; i < window->count; i++) {
        TRY(count_cell(&self->of_columns[window->cells[i].name], &window->cells[i]));
    }
    for (size_t i = 0; i < window->name_count; i++) {
        const char *name = self->of_columns[i].count ? property_of_column(window->names[i]) : NULL;
        TRY(name ? add_summary(self, name, &self->of_columns[i]) : PMG_OK);
    }
    return PMG_OK;
}

/* ---- A table that lies in one tier, where no value hides another ---- */

static bool find_only_tier(const version *graph, catalog_table table, tier_span *only) {
    const catalog *volumes = &graph->base->volumes;
    size_t holders = 0;
    for (size_t i = 0; i < graph->layer_count; i++) {
        holders += graph->layers[i]->cells[table].count > 0 ? 2 : 0;
    }
    for (tier_span tier = {volumes->count, 0}; tier.first > 0;) {
        tier_walk walk;
        tier = catalog_tier_before(volumes, tier.first);
        if (tier_walk_begin(&walk, volumes, tier, (catalog_place){table, 0}, ROW_END)) {
            holders++;
            *only = tier;
        }
    }
    return holders == 1 && !graph->view && !graph->base->old_catalog;
}

/* The start of a column tells all, unless it is of lists or may have a wide integer. */
static bool header_tells_all(const column_reader *column) {
    const int64_t exact = (int64_t)1 << 53;
    if (column->header.type != PMG_INT64) {
        return column->header.type != PMG_LIST;
    }
    return column->header.count > 1 && (int64_t)column->bounds.least >= -exact &&
           (int64_t)column->bounds.greatest <= exact;
}

static pmg_status count_column(tally *self, const row_group *group, size_t number) {
    const char *name = property_of_column(row_group_name(group, number));
    column_reader column;
    TRY(name ? row_group_column(group, number, &column) : PMG_OK);
    if (!name || column.header.type == CELL_REMOVED) {
        return PMG_OK;
    }
    pmg_property_summary sum = {0};
    if (header_tells_all(&column)) {
        sum =
            (pmg_property_summary){.count = column.header.count, .types = 1u << column.header.type};
    }
    for (size_t at = sum.count; at < column.header.count; at++) {
        cell found = {0};
        TRY(column_get(&column, at, &found) ? PMG_OK : row_group_malformed(group, number));
        TRY(column.header.codec == CODEC_LARGE
                ? row_group_find_bytes(group, number, &column, &found)
                : PMG_OK);
        TRY(count_cell(&sum, &found));
    }
    return add_summary(self, name, &sum);
}

/* A group that is only partly in the range is read cell by cell. */
static pmg_status count_groups(tally *self, const version *graph, tier_span tier,
                               catalog_table table, cell_range range) {
    tier_walk walk;
    row_group group;
    row_id first;
    pmg_status status = PMG_DONE;
    bool has_rows = tier_walk_begin(&walk, &graph->base->volumes, tier,
                                    (catalog_place){table, range.first}, range.end);
    while (has_rows && (status = tier_walk_next(&walk, &group, &first)) == PMG_OK) {
        if (first > group.header.first_row || group.header.last_row >= range.end) {
            cell_range part = {first, earlier_row(group.header.last_row + 1, range.end), NULL};
            TRY(version_drain(graph, table, part, count_window, self));
            continue;
        }
        for (size_t number = 0; number < group.header.columns; number++) {
            TRY(count_column(self, &group, number));
        }
    }
    return status == PMG_DONE ? PMG_OK : status;
}

/* ---- Any table ---- */

/* Counts one column of a table, or with NULL all, into the tallies of the threads. */
static pmg_status count_table(const version *graph, catalog_table table, const char *column,
                              tally *tallies, size_t threads) {
    uint64_t ids = graph->counts.id_bound, parts = threads > 1 ? threads * PARTS_A_THREAD : 1;
    tier_span only = {0};
    bool by_groups = !column && find_only_tier(graph, table, &only);
    failure first = {0};
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team((int)threads))
    for (uint64_t part = 0; part < parts; part++) {
        cell_range range = {vertex_row((pmg_id)(ids * part / parts)),
                            vertex_row((pmg_id)(ids * (part + 1) / parts)), column};
        if (range.first < range.end && !failure_seen(&first)) {
            tally *own = &tallies[omp_get_thread_num()];
            failure_note(&first, by_groups ? count_groups(own, graph, only, table, range)
                                           : version_drain(graph, table, range, count_window, own));
        }
    }
    pmg_team_done();
    return failure_raise(&first);
}

/* Leaves the sum of all the threads in the first tally. */
static pmg_status count_all(const version *graph, const pmg_summary_options *options,
                            tally *tallies, size_t threads) {
    catalog_table table = options->edges ? TABLE_EDGES : TABLE_VERTICES;
    /* Each type of edge has columns of its own, and one pass is quicker than one for each. */
    bool may_have_types = options->edges && graph->counts.catalog.listed_edges > 0;
    if (!options->properties || (may_have_types && options->property_count > 0)) {
        TRY(count_table(graph, table, NULL, tallies, threads));
    } else {
        for (size_t i = 0; i < options->property_count; i++) {
            bool is_repeat = false;
            for (size_t before = 0; before < i; before++) {
                is_repeat |= strcmp(options->properties[before], options->properties[i]) == 0;
            }
            TRY(is_repeat ? PMG_OK
                          : count_table(graph, table, options->properties[i], tallies, threads));
        }
    }
    for (const tally *other = tallies + 1; other < tallies + threads; other++) {
        for (size_t i = 0; i < other->names.count; i++) {
            TRY(add_summary(tallies, other->summaries[i].name, &other->summaries[i]));
        }
    }
    return PMG_OK;
}

static int compare_summaries(const void *left, const void *right) {
    return strcmp(((const pmg_property_summary *)left)->name,
                  ((const pmg_property_summary *)right)->name);
}

static bool is_wanted(const pmg_summary_options *options, const char *name) {
    bool found = !options->properties;
    for (size_t i = 0; !found && i < options->property_count; i++) {
        found = strcmp(options->properties[i], name) == 0;
    }
    return found;
}

pmg_status version_summarize(const version *graph, const pmg_summary_options *options,
                             pmg_summary_fn visit, void *context) {
    uint64_t cells = graph->counts.catalog.cells[options->edges ? TABLE_EDGES : TABLE_VERTICES];
    uint64_t parts = cells / LEAST_PART_CELLS;
    size_t threads = parts > 1 ? min_of(parts, (uint64_t)pmg_threads()) : 1;
    tally *tallies = os_alloc_zeroed(threads, sizeof *tallies);
    if (!tallies) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = count_all(graph, options, tallies, threads);
    pmg_property_summary *found = tallies[0].summaries;
    size_t count = status == PMG_OK ? tallies[0].names.count : 0;
    if (count > 1) {
        qsort(found, count, sizeof *found, compare_summaries);
    }
    for (size_t i = 0; status == PMG_OK && i < count; i++) {
        status = is_wanted(options, found[i].name) ? visit(context, &found[i]) : PMG_OK;
    }
    for (size_t i = 0; i < threads; i++) {
        tally_free(&tallies[i]);
    }
    os_free(tallies);
    return status;
}
