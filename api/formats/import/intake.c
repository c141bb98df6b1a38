#include "api/formats/import/intake.h"

#include "api/formats/export/output.h"
#include "api/formats/import/idle_options.h"
#include "api/formats/import/inputs.h"
#include "api/formats/import/key_checks.h"
#include "api/formats/import/preview.h"
#include "api/formats/import/skipped_rows.h"
#include "api/formats/read/lent_header.h"
#include "api/formats/read/readers.h"
#include "api/support/sized.h"

#define DEFAULT_MEMORY (UINT64_C(2) << 30)

enum { WINDOW_PER_THREAD = 1 << 20, LEAST_WINDOW = 64 };

pmg_status intake_init(intake *in, const pmg_import_options *options, const char *folder) {
    *in = (intake){0};
    TRY(sized_read(&in->options, sizeof in->options, options));
    if ((unsigned)in->options.header > PMG_HEADER_NO ||
        (unsigned)in->options.duplicates > PMG_DUPLICATES_ERROR) {
        return pmg_set_error(PMG_INVALID, "the header or duplicates option has no such value");
    }
    in->options.keep_duplicates |= in->options.property_graph;
    if (in->options.keep_duplicates && in->options.duplicates != PMG_DUPLICATES_LAST &&
        !in->options.serial) {
        return pmg_set_error(PMG_INVALID,
                             "%s makes each row an edge, which leaves nothing for --duplicates to "
                             "merge or refuse; --type and --label read columns without that",
                             in->options.property_graph ? "--property-graph"
                                                        : "keeping duplicates");
    }
    const char *separator = in->options.list_delimiter;
    if (separator && (strlen(separator) != 1 || (unsigned char)*separator > 0x7F)) {
        return pmg_set_error(PMG_INVALID, "the list delimiter '%s' is not one ASCII character",
                             SHOWN(span_of(separator)));
    }
    in->properties.separator = (char)(separator ? *separator : ';');
    in->options.skip_bad_rows |= in->options.skipped_rows != NULL;
    in->marks_lines = in->options.dry_run || in->options.duplicates == PMG_DUPLICATES_ERROR;
    if (in->options.memory_bytes == 0) {
        in->options.memory_bytes = DEFAULT_MEMORY;
    }
    uint64_t memory = in->options.memory_bytes;
    uint64_t window = (uint64_t)pmg_threads() * WINDOW_PER_THREAD;
    in->window_bytes = (size_t)(memory / 64 < window ? memory / 64 + LEAST_WINDOW : window);
    in->blocks = (stash){.folder = folder, .memory_limit = memory / 4};
    in->names = in->options.numbered ? NAMING_NUMBERED : NAMING_OPEN;
    TRY(key_table_init(&in->words));
    TRY(key_table_init(&in->named_spaces));
    TRY(key_table_init(&in->spaced_ids));
    return key_table_init(&in->keys);
}

void intake_free(intake *in) {
    key_table_free(&in->keys);
    pmg_free(in->properties.items);
    stash_free(&in->blocks);
    key_table_free(&in->words);
    key_table_free(&in->named_spaces);
    bytes_free(&in->files);
    bytes_free(&in->lent.line);
    column_sets_free(&in->column_sets);
    id_set_free(&in->listed);
    id_set_free(&in->unlisted);
    key_table_free(&in->spaced_ids);
    bytes_free(&in->space_of_id);
    output_free(in->skipped_rows);
    preview_free(in->preview);
}

static pmg_status read_as(reader *file) {
    switch (file->format) {
    case FORMAT_MTX:
        return read_matrix_market(file);
    case FORMAT_METIS:
        return read_metis(file);
    case FORMAT_DIMACS:
        return read_dimacs(file);
    case FORMAT_LIGRA:
        return read_ligra(file);
    case FORMAT_ADJACENCY:
        return read_adjacency(file);
    case FORMAT_GRAPHML:
        return read_graphml(file);
    case FORMAT_GML:
        return read_gml(file);
    case FORMAT_GEXF:
        return read_gexf(file);
    case FORMAT_PAJEK:
        return read_pajek(file);
    case FORMAT_JSON:
        return read_node_link(file);
    case FORMAT_MATRIX:
        return read_matrix(file);
    default:
        return read_table(file);
    }
}

