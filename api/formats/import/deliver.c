/* The second half of an import: the saved blocks go to one bulk load. */
#include "api/formats/import/feed.h"
#include "api/formats/import/preview.h"
#include "api/formats/text/message.h"
#include "api/formats/text/unicode.h"

pmg_status store_graph_info(pmg_store *store, pmg_graph_info *info) {
    pmg_snapshot *graph = NULL;
    TRY(pmg_snapshot_take(store, &graph));
    *info = (pmg_graph_info){.size = sizeof *info};
    pmg_status status = pmg_snapshot_get_info(graph, info);
    pmg_snapshot_release(graph);
    return status;
}

static void describe_properties(intake *in) {
    char *columns = in->result.columns;
    for (uint32_t i = 0; i < in->properties.count; i++) {
        const property *column = &in->properties.items[i];
        size_t used = strlen(columns);
        if (i >= in->first_property && i < in->end_property) {
            (void)snprintf(columns + used, sizeof in->result.columns - used, "%s%s:%s",
                           used ? ", " : "", column->name, property_kind_name(column));
        }
        if (column->missing > 0) {
            note_to(&in->options.notes, "'%s' was left unset for %" PRIu64 " %s such as NA or NULL",
                    column->name, column->missing, plural(column->missing, "value", "values"));
        }
        if (property_is_mixed(column)) {
            note_to(&in->options.notes, "'%s' holds both numbers and other text, so it is all text",
                    column->name);
        }
    }
    unicode_mend(columns);
}

static void note_merges(const intake *in, const repeats *repeated) {
    static const char *const kept[] = {"the last weight", "the sum of the weights",
                                       "the least weight", ""};
    const pmg_notes *notes = &in->options.notes;
    uint64_t merged = in->result.duplicates_merged;
    note_to(notes, "merged %" PRIu64 " duplicate %s, keeping %s; --duplicates chooses", merged,
            plural(merged, "edge", "edges"), kept[in->options.duplicates]);
    if (repeated->differing > 0) {
        note_to(notes,
                "the rows of %" PRIu64 " merged %s had differing property values: those of the %s "
                "were kept, and the others are lost",
                repeated->differing, plural(repeated->differing, "edge", "edges"),
                in->options.duplicates == PMG_DUPLICATES_MIN ? "row of least weight" : "last row");
    }
    note_to(notes, "%s",
            in->saw_serials ? "rows with the same ends, type and serial are one edge, and without "
                              "serials --duplicates keep makes each row an edge"
                            : "--duplicates keep makes each row an edge of its own");
}

static void note_stored_weights(const intake *in, const stored_weights *stored) {
    if (stored->rows > 0) {
        note_to(&in->options.notes, "rows without a weight %s: %" PRIu64,
                stored->counts_rows
                    ? "that --duplicates sum counted as 1, in place of their edge's stored weight"
                    : "whose edge kept the weight that the store had",
                stored->rows);
    }
}

static void note_losses(const intake *in, const repeats *repeated) {
    const pmg_import_result *result = &in->result;
    const pmg_notes *notes = &in->options.notes;
    if (result->duplicates_merged > 0) {
        note_merges(in, repeated);
    }
    if (result->inexact_integers > 0) {
        note_to(notes, "rounded %" PRIu64 " %s that a double cannot hold exactly",
                result->inexact_integers, plural(result->inexact_integers, "integer", "integers"));
    }
    if (result->directed && in->saw_undirected) {
        note_to(notes, "the store is directed, so each undirected edge was added both ways");
    }
    if (!result->directed && in->saw_directed && !in->options.undirected) {
        note_to(notes, "the store is undirected, so the edges were added without direction");
    }
}

/* What the intake still holds, and the blocks in flight, come out of the load's memory. */
static uint64_t memory_for_load(const intake *in) {
    uint64_t memory = in->options.memory_bytes;
    uint64_t held = (in->blocks.in_file ? 0 : in->blocks.size) + in->keys.count * sizeof(pmg_id) +
                    2 * ROUND_WINDOWS * (uint64_t)in->window_bytes;
    return held < memory / 2 ? memory - held : (memory + 1) / 2;
}

/* Also reads the store's counts, which no commit can change once the load has begun. */
static pmg_status feed_from_store(intake *in, pmg_store *store, pmg_load *load,
                                  const repeats *repeated, stored_weights *stored) {
    pmg_snapshot *graph = NULL;
    TRY(pmg_snapshot_take(store, &graph));
    pmg_graph_info info = {.size = sizeof info};
    pmg_status status = pmg_snapshot_get_info(graph, &info);
    if (status == PMG_OK) {
        in->result.vertices = info.vertices;
        in->result.edges = info.edges;
        stored->graph = info.weighted || !info.plain ? graph : NULL;
        status = intake_feed(in, load, repeated, stored);
    }
    pmg_snapshot_release(graph);
    return status;
}

static pmg_status load_and_commit(intake *in, pmg_store *store, const repeats *repeated) {
    pmg_import_result *result = &in->result;
    pmg_load_options options = {.size = sizeof options,
                                .duplicates = in->options.duplicates,
                                .memory_bytes = memory_for_load(in),
                                .progress = in->options.progress};
    pmg_load *load = NULL;
    TRY(pmg_load_begin(store, &options, &load));
    stored_weights stored = {.counts_rows = in->options.duplicates == PMG_DUPLICATES_SUM};
    pmg_status status = feed_from_store(in, store, load, repeated, &stored);
    if (status != PMG_OK) {
        pmg_load_abort(load);
        return status;
    }
    pmg_load_result loaded = {.size = sizeof loaded};
    TRY(pmg_load_commit(load, &loaded));
    result->commit = loaded.commit;
    result->vertices += loaded.vertices_added;
    result->edges += loaded.edges_added;
    result->vertices_added = loaded.vertices_added;
    result->edges_added = loaded.edges_added;
    result->duplicates_merged = loaded.duplicates_merged + repeated->omitted;
    result->edges_read = loaded.edges_given + result->duplicates_merged;
    describe_properties(in);
    note_losses(in, repeated);
    note_stored_weights(in, &stored);
    return PMG_OK;
}

pmg_status intake_deliver(intake *in, pmg_store *store) {
    pmg_graph_info info;
    TRY(store_graph_info(store, &info));
    in->result.directed = info.directed;
    in->result.keyed = info.keyed;
    repeats repeated = {0};
    pmg_status status = repeats_find(in, &repeated);
    if (status == PMG_OK) {
        status = load_and_commit(in, store, &repeated);
    }
    pmg_free(repeated.verdicts);
    return status;
}

pmg_status intake_rehearse(intake *in, bool directed) {
    pmg_import_result *result = &in->result;
    result->directed = directed;
    result->keyed = in->names == NAMING_KEYED;
    repeats repeated = {0};
    pmg_status status = repeats_find(in, &repeated);
    pmg_free(repeated.verdicts);
    TRY(status);
    TRY(preview_finish(in));
    result->edges_read = repeated.copies;
    result->duplicates_merged = repeated.merged;
    result->edges = repeated.copies - repeated.merged;
    describe_properties(in);
    note_losses(in, &repeated);
    return PMG_OK;
}