static void describe(intake *in, const reader *file, uint32_t first_property) {
    pmg_import_result *result = &in->result;
    (void)snprintf(result->format, sizeof result->format, "%s", format_name(file->format));
    (void)snprintf(result->encoding, sizeof result->encoding, "%s", file->window.encoding);
    (void)snprintf(result->columns, sizeof result->columns, "%s", file->columns);
    in->first_property = first_property;
    in->end_property = in->properties.count;
    in->described = !file->of_vertices;
}

pmg_status intake_end_file(intake *in, const reader *file, const char *format,
                           const char *encoding) {
    bool undirected = file->listed_twice ||
                      (file->edges > 0 ? file->mutual_edges == file->edges : file->undirected);
    in->saw_edge_file |= !file->of_vertices;
    in->edge_count += file->edges;
    in->saw_mutual_edge |= file->mutual_edges > 0;
    in->saw_undirected |= undirected;
    in->saw_directed |= !undirected && file->edges > 0;
    in->result.bytes_read += file->window.bytes_read;
    in->result.inexact_integers += file->tally[TALLY_INEXACT];
    file_facts facts = {.name = file->window.name,
                        .has_edges = file->edges > 0,
                        .has_weights = file->has_weights,
                        .listed_twice = file->listed_twice,
                        .label = NO_WORD,
                        .type = NO_WORD};
    TRY(column_sets_add(&in->column_sets, &in->properties, &facts.column_set));
    TRY(preview_end_file(in, format, encoding));
    if (file->word) {
        key_ref word = key_of_text(&in->words, span_of(file->word));
        TRY(key_intern(&in->words, &word, file->of_vertices ? &facts.label : &facts.type));
    }
    return bytes_append(&in->files, &facts, sizeof facts);
}

static pmg_status read_opened(intake *in, reader *file) {
    TRY(check_idle_for_file(file));
    uint32_t first_property = in->properties.count;
    in->properties.file = intake_file_count(in);
    TRY(read_as(file));
    TRY(reader_finish(file));
    if (!in->described) {
        describe(in, file, first_property);
    }
    return intake_end_file(in, file, format_name(file->format), file->window.encoding);
}

static pmg_status read_vertex_file(intake *in, input *given) {
    reader file;
    pmg_status status = input_open(given, in, &file);
    if (status == PMG_OK) {
        status = read_opened(in, &file);
    }
    reader_close(&file);
    return status;
}

/* The vertex files come first, so that their order numbers the keys, but only once the first graph
 * file has shown how the store names its vertices. */
static pmg_status read_vertex_files(intake *in, input_list *list, file_format first_format) {
    if (in->names == NAMING_OPEN) {
        in->names = format_numbers_vertices(first_format) ? NAMING_NUMBERED : NAMING_KEYED;
    }
    for (size_t i = 0; i < list->vertex_files; i++) {
        TRY(read_vertex_file(in, &list->items[i]));
    }
    return lent_header_end(in);
}

static pmg_status read_graph_file(intake *in, input_list *list, size_t index, reader *file) {
    TRY(input_open(&list->items[index], in, file));
    if (file->word && file->of_vertices) {
        return reader_locate(file, 0, reader_refuse_type(file));
    }
    if (index == list->vertex_files) {
        TRY(read_vertex_files(in, list, file->format));
    }
    return read_opened(in, file);
}

static pmg_status read_inputs(intake *in, input_list *list) {
    TRY(format_named(in->options.format, FOR_IMPORT, &in->format));
    for (size_t i = 0; i < list->count; i++) {
        TRY(skipped_rows_check_input(in, list->items[i].path));
    }
    TRY(skipped_rows_open(in));
    in->has_graph_files = list->count > list->vertex_files;
    if (!in->has_graph_files) {
        return read_vertex_files(in, list, FORMAT_EDGES);
    }
    if (in->options.property_graph && inputs_have_labels(list)) {
        TRY(inputs_find_spaces(list, in));
    }
    for (size_t i = list->vertex_files; i < list->count; i++) {
        reader file;
        pmg_status status = read_graph_file(in, list, i, &file);
        reader_close(&file);
        TRY(status);
    }
    return lent_header_end(in);
}

pmg_status intake_read(intake *in, const char *const *files, size_t count) {
    if (in->tables) {
        return in->tables->read(in->tables, in);
    }
    input_list list;
    pmg_status status = inputs_gather(&list, &in->options, files, count);
    if (status == PMG_OK) {
        status = read_inputs(in, &list);
    }
    inputs_free(&list);
    TRY(status);
    TRY(check_idle_for_all(in));
    note_doubtful_keys(in);
    return skipped_rows_publish(in);
}
